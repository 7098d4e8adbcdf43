//! Yeoh: W = c10 (Ī1 − 3) + c20 (Ī1 − 3)² + c30 (Ī1 − 3)³ + U(J).
//!
//! Its small-strain moduli are μ = 2 c10 and the given bulk modulus.

use super::{Definition, Hyperelastic, Law};
use crate::material::{Capabilities, Isochoric, Isotropic, Kinematics, Volumetric, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "yeoh",
    keys: &["c10", "c20", "c30", "bulk"],
    has_volumetric: true,
    build: |parameters| {
        Ok(Law::Yeoh(Yeoh {
            c10: parameters.positive("c10")?,
            c20: parameters.get("c20").unwrap_or(0.0),
            c30: parameters.get("c30").unwrap_or(0.0),
            bulk: parameters.positive("bulk")?,
            volumetric: parameters.volumetric,
        }))
    },
    sample: "c10 = 20\nc20 = -2\nc30 = 0.5\nbulk = 200",
};

#[derive(Debug, Clone)]
pub struct Yeoh {
    c10: f64,
    c20: f64,
    c30: f64,
    bulk: f64,
    volumetric: Volumetric,
}

impl Yeoh {
    /// ∂W/∂Ī1 at Ī1 − 3 = `x`.
    #[inline(always)]
    fn slope<T: Real>(&self, x: T) -> T {
        (x * (3.0 * self.c30) + 2.0 * self.c20) * x + self.c10
    }
}

impl Hyperelastic for Yeoh {
    const CAPABILITIES: Capabilities = Capabilities { is_split: true, ..Capabilities::ELASTIC };

    fn moduli(&self) -> Isotropic {
        Isotropic::from_bulk(self.bulk, 2.0 * self.c10)
    }

    #[inline(always)]
    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T {
        let shape = Isochoric::new(at);
        let x = shape.b().trace_excess();
        ((x * self.c30 + self.c20) * x + self.c10) * x + self.volumetric.energy(at.j_minus_1, shape.log_j) * self.bulk
    }

    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D> {
        let shape = Isochoric::new(at);
        let mean = self.volumetric.mean_stress(at.j_minus_1, shape.log_j) * self.bulk;
        shape.inverse().mul_add(mean, shape.i1_gradient() * self.slope(shape.b().trace_excess()))
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T> {
        let shape = Isochoric::new(at);
        let (x, [slope, curvature]) = (shape.b().trace_excess(), shape.i1_wave_bounds());
        let stiffening = (x * (6.0 * self.c30) + 2.0 * self.c20).positive_part();
        let spatial = self.slope(x).abs() * curvature + stiffening * slope.squared();
        self.volumetric.wave_moduli(at.j_minus_1, shape.log_j, self.bulk, spatial)
    }
}
