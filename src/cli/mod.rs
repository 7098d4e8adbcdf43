//! The command line: one file for each command.

mod bench;
mod compare_mass;
mod devices;
mod example;
mod info;
mod limits;
mod matrix;
mod plot;
mod progress;
mod run;
mod terminal;
mod validate;

use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};

use crate::backend::{BackendKind, Precision};
use crate::error::ErrorKind;
use crate::run::Options;
use terminal::Terminal;

/// Nonlinear dynamics of solids, on any GPU or on the vector CPU.
#[derive(Parser)]
#[command(
    name = "sinew",
    version,
    after_help = "\
Start with:   sinew example flag && sinew run flag.toml

Exit status:  0 done, 1 the solve failed, 2 bad input or usage, 130 interrupted"
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    terminal: Terminal,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem and write its results folder
    Run(run::Arguments),
    /// Check a problem or a mesh without solving, and describe it
    Info(info::Arguments),
    /// Run a backend beside the reference, and compare them
    Validate(validate::Arguments),
    /// Compare lumped with consistent mass, in cost and in answers
    CompareMass(compare_mass::Arguments),
    /// Time a built-in sweep of sizes, backends and schemes on this machine
    Bench(bench::Arguments),
    /// Print a matrix or the load vector in Matrix Market form
    Matrix(matrix::Arguments),
    /// Overlay the histories of several runs in an SVG file
    Plot(plot::Arguments),
    /// List the graphics adapters
    Devices,
    /// List the built-in examples, or write one to the current folder
    Example(example::Arguments),
}

/// The options of every command that works on a problem.
#[derive(Args)]
struct Common {
    /// Change a key of the problem, as in --set stage.swing.dt=0.001 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    #[command(flatten)]
    hardware: Hardware,
}

#[derive(Args)]
struct Hardware {
    /// Where to evaluate the elements [default: auto]
    #[arg(long, ignore_case = true, value_parser = one_of(&[
        ("auto", BackendKind::Auto), ("gpu", BackendKind::Gpu), ("cpu", BackendKind::Cpu), ("reference", BackendKind::Reference),
    ]))]
    backend: Option<BackendKind>,
    /// The precision of a GPU's shaders [default: f32]
    #[arg(long, ignore_case = true, value_parser = one_of(&[("f32", Precision::F32), ("f64", Precision::F64)]))]
    precision: Option<Precision>,
    /// The graphics adapter, by part of its name (see `sinew devices`)
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// The number of CPU threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

/// Keeps clap's traits off the public types.
fn one_of<T: Copy + Send + Sync + 'static>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    let find =
        |given: String| choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given)).unwrap_or(&choices[0]).1;
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).map(find)
}

impl Hardware {
    fn options(self) -> Options {
        let Self { backend, precision, device, threads } = self;
        Options { backend: backend.unwrap_or_default(), precision, device, threads, ..Options::default() }
    }
}

impl Common {
    fn options(self) -> Options {
        Options { overrides: self.overrides, ..self.hardware.options() }
    }
}

/// Runs the `sinew` command on the process's arguments, and returns its exit status.
pub fn command_line() -> ExitCode {
    limits::watch();
    let CommandLine { command, terminal } = match CommandLine::try_parse() {
        Ok(parsed) => parsed,
        Err(error) => {
            _ = error.print();
            if error.use_stderr() {
                terminal::note_hidden_characters();
            }
            return ExitCode::from(error.exit_code() as u8);
        }
    };
    let outcome = match command {
        Command::Run(arguments) => run::run(arguments, terminal),
        Command::Info(arguments) => info::run(arguments, terminal),
        Command::Validate(arguments) => validate::run(arguments, terminal),
        Command::CompareMass(arguments) => compare_mass::run(arguments, terminal),
        Command::Bench(arguments) => bench::run(arguments, terminal),
        Command::Devices => devices::run(terminal),
        Command::Matrix(arguments) => matrix::run(arguments, terminal),
        Command::Plot(arguments) => plot::run(arguments, terminal),
        Command::Example(arguments) => example::run(arguments, terminal),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    terminal.error(&error);
    if error.kind() == ErrorKind::Input && !error.to_string().contains("(U+") {
        terminal::note_hidden_characters();
    }
    ExitCode::from(match error.kind() {
        ErrorKind::Solve => 1,
        ErrorKind::Input => 2,
        ErrorKind::Interrupted => 130,
    })
}
