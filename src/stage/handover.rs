//! Warnings of a stage that does not go on from the state that it is handed.

use super::Run;
use crate::error::Result;
use crate::format;
use crate::linear::{largest, norm};
use crate::model::{Conditions, Entry, State};
use crate::problem::Analysis;

/// A mismatch below this share of a displacement or a force is put down to rounding, the user's included.
const NEGLIGIBLE: f64 = 2e-3;

/// Names the support that is furthest from its node as the stage begins, if any is away from it.
pub fn jump_warning(run: &Run, conditions: &Conditions, state: &State) -> Result<Option<String>> {
    // The first stage has no state to go on from, and a modal one moves nothing.
    if run.setup.problem.predecessor(run.index).is_none() || matches!(run.stage.analysis, Analysis::Modal(_)) {
        return Ok(None);
    }
    let (model, signals) = (&run.setup.model, conditions.supports.signals.at(0.0, 0)?);
    let moves = conditions
        .supports
        .list
        .iter()
        .map(|support| (support.unknown, state.displacement[support.unknown], support.displacement(&signals)));
    let floor = (1e-5 * largest(&state.displacement)).max(1e-12 * model.extent());
    let jumps = moves.filter(|(_, from, to)| (to - from).abs() > floor.max(NEGLIGIBLE * from.abs()));
    Ok(jumps.max_by(|a, b| (a.2 - a.1).abs().total_cmp(&(b.2 - b.1).abs())).map(|(unknown, from, to)| {
        let (number, axis) = (model.mesh.node_numbers[unknown / model.dimension()], unknown % model.dimension());
        let ([from, to], axis) = ([from, to].map(|value| format::significant(value, 4)), ["x", "y", "z"][axis]);
        format!(
            "a support jumps as stage `{}` begins: u{axis} of node {number} goes from {from} to {to}. Time starts at 0 \
             in every stage, for amplitudes too. To hold a node where it is, give the stage `keep = true`, or a `fix` \
             with `v{axis} = 0`",
            run.stage.name
        )
    }))
}

/// For a modal stage, whose `internal` force should be borne by its `load` and its supports.
pub fn equilibrium_warning(
    run: &Run,
    conditions: &Conditions,
    state: &State,
    [internal, load]: [&[f64]; 2],
) -> Result<Option<String>> {
    let (model, problem, durations) = (&run.setup.model, &run.setup.problem, run.durations());
    let mut unbalanced = Vec::from_iter(load.iter().zip(internal).map(|(load, internal)| load - internal));
    conditions.supports.list.iter().for_each(|support| unbalanced[support.unknown] = 0.0);
    let is_unbalanced = norm(&unbalanced) > NEGLIGIBLE * norm(internal).max(norm(load));
    // A body in motion is out of equilibrium anyway, so there only the loss itself tells.
    let was_dynamic = problem.predecessor(run.index).map(|last| problem.stages[last].analysis.is_dynamic());
    let lets_go =
        conditions.lets_go(model, problem, run.index, Entry { durations: &durations, ..Entry::at_start(state) })?;
    let (has_own, name) = (!(run.stage.fixes.is_empty() && run.stage.loads.is_empty()), &run.stage.name);
    let cause = match was_dynamic {
        Some(was_dynamic) if is_unbalanced && lets_go && !(was_dynamic && has_own) => {
            "it has the stress that the stage before left, but not the supports and loads behind it; set `keep = true` in it"
        }
        Some(false) | None if is_unbalanced && !run.stage.loads.is_empty() => {
            "its own loads have not deformed the body; apply them in a static stage before it, and set `keep = true`"
        }
        _ => return Ok(None),
    };
    Ok(Some(format!("the modes of stage `{name}` are about a state that is not in equilibrium: {cause}")))
}
