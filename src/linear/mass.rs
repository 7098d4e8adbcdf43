//! Repeated solves with one consistent mass matrix.

use super::BlockMatrix;
use super::cholesky::{Cholesky, Pivots};
use super::krylov::conjugate_gradients;
use super::ordering::Ordering;
use super::system::{System, Unknowns};
use super::vector::{axpy, combine, in_pool, norm};

/// Scaled by its diagonal, a mass matrix is well conditioned on any mesh, so this many iterations are never needed.
const MOST_ITERATIONS: usize = 1000;

/// Holds nothing of earlier solves, so that a resumed run repeats an unbroken one.
pub struct MassSolver {
    unknowns: Unknowns,
    inverse: Inverse,
}

enum Inverse {
    Exact(Box<Cholesky>),
    OfDiagonal(Vec<f64>),
}

impl MassSolver {
    /// `mass` has blocks of size 1.
    pub fn new(mass: &BlockMatrix, fixed: &[bool], dimension: usize) -> Self {
        let unknowns = Unknowns::new(fixed, Vec::new(), dimension);
        let system = System { matrix: mass, unknowns: &unknowns, symmetric: true };
        let inverse = match cheap_factorization(system) {
            Some(cholesky) => Inverse::Exact(Box::new(cholesky)),
            None => {
                let invert = |mass: f64| if mass > 0.0 { mass.recip() } else { 0.0 };
                Inverse::OfDiagonal(system.diagonal().into_iter().map(invert).collect())
            }
        };
        Self { unknowns, inverse }
    }

    /// Improves the first guess `x` to a relative residual of `tolerance`, and returns the number of iterations.
    /// Fixed unknowns keep their values, which act on the others through the mass.
    pub fn solve(&self, mass: &BlockMatrix, rhs: &[f64], x: &mut [f64], tolerance: f64) -> usize {
        let system = System { matrix: mass, unknowns: &self.unknowns, symmetric: true };
        in_pool(x.len(), || {
            let residual = system.residual(rhs, x);
            match &self.inverse {
                Inverse::Exact(cholesky) => {
                    let mut correction = vec![0.0; x.len()];
                    cholesky.solve(&residual, &mut correction);
                    axpy(1.0, &correction, x);
                    1
                }
                Inverse::OfDiagonal(inverse) => iterate(system, inverse, rhs, residual, x, tolerance),
            }
        })
    }
}

fn iterate(system: System, inverse: &[f64], rhs: &[f64], residual: Vec<f64>, x: &mut [f64], tolerance: f64) -> usize {
    let mut load = rhs.to_vec();
    system.unknowns.clear_fixed(&mut load);
    let (size, error) = (norm(&load), norm(&residual));
    let target = (tolerance * if size > 0.0 { size } else { error }).max(f64::EPSILON * error);
    let mut iterations = 0;
    let mut precondition = |residual: &[f64], scaled: &mut [f64]| {
        scaled.copy_from_slice(residual);
        combine(inverse, scaled, |inverse, value| *value *= inverse);
        iterations += 1;
        iterations <= MOST_ITERATIONS
    };
    if !error.is_finite() || conjugate_gradients(system, &mut precondition, residual, x, target).is_err() {
        // Only a load that has overflowed gets here. Pass that on, as a division by a lumped mass would.
        x.fill(f64::NAN);
    }
    iterations
}

/// The factorization, if a solve with it costs less than the iterations would.
fn cheap_factorization(system: System) -> Option<Cholesky> {
    const TYPICAL_ITERATIONS: f64 = 20.0;
    let most_nodes = if system.unknowns.components == 2 { 300_000 } else { 20_000 };
    if system.matrix.nodes() > most_nodes || system.unknowns.free_count() == 0 {
        return None;
    }
    let ordering = Ordering::new(system);
    let iteration_cost = (system.matrix.values().len() + 4 * system.unknowns.count()) as f64;
    if ordering.solve_cost > TYPICAL_ITERATIONS * iteration_cost {
        return None;
    }
    let mut cholesky = Cholesky::new(system, &ordering).ok()?;
    (cholesky.factorize(system) == Pivots::Positive).then_some(cholesky)
}
