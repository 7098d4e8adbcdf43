//! `compare-mass` compares like with like.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use serde_json::Value;

use crate::harness::*;

fn compare(folder: &Folder, backend: Backend, arguments: &[&str]) -> (Value, String, String) {
    let output =
        folder.sinew(&[&["compare-mass", "problem.toml", "--repeats", "1"], arguments, &backend.options()].concat());
    let [text, warnings] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{warnings}");
    let json: Value = serde_json::from_str(&folder.read("problem.compare-mass.out/compare-mass.json")).unwrap();
    (json["levels"].clone(), text, warnings)
}

#[test]
fn modes_are_paired_by_shape_even_beyond_the_last_that_was_asked_for() {
    // On the coarse mesh, torsion is the fourth mode with lumped mass and the fifth with consistent mass.
    let (levels, ..) = compare(&Folder::with_example("modes"), CPU, &["--refine", "0,1", "--set", "stage.1.modes=4"]);
    let pair = &levels[0]["modes"][3];
    assert!(pair["lumped"]["number"] == 5 && pair["consistent"]["number"] == 4, "{pair}");
    // Beam theory's third bending mode, which the clamp stiffens by 1 to 2%. Torsion is 3.6% or more away.
    let bending = 7.854757_f64.powi(2) / (2.0 * PI) * 0.01 * (210e9 / 7800.0 / 12.0_f64).sqrt();
    for (level, mass) in [0, 1].into_iter().flat_map(|level| [(level, "lumped"), (level, "consistent")]) {
        let frequency = levels[level]["modes"][3][mass]["frequency"].as_f64().unwrap();
        assert_relative_eq!(frequency, bending, max_relative = 0.02);
    }
}

#[test]
fn rigid_and_repeated_modes_find_their_partners() {
    let problem = "
        mesh = { size = [10, 1, 1], cells = [10, 1, 1], element = 'hex20' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0.3, density = 1 }]
        stage = [{ type = 'modal', modes = 9 }]";
    let (levels, ..) = compare(&Folder::with(problem), CPU, &["--refine", "0,1"]);
    for (mode, pair) in (0..2).flat_map(|level| levels[level]["modes"].as_array().unwrap().iter().enumerate()) {
        assert!(pair["mac"].as_f64() > Some(0.99), "{pair}");
        assert_eq!(pair["difference"].is_null(), mode < 6);
    }
}

#[test]
fn a_column_of_round_off_makes_no_headline() {
    // The beam bends in z, so nothing moves in y on its middle plane, and its axis has no normal stress.
    let problem = "
        mesh = { size = [100, 10, 10], cells = [10, 2, 2] }
        material = [{ model = 'linear-elastic', young = 210000, poisson = 0.3, density = 7.85e-9 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0, uz = 0 }]
        initial = [{ velocity = [0, 0, 'x*x/100'] }]
        stage = [{ type = 'explicit', duration = 2e-4 }]
        probe = [{ name = 'tip', at = [100, 5, 5], fields = ['uz', 'uy', 'vy'] },
                 { name = 'axis', at = [10, 5, 5], fields = ['sxx', 'exx'] }, { name = 'root', on = 'xmin', fields = ['ry'] }]";
    for backend in backends() {
        let (levels, text, _) = compare(&Folder::with(problem), backend, &["--refine", "0"]);
        let noise = ["tip.uy", "tip.vy", "axis.sxx", "axis.exx", "root.ry"];
        assert_eq!(levels[0]["round_off_probes"], serde_json::json!(noise), "{backend:?}");
        assert!(noise.iter().all(|name| levels[0]["probe_differences"][name].as_f64() < Some(1e-3)));
        assert!(text.lines().any(|line| line.starts_with('0') && line.ends_with("tip.uz")), "{text}");
    }
}

#[test]
fn a_force_keeps_its_total_under_refinement() {
    // Under a tension T, a slender bar pinned at both ends has the first frequency f₀ √(1 + T/Euler's load).
    let problem = "
        mesh = { size = [20, 1], cells = [20, 2], element = 'quad8', section = 'plane-stress' }
        material = [{ model = 'st-venant-kirchhoff', young = 1e5, poisson = 0, density = 1 }]
        fix = [{ on = { at = [0, 0.5] }, ux = 0 }, { on = ['xmin', 'xmax'], uy = 0 }]
        load = [{ on = 'xmax', force = [20, 0] }]
        stage = [{ type = 'static' }, { type = 'modal', modes = 1 }]";
    let euler = PI * PI * 1e5 / 12.0 / 400.0;
    let exact = (euler + 100.0).sqrt() / 40.0;
    for force in ["load.1.force=[20,0]", "load.1.force=['x',0]"] {
        let (levels, _, warnings) = compare(&Folder::with(problem), CPU, &["--refine", "0,1", "--set", force]);
        for level in 0..2 {
            let frequency = levels[level]["consistent"]["frequencies"][0].as_f64().unwrap();
            assert_relative_eq!(frequency, exact, max_relative = 0.02);
        }
        assert!(!warnings.contains("`force`"), "{warnings}");
    }
}
