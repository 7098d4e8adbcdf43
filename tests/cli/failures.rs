//! Bad input is refused with its place and cause, and a failed solve keeps what it has.

use crate::harness::*;

const BLOCK: &str = "[mesh]
size = [1, 1]
cells = [4, 4]
section = 'plane-strain'
[[material]]
model = 'neo-hookean'
mu = 40
lambda = 60
density = 1
[[fix]]
on = 'ymin'
ux = 0
uy = 0
[[stage]]
type = 'explicit'
dt = 0.005
steps = 40
";

#[test]
fn bad_input_names_its_line_and_its_cause_and_writes_nothing() {
    let replaced = [
        ("density", "densty", 9, "did you mean `density`"),
        ("density = 1", "density = '1 - 2*y'", 9, "must be positive"),
        ("'ymin'", "'bottom'", 11, "xmin, xmax, ymin, ymax"),
        ("'ymin'", "{ where = 'y > 2' }", 11, "matches no node"),
        ("'ymin'", "{ at = [0.1, 0] }", 11, "no node at (0.1, 0)"),
        ("'ymin'", "{ nodes = [99] }", 11, "node 99"),
        ("lambda = 60", "lambda = 60\nbulk = 9", 9, "exactly two"),
        ("lambda = 60", "poisson = 0.5", 8, "below 0.5"),
        ("lambda = 60", "lambda = -60", 7, "bulk modulus"),
        ("lambda = 60", "c10 = 60", 8, "does not apply"),
        ("mu = 40", "mu = 40\non = { where = 'x < 0.6' }", 8, "element 3 has no material"),
        ("uy = 0", "uy = '1/x'", 13, "not a finite number"),
        ("uy = 0", "uy = 'sqrt(t)'", 13, "velocity of this support"),
        ("uy = 0", "uz = 0", 13, "2D"),
        ("dt = 0.005", "dt = 0.5", 16, "is a stable step"),
        ("[4, 4]", "[3000000, 3000000]", 3, "the limit is"),
        ("[4, 4]", "[31000, 31000]\nelement = 'quad9'", 3, "of memory"),
        ("'plane-strain'", "'axisymmetric'\norigin = [-1, 0]", 1, "radius"),
        ("'neo-hookean'\nmu = 40\nlambda = 60", "'custom'\nenergy = 'I1 - 3'", 7, "stress of 2"),
        ("'neo-hookean'\nmu = 40\nlambda = 60", "'custom'\nenergy = 'I1bar - 3'", 6, "no positive stiffness"),
        ("'neo-hookean'\nmu = 40\nlambda = 60", "'custom'\nenergy = '(I4 - 1)^2'", 7, "`directions`"),
    ];
    let added = [
        (RUBBER, 18, "two materials"),
        ("[[fix]]\non = 'xmin'\nux = 0.1", 20, "disagree on `ux` of node 1"),
        ("[[load]]\ngravity = [0, 0, 1]", 19, "3 components"),
        ("[[load]]\non = { at = [1, 1] }\ntraction = [0, 1]", 19, "no whole edge"),
        ("[[probe]]\nname = 'p'\nat = [3, 3]\nfields = ['ux']", 20, "outside the mesh"),
        ("[[probe]]\nname = 'p'\nelement = 1\npoint = 5\nfields = ['sxx']", 21, "no point 5"),
        ("[[wall]]\npoint = [0, 0.5]\nnormal = [0, 1]", 18, "behind the wall"),
        ("[[stage]]\ntype = 'modal'\nmodes = 41", 20, "only 40 free"),
    ];
    let replaced = replaced.map(|(old, new, line, cause)| (BLOCK.replace(old, new), line, cause));
    for (problem, line, cause) in
        replaced.into_iter().chain(added.map(|(more, line, cause)| (format!("{BLOCK}{more}"), line, cause)))
    {
        let folder = Folder::with(&problem);
        let message = folder.refusal(2, &["run", "problem.toml"]);
        assert!(message.contains(&format!("problem.toml:{line}:")) && message.contains(cause), "{message}");
        assert!(!folder.path("problem.out").exists());
    }
}

