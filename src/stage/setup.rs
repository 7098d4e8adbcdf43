//! Everything that is built and checked before the first stage.

use super::explicit::Breakpoints;
use super::{StableStep, footprint, sampling};
use crate::error::{Error, Result};
use crate::material::Fibres;
use crate::model::{Conditions, Constraints, Entry, Loads, Model, Probes, State, build_mesh};
use crate::problem::{Analysis, Explicit, FixedSteps, Mass, MeshSource, Modal, Problem, Stage, Timing};

pub struct Setup {
    pub problem: Problem,
    pub model: Model,
    pub probes: Probes,
    /// For each stage, if it is explicit and finds its own step.
    pub(super) stable_steps: Vec<Option<StableStep>>,
    /// For each such stage whose duration is given. Any other finds its own as it begins.
    pub(super) breakpoints: Vec<Option<Breakpoints>>,
    /// Those of the first stage, which override the initial state.
    first_constraints: Constraints,
}

impl Setup {
    /// Finds every fault of the input that can be found without solving.
    pub fn new(problem: Problem, warnings: &mut Vec<String>) -> Result<Self> {
        warnings.extend_from_slice(&problem.warnings);
        let mesh = build_mesh(&problem.mesh, |elements| footprint::check_fits(&problem, elements), warnings)?;
        let model = Model::new(&problem, mesh, warnings)?;
        let probes = Probes::new(&model, &problem.probes)?;
        let (mut stable_steps, mut breakpoints, mut first_constraints) = (Vec::new(), Vec::new(), None);
        let at_rest = State::at_rest(&model);
        for (index, stage) in problem.stages.iter().enumerate() {
            let conditions = Conditions::of_stage(&model, &problem, index, Entry::at_start(&at_rest))?;
            let stable_step = check_stage(&model, stage, &conditions).map_err(Error::into_input)?;
            let (steps, record_every) = extent(stage, stable_step);
            footprint::check_output(stage, steps, record_every, &model.mesh)?;
            let automatic_dt = stable_step.map(StableStep::undeformed);
            for warning in sampling::warnings(stage, &conditions, automatic_dt) {
                warnings.extend((!warnings.contains(&warning)).then_some(warning));
            }
            stable_steps.push(stable_step);
            let is_timed =
                matches!(stage.analysis, Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(_), .. }));
            breakpoints.push(automatic_dt.filter(|_| is_timed).map(|dt| Breakpoints::new(&conditions, dt)));
            first_constraints.get_or_insert(conditions.constraints);
        }
        let first_constraints = first_constraints.map_or_else(|| Constraints::at_rest(&model, &problem, None), Ok)?;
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
        if problem.has_explicit_stage() && !matches!(problem.mesh.source.value, MeshSource::Generated { .. }) {
            warnings.extend(model.step_limiting_warning());
        }
        Ok(Self { problem, model, probes, stable_steps, breakpoints, first_constraints })
    }

    /// The step with which an automatic explicit stage would start from the undeformed state.
    pub fn automatic_dt(&self, stage: usize) -> Option<f64> {
        self.stable_steps[stage].map(StableStep::undeformed)
    }

    /// How many steps a stage will take, if its body does not stiffen and no step is subdivided.
    pub fn expected_steps(&self, index: usize) -> u64 {
        let stage = &self.problem.stages[index];
        let (steps, frames) = (extent(stage, self.stable_steps[index]).0, stage.frames.max(1) as f64);
        match (&stage.analysis, self.breakpoints[index].as_ref().zip(self.automatic_dt(index))) {
            (Analysis::Modal(_), _) => 0,
            // Automatic steps land on each frame.
            (_, Some((breakpoints, dt))) => (frames * (steps / frames).ceil() + breakpoints.added_steps(dt)) as u64,
            _ => steps as u64,
        }
    }

    /// Gives an explicit stage with automatic steps another timing.
    pub fn retime(&mut self, stage: usize, timing: Timing) {
        if let Analysis::Explicit(analysis) = &mut self.problem.stages[stage].analysis {
            self.stable_steps[stage].take_if(|_| matches!(timing, Timing::Fixed(_)));
            (analysis.timing, self.breakpoints[stage]) = (timing, None);
        }
    }

    /// A safe explicit step for the undeformed body. The supports, the damping and, unless one is given, the mass are
    /// those of the first explicit stage; without such a stage, the mass is lumped.
    pub fn stable_dt(&self, mass: Option<Mass>) -> Result<f64> {
        let explicit = self.problem.stages.iter().enumerate().find_map(|(index, stage)| match &stage.analysis {
            Analysis::Explicit(analysis) => Some((index, analysis)),
            _ => None,
        });
        let constraints = Constraints::at_rest(&self.model, &self.problem, explicit.map(|(index, _)| index))?;
        let (own, viscosity) =
            explicit.map_or((Mass::Lumped, 0.0), |(_, analysis)| (analysis.mass, analysis.damping.stiffness));
        let measured = StableStep::measure(&self.model, mass.unwrap_or(own), viscosity, &constraints, Fibres::Taut)?;
        Ok(measured.undeformed())
    }

    pub fn initial_state(&self) -> Result<State> {
        let mut state = State::initial(&self.model, &self.problem.initials)?;
        self.first_constraints.override_initial(&mut state);
        self.first_constraints.check_clear(&self.model, &self.problem, &state.displacement)?;
        Ok(state)
    }
}

fn check_stage(model: &Model, stage: &Stage, conditions: &Conditions) -> Result<Option<StableStep>> {
    let constraints = &conditions.constraints;
    conditions.loads.at(model, 0.0)?;
    constraints.values(0.0, 0)?;
    if stage.analysis.is_dynamic() {
        constraints.at(0.0)?;
    }
    let free = model.unknowns() - constraints.eliminated().len();
    match &stage.analysis {
        Analysis::Explicit(analysis) => StableStep::for_stage(model, analysis, constraints),
        Analysis::Modal(Modal { modes, .. }) if free < modes.value => {
            Err(modes.place.error(format!("`modes` is {}, but the body has only {free} free unknowns", modes.value)))
        }
        _ => Ok(None),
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
                Timing::AutomaticDuration(duration) => stable_step.map_or(0.0, |step| duration / step.undeformed()),
            };
            (steps, analysis.record_every)
        }
        Analysis::Modal(_) => (1.0, None),
    }
}
