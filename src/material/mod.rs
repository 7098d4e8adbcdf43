//! Materials: pointwise physics, with no idea of meshes or devices.
//!
//! Laws take the displacement gradient H and never form F − I, so that small strains keep their digits.

mod capabilities;
mod element_material;
mod fibre;
mod formulation;
mod inversion;
mod isochoric;
mod isotropic;
mod kinematics;
pub mod laws;
mod parameters;
mod point;
mod stiffness;
#[cfg(test)]
mod tests;
mod volumetric;
mod waves;

pub use capabilities::{Capabilities, StateVariable};
pub use element_material::{ElementMaterial, Regime};
pub use fibre::Fibre;
use isochoric::Isochoric;
pub use isotropic::Isotropic;
pub use kinematics::Kinematics;
pub use laws::Law;
pub use parameters::Parameters;
pub use point::{MAX_DIRECTIONS, Point, Points, Response, Want, WaveModuli};
pub use volumetric::Volumetric;

use crate::numeric::{Real, Tensor};
use laws::{Inlining, Linearised};

/// A law, and the fibres that reinforce it.
#[derive(Debug, Clone)]
pub struct Material {
    pub law: Law,
    /// Their directions follow the law's own, if it has any.
    pub fibres: Vec<Fibre>,
    /// Whether an element may turn inside out.
    pub is_invertible: bool,
    /// Those of the undeformed law, without the terms that have a direction.
    pub moduli: Isotropic,
}

/// How to count a fibre that bears only tension, which has two stiffnesses at rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fibres {
    Taut,
    Slack,
}

impl Material {
    pub fn new(law: Law, fibres: Vec<Fibre>, is_invertible: bool) -> Self {
        Self { moduli: law.at_rest(Fibres::Slack).isotropic_part(), law, fibres, is_invertible }
    }

    pub fn direction_count(&self) -> usize {
        self.law.direction_count() + self.fibres.len()
    }

    /// None unless the material is an elastic law alone, with no directions.
    pub fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        if self.fibres.is_empty() { self.law.inline_into(kernel) } else { None }
    }

    /// The stiffness of the undeformed material.
    pub fn at_rest(&self, fibres: Fibres) -> Linearised {
        let mut stiffness = self.law.at_rest(fibres).with_directions(self.direction_count());
        for (family, fibre) in self.fibres.iter().enumerate() {
            if fibres == Fibres::Taut || !fibre.tension_only {
                fibre.stiffen(&mut stiffness, self.law.direction_count() + family, self.law.capabilities().is_split);
            }
        }
        stiffness
    }

    /// The small-strain material with the stiffness that this one has at rest.
    pub fn linearised(&self, fibres: Fibres) -> Self {
        Self { law: Law::Linearised(self.at_rest(fibres)), fibres: Vec::new(), is_invertible: false, ..*self }
    }

    /// Sets the stress, and what else is wanted, at each point by itself. Returns the least J − 1 of a finite-strain
    /// law: unless the material is invertible, the results mean nothing if it is −1 or less.
    #[inline(never)]
    pub fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        let least = self.law.respond(points, want);
        for (family, fibre) in self.fibres.iter().enumerate() {
            fibre.reinforce(points, self.law.direction_count() + family, self.law.capabilities().is_split, want);
        }
        least
    }

    /// The Cauchy stress and the strain, Green-Lagrange or small, from H and the first Piola-Kirchhoff stress.
    pub fn stress_and_strain(&self, h: Tensor<f64, 3>, stress: Tensor<f64, 3>) -> [[f64; 6]; 2] {
        if self.law.is_small_strain() {
            return [stress.to_voigt(), h.symmetric_part().to_voigt()];
        }
        let at = Kinematics::new(h);
        let cauchy = stress * at.f().transpose() * inversion::reported_volume(&at).recip();
        [cauchy.to_voigt(), at.green_strain().to_voigt()]
    }
}
