//! How much of a load is left to fade in a static stage whose own loads may take its place at once.

use std::mem::discriminant;

use super::loads::{Onset, Region, components};
use super::{Loads, Model};
use crate::error::Result;
use crate::linear::dot;
use crate::problem::{Load, TIME};

/// The loads of a stage that have a course of their own, and so act in full from its start.
pub(super) struct Successors<'a> {
    /// Each with its region, and the components that have such a course.
    loads: Vec<(&'a Load, Region, [bool; 3])>,
    /// Their sum at the start.
    force: Vec<f64>,
}

impl<'a> Successors<'a> {
    pub fn among(model: &Model, given: &'a [Load]) -> Result<Self> {
        let (mut loads, mut sum) = (Vec::new(), Loads::default());
        for load in given.iter().filter(|load| load.varies_in_time()) {
            let expressions = components(model, load)?.0;
            let axes = std::array::from_fn(|axis| {
                let value = expressions.get(axis).filter(|value| value.as_constant() != Some(0.0));
                value.is_some_and(|value| load.amplitude.is_some() || value.depends_on(TIME))
            });
            sum.add(model, load, Onset::Full, axes)?;
            loads.push((load, Region::of(model, load)?, axes));
        }
        Ok(Self { loads, force: initial_force(model, &sum)? })
    }

    /// Each component of `earlier` that fades, with the share of it that does. A successor replaces a load of its kind
    /// on the same part of the mesh, and of any other what it has in common with it, so that nothing acts twice.
    pub fn fading_shares(&self, model: &Model, earlier: &Load, last_time: f64) -> Result<Vec<([bool; 3], f64)>> {
        let (region, kind, mut shares) = (Region::of(model, earlier)?, discriminant(&earlier.kind), Vec::new());
        let is_replaced = |axis: usize| {
            self.loads.iter().any(|(load, on, axes)| axes[axis] && discriminant(&load.kind) == kind && *on == region)
        };
        for axis in (0..components(model, earlier)?.0.len()).filter(|&axis| !is_replaced(axis)) {
            let (axes, mut held) = (std::array::from_fn(|other| other == axis), Loads::default());
            held.add(model, earlier, Onset::Held { last_time }, axes)?;
            let last = initial_force(model, &held)?;
            let share = 1.0 - dot(&self.force, &last) / dot(&last, &last);
            shares.extend((share > 0.0).then_some((axes, share.min(1.0))));
        }
        Ok(shares)
    }
}

fn initial_force(model: &Model, loads: &Loads) -> Result<Vec<f64>> {
    Ok(loads.at(model, 0.0)?.total(&vec![0.0; model.unknowns()]))
}
