//! Static stages follow the path that the body would take, whatever steps they are given.

use std::f64::consts::PI;

use approx::assert_relative_eq;

use crate::harness::*;

const STEEL_CUBE: &str = "
mesh = { size = [1, 1, 1], cells = [1, 1, 1] }
material = [{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, density = 8e-9, yield_stress = 250, hardening = 1000, formulation = 'mean-dilatation' }]
probe = [{ name = 'p', at = [1, 1, 1], fields = ['sxx', 'sxy', 'plastic_strain'] }]
";
const ROLLERS: &str = "{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'zmin', uz = 0 }";

#[test]
fn a_cube_squeezed_in_one_step_has_the_logarithmic_strain() {
    let exact = (2f64.ln() - 250.0 / 2e5) / (1.0 + 1000.0 / 2e5);
    for stage in ["type = 'static'", "type = 'implicit', duration = 1, steps = 1"] {
        let problem =
            format!("{STEEL_CUBE}fix = [{ROLLERS}, {{ on = 'xmax', ux = '-0.5*t' }}]\nstage = [{{ {stage} }}]");
        for backend in backends() {
            let results = solve(&problem, backend, &[]);
            assert_relative_eq!(results.last("p.plastic_strain"), exact, max_relative = 0.012);
            assert_eq!((results.column("t"), results.warnings()), (vec![0.0, 1.0], String::new()));
        }
    }
}

#[test]
fn flow_that_turns_within_one_step_follows_prandtl_and_reuss() {
    // After yielding in pure shear along the axes, the cube is sheared across them by 2.5 yield strains.
    let (yield_shear, mu) = (250.0 / 3f64.sqrt(), 2e5 / 2.6);
    let stage = |shear: f64| {
        format!(
            "{{ type = 'static', fix = [{{ on = 'all', ux = '0.004*x + {shear}*y', uy = '{shear}*x - 0.004*y', uz = 0 }}] }}"
        )
    };
    let problem = format!("{STEEL_CUBE}stage = [{}, {}]", stage(0.0), stage(1.25 * yield_shear / mu));
    let results = solve(&problem, CPU, &["material.1.hardening=0"]);
    assert_relative_eq!(results.last("p.sxx") / yield_shear, 2.5f64.cosh().recip(), epsilon = 0.03);
    assert_relative_eq!(results.last("p.sxy") / yield_shear, 2.5f64.tanh(), epsilon = 0.03);
}

#[test]
fn a_bar_necks_in_one_step_as_it_does_in_many() {
    let problem = "
        mesh = { corners = [[0, 0], [6.2976, 0], [6.413, 26.667], [0, 26.667]], cells = [3, 12], element = 'quad8', section = 'axisymmetric' }
        material = [{ model = 'j2-plasticity', young = 206900, poisson = 0.29, yield_stress = 450, hardening = 129.24, saturation_stress = 715, saturation_rate = 16.93 }]
        fix = [{ on = 'ymin', uy = 0 }, { on = 'ymax', uy = 7 }]
        probe = [{ name = 'neck', at = [6.2976, 0], fields = ['ux'] }]
        stage = [{ type = 'static', frames = 0 }]";
    let [one, many] = ["stage.1.steps=1", "stage.1.steps=400"].map(|steps| solve(problem, CPU, &[steps]));
    // An even stretch would thin it by 0.7.
    assert!(many.last("neck.ux") < -2.5 && one.warnings().is_empty());
    assert_relative_eq!(one.last("neck.ux"), many.last("neck.ux"), max_relative = 0.02);
}

