//! Everything that is built and checked before the first stage.

use super::explicit::Landings;
use super::{StableStep, footprint, sampling};
use crate::backend::Stiffening;
use crate::error::{Error, Result};
use crate::material::Fibres;
use crate::model::{Conditions, Entry, Loads, Model, Probes, State, Supports, Wall, build_mesh};
use crate::problem::{Analysis, Explicit, FixedSteps, Mass, MeshSource, Problem, Stage, Timing};

pub struct Setup {
    pub problem: Problem,
    pub model: Model,
    pub probes: Probes,
    /// For each stage, if it is explicit and finds its own step.
    pub(super) stable_steps: Vec<Option<StableStep>>,
    /// For each stage, how many automatic steps its supports and loads add.
    added_steps: Vec<f64>,
    /// Those of the first stage, which override the initial state.
    first_supports: Supports,
}

impl Setup {
    /// Finds every fault of the input that can be found without solving.
    pub fn new(problem: Problem, warnings: &mut Vec<String>) -> Result<Self> {
        warnings.extend_from_slice(&problem.warnings);
        let mesh = build_mesh(&problem.mesh, |elements| footprint::check_fits(&problem, elements), warnings)?;
        let model = Model::new(&problem, mesh, warnings)?;
        let probes = Probes::new(&model, &problem.probes)?;
        let (mut stable_steps, mut added_steps, mut first_supports) = (Vec::new(), Vec::new(), None);
        let at_rest = State::at_rest(&model);
        for (index, stage) in problem.stages.iter().enumerate() {
            let conditions = Conditions::of_stage(&model, &problem, index, Entry::at_start(&at_rest))?;
            let stable_step = check_stage(&model, stage, &conditions).map_err(Error::into_input)?;
            let (steps, record_every) = extent(stage, stable_step);
            footprint::check_output(stage, steps, record_every, &model.mesh)?;
            let automatic_dt = stable_step.map(|step| step.safe(Stiffening::default()));
            for warning in sampling::warnings(stage, &conditions, automatic_dt) {
                warnings.extend((!warnings.contains(&warning)).then_some(warning));
            }
            stable_steps.push(stable_step);
            let is_timed =
                matches!(stage.analysis, Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(_), .. }));
            let landings = automatic_dt.filter(|_| is_timed).map(|dt| Landings::new(&conditions, dt).added_steps(dt));
            added_steps.push(landings.unwrap_or(0.0));
            first_supports.get_or_insert(conditions.supports);
        }
        let first_supports = first_supports.map_or_else(|| Conditions::supports(&model, &problem, None), Ok)?;
        if problem.stages.is_empty() {
            Loads::in_full(&model, &problem.loads, None)?;
        }
        warnings.extend(model.multiplied_force_warnings(&problem));
        let moving = problem.initials.iter().find_map(|initial| initial.velocity.as_ref());
        let first = problem.stages.iter().find(|stage| !matches!(stage.analysis, Analysis::Modal(_)));
        if let (Some(velocity), Some(Stage { name, analysis: Analysis::Static(_), .. })) = (moving, first) {
            warnings.push(format!(
                "{}: the initial velocity has no effect, because the static stage `{name}` comes first",
                velocity.place
            ));
        }
        let is_explicit = problem.stages.iter().any(|stage| matches!(stage.analysis, Analysis::Explicit(_)));
        if is_explicit && !matches!(problem.mesh.source.value, MeshSource::Generated { .. }) {
            warnings.extend(model.step_limiting_warning());
        }
        Ok(Self { problem, model, probes, stable_steps, added_steps, first_supports })
    }

    /// The step with which an automatic explicit stage would start from the undeformed state.
    pub fn automatic_dt(&self, stage: usize) -> Option<f64> {
        self.stable_steps[stage].map(|step| step.safe(Stiffening::default()))
    }

    /// How many steps a stage will take, if its body does not stiffen and no step is subdivided.
    pub fn expected_steps(&self, index: usize) -> u64 {
        let stage = &self.problem.stages[index];
        let (steps, frames) = (extent(stage, self.stable_steps[index]).0, stage.frames.max(1) as f64);
        match &stage.analysis {
            Analysis::Modal(_) => 0,
            // Automatic steps land on each frame.
            Analysis::Explicit(analysis) if matches!(analysis.timing, Timing::AutomaticDuration(_)) => {
                (frames * (steps / frames).ceil() + self.added_steps[index]) as u64
            }
            _ => steps as u64,
        }
    }

    /// Gives an explicit stage these steps in place of automatic ones.
    pub fn fix_steps(&mut self, stage: usize, steps: FixedSteps) {
        if let Analysis::Explicit(analysis) = &mut self.problem.stages[stage].analysis {
            (analysis.timing, self.stable_steps[stage]) = (Timing::Fixed(steps), None);
        }
    }

    /// A safe explicit step for the undeformed body. The supports, the damping and, unless one is given, the mass are
    /// those of the first explicit stage; without such a stage, the mass is lumped.
    pub fn stable_dt(&self, mass: Option<Mass>) -> Result<f64> {
        let explicit = self.problem.stages.iter().enumerate().find_map(|(index, stage)| match &stage.analysis {
            Analysis::Explicit(analysis) => Some((index, analysis)),
            _ => None,
        });
        let supports = Conditions::supports(&self.model, &self.problem, explicit.map(|(index, _)| index))?;
        let (own, viscosity) =
            explicit.map_or((Mass::Lumped, 0.0), |(_, analysis)| (analysis.mass, analysis.damping.stiffness));
        Ok(StableStep::measure(&self.model, mass.unwrap_or(own), viscosity, &supports, Fibres::Taut)?
            .safe(Stiffening::default()))
    }

    pub fn initial_state(&self) -> Result<State> {
        let state = State::initial(&self.model, &self.problem.initials, &self.first_supports)?;
        Wall::check_clear(&self.model, &self.problem, &state.displacement)?;
        Ok(state)
    }
}

