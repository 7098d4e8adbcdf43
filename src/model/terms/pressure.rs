//! Pressure that follows the deformed face.

use super::{Configuration, DeviceData, ForceTerm};
use crate::element::Shape;
use crate::linear::BlockMatrix;
use crate::mesh::Face;
use crate::model::Share;
use crate::numeric::{Dual, Real};

/// The most nodes that a face has.
const FACE_NODES: usize = 9;

pub struct FollowerPressure(pub Vec<LoadedFace>);

pub struct LoadedFace {
    pub face: Face,
    pub shape: Shape,
    pub nodes: Vec<u32>,
    /// At each point of the face's mass rule. Positive pushes in.
    pub pressures: Vec<Share>,
}

impl LoadedFace {
    /// −∫ p Nₐ n da over the face with these corners.
    fn forces<T: Real>(&self, at: Configuration, corners: &[[T; 3]]) -> [[T; 3]; FACE_NODES] {
        let mut forces = [[corners[0][0].like(0.0); 3]; FACE_NODES];
        for (point, pressure) in self.shape.mass_rule().iter().zip(&self.pressures) {
            let (_, area) = at.model.face_area(&corners[..self.nodes.len()], point);
            for (force, value) in forces.iter_mut().zip(&point.values) {
                *force = std::array::from_fn(|i| force[i] - area[i] * (value * pressure.of(at.signals)));
            }
        }
        forces
    }

    fn corners(&self, Configuration { model, displacement, .. }: Configuration) -> [[f64; 3]; FACE_NODES] {
        let mut corners = [[0.0; 3]; FACE_NODES];
        for (corner, &node) in corners.iter_mut().zip(&self.nodes) {
            let moved = model.vector_at(displacement, node as usize);
            *corner = std::array::from_fn(|i| model.mesh.coordinates[node as usize][i] + moved[i]);
        }
        corners
    }
}

impl ForceTerm for FollowerPressure {
    fn connectivity(&self) -> Vec<&[u32]> {
        self.0.iter().map(|face| &face.nodes[..]).collect()
    }

    fn add_force(&self, at: Configuration, force: &mut [f64]) {
        let dimension = at.model.dimension();
        for face in &self.0 {
            for (&node, share) in face.nodes.iter().zip(face.forces(at, &face.corners(at))) {
                (0..dimension).for_each(|i| force[node as usize * dimension + i] += share[i]);
            }
        }
    }

    fn add_tangent(&self, at: Configuration, factor: f64, matrix: &mut BlockMatrix) {
        let dimension = at.model.dimension();
        for face in &self.0 {
            let corners = face.corners(at);
            for (b, k) in (0..face.nodes.len() * dimension).map(|column| (column / dimension, column % dimension)) {
                let mut varied = corners.map(|corner| corner.map(Dual::constant));
                varied[b][k].slope = 1.0;
                for (&row, force) in face.nodes.iter().zip(face.forces(at, &varied)) {
                    let block = matrix.position(row as usize, face.nodes[b] as usize) * dimension * dimension;
                    (0..dimension)
                        .for_each(|i| matrix.values_mut()[block + i * dimension + k] -= factor * force[i].slope);
                }
            }
        }
    }

    /// A pressure on a surface with a free edge has no potential.
    fn is_symmetric(&self) -> bool {
        false
    }

    fn device_data(&self) -> DeviceData<'_> {
        DeviceData::Pressure(&self.0)
    }
}
