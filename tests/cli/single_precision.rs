//! The warnings of explicit steps in f32: each is given where the answer leaves the CPU's, and not where it keeps to it.

use crate::harness::*;

const SINGLE: Backend = Backend("gpu", "f32");
const TYPED: &str = "{ model = 'custom', energy = '(I1 - 3)/2 - ln(J) + ln(J)^2', density = 1 }";

/// A bar that is held at one end and rings along its axis, with about this strain.
fn bar(material: &str, strain: f64) -> String {
    format!(
        "mesh = {{ size = [1, 0.25], cells = [8, 2], section = 'plane-strain' }}
        material = [{material}]
        fix = [{{ on = 'xmin', ux = 0 }}]
        initial = [{{ velocity = ['{strain:e}*2*sin(pi*x/2)', 0] }}]
        stage = [{{ type = 'explicit', dt = 0.025, steps = 120, frames = 0 }}]
        probe = [{{ name = 'p', at = [0.3, 0.1], fields = ['sxx'] }}]"
    )
}

/// Checks that a run in f32 has the one warning with these `words` if it `is_wrong`, and else none and the CPU's stress.
#[track_caller]
fn assert_judged(problem: &str, words: &str, is_wrong: bool) {
    if !backends().contains(&SINGLE) {
        return;
    }
    let [single, double] = [SINGLE, CPU].map(|backend| solve(problem, backend, &[]));
    let of_f32 = |results: &Results| {
        Vec::from_iter(results.warnings().lines().filter(|line| line.contains("f32")).map(str::to_owned))
    };
    let warnings = of_f32(&single);
    assert!(of_f32(&double).is_empty() && warnings.len() == usize::from(is_wrong), "{warnings:?} for {problem}");
    for part in ["problem.toml:", words, "--precision f64 or --backend cpu"] {
        assert!(warnings.iter().all(|warning| warning.contains(part)), "{warnings:?}");
    }
    let (stress, exact) = (single.column("p.sxx"), double.column("p.sxx"));
    let errors = Vec::from_iter(stress.iter().zip(&exact).map(|(a, b)| (a - b).abs()));
    let error = largest(&errors) / largest(&exact).max(-least(&exact));
    assert_eq!(error > 1e-3, is_wrong, "an error of {error} in {problem}");
}

#[test]
fn a_tiny_element_in_a_large_mesh_is_named() {
    for (size, is_wrong) in [(1.3e-4, false), (1.3e-8, true)] {
        let [a, b, c] = [0.0, 1.0, 2.0].map(|k| 0.6180339 + k * size);
        let problem = format!(
            "material = [{{ model = 'neo-hookean', young = 1, poisson = 0.3, density = 1 }}]
            fix = [{{ on = {{ where = 'x < {0}' }}, ux = 0, uy = 0 }}]
            load = [{{ on = {{ where = 'abs(x - {c}) < {3}' }}, pressure = 0.001 }}]
            stage = [{{ type = 'explicit', dt = {1}, steps = 200, frames = 0 }}]
            probe = [{{ name = 'p', at = [{2}, {0}], fields = ['sxx'] }}]
            [mesh]
            section = 'plane-strain'
            nodes = [[0, 0], [0.1, 0], [0.1, 0.1], [0, 0.1], [0.9, 0.9], [1, 0.9], [1, 1], [0.9, 1],
                [{a}, {a}], [{b}, {a}], [{c}, {a}], [{a}, {b}], [{b}, {b}], [{c}, {b}]]
            elements = [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 13, 12], [10, 11, 14, 13]]",
            a + size / 2.0,
            size / 2.0,
            b + size / 2.0,
            size / 4.0
        );
        assert_judged(&problem, "is too small", is_wrong);
    }
}

#[test]
fn a_typed_energy_is_named_at_a_small_strain_only() {
    for (strain, is_wrong) in [(0.1, false), (1e-2, false), (1e-6, true), (1e-8, true)] {
        assert_judged(&bar(TYPED, strain), "typed energy", is_wrong);
    }
    assert_judged(&bar("{ model = 'neo-hookean', mu = 1, lambda = 2, density = 1 }", 1e-8), "", false);
}

