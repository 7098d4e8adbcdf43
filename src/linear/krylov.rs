//! Conjugate gradients and GMRES, both in the flexible form that lets the preconditioner vary.

use super::system::System;
use super::vector::{axpy, combine, dot, norm};

/// Writes an approximate solution for a residual, or returns false if the work allowed is used up.
pub type Preconditioner<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> bool;

/// Why an iteration ended short of its target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stop {
    OutOfWork,
    /// Conjugate gradients met negative curvature, or GMRES made no progress.
    Breakdown,
}

/// Adds to `x` the correction that brings the norm of its `residual` down to `target`.
pub fn conjugate_gradients(
    system: System,
    precondition: Preconditioner,
    mut residual: Vec<f64>,
    x: &mut [f64],
    target: f64,
) -> Result<(), Stop> {
    let [mut preconditioned, mut direction, mut image] = [(); 3].map(|_| vec![0.0; x.len()]);
    let mut curvature = 1.0;
    while norm(&residual) > target {
        if !precondition(&residual, &mut preconditioned) {
            return Err(Stop::OutOfWork);
        }
        let overlap = dot(&preconditioned, &image) / curvature;
        combine(&preconditioned, &mut direction, |new, old| *old = new - overlap * *old);
        system.multiply(&direction, &mut image);
        curvature = dot(&direction, &image);
        let step = dot(&direction, &residual) / curvature;
        if curvature <= 0.0 || !step.is_finite() {
            return Err(Stop::Breakdown);
        }
        axpy(step, &direction, x);
        axpy(-step, &image, &mut residual);
    }
    Ok(())
}

/// Solves for any regular matrix, until the norm of the residual is at `target` or at round-off.
pub fn gmres(
    system: System,
    precondition: Preconditioner,
    rhs: &[f64],
    x: &mut [f64],
    target: f64,
) -> Result<(), Stop> {
    const BASIS_VALUES: usize = 100_000_000;
    let restart = (BASIS_VALUES / (2 * x.len())).clamp(20, 200);
    x.fill(0.0);
    let (mut residual, mut size) = (rhs.to_vec(), norm(rhs));
    // A solution so large that its round-off rivals the right-hand side means that the matrix is singular.
    let largest_round_off = 0.1 * size;
    loop {
        let mut arnoldi = Arnoldi::new(residual, size);
        while arnoldi.steps() < restart && arnoldi.residual() > target {
            arnoldi.extend(system, precondition)?;
        }
        arnoldi.add_solution(x);
        if arnoldi.steps() == 1 && arnoldi.residual() <= target {
            return Ok(());
        }
        residual = system.residual(rhs, x);
        let before = std::mem::replace(&mut size, norm(&residual));
        if size <= target || size <= system.round_off(x).min(largest_round_off) {
            return Ok(());
        }
        if size.is_nan() || size > 0.9 * before {
            return Err(Stop::Breakdown);
        }
    }
}

/// One cycle of GMRES, with its Hessenberg matrix kept triangular by Givens rotations.
struct Arnoldi {
    basis: Vec<Vec<f64>>,
    directions: Vec<Vec<f64>>,
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rotated_rhs: Vec<f64>,
}

impl Arnoldi {
    fn new(mut residual: Vec<f64>, size: f64) -> Self {
        residual.iter_mut().for_each(|value| *value /= size);
        Self { basis: vec![residual], directions: vec![], columns: vec![], rotations: vec![], rotated_rhs: vec![size] }
    }

    fn steps(&self) -> usize {
        self.directions.len()
    }

    fn residual(&self) -> f64 {
        self.rotated_rhs[self.steps()].abs()
    }

    fn extend(&mut self, system: System, precondition: Preconditioner) -> Result<(), Stop> {
        let step = self.steps();
        let [mut direction, mut image] = [(); 2].map(|_| vec![0.0; self.basis[0].len()]);
        if !precondition(&self.basis[step], &mut direction) {
            return Err(Stop::OutOfWork);
        }
        system.multiply(&direction, &mut image);
        let mut column = Vec::with_capacity(step + 1);
        for vector in &self.basis {
            let overlap = dot(vector, &image);
            axpy(-overlap, vector, &mut image);
            column.push(overlap);
        }
        let rest = norm(&image);
        image.iter_mut().for_each(|value| *value /= rest);
        self.basis.push(image);
        self.directions.push(direction);
        self.triangulate(column, rest)
    }

    fn triangulate(&mut self, mut column: Vec<f64>, below: f64) -> Result<(), Stop> {
        let last = column.len() - 1;
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let length = column[last].hypot(below);
        let (cos, sin) = (column[last] / length, below / length);
        column[last] = length;
        self.columns.push(column);
        self.rotations.push((cos, sin));
        self.rotated_rhs.push(-sin * self.rotated_rhs[last]);
        self.rotated_rhs[last] *= cos;
        if length.is_normal() { Ok(()) } else { Err(Stop::Breakdown) }
    }

    fn add_solution(&mut self, x: &mut [f64]) {
        for (step, column) in self.columns.iter().enumerate().rev() {
            let weight = self.rotated_rhs[step] / column[step];
            axpy(-weight, &column[..step], &mut self.rotated_rhs[..step]);
            axpy(weight, &self.directions[step], x);
        }
    }
}
