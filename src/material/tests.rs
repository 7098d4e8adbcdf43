//! The one suite that every law passes.

use approx::assert_relative_eq;
use nalgebra::{Matrix3, Rotation3, Vector3};

use super::*;
use crate::element::Shape;
use crate::linear::noise;
use crate::model::Body;
use crate::numeric::{Dual, Real, Tensor};
use crate::testing::{LAWS, block, setup};

type Matrix = Matrix3<f64>;

fn body(law: &str) -> Body {
    setup(&block(Shape::Hex8, 1, "", law)).model.bodies.remove(0)
}

fn bodies() -> impl Iterator<Item = Body> {
    LAWS.into_iter().map(body)
}

fn random(seed: u64, size: f64) -> Matrix {
    Matrix::from_vec(noise(9, seed)) * size
}

fn respond<T: Real, const D: usize>(body: &Body, h: Tensor<T, D>, state: [f64; 7], want: Want) -> Point<T, D> {
    let mut plain = [Point::at_rest(0.0)];
    body.fill(0, |_| 0.0, &mut plain);
    let like = h[0][0];
    let directions = plain[0].directions.map(|direction| direction.map(|value| like.like(value)));
    let mut points = [Point { h, directions, state: state.map(|value| like.like(value)), ..Point::at_rest(like) }];
    body.material.respond(&mut points, want, &mut Vec::new());
    points[0]
}

fn at(body: &Body, h: Matrix) -> Point<f64, 3> {
    respond(body, Tensor::from_fn(|i, j| h[(i, j)]), [0.0; 7], Want::Energy)
}

fn stress(point: &Point<f64, 3>) -> Matrix {
    Matrix::from_fn(|i, j| point.stress[i][j])
}

fn stress_change(body: &Body, h: Matrix, change: Matrix) -> Matrix {
    let point =
        respond::<_, 3>(body, Tensor::from_fn(|i, j| Dual::new(h[(i, j)], change[(i, j)])), [0.0; 7], Want::Stress);
    Matrix::from_fn(|i, j| point.stress[i][j].slope)
}

fn is_elastic(body: &Body) -> bool {
    body.material.law.state_count() == 0
}

/// The energies of [`LAWS`] as a book has them, in F.
fn textbook_energy(law: usize, h: Matrix) -> f64 {
    let (f, strain) = (Matrix::identity() + h, (h + h.transpose()) / 2.0);
    let (c, j) = (f.transpose() * f, f.determinant());
    let (green, i1, i2) = ((c - Matrix::identity()) / 2.0, c.trace(), (c.trace().powi(2) - (c * c).trace()) / 2.0);
    let (i4, scale) = ((f * Vector3::new(0.6, 0.8, 0.0)).norm_squared(), j.powf(-2.0 / 3.0));
    let neo_hookean = 20.0 * (i1 - 3.0) - 40.0 * j.ln() + 30.0 * j.ln().powi(2);
    let holzapfel = |kappa: f64, i1: f64, i4: f64| {
        22.5 * (2.0 * (kappa * (i1 - 3.0) + (1.0 - 3.0 * kappa) * (i4 - 1.0)).max(0.0).powi(2)).exp_m1()
    };
    let (x, y) = (scale * i1 - 3.0, scale * scale * i2);
    match law {
        0 => 375.0 / 13.0 * strain.trace().powi(2) + 500.0 / 13.0 * strain.norm_squared(),
        1 => 40.0 * strain.trace() * strain.trace().ln_1p() + 15.0 * strain.norm_squared(),
        2 => 30.0 * green.trace().powi(2) + 40.0 * green.norm_squared(),
        3 | 9 => neo_hookean,
        4 => 20.0 * (i1 - 3.0) - 40.0 * (j - 1.0) + 50.0 * (j - 1.0).powi(2) + 25.0 * (i4 - 1.0).powi(2),
        5 => 15.0 * x + 5.0 * (y - 3.0) + 150.0 * (j - 1.0).powi(2),
        6 => 15.0 * x + 75.0 * (j * j - 1.0 - 2.0 * j.ln()) + holzapfel(0.2, scale * i1, scale * i4),
        7 => neo_hookean + holzapfel(0.1, i1, i4),
        8 => {
            20.0 * x - 2.0 * x * x
                + 0.5 * x.powi(3)
                + 100.0 * j.ln().powi(2)
                + 25.0 * (scale * i4 - 1.0).max(0.0).powi(2)
        }
        _ => {
            let fibres = 9.0 * (i4 - 1.0).powi(2) + 7.0 * (c.m11 - 1.0).max(0.0).powi(2);
            10.0 * x.exp_m1()
                + 3.0 * (y.powf(1.5) - 3f64.powf(1.5))
                + 2.0 * (i2 + 1.0 - 4.0 * j)
                + 90.0 * (j - 1.0).powi(2)
                + fibres
        }
    }
}

