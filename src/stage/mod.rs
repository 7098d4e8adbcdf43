//! Runs a problem's stages on any backend. It reports to an observer, and writes no file.

mod balance;
mod diagnosis;
mod explicit;
mod footprint;
mod handover;
mod implicit;
mod inversion;
mod modal;
mod recording;
mod sampling;
mod setup;

use std::time::Instant;

use serde::{Deserialize, Serialize};

pub use balance::columns;
pub use explicit::StableStep;
pub use footprint::host_bytes;
pub use recording::Recording;
pub use setup::Setup;

use crate::backend::{Backend, Precision, Reading};
use crate::error::Result;
use crate::model::{Conditions, Entry, Origin, State};
use crate::problem::{Analysis, Stage};
use balance::Balance;
use diagnosis::Diagnosis;
use explicit::StepControl;
use implicit::Subdivision;

/// Receives the results of a run as it goes. Any error that it returns ends the run.
pub trait Observer {
    /// A row of the history, with a value for each of [`columns`].
    fn row(&mut self, stage: &Stage, step: u64, time: f64, values: &[f64]) -> Result<()>;

    /// A snapshot. Its time runs on through the stages.
    fn frame(&mut self, time: f64, state: &State) -> Result<()>;

    /// The frequency and the shape, scaled to unit mass, of each mode about `state`.
    fn modes(&mut self, stage: &Stage, time: f64, state: &State, modes: Vec<(f64, Vec<f64>)>) -> Result<()>;

    fn warn(&mut self, warning: String);

    /// The stage has done this share of its work, and could be resumed from here. Returns whether to [`Self::save`].
    fn pause(&mut self, progress: &Progress, share: f64) -> bool;

    /// A point from which the run can be resumed. It is also called after each stage.
    fn save(&mut self, progress: &Progress, state: &State) -> Result<()>;
}

/// How far a run has come. With the [`State`], it is all that resuming needs, so its fields are a stored format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Progress {
    /// The stages that have begun. Only the last can be incomplete.
    pub stages: Vec<StageProgress>,
    balance: Balance,
    #[serde(rename = "pace")]
    step_control: StepControl,
    has_frames: bool,
    /// Whether an element has turned inside out, and the user has been told.
    #[serde(default)]
    has_inverted: bool,
    /// Those of the last stage that has begun.
    #[serde(default)]
    origins: Vec<Origin>,
    #[serde(default)]
    diagnosis: Diagnosis,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct StageProgress {
    pub steps: u64,
    pub time: f64,
    pub is_complete: bool,
    /// Whether step 0 is in the history.
    is_open: bool,
    /// Newton's iterations in each step.
    pub iterations: Vec<u32>,
    pub linear_iterations: u64,
    pub cutbacks: u64,
    /// Without the observer's time.
    pub seconds: f64,
    #[serde(default)]
    control: Subdivision,
}

impl Progress {
    /// The time with the stages laid end to end.
    pub fn total_time(&self) -> f64 {
        self.stages.iter().map(|stage| stage.time).sum()
    }

    fn current(&mut self) -> &mut StageProgress {
        self.stages.last_mut().expect("a stage has begun")
    }
}

/// A stage in progress.
struct Run<'a> {
    setup: &'a Setup,
    backend: &'a dyn Backend,
    index: usize,
    stage: &'a Stage,
    progress: &'a mut Progress,
    observer: &'a mut dyn Observer,
    /// The time in the stage from which it follows its conditions.
    start_time: f64,
    /// Of the state with which a dynamic stage begins.
    rounding_energy: f64,
    /// When the time not yet in the progress began.
    clock: Instant,
}

/// Runs on from `progress`. After an error in a static or implicit stage, `state` is the last good one.
pub fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    state: &mut State,
    progress: &mut Progress,
    observer: &mut dyn Observer,
) -> Result<()> {
    if setup.problem.has_explicit_stage() && backend.identity().precision == Precision::F32 {
        diagnosis::obstacle_warnings(setup).into_iter().for_each(|warning| observer.warn(warning));
    }
    let first = progress.stages.iter().take_while(|stage| stage.is_complete).count();
    for (index, stage) in setup.problem.stages.iter().enumerate().skip(first) {
        progress.stages.resize_with(index + 1, StageProgress::default);
        let mut run = Run {
            setup,
            backend,
            index,
            stage,
            progress,
            observer,
            start_time: 0.0,
            rounding_energy: 0.0,
            clock: Instant::now(),
        };
        let outcome = run.solve(state);
        run.stop_clock();
        run.conclude(&outcome, state);
        if let Some(warning) = progress.balance.growth_warning() {
            observer.warn(format!("in stage `{}` {warning}", stage.name));
        }
        outcome.map_err(|error| error.during(format!("stage `{}`", stage.name)))?;
        progress.current().is_complete = true;
        observer.save(progress, state)?;
    }
    Ok(())
}

