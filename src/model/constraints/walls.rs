//! Rigid walls: a node that would pass one within a step has its velocity cut so that it lands on it.

use super::Constraints;
use crate::error::Result;
use crate::model::{Model, point_text};
use crate::numeric::dot;
use crate::problem::{self, Problem};

/// In a corner, leaving one wall can carry a node into the next, so the walls are tried in turn up to this often.
pub const MAX_SWEEPS: usize = 16;

/// A node rests on a wall if its speed towards it is below this share of what the wall takes away in a step.
pub const RESTING_SPEED: f64 = 0.25;

/// A rigid frictionless plane.
#[derive(Debug, Clone, Copy)]
pub struct Wall {
    pub point: [f64; 3],
    /// Of unit length, towards the body.
    pub normal: [f64; 3],
}

impl Wall {
    pub(super) fn new(given: &problem::Wall, dimension: usize) -> Result<Self> {
        Ok(Self { point: given.point.padded(dimension)?, normal: given.normal.padded(dimension)? })
    }

    /// How far a displaced point is in front of the wall.
    #[inline]
    pub fn gap(&self, position: [f64; 3], displacement: [f64; 3]) -> f64 {
        dot(std::array::from_fn(|i| position[i] - self.point[i]), self.normal) + dot(displacement, self.normal)
    }
}

impl Constraints {
    /// If a node would cross a wall within `dt`, returns the velocity that lands it there, and sets `kicks` to each
    /// wall's impulse per unit mass.
    #[inline]
    pub fn stop_at_walls(
        &self,
        model: &Model,
        node: usize,
        [displacement, mut velocity]: [[f64; 3]; 2],
        dt: f64,
        kicks: &mut [f64],
    ) -> Option<[f64; 3]> {
        let (position, dimension) = (model.mesh.coordinates[node], model.dimension());
        // The speed towards a wall, beyond that which just reaches it.
        let excess = |wall: &Wall, velocity| -wall.gap(position, displacement) / dt - dot(velocity, wall.normal);
        self.walls.iter().find(|wall| excess(wall, velocity) > 0.0)?;

        // A supported node can give way only along its free directions.
        let free = [0, 1, 2].map(|i| f64::from(i < dimension && self.is_free(node * dimension + i)));
        kicks.fill(0.0);
        for _ in 0..if self.walls.len() == 1 { 1 } else { MAX_SWEEPS } {
            for (wall, total) in self.walls.iter().zip(&mut *kicks) {
                let way = [0, 1, 2].map(|i| wall.normal[i] * free[i]);
                if excess(wall, velocity) > 0.0 && dot(way, way) > 1e-12 {
                    let kick = excess(wall, velocity) / dot(way, way);
                    velocity = [0, 1, 2].map(|i| velocity[i] + kick * way[i]);
                    *total += kick;
                }
            }
        }
        Some(velocity)
    }

    /// Refuses a body that starts behind a wall, which would throw it out at any speed.
    pub fn check_clear(&self, model: &Model, problem: &Problem, displacement: &[f64]) -> Result<()> {
        let tolerance = 1e-9 * model.extent;
        for (wall, given) in self.walls.iter().zip(&problem.walls) {
            for (node, &position) in model.mesh.coordinates.iter().enumerate() {
                if wall.gap(position, model.vector_at(displacement, node)) < -tolerance {
                    let (number, at) = (model.mesh.node_numbers[node], point_text(&position[..model.dimension()]));
                    let error =
                        given.place.error(format!("node {number}, at {at}, starts behind the wall `{}`", given.name));
                    return Err(error.advise("`normal` points from the wall towards the body"));
                }
            }
        }
        Ok(())
    }
}
