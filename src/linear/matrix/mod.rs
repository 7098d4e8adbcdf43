//! A sparse matrix with one small dense block for each pair of coupled nodes.

pub(super) mod dense;
mod dissection;
mod pattern;
mod rectangular;
mod system;

use std::sync::Arc;

pub use dissection::{Part, dissect};
pub use pattern::{Pattern, ranks};
pub use rectangular::Rectangular;
pub use system::{System, Unknowns};

use super::{LOOKAHEAD, for_chunks, prefetch};

/// Below this many stored values, one thread is faster.
const PARALLEL_VALUES: usize = 100_000;

/// Both triangles are stored, and each block row after row.
///
/// A matrix with blocks of size 1 acts on every component of a vector alike. That is how a mass matrix is stored.
#[derive(Debug, Clone)]
pub struct BlockMatrix {
    pattern: Arc<Pattern>,
    block_size: usize,
    values: Vec<f64>,
}

impl BlockMatrix {
    /// Zeros, for groups of elements given by their connectivity and their number of nodes each.
    pub fn new(block_size: usize, nodes: usize, elements: &[(&[u32], usize)]) -> Self {
        Self::zeros(Arc::new(Pattern::of_elements(nodes, elements)), block_size)
    }

    pub(super) fn from_parts(pattern: Pattern, block_size: usize, values: Vec<f64>) -> Self {
        Self { pattern: Arc::new(pattern), block_size, values }
    }

    fn zeros(pattern: Arc<Pattern>, block_size: usize) -> Self {
        Self { values: vec![0.0; pattern.columns().len() * block_size * block_size], pattern, block_size }
    }

    /// Zeros on the same pattern, which is shared.
    pub fn with_block_size(&self, block_size: usize) -> Self {
        Self::zeros(self.pattern.clone(), block_size)
    }

    pub(super) fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    pub fn block_size(&self) -> usize {
        self.block_size
    }

    pub fn nodes(&self) -> usize {
        self.pattern.rows()
    }

    #[inline]
    pub fn row_starts(&self) -> &[usize] {
        self.pattern.starts()
    }

    #[inline]
    pub fn columns(&self) -> &[u32] {
        self.pattern.columns()
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The index of the block that couples two nodes of one element. Panics for any other pair.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> usize {
        self.pattern.position(row, column)
    }

    #[inline]
    pub(super) fn block(&self, position: usize) -> &[f64] {
        let area = self.block_size * self.block_size;
        &self.values[position * area..][..area]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.values()) + size_of_val(self.columns()) + size_of_val(self.row_starts())
    }

    pub fn clear(&mut self) {
        self.for_blocks(&|_, values| values.fill(0.0));
    }

    /// Adds `factor` times a matrix with blocks of size 1 on the same pattern, to each component.
    pub fn add_scalar(&mut self, factor: f64, scalar: &Self) {
        assert_eq!(scalar.values.len(), self.columns().len());
        let size = self.block_size;
        self.for_blocks(&|first, values| {
            for (block, value) in values.chunks_exact_mut(size * size).zip(&scalar.values[first..]) {
                (0..size).for_each(|i| block[i * size + i] += factor * value);
            }
        });
    }

    /// Adds `factor` times each node's value to the diagonal entries of that node.
    pub fn add_diagonal(&mut self, factor: f64, per_node: &[f64]) {
        let size = self.block_size;
        for (node, value) in per_node.iter().enumerate() {
            let start = self.position(node, node) * size * size;
            (0..size).for_each(|i| self.values[start + i * size + i] += factor * value);
        }
    }

    /// Gives `work` runs of whole blocks, each with the position of its first.
    fn for_blocks(&mut self, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        let (area, parallel) = (self.block_size * self.block_size, self.values.len() >= PARALLEL_VALUES);
        for_chunks(&mut self.values, 4096 * area, parallel, &|start, values| work(start / area, values));
    }

    /// The diagonal, for vectors of `components` per node.
    pub(super) fn diagonal(&self, components: usize) -> Vec<f64> {
        let (size, mut diagonal) = (self.block_size, vec![0.0; self.nodes() * components]);
        for_chunks(&mut diagonal, 2048 * components, self.values.len() >= PARALLEL_VALUES, &|start, entries| {
            for (node, entries) in (start / components..).zip(entries.chunks_exact_mut(components)) {
                let block = self.block(self.position(node, node));
                (0..components).for_each(|i| entries[i] = block[i.min(size - 1) * (size + 1)]);
            }
        });
        diagonal
    }

    /// `y = self * x`
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        match (self.block_size, x.len() / self.nodes().max(1)) {
            (1, 1) => self.multiply_blocks::<1, 1>(x, y),
            (1, 2) => self.multiply_blocks::<1, 2>(x, y),
            (1, 3) => self.multiply_blocks::<1, 3>(x, y),
            (2, 2) => self.multiply_blocks::<2, 2>(x, y),
            (3, 3) => self.multiply_blocks::<3, 3>(x, y),
            (6, 6) => self.multiply_blocks::<6, 6>(x, y),
            (size, components) => unreachable!("blocks of size {size} cannot act on {components} components"),
        }
    }

    fn multiply_blocks<const SIZE: usize, const COMPONENTS: usize>(&self, x: &[f64], y: &mut [f64]) {
        let (blocks, x) = (dense::as_blocks::<SIZE, SIZE>(&self.values), x.as_chunks::<COMPONENTS>().0);
        let (starts, columns) = (self.row_starts(), self.columns());
        for_chunks(y, 512 * COMPONENTS, self.values.len() >= PARALLEL_VALUES, &|start, y| {
            for (y, span) in y.as_chunks_mut().0.iter_mut().zip(starts[start / COMPONENTS..].windows(2)) {
                let mut sums = [[0.0; SIZE]; COMPONENTS];
                for (block, &column) in blocks[span[0]..span[1]].iter().zip(&columns[span[0]..span[1]]) {
                    prefetch(block, LOOKAHEAD);
                    let x = &x[column as usize];
                    for i in 0..COMPONENTS {
                        for j in 0..SIZE {
                            sums[i][j] += if SIZE == 1 { block[0][0] * x[i] } else { block[i][j] * x[j] };
                        }
                    }
                }
                *y = sums.map(|sums| sums.iter().sum());
            }
        });
    }

    /// Gives `visit` the column and the index in `values` of each entry in the row of one unknown.
    #[inline]
    pub(super) fn visit_row(&self, components: usize, unknown: usize, mut visit: impl FnMut(usize, usize)) {
        let (size, i) = (self.block_size, unknown % components);
        for (position, node) in self.pattern.entries(unknown / components) {
            if size == 1 {
                visit(node * components + i, position);
            } else {
                (0..size).for_each(|j| visit(node * size + j, (position * size + i) * size + j));
            }
        }
    }

    /// The same matrix unknown by unknown, for vectors of `components` per node.
    pub fn to_csr(&self, components: usize) -> sprs::CsMat<f64> {
        let unknowns = self.nodes() * components;
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for unknown in 0..unknowns {
            self.visit_row(components, unknown, |column, index| {
                columns.push(column);
                values.push(self.values[index]);
            });
            starts.push(columns.len());
        }
        sprs::CsMat::new((unknowns, unknowns), starts, columns, values)
    }
}
