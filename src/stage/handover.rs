//! Warnings of a stage that does not go on from the state that it is handed.

use super::Run;
use super::implicit::{Forces, System};
use crate::error::Result;
use crate::format;
use crate::linear::{axpy, largest, norm};
use crate::model::{Constraints, Entry, Loads, State};
use crate::problem::Analysis;

/// A mismatch below this share of a displacement or a force is put down to rounding, the user's included.
const NEGLIGIBLE: f64 = 2e-3;

/// Of supports, and of loads at the top level, that do not begin as the stage before left them.
pub fn jump_warnings(run: &Run, constraints: &Constraints, state: &State) -> Result<Vec<String>> {
    // The first stage has no state to go on from, and a modal one moves nothing.
    let last = run.setup.problem.predecessor(run.index).filter(|_| !matches!(run.stage.analysis, Analysis::Modal(_)));
    let Some(last) = last else { return Ok(Vec::new()) };
    let mut warnings = Vec::from_iter(support_jump(run, constraints, state)?);
    for load in run.setup.problem.loads.iter().filter(|load| load.varies_in_time()) {
        let (model, loads) = (&run.setup.model, Loads::in_full(&run.setup.model, [load], None)?);
        let at = |time: f64| loads.at(model, time).map(|loading| loading.total(&state.displacement));
        let (mut jump, end) = (at(run.start_time)?, run.progress.stages[last].time);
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

/// Names the support that is furthest from its node, both at time 0 and at the time from which the stage follows it.
fn support_jump(run: &Run, constraints: &Constraints, state: &State) -> Result<Option<String>> {
    let (model, at) = (&run.setup.model, |time: f64| constraints.values(time, 0));
    let targets = at(0.0)?.into_iter().zip(at(run.start_time)?);
    let present = constraints.eliminated().zip(constraints.prescribed_part(&state.displacement));
    let nearer = |from: f64, (a, b): (f64, f64)| if (a - from).abs() < (b - from).abs() { a } else { b };
    let moves = present.zip(targets).map(|((unknown, from), targets)| (unknown, from, nearer(from, targets)));
    let floor = (1e-5 * largest(&state.displacement)).max(1e-12 * model.extent);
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

/// For a modal stage, whose internal force should be borne by its loads and its supports.
pub fn equilibrium_warning(run: &Run, system: &System, state: &State, forces: &Forces) -> Result<Option<String>> {
    let (problem, entry) = (&run.setup.problem, Entry { durations: &run.durations(), ..Entry::at_start(state) });
    let is_unbalanced = norm(&system.imbalance(forces)) > NEGLIGIBLE * norm(&forces.internal).max(norm(&forces.load));
    // A body in motion is out of equilibrium anyway, so there the warning needs a dropped support or load.
    let was_dynamic = problem.predecessor(run.index).map(|last| problem.stages[last].analysis.is_dynamic());
    let drops_any = system.conditions.drops_any(system.model, problem, run.index, entry, &forces.internal)?;
    let (has_own, name) = (!(run.stage.fixes.is_empty() && run.stage.loads.is_empty()), &run.stage.name);
    let cause = match was_dynamic {
        Some(was_dynamic) if is_unbalanced && drops_any && !(was_dynamic && has_own) => {
            "it has the stress that the stage before left, but not the supports and loads behind it; set `keep = true` in it"
        }
        Some(false) | None if is_unbalanced && !run.stage.loads.is_empty() => {
            "its own loads have not deformed the body; apply them in a static stage before it, and set `keep = true`"
        }
        _ => return Ok(None),
    };
    Ok(Some(format!("the modes of stage `{name}` are about a state that is not in equilibrium: {cause}")))
}
