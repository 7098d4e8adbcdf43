//! Simo's finite-strain von Mises plasticity: W = μ/2 (tr b̄e − 3) + U(J), with radial return on the trial b̄e.
//!
//! The yield stress is σy + H εp + (σ∞ − σy)(1 − exp(−δ εp)). The state is εp and C̄p⁻¹ − I, so that
//! b̄e = F̄ C̄p⁻¹ F̄ᵀ. It takes any two isotropic constants, which are also its small-strain moduli.

use super::{Constitutive, Definition, Law, Linearised};
use crate::error::Result;
use crate::material::isochoric::{Isochoric, Unimodular};
use crate::material::{
    Capabilities, Fibres, Isotropic, Kinematics, Parameters, Points, StateVariable, Volumetric, Want,
};
use crate::numeric::{Real, Tensor, inlined};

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
    sample: "young = 100\npoisson = 0.3\nyield_stress = 1\nhardening = 5",
};

// Each tolerance is for f64, then f32.
/// A point this close to the yield surface is elastic, so that a step starts from the elastic tangent and can unload.
const YIELD_TOLERANCE: [f64; 2] = [1e-10, 1e-6];
/// Of the overstress that a return leaves, relative to the trial stress; and of the squared correction to the volume.
const RETURN_TOLERANCE: [f64; 2] = [1e-12, 1e-5];
const VOLUME_TOLERANCE: [f64; 2] = [1e-17, 1e-9];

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
        let saturated = (strain * -self.saturation_rate).exp_m1() * -self.saturation;
        (linear + saturated, (-saturated + self.saturation) * self.saturation_rate + self.hardening)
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
        let mut increment = [strain.like(0.0)];
        T::iterate(
            &mut increment,
            if self.saturation == 0.0 { 1 } else { MAX_ITERATIONS },
            inlined!(|increment| {
                let (flow, slope) = self.flow_stress(strain + increment[0]);
                let excess = trial - stiffness * increment[0] - flow;
                increment[0] = (increment[0] + excess / (stiffness + slope)).positive_part();
                excess - trial * trial.by_precision(RETURN_TOLERANCE)
            }),
        );
        increment[0]
    }

    /// Returns b̄e and the state, after any plastic flow.
    #[inline(always)]
    fn return_map<T: Real, const D: usize>(
        &self,
        h: Tensor<T, D>,
        shape: &Isochoric<T, D>,
        [strain, metric @ ..]: [T; 7],
    ) -> (Unimodular<T, D>, [T; 7]) {
        let metric = Tensor::<T, D>::from_voigt(metric);
        let half_pushed = h + metric + h * metric;
        let excess = (half_pushed + h.transpose() + half_pushed * h.transpose()).mirrored();
        let trial = Unimodular::new(shape.scale(), excess);
        let mises = (trial.deviator.norm_squared() * 1.5).sqrt() * self.elastic.mu;
        let overstress = mises - self.flow_stress(strain).0 * (1.0 + strain.by_precision(YIELD_TOLERANCE));

        let [mean, kept, state @ ..] = overstress.branch(
            inlined!(|| {
                let stiffness = trial.mean * (3.0 * self.elastic.mu);
                let increment = self.plastic_increment(mises, stiffness, strain);
                let relief = overstress.if_positive(stiffness * increment / mises, strain.like(0.0));
                let mean_excess = unimodular_mean_excess(trial.deviator * (-relief + 1.0));

                // Only the change is pulled back, so that the rounding is relative to it.
                let trial_mean_excess = excess.trace().mul_add(shape.scale() * (1.0 / 3.0), shape.scale_excess);
                let change = (trial.deviator * -relief).plus_diagonal(mean_excess - trial_mean_excess);
                let pulled_back = (shape.inverse().transpose() * change * shape.inverse()).mirrored();
                let metric = pulled_back.mul_add(shape.scale().recip(), metric);
                joined([mean_excess + 1.0, -relief + 1.0, strain + increment], metric)
            }),
            joined([trial.mean, strain.like(1.0), strain], metric),
        );
        (Unimodular { mean, deviator: trial.deviator * kept }, state)
    }
}

#[inline(always)]
fn joined<T: Real, const D: usize>([a, b, c]: [T; 3], metric: Tensor<T, D>) -> [T; 9] {
    let [xx, yy, zz, xy, yz, xz] = metric.to_voigt();
    [a, b, c, xx, yy, zz, xy, yz, xz]
}

/// The x for which (1 + x) I + `deviator` has determinant 1: plastic flow keeps the volume.
#[inline(always)]
fn unimodular_mean_excess<T: Real, const D: usize>(deviator: Tensor<T, D>) -> T {
    let (j2, j3) = (deviator.norm_squared() * 0.5, deviator.determinant());
    let mut root = [(j2 - j3) * (1.0 / 3.0)];
    T::iterate(
        &mut root,
        MAX_ITERATIONS,
        inlined!(|root| {
            let x = root[0];
            let step = (((x + 3.0) * x + 3.0) * x - j2 * (x + 1.0) + j3) / ((x + 1.0).squared() * 3.0 - j2);
            root[0] = x - step;
            step.squared() - x.by_precision(VOLUME_TOLERANCE)
        }),
    );
    root[0]
}

impl Constitutive for J2Plasticity {
    fn capabilities(&self) -> Capabilities {
        Capabilities { is_split: true, is_elastic: false, ..Capabilities::ELASTIC }
    }

    fn state(&self) -> &[StateVariable] {
        &[StateVariable::PLASTIC_STRAIN, StateVariable { name: "plastic_metric", len: 6 }]
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        Linearised::isotropic(self.elastic)
    }

    fn yield_stress(&self, plastic_strain: f64) -> f64 {
        self.flow_stress(plastic_strain).0
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        let (mu, bulk) = (self.elastic.mu, self.elastic.bulk());
        points.dt.vectorized(inlined!(|| {
            let mut least = points.dt.like(0.0);
            for (point, response, state, new_state) in points.each_with_state() {
                let at = Kinematics::new(point.h);
                let shape = Isochoric::new(&at);
                let (b, returned) = self.return_map(at.h, &shape, *state);
                *new_state = returned;
                let mean_stress = self.volumetric.mean_stress(at.j_minus_1, shape.log_j) * bulk;
                response.stress.set(b.deviator.scaled(mu).plus_diagonal(mean_stress) * shape.inverse());
                least = least.min(at.j_minus_1);
                match want {
                    Want::Energy if !T::IS_DUAL => {
                        let of_volume = self.volumetric.energy(at.j_minus_1, shape.log_j) * bulk;
                        response.energy = b.trace_excess() * (mu / 2.0) + of_volume;
                        response.dissipated = self.plastic_work(new_state[0]);
                    }
                    Want::WaveModuli if !T::IS_DUAL => {
                        let spatial = b.wave_curvature() * (mu / 2.0);
                        response.moduli = self.volumetric.wave_moduli(at.j_minus_1, shape.log_j, bulk, spatial);
                    }
                    _ => {}
                }
            }
            least
        }))
    }
}
