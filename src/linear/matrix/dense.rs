//! Small dense blocks.

pub type Block<const ROWS: usize, const COLUMNS: usize> = [[f64; COLUMNS]; ROWS];

pub fn as_blocks<const ROWS: usize, const COLUMNS: usize>(values: &[f64]) -> &[Block<ROWS, COLUMNS>] {
    values.as_chunks().0.as_chunks().0
}

/// `sum += left * right`
#[inline(always)]
pub fn add_product<const ROWS: usize, const INNER: usize, const COLUMNS: usize>(
    sum: &mut Block<ROWS, COLUMNS>,
    left: &Block<ROWS, INNER>,
    right: &Block<INNER, COLUMNS>,
) {
    for i in 0..ROWS {
        for k in 0..INNER {
            for j in 0..COLUMNS {
                sum[i][j] += left[i][k] * right[k][j];
            }
        }
    }
}

#[inline]
pub fn transposed<const ROWS: usize, const COLUMNS: usize>(block: &Block<ROWS, COLUMNS>) -> Block<COLUMNS, ROWS> {
    std::array::from_fn(|j| std::array::from_fn(|i| block[i][j]))
}

/// Inverts the leading `size` rows and columns of a symmetric block, by Gauss-Jordan elimination.
/// An unknown whose pivot is no larger than `negligible` says is left out: its row and column come back zero.
#[inline(always)]
pub fn invert<const N: usize>(mut block: Block<N, N>, size: usize, negligible: impl Fn(usize) -> f64) -> Block<N, N> {
    for k in 0..size {
        let inverse = if block[k][k].abs() > negligible(k) { block[k][k].recip() } else { 0.0 };
        block[k][k] = 1.0;
        let pivot_row = block[k].map(|value| value * inverse);
        for row in &mut block[..size] {
            let factor = std::mem::take(&mut row[k]);
            (0..size).for_each(|j| row[j] -= factor * pivot_row[j]);
        }
        block[k] = pivot_row;
    }
    block
}

/// The inverse of a diagonal block on its free unknowns, without any that single precision could not resolve.
#[inline(always)]
pub fn invert_free<const N: usize>(block: Block<N, N>, is_fixed: &[bool]) -> Block<N, N> {
    invert(block, N.min(is_fixed.len()), |k| if is_fixed[k] { f64::INFINITY } else { 1e-6 * block[k][k].abs() })
}
