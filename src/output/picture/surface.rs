//! What can be seen of a mesh: its elements in 2D, their outer faces in 3D, and the edges that outline it.

use std::borrow::Cow;

use crate::element::Shape;
use crate::mesh::{Block, Mesh};

/// Faces that meet at more than about 35 degrees make a crease.
const CREASE_COSINE: f64 = 0.82;

pub struct Surface<'a> {
    /// Two-dimensional shapes, on the mesh's nodes.
    pub blocks: Cow<'a, [Block]>,
    /// For each of them, the block of the mesh that it is from.
    pub sources: Vec<usize>,
    /// The edges that draw the undeformed body.
    pub outline: Vec<(Shape, Vec<u32>)>,
}

impl<'a> Surface<'a> {
    /// `eye` points at the viewer.
    pub fn of(mesh: &'a Mesh, eye: [f64; 3]) -> Self {
        let sides = mesh.boundary().into_iter().map(|face| (face, mesh.face_nodes(face)));
        if mesh.dimension == 2 {
            let (sources, outline) = ((0..mesh.blocks.len()).collect(), sides.map(|(_, edge)| edge).collect());
            return Self { blocks: Cow::Borrowed(&mesh.blocks), sources, outline };
        }
        let (mut blocks, mut sources) = (Vec::<Block>::new(), Vec::new());
        for (face, (shape, nodes)) in sides {
            let element = mesh.element(face.element as usize);
            let known =
                (0..blocks.len()).rfind(|&block| (blocks[block].shape, sources[block]) == (shape, element.block));
            let block = known.unwrap_or_else(|| {
                sources.push(element.block);
                blocks.push(Block::empty(shape));
                blocks.len() - 1
            });
            blocks[block].connectivity.extend(nodes);
            blocks[block].numbers.push(element.number);
        }
        Self { outline: creases_and_silhouette(&blocks, &mesh.coordinates, eye), blocks: Cow::Owned(blocks), sources }
    }

    pub fn face_count(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }
}

fn creases_and_silhouette(blocks: &[Block], coordinates: &[[f64; 3]], eye: [f64; 3]) -> Vec<(Shape, Vec<u32>)> {
    let faces: Vec<_> =
        blocks.iter().flat_map(|block| (0..block.len()).map(|i| (block.shape, block.nodes(i)))).collect();
    let mut edges = Vec::new();
    for (face, (shape, nodes)) in faces.iter().enumerate() {
        for (index, side) in shape.sides().iter().enumerate() {
            let [a, b] = [0, 1].map(|end| nodes[usize::from(side.nodes[end])]);
            edges.push(([a.min(b), a.max(b)], face as u32, index as u8));
        }
    }
    edges.sort_unstable_by_key(|&([a, b], ..)| u64::from(a) << 32 | u64::from(b));
    let normal_of = |&(shape, nodes): &(Shape, &[u32])| {
        let [a, b, c, d] = corners(shape).map(|corner| coordinates[nodes[corner] as usize]);
        unit_normal([a, c], [b, d])
    };
    let normals: Vec<_> = faces.iter().map(normal_of).collect();
    let mut outline = Vec::new();
    for shared in edges.chunk_by(|a, b| a.0 == b.0) {
        let (_, face, side) = shared[0];
        let [near, far] = [face, shared[shared.len() - 1].1].map(|face| normals[face as usize]);
        if dot(near, far) < CREASE_COSINE || dot(near, eye) * dot(far, eye) < 0.0 {
            let (shape, nodes) = faces[face as usize];
            let side = &shape.sides()[usize::from(side)];
            outline.push((side.shape, side.nodes.iter().map(|&node| nodes[usize::from(node)]).collect()));
        }
    }
    outline
}

/// A triangle counts as a quadrilateral whose last two corners coincide.
fn corners(face: Shape) -> [usize; 4] {
    [0, 1, 2, face.sides().len() - 1]
}

/// The shape functions of a face on a square grid of `divisions + 1` points each way, row after row.
pub fn grid_weights(face: Shape, divisions: usize) -> Vec<Vec<f64>> {
    let [a, b, c, d] = corners(face).map(|corner| face.parent_nodes()[corner]);
    let fractions = || (0..=divisions).map(|i| i as f64 / divisions as f64);
    let grid = fractions().flat_map(|v| fractions().map(move |u| between(between(a, b, u), between(d, c, u), v)));
    grid.map(|xi| face.at(xi).values).collect()
}

/// The shape functions of an edge at enough points to follow its curve.
pub fn edge_weights(edge: Shape) -> Vec<Vec<f64>> {
    let divisions = if edge.is_quadratic() { 8 } else { 1 };
    let ends = edge.parent_nodes();
    (0..=divisions).map(|i| edge.at(between(ends[0], ends[1], f64::from(i) / f64::from(divisions))).values).collect()
}

fn between(a: [f64; 3], b: [f64; 3], along: f64) -> [f64; 3] {
    std::array::from_fn(|i| a[i] + along * (b[i] - a[i]))
}

pub fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The unit normal of a quadrilateral, from the ends of its two diagonals.
pub fn unit_normal(first: [[f64; 3]; 2], second: [[f64; 3]; 2]) -> [f64; 3] {
    let [u, v] = [first, second].map(|[from, to]| [0, 1, 2].map(|i| to[i] - from[i]));
    let normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    let length = dot(normal, normal).sqrt();
    normal.map(|component| component / length)
}
