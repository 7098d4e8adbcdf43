//! The Krylov methods on a vector that is not a slice, against dense algebra.

use super::*;
use crate::linear::krylov::{conjugate_gradients, finds_negative_eigenvalue, gmres};

const SIZE: usize = 12;

impl Vector for DVector<f64> {
    type Scalar = f64;

    fn dimension(&self) -> usize {
        self.nrows()
    }

    fn zeros(&self) -> Box<Self> {
        Box::new(DVector::zeros(self.nrows()))
    }

    fn clear(&mut self) {
        self.fill(0.0);
    }

    fn scale(&mut self, factor: f64) {
        *self *= factor;
    }

    fn axpy(&mut self, factor: f64, x: &Self) {
        *self += factor * x;
    }

    fn aypx(&mut self, factor: f64, x: &Self) {
        *self = factor * &*self + x;
    }

    fn dot(&self, other: &Self) -> f64 {
        self.component_mul(other).sum()
    }
}

fn operator(matrix: &DMatrix<f64>) -> impl FnMut(&DVector<f64>, &mut DVector<f64>) -> Result<(), Stop> {
    move |x, y| {
        *y = matrix * x;
        Ok(())
    }
}

fn random(seed: u64) -> DMatrix<f64> {
    DMatrix::from_vec(SIZE, SIZE, noise(SIZE * SIZE, seed))
}

fn definite(seed: u64) -> DMatrix<f64> {
    random(seed) * random(seed).transpose() + DMatrix::identity(SIZE, SIZE)
}

fn load() -> Box<DVector<f64>> {
    Box::new(noise(SIZE, 9).into())
}

#[test]
fn both_solvers_match_a_dense_solution() {
    let (symmetric, skewed, preconditioner) = (definite(1), definite(1) + random(2), definite(3));
    let mut x = DVector::repeat(SIZE, f64::NAN);
    conjugate_gradients(&mut operator(&symmetric), &mut operator(&preconditioner), load(), &mut x, 1e-13).unwrap();
    assert!((&x - symmetric.lu().solve(&load()).unwrap()).norm() < 1e-12);
    gmres(&mut operator(&skewed), &mut operator(&preconditioner), &*load(), &mut x, 1e-13).unwrap();
    assert!((&x - skewed.lu().solve(&load()).unwrap()).norm() < 1e-11);
}

#[test]
fn lanczos_finds_the_highest_eigenvalue_from_below() {
    let (stiffness, inverse_mass) = (definite(1), definite(2));
    let root = inverse_mass.clone().cholesky().unwrap().unpack();
    let exact = (root.transpose() * &stiffness * root).symmetric_eigenvalues().max();
    let [none, few, all] = [0, 3, SIZE].map(|steps| {
        highest_eigenvalue(&mut operator(&stiffness), &mut operator(&inverse_mass), load(), steps).unwrap()
    });
    assert!(none == 0.0 && few < exact && (all / exact - 1.0).abs() < 1e-10, "{few} and {all} for {exact}");
}

#[test]
fn arnoldi_tells_a_negative_eigenvalue_from_an_indefinite_symmetric_part() {
    for last in [-1.0, 1.0] {
        // The eigenvalues of a triangular matrix are on its diagonal.
        let mut matrix = 0.1 * random(1).upper_triangle();
        matrix.set_diagonal(&DVector::from_fn(SIZE, |i, _| if i + 1 == SIZE { last } else { 2.0 + i as f64 }));
        matrix[(0, 1)] = 20.0;
        assert!((&matrix + matrix.transpose()).cholesky().is_none());
        let inverse = matrix.try_inverse().unwrap();
        assert_eq!(finds_negative_eigenvalue(&mut operator(&inverse), load()), Ok(last < 0.0));
    }
}
