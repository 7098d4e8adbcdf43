//! Static and implicit stages: steps solved by Newton's method, and cut back when that fails.

mod constraint;
mod divergence;
mod equations;
mod newton;
mod rigid;
mod system;

pub use system::System;

use super::Run;
use crate::backend::{Ledger, Reading};
use crate::error::Result;
use crate::model::{Conditions, MassMatrix, State};
use crate::problem::{self, Damping, FixedSteps, Implicit, Scheme, SchemeKind, Static};
use divergence::{Cause, Divergence};
use equations::{Arrival, Equations};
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
    /// The rate of displacement in the last static step of a body that can flow; otherwise empty.
    drift: Vec<f64>,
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
            drift: Vec::new(),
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
        Ok(())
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
                    if self.scheme.is_none() && !state.memory.is_empty() {
                        let changes = arrival.state.displacement.iter().zip(&state.displacement);
                        self.drift = changes.map(|(after, before)| (after - before) / dt).collect();
                    }
                    (*state, self.forces) = (arrival.state, arrival.forces);
                    ledger += arrival.ledger;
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
        // Coasting on is the better guess, unless the step is long beside the body's vibrations. In a static stage it
        // tells where plastic flow goes on, which the tangent of a converged state does not.
        let rate = if self.drift.is_empty() { &state.velocity } else { &self.drift };
        let mut solved = self.newton.solve(&equations, rate.iter().map(|rate| rate * dt).collect())?;
        if solved.is_err() && rate.iter().any(|&rate| rate != 0.0) {
            solved = self.newton.solve(&equations, vec![0.0; state.velocity.len()])?;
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
