//! Conjugate gradients wholly in single precision, which is all that a Newton correction usually needs.

use super::lanes::{Node, unknowns};
use super::multigrid::{Hierarchy, Smoother};
use super::system::System;
use super::vector::{axpy, combine, dot, for_chunks, norm};

/// Counts an iteration, or returns false if no more are allowed.
pub type Allowance<'a> = &'a mut dyn FnMut() -> bool;

/// How far a solve in single precision got.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reached {
    /// The tolerance, by a safe margin over round-off.
    Tolerance,
    /// As far as round-off allows. Solving again for the true residual will gain as much again.
    RoundOff,
    /// Not far: the matrix is too ill-conditioned or not definite, or the work allowed is used up.
    Little,
}

/// The single-precision side of an iterative solver, in either dimension.
pub trait Single: Send {
    /// Takes new values on the finest level, multiplied by `scale` to bring them near 1.
    fn refresh(&mut self, system: System, scale: f64);
    /// Builds the coarse levels, which stay until the next call. False if that could not be done.
    fn coarsen(&mut self, system: System) -> bool;
    fn drop_coarse_levels(&mut self);
    /// Whether the coarsest level is, and so the matrix that it was built for.
    fn is_indefinite(&self) -> bool;
    /// One multigrid cycle, or one symmetric sweep.
    fn precondition(&mut self, rhs: &[f64], x: &mut [f64]);
    fn solve(&mut self, rhs: &[f64], x: &mut [f64], tolerance: f64, allowance: Allowance) -> Reached;

    /// Solves in single precision, and again for the true residual until that is small enough. False if it never is.
    fn refine(&mut self, system: System, rhs: &[f64], x: &mut [f64], target: f64, allowance: Allowance) -> bool {
        let mut size = norm(rhs);
        let mut reached = self.solve(rhs, x, target / size, allowance);
        while reached == Reached::RoundOff {
            let residual = system.residual(rhs, x);
            let before = std::mem::replace(&mut size, norm(&residual));
            if size <= target || size > 0.1 * before {
                return size <= target || size <= system.round_off(x);
            }
            let mut correction = vec![0.0; x.len()];
            reached = self.solve(&residual, &mut correction, target / size, allowance);
            axpy(1.0, &correction, x);
        }
        reached == Reached::Tolerance
    }
}

pub fn new(system: System) -> Box<dyn Single> {
    if system.unknowns.components == 2 {
        Box::new(Engine::<2, 4>::new(system))
    } else {
        Box::new(Engine::<4, 8>::new(system))
    }
}

/// Below this relative residual the recurrences drift from the truth.
const TIGHTEST_TOLERANCE: f64 = 2e-6;

struct Engine<const W: usize, const V: usize> {
    fine: Smoother<W>,
    coarse: Option<Hierarchy<W, V>>,
    scale: f64,
    rhs: Vec<Node<W>>,
    x: Vec<Node<W>>,
    work: [Vec<Node<W>>; 4],
}

impl<const W: usize, const V: usize> Single for Engine<W, V> {
    fn refresh(&mut self, system: System, scale: f64) {
        self.scale = scale;
        self.fine.matrix.refresh(system, scale);
    }

    fn coarsen(&mut self, system: System) -> bool {
        self.drop_coarse_levels();
        let coarsest_unknowns = (system.unknowns.count() / 100).clamp(400, 10_000);
        self.coarse = Hierarchy::new(system, &self.fine.matrix.numbering, self.scale, coarsest_unknowns);
        self.coarse.is_some()
    }

    fn drop_coarse_levels(&mut self) {
        self.coarse = None;
    }

    fn is_indefinite(&self) -> bool {
        self.coarse.as_ref().is_some_and(|coarse| coarse.is_indefinite)
    }

    fn precondition(&mut self, rhs: &[f64], x: &mut [f64]) {
        let size = self.load(rhs);
        self.fine.cycle(self.coarse.as_mut(), &self.rhs, &mut self.x);
        self.store(size, x);
    }

    fn solve(&mut self, rhs: &[f64], x: &mut [f64], tolerance: f64, allowance: Allowance) -> Reached {
        let size = self.load(rhs);
        let target = tolerance.max(TIGHTEST_TOLERANCE);
        self.x.fill([0.0; W]);
        let error = match self.coarse {
            Some(_) => self.solve_by_multigrid(target, allowance),
            None => self.solve_by_relaxation(target, allowance),
        };
        self.store(size, x);
        match error {
            Some(error) if error <= tolerance => Reached::Tolerance,
            Some(_) => Reached::RoundOff,
            None => Reached::Little,
        }
    }
}

impl<const W: usize, const V: usize> Engine<W, V> {
    fn new(system: System) -> Self {
        let fine = Smoother::new(system);
        let zeros = || fine.matrix.zeros();
        Self { rhs: zeros(), x: zeros(), work: [(); 4].map(|_| zeros()), fine, coarse: None, scale: 1.0 }
    }