#[test]
fn a_plastic_cantilever_is_solved_in_few_iterations_at_any_tolerance() {
    let problem = "
        mesh = { size = [100, 5], cells = [20, 3], element = 'quad8', section = 'plane-strain' }
        material = [{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, yield_stress = 250, hardening = 1000 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        load = [{ on = 'xmax', traction = [0, -6] }]
        probe = [{ name = 'tip', at = [100, 2.5], fields = ['uy'] }]
        stage = [{ type = 'static', steps = 10, frames = 0 }]";
    for tolerance in [1e-8, 1e-4, 1e-3, 1e-2] {
        let results = solve(problem, CPU, &[&format!("stage.1.tolerance={tolerance}")]);
        // CalculiX 2.20 on this mesh.
        assert_relative_eq!(results.last("tip.uy"), -51.827, max_relative = f64::max(tolerance, 1e-3));
        assert!(results.count(0, "newton_iterations") <= 200 && results.warnings().is_empty(), "{tolerance}");
    }
}

#[test]
fn a_slender_strip_bends_as_a_beam_in_either_precision() {
    let problem = "
        mesh = { size = [400, 1], cells = [40, 2], element = 'quad8', section = 'plane-strain' }
        material = [{ model = 'neo-hookean', young = 2e5, poisson = 0 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        load = [{ on = 'xmax', traction = [0, 0.003125] }]
        probe = [{ name = 'tip', on = 'xmax', fields = ['uy'] }]
        stage = [{ type = 'static', steps = 5, frames = 0 }]";
    for backend in backends() {
        let results = solve(problem, backend, &[]);
        assert_relative_eq!(results.last("tip.uy"), 4.0, epsilon = 0.01);
        assert_eq!(results.count(0, "cutbacks"), 0);
    }
}

/// A quarter of a sphere's wall from radius 10 to 11, under this inner pressure.
fn balloon(law: &str, pressure: f64) -> String {
    let node = |k: usize| {
        let (radius, (sin, cos)) = (10.0 + 0.5 * (k % 3) as f64, ((k / 3) as f64 * PI / 16.0).sin_cos());
        [radius * cos, radius * sin]
    };
    let nodes = Vec::from_iter((0..27).map(node));
    let elements = Vec::from_iter((1..25).filter(|k| k % 3 != 0).map(|k| [k, k + 1, k + 4, k + 3]));
    format!(
        "mesh = {{ nodes = {nodes:?}, elements = {elements:?}, section = 'axisymmetric' }}
        material = [{{ model = 'mooney-rivlin', {law}, bulk = 1e5, formulation = 'mean-dilatation' }}]
        fix = [{{ on = {{ where = 'y < 1e-6' }}, uy = 0 }}]
        load = [{{ on = {{ where = 'x^2 + y^2 < 101' }}, pressure = {pressure} }}]
        probe = [{{ name = 'bore', at = [10, 0], fields = ['ux'] }}]
        stage = [{{ type = 'static', frames = 0 }}]"
    )
}

#[test]
fn a_balloon_beyond_its_greatest_pressure_does_not_turn_inside_out() {
    // By Green and Zerna's solution it bears at most 0.118.
    for (backend, pressure) in backends().into_iter().zip([0.13, 0.2, 0.5, 2.0]) {
        let results = Folder::with(&balloon("c10 = 0.5", pressure)).attempt(backend, &[]);
        assert!(results.stderr.contains("the most that the body can bear"), "{}", results.stderr);
        assert_relative_eq!(
            results.summary["stages"][0]["duration"].as_f64().unwrap() * pressure,
            0.118,
            epsilon = 0.002
        );
    }
}

#[test]
fn a_balloon_that_stiffens_again_snaps_through_to_its_outer_equilibrium() {
    // The incompressible sphere: p = ∫ W′(λ)/(λ³ − 1) dλ between the stretches of its two faces.
    let pressure = |inner: f64| {
        let primitive = |x: f64| -2.0 * (1.0 / x + 0.25 / x.powi(4)) + 0.2 * (x - 0.5 / (x * x));
        primitive(inner) - primitive((1.0 + (inner.powi(3) - 1.0) / 1.331).cbrt())
    };
    let results = solve(&balloon("c10 = 0.5, c01 = 0.05", 0.16), CPU, &["stage.1.steps=10"]);
    let stretch = 1.0 + results.last("bore.ux") / 10.0;
    assert!(stretch > 5.0 && results.warnings().contains("snaps through"), "{}", results.stderr);
    assert_relative_eq!(pressure(stretch), 0.16, max_relative = 0.03);
    assert!(results.last("energy.dissipated") > 0.0 && results.imbalance() < 1e-9);
}

const COLUMN: &str = "
mesh = { size = [100, 1], cells = [40, 2], element = 'quad9', section = 'plane-strain' }
material = [{ model = 'neo-hookean', young = 2e5, poisson = 0 }]
fix = [{ on = 'xmin', ux = 0, uy = 0 }]
probe = [{ name = 'tip', at = [100, 0.5], fields = ['uy'] }]
stage = [{ type = 'static', frames = 0 }]
";

#[test]
fn a_nudged_column_buckles_as_the_elastica_does() {
    // At 1.518 times Euler's load the tip turns by 100 degrees, and deflects by 0.792 of the length.
    for nudge in ["on = 'ymin', pressure = 8e-5", "on = 'xmax', traction = [0, 0.002]"] {
        for steps in ["stage.1.steps=1", "stage.1.steps=10"] {
            let problem = format!("{COLUMN}load = [{{ on = 'xmax', traction = [-6.2425, 0] }}, {{ {nudge} }}]");
            let results = solve(&problem, CPU, &[steps]);
            assert_relative_eq!(results.last("tip.uy"), 79.2, epsilon = 0.2);
            assert_eq!(results.warnings(), "");
        }
    }
}

#[test]
fn a_straight_column_is_called_unstable_whatever_its_load_law_or_solver() {
    let squeeze = |share: f64| format!("{{ on = 'xmax', traction = [{}, 0] }}", -4.1123 * share);
    let plastic = "material=[{ model = 'j2-plasticity', young = 2e5, poisson = 0, yield_stress = 250 }]";
    let variants = [
        ("", "title='elastic'"),
        ("", plastic),
        (", { on = ['ymin', 'ymax'], pressure = 1e-3 }", "title='follower'"),
        ("", "stage.1.linear_solver=iterative"),
    ];
    for (more, change) in variants {
        for share in [0.9, 1.1] {
            let results = solve(&format!("{COLUMN}load = [{}{more}]", squeeze(share)), CPU, &[change]);
            assert_eq!(results.warnings().contains("unstable"), share > 1.0, "{change} at {share}");
        }
    }
}

#[test]
fn a_column_under_a_following_thrust_is_not_taken_for_buckled() {
    // Beck's column has no neighbouring equilibrium at any load, and flutters only at 8 times Euler's.
    let results = solve(&format!("{COLUMN}load = [{{ on = 'xmax', pressure = 16 }}]"), CPU, &[]);
    assert_eq!(results.warnings(), "");
}

#[test]
fn a_taut_diaphragm_is_unloaded_without_a_snap() {
    let problem = "
        mesh = { size = [50, 0.1], cells = [20, 1], element = 'quad8', section = 'axisymmetric' }
        material = [{ model = 'st-venant-kirchhoff', young = 2e5, poisson = 0.3 }]
        fix = [{ on = 'xmax', ux = 0, uy = 0 }]
        probe = [{ name = 'centre', at = [0, 0], fields = ['uy'] }]
        stage = [{ type = 'static', load = [{ on = 'ymin', pressure = 0.2 }] }, { type = 'static' }]";
    let results = solve(problem, CPU, &[]);
    // Hencky's membrane.
    assert_relative_eq!(
        results.column("centre.uy")[1],
        0.653 * 50.0 * (0.2 * 50.0 / 2e4f64).cbrt(),
        max_relative = 0.02
    );
    assert!(results.last("centre.uy").abs() < 1e-3 && results.warnings().is_empty(), "{}", results.stderr);
}
