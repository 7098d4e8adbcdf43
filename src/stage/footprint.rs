//! How much host memory a run needs, known before its mesh is made; and how much it will write.

use crate::element::Shape;
use crate::error::{Error, Result};
use crate::format;
use crate::mesh::Mesh;
use crate::problem::{Analysis, Explicit, MAX_STEPS, Mass, Problem, Stage, Timing};

/// Limits on what one stage may write.
const MAX_OUTPUT_BYTES: f64 = 1e13;
const MAX_ROWS: u64 = 1_000_000_000;

/// The estimated peak memory of a run with this many elements of each shape.
fn peak_bytes(problem: &Problem, elements: &[(Shape, f64)]) -> f64 {
    let state = problem.materials.iter().map(|material| material.law.state_len()).max().unwrap_or(0) as f64;
    let varies = |material: &&crate::problem::Material| {
        material.directions.iter().flat_map(|vector| &vector.components).any(|value| value.as_constant().is_none())
    };
    let directions =
        problem.materials.iter().filter(varies).map(|material| 3 * material.directions.len()).max().unwrap_or(0) as f64;
    let of_shape = |&(shape, count): &(Shape, f64)| {
        let (corners, points, dimension) =
            (shape.node_count() as f64, shape.full_rule().len() as f64, shape.dimension() as f64);
        let (nodes, pairs) = counts_per_element(shape);
        let (vector, history) = (8.0 * dimension * nodes, 8.0 * state * points);
        let always = 32.0 * nodes + 4.0 * corners + 8.0 + 3.0 * vector + history + 8.0 * directions * points;
        let of_stage = |stage: &Stage| {
            let mass = if stage.mass() == Some(Mass::Consistent) { 24.0 * pairs } else { 8.0 * nodes };
            // The tangent, and about as much again for an iterative solver. A factorization checks its own need.
            let tangent = 2.2 * 8.0 * dimension * dimension * pairs + 4.0 * corners * corners;
            let working = match &stage.analysis {
                Analysis::Explicit(Explicit { timing: Timing::Fixed(_), .. }) => 2.0 * vector,
                // Automatic steps keep a copy of the state to go back to.
                Analysis::Explicit(_) => 6.0 * vector + history,
                Analysis::Modal(modal) => tangent + (20.0 + 8.0 * modal.modes.value as f64) * vector,
                _ => tangent + 30.0 * vector + history,
            };
            2.0 * corners + mass + working
        };
        // Recovered fields, or a checkpoint's copy of the state.
        let output = ((32.0 * dimension + 24.0) * nodes + 8.0 * dimension + 8.0).max(4.0 * vector + history);
        count * (always + output + problem.stages.iter().map(of_stage).fold(0.0, f64::max))
    };
    elements.iter().map(of_shape).sum()
}

/// The nodes, and the pairs of coupled nodes, per element of a large mesh.
fn counts_per_element(shape: Shape) -> (f64, f64) {
    match shape {
        Shape::Tri3 => (0.5, 3.5),
        Shape::Tri6 => (2.0, 23.0),
        Shape::Quad4 => (1.0, 9.0),
        Shape::Quad8 => (3.0, 47.0),
        Shape::Quad9 => (4.0, 64.0),
        Shape::Tet4 => (0.18, 2.6),
        Shape::Tet10 => (1.4, 39.0),
        Shape::Hex20 => (4.0, 234.0),
        Shape::Hex27 => (8.0, 512.0),
        Shape::Wedge6 => (0.5, 10.5),
        _ => (1.0, 27.0),
    }
}

pub fn host_bytes(problem: &Problem, mesh: &Mesh) -> f64 {
    peak_bytes(problem, &Vec::from_iter(mesh.blocks.iter().map(|block| (block.shape, block.len() as f64))))
}

pub fn check_fits(problem: &Problem, elements: &[(Shape, f64)]) -> Result<()> {
    let needed = peak_bytes(problem, elements);
    // Asking the system costs more than a small run.
    if needed < 1e8 || needed <= crate::memory::installed() {
        return Ok(());
    }
    let count = format::count(elements.iter().map(|(_, count)| count).sum::<f64>() as u64);
    let (needed, supply) = (format::bytes(needed), crate::memory::supply());
    Err(Error::input(format!("a run with {count} elements needs about {needed} of memory, and {supply}"))
        .advise("use a coarser mesh; explicit stages with lumped mass need the least"))
}

/// Refuses a stage of about this many steps if they, or what they write, are beyond the limits.
pub fn check_output(stage: &Stage, steps: f64, record_every: Option<u64>, mesh: &Mesh) -> Result<()> {
    let rows = record_every.map_or(0.0, |every| steps / every as f64);
    // Coordinates, a number, two vectors, two tensors and a scalar at each node; a number and a stress in each element.
    let frame = mesh.node_count() as f64 * 8.0 * 23.0 + mesh.element_count() as f64 * 36.0;
    let bytes = steps.min(stage.frames as f64) * frame;
    let (excess, advice) = if steps > MAX_STEPS as f64 {
        let excess = format!("take about {} stable steps, and the limit is {MAX_STEPS}", format::significant(steps, 2));
        (excess, "check the units, or use an implicit stage")
    } else if rows > MAX_ROWS as f64 {
        let rows = format::significant(rows, 2);
        (format!("write {rows} rows of history, and the limit is {MAX_ROWS}"), "raise `record_every`")
    } else if bytes > MAX_OUTPUT_BYTES {
        let [bytes, limit] = [bytes, MAX_OUTPUT_BYTES].map(format::bytes);
        (format!("write {bytes} of fields, and the limit is {limit}"), "lower `frames`")
    } else {
        return Ok(());
    };
    Err(stage.place.error(format!("the stage `{}` would {excess}", stage.name)).advise(advice))
}
