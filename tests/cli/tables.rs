//! Supports and loads in time: tables, pulses, and prescribed velocity and acceleration.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;

use crate::harness::*;

/// Free, with a stable step of about 1.5 µs.
const PLATE: &str = "
mesh = { size = [100, 20], cells = [10, 2], section = 'plane-stress' }
material = [{ model = 'neo-hookean', young = 2e5, poisson = 0.3, density = 7.85e-9 }]
";

/// Each with its impulse in µs.
const PULSES: [(&str, f64); 6] = [
    ("'x < 1 && t > 2.03e-5 && t < 2.06e-5'", 0.3),
    ("1, amplitude = [[0, 0], [5e-7, 1], [1e-6, 0]]", 0.5),
    ("1, amplitude = [[3.1e-5, 0], [3.1001e-5, 1], [3.102e-5, 0]]", 0.01),
    ("1, amplitude = [[0, 1], [1e-7, 0]]", 0.05),
    ("'(t > 2.03e-5)*(t < 2.06e-5)'", 0.3),
    ("'exp(-((t - 4.4e-5)/1e-7)^2)'", 0.177_245),
];

#[test]
fn automatic_steps_give_a_short_pulse_its_impulse() {
    for (pulse, impulse) in PULSES {
        for (backend, length) in backends().into_iter().zip(["duration = 1e-4", "steps = 400"].iter().cycle()) {
            let problem = format!(
                "{PLATE}load = [{{ on = 'xmin', pressure = {pulse} }}]\nstage = [{{ type = 'explicit', {length} }}]"
            );
            let results = solve(&problem, backend, &[]);
            assert_relative_eq!(results.last("momentum.x"), 20e-6 * impulse, max_relative = 0.01);
            assert!(results.count(0, "steps") <= 400, "{pulse}");
        }
    }
}

#[test]
fn given_steps_are_kept_and_warn_of_the_pulse_that_they_miss() {
    for kind in ["explicit", "implicit"] {
        let stage = format!("stage = [{{ type = '{kind}', dt = 1.2e-6, steps = 50, frames = 0 }}]");
        for (pulse, _) in PULSES {
            let results = solve(&format!("{PLATE}load = [{{ on = 'xmin', pressure = {pulse} }}]\n{stage}"), CPU, &[]);
            assert!(results.warnings().contains("miss") && results.count(0, "steps") == 50, "{pulse}");
        }
        for followed in ["1, amplitude = [[0, 0], [1e-9, 1]]", "'sin(2e5*t)'", "'t < 3e-5'"] {
            let results =
                solve(&format!("{PLATE}load = [{{ on = 'xmin', pressure = {followed} }}]\n{stage}"), CPU, &[]);
            assert!(!results.warnings().contains("miss"), "{followed}");
        }
    }
}

#[test]
fn the_many_corners_of_a_rough_record_do_not_feed_the_shortest_waves() {
    let (mut rng, mut time) = (fastrand::Rng::with_seed(1), 0.0);
    let mut knot = |_| {
        time += 1e-6 + 6e-6 * rng.f64();
        [time, rng.f64()]
    };
    let knots = Vec::from_iter([[0.0; 2]].into_iter().chain((0..600).map(&mut knot)));
    let impulse: f64 = knots.windows(2).map(|pair| (pair[0][1] + pair[1][1]) / 2.0 * (pair[1][0] - pair[0][0])).sum();
    let problem = format!(
        "{PLATE}load = [{{ on = 'xmin', traction = [1, 0], amplitude = {knots:?} }}]\nstage = [{{ type = 'explicit', duration = {time} }}]"
    );
    let results = solve(&problem, CPU, &[]);
    assert_relative_eq!(results.last("momentum.x"), 20.0 * impulse, max_relative = 1e-3);
    assert!(results.imbalance() < 0.01 && results.count(0, "steps") < 30_000);
}

