//! Joins the instances, each with its own numbers and names, into one mesh.

use std::collections::BTreeMap;

use super::outline::Instance;
use super::scope::{Item, Scope};
use crate::mesh::read::draft::{Draft, Group};
use crate::mesh::read::numbering::Numbering;

/// Offsets the numbers of each scope that clash with an earlier scope's by a round number, and describes the offsets.
pub fn renumber(draft: &mut Draft, scopes: &[Scope], item: Item) -> Vec<String> {
    let (mut taken, mut highest, mut shifts) = (Numbering::default(), 0u64, Vec::new());
    for scope in scopes {
        let all = &scope.register(item).all;
        let top = all.iter().map(|&(number, _)| number).max().unwrap_or(0);
        let is_clashing = all.iter().any(|&(number, _)| taken.get(number).is_some());
        let shift = if is_clashing { (highest + 1).next_multiple_of(10u64.pow(top.max(1).ilog10() + 1)) } else { 0 };
        for &(number, index) in all {
            taken.insert(number + shift, index);
            match item {
                Item::Node => draft.node_numbers[index as usize] += shift,
                Item::Element => draft.cell_numbers[index as usize] += shift,
            }
        }
        highest = highest.max(top + shift);
        // The nodes of an assembly without elements are reference points, which are dropped.
        if is_clashing && !scope.elements.all.is_empty() {
            let name = if scope.name.is_empty() { "the assembly" } else { &scope.name };
            shifts.push(format!("{shift} to the {} numbers of {name}", item.name()));
        }
    }
    shifts
}

/// The assembly's sets, each instance's as `instance.set`, and each instance whole. A set keeps its plain name too,
/// for all instances together, unless the assembly or another part has that name.
pub fn groups(assembly: Scope, scopes: Vec<Scope>, instances: &[Instance]) -> Vec<Group> {
    let mut groups = assembly.into_groups();
    let mut plain: BTreeMap<String, (usize, Option<Group>)> = BTreeMap::new();
    let mut qualified = Vec::new();
    for (scope, instance) in scopes.into_iter().zip(instances) {
        let cells = scope.elements.all.iter().map(|&(_, cell)| cell).collect();
        qualified.push(Group { cells, ..Group::named(instance.name) });
        for (key, group) in scope.into_groups() {
            match plain.entry(key).or_insert((instance.part, Some(Group::named(&group.name)))) {
                (part, Some(union)) if *part == instance.part => union.include(&group),
                (_, ambiguous) => *ambiguous = None,
            }
            qualified.push(Group { name: format!("{}.{}", instance.name, group.name), ..group });
        }
    }
    for group in plain.into_values().filter_map(|(_, group)| group).chain(qualified) {
        groups.entry(group.name.to_uppercase()).or_insert(group);
    }
    groups.into_values().collect()
}
