//! The automatic step against the eigenvalues of the dense tangent and mass, in random bodies and states.

use fastrand::Rng;
use nalgebra::{DMatrix, Matrix3, Rotation3, Vector3};

use super::*;
use crate::element::Shape;
use crate::linear::BlockMatrix;
use crate::material::Regime;
use crate::model::{Conditions, Entry, Extrusion, State};
use crate::testing::{field, is_elastic, laws, setup};

/// Beside [`laws`]: the ends of Poisson's ratio, strong stiffening, and materials that may turn inside out.
const MORE_LAWS: [&str; 11] = [
    "model = 'neo-hookean'\nyoung = 100\npoisson = 0.49",
    "model = 'neo-hookean'\nyoung = 100\npoisson = 0",
    "model = 'st-venant-kirchhoff'\nyoung = 100\npoisson = 0.49",
    "model = 'stable-neo-hookean'\nyoung = 100\npoisson = 0.49",
    "model = 'log-bulk'\na = 400\nb = 10",
    "model = 'mooney-rivlin'\nc10 = 15\nc01 = 5\nbulk = 5000",
    "model = 'yeoh'\nc10 = 20\nc20 = 20\nc30 = 40\nbulk = 200",
    "model = 'neo-hookean'\nmu = 4\nlambda = 6\nfibres = [{ model = 'quadratic', k = 500, direction = ['1 + y', 'x', 0.5] }]",
    "model = 'stable-neo-hookean'\nmu = 10\nlambda = 100\ninvertible = true",
    "model = 'st-venant-kirchhoff'\nmu = 40\nlambda = 60\ninvertible = true",
    "model = 'custom'\nenergy = '5*(I1 - 3) + 2*(I2 - 3) - 18*(J - 1) + 50*(J - 1)^2'\ninvertible = true",
];

