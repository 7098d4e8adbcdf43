//! Arnoldi's method.

use nalgebra::{Complex, DMatrix, Schur};

use super::{Operator, Vector};

/// A Ritz value that is the same in spaces of these two sizes is an eigenvalue.
const SIZES: [usize; 2] = [14, 20];
const SAME: f64 = 0.02;

/// Adds `vector` to an orthonormal basis by modified Gram-Schmidt, and returns its coordinates in the new basis.
pub fn extend_basis<V: Vector + ?Sized>(basis: &mut Vec<Box<V>>, mut vector: Box<V>) -> Vec<f64> {
    let mut coordinates = Vec::with_capacity(basis.len() + 1);
    for earlier in basis.iter() {
        let overlap = earlier.dot(&vector);
        vector.axpy(-overlap, earlier);
        coordinates.push(overlap.into());
    }
    coordinates.push(vector.norm());
    vector.scale(coordinates[basis.len()].recip());
    basis.push(vector);
    coordinates
}

/// Whether one of the eigenvalues nearest to zero is negative, for the matrix with this `inverse`.
pub fn finds_negative_eigenvalue<V: Vector + ?Sized, E>(
    inverse: &mut dyn Operator<V, E>,
    mut start: Box<V>,
) -> Result<bool, E> {
    start.scale(start.norm().recip());
    let (mut basis, mut columns, mut is_exhausted) = (vec![start], Vec::new(), false);
    while columns.len() < SIZES[1] && !is_exhausted {
        let mut image = basis[0].zeros();
        inverse.apply(&basis[columns.len()], &mut image)?;
        let column = extend_basis(&mut basis, image);
        is_exhausted = column[column.len() - 1] <= 1e-7 * column.norm();
        columns.push(column);
    }
    // A slight skew part turns a repeated eigenvalue into a complex pair.
    let is_negative = |value: &&Complex<f64>| value.re < -2.0 * value.im.abs();
    let negative_values = |size: usize| {
        let hessenberg = DMatrix::from_fn(size, size, |i, j| columns[j].get(i).copied().unwrap_or(0.0));
        let schur = Schur::try_new(hessenberg, 1e-12, 10_000);
        schur.map_or(Vec::new(), |schur| schur.complex_eigenvalues().iter().filter(is_negative).copied().collect())
    };
    let [earlier, later] = [if is_exhausted { columns.len() } else { SIZES[0] }, columns.len()].map(negative_values);
    Ok(later.iter().any(|a| earlier.iter().any(|b| (a.re - b.re).abs() <= SAME * a.re.abs())))
}
