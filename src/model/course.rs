//! The course of a signal through a stage, as a polyline, from which steps can be fitted to it.

use crate::expr::Expr;

/// The polyline follows its signal to this share of the signal's range.
const ACCURACY: f64 = 1e-4;
const FIRST_SAMPLES: usize = 64;
const MOST_KNOTS: usize = 1 << 19;
/// The samples among which the sign changes of an expression's switches are sought.
const SWITCH_SAMPLES: usize = 1024;
/// The relative distance from a corner at which a signal is plainly on one side of it.
pub const SIDE: f64 = 1e-10;
/// A change within this share of the stage is a jump.
const INSTANT: f64 = 1e-9;

#[derive(Debug, Clone)]
pub struct Course {
    /// `[time, value]`, from the stage's start to its end.
    pub knots: Vec<[f64; 2]>,
    /// The largest value less the least.
    pub range: f64,
}

/// The times up to `duration` at which any of an expression's [`Expr::switches`] changes sign at a point.
pub fn switch_times(switches: &[Expr], [x, y, z]: [f64; 3], duration: f64) -> Vec<f64> {
    let mut times = Vec::new();
    for switch in switches {
        let is_positive = |t: f64| switch.evaluate(&[x, y, z, t]) > 0.0;
        let sample = |i: usize| duration * i as f64 / SWITCH_SAMPLES as f64;
        for (mut before, mut after) in (0..SWITCH_SAMPLES).map(|i| (sample(i), sample(i + 1))) {
            let was_positive = is_positive(before);
            if was_positive != is_positive(after) {
                for _ in 0..80 {
                    let middle = (before + after) / 2.0;
                    *(if is_positive(middle) == was_positive { &mut before } else { &mut after }) = middle;
                }
                times.push(after);
            }
        }
    }
    times
}

impl Course {
    /// Samples `signal` at the `landmarks`, and between them wherever it curves.
    pub fn trace(signal: impl Fn(f64) -> f64, landmarks: impl Iterator<Item = f64>, duration: f64) -> Self {
        // A value that is not finite is reported by the step that meets it.
        let knot = |t: f64| [t, Some(signal(t)).filter(|value| value.is_finite()).unwrap_or(0.0)];
        let even = (0..=FIRST_SAMPLES).map(|i| duration * i as f64 / FIRST_SAMPLES as f64);
        let mut times = Vec::from_iter(even.chain(landmarks.filter(|t| (0.0..duration).contains(t))));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let mut knots = Vec::from_iter(times.into_iter().map(knot));
        let mut open = Vec::from_iter(knots.windows(2).map(|pair| (pair[0], pair[1])));
        while !open.is_empty() && knots.len() + open.len() <= MOST_KNOTS {
            let tolerance = ACCURACY * range(&knots);
            for (from, to) in std::mem::take(&mut open) {
                // The second sample is off the grid, so that a harmonic signal cannot hide between them.
                let [middle, aside] = [0.5, 0.382].map(|share| knot(from[0] + share * (to[0] - from[0])));
                let is_curved =
                    |[t, value]: [f64; 2]| (value - chord(from, to, t)).abs() > tolerance + 1e-13 * value.abs();
                if to[0] - from[0] > 4.0 * SIDE * to[0].max(SIDE * duration) && (is_curved(middle) || is_curved(aside))
                {
                    knots.push(middle);
                    open.extend([(from, middle), (middle, to)]);
                }
            }
        }
        knots.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Self { range: range(&knots), knots }
    }

    pub fn value(&self, t: f64) -> f64 {
        let next = self.knots.partition_point(|knot| knot[0] <= t).clamp(1, self.knots.len() - 1);
        chord(self.knots[next - 1], self.knots[next], t)
    }

    /// The integral of the signal's magnitude.
    pub fn gross_impulse(&self) -> f64 {
        self.knots.windows(2).map(|pair| (pair[0][1].abs() + pair[1][1].abs()) / 2.0 * (pair[1][0] - pair[0][0])).sum()
    }

    /// Few knots, the two ends among them, whose polyline is within `tolerance` of this one.
    pub fn simplified(&self, tolerance: f64) -> Vec<[f64; 2]> {
        const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
        // The slopes from the last vertex that pass close enough to every knot since.
        let (mut vertices, mut slopes) = (vec![self.knots[0]], ANY);
        for pair in self.knots.windows(2) {
            let slope = |from: [f64; 2], shift: f64| (pair[1][1] + shift - from[1]) / (pair[1][0] - from[0]);
            if !(slopes[0]..=slopes[1]).contains(&slope(vertices[vertices.len() - 1], 0.0)) {
                vertices.push(pair[0]);
                slopes = ANY;
            }
            let from = vertices[vertices.len() - 1];
            slopes = [slopes[0].max(slope(from, -tolerance)), slopes[1].min(slope(from, tolerance))];
        }
        vertices.extend(self.knots.last());
        vertices
    }

    /// The times of the peaks and troughs from which the signal goes back by more than `prominence`.
    pub fn turning_points(&self, prominence: f64) -> Vec<f64> {
        let (mut times, mut direction, mut extreme) = (Vec::new(), 0.0, self.knots[0]);
        for &knot in &self.knots {
            let change = knot[1] - extreme[1];
            if change * direction > 0.0 {
                extreme = knot;
            } else if change.abs() > prominence {
                times.extend((direction != 0.0).then_some(extreme[0]));
                (direction, extreme) = (change.signum(), knot);
            }
        }
        times
    }

    /// The time from which the signal has its last value.
    pub fn settling_time(&self) -> f64 {
        let last = self.knots[self.knots.len() - 1][1];
        let unsettled = self.knots.iter().rposition(|knot| (knot[1] - last).abs() > 1e-9 * self.range);
        self.knots[unsettled.map_or(0, |knot| knot + 1)][0]
    }

    /// The times just before and after each jump.
    pub fn jumps(&self) -> impl Iterator<Item = f64> {
        let duration = self.knots[self.knots.len() - 1][0];
        let is_jump = move |pair: &&[[f64; 2]]| {
            Self::is_instant(pair[1][0] - pair[0][0], duration)
                && (pair[1][1] - pair[0][1]).abs() > ACCURACY * self.range
        };
        self.knots.windows(2).filter(is_jump).flat_map(|pair| [pair[0][0], pair[1][0]])
    }

    /// Whether an interval is too short to be divided, in a stage of this duration.
    pub fn is_instant(interval: f64, duration: f64) -> bool {
        interval <= INSTANT * duration
    }
}

fn chord(from: [f64; 2], to: [f64; 2], t: f64) -> f64 {
    from[1] + (to[1] - from[1]) * ((t - from[0]) / (to[0] - from[0]))
}

fn range(knots: &[[f64; 2]]) -> f64 {
    let values = || knots.iter().map(|knot| knot[1]);
    values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
}