#[test]
fn there_is_no_stress_or_energy_at_rest() {
    for body in bodies() {
        let point = at(&body, Matrix::zeros());
        assert!(stress(&point).norm() + point.energy.abs() < 1e-13, "{:?}", body.material.law);
    }
}

#[test]
fn the_energy_is_the_textbook_one_and_the_stress_its_derivative() {
    for (law, body) in bodies().enumerate().filter(|(_, body)| is_elastic(body)) {
        for seed in 0..10 {
            let (h, change) = (random(seed, 0.6), random(100 + seed, 1.0));
            assert_relative_eq!(at(&body, h).energy, textbook_energy(law, h), max_relative = 1e-11);
            let difference = (textbook_energy(law, h + change * 1e-6) - textbook_energy(law, h - change * 1e-6)) / 2e-6;
            assert_relative_eq!(stress(&at(&body, h)).dot(&change), difference, epsilon = 1e-6);
        }
    }
}

#[test]
fn the_tangent_is_the_derivative_of_the_stress() {
    for body in bodies() {
        for seed in 0..10 {
            let (h, change) = (random(seed, 0.6), random(100 + seed, 1.0));
            let difference = (stress(&at(&body, h + change * 1e-6)) - stress(&at(&body, h - change * 1e-6))) / 2e-6;
            assert_relative_eq!(stress_change(&body, h, change), difference, epsilon = 1e-7 * difference.norm());
        }
    }
}

#[test]
fn a_rotation_turns_the_stress_and_leaves_the_energy() {
    let rotation = Rotation3::from_euler_angles(0.7, -2.0, 1.3).into_inner();
    for body in bodies().filter(|body| !body.material.law.is_small_strain()) {
        let h = random(3, 0.6);
        let (plain, turned) = (at(&body, h), at(&body, rotation * (Matrix::identity() + h) - Matrix::identity()));
        assert_relative_eq!(turned.energy, plain.energy, max_relative = 1e-11);
        assert_relative_eq!(stress(&turned), rotation * stress(&plain), epsilon = 1e-11);
    }
}

#[test]
fn small_strains_keep_their_digits_and_follow_the_moduli_at_rest() {
    // This strain stretches every fibre. A typed energy is not written in H, and keeps only half of the digits.
    let direction = Matrix::new(1.0, 0.5, 0.1, 0.3, 2.0, -0.2, 0.2, 0.1, -1.0);
    for body in bodies() {
        let size = if matches!(body.material.law, Law::Custom(_)) { 1e-5 } else { 1e-12 };
        let linear = Body { material: body.material.linearised(Fibres::Taut), ..body.clone() };
        let (full, first_order) = (at(&body, direction * size), at(&linear, direction * size));
        assert_relative_eq!(stress(&full), stress(&first_order), epsilon = 30.0 * size * stress(&full).norm());
        assert_relative_eq!(full.energy, first_order.energy, epsilon = 0.0, max_relative = 30.0 * size);
    }
}

