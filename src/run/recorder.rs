//! Writes what the stages report into the results folder.

use std::time::{Duration, Instant};

use super::facts::facts;
use super::{Monitor, Outcome, resume};
use crate::backend::Identity;
use crate::error::{Error, ErrorKind, Result};
use crate::format;
use crate::model::{NodalScalar, Recovered, State};
use crate::output::{self, Ending, Field, ModeShape, PICTURED_MODES, Report, Results, StageSummary, Status, Summary};
use crate::problem::{Analysis, Stage, Timing};
use crate::stage::{Observer, Progress, Setup, StageProgress};

pub struct Recorder<'a> {
    setup: &'a Setup,
    results: Results,
    monitor: &'a mut dyn Monitor,
    summary: Summary,
    checkpoint_every: Duration,
    last_checkpoint: Instant,
    /// For the report.
    pub modes: Vec<ModeShape>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        setup: &'a Setup,
        backend: Identity,
        results: Results,
        monitor: &'a mut dyn Monitor,
        checkpoint_every: Duration,
        warnings: Vec<String>,
        setup_time: Duration,
    ) -> Self {
        warnings.iter().for_each(|warning| monitor.warn(warning));
        monitor.begin(setup, &backend);
        let summary = Summary {
            title: setup.problem.title.clone().unwrap_or_default(),
            backend: backend.name.to_owned(),
            precision: backend.precision.to_string(),
            device: backend.device,
            threads: backend.threads,
            nodes: setup.model.mesh.node_count(),
            elements: setup.model.mesh.element_count(),
            dofs: setup.model.unknowns(),
            setup_seconds: setup_time.as_secs_f64(),
            warnings,
            ..Summary::default()
        };
        monitor.summary_so_far(&results.summary_path(), &summary);
        Self { setup, results, monitor, summary, checkpoint_every, last_checkpoint: Instant::now(), modes: Vec::new() }
    }

    /// Writes the summary and the report, however the run ended. The first error is the one that counts.
    pub fn finish(mut self, progress: &Progress, state: &State, mut error: Option<Error>) -> Outcome {
        self.update_summary(progress);
        let has_diverged = error.as_ref().is_some_and(|error| !error.is_resumable());
        // An explicit stage works in place, so one that fails leaves no good state.
        let was_explicit = self.summary.stages.last().is_some_and(|stage| stage.kind == "explicit");
        let is_good = error.as_ref().is_none_or(|error| error.kind() == ErrorKind::Interrupted || !was_explicit);
        let recovered = is_good.then(|| self.setup.model.recover(state));
        let recovered = recovered.filter(|fields| fields.mises.all().all(f64::is_finite));
        if let Some(fields) = recovered.as_ref().filter(|_| has_diverged) {
            error = error.or(self.write_fields(progress.total_time(), state, fields).err());
        }
        let pictured = recovered.map(|fields| [fields.mises, fields.plastic_strain]);

        let ending = if error.is_none() || has_diverged { Ending::Finished } else { Ending::Unfinished };
        self.set_status(error.as_ref());
        let written = self.results.finish(&self.summary, ending).and(self.write_report(progress, state, pictured));
        if let (None, Err(failure)) = (&error, written) {
            self.set_status(Some(&failure));
            _ = self.results.finish(&self.summary, Ending::Unfinished);
            error = Some(failure);
        }
        Outcome { folder: self.results.path().to_owned(), summary: self.summary, error }
    }

    fn update_summary(&mut self, progress: &Progress) {
        let stages = self.setup.problem.stages.iter().zip(&progress.stages);
        self.summary.stages = stages.map(|(stage, progress)| summarize(stage, progress)).collect();
        self.monitor.summary_so_far(&self.results.summary_path(), &self.summary);
    }

    fn set_status(&mut self, error: Option<&Error>) {
        self.summary.status = match error.map(Error::kind) {
            None => Status::Completed,
            Some(ErrorKind::Interrupted) => Status::Interrupted,
            Some(_) => Status::Failed,
        };
        self.summary.error = error.map(Error::with_advice);
    }

    /// `pictured` are the von Mises stress and the plastic strain.
    fn write_report(&self, progress: &Progress, state: &State, pictured: Option<[NodalScalar; 2]>) -> Result<()> {
        let has_moved = self.modes.is_empty() || state.displacement.iter().any(|&value| value != 0.0);
        self.results.write_report(&Report {
            summary: &self.summary,
            facts: &facts(self.setup),
            newton_iterations: &Vec::from_iter(progress.stages.iter().map(|stage| stage.iterations.clone())),
            mesh: &self.setup.model.mesh,
            state: pictured.as_ref().filter(|_| has_moved).map(|[mises, plastic]| output::State {
                displacement: &state.displacement,
                mises,
                plastic_strain: (!plastic.values.is_empty()).then_some(plastic),
            }),
            modes: &self.modes,
        })
    }

    fn write_fields(&mut self, time: f64, state: &State, recovered: &Recovered) -> Result<()> {
        let mut fields = vec![
            Field::AtNodes("displacement", &state.displacement),
            Field::AtNodes("velocity", &state.velocity),
            Field::AtNodes("stress", &recovered.stress),
            Field::AtNodes("strain", &recovered.strain),
            Field::AtNodes("mises", &recovered.mises.values),
            Field::InElements("element_stress", &recovered.element_stress),
            Field::InElements("element_mises", &recovered.element_mises),
        ];
        if !recovered.plastic_strain.values.is_empty() {
            fields.push(Field::AtNodes("plastic_strain", &recovered.plastic_strain.values));
            fields.push(Field::InElements("element_plastic_strain", &recovered.element_plastic_strain));
        }
        self.results.add_frame(time, &self.setup.model.mesh, &fields)
    }
}

