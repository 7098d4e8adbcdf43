//! The automatic step, and how often the safe step is estimated.
//!
//! Both are held for a stretch of steps, so that a device can take it alone. A stretch ends after its length, on a
//! frame, or at the first estimate that asks for a shorter step.

use serde::{Deserialize, Serialize};

use super::impact::{Impact, touches};
use super::stable_step::SAFETY;
use crate::backend::{Reading, Step};
use crate::error::Error;
use crate::format;

/// The change of the safe step between two estimates that is aimed at: a quarter of its margin.
const TOLERATED_CHANGE: f64 = 0.025;
const LONGEST_INTERVAL: u64 = 50;
/// The steps in a stretch double from the first number to the second.
const STRETCH: [u64; 2] = [16, 1024];
/// A step that followed every small change of the safe one would pump energy into the shortest waves. So it is kept
/// until the safe one is the first of these shares of it, and then drops to the second share of the safe one.
const HYSTERESIS: f64 = 0.99;
const ROOM: f64 = 0.96;
/// While the safe step keeps falling it drops further, to at least this share. The fall may be a vibration's, so it is
/// trusted to go on for only the second share of what it has been.
const MOST_ROOM: f64 = 0.7;
const TRUSTED_FALL: f64 = 0.1;
/// How many more steps it is worth to spare a drop, which makes a device wait for the host.
const STEPS_PER_DROP: f64 = 25.0;
/// It grows only to what has been safe for this many steps.
const STEPS_BEFORE_GROWTH: u64 = 100;
/// A step that has shrunk by this factor will never reach the end.
const COLLAPSE: f64 = 1e-4;

