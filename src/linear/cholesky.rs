//! The sparse factorization L D Lᵀ of the symmetric part of a matrix, which need not be definite.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use super::ordering::Ordering;
use super::system::System;
use super::vector::{noise, norm};
use super::{Failure, memory};

/// The free unknowns in the order of elimination, scaled so that the diagonal of the matrix is ±1.
pub struct Reduction {
    pub free: Vec<usize>,
    /// The place of each unknown in `free`, or `usize::MAX`.
    pub ranks: Vec<usize>,
    pub scales: Vec<f64>,
}

impl Reduction {
    pub fn new(system: System, free: impl Iterator<Item = usize>) -> Self {
        let free: Vec<usize> = free.filter(|&unknown| !system.unknowns.is_fixed[unknown]).collect();
        let mut ranks = vec![usize::MAX; system.unknowns.count()];
        free.iter().enumerate().for_each(|(rank, &unknown)| ranks[unknown] = rank);
        Self { free, ranks, scales: Vec::new() }
    }

    pub fn rescale(&mut self, system: System) {
        let diagonal = system.diagonal();
        let scale = |entry: f64| if entry == 0.0 { 1.0 } else { entry.abs().sqrt().recip() };
        self.scales = self.free.iter().map(|&unknown| scale(diagonal[unknown])).collect();
    }

    /// Sets the free unknowns of `x`, given a solver of the reduced system. `rhs` may hold several vectors end to end.
    pub fn solve(&self, rhs: &[f64], x: &mut [f64], solve_in_place: impl FnOnce(&mut [f64])) {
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
    pub fn is_singular(&self, solve_in_place: impl Fn(&mut [f64])) -> bool {
        let mut probe = noise(self.free.len(), 0);
        solve_in_place(&mut probe);
        let before = norm(&probe);
        solve_in_place(&mut probe);
        let smallest_eigenvalue = before / norm(&probe);
        smallest_eigenvalue.is_nan() || smallest_eigenvalue < 4.0 * f64::EPSILON
    }
}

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

pub struct Cholesky {
    reduction: Reduction,
    lower: SymbolicSparseColMat<usize>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    parallelism: Par,
}

impl Cholesky {
    /// Analyses the pattern and sets the memory aside.
    pub fn new(system: System, ordering: &Ordering) -> Result<Self, Failure> {
        let bytes = ordering.bytes(system);
        memory::check(bytes)?;
        // The components of a mass matrix are not coupled, and are eliminated one after the other.
        let (size, components) = (system.matrix.block_size(), system.unknowns.components);
        let unknowns = (0..components / size).flat_map(|first| {
            ordering.nodes.iter().flat_map(move |&node| (0..size).map(move |i| node as usize * components + first + i))
        });
        let reduction = Reduction::new(system, unknowns);
        let lower = lower_triangle(system, &reduction);
        // Only when it is given a permutation does faer fetch the triangle that its chosen variant needs.
        let identity: Vec<usize> = (0..reduction.free.len()).collect();
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&identity, &identity, identity.len()));
        let symbolic = factorize_symbolic_cholesky(lower.as_ref(), Side::Lower, order, Default::default())
            .map_err(|_| memory::refusal(bytes))?;
        let mut factor = Vec::new();
        factor.try_reserve_exact(symbolic.len_val()).map_err(|_| memory::refusal(bytes))?;
        factor.resize(symbolic.len_val(), 0.0);
        Ok(Self { reduction, lower, symbolic, factor, parallelism: parallelism(ordering) })
    }

    pub fn factorize(&mut self, system: System) -> Pivots {
        self.reduction.rescale(system);
        let values = self.lower_values(system);
        let need = self.symbolic.factorize_numeric_ldlt_scratch::<f64>(self.parallelism, Default::default());
        let outcome = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(self.lower.as_ref(), &values),
            Side::Lower,
            Default::default(),
            self.parallelism,
            MemStack::new(&mut MemBuffer::new(need)),
            Default::default(),
        );
        if outcome.is_err() { Pivots::Zero } else { self.judge_pivots() }
    }

    fn lower_values(&self, system: System) -> Vec<f64> {
        let Reduction { free, ranks, scales } = &self.reduction;
        let (matrix, size) = (system.matrix, system.matrix.block_size());
        let mut values = Vec::with_capacity(self.lower.row_idx().len());
        for (rank, &unknown) in free.iter().enumerate() {
            matrix.visit_row(system.unknowns.components, unknown, |other, index| {
                if (rank..free.len()).contains(&ranks[other]) {
                    let mut value = matrix.values()[index];
                    if !system.symmetric {
                        let mirror = matrix.block(matrix.position(other / size, unknown / size));
                        value = 0.5 * (value + mirror[other % size * size + unknown % size]);
                    }
                    values.push(value * scales[rank] * scales[ranks[other]]);
                }
            });
        }
        values
    }

    fn judge_pivots(&self) -> Pivots {
        const SUSPECT: f64 = 1e-7;
        let pivots = self.pivots();
        let is_clear = pivots.iter().all(|pivot| pivot.abs() > SUSPECT);
        if !is_clear && self.reduction.is_singular(|x| self.solve_in_place(x)) {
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
        self.reduction.solve(rhs, x, |x| self.solve_in_place(x));
    }

    fn solve_in_place(&self, x: &mut [f64]) {
        let rows = self.reduction.free.len();
        let columns = x.len() / rows.max(1);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(columns, Par::Seq));
        let x = MatMut::from_column_major_slice_mut(x, rows, columns);
        let factor = LdltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}

/// faer divides its work by the degree asked for, so a fixed degree gives the same bits with any number of threads.
pub fn parallelism(ordering: &Ordering) -> Par {
    if ordering.factorization_cost > 3e8 { Par::rayon(4) } else { Par::Seq }
}

fn lower_triangle(system: System, reduction: &Reduction) -> SymbolicSparseColMat<usize> {
    let count = reduction.free.len();
    let (mut starts, mut rows) = (vec![0], Vec::new());
    for (rank, &unknown) in reduction.free.iter().enumerate() {
        system.matrix.visit_row(system.unknowns.components, unknown, |other, _| {
            rows.extend(Some(reduction.ranks[other]).filter(|other| (rank..count).contains(other)));
        });
        starts.push(rows.len());
    }
    SymbolicSparseColMat::new_unsorted_checked(count, count, starts, None, rows)
}
