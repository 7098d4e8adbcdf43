//! Conjugate gradients in single precision, inside iterative refinement in double. One pass is usually all that a
//! Newton correction needs.

use super::multigrid::Multigrid;
use crate::linear::krylov::{Budget, ConjugateGradients, Outcome};
use crate::linear::{Operator, Stop, System, Vector};

/// Below this relative residual the recurrences drift from the true one.
const TIGHTEST_TOLERANCE: f64 = 2e-6;

pub struct MixedPrecision {
    pub multigrid: Multigrid,
    /// Whether the last solve met a direction with p·A p ≤ 0.
    pub met_negative_curvature: bool,
    iteration: ConjugateGradients<[f32]>,
    rhs: Box<[f32]>,
    x: Box<[f32]>,
    work: Box<[f32]>,
}

impl MixedPrecision {
    pub fn new(system: System) -> Self {
        let multigrid = Multigrid::new(system);
        let [residual, rhs, x, work] = [(); 4].map(|_| multigrid.smoother.layout().zeros());
        Self { multigrid, met_negative_curvature: false, iteration: ConjugateGradients::new(residual), rhs, x, work }
    }

    /// One multigrid cycle, or one symmetric sweep, as a preconditioner for double precision.
    pub fn precondition(&mut self, rhs: &[f64], x: &mut [f64], budget: Budget) -> Outcome {
        budget()?;
        let size = self.load(rhs);
        self.multigrid.cycle(&self.rhs, &mut self.x);
        self.store(size, x);
        Ok(())
    }

    /// Solves until the norm of the residual is at `target` or at round-off. It breaks down if the matrix is too
    /// ill-conditioned for single precision, or not definite.
    pub fn solve(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64, budget: Budget) -> Outcome {
        self.met_negative_curvature = false;
        let mut size = rhs.norm();
        let mut is_solved = self.pass(rhs, x, target / size, budget)?;
        while !is_solved {
            let residual = system.residual(rhs, x);
            let before = std::mem::replace(&mut size, residual.norm());
            if size <= target || size > 0.1 * before {
                return if size <= target || size <= system.round_off(x) { Ok(()) } else { Err(Stop::Breakdown) };
            }
            let mut correction = x.zeros();
            is_solved = self.pass(&residual, &mut correction, target / size, budget)?;
            x.axpy(1.0, &correction);
        }
        Ok(())
    }

    /// One solve in single precision. Returns whether it met the tolerance by a safe margin over round-off.
    fn pass(&mut self, rhs: &[f64], x: &mut [f64], tolerance: f64, budget: Budget) -> Result<bool, Stop> {
        let (size, target) = (self.load(rhs), tolerance.max(TIGHTEST_TOLERANCE));
        self.x.clear();
        self.iteration.restart();
        let error = match self.multigrid.coarse {
            Some(_) => self.solve_by_multigrid(target, budget)?,
            None => self.solve_by_relaxation(target, budget)?,
        };
        self.store(size, x);
        Ok(error <= tolerance)
    }

    /// Takes `rhs` scaled to unit length, and returns its length.
    fn load(&mut self, rhs: &[f64]) -> f64 {
        let size = rhs.norm();
        self.multigrid.smoother.layout().pack(size.recip(), rhs, &mut self.rhs);
        size
    }

    fn store(&self, size: f64, x: &mut [f64]) {
        self.multigrid.smoother.layout().unpack(size * self.multigrid.scale, &self.x, x);
    }

    /// Returns a bound on the norm of the residual.
    fn solve_by_multigrid(&mut self, target: f64, budget: Budget) -> Result<f64, Stop> {
        const MOST_ROUND_OFF: f64 = 1e-3;
        let Self { multigrid, iteration, rhs, x, work, .. } = self;
        std::mem::swap(&mut iteration.residual, rhs);
        let mut round_off = None;
        loop {
            budget()?;
            iteration.precondition(&mut infallible(|r, z| multigrid.cycle(r, z)))?;
            let alpha = iteration.step(&mut infallible(|p, image| multigrid.smoother.multiply(p, image)))?;
            self.met_negative_curvature |= iteration.curvature <= 0.0;
            x.axpy(positive(alpha)?, &iteration.direction);
            // One cycle already gives the solution about its final size.
            let round_off = *round_off.get_or_insert_with(|| multigrid.smoother.round_off(x, work));
            let size = iteration.residual.norm();
            if round_off > MOST_ROUND_OFF {
                return Err(Stop::Breakdown);
            } else if size <= round_off.max(target - 2.0 * round_off) {
                return Ok(size + 2.0 * round_off);
            }
        }
    }

    /// Symmetric Gauss-Seidel in Eisenstat's form: the iteration runs on (D + L)⁻¹ A (D + Lᵀ)⁻¹, which takes two sweeps
    /// and no product with A, and its preconditioner is D. Returns a bound on the norm of the residual.
    fn solve_by_relaxation(&mut self, target: f64, budget: Budget) -> Result<f64, Stop> {
        let Self { multigrid: Multigrid { smoother, scratch, zeros, .. }, iteration, rhs, x, work, .. } = self;
        let diagonal = &mut infallible(|r, z| smoother.multiply_diagonal(r, z));
        smoother.solve_lower(rhs, zeros, &mut iteration.residual, scratch);
        let mut goal = iteration.precondition(diagonal)? * (0.8 * target).powi(2);
        loop {
            budget()?;
            let alpha = iteration.step(&mut infallible(|p, image| {
                smoother.solve_upper(p, work, zeros);
                smoother.solve_lower(p, work, image, scratch);
            }))?;
            self.met_negative_curvature |= iteration.curvature <= 0.0;
            x.axpy(positive(alpha)?, work);
            // The iteration sees only a transformed residual, so the true one is checked when that looks small.
            let rho = iteration.precondition(diagonal)?;
            if rho <= goal {
                smoother.multiply(x, scratch);
                scratch.axpy(-1.0, rhs);
                let (size, round_off) = (scratch.norm(), smoother.round_off(x, work));
                if size <= (4.0 * round_off).max(target - round_off) {
                    return Ok(size + round_off);
                }
                goal = rho * (0.8 * target / size).powi(2).min(0.5);
            }
        }
    }
}

fn positive(alpha: f64) -> Result<f64, Stop> {
    if alpha > 0.0 && alpha < f64::from(f32::MAX) { Ok(alpha) } else { Err(Stop::Breakdown) }
}

fn infallible(mut apply: impl FnMut(&[f32], &mut [f32])) -> impl FnMut(&[f32], &mut [f32]) -> Outcome {
    move |x, y| {
        apply(x, y);
        Ok(())
    }
}