#[test]
fn a_static_stage_goes_through_the_peak_between_two_steps() {
    let courses = [
        "[300, 0, 0], amplitude = [[0, 0], [0.5, 1], [1, 0]]",
        "['300*sin(pi*t)', 0, 0]",
        "['300*(t > 0.45)*(t < 0.5)', 0, 0]",
        "['300*(1 - t)', 0, 0]",
        "['300*sin(pi*t + 0*y)', 0, 0]",
    ];
    for (course, backend) in courses.into_iter().zip(backends().into_iter().cycle()) {
        let problem = format!(
            "mesh = {{ size = [1, 1, 1], cells = [1, 1, 1] }}
            material = [{{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, yield_stress = 250, hardening = 1e4, formulation = 'mean-dilatation' }}]
            fix = [{{ on = 'xmin', ux = 0 }}, {{ on = 'ymin', uy = 0 }}, {{ on = 'zmin', uz = 0 }}]
            load = [{{ on = 'xmax', traction = {course} }}]
            stage = [{{ type = 'static', steps = 5 }}]
            probe = [{{ name = 'p', at = [1, 1, 1], fields = ['plastic_strain'] }}]"
        );
        let results = solve(&problem, backend, &[]);
        // 300 × the stretch of 1.0067 = 250 + 10,000 × the plastic strain.
        assert_relative_eq!(results.last("p.plastic_strain"), 0.0052, epsilon = 1e-5);
        assert_eq!((results.column("t").len(), results.warnings()), (6, String::new()));
    }
}

#[test]
fn a_static_stage_goes_out_and_back_with_any_kind_of_support() {
    let motions = [
        "vx = 0.02, amplitude = [[0, 1], [0.4999, 1], [0.5001, -1], [1, -1]]",
        "vx = '0.01*pi*cos(pi*t)'",
        "ax = '0.02*pi^2*cos(2*pi*t)'",
        "ux = '0.01*sin(pi*t*x)'",
    ];
    for motion in motions {
        let problem = format!(
            "mesh = {{ size = [1, 1, 1], cells = [1, 1, 1] }}
            material = [{{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, density = 1, yield_stress = 250, formulation = 'mean-dilatation' }}]
            fix = [{{ on = 'xmin', ux = 0 }}, {{ on = 'ymin', uy = 0 }}, {{ on = 'zmin', uz = 0 }}]
            stage = [{{ type = 'implicit', dt = 1, steps = 1 }}, {{ type = 'static', fix = [{{ on = 'xmax', {motion} }}] }}]
            probe = [{{ name = 'p', at = [1, 1, 1], fields = ['plastic_strain'] }}]"
        );
        let exact = 2.0 * 1.01f64.ln() - 3.0 * 250.0 / 2e5;
        assert_relative_eq!(solve(&problem, CPU, &[]).last("p.plastic_strain"), exact, max_relative = 0.01);
    }
}

/// So stiff that the reaction of its base is its mass of 1 times the acceleration.
const SHAKEN: &str = "
mesh = { size = [1, 1], cells = [2, 1], section = 'plane-stress' }
material = [{ model = 'linear-elastic', young = 1e4, poisson = 0, density = 1 }]
probe = [{ name = 'base', on = 'xmin', fields = ['ux', 'vx', 'ax', 'rx'] }]
";
const STAGES: [&str; 3] = [
    "type = 'implicit', dt = 0.005, damping = { stiffness = 0.01 }",
    "type = 'explicit', dt = 0.0005, damping = { stiffness = 0.001 }, mass = 'consistent', record_every = 10",
    "type = 'explicit', damping = { stiffness = 0.005 }",
];

fn shaken(motion: &str, stage: &str) -> String {
    format!(
        "{SHAKEN}fix = [{{ on = 'xmin', {motion} }}, {{ on = 'all', uy = 0 }}]\nstage = [{{ {stage}, duration = 1, frames = 0 }}]"
    )
}

fn record(interval: f64) -> String {
    let times = (0..=(1.5 / interval) as usize).map(|k| k as f64 * interval);
    format!("ux = 0.01, amplitude = {:?}", Vec::from_iter(times.map(|t| [t, 1.0 - (TAU * t).cos()])))
}

