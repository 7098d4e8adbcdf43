//! The lowest eigenpairs of K x = λ M x, by block Davidson iteration with the inverse of K + σ M.
//!
//! With an exact inverse this searches the space of shift-invert block Lanczos. Projecting K itself, and inverting
//! only residuals, keeps the result accurate when the inverse is not: near rigid-body modes, or by an iterative solve.

use nalgebra::DMatrix;

use super::cholesky::{Cholesky, Pivots};
use super::ordering::Ordering;
use super::system::{System, Unknowns};
use super::vector::{axpy, dot, in_pool, noise};
use super::{BlockMatrix, Method, Solver, memory};
use crate::error::{Error, Result};

/// The relative error of an eigenvalue, as estimated from its residual.
const TOLERANCE: f64 = 1e-14;
/// The first shift, as a share of a typical high eigenvalue: just enough to lift rigid-body modes clear of round-off.
const SMALLEST_SHIFT: f64 = 1e-11;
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
    let bytes = 8.0 * ((MOST_BLOCKS + 3) * block) as f64 * fixed.len() as f64;
    if memory::check(bytes).is_err() {
        return Err(Error::input(format!(
            "{count} modes need about {:.1} GB of memory, which is too much",
            bytes / 1e9
        )));
    }
    let [stiffness, mass] = [stiffness, mass].map(|matrix| System { matrix, unknowns, symmetric: true });
    let space = Space { stiffness, mass, basis: Vec::new(), projection: Vec::new() };
    let mut modes = in_pool(fixed.len(), || space.search(count, block))?;
    modes.iter_mut().for_each(|mode| fix_sign(&mut mode.shape));
    Ok(modes)
}

fn fix_sign(shape: &mut [f64]) {
    // The largest component itself would leave the sign to round-off in a symmetric body.
    let largest = shape.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if shape.iter().find(|value| value.abs() > 0.618 * largest).is_some_and(|&value| value < 0.0) {
        shape.iter_mut().for_each(|value| *value = 0.0 - *value);
    }
}

fn image(system: System, x: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; x.len()];
    system.multiply(x, &mut image);
    image
}

/// The search space.
struct Space<'a> {
    stiffness: System<'a>,
    mass: System<'a>,
    /// Orthonormal in the mass.
    basis: Vec<Vec<f64>>,
    /// The lower triangle of the stiffness in that basis.
    projection: Vec<Vec<f64>>,
}

