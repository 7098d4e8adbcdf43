//! The one suite that every law passes.

use approx::assert_relative_eq;
use nalgebra::{Matrix3, Rotation3, Vector3};

use super::*;
use crate::element::{Formulation, Shape};
use crate::linear::noise;
use crate::model::ElementBlock;
use crate::numeric::Dual;
use crate::testing::{self, LAWS, law, laws, setup};

type Matrix = Matrix3<f64>;

fn block(law: &str) -> ElementBlock {
    setup(&testing::block(Shape::Tet4, 1, "", law)).model.blocks.remove(0)
}

fn blocks() -> impl Iterator<Item = ElementBlock> {
    laws().map(block)
}

fn random(seed: u64, size: f64) -> Matrix {
    Matrix::from_vec(noise(9, seed)) * size
}

/// One point's response, and its new state. An empty `state` stands for zeros.
fn respond<T: Real, const D: usize>(
    block: &ElementBlock,
    h: Tensor<T, D>,
    state: &[T],
    want: Want,
) -> (Response<T, D>, Vec<T>) {
    let (zero, plain) = (h[0][0].like(0.0), block.points_of(0, Regime::Plain, &|_| 0.0).points.given[0]);
    let mut material = ElementMaterial::new(&block.material, block.element, Regime::Plain, zero);
    material.points.given[0] =
        Point { weight: zero + 1.0, h, directions: plain.directions.map(|a| a.map(|x| zero + x)) };
    material.points.state[..state.len()].copy_from_slice(state);
    material.respond(want);
    (material.points.responses[0], material.points.new_state)
}

fn tensor<const D: usize>(h: Matrix) -> Tensor<f64, D> {
    Tensor::from_fn(|i, j| h[(i, j)])
}

fn at(block: &ElementBlock, h: Matrix) -> Response<f64, 3> {
    respond(block, tensor(h), &[], Want::Energy).0
}

fn stress(response: &Response<f64, 3>) -> Matrix {
    Matrix::from_fn(|i, j| response.stress[i][j])
}

fn stress_change(block: &ElementBlock, h: Matrix, change: Matrix) -> Matrix {
    let point =
        respond::<_, 3>(block, Tensor::from_fn(|i, j| Dual::new(h[(i, j)], change[(i, j)])), &[], Want::Stress).0;
    Matrix::from_fn(|i, j| point.stress[i][j].slope)
}

fn is_elastic(block: &ElementBlock) -> bool {
    block.material.law.capabilities().is_elastic
}

/// The energies of [`LAWS`] as a book has them, in F. A law that is not here is only checked against itself.
fn textbook_energy(law: &str, h: Matrix) -> Option<f64> {
    let (f, strain) = (Matrix::identity() + h, (h + h.transpose()) / 2.0);
    let (c, j) = (f.transpose() * f, f.determinant());
    let (green, i1, i2) = ((c - Matrix::identity()) / 2.0, c.trace(), (c.trace().powi(2) - (c * c).trace()) / 2.0);
    let (i4, scale) = ((f * Vector3::new(0.6, 0.8, 0.0)).norm_squared(), j.powf(-2.0 / 3.0));
    let neo_hookean = 20.0 * (i1 - 3.0) - 40.0 * j.ln() + 30.0 * j.ln().powi(2);
    let holzapfel = |kappa: f64, i1: f64, i4: f64| {
        22.5 * (2.0 * (kappa * (i1 - 3.0) + (1.0 - 3.0 * kappa) * (i4 - 1.0)).max(0.0).powi(2)).exp_m1()
    };
    let (x, y) = (scale * i1 - 3.0, scale * scale * i2);
    let yeoh = 20.0 * x - 2.0 * x * x + 0.5 * x.powi(3);
    let stable = 20.0 * (i1 - 3.0) - 40.0 * (j - 1.0) + 50.0 * (j - 1.0).powi(2);
    Some(match law {
        "linear-elastic" => 375.0 / 13.0 * strain.trace().powi(2) + 500.0 / 13.0 * strain.norm_squared(),
        "log-bulk" => 40.0 * strain.trace() * strain.trace().ln_1p() + 15.0 * strain.norm_squared(),
        "st-venant-kirchhoff" => 30.0 * green.trace().powi(2) + 40.0 * green.norm_squared(),
        "neo-hookean" | "typed neo-hookean" => neo_hookean,
        "stable-neo-hookean" => stable,
        "quadratic fibres" => stable + 25.0 * (i4 - 1.0).powi(2),
        "mooney-rivlin" => 15.0 * x + 5.0 * (y - 3.0) + 150.0 * (j - 1.0).powi(2),
        "split holzapfel fibres" => {
            15.0 * x + 75.0 * (j * j - 1.0 - 2.0 * j.ln()) + holzapfel(0.2, scale * i1, scale * i4)
        }
        "holzapfel fibres" => neo_hookean + holzapfel(0.1, i1, i4),
        "yeoh" => yeoh + 100.0 * (j - 1.0).powi(2),
        "fibres in tension" => yeoh + 100.0 * j.ln().powi(2) + 25.0 * (scale * i4 - 1.0).max(0.0).powi(2),
        "typed invariants" => {
            let fibres = 9.0 * (i4 - 1.0).powi(2) + 7.0 * (c.m11 - 1.0).max(0.0).powi(2);
            10.0 * x.exp_m1()
                + 3.0 * (y.powf(1.5) - 3f64.powf(1.5))
                + 2.0 * (i2 + 1.0 - 4.0 * j)
                + 90.0 * (j - 1.0).powi(2)
                + fibres
        }
        _ => return None,
    })
}

