//! Sparse LU with row exchanges: the last resort, for matrices far from symmetric or with a vanishing pivot.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::lu::{LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par};

use super::cholesky::{Reduction, parallelism};
use super::ordering::Ordering;
use super::system::System;
use super::{Failure, memory};

/// The factors of the transpose, whose columns are the rows that the matrix stores.
pub struct Lu {
    reduction: Reduction,
    transpose: SymbolicSparseColMat<usize>,
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    parallelism: Par,
    bytes: f64,
}

impl Lu {
    /// The size of the factors, and the cost of a solve, against those of L D Lᵀ.
    pub const RELATIVE_SIZE: f64 = 4.0;
    pub const RELATIVE_COST: f64 = 8.0;

    pub fn new(system: System, ordering: &Ordering) -> Result<Self, Failure> {
        let bytes = 1.5 * Self::RELATIVE_SIZE * ordering.bytes(system);
        memory::check(bytes)?;
        let reduction = Reduction::new(system, 0..system.unknowns.count());
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for &unknown in &reduction.free {
            system.matrix.visit_row(system.unknowns.components, unknown, |other, _| {
                rows.extend(Some(reduction.ranks[other]).filter(|&rank| rank != usize::MAX));
            });
            starts.push(rows.len());
        }
        let count = reduction.free.len();
        let transpose = SymbolicSparseColMat::new_checked(count, count, starts, None, rows);
        // The simplicial variant panics at a zero pivot.
        let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let parameters = LuSymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
        let symbolic = factorize_symbolic_lu(transpose.as_ref(), parameters).map_err(|_| memory::refusal(bytes))?;
        Ok(Self {
            reduction,
            transpose,
            symbolic,
            numeric: NumericLu::new(),
            parallelism: parallelism(ordering),
            bytes,
        })
    }

    pub fn factorize(&mut self, system: System) -> Result<(), Failure> {
        self.reduction.rescale(system);
        let values = self.values(system);
        let need = self.symbolic.factorize_numeric_lu_scratch::<f64>(self.parallelism, Default::default());
        let mut scratch = MemBuffer::try_new(need).map_err(|_| memory::refusal(self.bytes))?;
        let transpose = SparseColMatRef::new(self.transpose.as_ref(), &values);
        let stack = MemStack::new(&mut scratch);
        self.symbolic
            .factorize_numeric_lu(&mut self.numeric, transpose, self.parallelism, stack, Default::default())
            .map_err(|error| match error {
            faer::sparse::linalg::LuError::SymbolicSingular { .. } => Failure::Singular,
            _ => memory::refusal(self.bytes),
        })?;
        if self.reduction.is_singular(|x| self.solve_in_place(x)) { Err(Failure::Singular) } else { Ok(()) }
    }

    fn values(&self, system: System) -> Vec<f64> {
        let Reduction { free, ranks, scales } = &self.reduction;
        let mut values = Vec::with_capacity(self.transpose.row_idx().len());
        for (&unknown, scale) in free.iter().zip(scales) {
            system.matrix.visit_row(system.unknowns.components, unknown, |other, index| {
                values.extend(scales.get(ranks[other]).map(|other| scale * other * system.matrix.values()[index]));
            });
        }
        values
    }

    /// Sets the free unknowns of `x`.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64]) {
        self.reduction.solve(rhs, x, |x| self.solve_in_place(x));
    }

    fn solve_in_place(&self, x: &mut [f64]) {
        let mut scratch = MemBuffer::new(self.symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
        let rows = x.len();
        let x = MatMut::from_column_major_slice_mut(x, rows, 1);
        let factors = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        factors.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}
