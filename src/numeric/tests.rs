//! Lanes and dual numbers against the standard library and finite differences.

use fearless_simd::{Level, dispatch};

use super::*;

fn check_lanes<L: Lanes>(
    zero: Quartet<L>,
    inputs: &[f64],
    function: impl Fn(Quartet<L>) -> Quartet<L>,
    exact: impl Fn(f64) -> f64,
) {
    for &x in inputs {
        let (got, wanted) = (function(zero + x).0[3].lane(L::WIDTH - 1), exact(x));
        assert!((got - wanted).abs() <= 4.0 * f64::EPSILON * wanted.abs(), "at {x}: {got} and not {wanted}");
    }
}

#[test]
fn vector_functions_are_accurate_over_their_whole_range() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut spread =
        |least: f64, most: f64| Vec::from_iter((0..2000).map(|_| 10f64.powf(least + (most - least) * random.f64())));
    let (positive, small, large) = (spread(-300.0, 300.0), spread(-20.0, -1e-3), spread(-3.0, 2.8));
    let signed = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|&x| [x, -x]));
    dispatch!(Level::new(), simd => {
        let zero = Quartet([Vector::zero(simd); 4]);
        check_lanes(zero, &[&positive[..], &large].concat(), Real::ln, f64::ln);
        check_lanes(zero, &[&signed(&small)[..], &large].concat(), Real::ln_1p, f64::ln_1p);
        check_lanes(zero, &signed(&[&small[..], &large].concat()), Real::exp, f64::exp);
        check_lanes(zero, &signed(&[&small[..], &large].concat()), Real::exp_m1, f64::exp_m1);
        check_lanes(zero, &signed(&positive), Real::recip, f64::recip);
        assert!((zero - 1.5).ln_1p().0[0].lane(0).is_nan());
        assert!(!(zero + 800.0).exp().0[0].lane(0).is_finite());
    });
}

#[test]
fn the_defect_of_a_logarithm_keeps_its_digits() {
    for x in [1e-9, -1e-5, 1e-3, 0.2, -0.249, 0.3] {
        let series: f64 = (2..60).rev().map(|k| f64::powi(-x, k) / f64::from(k)).sum();
        approx::assert_relative_eq!(x.log_defect(f64::ln_1p(x)), series, epsilon = 0.0, max_relative = 1e-14);
    }
}

#[test]
fn dual_numbers_carry_the_derivative() {
    fn function<T: Real>(x: T) -> T {
        (x.ln_1p() * x.exp_m1() / x.sqrt()).mul_add(x.sin_cos().0, x.ln() - x.sin_cos().1 * x.exp())
            + x.log_defect(x.ln_1p())
    }
    for x in [0.1, 0.7, 3.0] {
        let difference = (function(x + 1e-6) - function(x - 1e-6)) / 2e-6;
        approx::assert_relative_eq!(function(Dual::new(x, 1.0)).slope, difference, max_relative = 1e-8);
    }
}

#[test]
fn tensors_agree_with_nalgebra() {
    fn check<const D: usize>() {
        let a = Tensor::<f64, D>::from_fn(|i, j| f64::sin((1 + i * i + 5 * j) as f64));
        let b = Tensor::<f64, D>::from_fn(|i, j| f64::cos((3 * i + j * j) as f64));
        let dense = |tensor: Tensor<f64, D>| nalgebra::Matrix3::from_fn(|i, j| tensor[i][j]);
        approx::assert_relative_eq!(dense(a * b), dense(a) * dense(b), epsilon = 1e-14);
        approx::assert_relative_eq!(
            dense(a.cofactor()).transpose() * dense(a),
            nalgebra::Matrix3::identity() * dense(a).determinant(),
            epsilon = 1e-14
        );
        approx::assert_relative_eq!(a.determinant(), dense(a).determinant(), epsilon = 1e-14);
        assert!(a.symmetric_part().eigenvalue_bound() >= dense(a.symmetric_part()).symmetric_eigenvalues().max());
    }
    check::<2>();
    check::<3>();
}