#[test]
fn there_is_no_stress_or_energy_at_rest() {
    for block in blocks() {
        let point = at(&block, Matrix::zeros());
        assert!(stress(&point).norm() + point.energy.abs() < 1e-13, "{:?}", block.material.law);
    }
}

#[test]
fn the_energy_is_the_textbook_one_and_the_stress_its_derivative() {
    for (law, block) in LAWS.iter().map(|(name, keys)| (name, block(keys))).filter(|(_, block)| is_elastic(block)) {
        let energy = |h| textbook_energy(law, h).unwrap_or(at(&block, h).energy);
        for seed in 0..10 {
            let (h, change) = (random(seed, 0.6), random(100 + seed, 1.0));
            assert_relative_eq!(at(&block, h).energy, energy(h), max_relative = 1e-11);
            let difference = (energy(h + change * 1e-6) - energy(h - change * 1e-6)) / 2e-6;
            assert_relative_eq!(stress(&at(&block, h)).dot(&change), difference, epsilon = 1e-6);
        }
    }
}

#[test]
fn the_tangent_is_the_derivative_of_the_stress() {
    for block in blocks() {
        for seed in 0..10 {
            let (h, change) = (random(seed, 0.6), random(100 + seed, 1.0));
            let difference = (stress(&at(&block, h + change * 1e-6)) - stress(&at(&block, h - change * 1e-6))) / 2e-6;
            assert_relative_eq!(stress_change(&block, h, change), difference, epsilon = 1e-7 * difference.norm());
        }
    }
}

#[test]
fn a_rotation_turns_the_stress_and_leaves_the_energy() {
    let rotation = Rotation3::from_euler_angles(0.7, -2.0, 1.3).into_inner();
    for block in blocks().filter(|block| !block.material.law.is_small_strain()) {
        let h = random(3, 0.6);
        let (plain, turned) = (at(&block, h), at(&block, rotation * (Matrix::identity() + h) - Matrix::identity()));
        assert_relative_eq!(turned.energy, plain.energy, max_relative = 1e-11);
        assert_relative_eq!(stress(&turned), rotation * stress(&plain), epsilon = 1e-11);
    }
}

#[test]
fn small_strains_keep_their_digits_and_follow_the_moduli_at_rest() {
    // This strain stretches every fibre. A typed energy is not written in H, and keeps only half of the digits.
    let direction = Matrix::new(1.0, 0.5, 0.1, 0.3, 2.0, -0.2, 0.2, 0.1, -1.0);
    for block in blocks() {
        let size = if block.material.law.capabilities().keeps_small_strains { 1e-12 } else { 1e-5 };
        let linear = ElementBlock { material: block.material.linearised(Fibres::Taut), ..block.clone() };
        let (full, first_order) = (at(&block, direction * size), at(&linear, direction * size));
        assert_relative_eq!(stress(&full), stress(&first_order), epsilon = 30.0 * size * stress(&full).norm());
        assert_relative_eq!(full.energy, first_order.energy, epsilon = 0.0, max_relative = 30.0 * size);
    }
}

