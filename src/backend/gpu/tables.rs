//! The arrays that describe a part's elements and nodes.

use rayon::prelude::*;

use super::arrays::{Array, Draft};
use super::features::Features;
use crate::backend::Precision;
use crate::element::{ElementType, Shape};
use crate::mesh::{Mesh, Part};
use crate::model::{Directions, Model, PointLayout};
use crate::problem::Mass;

/// The nodes whose lists of corners are interleaved and padded to one length.
pub const SLICE: usize = 32;

/// A part, and the means to translate the model's indices to its own.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub model: &'a Model,
    pub part: &'a Part,
    /// The part's index of a node of the mesh, if it has the node.
    pub local: &'a (dyn Fn(u32) -> Option<u32> + Sync),
}

/// How coordinates are stored: from the mesh's lower corner, and in f32 as 31-bit whole numbers. A float would spend
/// its digits on where an element is, and keep few for its shape.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub origin: [f64; 3],
    pub unit: [f64; 3],
    precision: Precision,
}

impl Grid {
    pub fn new(mesh: &Mesh, precision: Precision) -> Self {
        let [origin, high] = mesh.bounds();
        let unit = match precision {
            Precision::F32 => std::array::from_fn(|i| (high[i] - origin[i]) / f64::from(i32::MAX)),
            Precision::F64 => [1.0; 3],
        };
        Self { origin, unit, precision }
    }

    fn add_sites(&self, draft: &mut Draft, View { model, part, .. }: View) {
        let sites = part.nodes.iter().flat_map(|&node| {
            let position = model.mesh.coordinates[node as usize];
            (0..model.dimension()).map(move |i| (position[i] - self.origin[i]) / self.unit[i])
        });
        match self.precision {
            Precision::F32 => draft.words(Array::Sites, sites.map(|site| site.round() as u32)),
            Precision::F64 => draft.reals(Array::Sites, sites),
        }
    }
}

impl View<'_> {
    pub fn shape(&self) -> Shape {
        self.model.mesh.blocks[self.part.block].shape
    }

    /// The part's index of a node that it counts as its own.
    pub fn owned(&self, node: u32) -> Option<u32> {
        (self.local)(node).filter(|&local| (local as usize) < self.part.owned)
    }

    /// The part's index of an element of the mesh, if it has the element.
    pub fn element(&self, index: usize) -> Option<usize> {
        let in_block = index.checked_sub(self.model.elements_of(self.part.block).start)?;
        self.part.elements.contains(&in_block).then(|| in_block - self.part.elements.start)
    }
}

/// The host's index of each of a part's per-point numbers, in the device's order: by point, number, then element.
pub fn point_indices(layout: PointLayout, part: &Part) -> impl Iterator<Item = usize> + use<> {
    let elements = part.elements.clone();
    (0..layout.points * layout.per_point).flat_map(move |k| {
        elements.clone().map(move |element| layout.index(element, k / layout.per_point, k % layout.per_point))
    })
}

/// The components of a vector over the model at a part's nodes.
pub fn at_nodes<'a>(part: &'a Part, dimension: usize, vector: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    part.nodes.iter().flat_map(move |&node| &vector[node as usize * dimension..][..dimension]).copied()
}

/// See `shaders/element/tabulated.wgsl`.
pub fn table_rows(element: ElementType) -> Vec<[f64; 4]> {
    let points = element.rule().iter().chain(element.shape.mass_rule());
    let rows = points.flat_map(|point| {
        let nodes = point.gradients.iter().zip(&point.values).map(|(&[x, y, z], &value)| [x, y, z, value]);
        nodes.chain([[0.0, 0.0, 0.0, point.weight]])
    });
    rows.collect()
}

pub fn add(draft: &mut Draft, view: View, grid: &Grid, features: &Features) {
    let View { model, part, local } = view;
    let connectivity: Vec<u32> =
        part.connectivity(&model.mesh).par_iter().map(|&node| local(node).unwrap_or(0)).collect();
    add_connectivity(draft, &connectivity, view.shape().node_count());
    add_adjacency(draft, &connectivity, view);
    grid.add_sites(draft, view);
    let copies = part.interface.iter().flat_map(|copies| [copies.all.start, copies.all.end, copies.own, 0]);
    draft.words(Array::Copies, copies);
    draft.zeros(Array::Corners, connectivity.len() + 1);
    add_points(draft, view, features);
    add_state(draft, part, features);
}

