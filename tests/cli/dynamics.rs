//! Explicit and implicit stages.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use nalgebra::Matrix3;

use crate::harness::*;

/// One element that moves as a single mass on a spring, with ω = 2π when lumped, released from ux = 0.01.
const OSCILLATOR: &str = "
mesh = { size = [1, 1], cells = [1, 1], section = 'plane-strain' }
material = [{ model = 'linear-elastic', young = '2*pi^2', poisson = 0, density = 1 }]
fix = [{ on = 'all', uy = 0 }, { on = 'xmin', ux = 0 }]
initial = [{ displacement = ['0.01*x', 0] }]
probe = [{ name = 'end', on = 'xmax', fields = ['ux'] }]
[[stage]]
mass = 'lumped'
frames = 0
";

const SCHEMES: [&str; 6] = [
    "type = 'explicit'",
    "type = 'implicit'\nscheme = 'newmark'",
    "type = 'implicit'\nalpha = -0.2",
    "type = 'implicit'\nscheme = 'generalized-alpha'\nrho_infinity = 0.7",
    "type = 'implicit'\nscheme = 'energy-constrained'",
    "type = 'implicit'\nscheme = 'energy-momentum'",
];

#[test]
fn every_scheme_is_of_second_order_in_time() {
    for scheme in SCHEMES {
        let [coarse, fine] = [40, 80].map(|steps| {
            solve(&format!("{OSCILLATOR}{scheme}\nduration = 0.3\nsteps = {steps}"), CPU, &[]).last("end.ux")
                - 0.01 * (0.3 * TAU).cos()
        });
        assert_relative_eq!(order(coarse, fine), 2.0, epsilon = 0.1);
    }
}

#[test]
fn hht_damps_and_lags_as_its_amplification_matrix_says() {
    for (alpha, dt) in [(-0.1, 0.1), (-1.0 / 3.0, 0.1), (-1.0 / 3.0, 0.05)] {
        // The step as a map of (d, Δt v, Δt² a), whose complex eigenvalues are the decay and the turn per step.
        let (beta, gamma, squared) = ((1.0 - alpha) * (1.0 - alpha) / 4.0, 0.5 - alpha, (TAU * dt).powi(2));
        let after = Matrix3::new(1.0, 0.0, -beta, 0.0, 1.0, -gamma, (1.0 + alpha) * squared, 0.0, 1.0);
        let before = Matrix3::new(1.0, 1.0, 0.5 - beta, 0.0, 1.0, 1.0 - gamma, alpha * squared, 0.0, 0.0);
        let root =
            *(after.try_inverse().unwrap() * before).complex_eigenvalues().iter().find(|root| root.im > 0.0).unwrap();

        // Once the spurious root has died away, four values give d' = 2ρ cos θ d − ρ² d₋.
        let problem =
            format!("{OSCILLATOR}type = 'implicit'\nalpha = {alpha}\ndt = {dt}\nsteps = 60\ntolerance = 1e-13");
        let [a, b, c, d] = *solve(&problem, CPU, &[]).column("end.ux").last_chunk().unwrap();
        let (decay, trace) = (((c * c - b * d) / (b * b - a * c)).sqrt(), (b * c - a * d) / (b * b - a * c));
        assert_relative_eq!(decay.ln(), root.re.hypot(root.im).ln(), max_relative = 1e-6);
        assert_relative_eq!((trace / 2.0 / decay).acos(), root.im.atan2(root.re), max_relative = 1e-9);
    }
}

#[test]
fn rayleigh_damping_gives_the_exact_decay_and_closes_the_balance() {
    let (ratio, end) = (0.4 / 2.0 / TAU + 0.01 * PI, 1.3);
    let turn = TAU * (1.0 - ratio * ratio).sqrt();
    let exact = 0.01 * (-ratio * TAU * end).exp() * ((turn * end).cos() + ratio * TAU / turn * (turn * end).sin());
    for backend in backends() {
        for scheme in SCHEMES {
            let results = solve(
                &format!(
                    "{OSCILLATOR}{scheme}\nduration = {end}\nsteps = 1000\ndamping = {{ mass = 0.4, stiffness = 0.01 }}"
                ),
                backend,
                &[],
            );
            assert_relative_eq!(results.last("end.ux"), exact, epsilon = 1e-5);
            assert!(
                results.imbalance() < 1e-3 && results.last("energy.dissipated") > results.last("energy.total"),
                "{scheme}"
            );
        }
    }
}

#[test]
fn a_moving_support_drives_the_exact_wave() {
    let problem = "
        mesh = { size = [2, 0.1], cells = [200, 1], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 4, poisson = 0, density = 1 }]
        fix = [{ on = 'all', uy = 0 }, { on = 'xmin', ux = '0.001*sin(4*t)^4' }]
        probe = [{ name = 'inner', at = [0.6, 0], fields = ['ux'] }, { name = 'driven', on = 'xmin', fields = ['rx'] }]
        stage = [{ type = 'explicit', duration = 0.9, dt = 0.002, frames = 0 }]";
    for backend in backends() {
        for change in ["stage.1.mass=lumped", "stage.1.mass=consistent", "stage.1.type=implicit"] {
            let results = solve(problem, backend, &[change]);
            let [times, inner, reactions] = ["t", "inner.ux", "driven.rx"].map(|name| results.column(name));
            for (row, t) in times.into_iter().enumerate() {
                assert_relative_eq!(inner[row], 0.001 * (4.0 * (t - 0.3).max(0.0)).sin().powi(4), epsilon = 1e-6);
                // The impedance ρ c A times the support's velocity.
                assert_relative_eq!(
                    reactions[row],
                    0.2 * 0.016 * (4.0 * t).sin().powi(3) * (4.0 * t).cos(),
                    epsilon = 2e-6
                );
            }
            assert!(results.imbalance() < 1e-3);
        }
    }
}

