//! Simo's finite-strain von Mises plasticity: W = μ/2 (tr b̄e − 3) + U(J), with radial return on the trial b̄e.
//!
//! The yield stress is σy + H εp + (σ∞ − σy)(1 − exp(−δ εp)). The state is εp and C̄p⁻¹ − I, so that
//! b̄e = F̄ C̄p⁻¹ F̄ᵀ. It takes any two isotropic constants, which are also its small-strain moduli.

use super::{Constitutive, Definition, Law, Linearised};
use crate::error::Result;
use crate::material::isochoric::{Isochoric, Unimodular};
use crate::material::kinematics::Kinematics;
use crate::material::point::{Point, Want};
use crate::material::{Fibres, Isotropic, Parameters, Volumetric};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "j2-plasticity",
    keys: &[
        "young",
        "poisson",
        "lambda",
        "mu",
        "bulk",
        "yield_stress",
        "hardening",
        "saturation_stress",
        "saturation_rate",
    ],
    has_volumetric: true,
    build: |parameters| J2Plasticity::new(parameters).map(Law::J2Plasticity),
};

/// A point this close to the yield surface is elastic, so that a step starts from the elastic tangent and can unload.
const YIELD_TOLERANCE: f64 = 1e-10;

/// Newton's method approaches both of the law's scalar roots from one side, and has them long before this.
const MAX_ITERATIONS: usize = 30;

#[derive(Debug, Clone)]
pub struct J2Plasticity {
    elastic: Isotropic,
    volumetric: Volumetric,
    yield_stress: f64,
    hardening: f64,
    /// σ∞ − σy.
    saturation: f64,
    saturation_rate: f64,
}

impl J2Plasticity {
    fn new(parameters: &Parameters) -> Result<Self> {
        let elastic = Isotropic::new(parameters)?;
        let (yield_stress, hardening) = (parameters.positive("yield_stress")?, parameters.non_negative("hardening")?);
        let (mut saturation, mut saturation_rate) = (0.0, 1.0);
        if parameters.get("saturation_stress").or(parameters.get("saturation_rate")).is_some() {
            saturation = parameters.required("saturation_stress")? - yield_stress;
            saturation_rate = parameters.positive("saturation_rate")?;
            parameters.require("saturation_stress", saturation >= 0.0, "not be below `yield_stress`")?;
        }
        Ok(Self { elastic, volumetric: parameters.volumetric, yield_stress, hardening, saturation, saturation_rate })
    }

    /// The yield stress at a plastic strain, and its slope.
    #[inline(always)]
    fn flow_stress<T: Real>(&self, strain: T) -> (T, T) {
        let linear = strain * self.hardening + self.yield_stress;
        if self.saturation == 0.0 {
            return (linear, strain.like(self.hardening));
        }
        let remaining = (strain * -self.saturation_rate).exp() * self.saturation;
        (linear - remaining + self.saturation, remaining * self.saturation_rate + self.hardening)
    }

    /// The integral of the yield stress over the plastic strain.
    #[inline(always)]
    fn plastic_work<T: Real>(&self, strain: T) -> T {
        let saturating = strain + (strain * -self.saturation_rate).exp_m1() * self.saturation_rate.recip();
        (strain * (self.hardening / 2.0) + self.yield_stress) * strain + saturating * self.saturation
    }

    /// The plastic strain to add, so that the von Mises stress falls from `trial` to the yield stress.
    #[inline(always)]
    fn plastic_increment<T: Real>(&self, trial: T, stiffness: T, strain: T) -> T {
        let mut increment = strain.like(0.0);
        for _ in 0..MAX_ITERATIONS {
            let (flow, slope) = self.flow_stress(strain + increment);
            let excess = trial - stiffness * increment - flow;
            increment = (increment + excess / (stiffness + slope)).positive_part();
            if self.saturation == 0.0 || !(excess - trial * 1e-12).any_positive() {
                break;
            }
        }
        increment
    }

