//! What one stage hands to the next: supports and loads that are kept, let go, or jump.

use std::f64::consts::PI;

use approx::assert_relative_eq;

use crate::harness::*;

const BAR: &str = "
mesh = { size = [10, 1], cells = [4, 1], section = 'plane-strain' }
material = [{ model = 'linear-elastic', young = 1000, poisson = 0, density = 1 }]
fix = [{ on = 'xmin', ux = 0, uy = 0 }]
probe = [{ name = 'end', on = 'xmax', fields = ['ux', 'rx'] }]
";

#[test]
fn a_load_or_a_grip_that_is_left_out_fades_over_the_next_static_stage() {
    for own in [
        "load = [{ on = 'xmax', traction = [1, 0] }]",
        "load = [{ on = 'xmax', traction = ['t', 0] }]",
        "load = [{ on = 'xmax', pressure = -2, amplitude = [[0, 0], [2, 1]] }]",
        "fix = [{ on = 'xmax', ux = 0.01 }]",
    ] {
        let problem = format!("{BAR}stage = [{{ type = 'static', {own} }}, {{ type = 'static', steps = 4 }}]");
        for backend in backends() {
            let results = solve(&problem, backend, &[]);
            let stretch = [0.0, 0.01, 0.01, 0.0075, 0.005, 0.0025, 0.0];
            assert_relative_eq!(results.column("end.ux")[..], stretch[..], epsilon = 1e-9);
            assert_relative_eq!(results.column("energy.work")[..], stretch.map(|u| 50.0 * u * u)[..], epsilon = 1e-9);
        }
    }
}

#[test]
fn a_load_with_a_course_of_its_own_takes_the_place_of_the_last() {
    let stage = |traction: &str| {
        format!("{{ type = 'static', steps = 2, load = [{{ on = 'xmax', traction = [{traction}, 0] }}] }}")
    };
    let results = solve(&format!("{BAR}stage = [{}, {}]", stage("1"), stage("'1 + t'")), CPU, &[]);
    assert_relative_eq!(results.column("end.ux")[3..], [0.01, 0.015, 0.02][..], epsilon = 1e-10);
}

#[test]
fn a_load_that_another_takes_over_does_not_act_twice() {
    for successor in [
        "{ on = 'xmax', pressure = -1, amplitude = [[0, 1], [1, 0]] }",
        "{ on = 'xmax', traction = ['1 - t', 0] }, { on = 'xmax', traction = [1e-9, 0] }",
        "{ on = 'xmax', force = ['0.2*(1 - t)', 0] }",
    ] {
        let stages = format!(
            "stage = [{{ type = 'static', load = [{{ on = 'xmax', traction = [1, 0] }}] }}, {{ type = 'static', steps = 2, load = [{successor}] }}]"
        );
        assert_relative_eq!(solve(&format!("{BAR}{stages}"), CPU, &[]).column("end.ux")[3], 0.005, epsilon = 1e-9);
    }
}

#[test]
fn modes_after_a_pulse_that_has_ended_have_lost_nothing() {
    let pulse = "{ type = 'explicit', duration = 1, load = [{ on = 'xmax', traction = ['sin(pi*t)', 0] }] }";
    let results = solve(&format!("{BAR}stage = [{pulse}, {{ type = 'modal', modes = 1 }}]"), CPU, &[]);
    assert!(!results.warnings().contains("equilibrium"));
}

