//! The commands beside `run`, and the examples.

use approx::assert_relative_eq;

use crate::harness::*;

#[test]
fn every_example_is_built_in_and_runs_without_a_warning() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap());
    let names = Vec::from_iter(files.filter_map(|file| Some(file.strip_suffix(".toml")?.to_owned())));
    assert_eq!(Folder::new().json(&["example"]).as_array().unwrap().len(), names.len());
    for name in names {
        let results = Folder::with_example(&name).solve(CPU, &[]);
        assert_eq!(results.summary["warnings"], serde_json::json!([]), "{name}");
        assert!(
            results.folder.read("problem.out/fields.pvd").contains(".vtu")
                && results.folder.read("problem.out/report.html").contains("<img")
        );
    }
}

#[test]
fn an_example_does_not_overwrite_the_users_file() {
    let folder = Folder::new();
    std::fs::write(folder.path("plate.toml"), "mine").unwrap();
    folder.refusal(2, &["example", "plate"]);
    assert_eq!(folder.read("plate.toml"), "mine");
}

#[test]
fn info_gives_the_volume_the_mass_and_a_step_just_under_the_limit() {
    let problem = "
        mesh = { size = [2, 0.1], cells = [40, 1], section = 'plane-strain', thickness = 3 }
        material = [{ model = 'linear-elastic', young = 20, poisson = 0, density = 5 }]";
    let info = Folder::with(problem).json(&["info", "problem.toml"]);
    let found = ["nodes", "elements", "volume", "mass"].map(|key| info[key].as_f64().unwrap());
    assert_relative_eq!(found[..], [82.0, 40.0, 0.6, 3.0][..], max_relative = 1e-12);
    // Sound crosses an element in 0.025.
    assert!((0.02..0.025).contains(&info["stable_dt"].as_f64().unwrap()));
}

#[test]
fn validate_passes_on_every_backend() {
    for example in ["block", "taylor-bar", "fibre-shear"] {
        for backend in backends() {
            let verdict = Folder::with_example(example)
                .json(&[&["validate", "problem.toml", "--steps", "50"][..], &backend.options()].concat());
            assert!(
                verdict["passed"] == true
                    && verdict["backend"] == backend.0
                    && verdict["checks"].as_array().unwrap().len() == 5
            );
        }
    }
}

#[test]
fn the_stiffness_times_the_exact_displacement_is_the_load_where_nothing_holds() {
    let folder = Folder::with_example("plate");
    let read = |what: &str| {
        sprs::io::read_matrix_market_from_bufread::<f64, usize, _>(
            &mut &folder.sinew(&["matrix", "problem.toml", what]).stdout[..],
        )
        .unwrap()
    };
    // Nodes are numbered with x fastest, eleven to a row, 0.2 apart.
    let exact = |unknown: usize| {
        if unknown.is_multiple_of(2) {
            -1.5e-4 * 0.2 * (unknown / 2 % 11) as f64
        } else {
            5e-4 * 0.2 * (unknown / 22) as f64
        }
    };
    let mut residual = [0.0; 132];
    read("stiffness").triplet_iter().for_each(|(value, (row, column))| residual[row] += value * exact(column));
    read("load").triplet_iter().for_each(|(value, (row, _))| residual[row] -= value);
    assert!(spread(&residual[22..]) < 1e-10);
    assert_relative_eq!(residual[..22].iter().sum::<f64>(), -200.0, max_relative = 1e-12);
}

#[test]
fn the_two_masses_draw_together_at_second_order() {
    let problem = "
        mesh = { size = [1, 0.25], cells = [8, 1], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0, density = 1 }]
        fix = [{ on = 'all', uy = 0 }, { on = 'xmin', ux = 0 }]
        initial = [{ velocity = ['0.01*sin(pi*x/2)', 0] }]
        probe = [{ name = 'end', on = 'xmax', fields = ['ux'] }]
        stage = [{ type = 'modal', modes = 1 }, { type = 'explicit', dt = 0.02, duration = 1.5 }]";
    for backend in backends() {
        let folder = Folder::with(problem);
        let levels = &folder.json(
            &[&["compare-mass", "problem.toml", "--refine", "0,1", "--repeats", "1"][..], &backend.options()].concat(),
        )["levels"];
        for pointer in ["/displacement_difference", "/probe_differences/end.ux"] {
            let [coarse, fine] = [0, 1].map(|level| levels[level].pointer(pointer).unwrap().as_f64().unwrap());
            assert_relative_eq!(order(coarse, fine), 2.0, epsilon = 0.1);
        }
        let [lumped, consistent] = ["lumped", "consistent"].map(|mass| &levels[1][mass]);
        assert!(lumped["frequencies"][0].as_f64() < Some(0.25) && consistent["frequencies"][0].as_f64() > Some(0.25));
        assert!(consistent["stable_dt"].as_f64() < lumped["stable_dt"].as_f64());
        assert!(folder.read("problem.compare-mass.out/compare-mass.html").contains("<svg"));
    }
}

#[test]
fn the_users_names_stay_text_in_the_report_and_in_a_plot() {
    let results = Folder::with_example("plate").solve(CPU, &["title='<script>&'", "probe.top.name='<b>'"]);
    results.folder.json(&["plot", "problem.out", "--y", "<b>.uy", "-o", "plot.svg"]);
    for file in ["problem.out/report.html", "plot.svg"].map(|file| results.folder.read(file)) {
        assert!(file.contains("&lt;b&gt;") && !file.contains("<b>.") && !file.contains("<script>"));
    }
}
