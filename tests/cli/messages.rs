//! Slips in the input are called by their real cause, and a run says what it has to do and how far it has come.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use approx::assert_relative_eq;

use crate::harness::*;

#[test]
fn a_mesh_or_a_geometry_is_not_taken_for_a_problem() {
    let folder = Folder::new();
    for (name, text, words) in [
        ("part.msh", "$MeshFormat\n4.1 0 8\n", "part.msh is a mesh, not a problem file"),
        ("deck.txt", "** By hand\n*NODE\n", "deck.txt is a mesh, not a problem file"),
        ("part.STEP", "ISO-10303-21;\n", "part.STEP is a geometry"),
    ] {
        fs::write(folder.path(name), text).unwrap();
        assert!(folder.refusal(2, &["run", name]).contains(words));
    }
}

#[test]
fn a_non_breaking_space_is_named_wherever_it_does_harm() {
    let is_named = |message: String| assert!(message.contains("a non-breaking space (U+00A0)"), "{message}");
    let plate = Folder::with_example("plate");
    let problem = plate.read("problem.toml");
    for (old, new) in [("model = ", "model\u{a0}= "), ("model = ", "model =\u{a0}"), ("[mesh]", "\u{a0}\n[mesh]")] {
        is_named(Folder::with(&problem.replace(old, new)).refusal(2, &["run", "problem.toml"]));
    }
    for change in [
        "material.1.young=210\u{a0}000",
        "mesh.cells=[1,\u{a0}2]",
        "load.1.traction=[0,'1\u{a0}000*t']",
        "fix.1.on=y\u{a0}min",
    ] {
        is_named(plate.refusal(2, &["run", "problem.toml", "--set", change]));
    }
    is_named(plate.refusal(2, &["run", "problem.toml", "--set\u{a0}mesh.refine=1"]));
    for table in ["0,0\n1,1\u{a0}500\n", "0\u{a0}0\n1\u{a0}1\n", "0 0\n1\u{a0}1\n"] {
        fs::write(plate.path("table.csv"), table).unwrap();
        is_named(plate.refusal(2, &["run", "problem.toml", "--set", "load.1.amplitude=table.csv"]));
    }
    let harmless = format!("# A\u{a0}plate\n{}", problem.replace("title = \"", "title = \"\u{a0}"));
    solve(&harmless, CPU, &["load.1.traction=[0,'1\u{a0}*\u{a0}t']"]);
}

#[test]
fn the_expected_steps_are_those_that_a_run_takes() {
    let problem = "
        mesh = { size = [1, 0.25], cells = [8, 2], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0, density = 1 }]
        fix = [{ on = 'xmin', ux = 0, uy = 0 }]
        stage = [{ type = 'static', steps = 3 }, { type = 'modal', modes = 2 }, { type = 'explicit', duration = 100 }]";
    let expected = &Folder::with(problem).json(&["info", "problem.toml"])["expected_steps"];
    let results = solve(problem, CPU, &[]);
    for stage in 0..3 {
        assert_relative_eq!(
            expected[stage].as_f64().unwrap(),
            results.count(stage, "steps") as f64,
            max_relative = 0.03
        );
    }
    assert!(results.stderr.contains("static, 3 steps; modal, 2 modes; explicit, about "), "{}", results.stderr);
}

#[test]
fn a_redirected_run_logs_its_progress() {
    let folder = Folder::with_example("block");
    let long = "stage.1={name='long',type='explicit',steps=1e9,frames=0}";
    let mut command = folder.command(&["run", "problem.toml", "--threads", "1", "--set", long]);
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stderr.take().unwrap()).lines().nth(2).unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(line.starts_with("Stage long: 0%, step ") && line.ends_with(" left"), "{line}");
}
