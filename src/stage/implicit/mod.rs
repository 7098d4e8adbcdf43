//! Static and implicit stages: steps solved by Newton's method, and cut back when that fails.

mod constraint;
mod divergence;
mod equations;
mod flow;
mod newton;
mod rigid;
mod system;

pub use system::System;

use super::Run;
use crate::backend::{Ledger, Reading};
use crate::error::Result;
use crate::linear::norm;
use crate::model::{Conditions, MassMatrix, State};
use crate::problem::{self, Damping, FixedSteps, Implicit, Scheme, SchemeKind, Static};
use divergence::{Cause, Divergence};
use equations::{Arrival, Equations};
use flow::Flow;
use newton::{Attempt, Newton};
use system::Forces;

/// A step can be cut back to one part in this many.
const PARTS: u32 = 1 << 12;
/// A step that was cut back doubles again after this many have converged.
const SUCCESSES_TO_GROW: u32 = 2;

pub(super) fn run_static(run: &mut Run, analysis: &Static, conditions: &Conditions, state: &mut State) -> Result<()> {
    state.velocity.fill(0.0);
    state.acceleration.fill(0.0);
    let system = System::new(run, conditions, None, Damping::default());
    let stepping = Stepping::start(run, &system, None, analysis.newton, state)?;
    rigid::check_held(system.model, &conditions.supports, &state.displacement)?;
    stepping.finish(run, &analysis.timing, analysis.record_every, state)
}

pub(super) fn run_dynamic(
    run: &mut Run,
    analysis: &Implicit,
    conditions: &Conditions,
    state: &mut State,
) -> Result<()> {
    // The host's mass, since the answer must not carry the rounding of an f32 device.
    let mass = MassMatrix::new(&run.setup.model, analysis.mass, || run.backend.host().lumped_mass())?;
    let system = System::new(run, conditions, Some(&mass), analysis.damping);
    if !run.progress.current().is_open {
        state.impose(&conditions.supports, 0.0)?;
    }
    Stepping::start(run, &system, Some(analysis.scheme), analysis.newton, state)?.finish(
        run,
        &analysis.timing,
        analysis.record_every,
        state,
    )
}

struct Stepping<'a> {
    system: &'a System<'a>,
    scheme: Option<Scheme>,
    newton: Newton,
    /// Those of the present state.
    forces: Forces,
    /// How many of [`PARTS`] to try at once.
    stride: u32,
    successes: u32,
    /// None before the first step, and for an elastic body.
    flow: Option<Flow>,
}

impl<'a> Stepping<'a> {
    fn start(
        run: &mut Run,
        system: &'a System,
        scheme: Option<Scheme>,
        settings: problem::Newton,
        state: &mut State,
    ) -> Result<Self> {
        let (is_new, time) = (!run.progress.current().is_open, run.progress.current().time);
        let forces = system.settle(state, time, is_new)?.map_err(|fault| fault.at_time(system.model, time))?;
        if is_new && run.open(&system.reading(state, &forces, Ledger::default()))? {
            run.write_frame(state)?;
        }
        Ok(Self {
            system,
            scheme,
            newton: Newton::new(system, settings),
            forces,
            stride: PARTS,
            successes: 0,
            flow: None,
        })
    }

    fn finish(mut self, run: &mut Run, timing: &FixedSteps, record_every: u64, state: &mut State) -> Result<()> {
        for step in run.progress.current().steps + 1..=timing.steps {
            let outcome = self.step(run, timing, step, state);
            let current = run.progress.current();
            current.iterations.push(std::mem::take(&mut self.newton.iterations));
            current.linear_iterations += std::mem::take(&mut self.newton.linear_iterations);
            if outcome.is_err() {
                // The state is that of the last part of the step that converged.
                current.time = self.forces.time;
            }
            let reading: Reading = self.system.reading(state, &self.forces, outcome?);
            run.arrive(step, timing.time(step), &reading)?;
            if step % record_every == 0 || step == timing.steps {
                run.write_row(&reading)?;
            }
            if run.stage.frames > 0 && step == run.next_frame_step(step - 1, timing.steps) {
                run.write_frame(state)?;
            }
            if run.pause(step as f64 / timing.steps as f64) {
                run.save(state)?;
            }
        }
        if self.scheme.is_none() && self.is_unstable(state)? {
            run.observer.warn(format!(
                "stage `{}` ends in an unstable equilibrium: it has passed a buckling load without buckling; \
                 use more `steps` and a larger imperfection, or a dynamic stage",
                run.stage.name
            ));
        }
        Ok(())
    }

