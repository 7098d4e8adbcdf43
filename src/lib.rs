//! A finite element solver for the nonlinear dynamics of solids, on any GPU or on the vector CPU.
//!
//! Sinew is first of all a command, and its manual describes the problem file and the results. The library runs the
//! same problem files from Rust:
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let scratch = tempfile::tempdir()?;
//! let mut options = sinew::Options::default();
//! options.backend = sinew::BackendKind::Cpu;
//! options.overrides.push("mesh.cells=[20,10]".into());
//! options.out = Some(scratch.path().join("plate.out"));
//!
//! let summary = sinew::run("examples/plate.toml", &options)?;
//! assert_eq!(summary.elements, 200);
//! println!("solved in {} s", summary.stages[0].seconds);
//! # Ok(())
//! # }
//! ```

#![warn(missing_docs, unsafe_code)]

// In the order in which data flows: a module uses only those above it.
mod error;

mod format;
mod memory;
mod numeric;
mod text;

mod element;
mod expr;

mod material;
mod mesh;

mod linear;
mod problem;

mod model;

mod backend;

mod output;
mod stage;

mod run;

mod study;

mod cli;

#[cfg(test)]
mod testing;

pub use backend::{BackendKind, Precision};
pub use cli::command_line;
pub use error::{Error, ErrorKind};
pub use output::{StageSummary, Status, Summary};
pub use run::{Options, run};
pub use study::timing::{Kernel, time_kernel};
