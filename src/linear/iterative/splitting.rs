//! The splitting L + D + Lᵀ of a symmetric matrix, in single precision and numbered for parallel Gauss-Seidel sweeps.
//!
//! Sweeps are bound by memory traffic, and this copy is a quarter of the size of the matrix. Its nodes are in
//! nested-dissection order: the two halves of a part are not coupled, so sweeping them at once changes nothing.

use std::ops::Range;

use super::lanes::{Lanes, Node, Row, unknowns};
use super::layout::Layout;
use crate::linear::matrix::dense::invert_free;
use crate::linear::{BlockMatrix, LOOKAHEAD, Part, Pattern, System, dissect, for_chunks, prefetch};

const CHUNK: usize = 1024;

pub struct Splitting<const W: usize> {
    pub layout: Layout,
    parts: Part,
    /// The matrix has blocks of size 1, as a mass has. Its blocks of D then take one `Node` each, with no columns.
    pub is_scalar: bool,
    /// The blocks of L.
    lower: Pattern,
    /// Their columns, counted from the first node of the part that owns the row.
    columns: Vec<u32>,
    values: Vec<f32>,
    /// The positions in the full matrix of the blocks of L, of Lᵀ once they are needed, and of D.
    sources: Vec<u32>,
    mirrors: Vec<u32>,
    diagonal_sources: Vec<u32>,
    /// The columns of each block of D and of its inverse.
    diagonal: Vec<Node<W>>,
    inverse: Vec<Node<W>>,
    pub fixed_lanes: Vec<u32>,
}

