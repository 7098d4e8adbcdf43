//! Static and modal stages.

use std::f64::consts::PI;

use approx::assert_relative_eq;

use crate::harness::*;

/// A unit cube on three rollers, with a probe at its far corner. A material and stages follow.
const CUBE: &str = "
fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'zmin', uz = 0 }]
probe = [{ name = 'corner', at = [1, 1, 1], fields = ['ux', 'uy', 'sxx', 'syy', 'mises', 'plastic_strain'] }]
mesh = { size = [1, 1, 1], cells = [2, 2, 2] }
";

const CANTILEVER: &str = "
mesh = { size = [5, 1], cells = [10, 2], section = 'plane-strain' }
fix = [{ on = 'xmin', ux = 0, uy = 0 }]
probe = [{ name = 'tip', at = [5, 1], fields = ['uy', 'plastic_strain'] }]
";

#[test]
fn every_shape_converges_in_space_at_its_rate() {
    // The exact solution is ux = sin πx sin πy, with λ = μ = 1. The energy's error is the square of the solution's.
    let exact = PI * PI / 2.0;
    let shapes = [
        ("tri3", 2, 1),
        ("quad4", 2, 1),
        ("tri6", 2, 2),
        ("quad8", 2, 2),
        ("quad9", 2, 2),
        ("tet4", 3, 1),
        ("wedge6", 3, 1),
        ("hex8", 3, 1),
        ("tet10", 3, 2),
        ("hex20", 3, 2),
        ("hex27", 3, 2),
    ];
    for (shape, dimension, degree) in shapes {
        let (size, ends, z, uz) = match dimension {
            2 => ("size = [1, 1], cells = [6, 6], section = 'plane-strain'", "", "", ""),
            _ => ("size = [1, 1, 1], cells = [6, 6, 2]", ", { on = ['zmin', 'zmax'], uz = 0 }", ", 0", ", uz = 0"),
        };
        let problem = format!(
            "mesh = {{ {size}, element = '{shape}' }}
            material = [{{ model = 'linear-elastic', mu = 1, lambda = 1 }}]
            fix = [{{ on = ['xmin', 'xmax', 'ymin', 'ymax'], ux = 0, uy = 0{uz} }}{ends}]
            load = [{{ body_force = ['4*pi^2*sin(pi*x)*sin(pi*y)', '-2*pi^2*cos(pi*x)*cos(pi*y)'{z}] }}]
            stage = [{{ type = 'static', tolerance = 1e-12, frames = 0 }}]"
        );
        let [coarse, fine] = ["mesh.refine=0", "mesh.refine=1"]
            .map(|refine| solve(&problem, CPU, &[refine]).last("energy.internal") - exact);
        assert!(order(coarse, fine) > 2.0 * f64::from(degree) - 0.25, "{shape}: errors of {coarse} and {fine}");
    }
}

#[test]
fn newton_converges_quadratically_in_the_elastic_and_the_plastic_range() {
    let plastic = "[[material]]\nmodel = 'j2-plasticity'\nyoung = 100\npoisson = 0.3\nyield_stress = 0.5\nhardening = 10\nformulation = 'mean-dilatation'\n";
    for (material, load) in [(RUBBER, "on = 'ymax', pressure = 0.1"), (plastic, "on = 'xmax', traction = [0.6, 0.003]")]
    {
        let problem = format!(
            "{CANTILEVER}load = [{{ {load} }}]\nstage = [{{ type = 'static', linear_solver = 'direct' }}]\n{material}"
        );
        let runs = ["1e-3", "1e-6", "1e-12"]
            .map(|tolerance| solve(&problem, CPU, &[&format!("stage.1.tolerance={tolerance}")]));
        let iterations = runs.each_ref().map(|run| run.count(0, "newton_iterations"));
        // Each iteration doubles the digits, give or take the constant.
        assert!(
            iterations[0] >= 2 && iterations[2] <= iterations[1] + 1 && iterations[2] <= iterations[0] + 3,
            "{iterations:?}"
        );
        assert_eq!((runs[2].count(0, "cutbacks"), runs[2].last("tip.plastic_strain") > 0.0), (0, material == plastic));
    }
}

