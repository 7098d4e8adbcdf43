//! Uniform refinement, which follows the curves of quadratic elements and keeps the sets.

mod pattern;
mod sets;

use std::collections::HashMap;

use super::{Block, Element, Mesh, check_size};
use crate::element::Shape;
use crate::error::{Error, Result};
use pattern::{Pattern, Point};

/// Identifies a point on an edge or a face by its corner nodes and their weights, alike in each element that has it.
type PointKey = [(u32, u8); 4];

/// How many elements one becomes, which may be far more than can be made.
pub fn child_count(shape: Shape, times: u32) -> f64 {
    2f64.powf(shape.dimension() as f64 * f64::from(times))
}

impl Mesh {
    /// Halves every edge so many times. Nodes keep their numbers, and each element's goes to its first child.
    pub fn refined(self, times: u32) -> Result<Self> {
        check_size(self.blocks.iter().map(|block| block.len() as f64 * child_count(block.shape, times)).sum())?;
        (0..times).try_fold(self, |coarse, _| coarse.refined_once())
    }

    fn refined_once(&self) -> Result<Self> {
        let fine = self.split()?;
        self.check_conformity(&fine)?;
        // A curved element can be valid at its own Gauss points and not at its children's.
        fine.check_shapes().map(|()| fine).map_err(|error| error.during("after refinement"))
    }

    /// One level of refinement, unchecked.
    pub(super) fn split(&self) -> Result<Self> {
        let patterns: Vec<Vec<Pattern>> = self.blocks.iter().map(|block| Pattern::all(block.shape)).collect();
        let mut refinement = Refinement::new(self, &patterns);
        for (index, element) in (0..).zip(self.elements()) {
            refinement.split(index, element)?;
        }
        refinement.fine.number_children(self)?;
        Ok(Self { sets: refinement.sets(), ..refinement.fine })
    }

    /// Numbers the new nodes and elements, continuing from the highest numbers so far.
    fn number_children(&mut self, coarse: &Self) -> Result<()> {
        let after = |highest: Option<u64>| match highest {
            Some(highest) if highest < 1 << 62 => Ok(highest + 1..),
            _ => Err(Error::input("the mesh's numbers are too high to go on from")),
        };
        let nodes = after(coarse.node_numbers.iter().copied().max())?;
        self.first_added_node.get_or_insert(nodes.start);
        self.node_numbers.extend(nodes.take(self.node_count() - coarse.node_count()));
        let mut elements = after(coarse.elements().map(|element| element.number).max())?;
        for (block, parents) in self.blocks.iter_mut().zip(&coarse.blocks) {
            for &number in &parents.numbers {
                block.numbers.push(number);
                block.numbers.extend(elements.by_ref().take((1 << self.dimension) - 1));
            }
        }
        Ok(())
    }

    /// A face that is collapsed to a triangle is split differently from a true triangle, which would leave a crack.
    fn check_conformity(&self, fine: &Self) -> Result<()> {
        let is_collapsed = |element: &Element| {
            let corners = &element.nodes[..element.shape.corner_count()];
            (1..corners.len()).any(|corner| corners[..corner].contains(&corners[corner]))
        };
        match self.elements().find(is_collapsed) {
            Some(Element { number, .. }) if fine.boundary().len() != self.boundary().len() << (self.dimension - 1) => {
                let message =
                    format!("collapsed elements, such as element {number}, would no longer fit their neighbours");
                Err(Error::input(message).advise("make a finer mesh with the program that made this one"))
            }
            _ => Ok(()),
        }
    }
}

/// One level of refinement. With n children each, those of element `e` have the indices from `e * n`.
struct Refinement<'a> {
    coarse: &'a Mesh,
    fine: Mesh,
    /// For each block.
    patterns: &'a [Vec<Pattern>],
    shared: HashMap<PointKey, u32>,
    /// For each new node, an element that it was made in, and where.
    origins: Vec<(u32, &'a Point)>,
}

impl<'a> Refinement<'a> {
    fn new(coarse: &'a Mesh, patterns: &'a [Vec<Pattern>]) -> Self {
        let block = |parents: &Block| Block {
            shape: parents.shape,
            connectivity: Vec::with_capacity(parents.connectivity.len() << coarse.dimension),
            numbers: Vec::with_capacity(parents.len() << coarse.dimension),
        };
        let fine = coarse.with_blocks(coarse.blocks.iter().map(block).collect());
        Self { coarse, fine, patterns, shared: HashMap::new(), origins: Vec::new() }
    }

    fn pattern(&self, element: Element) -> &'a Pattern {
        &self.patterns[element.block][Pattern::choose(self.coarse, element.shape, element.nodes)]
    }

    fn split(&mut self, index: u32, element: Element) -> Result<()> {
        if self.fine.node_count() > u32::MAX as usize / 2 {
            return Err(Error::input("the refined mesh has more nodes than can be numbered"));
        }
        let pattern = self.pattern(element);
        let nodes: Vec<u32> = pattern.points.iter().map(|point| self.node(index, element, point)).collect();
        self.fine.blocks[element.block]
            .connectivity
            .extend(pattern.children.iter().flatten().map(|&point| nodes[point]));
        Ok(())
    }

    /// The node at a point of an element, which is made unless it is there already.
    fn node(&mut self, index: u32, element: Element, point: &'a Point) -> u32 {
        if let Some(node) = point.node {
            return element.nodes[node];
        }
        let new = self.fine.node_count() as u32;
        let node = match key(element, point) {
            // The middle of a collapsed edge.
            Some([(corner, 64), ..]) => corner,
            Some(key) => *self.shared.entry(key).or_insert(new),
            None => new,
        };
        if node == new {
            self.fine.coordinates.push(self.position(element, point));
            self.origins.push((index, point));
        }
        node
    }

    /// By offsets from a node nearby, so that a coordinate that is constant over a face is kept exactly.
    fn position(&self, element: Element, point: &Point) -> [f64; 3] {
        let place = |node: usize| self.coarse.coordinates[element.nodes[node] as usize];
        let origin = place(point.support[0]);
        let offset =
            |i: usize| point.support.iter().map(move |&node| point.values[node] * (place(node)[i] - origin[i]));
        [0, 1, 2].map(|i| origin[i] + offset(i).sum::<f64>())
    }
}

/// `None` inside the element, where no other has the point.
fn key(element: Element, point: &Point) -> Option<PointKey> {
    if point.corners.len() == element.shape.corner_count() {
        return None;
    }
    let mut key = [(u32::MAX, 0); 4];
    for &(corner, weight) in &point.corners {
        let node = element.nodes[corner];
        let slot = key.iter_mut().find(|slot| slot.0 == node || slot.1 == 0)?;
        *slot = (node, slot.1 + weight);
    }
    key.sort_unstable();
    Some(key)
}
