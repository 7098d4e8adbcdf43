//! A mesh written out in the problem file.

use super::{Block, Mesh};
use crate::element::Shape;
use crate::error::{Error, Result};

/// `elements` count their nodes from 1. Without a `shape`, each element's follows from its number of nodes.
pub fn inline(
    dimension: usize,
    nodes: Vec<[f64; 3]>,
    elements: &[Vec<u64>],
    shape: Option<Shape>,
    warnings: &mut Vec<String>,
) -> Result<Mesh> {
    let mut blocks: Vec<Block> = Vec::new();
    for (number, element) in (1..).zip(elements) {
        let fitting = Shape::with_nodes(dimension, element.len());
        let Some(shape) = fitting.filter(|&fitting| shape.is_none_or(|given| given == fitting)) else {
            let expected = shape.map_or(format!("no {dimension}D element has"), |shape| {
                format!("a {} has {}, not", shape.name(), shape.node_count())
            });
            let count = element.len();
            return Err(Error::input(format!("element {number} has {count} nodes, and {expected} that many")));
        };
        let index = blocks.iter().position(|block| block.shape == shape).unwrap_or(blocks.len());
        blocks.resize_with(blocks.len().max(index + 1), || Block::empty(shape));
        blocks[index].connectivity.extend(element.iter().map(|&node| node as u32 - 1));
        blocks[index].numbers.push(number);
    }
    if blocks.is_empty() {
        return Err(Error::input("the mesh has no elements"));
    }
    let mut mesh = Mesh::new(dimension, nodes, blocks);
    mesh.orient(warnings)?;
    mesh.drop_unused_nodes();
    Ok(mesh)
}
