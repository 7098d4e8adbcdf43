//! Which materials can be turned inside out, and what takes the place of 1/J where they are.

use super::Material;
use super::kinematics::Kinematics;
use crate::element::Formulation;
use crate::numeric::{Real, Tensor};

/// The Cauchy stress of a flat point is infinite. It is reported as if the point had this share of its volume.
const LEAST_REPORTED_VOLUME: f64 = 1e-6;

impl Material {
    /// Why the material cannot be `invertible`, if it cannot.
    pub fn obstacle_to_inversion(&self, formulation: Formulation) -> Option<&'static str> {
        let law = self.law.capabilities();
        match formulation {
            _ if law.is_small_strain => Some("a small-strain law takes no notice of an element's shape"),
            _ if !law.is_finite_inverted => {
                Some("its energy is not finite at J ≤ 0, as none with ln(J), 1/J, I1bar or I2bar is")
            }
            Formulation::MeanDilatation => Some("mean-dilatation divides by each point's J"),
            Formulation::PlaneStress => Some("in plane stress, a sheet with no area has no thickness"),
            Formulation::Displacement => None,
        }
    }
}

/// J, kept away from zero.
pub(super) fn reported_volume(at: &Kinematics<f64, 3>) -> f64 {
    at.jacobian().abs().max(LEAST_REPORTED_VOLUME).copysign(at.jacobian())
}

/// How far a formula that divides by J may be trusted at both of two deformations: fully from J = 1/2, and not at all
/// below 1/4.
#[inline(always)]
pub(super) fn openness<T: Real, const D: usize>(first: Tensor<T, D>, second: Tensor<T, D>) -> T {
    let j = Kinematics::new(first).j_minus_1.min(Kinematics::new(second).j_minus_1);
    (j * 4.0 + 3.0).positive_part().min(j.like(1.0))
}