#[test]
fn planar_tensors_give_what_full_ones_do() {
    for body in bodies() {
        let h = random(5, 0.6);
        let planar = respond::<f64, 2>(&body, Tensor::from_fn(|i, j| h[(i, j)]), [0.0; 7], Want::Energy);
        let full = at(&body, Matrix::from_fn(|i, j| planar.h[i][j]));
        assert_relative_eq!(Matrix::from_fn(|i, j| planar.stress[i][j]), stress(&full), epsilon = 1e-12);
        assert_relative_eq!(planar.energy, full.energy, max_relative = 1e-12);
    }
}

#[test]
fn the_wave_moduli_bound_the_acoustic_tensor() {
    for body in bodies() {
        for seed in 0..60 {
            let (h, normal) = (random(seed, 0.8) * (seed % 4) as f64 / 3.0, Vector3::from_vec(noise(3, 200 + seed)));
            let column = |i: usize| stress_change(&body, h, Vector3::ith(i, 1.0) * normal.transpose()) * normal;
            let acoustic = Matrix::from_columns(&[0, 1, 2].map(column));
            let fastest = ((acoustic + acoustic.transpose()) / 2.0).symmetric_eigenvalues().max();
            let point = respond::<f64, 3>(&body, Tensor::from_fn(|i, j| h[(i, j)]), [0.0; 7], Want::WaveModuli);
            let waves = Tensor([normal.into(), [0.0; 3], [0.0; 3]]);
            let [bound, ..] = body.material.stiffening(&point, waves, body.wave_moduli_at_rest());
            assert!(fastest <= bound * (1.0 + 1e-9), "{fastest} is above {bound} for {:?}", body.material.law);
        }
    }
}

#[test]
fn plane_stress_leaves_none_across_the_sheet() {
    for mut body in bodies().filter(is_elastic) {
        body.material.formulation = Formulation::plane_stress(&body.material.law);
        let in_plane = |seed| Matrix::from_fn(|i, j| if i < 2 && j < 2 { random(seed, 0.4)[(i, j)] } else { 0.0 });
        let (h, change) = (in_plane(8), in_plane(9));
        assert!(at(&body, h).stress[2][2].abs() < 1e-11);
        let difference = (stress(&at(&body, h + change * 1e-6)) - stress(&at(&body, h - change * 1e-6))) / 2e-6;
        assert_relative_eq!(stress_change(&body, h, change), difference, epsilon = 1e-6 * difference.norm());
    }
}

#[test]
fn plastic_flow_keeps_the_volume_and_stays_on_the_yield_surface() {
    let (body, mut state) = (body(LAWS[12]), [0.0; 7]);
    for step in 1..=40 {
        let h = random(1, 0.02 * f64::from(step)) + random(2, 0.3 * f64::from(step).sin());
        let (before, point) =
            (state[0], respond::<f64, 3>(&body, Tensor::from_fn(|i, j| h[(i, j)]), state, Want::Stress));
        state = point.state;
        let [strain, metric @ ..] = state;
        assert_relative_eq!(Tensor::<f64, 3>::from_voigt(metric).plus_identity().determinant(), 1.0, epsilon = 1e-13);
        let kirchhoff = point.stress * point.h.plus_identity().transpose();
        let (mises, flow) = ((1.5 * kirchhoff.deviator().norm_squared()).sqrt(), 2.0 + strain - (-15.0 * strain).exp());
        assert!(if strain > before { (mises - flow).abs() < 1e-11 } else { mises <= flow });
    }
    assert!(state[0] > 1.0);
}

#[test]
fn any_two_isotropic_constants_give_the_same_material() {
    let constants = [("young", 104.0), ("poisson", 0.3), ("lambda", 60.0), ("mu", 40.0), ("bulk", 260.0 / 3.0)];
    for (k, (first, a)) in constants.into_iter().enumerate() {
        for (second, b) in &constants[k + 1..] {
            let body = body(&format!("model = 'neo-hookean'\n{first} = {a}\n{second} = {b}"));
            let moduli = body.material.at_rest(Fibres::Slack).isotropic_part();
            assert_relative_eq!([moduli.lambda, moduli.mu][..], [60.0, 40.0][..], max_relative = 1e-12);
        }
    }
}
