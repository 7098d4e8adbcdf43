//! Stable neo-Hookean: W = μ/2 (I1 − 3) − μ (J − 1) + (λ + μ)/2 (J − 1)².
//!
//! Takes any two isotropic constants, which are also its small-strain moduli.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isotropic, Kinematics, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "stable-neo-hookean",
    keys: &Isotropic::KEYS,
    has_volumetric: false,
    build: |parameters| Ok(Law::StableNeoHookean(StableNeoHookean(Isotropic::new(parameters)?))),
    sample: "mu = 40\nlambda = 60",
};

#[derive(Debug, Clone)]
pub struct StableNeoHookean(Isotropic);

impl Hyperelastic for StableNeoHookean {
    const CAPABILITIES: Capabilities = Capabilities { is_finite_inverted: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        self.0
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let Isotropic { lambda, mu } = self.0;
        at.distortion() * mu + at.j_minus_1.squared() * ((lambda + mu) / 2.0)
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        // P = μ F + ((λ + μ)(J − 1) − μ) cof F, with the two identities cancelled.
        let Isotropic { lambda, mu } = self.0;
        let mean = at.j_minus_1 * (lambda + mu);
        at.cofactor_excess.mul_add(mean - mu, at.h.scaled(mu)).plus_diagonal(mean)
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let Isotropic { lambda, mu } = self.0;
        let of_pressure = at.j_minus_1.abs() * (at.i1_excess() + 3.0).sqrt() * (lambda + mu);
        WaveModuli { volumetric: at.j_minus_1.like(lambda + mu), ..WaveModuli::material(of_pressure + mu) }
    }
}