/// Treats the rows of one part, given its first node and two vectors from that node on.
type Kernel<'a, T> = &'a (dyn Fn(Range<usize>, usize, &mut [T], &mut [T]) + Sync);

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl<const W: usize> Splitting<W> {
    const SIZE: usize = unknowns(W);
    const AREA: usize = Self::SIZE * Self::SIZE;
    /// The area of a block whose columns are padded.
    const PADDED: usize = Self::SIZE * W;

    /// The structure, without values.
    pub fn new(system: System) -> Self {
        let (graph, size) = (system.matrix.pattern(), system.matrix.block_size());
        let (parts, layout, lower) = lower_triangle(system);
        let mut columns = lower.columns().to_vec();
        count_from_part(&parts, 0, lower.starts(), &mut columns);
        let diagonal_source = |&node: &u32| graph.position(node as usize, node as usize) as u32;
        Self {
            is_scalar: size == 1,
            values: vec![0.0; columns.len() * size * size + W],
            sources: positions(&lower, &layout.order, &|a, b| graph.position(a, b)),
            mirrors: Vec::new(),
            diagonal_sources: layout.order.iter().map(diagonal_source).collect(),
            diagonal: vec![[0.0; W]; graph.rows() * size],
            inverse: vec![[0.0; W]; graph.rows() * size],
            fixed_lanes: system.unknowns.fixed.iter().map(|&unknown| layout.lanes[unknown]).collect(),
            layout,
            parts,
            lower,
            columns,
        }
    }

    pub fn is_parallel(&self) -> bool {
        self.parts.halves.is_some()
    }

    pub fn copy_blocks(&mut self, system: System, scale: f64) {
        if !system.symmetric && self.mirrors.is_empty() {
            self.mirrors = positions(&self.lower, &self.layout.order, &|a, b| system.matrix.position(b, a));
        }
        let (length, parallel) = (self.values.len() - W, self.is_parallel());
        for_chunks(&mut self.values[..length], 8 * CHUNK * Self::AREA, parallel, &|start, values| {
            for (index, copy) in (start / Self::AREA..).zip(values.chunks_exact_mut(Self::AREA)) {
                let own = Self::fetch(system.matrix, &self.sources, index);
                if system.symmetric {
                    (0..Self::AREA).for_each(|k| copy[k] = (scale * own[k]) as f32);
                } else {
                    let mirror = Self::fetch(system.matrix, &self.mirrors, index);
                    (0..Self::AREA).for_each(|k| copy[k] = (scale * Self::symmetric_part(own, mirror, k)) as f32);
                }
            }
        });
        self.copy_diagonal(system, scale);
    }

    pub fn copy_scalars(&mut self, system: System, scale: f64) {
        let value = |position: u32| (scale * system.matrix.values()[position as usize]) as f32;
        self.values.iter_mut().zip(&self.sources).for_each(|(copy, &position)| *copy = value(position));
        for (row, &node) in self.layout.order.iter().enumerate() {
            let diagonal = value(self.diagonal_sources[row]);
            for (i, &is_fixed) in system.unknowns.of_node(node as usize).iter().enumerate() {
                self.diagonal[row][i] = diagonal;
                self.inverse[row][i] = if is_fixed || diagonal == 0.0 { 0.0 } else { diagonal.recip() };
            }
        }
    }

    /// The block at one of a list of scattered positions, which are being visited in turn.
    #[inline(always)]
    fn fetch<'a>(matrix: &'a BlockMatrix, positions: &[u32], index: usize) -> &'a [f64] {
        const BLOCKS_AHEAD: usize = 32;
        let block = |position: u32| &matrix.values()[position as usize * Self::AREA..][..Self::AREA];
        if let Some(&later) = positions.get(index + BLOCKS_AHEAD) {
            prefetch(&block(later)[0], 0);
            prefetch(&block(later)[Self::AREA - 1], 0);
        }
        block(positions[index])
    }

    #[inline(always)]
    fn symmetric_part(block: &[f64], mirror: &[f64], entry: usize) -> f64 {
        0.5 * (block[entry] + mirror[entry % Self::SIZE * Self::SIZE + entry / Self::SIZE])
    }

    fn copy_diagonal(&mut self, system: System, scale: f64) {
        let parallel = self.is_parallel();
        for_chunks(self.diagonal.as_flattened_mut(), CHUNK * Self::PADDED, parallel, &|start, blocks| {
            for (row, columns) in (start / Self::PADDED..).zip(blocks.chunks_exact_mut(Self::PADDED)) {
                let block = Self::fetch(system.matrix, &self.diagonal_sources, row);
                let value = |k| (scale * Self::symmetric_part(block, block, k)) as f32;
                (0..Self::AREA).for_each(|k| columns[k / Self::SIZE * W + k % Self::SIZE] = value(k));
            }
        });
        for_chunks(self.inverse.as_flattened_mut(), CHUNK * Self::PADDED, parallel, &|start, blocks| {
            for (row, columns) in (start / Self::PADDED..).zip(blocks.chunks_exact_mut(Self::PADDED)) {
                let (size, columns) = (Self::SIZE, columns.as_chunks_mut().0);
                let mut block = [[0.0; W]; W];
                (0..size).for_each(|i| block[i] = self.diagonal[row * size + i].map(f64::from));
                let is_fixed = &system.unknowns.of_node(self.layout.order[row] as usize)[..size];
                let inverse = invert_free(block, is_fixed);
                (0..size).for_each(|i| columns[i] = inverse[i].map(|value| value as f32));
            }
        });
    }

    #[inline(always)]
    pub fn view(&self, direction: Direction) -> View<'_, W> {
        let Self { lower, columns, values, diagonal, inverse, .. } = self;
        let lookahead = if direction == Direction::Forward { LOOKAHEAD } else { -LOOKAHEAD };
        View { starts: lower.starts(), columns, values, diagonal, inverse, is_scalar: self.is_scalar, lookahead }
    }

    /// Runs `kernel` on each part. The vector `b` may be empty.
    pub fn sweep(&self, direction: Direction, a: &mut [f32], b: &mut [f32], kernel: Kernel<Node<W>>) {
        sweep_part(&self.parts, 0, W, direction, [a, b], &|rows, first, a, b| {
            kernel(rows, first, a.as_chunks_mut().0, b.as_chunks_mut().0);
        });
    }
}

/// The arrays that a sweep reads, held apart so that their addresses stay in registers.
pub struct View<'a, const W: usize> {
    starts: &'a [usize],
    columns: &'a [u32],
    values: &'a [f32],
    diagonal: &'a [Node<W>],
    inverse: &'a [Node<W>],
    is_scalar: bool,
    lookahead: isize,
}

