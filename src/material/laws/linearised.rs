//! The stiffness at rest as a small-strain law. The stable step and Rayleigh damping are built on it; users do not name it.

use super::linear_elastic::LinearElastic;
use super::{Constitutive, Inlining};
pub use crate::material::stiffness::Linearised;
use crate::material::{Capabilities, Fibres, Points, Want, WaveModuli};
use crate::numeric::{Real, inlined};

impl Constitutive for Linearised {
    fn capabilities(&self) -> Capabilities {
        Capabilities { is_small_strain: true, ..Capabilities::ELASTIC }
    }

    fn direction_count(&self) -> usize {
        self.directions
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        self.clone()
    }

    fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        (self.directions == 0).then(|| kernel.with(&LinearElastic(self.isotropic_part())))
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        points.dt.vectorized(inlined!(|| {
            for (point, response) in points.each_mut() {
                let strain = point.h.symmetric_part();
                response.stress = self.stress(strain, &point.directions);
                match want {
                    Want::Stress => {}
                    Want::Energy => response.energy = response.stress.contract(strain) * 0.5,
                    Want::WaveModuli => {
                        let modulus = 2.0 * self.mu + self.coupling.iter().flatten().map(|c| c.abs()).sum::<f64>();
                        response.moduli = WaveModuli::material(point.weight.like(modulus));
                    }
                }
            }
            points.dt.like(0.0)
        }))
    }
}
