//! Newton's method for one step.

use super::divergence::{Attempt, Cause, Setback, unless_fatal};
use super::equations::{Arrival, Equations, Residual};
use super::system::System;
use crate::backend::Precision;
use crate::error::{Error, Result};
use crate::linear::{BlockMatrix, Failure, Method, Solver, axpy, dot, largest, norm};
use crate::material::Fibres;
use crate::model::Model;
use crate::problem;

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
/// A residual this small needs no correction to confirm it.
const TIGHT_TOLERANCE: f64 = 1e-6;
/// The share of the step's change below which a correction confirms a larger one.
const CONFIRMING: f64 = 0.01;
/// The share of the energy's slope along a correction that may be left, with its sign reversed, at the end of it.
const OVERSHOOT: f64 = 0.5;
/// A line search that leaves more than this share of the residual is stagnating.
const STAGNATION: f64 = 0.8;
const SHORTEST_STEP: f64 = 1.0 / 32.0;
/// The relative residual, and correction, below which the rounding of an f32 device dominates.
const DEVICE_RESIDUAL: f64 = 1e-3;
const DEVICE_CORRECTION: f64 = 1e-4;
/// Forces this small may have underflowed on it.
const DEVICE_UNDERFLOW: f64 = 1e-20;

/// A step's change of displacement.
pub struct Solution {
    pub change: Vec<f64>,
    /// Where the first correction pointed.
    pub prediction: Vec<f64>,
}

pub struct Newton {
    pub settings: problem::Newton,
    matrix: BlockMatrix,
    solver: Solver,
    /// The key of the tangent in `matrix`, if that is worth using again.
    tangent_key: Option<f64>,
    /// The displacement of a stable elastic state, if `matrix` has just been assembled at one.
    tested_at: Option<Vec<f64>>,
    reuses_tangent: bool,
    forcing: f64,
    is_single_precision: bool,
    /// An energy whose rounding is that of the typed ones; 0 if there are none.
    pub energy_floor: f64,
    pub iterations: u32,
    pub linear_iterations: u64,
}

/// An attempt at a step.
struct Iteration<'a> {
    equations: &'a Equations<'a>,
    change: Vec<f64>,
    last_change: Vec<f64>,
    prediction: Option<Vec<f64>>,
    residual: Residual,
    /// Whether residuals are in f64 now.
    is_exact: bool,
    /// Their norms over their scales.
    history: Vec<f64>,
    /// How often the residual has risen.
    rises: usize,
    /// How many line searches in a row have stagnated.
    stagnations: usize,
    /// The norm of the least right-hand side so far.
    least: f64,
    /// Whether the last correction was a small one, from a residual that was already within the tolerance.
    is_confirmed: bool,
}

/// The solution of one linear system.
struct Correction {
    vector: Vec<f64>,
    /// Its largest entry, over the largest displacement.
    size: f64,
    /// The norm of its right-hand side, and the share of that which the solver was allowed to leave.
    rhs_norm: f64,
    forcing: f64,
}

impl Iteration<'_> {
    /// Takes this and all later residuals in f64.
    fn switch_to_f64(&mut self) -> Attempt<()> {
        (self.residual, self.is_exact, self.rises) = (self.equations.residual(&self.change, true)??, true, 0);
        Ok(())
    }

    /// Notes what a correction has gained, and gives up when line searches keep stagnating.
    fn note_progress(&mut self, correction: &Correction, was_searched: bool, tolerance: f64) -> Result<(), Cause> {
        let contraction = self.residual.norm / correction.rhs_norm;
        self.rises += usize::from(contraction >= 1.0);
        self.is_confirmed = correction.rhs_norm <= tolerance * self.residual.scale
            && largest(&correction.vector) <= CONFIRMING * largest(&self.change);
        self.stagnations = if was_searched && contraction > STAGNATION { self.stagnations + 1 } else { 0 };
        if self.stagnations > PATIENCE && self.is_exact { Err(Cause::Stalled) } else { Ok(()) }
    }

    /// Whether the rounding of an f32 device may be what holds the residual up.
    fn is_limited_by_device(&self, contraction: f64) -> bool {
        !self.is_exact && contraction > 0.5 && self.history.len() > 1
    }
}