fn check_stage(model: &Model, stage: &Stage, conditions: &Conditions) -> Result<Option<StableStep>> {
    conditions.loads.signals.at(0.0, 0)?;
    conditions.supports.signals.at(0.0, 0)?;
    match &stage.analysis {
        Analysis::Static(_) => Ok(None),
        Analysis::Implicit(_) => conditions.supports.at(0.0).map(|_| None),
        Analysis::Explicit(analysis) => {
            conditions.supports.at(0.0).and_then(|_| StableStep::for_stage(model, analysis, &conditions.supports))
        }
        Analysis::Modal(analysis) => match model.unknowns() - conditions.supports.list.len() {
            free if free < analysis.modes.value => Err(analysis
                .modes
                .place
                .error(format!("`modes` is {}, but the body has only {free} free unknowns", analysis.modes.value))),
            _ => Ok(None),
        },
    }
}

/// About how many steps a stage takes, and how many lie between its rows if that is given.
fn extent(stage: &Stage, stable_step: Option<StableStep>) -> (f64, Option<u64>) {
    match &stage.analysis {
        Analysis::Static(analysis) => (analysis.timing.steps as f64, Some(analysis.record_every)),
        Analysis::Implicit(analysis) => (analysis.timing.steps as f64, Some(analysis.record_every)),
        Analysis::Explicit(analysis) => {
            let steps = match analysis.timing {
                Timing::Fixed(FixedSteps { steps, .. }) | Timing::AutomaticSteps(steps) => steps as f64,
                Timing::AutomaticDuration(duration) => {
                    stable_step.map_or(0.0, |step| duration / step.safe(Stiffening::default()))
                }
            };
            (steps, analysis.record_every)
        }
        Analysis::Modal(_) => (1.0, None),
    }
}
