//! Mapped grids of any shape.

use rayon::prelude::*;

use super::{Block, Face, MAX_ELEMENTS, Mesh, Set, sorted};
use crate::element::Shape;
use crate::error::{Error, Result};
use crate::format;

const SET_NAMES: [[&str; 2]; 3] = [["xmin", "xmax"], ["ymin", "ymax"], ["zmin", "zmax"]];

/// For each element of a grid cell, its corners among the cell's. Neighbouring cells split their common face alike.
fn split(shape: Shape) -> &'static [&'static [usize]] {
    match (shape.dimension(), shape.corner_count()) {
        (2, 3) => &[&[0, 1, 2], &[0, 2, 3]],
        (2, _) => &[&[0, 1, 2, 3]],
        (_, 4) => &[&[0, 1, 2, 6], &[0, 2, 3, 6], &[0, 3, 7, 6], &[0, 7, 4, 6], &[0, 4, 5, 6], &[0, 5, 1, 6]],
        (_, 6) => &[&[0, 1, 2, 4, 5, 6], &[0, 2, 3, 4, 6, 7]],
        _ => &[&[0, 1, 2, 3, 4, 5, 6, 7]],
    }
}

/// The number of elements of a grid, which may be far more than can be made.
pub fn generated_elements(cells: &[usize], shape: Shape) -> f64 {
    cells.iter().map(|&count| count as f64).product::<f64>() * split(shape).len() as f64
}

/// Refuses a mesh that is beyond the limit, before any of it is made.
pub fn check_size(elements: f64) -> Result<()> {
    if elements <= MAX_ELEMENTS as f64 {
        return Ok(());
    }
    let (elements, limit) = (format::significant(elements, 3), format::count(MAX_ELEMENTS));
    Err(Error::input(format!("the mesh would have {elements} elements, and the limit is {limit}")))
}

/// The lattice on which the nodes lie: one step to a cell, or two for a quadratic shape.
struct Lattice {
    cells: [usize; 3],
    order: usize,
    /// For each element of a cell, each node's offset from the cell's first corner.
    offsets: Vec<Vec<[usize; 3]>>,
}

impl Lattice {
    fn new(cells: &[usize], shape: Shape) -> Self {
        let order = 1 + usize::from(shape.is_quadratic());
        let offset = |corners: &[usize], node: [f64; 3]| {
            let weights = shape.linear().at(node).values;
            let along = |axis: usize| {
                corners.iter().zip(&weights).map(|(&corner, weight)| weight * unit_corner(corner)[axis]).sum::<f64>()
            };
            [0, 1, 2].map(|axis| (along(axis) * order as f64).round() as usize)
        };
        let offsets =
            split(shape).iter().map(|corners| shape.parent_nodes().iter().map(|&node| offset(corners, node)).collect());
        Self { cells: [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(0)), order, offsets: offsets.collect() }
    }

    fn points(&self) -> [usize; 3] {
        self.cells.map(|count| count * self.order + 1)
    }

    /// The lattice positions of an element's nodes.
    fn nodes_of(&self, element: usize) -> impl Iterator<Item = [usize; 3]> {
        let cell = unflatten(element / self.offsets.len(), self.cells);
        self.offsets[element % self.offsets.len()]
            .iter()
            .map(move |offset| [0, 1, 2].map(|axis| cell[axis] * self.order + offset[axis]))
    }
}

fn unit_corner(corner: usize) -> [f64; 3] {
    Shape::Hex8.parent_nodes()[corner].map(|xi| (xi + 1.0) / 2.0)
}

fn unflatten(index: usize, counts: [usize; 3]) -> [usize; 3] {
    [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])]
}

/// A grid in the quadrilateral or hexahedron with these corners, numbered with x fastest.
pub fn generate(corners: &[[f64; 3]], cells: &[usize], shape: Shape) -> Result<Mesh> {
    check_size(generated_elements(cells, shape))?;
    let (lattice, elements) = (Lattice::new(cells, shape), generated_elements(cells, shape) as usize);
    let points = lattice.points();
    let total: usize = points.iter().product();
    if total > u32::MAX as usize / 2 {
        let elements = format::count(elements);
        return Err(Error::input(format!("{elements} elements of this shape have more nodes than can be numbered")));
    }
    let mut connectivity = vec![0; elements * shape.node_count()];
    connectivity.par_chunks_mut(shape.node_count()).enumerate().for_each(|(element, nodes)| {
        for (node, [x, y, z]) in nodes.iter_mut().zip(lattice.nodes_of(element)) {
            *node = (x + points[0] * (y + points[1] * z)) as u32;
        }
    });
    let fractions = |point: usize| {
        let position = unflatten(point, points);
        [0, 1, 2].map(|axis| position[axis] as f64 / (points[axis] - 1).max(1) as f64)
    };
    let coordinates = (0..total).into_par_iter().map(|point| interpolate(corners, fractions(point))).collect();
    let block = Block { shape, connectivity, numbers: (1..=elements as u64).collect() };
    let mut mesh = Mesh::new(cells.len(), coordinates, vec![block]);
    mesh.sets = (0..cells.len()).flat_map(|axis| [0, 1].map(|end| boundary_set(&mesh, &lattice, axis, end))).collect();
    if matches!(shape, Shape::Quad8 | Shape::Hex20) {
        mesh.drop_unused_nodes();
        mesh.node_numbers = (1..=mesh.node_count() as u64).collect();
    }
    Ok(mesh)
}

/// Multilinear interpolation, one axis at a time, so that a coordinate that two corners share is kept exactly.
fn interpolate(corners: &[[f64; 3]], [u, v, w]: [f64; 3]) -> [f64; 3] {
    let blend =
        |a: [f64; 3], b: [f64; 3], t: f64| if t == 1.0 { b } else { std::array::from_fn(|i| a[i] + t * (b[i] - a[i])) };
    let face = |corners: &[[f64; 3]]| blend(blend(corners[0], corners[1], u), blend(corners[3], corners[2], u), v);
    if corners.len() == 4 { face(corners) } else { blend(face(corners), face(&corners[4..]), w) }
}

fn boundary_set(mesh: &Mesh, lattice: &Lattice, axis: usize, end: usize) -> Set {
    let (mut set, block) = (Set { name: SET_NAMES[axis][end].to_owned(), ..Set::default() }, &mesh.blocks[0]);
    let mut layer = lattice.cells.map(|count| count.max(1));
    layer[axis] = 1;
    for index in 0..layer.iter().product() {
        let mut cell = unflatten(index, layer);
        cell[axis] = end * (lattice.cells[axis] - 1);
        let first = (cell[0] + lattice.cells[0] * (cell[1] + lattice.cells[1] * cell[2])) * lattice.offsets.len();
        for (element, offsets) in (first..).zip(&lattice.offsets) {
            for (side, face) in (0..).zip(block.shape.sides()) {
                if face.nodes.iter().all(|&node| offsets[usize::from(node)][axis] == end * lattice.order) {
                    set.faces.push(Face { element: element as u32, side });
                    set.nodes.extend(face.nodes.iter().map(|&node| block.nodes(element)[usize::from(node)]));
                }
            }
        }
    }
    Set { nodes: sorted(set.nodes), ..set }
}
