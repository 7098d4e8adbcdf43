//! `force` acts in full on each node, so its total grows with the nodes that refinement adds.

use super::{Model, selection};
use crate::error::{Located, Result};
use crate::expr::Expr;
use crate::format;
use crate::problem::{Load, LoadKind, Problem, Selection};

impl Model {
    /// One for each `force` load whose selection has gained nodes.
    pub fn multiplied_force_warnings(&self, problem: &Problem) -> Vec<String> {
        let warning = |load: &Load| {
            let (LoadKind::Force(force), Some(first_added)) = (&load.kind, self.mesh.first_added_node) else {
                return None;
            };
            // Nodes that are listed one by one are the ones that were meant.
            let numbers = self.selected_numbers(load).ok().filter(|_| !matches!(load.on.value, Selection::Nodes(_)))?;
            let (now, before) = (numbers.len(), numbers.iter().filter(|&&number| number < first_added).count());
            (1..now).contains(&before).then(|| {
                format!(
                    "{}: `force` acts in full on each node, and `refine` has taken them from {} to {}, so the total is \
                     about {} times as large; use `traction` or `body_force`, which do not depend on the mesh",
                    force.place,
                    format::count(before),
                    format::count(now),
                    format::significant(now as f64 / before as f64, 3)
                )
            })
        };
        problem.loads.iter().chain(problem.stages.iter().flat_map(|stage| &stage.loads)).filter_map(warning).collect()
    }

    /// Gives a `force` load the total that it has on `coarse`, of which this model is a refinement. An even force is
    /// shared among the nodes that there are now; one that varies in space stays on the nodes that it had.
    pub fn hold_force(&self, load: &mut Load, coarse: &Self) -> Result<()> {
        if !matches!(load.kind, LoadKind::Force(_)) {
            return Ok(());
        }
        let before = coarse.selected_numbers(load)?;
        let share = before.len() as f64 / self.selected_numbers(load)?.len() as f64;
        let is_even = |value: &Expr| !(0..3).any(|axis| value.depends_on(axis));
        match &mut load.kind {
            LoadKind::Force(force) if force.components.iter().all(is_even) => {
                force.components.iter_mut().for_each(|value| *value = value.times(share));
            }
            _ => {
                let listed = before.into_iter().map(|value| Located { value, place: load.on.place.clone() });
                load.on.value = Selection::Nodes(listed.collect());
            }
        }
        Ok(())
    }

    fn selected_numbers(&self, load: &Load) -> Result<Vec<u64>> {
        let nodes = selection::nodes(&self.mesh, &load.on)?;
        Ok(nodes.into_iter().map(|node| self.mesh.node_numbers[node as usize]).collect())
    }
}