fn add_connectivity(draft: &mut Draft, connectivity: &[u32], count: usize) {
    let quads = (0..count).step_by(4).flat_map(|first| {
        connectivity.chunks_exact(count).flat_map(move |nodes| [0, 1, 2, 3].map(|i| nodes[(first + i).min(count - 1)]))
    });
    draft.words(Array::Connectivity, quads);
}

/// See `corner_sum` in `shaders/node/assembly.wgsl`.
fn add_adjacency(draft: &mut Draft, connectivity: &[u32], view: View) {
    let (count, elements) = (view.shape().node_count(), view.part.elements.len());
    let mut valences = vec![0; view.part.nodes.len()];
    connectivity.iter().for_each(|&node| valences[node as usize] += 1);
    let mut slices = vec![0];
    for slice in valences.chunks(SLICE) {
        let rows = slice.iter().copied().fold(0, usize::max).div_ceil(4);
        slices.push(slices[slices.len() - 1] + rows * SLICE);
    }

    let mut adjacency = vec![connectivity.len() as u32; 4 * slices[slices.len() - 1]];
    valences.fill(0);
    for (element, nodes) in connectivity.chunks_exact(count).enumerate() {
        for (corner, node) in nodes.iter().map(|&node| node as usize).enumerate() {
            let quad = slices[node / SLICE] + valences[node] / 4 * SLICE + node % SLICE;
            adjacency[4 * quad + valences[node] % 4] = (corner * elements + element) as u32;
            valences[node] += 1;
        }
    }
    draft.words(Array::Adjacency, adjacency);
    draft.words(Array::Slices, slices.into_iter().map(|row| row as u32));
}

fn add_points(draft: &mut Draft, view: View, features: &Features) {
    let View { model, part, .. } = view;
    let (block, cells, rule) = (&model.blocks[part.block], &model.mesh.blocks[part.block], view.shape().mass_rule());
    draft.zeros(Array::History, part.elements.len() * block.history.points * block.history.per_point);
    if let Directions::Varying(layout, values) = &block.directions {
        draft.reals(Array::Directions, point_indices(*layout, part).map(|index| values[index]));
    }
    if block.density.as_ref().is_some_and(|density| density.as_constant().is_none()) {
        let densities = rule.par_iter().flat_map(|point| {
            let elements = part.elements.clone().into_par_iter();
            elements.map(move |element| block.density_at(model.map(cells.nodes(element), point).position))
        });
        draft.reals(Array::PointMasses, densities.collect::<Vec<_>>());
    } else if features.mass == Mass::Consistent {
        draft.zeros(Array::PointMasses, part.elements.len() * rule.len());
    }
}

fn add_state(draft: &mut Draft, part: &Part, features: &Features) {
    use Array::*;
    const MASS_SOLVE: &[Array] = &[Momentum, Unbalanced, Residual, Correction, Product, Direction, Image];
    let vectors = match (features.is_stepping, features.mass) {
        (false, _) => vec![HalfVelocity],
        (true, self::Mass::Lumped) => vec![Velocity, Acceleration],
        (true, self::Mass::Consistent) => [&[Velocity, Acceleration, HalfVelocity], MASS_SOLVE].concat(),
    };
    for &array in [Displacement, Reaction, Mass].iter().chain(&vectors) {
        draft.zeros(array, part.nodes.len());
    }
    if !vectors.contains(&HalfVelocity) {
        draft.alias(HalfVelocity, Velocity);
    }
    draft.zeros(Ledger, features.accounts() * part.nodes.len());
    draft.zeros(ElementResults, if features.is_stepping { 3 * part.elements.len() } else { 0 });
    draft.zeros(ViscousLoss, if features.stress.is_viscous { part.elements.len() } else { 0 });
}