/// Stored in checkpoints, so its fields and theirs cannot be renamed.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StepControl {
    pub dt: f64,
    /// The steps between estimates.
    pub interval: u64,
    first_dt: f64,
    /// The safe step at the last estimate, and its least value in the last `held` steps.
    safe: f64,
    least: f64,
    held: u64,
    /// Its least value in the [`STEPS_BEFORE_GROWTH`] before those; 0 if `dt` has dropped since.
    least_before: f64,
    stretch: Stretch,
    /// The drops since `dt` last grew.
    fall: Option<Fall>,
    /// The longest interval in which the body may now strike a wall.
    impact_interval: Option<u64>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Stretch {
    length: u64,
    done: u64,
    /// The sum of the safe step's relative changes, and the last one for each of its steps.
    change: f64,
    last_rate: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Fall {
    /// The safe step at the first drop and at the last, and the steps since that.
    first: f64,
    last: f64,
    steps: u64,
}

impl Stretch {
    fn new(length: u64) -> Self {
        Self { length, ..Self::default() }
    }
}

impl Fall {
    /// For each step since the last drop.
    fn rate(&self, safe: f64) -> f64 {
        (self.last / safe).ln().max(0.0) / self.steps as f64
    }

    /// The share of the `safe` step to take.
    fn room(&self, safe: f64) -> f64 {
        // A drop by the share r costs r/2 of the steps, and lasts r/rate of them. This r makes the two costs least.
        let drop = (2.0 * STEPS_PER_DROP * self.rate(safe)).sqrt().min(TRUSTED_FALL * (self.first / safe).ln());
        (1.0 - drop).clamp(MOST_ROOM, ROOM)
    }
}

impl StepControl {
    pub fn new(dt: f64) -> Self {
        let stretch = Stretch::new(STRETCH[0]);
        Self { dt, interval: 1, first_dt: dt, safe: dt, least: dt, stretch, ..Self::default() }
    }

    pub fn steps_left(&self) -> u64 {
        self.stretch.length.saturating_sub(self.stretch.done)
    }

    /// A safe step below this ends the stretch.
    pub fn least_safe(&self) -> f64 {
        HYSTERESIS * self.dt
    }

    /// Whether the `steps` of an interval are to be taken again, with more estimates between them: they failed, used up
    /// their margin, or met a wall at a speed that was gained within the stretch. `safe` is the step found after them.
    pub fn rejects(&mut self, steps: &[Step], safe: Option<f64>, readings: &[Reading]) -> bool {
        let count = steps.len() as u64;
        let interval = match safe {
            Some(safe) if safe >= SAFETY * steps[0].dt => self.impact_interval.filter(|_| touches(readings)),
            _ => Some(count.div_ceil(4)),
        };
        let Some(interval) = interval.filter(|&interval| interval < count) else { return false };
        (self.interval, self.stretch) = (interval, Stretch::new(count));
        true
    }

    /// Takes the `safe` step that was found after an interval of `steps`.
    pub fn record(&mut self, safe: f64, steps: u64, readings: &[Reading], impact: Option<&Impact>) {
        let change = (safe / self.safe - 1.0).abs().min(1.0);
        let Stretch { length, done, change: so_far, .. } = self.stretch;
        self.stretch =
            Stretch { length, done: done + steps, change: so_far + change, last_rate: change / steps as f64 };
        self.impact_interval = impact.map(|impact| impact.longest_interval(readings));
        self.fall.iter_mut().for_each(|fall| fall.steps += steps);
        (self.safe, self.least, self.held) = (safe, self.least.min(safe), self.held + steps);
        if self.held >= STEPS_BEFORE_GROWTH {
            (self.least_before, self.least, self.held) = (self.least, safe, 0);
        }
    }

    /// Begins the next stretch. The last `is_cut_short` if its safe step fell below [`Self::least_safe`].
    pub fn revise(&mut self, is_cut_short: bool) {
        let Stretch { length, done, change, last_rate } = self.stretch;
        let rate = (change / done as f64).max(if is_cut_short { last_rate } else { 0.0 });
        let longest = self.impact_interval.unwrap_or(LONGEST_INTERVAL).min(done.max(2 * self.interval));
        // Rounded up, or the jitter of the shortest waves would hold it at 1.
        self.interval = ((TOLERATED_CHANGE / rate).ceil() as u64).clamp(1, longest);

        let (room, fall_rate) = self.fall.map_or((ROOM, 0.0), |fall| (fall.room(self.safe), fall.rate(self.safe)));
        let proven = room * self.least.min(self.least_before);
        let length = if is_cut_short {
            (self.dt, self.least_before, self.least, self.held) = (room * self.safe, 0.0, self.safe, 0);
            let first = self.fall.map_or(self.safe, |fall| fall.first);
            self.fall = Some(Fall { first, last: self.safe, steps: 0 });
            2 * length
        } else if proven > self.dt / ROOM {
            (self.dt, self.fall) = (proven, None);
            STEPS_BEFORE_GROWTH
        } else {
            length.max(2 * done)
        };
        // A device spends time on the steps after a cut too, and the step cannot grow within a stretch. So one ends
        // not long after the safe step could have changed by as much as a drop.
        let (may_grow, rate) = (room * self.safe > self.dt / ROOM, if fall_rate > 0.0 { fall_rate } else { rate });
        let calm = if may_grow { 0 } else { (2.0 * (1.0 - HYSTERESIS * room) / rate) as u64 };
        let length = length.min(calm.max(STEPS_BEFORE_GROWTH - self.held));
        self.stretch = Stretch::new(length.clamp(STRETCH[0], STRETCH[1]));
    }

    pub fn has_collapsed(&self) -> bool {
        self.safe.is_nan() || self.safe < COLLAPSE * self.first_dt
    }

    /// `flattest` is an element's number, and the least share of its volume that a point of it has left.
    pub fn collapse(&self, time: f64, (element, volume): (u64, f64)) -> Error {
        let [first, now, time, volume] =
            [self.first_dt, self.safe, time, volume].map(|value| format::significant(value, 4));
        Error::solve(format!(
            "the stable step has fallen from {first} to {now} at t = {time}: the body has stiffened without bound, or is \
             being crushed and about to turn inside out; element {element} is the flattest, with {volume} of its volume"
        ))
        .advise("look at the last frame, and apply the load more gently or improve the mesh there")
    }
}