    /// Returns b̄e, after any plastic flow, which it records in `state`.
    #[inline(always)]
    fn elastic_b<T: Real, const D: usize>(
        &self,
        h: Tensor<T, D>,
        shape: &Isochoric<T, D>,
        state: &mut [T; 7],
    ) -> Unimodular<T, D> {
        let [strain, metric @ ..] = *state;
        let metric = Tensor::<T, D>::from_voigt(metric);
        let half_pushed = h + metric + h * metric;
        let excess = (half_pushed + h.transpose() + half_pushed * h.transpose()).mirrored();
        let trial = Unimodular::new(shape.scale(), excess);
        let mises = (trial.deviator.norm_squared() * 1.5).sqrt() * self.elastic.mu;
        let overstress = mises - self.flow_stress(strain).0 * (1.0 + YIELD_TOLERANCE);
        if !overstress.any_positive() {
            return trial;
        }

        let (zero, stiffness) = (strain.like(0.0), trial.mean * (3.0 * self.elastic.mu));
        let increment = overstress.if_positive(self.plastic_increment(mises, stiffness, strain), zero);
        let relief = overstress.if_positive(stiffness * increment / mises, zero);
        let deviator = trial.deviator * (-relief + 1.0);
        let mean_excess = unimodular_mean_excess(deviator);

        // Only the change is pulled back, so that an elastic step leaves the state exactly as it was.
        let trial_mean_excess = excess.trace().mul_add(shape.scale() * (1.0 / 3.0), shape.scale_excess);
        let change =
            (trial.deviator * -relief).plus_diagonal(overstress.if_positive(mean_excess - trial_mean_excess, zero));
        let pulled_back = (shape.inverse().transpose() * change * shape.inverse()).mirrored();
        state[0] = strain + increment;
        state[1..].copy_from_slice(&pulled_back.mul_add(shape.scale().recip(), metric).to_voigt());
        Unimodular { mean: mean_excess + 1.0, deviator }
    }
}

/// The x for which (1 + x) I + `deviator` has determinant 1: plastic flow keeps the volume.
#[inline(always)]
fn unimodular_mean_excess<T: Real, const D: usize>(deviator: Tensor<T, D>) -> T {
    let (j2, j3) = (deviator.norm_squared() * 0.5, deviator.determinant());
    let mut x = (j2 - j3) * (1.0 / 3.0);
    for _ in 0..MAX_ITERATIONS {
        let step = (((x + 3.0) * x + 3.0) * x - j2 * (x + 1.0) + j3) / ((x + 1.0).squared() * 3.0 - j2);
        x = x - step;
        if !(step.squared() - 1e-17).any_positive() {
            break;
        }
    }
    x
}

impl Constitutive for J2Plasticity {
    const SPLIT: bool = true;
    const STATE: usize = 7;

    fn at_rest(&self, _: Fibres) -> Linearised {
        Linearised::isotropic(self.elastic)
    }

    fn yield_stress(&self, plastic_strain: f64) -> f64 {
        self.flow_stress(plastic_strain).0
    }

    fn constants(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("MU", self.elastic.mu),
            ("BULK", self.elastic.bulk()),
            ("YIELD_STRESS", self.yield_stress),
            ("HARDENING", self.hardening),
            ("SATURATION", self.saturation),
            ("SATURATION_RATE", self.saturation_rate),
            self.volumetric.constant(),
        ]
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, _: &mut Vec<T>) -> T {
        let (mu, bulk) = (self.elastic.mu, self.elastic.bulk());
        points[0].weight.vectorized(
            #[inline(always)]
            || {
                let mut least = points[0].weight.like(0.0);
                for point in &mut *points {
                    let at = Kinematics::new(point.h);
                    let shape = Isochoric::new(&at);
                    let b = self.elastic_b(at.h, &shape, &mut point.state);
                    let mean_stress = self.volumetric.mean_stress(at.j, shape.log_j) * bulk;
                    point.stress = b.deviator.scaled(mu).plus_diagonal(mean_stress) * shape.inverse();
                    least = least.min(at.j);
                    match want {
                        Want::Energy => {
                            point.energy =
                                b.trace_excess() * (mu / 2.0) + self.volumetric.energy(at.j, shape.log_j) * bulk;
                            point.plastic_work = self.plastic_work(point.state[0]);
                        }
                        Want::WaveModuli if !T::IS_DUAL => {
                            let spatial = b.wave_curvature() * (mu / 2.0);
                            point.moduli = self.volumetric.wave_moduli(at.j, shape.log_j, bulk, spatial);
                        }
                        _ => {}
                    }
                }
                least
            },
        )
    }
}
