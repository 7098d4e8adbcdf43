//! Krylov solves to any tolerance on top of single-precision relaxation or multigrid.

use super::krylov::{Stop, conjugate_gradients, gmres};
use super::single::{self, Allowance, Single};
use super::system::System;
use super::vector::{noise, norm};

/// The cost of building the coarse levels, in multigrid cycles.
pub const COARSENING_CYCLES: f64 = 20.0;
const MOST_RELAXATIONS: usize = 150;
const MOST_TESTING_CYCLES: usize = 200;
/// The updates for which relaxation is left alone once it has been too slow.
const REST_FROM_RELAXATION: usize = 20;

/// The cost of one iteration with multigrid, in the units of `Ordering`.
pub fn cycle_cost(system: System) -> f64 {
    2.0 * system.matrix.values().len() as f64
}

/// What a sample of its rows tells about a matrix.
#[derive(Clone, Copy)]
pub struct Character {
    typical_diagonal: f64,
    /// The force of a uniform translation against the diagonal. Only inertia resists one, and this share bounds the
    /// condition number.
    inertia: f64,
}

impl Character {
    pub fn of(system: System) -> Self {
        const SAMPLES: usize = 61;
        let (matrix, mut diagonals, mut inertia) = (system.matrix, 0.0, 0.0);
        let last = matrix.block_size().pow(2) - 1;
        for node in (0..SAMPLES).map(|sample| sample * matrix.nodes() / SAMPLES) {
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

/// The record of the coarse levels in use, which may be those of an earlier matrix.
struct Coarsening {
    typical_diagonal: f64,
    /// False if the coarsest level was singular, which leaves the sweeps alone.
    is_built: bool,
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

    /// Levels of an earlier matrix are given up within a solve once they have cost as much as new ones.
    fn most_iterations(&self, digits: f64) -> usize {
        match (self.is_built, self.is_current) {
            (false, _) => MOST_RELAXATIONS,
            (true, false) => (self.expected_iterations(digits) + COARSENING_CYCLES) as usize,
            (true, true) => usize::MAX,
        }
    }

    fn still_serves(&self, character: Character) -> bool {
        let is_alike = (0.7..1.4).contains(&(character.typical_diagonal / self.typical_diagonal));
        self.is_built && is_alike && self.excess < COARSENING_CYCLES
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
    single: Box<dyn Single>,
    coarsening: Option<Coarsening>,
    is_current: bool,
    updates_before_relaxation: usize,
    /// The matrix has proved too ill-conditioned for conjugate gradients in single precision.
    needs_double: bool,
}

impl Iterative {
    pub fn new(system: System) -> Self {
        let single = single::new(system);
        Self { single, coarsening: None, is_current: false, updates_before_relaxation: 0, needs_double: false }
    }

    pub fn update(&mut self) {
        self.is_current = false;
        self.updates_before_relaxation = self.updates_before_relaxation.saturating_sub(1);
        self.coarsening.iter_mut().for_each(|coarsening| coarsening.is_current = false);
    }

    /// The iterations taken, or None. `allowance` is asked before each multigrid cycle.
    pub fn solve(
        &mut self,
        system: System,
        rhs: &[f64],
        x: &mut [f64],
        target: f64,
        allowance: Allowance,
    ) -> Option<usize> {
        if !self.is_current {
            self.refresh(system);
        }
        let (digits, mut total) = ((norm(rhs) / target).log10(), 0);
        loop {
            let limit = self.coarsening.as_ref().map_or(MOST_RELAXATIONS, |levels| levels.most_iterations(digits));
            let (mut iterations, is_multigrid) = (0, self.coarsening.is_some());
            let outcome = self.iterate(system, rhs, x, target, &mut || {
                iterations += 1;
                iterations <= limit && (!is_multigrid || allowance())
            });
            total += iterations;
            if outcome.is_ok() {
                self.coarsening.iter_mut().for_each(|levels| levels.record(iterations, digits));
                return Some(total);
            }
            match &self.coarsening {
                None => self.updates_before_relaxation = REST_FROM_RELAXATION,
                Some(levels) if levels.is_current || !allowance() => return None,
                Some(_) => {}
            }
            self.coarsen(system, Character::of(system));
        }
    }

    /// Conjugate gradients cannot reduce a random residual along a direction of negative curvature without meeting it,
    /// unless multigrid's coarsest level has taken that direction over.
    pub fn meets_negative_curvature(&mut self, system: System) -> bool {
        self.coarsen(system, Character::of(system));
        self.is_current = true;
        if self.single.is_indefinite() {
            return true;
        }
        let (mut rhs, mut cycles) = (noise(system.unknowns.count(), 0), 0);
        system.unknowns.clear_fixed(&mut rhs);
        let (mut x, target) = (vec![0.0; rhs.len()], 0.1 * norm(&rhs) / (rhs.len() as f64).sqrt());
        let mut precondition = |residual: &[f64], correction: &mut [f64]| {
            self.single.precondition(residual, correction);
            cycles += 1;
            cycles <= MOST_TESTING_CYCLES
        };
        conjugate_gradients(system, &mut precondition, rhs, &mut x, target) == Err(Stop::Breakdown)
    }

    fn refresh(&mut self, system: System) {
        let character = Character::of(system);
        if character.suits_relaxation() && self.updates_before_relaxation == 0 {
            (self.coarsening, self.needs_double) = (None, false);
            self.single.drop_coarse_levels();
            self.single.refresh(system, character.typical_diagonal.recip());
        } else if let Some(old) = self.coarsening.as_ref().filter(|old| old.still_serves(character)) {
            self.single.refresh(system, old.typical_diagonal.recip());
        } else {
            self.coarsen(system, character);
        }
        self.is_current = true;
    }

    fn coarsen(&mut self, system: System, Character { typical_diagonal, .. }: Character) {
        self.single.refresh(system, typical_diagonal.recip());
        let is_built = self.single.coarsen(system);
        self.coarsening =
            Some(Coarsening { typical_diagonal, is_built, is_current: true, fresh: (0.0, 0.0), excess: 0.0 });
        self.needs_double = false;
    }

    /// Goes from the cheapest method to the most general, as far as the matrix demands.
    fn iterate(
        &mut self,
        system: System,
        rhs: &[f64],
        x: &mut [f64],
        target: f64,
        allowance: Allowance,
    ) -> Result<(), Stop> {
        if system.symmetric && !self.needs_double {
            if self.single.refine(system, rhs, x, target, allowance) {
                return Ok(());
            }
            self.needs_double = true;
        }
        let mut precondition = |residual: &[f64], correction: &mut [f64]| {
            let is_allowed = allowance();
            if is_allowed {
                self.single.precondition(residual, correction);
            }
            is_allowed
        };
        if system.symmetric {
            x.fill(0.0);
            match conjugate_gradients(system, &mut precondition, rhs.to_vec(), x, target) {
                Ok(()) if system.round_off(x) > norm(rhs) => return Err(Stop::Breakdown),
                Err(Stop::Breakdown) => {}
                outcome => return outcome,
            }
        }
        gmres(system, &mut precondition, rhs, x, target)
    }
}
