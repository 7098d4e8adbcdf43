//! Mooney-Rivlin: W = c10 (Ī1 − 3) + c01 (Ī2 − 3) + U(J).
//!
//! Its small-strain moduli are μ = 2 (c10 + c01) and the given bulk modulus.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isochoric, Isotropic, Kinematics, Volumetric, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "mooney-rivlin",
    keys: &["c10", "c01", "bulk"],
    has_volumetric: true,
    build: |parameters| {
        let (c10, c01) = (parameters.required("c10")?, parameters.get("c01").unwrap_or(0.0));
        parameters.require("c10", c10 + c01 > 0.0, "give a positive shear modulus, 2 (c10 + c01)")?;
        let (bulk, volumetric) = (parameters.positive("bulk")?, parameters.volumetric);
        Ok(Law::MooneyRivlin(MooneyRivlin { c10, c01, bulk, volumetric }))
    },
    sample: "c10 = 15\nc01 = 5\nbulk = 300",
};

#[derive(Debug, Clone)]
pub struct MooneyRivlin {
    c10: f64,
    c01: f64,
    bulk: f64,
    volumetric: Volumetric,
}

impl Hyperelastic for MooneyRivlin {
    const CAPABILITIES: Capabilities = Capabilities { is_split: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        Isotropic::from_bulk(self.bulk, 2.0 * (self.c10 + self.c01))
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let shape = Isochoric::new(at);
        shape.b().trace_excess() * self.c10
            + shape.b_inverse().trace_excess() * self.c01
            + self.volumetric.energy(at.j_minus_1, shape.log_j) * self.bulk
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        let shape = Isochoric::new(at);
        let mean = self.volumetric.mean_stress(at.j_minus_1, shape.log_j) * self.bulk;
        let stress = shape.inverse().mul_add(mean, shape.i1_gradient().scaled(self.c10));
        if self.c01 == 0.0 { stress } else { stress + shape.i2_gradient().scaled(self.c01) }
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let shape = Isochoric::new(at);
        let spatial = shape.i1_wave_bounds()[1] * self.c10.abs() + shape.i2_wave_bounds()[1] * self.c01.abs();
        self.volumetric.wave_moduli(at.j_minus_1, shape.log_j, self.bulk, spatial)
    }
}
