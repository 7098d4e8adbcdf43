//! The polynomials that are 1 at one of some points and 0 at the others.

use nalgebra::DMatrix;

/// Which monomials a family has, by their exponents, none of which is above 2.
pub type Monomials = fn([i32; 3]) -> bool;

/// The shape functions at one point, node by node.
#[derive(Debug, Clone)]
pub struct Basis {
    pub values: Vec<f64>,
    /// In parent coordinates.
    pub gradients: Vec<[f64; 3]>,
}

pub struct Polynomials {
    exponents: Vec<[i32; 3]>,
    /// A row for each monomial, and a column for each point.
    coefficients: DMatrix<f64>,
}

impl Polynomials {
    pub fn through(points: &[[f64; 3]], dimension: usize, monomials: Monomials) -> Self {
        let exponents: Vec<[i32; 3]> = (0..3i32.pow(dimension as u32))
            .map(|n| [n % 3, n / 3 % 3, n / 9])
            .filter(|&powers| monomials(powers))
            .collect();
        let vandermonde =
            DMatrix::from_fn(points.len(), exponents.len(), |point, k| monomial(points[point], exponents[k]));
        let coefficients = vandermonde.lu().try_inverse().expect("a shape's points fix its polynomials");
        // Shape functions have coefficients in eighths, and are exact once the inversion's rounding is taken out.
        let exact = |value: f64| {
            Some((value * 8.0).round() / 8.0).filter(|eighths| (eighths - value).abs() < 1e-13).unwrap_or(value)
        };
        Self { exponents, coefficients: coefficients.map(exact) }
    }

    pub fn at(&self, xi: [f64; 3]) -> Basis {
        let combine = |terms: Vec<f64>| -> Vec<f64> {
            self.coefficients
                .column_iter()
                .map(|column| column.iter().zip(&terms).map(|(coefficient, term)| coefficient * term).sum())
                .collect()
        };
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let derivative = |&(mut powers): &[i32; 3]| {
                let factor = f64::from(powers[axis]);
                powers[axis] = (powers[axis] - 1).max(0);
                factor * monomial(xi, powers)
            };
            combine(self.exponents.iter().map(derivative).collect())
        });
        let values = combine(self.exponents.iter().map(|&powers| monomial(xi, powers)).collect());
        Basis { gradients: (0..values.len()).map(|a| [x[a], y[a], z[a]]).collect(), values }
    }
}

fn monomial(xi: [f64; 3], powers: [i32; 3]) -> f64 {
    (0..3).map(|axis| xi[axis].powi(powers[axis])).product()
}
