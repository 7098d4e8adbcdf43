//! Newton's method for one step.

use super::divergence::{Cause, Divergence};
use super::equations::{Equations, Residual};
use super::system::System;
use crate::backend::Precision;
use crate::error::{Error, Result};
use crate::linear::{BlockMatrix, Failure, Method, Solver, axpy, norm};
use crate::material::Fibres;
use crate::model::Model;
use crate::problem::{self, LinearSolver};

/// With fewer unknowns than this, a new tangent costs too little to be worth saving.
const SMALL_SYSTEM: usize = 5000;
/// A tangent is kept while each iteration leaves no more than this share of the residual.
const GOOD_CONTRACTION: f64 = 0.05;
/// The share of the residual that an iterative linear solver may leave.
const FORCING: f64 = 3e-3;
/// Beyond this ratio of the largest modulus to the least, that share of a stiff response would swamp the soft one.
const TOLERATED_CONTRAST: f64 = 30.0;
const TIGHTEST_FORCING: f64 = 1e-9;
/// Full steps may raise the residual this many times, as they do in a slender body that turns, before the
/// line search insists that it fall.
const PATIENCE: usize = 4;
const SHORTEST_STEP: f64 = 1.0 / 32.0;
/// The relative residual, and correction, below which an f32 device can no longer tell where to go.
const DEVICE_RESIDUAL: f64 = 1e-3;
const DEVICE_CORRECTION: f64 = 1e-4;
/// Forces this small may have underflowed on their way through it.
const DEVICE_UNDERFLOW: f64 = 1e-20;

pub type Attempt<T> = Result<Result<T, Divergence>>;

pub struct Newton {
    pub settings: problem::Newton,
    matrix: BlockMatrix,
    solver: Solver,
    /// The step length of the tangent in `matrix`, if that is worth using again.
    tangent_dt: Option<f64>,
    reuses_tangent: bool,
    forcing: f64,
    is_single_precision: bool,
    /// The size of the body, which sets the rounding of a law that is not written in H.
    extent: f64,
    pub iterations: u32,
    pub linear_iterations: u64,
}

/// An attempt at a step.
struct Iteration<'a> {
    equations: &'a Equations<'a>,
    change: Vec<f64>,
    last_change: Vec<f64>,
    residual: Residual,
    /// Whether residuals are in f64 now.
    is_exact: bool,
    /// Their norms over their scales.
    history: Vec<f64>,
    /// How often the residual has risen.
    setbacks: usize,
    /// The norm of the least right-hand side so far.
    least: f64,
}

impl Newton {
    pub fn new(system: &System, settings: problem::Newton) -> Self {
        let (model, [low, high]) = (system.model, system.model.mesh.bounds());
        let method = match settings.linear_solver {
            LinearSolver::Auto => Method::Auto,
            LinearSolver::Direct => Method::Direct,
            LinearSolver::Iterative => Method::Iterative,
        };
        Self {
            settings,
            matrix: system
                .mass
                .map_or_else(|| model.empty_matrix(model.dimension()), |mass| mass.empty_stiffness(model)),
            solver: Solver::new(
                method,
                &system.conditions.supports.mask(model.unknowns()),
                &model.mesh.coordinates,
                model.dimension(),
            ),
            tangent_dt: None,
            reuses_tangent: method != Method::Direct && model.unknowns() >= SMALL_SYSTEM,
            forcing: FORCING * (TOLERATED_CONTRAST / contrast(model)).min(1.0),
            is_single_precision: system.backend.identity().precision == Precision::F32,
            extent: (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max),
            iterations: 0,
            linear_iterations: 0,
        }
    }

    /// Finds the step's change of displacement, from a first guess.
    pub fn solve(&mut self, equations: &Equations, change: Vec<f64>) -> Attempt<Vec<f64>> {
        let residual = match equations.residual(&change, false)? {
            Ok(residual) => residual,
            Err(fault) => return Ok(Err(Divergence::new(Cause::Fault(fault)))),
        };
        let is_exact = !self.is_single_precision;
        let mut now = Iteration {
            equations,
            last_change: vec![0.0; change.len()],
            change,
            residual,
            is_exact,
            history: Vec::new(),
            setbacks: 0,
            least: f64::INFINITY,
        };
        let outcome = self.iterate(&mut now)?;
        if outcome.is_err() {
            self.tangent_dt = None;
        }
        Ok(match outcome {
            Ok(()) => Ok(now.change),
            Err(cause) => Err(Divergence::after(cause, now.history, &now.residual.vector)),
        })
    }

