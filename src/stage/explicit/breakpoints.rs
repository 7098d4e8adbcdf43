//! Where automatic steps must end, and how short they must be, to follow the supports and loads.
//!
//! Steps that end on the corners of a table give a pulse its exact impulse, however short it is. But each drop in
//! the step's length can amplify the shortest waves, the more the nearer the step is to its limit. So the many
//! corners of a long record are taken in shorter steps, or in even steps that are short enough to pass over them.

use super::stable_step::SAFETY;
use crate::model::{Conditions, Course};

/// The share of a signal's range by which it may stray from a straight line within a step.
const STRAY: f64 = 0.01;
/// The share of a signal's impulse that one step may lose.
const LOST_IMPULSE: f64 = 2e-3;
/// The natural logarithm of the most by which all the drops together may amplify a wave.
const AMPLIFICATION: f64 = 2.5;
/// A jump is taken in this share of a step. A much shorter one would turn the rounding of a position into a velocity.
const JUMP: f64 = 1.0 / 64.0;

#[derive(Debug, Clone, Default)]
pub struct Breakpoints {
    /// In order.
    stops: Vec<f64>,
    /// The longest step between the first stop and the last.
    cap: f64,
    /// A stop this close to a frame or to the present time is that time.
    slack: f64,
}

impl Breakpoints {
    /// `dt` is the step that the body allows.
    pub fn new(conditions: &Conditions, dt: f64) -> Self {
        let courses = conditions.dynamic_courses();
        let outline = |course: &Course| {
            let tolerance = (STRAY * course.range).min(LOST_IMPULSE * course.gross_impulse() / dt);
            (course.simplified(tolerance), tolerance)
        };
        let outlines = Vec::from_iter(courses.iter().map(outline));
        let corners =
            |step: f64| outlines.iter().flat_map(move |(vertices, tolerance)| sharp(vertices, *tolerance, step));
        let Some(ends) = corners(dt).map(|t| [t, t]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) else {
            return Self::default();
        };
        // An evenly sampled record is followed in even steps if every sample is a stop.
        let knots = courses.iter().flat_map(|course| &course.knots).map(|knot| knot[0]);
        let samples = Vec::from_iter(knots.filter(|t| (ends[0]..=ends[1]).contains(t)));

        let (mut best, mut cap) = ((f64::INFINITY, Self::default()), dt);
        while (ends[1] - ends[0]) / cap < best.0 && cap > 1e-9 * dt {
            for stops in [corners(cap).chain(ends).collect(), samples.clone()] {
                let breakpoints = Self::with_stops(stops, cap);
                if let Some(cost) = breakpoints.cost(dt).filter(|&cost| cost < best.0) {
                    best = (cost, breakpoints);
                }
            }
            cap *= if ends[0] < ends[1] { 0.8 } else { 0.0 };
        }
        best.1
    }

    fn with_stops(mut stops: Vec<f64>, cap: f64) -> Self {
        stops.sort_by(f64::total_cmp);
        stops.dedup_by(|later, earlier| *later - *earlier <= 1e-13 * *later);
        for i in 1..stops.len() {
            let gap = |i: usize| stops.get(i.wrapping_sub(1)).zip(stops.get(i)).map_or(cap, |(from, to)| to - from);
            let (least, middle) = (JUMP * cap.min(gap(i - 1)).min(gap(i + 1)), (stops[i - 1] + stops[i]) / 2.0);
            if gap(i) < least {
                stops[i - 1] = (middle - least / 2.0).max(0.0);
                stops[i] = middle + least / 2.0;
            }
        }
        let finest = stops.windows(2).map(|pair| pair[1] - pair[0]).fold(cap, f64::min);
        Self { stops, cap, slack: 0.01 * finest }
    }

    /// The steps between the stops, with two more for each batch that they end; None if they would amplify too much.
    fn cost(&self, dt: f64) -> Option<f64> {
        // Central differences conserve v² + ω² u² (1 − (ω Δt/2)²), in which only a shorter step gives a rise.
        let level = |step: f64| (1.0 - (SAFETY * step / dt).powi(2)).ln() / 2.0;
        let (mut cost, mut amplification, mut last) = (0.0, 0.0, level(dt));
        for gap in self.stops.windows(2).map(|pair| pair[1] - pair[0]) {
            let steps = (gap / self.cap).ceil();
            cost += steps + 2.0;
            // One very short step between longer ones changes next to nothing.
            let now = if gap <= 2.0 * JUMP * self.cap { last } else { level(gap / steps) };
            amplification += (now - std::mem::replace(&mut last, now)).max(0.0);
        }
        (amplification <= AMPLIFICATION).then_some(cost)
    }

    /// How many more steps they take than those of `dt` would.
    pub fn added_steps(&self, dt: f64) -> f64 {
        self.stops.windows(2).map(|pair| ((pair[1] - pair[0]) / self.cap).ceil() - (pair[1] - pair[0]) / dt).sum()
    }

    /// The longest step from `now`, if the body allows `dt`; and where to end, if the next frame is at `frame`.
    pub fn limit(&self, now: f64, dt: f64, frame: f64) -> (f64, f64) {
        let next = self.stops.partition_point(|&stop| stop <= now + self.slack);
        let dt = if (1..self.stops.len()).contains(&next) { dt.min(self.cap) } else { dt };
        (dt, self.stops.get(next).copied().filter(|&stop| stop < frame - self.slack).unwrap_or(frame))
    }
}

/// The times of the vertices that a step of this length cannot pass over.
fn sharp(vertices: &[[f64; 2]], tolerance: f64, step: f64) -> impl Iterator<Item = f64> {
    let slope = |from: [f64; 2], to: [f64; 2]| (to[1] - from[1]) / (to[0] - from[0]);
    let last = vertices.len() - 1;
    let is_sharp = move |&i: &usize| match i {
        0 => last > 1 && vertices[1][0] < step,
        _ => {
            let [before, here, after] = [vertices[i - 1], vertices[i], vertices[i + 1]];
            let is_crowded = here[0] - before[0] < step || (i + 1 < last && after[0] - here[0] < step);
            is_crowded || (slope(here, after) - slope(before, here)).abs() * step / 4.0 > 2.0 * tolerance
        }
    };
    (0..last).filter(is_sharp).map(|i| vertices[i][0])
}
