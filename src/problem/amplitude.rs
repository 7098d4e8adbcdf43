//! A piecewise-linear factor in time.

use std::path::Path;

use super::value::{Data, Value, number_text};
use super::{amplitude_file, settings};
use crate::error::{Located, Result};

/// A time this close past a knot, relatively, is the knot with the rounding of `step * dt`.
const KNOT_TOLERANCE: f64 = 1e-12;

/// Holds its first value before its first time, and its last after its last.
#[derive(Debug, Clone, PartialEq)]
pub struct Amplitude {
    /// At least one `[time, value]`, with times that increase.
    knots: Vec<[f64; 2]>,
}

impl Amplitude {
    pub fn value(&self, t: f64) -> f64 {
        let next = self.knots.partition_point(|&[time, _]| time <= t);
        let [time, value] = self.knots[next.saturating_sub(1)];
        value + self.slope_into(next) * (t - time)
    }

    /// The rate of change. At a knot it is the one that arrives there, except at the start, where nothing has.
    pub fn slope(&self, t: f64) -> f64 {
        let is_passed = |time: f64| if t > 0.0 { time < t * (1.0 - KNOT_TOLERANCE) } else { time <= t };
        self.slope_into(self.knots.partition_point(|&[time, _]| is_passed(time)))
    }

    fn slope_into(&self, knot: usize) -> f64 {
        if knot == 0 || knot == self.knots.len() { 0.0 } else { slope(self.knots[knot - 1], self.knots[knot]) }
    }

    pub(super) fn read(value: &Value, folder: &Path) -> Result<Self> {
        let knots = match &value.data {
            Data::Text(..) | Data::Table(_) => amplitude_file::read(value, folder)?,
            Data::List(_) => value.one_or_more(|knot| knot.located(read_knot))?,
            _ => return Err(value.must_be("a list of [time, value] pairs, or the path of a CSV file")),
        };
        knots.windows(2).try_for_each(|pair| check_segment(&pair[0], &pair[1]))?;
        let knots: Vec<[f64; 2]> = knots.into_iter().map(|knot| knot.value).collect();
        value.means(settings::list_text(knots.iter().map(|knot| format!("[{}]", knot.map(number_text).join(", ")))));
        Ok(Self { knots })
    }
}

fn slope(from: [f64; 2], to: [f64; 2]) -> f64 {
    (to[1] - from[1]) / (to[0] - from[0])
}

fn read_knot(knot: &Value) -> Result<[f64; 2]> {
    match knot.items() {
        Ok([time, value]) => Ok([time.number()?, value.number()?]),
        _ => Err(knot.must_be("made of [time, value] pairs")),
    }
}

fn check_segment(from: &[f64; 2], to: &Located<[f64; 2]>) -> Result<()> {
    if to[0] <= from[0] {
        let (earlier, later) = (number_text(from[0]), number_text(to[0]));
        let error = to.place.error(format!("the times of an amplitude must increase, but {later} follows {earlier}"));
        return Err(error.advise("time comes first in each pair; write a jump as a short ramp"));
    }
    if !(to[0] - from[0]).is_finite() || !slope(*from, to.value).is_finite() {
        return Err(to.place.error("the amplitude's slope up to this point is not finite"));
    }
    Ok(())
}