impl Observer for Recorder<'_> {
    fn row(&mut self, stage: &Stage, step: u64, time: f64, values: &[f64]) -> Result<()> {
        self.results.add_row(&stage.name, step, time, values)
    }

    fn frame(&mut self, time: f64, state: &State) -> Result<()> {
        self.write_fields(time, state, &self.setup.model.recover(state))
    }

    fn modes(&mut self, stage: &Stage, time: f64, state: &State, modes: Vec<(f64, Vec<f64>)>) -> Result<()> {
        for (number, (frequency, _)) in (1..).zip(&modes) {
            self.results.add_mode(&stage.name, number, *frequency)?;
        }
        if stage.frames > 0 {
            let names: Vec<String> = (1..=modes.len()).map(|number| format!("mode_{number}")).collect();
            let shapes = names.iter().zip(&modes).map(|(name, (_, values))| Field::AtNodes(name, values));
            let fields: Vec<Field> =
                [Field::AtNodes("displacement", &state.displacement)].into_iter().chain(shapes).collect();
            self.results.add_frame(time, &self.setup.model.mesh, &fields)?;
        }
        for (number, (frequency, shape)) in (1..).zip(modes).take(PICTURED_MODES.saturating_sub(self.modes.len())) {
            self.modes.push(ModeShape { stage: stage.name.clone(), number, frequency, shape });
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        if !self.summary.warnings.contains(&warning) {
            self.monitor.warn(&warning);
            self.summary.warnings.push(warning);
        }
    }

    fn pause(&mut self, progress: &Progress, share: f64) -> bool {
        let index = progress.stages.len() - 1;
        self.monitor.advance(&self.setup.problem.stages[index], &progress.stages[index], share);
        // The stage's end has a checkpoint of its own.
        share < 1.0 && (self.monitor.is_interrupted() || self.last_checkpoint.elapsed() >= self.checkpoint_every)
    }

    fn save(&mut self, progress: &Progress, state: &State) -> Result<()> {
        resume::save(self.setup, &mut self.results, progress, state, &self.summary.warnings, &self.modes)?;
        self.last_checkpoint = Instant::now();
        self.update_summary(progress);
        let is_done =
            progress.stages.iter().filter(|stage| stage.is_complete).count() == self.setup.problem.stages.len();
        if self.monitor.is_interrupted() && !is_done {
            let time = format::number(progress.stages.last().map_or(0.0, |stage| stage.time));
            let message = format!("interrupted at t = {time}");
            return Err(Error::new(ErrorKind::Interrupted, message).advise("go on with --resume"));
        }
        Ok(())
    }
}

fn summarize(stage: &Stage, progress: &StageProgress) -> StageSummary {
    let (dt, scheme) = match &stage.analysis {
        Analysis::Static(analysis) => (analysis.timing.dt, None),
        Analysis::Implicit(analysis) => (analysis.timing.dt, Some(analysis.scheme.description())),
        Analysis::Explicit(explicit) => match &explicit.timing {
            Timing::Fixed(timing) => (timing.dt, Some("central difference".into())),
            _ => (progress.time / progress.steps.max(1) as f64, Some("central difference, automatic step".into())),
        },
        Analysis::Modal(_) => (0.0, None),
    };
    StageSummary {
        name: stage.name.clone(),
        kind: stage.analysis.name().to_owned(),
        mass: stage.mass().map(|mass| mass.name().to_owned()),
        scheme,
        duration: progress.time,
        steps: progress.steps,
        dt,
        newton_iterations: progress.iterations.iter().copied().map(u64::from).sum(),
        linear_iterations: progress.linear_iterations,
        cutbacks: progress.cutbacks,
        seconds: progress.seconds,
    }
}
