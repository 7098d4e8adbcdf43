//! Pressure that follows the deformed face.

use super::{Model, Share};
use crate::element::Shape;
use crate::linear::BlockMatrix;
use crate::mesh::Face;
use crate::numeric::{Dual, Real};

/// The most nodes that a face has.
const FACE_NODES: usize = 9;

#[derive(Debug, Clone)]
pub struct Follower {
    pub face: Face,
    pub shape: Shape,
    pub nodes: Vec<u32>,
    /// At each point of the face's mass rule. Positive pushes in.
    pub pressures: Vec<Share>,
}

impl Follower {
    /// −∫ p Nₐ n da over the face with these corners.
    fn forces<T: Real>(&self, model: &Model, signals: &[f64], corners: &[[T; 3]]) -> [[T; 3]; FACE_NODES] {
        let mut forces = [[corners[0][0].like(0.0); 3]; FACE_NODES];
        for (point, pressure) in self.shape.mass_rule().iter().zip(&self.pressures) {
            let (_, area) = model.face_area(&corners[..self.nodes.len()], point);
            for (force, value) in forces.iter_mut().zip(&point.values) {
                *force = std::array::from_fn(|i| force[i] - area[i] * (value * pressure.of(signals)));
            }
        }
        forces
    }

    fn corners(&self, model: &Model, displacement: &[f64]) -> [[f64; 3]; FACE_NODES] {
        let mut corners = [[0.0; 3]; FACE_NODES];
        for (corner, &node) in corners.iter_mut().zip(&self.nodes) {
            let moved = model.vector_at(displacement, node as usize);
            *corner = std::array::from_fn(|i| model.mesh.coordinates[node as usize][i] + moved[i]);
        }
        corners
    }

    pub(super) fn add_force(&self, model: &Model, signals: &[f64], displacement: &[f64], force: &mut [f64]) {
        let (forces, dimension) = (self.forces(model, signals, &self.corners(model, displacement)), model.dimension());
        for (&node, share) in self.nodes.iter().zip(forces) {
            (0..dimension).for_each(|i| force[node as usize * dimension + i] += share[i]);
        }
    }

    /// Adds `factor` times the load stiffness, −∂F/∂d.
    pub fn add_stiffness(
        &self,
        model: &Model,
        signals: &[f64],
        displacement: &[f64],
        factor: f64,
        matrix: &mut BlockMatrix,
    ) {
        let (corners, dimension) = (self.corners(model, displacement), model.dimension());
        for (b, &column) in self.nodes.iter().enumerate() {
            for k in 0..dimension {
                let mut varied = corners.map(|corner| corner.map(Dual::constant));
                varied[b][k].slope = 1.0;
                for (&row, force) in self.nodes.iter().zip(self.forces(model, signals, &varied)) {
                    let block = matrix.position(row as usize, column as usize) * dimension * dimension;
                    (0..dimension)
                        .for_each(|i| matrix.values_mut()[block + i * dimension + k] -= factor * force[i].slope);
                }
            }
        }
    }
}
