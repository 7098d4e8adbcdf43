//! Repeated solves with one consistent mass matrix.

use std::sync::{Mutex, PoisonError};

use super::iterative::MixedPrecision;
use super::{BlockMatrix, Ldlt, Ordering, Pivots, System, Unknowns, axpy, count_iteration, in_pool, norm, ranks};

/// Scaled by its diagonal, a mass matrix is well conditioned on any mesh, so this many iterations are never needed.
const MOST_ITERATIONS: usize = 1000;

/// Holds nothing of earlier solves, so that a resumed run repeats an unbroken one.
pub struct MassSolver {
    unknowns: Unknowns,
    inverse: Inverse,
}

enum Inverse {
    Factorized(Box<Ldlt>),
    /// The lock guards its work vectors.
    Relaxed(Box<Mutex<MixedPrecision>>),
}

impl MassSolver {
    /// `mass` has blocks of size 1.
    pub fn new(mass: &BlockMatrix, fixed: &[bool], dimension: usize) -> Self {
        // There are no coordinates here, so nested dissection cuts across the order of a breadth-first search.
        let places = ranks(&mass.pattern().breadth_first()).into_iter().map(|rank| [rank.into(), 0.0, 0.0]);
        let unknowns = Unknowns::new(fixed, places.collect(), dimension);
        let system = System { matrix: mass, unknowns: &unknowns, symmetric: true };
        let inverse = cheap_factorization(system).map(Inverse::Factorized).unwrap_or_else(|| {
            let mut mixed = MixedPrecision::new(system);
            mixed.multigrid.refresh(system, mass.nodes() as f64 / mass.diagonal(1).iter().sum::<f64>());
            Inverse::Relaxed(Box::new(Mutex::new(mixed)))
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
                Inverse::Factorized(factors) => {
                    factors.solve(&residual, &mut correction);
                    1
                }
                Inverse::Relaxed(mixed) => {
                    let mut mixed = mixed.lock().unwrap_or_else(PoisonError::into_inner);
                    let target = self.target(rhs, &residual, tolerance);
                    target.map_or(0, |target| relax(system, &mut mixed, &residual, &mut correction, target))
                }
            };
            axpy(1.0, &correction, x);
            iterations
        })
    }

    /// The norm that the residual must come down to, or None if it is there already.
    fn target(&self, rhs: &[f64], residual: &[f64], tolerance: f64) -> Option<f64> {
        let mut load = rhs.to_vec();
        self.unknowns.clear_fixed(&mut load);
        let (size, error) = (norm(&load), norm(residual));
        let target = (tolerance * if size > 0.0 { size } else { error }).max(f64::EPSILON * error);
        (error > target || !error.is_finite()).then_some(target)
    }
}

fn relax(system: System, mixed: &mut MixedPrecision, rhs: &[f64], x: &mut [f64], target: f64) -> usize {
    let mut iterations = 0;
    if mixed.solve(system, rhs, x, target, &mut || count_iteration(&mut iterations, MOST_ITERATIONS)).is_err() {
        // The load has overflowed. Pass that on, as a division by a lumped mass would.
        x.fill(f64::NAN);
    }
    iterations
}

/// The factorization, if a solve with it costs less than the iterations would.
fn cheap_factorization(system: System) -> Option<Box<Ldlt>> {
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
    let mut factors = Box::new(Ldlt::new(system, &ordering).ok()?);
    (factors.factorize(system) == Pivots::Positive).then_some(factors)
}
