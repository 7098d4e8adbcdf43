//! What a static stage adds to its supports and loads so that they change gradually, and a step can be cut back.

use super::system::{Forces, System};
use crate::error::Result;
use crate::linear::axpy;
use crate::model::State;

/// Either part is empty if it is zero.
#[derive(Debug, Clone, Default)]
pub struct Lag {
    /// A load on the free unknowns.
    pub force: Vec<f64>,
    /// How far each eliminated unknown is short of its prescribed displacement.
    pub gaps: Vec<f64>,
}

impl Lag {
    /// With this, `state` would be in equilibrium at the time of `forces`.
    pub fn of(system: &System, state: &State, forces: &Forces) -> Result<Self> {
        let constraints = &system.conditions.constraints;
        let gaps = constraints.shortfall(&constraints.values(forces.time, 0)?, &state.displacement);
        Ok(Self { force: system.imbalance(forces), gaps })
    }

    /// Takes away the force on some unknowns.
    pub fn split_off(&mut self, unknowns: impl IntoIterator<Item = usize>) -> Self {
        let mut part = Self::default();
        for unknown in unknowns {
            part.force.resize(self.force.len(), 0.0);
            part.force[unknown] = std::mem::take(&mut self.force[unknown]);
        }
        part
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        for (sum, term) in [(&mut self.force, &other.force), (&mut self.gaps, &other.gaps)] {
            if factor != 0.0 && !term.is_empty() {
                sum.resize(term.len(), 0.0);
                axpy(factor, term, sum);
            }
        }
        self
    }

    pub fn add_force_to(&self, factor: f64, force: &mut [f64]) {
        force.iter_mut().zip(&self.force).for_each(|(sum, term)| *sum += factor * term);
    }
}
