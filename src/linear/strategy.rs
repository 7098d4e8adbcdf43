//! The choice between iterations and a factorization, from the work each takes.

use super::direct::Direct;
use super::iterative::{COARSENING_CYCLES, Character, Iterative, cycle_cost};
use super::ordering::Ordering;
use super::system::System;
use super::{Failure, Method, memory};

/// Up to this many unknowns nothing beats a factorization.
const TINY: usize = 100;
/// Up to this many unknowns it is worth pricing a factorization before trying multigrid.
const SMALL: usize = 20_000;
/// The multigrid cycles that a matrix takes when all goes well. Beyond them, a factorization is priced.
const USUAL_CYCLES: f64 = 40.0;
const MOST_CYCLES: usize = 5000;

pub struct Strategy {
    pub method: Method,
    ordering: Option<Ordering>,
    pub direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Multigrid cycles spent on the current matrix, and the solves they served.
    cycles: usize,
    solves: usize,
    updates: usize,
    /// One hard matrix must not condemn a whole run to factorizations, so they are reviewed, ever more rarely.
    next_review: usize,
    review_interval: usize,
}

impl Strategy {
    pub fn new(method: Method) -> Self {
        let (ordering, direct, iterative) = (None, None, None);
        Self {
            method,
            ordering,
            direct,
            iterative,
            cycles: 0,
            solves: 0,
            updates: 0,
            next_review: 0,
            review_interval: 4,
        }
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
        if let Some(direct) = &mut self.direct {
            return direct.solve(system, rhs, x, target);
        }
        if self.iterative.is_some() || !self.starts_direct(system) {
            match self.iterate(system, rhs, x, target) {
                Some(iterations) => return Ok(iterations),
                None if self.method == Method::Iterative => return Err(Failure::NotConverged),
                None => self.iterative = None,
            }
        }
        self.change_to_direct(system)?.solve(system, rhs, x, target)
    }

    pub fn is_indefinite(&mut self, system: System) -> bool {
        if let Some(direct) = &mut self.direct {
            return direct.has_negative_pivot(system);
        }
        if self.iterative.is_some() || !self.starts_direct(system) {
            return self.iterative.get_or_insert_with(|| Iterative::new(system)).meets_negative_curvature(system);
        }
        self.change_to_direct(system).is_ok_and(|direct| direct.has_negative_pivot(system))
    }

    fn change_to_direct(&mut self, system: System) -> Result<&mut Direct, Failure> {
        let ordering = self.ordering.get_or_insert_with(|| Ordering::new(system)).clone();
        self.review_interval *= 4;
        self.next_review = self.updates + self.review_interval;
        Ok(self.direct.insert(Direct::new(system, ordering, self.method == Method::Auto)?))
    }

    fn starts_direct(&mut self, system: System) -> bool {
        let count = system.unknowns.free_count();
        match self.method {
            Method::Direct => true,
            Method::Iterative => false,
            Method::Auto if count <= TINY => true,
            Method::Auto if count > SMALL || Character::of(system).suits_relaxation() => false,
            Method::Auto => direct_cycles(&mut self.ordering, system, 3) < USUAL_CYCLES + COARSENING_CYCLES,
        }
    }

    /// Gives up once the cycles spent on this matrix would have paid for its factorization.
    fn iterate(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64) -> Option<usize> {
        self.solves += 1;
        let start = self.cycles;
        let mut allowance = || {
            self.cycles += 1;
            let cycles = self.cycles as f64;
            let may_switch = self.method == Method::Auto && cycles > USUAL_CYCLES;
            let direct_is_cheaper = may_switch && cycles > direct_cycles(&mut self.ordering, system, self.solves);
            !direct_is_cheaper && self.cycles - start <= MOST_CYCLES
        };
        self.iterative.get_or_insert_with(|| Iterative::new(system)).solve(system, rhs, x, target, &mut allowance)
    }
}

/// The cost of a factorization and some solves with it, in multigrid cycles. Infinite if it does not fit in memory.
fn direct_cycles(ordering: &mut Option<Ordering>, system: System, solves: usize) -> f64 {
    let ordering = ordering.get_or_insert_with(|| Ordering::new(system));
    let cost = ordering.factorization_cost + solves as f64 * ordering.solve_cost;
    if memory::check(ordering.bytes(system)).is_ok() { cost / cycle_cost(system) } else { f64::INFINITY }
}
