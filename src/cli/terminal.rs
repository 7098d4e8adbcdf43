//! Results go to standard output; progress, warnings and errors to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use miette::{GraphicalReportHandler, GraphicalTheme};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::text::hidden_character;

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Terminal {
    /// Print one JSON document instead of text
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    /// Print no progress and no closing summary; warnings and errors still appear
    #[arg(long, short, global = true, display_order = 101)]
    pub quiet: bool,
}

impl Terminal {
    /// Prints a command's result, in the form that was asked for.
    pub fn result(self, document: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text = if self.json { serde_json::to_string_pretty(document).map_err(io::Error::from) } else { Ok(text()) };
        print(|out| text.and_then(|text| if text.is_empty() { Ok(()) } else { writeln!(out, "{}", text.trim_end()) }))
    }

    /// Like [`Self::result`], but `--quiet` drops the text: for a command whose real result is in files.
    pub fn summary(self, document: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        self.result(document, || if self.quiet { String::new() } else { text() })
    }

    pub fn progress(self, text: impl Display) {
        if !self.quiet {
            to_stderr(text);
        }
    }

    pub fn warn(self, warning: &str) {
        to_stderr(format_args!("warning: {warning}"));
    }

    /// Does `work`, and prints the warnings that it collects, even if it then fails.
    pub fn with_warnings<T>(self, work: impl FnOnce(&mut Vec<String>) -> T) -> T {
        let mut warnings = Vec::new();
        let outcome = work(&mut warnings);
        warnings.iter().for_each(|warning| self.warn(warning));
        outcome
    }

    pub fn error(self, error: &Error) {
        let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let mut theme = if is_coloured { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        theme.characters.error = "error:".to_owned();
        // Unwrapped, so that a message can be searched for.
        let (handler, mut text) = (GraphicalReportHandler::new_themed(theme).with_wrap_lines(false), String::new());
        match handler.render_report(&mut text, &error.annotated()) {
            Ok(()) => to_stderr(text.trim()),
            Err(_) => to_stderr(format_args!("error: {error}")),
        }
    }
}

/// Writes to standard output. A closed pipe, as after `head`, is not an error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::environment(format!("cannot print the result: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Points out hidden characters in the arguments, as a command copied from a web page may have.
pub fn note_hidden_characters() {
    let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    for argument in arguments {
        if let Some(name) = argument.chars().find_map(hidden_character) {
            to_stderr(format_args!("note: the argument `{argument}` has {name} in it; type it again by hand"));
        }
    }
}

fn to_stderr(text: impl Display) {
    // If this fails there is nowhere left to say so.
    _ = writeln!(io::stderr(), "{text}");
}

/// Lines of cells, in columns as wide as they need.
pub fn columns<R: AsRef<[String]>>(rows: &[R]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.as_ref().get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &R| {
        let cells = row.as_ref().iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column)));
        Vec::from_iter(cells).join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
