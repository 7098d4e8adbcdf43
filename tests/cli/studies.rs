//! The three founding studies.

use approx::assert_relative_eq;

use crate::harness::*;

#[test]
fn the_fibre_blocks_masses_have_their_known_entries() {
    let folder = Folder::with_example("fibre-axial");
    let entry = |matrix: &serde_json::Value, a: u64, b: u64| {
        let entries = matrix["entries"].as_array().unwrap();
        entries.iter().find(|entry| entry[0] == 2 * a - 1 && entry[1] == 2 * b - 1).unwrap()[2].as_f64().unwrap()
    };
    for scope in [&[][..], &["--element", "1"]] {
        let [mass, lumped] =
            ["mass", "lumped-mass"].map(|what| folder.json(&[&["matrix", "problem.toml", what], scope].concat()));
        for (a, b, value) in
            [(1, 1, 0.1117), (1, 2, 0.0558), (1, 3, 0.0281), (1, 4, 0.0561), (3, 3, 0.1128), (3, 4, 0.0564)]
        {
            assert_relative_eq!(entry(&mass, a, b), value, epsilon = 5e-5);
        }
        assert_relative_eq!([entry(&lumped, 2, 2), entry(&lumped, 4, 4)][..], [0.2517, 0.2533][..], epsilon = 5e-5);
    }
}

#[test]
fn the_energy_constraint_holds_over_fifteen_thousand_steps() {
    for name in ["conserving-free", "conserving-forced"] {
        let results = Folder::with_example(name).solve(CPU, &["stage.1.dt=0.001", "stage.1.frames=0"]);
        assert_eq!(results.count(0, "steps"), 15_000);
        assert!(results.imbalance() < 1e-10, "{name}: {}", results.imbalance());
    }
    assert!(Folder::with_example("conserving-free").solve(CPU, &["stage.1.scheme=newmark"]).imbalance() > 1e-4);
}

#[test]
fn the_energy_constraint_counts_the_work_of_supports_and_damping() {
    let changes =
        ["stage.1.duration=2", "fix.1.ux='0.02*sin(5*t)^2'", "stage.1.damping={ mass = 0.2, stiffness = 0.002 }"];
    for backend in backends() {
        let results = Folder::with_example("conserving-forced").solve(backend, &changes);
        assert!(
            results.imbalance() < 1e-10 && results.count(0, "cutbacks") == 0,
            "{backend:?}: {}",
            results.imbalance()
        );
    }
}

/// Ends well, or else says that it was unstable.
fn check_variant(example: &str, changes: &[&str]) {
    let results = Folder::with_example(example).attempt(CPU, &[changes, &["stage.1.frames=0"]].concat());
    let cause = results.summary["error"].as_str();
    assert!(cause.is_none_or(|cause| cause.contains("unstable")), "{example} with {changes:?}: {cause:?}");
}

#[test]
fn every_variant_of_the_fibre_block_ends_or_names_its_instability() {
    for example in ["fibre-axial", "fibre-shear"] {
        for dt in ["stage.2.dt=0.005", "stage.2.dt=0.001"] {
            for scheme in [&["stage.2.alpha=0"][..], &[], &["stage.2.beta=0.25", "stage.2.gamma=0.5"]] {
                for refine in ["mesh.refine=0", "mesh.refine=1"] {
                    check_variant(example, &[scheme, &[dt, refine]].concat());
                }
            }
        }
    }
}

#[test]
fn every_variant_of_the_conserving_block_ends_or_names_its_instability() {
    for example in ["conserving-free", "conserving-forced"] {
        for dt in ["stage.1.dt=0.01", "stage.1.dt=0.001"] {
            for scheme in ["stage.1.alpha=0", "stage.1.alpha='-1/3'", "stage.1.scheme=newmark"] {
                for cells in ["mesh.cells=[1,1]", "mesh.cells=[4,4]"] {
                    check_variant(example, &[dt, scheme, cells]);
                }
            }
        }
    }
}

#[test]
fn a_scheme_that_is_not_stable_warns_and_its_growth_is_reported() {
    let results = Folder::with_example("fibre-axial")
        .attempt(CPU, &["stage.2.beta=0.25", "stage.2.gamma=0.5", "stage.2.dt=0.001", "material.1.invertible=false"]);
    assert!(
        results.stderr.contains("not unconditionally stable") && results.stderr.contains("beyond the work done"),
        "{}",
        results.stderr
    );
}

#[test]
fn the_plate_has_its_exact_stress_and_reaction() {
    for backend in backends() {
        let results = Folder::with_example("plate").solve(backend, &[]);
        let found = ["top.uy", "top.syy", "top.exx", "base.ry"].map(|name| results.last(name));
        assert_relative_eq!(found[..], [5e-4, 100.0, -1.5e-4, -200.0][..], max_relative = 1e-8);
    }
}
