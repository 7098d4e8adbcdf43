//! One problem with lumped and with consistent mass, on meshes of several refinements.

use std::collections::BTreeMap;
use std::mem::take;
use std::time::Instant;

use serde::Serialize;

use super::pairing::{Nodes, Spectrum};
use super::{Timed, relative_difference, round_off, vector_difference};
use crate::backend::{Backend, Engine, Identity, Precision};
use crate::error::Result;
use crate::model::{Constraints, MassMatrix};
use crate::problem::{Analysis, Explicit, Implicit, Mass, Modal, Problem, Stage, Timing};
use crate::run::Options;
use crate::stage::{Recording, Setup, StageProgress};

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub title: String,
    pub backend: &'static str,
    pub precision: String,
    pub device: String,
    pub repeats: u32,
    pub levels: Vec<Level>,
    /// What to call each of a level's modes.
    #[serde(skip)]
    pub mode_names: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Level {
    /// Refinements on top of the problem's own.
    pub refine: u32,
    pub elements: usize,
    pub dofs: usize,
    pub lumped: Trial,
    pub consistent: Trial,
    /// The largest differences, over the largest values.
    pub displacement_difference: f64,
    pub probe_differences: BTreeMap<String, f64>,
    /// The columns that are zero but for round-off. Their differences are over the size of their kind of quantity.
    pub round_off_probes: Vec<String>,
    /// The same shapes at every level: those that the first has with consistent mass, stage after stage.
    pub modes: Vec<Option<ModePair>>,
}

/// One shape with both masses.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct ModePair {
    pub lumped: Mode,
    pub consistent: Mode,
    /// None for a rigid-body mode.
    pub difference: Option<f64>,
    pub mac: f64,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Mode {
    /// Its place in its stage's rising order, from 1.
    pub number: usize,
    pub frequency: f64,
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
    /// For each modal stage, with more modes than it asks for.
    #[serde(skip)]
    spectra: Vec<Spectrum>,
}

impl Comparison {
    /// `announce` is called as each case starts.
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
        let multiplied = given.model.multiplied_force_warnings(problem);
        warnings.retain(|warning| !multiplied.contains(warning));
        let (engine, mut levels, mut first) = (options.engine(&given)?, Vec::new(), None);
        let Identity { name: backend, precision, device, .. } = engine.backend(&given.model)?.identity();
        for &refine in refinements {
            let mut trial = |mass: Mass| {
                announce(refine, mass);
                let case = format!("refine {refine}, {} mass", mass.name());
                let mut setup = variant(&given, refine, mass)?;
                let trial = Trial::of(&mut setup, &engine, mass, repeats).map_err(|error| error.during(&case))?;
                warnings.extend(trial.recording.warnings.iter().map(|warning| format!("{case}: {warning}")));
                Ok::<_, crate::error::Error>((trial, setup))
            };
            let (lumped, (consistent, setup)) = (trial(Mass::Lumped)?.0, trial(Mass::Consistent)?);
            let mut level = Level::new(refine, &setup, lumped, consistent, precision)?;
            let nodes = Nodes::of(&setup.model);
            let (first_nodes, shapes) = first.get_or_insert_with(|| (nodes.clone(), level.consistent.spectra.clone()));
            level.pair_modes(problem, shapes, first_nodes, &nodes);
            levels.push(level);
        }
        let title = problem.title.clone().unwrap_or_else(|| "untitled problem".to_owned());
        let (precision, mode_names) = (precision.to_string(), mode_names(problem));
        Ok(Self { title, backend, precision, device, repeats, levels, mode_names })
    }
}

/// Each modal stage's name, and how many modes it asks for.
fn modal_stages(problem: &Problem) -> impl Iterator<Item = (&str, usize)> {
    problem.stages.iter().filter_map(|stage| match &stage.analysis {
        Analysis::Modal(modal) => Some((stage.name.as_str(), modal.modes.value)),
        _ => None,
    })
}

fn mode_names(problem: &Problem) -> Vec<String> {
    let is_alone = modal_stages(problem).count() == 1;
    let name = move |stage: &str, mode: usize| if is_alone { mode.to_string() } else { format!("{mode} of {stage}") };
    modal_stages(problem).flat_map(|(stage, count)| (1..=count).map(move |mode| name(stage, mode))).collect()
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
    let Problem { loads, stages, .. } = &mut setup.problem;
    for load in loads.iter_mut().chain(stages.iter_mut().flat_map(|stage| &mut stage.loads)) {
        setup.model.hold_force(load, &given.model)?;
    }
    for (index, stage) in given.problem.stages.iter().enumerate() {
        if let Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }) = &stage.analysis {
            let mut timing = timing.clone();
            timing.dt /= 2f64.powi(refine as i32);
            timing.steps = (timing.duration / timing.dt * (1.0 - 1e-9)).ceil() as u64;
            if setup.automatic_dt(index).is_some_and(|safe| timing.dt <= safe) {
                setup.retime(index, Timing::Fixed(timing));
            }
        }
    }
    Ok(setup)
}

/// The stages, with more modes in the modal ones: a shape's partner may lie beyond the last that was asked for.
fn with_spare_modes(setup: &Setup) -> Result<Vec<Stage>> {
    let mut stages = setup.problem.stages.clone();
    for (index, stage) in stages.iter_mut().enumerate() {
        if let Analysis::Modal(Modal { modes, .. }) = &mut stage.analysis {
            let held = Constraints::at_rest(&setup.model, &setup.problem, Some(index))?.eliminated().len();
            modes.value = (modes.value + 2 + modes.value / 2).min(setup.model.unknowns() - held);
        }
    }
    Ok(stages)
}

