//! Domain decomposition into parts that are stepped separately, and meet only at their interface nodes.
//!
//! Each part has its own copy of every node that it touches. After the element loop, it writes its sum at each
//! interface node to that copy's slot in an exchange buffer. Every part then adds all the node's copies in the same
//! order, so the copies never drift apart. Parts may be bindings of one device, or separate devices or processes.

use std::ops::Range;

use super::{Mesh, Tile};

const ABSENT: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub struct Parts {
    pub list: Vec<Part>,
    /// The length of the exchange buffer: the copies of all the interface nodes.
    pub copies: usize,
}

/// Consecutive tiles, of any blocks.
#[derive(Debug, Clone, Default)]
pub struct Part {
    pub tiles: Vec<Tile>,
    /// The mesh's index of each of its nodes: the tiles' interiors, the others that are in no other part, those that it
    /// is the first to touch, and the rest.
    pub nodes: Vec<u32>,
    /// How many of `nodes` are in one tile alone.
    pub interior: usize,
    /// How many of `nodes` are in no other part.
    pub private: usize,
    /// How many of `nodes` are private or first touched here. A sum over the mesh takes these from each part.
    pub owned: usize,
    /// For each node that is not private.
    pub interface: Vec<Copies>,
}

/// An interface node's slots in the exchange buffer.
#[derive(Debug, Clone)]
pub struct Copies {
    pub all: Range<u32>,
    pub own: u32,
}

/// Maps the mesh's node indices to a part's own. One table is reused for all parts.
pub struct LocalIndex(Vec<u32>);

impl Parts {
    /// A tile takes up a `share` of a part. Each part has as many as make at most 1, and at least one.
    pub fn new(mesh: &Mesh, tiles: &[Tile], share: impl Fn(&Tile) -> f64) -> Self {
        let (mut list, mut filled) = (Vec::<Part>::new(), 0.0);
        for tile in tiles {
            filled += share(tile);
            match list.last_mut() {
                Some(last) if filled <= 1.0 => last.tiles.push(tile.clone()),
                _ => {
                    list.push(Part { tiles: vec![tile.clone()], ..Part::default() });
                    filled = share(tile);
                }
            }
        }
        let sharers = list_nodes(mesh, &find_rims(mesh, tiles), &mut list);
        let copies = find_interfaces(&sharers, &mut list);
        Self { list, copies }
    }
}

/// Whether each node is in more than one tile.
fn find_rims(mesh: &Mesh, tiles: &[Tile]) -> Vec<bool> {
    let (mut last_tile, mut is_rim) = (vec![ABSENT; mesh.node_count()], vec![false; mesh.node_count()]);
    for (index, tile) in (0..).zip(tiles) {
        for node in tile.corners(mesh).map(|node| node as usize) {
            is_rim[node] |= ![ABSENT, index].contains(&std::mem::replace(&mut last_tile[node], index));
        }
    }
    is_rim
}

/// Lists each part's interior nodes and then its rims as its elements meet them. Returns the number of parts at each node.
fn list_nodes(mesh: &Mesh, is_rim: &[bool], parts: &mut [Part]) -> Vec<u32> {
    let (mut last_part, mut sharers) = (vec![ABSENT; mesh.node_count()], vec![0; mesh.node_count()]);
    for (index, part) in (0..).zip(parts) {
        let mut rims = Vec::new();
        for tile in &mut part.tiles {
            let first = part.nodes.len();
            for node in tile.corners(mesh) {
                if std::mem::replace(&mut last_part[node as usize], index) != index {
                    if is_rim[node as usize] { &mut rims } else { &mut part.nodes }.push(node);
                    sharers[node as usize] += 1;
                }
            }
            tile.interior = first..part.nodes.len();
        }
        part.interior = part.nodes.len();
        part.nodes.extend(rims);
    }
    sharers
}

/// Puts each part's interface nodes last and gives them slots in the exchange buffer, whose length it returns.
fn find_interfaces(sharers: &[u32], parts: &mut [Part]) -> usize {
    let (mut known, mut length) = (std::collections::HashMap::<u32, Copies>::new(), 0);
    for part in parts {
        let (private, shared): (Vec<u32>, Vec<u32>) = part.nodes.iter().partition(|&&node| sharers[node as usize] == 1);
        let (foreign, first): (Vec<u32>, Vec<u32>) = shared.iter().partition(|node| known.contains_key(node));
        (part.private, part.owned) = (private.len(), private.len() + first.len());
        part.nodes = [private, first, foreign].concat();
        for &node in &part.nodes[part.private..] {
            let copies = known.entry(node).and_modify(|copies| copies.own += 1).or_insert_with(|| {
                let own = length;
                length += sharers[node as usize];
                Copies { all: own..length, own }
            });
            part.interface.push(copies.clone());
        }
    }
    length as usize
}

impl Part {
    pub fn element_count(&self) -> usize {
        self.tiles.iter().map(|tile| tile.elements.len()).sum()
    }
}

impl LocalIndex {
    pub fn new(mesh: &Mesh) -> Self {
        Self(vec![ABSENT; mesh.node_count()])
    }

    /// Fills the table for `part`, and returns the map. That gives `None` for a node that the part does not have.
    pub fn of<'a>(&'a mut self, part: &'a Part) -> impl Fn(u32) -> Option<u32> + Sync + 'a {
        (0..).zip(&part.nodes).for_each(|(local, &node)| self.0[node as usize] = local);
        let locals = &self.0;
        move |node| Some(locals[node as usize]).filter(|&local| part.nodes.get(local as usize) == Some(&node))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::Shape;
    use crate::mesh::TileLimits;

    fn split(most_elements: usize) -> (Mesh, Parts) {
        let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
        let mesh = crate::mesh::generate(&corners, &[32, 32], Shape::Quad4).unwrap();
        let tiles = mesh.tiles(0, TileLimits { elements: 64, multiple: 8, nodes: 1024, valence: 64, span: 256.0 });
        let parts = Parts::new(&mesh, &tiles, |tile| tile.elements.len() as f64 / most_elements as f64);
        (mesh, parts)
    }

    #[test]
    fn a_mesh_that_fits_has_no_interface() {
        let (mesh, parts) = split(1024);
        assert_eq!((parts.list.len(), parts.copies), (1, 0));
        assert_eq!(parts.list[0].private, mesh.node_count());
        // Three lines of nodes each way lie between the 16 tiles.
        assert_eq!(parts.list[0].interior, (33 - 3) * (33 - 3));
    }

    #[test]
    fn quarters_own_each_node_once_and_share_a_cross() {
        let (mesh, parts) = split(256);
        let mut owned: Vec<u32> = parts.list.iter().flat_map(|part| part.nodes[..part.owned].to_vec()).collect();
        owned.sort_unstable();
        assert_eq!(owned, Vec::from_iter(0..mesh.node_count() as u32));
        // The 64 nodes of the arms are in two parts, and the centre is in four.
        assert_eq!((parts.list.len(), parts.copies), (4, 2 * 64 + 4));

        let mut exchange = vec![None; parts.copies];
        let copies = || parts.list.iter().flat_map(|part| part.nodes[part.private..].iter().zip(&part.interface));
        for (node, copies) in copies() {
            assert_eq!(exchange[copies.own as usize].replace(node), None);
        }
        for (node, copies) in copies() {
            assert!(copies.all.clone().all(|copy| exchange[copy as usize] == Some(node)));
        }
    }
}