    fn iterate(&mut self, now: &mut Iteration) -> Result<Result<(), Cause>> {
        for count in 0.. {
            if !(now.residual.norm + now.residual.scale).is_finite() {
                return Ok(Err(Cause::Overflow));
            }
            let shortfall = now.equations.shortfall(&now.change);
            if !now.is_exact
                && shortfall.is_empty()
                && now.residual.norm
                    <= (DEVICE_RESIDUAL.max(self.settings.tolerance) * now.residual.scale).max(DEVICE_UNDERFLOW)
            {
                match now.equations.residual(&now.change, true)? {
                    Ok(residual) => (now.residual, now.is_exact) = (residual, true),
                    Err(fault) => return Ok(Err(Cause::Fault(fault))),
                }
            }
            now.history
                .extend(shortfall.is_empty().then(|| now.residual.norm / now.residual.scale.max(f64::MIN_POSITIVE)));
            if shortfall.is_empty() && now.residual.norm <= self.settings.tolerance * now.residual.scale {
                break;
            } else if count == self.settings.max_iterations {
                return exhaustion(now, &shortfall).map(Err);
            }
            match self.correct(now, &shortfall)? {
                Ok(false) => {}
                outcome => return Ok(outcome.map(drop)),
            }
        }
        Ok(Ok(()))
    }

    /// One iteration, which also takes the supports the rest of their way. Returns whether round-off has been reached.
    fn correct(&mut self, now: &mut Iteration, shortfall: &[(usize, f64)]) -> Result<Result<bool, Cause>> {
        let equations = now.equations;
        let is_fresh = self.tangent_dt != Some(equations.dt);
        if is_fresh {
            self.assemble(equations, &now.change, Some(&now.last_change), 0.0);
        }
        self.iterations += 1;
        let mut rhs = now.residual.vector.clone();
        if !shortfall.is_empty() {
            axpy(-1.0, &self.tangent_times(shortfall), &mut rhs);
            equations.clear_supported(&mut rhs);
        }
        let before = norm(&rhs);
        // A residual that has risen is that of a stiff response, such as the stretch of a beam that has turned.
        now.least = now.least.min(before);
        let target = (self.forcing * now.least).max(0.3 * self.settings.tolerance * now.residual.scale);
        let share = (target / before.max(f64::MIN_POSITIVE)).clamp(TIGHTEST_FORCING, 0.3);
        let mut correction = match self.solve_linear(&rhs, share)? {
            Ok(correction) => correction,
            Err(cause) => return Ok(Err(cause)),
        };
        shortfall.iter().for_each(|&(unknown, left)| correction[unknown] = left);

        let size = self.relative_size(equations, &now.change, &correction);
        let was_exact = now.is_exact;
        now.is_exact |= size <= DEVICE_CORRECTION;
        let may_be_rounding = was_exact && shortfall.is_empty() && size <= 1e-10;
        // A step is always judged if its tangent is old, and otherwise only once patience has run out.
        let is_judged = was_exact == now.is_exact && !may_be_rounding && (!is_fresh || now.setbacks >= PATIENCE);
        match self.search(now, &correction, is_judged.then_some(before), is_fresh)? {
            Err(_) if !is_fresh => self.tangent_dt = None,
            Err(cause) => return Ok(Err(cause)),
            Ok(()) => {
                let contraction = now.residual.norm / before;
                // What the linear solver was allowed to leave is no fault of the tangent.
                let is_good = contraction <= GOOD_CONTRACTION + share;
                self.tangent_dt = (self.reuses_tangent && is_good).then_some(equations.dt);
                now.setbacks += usize::from(contraction >= 1.0);
                return Ok(Ok(may_be_rounding && (size <= 4.0 * f64::EPSILON || (is_fresh && contraction > 0.5))));
            }
        }
        Ok(Ok(false))
    }

