//! `sinew plot`

use std::path::PathBuf;

use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    /// Results folders, one line each
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// The column of history.csv to plot
    #[arg(long, value_name = "COLUMN")]
    y: String,
    /// The column to plot it against [default: time, with the stages end to end]
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The file to write
    #[arg(long, short, value_name = "FILE.svg")]
    out: PathBuf,
}

pub fn run(Arguments { folders, y, x, out }: Arguments, terminal: Terminal) -> Result<()> {
    if !out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::input(format!("a plot is written as SVG, so {} must end in .svg", out.display())));
    }
    output::replace(&out, output::plot(&folders, &y, x.as_deref())?).map_err(Error::into_input)?;
    terminal.summary(&serde_json::json!({ "file": out.to_string_lossy() }), || format!("Wrote {}", out.display()))
}
