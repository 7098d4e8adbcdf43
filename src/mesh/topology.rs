//! How the elements are joined: faces, the boundary, and connected pieces.

use rayon::prelude::*;

use super::{Element, Face, Mesh, sorted};
use crate::element::Shape;

/// A face's corners in rising order, padded: the same from both of its sides.
pub type FaceKey = [u32; 4];

#[inline]
pub fn face_key(corners: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    for (slot, corner) in corners.into_iter().enumerate() {
        // A collapsed element repeats a corner.
        key[slot] = if key.contains(&corner) { u32::MAX } else { corner };
    }
    key.sort_unstable();
    key
}

/// Whether two listings of a face's corners give it the same normal.
pub fn have_same_winding(a: &[u32], b: &[u32]) -> bool {
    fn edges(corners: &[u32]) -> impl Iterator<Item = [u32; 2]> {
        (0..corners.len()).map(|k| [corners[k], corners[(k + 1) % corners.len()]]).filter(|[from, to]| from != to)
    }
    if a.len() == 2 { a == b } else { edges(a).next().is_some_and(|first| edges(b).any(|edge| edge == first)) }
}

/// A hash of a node, good enough to be summed: the finalizer of SplitMix64.
#[inline]
pub fn node_hash(node: u32) -> u64 {
    let stir = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let seed = (u64::from(node) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    stir(stir(stir(seed, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

impl Element<'_> {
    /// The corners of each side.
    fn sides(self) -> impl Iterator<Item = impl Iterator<Item = u32> + Clone> {
        let corners = self.shape.sides().iter().map(|side| &side.nodes[..side.shape.corner_count()]);
        corners.map(move |corners| corners.iter().map(move |&corner| self.nodes[usize::from(corner)]))
    }
}

impl Mesh {
    pub fn face_nodes(&self, face: Face) -> (Shape, Vec<u32>) {
        let element = self.element(face.element as usize);
        let side = &element.shape.sides()[usize::from(face.side)];
        (side.shape, side.nodes.iter().map(|&node| element.nodes[usize::from(node)]).collect())
    }

    pub fn face_corners(&self, face: Face) -> Vec<u32> {
        let (shape, mut nodes) = self.face_nodes(face);
        nodes.truncate(shape.corner_count());
        nodes
    }

    /// The faces whose corners are all selected, those between two elements from both sides, in the order of their keys.
    pub fn faces_between(&self, selected: &[bool]) -> Vec<(FaceKey, Face)> {
        let is_selected = |node: u32| selected[node as usize];
        let mut faces = Vec::new();
        for (index, element) in (0..).zip(self.elements()) {
            if element.nodes.iter().copied().any(is_selected) {
                let sides = (0..).zip(element.sides()).filter(|(_, corners)| corners.clone().all(is_selected));
                faces.extend(sides.map(|(side, corners)| (face_key(corners), Face { element: index, side })));
            }
        }
        faces.retain(|(key, _)| key[self.dimension - 1] != u32::MAX);
        faces.par_sort_unstable();
        faces
    }

    /// The faces of the boundary whose nodes are all selected.
    pub fn boundary_within(&self, selected: &[bool]) -> Vec<Face> {
        let mut faces = self.boundary_between(selected);
        faces.retain(|&face| self.face_nodes(face).1.iter().all(|&node| selected[node as usize]));
        faces
    }

    fn boundary_between(&self, corners: &[bool]) -> Vec<Face> {
        let faces = self.faces_between(corners);
        sorted(faces.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| same[0].1))
    }

    pub fn boundary(&self) -> Vec<Face> {
        // The hashes of a face's two sides cancel at each corner, which leaves only the boundary's nodes to sort.
        let mut sums = vec![0u64; self.node_count()];
        for key in self.elements().flat_map(Element::sides).map(face_key) {
            let hash = key.into_iter().map(node_hash).fold(1, |hash: u64, corner| hash.wrapping_mul(corner | 1));
            key.into_iter().filter(|&corner| corner != u32::MAX).for_each(|corner| sums[corner as usize] ^= hash);
        }
        self.boundary_between(&Vec::from_iter(sums.into_iter().map(|sum| sum != 0)))
    }

    /// The connected component of each node, numbered from 0, by union-find.
    pub fn pieces(&self) -> Vec<u32> {
        let mut parents: Vec<u32> = (0..self.node_count() as u32).collect();
        let root = |parents: &mut [u32], mut node: u32| {
            while parents[node as usize] != node {
                parents[node as usize] = parents[parents[node as usize] as usize];
                node = parents[node as usize];
            }
            node
        };
        for element in self.elements() {
            for &node in &element.nodes[1..] {
                let (a, b) = (root(&mut parents, element.nodes[0]), root(&mut parents, node));
                parents[a.max(b) as usize] = a.min(b);
            }
        }
        // A parent always comes before its child, so its piece is known by then.
        let mut count = 0;
        for node in 0..parents.len() {
            let is_root = parents[node] as usize == node;
            parents[node] = if is_root { count } else { parents[parents[node] as usize] };
            count += u32::from(is_root);
        }
        parents
    }

    /// For each node, whether an element has it.
    pub fn used_nodes(&self) -> Vec<bool> {
        self.mask(self.blocks.iter().flat_map(|block| &block.connectivity).copied())
    }

    pub fn drop_unused_nodes(&mut self) {
        let is_used = self.used_nodes();
        if !is_used.contains(&false) {
            return;
        }
        let used = Vec::from_iter((0..self.node_count() as u32).filter(|&node| is_used[node as usize]));
        let mut new = vec![u32::MAX; self.node_count()];
        (0..).zip(&used).for_each(|(index, &node)| new[node as usize] = index);
        self.renumber_nodes(&new, &used);
    }
}
