//! Grids, searches, refinement and checks, for every shape.

mod checks;
mod grids;
mod refinement;

use nalgebra::Vector3;

use super::{Face, Mesh, generate};
use crate::element::Shape;

/// The box from the origin to (3, 2) or (3, 2, 1), with `cells` along each axis.
pub fn grid(shape: Shape, cells: usize) -> Mesh {
    let corners = Shape::Hex8.parent_nodes()[..1 << shape.dimension()].iter();
    let corners = Vec::from_iter(corners.map(|&[x, y, z]| [1.5 * (x + 1.0), y + 1.0, 0.5 * (z + 1.0)]));
    generate(&corners, &vec![cells; shape.dimension()], shape).unwrap()
}

/// The integral of the outward normal.
pub fn vector_area(mesh: &Mesh, faces: &[Face]) -> Vector3<f64> {
    let of_face = |&face: &Face| -> Vector3<f64> {
        let (shape, nodes) = mesh.face_nodes(face);
        let normals = shape.mass_rule().iter().map(|point| {
            let tangents = mesh.jacobian(&nodes, &point.gradients);
            point.weight * tangents.column(0).cross(&tangents.column(if mesh.dimension == 2 { 2 } else { 1 }))
        });
        normals.sum()
    };
    faces.iter().map(of_face).sum()
}

/// The nodes whose places satisfy a condition.
pub fn nodes_where(mesh: &Mesh, condition: impl Fn([f64; 3]) -> bool) -> Vec<u32> {
    (0..).zip(&mesh.coordinates).filter(|(_, point)| condition(**point)).map(|(node, _)| node).collect()
}

/// Those of a mesh that has no tangled element.
pub fn warnings_of(mesh: &Mesh) -> Vec<String> {
    let mut warnings = Vec::new();
    mesh.check(&mut warnings).unwrap();
    warnings
}

#[track_caller]
pub fn assert_says(message: impl ToString, words: &str) {
    let message = message.to_string();
    assert!(message.contains(words), "expected `{words}` in: {message}");
}