#[test]
fn incompressible_rubbers_follow_their_uniaxial_closed_forms() {
    let stretch: f64 = 1.8;
    let (x, factor) = (stretch * stretch + 2.0 / stretch - 3.0, 2.0 * (stretch * stretch - 1.0 / stretch));
    let fibre =
        2.0 * stretch * stretch * 0.3 * (stretch * stretch - 1.0) * (0.1 * (stretch * stretch - 1.0).powi(2)).exp();
    let laws = [
        ("model = 'neo-hookean', mu = 2, lambda = 1e7", factor),
        ("model = 'stable-neo-hookean', mu = 2, lambda = 1e7", factor),
        ("model = 'mooney-rivlin', c10 = 1, c01 = 0.5, bulk = 1e7", factor * (1.0 + 0.5 / stretch)),
        (
            "model = 'yeoh', c10 = 1, c20 = -0.1, c30 = 0.02, bulk = 1e7, volumetric = 'log'",
            factor * (1.0 - 0.2 * x + 0.06 * x * x),
        ),
        ("model = 'custom', energy = '-5*ln(1 - (I1bar - 3)/5) + 5e6*(J - 1)^2'", factor / (1.0 - x / 5.0)),
        (
            "model = 'mooney-rivlin', c10 = 1, bulk = 1e7, fibres = [{ model = 'holzapfel', k1 = 0.3, k2 = 0.1, direction = [1, 0, 0] }]",
            factor + fibre,
        ),
    ];
    for (law, exact) in laws {
        let problem = format!(
            "{CUBE}material = [{{ {law}, formulation = 'mean-dilatation' }}]\nstage = [{{ type = 'static', steps = 8, fix = [{{ on = 'xmax', ux = 0.8 }}] }}]"
        );
        for backend in backends() {
            let results = solve(&problem, backend, &[]);
            assert_relative_eq!(results.last("corner.sxx"), exact, max_relative = 1e-5);
            assert_relative_eq!(results.last("corner.uy"), stretch.powf(-0.5) - 1.0, max_relative = 1e-5);
        }
    }
}

#[test]
fn plasticity_follows_the_closed_form_through_loading_unloading_and_reversal() {
    let stage =
        |ux: f64| format!("{{ type = 'static', steps = 50, frames = 0, fix = [{{ on = 'xmax', ux = {ux} }}] }}");
    let material =
        "material = [{ model = 'j2-plasticity', young = 1e6, poisson = 0.3, yield_stress = 100, hardening = 2000 }]";
    let problem = format!("{CUBE}{material}\nstage = [{}, {}, {}]", stage(0.05), stage(0.0499), stage(0.0));
    for backend in backends() {
        let results = solve(&problem, backend, &[]);
        let [stretches, stresses, strains] =
            ["ux", "sxx", "plastic_strain"].map(|field| results.column(&format!("corner.{field}")));
        // The return map in one dimension, on the logarithmic strain.
        let (mut stress, mut plastic, mut last) = (0.0, 0.0, 0.0);
        for row in 0..stretches.len() {
            stress += 1e6 * (stretches[row].ln_1p() - std::mem::replace(&mut last, stretches[row].ln_1p()));
            let flow = (f64::abs(stress) - 100.0 - 2000.0 * plastic).max(0.0) / 1.002e6;
            (stress, plastic) = (stress - 1e6 * flow * stress.signum(), plastic + flow);
            assert_relative_eq!(stresses[row], stress, epsilon = 0.3);
            assert_relative_eq!(strains[row], plastic, epsilon = 1e-4);
        }
        assert_relative_eq!(
            results.last("energy.dissipated"),
            (100.0 + 1000.0 * plastic) * plastic,
            max_relative = 2e-3
        );
    }
}

