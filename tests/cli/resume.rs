//! Runs that are really killed, and resumed.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use approx::assert_relative_eq;

use crate::harness::*;

/// Plastic state, a moving support, damping and an automatic step, in stages of every kind of explicit stepping.
const EXPLICIT: &str = "
mesh = { size = [1, 1], cells = [3, 3], section = 'plane-strain' }
material = [{ model = 'j2-plasticity', young = 100, poisson = 0.3, density = 1, yield_stress = 1, hardening = 5, formulation = 'mean-dilatation' }]
fix = [{ on = 'ymin', ux = '0.05*sin(7*t)', uy = 0 }]
load = [{ gravity = [0, -0.5] }]
probe = [{ name = 'corner', at = [1, 1], fields = ['ux', 'mises', 'plastic_strain'] }]
stage = [
    { type = 'explicit', duration = 30, frames = 3, damping = { mass = 0.1 } },
    { type = 'explicit', dt = 0.002, steps = 300, frames = 2, mass = 'consistent' },
    { type = 'explicit', dt = 0.005, steps = 4000, frames = 3, record_every = 7 },
]";

const IMPLICIT: [&str; 2] = [
    "--set",
    "stage=[{ type = 'static', steps = 30, fix = [{ on = 'ymax', uy = 0.1 }], tolerance = 1e-11 }, \
    { type = 'static', steps = 150, tolerance = 1e-11 }, { type = 'implicit', dt = 0.01, steps = 200, tolerance = 1e-11 }]",
];

