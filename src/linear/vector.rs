//! Slices as vectors, worked on in chunks of a fixed length so that the thread count cannot change a sum.

use std::iter::Sum;
use std::ops::{Add, Mul};

use rayon::prelude::*;

use super::Vector;

const CHUNK: usize = 1 << 13;
/// Below this length, waking a thread costs more than it saves.
const PARALLEL_LENGTH: usize = 5 * CHUNK;

pub trait Float: Copy + Default + Send + Sync + Add<Output = Self> + Mul<Output = Self> + Sum + Into<f64> {
    const NEAREST: fn(f64) -> Self;
}

impl Float for f32 {
    const NEAREST: fn(f64) -> Self = |value| value as f32;
}

impl Float for f64 {
    const NEAREST: fn(f64) -> Self = |value| value;
}

impl<T: Float> Vector for [T] {
    type Scalar = f64;

    fn dimension(&self) -> usize {
        self.len()
    }

    fn zeros(&self) -> Box<Self> {
        vec![T::default(); self.len()].into()
    }

    fn clear(&mut self) {
        self.fill(T::default());
    }

    fn scale(&mut self, factor: f64) {
        let factor = T::NEAREST(factor);
        self.iter_mut().for_each(|value| *value = factor * *value);
    }

    fn axpy(&mut self, factor: f64, x: &Self) {
        let factor = T::NEAREST(factor);
        combine(x, self, move |x, y| y + factor * x);
    }

    fn aypx(&mut self, factor: f64, x: &Self) {
        let factor = T::NEAREST(factor);
        combine(x, self, move |x, y| x + factor * y);
    }

    fn dot(&self, other: &Self) -> f64 {
        assert_eq!(self.len(), other.len());
        let sums = |first: usize| self[first..].chunks(CHUNK).zip(other[first..].chunks(CHUNK)).map(chunk_dot);
        if self.len() < PARALLEL_LENGTH {
            return sums(0).sum();
        }
        let mut chunks = vec![0.0; self.len().div_ceil(CHUNK)];
        for_chunks(&mut chunks, 1, true, &|chunk, sum| sum[0] = sums(chunk * CHUNK).take(1).sum());
        chunks.iter().sum()
    }
}

/// Independent partial sums let the compiler use vector instructions.
fn chunk_dot<T: Float>((a, b): (&[T], &[T])) -> f64 {
    const LANES: usize = 16;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [T::default(); LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] = sums[lane] + a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).chain(sums).sum::<T>().into()
}

/// Replaces each entry of `y` by a function of it and of the same entry of `x`.
fn combine<T: Float>(x: &[T], y: &mut [T], update: impl Fn(T, T) -> T + Sync) {
    assert_eq!(x.len(), y.len());
    for_chunks(y, CHUNK, x.len() >= PARALLEL_LENGTH, &|start, y| {
        x[start..].iter().zip(y).for_each(|(&x, y)| *y = update(x, *y));
    });
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.dot(b)
}

pub fn norm(a: &[f64]) -> f64 {
    a.norm()
}

/// `y += factor * x`
pub fn axpy(factor: f64, x: &[f64], y: &mut [f64]) {
    y.axpy(factor, x);
}

/// The largest magnitude of an entry.
pub fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

/// Repeatable noise between -1/2 and 1/2.
pub fn noise(length: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.f64() - 0.5).collect()
}

/// Gives `work` each chunk with the index of its first entry, or the whole vector if not `parallel`.
/// The closure is `dyn` so that rayon's code is compiled once for each precision.
pub fn for_chunks<T: Float>(vector: &mut [T], length: usize, parallel: bool, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if parallel {
        vector.par_chunks_mut(length).enumerate().for_each(|(index, chunk)| work(index * length, chunk));
    } else {
        work(0, vector);
    }
}

/// Runs `work` on a thread of the pool if its vectors are long, which makes each parallel loop in it cheaper to start.
pub fn in_pool<R: Send>(length: usize, work: impl FnOnce() -> R + Send) -> R {
    if length < PARALLEL_LENGTH / 4 { work() } else { rayon::scope(|_| work()) }
}
