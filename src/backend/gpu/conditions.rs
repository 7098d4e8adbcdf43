//! The arrays of a part's constraints, dead loads and force terms.

use super::arrays::{Array, Draft};
use super::features::Features;
use super::kernel::Kernel;
use super::tables::{View, at_nodes};
use crate::backend::Precision;
use crate::element::Shape;
use crate::model::{Conditions, Constraints, DeviceData, LoadedFace, Loads, Signals};

/// One for each kind of [`DeviceData`]. They leave the terms' forces among the nodes' shares.
pub const TERM_KERNELS: [Kernel; 1] = [Kernel::Pressure];

/// A force on a node, to be multiplied by a signal.
struct NodalShare {
    node: u32,
    signal: u32,
    force: [f64; 3],
}

pub fn add(draft: &mut Draft, view: View, conditions: &Conditions, features: &Features) {
    let View { model, part, .. } = view;
    if features.has_supports {
        add_supports(draft, view, &conditions.constraints, features.precision);
    }
    if features.has_steady_loads {
        draft.reals(Array::SteadyLoads, at_nodes(part, model.dimension(), &conditions.loads.steady));
    }
    if features.loads_vary {
        add_varying_loads(draft, view, &conditions.loads);
    }
    // From the host's coordinates, since a gap is compared with displacements far smaller than the mesh.
    let positions = || part.nodes.iter().map(|&node| model.mesh.coordinates[node as usize]);
    let gaps = features.walls.iter().flat_map(|wall| positions().map(|at| wall.gap(at, [0.0; 3])));
    draft.reals(Array::Gaps, gaps.flat_map(|gap| features.precision.split(gap)));
}

/// See `shaders/node/supports.wgsl`.
fn add_supports(
    draft: &mut Draft,
    View { model, part, local, .. }: View,
    constraints: &Constraints,
    precision: Precision,
) {
    let dimension = model.dimension();
    let (mut holds, mut signals, mut weights) = (vec![0; part.nodes.len()], Vec::new(), Vec::new());
    for at_node in constraints.supports().chunk_by(|a, b| a.unknown / dimension == b.unknown / dimension) {
        let Some(node) = local((at_node[0].unknown / dimension) as u32) else { continue };
        let first = signals.len();
        signals.resize(first + dimension, Signals::CONSTANT);
        weights.resize(first + dimension, [0.0; 2]);
        for support in at_node {
            let axis = support.unknown % dimension;
            holds[node as usize] |= ((first / dimension) as u32) << 3 | 1 << axis;
            (signals[first + axis], weights[first + axis]) =
                (support.share.signal, [support.share.weight, support.offset]);
        }
    }
    draft.words(Array::Holds, holds);
    if constraints.signals().vary() {
        draft.words(Array::SupportSignals, signals);
        draft.reals(Array::SupportWeights, weights.as_flattened().iter().flat_map(|&number| precision.split(number)));
    }
}

/// A timed force goes to the part that owns its node, and a pressure to the part that has its element.
fn add_varying_loads(draft: &mut Draft, view: View, loads: &Loads) {
    let (dimension, mut followers) = (view.model.dimension(), Vec::new());
    for term in &loads.terms {
        match term.device_data() {
            DeviceData::Pressure(faces) => {
                followers.extend(faces.iter().filter(|loaded| view.tile_of(loaded.face.element as usize).is_some()));
            }
        }
    }
    let face_nodes: Vec<u32> =
        followers.iter().flat_map(|follower| &follower.nodes).filter_map(|&node| (view.local)(node)).collect();
    let of_faces = face_nodes.iter().map(|&node| NodalShare { node, signal: Signals::CONSTANT, force: [0.0; 3] });
    let timed = loads.timed.iter().filter_map(|entry| {
        let force =
            std::array::from_fn(|axis| if axis == entry.unknown % dimension { entry.share.weight } else { 0.0 });
        Some(NodalShare { node: view.owned((entry.unknown / dimension) as u32)?, signal: entry.share.signal, force })
    });
    let mut shares: Vec<(usize, NodalShare)> = of_faces.chain(timed).enumerate().collect();
    shares.sort_by_key(|(_, share)| share.node);

    let starts = (0..=view.part.nodes.len() as u32).map(|node| shares.partition_point(|(_, share)| share.node < node));
    draft.words(Array::ShareStarts, starts.map(|start| start as u32));
    draft.words(Array::ShareSignals, shares.iter().map(|(_, share)| share.signal));
    draft.reals(Array::Shares, shares.iter().flat_map(|(_, share)| &share.force[..dimension]).copied());

    let mut places = vec![0; shares.len()];
    (0..).zip(&shares).for_each(|(place, &(unsorted, _))| places[unsorted] = place);
    add_faces(draft, &followers, &places);
    draft.words(Array::FaceNodes, face_nodes);
}

/// `shares` has the place of each corner's force. See `shaders/kernels/pressure.wgsl`.
fn add_faces(draft: &mut Draft, followers: &[&LoadedFace], shares: &[u32]) {
    let (mut tables, mut table_starts) = (Vec::new(), std::collections::HashMap::new());
    let (mut faces, mut corners, mut first_pressure) = (Vec::new(), Vec::new(), 0);
    for (face, follower) in (0..).zip(followers) {
        let table = *table_starts.entry(follower.shape).or_insert_with(|| {
            let start = tables.len() as u32;
            tables.extend(face_table(follower.shape));
            start
        });
        let (nodes, points) = (follower.nodes.len() as u32, follower.pressures.len() as u32);
        faces.push([corners.len() as u32, first_pressure, table, points << 16 | nodes]);
        for corner in 0..nodes {
            corners.push([face, corner, shares[corners.len()], 0]);
        }
        first_pressure += points;
    }
    let pressures = || followers.iter().flat_map(|follower| &follower.pressures);
    draft.words(Array::Faces, faces.into_flattened());
    draft.words(Array::FaceCorners, corners.into_flattened());
    draft.reals(Array::FaceTables, tables);
    draft.words(Array::PressureSignals, pressures().map(|pressure| pressure.signal));
    draft.reals(Array::Pressures, pressures().map(|pressure| pressure.weight));
}

fn face_table(shape: Shape) -> impl Iterator<Item = f64> {
    shape.mass_rule().iter().flat_map(|point| {
        let nodes = point.values.iter().zip(&point.gradients);
        nodes.flat_map(|(&value, gradient)| [value, value * point.weight, gradient[0], gradient[1]])
    })
}
