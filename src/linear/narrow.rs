//! A single-precision copy of half a symmetric matrix, numbered so that Gauss-Seidel sweeps can run in parallel.
//!
//! Sweeps are bound by memory traffic, and this copy is a quarter of the size of the matrix. Its nodes are in
//! nested-dissection order: the two halves of a part are not coupled, so sweeping them at once changes nothing.

use std::ops::Range;

use super::BlockMatrix;
use super::baseline::{LOOKAHEAD, prefetch};
use super::dense::invert_free;
use super::dissection::{Part, dissect};
use super::lanes::{Lanes, Node, Row, unknowns};
use super::pattern::{Pattern, ranks};
use super::system::System;
use super::vector::for_chunks;

const CHUNK: usize = 1024;

/// The nodes of one level, in the order of the sweeps.
pub struct Numbering {
    pub order: Vec<u32>,
    pub ranks: Vec<u32>,
}

/// Written L + D + Lᵀ.
pub struct Narrow<const W: usize> {
    pub numbering: Numbering,
    parts: Part,
    /// The matrix has blocks of size 1, as a mass has. Its blocks of D then take one `Node` each, with no columns.
    is_scalar: bool,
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
    /// The lanes of the fixed unknowns.
    fixed: Vec<usize>,
}

/// Treats the rows of one part, given its first node and two vectors from that node on.
pub type Kernel<'a, const W: usize> = &'a (dyn Fn(Range<usize>, usize, &mut [Node<W>], &mut [Node<W>]) + Sync);

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl<const W: usize> Narrow<W> {
    const SIZE: usize = unknowns(W);
    const AREA: usize = Self::SIZE * Self::SIZE;

    /// The structure alone.
    pub fn new(system: System) -> Self {
        const LEAF_VALUES: usize = 400_000;
        const MOST_LEAVES: usize = 32;
        let (graph, nodes, size) = (system.matrix.pattern(), system.matrix.nodes(), system.matrix.block_size());
        let leaves = (graph.columns().len() * size * Self::SIZE / LEAF_VALUES).clamp(1, MOST_LEAVES);
        let mut order = graph.breadth_first();
        let parts = dissect(graph, &system.unknowns.coordinates, &mut order, nodes * 3 / (2 * leaves));
        let ranks = ranks(&order);
        let lower = Pattern::from_rows(nodes, nodes, &|row, columns| {
            let neighbours = graph.row(order[row] as usize).iter().map(|&node| ranks[node as usize]);
            columns.extend(neighbours.filter(|&column| (column as usize) < row));
        });
        let mut columns = lower.columns().to_vec();
        count_from_part(&parts, 0, lower.starts(), &mut columns);
        let fixed = system.unknowns.fixed().map(|(node, component)| ranks[node] as usize * W + component).collect();
        Self {
            is_scalar: size == 1,
            values: vec![0.0; columns.len() * size * size + W],
            sources: positions(&lower, &order, |row, column| graph.position(row, column)),
            mirrors: Vec::new(),
            diagonal_sources: order.iter().map(|&node| graph.position(node as usize, node as usize) as u32).collect(),
            diagonal: vec![[0.0; W]; nodes * size],
            inverse: vec![[0.0; W]; nodes * size],
            numbering: Numbering { order, ranks },
            parts,
            lower,
            columns,
            fixed,
        }
    }

    pub fn zeros(&self) -> Vec<Node<W>> {
        vec![[0.0; W]; self.parts.nodes]
    }

    pub fn is_parallel(&self) -> bool {
        self.parts.halves.is_some()
    }

    /// Copies `scale` times the symmetric part of the matrix.
    pub fn refresh(&mut self, system: System, scale: f64) {
        if self.is_scalar {
            return self.refresh_scalar(system, scale);
        }
        if !system.symmetric && self.mirrors.is_empty() {
            self.mirrors =
                positions(&self.lower, &self.numbering.order, |row, column| system.matrix.position(column, row));
        }
        let (length, parallel) = (self.values.len() - W, self.is_parallel());
        for_chunks(&mut self.values[..length], 8 * CHUNK * Self::AREA, parallel, &|start, values| {
            for (index, narrow) in (start / Self::AREA..).zip(values.chunks_exact_mut(Self::AREA)) {
                let own = Self::fetch(system.matrix, &self.sources, index);
                if system.symmetric {
                    (0..Self::AREA).for_each(|k| narrow[k] = (scale * own[k]) as f32);
                } else {
                    let mirror = Self::fetch(system.matrix, &self.mirrors, index);
                    (0..Self::AREA).for_each(|k| narrow[k] = (scale * Self::symmetric_part(own, mirror, k)) as f32);
                }
            }
        });
        self.refresh_diagonal(system, scale);
    }

    fn refresh_scalar(&mut self, system: System, scale: f64) {
        let value = |position: u32| (scale * system.matrix.values()[position as usize]) as f32;
        self.values.iter_mut().zip(&self.sources).for_each(|(narrow, &position)| *narrow = value(position));
        for (row, &node) in self.numbering.order.iter().enumerate() {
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

    fn refresh_diagonal(&mut self, system: System, scale: f64) {
        let parallel = self.is_parallel();
        for_chunks(&mut self.diagonal, CHUNK * Self::SIZE, parallel, &|start, columns| {
            for (row, columns) in (start / Self::SIZE..).zip(columns.chunks_exact_mut(Self::SIZE)) {
                let block = Self::fetch(system.matrix, &self.diagonal_sources, row);
                for k in 0..Self::AREA {
                    columns[k / Self::SIZE][k % Self::SIZE] = (scale * Self::symmetric_part(block, block, k)) as f32;
                }
            }
        });
        for_chunks(&mut self.inverse, CHUNK * Self::SIZE, parallel, &|start, columns| {
            let size = Self::SIZE;
            for (row, columns) in (start / size..).zip(columns.chunks_exact_mut(size)) {
                let mut block = [[0.0; W]; W];
                (0..size).for_each(|i| block[i] = self.diagonal[row * size + i].map(f64::from));
                let is_fixed = &system.unknowns.of_node(self.numbering.order[row] as usize)[..size];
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

    pub fn clear_fixed(&self, x: &mut [Node<W>]) {
        self.fixed.iter().for_each(|&lane| x.as_flattened_mut()[lane] = 0.0);
    }

    pub fn sweep(&self, direction: Direction, a: &mut [Node<W>], b: &mut [Node<W>], kernel: Kernel<W>) {
        sweep_part(&self.parts, 0, direction, a, b, kernel);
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

fn sweep_part<const W: usize>(
    part: &Part,
    first: usize,
    direction: Direction,
    a: &mut [Node<W>],
    b: &mut [Node<W>],
    kernel: Kernel<W>,
) {
    if direction == Direction::Backward {
        kernel(part.own_nodes(first), first, a, b);
    }
    if let Some([low, high]) = part.halves.as_deref() {
        let ((a_low, a_high), (b_low, b_high)) = (a.split_at_mut(low.nodes), b.split_at_mut(low.nodes));
        rayon::join(
            || sweep_part(low, first, direction, a_low, b_low, kernel),
            || sweep_part(high, first + low.nodes, direction, a_high, b_high, kernel),
        );
    }
    if direction == Direction::Forward {
        kernel(part.own_nodes(first), first, a, b);
    }
}

fn count_from_part(part: &Part, first: usize, starts: &[usize], columns: &mut [u32]) {
    let rows = part.own_nodes(first);
    columns[starts[rows.start]..starts[rows.end]].iter_mut().for_each(|column| *column -= first as u32);
    if let Some([low, high]) = part.halves.as_deref() {
        count_from_part(low, first, starts, columns);
        count_from_part(high, first + low.nodes, starts, columns);
    }
}

/// `find` of the two nodes of each entry.
fn positions(lower: &Pattern, order: &[u32], find: impl Fn(usize, usize) -> usize) -> Vec<u32> {
    let mut positions = Vec::with_capacity(lower.columns().len());
    for (row, &node) in order.iter().enumerate() {
        positions
            .extend(lower.row(row).iter().map(|&column| find(node as usize, order[column as usize] as usize) as u32));
    }
    positions
}
