//! Iterative solves: which Krylov method to run, with relaxation or multigrid, and when to rebuild the coarse levels.

mod aggregation;
mod gauss_seidel;
mod lanes;
mod layout;
mod mixed_precision;
mod multigrid;
mod splitting;

pub use mixed_precision::MixedPrecision;

use super::krylov::{Budget, Outcome, conjugate_gradients, gmres};
use super::{Operator, Stop, System, Vector, count_iteration};

/// The cost of building the coarse levels, in multigrid cycles.
pub const COARSENING_CYCLES: f64 = 20.0;
const MOST_RELAXATIONS: usize = 150;
const MOST_TESTING_CYCLES: usize = 200;
/// After relaxation has been too slow, multigrid takes this many matrices.
const MATRICES_WITHOUT_RELAXATION: usize = 20;

/// The cost of one iteration with multigrid, in the units of `Ordering`.
pub fn cycle_cost(system: System) -> f64 {
    2.0 * system.matrix.values().len() as f64
}

/// What a sample of its rows tells about a matrix.
#[derive(Clone, Copy)]
pub struct RowSample {
    typical_diagonal: f64,
    /// The row sums over the diagonal. Those of a stiffness are zero, so this is the share of the mass, which bounds
    /// the condition number.
    inertia: f64,
}

impl RowSample {
    pub fn of(system: System) -> Self {
        const SAMPLES: usize = 61;
        let (matrix, mut diagonals, mut inertia) = (system.matrix, 0.0, 0.0);
        let last = matrix.block_size().pow(2) - 1;
        for node in (0..SAMPLES).map(|index| index * matrix.nodes() / SAMPLES) {
            let diagonal = matrix.block(matrix.position(node, node));
            let force: f64 = matrix.pattern().span(node).map(|position| matrix.block(position)[last]).sum();
            diagonals += diagonal.iter().map(|value| value.abs()).sum::<f64>();
            inertia += force / diagonal[last];
        }
        let typical_diagonal = diagonals / (SAMPLES * matrix.block_size()) as f64;
        Self { typical_diagonal, inertia: inertia / SAMPLES as f64 }
    }

    /// Whether relaxation alone converges about as fast as multigrid, whose iterations cost several times as much.
    pub fn suits_relaxation(&self) -> bool {
        self.inertia > 0.02
    }
}

/// How well the coarse levels in use have done. They may be those of an earlier matrix.
struct Coarsening {
    typical_diagonal: f64,
    is_current: bool,
    /// Iterations, and the digits they gained, on the matrix that the levels were built for.
    fresh: (f64, f64),
    /// Iterations since then beyond that rate.
    excess: f64,
}

impl Coarsening {
    fn expected_iterations(&self, digits: f64) -> f64 {
        2.0 + 1.2 * digits * self.fresh.0 / self.fresh.1.max(1.0)
    }

    fn still_serves(&self, sample: RowSample) -> bool {
        let is_alike = (0.7..1.4).contains(&(sample.typical_diagonal / self.typical_diagonal));
        is_alike && self.excess < COARSENING_CYCLES
    }

    fn record(&mut self, iterations: usize, digits: f64) {
        if self.is_current {
            self.fresh = (self.fresh.0 + iterations as f64, self.fresh.1 + digits);
        } else {
            self.excess = (self.excess + iterations as f64 - self.expected_iterations(digits)).max(0.0);
        }
    }
}

pub struct Iterative {
    mixed: MixedPrecision,
    coarsening: Option<Coarsening>,
    is_current: bool,
    updates_before_relaxation: usize,
    /// The matrix has proved too ill-conditioned for conjugate gradients in single precision.
    needs_double: bool,
}

impl Iterative {
    pub fn new(system: System) -> Self {
        let mixed = MixedPrecision::new(system);
        Self { mixed, coarsening: None, is_current: false, updates_before_relaxation: 0, needs_double: false }
    }

    pub fn update(&mut self) {
        self.is_current = false;
        self.updates_before_relaxation = self.updates_before_relaxation.saturating_sub(1);
        self.coarsening.iter_mut().for_each(|coarsening| coarsening.is_current = false);
    }

    /// The iterations taken, or None. `budget` is asked before each multigrid cycle.
    pub fn solve(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64, budget: Budget) -> Option<usize> {
        self.refresh(system);
        let (digits, mut total) = ((rhs.norm() / target).log10(), 0);
        loop {
            let (mut iterations, limit, is_multigrid) = (0, self.most_iterations(digits), self.coarsening.is_some());
            let outcome = self.iterate(system, rhs, x, target, &mut || {
                count_iteration(&mut iterations, limit).and_then(|()| if is_multigrid { budget() } else { Ok(()) })
            });
            total += iterations;
            if outcome.is_ok() {
                self.coarsening.iter_mut().for_each(|levels| levels.record(iterations, digits));
                return Some(total);
            }
            match &self.coarsening {
                None => self.updates_before_relaxation = MATRICES_WITHOUT_RELAXATION,
                Some(levels) if levels.is_current || budget().is_err() => return None,
                Some(_) => {}
            }
            self.coarsen(system, RowSample::of(system));
        }
    }

