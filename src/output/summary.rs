//! What a run did, as written to `summary.json`.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What a run solved, where, how fast, and how it ended. This is the content of `summary.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout: 1.
    pub format: u32,
    /// The version of Sinew that made the run.
    pub version: String,
    /// The problem's title.
    pub title: String,
    /// How the run ended.
    pub status: Status,
    /// Why the run stopped, unless it completed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// `gpu`, `cpu` or `reference`.
    pub backend: String,
    /// `f32` or `f64`. On a GPU it is the precision of the shaders.
    pub precision: String,
    /// The graphics adapter or the processor.
    pub device: String,
    /// The number of CPU threads.
    pub threads: usize,
    /// The number of nodes.
    pub nodes: usize,
    /// The number of elements.
    pub elements: usize,
    /// The number of displacement unknowns, supported ones included.
    pub dofs: usize,
    /// Wall time before the first stage began.
    pub setup_seconds: f64,
    /// The stages that began, in order.
    pub stages: Vec<StageSummary>,
    /// What the run warned of.
    pub warnings: Vec<String>,
}

impl Default for Summary {
    fn default() -> Self {
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            title: String::new(),
            status: Status::Completed,
            error: None,
            backend: String::new(),
            precision: String::new(),
            device: String::new(),
            threads: 0,
            nodes: 0,
            elements: 0,
            dofs: 0,
            setup_seconds: 0.0,
            stages: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// Every stage reached its end.
    Completed,
    /// The solve, the device or the disk failed.
    Failed,
    /// The run was asked to stop.
    Interrupted,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Completed => "completed",
            Self::Failed => "failed",
            Self::Interrupted => "interrupted",
        })
    }
}

/// What one stage did.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageSummary {
    /// The stage's name.
    pub name: String,
    /// `static`, `explicit`, `implicit` or `modal`. It is called `type` in the file.
    #[serde(rename = "type")]
    pub kind: String,
    /// `lumped` or `consistent`, in a stage with inertia.
    pub mass: Option<String>,
    /// The time integration scheme, in a dynamic stage.
    pub scheme: Option<String>,
    /// The time that the stage covered.
    pub duration: f64,
    /// The number of steps taken. A step that was cut back counts once.
    pub steps: u64,
    /// The time step; 0 in a modal stage.
    pub dt: f64,
    /// Newton iterations in all steps.
    pub newton_iterations: u64,
    /// Iterations of the iterative linear solvers in all steps.
    pub linear_iterations: u64,
    /// How often a step was tried again with a shorter length.
    pub cutbacks: u64,
    /// Wall time of all the stage's work but writing files.
    pub seconds: f64,
}
