//! The first step of a scheme with numerical damping, under stiffness damping.
//!
//! The acceleration that balances a sudden change of the forces lies mostly in the highest modes, where the damper
//! ends it at once. The trapezoidal rule cancels it within the step. HHT and generalized-α do not, and would move the
//! body as if it had lasted.

use super::system::{Forces, System};
use crate::backend::Deformation;
use crate::error::{Error, Result};
use crate::linear::{Method, axpy};
use crate::model::State;
use crate::problem::Scheme;

const TOLERANCE: f64 = 1e-12;

/// Replaces the acceleration by (M + γ Δt C)⁻¹ M a, which is about its mean over the step. The modes that the step
/// resolves hardly change, so the scheme keeps its order, and a free body its momentum.
pub fn filter_acceleration(
    system: &System,
    scheme: Scheme,
    dt: f64,
    state: &mut State,
    forces: &mut Forces,
) -> Result<()> {
    let (model, viscosity) = (system.model, system.damping.stiffness);
    let Some(mass) = system.mass.filter(|_| viscosity > 0.0 && !scheme.is_trapezoidal()) else { return Ok(()) };
    let at = Deformation::plain(&state.displacement).viscous(&state.velocity, viscosity);
    // C is what a change of the velocity adds to the tangent.
    let mut matrix = mass.empty_stiffness(model);
    system.backend.host().add_tangent(&at, &state.history, scheme.gamma * dt, 1.0, &mut matrix);
    system.backend.host().add_tangent(&at, &state.history, 0.0, -1.0, &mut matrix);
    let (mut damping_force, mut loss) = (vec![0.0; model.unknowns()], vec![0.0; model.unknowns()]);
    matrix.multiply(&state.acceleration, &mut damping_force);
    mass.add_to(1.0, &mut matrix);

    let mut solver = system.solver(Method::Auto);
    solver.move_nodes(&model.mesh.coordinates, &state.displacement);
    solver.update(&matrix, true);
    solver.solve(&matrix, &damping_force, &mut loss, TOLERANCE).map_err(|failure| Error::solve(failure.to_string()))?;
    axpy(-1.0, &loss, &mut state.acceleration);
    forces.inertial = mass.times(&state.acceleration);
    Ok(())
}
