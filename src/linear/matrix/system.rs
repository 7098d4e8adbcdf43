//! A matrix together with the unknowns that are eliminated from it.

use super::BlockMatrix;
use crate::linear::{Operator, Stop, Vector, noise};

/// What stays the same from one matrix to the next.
pub struct Unknowns {
    pub components: usize,
    pub is_fixed: Vec<bool>,
    pub coordinates: Vec<[f64; 3]>,
    /// Those for which `is_fixed` holds.
    pub fixed: Vec<usize>,
}

impl Unknowns {
    pub fn new(is_fixed: &[bool], coordinates: Vec<[f64; 3]>, components: usize) -> Self {
        let fixed = (0..is_fixed.len()).filter(|&unknown| is_fixed[unknown]).collect();
        Self { components, is_fixed: is_fixed.to_vec(), coordinates, fixed }
    }

    pub fn count(&self) -> usize {
        self.is_fixed.len()
    }

    pub fn free_count(&self) -> usize {
        self.count() - self.fixed.len()
    }

    /// Whether each component of a node is fixed.
    #[inline]
    pub fn of_node(&self, node: usize) -> &[bool] {
        &self.is_fixed[node * self.components..][..self.components]
    }

    pub fn clear_fixed(&self, vector: &mut [f64]) {
        self.fixed.iter().for_each(|&unknown| vector[unknown] = 0.0);
    }

    /// A random vector that is zero at the fixed unknowns.
    pub fn noise(&self) -> Box<[f64]> {
        let mut vector = noise(self.count(), 0);
        self.clear_fixed(&mut vector);
        vector.into()
    }
}

/// The matrix as it acts on vectors that are zero at the fixed unknowns.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub matrix: &'a BlockMatrix,
    pub unknowns: &'a Unknowns,
    pub symmetric: bool,
}

impl System<'_> {
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        self.matrix.multiply(x, y);
        self.unknowns.clear_fixed(y);
    }

    /// `rhs - matrix * x` at the free unknowns.
    pub fn residual(&self, rhs: &[f64], x: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; x.len()];
        self.matrix.multiply(x, &mut residual);
        residual.aypx(-1.0, rhs);
        self.unknowns.clear_fixed(&mut residual);
        residual
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.matrix.diagonal(self.unknowns.components)
    }
}

impl Operator<[f64]> for System<'_> {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) -> Result<(), Stop> {
        self.multiply(x, y);
        Ok(())
    }

    fn round_off(&self, x: &[f64]) -> f64 {
        let squares = self.diagonal().into_iter().zip(x).map(|(diagonal, x)| (diagonal * x).powi(2));
        8.0 * f64::EPSILON * squares.sum::<f64>().sqrt()
    }
}