impl<const W: usize> View<'_, W> {
    /// A row of L.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_, W> {
        let Self { is_scalar, lookahead, .. } = *self;
        let (start, end) = (self.starts[row], self.starts[row + 1]);
        let area = if is_scalar { 1 } else { unknowns(W) * unknowns(W) };
        Row { columns: &self.columns[start..end], values: &self.values[start * area..], is_scalar, lookahead }
    }

    #[inline(always)]
    pub fn times_diagonal(&self, row: usize, x: Lanes<W>) -> Lanes<W> {
        self.times(self.diagonal, row, x)
    }

    /// Zero at the fixed unknowns.
    #[inline(always)]
    pub fn over_diagonal(&self, row: usize, x: Lanes<W>) -> Lanes<W> {
        self.times(self.inverse, row, x)
    }

    #[inline(always)]
    fn times(&self, blocks: &[Node<W>], row: usize, x: Lanes<W>) -> Lanes<W> {
        if self.is_scalar {
            return x * Lanes::load(&blocks[row]);
        }
        prefetch(&blocks[row * unknowns(W)], self.lookahead / 4);
        x.image(&blocks[row * unknowns(W)..])
    }
}

fn sweep_part(part: &Part, first: usize, width: usize, way: Direction, [a, b]: [&mut [f32]; 2], kernel: Kernel<f32>) {
    if way == Direction::Backward {
        kernel(part.own_nodes(first), first, a, b);
    }
    if let Some([low, high]) = part.halves.as_deref() {
        let (a_low, a_high) = a.split_at_mut(width * low.nodes);
        let (b_low, b_high) = b.split_at_mut_checked(width * low.nodes).unwrap_or_default();
        rayon::join(
            || sweep_part(low, first, width, way, [a_low, b_low], kernel),
            || sweep_part(high, first + low.nodes, width, way, [a_high, b_high], kernel),
        );
    }
    if way == Direction::Forward {
        kernel(part.own_nodes(first), first, a, b);
    }
}

/// The parts that can be swept at once, the order of the nodes, and the pattern of L in that order.
fn lower_triangle(system: System) -> (Part, Layout, Pattern) {
    const LEAF_VALUES: usize = 400_000;
    const MOST_LEAVES: usize = 32;
    let (graph, nodes, size) = (system.matrix.pattern(), system.matrix.nodes(), system.unknowns.components);
    let leaves = (graph.columns().len() * system.matrix.block_size() * size / LEAF_VALUES).clamp(1, MOST_LEAVES);
    let mut order = graph.breadth_first();
    let parts = dissect(graph, &system.unknowns.coordinates, &mut order, nodes * 3 / (2 * leaves));
    let layout = Layout::new(order, size);
    let lower = Pattern::from_rows(nodes, nodes, &|row, columns| {
        let neighbours = graph.row(layout.order[row] as usize).iter().map(|&node| layout.ranks[node as usize]);
        columns.extend(neighbours.filter(|&column| (column as usize) < row));
    });
    (parts, layout, lower)
}

fn count_from_part(part: &Part, first: usize, starts: &[usize], columns: &mut [u32]) {
    let rows = part.own_nodes(first);
    columns[starts[rows.start]..starts[rows.end]].iter_mut().for_each(|column| *column -= first as u32);
    if let Some([low, high]) = part.halves.as_deref() {
        count_from_part(low, first, starts, columns);
        count_from_part(high, first + low.nodes, starts, columns);
    }
}

/// Maps the two nodes of each entry of `lower` to a position.
fn positions(lower: &Pattern, order: &[u32], find: &dyn Fn(usize, usize) -> usize) -> Vec<u32> {
    let mut positions = Vec::with_capacity(lower.columns().len());
    for (row, &node) in order.iter().enumerate() {
        let others = lower.row(row).iter().map(|&column| order[column as usize] as usize);
        positions.extend(others.map(|other| find(node as usize, other) as u32));
    }
    positions
}
