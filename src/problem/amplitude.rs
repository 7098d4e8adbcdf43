//! A factor in time, given by a table.

use std::path::Path;

use super::table::Table;
use super::value::{Data, Value, number_text};
use super::{amplitude_file, settings, spline};
use crate::error::{Located, Result};

/// A time within this relative distance after a knot counts as the knot, to allow for the rounding of `step * dt`.
const KNOT_TOLERANCE: f64 = 1e-12;

/// A spline that leaves the range of its table by this share of it is worth a warning.
const NOTABLE_OVERSHOOT: f64 = 0.25;
/// A table with fewer gentle corners than this is taken to be piecewise linear on purpose, and not a sampled curve.
const MIN_SAMPLES: usize = 16;

/// Holds its first value before its first time, and its last after its last.
#[derive(Debug, Clone, PartialEq)]
pub struct Amplitude {
    /// At least one `[time, value]`, with times that increase.
    knots: Vec<[f64; 2]>,
    /// The second derivative at each knot. Empty if the table is linear.
    curvatures: Vec<f64>,
    /// Whether `interpolation` was left out.
    is_default: bool,
}

impl Amplitude {
    pub fn knots(&self) -> &[[f64; 2]] {
        &self.knots
    }

    /// The value and its first two derivatives, which at a knot are taken from the left, but at t = 0 from the right.
    pub fn at(&self, t: f64) -> [f64; 3] {
        let is_passed = |time: f64| if t > 0.0 { time < t * (1.0 - KNOT_TOLERANCE) } else { time <= t };
        let [value, ..] = self.on_interval(self.knots.partition_point(|&[time, _]| time <= t), t);
        let [_, slope, curvature] = self.on_interval(self.knots.partition_point(|&[time, _]| is_passed(time)), t);
        [value, slope, curvature]
    }

    /// As [`Self::at`], on the interval that ends at knot `next`.
    fn on_interval(&self, next: usize, t: f64) -> [f64; 3] {
        let from = self.knots[next.saturating_sub(1)];
        if next == 0 || next == self.knots.len() {
            return [from[1], 0.0, 0.0];
        }
        let (width, since) = (self.knots[next][0] - from[0], t - from[0]);
        let [first, last] = [next - 1, next].map(|knot| self.curvatures.get(knot).copied().unwrap_or(0.0));
        let (slope, jerk) =
            (slope(from, self.knots[next]) - width * (2.0 * first + last) / 6.0, (last - first) / width);
        [
            from[1] + since * (slope + since * (first / 2.0 + since * jerk / 6.0)),
            slope + since * (first + since * jerk / 2.0),
            first + since * jerk,
        ]
    }

    /// A time and a value at which a spline swings far beyond all the points of its table.
    pub fn overshoot(&self) -> Option<[f64; 2]> {
        let values = || self.knots.iter().map(|knot| knot[1]);
        let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        let excess = |knot: &[f64; 2]| (knot[1] - most).max(least - knot[1]);
        let middles = self.knots.windows(2).map(|pair| (pair[0][0] + pair[1][0]) / 2.0).map(|t| [t, self.at(t)[0]]);
        let worst = middles.max_by(|a, b| excess(a).total_cmp(&excess(b)));
        worst.filter(|knot| excess(knot) > NOTABLE_OVERSHOOT * (most - least))
    }

    /// The median time between the points up to `duration`, if they look like samples of a smooth curve and
    /// `interpolation` was left out.
    pub fn sampling_interval(&self, duration: f64) -> Option<f64> {
        let knots = &self.knots[..self.knots.partition_point(|knot| knot[0] <= duration)];
        let steepest = knots.windows(2).map(|pair| slope(pair[0], pair[1]).abs()).fold(0.0, f64::max);
        let is_gentle = |three: &&[[f64; 2]]| {
            (1e-4..0.5).contains(&((slope(three[1], three[2]) - slope(three[0], three[1])).abs() / steepest))
        };
        let mut intervals = Vec::from_iter(knots.windows(3).filter(is_gentle).map(|three| three[1][0] - three[0][0]));
        intervals.sort_by(f64::total_cmp);
        (self.is_default && intervals.len() >= MIN_SAMPLES).then(|| intervals[intervals.len() / 2])
    }

    /// The `amplitude` of a support or load, with its `interpolation`.
    pub(super) fn of(table: Table, folder: &Path) -> Result<Option<Self>> {
        let amplitude = table.optional("amplitude", |value| Self::read(value, folder))?;
        let Some(interpolation) = table.get("interpolation") else { return Ok(amplitude) };
        let Some(Self { knots, .. }) = amplitude else {
            return Err(interpolation.error("`interpolation` is that of an `amplitude`, and there is none here"));
        };
        let is_cubic = interpolation.choice(&[("linear", false), ("cubic", true)])?;
        let curvatures = if is_cubic { spline::curvatures(&knots) } else { Vec::new() };
        if !curvatures.iter().all(|curvature| curvature.is_finite()) {
            return Err(interpolation.error("the curvature of a spline through this amplitude is not finite"));
        }
        Ok(Some(Self { knots, curvatures, is_default: false }))
    }

    pub(super) fn read(value: &Value, folder: &Path) -> Result<Self> {
        let knots = match &value.data {
            Data::Text(..) | Data::Table(_) => amplitude_file::read(value, folder)?,
            Data::List(_) => value.one_or_more(|knot| knot.located(read_knot))?,
            _ => return Err(value.must_be("a list of [time, value] pairs, or the path of a CSV file")),
        };
        knots.windows(2).try_for_each(|pair| check_segment(&pair[0], &pair[1]))?;
        let knots: Vec<[f64; 2]> = knots.into_iter().map(|knot| knot.value).collect();
        let pairs = knots.iter().map(|knot| format!("[{}]", knot.map(number_text).join(", ")));
        value.set_canonical(settings::list_text(pairs));
        Ok(Self { knots, curvatures: Vec::new(), is_default: true })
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
