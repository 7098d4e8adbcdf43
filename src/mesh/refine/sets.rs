//! Carries sets over to the children.

use std::cell::LazyCell;

use super::Refinement;
use crate::mesh::{Face, Mesh, Set, sorted};

impl Refinement<'_> {
    pub(super) fn sets(&self) -> Vec<Set> {
        let on_boundary = LazyCell::new(|| self.on_boundary());
        self.coarse.sets.iter().map(|set| self.set(set, &on_boundary)).collect()
    }

    fn set(&self, set: &Set, on_boundary: &LazyCell<Vec<bool>, impl FnOnce() -> Vec<bool>>) -> Set {
        let members = self.coarse.mask(set.nodes.iter().copied());
        let (mut nodes, mut uncovered) = (set.nodes.clone(), members.clone());
        let mut cover = |parents: &[u32], children: Vec<u32>| {
            if parents.iter().all(|&node| members[node as usize]) {
                parents.iter().for_each(|&node| uncovered[node as usize] = false);
                nodes.extend(children);
            }
        };
        for &face in &set.faces {
            cover(&self.coarse.face_nodes(face).1, nodes_on(&self.fine, self.faces(face)));
        }
        for &element in &set.elements {
            let children = self.elements(element).flat_map(|child| self.fine.element(child as usize).nodes);
            cover(self.coarse.element(element as usize).nodes, children.copied().collect());
        }
        if uncovered.contains(&true) && !set.is_faceless {
            // An edge can join two nodes of the boundary through the inside, as it does across a corner.
            let is_outer = members.contains(&false) && set.nodes.iter().all(|&node| on_boundary[node as usize]);
            nodes
                .extend(self.nodes_among(&members, &uncovered).filter(|&node| !is_outer || on_boundary[node as usize]));
        }
        Set {
            name: set.name.clone(),
            is_faceless: set.is_faceless,
            nodes: sorted(nodes),
            faces: sorted(set.faces.iter().flat_map(|&face| self.faces(face))),
            elements: set.elements.iter().flat_map(|&element| self.elements(element)).collect(),
        }
    }

    /// The new nodes whose parent nodes are all members, with at least one on no face or element of the set.
    fn nodes_among(&self, members: &[bool], uncovered: &[bool]) -> impl Iterator<Item = u32> {
        (self.coarse.node_count() as u32..).zip(&self.origins).filter_map(|(node, &(element, point))| {
            let parent = self.coarse.element(element as usize);
            let mut around = point.support.iter().map(|&node| parent.nodes[node] as usize);
            (around.clone().all(|node| members[node]) && around.any(|node| uncovered[node])).then_some(node)
        })
    }

    /// Whether each node, old or new, is on the boundary.
    fn on_boundary(&self) -> Vec<bool> {
        self.fine.mask(nodes_on(&self.fine, self.coarse.boundary().into_iter().flat_map(|face| self.faces(face))))
    }

    fn elements(&self, parent: u32) -> std::ops::Range<u32> {
        parent << self.coarse.dimension..(parent + 1) << self.coarse.dimension
    }

    fn faces(&self, parent: Face) -> impl Iterator<Item = Face> {
        let first = self.elements(parent.element).start;
        let sides = &self.pattern(self.coarse.element(parent.element as usize)).sides[usize::from(parent.side)];
        sides.iter().map(move |&(child, side)| Face { element: first + child as u32, side })
    }
}

fn nodes_on(mesh: &Mesh, faces: impl Iterator<Item = Face>) -> Vec<u32> {
    faces.flat_map(|face| mesh.face_nodes(face).1).collect()
}
