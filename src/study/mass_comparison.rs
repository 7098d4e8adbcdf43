//! One problem with lumped and with consistent mass, on meshes of several refinements.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;

use super::{Timed, relative_difference, vector_difference};
use crate::backend::{Backend, Engine};
use crate::error::Result;
use crate::model::MassMatrix;
use crate::problem::{Analysis, Explicit, Implicit, Mass, Modal, Problem, Timing};
use crate::run::Options;
use crate::stage::{Recording, Setup, StageProgress};

/// A frequency this small beside the highest one found is that of a rigid-body mode.
const RIGID: f64 = 1e-4;

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub title: String,
    pub backend: &'static str,
    pub precision: String,
    pub device: String,
    pub repeats: u32,
    pub levels: Vec<Level>,
}

#[derive(Debug, Serialize)]
pub struct Level {
    /// On top of the problem's own.
    pub refine: u32,
    pub elements: usize,
    pub dofs: usize,
    pub lumped: Trial,
    pub consistent: Trial,
    /// The largest differences, over the largest values.
    pub displacement_difference: f64,
    pub probe_differences: BTreeMap<String, f64>,
}

/// One mass on one mesh. Times and counts are those of the stages that have a mass.
#[derive(Debug, Serialize)]
pub struct Trial {
    pub mass_seconds: Timed,
    pub mass_bytes: usize,
    pub stable_dt: f64,
    pub steps: u64,
    pub seconds_per_step: Option<Timed>,
    pub seconds: Timed,
    pub newton_iterations: u64,
    pub linear_iterations: u64,
    pub frequencies: Vec<f64>,
    #[serde(skip)]
    pub recording: Recording,
}

impl Comparison {
    /// `announce` hears of each case as it starts.
    pub fn of(
        problem: &Problem,
        options: &Options,
        refinements: &[u32],
        repeats: u32,
        announce: &(dyn Fn(u32, Mass) + Sync),
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        // Every case must use the same backend, and reach the same time.
        let given = Setup::new(problem.clone(), warnings)?;
        let (engine, mut levels) = (options.engine(&given)?, Vec::new());
        for &refine in refinements {
            let mut trial = |mass: Mass| {
                announce(refine, mass);
                let setup = variant(&given, refine, mass)?;
                let trial = Trial::of(&setup, &engine, mass, repeats)
                    .map_err(|error| error.during(format!("refine {refine}, {} mass", mass.name())))?;
                warnings.extend(
                    trial
                        .recording
                        .warnings
                        .iter()
                        .map(|warning| format!("refine {refine}, {} mass: {warning}", mass.name())),
                );
                Ok::<_, crate::error::Error>((trial, setup))
            };
            let (lumped, (consistent, setup)) = (trial(Mass::Lumped)?.0, trial(Mass::Consistent)?);
            levels.push(Level::new(refine, &setup, lumped, consistent));
        }
        let identity = engine.backend(&given.model)?.identity();
        let title = problem.title.clone().unwrap_or_else(|| "untitled problem".to_owned());
        Ok(Self {
            title,
            backend: identity.name,
            precision: identity.precision.to_string(),
            device: identity.device,
            repeats,
            levels,
        })
    }
}

/// The problem on a finer mesh and with this mass. An explicit stage takes the longest step that its mass allows, which
/// is part of the cost; unless the user's step, halved with each refinement, is shorter still.
fn variant(given: &Setup, refine: u32, kind: Mass) -> Result<Setup> {
    let mut problem = given.problem.clone();
    problem.mesh.refine.value += refine;
    for (index, stage) in problem.stages.iter_mut().enumerate() {
        stage.frames = 0;
        if let Analysis::Explicit(Explicit { mass, .. })
        | Analysis::Implicit(Implicit { mass, .. })
        | Analysis::Modal(Modal { mass, .. }) = &mut stage.analysis
        {
            *mass = kind;
        }
        if let Analysis::Explicit(Explicit { timing, record_every, .. }) = &mut stage.analysis {
            *record_every = None;
            *timing = Timing::AutomaticDuration(match *timing {
                Timing::Fixed(ref timing) => timing.duration,
                Timing::AutomaticDuration(duration) => duration,
                Timing::AutomaticSteps(steps) => steps as f64 * given.automatic_dt(index).unwrap_or(0.0),
            });
        }
    }
    let mut setup = Setup::new(problem, &mut Vec::new())?;
    for (index, stage) in given.problem.stages.iter().enumerate() {
        if let Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }) = &stage.analysis {
            let mut timing = timing.clone();
            timing.dt /= 2f64.powi(refine as i32);
            timing.steps = (timing.duration / timing.dt * (1.0 - 1e-9)).ceil() as u64;
            if setup.automatic_dt(index).is_some_and(|safe| timing.dt <= safe) {
                setup.fix_steps(index, timing);
            }
        }
    }
    Ok(setup)
}

