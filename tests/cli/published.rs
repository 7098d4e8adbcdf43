//! The benchmarks of docs/verification.md, against their published values.

use approx::assert_relative_eq;

use crate::harness::*;

fn solve_published(name: &str, overrides: &[&str]) -> Results {
    let problem = format!("{}/tests/published/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let (folder, overrides) = (Folder::new(), overrides.iter().flat_map(|change| ["--set", change]));
    folder.json(&Vec::from_iter(["run", &problem, "--out", "problem.out"].into_iter().chain(overrides)));
    folder.results()
}

#[test]
fn the_flag_hangs_and_swings_as_turek_and_hron_found() {
    let hanging = solve_published("flag-static", &["mesh.refine=2"]);
    assert_relative_eq!(hanging.last("tip.ux"), -0.007187, max_relative = 0.005);
    assert_relative_eq!(hanging.last("tip.uy"), -0.0661, max_relative = 0.005);

    let changes = ["stage.swing.duration=0.6", "stage.swing.frames=0", "mesh.refine=1"];
    let swinging = Folder::with_example("flag").solve(CPU, &changes);
    assert_relative_eq!(least(&swinging.column("tip.uy")), -0.128767, max_relative = 0.02);
    assert!(swinging.imbalance() < 1e-4);
}

#[test]
fn cooks_membrane_and_the_indented_block_match_deal_ii() {
    for (mesh, published) in [
        (&["mesh.cells=[4,4]"][..], 12.07),
        (&["mesh.cells=[32,32]"], 14.67),
        (&["mesh.cells=[8,8]", "mesh.element=quad9"], 14.71),
    ] {
        assert_relative_eq!(solve_published("cook-membrane", mesh).last("middle.uy"), published, epsilon = 0.01);
    }
    let sinking = solve_published("indented-block", &[]).column("centre.uy");
    assert_relative_eq!([sinking[5], sinking[10]][..], [-0.509, -0.790][..], epsilon = 0.001);
}

#[test]
fn the_plastic_membrane_matches_simo_and_armero() {
    assert_relative_eq!(solve_published("plastic-cook-membrane", &[]).last("corner.uy"), 6.88, epsilon = 0.15);
}

#[test]
fn the_membranes_match_nafems() {
    assert_relative_eq!(solve_published("elliptic-membrane", &[]).last("d.syy"), 92.7, max_relative = 0.01);
    assert_relative_eq!(
        solve_published("tapered-membrane", &[]).frequencies()[..],
        [44.623, 130.03, 162.70, 246.05, 379.90, 391.44][..],
        max_relative = 0.002
    );
}
