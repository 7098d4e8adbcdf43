//! Monitors a run from the command line: a progress bar on a terminal, or an occasional line in a log.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal::Terminal;
use super::{info, limits};
use crate::backend::Identity;
use crate::format;
use crate::output::Summary;
use crate::problem::Stage;
use crate::run::Monitor;
use crate::stage::{Setup, StageProgress};

/// Set by Ctrl-C or SIGTERM.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

const BAR_LENGTH: u64 = 1000;

/// The time between the lines of a log doubles from the first of these to the second.
const FIRST_INTERVAL: Duration = Duration::from_secs(2);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

pub struct Meter {
    terminal: Terminal,
    bar: ProgressBar,
    /// The running stage's name, and the time, the step count and the fraction done at its first report.
    stage: Option<(String, Instant, u64, f64)>,
    logged_at: Instant,
    interval: Duration,
}

impl Meter {
    pub fn new(terminal: Terminal) -> Self {
        Self { terminal, bar: ProgressBar::hidden(), stage: None, logged_at: Instant::now(), interval: FIRST_INTERVAL }
    }

    fn time_and_rate(&self, progress: &StageProgress, share: f64) -> String {
        let time = format!("t = {}", format::significant(progress.time, 4));
        let Some((_, since, steps, done)) = self.stage.as_ref().filter(|stage| share > stage.3) else { return time };
        let seconds = since.elapsed().as_secs_f64();
        let (rate, left) = ((progress.steps - steps) as f64 / seconds, seconds * (1.0 - share) / (share - done));
        let left = if left > 0.0 { format!(", {} left", format::seconds(left.ceil())) } else { String::new() };
        format!("{time}, {} steps/s{left}", format::quantity(rate))
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Monitor for Meter {
    fn begin(&mut self, setup: &Setup, backend: &Identity) {
        let elements = format::counted(setup.model.mesh.element_count(), "element");
        let size = format!("{elements}, {} unknowns", format::count(setup.model.unknowns()));
        self.terminal
            .progress(format_args!("Solving {size}, on the {} backend in {}", backend.name, backend.precision));
        self.terminal.progress(format_args!("Stages: {}", info::stage_plans(setup).join("; ")));
        self.logged_at = Instant::now();
        if !self.terminal.quiet {
            // It draws only on a terminal.
            let style = ProgressStyle::with_template("{prefix} {bar:30} {percent:>3}% {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = ProgressBar::new(BAR_LENGTH).with_style(style);
        }
    }

    fn warn(&mut self, warning: &str) {
        self.bar.suspend(|| self.terminal.warn(warning));
    }

    fn advance(&mut self, stage: &Stage, progress: &StageProgress, share: f64) {
        if self.stage.as_ref().is_none_or(|(name, ..)| *name != stage.name) {
            self.stage = Some((stage.name.clone(), Instant::now(), progress.steps, share));
            self.bar.set_prefix(stage.name.clone());
        }
        if !self.bar.is_hidden() {
            self.bar.set_message(self.time_and_rate(progress, share));
            self.bar.set_position((share * BAR_LENGTH as f64) as u64);
        } else if self.logged_at.elapsed() >= self.interval {
            let (percent, step) = ((100.0 * share).floor(), format::count(progress.steps));
            let rate = self.time_and_rate(progress, share);
            self.terminal.progress(format_args!("Stage {}: {percent}%, step {step}, {rate}", stage.name));
            (self.logged_at, self.interval) = (Instant::now(), LONGEST_INTERVAL.min(2 * self.interval));
        }
    }

    fn summary_so_far(&mut self, path: &Path, summary: &Summary) {
        limits::prepare_summary(path, summary);
    }

    fn is_interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
