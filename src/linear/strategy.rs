//! The choice between iterations and a factorization, from the work each takes.

use super::direct::Direct;
use super::iterative::{COARSENING_CYCLES, Iterative, RowSample, cycle_cost};
use super::{Failure, Ordering, Stop, System, check_memory, count_iteration};

/// Up to this many unknowns a factorization is always fastest.
const TINY: usize = 100;
/// Up to this many unknowns the cost of a factorization is estimated before multigrid is tried.
const SMALL: usize = 20_000;
/// The multigrid cycles that a matrix takes when all goes well. Beyond them, a factorization is considered.
const USUAL_CYCLES: f64 = 40.0;
const MOST_CYCLES: usize = 5000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Method {
    /// Whichever is cheapest, and a factorization if iterations fail.
    #[default]
    Auto,
    /// A factorization of each matrix, and solves to round-off.
    Direct,
    /// No factorization but that of multigrid's coarsest level.
    Iterative,
}

#[derive(Default)]
pub struct Strategy {
    pub method: Method,
    ordering: Option<Ordering>,
    pub direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Multigrid cycles spent on the current matrix, and the solves they served.
    cycles: usize,
    solves: usize,
    updates: usize,
    /// Later matrices may be easier, so iterations are tried again, at intervals that grow fourfold.
    next_review: usize,
    review_interval: usize,
}

impl Strategy {
    pub fn new(method: Method) -> Self {
        Self { method, review_interval: 4, ..Self::default() }
    }

    pub fn update(&mut self) {
        (self.cycles, self.solves) = (0, 0);
        self.updates += 1;
        if self.method == Method::Auto && self.updates == self.next_review {
            self.direct = None;
        }
        self.direct.iter_mut().for_each(Direct::update);
        self.iterative.iter_mut().for_each(Iterative::update);
    }

    pub fn solve(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64) -> Result<usize, Failure> {
        if self.iterates(system) {
            match self.iterate(system, rhs, x, target) {
                Some(iterations) => return Ok(iterations),
                None if self.method == Method::Iterative => return Err(Failure::NotConverged),
                None => self.iterative = None,
            }
        }
        self.direct(system)?.solve(system, rhs, x, target)
    }

    pub fn is_indefinite(&mut self, system: System) -> bool {
        if self.iterates(system) {
            return self.iterative.get_or_insert_with(|| Iterative::new(system)).meets_negative_curvature(system);
        }
        self.direct(system).is_ok_and(|direct| direct.has_negative_pivot(system))
    }

    /// The direct solver, which is set up if it is not in use.
    fn direct(&mut self, system: System) -> Result<&mut Direct, Failure> {
        if let Some(direct) = self.direct.take() {
            return Ok(self.direct.insert(direct));
        }
        let ordering = self.ordering.get_or_insert_with(|| Ordering::new(system)).clone();
        self.review_interval *= 4;
        self.next_review = self.updates + self.review_interval;
        Ok(self.direct.insert(Direct::new(system, ordering, self.method == Method::Auto)?))
    }

    /// Keeps to the method in use, or else chooses one.
    fn iterates(&mut self, system: System) -> bool {
        let count = system.unknowns.free_count();
        match self.method {
            _ if self.direct.is_some() => false,
            _ if self.iterative.is_some() => true,
            Method::Direct => false,
            Method::Iterative => true,
            Method::Auto if count <= TINY => false,
            Method::Auto if count > SMALL || RowSample::of(system).suits_relaxation() => true,
            Method::Auto => direct_cycles(&mut self.ordering, system, 3) >= USUAL_CYCLES + COARSENING_CYCLES,
        }
    }

    /// Gives up once the cycles spent on this matrix would have paid for its factorization.
    fn iterate(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64) -> Option<usize> {
        self.solves += 1;
        let limit = self.cycles + MOST_CYCLES;
        let budget = &mut || {
            count_iteration(&mut self.cycles, limit)?;
            let cycles = self.cycles as f64;
            let may_switch = self.method == Method::Auto && cycles > USUAL_CYCLES;
            let direct_is_cheaper = may_switch && cycles > direct_cycles(&mut self.ordering, system, self.solves);
            if direct_is_cheaper { Err(Stop::OverBudget) } else { Ok(()) }
        };
        self.iterative.get_or_insert_with(|| Iterative::new(system)).solve(system, rhs, x, target, budget)
    }
}

/// The cost of a factorization and some solves with it, in multigrid cycles. Infinite if it does not fit in memory.
fn direct_cycles(ordering: &mut Option<Ordering>, system: System, solves: usize) -> f64 {
    let ordering = ordering.get_or_insert_with(|| Ordering::new(system));
    let cost = ordering.factorization_cost + solves as f64 * ordering.solve_cost;
    if check_memory(ordering.bytes(system)).is_ok() { cost / cycle_cost(system) } else { f64::INFINITY }
}
