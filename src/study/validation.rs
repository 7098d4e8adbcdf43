//! A backend beside the reference.

use serde::Serialize;

use super::vector_difference;
use crate::backend::reference::Reference;
use crate::backend::{Backend, Deformation, Identity, Precision};
use crate::error::{Error, Result};
use crate::linear::noise;
use crate::model::Model;
use crate::problem::{Analysis, Explicit, FixedSteps, Implicit, Static, Timing};
use crate::stage::{Recording, Setup};

/// How often in each stage the displacements are compared.
const SNAPSHOTS: u64 = 5;
/// The strain at which the forces are compared: well into the nonlinear range, and far from inverting an element.
const STRAIN: f64 = 0.05;

#[derive(Debug, Serialize)]
pub struct Validation {
    pub backend: &'static str,
    pub precision: String,
    pub device: String,
    pub checks: Vec<Check>,
    pub passed: bool,
}

#[derive(Debug, Serialize)]
pub struct Check {
    pub name: &'static str,
    /// The largest, over the largest value.
    pub difference: f64,
    pub tolerance: f64,
    pub passed: bool,
}

/// Cuts each dynamic stage to about `steps`, and gives every stage the frames to compare.
pub fn shorten(setup: &mut Setup, steps: u64) {
    let cut = |timing: &mut FixedSteps| (timing.duration, timing.steps) = (timing.time(steps), timing.steps.min(steps));
    for index in 0..setup.problem.stages.len() {
        let safe_dt = setup.automatic_dt(index).unwrap_or(0.0);
        let stage = &mut setup.problem.stages[index];
        stage.frames = SNAPSHOTS;
        match &mut stage.analysis {
            Analysis::Implicit(Implicit { timing, .. })
            | Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }) => cut(timing),
            // Each side finds its own steps, so only a time makes them end together.
            Analysis::Explicit(Explicit { timing, .. }) => {
                let duration = match *timing {
                    Timing::AutomaticDuration(duration) => duration,
                    Timing::AutomaticSteps(count) => (count as f64 - 0.5) * safe_dt,
                    Timing::Fixed(_) => continue,
                };
                // Half a step keeps rounding from deciding how many there are.
                setup.retime(index, Timing::AutomaticDuration(duration.min((steps as f64 - 0.5) * safe_dt)));
            }
            _ => {}
        }
    }
}

impl Validation {
    pub fn of(setup: &Setup, backend: &dyn Backend) -> Result<Self> {
        let (model, identity) = (&setup.model, backend.identity());
        let (sides, is_single): ([&dyn Backend; 2], _) =
            ([backend, &Reference::new(model)], identity.precision == Precision::F32);
        let mut checks = Vec::new();
        let mut check = |name: &'static str, tolerance: f64, find: &dyn Fn(&dyn Backend) -> Result<Vec<f64>>| {
            let difference =
                vector_difference(&find(sides[0])?, &find(sides[1]).map_err(|error| error.during("in the reference"))?);
            checks.push(Check { name, difference, tolerance, passed: difference <= tolerance });
            Ok::<(), Error>(())
        };

        let (displacement, history) = (rough_displacement(model), vec![0.0; model.history_len()]);
        check("internal_force", if is_single { 1e-4 } else { 1e-10 }, &|side| {
            let mut force = vec![0.0; model.unknowns()];
            side.internal_force(&Deformation::plain(&displacement), &history, &mut force)?
                .map_err(|fault| Error::solve(fault.describe(model)))?;
            Ok(force)
        })?;
        let mass_tolerance = if is_single { 1e-5 } else { 1e-10 };
        let has_mass = model.blocks.iter().all(|block| block.density.is_some());
        if has_mass {
            check("lumped_mass", mass_tolerance, &|side| side.lumped_mass())?;
        }
        if !setup.problem.stages.is_empty() {
            check("trajectory", trajectory_tolerance(setup, is_single), &|side| {
                Recording::of(setup, side).map(|recording| recording.frames.concat())
            })?;
        }
        // Every backend assembles it on its host, in f64.
        check("tangent", 1e-10, &|side| {
            let mut tangent = model.empty_matrix(model.dimension());
            side.host().add_tangent(&Deformation::plain(&displacement), &history, 0.0, 1.0, &mut tangent);
            Ok(tangent.values().to_vec())
        })?;
        if has_mass {
            let velocity = noise(model.unknowns(), 3);
            check("consistent_mass", mass_tolerance, &|side| side.consistent_momentum(&velocity))?;
        }
        let passed = checks.iter().all(|check| check.passed);
        let Identity { name: backend, precision, device, .. } = identity;
        Ok(Self { backend, precision: precision.to_string(), device, checks, passed })
    }
}

/// Newton's method stops anywhere within its tolerance, and the displacement's error is a multiple of the residual's.
fn trajectory_tolerance(setup: &Setup, is_single: bool) -> f64 {
    let of_stage = |analysis: &Analysis| match analysis {
        Analysis::Static(Static { newton, .. }) | Analysis::Implicit(Implicit { newton, .. }) => {
            100.0 * newton.tolerance
        }
        Analysis::Explicit(_) if is_single => 1e-3,
        _ => 0.0,
    };
    setup.problem.stages.iter().map(|stage| of_stage(&stage.analysis)).fold(1e-8, f64::max)
}

/// Random, so that every term of every element shows in the force, and none cancels against a neighbour's.
fn rough_displacement(model: &Model) -> Vec<f64> {
    let mut reach = vec![f64::INFINITY; model.mesh.node_count()];
    for (element, size) in model.mesh.elements().zip(model.element_sizes()) {
        element.nodes.iter().for_each(|&node| reach[node as usize] = reach[node as usize].min(size));
    }
    let scaled = |(unknown, noise): (usize, f64)| STRAIN * noise * reach[unknown / model.dimension()];
    noise(model.unknowns(), 2).into_iter().enumerate().map(scaled).collect()
}
