//! `sinew run`

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Common;
use super::progress::{INTERRUPTED, Meter};
use super::terminal::{Terminal, columns};
use crate::error::Result;
use crate::format;
use crate::output::{StageSummary, Summary};
use crate::run::{Options, Outcome, run_monitored};

#[derive(clap::Args)]
pub struct Arguments {
    /// The problem file
    problem: PathBuf,
    /// The results folder [default: <problem>.out in the current folder]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The wall time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    checkpoint_every: Duration,
    /// Go on from the folder's checkpoint
    #[arg(long)]
    resume: bool,
    /// Start again, even if that discards an unfinished run
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    #[command(flatten)]
    common: Common,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("it must be a number that is not negative")
}

pub fn run(arguments: Arguments, terminal: Terminal) -> Result<()> {
    let Arguments { problem, out, checkpoint_every, resume, overwrite, common } = arguments;
    let handler = ctrlc::set_handler(|| {
        // The first signal asks for a checkpoint; a second will not wait for it.
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(cause) = handler {
        terminal.warn(&format!("Ctrl-C will not save a checkpoint: {cause}"));
    }
    let options = Options { out, checkpoint_every, resume, overwrite, ..common.options() };
    let mut meter = Meter::new(terminal);
    let outcome = run_monitored(&problem, &options, &mut meter);
    meter.clear();
    let outcome = outcome?;
    let printed = terminal.summary(&outcome.summary, || closing_summary(&outcome));
    outcome.error.map_or(printed, Err)
}

fn closing_summary(Outcome { summary, folder, .. }: &Outcome) -> String {
    let Summary { status, backend, precision, device, threads, setup_seconds, .. } = summary;
    let mut rows = vec![
        ["Status".to_owned(), status.to_string()],
        ["Ran on".to_owned(), format!("{backend}, {precision}: {device}, {}", format::counted(*threads, "thread"))],
        ["Set-up".to_owned(), format::seconds(*setup_seconds)],
    ];
    rows.extend(
        summary.stages.iter().map(|stage| [format!("Stage {}", stage.name), stage_line(stage, summary.elements)]),
    );
    let hint = if folder.join("report.html").exists() { " (open report.html there)" } else { "" };
    rows.push(["Results".to_owned(), format!("{}{hint}", folder.display())]);
    columns(&rows)
}

fn stage_line(stage: &StageSummary, elements: usize) -> String {
    let (kind, seconds) = (&stage.kind, format::seconds(stage.seconds));
    if kind == "modal" {
        return format!("modal, in {seconds}");
    }
    let (steps, end) = (format::counted(stage.steps, "step"), format::number(stage.duration));
    let steps = format!("{kind}, {steps} to t = {end} in {seconds}");
    if kind == "explicit" {
        let rate = format::quantity(elements as f64 * stage.steps as f64 / stage.seconds);
        return format!("{steps}: {rate} element-steps/s");
    }
    let cutbacks =
        if stage.cutbacks > 0 { format!(", {}", format::counted(stage.cutbacks, "cutback")) } else { String::new() };
    format!("{steps}: {}{cutbacks}", format::counted(stage.newton_iterations, "Newton iteration"))
}
