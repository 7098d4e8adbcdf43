//! What an element does around the law: each formulation changes the H that the law sees.

mod mean_dilatation;
mod plane_stress;

use super::point::{Point, Want};
use super::{Fibres, Law, Material};
use crate::numeric::Real;

/// The ratio of bulk to shear modulus from which Newton's method gains by treating the volume apart.
const STIFF_IN_VOLUME: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Formulation {
    /// The law sees H as it is.
    Displacement,
    /// The law sees H with the element's mean change of volume.
    MeanDilatation,
    /// The law sees H with the change of thickness that leaves no stress across it.
    PlaneStress {
        /// λ/(λ + 2μ): how much the sheet thins at first as its area grows.
        thinning: f64,
    },
}

impl Formulation {
    pub fn plane_stress(law: &Law) -> Self {
        let moduli = law.at_rest(Fibres::Slack).isotropic_part();
        Self::PlaneStress { thinning: moduli.lambda / moduli.longitudinal() }
    }
}

impl Material {
    /// Sets the stress, and what else is wanted, at the points of one element. Returns the least J − 1 of a
    /// finite-strain law: unless the material is invertible, the results mean nothing if it is −1 or less.
    #[inline(always)]
    pub fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, scratch: &mut Vec<T>) -> T {
        match self.formulation {
            Formulation::Displacement => self.respond_pointwise(points, want, scratch),
            Formulation::MeanDilatation if self.law.is_small_strain() => {
                mean_dilatation::small_strain(self, points, want, scratch)
            }
            Formulation::MeanDilatation => mean_dilatation::finite_strain(self, false, points, want, scratch),
            Formulation::PlaneStress { thinning } => plane_stress::respond(self, thinning, points, want, scratch),
        }
    }

    /// Whether a small error in the volume gives a stress that swamps the rest.
    pub(super) fn resists_dilatation(&self) -> bool {
        let moduli = self.law.at_rest(Fibres::Slack).isotropic_part();
        let is_stiff = moduli.bulk() > STIFF_IN_VOLUME * moduli.mu || self.law.state_count() > 0;
        is_stiff && !self.law.is_small_strain() && !matches!(self.formulation, Formulation::PlaneStress { .. })
    }

    /// See [`super::Regime::Iterating`].
    #[inline(always)]
    pub(super) fn respond_to_linear_dilatation<T: Real, const D: usize>(
        &self,
        points: &mut [Point<T, D>],
        scratch: &mut Vec<T>,
    ) -> T {
        mean_dilatation::finite_strain(self, true, points, Want::Stress, scratch)
    }

    #[inline(never)]
    fn respond_pointwise<T: Real, const D: usize>(
        &self,
        points: &mut [Point<T, D>],
        want: Want,
        scratch: &mut Vec<T>,
    ) -> T {
        let least = self.law.respond(points, want, scratch);
        for (family, fibre) in self.fibres.iter().enumerate() {
            fibre.reinforce(points, self.law.direction_count() + family, self.law.is_split(), want);
        }
        least
    }
}
