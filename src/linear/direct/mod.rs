//! Direct solves: a factorization preconditions GMRES, and serves later matrices while that is cheaper than a new one.

mod ldlt;
mod lu;
mod ordering;
mod reduced;

pub use ldlt::{Ldlt, Pivots};
pub use ordering::Ordering;

use super::krylov::gmres;
use super::{Failure, System, count_iteration};
use lu::Lu;

/// Iterations in which the factors of the matrix itself must reach round-off.
const REFINEMENTS: usize = 10;

enum Factors {
    Symmetric(Box<Ldlt>),
    General(Box<Lu>),
}

#[derive(Clone, Copy, PartialEq)]
enum Age {
    Unusable,
    Current,
    Earlier,
}

pub struct Direct {
    ordering: Ordering,
    factors: Factors,
    age: Age,
    keeps_earlier_factors: bool,
    /// Iterations beyond the first of each solve since the last factorization.
    extra_iterations: usize,
}

impl Direct {
    pub fn new(system: System, ordering: Ordering, keeps_earlier_factors: bool) -> Result<Self, Failure> {
        let factors = Factors::Symmetric(Box::new(Ldlt::new(system, &ordering)?));
        Ok(Self { ordering, factors, age: Age::Unusable, keeps_earlier_factors, extra_iterations: 0 })
    }

    pub fn update(&mut self) {
        let keep = self.keeps_earlier_factors && self.age != Age::Unusable;
        self.age = if keep { Age::Earlier } else { Age::Unusable };
    }

    pub fn solve(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64) -> Result<usize, Failure> {
        // Earlier factors serve until they have cost as much in extra iterations as new ones would.
        let allowance = self.factorization_in_iterations(system).saturating_sub(self.extra_iterations);
        if self.age == Age::Earlier
            && allowance >= 4
            && let Some(iterations) = self.iterate(system, rhs, x, target, allowance.min(30))
        {
            return Ok(iterations);
        }
        if self.age != Age::Current {
            self.factorize(system)?;
        }
        if let Factors::Symmetric(_) = self.factors {
            let lu_in_iterations = Lu::RELATIVE_COST as usize * self.factorization_in_iterations(system);
            let limit = if system.symmetric { REFINEMENTS } else { lu_in_iterations.clamp(REFINEMENTS, 200) };
            if let Some(iterations) = self.iterate(system, rhs, x, target, limit) {
                return Ok(iterations);
            }
            self.change_to_lu(system)?;
        }
        self.iterate(system, rhs, x, target, REFINEMENTS).ok_or(Failure::Singular)
    }

    /// Whether the symmetric part of the matrix has one. Its factors serve the solves that follow.
    pub fn has_negative_pivot(&mut self, system: System) -> bool {
        let Factors::Symmetric(ldlt) = &mut self.factors else {
            return Ldlt::new(system, &self.ordering).is_ok_and(|mut own| own.factorize(system) == Pivots::Mixed);
        };
        let pivots = ldlt.factorize(system);
        (self.age, self.extra_iterations) = (if pivots.are_regular() { Age::Current } else { Age::Unusable }, 0);
        pivots == Pivots::Mixed
    }

    fn factorization_in_iterations(&self, system: System) -> usize {
        let (factorization, solve) = match self.factors {
            Factors::Symmetric(_) => (1.0, 1.0),
            Factors::General(_) => (Lu::RELATIVE_COST, Lu::RELATIVE_SIZE),
        };
        let iteration = solve * self.ordering.solve_cost + system.matrix.values().len() as f64;
        (factorization * self.ordering.factorization_cost / iteration) as usize
    }

    fn factorize(&mut self, system: System) -> Result<(), Failure> {
        self.age = Age::Unusable;
        if system.symmetric && matches!(self.factors, Factors::General(_)) {
            self.factors = Factors::Symmetric(Box::new(Ldlt::new(system, &self.ordering)?));
        }
        match &mut self.factors {
            Factors::General(lu) => lu.factorize(system)?,
            Factors::Symmetric(ldlt) => match ldlt.factorize(system) {
                Pivots::Positive | Pivots::Mixed => {}
                Pivots::Singular if system.symmetric => return Err(Failure::Singular),
                Pivots::Singular | Pivots::Zero => return self.change_to_lu(system),
            },
        }
        (self.age, self.extra_iterations) = (Age::Current, 0);
        Ok(())
    }

    fn change_to_lu(&mut self, system: System) -> Result<(), Failure> {
        let mut lu = Box::new(Lu::new(system, &self.ordering)?);
        lu.factorize(system)?;
        (self.factors, self.age, self.extra_iterations) = (Factors::General(lu), Age::Current, 0);
        Ok(())
    }

    fn iterate(&mut self, mut system: System, rhs: &[f64], x: &mut [f64], target: f64, limit: usize) -> Option<usize> {
        let mut iterations = 0;
        let preconditioner = &mut |residual: &[f64], correction: &mut [f64]| {
            count_iteration(&mut iterations, limit).map(|()| match &self.factors {
                Factors::Symmetric(ldlt) => ldlt.solve(residual, correction),
                Factors::General(lu) => lu.solve(residual, correction),
            })
        };
        gmres(&mut system, preconditioner, rhs, x, target).ok()?;
        self.extra_iterations += iterations.saturating_sub(1);
        Some(iterations)
    }
}