#[test]
fn planar_tensors_give_what_full_ones_do() {
    for block in blocks() {
        let h = random(5, 0.6);
        let planar = respond(&block, tensor::<2>(h), &[], Want::Energy).0;
        let full = at(&block, Matrix::from_fn(|i, j| tensor::<2>(h)[i][j]));
        assert_relative_eq!(Matrix::from_fn(|i, j| planar.stress[i][j]), stress(&full), epsilon = 1e-12);
        assert_relative_eq!(planar.energy, full.energy, max_relative = 1e-12);
    }
}

#[test]
fn the_wave_moduli_bound_the_acoustic_tensor() {
    for block in blocks() {
        for seed in 0..60 {
            let (h, normal) = (random(seed, 0.8) * (seed % 4) as f64 / 3.0, Vector3::from_vec(noise(3, 200 + seed)));
            let column = |i: usize| stress_change(&block, h, Vector3::ith(i, 1.0) * normal.transpose()) * normal;
            let acoustic = Matrix::from_columns(&[0, 1, 2].map(column));
            let fastest = ((acoustic + acoustic.transpose()) / 2.0).symmetric_eigenvalues().max();
            let moduli = respond(&block, tensor::<3>(h), &[], Want::WaveModuli).0.moduli;
            let waves = Tensor([normal.into(), [0.0; 3], [0.0; 3]]);
            let [bound, ..] = block.material.stiffening(tensor::<3>(h), moduli, waves, block.wave_moduli_at_rest());
            assert!(fastest <= bound * (1.0 + 1e-9), "{fastest} is above {bound} for {:?}", block.material.law);
        }
    }
}

#[test]
fn plane_stress_leaves_none_across_the_sheet() {
    for mut block in blocks().filter(is_elastic) {
        block.element.formulation = Formulation::PlaneStress;
        let in_plane = |seed| Matrix::from_fn(|i, j| if i < 2 && j < 2 { random(seed, 0.4)[(i, j)] } else { 0.0 });
        let (h, change) = (in_plane(8), in_plane(9));
        assert!(at(&block, h).stress[2][2].abs() < 1e-11);
        let difference = (stress(&at(&block, h + change * 1e-6)) - stress(&at(&block, h - change * 1e-6))) / 2e-6;
        assert_relative_eq!(stress_change(&block, h, change), difference, epsilon = 1e-6 * difference.norm());
    }
}

#[test]
fn a_sheet_that_has_lost_its_thickness_counts_as_inverted() {
    // With λ = 60 and μ = 40, the thickness of a sheet stretched by s both ways is √(1 − 6 (s² − 1)/7).
    let block = block(law("st-venant-kirchhoff"));
    for (stretch, expected) in [(1.4, 1.96 * (1.24f64 / 7.0).sqrt() - 1.0), (1.5, -1.0)] {
        let mut points = Points::<f64, 2>::at_rest(1, 0, 0.0);
        points.given[0].h = Tensor::diagonal(stretch - 1.0);
        let least = block.material.respond_in_plane_stress(&mut points, Want::Stress, &mut Vec::new());
        assert_relative_eq!(least, expected, epsilon = 1e-9);
    }
}

#[test]
fn plastic_flow_keeps_the_volume_and_stays_on_the_yield_surface() {
    let (block, mut state) = (block(law("saturation")), vec![0.0; 7]);
    for step in 1..=40 {
        let h = random(1, 0.02 * f64::from(step)) + random(2, 0.3 * f64::from(step).sin());
        let (before, response);
        (before, (response, state)) = (state[0], respond(&block, tensor::<3>(h), &state, Want::Stress));
        let [strain, metric @ ..]: [f64; 7] = state[..].try_into().unwrap();
        assert_relative_eq!(Tensor::<f64, 3>::from_voigt(metric).plus_identity().determinant(), 1.0, epsilon = 1e-13);
        let kirchhoff = response.stress * tensor(h).plus_identity().transpose();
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
            let block = block(&format!("model = 'neo-hookean'\n{first} = {a}\n{second} = {b}"));
            let moduli = block.material.at_rest(Fibres::Slack).isotropic_part();
            assert_relative_eq!([moduli.lambda, moduli.mu][..], [60.0, 40.0][..], max_relative = 1e-12);
        }
    }
}
