//! Restarted GMRES, in the flexible form that lets the preconditioner vary.

use super::arnoldi::extend_basis;
use super::{Operator, Outcome, Stop, Vector};

/// Solves for any regular matrix, until the norm of the residual is at `target` or at round-off.
pub fn gmres<V: Vector + ?Sized>(
    operator: &mut dyn Operator<V>,
    preconditioner: &mut dyn Operator<V>,
    rhs: &V,
    x: &mut V,
    target: f64,
) -> Outcome {
    const BASIS_VALUES: usize = 100_000_000;
    let restart = (BASIS_VALUES / (2 * x.dimension())).clamp(20, 200);
    let (mut residual, mut size) = (rhs.zeros(), rhs.norm());
    residual.axpy(1.0.into(), rhs);
    x.clear();
    // A solution so large that its round-off rivals the right-hand side means that the matrix is singular.
    let largest_round_off = 0.1 * size;
    loop {
        residual.scale(size.recip());
        let (mut basis, mut directions, mut fit) = (vec![residual], Vec::new(), LeastSquares::new(size));
        while directions.len() < restart && fit.residual() > target {
            let (mut direction, mut image) = (x.zeros(), x.zeros());
            preconditioner.apply(&basis[directions.len()], &mut direction)?;
            operator.apply(&direction, &mut image)?;
            fit.add_column(extend_basis(&mut basis, image))?;
            directions.push(direction);
        }
        let is_solved_at_once = directions.len() == 1 && fit.residual() <= target;
        directions.iter().zip(fit.solve()).rev().for_each(|(direction, weight)| x.axpy(weight.into(), direction));
        if is_solved_at_once {
            return Ok(());
        }
        residual = x.zeros();
        operator.apply(x, &mut residual)?;
        residual.aypx((-1.0).into(), rhs);
        let before = std::mem::replace(&mut size, residual.norm());
        if size <= target || size <= operator.round_off(x).min(largest_round_off) {
            return Ok(());
        }
        if size.is_nan() || size > 0.9 * before {
            return Err(Stop::Breakdown);
        }
    }
}

/// The least-squares problem of one cycle. Givens rotations keep its Hessenberg matrix triangular.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
}

impl LeastSquares {
    fn new(residual: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), rhs: vec![residual] }
    }

    fn residual(&self) -> f64 {
        self.rhs[self.columns.len()].abs()
    }

    fn add_column(&mut self, mut column: Vec<f64>) -> Outcome {
        let last = self.columns.len();
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let length = column[last].hypot(column[last + 1]);
        let (cos, sin) = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.columns.push(column);
        self.rotations.push((cos, sin));
        self.rhs.push(-sin * self.rhs[last]);
        self.rhs[last] *= cos;
        if length.is_normal() { Ok(()) } else { Err(Stop::Breakdown) }
    }

    /// The weight of each column, by back substitution.
    fn solve(mut self) -> Vec<f64> {
        self.rhs.pop();
        for (last, column) in self.columns.iter().enumerate().rev() {
            self.rhs[last] /= column[last];
            (0..last).for_each(|i| self.rhs[i] -= self.rhs[last] * column[i]);
        }
        self.rhs
    }
}
