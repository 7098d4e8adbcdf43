//! `--set`, and the settings by which two problems are compared.

use super::*;

fn settings(text: &str, overrides: &[&str]) -> Settings {
    parse(text, overrides).unwrap().settings
}

/// The settings that the overrides change or add, as `key=value`.
fn changes(overrides: &[&str]) -> Vec<String> {
    let before = settings(FULL, &[]);
    let changed = settings(FULL, overrides).into_iter().filter(|(key, value)| before.get(key) != Some(value));
    changed.map(|(key, value)| format!("{key}={value}")).collect()
}

#[test]
fn enters_lists_by_name_or_position() {
    assert_eq!(changes(&["mesh.cells=[64,64]"]), ["mesh.cells=[64, 64]"]);
    assert_eq!(changes(&["mesh.cells.2 = 8"]), ["mesh.cells=[4, 8]"]);
    assert_eq!(changes(&["stage.swing.dt=1e-3"]), ["stage.2.dt=0.001"]);
    assert_eq!(changes(&["stage.static.fix.1.ux=1"]), ["stage.1.fix.1.ux=1"]);
    assert_eq!(changes(&["stage.static-2.steps=2", "stage.3.steps=3"]), ["stage.3.steps=3"]);
    assert_eq!(changes(&["probe.1.name=a.b=c", "probe.\"a.b=c\".at=[0,1]"])[0], "probe.1.at=[0, 1]");
}

#[test]
fn creates_what_is_missing() {
    assert_eq!(changes(&["stage.2.damping.stiffness=2"]), ["stage.2.damping.stiffness=2"]);
    assert_eq!(changes(&["stage.3.load.1.pressure=2"]), ["stage.3.load.1.pressure=2"]);
    assert_eq!(changes(&["stage.4.type=modal"]), ["stage.4.type=\"modal\""]);
}

#[test]
fn a_bare_word_is_text() {
    assert_eq!(changes(&["stage.2.mass=Lumped"]), ["stage.2.mass=\"lumped\""]);
    assert_eq!(changes(&["title=A new title"]), ["title=\"A new title\""]);
    assert_eq!(changes(&["fix.1.uy=2 * t"]), ["fix.1.uy=\"2*t\""]);
    assert_eq!(changes(&["stage.2.alpha=-1/4", "stage.2.dt=.5"]), ["stage.2.alpha=-0.25", "stage.2.dt=0.5"]);
}

#[test]
fn errors_point_at_the_override() {
    let cases = [
        ("stage.swing.dt=-1", "--set stage.swing.dt"),
        ("stage.swing.dtt=1", "--set stage.swing.dtt"),
        ("stage.swung.dt=1", "from 1 to 3, or its name: static, swing, static-2"),
        ("stage.0.dt=1", "there is no stage `0`"),
        ("stage.5.dt=1", "there is no stage `5`"),
        ("title.text=a", "single value"),
        ("mesh..cells=1", "empty"),
        ("mesh.cells=[1,", "not valid TOML"),
        ("mesh.cells", "KEY=VALUE"),
        ("mesh.cells=", "KEY=VALUE"),
        (&format!("{}a=1", "a.".repeat(100_000)), "more than 16 parts"),
    ];
    for (assignment, words) in cases {
        assert_refused(parse(FULL, &[assignment]), words);
    }
}

#[test]
fn how_a_problem_is_typed_is_no_change() {
    let retypings = [
        ("duration = 1\ndt = 0.01", "dt=1e-2 # seconds\n\nduration = 1.0"),
        ("cells = [4, 2]", "cells = [\n  4.0,\n  0x2,\n]"),
        ("\"Plane_Stress\"", "'plane-stress'"),
        ("0.1 * x * t", "0.1*x*t"),
        ("[0, -9.81]", "[-0.0, '-9.81']"),
        ("damping = { mass = 0.5 }", "damping.mass = 0.5"),
    ];
    for (old, new) in retypings {
        assert!(FULL.contains(old), "{old}");
        assert_eq!(settings(&FULL.replace(old, new), &[]), settings(FULL, &[]), "{new}");
    }
}

#[test]
fn every_setting_can_be_given_back_as_an_override() {
    for (key, value) in settings(FULL, &[]) {
        assert_eq!(changes(&[&format!("{key}={value}")]), [""; 0]);
    }
}
