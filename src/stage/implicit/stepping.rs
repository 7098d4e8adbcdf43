//! Takes each of the user's steps in as many parts as it needs: to converge, to follow plastic flow accurately, and
//! to stay on the path of equilibrium that it is on.

use super::divergence::{Attempt, Cause, Divergence, Setback, unless_fatal};
use super::energy_constraint;
use super::equations::{Arrival, Equations, Increment};
use super::lag::Lag;
use super::newton::{Newton, Solution};
use super::path::{Leg, Path};
use super::plastic::PlasticError;
use super::predictor::Predictor;
use super::subdivision::{PARTS, PARTS_TO_SNAP, Subdivision};
use super::system::{Forces, System};
use crate::backend::Ledger;
use crate::error::Result;
use crate::format;
use crate::linear::{dot, largest};
use crate::model::State;
use crate::problem::{FixedSteps, Scheme, SchemeKind};
use crate::stage::Run;

/// A change below this share of the displacement is no leap; nor, in a dynamic stage, one below this share of the body.
const LEAST_LEAP: f64 = 1e-3;
const LEAST_DYNAMIC_LEAP: f64 = 0.1;
/// A step of more parts than this can start so far below a limit load that a snap-through within it does not lower the
/// potential energy under the load of its start.
const SHORT: u32 = PARTS / 16;

pub struct Stepping<'a> {
    pub system: &'a System<'a>,
    /// None in a static stage.
    pub scheme: Option<Scheme>,
    pub newton: Newton,
    pub path: Path,
    pub control: Subdivision,
    /// The forces of the present state.
    pub forces: Forces,
    pub lag: Lag,
    /// None before the first step, and for an elastic body.
    pub predictor: Option<Predictor>,
}

/// A step that has converged, and may yet be rejected.
pub struct Trial {
    pub arrival: Arrival,
    pub change: Vec<f64>,
    pub plastic: PlasticError,
    /// Whether it ends far from where the tangent at its start pointed.
    pub is_far: bool,
    /// Whether it is far, but in the direction that the tangent gave and with no energy released. That is how a
    /// stiffening body unloads.
    is_smooth: bool,
    predictor: Option<Predictor>,
}

enum Verdict {
    Sound(Box<Trial>),
    /// With its error, over what is allowed.
    Inaccurate(f64),
    Failed(Divergence),
}

