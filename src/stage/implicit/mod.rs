//! Static and implicit stages: steps solved by Newton's method.

mod divergence;
mod energy_constraint;
mod equations;
mod lag;
mod newton;
mod path;
mod plastic;
mod predictor;
mod rigid;
mod snap;
mod startup;
mod stepping;
mod subdivision;
mod system;

pub use path::start_time;
pub use subdivision::Subdivision;
pub use system::{Forces, System};

use super::Run;
use crate::backend::Ledger;
use crate::error::Result;
use crate::model::{Conditions, State};
use crate::problem::{self, Damping, FixedSteps, Implicit, Scheme, Static};
use lag::Lag;
use newton::Newton;
use path::Path;
use stepping::Stepping;

pub(super) fn run_static(run: &mut Run, analysis: &Static, conditions: &Conditions, state: &mut State) -> Result<()> {
    let system = System::new(run, conditions, None, Damping::default());
    let mut stepping = start(run, &system, None, analysis.newton, state)?;
    rigid::check_held(system.model, &conditions.constraints, &state.displacement)?;
    stepping.path = Path::new(run, &system, &analysis.timing, state, &stepping.forces)?;
    finish(run, stepping, &analysis.timing, analysis.record_every, state)
}

pub(super) fn run_dynamic(
    run: &mut Run,
    analysis: &Implicit,
    conditions: &Conditions,
    state: &mut State,
) -> Result<()> {
    // The host's mass, since the answer must not carry the rounding of an f32 device.
    let mass = run.backend.host().mass(analysis.mass);
    let (system, is_new) =
        (System::new(run, conditions, Some(&mass), analysis.damping), !run.progress.current().is_open);
    if is_new {
        conditions.constraints.impose(0.0, state)?;
    }
    let mut stepping = start(run, &system, Some(analysis.scheme), analysis.newton, state)?;
    if is_new {
        startup::filter_acceleration(&system, analysis.scheme, analysis.timing.dt, state, &mut stepping.forces)?;
    }
    finish(run, stepping, &analysis.timing, analysis.record_every, state)
}

fn start<'a>(
    run: &mut Run,
    system: &'a System,
    scheme: Option<Scheme>,
    settings: problem::Newton,
    state: &mut State,
) -> Result<Stepping<'a>> {
    let (is_new, time) = (!run.progress.current().is_open, run.progress.current().time);
    let forces = system.settle(state, time, 0.0, is_new)?.map_err(|fault| fault.at_time(system.model, time))?;
    if is_new && run.open(&system.reading(state, &forces, Ledger::default()))? {
        run.write_frame(state)?;
    }
    let (newton, control) = (Newton::new(system, settings), run.progress.current().control);
    let (path, lag) = (Path::default(), Lag::default());
    Ok(Stepping { system, scheme, newton, path, control, forces, lag, predictor: None })
}

fn finish(
    run: &mut Run,
    mut stepping: Stepping,
    timing: &FixedSteps,
    record_every: u64,
    state: &mut State,
) -> Result<()> {
    for step in run.progress.current().steps + 1..=timing.steps {
        let outcome = stepping.step(run, timing, step, state);
        let current = run.progress.current();
        current.iterations.push(std::mem::take(&mut stepping.newton.iterations));
        current.linear_iterations += std::mem::take(&mut stepping.newton.linear_iterations);
        current.control = stepping.control;
        if outcome.is_err() {
            // The state is that of the last part of the step that converged.
            current.time = stepping.forces.time;
        }
        let reading = stepping.system.reading(state, &stepping.forces, outcome?);
        run.arrive(step, timing.time(step), &reading)?;
        if step % record_every == 0 || step == timing.steps {
            run.write_row(&reading)?;
        }
        if run.stage.frames > 0 && step == run.next_frame_step(step - 1, timing.steps) {
            run.write_frame(state)?;
        }
        run.diagnose(false, || Ok(state))?;
        if run.pause(step as f64 / timing.steps as f64) {
            run.save(state)?;
        }
    }
    Ok(())
}
