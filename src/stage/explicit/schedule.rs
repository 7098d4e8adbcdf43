//! Lays out the steps of a batch, with their rows, estimates and frame.
//!
//! Automatic steps are laid out one interval at a time, so they are the same wherever the batches end.

use super::{Breakpoints, Run};
use crate::backend::Step;
use crate::model::Conditions;
use crate::problem::{Explicit, Mass, Timing};

/// About how many rows a stage writes unless told.
const DEFAULT_ROWS: u64 = 2000;

pub struct Schedule<'a> {
    analysis: &'a Explicit,
    breakpoints: Breakpoints,
    /// The most steps in a batch.
    longest: u64,
}

/// Steps to take in one go.
#[derive(Default)]
pub struct Steps {
    pub steps: Vec<Step>,
    /// Whether each of them has a row of the history.
    pub rows: Vec<bool>,
    /// After how many of them the safe step is estimated. Automatic steps end on an estimate.
    pub estimates: Vec<usize>,
    /// Whether the last one is the time of a frame, or the stage's end.
    pub ends_on_frame: bool,
}

impl<'a> Schedule<'a> {
    pub fn new(run: &Run, analysis: &'a Explicit, conditions: &Conditions) -> Self {
        let find_breakpoints = || run.setup.automatic_dt(run.index).map(|dt| Breakpoints::new(conditions, dt));
        let breakpoints = run.setup.breakpoints[run.index].clone().or_else(find_breakpoints).unwrap_or_default();
        Self { analysis, breakpoints, longest: longest_batch(run, analysis) }
    }

    /// How much of the stage is done after `done` steps, at the time `now`.
    pub fn share(&self, done: u64, now: f64) -> f64 {
        match self.analysis.timing {
            Timing::Fixed(ref timing) => done as f64 / timing.steps as f64,
            Timing::AutomaticSteps(steps) => done as f64 / steps as f64,
            Timing::AutomaticDuration(duration) => now / duration,
        }
    }

    /// The batch that follows those. It has whole intervals, and more than one only within `uninspected` steps.
    pub fn next_batch(&self, run: &Run, done: u64, now: f64, uninspected: Option<u64>) -> Option<Steps> {
        let most = self.longest.min(uninspected.unwrap_or(u64::MAX));
        let mut batch = self.next_interval(run, done, now, most)?;
        while !batch.estimates.is_empty() && !batch.ends_on_frame {
            let (count, now) = (batch.steps.len(), batch.steps.last()?.time);
            let has_room = |next: &Steps| (count + next.steps.len()) as u64 <= most;
            let is_in_stretch = |_: &Steps| (count as u64) < run.progress.step_control.steps_left();
            let next = self.next_interval(run, done + count as u64, now, most);
            let Some(next) = next.filter(has_room).filter(is_in_stretch) else { break };
            batch.steps.extend(next.steps);
            batch.rows.extend(next.rows);
            batch.estimates.push(batch.steps.len());
            batch.ends_on_frame = next.ends_on_frame;
        }
        Some(batch)
    }

    /// The automatic steps up to the next estimate, or up to `most` fixed ones.
    fn next_interval(&self, run: &Run, done: u64, now: f64, most: u64) -> Option<Steps> {
        let (control, record_every) = (&run.progress.step_control, self.analysis.record_every);
        let every = |steps: u64| record_every.unwrap_or(((steps + DEFAULT_ROWS / 2) / DEFAULT_ROWS).max(1));
        let interval = control.interval.min(self.longest);
        let mut batch = match self.analysis.timing {
            Timing::Fixed(ref timing) if done < timing.steps => {
                // A batch that ends on a row needs no reading of its own.
                let every = every(timing.steps);
                let length = if every < most { most / every * every } else { most };
                let step = |number: u64| (timing.length(number, now), timing.time(number));
                counted(run, done, (done + 1).next_multiple_of(length), timing.steps, every, step)
            }
            Timing::AutomaticSteps(steps) if done < steps => {
                let (dt, stop) = self.breakpoints.limit(now, control.dt, f64::INFINITY);
                let needed = ((stop - now) / dt).ceil();
                let dt = if stop.is_finite() { (stop - now) / needed } else { dt };
                let step = |number: u64| (dt, now + (number - done) as f64 * dt);
                counted(run, done, done + interval.min(needed as u64), steps, every(steps), step)
            }
            Timing::AutomaticDuration(duration) if now < duration => self.timed(run, done, now, duration, interval),
            _ => return None,
        };
        batch.steps.last_mut()?.is_read = true;
        if !matches!(self.analysis.timing, Timing::Fixed(_)) {
            batch.estimates.push(batch.steps.len());
        }
        Some(batch)
    }

    /// Up to `most` of the equal steps that land exactly on the next stop, the next frame, or the end.
    fn timed(&self, run: &Run, done: u64, now: f64, duration: f64, most: u64) -> Steps {
        let (frames, every) = (run.stage.frames.max(1), self.analysis.record_every);
        let frame_time = |frame: u64| if frame >= frames { duration } else { duration * frame as f64 / frames as f64 };
        let frame =
            ((now / duration * frames as f64) as u64..).map(frame_time).find(|&time| time > now).unwrap_or(duration);
        let (longest, target) = self.breakpoints.limit(now, run.progress.step_control.dt, frame);
        let needed = ((target - now) / longest).ceil().max(1.0);
        let (dt, count) = ((target - now) / needed, most.min(needed as u64));
        let time = |step: u64| if step as f64 == needed { target } else { now + step as f64 * dt };

        // By default the rows are spread evenly in time, since the number of steps is not known.
        let slot = |step: u64| (time(step) / duration * DEFAULT_ROWS as f64) as u64;
        let is_row = |step: u64| {
            time(step) == duration
                || every.map_or(slot(step) > slot(step - 1), |every| (done + step).is_multiple_of(every))
        };
        let rows: Vec<bool> = (1..=count).map(is_row).collect();
        let steps = (1..).zip(&rows).map(|(step, &is_read)| Step { dt, time: time(step), is_read }).collect();
        Steps { steps, rows, estimates: Vec::new(), ends_on_frame: time(count) == frame }
    }
}

/// Long enough that stopping costs little, and short enough that progress shows and Ctrl-C acts in about a second.
fn longest_batch(run: &Run, analysis: &Explicit) -> u64 {
    let points = run.setup.model.point_count();
    let is_slow = run.backend.is_slow() || analysis.mass == Mass::Consistent;
    if is_slow { ((1 << 21) / points as u64).clamp(2, 256) } else { ((1 << 27) / points as u64).clamp(32, 1024) }
}

/// The steps after `done`, up to `until` or the next frame, in a stage of `total` steps. `step` gives the length and
/// the end of each.
fn counted(run: &Run, done: u64, until: u64, total: u64, every: u64, step: impl Fn(u64) -> (f64, f64)) -> Steps {
    let frame = run.next_frame_step(done, total);
    let numbers = done + 1..=until.min(frame);
    let rows: Vec<bool> = numbers.clone().map(|number| number % every == 0 || number == total).collect();
    let steps = numbers.map(step).zip(&rows).map(|((dt, time), &is_read)| Step { dt, time, is_read }).collect();
    Steps { steps, rows, estimates: Vec::new(), ends_on_frame: frame <= until }
}
