//! The mesh: nodes, elements in blocks of one shape, and named sets.

use crate::element::Shape;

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
    /// Every node of the set, those of its faces and elements included.
    pub nodes: Vec<u32>,
    pub faces: Vec<Face>,
    pub elements: Vec<u32>,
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
    pub shape: Shape,
    pub nodes: &'a [u32],
    pub number: u64,
}

impl Block {
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn nodes(&self, element: usize) -> &[u32] {
        let count = self.shape.node_count();
        &self.connectivity[element * count..][..count]
    }
}

impl Mesh {
    pub fn node_count(&self) -> usize {
        self.coordinates.len()
    }

    pub fn element_count(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }

    pub fn element(&self, mut index: usize) -> Element<'_> {
        let mut block = 0;
        while index >= self.blocks[block].len() {
            index -= self.blocks[block].len();
            block += 1;
        }
        self.element_of(block, index)
    }

    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.blocks.len()).flat_map(move |block| (0..self.blocks[block].len()).map(move |i| self.element_of(block, i)))
    }

    fn element_of(&self, block: usize, index: usize) -> Element<'_> {
        let owner = &self.blocks[block];
        Element { block, shape: owner.shape, nodes: owner.nodes(index), number: owner.numbers[index] }
    }
}