#[test]
fn a_typed_energy_is_named_where_only_the_stored_energy_is_wrong() {
    let typed = "{ model = 'custom', energy = '(I1bar - 3)/2 + (J - 1)^2', density = 1 }";
    for backend in backends() {
        let (problem, changes) =
            (bar(typed, 2e-4), ["stage=[{ type = 'explicit', dt = 0.025, steps = 110, frames = 0 }]"]);
        let results = solve(&problem, backend, &changes);
        // The bar starts with ρ v²/4 for each unit of its volume, all of it kinetic.
        let errors = Vec::from_iter(results.column("energy.total").iter().map(|total| (total / 1e-8 - 1.0).abs()));
        assert_eq!(largest(&errors) > 0.02, backend == SINGLE, "{backend:?}");
        assert_eq!(results.warnings().contains("stored energy off by"), backend == SINGLE, "{}", results.warnings());
    }
}

#[test]
fn a_thin_strip_has_no_warning() {
    let strip = bar("{ model = 'neo-hookean', mu = 1, lambda = 2, density = 1 }", 1e-3).replace("0.025", "4e-7");
    assert_judged(
        &strip.replace("[1, 0.25], cells = [8, 2]", "[1, 2e-6], cells = [8, 1]").replace("0.3, 0.1", "0.3, 0"),
        "",
        false,
    );
}

#[test]
fn locking_is_noticed_in_a_body_that_travels() {
    let problem = "mesh = { size = [0.1, 0.01], cells = [10, 2], section = 'plane-strain' }
        material = [{ model = 'neo-hookean', young = 2.1e11, poisson = 0.3, density = 7800 }]
        initial = [{ displacement = [0.05, 0] }]
        fix = [{ on = 'xmin', ux = 0.05, uy = 0 }]
        load = [{ gravity = [0, -98.1] }]
        stage = [{ type = 'explicit', dt = 5e-7, steps = 1000, frames = 0 }]";
    for backend in backends() {
        assert!(solve(problem, backend, &[]).warnings().contains("false shear"), "{backend:?}");
    }
}

#[test]
fn a_typed_energy_is_judged_by_its_own_strain() {
    let stiff = "{ on = { where = 'x < 0.51' }, model = 'custom', energy = '1e5*((I1 - 3)/2 - ln(J) + ln(J)^2)', density = 1e5 }";
    let soft = "{ on = { where = 'x > 0.49' }, model = 'neo-hookean', mu = 1, lambda = 2, density = 1 }";
    let problem = bar(&format!("{stiff}, {soft}"), 0.02).replace("sin(pi*x/2)", "max(2*x - 1, 0)");
    assert_judged(&problem, "typed energy", true);
}

#[test]
fn a_typed_energy_without_a_load_or_with_a_brief_one_has_no_warning() {
    let falling = ["fix=[]", "load=[{ gravity = [0, -1] }]"];
    let struck = [
        "load=[{ on = 'xmax', traction = [0.1, 0], amplitude = [[0, 0], [0.5, 1], [1, 0]] }]",
        "stage=[{ type = 'explicit', dt = 0.025, steps = 2000, frames = 0, damping = { mass = 3, stiffness = 0.005 } }]",
    ];
    for changes in [&[][..], &falling, &struck].into_iter().filter(|_| backends().contains(&SINGLE)) {
        assert_eq!(solve(&bar(TYPED, 0.0), SINGLE, changes).warnings(), "", "{changes:?}");
    }
}

#[test]
fn a_body_that_is_very_far_from_where_it_was_meshed_is_named() {
    for (distance, is_wrong) in [(1e-3, false), (2e5, true)] {
        let problem = bar("{ model = 'neo-hookean', mu = 1, lambda = 2, density = 1 }", 1e-5)
            .replace("fix = [{ on = 'xmin', ux = 0 }]", "")
            .replace("{ velocity", &format!("{{ displacement = [{distance:e}, 0], velocity"));
        assert_judged(&problem, "moves very far", is_wrong);
    }
}

#[test]
fn numbers_beyond_the_range_are_named_before_the_first_step() {
    let capped = "{ model = 'custom', energy = '(I1bar - 3)/2 + min((J - 1)^2, 1e60)', density = 1 }";
    let heavy = "{ model = 'neo-hookean', mu = 1e40, lambda = 2e40, density = 1e40 }";
    for (material, words) in [(capped, "a constant of its law is 1e60"), (heavy, "its stiffness is")] {
        for backend in backends() {
            let warnings = Folder::with(&bar(material, 0.1)).attempt(backend, &[]).warnings();
            assert_eq!(warnings.contains(words), backend == SINGLE, "{backend:?}: {warnings}");
        }
    }
}
