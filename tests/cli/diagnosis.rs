//! The warnings that come from the solution: each is given where the answer is wrong, and not where it is right.

use approx::assert_relative_eq;

use crate::harness::*;

/// Beam theory gives it a deflection of 1, and a first frequency of 81.5.
const STRIP: &str = "
mesh = { size = [100, 1], cells = [10, 2], section = 'plane-stress' }
material = [{ model = 'linear-elastic', young = 2e5, poisson = 0, density = 7.85e-9 }]
fix = [{ on = 'xmin', ux = 0, uy = 0 }]
load = [{ on = 'xmax', traction = [0, 0.05] }]
stage = [{ type = 'static', frames = 0 }]
probe = [{ name = 'tip', on = 'xmax', fields = ['ux', 'uy'] }]";

/// The same deflection, along z.
const PLANK: &str = "
mesh = { size = [100, 10, 1], cells = [10, 1, 2] }
material = [{ model = 'linear-elastic', young = 2e5, poisson = 0, density = 7.85e-9 }]
fix = [{ on = 'xmin', ux = 0, uy = 0, uz = 0 }]
load = [{ on = 'xmax', traction = [0, 0, 0.05] }]
stage = [{ type = 'static', frames = 0 }]
probe = [{ name = 'tip', on = 'xmax', fields = ['uz'] }]";

