//! Times one kernel, without what comes before or after it in a run.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::backend::{Backend, Deformation, Plan, Step};
use crate::error::{Error, Result};
use crate::model::{Conditions, Entry, State};
use crate::problem::{Analysis, Explicit, Timing};
use crate::run::{Options, load_with_stages};
use crate::stage::Setup;

/// Steps are timed in runs of this many from the initial state, so that every run does the same work.
pub const STEPS_PER_RUN: u64 = 200;

/// A piece of work that [`time_kernel`] can time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// The internal force. On a GPU this includes sending the displacement and fetching the force.
    Force,
    /// The lumped mass.
    LumpedMass,
    /// Assembling the tangent stiffness, which is always done on the CPU.
    Assembly,
    /// A whole explicit step.
    Step,
}

/// The time that `repetitions` of a kernel take, after one to warm up, on a problem whose first stage is explicit.
///
/// # Errors
///
/// Those of [`run`](crate::run()). Nothing is written.
pub fn time_kernel(
    problem: impl AsRef<Path>,
    options: &Options,
    kernel: Kernel,
    repetitions: u64,
) -> Result<Duration, Error> {
    let problem = load_with_stages(problem.as_ref(), &options.overrides)?;
    options.with_threads(|| {
        let setup = Setup::new(problem, &mut Vec::new())?;
        Workload::new(&setup)?.time(&*options.engine(&setup)?.backend(&setup.model)?, kernel, repetitions)
    })
}

/// A problem's first stage, ready to start.
pub struct Workload<'a> {
    setup: &'a Setup,
    analysis: &'a Explicit,
    conditions: Conditions,
    dt: f64,
    pub state: State,
}

impl<'a> Workload<'a> {
    pub fn new(setup: &'a Setup) -> Result<Self> {
        let Analysis::Explicit(analysis) = &setup.problem.stages[0].analysis else {
            return Err(Error::input("kernels are timed on a problem whose first stage is explicit"));
        };
        let mut state = setup.initial_state()?;
        let entry = Entry::at_start(&state);
        let conditions = Conditions::of_stage(&setup.model, &setup.problem, 0, entry)?;
        conditions.constraints.impose(0.0, &mut state)?;
        let dt = match &analysis.timing {
            Timing::Fixed(timing) => timing.dt,
            _ => setup.automatic_dt(0).unwrap_or_default() / 2.0,
        };
        Ok(Self { setup, analysis, conditions, dt, state })
    }

    pub fn plan(&self) -> Plan<'_> {
        let Self { setup, analysis, conditions, .. } = self;
        Plan { model: &setup.model, conditions, probes: &setup.probes, mass: analysis.mass, damping: analysis.damping }
    }

    /// The steps after the first `done`.
    pub fn steps(&self, done: u64, count: u64) -> Vec<Step> {
        (1..=count)
            .map(|step| Step { dt: self.dt, time: (done + step) as f64 * self.dt, is_read: step == count })
            .collect()
    }

    pub fn time(&self, backend: &dyn Backend, kernel: Kernel, repetitions: u64) -> Result<Duration> {
        let (model, at, history) =
            (&self.setup.model, Deformation::plain(&self.state.displacement), &self.state.history);
        match kernel {
            Kernel::Force => {
                let mut force = vec![0.0; model.unknowns()];
                repeated(repetitions, || {
                    backend.internal_force(&at, history, &mut force)?.map_err(|fault| fault.at_time(model, 0.0))
                })
            }
            Kernel::LumpedMass => repeated(repetitions, || backend.lumped_mass().map(drop)),
            Kernel::Assembly => {
                let mut matrix = model.empty_matrix(model.dimension());
                repeated(repetitions, || {
                    matrix.clear();
                    backend.host().add_tangent(&at, history, 0.0, 1.0, &mut matrix);
                    Ok(())
                })
            }
            Kernel::Step => {
                let runs = (0..repetitions).step_by(STEPS_PER_RUN as usize);
                runs.map(|done| self.time_steps(backend, STEPS_PER_RUN.min(repetitions - done))).sum()
            }
        }
    }

    fn time_steps(&self, backend: &dyn Backend, count: u64) -> Result<Duration> {
        let (mut state, mut readings) = (self.state.clone(), Vec::new());
        let mut stepper = backend.stepper(self.plan(), &mut state)?;
        stepper.start()?;
        // Two steps warm up every kernel.
        stepper.advance(0.0, &self.steps(0, 2), &mut readings)?;
        let clock = Instant::now();
        stepper.advance(2.0 * self.dt, &self.steps(2, count), &mut readings).map(|()| clock.elapsed())
    }
}

fn repeated(repetitions: u64, mut work: impl FnMut() -> Result<()>) -> Result<Duration> {
    work()?;
    let clock = Instant::now();
    (0..repetitions).try_for_each(|_| work()).map(|()| clock.elapsed())
}