    /// Levels of an earlier matrix are given up within a solve once they have cost as much as new ones.
    fn most_iterations(&self, digits: f64) -> usize {
        match self.coarsening.as_ref().filter(|_| self.mixed.multigrid.coarse.is_some()) {
            None => MOST_RELAXATIONS,
            Some(levels) if levels.is_current => usize::MAX,
            Some(levels) => (levels.expected_iterations(digits) + COARSENING_CYCLES) as usize,
        }
    }

    /// With any positive definite preconditioner, conjugate gradients cannot reduce a random residual along a direction
    /// of negative curvature without meeting it. So the coarse levels of an earlier matrix serve, as in a solve.
    pub fn meets_negative_curvature(&mut self, mut system: System) -> bool {
        self.refresh(system);
        let rhs = system.unknowns.noise();
        // A tenth of what the residual starts with along any one direction.
        let target = 0.1 * rhs.norm() / (rhs.len() as f64).sqrt();
        let (mut x, digits) = (rhs.zeros(), (rhs.norm() / target).log10());
        loop {
            let is_indefinite = self.mixed.multigrid.is_indefinite();
            if !is_indefinite {
                let (mut cycles, limit) = ([0; 2], self.most_iterations(digits).min(MOST_TESTING_CYCLES));
                let budget = &mut || count_iteration(&mut cycles[0], limit);
                // Single precision goes first, but negative curvature there may be rounding.
                let is_solved = self.mixed.solve(system, &rhs, &mut x, target, budget).is_ok();
                if is_solved && !self.mixed.met_negative_curvature {
                    return false;
                }
                let budget = &mut || count_iteration(&mut cycles[1], limit);
                let preconditioner = &mut |r: &[f64], z: &mut [f64]| self.mixed.precondition(r, z, budget);
                match conjugate_gradients(&mut system, preconditioner, rhs.clone(), &mut x, target) {
                    Err(Stop::OverBudget) => {}
                    outcome => return outcome.is_err(),
                }
            }
            if self.coarsening.as_ref().is_some_and(|levels| levels.is_current) {
                return is_indefinite;
            }
            self.coarsen(system, RowSample::of(system));
        }
    }

    /// Takes in the matrix if it is new, and keeps the coarse levels if they still serve.
    fn refresh(&mut self, system: System) {
        if std::mem::replace(&mut self.is_current, true) {
            return;
        }
        let (sample, multigrid) = (RowSample::of(system), &mut self.mixed.multigrid);
        if sample.suits_relaxation() && self.updates_before_relaxation == 0 {
            (self.coarsening, multigrid.coarse, self.needs_double) = (None, None, false);
            multigrid.refresh(system, sample.typical_diagonal.recip());
        } else if multigrid.coarse.is_some() && self.coarsening.as_ref().is_some_and(|old| old.still_serves(sample)) {
            multigrid.refresh(system, multigrid.scale);
        } else {
            self.coarsen(system, sample);
        }
    }

    fn coarsen(&mut self, system: System, RowSample { typical_diagonal, .. }: RowSample) {
        self.mixed.multigrid.refresh(system, typical_diagonal.recip());
        self.mixed.multigrid.coarsen(system);
        self.coarsening = Some(Coarsening { typical_diagonal, is_current: true, fresh: (0.0, 0.0), excess: 0.0 });
        self.needs_double = false;
    }

    /// Tries conjugate gradients in single precision, then in double, then GMRES.
    fn iterate(&mut self, mut system: System, rhs: &[f64], x: &mut [f64], target: f64, budget: Budget) -> Outcome {
        if system.symmetric && !self.needs_double {
            if self.mixed.solve(system, rhs, x, target, budget).is_ok() {
                return Ok(());
            }
            self.needs_double = true;
        }
        let preconditioner = &mut |r: &[f64], z: &mut [f64]| self.mixed.precondition(r, z, budget);
        if system.symmetric {
            match conjugate_gradients(&mut system, preconditioner, rhs.into(), x, target) {
                Ok(()) if system.round_off(x) > rhs.norm() => return Err(Stop::Breakdown),
                Err(Stop::Breakdown) => {}
                outcome => return outcome,
            }
        }
        gmres(&mut system, preconditioner, rhs, x, target)
    }
}
