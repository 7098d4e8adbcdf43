//! Fibres: ψ = k1/(2 k2) (exp(k2 e²) − 1), with e = κ (I1 − 3) + (1 − 3κ)(I4 − 1).
//!
//! The `quadratic` model is the limit k2 = 0 without dispersion. In a law that splits volume from shape, Ī1 and Ī4
//! take the place of I1 and I4.

use super::Parameters;
use super::isochoric::Isochoric;
use super::kinematics::Kinematics;
use super::laws::Linearised;
use super::point::{Points, Want, WaveModuli};
use crate::error::Result;
use crate::numeric::{Real, Tensor, inlined};

/// One family of fibres.
#[derive(Debug, Clone, Copy)]
pub struct Fibre {
    pub k1: f64,
    pub k2: f64,
    /// κ, from 0 for parallel fibres to 1/3 for isotropic ones.
    pub dispersion: f64,
    pub tension_only: bool,
}

impl Fibre {
    pub fn quadratic(parameters: &Parameters, tension_only: bool) -> Result<Self> {
        parameters.required("k")?;
        Ok(Self { k1: parameters.non_negative("k")?, k2: 0.0, dispersion: 0.0, tension_only })
    }

    pub fn holzapfel(parameters: &Parameters) -> Result<Self> {
        parameters.required("k1")?;
        parameters.required("k2")?;
        let (k1, k2) = (parameters.non_negative("k1")?, parameters.non_negative("k2")?);
        let dispersion = parameters.non_negative("dispersion")?;
        parameters.require("dispersion", dispersion <= 1.0 / 3.0, "lie between 0 and 1/3")?;
        Ok(Self { k1, k2, dispersion, tension_only: true })
    }

    fn alignment(&self) -> f64 {
        1.0 - 3.0 * self.dispersion
    }

    /// Adds the stiffness at rest of the family that runs along `direction`.
    pub(super) fn stiffen(&self, stiffness: &mut Linearised, direction: usize, split: bool) {
        let isotropic = if split { -self.alignment() / 3.0 } else { self.dispersion };
        let strain = [(0, isotropic), (1 + direction, self.alignment())];
        for (i, a) in strain {
            for (j, b) in strain {
                stiffness.coupling[i][j] += 4.0 * self.k1 * a * b;
            }
        }
    }

    /// Adds the family's share to what the law left at the points.
    #[inline(never)]
    pub(super) fn reinforce<T: Real, const D: usize>(
        &self,
        points: &mut Points<T, D>,
        direction: usize,
        split: bool,
        want: Want,
    ) {
        points.dt.vectorized(inlined!(|| {
            for (point, response) in points.each_mut() {
                let (kinematics, a) = (Kinematics::new(point.h), point.directions[direction]);
                let (strain, gradient) =
                    if split { self.split_strain(&kinematics, a) } else { self.strain(&kinematics, a) };
                let borne = if self.tension_only { strain.positive_part() } else { strain };
                let exponent = borne.squared() * self.k2;
                let growth = if self.k2 > 0.0 { exponent.exp_m1() } else { exponent };
                let secant = (growth + 1.0) * self.k1;
                response.stress = gradient.mul_add(secant * borne, response.stress);
                match want {
                    Want::Energy if self.k2 > 0.0 => {
                        response.energy = response.energy + growth * (self.k1 / (2.0 * self.k2))
                    }
                    Want::Energy => response.energy = response.energy + borne.squared() * (self.k1 / 2.0),
                    Want::WaveModuli if !T::IS_DUAL => {
                        let derivatives = [secant * borne, secant * (exponent * 2.0 + 1.0)];
                        self.add_wave_moduli(&kinematics, a, split, derivatives, &mut response.moduli);
                    }
                    _ => {}
                }
            }
        }));
    }

    /// e and ∂e/∂F.
    #[inline(always)]
    fn strain<T: Real, const D: usize>(&self, kinematics: &Kinematics<T, D>, a: [T; 3]) -> (T, Tensor<T, D>) {
        self.dispersed(kinematics.stretch(a), kinematics.i1_excess(), kinematics.f().scaled(2.0))
    }

    #[inline(always)]
    fn split_strain<T: Real, const D: usize>(&self, kinematics: &Kinematics<T, D>, a: [T; 3]) -> (T, Tensor<T, D>) {
        let shape = Isochoric::new(kinematics);
        self.dispersed(shape.stretch(a), shape.b().trace_excess(), shape.i1_gradient())
    }

    #[inline(always)]
    fn dispersed<T: Real, const D: usize>(
        &self,
        (i4, i4_gradient): (T, Tensor<T, D>),
        i1: T,
        i1_gradient: Tensor<T, D>,
    ) -> (T, Tensor<T, D>) {
        let (kappa, alignment) = (self.dispersion, self.alignment());
        (i1 * kappa + i4 * alignment, i1_gradient.scaled(kappa) + i4_gradient.scaled(alignment))
    }

    /// From ψ′ and ψ″. A slack fibre counts as taut, since it may tighten at any step.
    #[inline(always)]
    fn add_wave_moduli<T: Real, const D: usize>(
        &self,
        kinematics: &Kinematics<T, D>,
        a: [T; 3],
        split: bool,
        [first, second]: [T; 2],
        moduli: &mut WaveModuli<T>,
    ) {
        let (kappa, alignment) = (self.dispersion, self.alignment());
        if split {
            let shape = Isochoric::new(kinematics);
            let ([slope, curvature], i4) = (shape.i1_wave_bounds(), shape.stretch(a).0 + 1.0);
            let slope = slope * kappa + i4 * (alignment * 4.0 / 3.0);
            let curvature = curvature * kappa + i4 * (alignment * 2.5);
            moduli.spatial = moduli.spatial + second * slope.squared() + first.abs() * curvature;
        } else {
            let (largest, i4) = (kinematics.squared_stretch_bound(), kinematics.stretch(a).0 + 1.0);
            let slope = (largest.sqrt() * kappa + i4.sqrt() * alignment) * 2.0;
            let curvature = 2.0 * (kappa + alignment);
            moduli.material = moduli.material + second * slope.squared() + first.positive_part() * curvature;
        }
    }
}
