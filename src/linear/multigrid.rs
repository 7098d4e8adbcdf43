//! The multigrid cycle, in single precision down to a factorization of the coarsest level.

use super::aggregation::Coarse;
use super::baseline::{LOOKAHEAD, prefetch};
use super::cholesky::{Cholesky, Pivots};
use super::lanes::{Lanes, Node, unknowns};
use super::narrow::{Narrow, Numbering};
use super::ordering::Ordering;
use super::pattern::Pattern;
use super::system::System;
use super::vector::for_chunks;

/// Everything below a level with nodes of width `W`. Coarse nodes have the width `V`.
pub struct Hierarchy<const W: usize, const V: usize> {
    restriction: Transfer<W, V>,
    prolongation: Transfer<V, W>,
    level: Level<V>,
    /// Whether the coarsest level has a negative pivot.
    pub is_indefinite: bool,
    rhs: Vec<Node<V>>,
    x: Vec<Node<V>>,
}

enum Level<const V: usize> {
    Smoothed(Box<(Smoother<V>, Hierarchy<V, V>)>),
    /// With the factor that takes a solution into the scale of the other levels.
    Factorized(Box<Cholesky>, f64),
}

/// A matrix with room for its sweeps.
pub struct Smoother<const W: usize> {
    pub matrix: Narrow<W>,
    pub scratch: Vec<Node<W>>,
    /// Zero between sweeps.
    pub zeros: Vec<Node<W>>,
}

impl<const W: usize> Smoother<W> {
    pub fn new(system: System) -> Self {
        let matrix = Narrow::new(system);
        Self { scratch: matrix.zeros(), zeros: matrix.zeros(), matrix }
    }

    /// A symmetric approximation of `x = A⁻¹ rhs`: a V-cycle, or without a hierarchy just its two sweeps.
    pub fn cycle<const V: usize>(&mut self, below: Option<&mut Hierarchy<W, V>>, rhs: &[Node<W>], x: &mut [Node<W>]) {
        self.matrix.presmooth(rhs, x, &mut self.scratch);
        if let Some(below) = below {
            below.correct(&self.scratch, x);
        }
        self.matrix.postsmooth(rhs, x, &mut self.zeros);
    }
}

impl<const W: usize, const V: usize> Hierarchy<W, V> {
    /// For `scale` times the matrix. None if the coarsest level is singular.
    pub fn new(system: System, numbering: &Numbering, scale: f64, coarsest_unknowns: usize) -> Option<Self> {
        let Coarse { matrix, unknowns, prolongation, restriction } = Coarse::new(system, self::unknowns(V));
        let coarse = System { matrix: &matrix, unknowns: &unknowns, symmetric: system.symmetric };
        let transfers = |coarse: &Numbering| {
            rayon::join(
                || Transfer::new(restriction, numbering, coarse),
                || Transfer::new(prolongation, coarse, numbering),
            )
        };
        let has_stalled = 2 * matrix.nodes() > system.matrix.nodes();
        let is_indefinite;
        let ((restriction, prolongation), level) = if unknowns.count() <= coarsest_unknowns || has_stalled {
            let mut cholesky = Box::new(Cholesky::new(coarse, &Ordering::new(coarse)).ok()?);
            is_indefinite = match cholesky.factorize(coarse) {
                Pivots::Singular | Pivots::Zero => return None,
                pivots => pivots == Pivots::Mixed,
            };
            let order: Vec<u32> = (0..matrix.nodes() as u32).collect();
            (transfers(&Numbering { ranks: order.clone(), order }), Level::Factorized(cholesky, scale.recip()))
        } else {
            let mut smoother = Smoother::new(coarse);
            smoother.matrix.refresh(coarse, scale);
            let transfers = transfers(&smoother.matrix.numbering);
            let below = Hierarchy::new(coarse, &smoother.matrix.numbering, scale, coarsest_unknowns)?;
            is_indefinite = below.is_indefinite;
            (transfers, Level::Smoothed(Box::new((smoother, below))))
        };
        let zeros = vec![[0.0; V]; matrix.nodes()];
        Some(Self { restriction, prolongation, level, is_indefinite, rhs: zeros.clone(), x: zeros })
    }

    fn correct(&mut self, residual: &[Node<W>], x: &mut [Node<W>]) {
        self.rhs.fill([0.0; V]);
        self.restriction.add_product(residual, &mut self.rhs);
        match &mut self.level {
            Level::Smoothed(level) => level.0.cycle(Some(&mut level.1), &self.rhs, &mut self.x),
            Level::Factorized(cholesky, factor) => {
                let rhs: Vec<f64> =
                    self.rhs.iter().flat_map(|node| &node[..unknowns(V)]).map(|&value| value.into()).collect();
                let mut solution = vec![0.0; rhs.len()];
                cholesky.solve(&rhs, &mut solution);
                let lanes = self.x.iter_mut().flat_map(|node| &mut node[..unknowns(V)]);
                lanes.zip(solution).for_each(|(lane, value)| *lane = (*factor * value) as f32);
            }
        }
        self.prolongation.add_product(&self.x, x);
    }
}

/// A sparse matrix between two levels, each in the order of its sweeps.
struct Transfer<const FROM: usize, const TO: usize> {
    starts: Vec<usize>,
    sources: Vec<u32>,
    /// The columns of each block.
    values: Vec<Node<TO>>,
}

impl<const FROM: usize, const TO: usize> Transfer<FROM, TO> {
    fn new((pattern, blocks): (Pattern, Vec<f64>), from: &Numbering, to: &Numbering) -> Self {
        let (rows, columns, count) = (unknowns(TO), unknowns(FROM), pattern.columns().len());
        let (mut starts, mut sources, mut values) =
            (vec![0], Vec::with_capacity(count), Vec::with_capacity(count * columns));
        for &node in &to.order {
            for (position, source) in pattern.entries(node as usize) {
                let block = &blocks[position * rows * columns..][..rows * columns];
                let column = |j| std::array::from_fn(|i| if i < rows { block[i * columns + j] as f32 } else { 0.0 });
                values.extend((0..columns).map(column));
                sources.push(from.ranks[source]);
            }
            starts.push(sources.len());
        }
        Self { starts, sources, values }
    }

    fn add_product(&self, x: &[Node<FROM>], y: &mut [Node<TO>]) {
        const PARALLEL_VALUES: usize = 50_000;
        let (length, parallel) = (y.len().div_ceil(32), self.values.len() >= PARALLEL_VALUES);
        for_chunks(y, length, parallel, &|first, y| {
            for (y, span) in y.iter_mut().zip(self.starts[first..].windows(2)) {
                let blocks = self.values[span[0] * unknowns(FROM)..].chunks_exact(unknowns(FROM));
                let mut sum = Lanes::load(y);
                for (&source, block) in self.sources[span[0]..span[1]].iter().zip(blocks) {
                    prefetch(&block[0], LOOKAHEAD);
                    prefetch(&block[unknowns(FROM) / 2], LOOKAHEAD);
                    sum = sum + Lanes::<FROM>::load(&x[source as usize]).image(block);
                }
                sum.store(y);
            }
        });
    }
}