#[test]
fn a_nearly_incompressible_thick_tube_matches_lame_unless_it_locks() {
    let problem = "
        mesh = { origin = [1, 0], size = [1, 0.1], cells = [32, 2], section = 'axisymmetric' }
        material = [{ model = 'linear-elastic', young = 1000, poisson = 0.4999, formulation = 'mean-dilatation' }]
        fix = [{ on = ['ymin', 'ymax'], uy = 0 }]
        load = [{ on = 'xmin', pressure = 0.001 }]
        stage = [{ type = 'static' }]
        probe = [{ name = 'bore', at = [1, 0], fields = ['ux'] }, { name = 'middle', at = [1.5, 0], fields = ['szz'] }]";
    let (bore, hoop) = (1e-6 * 1.4999 / 3.0 * (0.0002 + 4.0), 0.001 / 3.0 * (1.0 + 4.0 / 2.25));
    for backend in backends() {
        for model in ["material.1.model=linear-elastic", "material.1.model=neo-hookean"] {
            let results = solve(problem, backend, &[model]);
            assert_relative_eq!(results.last("bore.ux"), bore, max_relative = 5e-4);
            assert_relative_eq!(results.last("middle.szz"), hoop, max_relative = 1e-3);
        }
    }
    let locked = solve(problem, CPU, &["material.1.formulation=displacement"]);
    assert!(locked.stderr.contains("will lock") && locked.last("bore.ux") < 0.8 * bore);
}

#[test]
fn pressure_follows_the_face_and_a_traction_does_not() {
    let problem = format!("{CUBE}stage = [{{ type = 'static', steps = 2 }}]\n{RUBBER}");
    for backend in backends() {
        let follower = solve(&problem, backend, &["load=[{ on = 'xmax', pressure = 30 }]"]);
        assert_relative_eq!(follower.last("corner.sxx"), -30.0, max_relative = 1e-7);
        let dead = solve(&problem, backend, &["load=[{ on = 'xmax', traction = [-30, 0, 0] }]"]);
        assert_relative_eq!(
            dead.last("corner.sxx") * (1.0 + dead.last("corner.uy")).powi(2),
            -30.0,
            max_relative = 1e-7
        );
    }
}

#[test]
fn static_values_ramp_from_what_they_were_and_a_grip_left_out_fades() {
    let stage = |rest: &str| format!("{{ type = 'static', steps = 2, {rest} }}");
    let pull = |traction: u32| stage(&format!("load = [{{ on = 'xmax', traction = [{traction}, 0, 0] }}]"));
    let stages = [pull(4), pull(8), stage("fix = [{ on = 'xmax', ux = 0.02 }]"), stage("frames = 0")].join(", ");
    let results = solve(
        &format!("{CUBE}material = [{{ model = 'linear-elastic', young = 100, poisson = 0.3 }}]\nstage = [{stages}]"),
        CPU,
        &[],
    );
    assert_relative_eq!(
        results.column("corner.ux")[..],
        [0.0, 0.02, 0.04, 0.04, 0.06, 0.08, 0.08, 0.05, 0.02, 0.02, 0.01, 0.0][..],
        epsilon = 1e-12
    );
}

#[test]
fn one_huge_step_is_cut_back_and_ends_where_many_small_ones_do() {
    let problem = format!(
        "{CANTILEVER}load = [{{ on = 'xmax', traction = [0, -12] }}]\nstage = [{{ type = 'static', max_iterations = 6 }}]\n{RUBBER}"
    );
    let (huge, small) = (solve(&problem, CPU, &[]), solve(&problem, CPU, &["stage.1.steps=40"]));
    assert!(huge.count(0, "cutbacks") > 0 && huge.column("t") == [0.0, 1.0]);
    assert_relative_eq!(huge.last("tip.uy"), small.last("tip.uy"), max_relative = 1e-7);
}

#[test]
fn the_two_masses_bracket_a_free_bars_frequencies_as_theory_says() {
    let problem = "
        mesh = { size = [1, 0.1], cells = [20, 1], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0, density = 1 }]
        fix = [{ on = 'all', uy = 0 }]
        stage = [{ type = 'modal', modes = 3 }]";
    for backend in backends() {
        let [lumped, consistent] = ["stage.1.mass=lumped", "stage.1.mass=consistent"]
            .map(|mass| solve(problem, backend, &[mass]).frequencies());
        for (mode, turn) in [0.0, PI / 20.0, PI / 10.0].into_iter().enumerate() {
            assert_relative_eq!(lumped[mode], 20.0 / PI * (turn / 2.0).sin(), epsilon = 1e-7);
            assert_relative_eq!(
                consistent[mode],
                10.0 / PI * (6.0 * (1.0 - turn.cos()) / (2.0 + turn.cos())).sqrt(),
                epsilon = 1e-7
            );
        }
    }
}

