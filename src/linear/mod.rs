//! Sparse matrices, linear solvers and eigenvalues.
//!
//! Vectors hold the components of one node after another. Every result has the same bits whatever the number of
//! threads: sums run over fixed chunks, sweeps over fixed partitions, and choices follow counted work, not clocks.

mod aggregation;
mod arnoldi;
mod baseline;
mod cholesky;
mod dense;
mod direct;
mod dissection;
mod iterative;
mod krylov;
mod lanes;
mod lu;
mod mass;
mod matrix;
mod memory;
mod modes;
mod multigrid;
mod narrow;
mod ordering;
mod pattern;
mod single;
mod solver;
mod sparse;
mod strategy;
mod subspace;
mod sweeps;
mod system;
#[cfg(test)]
mod tests;
mod vector;

pub use baseline::prefetch;
pub use mass::MassSolver;
pub use matrix::BlockMatrix;
pub use modes::{Mode, lowest_modes};
pub use solver::{Method, Solver};
pub use vector::{axpy, dot, largest, noise, norm};

use crate::format;
use crate::memory::supply;

/// Why a linear system was not solved.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error("the stiffness matrix is singular: some part can move as a rigid body, or has lost its stiffness")]
    Singular,
    #[error("the linear system holds a value that is not finite")]
    NotFinite,
    #[error("the iterative linear solver did not converge")]
    NotConverged,
    #[error("a factorization needs about {} of memory beside the rest of the run, and {}", format::bytes(*.needed), supply())]
    TooLarge { needed: f64 },
}
