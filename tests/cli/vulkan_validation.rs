//! Runs on lavapipe under Khronos's validation layer, which sees hazards that a software device would forgive.

use std::fs;
use std::io::Write;

use crate::harness::*;

const SYNCHRONISATION: &str = "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION";

const BLOCK: &str = "
    mesh = { size = [2, 1, 1], cells = [6, 3, 3] }
    material = [
        { on = { where = 'x < 1.01' }, model = 'j2-plasticity', mu = 40, lambda = 60, yield_stress = 1, hardening = 10, density = 1 },
        { on = { where = 'x > 0.99' }, model = 'neo-hookean', mu = 40, lambda = 60, density = 1 },
    ]
    load = [{ on = 'xmax', pressure = 0.5 }]
    probe = [{ name = 'tip', on = 'xmax', fields = ['ux'] }]";
const CLAMPED: &str = "fix = [{ on = 'xmin', ux = 0, uy = 0, uz = 0 }]";

/// What the layer logs during a command, if lavapipe and the layer are there.
fn logged(folder: &Folder, arguments: &[&str]) -> Option<String> {
    let settings = format!(
        "khronos_validation.enables = {SYNCHRONISATION}_EXT,VALIDATION_CHECK_ENABLE_SYNCHRONIZATION_VALIDATION_QUEUE_SUBMIT\n\
         khronos_validation.report_flags = error,warn,perf,info\n\
         khronos_validation.debug_action = VK_DBG_LAYER_ACTION_LOG_MSG\n\
         khronos_validation.log_filename = stdout\n"
    );
    fs::write(folder.path("vk_layer_settings.txt"), settings).unwrap();
    let mut command = folder.command(arguments);
    command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation").env("VK_LAYER_SETTINGS_PATH", folder.path(""));
    let output = command.output().unwrap();
    let log = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{log}{}", String::from_utf8_lossy(&output.stderr));
    // The layer announces itself, with what it has turned on.
    log.lines().any(|line| line.contains("Current Enables") && line.contains(SYNCHRONISATION)).then_some(log)
}

fn assert_valid(rest: &str) {
    let folder = Folder::with(&format!("{BLOCK}\n{rest}"));
    if !logged(&folder, &["devices"]).is_some_and(|log| log.contains("llvmpipe")) {
        let reason = "lavapipe or VK_LAYER_KHRONOS_validation is missing";
        assert!(std::env::var_os("SINEW_REQUIRE_GPU").is_none(), "{reason}");
        // Written past the test runner's capture, so that it is seen.
        _ = writeln!(std::io::stderr(), "skipped Vulkan's validation: {reason}");
        return;
    }
    let run = ["run", "problem.toml", "--backend", "gpu", "--device", "llvmpipe", "--quiet"];
    let log = logged(&folder, &run).expect("the layer was not loaded");
    // What it calls information is about the layer itself.
    assert!(log.lines().all(|line| !line.contains("MessageID") || line.contains("Validation Information")), "{log}");
    assert_eq!(folder.results().summary["status"], "completed");
}

#[test]
fn an_impact_with_lumped_mass_and_automatic_steps_is_valid() {
    assert_valid(
        "wall = [{ point = [-0.01, 0, 0], normal = [1, 0, 0] }]
        initial = [{ velocity = [-2, 0, 0] }]
        stage = [{ type = 'explicit', duration = 1, frames = 2, record_every = 10, damping = { mass = 0.1, stiffness = 0.001 } }]",
    );
}

#[test]
fn steps_with_consistent_mass_are_valid() {
    assert_valid(&format!("{CLAMPED}\nstage = [{{ type = 'explicit', mass = 'consistent', steps = 4, frames = 1 }}]"));
}

#[test]
fn a_static_stage_is_valid() {
    assert_valid(&format!("{CLAMPED}\nstage = [{{ type = 'static' }}]"));
}