impl Trial {
    fn of(setup: &Setup, engine: &Engine, mass: Mass, repeats: u32) -> Result<Self> {
        let backend = engine.backend(&setup.model)?;
        let (mut mass_bytes, mut recording) = (form_mass(setup, &*backend, mass)?.0, Recording::of(setup, &*backend)?);
        let total = |recording: &Recording, of: &dyn Fn(&StageProgress) -> f64| -> f64 {
            setup
                .problem
                .stages
                .iter()
                .zip(&recording.progress.stages)
                .filter(|(stage, _)| stage.mass().is_some())
                .map(|(_, progress)| of(progress))
                .sum()
        };
        let (mut mass_seconds, mut seconds) = (Vec::new(), Vec::new());
        for _ in 0..repeats {
            let formed = form_mass(setup, &*backend, mass)?;
            (mass_bytes, recording) = (formed.0, Recording::of(setup, &*backend)?);
            mass_seconds.push(formed.1);
            seconds.push(total(&recording, &|stage| stage.seconds));
        }
        let (steps, seconds) = (total(&recording, &|stage| stage.steps as f64), Timed::of(seconds));
        Ok(Self {
            mass_seconds: Timed::of(mass_seconds),
            mass_bytes,
            stable_dt: setup.stable_dt(Some(mass))?,
            steps: steps as u64,
            seconds_per_step: (steps > 0.0).then(|| seconds.per(steps)),
            seconds,
            newton_iterations: total(&recording, &|stage| stage.iterations.iter().copied().map(f64::from).sum()) as u64,
            linear_iterations: total(&recording, &|stage| stage.linear_iterations as f64) as u64,
            frequencies: recording.frequencies.clone(),
            recording,
        })
    }
}

/// The mass's bytes, and the seconds that forming it took.
fn form_mass(setup: &Setup, backend: &dyn Backend, kind: Mass) -> Result<(usize, f64)> {
    let clock = Instant::now();
    let mass = MassMatrix::new(&setup.model, kind, || backend.lumped_mass())?;
    Ok((mass.bytes(), clock.elapsed().as_secs_f64()))
}

impl Level {
    fn new(refine: u32, setup: &Setup, lumped: Trial, consistent: Trial) -> Self {
        let (a, b) = (&lumped.recording, &consistent.recording);
        Self {
            refine,
            elements: setup.model.mesh.element_count(),
            dofs: setup.model.unknowns(),
            displacement_difference: vector_difference(&a.state.displacement, &b.state.displacement),
            probe_differences: setup
                .probes
                .names
                .iter()
                .map(|name| (name.clone(), history_difference(&a.series(name), &b.series(name))))
                .collect(),
            lumped,
            consistent,
        }
    }

    pub fn trials(&self) -> [(Mass, &Trial); 2] {
        [(Mass::Lumped, &self.lumped), (Mass::Consistent, &self.consistent)]
    }

    /// None for a rigid-body mode.
    pub fn frequency_difference(&self, mode: usize) -> Option<f64> {
        let (lumped, consistent) = (&self.lumped.frequencies, &self.consistent.frequencies);
        (consistent[mode].abs() > RIGID * consistent.last()?.abs())
            .then(|| relative_difference([(lumped[mode], consistent[mode])]))
    }
}

/// Compares at the times of `a`, between which `b` is taken to be linear.
fn history_difference(a: &[(f64, f64)], b: &[(f64, f64)]) -> f64 {
    if a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0) {
        return relative_difference(a.iter().zip(b).map(|(a, b)| (a.1, b.1)));
    }
    // Where one stage ends and the next begins, the same time has two values; the first is the one to compare.
    let distinct = a.chunk_by(|earlier, later| earlier.0 == later.0).map(|same| same[0]);
    relative_difference(distinct.map(|(time, value)| {
        let next = b.partition_point(|row| row.0 < time).min(b.len() - 1);
        let (from, to) = (b[next.saturating_sub(1)], b[next]);
        (value, if to.0 > from.0 { from.1 + (to.1 - from.1) * (time - from.0) / (to.0 - from.0) } else { to.1 })
    }))
}
