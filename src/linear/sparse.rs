//! Rectangular block matrices and their products, for building coarse levels.

use rayon::prelude::*;

use super::dense::{Block, add_product, transposed};
use super::pattern::{Groups, Pattern};

pub struct Sparse<const ROWS: usize, const COLUMNS: usize> {
    pub pattern: Pattern,
    pub blocks: Vec<Block<ROWS, COLUMNS>>,
}

impl<const ROWS: usize, const COLUMNS: usize> Sparse<ROWS, COLUMNS> {
    /// The product of the matrix with the given pattern and blocks, and `right`.
    pub fn product<const INNER: usize>(
        left: &Pattern,
        blocks: &[Block<ROWS, INNER>],
        right: &Sparse<INNER, COLUMNS>,
    ) -> Self {
        let pattern = Pattern::from_rows(left.rows(), right.pattern.width(), &|row, columns| {
            left.row(row).iter().for_each(|&inner| columns.extend_from_slice(right.pattern.row(inner as usize)));
        });
        let mut product = vec![[[0.0; COLUMNS]; ROWS]; pattern.columns().len()];
        let (length, mut rest) = (left.rows().div_ceil(64).max(64), product.as_mut_slice());
        let mut chunks = Vec::new();
        for first in (0..left.rows()).step_by(length) {
            let rows = first..left.rows().min(first + length);
            chunks.extend(
                rest.split_off_mut(..pattern.starts()[rows.end] - pattern.starts()[first]).map(|sums| (rows, sums)),
            );
        }
        chunks.into_par_iter().for_each(|(rows, sums)| {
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

    pub fn transposed(&self) -> Sparse<COLUMNS, ROWS> {
        let (rows, width) = (self.pattern.rows(), self.pattern.width());
        let entries =
            || (0..rows).flat_map(|row| self.pattern.row(row).iter().map(move |&column| (column, row as u32)));
        let rows_by_column = Groups::new(width, entries);
        let pattern =
            Pattern::from_rows(width, rows, &|column, rows| rows.extend_from_slice(rows_by_column.of(column)));
        let (mut blocks, mut next) = (vec![[[0.0; ROWS]; COLUMNS]; self.blocks.len()], pattern.starts().to_vec());
        for (block, &column) in self.blocks.iter().zip(self.pattern.columns()) {
            blocks[next[column as usize]] = transposed(block);
            next[column as usize] += 1;
        }
        Sparse { pattern, blocks }
    }
}
