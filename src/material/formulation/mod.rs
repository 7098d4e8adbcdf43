//! What an element does around the law: each formulation changes the H that the law sees.

mod mean_dilatation;
mod plane_stress;

use super::Material;
use super::point::{Points, Want};
use crate::element::Formulation;
use crate::numeric::{Real, Tensor};
use mean_dilatation::Scaled;

/// A formulation, and room for what it keeps at each point while the law runs.
pub struct Formulated<T, const D: usize> {
    pub formulation: Formulation,
    scaled: Vec<Scaled<T, D>>,
    thickness: Vec<T>,
}

impl<T: Real, const D: usize> Formulated<T, D> {
    pub fn new(formulation: Formulation) -> Self {
        Self { formulation, scaled: Vec::new(), thickness: Vec::new() }
    }

    /// As [`Material::respond`], for the points of one element.
    #[inline(always)]
    pub fn respond(&mut self, material: &Material, points: &mut Points<T, D>, want: Want) -> T {
        match self.formulation {
            Formulation::Displacement => material.respond(points, want),
            Formulation::MeanDilatation if material.law.is_small_strain() => self.small_strain(material, points, want),
            Formulation::MeanDilatation => self.finite_strain(material, points, None, want),
            Formulation::PlaneStress => material.respond_in_plane_stress(points, want, &mut self.thickness),
        }
    }

    /// See [`super::Regime::Iterating`]. `last` has H at each point in the last iterate.
    #[inline(always)]
    pub fn respond_iterating(&mut self, material: &Material, points: &mut Points<T, D>, last: &[Tensor<T, D>]) -> T {
        self.finite_strain(material, points, Some(last), Want::Stress)
    }
}
