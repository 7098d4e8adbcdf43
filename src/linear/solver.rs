//! Solves a sequence of systems on one pattern, and chooses how.

use super::direct::Direct;
use super::ordering::Ordering;
use super::system::{System, Unknowns};
use super::vector::{in_pool, norm};
use super::{BlockMatrix, Failure};

/// The relative residual that stands for round-off.
const TIGHTEST_TOLERANCE: f64 = 1e-13;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Auto,
    Direct,
    Iterative,
}

pub struct Solver {
    method: Method,
    unknowns: Unknowns,
    symmetric: bool,
    direct: Option<Direct>,
}

impl Solver {
    pub fn new(method: Method, fixed: &[bool], coordinates: &[[f64; 3]], dimension: usize) -> Self {
        Self { method, unknowns: Unknowns::new(fixed, coordinates, dimension), symmetric: true, direct: None }
    }

    /// Notes that the values of the matrix have changed. The work is left to the next solve.
    pub fn update(&mut self, matrix: &BlockMatrix, symmetric: bool) {
        debug_assert_eq!(matrix.nodes() * matrix.block_size(), self.unknowns.count());
        self.symmetric = symmetric;
        self.direct.iter_mut().for_each(Direct::update);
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
        in_pool(x.len(), || {
            let mut rhs = rhs.to_vec();
            self.unknowns.clear_fixed(&mut rhs);
            let tolerance = if self.method == Method::Direct { 0.0 } else { tolerance };
            let outcome = match norm(&rhs) {
                0.0 => Ok(0),
                size if size.is_finite() => {
                    self.attempt(matrix, &rhs, x, size * tolerance.clamp(TIGHTEST_TOLERANCE, 0.9))
                }
                _ => Err(Failure::NotFinite),
            };
            if !matches!(outcome, Ok(1..)) {
                x.fill(0.0);
            }
            let is_finite = || matrix.values().iter().all(|value| value.is_finite());
            outcome.map_err(|failure| if is_finite() { failure } else { Failure::NotFinite })
        })
    }

    fn attempt(&mut self, matrix: &BlockMatrix, rhs: &[f64], x: &mut [f64], target: f64) -> Result<usize, Failure> {
        let system = System { matrix, unknowns: &self.unknowns, symmetric: self.symmetric };
        let direct = match &mut self.direct {
            Some(direct) => direct,
            none => none.insert(Direct::new(system, Ordering::new(system), self.method != Method::Direct)?),
        };
        direct.solve(system, rhs, x, target)
    }
}
