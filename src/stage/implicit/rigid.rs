//! Finds the rigid motions that a static stage's supports leave free.

use nalgebra::{DMatrix, DVector, Vector3};

use crate::error::{Error, Result};
use crate::model::{Constraints, Extrusion, Model, point_text};

const AXES: [&str; 3] = ["x", "y", "z"];

/// A motion that the supports resist less than this, beside the one they resist most, is free.
const FREE: f64 = 1e-13;

pub fn check_held(model: &Model, constraints: &Constraints, displacement: &[f64]) -> Result<()> {
    let (pieces, dimension) = (model.mesh.pieces(), model.dimension());
    let mut held = vec![Vec::new(); pieces.iter().max().map_or(0, |&last| last as usize + 1)];
    for unknown in constraints.eliminated() {
        let node = unknown / dimension;
        let position = Vector3::from(model.mesh.coordinates[node]) + Vector3::from(model.vector_at(displacement, node));
        held[pieces[node] as usize].push((position, unknown % dimension));
    }
    for (piece, supports) in held.iter().enumerate() {
        let motions = free_motions(model, supports);
        if !motions.is_empty() {
            let nodes = pieces.iter().zip(&model.mesh.node_numbers).filter(|(of, _)| **of as usize == piece);
            let body = match nodes.map(|(_, number)| number).min().filter(|_| held.len() > 1) {
                Some(number) => format!("the piece of the mesh with node {number}"),
                None => "the body".to_owned(),
            };
            let motions = motions.join(", or ");
            let error = Error::solve(format!("{body} is free to move as a rigid body: nothing stops {motions}"));
            return Err(error.advise("add a [[fix]] against each such motion, or use a dynamic stage"));
        }
    }
    Ok(())
}

/// `supports` are the position and axis of each supported unknown of one piece.
fn free_motions(model: &Model, supports: &[(Vector3<f64>, usize)]) -> Vec<String> {
    let (translations, rotations) = match (model.dimension(), model.extrusion) {
        (_, Extrusion::Revolution) => (1..2, 0..0),
        (2, _) => (0..2, 2..3),
        _ => (0..3, 0..3),
    };
    let is_held = |axis: usize| supports.iter().any(|support| support.1 == axis);
    let mut motions: Vec<String> =
        translations.filter(|&axis| !is_held(axis)).map(|axis| format!("translation along {}", AXES[axis])).collect();
    if rotations.is_empty() {
        return motions;
    }

    // A rotation is free if a translation can undo what it does at the supports: so each axis is measured from the
    // centre of its own supports.
    let centre = |axis: usize| {
        let positions = || supports.iter().filter(move |support| support.1 == axis).map(|support| support.0);
        let first = positions().next().unwrap_or_default();
        first + positions().map(|position| position - first).sum::<Vector3<f64>>() / positions().count().max(1) as f64
    };
    let (centres, [low, high]) = ([0, 1, 2].map(centre), model.mesh.bounds());
    let mut resistance = DMatrix::zeros(rotations.len(), rotations.len());
    for (position, axis) in supports {
        let moment = (position - centres[*axis]).cross(&Vector3::ith(*axis, 1.0));
        let moment = DVector::from_column_slice(&moment.as_slice()[rotations.clone()]);
        resistance += &moment * moment.transpose();
    }
    let modes = resistance.symmetric_eigen();
    let least = FREE * modes.eigenvalues.max().max(1e-6 * (Vector3::from(high) - Vector3::from(low)).norm_squared());
    let directions = modes.eigenvalues.iter().zip(modes.eigenvectors.column_iter());
    for (_, axis) in directions.filter(|(value, _)| **value <= least) {
        let rounded = Vec::from_iter(axis.iter().map(|component| (component * 1e3).round() / 1e3));
        let about = match axis.iter().position(|component| component.abs() > 1.0 - 1e-9) {
            Some(along) => AXES[rotations.start + along].to_owned(),
            None => format!("an axis along {}", point_text(&rounded)),
        };
        motions.push(format!("rotation about {about}"));
    }
    motions
}