fn between(random: &mut Rng, least: f64, most: f64) -> f64 {
    least + (most - least) * random.f64()
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// A block of a few long or flat elements, with some constraints, and a pressure of 1 on one side.
fn problem(random: &mut Rng, shape: Shape, section: &str, law: &str) -> String {
    let dimension = shape.dimension();
    let most_cells = [[5, 3], [2, 1]][dimension - 2][usize::from(shape.is_quadratic())];
    let cells = Vec::from_iter((0..dimension).map(|_| random.usize(1..=most_cells)));
    let size = Vec::from_iter(cells.iter().map(|&cells| cells as f64 * pick(random, &[1.0, 1.0, 1.1, 1.4, 4.0])));
    let origin = &[pick(random, &[0.0, 0.0, 0.3, 3.0]), 0.0, 0.0][..dimension];
    let mut text = format!("[mesh]\nelement = '{}'\ncells = {cells:?}\nsize = {size:?}\n", shape.name());
    text += &format!("origin = {origin:?}\n");
    if dimension == 2 {
        text += &format!("section = '{section}'\n");
    }
    text += &format!("[[material]]\n{law}\ndensity = {}\n", pick(random, &["2", "7.85e-9", "'1 + y'"]));
    let can_share = matches!(shape, Shape::Quad4 | Shape::Hex8) && section != "plane-stress";
    if can_share && !law.contains("invertible") && random.bool() {
        text += "formulation = 'mean-dilatation'\n";
    }
    let is_held = random.bool();
    if section == "axisymmetric" && origin[0] == 0.0 || is_held && random.bool() {
        text += "[[fix]]\non = 'xmin'\nux = 0\n";
    }
    if is_held {
        text += pick(random, &["[[fix]]\non = 'ymin'\nuy = 0\n", "[[fix]]\non = ['ymin', 'ymax']\nux = 0\nuy = 0\n"]);
    }
    text + "[[load]]\non = 'xmax'\npressure = 1\n[[stage]]\ntype = 'implicit'\ndt = 1\nsteps = 1\n"
}

/// Stretches of up to exp(±`strain`) along any axes, some roughness, and a turn if the body `can_turn`.
fn deformation(random: &mut Rng, model: &Model, strain: f64, can_turn: bool) -> Vec<f64> {
    let (is_solid, revolves) = (model.dimension() == 3, model.extrusion == Extrusion::Revolution);
    let mut logs = Vector3::from_fn(|_, _| between(random, -strain, strain));
    match random.usize(..4) {
        0 => logs.fill(logs.x),
        1 => {}
        _ if is_solid => logs = logs.add_scalar(-logs.mean()),
        _ => logs.y = logs.x * if revolves { -2.0 } else { -1.0 },
    }
    let mut stretches = logs.map(f64::exp);
    if model.blocks[0].material.is_invertible {
        stretches.y *= pick(random, &[1.0, 0.0, -0.3, -1.0]);
    }
    let mut turn = || {
        let axis = Vector3::from_fn(|i, _| if is_solid || i == 2 { between(random, -2.0, 2.0) } else { 0.0 });
        Rotation3::new(if revolves || random.bool() { Vector3::zeros() } else { axis }).into_inner()
    };
    // An oblique mirror image is a turn too.
    let [axes, turn] =
        [can_turn || stretches.y > 0.0, can_turn].map(|may| if may { turn() } else { Matrix3::identity() });
    let mut h = turn * axes * Matrix3::from_diagonal(&stretches) * axes.transpose() - Matrix3::identity();
    if revolves {
        h.m21 = pick(random, &[0.0, strain]);
    }
    // A ring may also close in on the axis.
    let inner = model.mesh.bounds()[0][0] * stretches.x * if revolves { pick(random, &[0.0, 0.0, 0.9]) } else { 0.0 };
    let mut displacement = field(model, |position| (h * Vector3::from(position) - Vector3::x() * inner).into());
    let roughness = strain * pick(random, &[0.0, 0.1, 0.5]);
    for (unknown, value) in displacement.iter_mut().enumerate() {
        let is_on_axis = revolves && unknown % 2 == 0 && model.mesh.coordinates[unknown / 2][0] == 0.0;
        *value += if is_on_axis { 0.0 } else { between(random, -0.5, 0.5) * roughness };
    }
    displacement
}

/// The largest eigenvalue of the symmetric part of `stiffness` against the mass, on the free unknowns.
fn highest(model: &Model, stiffness: &BlockMatrix, kind: Mass, constraints: &Constraints) -> f64 {
    let is_fixed = constraints.mask(model.unknowns());
    let free = Vec::from_iter((0..model.unknowns()).filter(|&unknown| !is_fixed[unknown]));
    let dense = |matrix: &BlockMatrix| {
        let mut dense = DMatrix::zeros(model.unknowns(), model.unknowns());
        matrix.to_csr(model.dimension()).iter().for_each(|(&value, place)| dense[place] = value);
        ((&dense + dense.transpose()) / 2.0).select_rows(&free).select_columns(&free)
    };
    let mut mass = model.empty_matrix(1);
    Cpu::new(model).mass(kind).add_to(1.0, &mut mass);
    let root = dense(&mass).cholesky().unwrap().unpack();
    let half = root.solve_lower_triangular(&dense(stiffness)).unwrap();
    root.solve_lower_triangular(&half.transpose()).unwrap().symmetric_eigenvalues().max()
}

/// The automatic step as a share of the limit, at a random state of a body; None if it has no such state.
fn share_of_limit(random: &mut Rng, text: &str, mass: Mass, strain: f64) -> Option<f64> {
    let mut setup = setup(text);
    let (dimension, bend) = (setup.model.dimension(), pick(random, &[0.0, 0.0, 0.15]));
    for [x, y, z] in &mut setup.model.mesh.coordinates {
        (*x, *y) = (*x * (1.0 + bend * (*y + *z).sin() / 2.0), *y + bend * (*x + *z).sin());
    }
    let (model, at_rest) = (&setup.model, vec![0.0; setup.model.unknowns()]);
    let state = State::at_rest(model);
    let entry = Entry::at_start(&state);
    let Conditions { constraints, loads, .. } = Conditions::of_stage(model, &setup.problem, 0, entry).unwrap();
    if constraints.eliminated().len() == model.unknowns() {
        return None;
    }

    let (cpu, displacement) =
        (Cpu::new(model), deformation(random, model, strain, constraints.eliminated().len() == 0));
    // A plastic body that has flowed to the state is at its stiffest, which is elastic.
    let (mut history, plain) = (vec![0.0; model.history_len()], Deformation::plain(&displacement));
    cpu.force(&plain, History::Commit(&mut history), Want::Stress, &mut at_rest.clone()).ok()?;

    let undamped = StableStep::measure(model, mass, 0.0, &constraints, Fibres::Taut).unwrap();
    let viscosity = pick(random, &[0.0, 0.0, 0.0, 0.2, 5.0]) * undamped.safe(Stiffening::default());
    let dt = StableStep { viscosity, ..undamped }.safe(cpu.stiffening(&displacement, &history, mass));

    // Central differences are stable while Δt² K/4 + Δt C/2 is below M.
    let mut matrix = model.empty_matrix(dimension);
    let at = Deformation { second_field: &at_rest, regime: Regime::Viscous { viscosity }, ..plain };
    cpu.add_tangent(&at, &history, 2.0 / dt, dt * dt / 4.0, &mut matrix);
    if random.bool() {
        // A pressure of the size that the body bears.
        let element = model.mesh.element(0);
        let points = model.stressed_points(element, &model.gather(&displacement, element), &|index| history[index]);
        let points =
            points.each().map(|(point, response)| model.blocks[0].material.stress_and_strain(point.h, response.stress));
        // A sheet's acts on its first thickness.
        let thickness = |strain: [f64; 6]| {
            if text.contains("plane-stress") { (1.0 + 2.0 * strain[2]).max(0.0).sqrt() } else { 1.0 }
        };
        let pressure =
            points.map(|[stress, strain]| -stress[0] * thickness(strain)).min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let bears = !model.blocks[0].material.is_invertible && !model.blocks[0].material.law.is_small_strain();
        if bears {
            loads.at(model, 0.0).unwrap().add_tangent(&displacement, pressure * dt * dt / 4.0, &mut matrix);
        }
    }
    Some(highest(model, &matrix, mass, &constraints).max(0.0).sqrt())
}

/// Each element, section, law and mass, with its problem and its share of the limit.
fn shares(seed: u64, strains: &[f64]) -> Vec<(f64, String)> {
    let mut shares = Vec::new();
    for shape in Shape::SOLIDS {
        let sections =
            if shape.dimension() == 2 { &["plane-strain", "plane-stress", "axisymmetric"][..] } else { &[""] };
        for (section, law) in
            sections.iter().flat_map(|&section| laws().chain(MORE_LAWS).map(move |law| (section, law)))
        {
            if section == "plane-stress" && (!is_elastic(law) || law.contains("invertible")) {
                continue;
            }
            // Each law has its own stream, so that a new one leaves the others' states as they were.
            let stream = crc32fast::hash(format!("{shape:?} {section} {law}").as_bytes());
            let mut random = Rng::with_seed(seed << 32 | u64::from(stream));
            for mass in [Mass::Lumped, Mass::Consistent] {
                let (text, strain) = (problem(&mut random, shape, section, law), pick(&mut random, strains));
                let share = share_of_limit(&mut random, &text, mass, strain);
                shares.extend(share.map(|share| (share, format!("{mass:?} mass at a strain of {strain} in\n{text}"))));
            }
        }
    }
    shares
}

#[test]
fn the_step_is_below_the_limit_in_any_state() {
    let shares = Vec::from_iter((0..3).flat_map(|seed| shares(seed, &[0.01, 0.1, 0.3, 0.7])));
    assert!(shares.len() > 2500);
    for (share, what) in shares {
        assert!(share < 0.95, "{share} with {what}");
    }
}

#[test]
fn at_small_strain_it_is_mostly_near_the_limit() {
    let mut shares = Vec::from_iter(shares(3, &[0.01]).into_iter().map(|(share, _)| share));
    shares.sort_by(f64::total_cmp);
    assert!(shares[shares.len() / 2] > 0.87, "{}", shares[shares.len() / 2]);
}

#[test]
fn the_limit_of_a_batch_is_exceeded_where_the_safe_step_is_too_short() {
    let mut random = Rng::with_seed(1);
    for _ in 0..200 {
        let [at_rest, rise, viscous_rise] = [(); 3].map(|()| between(&mut random, 0.1, 9.0));
        let step = StableStep { at_rest, excess: 1.3, viscosity: pick(&mut random, &[0.0, 0.05, 4.0]) };
        let stiffening = Stiffening { largest: 0.0, rise, viscous_rise };
        let exceeds = |share: f64| step.stiffening_limit(share * step.safe(stiffening)).is_exceeded_by(stiffening);
        assert!(exceeds(1.0 + 1e-9) && !exceeds(1.0 - 1e-9));
    }
}
