//! The sparse factorization L D Lᵀ of the symmetric part of a matrix, which need not be definite.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::reduced::{Entries, Reduced};
use crate::linear::{Failure, Ordering, System, check_memory};

/// What the pivots say about the matrix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pivots {
    Positive,
    Mixed,
    /// The factor is that of a singular matrix.
    Singular,
    /// Elimination stopped: the matrix is singular, or needs its rows exchanged.
    Zero,
}

impl Pivots {
    pub fn are_regular(self) -> bool {
        matches!(self, Self::Positive | Self::Mixed)
    }
}

pub struct Ldlt {
    reduced: Reduced,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    parallelism: Par,
}

impl Ldlt {
    /// Analyses the pattern and sets the memory aside.
    pub fn new(system: System, ordering: &Ordering) -> Result<Self, Failure> {
        let needed = ordering.bytes(system);
        check_memory(needed)?;
        // The components of a mass matrix are not coupled, and are eliminated one after the other.
        let (size, components) = (system.matrix.block_size(), system.unknowns.components);
        let unknowns = (0..components / size).flat_map(|first| {
            ordering.nodes.iter().flat_map(move |&node| (0..size).map(move |i| node as usize * components + first + i))
        });
        let reduced = Reduced::new(system, unknowns, Entries::Lower);
        // Only when it is given a permutation does faer fetch the triangle that its chosen variant needs.
        let identity: Vec<usize> = (0..reduced.structure.ncols()).collect();
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&identity, &identity, identity.len()));
        let symbolic = factorize_symbolic_cholesky(reduced.structure.as_ref(), Side::Lower, order, Default::default())
            .map_err(|_| Failure::TooLarge { needed })?;
        let mut factor = Vec::new();
        factor.try_reserve_exact(symbolic.len_val()).map_err(|_| Failure::TooLarge { needed })?;
        factor.resize(symbolic.len_val(), 0.0);
        Ok(Self { reduced, symbolic, factor, parallelism: ordering.parallelism() })
    }

    pub fn factorize(&mut self, system: System) -> Pivots {
        let values = self.reduced.rescale(system);
        let need = self.symbolic.factorize_numeric_ldlt_scratch::<f64>(self.parallelism, Default::default());
        let outcome = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(self.reduced.structure.as_ref(), &values),
            Side::Lower,
            Default::default(),
            self.parallelism,
            MemStack::new(&mut MemBuffer::new(need)),
            Default::default(),
        );
        if outcome.is_err() { Pivots::Zero } else { self.judge_pivots() }
    }

    fn judge_pivots(&self) -> Pivots {
        const SUSPECT: f64 = 1e-7;
        let pivots = self.pivots();
        let is_clear = pivots.iter().all(|pivot| pivot.abs() > SUSPECT);
        if !is_clear && self.reduced.is_singular(&|x| self.solve_in_place(x)) {
            Pivots::Singular
        } else if pivots.iter().all(|&pivot| pivot > 0.0) {
            Pivots::Positive
        } else {
            Pivots::Mixed
        }
    }

    fn pivots(&self) -> Vec<f64> {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => {
                columns.col_ptr()[..columns.ncols()].iter().map(|&start| self.factor[start]).collect()
            }
            SymbolicCholeskyRaw::Supernodal(panels) => (0..panels.n_supernodes())
                .map(|panel| SupernodalLdltRef::new(panels, &self.factor).supernode(panel).val())
                .flat_map(|panel| (0..panel.ncols()).map(move |i| panel[(i, i)]))
                .collect(),
        }
    }

    /// Sets the free unknowns of `x`. `rhs` may hold several vectors end to end.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64]) {
        self.reduced.solve(rhs, x, &|x| self.solve_in_place(x));
    }

    fn solve_in_place(&self, x: &mut [f64]) {
        let rows = self.reduced.structure.ncols();
        let columns = x.len() / rows.max(1);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(columns, Par::Seq));
        let x = MatMut::from_column_major_slice_mut(x, rows, columns);
        let factor = LdltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}