impl Newton {
    pub fn new(system: &System, settings: problem::Newton) -> Self {
        let (model, method) = (system.model, settings.linear_solver);
        let matrix = match system.mass {
            Some(mass) => mass.empty_stiffness(model),
            None => model.empty_matrix(model.dimension()),
        };
        Self {
            settings,
            matrix,
            solver: system.solver(method),
            tangent_key: None,
            tested_at: None,
            reuses_tangent: method != Method::Direct && model.unknowns() >= SMALL_SYSTEM,
            forcing: FORCING * (TOLERATED_CONTRAST / contrast(model)).min(1.0),
            is_single_precision: system.backend.identity().precision == Precision::F32,
            energy_floor: energy_floor(model),
            iterations: 0,
            linear_iterations: 0,
        }
    }

    /// Finds the step's change of displacement, from a first guess.
    pub fn solve(&mut self, equations: &Equations, change: Vec<f64>) -> Attempt<Solution> {
        let mut now = Iteration {
            equations,
            residual: equations.residual(&change, false)??,
            last_change: vec![0.0; change.len()],
            change,
            prediction: None,
            is_exact: !self.is_single_precision,
            history: Vec::new(),
            rises: 0,
            stagnations: 0,
            least: f64::INFINITY,
            is_confirmed: false,
        };
        if let Err(divergence) = unless_fatal(self.iterate(&mut now))? {
            self.tangent_key = None;
            return Err(Setback::Diverged(divergence.after(now.history, &now.residual.vector)));
        }
        Ok(Solution { prediction: now.prediction.unwrap_or_else(|| now.change.clone()), change: now.change })
    }

    fn iterate(&mut self, now: &mut Iteration) -> Attempt<()> {
        for count in 0.. {
            if !(now.residual.norm + now.residual.scale).is_finite() {
                return Err(Cause::Overflow.into());
            }
            let shortfall = now.equations.shortfall(&now.change);
            if shortfall.is_empty() {
                let device_floor = DEVICE_RESIDUAL.max(self.settings.tolerance) * now.residual.scale;
                if !now.is_exact && now.residual.norm <= device_floor.max(DEVICE_UNDERFLOW) {
                    now.switch_to_f64()?;
                }
                now.history.push(now.residual.norm / now.residual.scale.max(f64::MIN_POSITIVE));
                if self.has_converged(now) {
                    break;
                }
            }
            if count == self.settings.max_iterations {
                return Err(exhaustion(now, &shortfall)?.into());
            } else if self.correct(now, &shortfall)? {
                break;
            }
        }
        Ok(())
    }

    /// The reactions of a slender body dwarf its load, and a short step hardly changes either. So a loose tolerance
    /// alone could pass a step that has not been solved at all.
    fn has_converged(&self, Iteration { residual, is_confirmed, .. }: &Iteration) -> bool {
        let tolerance =
            if *is_confirmed { self.settings.tolerance } else { self.settings.tolerance.min(TIGHT_TOLERANCE) };
        residual.norm <= tolerance * residual.scale
    }

    /// One iteration, which also takes the supports the rest of their way. Returns whether round-off has been reached.
    fn correct(&mut self, now: &mut Iteration, shortfall: &[(usize, f64)]) -> Attempt<bool> {
        let (is_fresh, was_exact) = (self.renew_tangent(now), now.is_exact);
        let correction = self.find_correction(now, shortfall)?;
        now.is_exact |= correction.size <= DEVICE_CORRECTION;
        let may_be_rounding = was_exact && shortfall.is_empty() && self.may_be_rounding(now, &correction);
        // The residual must fall if the tangent is old, and otherwise only once patience has run out.
        let must_fall = was_exact == now.is_exact && !may_be_rounding && (!is_fresh || now.rises >= PATIENCE);
        if let Err(cause) = self.search(now, &correction.vector, must_fall.then_some(correction.rhs_norm), is_fresh)? {
            return self.recover(now, cause, was_exact, is_fresh).map(|()| false);
        }
        let contraction = now.residual.norm / correction.rhs_norm;
        self.keep_good_tangent(now.equations, contraction, correction.forcing);
        now.note_progress(&correction, must_fall && is_fresh, self.settings.tolerance)?;
        if now.is_limited_by_device(contraction) {
            now.switch_to_f64()?;
        }
        let gains_no_more = correction.size <= 4.0 * f64::EPSILON || (is_fresh && contraction > 0.5);
        Ok(may_be_rounding && gains_no_more)
    }