impl Run<'_> {
    fn solve(&mut self, state: &mut State) -> Result<()> {
        let (Setup { problem, model, .. }, is_new) = (self.setup, !self.progress.current().is_open);
        if let Analysis::Static(_) = self.stage.analysis {
            state.velocity.fill(0.0);
            state.acceleration.fill(0.0);
        }
        let (time, durations) = (self.progress.current().time, self.durations());
        let origins = if is_new { &[][..] } else { &self.progress.origins };
        let entry =
            Entry { time, state, durations: &durations, origins, automatic_dt: self.setup.automatic_dt(self.index) };
        let conditions = Conditions::of_stage(model, problem, self.index, entry)?;
        self.start_time = implicit::start_time(self, &conditions)?;
        if is_new {
            if self.stage.analysis.is_dynamic() {
                self.rounding_energy = balance::rounding_energy(model, &state.displacement);
            }
            self.progress.origins = conditions.constraints.origins(model, state);
            // Allocated anew rather than cleared, so that only the supported nodes' pages are ever touched.
            state.reaction = vec![0.0; model.unknowns()];
            for warning in handover::jump_warnings(self, &conditions.constraints, state)? {
                self.observer.warn(warning);
            }
        }
        match &self.stage.analysis {
            Analysis::Static(analysis) => implicit::run_static(self, analysis, &conditions, state),
            Analysis::Implicit(analysis) => implicit::run_dynamic(self, analysis, &conditions, state),
            Analysis::Explicit(analysis) => explicit::run(self, analysis, &conditions, state),
            Analysis::Modal(analysis) => modal::run(self, analysis, &conditions, state),
        }
    }

    /// The durations of the stages before this one.
    fn durations(&self) -> Vec<f64> {
        self.progress.stages[..self.index].iter().map(|stage| stage.time).collect()
    }

    /// Calls the observer, whose time does not count as the stage's.
    fn observe(&mut self, work: impl FnOnce(&mut dyn Observer, &Progress) -> Result<()>) -> Result<()> {
        self.stop_clock();
        let outcome = work(self.observer, self.progress);
        self.clock = Instant::now();
        outcome
    }

    fn stop_clock(&mut self) {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed();
        self.progress.current().seconds += elapsed.as_secs_f64();
    }

    /// Writes step 0. Returns whether it is due a frame, as the first of the run.
    fn open(&mut self, reading: &Reading) -> Result<bool> {
        self.watch_for_inversion(reading, 0.0);
        let stages = &self.setup.problem.stages;
        let last = self.setup.problem.predecessor(self.index).map(|last| &stages[last]);
        self.progress.balance.open(reading, self.stage, last, self.rounding_energy);
        self.progress.diagnosis.open(reading);
        self.progress.current().is_open = true;
        self.progress.current().linear_iterations += reading.linear_iterations;
        self.write_row(reading)?;
        Ok(self.stage.frames > 0 && !self.progress.has_frames)
    }

    /// Records a reading that was taken after `step` steps.
    fn arrive(&mut self, step: u64, time: f64, reading: &Reading) -> Result<()> {
        self.watch_for_inversion(reading, time);
        self.progress.balance.record(reading, time)?;
        self.progress.diagnosis.record(step, time, reading);
        let current = self.progress.current();
        (current.steps, current.time) = (step, time);
        current.linear_iterations += reading.linear_iterations;
        Ok(())
    }

    fn write_row(&mut self, reading: &Reading) -> Result<()> {
        let (stage, &mut StageProgress { steps, time, .. }) = (self.stage, self.progress.current());
        let values = self.progress.balance.row(self.setup, reading, time);
        self.observe(|observer, _| observer.row(stage, steps, time, &values))
    }

    fn write_frame(&mut self, state: &State) -> Result<()> {
        self.progress.has_frames = true;
        self.observe(|observer, progress| observer.frame(progress.total_time(), state))
    }

    /// Whether the observer wants [`Self::save`] called.
    fn pause(&mut self, share: f64) -> bool {
        self.observer.pause(self.progress, share)
    }

    fn save(&mut self, state: &State) -> Result<()> {
        self.observe(|observer, progress| observer.save(progress, state))
    }

    /// The first step after `step` that has a frame, in a stage of `steps` steps; or else the last.
    fn next_frame_step(&self, step: u64, steps: u64) -> u64 {
        let (frames, steps) = (u128::from(self.stage.frames.max(1)), u128::from(steps));
        let done = u128::from(step) * frames / steps;
        ((done + 1) * steps).div_ceil(frames) as u64
    }
}
