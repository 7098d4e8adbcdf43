//! The automatic step, and how often the safe step is estimated.

use serde::{Deserialize, Serialize};

use super::stable_step::SAFETY;
use crate::backend::{Reading, Step};
use crate::error::Error;
use crate::format;
use crate::model::{ElementBlock, Model};

/// The change of the safe step between two estimates that is aimed at: a fraction of its margin.
const TOLERATED_CHANGE: f64 = 0.02;
const LONGEST_INTERVAL: u64 = 50;
/// On a wall, another part of the body may strike at any time.
const LONGEST_INTERVAL_IN_CONTACT: u64 = 16;
/// The share of its length by which an element may be crushed before an impact is noticed.
const UNNOTICED_CRUSH: f64 = 0.2;
/// A step that followed every small change of the safe one would pump energy into the shortest waves. So it is kept
/// until the safe one is the first of these shares of it, and then drops to the second share of the safe one.
const HYSTERESIS: f64 = 0.99;
const ROOM: f64 = 0.96;
/// It grows only to what has been safe for this many steps.
const STEPS_BEFORE_GROWTH: u64 = 100;
/// A step that has shrunk by this factor will never reach the end.
const COLLAPSE: f64 = 1e-4;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct StepControl {
    pub dt: f64,
    /// The steps until the next estimate.
    pub interval: u64,
    first_dt: f64,
    /// The safe step at the last estimate, and its least value in the steps for which `dt` has been held.
    #[serde(default)]
    safe: f64,
    #[serde(default)]
    least: f64,
    #[serde(default)]
    held: u64,
}

/// What it takes to estimate how fast an impact on a wall could crush an element.
pub struct Impact {
    mass: f64,
    slowest_sound: f64,
}

impl Impact {
    pub fn new(model: &Model) -> Self {
        let speeds = model.blocks.iter().map(ElementBlock::sound_speed);
        Self { mass: model.lumped_mass().iter().sum(), slowest_sound: speeds.fold(f64::INFINITY, f64::min) }
    }

    fn longest_interval(&self, reading: &Reading) -> u64 {
        if reading.ledger.impulses.iter().any(|&impulse| impulse != 0.0) {
            return LONGEST_INTERVAL_IN_CONTACT;
        }
        // Sound crosses an element in about one step.
        let speed = (2.0 * reading.totals.kinetic / self.mass).sqrt();
        ((UNNOTICED_CRUSH * self.slowest_sound / speed) as u64).clamp(1, LONGEST_INTERVAL)
    }
}

impl StepControl {
    pub fn new(dt: f64) -> Self {
        Self { dt, interval: 1, first_dt: dt, safe: dt, least: dt, held: 0 }
    }

    /// Whether `steps` are to be taken again, with more estimates between them, because their margin is used up. `safe` is
    /// the step found after them, or None if they failed.
    pub fn rejects(&mut self, steps: &[Step], safe: Option<f64>) -> bool {
        let rejects = steps.len() > 1 && !safe.is_some_and(|safe| safe >= SAFETY * steps[0].dt);
        if rejects {
            self.interval = (steps.len() as u64).div_ceil(4);
        }
        rejects
    }

    pub fn has_collapsed(&self, dt: f64) -> bool {
        dt.is_nan() || dt < COLLAPSE * self.first_dt
    }

    /// `flattest` is an element's number, and the least share of its volume that a point of it has left.
    pub fn collapse(&self, dt: f64, time: f64, (element, volume): (u64, f64)) -> Error {
        let [first, now, time, volume] = [self.first_dt, dt, time, volume].map(|value| format::significant(value, 4));
        Error::solve(format!(
            "the stable step has fallen from {first} to {now} at t = {time}: the body has stiffened without bound, or is \
             being crushed and about to turn inside out; element {element} is the flattest, with {volume} of its volume"
        ))
        .advise("look at the last frame, and apply the load more gently or improve the mesh there")
    }

    /// Takes the `safe` step that was found `steps` after the last.
    pub fn update(&mut self, safe: f64, steps: u64, reading: &Reading, impact: Option<&Impact>) {
        let change_per_step = (safe / self.safe - 1.0).abs() / steps as f64;
        let longest = impact.map_or(LONGEST_INTERVAL, |impact| impact.longest_interval(reading));
        self.interval = ((TOLERATED_CHANGE / change_per_step) as u64).clamp(1, longest.min(2 * self.interval));
        (self.safe, self.least, self.held) = (safe, self.least.min(safe), self.held + steps);
        if safe < HYSTERESIS * self.dt {
            (self.dt, self.least, self.held) = (ROOM * safe, safe, 0);
        } else if self.held >= STEPS_BEFORE_GROWTH {
            if ROOM * self.least > self.dt / ROOM {
                self.dt = ROOM * self.least;
            }
            (self.least, self.held) = (safe, 0);
        }
    }
}
