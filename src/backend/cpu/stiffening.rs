//! How much faster the waves in a patch have become.

use super::basis::{Basis, MAX};
use super::batch::Batch;
use super::dispatch::Kernel;
use super::local::Local;
use super::patch::Patch;
use crate::backend::Stiffening;
use crate::material::{ElementMaterial, Material, Regime, Want, WaveModuli};
use crate::model::{Model, with_hoop_wave};
use crate::numeric::{Lanes, Tensor};

pub struct Waves<'a> {
    pub model: &'a Model,
    pub material: &'a Material,
    pub patch: &'a Patch,
    pub local: &'a Local,
    /// The patch's part.
    pub history: &'a [f64],
    /// See [`Model::parent_waves`].
    pub parent_waves: [[f64; 3]; 3],
    pub at_rest: WaveModuli<f64>,
}

impl Kernel for Waves<'_> {
    type Output = Stiffening;

    #[inline(always)]
    fn run<L: Lanes, B: Basis<D>, const D: usize>(self, zero: L, basis: B) -> Stiffening {
        let (mut batch, mut fields) = (Batch::new(self.model, self.patch, basis, zero), [[[zero; D]; MAX]; 2]);
        let mut material = ElementMaterial::new(self.material, batch.block.element, Regime::Plain, zero);
        let mut largest = [zero; 3];
        let mut live = zero.like(1.0);
        for first in (0..self.patch.elements.len()).step_by(L::WIDTH) {
            batch.load(first, self.local, &mut fields, &mut material.points.given);
            batch.load_material(self.history, &mut material.points);
            material.respond(Want::WaveModuli);
            if self.patch.live_lanes::<L>(first) < L::WIDTH {
                live = self.patch.live_mask(first, zero);
            }
            for (q, (point, response)) in material.points.each().enumerate() {
                let mut waves = Tensor::diagonal(zero);
                for j in 0..D {
                    waves[j] = batch.uniform_to_reference(q, self.parent_waves[j]);
                }
                if batch.is_axisymmetric() {
                    waves = with_hoop_wave(waves, batch.curvature(q) * self.parent_waves[2][2]);
                }
                let here = self.material.stiffening(point.h, response.moduli, waves, self.at_rest);
                for k in 0..3 {
                    largest[k] = largest[k].max(here[k] * live);
                }
            }
        }
        let [largest, rise, viscous_rise] = largest.map(|values| values.each().fold(0.0, f64::max));
        Stiffening { largest, rise, viscous_rise }
    }
}
