//! Operations on long vectors, in chunks of a fixed length so that the thread count cannot change a sum.

use std::iter::Sum;
use std::ops::{AddAssign, Mul};

use rayon::prelude::*;

const CHUNK: usize = 1 << 13;
/// Below this length, waking a thread costs more than it saves.
const PARALLEL_LENGTH: usize = 5 * CHUNK;

/// A floating-point number of either width.
pub trait Scalar: Copy + Default + Send + Sync + AddAssign + Mul<Output = Self> + Sum + Into<f64> {}
impl Scalar for f32 {}
impl Scalar for f64 {}

pub fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < PARALLEL_LENGTH {
        return a.chunks(CHUNK).zip(b.chunks(CHUNK)).map(chunk_dot).sum();
    }
    let sums: Vec<f64> = a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(chunk_dot).collect();
    sums.iter().sum()
}

/// Independent partial sums let the compiler use vector instructions.
fn chunk_dot<T: Scalar>((a, b): (&[T], &[T])) -> f64 {
    const LANES: usize = 16;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [T::default(); LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).chain(sums).sum::<T>().into()
}

pub fn norm<T: Scalar>(a: &[T]) -> f64 {
    dot(a, a).sqrt()
}

/// `y += factor * x`
pub fn axpy<T: Scalar>(factor: T, x: &[T], y: &mut [T]) {
    combine(x, y, |x, y| *y += factor * x);
}

/// Updates each entry of `y` from the same entry of `x`.
pub fn combine<T: Scalar>(x: &[T], y: &mut [T], update: impl Fn(T, &mut T) + Sync) {
    debug_assert_eq!(x.len(), y.len());
    for_chunks(y, CHUNK, x.len() >= PARALLEL_LENGTH, &|start, y| {
        x[start..].iter().zip(y).for_each(|(&x, y)| update(x, y));
    });
}

/// Gives `work` each chunk with the index of its first item, or all the items at once if not `parallel`.
pub fn for_chunks<T: Send>(items: &mut [T], length: usize, parallel: bool, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if parallel {
        items.par_chunks_mut(length).enumerate().for_each(|(index, chunk)| work(index * length, chunk));
    } else {
        work(0, items);
    }
}

/// Runs `work` on a thread of the pool if its vectors are long, which makes each parallel loop in it cheaper to start.
pub fn in_pool<R: Send>(length: usize, work: impl FnOnce() -> R + Send) -> R {
    if length < PARALLEL_LENGTH / 4 { work() } else { rayon::scope(|_| work()) }
}

/// Repeatable noise between -1/2 and 1/2.
pub fn noise(length: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.f64() - 0.5).collect()
}

/// The largest magnitude of an entry.
pub fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |largest, value| largest.max(value.abs()))
}
