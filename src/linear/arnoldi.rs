//! Whether an unsymmetric matrix has a negative eigenvalue, by Arnoldi's method on its inverse.

use nalgebra::{Complex, DMatrix, Schur};

use super::vector::{axpy, dot, norm};

/// A Ritz value that is the same in spaces of these two sizes is an eigenvalue.
const SIZES: [usize; 2] = [14, 20];
const SAME: f64 = 0.02;

/// It looks among the eigenvalues nearest to zero. `solve` applies the inverse, or returns None if it cannot.
pub fn finds_negative_eigenvalue(mut start: Vec<f64>, mut solve: impl FnMut(&[f64]) -> Option<Vec<f64>>) -> bool {
    let (mut basis, mut hessenberg) = (Vec::<Vec<f64>>::new(), DMatrix::zeros(SIZES[1] + 1, SIZES[1]));
    let mut is_exhausted = false;
    while basis.len() < SIZES[1] && !is_exhausted {
        let (column, length) = (basis.len(), norm(&start));
        basis.push(start.iter().map(|value| value / length).collect());
        let Some(image) = solve(&basis[column]) else { return false };
        let whole = norm(&image);
        start = image;
        for (row, vector) in basis.iter().enumerate() {
            hessenberg[(row, column)] = dot(vector, &start);
            axpy(-hessenberg[(row, column)], vector, &mut start);
        }
        hessenberg[(column + 1, column)] = norm(&start);
        is_exhausted = norm(&start) <= 1e-7 * whole;
    }
    // A slight skew part turns a repeated eigenvalue into a complex pair.
    let is_negative = |value: &&Complex<f64>| value.re < -2.0 * value.im.abs();
    let negative_values = |size: usize| {
        let schur = Schur::try_new(hessenberg.view((0, 0), (size, size)).into_owned(), 1e-12, 10_000);
        schur.map_or(Vec::new(), |schur| schur.complex_eigenvalues().iter().filter(is_negative).copied().collect())
    };
    let [earlier, later] = [if is_exhausted { basis.len() } else { SIZES[0] }, basis.len()].map(negative_values);
    later.iter().any(|a| earlier.iter().any(|b| (a.re - b.re).abs() <= SAME * a.re.abs()))
}
