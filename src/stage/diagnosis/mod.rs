//! Checks the solution for signs that the model is outside its range of validity, and writes the warnings.
//!
//! Inspecting a state costs from a few explicit steps to a hundred, and on a GPU a copy of the state. So inspections
//! are rare. They are scheduled by step count and energy, never by the clock, so that a resumed run repeats them.

mod damping;
mod locking;
mod prestress;
mod rounding;
mod small_strain;

use serde::{Deserialize, Serialize};

use super::{Run, Setup};
use crate::backend::{Precision, Reading};
use crate::error::{Located, Result};
use crate::linear::Mode;
use crate::model::{Model, State};
use crate::problem::Analysis;
use damping::ViscousLoss;
use locking::Locking;
use rounding::Rounding;
pub use rounding::obstacle_warnings;
use small_strain::Extremes;

/// A check is due when the step count, or an energy, has grown by these factors since its last inspection.
const RANGE_GROWTH: Growth = Growth { steps: 1.0625, energy: 1.2 };
const LOCKING_GROWTH: Growth = Growth { steps: 4.0, energy: 8.0 };
const DAMPING_GROWTH: Growth = Growth { steps: f64::INFINITY, energy: 1.25 };
/// A batch is taken again up to a peak of the stored energy that is this many times any that was or will be inspected.
const MISSED_PEAK: f64 = 2.0;

/// Explicit inspections are at least one step apart for every this many Gauss points, clamped to `LEAST_STEPS`, since
/// a finer mesh takes more steps for the same motion.
const POINTS_PER_STEP: usize = 1024;
const LEAST_STEPS: [u64; 2] = [8, 256];
/// The locking check costs about this many times as much as the small-strain check.
const LOCKING_COST: u64 = 8;

/// Stored in checkpoints, so its fields and theirs cannot be renamed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagnosis {
    latest: LastReading,
    /// The plastic work from before the stage.
    earlier_work: f64,
    range: Check<Extremes>,
    locking: Check<Locking>,
    /// Of stiffness damping in plastic flow.
    braking: Check<ViscousLoss>,
    /// Of explicit steps in f32.
    rounding: Check<Rounding>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct LastReading {
    step: u64,
    time: f64,
    stored: f64,
    kinetic: f64,
    /// Within the stage.
    plastic_work: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Check<F> {
    /// Within the stage.
    findings: F,
    /// The step of the last inspection, and the highest energy at any so far.
    step: u64,
    energy: f64,
    /// Each warning is given once in a run.
    has_warned: bool,
}

struct Growth {
    steps: f64,
    energy: f64,
}

/// Which checks are to inspect the state.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Due {
    range: bool,
    locking: bool,
    braking: bool,
    rounding: bool,
}

impl<F: Default> Check<F> {
    fn restart(&mut self) {
        *self = Self { has_warned: self.has_warned, ..Self::default() };
    }

    /// `least` is the fewest steps between inspections.
    fn is_due(&self, step: u64, energy: f64, least: u64, growth: &Growth) -> bool {
        step >= self.step + least
            && (step as f64 >= growth.steps * self.step as f64 || energy > growth.energy * self.energy)
    }

    fn record(&mut self, step: u64, energy: f64) -> &mut F {
        (self.step, self.energy) = (step, self.energy.max(energy));
        &mut self.findings
    }

    fn warning(&mut self, describe: impl FnOnce(&F) -> Option<String>) -> Option<String> {
        let warning = if self.has_warned { None } else { describe(&self.findings) };
        self.has_warned |= warning.is_some();
        warning
    }
}

impl Diagnosis {
    pub fn open(&mut self, reading: &Reading) {
        (self.latest, self.earlier_work) = (LastReading::default(), reading.energies.dissipated);
        self.range.restart();
        self.locking.restart();
        self.braking.restart();
        self.rounding.restart();
        self.rounding.findings.open(reading);
    }

    pub fn record(&mut self, step: u64, time: f64, reading: &Reading) {
        let (stored, kinetic) = (reading.energies.stored, reading.totals.kinetic);
        let plastic_work = reading.energies.dissipated - self.earlier_work;
        self.latest = LastReading { step, time, stored, kinetic, plastic_work };
        self.rounding.findings.record(reading);
    }
}

