//! Rigid walls: a node that would pass one within a step has its velocity cut so that it lands on it.

use super::update::{Nodes, Update};
use crate::backend::Ledger;
use crate::numeric::dot;

/// In a corner, leaving one wall can carry a node into the next, so the walls are tried in turn up to this often.
pub const MAX_SWEEPS: usize = 16;

/// A node rests on a wall if its speed towards it is below this share of what the wall takes away in a step.
pub const RESTING_SPEED: f64 = 0.25;

/// `motion` is the velocity of the coming half step.
pub fn stop(update: &Update, nodes: &Nodes, motion: &mut [f64], dt: f64, ledger: &mut Ledger) {
    stop_some(update, nodes, motion, dt, false, ledger);
}

fn stop_some(update: &Update, nodes: &Nodes, motion: &mut [f64], dt: f64, is_bracing: bool, ledger: &mut Ledger) {
    let (model, conditions) = (update.plan.model, update.plan.conditions);
    let (dimension, first) = (model.dimension(), nodes.first / model.dimension());
    let mut kicks = vec![0.0; conditions.walls.len()];
    for local in 0..motion.len() / dimension {
        let (position, displacement) =
            (model.mesh.coordinates[first + local], model.vector_at(nodes.displacement, local));
        let unhindered = model.vector_at(motion, local);
        // The speed towards a wall that is more than it takes to reach it.
        let excess = |wall: usize, velocity: [f64; 3]| {
            let wall = &conditions.walls[wall];
            -(wall.gap(position) + dot(displacement, wall.normal)) / dt - dot(velocity, wall.normal)
        };
        if !(0..conditions.walls.len()).any(|wall| excess(wall, unhindered) > 0.0) {
            continue;
        }

        let (mass, mut velocity, mut free) = (update.mass[first + local], unhindered, [1.0; 3]);
        let unknowns = (first + local) * dimension..(first + local + 1) * dimension;
        conditions.supports.within(unknowns).iter().for_each(|support| free[support.unknown % dimension] = 0.0);
        kicks.fill(0.0);
        for _ in 0..if conditions.walls.len() == 1 { 1 } else { MAX_SWEEPS } {
            for (index, wall) in conditions.walls.iter().enumerate() {
                // A supported node can give way only along its free directions.
                let way = [0, 1, 2].map(|i| wall.normal[i] * free[i]);
                if excess(index, velocity) > 0.0 && dot(way, way) > 1e-12 {
                    let kick = excess(index, velocity) / dot(way, way);
                    velocity = [0, 1, 2].map(|i| velocity[i] + kick * way[i]);
                    kicks[index] += kick;
                }
            }
        }

        // This is the loss that closes the scheme's energy balance, and is zero for a node that rests on the wall.
        let (before, change) = (model.vector_at(nodes.velocity, local), [0, 1, 2].map(|i| velocity[i] - unhindered[i]));
        let loss = -dot(change, before) - dot(change, change) / 2.0;
        if is_bracing && loss > RESTING_SPEED * dot(change, change) {
            continue;
        }
        // A node that was braced at a halt has had its loss.
        ledger.dissipated += mass * loss.max(0.0);
        ledger.impulses.resize(kicks.len(), 0.0);
        // The wall also bears the drag on the velocity that it takes away.
        let inertia = mass * (1.0 + update.plan.damping.mass * dt / 2.0) * if is_bracing { 0.5 } else { 1.0 };
        ledger.impulses.iter_mut().zip(&kicks).for_each(|(impulse, kick)| *impulse += inertia * kick);
        motion[local * dimension..][..dimension].copy_from_slice(&velocity[..dimension]);
    }
}

/// At a halt, gives the nodes that rest on a wall the half of its impulse that is due by then, so that they read as at
/// rest. The next step gives the other half. `motion` is room to work in.
pub fn brace(update: &Update, nodes: &mut Nodes, motion: &mut [f64], ledger: &mut Ledger) {
    let dt = update.last_dt;
    let unhindered = |nodes: &Nodes, i: usize| nodes.velocity[i] + dt / 2.0 * nodes.acceleration[i];
    (0..motion.len()).for_each(|i| motion[i] = unhindered(nodes, i));
    stop_some(update, nodes, motion, dt, true, ledger);
    for i in 0..motion.len() {
        nodes.velocity[i] += (motion[i] - unhindered(nodes, i)) / 2.0;
    }
}
