//! `sinew run`

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Common;
use super::terminal::{Terminal, columns};
use crate::backend::Identity;
use crate::error::Result;
use crate::format;
use crate::output::{StageSummary, Summary};
use crate::problem::Stage;
use crate::run::{Monitor, Options, Outcome, run_monitored};
use crate::stage::{Setup, StageProgress};

const BAR_LENGTH: u64 = 1000;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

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
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("it must be a number that is not negative")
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
    let mut display = Display { terminal, bar: ProgressBar::hidden(), stage: None };
    let outcome = run_monitored(
        &problem,
        &Options { out, checkpoint_every, resume, overwrite, ..common.options() },
        &mut display,
    );
    display.bar.finish_and_clear();
    let outcome = outcome?;
    let printed = terminal.summary(&outcome.summary, || closing_summary(&outcome));
    outcome.error.map_or(printed, Err)
}

struct Display {
    terminal: Terminal,
    bar: ProgressBar,
    /// The stage on the bar: its name, and the time, steps and share when it was first heard of.
    stage: Option<(String, Instant, u64, f64)>,
}

impl Monitor for Display {
    fn warn(&mut self, warning: &str) {
        self.bar.suspend(|| self.terminal.warn(warning));
    }

    fn begin(&mut self, setup: &Setup, backend: &Identity) {
        let size = format!(
            "{}, {} unknowns",
            format::counted(setup.model.mesh.element_count(), "element"),
            format::count(setup.model.unknowns())
        );
        self.terminal
            .progress(format_args!("Solving {size}, on the {} backend in {}", backend.name, backend.precision));
        if !self.terminal.quiet {
            // It draws only on a terminal.
            let style = ProgressStyle::with_template("{prefix} {bar:30} {percent:>3}% {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = ProgressBar::new(BAR_LENGTH).with_style(style);
        }
    }

    fn advance(&mut self, stage: &Stage, progress: &StageProgress, share: f64) {
        if self.bar.is_hidden() {
            return;
        }
        let mut message = format!("t = {}", format::significant(progress.time, 4));
        match &self.stage {
            Some((name, since, steps, done)) if *name == stage.name => {
                let seconds = since.elapsed().as_secs_f64();
                let (rate, left) =
                    ((progress.steps - steps) as f64 / seconds, seconds * (1.0 - share) / (share - done));
                message += &format!(", {} steps/s, {} left", format::quantity(rate), format::seconds(left.ceil()));
            }
            _ => {
                self.stage = Some((stage.name.clone(), Instant::now(), progress.steps, share));
                self.bar.set_prefix(stage.name.clone());
            }
        }
        self.bar.set_message(message);
        self.bar.set_position((share * BAR_LENGTH as f64) as u64);
    }

    fn is_interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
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
    rows.push(["Results".to_owned(), format!("{} (open report.html there)", folder.display())]);
    columns(&rows)
}

fn stage_line(stage: &StageSummary, elements: usize) -> String {
    let (kind, seconds) = (&stage.kind, format::seconds(stage.seconds));
    if kind == "modal" {
        return format!("modal, in {seconds}");
    }
    let steps = format!(
        "{kind}, {} to t = {} in {seconds}",
        format::counted(stage.steps, "step"),
        format::number(stage.duration)
    );
    if kind == "explicit" {
        return format!(
            "{steps}: {} element-steps/s",
            format::quantity(elements as f64 * stage.steps as f64 / stage.seconds)
        );
    }
    let cutbacks =
        if stage.cutbacks > 0 { format!(", {}", format::counted(stage.cutbacks, "cutback")) } else { String::new() };
    format!("{steps}: {}{cutbacks}", format::counted(stage.newton_iterations, "Newton iteration"))
}