impl Run<'_> {
    /// Inspects the state after the last step, if a check is due. Only then is `state` called.
    pub(super) fn diagnose<'s>(&mut self, is_frame: bool, state: impl FnOnce() -> Result<&'s State>) -> Result<()> {
        let due = self.due(self.progress.diagnosis.latest, is_frame);
        if due == Due::default() { Ok(()) } else { state().map(|state| self.inspect(due, state)) }
    }

    /// Whether a check will be due after this many steps, even if no energy grows.
    pub(super) fn expects_diagnosis(&self, step: u64) -> bool {
        self.due(LastReading { step, ..self.progress.diagnosis.latest }, false) != Due::default()
    }

    /// Whether a `peak` of the stored energy at this step is worth going back to from the `last` of its batch.
    pub(super) fn would_miss_peak(&self, step: u64, peak: f64, last: f64) -> bool {
        let Diagnosis { latest, range, .. } = &self.progress.diagnosis;
        peak > MISSED_PEAK * range.energy.max(last)
            && self.due(LastReading { step, stored: peak, ..*latest }, false).range
    }

    /// The checks that apply to the stage, have not warned, and have not inspected the state of this reading.
    fn pending(&self, latest: LastReading) -> Due {
        let (model, Diagnosis { range, locking, braking, rounding, .. }) =
            (&self.setup.model, &self.progress.diagnosis);
        Due {
            range: !range.has_warned && range.step < latest.step && small_strain::applies(model),
            locking: !locking.has_warned && locking.step < latest.step && locking::applies(model),
            braking: !braking.has_warned && latest.plastic_work > braking.energy && damping::applies(model, self.stage),
            rounding: !rounding.has_warned && rounding.step < latest.step && self.state_precision() == Precision::F32,
        }
    }

    /// Only explicit steps leave the state in the backend's precision.
    fn state_precision(&self) -> Precision {
        let is_explicit = matches!(self.stage.analysis, Analysis::Explicit(_));
        if is_explicit { self.backend.identity().precision } else { Precision::F64 }
    }

    fn due(&self, latest: LastReading, is_frame: bool) -> Due {
        let LastReading { step, stored, plastic_work, .. } = latest;
        let Diagnosis { range, locking, braking, rounding, .. } = &self.progress.diagnosis;
        let pending = self.pending(latest);
        let is_explicit = matches!(self.stage.analysis, Analysis::Explicit(_));
        let [least, costly] =
            if is_explicit { [1, LOCKING_COST].map(|cost| cost * self.least_steps()) } else { [1; 2] };
        Due {
            range: pending.range && (is_frame || !is_explicit || range.is_due(step, stored, least, &RANGE_GROWTH)),
            locking: pending.locking && locking.is_due(step, stored, costly, &LOCKING_GROWTH),
            braking: pending.braking && braking.is_due(step, plastic_work, least, &DAMPING_GROWTH),
            // At the same steps as locking, so that a device sends one state for both.
            rounding: pending.rounding && rounding.is_due(step, stored, costly, &LOCKING_GROWTH),
        }
    }

    /// Inspects a state within a static or implicit step, such as at the peak of an amplitude table.
    pub(super) fn diagnose_within_step(&mut self, time: f64, stored: f64, kinetic: f64, state: &State) {
        let (model, Diagnosis { latest, range, locking, .. }) = (&self.setup.model, &mut self.progress.diagnosis);
        *latest = LastReading { time, stored, kinetic, ..*latest };
        let range = !range.has_warned && small_strain::applies(model);
        let locking = !locking.has_warned && stored > LOCKING_GROWTH.energy * locking.energy && locking::applies(model);
        self.inspect(Due { range, locking, ..Due::default() }, state);
    }

    /// The longest batch of explicit steps after `done`, so that a brief rotation or plastic flow is not missed.
    pub(super) fn longest_uninspected_batch(&self, done: u64) -> Option<u64> {
        let applies = small_strain::applies(&self.setup.model) || damping::applies(&self.setup.model, self.stage);
        applies.then(|| (done / 8).max(self.least_steps()).next_power_of_two())
    }

    fn least_steps(&self) -> u64 {
        ((self.setup.model.point_count() / POINTS_PER_STEP) as u64).clamp(LEAST_STEPS[0], LEAST_STEPS[1])
    }

    fn inspect(&mut self, due: Due, state: &State) {
        let (model, precision, diagnosis) = (&self.setup.model, self.state_precision(), &mut self.progress.diagnosis);
        let latest @ LastReading { step, stored, plastic_work, .. } = diagnosis.latest;
        if due.range {
            diagnosis.range.record(step, stored).add(model, &state.displacement, &latest);
        }
        if due.locking {
            diagnosis.locking.record(step, stored).add(model, &state.displacement, precision);
        }
        if due.braking {
            let work = plastic_work - diagnosis.braking.energy;
            diagnosis.braking.record(step, plastic_work).add(model, self.stage, state, work);
        }
        if due.rounding {
            let rounding = diagnosis.rounding.record(step, stored);
            rounding.add(model, &state.displacement, &latest);
            rounding.check_energy(model, self.backend.host(), state, &latest);
        }
    }

    /// Gives a stage's warnings, unless it stopped early and can be resumed.
    pub(super) fn conclude(&mut self, outcome: &Result<()>, state: &State) {
        let (setup, stage) = (self.setup, self.stage);
        match outcome {
            Ok(()) => self.inspect(self.pending(self.progress.diagnosis.latest), state),
            Err(error) if error.is_resumable() => return,
            Err(_) => {}
        }
        let Diagnosis { range, locking, braking, rounding, .. } = &mut self.progress.diagnosis;
        let warnings = [
            range.warning(|found| found.warning(setup, stage)),
            locking.warning(|found| found.warning(setup, &format!("stage `{}`", stage.name))),
            braking.warning(|found| found.warning(stage)),
            rounding.warning(|found| found.warning(setup, stage)),
        ];
        warnings.into_iter().flatten().for_each(|warning| self.observer.warn(warning));
    }

    /// Warns of locking and ignored prestress in the modes about `state`. Eigenvalues below `zero` are rigid-body.
    pub(super) fn diagnose_modes(&mut self, state: &State, modes: &[Mode], zero: f64) {
        let (setup, stage) = (self.setup, self.stage);
        let of_locking = (1..).zip(modes).filter(|_| locking::applies(&setup.model)).find_map(|(number, mode)| {
            let found = Locking::of_mode(&setup.model, &state.displacement, mode, zero);
            found.warning(setup, &format!("mode {number} of stage `{}`", stage.name))
        });
        let warnings = [prestress::warning(setup, stage, state, modes, zero), of_locking];
        warnings.into_iter().flatten().for_each(|warning| self.observer.warn(warning));
    }
}

/// The blocks that have a small-strain law.
fn small_strain_blocks(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.blocks.len()).filter(|&block| model.blocks[block].material.law.is_small_strain())
}

/// Where a block's material is named, and its name.
fn law_of(setup: &Setup, block: usize) -> &Located<&'static str> {
    &setup.problem.materials[setup.model.blocks[block].listed].model
}