#[test]
fn a_table_a_velocity_and_an_acceleration_shake_as_the_formula_does() {
    let motions = [
        format!("{}, interpolation = 'cubic'", record(0.02)),
        "vx = '0.02*pi*sin(2*pi*t)'".to_owned(),
        "ax = '0.04*pi^2*cos(2*pi*t)'".to_owned(),
    ];
    let linear = (record(0.005), STAGES[0]);
    for (motion, stage) in motions.iter().flat_map(|motion| STAGES.map(|stage| (motion.clone(), stage))).chain([linear])
    {
        for backend in backends() {
            let results = solve(&shaken(&motion, stage), backend, &[]);
            let [times, places, accelerations] = ["t", "base.ux", "base.ax"].map(|name| results.column(name));
            for row in 1..times.len() {
                assert_relative_eq!(places[row], 0.01 * (1.0 - (TAU * times[row]).cos()), epsilon = 1e-7);
                assert_relative_eq!(accelerations[row], 0.04 * PI * PI * (TAU * times[row]).cos(), epsilon = 0.006);
            }
            assert_relative_eq!(results.last("base.rx"), 0.04 * PI * PI, max_relative = 0.01);
            assert_eq!(results.warnings(), "");
        }
    }
}

#[test]
fn a_record_between_whose_points_the_steps_fall_is_told_of_splines() {
    assert!(solve(&shaken(&record(0.02), STAGES[0]), CPU, &[]).warnings().contains("interpolation = \"cubic\""));
    let uneven = "ux = 1e-3, amplitude = [[0, 0], [0.01, 1], [0.02, 0], [1, 0]], interpolation = 'cubic'";
    assert!(solve(&shaken(uneven, STAGES[0]), CPU, &[]).warnings().contains("far beyond its points"));
}

#[test]
fn the_reaction_gives_the_impulse_and_the_work_of_a_corner() {
    for motion in
        ["ux = 0.01, amplitude = [[0.2013, 0], [1.2013, 1]]", "ux = '0.01*max(0, t - 0.2)'", "vx = '0.01*(t > 0.2)'"]
    {
        for stage in [
            "type = 'explicit', dt = 0.0005",
            "type = 'explicit', dt = 0.0005, mass = 'consistent'",
            "type = 'implicit', scheme = 'newmark', dt = 0.0005",
        ] {
            let results = solve(&shaken(motion, stage), CPU, &[]);
            let impulse = 0.0005 * (results.column("base.rx").iter().sum::<f64>() - results.last("base.rx") / 2.0);
            assert_relative_eq!(impulse, results.last("momentum.x"), epsilon = 1e-8);
            let balance = results.balance();
            assert!(balance[balance.len() - 1].abs() < 0.02 * results.last("energy.work"), "{motion} in {stage}");
        }
    }
}

#[test]
fn a_prescribed_acceleration_goes_on_from_the_state_of_each_node_and_through_a_resume() {
    let problem = format!(
        "{SHAKEN}initial = [{{ displacement = [0.001, 0], velocity = ['0.01*(1 + y)', 0] }}]
        fix = [{{ on = 'xmin', ax = '0.02*(t < 0.3)', vy = 0 }}]
        stage = [{{ type = 'explicit', dt = 0.001, steps = 500, frames = 0 }}, {{ type = 'explicit', dt = 0.001, steps = 500, frames = 0 }}]"
    );
    for backend in backends() {
        let unbroken = solve(&problem, backend, &[]);
        assert_relative_eq!(unbroken.last("base.vx"), 0.015 + 0.012, max_relative = 1e-6);
        assert_relative_eq!(unbroken.last("base.ux"), 0.001 + 0.015 + 0.006 * (0.85 + 0.35), max_relative = 1e-6);
        let folder = solve(&problem, backend, &["stage.2.steps=200"]).folder;
        folder.json(&[&["run", "problem.toml", "--resume"][..], &backend.options()].concat());
        assert_relative_eq!(
            folder.results().column("base.ux")[..],
            unbroken.column("base.ux")[..],
            max_relative = 1e-12
        );
    }
}

#[test]
fn a_direction_takes_one_kind_of_motion() {
    let folder = Folder::with(&shaken("ux = 0, vx = 1", STAGES[0]));
    assert!(folder.refusal(2, &["run", "problem.toml"]).contains("`ux` and `vx` prescribe the same direction"));
}
