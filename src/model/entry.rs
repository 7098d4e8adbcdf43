//! What a stage takes over from the run before it.

use serde::{Deserialize, Serialize};

use super::source::Span;
use super::{Model, State};
use crate::problem::{Analysis, Explicit, Implicit, Problem, Stage, Timing};

/// How a stage is entered.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    /// The time in the stage: 0 unless the run is resumed.
    pub time: f64,
    pub state: &'a State,
    /// How long each earlier stage lasted, as far as that is known.
    pub durations: &'a [f64],
    /// Empty unless the stage is resumed.
    pub origins: &'a [Origin],
    /// The first step of a stage that finds its own, once that is known.
    pub automatic_dt: Option<f64>,
}

/// The state, as its stage began, of an unknown whose velocity or acceleration is prescribed. Checkpoints store it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Origin {
    /// The user's number.
    pub(super) node: u64,
    pub(super) axis: usize,
    pub(super) displacement: f64,
    pub(super) velocity: f64,
}

impl<'a> Entry<'a> {
    /// As if no time had passed.
    pub fn at_start(state: &'a State) -> Self {
        Self { time: 0.0, state, durations: &[], origins: &[], automatic_dt: None }
    }

    /// The time at which a stage leaves its loads. Those of a modal stage stand at the end of the stage before.
    pub fn end_of(&self, problem: &Problem, index: usize) -> f64 {
        problem.predecessor(index + 1).and_then(|timed| self.durations.get(timed)).copied().unwrap_or(0.0)
    }

    pub(super) fn span(&self, stage: &Stage) -> Span {
        let (duration, step) = match (&stage.analysis, self.automatic_dt) {
            (Analysis::Static(analysis), _) => (analysis.timing.duration, 0.0),
            (Analysis::Implicit(Implicit { timing, .. }), _)
            | (Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }), _) => (timing.duration, timing.dt),
            (Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(duration), .. }), dt) => {
                (*duration, dt.unwrap_or(0.0))
            }
            // The step never grows beyond that of the undeformed body.
            (Analysis::Explicit(Explicit { timing: Timing::AutomaticSteps(steps), .. }), Some(dt)) => {
                ((*steps + 1) as f64 * dt, dt)
            }
            _ => (1.0, 0.0),
        };
        Span { duration, step }
    }
}

impl Origin {
    pub(super) fn of(model: &Model, state: &State, unknown: usize) -> Self {
        Self {
            node: model.mesh.node_numbers[unknown / model.dimension()],
            axis: unknown % model.dimension(),
            displacement: state.displacement[unknown],
            velocity: state.velocity[unknown],
        }
    }
}
