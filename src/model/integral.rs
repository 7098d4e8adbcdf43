//! The first and second integral in time of a prescribed velocity or acceleration.
//!
//! They are functions of the time alone, so neither the steps nor a resume changes them.

use super::Course;

/// Gauss' rule of five points on [0, 1].
const RULE: [(f64, f64); 5] = [
    (0.046_910_077_030_668_004, 0.118_463_442_528_094_54),
    (0.230_765_344_947_158_45, 0.239_314_335_249_683_23),
    (0.5, 64.0 / 225.0),
    (0.769_234_655_052_841_6, 0.239_314_335_249_683_23),
    (0.953_089_922_969_332, 0.118_463_442_528_094_54),
];

/// Both integrals at the knots of a course, between which the signal is smooth and all but straight.
#[derive(Debug, Clone)]
pub struct Integral(Vec<(f64, [f64; 2])>);

impl Integral {
    pub fn new(course: &Course, signal: impl Fn(f64) -> f64) -> Self {
        let tabulate = |last: &mut (f64, [f64; 2]), knot: &[f64; 2]| {
            *last = (knot[0], advance(*last, knot[0], &signal));
            Some(*last)
        };
        Self([(0.0, [0.0; 2])].into_iter().chain(course.knots[1..].iter().scan((0.0, [0.0; 2]), tabulate)).collect())
    }

    pub fn at(&self, t: f64, signal: impl Fn(f64) -> f64) -> [f64; 2] {
        match self.0[self.0.partition_point(|(time, _)| *time <= t).saturating_sub(1)] {
            (time, integrals) if time == t => integrals,
            last => advance(last, t, &signal),
        }
    }
}

fn advance((from, [once, twice]): (f64, [f64; 2]), to: f64, signal: &impl Fn(f64) -> f64) -> [f64; 2] {
    let width = to - from;
    let (mut mean, mut moment) = (0.0, 0.0);
    for (share, weight) in RULE {
        let value = weight * signal(from + share * width);
        mean += value;
        moment += (1.0 - share) * value;
    }
    [once + width * mean, twice + width * (once + width * moment)]
}