#[test]
fn a_stretched_rubber_block_is_let_go_in_one_step() {
    let problem = "
        mesh = { size = [1, 1], cells = [6, 6], section = 'plane-strain' }
        material = [{ model = 'mooney-rivlin', c10 = 0.5, bulk = 1000, formulation = 'mean-dilatation' }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        stage = [{ type = 'static', fix = [{ on = 'xmax', ux = 1, uy = 0 }] }, { type = 'static' }]
        probe = [{ name = 'corner', at = [1, 1], fields = ['ux'] }]";
    for backend in backends() {
        let results = solve(problem, backend, &[]);
        assert!(results.last("corner.ux").abs() < 1e-7 && results.last("energy.work").abs() < 1e-10);
    }
}

#[test]
fn a_strip_bent_beyond_yield_springs_back_as_beam_theory_says() {
    // A moment of 1.5 (1 − 1/(3 k²)) times that at first yield bends it to k times the curvature there.
    let problem = "
        mesh = { size = [4, 1], origin = [0, -0.5], cells = [4, 16], element = 'quad8', section = 'plane-strain' }
        material = [{ model = 'j2-plasticity', young = 1e5, poisson = 0.49, yield_stress = 86.6 }]
        fix = [{ on = 'xmin', ux = 0 }, { on = { at = [0, 0] }, uy = 0 }]
        stage = [{ type = 'static', fix = [{ on = 'xmax', ux = '0.01824*y' }] }, { type = 'static' }]
        probe = [{ name = 'top', at = [2, 0.5], fields = ['ux'] }]";
    let springback = 1.5 * (1.0 - 1.0 / 27.0) / 3.0;
    assert_relative_eq!(solve(problem, CPU, &[]).last("top.ux"), 0.00456 * (1.0 - springback), max_relative = 0.01);
}

#[test]
fn a_blow_that_no_static_body_could_bear_is_followed_by_springback() {
    let stage = "type = 'explicit', duration = 1e-7, frames = 0";
    let blow = "{ on = 'xmax', traction = [2000, 0]";
    for stages in [
        format!("stage = [{{ {stage}, load = [{blow} }}] }}, {{ type = 'static' }}]"),
        format!(
            "load = [{blow}, amplitude = [[0, 0], [1e-9, 1], [9.9e-8, 1], [1e-7, 0]] }}]\nstage = [{{ {stage} }}, {{ type = 'static' }}]"
        ),
    ] {
        let plastic = "material=[{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, density = 8e-9, yield_stress = 250, formulation = 'mean-dilatation' }]";
        let results = solve(&format!("{BAR}{stages}"), CPU, &[plastic, "mesh.cells=[40,4]"]);
        let ends = results.column("end.ux");
        assert!((0.5..1.0).contains(&(results.last("end.ux") / ends[ends.len() - 2])), "{ends:?}");
        assert_eq!(results.warnings(), "");
    }
}

#[test]
fn keep_holds_supports_and_loads_through_several_stages() {
    let stages = [
        "type = 'static', load = [{ on = 'xmax', traction = ['3*t', 0] }], duration = 0.5",
        "type = 'modal', modes = 1, keep = true",
        "type = 'static', load = [{ on = 'xmax', traction = [1, 0] }], keep = true",
        "type = 'explicit', steps = 1, keep = true",
        "type = 'static', fix = [{ on = 'xmax', ux = 0.04 }], keep = true",
        "type = 'implicit', dt = 0.1, steps = 1, keep = true",
    ];
    for backend in backends() {
        let results = solve(&format!("{BAR}stage = [{{ {} }}]", stages.join(" }, { ")), backend, &[]);
        let stretch = [0.0, 0.015, 0.015, 0.015, 0.025, 0.025, 0.025, 0.025, 0.04, 0.04, 0.04];
        assert_relative_eq!(results.column("end.ux")[..], stretch[..], epsilon = 1e-7);
        assert_relative_eq!(results.last("end.rx"), 1.5, epsilon = 1e-5);
        assert!(!results.warnings().contains("jump") && !results.warnings().contains("equilibrium"));
    }
    let first = Folder::with(&format!("{BAR}stage = [{{ type = 'static', keep = true }}]"));
    assert!(first.refusal(2, &["run", "problem.toml"]).contains("this one is the first"));
}

#[test]
fn a_modal_stage_keeps_the_grip_behind_its_stress_or_says_that_it_has_lost_it() {
    let problem = "
        mesh = { size = [1000, 1], cells = [100, 1], element = 'quad8', section = 'plane-stress' }
        material = [{ model = 'st-venant-kirchhoff', young = 2e5, poisson = 0, density = 8e-9 }]
        fix = [{ on = { at = [0, 0.5] }, uy = 0 }, { on = 'xmin', ux = 0 }]
        stage = [{ type = 'static', fix = [{ on = 'xmax', ux = 1, uy = 0 }] }, { type = 'modal', modes = 1 }]";
    assert!(solve(problem, CPU, &[]).warnings().contains("not in equilibrium"));
    let kept = solve(problem, CPU, &["stage.2.keep=true"]);
    // A string, which its clamps shorten by √(E I/T) at each end.
    let string = (200.0f64 / 8e-9).sqrt() / 2.0 / 1000.0;
    assert_relative_eq!(
        kept.frequencies()[0],
        string * (1.0 + 2.0 * 0.00913 + (4.0 + PI * PI / 2.0) * 8.3e-5),
        max_relative = 2e-3
    );
    assert_eq!(kept.warnings(), "");
}

#[test]
fn a_support_that_jumps_between_stages_is_named_and_its_work_is_booked() {
    for kind in ["type = 'static'", "type = 'explicit', dt = 0.001, steps = 50"] {
        let problem = format!("{BAR}stage = [{{ type = 'static' }}, {{ {kind} }}]");
        let results = solve(&problem, CPU, &["fix.2={ on = 'xmax', ux = 0.1, amplitude = [[0, 0], [1, 1]] }"]);
        assert!(results.warnings().contains("goes from 0.1 to 0.") && results.imbalance() < 1e-3, "{}", results.stderr);
        assert_eq!(solve(&problem, CPU, &["fix.2={ on = 'xmax', vx = 0.1 }"]).warnings(), "");
    }
}

#[test]
fn a_load_of_the_top_level_that_starts_again_is_named() {
    let problem = format!("{BAR}stage = [{{ type = 'static' }}, {{ type = 'explicit', duration = 0.1 }}]");
    for (course, jumps) in [("'t'", true), ("'sin(pi*t)'", false), ("1", false)] {
        let results = solve(&problem, CPU, &[&format!("load=[{{ on = 'xmax', traction = [{course}, 0] }}]")]);
        assert_eq!(results.warnings().contains("this load jumps"), jumps, "{course}");
    }
}

#[test]
fn stiffness_damping_takes_energy_from_a_released_beam_under_every_scheme() {
    let problem = "
        mesh = { size = [100, 10], cells = [25, 1], element = 'quad8', section = 'plane-stress' }
        material = [{ model = 'linear-elastic', young = 210000, poisson = 0.3, density = 7.85e-9 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        probe = [{ name = 'tip', at = [100, 5], fields = ['mises'] }]
        stage = [
            { type = 'static', load = [{ on = 'xmax', traction = [0, -1] }] },
            { type = 'implicit', dt = 1e-4, steps = 20, damping = { stiffness = 1e-5 } },
        ]";
    for scheme in ["stage.2.alpha=-0.05", "stage.2.alpha=-0.33", "stage.2.scheme=generalized-alpha"] {
        let results = solve(problem, CPU, &[scheme]);
        let (losses, totals) = (results.column("energy.dissipated"), results.column("energy.total"));
        assert!(losses.is_sorted() && largest(&totals) <= totals[1] * 1.01, "{scheme}");
        assert!(largest(&results.column("tip.mises")) < 3.0, "{scheme}");
    }
}

#[test]
fn the_axis_of_a_solid_of_revolution_stays_closed() {
    let problem = "
        mesh = { size = [3.2, 32.4], cells = [3, 20], section = 'axisymmetric' }
        material = [{ model = 'j2-plasticity', young = 117000, poisson = 0.35, density = 8.93e-9, yield_stress = 400, hardening = 100, formulation = 'mean-dilatation' }]
        fix = [{ on = 'ymin', uy = 0 }]
        initial = [{ velocity = [0, -227000] }]
        stage = [{ type = 'explicit', duration = 1e-5, frames = 0 }]
        probe = [{ name = 'axis', on = 'xmin', fields = ['ux'] }]";
    for backend in backends() {
        assert!(solve(problem, backend, &[]).column("axis.ux").iter().all(|&radius| radius == 0.0));
    }
}