fn start(folder: &Folder, arguments: &[&str]) -> Child {
    let arguments = [&["run", "problem.toml", "--resume", "--checkpoint-every", "0"], arguments].concat();
    folder.command(&arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Waits until the history has grown to `bytes`. Returns whether the run is still going.
fn reaches(folder: &Folder, child: &mut Child, bytes: usize) -> bool {
    while child.try_wait().unwrap().is_none() {
        if fs::metadata(folder.path("problem.out/history.csv")).is_ok_and(|file| file.len() > bytes as u64) {
            return true;
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    false
}

/// The results of an unbroken run, and of one that was killed several times along the way.
fn unbroken_and_killed(arguments: &[&str]) -> [Results; 2] {
    let (unbroken, killed) = (Folder::with(EXPLICIT), Folder::with(EXPLICIT));
    unbroken.json(&[&["run", "problem.toml"], arguments].concat());
    let mut kills = 0;
    for tenths in [1, 4, 7, 8, 9] {
        let mut child = start(&killed, arguments);
        kills += u32::from(reaches(&killed, &mut child, unbroken.read("problem.out/history.csv").len() * tenths / 10));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(kills > 0 && start(&killed, arguments).wait().unwrap().success());
    [unbroken.results(), killed.results()]
}

#[test]
fn a_killed_explicit_run_resumes_to_the_same_bytes() {
    for backend in backends() {
        let [unbroken, killed] = unbroken_and_killed(&backend.options());
        assert!(unbroken.last("corner.plastic_strain") > 0.0);
        for file in ["problem.out/history.csv", "problem.out/fields.pvd"] {
            assert!(killed.folder.read(file) == unbroken.folder.read(file), "{file} on {backend:?}");
        }
    }
}

#[test]
fn a_killed_implicit_run_resumes_within_its_tolerance() {
    for backend in backends() {
        let [unbroken, killed] = unbroken_and_killed(&[&backend.options()[..], &IMPLICIT].concat());
        for name in ["t", "corner.ux", "corner.plastic_strain", "energy.work"] {
            assert_relative_eq!(killed.column(name)[..], unbroken.column(name)[..], epsilon = 1e-8);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_signal_saves_a_checkpoint_that_is_not_discarded_unasked() {
    let (folder, long) =
        (Folder::with(EXPLICIT), ["--set", "stage.1.duration=1e6", "--set", "stage.1.record_every=100"]);
    let mut child = start(&folder, &long);
    assert!(reaches(&folder, &mut child, 1000));
    assert!(folder.refusal(2, &["run", "problem.toml", "--overwrite"]).contains("another run"));
    std::process::Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(folder.read("problem.out/summary.json").contains("\"interrupted\""));
    assert!(folder.refusal(2, &["run", "problem.toml"]).contains("--resume"));
    assert_eq!(folder.json(&["run", "problem.toml", "--overwrite"])["status"], "completed");
}

#[test]
fn a_changed_problem_or_mesh_is_refused_by_name() {
    let folder = Folder::with_example("flag");
    let run = ["run", "problem.toml", "--set", "stage.1.duration=0.001", "--set", "stage.1.frames=0", "--resume"];
    folder.json(&run);
    let history = folder.read("problem.out/history.csv");
    let message = folder.refusal(2, &[&run[..], &["--set", "material.1.density=900"]].concat());
    assert!(message.contains("material.1.density was 1000 and is now 900"), "{message}");
    assert!(
        folder.refusal(2, &[&run[..], &["--set", "stage.1.duration=0.0005"]].concat()).contains("stage.1.duration")
    );
    fs::write(folder.path("flag.msh"), folder.read("flag.msh").replace("\n0.6 0.21 0\n", "\n0.6 0.2101 0\n")).unwrap();
    assert!(folder.refusal(2, &run).contains("the mesh's nodes have changed"));
    assert_eq!(folder.read("problem.out/history.csv"), history);
}

/// The folder is what the first release wrote, for a run that stopped short of its problem's last stage's end.
/// `unbroken.csv` is that release's history of the whole.
#[test]
fn a_checkpoint_of_format_1_is_extended_on_any_backend() {
    let stored = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-1");
    let problem = fs::read_to_string(stored.join("problem.toml")).unwrap();
    let unbroken = solve(&problem, CPU, &[]).folder;
    fs::copy(stored.join("unbroken.csv"), unbroken.path("problem.out/history.csv")).unwrap();
    let unbroken = unbroken.results();
    for backend in backends() {
        let folder = Folder::with(&problem);
        fs::create_dir(folder.path("problem.out")).unwrap();
        for file in fs::read_dir(stored.join("results")).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.path("problem.out").join(file.file_name())).unwrap();
        }
        let summary = folder.json(&[&["run", "problem.toml", "--resume"][..], &backend.options()].concat());
        assert_eq!(summary["warnings"], serde_json::json!([]));
        let resumed = folder.results();
        for name in ["t", "corner.ux", "corner.plastic_strain", "energy.dissipated"] {
            assert_relative_eq!(
                resumed.column(name)[..],
                unbroken.column(name)[..],
                epsilon = backend.within(1e-9, 1e-5)
            );
        }
    }
}

#[test]
fn a_stage_that_ended_on_a_short_step_is_extended_without_a_gap() {
    for kind in ["explicit", "implicit"] {
        let problem = format!(
            "mesh = {{ size = [10, 10], cells = [1, 1], section = 'plane-strain' }}
            initial = [{{ velocity = [1, 0] }}]
            probe = [{{ name = 'all', on = 'all', fields = ['ux'] }}]
            stage = [{{ type = 'modal', modes = 4 }}, {{ type = '{kind}', dt = 0.3, duration = 1 }}]\n{RUBBER}"
        );
        let folder = solve(&problem, CPU, &[]).folder;
        folder.json(&["run", "problem.toml", "--resume", "--set", "stage.2.duration=2"]);
        assert!(folder.read("problem.out/report.html").contains("Mode 4"));
        let results = folder.results();
        approx::assert_relative_eq!(results.column("all.ux")[..], results.column("t")[..], epsilon = 1e-9);
        assert_eq!(results.last("t"), 2.0);
    }
}

#[test]
fn a_resumed_run_keeps_its_one_warning_of_inversion() {
    let [unbroken, killed] = unbroken_and_killed(&[
        "--set",
        "material=[{ model = 'stable-neo-hookean', mu = 40, lambda = 60, density = 1, invertible = true }]",
        "--set",
        "fix.1={ on = ['ymin', 'ymax'], ux = 0, uy = '-1.5*y*sin(t)^2' }",
        "--set",
        "probe.1.fields=['ux']",
        "--set",
        "stage=[{ type = 'explicit', dt = 0.002, steps = 20000, frames = 0, damping = { mass = 1 } }]",
    ]);
    let warnings = killed.summary["warnings"].as_array().unwrap();
    let told = Vec::from_iter(warnings.iter().filter(|warning| warning.to_string().contains("inside out")));
    assert_eq!(told, [&unbroken.summary["warnings"][0]]);
}
