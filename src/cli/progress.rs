//! How far a run has come: a bar on a terminal, and a line now and then in a log.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal::Terminal;
use crate::format;
use crate::problem::Stage;
use crate::stage::StageProgress;

const BAR_LENGTH: u64 = 1000;

/// The time between the lines of a log doubles from the first of these to the second.
const FIRST_INTERVAL: Duration = Duration::from_secs(2);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

pub struct Meter {
    terminal: Terminal,
    bar: ProgressBar,
    /// The stage at work: its name, and the time, steps and share when it was first heard of.
    stage: Option<(String, Instant, u64, f64)>,
    logged_at: Instant,
    interval: Duration,
}

impl Meter {
    pub fn new(terminal: Terminal) -> Self {
        Self { terminal, bar: ProgressBar::hidden(), stage: None, logged_at: Instant::now(), interval: FIRST_INTERVAL }
    }

    pub fn start(&mut self) {
        self.logged_at = Instant::now();
        if !self.terminal.quiet {
            // It draws only on a terminal.
            let style = ProgressStyle::with_template("{prefix} {bar:30} {percent:>3}% {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = ProgressBar::new(BAR_LENGTH).with_style(style);
        }
    }

    pub fn warn(&self, warning: &str) {
        self.bar.suspend(|| self.terminal.warn(warning));
    }

    pub fn advance(&mut self, stage: &Stage, progress: &StageProgress, share: f64) {
        if self.stage.as_ref().is_none_or(|(name, ..)| *name != stage.name) {
            self.stage = Some((stage.name.clone(), Instant::now(), progress.steps, share));
            self.bar.set_prefix(stage.name.clone());
        }
        if !self.bar.is_hidden() {
            self.bar.set_message(self.pace(progress, share));
            self.bar.set_position((share * BAR_LENGTH as f64) as u64);
        } else if self.logged_at.elapsed() >= self.interval {
            let (percent, step) = ((100.0 * share).floor(), format::count(progress.steps));
            let pace = self.pace(progress, share);
            self.terminal.progress(format_args!("Stage {}: {percent}%, step {step}, {pace}", stage.name));
            (self.logged_at, self.interval) = (Instant::now(), LONGEST_INTERVAL.min(2 * self.interval));
        }
    }

    fn pace(&self, progress: &StageProgress, share: f64) -> String {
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
