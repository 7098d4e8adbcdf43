//! `sinew validate`

use std::path::PathBuf;

use super::Common;
use super::terminal::{Terminal, columns};
use crate::error::{Error, Result};
use crate::format::{self, Column};
use crate::problem::Problem;
use crate::stage::Setup;
use crate::study::validation::{self, Check, Validation};

const COLUMNS: [Column<Check>; 4] = [
    ("", |check| check.name.replace('_', " ")),
    ("Largest relative difference", |check| format!("{:.1e}", check.difference)),
    ("Tolerance", |check| format!("{:.0e}", check.tolerance)),
    ("", |check| if check.passed { "pass" } else { "FAIL" }.to_owned()),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The problem file
    problem: PathBuf,
    /// The most steps to take in each dynamic stage, since the reference is slow
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(1..))]
    steps: u64,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { problem, steps, common }: Arguments, terminal: Terminal) -> Result<()> {
    let options = common.options();
    let validation = options.with_threads(|| {
        let mut setup =
            terminal.with_warnings(|warnings| Setup::new(Problem::load(&problem, &options.overrides)?, warnings))?;
        validation::shorten(&mut setup, steps);
        let engine = options.engine(&setup)?;
        let backend = engine.backend(&setup.model)?;
        terminal.progress(format_args!("Running the {} backend and the reference", backend.identity().name));
        Validation::of(&setup, &*backend)
    })?;
    let Validation { backend, precision, device, checks, passed } = &validation;
    let table = columns(&format::table(checks, &COLUMNS));
    terminal.result(&validation, || format!("{backend}, {precision}, on {device}, against the reference\n{table}"))?;
    let differs = format!("the {backend} backend differs from the reference beyond the tolerance");
    if *passed { Ok(()) } else { Err(Error::solve(differs)) }
}