    /// Assembles the tangent unless the last one is being kept. Returns whether it is that of the present state.
    fn renew_tangent(&mut self, Iteration { equations, change, last_change, .. }: &Iteration) -> bool {
        let is_tested = self.tested_at.take().is_some_and(|at| at == equations.start.displacement);
        let is_at_hand = is_tested && equations.tangent_key() == 0.0;
        let is_kept = self.tangent_key == Some(equations.tangent_key());
        if !is_at_hand && !is_kept {
            self.assemble(equations, change, Some(last_change), 0.0);
        }
        is_at_hand || !is_kept
    }

    /// What the linear solver was allowed to leave, `forcing`, is not held against the tangent.
    fn keep_good_tangent(&mut self, equations: &Equations, contraction: f64, forcing: f64) {
        let is_good = contraction <= GOOD_CONTRACTION + forcing;
        self.tangent_key = (self.reuses_tangent && is_good).then_some(equations.tangent_key());
    }

    /// Solves the linear system no more accurately than the iteration can use.
    fn find_correction(&mut self, now: &mut Iteration, shortfall: &[(usize, f64)]) -> Attempt<Correction> {
        self.iterations += 1;
        let mut rhs = now.residual.vector.clone();
        if !shortfall.is_empty() {
            axpy(-1.0, &self.tangent_times(shortfall), &mut rhs);
            now.equations.constraints.restrict(&mut rhs);
        }
        let rhs_norm = norm(&rhs);
        // A residual that has risen is that of a stiff response, such as the stretch of a beam that has turned.
        now.least = now.least.min(rhs_norm);
        let target = (self.forcing * now.least).max(0.3 * self.settings.tolerance * now.residual.scale);
        let forcing = (target / rhs_norm.max(f64::MIN_POSITIVE)).clamp(TIGHTEST_FORCING, 0.3);
        let mut vector = self.solve_linear(&rhs, forcing)?;
        shortfall.iter().for_each(|&(unknown, left)| vector[unknown] = left);
        now.prediction.get_or_insert_with(|| now.change.iter().zip(&vector).map(|(a, b)| a + b).collect());
        Ok(Correction { size: self.relative_size(now.equations, &now.change, &vector), vector, rhs_norm, forcing })
    }

    /// The rounding of a slender body's stiff forces moves its soft modes by far more than their last digit.
    fn may_be_rounding(&self, now: &Iteration, correction: &Correction) -> bool {
        let round_off = || self.solver.round_off(&self.matrix, &now.equations.displacement(&now.change));
        correction.size <= 1e-10 || (correction.size <= 1e-7 && correction.rhs_norm <= round_off())
    }

    /// After a failed line search, goes on with a new tangent and in f64, unless it had both.
    fn recover(&mut self, now: &mut Iteration, cause: Cause, was_exact: bool, was_fresh: bool) -> Attempt<()> {
        self.tangent_key = None;
        match (was_exact, was_fresh) {
            (true, true) => Err(cause.into()),
            (true, false) => Ok(()),
            (false, _) => now.switch_to_f64(),
        }
    }

