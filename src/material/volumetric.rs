//! The energy U(J) of laws that split volume from shape.

use super::point::WaveModuli;
use crate::numeric::Real;

/// The form of U, per unit bulk modulus. Its methods take j = J − 1 and ln J.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Volumetric {
    /// (J − 1)²/2
    #[default]
    Quadratic,
    /// (ln J)²/2
    Log,
    /// (J² − 1 − 2 ln J)/4
    SimoMiehe,
}

impl Volumetric {
    pub const NAMES: [(&str, Self); 3] =
        [("quadratic", Self::Quadratic), ("log", Self::Log), ("simo-miehe", Self::SimoMiehe)];

    #[inline(always)]
    pub fn energy<T: Real>(self, j: T, log_j: T) -> T {
        match self {
            Self::Quadratic => j.squared() * 0.5,
            Self::Log => log_j.squared() * 0.5,
            Self::SimoMiehe => j.squared() * 0.25 + j.log_defect(log_j) * 0.5,
        }
    }

    /// J U′, the Kirchhoff mean stress.
    #[inline(always)]
    pub fn mean_stress<T: Real>(self, j: T, log_j: T) -> T {
        match self {
            Self::Quadratic => j * (j + 1.0),
            Self::Log => log_j,
            Self::SimoMiehe => j * (j + 2.0) * 0.5,
        }
    }

    /// Those of a law with this bulk modulus, whose change of shape gives the `spatial` one.
    #[inline(always)]
    pub fn wave_moduli<T: Real>(self, j: T, log_j: T, bulk: f64, spatial: T) -> WaveModuli<T> {
        let curvature = match self {
            Self::Quadratic => j.like(1.0),
            Self::Log => (-log_j + 1.0).positive_part() / (j + 1.0).squared(),
            Self::SimoMiehe => ((j + 1.0).squared().recip() + 1.0) * 0.5,
        };
        let of_pressure = self.mean_stress(j, log_j).abs() * (bulk * 2.0 / 3.0);
        WaveModuli { material: j.like(0.0), spatial: spatial + of_pressure, volumetric: curvature * bulk }
    }
}
