//! Linear elasticity: W = λ/2 (tr ε)² + μ ε:ε.
//!
//! Takes any two isotropic constants, which are also its small-strain moduli.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isotropic, Kinematics, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "linear-elastic",
    keys: &Isotropic::KEYS,
    has_volumetric: false,
    build: |parameters| Ok(Law::LinearElastic(LinearElastic(Isotropic::new(parameters)?))),
    sample: "young = 100\npoisson = 0.3",
};

#[derive(Debug, Clone)]
pub struct LinearElastic(pub(super) Isotropic);

impl Hyperelastic for LinearElastic {
    const CAPABILITIES: Capabilities =
        Capabilities { is_small_strain: true, is_hookean: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        self.0
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let Isotropic { lambda, mu } = self.0;
        at.h.trace().squared() * (lambda / 2.0) + at.h.symmetric_part().norm_squared() * mu
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        let Isotropic { lambda, mu } = self.0;
        at.h.symmetric_part().scaled(2.0 * mu).plus_diagonal(at.h.trace() * lambda)
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        WaveModuli::material(at.j_minus_1.like(self.0.longitudinal()))
    }
}
