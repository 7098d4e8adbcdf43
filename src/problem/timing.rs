//! A stage's `duration`, `dt` and `steps`, any two of which give the third.

use super::table::Table;
use super::value::{Value, number_text};
use crate::error::{Place, Result};

/// The most steps in one stage.
pub const MAX_STEPS: u64 = 10_000_000_000;

/// The relative tolerance within which `dt` divides `duration`, and leaves no short last step.
const DIVISION_TOLERANCE: f64 = 1e-9;

/// The steps of an explicit stage.
#[derive(Debug, Clone)]
pub enum Timing {
    Fixed(FixedSteps),
    /// Steps at the stable size, for this long.
    AutomaticDuration(f64),
    /// This many steps at the stable size.
    AutomaticSteps(u64),
}

/// Steps of `dt`, but for the last, which is shorter if `dt` does not divide `duration`.
#[derive(Debug, Clone)]
pub struct FixedSteps {
    pub dt: f64,
    pub steps: u64,
    pub duration: f64,
    /// Where `dt` is given, or else the `steps` that imply it.
    pub dt_place: Place,
}

impl Timing {
    pub(super) fn read(table: Table) -> Result<Self> {
        match read_keys(table)? {
            (Some(duration), None, None) => Ok(Self::AutomaticDuration(duration)),
            (None, None, Some(steps)) => Ok(Self::AutomaticSteps(steps)),
            (None, _, None) => Err(table.error("an explicit stage needs `duration` or `steps`")),
            (duration, dt, steps) => FixedSteps::resolve(table, duration, dt, steps).map(Self::Fixed),
        }
    }
}

impl FixedSteps {
    /// The time after `step` steps.
    pub fn time(&self, step: u64) -> f64 {
        if step >= self.steps { self.duration } else { step as f64 * self.dt }
    }

    /// The length of the step that ends at `time(step)`: exactly `dt`, unless it is a short last one, or `now` is
    /// part of the way through it, as when a stage that ended on a short step is made longer.
    pub fn length(&self, step: u64, now: f64) -> f64 {
        if now > self.time(step - 1) * (1.0 + DIVISION_TOLERANCE) {
            return self.time(step) - now;
        }
        if step < self.steps || whole_steps(self.duration, self.dt).is_some() {
            return self.dt;
        }
        self.duration - self.time(self.steps - 1)
    }

    /// Whether `now` falls short of the end of `step`.
    pub fn is_within(&self, step: u64, now: f64) -> bool {
        now * (1.0 + DIVISION_TOLERANCE) < self.time(step)
    }

    pub(super) fn read(table: Table) -> Result<Self> {
        let (duration, dt, steps) = read_keys(table)?;
        Self::resolve(table, duration, dt, steps)
    }

    /// As [`Self::read`], but `duration` and then `steps` are 1 where too little is given.
    pub(super) fn read_static(table: Table) -> Result<Self> {
        match read_keys(table)? {
            (duration, None, steps) => Self::resolve(table, duration.or(Some(1.0)), None, steps.or(Some(1))),
            (None, dt, None) => Self::resolve(table, Some(1.0), dt, None),
            (duration, dt, steps) => Self::resolve(table, duration, dt, steps),
        }
    }

    fn resolve(table: Table, duration: Option<f64>, dt: Option<f64>, steps: Option<u64>) -> Result<Self> {
        let dt_place = table.get("dt").or(table.get("steps")).map_or(table.place(), |value| value.place.clone());
        let (duration, dt, steps) = match (duration, dt, steps) {
            (Some(duration), Some(dt), _) => (duration, dt, count_steps(duration, dt, steps, &dt_place)?),
            (Some(duration), None, Some(steps)) => (duration, duration / steps as f64, steps),
            (None, Some(dt), Some(steps)) => (dt * steps as f64, dt, steps),
            _ => return Err(table.error("this stage needs two of `duration`, `dt` and `steps`")),
        };
        // The schemes divide by the square of the step.
        if !(dt * dt).is_normal() {
            return Err(dt_place.error(format!("a step of {} is beyond the range of 64-bit numbers", number_text(dt))));
        }
        Ok(Self { dt, steps, duration, dt_place })
    }
}

fn read_keys(table: Table) -> Result<(Option<f64>, Option<f64>, Option<u64>)> {
    let steps = table.optional("steps", |steps| steps.whole(1..=MAX_STEPS))?;
    Ok((table.optional("duration", Value::positive)?, table.optional("dt", Value::positive)?, steps))
}

fn whole_steps(duration: f64, dt: f64) -> Option<f64> {
    let ratio = duration / dt;
    ((ratio - ratio.round()).abs() < DIVISION_TOLERANCE * ratio).then_some(ratio.round())
}

fn count_steps(duration: f64, dt: f64, given: Option<u64>, place: &Place) -> Result<u64> {
    let steps = whole_steps(duration, dt).unwrap_or((duration / dt).ceil().max(1.0));
    let [duration, dt, count] = [duration, dt, steps].map(number_text);
    let fact = format!("`duration` = {duration} and `dt` = {dt} make {count} steps");
    match given {
        _ if steps > MAX_STEPS as f64 => Err(place.error(format!("{fact}, more than the limit of {MAX_STEPS}"))),
        Some(given) if given != steps as u64 => {
            Err(place.error(format!("{fact}, but `steps` = {given}")).advise("give only two of the three"))
        }
        _ => Ok(steps as u64),
    }
}
