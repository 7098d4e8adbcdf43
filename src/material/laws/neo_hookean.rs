//! Neo-Hookean: W = μ/2 (I1 − 3) − μ ln J + λ/2 (ln J)².
//!
//! Takes any two isotropic constants, which are also its small-strain moduli.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Isotropic, Kinematics, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "neo-hookean",
    keys: &Isotropic::KEYS,
    has_volumetric: false,
    build: |parameters| Ok(Law::NeoHookean(NeoHookean(Isotropic::new(parameters)?))),
    sample: "mu = 40\nlambda = 60",
};

#[derive(Debug, Clone)]
pub struct NeoHookean(Isotropic);

impl Hyperelastic for NeoHookean {
    fn moduli(&self) -> Isotropic {
        self.0
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let (Isotropic { lambda, mu }, log_j) = (self.0, at.j_minus_1.ln_1p());
        (at.distortion() + at.j_minus_1.log_defect(log_j)) * mu + log_j.squared() * (lambda / 2.0)
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        // P = μ F + (λ ln J − μ)/J cof F, with the two identities cancelled.
        let (Isotropic { lambda, mu }, log_j) = (self.0, at.j_minus_1.ln_1p());
        let mean = log_j.mul_add(at.j_minus_1.like(lambda), at.j_minus_1 * mu) * at.jacobian().recip();
        at.cofactor_excess.mul_add(mean - mu, at.h.scaled(mu)).plus_diagonal(mean)
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let Isotropic { lambda, mu } = self.0;
        let volumetric = (at.j_minus_1.ln_1p() * -lambda + (lambda + mu)).positive_part() / at.jacobian().squared();
        WaveModuli { volumetric, ..WaveModuli::material(at.j_minus_1.like(mu)) }
    }
}