    /// Takes `rhs` scaled to unit length, and returns its length.
    fn load(&mut self, rhs: &[f64]) -> f64 {
        // Far from a local load, the values of a sweep would decay into subnormal numbers, which are very slow.
        const FLOOR: f32 = 1e-13;
        let (size, order) = (norm(rhs), &self.fine.matrix.numbering.order);
        let factor = size.recip();
        for_chunks(&mut self.rhs, 4096, self.fine.matrix.is_parallel(), &|first, nodes| {
            for (lanes, &node) in nodes.iter_mut().zip(&order[first..]) {
                let values = &rhs[node as usize * unknowns(W)..][..unknowns(W)];
                *lanes = std::array::from_fn(|i| values.get(i).map_or(0.0, |value| (factor * value) as f32 + FLOOR));
            }
        });
        size
    }

    fn store(&self, size: f64, x: &mut [f64]) {
        let (factor, ranks, solution) = (size * self.scale, &self.fine.matrix.numbering.ranks, &self.x);
        for_chunks(x, 4096 * unknowns(W), self.fine.matrix.is_parallel(), &|start, x| {
            for (values, &rank) in x.chunks_exact_mut(unknowns(W)).zip(&ranks[start / unknowns(W)..]) {
                values
                    .iter_mut()
                    .zip(solution[rank as usize])
                    .for_each(|(value, lane)| *value = factor * f64::from(lane));
            }
        });
    }

    /// Returns a bound on the norm of the residual.
    fn solve_by_multigrid(&mut self, target: f64, allowance: Allowance) -> Option<f64> {
        const MOST_ROUND_OFF: f64 = 1e-3;
        let [residual, smooth, direction, image] = &mut self.work;
        std::mem::swap(residual, &mut self.rhs);
        direction.fill([0.0; W]);
        let (mut energy, mut round_off) = (1.0, None);
        while allowance() {
            self.fine.cycle(self.coarse.as_mut(), residual, smooth);
            let before = std::mem::replace(&mut energy, inner(residual, smooth));
            turn(smooth, energy / before, direction);
            self.fine.matrix.multiply(direction, image);
            let step = positive(energy / inner(direction, image))?;
            add(step, direction, &mut self.x);
            add(-step, image, residual);
            // One cycle already gives the solution about its final size.
            let round_off = *round_off.get_or_insert_with(|| self.fine.matrix.round_off(&self.x, smooth));
            let size = norm(residual.as_flattened());
            if round_off > MOST_ROUND_OFF {
                break;
            } else if size <= round_off.max(target - 2.0 * round_off) {
                return Some(size + 2.0 * round_off);
            }
        }
        None
    }

    /// Symmetric Gauss-Seidel in Eisenstat's form, where a product with the matrix comes free with the sweeps.
    fn solve_by_relaxation(&mut self, target: f64, allowance: Allowance) -> Option<f64> {
        let Smoother { matrix, scratch, zeros, .. } = &mut self.fine;
        let [residual, swept, direction, image] = &mut self.work;
        matrix.solve_lower(&self.rhs, zeros, residual, scratch);
        direction.fill([0.0; W]);
        matrix.multiply_diagonal(residual, scratch);
        let mut energy = inner(residual, scratch);
        let (mut before, mut goal) = (1.0, energy * (0.8 * target).powi(2));
        while allowance() {
            turn(scratch, energy / before, direction);
            matrix.solve_upper(direction, swept, zeros);
            matrix.solve_lower(direction, swept, image, scratch);
            let step = positive(energy / inner(direction, image))?;
            add(step, swept, &mut self.x);
            add(-step, image, residual);
            matrix.multiply_diagonal(residual, scratch);
            before = std::mem::replace(&mut energy, inner(residual, scratch));
            // The iteration sees only a transformed residual, so the true one is checked when that looks small.
            if energy <= goal {
                matrix.multiply(&mut self.x, image);
                add(-1.0, &self.rhs, image);
                let (size, round_off) = (norm(image.as_flattened()), matrix.round_off(&self.x, swept));
                if size <= (4.0 * round_off).max(target - round_off) {
                    return Some(size + round_off);
                }
                goal = energy * (0.8 * target / size).powi(2).min(0.5);
            }
        }
        None
    }
}

fn positive(step: f64) -> Option<f64> {
    (step > 0.0 && step < f64::from(f32::MAX)).then_some(step)
}

fn inner<const W: usize>(a: &[Node<W>], b: &[Node<W>]) -> f64 {
    dot(a.as_flattened(), b.as_flattened())
}

fn add<const W: usize>(factor: f64, x: &[Node<W>], y: &mut [Node<W>]) {
    axpy(factor as f32, x.as_flattened(), y.as_flattened_mut());
}

/// `direction = new + memory * direction`
fn turn<const W: usize>(new: &[Node<W>], memory: f64, direction: &mut [Node<W>]) {
    let memory = memory as f32;
    combine(new.as_flattened(), direction.as_flattened_mut(), move |new, old| *old = new + memory * *old);
}