#[test]
fn a_free_cube_has_six_rigid_modes_and_then_a_repeated_one() {
    let frequencies = solve(
        &format!(
            "mesh = {{ size = [1, 1, 1], cells = [3, 3, 3] }}\nstage = [{{ type = 'modal', modes = 8 }}]\n{RUBBER}"
        ),
        CPU,
        &[],
    )
    .frequencies();
    assert!(
        frequencies[..6].iter().all(|frequency| (0.0..1e-5).contains(frequency)) && frequencies[6] > 1.0,
        "{frequencies:?}"
    );
    assert_relative_eq!(frequencies[6], frequencies[7], max_relative = 1e-8);
}

#[test]
fn a_support_ramps_from_the_initial_displacement() {
    let problem = format!(
        "{CUBE}initial = [{{ displacement = ['x', 0, 0] }}]
        stage = [{{ type = 'static', steps = 2, fix = [{{ on = 'xmax', ux = 0.5 }}] }}]\n{RUBBER}"
    );
    assert_eq!(solve(&problem, CPU, &[]).column("corner.ux"), [1.0, 0.75, 0.5]);
}

#[test]
fn a_bar_necks_in_a_few_iterations_to_a_step() {
    let problem = "
        mesh = { corners = [[0, 0], [6.2976, 0], [6.413, 26.667], [0, 26.667]], cells = [5, 20], section = 'axisymmetric' }
        fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'ymax', uy = 7 }]
        probe = [{ name = 'neck', at = [6.2976, 0], fields = ['ux'] }]
        stage = [{ type = 'static', steps = 70, frames = 0 }]
        [[material]]
        model = 'j2-plasticity'
        formulation = 'mean-dilatation'
        young = 206900
        poisson = 0.29
        yield_stress = 450
        hardening = 129.24
        saturation_stress = 715
        saturation_rate = 16.93";
    let results = solve(problem, CPU, &[]);
    // An even stretch would thin it by 0.7.
    assert!(results.last("neck.ux") < -3.0 && results.count(0, "newton_iterations") < 10 * 70);
}

#[test]
fn a_load_that_turns_or_holds_near_its_maximum_stops_the_flow() {
    let material = "material = [{ model = 'j2-plasticity', young = 200e3, poisson = 0.3, yield_stress = 250, hardening = 500, density = 7.8e-9 }]";
    for (kind, last) in [("static", 0), ("static", 1), ("implicit", 0)] {
        let problem = format!(
            "{CUBE}{material}\nstage = [{{ type = '{kind}', duration = 1, steps = 4 }}]
            load = [{{ on = 'xmax', traction = [275, 0, 0], amplitude = [[0, 0], [0.5, 1], [1, {last}]] }}]"
        );
        let strains = solve(&problem, CPU, &[]).column("corner.plastic_strain");
        assert!(strains[2] > 0.1);
        assert_relative_eq!(strains[4], strains[2], max_relative = 1e-3);
    }
}

#[test]
fn a_column_that_stays_straight_beyond_eulers_load_is_called_unstable() {
    // Euler's shortening is 0.066.
    for (shortening, is_unstable) in [(0.06, false), (0.07, true)] {
        let problem = format!(
            "mesh = {{ size = [50, 1], cells = [50, 2], element = 'quad8', section = 'plane-stress' }}
            fix = [{{ on = 'xmin', ux = 0, uy = 0 }}, {{ on = 'xmax', ux = -{shortening}, uy = 0 }}]
            stage = [{{ type = 'static' }}]\n{RUBBER}"
        );
        assert_eq!(solve(&problem, CPU, &[]).stderr.contains("unstable equilibrium"), is_unstable);
    }
}
