//! Modal stages: the lowest natural frequencies about the present state, which stays as it is.

use std::f64::consts::TAU;

use super::implicit::System;
use super::{Run, handover};
use crate::backend::Deformation;
use crate::error::Result;
use crate::linear::{BlockMatrix, lowest_modes};
use crate::model::{Conditions, State};
use crate::problem::{Damping, Modal};

/// An eigenvalue this small beside the highest one is the rounding of a rigid-body mode's zero.
const RIGID: f64 = 1e-13;

pub(super) fn run(run: &mut Run, analysis: &Modal, conditions: &Conditions, state: &State) -> Result<()> {
    let (model, host, stage) = (&run.setup.model, run.backend.host(), run.stage);
    // When the last stage with loads ended, if there was one.
    let last_time = run.setup.problem.predecessor(run.index).map(|last| run.progress.stages[last].time);
    let mass = host.mass(analysis.mass);
    let (system, mut seen) = (System::new(run, conditions, Some(&mass), Damping::default()), state.clone());
    let forces =
        system.settle(&mut seen, last_time.unwrap_or(0.0), 0.0, false)?.map_err(|fault| fault.at_time(model, 0.0))?;
    run.open(&system.reading(&seen, &forces, Default::default()))?;
    if let Some(warning) = handover::equilibrium_warning(run, &system, state, &forces)? {
        run.observer.warn(warning);
    }

    let mut stiffness = mass.empty_stiffness(model);
    host.add_tangent(&Deformation::plain(&state.displacement), &state.history, 0.0, 1.0, &mut stiffness);
    if let Some(time) = last_time {
        conditions.loads.at(model, time)?.add_tangent(&state.displacement, 1.0, &mut stiffness);
    }
    symmetrize(&mut stiffness);
    let mut mass_matrix = stiffness.with_block_size(1);
    mass.add_to(1.0, &mut mass_matrix);

    let fixed = conditions.constraints.mask(model.unknowns());
    let modes = lowest_modes(&stiffness, &mass_matrix, &fixed, &model.mesh.coordinates, analysis.modes.value)?;
    let zero = RIGID * host.stiffening(&state.displacement, &state.history, analysis.mass).largest;
    run.diagnose_modes(state, &modes, zero);
    let mut found = Vec::new();
    for (number, mode) in (1..).zip(modes) {
        let size = mode.eigenvalue.abs().sqrt() / TAU;
        let is_unstable = mode.eigenvalue < -zero;
        if is_unstable {
            run.observer.warn(format!(
                "mode {number} of stage `{}` is unstable, as in buckling; its frequency is written as negative",
                stage.name
            ));
        }
        found.push((if is_unstable { -size } else { size }, mode.shape));
    }
    run.observe(|observer, progress| observer.modes(stage, progress.total_time(), state, found))
}

/// Force terms and plastic strain can leave a small skew part, which would make the frequencies complex.
fn symmetrize(matrix: &mut BlockMatrix) {
    let size = matrix.block_size();
    for row in 0..matrix.nodes() {
        for position in matrix.row_starts()[row]..matrix.row_starts()[row + 1] {
            let mirror = matrix.position(matrix.columns()[position] as usize, row);
            for entry in 0..size * size {
                let (here, there) =
                    (position * size * size + entry, mirror * size * size + entry % size * size + entry / size);
                let values = matrix.values_mut();
                values[here] = (values[here] + values[there]) / 2.0;
                values[there] = values[here];
            }
        }
    }
}