    /// Whether the tangent of a static state is known to have a negative eigenvalue.
    fn is_unstable(&mut self, state: &State) -> Result<bool> {
        let equations = Equations::new(self.system, state, &self.forces, None, self.forces.time, 1.0)?;
        let can_buckle = self.system.model.bodies.iter().any(|body| !body.material.law.is_small_strain());
        Ok(can_buckle && self.newton.finds_indefinite(&equations))
    }

    /// Takes one of the user's steps, in as many parts as it needs.
    fn step(&mut self, run: &mut Run, timing: &FixedSteps, step: u64, state: &mut State) -> Result<Ledger> {
        let (mut ledger, mut done, start) = (Ledger::default(), 0, self.forces.time);
        let part = timing.length(step, start) / f64::from(PARTS);
        while done < PARTS {
            let stride = self.stride.min(PARTS - done);
            let time = if done + stride == PARTS { timing.time(step) } else { start + f64::from(done + stride) * part };
            let dt = f64::from(stride) * part;
            match self.attempt(state, time, dt, run.progress.balance.largest_total)? {
                Ok(arrival) => {
                    (*state, self.forces) = (arrival.state, arrival.forces);
                    ledger += arrival.ledger;
                    ledger.watch(&self.forces.energies, time);
                    done += stride;
                    self.successes += 1;
                    if self.successes >= SUCCESSES_TO_GROW {
                        (self.stride, self.successes) = ((2 * self.stride).min(PARTS), 0);
                    }
                }
                Err(divergence) if stride == 1 => {
                    return Err(divergence.into_error(self.system.model, self.forces.time, dt, self.scheme.is_none()));
                }
                Err(_) => {
                    (self.stride, self.successes) = (stride / 2, 0);
                    run.progress.current().cutbacks += 1;
                }
            }
        }
        Ok(ledger)
    }

    fn attempt(&mut self, state: &State, time: f64, dt: f64, largest_energy: f64) -> Attempt<Arrival> {
        let equations = Equations::new(self.system, state, &self.forces, self.scheme, time, dt)?;
        let drive = (!state.memory.is_empty()).then(|| equations.drive());
        // Coasting on is the better guess, unless the step is long beside the body's vibrations.
        let guess = match self.flow.as_ref().zip(drive.as_ref()) {
            Some((flow, drive)) => flow.guess(dt, drive),
            None => state.velocity.iter().map(|velocity| velocity * dt).collect(),
        };
        let guess_norm = norm(&guess);
        let mut solved = self.newton.solve(&equations, guess)?;
        let is_trusted = |change: &Vec<f64>| drive.is_none() || !Flow::is_surprising(change, guess_norm);
        if guess_norm > 0.0 && !solved.as_ref().is_ok_and(is_trusted) {
            solved = self.newton.solve(&equations, vec![0.0; state.velocity.len()])?;
        }
        if let (Ok(change), Some(drive)) = (&solved, drive) {
            self.flow = Some(Flow::new(change, dt, drive));
        }
        match solved {
            Ok(change) if self.scheme.is_some_and(|scheme| scheme.kind == SchemeKind::EnergyConstrained) => {
                constraint::enforce(&mut self.newton, &equations, change, largest_energy)
            }
            Ok(change) => Ok(equations.arrive(&change)?.map_err(|fault| Divergence::new(Cause::Fault(fault)))),
            Err(divergence) => Ok(Err(divergence)),
        }
    }
}