#[test]
fn a_backend_is_never_swapped_in_silence() {
    let folder = Folder::with(BLOCK);
    assert!(
        folder.refusal(2, &["run", "problem.toml", "--backend", "cpu", "--precision", "f32"]).contains("--backend gpu")
    );
    assert!(
        folder.refusal(2, &["run", "problem.toml", "--backend", "gpu", "--device", "no such card"]).contains("adapter")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_cpu_takes_over_by_default_where_there_is_no_graphics_driver() {
    let folder = Folder::with(BLOCK);
    let status = |arguments: &[&str]| {
        folder
            .command(arguments)
            .env("VK_ICD_FILENAMES", "none")
            .env("VK_DRIVER_FILES", "none")
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(status(&["run", "problem.toml", "--backend", "gpu"]), Some(2));
    assert_eq!(
        status(&[
            "run",
            "problem.toml",
            "--set",
            "mesh.refine=7",
            "--set",
            "stage.1={ type = 'explicit', dt = 1e-5, steps = 1, frames = 0 }"
        ]),
        Some(0)
    );
    assert_eq!(folder.results().summary["backend"], "cpu");
}

#[test]
fn an_inverted_element_stops_the_run_and_the_history_so_far_is_kept() {
    for backend in backends() {
        let results = Folder::with(BLOCK)
            .attempt(backend, &["stage.1.fix=[{ on = { at = [1, 1] }, ux = 0, uy = '-100*(t > 0.0475)' }]"]);
        assert!(results.stderr.contains("element 16 has turned inside out at t = 0.05"), "{}", results.stderr);
        assert_eq!((results.summary["status"].as_str(), results.last("step")), (Some("failed"), 9.0));
    }
}

#[test]
fn an_explicit_run_that_goes_unstable_stops_early_with_finite_results() {
    // The step is stable until the squeezed material stiffens.
    let problem = BLOCK
        .replace("'neo-hookean'\nmu = 40\nlambda = 60", "'stable-neo-hookean'\nmu = 40\nlambda = 60")
        .replace("steps = 40", "steps = 100000");
    for backend in backends() {
        let results = Folder::with(&problem)
            .attempt(backend, &["stage.1.dt=0.018", "stage.1.fix=[{ on = 'ymax', uy = '0.2*t' }]"]);
        assert!(results.summary["error"].as_str().unwrap().contains("unstable") && results.last("step") < 5000.0);
        assert!(results.column("energy.total").iter().all(|energy| energy.is_finite()));
    }
}

#[test]
fn a_floating_body_is_told_which_motion_is_free() {
    let problem = BLOCK.replace("type = 'explicit'\ndt = 0.005\nsteps = 40", "type = 'static'");
    for (fix, motion) in [
        ("{ on = 'ymin', uy = 0 }", "stops translation along x\n"),
        ("{ on = { at = [0, 0] }, ux = 0, uy = 0 }", "stops rotation about z\n"),
    ] {
        let results = Folder::with(&problem).attempt(CPU, &[&format!("fix=[{fix}]")]);
        assert!(results.stderr.contains(motion), "{}", results.stderr);
    }
}

#[test]
fn newton_gives_up_with_the_time_the_residuals_and_the_last_good_state() {
    // Without hardening, a pull above the yield stress has no equilibrium.
    let problem = "
        mesh = { size = [1, 1, 1], cells = [1, 1, 1] }
        material = [{ model = 'j2-plasticity', young = 1e5, poisson = 0.3, yield_stress = 100 }]
        fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'zmin', uz = 0 }]
        stage = [{ name = 'pull', type = 'static', steps = 4, frames = 0, load = [{ on = 'xmax', traction = [160, 0, 0] }] }]";
    let results = Folder::with(problem).attempt(CPU, &[]);
    for words in ["stage `pull`", "after t = 0.62", "residuals were", "on node", "help:"] {
        assert!(results.stderr.contains(words), "{}", results.stderr);
    }
    assert!(results.last("t") == 0.5 && results.folder.read("problem.out/fields.pvd").contains("timestep=\"0.62"));
}

#[test]
fn a_stage_beyond_the_limits_on_steps_or_output_is_refused() {
    let folder = Folder::with_example("block");
    for (stage, cause) in [("duration=1e30", "stable steps"), ("steps=10000000000,record_every=1", "rows of history")] {
        let message =
            folder.refusal(2, &["run", "problem.toml", "--set", &format!("stage.1={{type='explicit',{stage}}}")]);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn forces_that_overflow_are_not_taken_for_convergence() {
    let results = Folder::with_example("plate").attempt(CPU, &["load.1.traction=[0,1e200]"]);
    assert!(results.summary["status"] == "failed" && results.stderr.contains("beyond the range"));
}

#[test]
fn the_users_own_table_of_modes_is_kept() {
    let folder = Folder::with_example("plate").solve(CPU, &[]).folder;
    std::fs::write(folder.path("problem.out/modes.csv"), "measured,12.5").unwrap();
    assert!(folder.refusal(2, &["run", "problem.toml"]).contains("modes.csv"));
    assert_eq!(folder.read("problem.out/modes.csv"), "measured,12.5");
}

#[test]
fn points_and_flat_sides_do_not_become_edges() {
    let folder = Folder::with(&format!(
        "mesh = {{ file = 'square.inp', section = 'plane-strain' }}
        load = [{{ on = 'top', traction = [1, 0] }}]\nstage = [{{ type = 'explicit', steps = 1 }}]\n{RUBBER}"
    ));
    let deck = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=S4\n1,1,2,3,4\n1,1,2,3,4\n*SURFACE,NAME=TOP\n1,SPOS\n";
    std::fs::write(folder.path("square.inp"), deck).unwrap();
    assert!(folder.refusal(2, &["run", "problem.toml"]).contains("matches no whole edge"));

    let pins = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n\
        $Elements\n3\n1 15 2 7 1 1\n2 15 2 7 2 2\n3 2 2 8 1 1 2 3\n$EndElements\n";
    std::fs::write(folder.path("pins.msh"), pins).unwrap();
    let changes = ["mesh.file='pins.msh'", "mesh.refine=2", "load.1={on='7',force=[1,0]}"];
    let results = folder.solve(CPU, &changes);
    approx::assert_relative_eq!(results.last("momentum.x"), 2.0 * results.last("t"), max_relative = 1e-12);
}