impl Space<'_> {
    fn search(mut self, count: usize, block: usize) -> Result<Vec<Mode>> {
        let unknowns = self.mass.unknowns;
        let trace = |system: System| system.diagonal().iter().map(|entry| entry.abs()).sum::<f64>();
        let high_eigenvalue = trace(self.stiffness) / trace(self.mass);
        let mut inverse = Inverse::new(self.stiffness, self.mass.matrix, high_eigenvalue)?;
        for seed in 0..block {
            let mut start = noise(unknowns.count(), seed as u64);
            unknowns.clear_fixed(&mut start);
            self.extend(start);
        }
        for _ in 0..MOST_ITERATIONS {
            let mut modes = self.ritz_pairs(block)?;
            let (mut converged, before) = (true, self.basis.len());
            for (index, mode) in modes.iter().enumerate() {
                if index == count && converged {
                    break;
                }
                let mut residual = image(self.stiffness, &mode.shape);
                axpy(-mode.eigenvalue, &image(self.mass, &mode.shape), &mut residual);
                let correction = inverse.apply(&residual)?;
                let allowed = TOLERANCE * mode.eigenvalue.abs() + 1e-19 * high_eigenvalue;
                if dot(&correction, &residual).abs() > allowed {
                    converged = false;
                    self.extend(correction);
                }
            }
            if modes.len() >= count && (converged || before == unknowns.free_count()) {
                modes.truncate(count);
                return Ok(modes);
            }
        }
        Err(not_converged())
    }

    /// Adds the part of `vector` that is new, if there is any.
    fn extend(&mut self, mut vector: Vec<f64>) {
        const MOST_PASSES: usize = 4;
        if self.basis.len() == self.mass.unknowns.free_count() {
            return;
        }
        let mut momentum = image(self.mass, &vector);
        let mut length = dot(&vector, &momentum).sqrt();
        for _ in 0..MOST_PASSES {
            self.basis.iter().for_each(|other| axpy(-dot(other, &momentum), other, &mut vector));
            self.mass.multiply(&vector, &mut momentum);
            let before = std::mem::replace(&mut length, dot(&vector, &momentum).sqrt());
            // Little cancellation means that little round-off is left along the basis.
            if length > 0.5 * before {
                vector.iter_mut().for_each(|value| *value /= length);
                let force = image(self.stiffness, &vector);
                self.basis.push(vector);
                self.projection.push(self.basis.iter().map(|other| dot(other, &force)).collect());
                return;
            }
        }
    }

    /// The best `block` modes within the space, which then shrinks if it is full.
    fn ritz_pairs(&mut self, block: usize) -> Result<Vec<Mode>> {
        let size = self.basis.len();
        let projection = DMatrix::from_fn(size, size, |i, j| self.projection[i.max(j)][i.min(j)]);
        let eigen = projection.try_symmetric_eigen(f64::EPSILON, 100 * size).ok_or_else(not_converged)?;
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let pair = |&index: &usize| {
            let mut shape = vec![0.0; self.mass.unknowns.count()];
            let weights = eigen.eigenvectors.column(index);
            self.basis.iter().zip(&weights).for_each(|(vector, &weight)| axpy(weight, vector, &mut shape));
            Mode { eigenvalue: eigen.eigenvalues[index], shape }
        };
        let is_full = size + block > MOST_BLOCKS * block;
        let mut modes: Vec<Mode> = order.iter().take(if is_full { 2 * block } else { block }).map(pair).collect();
        if is_full {
            self.basis.clear();
            self.projection.clear();
            for mode in &modes {
                let force = image(self.stiffness, &mode.shape);
                self.basis.push(mode.shape.clone());
                self.projection.push(self.basis.iter().map(|other| dot(other, &force)).collect());
            }
        }
        modes.truncate(block);
        Ok(modes)
    }
}

fn not_converged() -> Error {
    Error::solve("the search for modes did not converge")
}

/// The inverse of K + σ M.
enum Inverse {
    Exact(Box<Cholesky>),
    /// For a matrix too large to factorize.
    Approximate(BlockMatrix, Box<Solver>),
}

impl Inverse {
    /// Raises the shift until it is past every negative eigenvalue.
    fn new(stiffness: System, mass: &BlockMatrix, high_eigenvalue: f64) -> Result<Self> {
        if !high_eigenvalue.is_normal() {
            return Err(Error::solve("there are no modes to find: the stiffness or the mass is zero or not finite"));
        }
        let mut shift = SMALLEST_SHIFT * high_eigenvalue;
        let mut shifted = stiffness.matrix.clone();
        shifted.add_scalar(shift, mass);
        let Ok(mut cholesky) = Cholesky::new(stiffness, &Ordering::new(stiffness)) else {
            let Unknowns { is_fixed, coordinates, components, .. } = stiffness.unknowns;
            let solver = Solver::new(Method::Iterative, is_fixed, coordinates, *components);
            return Ok(Self::Approximate(shifted, Box::new(solver)));
        };
        while cholesky.factorize(System { matrix: &shifted, ..stiffness }) != Pivots::Positive {
            if shift > 1e6 * high_eigenvalue {
                return Err(not_converged());
            }
            shifted.add_scalar(9.0 * shift, mass);
            shift *= 10.0;
        }
        Ok(Self::Exact(Box::new(cholesky)))
    }

    fn apply(&mut self, residual: &[f64]) -> Result<Vec<f64>> {
        let mut correction = vec![0.0; residual.len()];
        match self {
            Self::Exact(cholesky) => cholesky.solve(residual, &mut correction),
            Self::Approximate(matrix, solver) => {
                let outcome = solver.solve(matrix, residual, &mut correction, 0.05);
                outcome.map_err(|failure| Error::solve(failure.to_string()))?;
            }
        }
        Ok(correction)
    }
}