impl Stepping<'_> {
    pub fn step(&mut self, run: &mut Run, timing: &FixedSteps, step: u64, state: &mut State) -> Result<Ledger> {
        let mut ledger = Ledger::default();
        loop {
            let leg = self.path.next_leg(self.system, timing, step, state, &mut self.forces)?;
            ledger += self.follow(run, &leg, state)?;
            if leg.end == timing.time(step) {
                return Ok(ledger);
            }
            run.diagnose_within_step(leg.end, self.forces.energies.stored, self.forces.totals.kinetic, state);
        }
    }

    fn follow(&mut self, run: &mut Run, leg: &Leg, state: &mut State) -> Result<Ledger> {
        let (mut ledger, mut done, mut leap) = (Ledger::default(), 0, None);
        self.lag = self.path.at(leg, 0.0).1;
        while done < PARTS {
            let parts = self.control.parts().min(PARTS - done);
            let increment = self.increment(leg, done, parts);
            let outcome = unless_fatal(self.attempt(state, &increment, run.progress.balance.largest_total))?;
            let trial = match self.judge(outcome, parts, &mut leap) {
                Verdict::Sound(trial) => *trial,
                Verdict::Inaccurate(error) => {
                    self.control.refine(parts, error);
                    continue;
                }
                Verdict::Failed(_) if parts > 1 => {
                    self.control.cut_back(parts);
                    run.progress.current().cutbacks += 1;
                    continue;
                }
                Verdict::Failed(failure) => {
                    let parts = PARTS_TO_SNAP.min(PARTS - done);
                    ledger += self.pass_limit(run, state, self.increment(leg, done, parts), failure, increment.dt)?;
                    (done, leap) = (done + parts, None);
                    continue;
                }
            };
            let is_held_back = leg.is_relaxing && !increment.lag.force.is_empty();
            let is_last = done + parts == PARTS && leg.end == self.path.end;
            if !is_held_back && self.loses_stability(state, &increment, &trial, is_last)? {
                if parts > 1 && self.newton.factorizes() {
                    self.control.cut_back(parts);
                    continue;
                }
                self.control.accept_instability();
                run.observer.warn(instability_warning(&run.stage.name, increment.time));
            }
            self.control.succeed(parts, trial.plastic.largest());
            ledger += self.accept(trial, increment, leg.is_relaxing, state);
            done += parts;
        }
        Ok(ledger)
    }

    /// `leap` has the parts and the change of the trial before, if that was rejected as one.
    fn judge(&self, outcome: Result<Trial, Divergence>, parts: u32, leap: &mut Option<(u32, Vec<f64>)>) -> Verdict {
        let (longer, is_static) = (leap.take(), self.scheme.is_none());
        let is_unloading = |trial: &Trial| trial.arrival.forces.energies.stored < self.forces.energies.stored;
        match outcome {
            Err(divergence) => Verdict::Failed(divergence),
            Ok(trial) if parts > 1 && trial.plastic.largest() > 1.0 => Verdict::Inaccurate(trial.plastic.largest()),
            Ok(trial) if is_static && trial.plastic.size > 1.0 => Verdict::Failed(Divergence::new(Cause::Leap)),
            Ok(trial) if trial.is_smooth && (parts <= SHORT || is_unloading(&trial)) => Verdict::Sound(Box::new(trial)),
            Ok(trial) if trial.is_far && (is_static || parts > 1) && !shrinks_in_step(&trial, parts, longer) => {
                *leap = Some((parts, trial.change));
                Verdict::Failed(Divergence::new(Cause::Leap))
            }
            Ok(trial) => Verdict::Sound(Box::new(trial)),
        }
    }

    fn increment(&self, leg: &Leg, done: u32, parts: u32) -> Increment {
        let (time, lag) = self.path.at(leg, f64::from(done + parts) / f64::from(PARTS));
        Increment { time, dt: leg.length * f64::from(parts) / f64::from(PARTS), lag, drag: 0.0 }
    }

    pub fn attempt(&mut self, state: &State, increment: &Increment, largest_energy: f64) -> Attempt<Trial> {
        let equations = Equations::new(self.system, state, &self.forces, self.scheme, increment)?;
        let drive = (self.system.model.has_plasticity() && increment.drag == 0.0).then(|| equations.drive(&self.lag));
        // The present velocity gives the better guess, unless the step is long beside the body's vibrations.
        let guess = match self.predictor.as_ref().zip(drive.as_ref()) {
            Some((predictor, drive)) => predictor.guess(drive),
            None => state.velocity.iter().map(|velocity| velocity * increment.dt).collect(),
        };
        let (is_guessed, unknowns) = (largest(&guess) > 0.0, guess.len());
        let Solution { change, prediction } = match self.newton.solve(&equations, guess) {
            Err(Setback::Diverged(_)) if is_guessed => self.newton.solve(&equations, vec![0.0; unknowns])?,
            solved => solved?,
        };
        let arrival = match self.scheme.is_some_and(|scheme| scheme.kind == SchemeKind::EnergyConstrained) {
            true => energy_constraint::enforce(&mut self.newton, &equations, change.clone(), largest_energy)?,
            false => equations.arrive(&change)?,
        };
        let plastic = PlasticError::of(self.system.model, state, &arrival.state);
        let least_leap = match self.scheme {
            None => LEAST_LEAP * largest(&state.displacement),
            Some(_) => LEAST_DYNAMIC_LEAP * self.system.model.extent,
        };
        // Yielding departs from the tangent in a step of any length, so a plastic step is judged by its flow.
        let is_far = plastic.size == 0.0 && distance(&change, 1.0, &prediction) > largest(&prediction).max(least_leap);
        let is_onward = is_far && self.scheme.is_none() && dot(&change, &prediction) > 0.0;
        let is_smooth = is_onward && equations.rise_of_potential(&arrival, &change)? > 0.0;
        let predictor = drive.map(|drive| Predictor::new(change.clone(), drive, self.predictor.as_ref()));
        Ok(Trial { arrival, change, plastic, is_far, is_smooth, predictor })
    }

    /// Returns the step's work and loss.
    pub fn accept(&mut self, trial: Trial, increment: Increment, is_relaxing: bool, state: &mut State) -> Ledger {
        let Arrival { state: reached, forces, mut ledger } = trial.arrival;
        if self.scheme.is_none() {
            // In equilibrium the work is the energy that the body takes up, which is exact where the trapezoidal rule
            // is not. Out of it, the difference would have become motion.
            let gain = forces.energies.absorbed() - self.forces.energies.absorbed();
            ledger.work = if is_relaxing { ledger.work } else { gain };
            ledger.dissipated = ledger.work - gain;
        }
        ledger.watch(&forces.energies, forces.time);
        (*state, self.forces, self.lag, self.predictor) = (reached, forces, increment.lag, trial.predictor);
        ledger
    }

    /// With an iterative solver the test costs a solve, so it is made only if the step `is_last`.
    fn loses_stability(&mut self, state: &State, increment: &Increment, trial: &Trial, is_last: bool) -> Result<bool> {
        let may_buckle = self.scheme.is_none() && self.system.can_buckle() && !self.control.is_unstable;
        if !may_buckle || !(is_last || self.newton.factorizes()) {
            return Ok(false);
        }
        let equations = Equations::new(self.system, state, &self.forces, None, increment)?;
        Ok(largest(&trial.change) > 0.0 && self.newton.finds_unstable(&equations, &trial.arrival, &trial.change))
    }
}

/// Whether a trial is in proportion to a longer one. Then it is no leap, but a kink, as where fibres go slack.
fn shrinks_in_step(trial: &Trial, parts: u32, longer: Option<(u32, Vec<f64>)>) -> bool {
    longer.is_some_and(|(more, change)| {
        distance(&trial.change, f64::from(parts) / f64::from(more), &change) < 0.2 * largest(&trial.change)
    })
}

/// The largest entry of `a` − `factor` `b`.
fn distance(a: &[f64], factor: f64, b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - factor * b).abs()).fold(0.0, f64::max)
}

fn instability_warning(stage: &str, time: f64) -> String {
    format!(
        "stage `{stage}` is in an unstable equilibrium at t = {}: it has passed a load at which the body buckles or \
         necks, and has done neither; give the mesh or the load an imperfection, or use a dynamic stage",
        format::significant(time, 4)
    )
}
