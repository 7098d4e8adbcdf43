//! Stages: their defaults, their steps, and the stability of their schemes.

use super::*;
use crate::linear::Method;

fn with_stage(kind: &str, keys: &str) -> Result<Problem> {
    block("", &[&format!("stage=[{{ type = '{kind}', {keys} }}]")])
}

fn analysis(kind: &str, keys: &str) -> Analysis {
    with_stage(kind, keys).unwrap().stages.remove(0).analysis
}

fn implicit(keys: &str) -> Implicit {
    let Analysis::Implicit(stage) = analysis("implicit", keys) else { panic!() };
    stage
}

#[test]
fn fills_in_the_defaults() {
    let stage = implicit("dt = 1, steps = 1");
    assert_eq!((stage.mass, stage.damping, stage.record_every), (Mass::Consistent, Damping::default(), 1));
    assert_eq!(stage.newton, Newton { tolerance: 1e-8, max_iterations: 25, linear_solver: Method::Auto });
    assert_eq!(stage.scheme.description(), "HHT, alpha = -0.05, beta = 0.275625, gamma = 0.55");
    assert!(matches!(
        analysis("Explicit", "duration = 2"),
        Analysis::Explicit(Explicit {
            timing: Timing::AutomaticDuration(2.0),
            mass: Mass::Lumped,
            record_every: None,
            ..
        })
    ));
    assert!(matches!(
        analysis("explicit", "steps = 1e3"),
        Analysis::Explicit(Explicit { timing: Timing::AutomaticSteps(1000), .. })
    ));
    assert_eq!(with_stage("modal", "").unwrap().stages[0].frames, 20);
}

#[test]
fn a_static_stage_takes_one_step_to_time_one() {
    for (keys, expected) in
        [("", (1.0, 1)), ("steps = 4", (1.0, 4)), ("dt = 0.1", (1.0, 10)), ("duration = 3", (3.0, 1))]
    {
        let Analysis::Static(Static { timing, .. }) = analysis("static", keys) else { panic!() };
        assert_eq!((timing.duration, timing.steps), expected, "{keys}");
    }
}

#[test]
fn any_two_of_duration_dt_and_steps_give_the_third() {
    let cases = [
        ("duration = 2, steps = 8", (2.0, 8, 0.25)),
        ("dt = 0.25, steps = 8", (2.0, 8, 0.25)),
        ("duration = 2, dt = 0.25, steps = 8", (2.0, 8, 0.25)),
        // The quotients round to either side of the whole number.
        ("duration = 0.3, dt = 0.1", (0.3, 3, 0.1)),
        ("duration = 0.07, dt = 0.01", (0.07, 7, 0.01)),
        ("duration = 1, dt = 0.375", (1.0, 3, 0.25)),
        ("duration = 1, dt = 5", (1.0, 1, 1.0)),
    ];
    for (keys, expected) in cases {
        let timing = implicit(keys).timing;
        assert_eq!((timing.time(timing.steps), timing.steps, timing.length(timing.steps, 0.0)), expected, "{keys}");
    }
}

#[test]
fn default_names_avoid_each_other_and_the_given_ones() {
    let stages = "stage=[{type='static'}, {type='STATIC'}, {type='modal', name='static-2'}, {type='modal'}]";
    let names: Vec<String> = block("", &[stages]).unwrap().stages.into_iter().map(|stage| stage.name).collect();
    assert_eq!(names, ["static", "static-3", "static-2", "modal"]);
}

