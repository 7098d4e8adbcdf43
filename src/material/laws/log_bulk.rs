//! A small-strain law that stiffens in compression: W = a tr ε ln(1 + tr ε) + 3b/2 ε:ε.
//!
//! Its small-strain moduli are λ = 2a and μ = 3b/2.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isotropic, Kinematics, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "log-bulk",
    keys: &["a", "b"],
    has_volumetric: false,
    build: |parameters| {
        parameters.required("a")?;
        Ok(Law::LogBulk(LogBulk { a: parameters.non_negative("a")?, b: parameters.positive("b")? }))
    },
    sample: "a = 40\nb = 10",
};

#[derive(Debug, Clone)]
pub struct LogBulk {
    a: f64,
    b: f64,
}

impl Hyperelastic for LogBulk {
    const CAPABILITIES: Capabilities = Capabilities { is_small_strain: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        Isotropic { lambda: 2.0 * self.a, mu: 1.5 * self.b }
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let dilatation = at.h.trace();
        dilatation * dilatation.ln_1p() * self.a + at.h.symmetric_part().norm_squared() * (1.5 * self.b)
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        let dilatation = at.h.trace();
        let mean = (dilatation.ln_1p() + dilatation / (dilatation + 1.0)) * self.a;
        at.h.symmetric_part().scaled(3.0 * self.b).plus_diagonal(mean)
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let dilatation = at.h.trace();
        let volumetric = (dilatation + 2.0) / (dilatation + 1.0).squared() * self.a;
        WaveModuli { volumetric, ..WaveModuli::material(dilatation.like(3.0 * self.b)) }
    }
}
