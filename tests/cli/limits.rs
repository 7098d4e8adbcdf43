//! Under a limit on file size or memory, a run ends with a message and a summary, and can be resumed.
#![cfg(target_os = "linux")]

use std::process::Command;

use serde_json::Value;

use crate::harness::*;

/// The exit status and the messages of a run under `ulimit` with these arguments.
fn limited(folder: &Folder, limit: &str, arguments: &[&str]) -> (Option<i32>, String) {
    let script = format!("ulimit {limit} && exec \"$0\" run problem.toml --backend cpu --threads 2 \"$@\"");
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_sinew")]).args(arguments);
    let output = shell.output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

fn assert_failed_for(folder: &Folder, cause: &str) {
    let summary: Value = serde_json::from_str(&folder.read("problem.out/summary.json")).unwrap();
    assert!(summary["status"] == "failed" && summary["error"].as_str().unwrap().contains(cause), "{summary}");
}

#[test]
fn a_limit_on_file_size_is_reported_whichever_file_meets_it() {
    let unbroken = Folder::with_example("block").solve(CPU, &[]).folder.read("problem.out/history.csv");
    // In blocks of 512 bytes.
    for limit in ["-f 1", "-f 8", "-f 100"] {
        let folder = Folder::with_example("block");
        let (status, message) = limited(&folder, limit, &[]);
        assert!(status == Some(1) && message.contains("ulimit -f"), "{message}");
        assert_failed_for(&folder, "limit on file size");
        folder.json(&["run", "problem.toml", "--backend", "cpu", "--resume"]);
        assert_eq!(folder.read("problem.out/history.csv"), unbroken);
    }
}

#[test]
fn a_limit_on_memory_is_reported_whenever_it_is_met() {
    let problem = format!(
        "mesh = {{ size = [1, 1, 1], cells = [20, 20, 20] }}\nfix = [{{ on = 'xmin', ux = 0, uy = 0, uz = 0 }}]
        load = [{{ gravity = [0, 0, 0.01] }}]
        stage = [{{ type = 'explicit', steps = 3, frames = 0 }}, {{ type = 'static', frames = 0 }}]\n{RUBBER}"
    );
    let mut has_failed_midway = false;
    for megabytes in (60..).step_by(15).take(40) {
        let folder = Folder::with(&problem);
        match limited(&folder, &format!("-v {}", 1000 * megabytes), &[]) {
            (Some(0), _) => break,
            (Some(1), message) if message.contains("memory") => {
                assert_failed_for(&folder, "memory");
                has_failed_midway |= folder.path("problem.out/checkpoint.sinew").exists();
            }
            (Some(2), message) if message.contains("ulimit -v") => assert!(!folder.path("problem.out").exists()),
            outcome => panic!("at {megabytes} MB: {outcome:?}"),
        }
    }
    assert!(has_failed_midway);
    let (status, message) = limited(&Folder::with(&problem), "-v 500000", &["--set", "mesh.refine=3"]);
    assert!(status == Some(2) && message.contains("`ulimit -v` limits this process to 512 MB"), "{message}");
}
