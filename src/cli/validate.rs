//! `sinew validate`

use std::path::PathBuf;

use super::Common;
use super::terminal::{Terminal, table};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::stage::Setup;
use crate::study::validation::{self, Validation};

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
            terminal.warning_of(|warnings| Setup::new(Problem::load(&problem, &options.overrides)?, warnings))?;
        validation::shorten(&mut setup, steps);
        let engine = options.engine(&setup)?;
        let backend = engine.backend(&setup.model)?;
        terminal.progress(format_args!("Running the {} backend and the reference", backend.identity().name));
        Validation::of(&setup, &*backend)
    })?;
    terminal.result(&validation, || {
        let verdict = |passed: bool| if passed { "pass" } else { "FAIL" }.to_owned();
        let rows = validation.checks.iter().map(|check| {
            vec![
                check.name.replace('_', " "),
                format!("{:.1e}", check.difference),
                format!("{:.0e}", check.tolerance),
                verdict(check.passed),
            ]
        });
        let Validation { backend, precision, device, .. } = &validation;
        format!(
            "{backend}, {precision}, on {device}, against the reference\n{}",
            table(&["", "Largest relative difference", "Tolerance", ""], &Vec::from_iter(rows))
        )
    })?;
    if validation.passed {
        Ok(())
    } else {
        Err(Error::solve(format!("the {} backend differs from the reference beyond the tolerance", validation.backend)))
    }
}
