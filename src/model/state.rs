//! The state of the body at one time.

use super::signals::finite;
use super::{Model, selection};
use crate::error::Result;
use crate::problem::{Initial, Nodal};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub displacement: Vec<f64>,
    pub velocity: Vec<f64>,
    pub acceleration: Vec<f64>,
    /// The force of the supports on the body; zero at free unknowns.
    pub reaction: Vec<f64>,
    /// What the laws keep at the Gauss points, laid out by [`super::ElementBlock::history`].
    pub history: Vec<f64>,
}

impl State {
    pub fn at_rest(model: &Model) -> Self {
        let zeros = || vec![0.0; model.unknowns()];
        Self {
            displacement: zeros(),
            velocity: zeros(),
            acceleration: zeros(),
            reaction: zeros(),
            history: vec![0.0; model.history_len()],
        }
    }

    /// A later `initial` overrides an earlier one.
    pub fn initial(model: &Model, initials: &[Initial]) -> Result<Self> {
        let (mut state, dimension) = (Self::at_rest(model), model.dimension());
        for initial in initials {
            let nodes = selection::nodes(&model.mesh, &initial.on)?;
            let fields = [(&initial.displacement, &mut state.displacement), (&initial.velocity, &mut state.velocity)];
            for (given, field) in fields {
                let Some(given) = given else { continue };
                let components = given.in_dimension(dimension)?;
                for node in nodes.iter().map(|&node| node as usize) {
                    for (axis, component) in components.iter().enumerate() {
                        field[node * dimension + axis] =
                            finite(component, model.mesh.coordinates[node], 0.0, &given.place)?;
                    }
                }
            }
        }
        Ok(state)
    }

    /// Takes the values of another state of the same model, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.displacement.copy_from_slice(&other.displacement);
        self.velocity.copy_from_slice(&other.velocity);
        self.acceleration.copy_from_slice(&other.acceleration);
        self.reaction.copy_from_slice(&other.reaction);
        self.history.copy_from_slice(&other.history);
    }

    pub fn nodal(&self, quantity: Nodal) -> &[f64] {
        match quantity {
            Nodal::Displacement => &self.displacement,
            Nodal::Velocity => &self.velocity,
            Nodal::Acceleration => &self.acceleration,
            Nodal::Reaction => &self.reaction,
        }
    }
}
