//! Sparse LU with row exchanges: the last resort, for matrices far from symmetric or with a vanishing pivot.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, SupernodalThreshold};
use faer::{Conj, MatMut, Par};

use super::reduced::{Entries, Reduced};
use crate::linear::{Failure, Ordering, System, check_memory};

pub struct Lu {
    reduced: Reduced,
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    parallelism: Par,
    /// What to report if an allocation is denied.
    too_large: Failure,
}

impl Lu {
    /// The size of the factors, and the cost of a solve, against those of L D Lᵀ.
    pub const RELATIVE_SIZE: f64 = 4.0;
    pub const RELATIVE_COST: f64 = 8.0;

    pub fn new(system: System, ordering: &Ordering) -> Result<Self, Failure> {
        let needed = 1.5 * Self::RELATIVE_SIZE * ordering.bytes(system);
        let too_large = Failure::TooLarge { needed };
        check_memory(needed)?;
        let reduced = Reduced::new(system, 0..system.unknowns.count(), Entries::Transpose);
        // The simplicial variant panics at a zero pivot.
        let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let parameters = LuSymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
        let symbolic = factorize_symbolic_lu(reduced.structure.as_ref(), parameters).map_err(|_| too_large)?;
        Ok(Self { reduced, symbolic, numeric: NumericLu::new(), parallelism: ordering.parallelism(), too_large })
    }

    pub fn factorize(&mut self, system: System) -> Result<(), Failure> {
        let values = self.reduced.rescale(system);
        let need = self.symbolic.factorize_numeric_lu_scratch::<f64>(self.parallelism, Default::default());
        let mut scratch = MemBuffer::try_new(need).map_err(|_| self.too_large)?;
        let transpose = SparseColMatRef::new(self.reduced.structure.as_ref(), &values);
        let (numeric, stack) = (&mut self.numeric, MemStack::new(&mut scratch));
        match self.symbolic.factorize_numeric_lu(numeric, transpose, self.parallelism, stack, Default::default()) {
            Err(LuError::SymbolicSingular { .. }) => return Err(Failure::Singular),
            outcome => outcome.map_err(|_| self.too_large)?,
        };
        if self.reduced.is_singular(&|x| self.solve_in_place(x)) { Err(Failure::Singular) } else { Ok(()) }
    }

    /// Sets the free unknowns of `x`.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64]) {
        self.reduced.solve(rhs, x, &|x| self.solve_in_place(x));
    }

    fn solve_in_place(&self, x: &mut [f64]) {
        let mut scratch = MemBuffer::new(self.symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
        let rows = x.len();
        let x = MatMut::from_column_major_slice_mut(x, rows, 1);
        let factors = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        factors.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}
