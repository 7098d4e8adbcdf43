//! How much of a load is left to fade in a static stage whose own loads may take its place at once.

use std::mem::discriminant;

use super::loads::{Onset, Region, components};
use super::{Loads, Model};
use crate::error::Result;
use crate::linear::dot;
use crate::problem::{Load, TIME};

/// Each component of `earlier` that fades beside `loads`, with the share of it that does. A load with a course of its
/// own acts in full from the start. It replaces one of its kind on the same part of the mesh, and of any other what it
/// has in common with it, so that nothing acts twice.
pub(super) fn shares(model: &Model, earlier: &Load, last_time: f64, loads: &[Load]) -> Result<Vec<([bool; 3], f64)>> {
    let undeformed = vec![0.0; model.unknowns()];
    let forces = |loads: &Loads| loads.signals.at(0.0, 0).map(|signals| loads.total(model, &signals, &undeformed));
    let (mut successors, mut is_replaced) = (Loads::default(), [false; 3]);
    for load in loads.iter().filter(|load| load.has_course()) {
        let expressions = components(model, load)?.0;
        let is_timed = |axis: usize| {
            let value = expressions.get(axis).filter(|value| value.as_constant() != Some(0.0));
            value.is_some_and(|value| load.amplitude.is_some() || value.depends_on(TIME))
        };
        successors.add(model, load, Onset::Full, std::array::from_fn(is_timed))?;
        if discriminant(&load.kind) == discriminant(&earlier.kind)
            && Region::of(model, load)? == Region::of(model, earlier)?
        {
            (0..3).for_each(|axis| is_replaced[axis] |= is_timed(axis));
        }
    }
    let (taken_over, mut shares) = (forces(&successors)?, Vec::new());
    for axis in (0..components(model, earlier)?.0.len()).filter(|&axis| !is_replaced[axis]) {
        let (axes, mut held) = (std::array::from_fn(|other| other == axis), Loads::default());
        held.add(model, earlier, Onset::Held { last_time }, axes)?;
        let last = forces(&held)?;
        let share = 1.0 - dot(&taken_over, &last) / dot(&last, &last);
        shares.extend((share > 0.0).then_some((axes, share.min(1.0))));
    }
    Ok(shares)
}