    /// Moves along the correction as far as no element inverts, and the residual ends below `bound` if there is one.
    fn search(
        &self,
        now: &mut Iteration,
        correction: &[f64],
        bound: Option<f64>,
        may_shorten: bool,
    ) -> Result<Result<(), Cause>> {
        let mut length = 1.0;
        loop {
            let mut change = now.change.clone();
            axpy(length, correction, &mut change);
            let cause = match now.equations.residual(&change, now.is_exact && self.is_single_precision)? {
                Ok(residual) if residual.norm < bound.unwrap_or(f64::INFINITY) => {
                    (now.last_change, now.residual) = (std::mem::replace(&mut now.change, change), residual);
                    return Ok(Ok(()));
                }
                Ok(_) => Cause::Stalled,
                Err(fault) => Cause::Fault(fault),
            };
            length /= 2.0;
            if !may_shorten || length < SHORTEST_STEP {
                return Ok(Err(cause));
            }
        }
    }

    /// The largest entry of a correction, over the largest displacement.
    pub fn relative_size(&self, equations: &Equations, change: &[f64], correction: &[f64]) -> f64 {
        let largest = |vector: &[f64]| vector.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        largest(correction)
            / largest(&equations.start.displacement).max(largest(change)).max(self.rounding_floor(equations))
    }

    /// A typed energy is evaluated on its invariants, and cannot see a strain below their last digit.
    fn rounding_floor(&self, equations: &Equations) -> f64 {
        let mut laws = equations.system.model.bodies.iter().map(|body| &body.material.law);
        if laws.any(|law| matches!(law, crate::material::Law::Custom(_))) {
            1e-4 * self.extent
        } else {
            f64::MIN_POSITIVE
        }
    }

    pub fn assemble(&mut self, equations: &Equations, change: &[f64], last_change: Option<&[f64]>, multiplier: f64) {
        equations.tangent(change, last_change, multiplier, &mut self.matrix);
        self.solver.move_nodes(&equations.system.model.mesh.coordinates, &equations.start.displacement);
        self.solver.update(&self.matrix, equations.is_symmetric());
    }

    /// Whether the tangent at the step's start has a negative eigenvalue, where a factorization is at hand to tell.
    pub fn finds_indefinite(&mut self, equations: &Equations) -> bool {
        if !(equations.is_symmetric() && self.solver.factorizes()) {
            return false;
        }
        self.assemble(equations, &vec![0.0; equations.start.displacement.len()], None, 0.0);
        self.solver.has_negative_pivot(&self.matrix)
    }

    /// The tangent times a vector that is given by its entries other than zero.
    pub fn tangent_times(&self, entries: &[(usize, f64)]) -> Vec<f64> {
        let mut vector = vec![0.0; self.matrix.nodes() * self.matrix.block_size()];
        let mut product = vector.clone();
        entries.iter().for_each(|&(unknown, value)| vector[unknown] = value);
        self.matrix.multiply(&vector, &mut product);
        product
    }

    pub fn solve_linear(&mut self, rhs: &[f64], tolerance: f64) -> Result<Result<Vec<f64>, Cause>> {
        let mut solution = vec![0.0; rhs.len()];
        match self.solver.solve(&self.matrix, rhs, &mut solution, tolerance) {
            Ok(iterations) => self.linear_iterations += iterations as u64,
            Err(failure @ Failure::TooLarge { .. }) => {
                return Err(Error::solve(failure.to_string())
                    .advise("set linear_solver = \"iterative\", or use a coarser mesh"));
            }
            Err(failure) => return Ok(Err(Cause::Linear(failure))),
        }
        Ok(Ok(solution))
    }
}

/// The largest bulk modulus in the model, over the least shear modulus.
fn contrast(model: &Model) -> f64 {
    let moduli = || model.bodies.iter().map(|body| body.material.law.at_rest(Fibres::Slack).isotropic_part());
    moduli().map(|moduli| moduli.bulk()).fold(0.0, f64::max) / moduli().map(|moduli| moduli.mu).fold(f64::MAX, f64::min)
}

/// Why the iterations ran out. Supports that are still short of their places may have been held back by an element.
fn exhaustion(now: &Iteration, shortfall: &[(usize, f64)]) -> Result<Cause> {
    let mut change = now.change.clone();
    shortfall.iter().for_each(|&(unknown, left)| change[unknown] += left);
    Ok(now.equations.residual(&change, true)?.map_or_else(Cause::Fault, |_| Cause::Iterations))
}
