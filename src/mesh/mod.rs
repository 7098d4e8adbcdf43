//! The mesh: nodes, elements in blocks of one shape, and named sets.

mod check;
mod folds;
mod generate;
mod geometry;
mod inline;
mod orient;
mod partition;
mod parts;
mod projection;
mod read;
mod refine;
#[cfg(test)]
mod tests;
mod tiles;
mod topology;

use std::ops::Range;

pub use generate::{check_size, generate, generated_elements};
pub use geometry::bounds;
pub use inline::inline;
pub use partition::{GROUP, Partition, Patch};
pub use parts::{LocalIndex, Part, Parts};
pub use read::{is_mesh_file, read};
pub use refine::child_count;
pub use tiles::{Tile, TileLimits};

use crate::element::Shape;
use crate::error::{Error, Result};

/// Far beyond any machine's memory, and within 32-bit indices.
pub const MAX_ELEMENTS: usize = 1_000_000_000;

/// An unstructured mesh. Nodes and elements are indexed from 0; an element's index runs on through the blocks.
#[derive(Debug, Clone)]
pub struct Mesh {
    /// 2 or 3.
    pub dimension: usize,
    /// Reference coordinates; z is 0 in 2D.
    pub coordinates: Vec<[f64; 3]>,
    /// The number by which the user knows each node.
    pub node_numbers: Vec<u64>,
    pub blocks: Vec<Block>,
    pub sets: Vec<Set>,
    /// The lowest number of a node that refinement added.
    pub first_added_node: Option<u64>,
}

/// Elements of one shape.
#[derive(Debug, Clone)]
pub struct Block {
    pub shape: Shape,
    /// Node indices in VTK order, element after element.
    pub connectivity: Vec<u32>,
    /// The number by which the user knows each element.
    pub numbers: Vec<u64>,
}

/// A named part of the mesh. Each list is sorted and has no repeats.
#[derive(Debug, Clone, Default)]
pub struct Set {
    pub name: String,
    /// The nodes that the file lists under this name; or else those of its faces; or else those of its elements.
    pub nodes: Vec<u32>,
    pub faces: Vec<Face>,
    pub elements: Vec<u32>,
    /// Whether the file gives it as points, or as the flat side of plane elements. Then no edge or face is taken to lie
    /// between its nodes.
    pub is_faceless: bool,
}

/// One side of an element: an edge in 2D.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Face {
    pub element: u32,
    /// An index into the shape's sides.
    pub side: u8,
}

/// One element of a mesh.
#[derive(Debug, Clone, Copy)]
pub struct Element<'a> {
    pub block: usize,
    /// Its index within the block.
    pub local: usize,
    pub shape: Shape,
    pub nodes: &'a [u32],
    pub number: u64,
}

impl Block {
    pub fn empty(shape: Shape) -> Self {
        Self { shape, connectivity: Vec::new(), numbers: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn nodes(&self, element: usize) -> &[u32] {
        let count = self.shape.node_count();
        &self.connectivity[element * count..][..count]
    }

    /// The connectivity of consecutive elements.
    fn nodes_in(&self, elements: &Range<usize>) -> &[u32] {
        let count = self.shape.node_count();
        &self.connectivity[elements.start * count..elements.end * count]
    }
}

impl Mesh {
    /// A mesh without sets, with its nodes numbered from 1.
    fn new(dimension: usize, coordinates: Vec<[f64; 3]>, blocks: Vec<Block>) -> Self {
        let node_numbers = (1..=coordinates.len() as u64).collect();
        Self { dimension, coordinates, node_numbers, blocks, sets: Vec::new(), first_added_node: None }
    }

    /// The same nodes with other elements, and no sets.
    fn with_blocks(&self, blocks: Vec<Block>) -> Self {
        let (coordinates, node_numbers) = (self.coordinates.clone(), self.node_numbers.clone());
        Self { coordinates, node_numbers, blocks, sets: Vec::new(), ..*self }
    }

    pub fn node_count(&self) -> usize {
        self.coordinates.len()
    }

    pub fn element_count(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }

    #[inline]
    pub fn element(&self, mut index: usize) -> Element<'_> {
        let mut block = 0;
        while index >= self.blocks[block].len() {
            index -= self.blocks[block].len();
            block += 1;
        }
        self.element_of(block, index)
    }

    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.blocks.len())
            .flat_map(move |block| (0..self.blocks[block].len()).map(move |i| self.element_of(block, i)))
    }

    /// The set of this name, or else the one whose name differs only in letter case.
    pub fn set(&self, name: &str) -> Result<&Set> {
        let alike: Vec<&Set> = self.sets.iter().filter(|set| set.name.to_lowercase() == name.to_lowercase()).collect();
        let names = |sets: &[&Set]| sets.iter().map(|set| set.name.as_str()).collect::<Vec<_>>().join(", ");
        let message = match (alike.iter().find(|set| set.name == name), &alike[..]) {
            (Some(&set), _) | (None, &[set]) => return Ok(set),
            (None, []) if self.sets.is_empty() => format!("there is no set `{name}`: the mesh has no sets"),
            (None, []) => {
                let (note, all) = (crate::text::hidden_character_note(name), names(&Vec::from_iter(&self.sets)));
                format!("there is no set `{name}`{note}; the sets are {all}")
            }
            _ => format!("`{name}` could be any of the sets {}: write it in the same letter case", names(&alike)),
        };
        Err(Error::input(message))
    }

    /// For each node, whether it is one of these.
    pub fn mask(&self, nodes: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut selected = vec![false; self.node_count()];
        nodes.into_iter().for_each(|node| selected[node as usize] = true);
        selected
    }

    /// The nodes of some elements, in order.
    fn nodes_of(&self, elements: &[u32]) -> Vec<u32> {
        let nodes = elements.iter().flat_map(|&element| self.element(element as usize).nodes).copied();
        // A pass over all the nodes is cheaper than sorting, unless the elements are few.
        if elements.len() < self.node_count() / 256 {
            return sorted(nodes);
        }
        (0..).zip(self.mask(nodes)).filter_map(|(node, is_used)| is_used.then_some(node)).collect()
    }

    #[inline]
    fn element_of(&self, block: usize, index: usize) -> Element<'_> {
        let owner = &self.blocks[block];
        Element { block, local: index, shape: owner.shape, nodes: owner.nodes(index), number: owner.numbers[index] }
    }
}

/// In order, and without repeats.
pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}
