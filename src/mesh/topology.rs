//! How the elements are joined: faces, the boundary, and connected pieces.

use rayon::prelude::*;

use super::{Face, Mesh};
use crate::element::Shape;

/// A face's corners in rising order, padded: the same from both of its sides.
pub type FaceKey = [u32; 4];

pub fn face_key(corners: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    for (slot, corner) in corners.into_iter().enumerate() {
        // A collapsed element repeats a corner.
        key[slot] = if key.contains(&corner) { u32::MAX } else { corner };
    }
    key.sort_unstable();
    key
}

impl Mesh {
    pub fn face_nodes(&self, face: Face) -> (Shape, Vec<u32>) {
        let element = self.element(face.element as usize);
        let side = &element.shape.sides()[usize::from(face.side)];
        (side.shape, side.nodes.iter().map(|&node| element.nodes[usize::from(node)]).collect())
    }

    /// The faces whose nodes are all selected, those between two elements from both sides, in the order of their keys.
    pub fn faces_within(&self, selected: &[bool]) -> Vec<(FaceKey, Face)> {
        let mut faces = Vec::new();
        for (index, element) in
            (0..).zip(self.elements()).filter(|(_, element)| element.nodes.iter().any(|&node| selected[node as usize]))
        {
            for (side, face) in (0..).zip(element.shape.sides()) {
                let nodes = face.nodes.iter().map(|&node| element.nodes[usize::from(node)]);
                if nodes.clone().all(|node| selected[node as usize]) {
                    faces.push((face_key(nodes.take(face.shape.corner_count())), Face { element: index, side }));
                }
            }
        }
        faces.retain(|(key, _)| key[self.dimension - 1] != u32::MAX);
        faces.par_sort_unstable();
        faces
    }

    /// The faces of the boundary whose nodes are all selected.
    pub fn boundary_within(&self, selected: &[bool]) -> Vec<Face> {
        let faces = self.faces_within(selected);
        let mut boundary: Vec<Face> =
            faces.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| same[0].1).collect();
        boundary.sort_unstable();
        boundary
    }

    pub fn boundary(&self) -> Vec<Face> {
        // The keys of a face's two sides cancel in each corner's sum, which leaves only the boundary's nodes to sort.
        let mut sums = vec![0u64; self.node_count()];
        for element in self.elements() {
            for side in element.shape.sides() {
                let nodes = side.nodes.iter().map(|&node| element.nodes[usize::from(node)]);
                let key = face_key(nodes.clone().take(side.shape.corner_count()));
                let hash = key.into_iter().fold(0u64, |hash, corner| {
                    (hash ^ u64::from(corner) ^ 1 << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
                });
                let middles = nodes.skip(side.shape.corner_count());
                key.into_iter()
                    .filter(|&corner| corner != u32::MAX)
                    .chain(middles)
                    .for_each(|node| sums[node as usize] ^= hash);
            }
        }
        self.boundary_within(&Vec::from_iter(sums.into_iter().map(|sum| sum != 0)))
    }

    /// The connected piece of each node, numbered from 0.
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

    pub fn drop_unused_nodes(&mut self) {
        const UNUSED: u32 = u32::MAX;
        let mut new = vec![UNUSED; self.node_count()];
        self.blocks.iter().flat_map(|block| &block.connectivity).for_each(|&node| new[node as usize] = 0);
        let used: Vec<usize> = (0..new.len()).filter(|&node| new[node] != UNUSED).collect();
        (0..).zip(&used).for_each(|(index, &node)| new[node] = index);
        self.coordinates = used.iter().map(|&node| self.coordinates[node]).collect();
        self.node_numbers = used.iter().map(|&node| self.node_numbers[node]).collect();
        self.blocks.iter_mut().flat_map(|block| &mut block.connectivity).for_each(|node| *node = new[*node as usize]);
        for set in &mut self.sets {
            set.nodes = set.nodes.iter().map(|&node| new[node as usize]).filter(|&node| node != UNUSED).collect();
        }
    }
}
