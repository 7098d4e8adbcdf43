//! Damaged input is read or refused, and never panics.

use miette::Diagnostic;

use super::*;

const PIECES: &[&str] = &[
    "",
    "\n",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "=",
    ".",
    ",",
    ";",
    "\t",
    "-",
    "0",
    "9",
    "e",
    "1e308",
    "1e-320",
    "nan",
    "[]",
    "{}",
    "true",
    "1979-05-27",
    "é",
    "\\",
    "#",
    "name",
    "stage",
    "[[stage]]",
];

/// The text with a few stretches of it replaced.
fn damaged(text: &str, random: &mut fastrand::Rng) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    for _ in 0..random.usize(1..=3) {
        let start = random.usize(..=characters.len());
        let end = characters.len().min(start + random.usize(..4));
        characters.splice(start..end, PIECES[random.usize(..PIECES.len())].chars());
    }
    characters.into_iter().collect()
}

/// An error must be one that the terminal can show: its place lies in its source.
#[track_caller]
fn assert_presentable<T>(result: Result<T>, input: &str) {
    let Err(error) = result else { return };
    let report = error.annotated();
    for label in report.labels().into_iter().flatten() {
        assert!(report.source_code().unwrap().read_span(label.inner(), 0, 0).is_ok(), "{error}\n{input}");
    }
}

#[test]
fn damaged_and_truncated_problems() {
    let mut random = fastrand::Rng::with_seed(1);
    let truncated = (0..FULL.len()).map(|length| FULL[..length].to_owned());
    for text in truncated.chain((0..2000).map(|_| damaged(FULL, &mut random))) {
        assert_presentable(parse(&text, &[]), &text);
    }
}

#[test]
fn damaged_overrides() {
    let mut random = fastrand::Rng::with_seed(2);
    for (key, value) in parse(FULL, &[]).unwrap().settings {
        for _ in 0..50 {
            let assignment = damaged(&format!("{key}={value}"), &mut random);
            assert_presentable(parse(FULL, &[&assignment]), &assignment);
        }
    }
}

#[test]
fn damaged_amplitude_tables() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..5000 {
        let text = damaged("t;f\n0;0\n0,5;1,500\n2;-1\n", &mut random);
        let knots = amplitude_file::parse("ramp.csv", &text, None);
        assert!(knots.iter().flatten().all(|knot| knot.iter().all(|number| number.is_finite())), "{text}");
        assert_presentable(knots, &text);
    }
}
