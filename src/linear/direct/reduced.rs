//! The matrix that a factorization sees: the free unknowns in the order of elimination, scaled to a diagonal of ±1.

use faer::sparse::SymbolicSparseColMat;

use crate::linear::{System, noise, norm};

/// Which entries a factorization takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Entries {
    /// The lower triangle of the symmetric part.
    Lower,
    /// All of the transpose, whose columns are the rows that the matrix stores.
    Transpose,
}

pub struct Reduced {
    pub structure: SymbolicSparseColMat<usize>,
    entries: Entries,
    free: Vec<usize>,
    /// The place of each unknown in `free`, or `usize::MAX`.
    ranks: Vec<usize>,
    scales: Vec<f64>,
}

impl Reduced {
    pub fn new(system: System, order: impl Iterator<Item = usize>, entries: Entries) -> Self {
        let free: Vec<usize> = order.filter(|&unknown| !system.unknowns.is_fixed[unknown]).collect();
        let mut ranks = vec![usize::MAX; system.unknowns.count()];
        free.iter().enumerate().for_each(|(rank, &unknown)| ranks[unknown] = rank);
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for (rank, &unknown) in free.iter().enumerate() {
            let kept = if entries == Entries::Lower { rank } else { 0 }..free.len();
            system.matrix.visit_row(system.unknowns.components, unknown, |other, _| {
                rows.extend(Some(ranks[other]).filter(|rank| kept.contains(rank)));
            });
            starts.push(rows.len());
        }
        let structure = SymbolicSparseColMat::new_unsorted_checked(free.len(), free.len(), starts, None, rows);
        Self { structure, entries, free, ranks, scales: Vec::new() }
    }

    /// Takes the scales from a new matrix, and returns its values in the order of `structure`.
    pub fn rescale(&mut self, system: System) -> Vec<f64> {
        let (matrix, size, diagonal) = (system.matrix, system.matrix.block_size(), system.diagonal());
        let scale = |entry: f64| if entry == 0.0 { 1.0 } else { entry.abs().sqrt().recip() };
        self.scales = self.free.iter().map(|&unknown| scale(diagonal[unknown])).collect();
        let Self { free, ranks, scales, .. } = &*self;
        let is_lower = self.entries == Entries::Lower;
        let mut values = Vec::with_capacity(self.structure.row_idx().len());
        for (rank, &unknown) in free.iter().enumerate() {
            let kept = if is_lower { rank } else { 0 }..free.len();
            matrix.visit_row(system.unknowns.components, unknown, |other, index| {
                if kept.contains(&ranks[other]) {
                    let mut value = matrix.values()[index];
                    if is_lower && !system.symmetric {
                        let mirror = matrix.block(matrix.position(other / size, unknown / size));
                        value = 0.5 * (value + mirror[other % size * size + unknown % size]);
                    }
                    values.push(value * scales[rank] * scales[ranks[other]]);
                }
            });
        }
        values
    }

    /// Sets the free unknowns of `x`, given a solver of the reduced system. `rhs` may hold several vectors end to end.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64], solve_in_place: &dyn Fn(&mut [f64])) {
        let scaled = || self.free.iter().zip(&self.scales);
        let mut reduced = Vec::with_capacity(rhs.len());
        for rhs in rhs.chunks_exact(self.ranks.len()) {
            reduced.extend(scaled().map(|(&unknown, scale)| scale * rhs[unknown]));
        }
        solve_in_place(&mut reduced);
        for (x, reduced) in x.chunks_exact_mut(self.ranks.len()).zip(reduced.chunks_exact(self.free.len().max(1))) {
            scaled().zip(reduced).for_each(|((&unknown, scale), value)| x[unknown] = scale * value);
        }
    }

    /// Whether inverse iteration finds an eigenvalue that cannot be told from zero.
    pub fn is_singular(&self, solve_in_place: &dyn Fn(&mut [f64])) -> bool {
        let mut probe = noise(self.free.len(), 0);
        solve_in_place(&mut probe);
        let before = norm(&probe);
        solve_in_place(&mut probe);
        let smallest_eigenvalue = before / norm(&probe);
        smallest_eigenvalue.is_nan() || smallest_eigenvalue < 4.0 * f64::EPSILON
    }
}