#[test]
fn every_kind_of_load_gives_its_impulse_and_its_work() {
    let loads = "load = [
        { gravity = [0, -2] },
        { on = 'xmax', traction = [1, 0], amplitude = [[0, 0], [0.25, 1], [0.5, 0]] },
        { on = { at = [0, 0] }, force = [0, '0.3*t'] },
        { body_force = ['cos(x - t)', 0] },
    ]";
    let problem = format!(
        "mesh = {{ size = [1, 1], cells = [4, 4], section = 'plane-stress', thickness = 2 }}\n{loads}\n{RUBBER}[[stage]]\nduration = 1\nsteps = 400\nframes = 0\n"
    );
    for backend in backends() {
        for stage in ["type = 'explicit'", "type = 'explicit'\nmass = 'consistent'", SCHEMES[1]] {
            let results = solve(&format!("{problem}{stage}"), backend, &[]);
            assert_relative_eq!(results.last("momentum.x"), 0.5 + 4.0 * (1.0 - 1f64.cos()), max_relative = 2e-5);
            assert_relative_eq!(results.last("momentum.y"), -4.0 + 0.15, max_relative = 2e-5);
            assert!(results.imbalance() < 1e-4);
        }
    }
}

#[test]
fn a_tumbling_body_keeps_its_energy_and_momenta_through_large_steps() {
    let problem = format!(
        "mesh = {{ size = [2, 1, 0.5], cells = [2, 1, 1] }}\ninitial = [{{ velocity = ['1 - 3*y', '3*x', '2*y'] }}]
        stage = [{{ type = 'implicit', scheme = 'energy-momentum', dt = 0.1, steps = 1000, tolerance = 1e-12, frames = 0 }}]\n{RUBBER}"
    );
    for backend in backends() {
        let results = solve(&problem, backend, &["material.1.formulation=mean-dilatation"]);
        for name in [
            "energy.total",
            "momentum.x",
            "momentum.y",
            "angular_momentum.x",
            "angular_momentum.y",
            "angular_momentum.z",
        ] {
            assert!(spread(&results.column(name)) < 1e-7, "{name} on {backend:?}");
        }
        assert!(largest(&results.column("energy.internal")) > 0.1);
    }
}

#[test]
fn a_typed_energy_falls_freely_under_the_conserving_scheme() {
    let problem = "
        mesh = { corners = [[0, 0], [1.03, 0], [0.93, 1], [0, 0.94]], cells = [2, 2], element = 'tri6', section = 'plane-strain' }
        material = [{ model = 'custom', energy = '20*(I1bar - 3) + 50*(J - 1)^2', density = 1 }]
        load = [{ gravity = [-1, -3] }]
        stage = [{ type = 'implicit', scheme = 'energy-momentum', duration = 0.3, steps = 60, frames = 0 }]";
    for backend in backends() {
        let results = solve(problem, backend, &[]);
        assert_relative_eq!(results.last("energy.kinetic"), results.last("energy.work"), max_relative = 1e-8);
    }
}

const BAR: &str = "
mesh = { size = [2, 1], cells = [4, 2], section = 'plane-strain' }
material = [{ model = 'neo-hookean', young = 1000, poisson = 0.3, density = 1 }]
probe = [{ name = 'end', on = 'xmax', fields = ['ux'] }]
";

#[test]
fn a_load_or_support_that_sets_in_a_rounding_error_before_a_step_is_no_instability() {
    // 35 × 0.01 is just above 0.35.
    for cause in [
        "fix = [{ on = 'xmin', ux = '0.1*max(0, t - 0.35)^2' }]",
        "load = [{ gravity = [1, 0], amplitude = [[0.35, 0], [1, 1]] }]",
    ] {
        for kind in ["explicit", "implicit"] {
            let results =
                solve(&format!("{BAR}{cause}\nstage = [{{ type = '{kind}', dt = 0.01, steps = 100 }}]"), CPU, &[]);
            assert!(results.imbalance() < 0.02 && !results.stderr.contains("warning"), "{}", results.stderr);
        }
    }
}

#[test]
fn the_energy_constraint_follows_supports_that_start_from_rest_or_stop_short() {
    for motion in ["ux = '0.1*t^3*(10 - 15*t + 6*t^2)'", "ux = 0.1, amplitude = [[0, 0], [0.5, 1]]"] {
        for mass in ["lumped", "consistent"] {
            let problem = format!(
                "{BAR}fix = [{{ on = 'xmin', uy = 0, {motion} }}]
                stage = [{{ type = 'implicit', scheme = 'newmark', dt = 0.005, duration = 1, mass = '{mass}' }}]"
            );
            let (plain, held) =
                (solve(&problem, CPU, &[]), solve(&problem, CPU, &["stage.1.scheme=energy-constrained"]));
            assert_relative_eq!(held.last("end.ux"), plain.last("end.ux"), max_relative = 1e-3);
            // The first step starts from equilibrium at rest, where the constraint has no gradient.
            assert!(spread(&held.balance()[1..]) < 1e-11 && plain.imbalance() < 1e-3);
        }
    }
}