impl Trial {
    fn of(setup: &mut Setup, engine: &Engine, mass: Mass, repeats: u32) -> Result<Self> {
        let (backend, spare) = (engine.backend(&setup.model)?, with_spare_modes(setup)?);
        // The warm-up run is not timed, so it finds the extra modes for pairing.
        let stages = std::mem::replace(&mut setup.problem.stages, spare);
        let (mass_bytes, mut recording) = (form_mass(&*backend, mass)?.0, Recording::of(setup, &*backend)?);
        let spectra = Vec::from_iter(recording.modes.drain(..).map(Spectrum::new));
        setup.problem.stages = stages;
        let setup = &*setup;
        let total = |recording: &Recording, of: &dyn Fn(&StageProgress) -> f64| -> f64 {
            let stages = setup.problem.stages.iter().zip(&recording.progress.stages);
            stages.filter(|(stage, _)| stage.mass().is_some()).map(|(_, progress)| of(progress)).sum()
        };
        let (mut mass_seconds, mut seconds) = (Vec::new(), Vec::new());
        for _ in 0..repeats {
            mass_seconds.push(form_mass(&*backend, mass)?.1);
            recording = Recording::of(setup, &*backend)?;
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
            frequencies: recording.modes.drain(..).flatten().map(|(frequency, _)| frequency).collect(),
            recording,
            spectra,
        })
    }
}

/// The mass's bytes, and the seconds that forming it took.
fn form_mass(backend: &dyn Backend, kind: Mass) -> Result<(usize, f64)> {
    let clock = Instant::now();
    let mass =
        if kind == Mass::Lumped { MassMatrix::Lumped(backend.lumped_mass()?) } else { backend.host().mass(kind) };
    Ok((mass.bytes(), clock.elapsed().as_secs_f64()))
}

impl Level {
    fn new(refine: u32, setup: &Setup, lumped: Trial, consistent: Trial, precision: Precision) -> Result<Self> {
        let (a, b) = (&lumped.recording, &consistent.recording);
        let (mut probe_differences, mut round_off_probes) = (BTreeMap::new(), Vec::new());
        for (name, scale) in setup.probes.names.iter().zip(round_off::scales(setup, [a, b], precision)) {
            let pairs = at_the_same_times(&a.series(name), &b.series(name));
            // For a column of round-off, the extra pair of equal values sets the size that differences are relative to.
            let difference = relative_difference(pairs.into_iter().chain(scale.map(|scale| (scale, scale))));
            probe_differences.insert(name.clone(), difference);
            round_off_probes.extend(scale.map(|_| name.clone()));
        }
        Ok(Self {
            refine,
            elements: setup.model.mesh.element_count(),
            dofs: setup.model.unknowns(),
            displacement_difference: vector_difference(&a.state.displacement, &b.state.displacement),
            probe_differences,
            round_off_probes,
            modes: Vec::new(),
            lumped,
            consistent,
        })
    }

    /// Finds the shapes of `first` among this level's with consistent mass, and those among the ones with lumped mass.
    fn pair_modes(&mut self, problem: &Problem, first: &[Spectrum], first_nodes: &Nodes, nodes: &Nodes) {
        let spectra = take(&mut self.lumped.spectra).into_iter().zip(take(&mut self.consistent.spectra));
        for (((lumped, consistent), first), (_, count)) in spectra.zip(first).zip(modal_stages(problem)) {
            let own = first.partners(&consistent, &first_nodes.shared_with(nodes));
            let others = consistent.partners(&lumped, &nodes.shared_with(nodes));
            let mode =
                |spectrum: &Spectrum, index: usize| Mode { number: index + 1, frequency: spectrum.frequencies[index] };
            self.modes.extend(own[..count].iter().map(|own| {
                let (index, other) = own.and_then(|own| Some((own.index, others[own.index]?)))?;
                let is_rigid = consistent.is_rigid(index);
                let (lumped, consistent) = (mode(&lumped, other.index), mode(&consistent, index));
                let difference = (!is_rigid).then(|| relative_difference([(lumped.frequency, consistent.frequency)]));
                Some(ModePair { lumped, consistent, difference, mac: other.mac })
            }));
        }
    }

    /// The probes' columns that hold more than round-off, with their differences.
    pub fn significant_probes(&self) -> impl Iterator<Item = (&String, f64)> {
        let all = self.probe_differences.iter().map(|(name, &difference)| (name, difference));
        all.filter(|(name, _)| !self.round_off_probes.contains(name))
    }

    pub fn trials(&self) -> [(Mass, &Trial); 2] {
        [(Mass::Lumped, &self.lumped), (Mass::Consistent, &self.consistent)]
    }
}

/// The values at the times of `a`, between which `b` is taken to be linear.
fn at_the_same_times(a: &[(f64, f64)], b: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0) {
        return a.iter().zip(b).map(|(a, b)| (a.1, b.1)).collect();
    }
    // Where one stage ends and the next begins, the same time has two values; the first is the one to compare.
    let distinct = a.chunk_by(|earlier, later| earlier.0 == later.0).map(|same| same[0]);
    Vec::from_iter(distinct.map(|(time, value)| {
        let next = b.partition_point(|row| row.0 < time).min(b.len() - 1);
        let (from, to) = (b[next.saturating_sub(1)], b[next]);
        (value, if to.0 > from.0 { from.1 + (to.1 - from.1) * (time - from.0) / (to.0 - from.0) } else { to.1 })
    }))
}
