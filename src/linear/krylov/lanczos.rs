//! Lanczos' method.

use nalgebra::DMatrix;

use super::{Operator, Vector};

/// The largest λ of K x = λ M x, from below, after `steps` from the force `start`. Zero after none.
pub fn highest_eigenvalue<V: Vector + ?Sized, E>(
    stiffness: &mut dyn Operator<V, E>,
    inverse_mass: &mut dyn Operator<V, E>,
    start: Box<V>,
    steps: usize,
) -> Result<f64, E> {
    let (mut vector, mut force) = (start.zeros(), start.zeros());
    // Lanczos' vectors times the mass, not yet divided by their norms.
    let (mut last, mut current, mut last_norm) = (start.zeros(), start, 1.0);
    // The tridiagonal matrix, in units of the first Rayleigh quotient, which keeps the vectors' sizes in range.
    let (mut diagonal, mut couplings, mut unit) = (Vec::<f64>::new(), Vec::new(), None);
    for _ in 0..steps {
        inverse_mass.apply(&current, &mut vector)?;
        let norm = vector.dot(&current).into().sqrt();
        let coupling = norm / last_norm;
        if diagonal.last().is_some_and(|last| coupling.is_nan() || coupling <= 1e-8 * last) {
            break;
        }
        stiffness.apply(&vector, &mut force)?;
        let quotient = vector.dot(&force).into() / norm.powi(2);
        let unit: f64 = *unit.get_or_insert(quotient);
        diagonal.push(quotient / unit);
        couplings.push(coupling);
        last.scale(-coupling.powi(2));
        last.axpy(unit.recip().into(), &force);
        last.axpy((-quotient / unit).into(), &current);
        (last, current, last_norm) = (current, last, norm);
    }
    let entry = |i: usize, j: usize| [diagonal[i], couplings[i.max(j)], 0.0][i.abs_diff(j).min(2)];
    Ok(unit.map_or(0.0, |unit| {
        unit * DMatrix::from_fn(diagonal.len(), diagonal.len(), entry).symmetric_eigenvalues().max()
    }))
}
