//! Explicit stages: hands a backend batches of steps.
//!
//! Where a batch ends depends on the step and the state alone, never on the clock, so that a resumed run does the
//! same arithmetic as an unbroken one.

mod breakpoints;
mod control;
mod rollback;
mod stable_step;

pub use breakpoints::Breakpoints;
pub use control::StepControl;
pub use stable_step::StableStep;

use super::Run;
use crate::backend::{Plan, Step};
use crate::error::Result;
use crate::model::{Conditions, State};
use crate::problem::{Explicit, Mass, Timing};
use control::Impact;
use rollback::Rollback;

/// About how many rows a stage writes unless told.
const DEFAULT_ROWS: u64 = 2000;

/// Steps to take in one go.
struct Batch {
    steps: Vec<Step>,
    /// Whether each of them has a row of the history.
    rows: Vec<bool>,
    ends_on_frame: bool,
    /// How much of the stage is done after it.
    share: f64,
}

pub(super) fn run(run: &mut Run, analysis: &Explicit, conditions: &Conditions, state: &mut State) -> Result<()> {
    let (setup, backend, is_new) = (run.setup, run.backend, !run.progress.current().is_open);
    let plan =
        Plan { model: &setup.model, conditions, probes: &setup.probes, mass: analysis.mass, damping: analysis.damping };
    let stable_step = setup.stable_steps[run.index];
    let impact = stable_step.filter(|_| !conditions.constraints.walls().is_empty()).map(|_| Impact::new(&setup.model));
    if is_new {
        conditions.constraints.impose(0.0, state)?;
    }
    let mut stepper = backend.stepper(plan, state)?;
    if is_new && run.open(&stepper.start()?)? {
        run.write_frame(stepper.state()?)?;
    }
    if let Some(stable_step) = stable_step.filter(|_| is_new) {
        run.progress.step_control = StepControl::new(stable_step.safe(stepper.stiffening()?));
    }

    let (longest, mut readings) = (longest_batch(run, analysis), Vec::new());
    let find_breakpoints = || setup.automatic_dt(run.index).map(|dt| Breakpoints::new(conditions, dt));
    let breakpoints = setup.breakpoints[run.index].clone().or_else(find_breakpoints).unwrap_or_default();
    let mut rollback = stable_step.map(|_| stepper.state().map(Rollback::new)).transpose()?;
    while let Some(batch) = next_batch(run, analysis, longest, &breakpoints) {
        let (done, now) = (run.progress.current().steps, run.progress.current().time);
        readings.clear();
        let outcome = stepper.advance(now, &batch.steps, &mut readings);
        let mut safe = None;
        if let (Some(stable_step), Some(rollback)) = (stable_step, &mut rollback) {
            match &outcome {
                Ok(()) => safe = Some(stable_step.safe(stepper.stiffening()?)),
                Err(error) if error.is_resumable() => return outcome,
                Err(_) => {}
            }
            if run.progress.step_control.rejects(&batch.steps, safe) {
                drop(stepper);
                stepper = rollback.restore(backend, plan, state)?;
                continue;
            }
        }
        let read = (done + 1..).zip(batch.steps.iter().zip(&batch.rows)).filter(|(_, (step, _))| step.is_read);
        for ((number, (step, &is_row)), reading) in read.zip(&readings) {
            run.arrive(number, step.time, reading)?;
            if is_row {
                run.write_row(reading)?;
            }
        }
        outcome?;
        if let (Some(dt), Some(reading), Some(rollback)) = (safe, readings.last(), &mut rollback) {
            if run.progress.step_control.has_collapsed(dt) {
                let (time, displacement) = (run.progress.current().time, &stepper.state()?.displacement);
                return Err(run.progress.step_control.collapse(dt, time, setup.model.flattest_element(displacement)));
            }
            run.progress.step_control.update(dt, batch.steps.len() as u64, reading, impact.as_ref());
            rollback.extend(now, batch.steps, &mut *stepper)?;
        }
        if batch.ends_on_frame {
            run.write_frame(stepper.state()?)?;
        }
        run.diagnose(batch.ends_on_frame, || stepper.state())?;
        if run.pause(batch.share) {
            run.save(stepper.state()?)?;
        }
    }
    stepper.state().map(drop)
}

