//! Rectangular block matrices and their products, for building coarse levels.

use std::ops::Range;

use rayon::prelude::*;

use super::dense::{Block, add_product, transposed};
use super::pattern::Pattern;

pub struct Rectangular<const ROWS: usize, const COLUMNS: usize> {
    pub pattern: Pattern,
    pub blocks: Vec<Block<ROWS, COLUMNS>>,
}

impl<const ROWS: usize, const COLUMNS: usize> Rectangular<ROWS, COLUMNS> {
    /// The product of the matrix with the given pattern and blocks, and `right`.
    pub fn product<const INNER: usize>(
        left: &Pattern,
        blocks: &[Block<ROWS, INNER>],
        right: &Rectangular<INNER, COLUMNS>,
    ) -> Self {
        let pattern = Pattern::from_rows(left.rows(), right.pattern.width(), &|row, columns| {
            left.row(row).iter().for_each(|&inner| columns.extend_from_slice(right.pattern.row(inner as usize)));
        });
        let mut product = vec![[[0.0; COLUMNS]; ROWS]; pattern.columns().len()];
        for_rows(&pattern, ROWS * COLUMNS, product.as_flattened_mut().as_flattened_mut(), &|rows, sums| {
            let sums = sums.as_chunks_mut().0.as_chunks_mut().0;
            let (offset, mut slots) = (pattern.starts()[rows.start], vec![0; pattern.width()]);
            for row in rows {
                pattern.entries(row).for_each(|(position, column)| slots[column] = position - offset);
                for (position, inner) in left.entries(row) {
                    for (other, column) in right.pattern.entries(inner) {
                        add_product(&mut sums[slots[column]], &blocks[position], &right.blocks[other]);
                    }
                }
            }
        });
        Self { pattern, blocks: product }
    }

    pub fn transposed(&self) -> Rectangular<COLUMNS, ROWS> {
        let pattern = self.pattern.transposed();
        let (mut blocks, mut next) = (vec![[[0.0; ROWS]; COLUMNS]; self.blocks.len()], pattern.starts().to_vec());
        for (block, &column) in self.blocks.iter().zip(self.pattern.columns()) {
            blocks[next[column as usize]] = transposed(block);
            next[column as usize] += 1;
        }
        Rectangular { pattern, blocks }
    }

    pub fn into_parts(self) -> (Pattern, Vec<f64>) {
        (self.pattern, self.blocks.into_flattened().into_flattened())
    }
}

/// Gives `work` runs of rows on all threads, each with its part of `values`, which holds blocks of `area` values.
fn for_rows(pattern: &Pattern, area: usize, mut values: &mut [f64], work: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) {
    let (length, starts, mut runs) = (pattern.rows().div_ceil(64).max(64), pattern.starts(), Vec::new());
    for first in (0..pattern.rows()).step_by(length) {
        let end = pattern.rows().min(first + length);
        runs.extend(values.split_off_mut(..area * (starts[end] - starts[first])).map(|values| (first..end, values)));
    }
    runs.into_par_iter().for_each(|(rows, values)| work(rows, values));
}
