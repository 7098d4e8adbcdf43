//! The lumped mass of a patch, where it is a sum over the points that the force uses.

use super::basis::{Basis, MAX};
use super::batch::Batch;
use super::dispatch::Kernel;
use super::local::Local;
use super::patch::Patch;
use crate::material::Points;
use crate::model::Model;
use crate::numeric::Lanes;

/// Leaves each node's mass where the first component of its force would be.
pub struct RowSums<'a> {
    pub model: &'a Model,
    pub patch: &'a Patch,
    pub local: &'a mut Local,
    pub density: f64,
}

/// Each block's, if every block has a uniform one and a shape that suits [`RowSums`].
pub fn densities(model: &Model) -> Option<Vec<f64>> {
    let suits = model.blocks.iter().all(|block| block.element.is_multilinear());
    model.blocks.iter().map(|block| block.density.as_ref()?.as_constant().filter(|_| suits)).collect()
}

impl Kernel for RowSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, B: Basis<D>, const D: usize>(self, zero: L, basis: B) {
        let (mut batch, mut fields) = (Batch::new(self.model, self.patch, basis, zero), [[[zero; D]; MAX]; 2]);
        let mut points = Points::at_rest(basis.points(), 0, zero).given;
        for first in (0..self.patch.elements.len()).step_by(L::WIDTH) {
            batch.load(first, self.local, &mut fields, &mut points);
            let density = self.patch.live_mask(first, zero) * self.density;
            for a in 0..basis.nodes() {
                let mut volume = zero;
                for (point, rule) in points.iter().zip(batch.rule) {
                    volume = point.weight.mul_add(zero.like(rule.values[a]), volume);
                }
                fields[0][a][0] = volume * density;
            }
            batch.scatter(&fields[0], self.local);
        }
    }
}
