//! An elastic block of unit cells, assembled exactly from the matrices of a one-dimensional Lagrange element.

use crate::linear::{BlockMatrix, Method, Solver};

/// The integrals over a unit cell of N N, N' N and N' N'.
const LINEAR: [&[f64]; 3] = [&[1. / 3., 1. / 6., 1. / 6., 1. / 3.], &[-0.5, -0.5, 0.5, 0.5], &[1.0, -1.0, -1.0, 1.0]];
const QUADRATIC: [&[f64]; 3] = [
    &[4. / 30., 2. / 30., -1. / 30., 2. / 30., 16. / 30., 2. / 30., -1. / 30., 2. / 30., 4. / 30.],
    &[-0.5, -2. / 3., 1. / 6., 2. / 3., 0.0, -2. / 3., -1. / 6., 2. / 3., 0.5],
    &[7. / 3., -8. / 3., 1. / 3., -8. / 3., 16. / 3., -8. / 3., 1. / 3., -8. / 3., 7. / 3.],
];

/// Of unit shear modulus and density.
pub struct Block {
    pub dimension: usize,
    pub coordinates: Vec<[f64; 3]>,
    pub stiffness: BlockMatrix,
    pub mass: BlockMatrix,
    pub fixed: Vec<bool>,
}

/// Every point of a grid, with the first index running fastest.
fn grid(sizes: &[usize]) -> Vec<[usize; 3]> {
    let size = |axis: usize| sizes.get(axis).copied().unwrap_or(1);
    (0..sizes.iter().product()).map(|i: usize| [i % size(0), i / size(0) % size(1), i / size(0) / size(1)]).collect()
}

impl Block {
    pub fn new(cells: &[usize], order: usize, poisson: f64) -> Self {
        let (dimension, lambda) = (cells.len(), 2.0 * poisson / (1.0 - 2.0 * poisson));
        let sizes: Vec<usize> = cells.iter().map(|cells| order * cells + 1).collect();
        let coordinates: Vec<_> = grid(&sizes).iter().map(|point| point.map(|i| i as f64 / order as f64)).collect();
        let local = grid(&vec![order + 1; dimension]);
        let number = |cell: [usize; 3], node: &[usize; 3]| {
            (0..dimension).rev().fold(0, |number, axis| number * sizes[axis] + order * cell[axis] + node[axis]) as u32
        };
        let elements: Vec<u32> =
            grid(cells).into_iter().flat_map(|cell| local.iter().map(move |node| number(cell, node))).collect();
        let mut mass = BlockMatrix::new(1, coordinates.len(), &[(&elements, local.len())]);
        let mut stiffness = mass.with_block_size(dimension);
        for [a, b, _] in grid(&[local.len(); 2]) {
            let integral = |i, j| integral(order, &local[a][..dimension], &local[b], i, j);
            let laplacian: f64 = (0..dimension).map(|k| integral(Some(k), Some(k))).sum();
            let entry = |[j, i, _]: [usize; 3]| {
                lambda * integral(Some(i), Some(j)) + integral(Some(j), Some(i)) + if i == j { laplacian } else { 0.0 }
            };
            let (block, share): (Vec<f64>, _) =
                (grid(&[dimension; 2]).into_iter().map(entry).collect(), integral(None, None));
            for nodes in elements.chunks(local.len()) {
                let position = mass.position(nodes[a] as usize, nodes[b] as usize);
                mass.values_mut()[position] += share;
                let sums = &mut stiffness.values_mut()[position * block.len()..];
                sums.iter_mut().zip(&block).for_each(|(sum, value)| *sum += value);
            }
        }
        Self { dimension, fixed: vec![false; coordinates.len() * dimension], coordinates, stiffness, mass }
    }

    /// Fixes each component for which `rule` holds at the node's position.
    pub fn fix(mut self, rule: impl Fn([f64; 3], usize) -> bool) -> Self {
        for (unknown, fixed) in self.fixed.iter_mut().enumerate() {
            *fixed |= rule(self.coordinates[unknown / self.dimension], unknown % self.dimension);
        }
        self
    }

    pub fn clamped(self) -> Self {
        self.fix(|point, _| point[0] == 0.0)
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.fixed.len()).filter(|&unknown| !self.fixed[unknown]).collect()
    }

    /// K + `shift` M
    pub fn shifted(&self, shift: f64) -> BlockMatrix {
        let mut matrix = self.stiffness.clone();
        matrix.add_scalar(shift, &self.mass);
        matrix
    }

    pub fn solver(&self, method: Method) -> Solver {
        Solver::new(method, &self.fixed, &self.coordinates, self.dimension)
    }
}

/// The integral of the product of two shape functions, each differentiated along an axis or not at all.
fn integral(order: usize, a: &[usize], b: &[usize], a_axis: Option<usize>, b_axis: Option<usize>) -> f64 {
    let [values, mixed, slopes] = if order == 1 { LINEAR } else { QUADRATIC };
    let factor = |axis: usize| match (a_axis == Some(axis), b_axis == Some(axis)) {
        (false, false) => values[a[axis] * (order + 1) + b[axis]],
        (true, false) => mixed[a[axis] * (order + 1) + b[axis]],
        (false, true) => mixed[b[axis] * (order + 1) + a[axis]],
        (true, true) => slopes[a[axis] * (order + 1) + b[axis]],
    };
    (0..a.len()).map(factor).product()
}
