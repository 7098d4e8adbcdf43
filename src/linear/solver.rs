//! Solves a sequence of systems on one pattern.

use super::krylov::finds_negative_eigenvalue;
use super::strategy::{Method, Strategy};
use super::{BlockMatrix, Failure, Operator, System, Unknowns, in_pool, largest, norm};

/// The relative residual that stands for round-off.
const TIGHTEST_TOLERANCE: f64 = 1e-13;

pub struct Solver {
    unknowns: Unknowns,
    symmetric: bool,
    strategy: Strategy,
}

impl Solver {
    pub fn new(method: Method, fixed: &[bool], coordinates: &[[f64; 3]], dimension: usize) -> Self {
        let unknowns = Unknowns::new(fixed, in_unit_box(coordinates.to_vec()), dimension);
        Self { unknowns, symmetric: true, strategy: Strategy::new(method) }
    }

    /// Tells where the nodes are now. Optional, but multigrid converges faster on a body that has turned if it knows.
    pub fn move_nodes(&mut self, coordinates: &[[f64; 3]], displacement: &[f64]) {
        let mut moved = coordinates.to_vec();
        for (point, displacement) in moved.iter_mut().zip(displacement.chunks_exact(self.unknowns.components)) {
            point.iter_mut().zip(displacement).for_each(|(point, displacement)| *point += displacement);
        }
        self.unknowns.coordinates = in_unit_box(moved);
    }

    /// Notes that the values of the matrix have changed. The work is left to the next solve.
    pub fn update(&mut self, matrix: &BlockMatrix, symmetric: bool) {
        assert_eq!(matrix.nodes() * matrix.block_size(), self.unknowns.count());
        self.symmetric = symmetric;
        self.strategy.update();
    }

    pub fn factorizes(&self) -> bool {
        self.strategy.direct.is_some()
    }

    /// Whether the symmetric part of the matrix is found not to be positive definite.
    pub fn is_indefinite(&mut self, matrix: &BlockMatrix) -> bool {
        let system = System { matrix, unknowns: &self.unknowns, symmetric: self.symmetric };
        in_pool(self.unknowns.count(), || self.strategy.is_indefinite(system))
    }

    /// An unsymmetric matrix may have none, even where [`Self::is_indefinite`] holds.
    pub fn has_negative_eigenvalue(&mut self, matrix: &BlockMatrix) -> bool {
        let start = self.unknowns.noise();
        let inverse = &mut |rhs: &[f64], x: &mut [f64]| self.solve(matrix, rhs, x, 1e-8).map(drop);
        finds_negative_eigenvalue(inverse, start) == Ok(true)
    }

    /// The norm of the force that the rounding of `x` alone can give.
    pub fn round_off(&self, matrix: &BlockMatrix, x: &[f64]) -> f64 {
        System { matrix, unknowns: &self.unknowns, symmetric: self.symmetric }.round_off(x)
    }

    /// Solves to a relative residual of `tolerance`, or to round-off, and returns the number of iterations.
    /// The fixed unknowns are left out of the system and set to zero, as is all of `x` after a failure.
    pub fn solve(
        &mut self,
        matrix: &BlockMatrix,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<usize, Failure> {
        let system = System { matrix, unknowns: &self.unknowns, symmetric: self.symmetric };
        let tolerance = if self.strategy.method == Method::Direct { 0.0 } else { tolerance };
        let target = |size: f64| size * tolerance.clamp(TIGHTEST_TOLERANCE, 0.5);
        let outcome = in_pool(x.len(), || {
            let mut rhs = rhs.to_vec();
            system.unknowns.clear_fixed(&mut rhs);
            match norm(&rhs) {
                0.0 => Ok(0),
                size if size.is_finite() => self.strategy.solve(system, &rhs, x, target(size)),
                _ => Err(Failure::NotFinite),
            }
        });
        if !matches!(outcome, Ok(1..)) {
            x.fill(0.0);
        }
        let is_finite = || matrix.values().iter().all(|value| value.is_finite());
        outcome.map_err(|failure| if is_finite() { failure } else { Failure::NotFinite })
    }
}

/// Multigrid's rotations must stay within the range of single precision, whatever the unit of length.
fn in_unit_box(mut points: Vec<[f64; 3]>) -> Vec<[f64; 3]> {
    let origin = points.first().copied().unwrap_or_default();
    points.iter_mut().for_each(|point| (0..3).for_each(|axis| point[axis] -= origin[axis]));
    let size = largest(points.as_flattened()).max(f64::MIN_POSITIVE);
    points.as_flattened_mut().iter_mut().for_each(|value| *value *= size.recip());
    points
}
