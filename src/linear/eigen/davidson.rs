//! The lowest eigenpairs of K x = λ M x, by block Davidson iteration with the inverse of K + σ M.
//!
//! With an exact inverse this searches the space of shift-invert block Lanczos. Projecting K itself, and inverting
//! only residuals, keeps the result accurate when the inverse is not: near rigid-body modes, or by an iterative solve.

use super::subspace::Subspace;
use crate::error::{Error, Result};
use crate::linear::iterative::cycle_cost;
use crate::linear::{
    BlockMatrix, Ldlt, Method, Ordering, Pivots, Solver, System, Unknowns, axpy, check_memory, dot, in_pool, largest,
    noise,
};

/// The relative error of an eigenvalue, as estimated from its residual.
const TOLERANCE: f64 = 1e-14;
/// The estimate of that error which round-off alone can give, as a share of a typical high eigenvalue.
const ROUND_OFF: f64 = 1e-19;
/// The first shift, as a share of a typical high eigenvalue: just enough to lift rigid-body modes clear of round-off.
const SMALLEST_SHIFT: f64 = 1e-11;
/// A dearer factorization would take longer than the whole search does by multigrid.
const MOST_FACTORIZATION_CYCLES: f64 = 600.0;
const MOST_ITERATIONS: usize = 300;
/// The search space restarts when it holds this many blocks.
const MOST_BLOCKS: usize = 4;

#[derive(Debug, Clone)]
pub struct Mode {
    /// The square of the angular frequency.
    pub eigenvalue: f64,
    /// Of unit mass, and with its first large component positive.
    pub shape: Vec<f64>,
}

/// The `count` lowest modes in rising order. `stiffness` is symmetric, and `mass` has blocks of size 1.
pub fn lowest_modes(
    stiffness: &BlockMatrix,
    mass: &BlockMatrix,
    fixed: &[bool],
    coordinates: &[[f64; 3]],
    count: usize,
) -> Result<Vec<Mode>> {
    let unknowns = &Unknowns::new(fixed, coordinates.to_vec(), stiffness.block_size());
    let free = unknowns.free_count();
    if count > free {
        return Err(Error::input(format!("{count} modes were asked for, but there are only {free} free unknowns")));
    }
    if count == 0 {
        return Ok(Vec::new());
    }
    // Guard vectors keep the last wanted mode from converging slowly beside a close neighbour.
    let block = free.min(count + 3 + count / 8);
    let bytes = 8.0 * ((MOST_BLOCKS + 8) * block) as f64 * fixed.len() as f64;
    if check_memory(bytes).is_err() {
        let gigabytes = bytes / 1e9;
        return Err(Error::input(format!("{count} modes need about {gigabytes:.1} GB of memory, which is too much")));
    }
    let [stiffness, mass] = [stiffness, mass].map(|matrix| System { matrix, unknowns, symmetric: true });
    in_pool(fixed.len(), || search(stiffness, mass, count, block, MOST_FACTORIZATION_CYCLES))
}

pub fn search(stiffness: System, mass: System, count: usize, block: usize, most_cycles: f64) -> Result<Vec<Mode>> {
    let length = mass.unknowns.count();
    let trace = |system: System| system.diagonal().iter().map(|entry| entry.abs()).sum::<f64>();
    let high_eigenvalue = trace(stiffness) / trace(mass);
    let mut inverse = Inverse::new(stiffness, mass.matrix, high_eigenvalue, most_cycles)?;
    let (mut space, mut corrections) = (Subspace::new(stiffness, mass), random_shapes(mass, block));
    for _ in 0..MOST_ITERATIONS {
        space.extend(std::mem::take(&mut corrections)).ok_or_else(not_converged)?;
        let is_full = space.dimension() + block > MOST_BLOCKS * block;
        let (eigenvalues, shapes) =
            space.ritz_pairs(if is_full { 2 * block } else { block }).ok_or_else(not_converged)?;
        let is_complete = space.dimension() == mass.unknowns.free_count();
        let mut converged = eigenvalues.len() >= count;
        let residuals = residuals(stiffness, mass, &eigenvalues[..block.min(eigenvalues.len())], &shapes);
        for (index, correction) in inverse.apply(&residuals, length)?.chunks(length).enumerate() {
            let error = dot(correction, &residuals[index * length..][..length]).abs();
            if error > TOLERANCE * eigenvalues[index].abs() + ROUND_OFF * high_eigenvalue {
                converged &= index >= count;
                corrections.extend_from_slice(correction);
            }
        }
        if converged || is_complete {
            let modes = eigenvalues.into_iter().zip(shapes.chunks(length)).take(count);
            return Ok(modes.map(|(eigenvalue, shape)| Mode { eigenvalue, shape: with_fixed_sign(shape) }).collect());
        }
        if is_full {
            space.clear();
            space.append(&shapes);
        }
    }
    Err(not_converged())
}

