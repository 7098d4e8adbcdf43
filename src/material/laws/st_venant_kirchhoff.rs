//! St Venant-Kirchhoff: W = λ/2 (tr E)² + μ E:E.
//!
//! Takes any two isotropic constants, which are also its small-strain moduli.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isotropic, Kinematics, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "st-venant-kirchhoff",
    keys: &Isotropic::KEYS,
    has_volumetric: false,
    build: |parameters| Ok(Law::StVenantKirchhoff(StVenantKirchhoff(Isotropic::new(parameters)?))),
    sample: "mu = 40\nlambda = 60",
};

#[derive(Debug, Clone)]
pub struct StVenantKirchhoff(Isotropic);

impl Hyperelastic for StVenantKirchhoff {
    const CAPABILITIES: Capabilities = Capabilities { is_finite_inverted: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        self.0
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let (Isotropic { lambda, mu }, strain) = (self.0, at.green_strain());
        strain.trace().squared() * (lambda / 2.0) + strain.norm_squared() * mu
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        at.f() * self.second_piola(at.green_strain())
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let strain = at.green_strain();
        let largest_stretch_squared = strain.eigenvalue_bound() * 2.0 + 1.0;
        let tension = self.second_piola(strain).eigenvalue_bound().positive_part();
        WaveModuli::material(largest_stretch_squared * self.0.longitudinal() + tension)
    }
}

impl StVenantKirchhoff {
    #[inline(always)]
    fn second_piola<T: Real, const D: usize>(&self, strain: Tensor<T, D>) -> Tensor<T, D> {
        strain.scaled(2.0 * self.0.mu).plus_diagonal(strain.trace() * self.0.lambda)
    }
}
