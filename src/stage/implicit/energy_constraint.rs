//! The energy constraint of Hughes, Caughey and Liu: R + λ g = 0 and G = 0, where G is the energy that the step gains
//! beyond its work, and g its gradient.
//!
//! The bordered system is solved by block elimination, so that its sparse part stays symmetric. It also has a false
//! root, at λ = −2, which reverses the velocity; starting from the plain step's solution stays clear of it.

use super::divergence::{Attempt, Cause};
use super::equations::{Arrival, Equations};
use super::newton::Newton;
use crate::linear::{axpy, dot, norm};

/// G, relative to the largest energy, that is as good as zero; and that which may be accepted once it stops falling.
const EXACT: f64 = 2e-15;
const ROUNDING: f64 = 1e-12;
const LINEAR_TOLERANCE: f64 = 1e-6;

/// Moves on from `change`, which solves the step for λ = 0.
pub fn enforce(
    newton: &mut Newton,
    equations: &Equations,
    mut change: Vec<f64>,
    largest_energy: f64,
) -> Attempt<Arrival> {
    let (mut multiplier, mut last_gain, mut is_rounding) = (0.0, f64::INFINITY, false);
    for _ in 0..=newton.settings.max_iterations {
        let (arrival, mut residual) = (equations.arrive(&change)?, equations.residual(&change, true)??);
        let (gain, gradient) = (gain(equations, &arrival), gradient(equations, &arrival));
        axpy(-multiplier, &gradient, &mut residual.vector);
        let relative_gain = gain.abs()
            / largest_energy.max(arrival.forces.total_energy()).max(newton.energy_floor).max(f64::MIN_POSITIVE);
        let is_balanced = multiplier == 0.0 || norm(&residual.vector) <= newton.settings.tolerance * residual.scale;
        let is_conserved = relative_gain <= EXACT || (relative_gain <= ROUNDING && relative_gain > last_gain / 2.0);
        // A body at rest and in equilibrium has no gradient to follow.
        let is_at_rest = multiplier == 0.0 && norm(&gradient) <= newton.settings.tolerance * residual.scale;
        if (is_balanced && is_conserved) || is_at_rest || is_rounding {
            return Ok(arrival);
        }

        newton.assemble(equations, &change, None, multiplier);
        newton.iterations += 1;
        let [correction, response] =
            [&residual.vector, &gradient].map(|rhs| newton.solve_linear(rhs, LINEAR_TOLERANCE));
        let (mut correction, response) = (correction?, response?);
        let row = full_gradient(newton, equations, &arrival, &change, gradient);
        let multiplier_change = (gain + dot(&row, &correction)) / dot(&row, &response);
        axpy(-multiplier_change, &response, &mut correction);
        if !multiplier_change.is_finite() {
            break;
        }
        // The matrix loses its mass at λ = −1, so no iteration goes more than half the way there.
        let length =
            if multiplier_change < 0.0 { ((1.0 + multiplier) / (-2.0 * multiplier_change)).min(1.0) } else { 1.0 };
        multiplier += length * multiplier_change;
        is_rounding = length == 1.0 && newton.relative_size(equations, &change, &correction) <= 4.0 * f64::EPSILON;
        axpy(length, &correction, &mut change);
        last_gain = relative_gain;
    }
    Err(Cause::Constraint.into())
}

fn gain(equations: &Equations, Arrival { forces, ledger, .. }: &Arrival) -> f64 {
    let dissipated = forces.energies.dissipated - equations.before.energies.dissipated;
    forces.total_energy() - equations.before.total_energy() + dissipated + ledger.dissipated - ledger.work
}

/// g = 2/Δt M v′ + N′ − (F + F′)/2, and the damping's share.
fn gradient(equations: &Equations, Arrival { forces, .. }: &Arrival) -> Vec<f64> {
    let (before, mut gradient) = (equations.before, forces.internal.clone());
    axpy(2.0 / equations.dt, &forces.momentum, &mut gradient);
    for (factor, force) in [(-0.5, &before.load), (-0.5, &forces.load), (1.0, &before.viscous), (1.0, &forces.viscous)]
    {
        axpy(factor, force, &mut gradient);
    }
    equations.constraints.restrict(&mut gradient);
    gradient
}

/// The work of a moving support depends on the free unknowns too, through its reaction and its momentum.
fn full_gradient(
    newton: &Newton,
    equations: &Equations,
    arrival: &Arrival,
    change: &[f64],
    mut gradient: Vec<f64>,
) -> Vec<f64> {
    let moves = equations.constraints.eliminated().zip(equations.constraints.prescribed_part(change));
    let moved = Vec::from_iter(moves.filter(|(_, by)| *by != 0.0));
    if !moved.is_empty() {
        axpy(-0.5, &newton.tangent_times(&moved), &mut gradient);
    }
    let (dt, mut departures) = (equations.dt, vec![0.0; change.len()]);
    for (unknown, [displacement, velocity]) in equations.departures(&arrival.state) {
        departures[unknown] = (velocity - 2.0 * displacement / dt) / dt;
    }
    axpy(-1.0, &equations.system.times_mass(&departures), &mut gradient);
    gradient
}