#[test]
fn refuses_what_a_stage_cannot_use() {
    let cases = [
        ("dynamic", "", "`type` cannot be `dynamic`"),
        ("static", "damping = { mass = 1 }", "`damping` does not apply to a static stage"),
        ("modal", "dt = 1", "`dt` does not apply to a modal stage"),
        ("modal", "modes = 0", "from 1 to"),
        ("explicit", "steps = 1, alpha = 0", "`alpha` does not apply to an explicit stage"),
        ("explicit", "dt = 1", "needs `duration` or `steps`"),
        ("explicit", "steps = 1, damping = { mass = -1 }", "zero or positive"),
        ("explicit", "steps = 1, frames = 1e9", "from 0 to"),
        ("implicit", "duration = 1", "needs two of"),
        ("implicit", "duration = 1, dt = 0.1, steps = 11", "make 10 steps, but `steps` = 11"),
        ("implicit", "duration = 1e300, dt = 1e-300", "more than the limit"),
        ("implicit", "dt = 1e-200, steps = 1", "range"),
        ("implicit", "scheme = 'newmark', alpha = 0", "`alpha` does not apply to the newmark scheme"),
        ("implicit", "scheme = 'energy_momentum', beta = 1", "`beta` does not apply"),
        ("implicit", "alpha = 0.1", "from -1/3 to 0"),
        ("implicit", "beta = 0", "must be positive"),
        ("implicit", "scheme = 'generalized-alpha', rho_infinity = 2", "from 0 to 1"),
        ("static", "tolerance = 0", "above 0"),
    ];
    for (kind, keys, words) in cases {
        assert_refused(with_stage(kind, keys), words);
    }
}

/// The largest growth per step of an oscillator, over short and long steps.
fn growth(scheme: Scheme) -> f64 {
    let Scheme { alpha_m, alpha_f, beta, gamma, .. } = scheme;
    let steps = 20_000;
    let rate = |stiffness: f64| {
        let [mut d, mut v, mut a] = [1.0, 0.0, -stiffness];
        let mut logarithm = 0.0;
        for _ in 0..steps {
            let predicted = d + v + (0.5 - beta) * a;
            let force = -stiffness * ((1.0 - alpha_f) * predicted + alpha_f * d) - alpha_m * a;
            let next = force / (1.0 - alpha_m + (1.0 - alpha_f) * beta * stiffness);
            let state = [predicted + beta * next, v + (1.0 - gamma) * a + gamma * next, next];
            let size = state.iter().map(|x| x.abs()).sum::<f64>();
            [d, v, a] = state.map(|x| x / size);
            logarithm += size.ln();
        }
        logarithm / f64::from(steps)
    };
    [0.3, 3.0, 1e3].map(rate).into_iter().fold(f64::MIN, f64::max)
}

#[test]
fn warns_exactly_when_an_oscillator_grows() {
    let mut choices = vec!["alpha = '-1/3'".to_owned(), "scheme = 'energy-momentum'".to_owned()];
    choices.extend([0.0, 0.5, 1.0].map(|rho| format!("scheme = 'generalized-alpha', rho_infinity = {rho}")));
    choices.extend([0.0, -0.1].map(|alpha| format!("scheme = 'energy-constrained', alpha = {alpha}")));
    for alpha in [0.0, -0.1, -0.3] {
        for gamma in [0.4, 0.5, 0.6, 0.8] {
            choices
                .extend([0.2, 0.25, 0.3, 0.45].map(|beta| format!("alpha = {alpha}, beta = {beta}, gamma = {gamma}")));
        }
    }
    for choice in choices {
        let keys = format!("dt = 1, steps = 1, {choice}");
        let warnings = with_stage("implicit", &keys).unwrap().warnings;
        let grows = growth(implicit(&keys).scheme) > 1e-3;
        assert_eq!(warnings.iter().any(|warning| warning.contains("stable")), grows, "{choice}");
    }
}

#[test]
fn generalized_alpha_meets_hht_at_one_half() {
    let general = implicit("dt = 1, steps = 1, scheme = 'generalized-alpha', rho_infinity = 0.5").scheme;
    let hht = implicit("dt = 1, steps = 1, alpha = '-1/3'").scheme;
    assert_eq!(Scheme { kind: SchemeKind::Hht, ..general }, hht);
    assert_eq!(general.description(), "generalized-alpha, rho_infinity = 0.5");
}