fn warnings(results: &Results) -> Vec<&str> {
    results.summary["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap()).collect()
}

#[track_caller]
fn assert_warns(results: &Results, words: &str, is_expected: bool) {
    let warnings = warnings(results);
    assert!(
        warnings.len() == usize::from(is_expected) && warnings.iter().all(|text| text.contains(words)),
        "{warnings:?}"
    );
}

#[test]
fn locking_is_named_just_where_the_deflection_falls_short() {
    let plane = ["[10,2]", "[100,1]", "[400,2]", "[800,8]"];
    let solid = ["[10,1,2]", "[40,4,1]"];
    let meshes = (["quad4", "tri3"].map(|shape| (STRIP, "tip.uy", shape, &plane[..])).into_iter())
        .chain(["hex8", "wedge6", "tet4"].map(|shape| (PLANK, "tip.uz", shape, &solid[..])))
        .chain([(STRIP, "tip.uy", "quad8", &plane[..1]), (PLANK, "tip.uz", "tet10", &solid[..1])]);
    for (problem, tip, shape, grids) in meshes {
        for cells in grids {
            let results = solve(problem, CPU, &[&format!("mesh.element={shape}"), &format!("mesh.cells={cells}")]);
            assert_warns(&results, &format!("{shape} elements lock"), results.last(tip) < 0.8);
        }
    }
}

#[test]
fn long_elements_do_not_lock_in_tension_torsion_or_free_flight() {
    for shape in ["hex8", "wedge6", "tet4"] {
        let changes = [&format!("mesh.element={shape}"), "material.1.poisson=0.3", "load.1.traction=[100,0,0]"];
        assert_warns(&solve(PLANK, CPU, &changes), "", false);
    }
    let shaft = ["mesh.size=[100,2,2]", "mesh.cells=[10,4,4]", "load.1.traction=[0,'1-z','y-1']"];
    assert_warns(&solve(PLANK, CPU, &shaft), "", false);
    let flight =
        ["fix=[]", "load=[{ gravity = [3, 1, 9810] }]", "stage=[{ type = 'explicit', steps = 2000, frames = 0 }]"];
    for backend in backends() {
        assert_warns(&solve(PLANK, backend, &flight), "", false);
    }
}

#[test]
fn locking_is_found_in_every_kind_of_stage_and_under_any_law() {
    for stage in ["'explicit', steps = 4000", "'implicit', dt = 1e-4, steps = 20", "'modal', modes = 2"] {
        let stage = format!("stage=[{{ type = {stage}, frames = 0 }}]");
        for backend in backends() {
            assert_warns(&solve(STRIP, backend, &[&stage, "material.1.model=neo-hookean"]), "lock", true);
        }
        assert_warns(&solve(STRIP, CPU, &[&stage, "mesh.element=quad8"]), "", false);
    }
    for steps in ["stage.1.steps=1", "stage.1.steps=2"] {
        assert_warns(
            &solve(STRIP, CPU, &[steps, "material.1.model=neo-hookean", "load.1.amplitude=[[0,0],[0.5,1],[1,0]]"]),
            "lock",
            true,
        );
    }
}

#[test]
fn a_small_strain_law_is_caught_turning_or_stretching() {
    let cube = |model: &str, ux: &str, uy: &str| {
        let problem = format!(
            "mesh = {{ size = [1, 1, 1], cells = [2, 2, 2], element = 'hex20' }}
            material = [{{ model = '{model}', young = 210000, poisson = 0.3 }}]
            fix = [{{ on = 'zmin', ux = '{ux}', uy = '{uy}', uz = 0 }}]
            stage = [{{ type = 'static', steps = 6 }}]
            probe = [{{ name = 'all', on = 'all', fields = ['mises'] }}]"
        );
        solve(&problem, CPU, &[])
    };
    for angle in ["t*pi/36", "t*pi/6", "sin(pi*t)"] {
        let (ux, uy) = (format!("x*cos({angle}) - y*sin({angle}) - x"), format!("x*sin({angle}) + y*cos({angle}) - y"));
        let (linear, finite) = (cube("linear-elastic", &ux, &uy), cube("st-venant-kirchhoff", &ux, &uy));
        assert!(largest(&linear.column("all.mises")) > 100.0 && largest(&finite.column("all.mises")) < 1e-3);
        assert_warns(&linear, "a rotation of", true);
        assert!(!finite.stderr.contains("rotation"));
    }
    assert_warns(&cube("linear-elastic", "0.8*x*t", "0"), "a strain of", true);
    assert_warns(&cube("linear-elastic", "0.05*x*t", "0"), "", false);
}

#[test]
fn the_corners_of_the_refined_conserving_block_raise_no_alarm() {
    let changes = ["mesh.cells=[32,32]", "stage=[{ type = 'explicit', duration = 15, frames = 100 }]"];
    assert_warns(&Folder::with_example("conserving-free").solve(CPU, &changes), "", false);
}

#[test]
fn a_resumed_run_does_not_warn_twice() {
    let stage = |steps: u32| format!("stage=[{{ type = 'implicit', dt = 1e-4, steps = {steps}, frames = 0 }}]");
    let (unbroken, folder) = (solve(STRIP, CPU, &[&stage(32)]), Folder::with(STRIP));
    folder.json(&["run", "problem.toml", "--set", &stage(16)]);
    folder.json(&["run", "problem.toml", "--set", &stage(32), "--resume"]);
    assert_warns(&unbroken, "lock", true);
    assert_warns(&folder.results(), "lock", true);
}

#[test]
fn a_swing_that_returns_is_seen_without_frames() {
    let problem = "
        mesh = { size = [10, 1], cells = [5, 1], element = 'quad8', section = 'plane-stress' }
        material = [{ model = 'linear-elastic', young = 1000, poisson = 0, density = 1 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        load = [{ gravity = [0, 0.12] }]
        stage = [{ type = 'explicit', duration = 19.6, frames = 0 }]
        probe = [{ name = 'tip', at = [10, 0.5], fields = ['uy'] }]";
    for backend in backends() {
        for step in [&[][..], &["stage.1.dt=0.005"]] {
            let results = solve(problem, backend, step);
            assert!(largest(&results.column("tip.uy")) > 3.0 && results.last("tip.uy").abs() < 0.3);
            assert_warns(&results, "a rotation of", true);
        }
    }
    assert_warns(&solve(problem, CPU, &["load.1.gravity=[0,0.02]"]), "", false);
}

#[test]
fn an_ignored_prestress_is_named_with_the_frequency_that_it_would_give() {
    let wire = "
        mesh = { size = [1000, 1], cells = [100, 1], element = 'quad8', section = 'plane-stress' }
        material = [{ model = 'linear-elastic', young = 200000, poisson = 0.3, density = 7.85e-9 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }, { on = 'xmax', ux = 1, uy = 0 }]
        stage = [{ type = 'static' }, { type = 'modal', modes = 3 }]";
    let (linear, finite) = (solve(wire, CPU, &[]), solve(wire, CPU, &["material.1.model=st-venant-kirchhoff"]));
    assert_warns(&linear, "prestress", true);
    assert_warns(&finite, "", false);
    let estimate: f64 =
        warnings(&linear)[0].split("to about ").nth(1).unwrap().split(';').next().unwrap().parse().unwrap();
    // Rayleigh's quotient with a beam's mode is above the frequency of a string.
    assert!((1.0..1.15).contains(&(estimate / finite.frequencies()[0])), "{estimate}");

    let slack = solve(wire, CPU, &["fix.2.ux=1e-5"]);
    assert_warns(&slack, "", false);
    let exact = solve(wire, CPU, &["fix.2.ux=1e-5", "material.1.model=st-venant-kirchhoff"]);
    assert_relative_eq!(slack.frequencies()[0], exact.frequencies()[0], max_relative = 0.01);
}

#[test]
fn damping_that_brakes_a_flow_is_named_with_its_share() {
    // A simple shear at the rate 0.01 has the viscous stress 0.01 b μ, beside the yield stress in shear of 1.
    let problem = "
        mesh = { size = [1, 1], cells = [2, 2], section = 'plane-strain' }
        fix = [{ on = 'all', ux = '0.01*y*t', uy = 0 }]
        probe = [{ name = 'top', on = 'ymax', fields = ['rx'] }]
        [[material]]
        model = 'j2-plasticity'
        mu = 1000
        bulk = 2000
        yield_stress = 1.7320508
        density = 100
        formulation = 'mean-dilatation'";
    for (kind, backend) in
        ["explicit", "implicit"].into_iter().flat_map(|kind| backends().into_iter().map(move |b| (kind, b)))
    {
        for (factor, is_notable) in [(0.02, true), (0.002, false)] {
            let stage =
                format!("stage=[{{ type = '{kind}', dt = 0.01, steps = 200, damping = {{ stiffness = {factor} }} }}]");
            let results = solve(problem, backend, &[&stage]);
            assert_relative_eq!(results.last("top.rx"), 1.0 + 10.0 * factor, max_relative = 0.01);
            assert_warns(
                &results,
                "damping brakes the plastic flow: where the material flows, it adds about 20%",
                is_notable,
            );
        }
    }
}
