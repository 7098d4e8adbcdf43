//! Materials: pointwise physics, with no idea of meshes or devices.
//!
//! Laws take the displacement gradient H and never form F − I, so that small strains keep their digits.

mod cell;
mod fibre;
mod formulation;
mod inversion;
mod isochoric;
mod isotropic;
mod kinematics;
pub mod laws;
mod parameters;
mod point;
#[cfg(test)]
mod tests;
mod volumetric;
mod waves;

pub use cell::{Cell, Regime};
pub use fibre::Fibre;
pub use formulation::Formulation;
pub use isotropic::Isotropic;
pub use kinematics::Kinematics;
pub use laws::Law;
pub use parameters::Parameters;
pub use point::{MAX_DIRECTIONS, Point, Want, WaveModuli};
pub use volumetric::Volumetric;

use laws::{Inlining, Linearised};

/// A law, the fibres that reinforce it, and the way in which an element applies them.
#[derive(Debug, Clone)]
pub struct Material {
    pub law: Law,
    /// Their directions follow the law's own, if it has any.
    pub fibres: Vec<Fibre>,
    pub formulation: Formulation,
    /// Whether an element may turn inside out.
    pub is_invertible: bool,
}

/// How to count a fibre that bears only tension, which has two stiffnesses at rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fibres {
    Taut,
    Slack,
}

impl Material {
    pub fn direction_count(&self) -> usize {
        self.law.direction_count() + self.fibres.len()
    }

    /// None unless the material is an elastic law alone, with no directions.
    pub fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        let is_bare = self.fibres.is_empty() && self.formulation == Formulation::Displacement;
        if is_bare { self.law.inline_into(kernel) } else { None }
    }

    /// The stiffness of the undeformed material.
    pub fn at_rest(&self, fibres: Fibres) -> Linearised {
        let mut stiffness = self.law.at_rest(fibres);
        for (family, fibre) in self.fibres.iter().enumerate() {
            if fibres == Fibres::Taut || !fibre.tension_only {
                fibre.stiffen(&mut stiffness, self.law.direction_count() + family, self.law.is_split());
            }
        }
        stiffness
    }

    /// The small-strain material with the stiffness that this one has at rest.
    pub fn linearised(&self, fibres: Fibres) -> Self {
        let law = Law::Linearised(self.at_rest(fibres).with_directions(self.direction_count()));
        Self { law, fibres: Vec::new(), formulation: self.formulation, is_invertible: false }
    }
}
