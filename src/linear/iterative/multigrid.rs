//! The multigrid V-cycle, in single precision down to a factorization of the coarsest level.

use super::aggregation::Coarse;
use super::gauss_seidel::{self, Smoother};
use super::lanes::{Lanes, unknowns};
use super::layout::Layout;
use crate::linear::{LOOKAHEAD, Ldlt, Ordering, Pattern, Pivots, System, Vector, for_chunks, prefetch};

/// One level, and all those below it.
pub struct Multigrid {
    pub smoother: Box<dyn Smoother>,
    /// The factor on the matrix that brings its values near 1.
    pub scale: f64,
    /// It may have been built for an earlier matrix.
    pub coarse: Option<Box<CoarseGrid>>,
    pub scratch: Box<[f32]>,
    /// Zero between sweeps.
    pub zeros: Box<[f32]>,
}

impl Multigrid {
    /// The structure of the finest level, without values.
    pub fn new(system: System) -> Self {
        let smoother = gauss_seidel::smoother(system);
        let zeros = smoother.layout().zeros();
        Self { smoother, scale: 1.0, coarse: None, scratch: zeros.clone(), zeros }
    }

    /// Takes new values on this level alone.
    pub fn refresh(&mut self, system: System, scale: f64) {
        self.scale = scale;
        self.smoother.refresh(system, scale);
    }

    /// Builds the coarse levels, or leaves none if the coarsest is singular.
    pub fn coarsen(&mut self, system: System) {
        let motions = if system.unknowns.components == 2 { 3 } else { 6 };
        // The old levels are freed before the new ones are built.
        self.coarse = None;
        self.coarse = CoarseGrid::new(system, self, motions, (system.unknowns.count() / 100).clamp(400, 10_000));
    }

    /// Whether the coarsest level has a negative pivot, which proves that of the matrix it was built for.
    pub fn is_indefinite(&self) -> bool {
        self.coarse.as_ref().is_some_and(|coarse| match &coarse.inverse {
            Inverse::Cycle(level) => level.is_indefinite(),
            Inverse::Factorized { pivots, .. } => *pivots == Pivots::Mixed,
        })
    }

    /// A symmetric approximation of `x = A⁻¹ rhs`. Without coarse levels it is symmetric Gauss-Seidel.
    pub fn cycle(&mut self, rhs: &[f32], x: &mut [f32]) {
        self.smoother.presmooth(rhs, x, &mut self.scratch);
        if let Some(coarse) = &mut self.coarse {
            coarse.correct(&self.scratch, x, self.scale);
        }
        self.smoother.postsmooth(rhs, x, &mut self.zeros);
    }
}

/// The coarse-grid correction of a level.
pub struct CoarseGrid {
    restriction: Transfer,
    prolongation: Transfer,
    inverse: Inverse,
    rhs: Box<[f32]>,
    x: Box<[f32]>,
}

enum Inverse {
    Cycle(Multigrid),
    Factorized { factors: Box<Ldlt>, pivots: Pivots, layout: Layout },
}

impl CoarseGrid {
    fn new(system: System, fine: &Multigrid, motions: usize, coarsest_unknowns: usize) -> Option<Box<Self>> {
        let Coarse { matrix, unknowns, prolongation, restriction } = Coarse::new(system, motions);
        let coarse = System { matrix: &matrix, unknowns: &unknowns, ..system };
        let (above, has_stalled) = (fine.smoother.layout(), 2 * matrix.nodes() > system.matrix.nodes());
        let with_layout = |own: &Layout| {
            let transfers =
                rayon::join(|| Transfer::new(restriction, above, own), || Transfer::new(prolongation, own, above));
            (transfers, own.zeros())
        };
        let (((restriction, prolongation), x), inverse) = if unknowns.count() <= coarsest_unknowns || has_stalled {
            let mut factors = Box::new(Ldlt::new(coarse, &Ordering::new(coarse)).ok()?);
            let pivots = Some(factors.factorize(coarse)).filter(|pivots| pivots.are_regular())?;
            let layout = Layout::new((0..matrix.nodes() as u32).collect(), motions);
            (with_layout(&layout), Inverse::Factorized { factors, pivots, layout })
        } else {
            let mut level = Multigrid::new(coarse);
            level.refresh(coarse, fine.scale);
            let transfers = with_layout(level.smoother.layout());
            level.coarse = Some(Self::new(coarse, &level, motions, coarsest_unknowns)?);
            (transfers, Inverse::Cycle(level))
        };
        Some(Box::new(Self { restriction, prolongation, inverse, rhs: x.zeros(), x }))
    }

    fn correct(&mut self, residual: &[f32], x: &mut [f32], scale: f64) {
        self.rhs.clear();
        self.restriction.add_product(residual, &mut self.rhs);
        match &mut self.inverse {
            Inverse::Cycle(level) => level.cycle(&self.rhs, &mut self.x),
            Inverse::Factorized { factors, layout, .. } => {
                let [mut rhs, mut solution] = [(); 2].map(|_| vec![0.0; layout.lanes.len()]);
                layout.unpack(1.0, &self.rhs, &mut rhs);
                factors.solve(&rhs, &mut solution);
                layout.pack(scale.recip(), &solution, &mut self.x);
            }
        }
        self.prolongation.add_product(&self.x, x);
    }
}

/// A sparse matrix between the layouts of two levels.
struct Transfer {
    /// The rows and columns of a block.
    shape: (usize, usize),
    starts: Vec<usize>,
    sources: Vec<u32>,
    /// The columns of each block, padded as a node is.
    values: Vec<f32>,
}

impl Transfer {
    fn new((pattern, blocks): (Pattern, Vec<f64>), from: &Layout, to: &Layout) -> Self {
        let (rows, columns, width) = (to.size, from.size, to.size.next_power_of_two());
        let (mut starts, mut sources) = (vec![0], Vec::with_capacity(pattern.columns().len()));
        let mut values = vec![0.0; pattern.columns().len() * columns * width];
        for &node in &to.order {
            for (position, source) in pattern.entries(node as usize) {
                let (block, copy) =
                    (&blocks[position * rows * columns..], &mut values[sources.len() * columns * width..]);
                (0..rows).for_each(|i| (0..columns).for_each(|j| copy[j * width + i] = block[i * columns + j] as f32));
                sources.push(from.ranks[source]);
            }
            starts.push(sources.len());
        }
        Self { shape: (rows, columns), starts, sources, values }
    }

    fn add_product(&self, x: &[f32], y: &mut [f32]) {
        match self.shape {
            (2, 3) => self.add_blocks::<2, 4>(x, y),
            (3, 2) => self.add_blocks::<4, 2>(x, y),
            (3, 3) => self.add_blocks::<4, 4>(x, y),
            (3, 6) => self.add_blocks::<4, 8>(x, y),
            (6, 3) => self.add_blocks::<8, 4>(x, y),
            _ => self.add_blocks::<8, 8>(x, y),
        }
    }

    fn add_blocks<const TO: usize, const FROM: usize>(&self, x: &[f32], y: &mut [f32]) {
        const PARALLEL_COLUMNS: usize = 50_000;
        let (x, values) = (x.as_chunks::<FROM>().0, self.values.as_chunks::<TO>().0);
        for_chunks(y, TO * y.len().div_ceil(32 * TO), values.len() >= PARALLEL_COLUMNS, &|start, y| {
            for (y, span) in y.as_chunks_mut::<TO>().0.iter_mut().zip(self.starts[start / TO..].windows(2)) {
                let blocks = values[span[0] * unknowns(FROM)..].chunks_exact(unknowns(FROM));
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
