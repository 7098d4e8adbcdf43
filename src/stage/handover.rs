//! Warnings of a stage that does not go on from the state that it is handed.

use super::{Run, implicit};
use crate::error::Result;
use crate::format;
use crate::linear::{axpy, largest, norm};
use crate::model::{Conditions, Entry, Loads, State};
use crate::problem::Analysis;

/// A mismatch below this share of a displacement or a force is put down to rounding, the user's included.
const NEGLIGIBLE: f64 = 2e-3;

/// Of supports, and of loads at the top level, that do not begin as the stage before left them.
pub fn jump_warnings(run: &Run, conditions: &Conditions, state: &State) -> Result<Vec<String>> {
    // The first stage has no state to go on from, and a modal one moves nothing.
    let last = run.setup.problem.predecessor(run.index).filter(|_| !matches!(run.stage.analysis, Analysis::Modal(_)));
    let Some(last) = last else { return Ok(Vec::new()) };
    let start = implicit::start_time(run)?;
    let mut warnings = Vec::from_iter(support_jump(run, conditions, state, start)?);
    for load in run.setup.problem.loads.iter().filter(|load| load.has_course()) {
        let (model, loads) = (&run.setup.model, Loads::in_full(&run.setup.model, [load], None)?);
        let at = |time: f64| loads.signals.at(time, 0).map(|signals| loads.total(model, &signals, &state.displacement));
        let (mut jump, end) = (at(start)?, run.progress.stages[last].time);
        axpy(-1.0, &at(end)?, &mut jump);
        // A load that has swung back to nothing is judged by its size on the way.
        let size =
            [0.3, 0.7, 1.0].into_iter().filter_map(|share| Some(norm(&at(share * end).ok()?))).fold(0.0, f64::max);
        if norm(&jump) > NEGLIGIBLE * size {
            warnings.push(format!(
                "{}: this load jumps as stage `{}` begins, because time starts at 0 in every stage; to hold its last \
                 value, move it into the stage before, and give this one `keep = true`",
                load.on.place, run.stage.name
            ));
        }
    }
    Ok(warnings)
}

/// Names the support that is furthest from its node, both at time 0 and at `start`.
fn support_jump(run: &Run, conditions: &Conditions, state: &State, start: f64) -> Result<Option<String>> {
    let (model, signals) = (&run.setup.model, &conditions.supports.signals);
    let signals = [signals.at(0.0, 0)?, signals.at(start, 0)?];
    let moves = conditions.supports.list.iter().map(|support| {
        let (from, [a, b]) =
            (state.displacement[support.unknown], signals.each_ref().map(|at| support.displacement(at)));
        (support.unknown, from, if (a - from).abs() < (b - from).abs() { a } else { b })
    });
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
    let lets_go = conditions.lets_go(
        model,
        problem,
        run.index,
        Entry { durations: &durations, ..Entry::at_start(state) },
        internal,
    )?;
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
