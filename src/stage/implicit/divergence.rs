//! Why an attempt at a step failed, in the user's terms.

use crate::backend::Fault;
use crate::error::{Error, Result};
use crate::format;
use crate::linear::Failure;
use crate::model::{Model, point_text};

#[derive(Debug, Clone, Copy)]
pub enum Cause {
    Fault(Fault),
    Linear(Failure),
    Iterations,
    /// No point along the correction lowers the residual.
    Stalled,
    Overflow,
    /// It converged, but to an equilibrium that the path does not lead to.
    Leap,
    /// The load has passed its limit, and there is no stable equilibrium beyond.
    Collapse,
    /// The energy constraint has no root near the unconstrained step.
    Constraint,
}

#[derive(Debug, Clone)]
pub struct Divergence {
    pub cause: Cause,
    /// The relative residual at each iteration.
    history: Vec<f64>,
    /// The unknown with the largest residual at the end.
    worst: Option<usize>,
}

/// What ends an attempt at a step early.
pub enum Setback {
    /// Another guess or a shorter step may succeed.
    Diverged(Divergence),
    Fatal(Error),
}

pub type Attempt<T> = Result<T, Setback>;

/// Lets a caller pass a fatal error on, and deal with a divergence.
pub fn unless_fatal<T>(attempt: Attempt<T>) -> Result<Result<T, Divergence>> {
    match attempt {
        Ok(value) => Ok(Ok(value)),
        Err(Setback::Diverged(divergence)) => Ok(Err(divergence)),
        Err(Setback::Fatal(error)) => Err(error),
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<Cause> for Setback {
    fn from(cause: Cause) -> Self {
        Self::Diverged(Divergence::new(cause))
    }
}

impl From<Fault> for Setback {
    fn from(fault: Fault) -> Self {
        Cause::Fault(fault).into()
    }
}

impl Divergence {
    pub fn new(cause: Cause) -> Self {
        Self { cause, history: Vec::new(), worst: None }
    }

    pub fn after(self, history: Vec<f64>, residual: &[f64]) -> Self {
        let worst = (0..residual.len()).max_by(|&a, &b| residual[a].abs().total_cmp(&residual[b].abs()));
        Self { history, worst, ..self }
    }

    /// The error with which a stage gives up, when a step of `dt` from `time` has failed.
    pub fn into_error(self, model: &Model, time: f64, dt: f64, is_static: bool) -> Error {
        let (cause, advice) = match self.cause {
            Cause::Fault(fault) => (fault.describe(model), "lower the load, or improve the mesh at that element"),
            Cause::Linear(failure @ Failure::NotConverged) => (failure.to_string(), "set linear_solver = \"direct\""),
            Cause::Linear(failure) => (
                failure.to_string(),
                "check that every part is held, and joined to the rest by more than a node or an edge",
            ),
            Cause::Iterations => (
                "it ran out of iterations".to_owned(),
                "raise `max_iterations` if the residual was still falling, or else `tolerance`",
            ),
            Cause::Stalled => (
                "no correction lowers the residual".to_owned(),
                "lower the load, or raise `tolerance` if the residual is already small",
            ),
            Cause::Leap => ("it leapt to another equilibrium".to_owned(), "lower the load"),
            Cause::Collapse => (
                "the load has passed the most that the body can bear, and no stable equilibrium lies beyond".to_owned(),
                "lower the load",
            ),
            Cause::Overflow => ("the forces are beyond the range of 64-bit numbers".to_owned(), "check the units"),
            Cause::Constraint => (
                "the energy constraint cannot be met, so the scheme has become unstable".to_owned(),
                "use the scheme energy-momentum, or hht; any alpha but 0 is only conditionally stable",
            ),
        };
        let advice = if let Cause::Fault(fault) = self.cause { fault.advice(model, advice) } else { advice.to_owned() };
        let (time, dt) = (format::number(time), format::significant(dt, 3));
        let mut message =
            format!("Newton's method did not converge after t = {time}, even with the step cut back to {dt}: {cause}");
        if !self.history.is_empty() {
            let residuals: Vec<String> = self.history.iter().map(|residual| format!("{residual:.1e}")).collect();
            message += &format!("; the relative residuals were {}", residuals.join(", "));
        }
        if let Some(node) = self.worst.map(|unknown| unknown / model.dimension()) {
            let at = point_text(&model.mesh.coordinates[node][..model.dimension()]);
            message += &format!("; the largest was on node {}, at {at}", model.mesh.node_numbers[node]);
        }
        let general = match is_static {
            true => "If the body buckles or collapses here, drive it by a displacement, or use a dynamic stage",
            false => "If the energy has been growing, the scheme is unstable: use hht with its default beta and gamma",
        };
        Error::solve(message).advise(format!("{advice}. {general}"))
    }
}
