//! Explicit stages: hands a backend batches of steps.
//!
//! Where a batch ends depends on the step and the state alone, never on the clock, so that a resumed run does the
//! same arithmetic as an unbroken one.

mod breakpoints;
mod control;
mod impact;
mod rollback;
mod schedule;
mod stable_step;
#[cfg(test)]
mod tests;

pub use breakpoints::Breakpoints;
pub use control::StepControl;
pub use stable_step::StableStep;

use super::{Run, StageProgress};
use crate::backend::{Batch, Meanwhile, Plan, Reading, Stepper, Taken};
use crate::error::Result;
use crate::model::{Conditions, State};
use crate::problem::Explicit;
use impact::Impact;
use rollback::Rollback;
use schedule::{Schedule, Steps};

/// An explicit stage in progress.
struct Stepping<'r, 'a> {
    run: &'r mut Run<'a>,
    plan: Plan<'r>,
    schedule: Schedule<'r>,
    /// There if the step is automatic.
    stable_step: Option<StableStep>,
    impact: Option<Impact>,
    /// Whether the host's state is a frame that is yet to be written. That is done while the next batch runs.
    has_unwritten_frame: bool,
}

pub(super) fn run(run: &mut Run, analysis: &Explicit, conditions: &Conditions, state: &mut State) -> Result<()> {
    let setup = run.setup;
    let plan =
        Plan { model: &setup.model, conditions, probes: &setup.probes, mass: analysis.mass, damping: analysis.damping };
    let (schedule, stable_step) = (Schedule::new(run, analysis, conditions), setup.stable_steps[run.index]);
    let impact = stable_step.filter(|_| !conditions.constraints.walls().is_empty()).map(|_| Impact::new(&setup.model));
    let mut stepping = Stepping { run, plan, schedule, stable_step, impact, has_unwritten_frame: false };
    let outcome = stepping.run_to_end(state);
    let written = stepping.flush_frame(state);
    outcome.and(written)
}

impl Stepping<'_, '_> {
    fn run_to_end(&mut self, state: &mut State) -> Result<()> {
        let (backend, plan, is_new) = (self.run.backend, self.plan, !self.run.progress.current().is_open);
        if is_new {
            plan.conditions.constraints.impose(0.0, state)?;
        }
        let (mut stepper, mut rollback) = (backend.stepper(plan, state)?, Rollback::default());
        if is_new {
            self.open(&mut *stepper)?;
        }
        loop {
            let &mut StageProgress { steps: done, time: now, .. } = self.run.progress.current();
            if self.stable_step.is_some() {
                rollback.mark(&mut *stepper)?;
            }
            // Where the host has the state anyway, the diagnosis can look at it after every estimate.
            let is_on_host = rollback.host_copy().is_some();
            let uninspected = self.run.longest_uninspected_batch(done).map(|steps| if is_on_host { 1 } else { steps });
            let Some(batch) = self.schedule.next_batch(self.run, done, now, uninspected) else { break };
            let (taken, outcome) = self.take(&mut *stepper, &batch)?;
            let rewound = self.review(&batch, &taken, outcome.is_err());
            let cut = taken.is_cut_short.then(|| batch.estimates[taken.estimates.len() - 1]);
            let kept = &batch.steps[..rewound.or(cut).unwrap_or(batch.steps.len())];
            let is_on_frame = batch.ends_on_frame && kept.len() == batch.steps.len();
            self.record(&batch, kept.len(), &taken.readings)?;
            if rewound.is_none() {
                outcome?;
                self.control(&mut *stepper, taken.is_cut_short, is_on_frame)?;
            } else {
                match rollback.host_copy() {
                    Some(copy) => {
                        drop(stepper);
                        stepper = copy.restore(backend, plan, state)?;
                    }
                    None => stepper.restore()?,
                }
                if kept.is_empty() {
                    continue;
                }
                stepper.advance(now, kept, &mut Vec::new())?;
            }
            rollback.extend(now, kept);
            self.close(&mut *stepper, is_on_frame && self.run.stage.frames > 0)?;
        }
        stepper.state().map(drop)
    }

    fn open(&mut self, stepper: &mut dyn Stepper) -> Result<()> {
        if self.run.open(&stepper.start()?)? {
            stepper.state()?;
            self.has_unwritten_frame = true;
        }
        if let Some(stable_step) = self.stable_step {
            self.run.progress.step_control = StepControl::new(stable_step.safe(stepper.stiffening()?));
        }
        Ok(())
    }

