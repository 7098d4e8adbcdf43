//! A curve of any length, decimated as it grows to a bounded number of points that look the same.

use std::collections::HashSet;

use crate::output::canvas::Point;

/// Lifts the pen between two strokes.
const GAP: Point = [f64::NAN; 2];

/// Larger values count as infinite, so that differences between values stay finite.
const LARGEST: f64 = 1e300;

const FINEST_GRID: f64 = 400.0;

/// The points that remain are always points of the data, and include its extremes in x and y.
#[derive(Debug, Clone)]
pub struct Curve {
    points: Vec<Point>,
    limit: usize,
}

impl Curve {
    /// An empty curve that will be drawn with at most `limit` points.
    pub fn new(limit: usize) -> Self {
        Self { points: Vec::new(), limit: limit.max(32) }
    }

    /// Skips a point that is not finite.
    #[inline]
    pub fn push(&mut self, point: Point) {
        if point.iter().all(|value| value.abs() < LARGEST) {
            self.points.push(point);
            if self.points.len() >= 4 * self.limit {
                self.points = thinned(&self.points, self.limit);
            }
        }
    }

    pub fn is_zero(&self) -> bool {
        self.points.iter().all(|point| point[1] == 0.0)
    }

    /// The stretches to draw without lifting the pen.
    pub fn strokes(&self) -> Vec<Vec<Point>> {
        strokes(&thinned(&self.points, self.limit)).map(<[Point]>::to_vec).collect()
    }
}

fn strokes(points: &[Point]) -> impl Iterator<Item = &[Point]> {
    points.split(|point| point[0].is_nan()).filter(|stroke| !stroke.is_empty())
}

/// The least and the greatest value along one axis.
pub fn extent<'a>(points: impl IntoIterator<Item = &'a Point>, axis: usize) -> [f64; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    points.into_iter().fold(empty, |[low, high], point| [low.min(point[axis]), high.max(point[axis])])
}

fn thinned(points: &[Point], limit: usize) -> Vec<Point> {
    if points.len() <= limit {
        points.to_vec()
    } else if points.is_sorted_by(|a, b| a[0] <= b[0]) {
        envelope(points, limit / 2 - 2)
    } else {
        let bounds = [extent(points, 0), extent(points, 1)];
        let mut grids = std::iter::successors(Some(FINEST_GRID), |cells| Some(0.75 * cells));
        // This ends: on a grid of one cell, nothing but the extremes is left.
        grids.find_map(|cells| distinct_segments(points, bounds, cells, limit)).unwrap_or_default()
    }
}

/// Min-max decimation of a function of x: both ends, and the extremes in each of up to `columns` strips.
fn envelope(points: &[Point], columns: usize) -> Vec<Point> {
    let (first, last) = (points[0], points[points.len() - 1]);
    // With a power of two, each strip of a later pass is made of whole strips of this one.
    let width = ((last[0] - first[0]) / columns as f64).max(f64::MIN_POSITIVE).log2().ceil().exp2();
    let strip = |point: &Point| ((point[0] - first[0]) / width) as usize;
    let mut kept = vec![first];
    for points in points.chunk_by(|a, b| strip(a) == strip(b)) {
        let (mut lowest, mut highest) = (0, 0);
        for (i, point) in points.iter().enumerate() {
            lowest = if point[1] < points[lowest][1] { i } else { lowest };
            highest = if point[1] >= points[highest][1] { i } else { highest };
        }
        kept.extend([points[lowest.min(highest)], points[lowest.max(highest)]]);
    }
    kept.push(last);
    kept.dedup();
    kept
}

/// For a curve that turns back: one segment for each pair of grid cells that it joins, unless they exceed `limit`.
/// Joining every so-many points instead would draw chords across a loop where the curve never went.
fn distinct_segments(points: &[Point], bounds: [[f64; 2]; 2], cells: f64, limit: usize) -> Option<Vec<Point>> {
    let cell = |point: Point| {
        let [x, y] = [0, 1].map(|i| ((point[i] - bounds[i][0]) / (bounds[i][1] - bounds[i][0]) * cells) as u32);
        x << 16 | y
    };
    let mut extremes_due = vec![(0, bounds[0][0]), (0, bounds[0][1]), (1, bounds[1][0]), (1, bounds[1][1])];
    let mut joined = HashSet::new();
    let mut kept = Vec::new();
    let end = points.last().copied();
    for stroke in strokes(points) {
        let mut from = stroke[0];
        for (i, &to) in stroke.iter().enumerate() {
            let due = extremes_due.len();
            extremes_due.retain(|&(axis, value)| to[axis] != value);
            let is_needed = extremes_due.len() < due;
            let (a, b) = (cell(from), cell(to));
            if a == b && !is_needed && i + 1 < stroke.len() {
                continue;
            }
            if joined.insert((a.min(b), a.max(b))) || is_needed {
                extend(&mut kept, from, to);
            }
            from = to;
        }
        if kept.len() + 2 > limit {
            return None;
        }
    }
    // The curve goes on from its last point.
    if kept.last() != end.as_ref() {
        kept.extend([GAP].into_iter().chain(end));
    }
    Some(kept)
}

fn extend(points: &mut Vec<Point>, from: Point, to: Point) {
    if points.last() != Some(&from) {
        points.extend([GAP, from]);
    }
    points.push(to);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn thin(points: &[Point], limit: usize) -> Vec<Vec<Point>> {
        let mut curve = Curve::new(limit);
        points.iter().for_each(|&point| curve.push(point));
        let strokes = curve.strokes();
        assert!(strokes.concat().len() <= limit);
        for axis in 0..2 {
            assert_eq!(extent(&strokes.concat(), axis), extent(points, axis));
        }
        strokes
    }

    #[test]
    fn every_lone_spike_survives() {
        let signal = |i: usize| if i % 9973 == 500 { 2.0 } else { (0.3 * i as f64).sin() };
        let points: Vec<_> = (0..100_000).map(|i| [1e-7 * i as f64, signal(i)]).collect();
        assert_eq!(thin(&points, 200).concat().iter().filter(|point| point[1] == 2.0).count(), 10);
    }

    #[test]
    fn a_loop_stays_closed_and_hollow() {
        let points: Vec<_> = (0..50_000).map(|i| (0.05 * i as f64).sin_cos().into()).collect();
        let strokes = thin(&points, 1000);
        let segments: Vec<_> = strokes.iter().flat_map(|stroke| stroke.windows(2)).collect();
        let middles: Vec<Point> = segments.iter().map(|ends| [0, 1].map(|i| 0.5 * (ends[0][i] + ends[1][i]))).collect();
        assert!(middles.iter().all(|[x, y]| x.hypot(*y) > 0.99));
        assert!(points[..126].iter().all(|[x, y]| middles.iter().any(|[a, b]| (x - a).hypot(y - b) < 0.05)));
    }

    #[test]
    fn noise_and_constants_keep_to_the_limit() {
        let mut random = fastrand::Rng::with_seed(1);
        thin(&Vec::from_iter((0..3000).map(|_| [random.f64(), random.f64()])), 32);
        thin(&Vec::from_iter((0..3000).map(|_| [random.f64(), 1.0])), 32);
        thin(&[[1.0, 1.0]; 3000], 32);
    }
}
