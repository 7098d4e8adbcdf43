//! Repeated solves with one consistent mass matrix.

use std::sync::{Mutex, PoisonError};

use super::BlockMatrix;
use super::cholesky::{Cholesky, Pivots};
use super::ordering::Ordering;
use super::pattern::ranks;
use super::single::{self, Single};
use super::system::{System, Unknowns};
use super::vector::{axpy, in_pool, norm};

/// Scaled by its diagonal, a mass matrix is well conditioned on any mesh, so this many iterations are never needed.
const MOST_ITERATIONS: usize = 1000;

/// Holds nothing of earlier solves, so that a resumed run repeats an unbroken one.
pub struct MassSolver {
    unknowns: Unknowns,
    inverse: Inverse,
}

enum Inverse {
    Factorized(Box<Cholesky>),
    /// Locked for its work space alone.
    Relaxed(Mutex<Box<dyn Single>>),
}

impl MassSolver {
    /// `mass` has blocks of size 1.
    pub fn new(mass: &BlockMatrix, fixed: &[bool], dimension: usize) -> Self {
        // For want of coordinates, the mesh is cut along the fronts of a breadth-first search.
        let places = ranks(&mass.pattern().breadth_first()).into_iter().map(|rank| [rank.into(), 0.0, 0.0]);
        let unknowns = Unknowns::new(fixed, places.collect(), dimension);
        let system = System { matrix: mass, unknowns: &unknowns, symmetric: true };
        let inverse = cheap_factorization(system).map(Inverse::Factorized).unwrap_or_else(|| {
            let mut single = single::new(system);
            single.refresh(system, mass.nodes() as f64 / mass.diagonal(1).iter().sum::<f64>());
            Inverse::Relaxed(Mutex::new(single))
        });
        Self { unknowns, inverse }
    }

    /// Improves the first guess `x` to a relative residual of `tolerance`, and returns the number of iterations.
    /// Fixed unknowns keep their values, which act on the others through the mass.
    pub fn solve(&self, mass: &BlockMatrix, rhs: &[f64], x: &mut [f64], tolerance: f64) -> usize {
        let system = System { matrix: mass, unknowns: &self.unknowns, symmetric: true };
        in_pool(x.len(), || {
            let (residual, mut correction) = (system.residual(rhs, x), vec![0.0; x.len()]);
            let iterations = match &self.inverse {
                Inverse::Factorized(cholesky) => {
                    cholesky.solve(&residual, &mut correction);
                    1
                }
                Inverse::Relaxed(single) => {
                    let mut single = single.lock().unwrap_or_else(PoisonError::into_inner);
                    relax(system, single.as_mut(), rhs, &residual, &mut correction, tolerance)
                }
            };
            axpy(1.0, &correction, x);
            iterations
        })
    }
}

fn relax(
    system: System,
    single: &mut dyn Single,
    rhs: &[f64],
    residual: &[f64],
    x: &mut [f64],
    tolerance: f64,
) -> usize {
    let mut load = rhs.to_vec();
    system.unknowns.clear_fixed(&mut load);
    let (size, error) = (norm(&load), norm(residual));
    let target = (tolerance * if size > 0.0 { size } else { error }).max(f64::EPSILON * error);
    if error <= target && error.is_finite() {
        return 0;
    }
    let mut iterations = 0;
    let mut allowance = || {
        iterations += 1;
        iterations <= MOST_ITERATIONS
    };
    if !single.refine(system, residual, x, target, &mut allowance) {
        // The load has overflowed. Pass that on, as a division by a lumped mass would.
        x.fill(f64::NAN);
    }
    iterations
}

/// The factorization, if a solve with it costs less than the iterations would.
fn cheap_factorization(system: System) -> Option<Box<Cholesky>> {
    const TYPICAL_ITERATIONS: f64 = 15.0;
    let most_nodes = if system.unknowns.components == 2 { 20_000 } else { 5_000 };
    if system.matrix.nodes() > most_nodes || system.unknowns.free_count() == 0 {
        return None;
    }
    let ordering = Ordering::new(system);
    let iteration_cost = (system.matrix.values().len() + 4 * system.unknowns.count()) as f64;
    if ordering.solve_cost > TYPICAL_ITERATIONS * iteration_cost {
        return None;
    }
    let mut cholesky = Box::new(Cholesky::new(system, &ordering).ok()?);
    (cholesky.factorize(system) == Pivots::Positive).then_some(cholesky)
}
