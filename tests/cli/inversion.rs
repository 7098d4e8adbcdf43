//! Materials that are `invertible`, against exact solutions.

use approx::assert_relative_eq;

use crate::harness::*;

/// One element that can only change its height s. Its stress is then (λ + 2μ)(s − 1), on either side of s = 0.
const SQUARE: &str = "
mesh = { size = [1, 1], cells = [1, 1], section = 'plane-strain' }
material = [{ model = 'stable-neo-hookean', mu = 1, lambda = 10, density = 6, invertible = true }]
fix = [{ on = 'all', ux = 0 }, { on = 'ymin', uy = 0 }]
probe = [{ name = 'top', on = 'ymax', fields = ['uy', 'ry', 'syy', 'mises'] }]
stage = [{ type = 'static', steps = 6, fix = [{ on = 'ymax', uy = -1.5 }] }]
";

const TYPED: &str =
    "material.1={ model = 'custom', energy = '(I1 - 3)/2 - (J - 1) + 5.5*(J - 1)^2', invertible = true }";

/// The time in the run's only warning.
fn time_of_inversion(results: &Results) -> f64 {
    let [warning] = &results.summary["warnings"].as_array().unwrap()[..] else { panic!("{}", results.stderr) };
    let (before, after) = warning.as_str().unwrap().split_once("inside out, at t = ").unwrap();
    assert!(before.starts_with("element ") && before.contains(", at ("), "{warning}");
    after.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_static_stage_presses_an_element_flat_and_on_to_its_mirror_image() {
    let [linear, cubic]: [fn(f64) -> f64; 2] = [|s| 12.0 * (s - 1.0), |s| 6.0 * s * (s * s - 1.0)];
    let laws = [("title='a'", linear), (TYPED, linear), ("material.1.model='st-venant-kirchhoff'", cubic)];
    for (backend, (law, stress)) in backends().into_iter().flat_map(|backend| laws.map(|law| (backend, law))) {
        let results = solve(SQUARE, backend, &[law]);
        for (uy, ry) in results.column("top.uy").into_iter().zip(results.column("top.ry")) {
            assert_relative_eq!(ry, stress(1.0 + uy), epsilon = 1e-9);
        }
        assert_relative_eq!(results.last("top.syy"), stress(-0.5), epsilon = 1e-9);
        assert!(results.column("top.mises").iter().all(|mises| mises.is_finite()));
        assert!((0.66..0.84).contains(&time_of_inversion(&results)));
        assert!(results.stderr.contains("element 1, at (0.5, 0.5),"), "{}", results.stderr);
    }
}

#[test]
fn every_scheme_swings_through_inversion_and_tells_when() {
    // The top has a mass of 3 if it is lumped, and else of 2.
    let (lumped, consistent) = (2.0, 6f64.sqrt());
    let stages = [
        ("type = 'explicit'", lumped),
        ("type = 'explicit', mass = 'consistent'", consistent),
        ("type = 'implicit', scheme = 'newmark'", consistent),
        ("type = 'implicit', scheme = 'energy-momentum'", consistent),
    ];
    for (backend, (keys, omega)) in backends().into_iter().flat_map(|backend| stages.map(|stage| (backend, stage))) {
        let stage = format!("stage.1={{ {keys}, dt = 0.01, steps = 400, record_every = 70, frames = 0 }}");
        let results = solve(SQUARE, backend, &["initial=[{ displacement = [0, '1.5*y'] }]", &stage]);
        assert_relative_eq!(results.last("top.uy"), 1.5 * f64::cos(4.0 * omega), epsilon = 1e-3);
        let flat = f64::acos(-1.0 / 1.5) / omega;
        assert_relative_eq!(time_of_inversion(&results), (100.0 * flat).ceil() / 100.0, epsilon = 1e-9);
    }
}

#[test]
fn the_fine_fibre_block_passes_through_its_first_rebound() {
    let block = |timing: &str, backend: Backend, wavering: f64| {
        let stage = format!("stage.release={{ type = 'explicit', {timing}, duration = 0.3, frames = 2 }}");
        let top = "probe=[{ name = 'top', on = { where = 'y == 1' }, fields = ['uy'] }]";
        let results = Folder::with_example("fibre-axial").solve(backend, &["mesh.refine=5", &stage, top]);
        let energy = results.column("energy.total");
        assert!(spread(&energy[11..]) < wavering * energy[11], "{backend:?}, {timing}: {}", spread(&energy[11..]));
        results
    };
    let fine = block("dt = 5e-5, record_every = 20", CPU, 0.002);
    // From an independent implementation.
    assert_relative_eq!(fine.column("top.uy")[11 + 400 / 20], -0.100228, epsilon = 1e-4);
    for backend in backends().into_iter().filter(|backend| *backend == CPU || backend.1 == "f32") {
        let automatic = block("record_every = 20", backend, 0.02);
        assert_relative_eq!(time_of_inversion(&automatic), time_of_inversion(&fine), epsilon = 3e-4);
    }
}

#[test]
fn the_error_names_the_key_only_where_it_would_be_taken() {
    let dynamic = "stage.1={ type = 'explicit', dt = 0.01, steps = 99, fix = [{ on = 'ymax', uy = '-2*t' }] }";
    for (stage, backend) in backends().into_iter().map(|backend| (dynamic, backend)).chain([("title='a'", CPU)]) {
        for (model, is_named) in [("stable-neo-hookean", true), ("neo-hookean", false)] {
            let changes = [stage, "material.1.invertible=false", &format!("material.1.model='{model}'")];
            let results = Folder::with(SQUARE).attempt(backend, &changes);
            assert_eq!(results.summary["status"], "failed");
            assert_eq!(results.stderr.contains("`invertible"), is_named, "{}", results.stderr);
        }
    }
}

#[test]
fn what_cannot_bear_inversion_refuses_the_key() {
    let typed = |energy: &str| format!("material.1={{ model = 'custom', energy = '{energy}', invertible = true }}");
    for (change, reason) in [
        ("material.1.model='neo-hookean'", "not finite"),
        ("material.1.model='linear-elastic'", "small-strain"),
        ("material.1.formulation='mean-dilatation'", "divides"),
        ("mesh.section='plane-stress'", "thickness"),
        (&typed("I1 - 2*ln(J) + (J - 1)^2"), "not finite"),
        (&typed("I1 + 2/J + (J - 1)^2"), "not finite"),
        (&typed("I1bar + (J - 1)^2"), "not finite"),
    ] {
        let message = Folder::with(SQUARE).refusal(2, &["run", "problem.toml", "--set", change]);
        assert!(message.contains("cannot be `invertible`") && message.contains(reason), "{message}");
    }
}
