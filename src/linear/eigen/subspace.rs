//! The Rayleigh-Ritz method on a growing space of trial shapes. A block of vectors is stored end to end.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use crate::linear::System;

pub struct Subspace<'a> {
    stiffness: System<'a>,
    mass: System<'a>,
    /// The length of each vector.
    length: usize,
    /// M-orthonormal.
    basis: Vec<f64>,
    /// The stiffness in that basis. Only the lower triangle is updated.
    projection: DMatrix<f64>,
}

impl<'a> Subspace<'a> {
    pub fn new(stiffness: System<'a>, mass: System<'a>) -> Self {
        Self { stiffness, mass, length: mass.unknowns.count(), basis: Vec::new(), projection: DMatrix::zeros(0, 0) }
    }

    pub fn dimension(&self) -> usize {
        self.projection.nrows()
    }

    pub fn clear(&mut self) {
        self.basis.clear();
        self.projection = DMatrix::zeros(0, 0);
    }

    /// Adds `block` by two passes of block Gram-Schmidt, without the vectors that depend on others.
    pub fn extend(&mut self, mut block: Vec<f64>) -> Option<()> {
        let gram = self.project_out(&mut block);
        let unit = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let scales: Vec<f64> = gram.diagonal().iter().map(|&square| unit(square)).collect();
        block = self.combinations(&block, &orthonormalizer(gram, &scales, 1e-13)?);
        // Normalizing magnified the round-off. The second pass removes it, and drops vectors that were only round-off.
        let gram = self.project_out(&mut block);
        let scales = vec![1.0; gram.nrows()];
        self.append(&self.combinations(&block, &orthonormalizer(gram, &scales, 0.25)?));
        Some(())
    }

    /// Makes `block` orthogonal to the basis, and returns its Gram matrix.
    fn project_out(&self, block: &mut [f64]) -> DMatrix<f64> {
        let overlaps = self.inner_products(&self.basis, &self.images(self.mass, block));
        self.add_combinations(&self.basis, &-overlaps, block);
        self.inner_products(block, &self.images(self.mass, block))
    }

    /// Adds a block that is orthonormal already, to itself and to the basis.
    pub fn append(&mut self, block: &[f64]) {
        let (before, added) = (self.dimension(), block.len() / self.length);
        self.basis.extend_from_slice(block);
        let rows = self.inner_products(&self.images(self.stiffness, block), &self.basis);
        self.projection.resize_mut(before + added, before + added, 0.0);
        self.projection.rows_mut(before, added).copy_from(&rows);
    }

    /// Up to `count` of the lowest eigenvalues within the space, and their shapes.
    pub fn ritz_pairs(&self, count: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let (mut eigenvalues, vectors) = eigenpairs(self.projection.clone())?;
        eigenvalues.truncate(count);
        let shapes = self.combinations(&self.basis, &vectors.columns(0, eigenvalues.len()).into_owned());
        Some((eigenvalues, shapes))
    }

    fn images(&self, system: System, block: &[f64]) -> Vec<f64> {
        let mut images = vec![0.0; block.len()];
        block.chunks(self.length).zip(images.chunks_mut(self.length)).for_each(|(x, y)| system.multiply(x, y));
        images
    }

    fn columns<'b>(&self, block: &'b [f64]) -> MatRef<'b, f64> {
        MatRef::from_column_major_slice(block, self.length, block.len() / self.length)
    }

    fn inner_products(&self, left: &[f64], right: &[f64]) -> DMatrix<f64> {
        let (left, right) = (self.columns(left), self.columns(right));
        let mut products = DMatrix::zeros(left.ncols(), right.ncols());
        let view = MatMut::from_column_major_slice_mut(products.as_mut_slice(), left.ncols(), right.ncols());
        matmul(view, Accum::Replace, left.transpose(), right, 1.0, Par::Seq);
        products
    }

    fn combinations(&self, block: &[f64], weights: &DMatrix<f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.length * weights.ncols()];
        self.add_combinations(block, weights, &mut sums);
        sums
    }

    fn add_combinations(&self, block: &[f64], weights: &DMatrix<f64>, sums: &mut [f64]) {
        let sums = MatMut::from_column_major_slice_mut(sums, self.length, weights.ncols());
        let weights = MatRef::from_column_major_slice(weights.as_slice(), weights.nrows(), weights.ncols());
        matmul(sums, Accum::Add, self.columns(block), weights, 1.0, Par::Seq);
    }
}

/// Weights that combine vectors with the given inner products into orthonormal ones.
/// Directions in which the scaled vectors reach less than `smallest_square` are left out.
fn orthonormalizer(gram: DMatrix<f64>, scales: &[f64], smallest_square: f64) -> Option<DMatrix<f64>> {
    let (eigenvalues, vectors) = eigenpairs(gram.map_with_location(|i, j, product| scales[i] * product * scales[j]))?;
    let dropped = eigenvalues.partition_point(|&square| square < smallest_square);
    let weight = |i: usize, j: usize| scales[i] * vectors[(i, dropped + j)] / eigenvalues[dropped + j].sqrt();
    Some(DMatrix::from_fn(scales.len(), scales.len() - dropped, weight))
}

/// From the lower triangle, in rising order. None if a value is not finite.
fn eigenpairs(matrix: DMatrix<f64>) -> Option<(Vec<f64>, DMatrix<f64>)> {
    let size = matrix.nrows();
    if size == 0 {
        return Some((Vec::new(), matrix));
    }
    let eigen = matrix.try_symmetric_eigen(f64::EPSILON, 100 * size)?;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let eigenvalues: Vec<f64> = order.iter().map(|&index| eigen.eigenvalues[index]).collect();
    eigenvalues.iter().all(|value| value.is_finite()).then(|| (eigenvalues, eigen.eigenvectors.select_columns(&order)))
}
