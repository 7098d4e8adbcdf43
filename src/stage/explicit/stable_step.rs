//! The longest step that central differences can take.
//!
//! The highest frequency of the undeformed body is measured, by Lanczos' method. From there on, the elements report by
//! how much they have stiffened, which is cheap to find on any device.

#[cfg(test)]
mod tests;

use crate::backend::cpu::Cpu;
use crate::backend::{Deformation, Fault, History, Host, Stiffening, StiffeningLimit};
use crate::error::{Error, Result};
use crate::format;
use crate::linear::{highest_eigenvalue, noise};
use crate::material::{Fibres, Want};
use crate::model::{Constraints, Model};
use crate::problem::{Explicit, FixedSteps, Mass, Timing};

/// The share of the limit that an automatic step takes.
pub const SAFETY: f64 = 0.9;

/// In this many steps, a mode too high for [`SAFETY`] to cover grows 10⁷ times more than the rest of the spectrum.
const LANCZOS_STEPS: usize = 20;

/// A given step below this share of the elements' own estimate is accepted without running Lanczos' method.
const PLAINLY_SAFE: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub struct StableStep {
    /// ω² of the undeformed body. It is never above the true value.
    at_rest: f64,
    /// By what factor that exceeds the elements' estimate, as it does in a body that is nearly all surface; or 1.
    excess: f64,
    /// Rayleigh's stiffness coefficient.
    viscosity: f64,
}

impl StableStep {
    /// What an automatic stage needs. A stage with a given step needs nothing, but is refused if that is too long.
    pub fn for_stage(model: &Model, analysis: &Explicit, supports: &Constraints) -> Result<Option<Self>> {
        match &analysis.timing {
            Timing::Fixed(timing) => Self::check(model, analysis, supports, timing).map(|()| None),
            _ => Self::measure(model, analysis.mass, analysis.damping.stiffness, supports, Fibres::Taut).map(Some),
        }
    }

    pub fn measure(model: &Model, mass: Mass, viscosity: f64, supports: &Constraints, fibres: Fibres) -> Result<Self> {
        let (linear, history) = (Cpu::new(model).linearised(fibres), vec![0.0; model.history_len()]);
        let matrix = linear.mass(mass);
        let stiffness = &mut |vector: &[f64], product: &mut [f64]| {
            let outcome = linear.force(&Deformation::plain(vector), History::Keep(&history), Want::Stress, product);
            let out_of_range = |fault: Fault| format!("the stiffness is out of range: {}", fault.describe(model));
            outcome.map(drop).map_err(|fault| Error::input(out_of_range(fault)))
        };
        let inverse = matrix.inverse(supports.mask(model.unknowns()), model.dimension());
        let inverse_mass = &mut |force: &[f64], vector: &mut [f64]| {
            vector.fill(0.0);
            inverse.solve(force, vector);
            Ok(())
        };
        let steps = LANCZOS_STEPS.min(model.unknowns() - supports.eliminated().len());
        let estimate = Self::estimate(model, mass, viscosity).at_rest;
        let at_rest = match highest_eigenvalue(stiffness, inverse_mass, noise(model.unknowns(), 1).into(), steps)? {
            // With nothing free to vibrate, any step is stable; the elements' own is a natural one.
            0.0 => estimate,
            measured => measured,
        };
        Ok(Self { at_rest, excess: (at_rest / estimate).max(1.0), viscosity })
    }

    fn estimate(model: &Model, mass: Mass, viscosity: f64) -> Self {
        let stiffening =
            Cpu::new(model).stiffening(&vec![0.0; model.unknowns()], &vec![0.0; model.history_len()], mass);
        Self { at_rest: stiffening.largest, excess: 1.0, viscosity }
    }

    fn check(model: &Model, analysis: &Explicit, supports: &Constraints, timing: &FixedSteps) -> Result<()> {
        let (mass, viscosity) = (analysis.mass, analysis.damping.stiffness);
        let estimate = Self::estimate(model, mass, viscosity);
        if timing.dt <= estimate.limit(Stiffening::default(), PLAINLY_SAFE) {
            return Ok(());
        }
        let slack = Self::measure(model, mass, viscosity, supports, Fibres::Slack)?;
        let limit = slack.limit(Stiffening::default(), 1.0);
        if timing.dt <= limit || supports.eliminated().len() == model.unknowns() {
            return Ok(());
        }
        let safe = Self::measure(model, mass, viscosity, supports, Fibres::Taut)?.undeformed();
        let [dt, limit, safe] = [timing.dt, limit, safe].map(|step| format::significant(step, 4));
        let message = format!("a step of {dt} is unstable: the limit is {limit}, and {safe} is a stable step");
        let advice = "give only `duration` or only `steps` for a step that is kept stable, or use an implicit stage";
        Err(timing.dt_place.error(message).advise(advice))
    }

    /// The step to take when the body has stiffened so much.
    pub fn safe(&self, stiffening: Stiffening) -> f64 {
        self.limit(stiffening, SAFETY)
    }

    /// The same before it has deformed.
    pub fn undeformed(self) -> f64 {
        self.safe(Stiffening::default())
    }

    /// How far the body may stiffen before the safe step is below `dt`. It is ω² + 4ξω/Δt ≤ 4/Δt², in the units of ω².
    pub fn stiffening_limit(&self, dt: f64) -> StiffeningLimit {
        let damping = 2.0 * self.viscosity / dt;
        let room = (2.0 * SAFETY / dt).powi(2) - (1.0 + damping) * self.at_rest;
        StiffeningLimit { per_rise: 1.0, per_viscous_rise: damping * self.excess, room }
    }

    /// 2/ω, less for the damping ratio ξ of that mode, with the frequencies divided by `share`.
    fn limit(&self, stiffening: Stiffening, share: f64) -> f64 {
        let frequency = (self.at_rest + stiffening.rise).sqrt() / share;
        let damping = self.viscosity * (self.at_rest + self.excess * stiffening.viscous_rise);
        let xi = damping / (share * share) / (2.0 * frequency);
        2.0 / frequency / (xi.hypot(1.0) + xi)
    }
}
