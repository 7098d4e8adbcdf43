//! Problem files as users write them, right and wrong.

mod amplitudes;
mod keys;
mod mutations;
mod overrides;
mod stages;

use super::*;

/// Eight lines that make a whole problem.
const BLOCK: &str = r#"mesh = { size = [2, 1], cells = [4, 2], section = "plane-strain" }

[[material]]
model = "neo-hookean"
mu = 40
lambda = 60
density = 1

"#;

fn parse(text: &str, overrides: &[&str]) -> Result<Problem> {
    let overrides: Vec<String> = overrides.iter().map(|&assignment| assignment.to_owned()).collect();
    Problem::parse("block.toml", text, Path::new("cases"), &overrides)
}

/// The block, with more tables after it.
fn block(more: &str, overrides: &[&str]) -> Result<Problem> {
    parse(&format!("{BLOCK}{more}"), overrides)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let error = result.expect_err(words);
    assert_eq!(error.kind(), crate::error::ErrorKind::Input);
    assert!(error.to_string().contains(words), "\"{error}\" does not say \"{words}\"");
}

/// A problem with every kind of table.
const FULL: &str = r#"title = "Everything"

[mesh]
size = [2, 1]
origin = [-1, 0.5]
cells = [4, 2]
element = "QUAD9"
section = "Plane_Stress"
thickness = 0.1
refine = 2

[[material]]
model = "neo-hookean"
mu = 40
lambda = 60
density = "1 + Y/50"

[[fix]]
on = ["ymin", 7]
uy = "0.1 * x * t"

[[load]]
gravity = [0, -9.81]
amplitude = [[0, 0], [1, 2]]

[[initial]]
on = { where = "y > 1" }
velocity = ["y", 0]

[[stage]]
type = "static"
fix = [{ on = { at = [1, 0.5] }, ux = 0.2 }]

[[stage]]
name = "swing"
type = "implicit"
duration = 1
dt = 0.01
damping = { mass = 0.5 }

[[stage.load]]
on = { nodes = [3, 4] }
force = [1, "sin(t)"]

[[stage]]
type = "static"

[[probe]]
name = "corner"
at = [1, 1.5]
fields = ["ux", "RY", "syz", "exy", "mises"]

[[probe]]
name = "point"
element = 1
point = 3
fields = "plastic-strain"
"#;