    /// The line search: halves the correction until no element inverts, and the residual is below `bound` if given.
    fn search(
        &self,
        now: &mut Iteration,
        correction: &[f64],
        bound: Option<f64>,
        may_shorten: bool,
    ) -> Result<Result<(), Cause>> {
        let (mut length, descent) = (1.0, dot(correction, &now.residual.vector));
        // Where points start or stop yielding the residual can rise, though the energy falls.
        let lowers_energy = |residual: &Residual| {
            may_shorten && descent > 0.0 && dot(correction, &residual.vector) > -OVERSHOOT * descent
        };
        loop {
            let mut change = now.change.clone();
            axpy(length, correction, &mut change);
            let cause = match now.equations.residual(&change, now.is_exact && self.is_single_precision)? {
                Ok(residual) if residual.norm < bound.unwrap_or(f64::INFINITY) || lowers_energy(&residual) => {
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
        // A typed energy cannot see a strain below the last digit of its invariants.
        let floor = if self.energy_floor > 0.0 { 1e-4 * equations.system.model.extent } else { f64::MIN_POSITIVE };
        largest(correction) / largest(&equations.start.displacement).max(largest(change)).max(floor)
    }

    pub fn assemble(&mut self, equations: &Equations, change: &[f64], last_change: Option<&[f64]>, multiplier: f64) {
        self.tested_at = None;
        equations.tangent(change, last_change, multiplier, &mut self.matrix);
        self.solver.move_nodes(&equations.system.model.mesh.coordinates, &equations.start.displacement);
        self.solver.update(&self.matrix, equations.is_symmetric());
    }

    pub fn factorizes(&self) -> bool {
        self.solver.factorizes()
    }

    /// Whether the tangent at the end of a static step has a negative eigenvalue. A point that has yielded in the step
    /// counts as yielding on, as in Hill's comparison solid.
    pub fn finds_unstable(&mut self, equations: &Equations, arrival: &Arrival, change: &[f64]) -> bool {
        self.assemble(equations, change, None, 0.0);
        // A pressure on a face with a free edge has no potential, and its symmetric part alone proves nothing.
        let is_conservative = equations.system.conditions.loads.has_symmetric_tangent();
        let is_unstable = self.solver.is_indefinite(&self.matrix)
            && (is_conservative || self.solver.has_negative_eigenvalue(&self.matrix));
        self.tested_at = (!is_unstable && arrival.state.history.is_empty()).then(|| arrival.state.displacement.clone());
        is_unstable
    }

    /// The tangent times a vector that is given by its entries other than zero.
    pub fn tangent_times(&self, entries: &[(usize, f64)]) -> Vec<f64> {
        let mut vector = vec![0.0; self.matrix.nodes() * self.matrix.block_size()];
        let mut product = vector.clone();
        entries.iter().for_each(|&(unknown, value)| vector[unknown] = value);
        self.matrix.multiply(&vector, &mut product);
        product
    }

    pub fn solve_linear(&mut self, rhs: &[f64], tolerance: f64) -> Attempt<Vec<f64>> {
        let mut solution = vec![0.0; rhs.len()];
        match self.solver.solve(&self.matrix, rhs, &mut solution, tolerance) {
            Ok(iterations) => self.linear_iterations += iterations as u64,
            Err(failure @ Failure::TooLarge { .. }) => {
                let advice = "set linear_solver = \"iterative\", or use a coarser mesh";
                return Err(Error::solve(failure.to_string()).advise(advice).into());
            }
            Err(failure) => return Err(Cause::Linear(failure).into()),
        }
        Ok(solution)
    }
}

/// A typed energy is evaluated on its invariants, so its terms are as large as its modulus however small the strain.
fn energy_floor(model: &Model) -> f64 {
    let typed =
        model.blocks.iter().map(|block| &block.material.law).filter(|law| !law.capabilities().keeps_small_strains);
    let modulus = typed.map(|law| law.at_rest(Fibres::Taut).isotropic_part().mu).reduce(f64::max);
    modulus.map_or(0.0, |modulus| (modulus * model.volume()).max(f64::MIN_POSITIVE))
}

/// The largest bulk modulus in the model, over the least shear modulus.
fn contrast(model: &Model) -> f64 {
    let moduli = || model.blocks.iter().map(|block| block.material.moduli);
    moduli().map(|moduli| moduli.bulk()).fold(0.0, f64::max) / moduli().map(|moduli| moduli.mu).fold(f64::MAX, f64::min)
}

/// Why the iterations ran out. Supports that are still short of their places may have been held back by an element.
fn exhaustion(now: &Iteration, shortfall: &[(usize, f64)]) -> Result<Cause> {
    let mut change = now.change.clone();
    shortfall.iter().for_each(|&(unknown, left)| change[unknown] += left);
    Ok(now.equations.residual(&change, true)?.map_or_else(Cause::Fault, |_| Cause::Iterations))
}
