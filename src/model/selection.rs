//! Resolves `on` to nodes, faces or elements. Each result is sorted, and none is empty.

use std::collections::HashMap;

use rayon::prelude::*;

use super::point_text;
use crate::error::{Error, Located, Result};
use crate::mesh::{Face, Mesh, Set, sorted};
use crate::problem::Selection;

pub fn nodes(mesh: &Mesh, on: &Located<Selection>) -> Result<Vec<u32>> {
    let nodes = match &on.value {
        Selection::All => (0..mesh.node_count() as u32).collect(),
        Selection::Sets(names) => union(mesh, names, |set| set.nodes.clone())?,
        Selection::At(point) => {
            let missing = || point.place.error(format!("there is no node at {}", point_text(&point.components)));
            vec![mesh.node_at(point.padded(mesh.dimension)?).ok_or_else(missing)?]
        }
        Selection::Nodes(numbers) => numbered_nodes(mesh, numbers)?,
        Selection::Where { condition, .. } => {
            let holds = |node: &u32| condition.evaluate(&mesh.coordinates[*node as usize]).abs() > 0.0;
            (0..mesh.node_count() as u32).into_par_iter().filter(holds).collect()
        }
    };
    non_empty(nodes, on, "node")
}

pub fn faces(mesh: &Mesh, on: &Located<Selection>) -> Result<Vec<Face>> {
    let within = |nodes: &[u32]| mesh.boundary_within(&mesh.mask(nodes.iter().copied()));
    let faces = match &on.value {
        Selection::Sets(names) => union(mesh, names, |set| {
            if set.faces.is_empty() && !set.is_faceless { within(&set.nodes) } else { set.faces.clone() }
        })?,
        _ => sorted(within(&nodes(mesh, on)?)),
    };
    non_empty(faces, on, if mesh.dimension == 2 { "whole edge on the boundary" } else { "whole face on the boundary" })
}

pub fn elements(mesh: &Mesh, on: &Located<Selection>) -> Result<Vec<u32>> {
    let within = |nodes: &[u32]| -> Vec<u32> {
        let selected = mesh.mask(nodes.iter().copied());
        let inside =
            (0..).zip(mesh.elements()).filter(|(_, element)| element.nodes.iter().all(|&node| selected[node as usize]));
        inside.map(|(index, _)| index).collect()
    };
    let elements = match &on.value {
        Selection::All => (0..mesh.element_count() as u32).collect(),
        Selection::Sets(names) => {
            union(mesh, names, |set| if set.elements.is_empty() { within(&set.nodes) } else { set.elements.clone() })?
        }
        _ => within(&nodes(mesh, on)?),
    };
    non_empty(elements, on, "whole element")
}

fn union<T: Ord>(mesh: &Mesh, names: &[Located<String>], members: impl Fn(&Set) -> Vec<T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for name in names {
        all.extend(members(mesh.set(name).map_err(|error| error.at(&name.place))?));
    }
    Ok(sorted(all))
}

fn numbered_nodes(mesh: &Mesh, numbers: &[Located<u64>]) -> Result<Vec<u32>> {
    let mut indices: HashMap<u64, Option<u32>> = numbers.iter().map(|number| (number.value, None)).collect();
    for (node, number) in (0..).zip(&mesh.node_numbers) {
        indices.entry(*number).and_modify(|index| *index = Some(node));
    }
    let find = |number: &Located<u64>| {
        indices[&number.value]
            .ok_or_else(|| number.place.error(format!("no element of the mesh has a node {}", number.value)))
    };
    numbers.iter().map(find).collect::<Result<Vec<_>>>().map(sorted)
}

fn non_empty<T>(items: Vec<T>, on: &Located<Selection>, what: &str) -> Result<Vec<T>> {
    if !items.is_empty() {
        return Ok(items);
    }
    let selection = match &on.value {
        Selection::Where { text, .. } => format!("the selection `{text}`"),
        Selection::Sets(names) => format!("the set `{}`", names[0].value),
        _ => "the selection".to_owned(),
    };
    Err(Error::input(format!("{selection} matches no {what}")).at(&on.place))
}