/// The starting block, with about the same kinetic energy at every free unknown.
fn random_shapes(mass: System, count: usize) -> Vec<f64> {
    let diagonal = mass.diagonal();
    let mut shapes = noise(count * diagonal.len(), 0);
    for shape in shapes.chunks_mut(diagonal.len()) {
        shape.iter_mut().zip(&diagonal).for_each(|(value, mass)| *value /= mass.sqrt());
        mass.unknowns.clear_fixed(shape);
    }
    shapes
}

/// K x - λ M x for each eigenvalue, end to end.
fn residuals(stiffness: System, mass: System, eigenvalues: &[f64], shapes: &[f64]) -> Vec<f64> {
    let length = mass.unknowns.count();
    let (mut residuals, mut momentum) = (vec![0.0; eigenvalues.len() * length], vec![0.0; length]);
    for ((residual, shape), eigenvalue) in residuals.chunks_mut(length).zip(shapes.chunks(length)).zip(eigenvalues) {
        stiffness.multiply(shape, residual);
        mass.multiply(shape, &mut momentum);
        axpy(-eigenvalue, &momentum, residual);
    }
    residuals
}

fn with_fixed_sign(shape: &[f64]) -> Vec<f64> {
    // The largest component itself would leave the sign to round-off in a symmetric body.
    let largest = largest(shape);
    let is_reversed = shape.iter().find(|value| value.abs() > 0.618 * largest).is_some_and(|&value| value < 0.0);
    shape.iter().map(|&value| if is_reversed { 0.0 - value } else { value }).collect()
}

fn not_converged() -> Error {
    Error::solve("the search for modes did not converge")
}

/// The inverse of K + σ M.
enum Inverse {
    Exact(Box<Ldlt>),
    /// An iterative solve, where a factorization would cost too much.
    Approximate(BlockMatrix, Box<Solver>),
}

impl Inverse {
    /// Raises the shift until it is past every negative eigenvalue.
    fn new(stiffness: System, mass: &BlockMatrix, high_eigenvalue: f64, most_cycles: f64) -> Result<Self> {
        if !high_eigenvalue.is_normal() {
            return Err(Error::solve("there are no modes to find: the stiffness or the mass is zero or not finite"));
        }
        let mut shift = SMALLEST_SHIFT * high_eigenvalue;
        let mut shifted = stiffness.matrix.clone();
        shifted.add_scalar(shift, mass);
        let ordering = Ordering::new(stiffness);
        let is_affordable = ordering.factorization_cost <= most_cycles * cycle_cost(stiffness);
        let Some(Ok(mut factors)) = is_affordable.then(|| Ldlt::new(stiffness, &ordering)) else {
            let Unknowns { is_fixed, coordinates, components, .. } = stiffness.unknowns;
            let solver = Solver::new(Method::Auto, is_fixed, coordinates, *components);
            return Ok(Self::Approximate(shifted, Box::new(solver)));
        };
        while factors.factorize(System { matrix: &shifted, ..stiffness }) != Pivots::Positive {
            if shift > 1e6 * high_eigenvalue {
                return Err(not_converged());
            }
            shifted.add_scalar(9.0 * shift, mass);
            shift *= 10.0;
        }
        Ok(Self::Exact(Box::new(factors)))
    }

    fn apply(&mut self, residuals: &[f64], length: usize) -> Result<Vec<f64>> {
        const TOLERANCE: f64 = 0.05;
        let mut corrections = vec![0.0; residuals.len()];
        match self {
            Self::Exact(factors) => factors.solve(residuals, &mut corrections),
            Self::Approximate(matrix, solver) => {
                for (residual, correction) in residuals.chunks(length).zip(corrections.chunks_mut(length)) {
                    let outcome = solver.solve(matrix, residual, correction, TOLERANCE);
                    outcome.map_err(|failure| Error::solve(failure.to_string()))?;
                }
            }
        }
        Ok(corrections)
    }
}