    /// The inner error is that of a step, which a rollback may cure.
    fn take(&mut self, stepper: &mut dyn Stepper, batch: &Steps) -> Result<(Taken, Result<()>)> {
        let &mut StageProgress { steps: done, time: now, .. } = self.run.progress.current();
        let least_safe = self.run.progress.step_control.least_safe();
        let order = Batch {
            now,
            steps: &batch.steps,
            estimates: &batch.estimates,
            limit: self.stable_step.map(|step| step.stiffening_limit(least_safe)).unwrap_or_default(),
            is_state_wanted: batch.ends_on_frame || self.run.expects_diagnosis(done + batch.steps.len() as u64),
        };
        let (mut taken, has_frame) = (Taken::default(), self.has_unwritten_frame);
        let mut is_written = !has_frame;
        let mut write = |state: &State| self.flush_frame(state).map(|()| is_written = true);
        let outcome = stepper.take(order, has_frame.then_some::<Meanwhile>(&mut write), &mut taken);
        match outcome {
            Err(error) if !is_written || (error.is_resumable() && self.stable_step.is_some()) => Err(error),
            outcome => Ok((taken, outcome)),
        }
    }

    /// Gives the control the batch's estimates. If the stage must go back, to before a rejected interval or to a peak
    /// that the diagnosis wants to see, returns how many of the steps are kept.
    fn review(&mut self, batch: &Steps, taken: &Taken, has_failed: bool) -> Option<usize> {
        let peak = self.missed_peak(batch, taken);
        let (stable_step, control) = (self.stable_step?, &mut self.run.progress.step_control);
        let (mut start, mut unread) = (0, &taken.readings[..]);
        let estimates = taken.estimates.iter().map(|&stiffening| Some(stable_step.safe(stiffening)));
        for (&end, safe) in batch.estimates.iter().zip(estimates.chain(has_failed.then_some(None))) {
            let steps = &batch.steps[start..end];
            let count = steps.iter().filter(|step| step.is_read).count();
            let readings = unread.split_off(..count).unwrap_or_default();
            if control.rejects(steps, safe, readings) {
                return Some(start);
            }
            control.record(safe?, steps.len() as u64, readings, self.impact.as_ref());
            if peak == Some(end) {
                return peak;
            }
            start = end;
        }
        None
    }

    /// After how many steps an estimate found the most stored energy, if the diagnosis would miss that.
    fn missed_peak(&mut self, batch: &Steps, taken: &Taken) -> Option<usize> {
        let read = (1..).zip(&batch.steps).filter(|(_, step)| step.is_read).map(|(count, _)| count);
        let stored = read.zip(taken.readings.iter().map(|reading| reading.energies.stored));
        let at_estimates = stored.filter(|(count, _)| batch.estimates.binary_search(count).is_ok());
        let ((count, peak), (_, last)) =
            (at_estimates.clone().max_by(|a, b| a.1.total_cmp(&b.1))?, at_estimates.last()?);
        let step = self.run.progress.current().steps + count as u64;
        self.run.would_miss_peak(step, peak, last).then_some(count)
    }

    /// Records the readings of the batch's first `count` steps, as far as there are any.
    fn record(&mut self, batch: &Steps, count: usize, readings: &[Reading]) -> Result<()> {
        let (done, steps) = (self.run.progress.current().steps, batch.steps[..count].iter().zip(&batch.rows));
        let read = (done + 1..).zip(steps).filter(|(_, (step, _))| step.is_read);
        for ((number, (step, &is_row)), reading) in read.zip(readings) {
            self.run.arrive(number, step.time, reading)?;
            if is_row {
                self.run.write_row(reading)?;
            }
        }
        Ok(())
    }

    /// Revises an automatic step if its stretch has ended.
    fn control(&mut self, stepper: &mut dyn Stepper, is_cut_short: bool, is_on_frame: bool) -> Result<()> {
        let (time, control) = (self.run.progress.current().time, &mut self.run.progress.step_control);
        if self.stable_step.is_none() {
            return Ok(());
        }
        if control.has_collapsed() {
            return Err(control.collapse(time, self.plan.model.flattest_element(&stepper.state()?.displacement)));
        }
        if is_cut_short || is_on_frame || control.steps_left() == 0 {
            control.revise(is_cut_short);
        }
        Ok(())
    }

    /// What follows a batch: its frame, the diagnosis and a checkpoint.
    fn close(&mut self, stepper: &mut dyn Stepper, has_frame: bool) -> Result<()> {
        if has_frame {
            stepper.state()?;
            self.has_unwritten_frame = true;
        }
        self.run.diagnose(has_frame, || stepper.state())?;
        let &mut StageProgress { steps, time, .. } = self.run.progress.current();
        if self.run.pause(self.schedule.share(steps, time)) {
            let state = stepper.state()?;
            self.flush_frame(state)?;
            self.run.save(state)?;
        }
        Ok(())
    }

    fn flush_frame(&mut self, state: &State) -> Result<()> {
        if std::mem::take(&mut self.has_unwritten_frame) { self.run.write_frame(state) } else { Ok(()) }
    }
}
