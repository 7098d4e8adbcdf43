//! Everything that is built and checked before the first stage.

use super::StableStep;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::model::{Conditions, Entry, Model, Probes, State, Supports, Wall};
use crate::problem::{Analysis, Problem, Stage};

pub struct Setup {
    pub problem: Problem,
    pub model: Model,
    pub probes: Probes,
    /// For each stage, if it is explicit and finds its own step.
    pub(super) stable_steps: Vec<Option<StableStep>>,
    /// Those of the first stage, which override the initial state.
    first_supports: Supports,
}

impl Setup {
    /// Finds every fault of the input that can be found without solving.
    pub fn new(problem: Problem, mesh: Mesh, warnings: &mut Vec<String>) -> Result<Self> {
        let model = Model::new(&problem, mesh, warnings)?;
        let probes = Probes::new(&model, &problem.probes)?;
        let (mut stable_steps, mut first_supports) = (Vec::new(), None);
        let entry = Entry { time: 0.0, displacement: &vec![0.0; model.unknowns()], last_time: 0.0 };
        for (index, stage) in problem.stages.iter().enumerate() {
            let conditions = Conditions::of_stage(&model, &problem, index, entry)?;
            stable_steps.push(check_stage(&model, stage, &conditions).map_err(Error::into_input)?);
            first_supports.get_or_insert(conditions.supports);
        }
        let first_supports =
            first_supports.map_or_else(|| Conditions::in_full(&model, &problem, None).map(|all| all.supports), Ok)?;
        let moving = problem.initials.iter().find_map(|initial| initial.velocity.as_ref());
        let first = problem.stages.iter().find(|stage| !matches!(stage.analysis, Analysis::Modal(_)));
        if let (Some(velocity), Some(Stage { name, analysis: Analysis::Static(_), .. })) = (moving, first) {
            warnings.push(format!(
                "{}: the initial velocity has no effect, because the static stage `{name}` comes first",
                velocity.place
            ));
        }
        Ok(Self { problem, model, probes, stable_steps, first_supports })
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
