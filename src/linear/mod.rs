//! Sparse matrices, linear solvers and eigenvalues.
//!
//! Vectors hold the components of one node after another. Every result has the same bits whatever the number of
//! threads: sums run over fixed chunks, sweeps over fixed partitions, and choices follow counted work, not clocks.

mod direct;
mod eigen;
mod iterative;
mod krylov;
mod mass;
mod matrix;
mod simd;
mod solver;
mod strategy;
#[cfg(test)]
mod tests;
mod vector;

pub use eigen::davidson::{Mode, lowest_modes};
pub use krylov::highest_eigenvalue;
pub use mass::MassSolver;
pub use matrix::BlockMatrix;
pub use simd::prefetch;
pub use solver::Solver;
pub use strategy::Method;
pub use vector::{axpy, dot, largest, noise, norm};

use crate::format;
use crate::memory::{installed, supply};
use direct::{Ldlt, Ordering, Pivots};
use krylov::{Operator, Stop, Vector, count_iteration};
use matrix::{Part, Pattern, Rectangular, System, Unknowns, dissect, ranks};
use simd::LOOKAHEAD;
use vector::{for_chunks, in_pool};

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

/// Refuses a need of so many bytes that no room would be left for the rest of the run.
fn check_memory(needed: f64) -> Result<(), Failure> {
    const ALWAYS_THERE: f64 = 1e8;
    if needed <= ALWAYS_THERE || needed <= 0.7 * installed() { Ok(()) } else { Err(Failure::TooLarge { needed }) }
}
