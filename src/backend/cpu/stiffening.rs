//! How much faster the waves in a patch have become.

use super::basis::{Basis, MAX};
use super::batch::Batch;
use super::dispatch::Kernel;
use super::local::Local;
use super::patch::Patch;
use crate::backend::Stiffening;
use crate::material::{Cell, Material, Regime, Want};
use crate::model::Model;
use crate::numeric::{Lanes, Tensor};

pub struct Waves<'a> {
    pub model: &'a Model,
    pub material: &'a Material,
    pub patch: &'a Patch,
    pub local: &'a Local,
    /// The patch's part.
    pub memory: &'a [f64],
    /// The rows R of a square root of the block's wave metric, RᵀR.
    pub metric_root: [[f64; 3]; 3],
    pub at_rest: f64,
}

impl Kernel for Waves<'_> {
    type Output = Stiffening;

    #[inline(always)]
    fn run<L: Lanes, B: Basis<D>, const D: usize>(self, zero: L, basis: B) -> Stiffening {
        let (mut batch, mut fields) = (Batch::new(self.model, self.patch, basis, zero), [[[zero; D]; MAX]; 2]);
        let mut cell = Cell::new(self.material, Regime::Plain, basis.points(), zero);
        let [mut largest, mut rise, mut viscous_rise] = [zero; 3];
        let mut live = zero.like(1.0);
        for first in (0..self.patch.elements.len()).step_by(L::WIDTH) {
            batch.load(first, self.local, &mut fields, &mut cell.points);
            batch.load_material(self.memory, &mut cell.points);
            cell.respond(Want::WaveModuli);
            if self.patch.live_lanes::<L>(first) < L::WIDTH {
                live = self.patch.live_mask(first, zero);
            }
            for (q, point) in cell.points.iter().enumerate() {
                let mut metric = Tensor::diagonal(zero);
                for j in 0..D {
                    let wave = batch.uniform_to_reference(q, self.metric_root[j]);
                    metric = metric + Tensor::outer(wave, wave).mirrored();
                }
                let now = Material::wave_stiffness(point, metric) * live;
                largest = largest.max(now);
                let undeformed = metric.eigenvalue_bound() * self.at_rest;
                rise = rise.max(now - undeformed);
                viscous_rise = viscous_rise.max(undeformed * live * self.material.viscous_gain(point));
            }
        }
        let [largest, rise, viscous_rise] =
            [largest, rise, viscous_rise].map(|values| values.each().fold(0.0, f64::max));
        Stiffening { largest, rise, viscous_rise }
    }
}