/// Long enough that stopping costs little, and short enough that progress shows and Ctrl-C acts in about a second.
fn longest_batch(run: &Run, analysis: &Explicit) -> u64 {
    let points = run.setup.model.point_count();
    let is_slow = run.backend.is_slow() || analysis.mass == Mass::Consistent;
    if is_slow { ((1 << 21) / points as u64).clamp(2, 256) } else { ((1 << 27) / points as u64).clamp(32, 1024) }
}

fn next_batch(run: &mut Run, analysis: &Explicit, longest: u64, breakpoints: &Breakpoints) -> Option<Batch> {
    let (done, now, control) = (run.progress.current().steps, run.progress.current().time, run.progress.step_control);
    let every = |steps: u64| analysis.record_every.unwrap_or(((steps + DEFAULT_ROWS / 2) / DEFAULT_ROWS).max(1));
    let mut batch = match analysis.timing {
        Timing::Fixed(ref timing) if done < timing.steps => {
            // A batch that ends on a row needs no reading of its own.
            let (every, longest) = (every(timing.steps), longest.min(run.longest_uninspected_batch(done)));
            let length = if every < longest { longest / every * every } else { longest };
            let step = |number: u64| (timing.length(number, now), timing.time(number));
            counted_batch(run, done, (done + 1).next_multiple_of(length), timing.steps, every, step)
        }
        Timing::AutomaticSteps(steps) if done < steps => {
            let (dt, stop) = breakpoints.limit(now, control.dt, f64::INFINITY);
            let needed = ((stop - now) / dt).ceil();
            let dt = if stop.is_finite() { (stop - now) / needed } else { dt };
            let step = |number: u64| (dt, now + (number - done) as f64 * dt);
            counted_batch(run, done, done + control.interval.min(longest).min(needed as u64), steps, every(steps), step)
        }
        Timing::AutomaticDuration(duration) if now < duration => {
            timed_batch(run, breakpoints, duration, control.interval.min(longest), analysis.record_every)
        }
        _ => return None,
    };
    batch.steps.last_mut()?.is_read = true;
    batch.ends_on_frame &= run.stage.frames > 0;
    Some(batch)
}

/// The steps after `done`, up to `until` or the next frame, in a stage of `total` steps. `step` gives the length and
/// the end of each.
fn counted_batch(run: &Run, done: u64, until: u64, total: u64, every: u64, step: impl Fn(u64) -> (f64, f64)) -> Batch {
    let frame = run.next_frame_step(done, total);
    let numbers = done + 1..=until.min(frame);
    let rows: Vec<bool> = numbers.clone().map(|number| number % every == 0 || number == total).collect();
    let steps = numbers.map(step).zip(&rows).map(|((dt, time), &is_read)| Step { dt, time, is_read }).collect();
    Batch { steps, rows, ends_on_frame: frame <= until, share: until.min(frame) as f64 / total as f64 }
}

/// Up to `most` of the equal steps that land exactly on the next stop, the next frame, or the end.
fn timed_batch(run: &mut Run, breakpoints: &Breakpoints, duration: f64, most: u64, every: Option<u64>) -> Batch {
    let (done, now, frames) = (run.progress.current().steps, run.progress.current().time, run.stage.frames.max(1));
    let frame_time = |frame: u64| if frame >= frames { duration } else { duration * frame as f64 / frames as f64 };
    let frame =
        ((now / duration * frames as f64) as u64..).map(frame_time).find(|&time| time > now).unwrap_or(duration);
    let (longest, target) = breakpoints.limit(now, run.progress.step_control.dt, frame);
    let needed = ((target - now) / longest).ceil().max(1.0);
    let (dt, count) = ((target - now) / needed, most.min(needed as u64));
    let time = |step: u64| if step as f64 == needed { target } else { now + step as f64 * dt };

    // By default the rows are spread evenly in time, since the number of steps is not known.
    let slot = |step: u64| (time(step) / duration * DEFAULT_ROWS as f64) as u64;
    let is_row = |step: u64| {
        time(step) == duration || every.map_or(slot(step) > slot(step - 1), |every| (done + step).is_multiple_of(every))
    };
    let rows: Vec<bool> = (1..=count).map(is_row).collect();
    let steps = (1..).zip(&rows).map(|(step, &is_read)| Step { dt, time: time(step), is_read }).collect();
    Batch { steps, rows, ends_on_frame: time(count) == frame, share: time(count) / duration }
}
