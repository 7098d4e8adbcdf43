//! Validation against the reference, the comparison of mass matrices, and benchmarks.

pub mod benchmark;
pub mod mass_comparison;
mod pairing;
mod round_off;
pub mod timing;
pub mod validation;

use serde::Serialize;

/// Repeated measurements, in seconds.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Timed {
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

impl Timed {
    /// There must be at least one.
    fn of(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let last = samples.len() - 1;
        Self { median: (samples[last / 2] + samples[last.div_ceil(2)]) / 2.0, min: samples[0], max: samples[last] }
    }

    fn per(self, count: f64) -> Self {
        Self { median: self.median / count, min: self.min / count, max: self.max / count }
    }
}

/// The largest difference within the pairs, over the largest value. It is infinite if any value is not a number.
pub fn relative_difference(pairs: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let (mut difference, mut size) = (0.0, f64::MIN_POSITIVE);
    for (a, b) in pairs {
        difference = if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs().max(difference) };
        size = size.max(a.abs()).max(b.abs()).min(f64::MAX);
    }
    difference / size
}

/// The same for two vectors.
pub fn vector_difference(a: &[f64], b: &[f64]) -> f64 {
    if a.len() == b.len() { relative_difference(a.iter().copied().zip(b.iter().copied())) } else { f64::INFINITY }
}
