//! The Krylov methods, and all that they know of vectors and matrices. Nothing here says where the entries are stored.

mod arnoldi;
mod conjugate_gradients;
mod gmres;
mod lanczos;

use std::ops::{Div, Neg};

pub use arnoldi::finds_negative_eigenvalue;
pub use conjugate_gradients::{ConjugateGradients, conjugate_gradients};
pub use gmres::gmres;
pub use lanczos::highest_eigenvalue;

/// Operations on whole vectors. Their results must not depend on how the work is divided.
pub trait Vector {
    /// An inner product. Only turning it into an `f64` needs its value, so until then it may stay on a device.
    type Scalar: Copy + From<f64> + Into<f64> + Neg<Output = Self::Scalar> + Div<Output = Self::Scalar>;

    fn dimension(&self) -> usize;
    /// A new vector of the same space.
    fn zeros(&self) -> Box<Self>;
    fn clear(&mut self);
    fn scale(&mut self, factor: f64);
    /// `self += factor * x`
    fn axpy(&mut self, factor: Self::Scalar, x: &Self);
    /// `self = factor * self + x`
    fn aypx(&mut self, factor: Self::Scalar, x: &Self);
    fn dot(&self, other: &Self) -> Self::Scalar;

    fn norm(&self) -> f64 {
        self.dot(self).into().sqrt()
    }
}

/// A matrix or a preconditioner. Any closure that writes `y` from `x` is one.
pub trait Operator<V: ?Sized, E = Stop> {
    /// `y = A x`
    fn apply(&mut self, x: &V, y: &mut V) -> Result<(), E>;

    /// The norm of the error that rounding alone can leave in `A x`, if that is known.
    fn round_off(&self, _x: &V) -> f64 {
        0.0
    }
}

impl<V: ?Sized, E, F: FnMut(&V, &mut V) -> Result<(), E>> Operator<V, E> for F {
    fn apply(&mut self, x: &V, y: &mut V) -> Result<(), E> {
        self(x, y)
    }
}

/// Why an iteration ended short of its target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stop {
    /// The preconditioner has been applied as often as its owner allows.
    OverBudget,
    /// Conjugate gradients met negative curvature, or GMRES made no progress.
    Breakdown,
}

pub type Outcome = Result<(), Stop>;

/// Counts an iteration, or refuses it.
pub type Budget<'a> = &'a mut dyn FnMut() -> Outcome;

/// Adds one to `count`, which may not pass `limit`.
pub fn count_iteration(count: &mut usize, limit: usize) -> Outcome {
    *count += 1;
    if *count <= limit { Ok(()) } else { Err(Stop::OverBudget) }
}
