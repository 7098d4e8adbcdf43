//! A patch's own numbering of its nodes.

use std::ops::Range;

use crate::backend::Deformation;
use crate::material::Regime;
use crate::mesh::{self, GROUP};
use crate::model::Model;
use crate::numeric::Lanes;

/// Local nodes are the interior ones, in their global order, and then the halo.
pub struct Patch {
    pub block: usize,
    pub elements: Range<usize>,
    pub interior: Range<usize>,
    /// The shared nodes that the patch touches, in rising order.
    pub halo: Vec<u32>,
    /// Local nodes by group of elements, then corner, then element. The last element fills up the last group.
    connectivity: Vec<u16>,
    corners: usize,
}

/// The displacement and the second field, on some consecutive nodes.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub first_node: usize,
    pub displacement: &'a [f64],
    pub second_field: Option<&'a [f64]>,
}

impl<'a> From<&Deformation<'a>> for Fields<'a> {
    fn from(at: &Deformation<'a>) -> Self {
        Self {
            first_node: 0,
            displacement: at.displacement,
            second_field: (at.regime != Regime::Plain).then_some(at.second_field),
        }
    }
}

impl Patch {
    pub fn new(model: &Model, patch: &mesh::Patch) -> Self {
        let (block, interior) = (&model.mesh.blocks[patch.block], patch.interior.clone());
        let corners = block.shape.node_count();
        let nodes = &block.connectivity[patch.elements.start * corners..patch.elements.end * corners];
        let mut halo: Vec<u32> =
            nodes.iter().copied().filter(|&node| node as usize >= model.partition.shared.start).collect();
        halo.sort_unstable();
        halo.dedup();
        halo.shrink_to_fit();
        let local = |node: u32| match interior.contains(&(node as usize)) {
            true => node as usize - interior.start,
            false => interior.len() + halo.partition_point(|&other| other < node),
        };
        let slots = 0..patch.elements.len().next_multiple_of(GROUP) * corners;
        let node_in = |slot: usize| {
            let element = slot / (GROUP * corners) * GROUP + slot % GROUP;
            nodes[element.min(patch.elements.len() - 1) * corners + slot / GROUP % corners]
        };
        let connectivity = slots.map(|slot| local(node_in(slot)) as u16).collect();
        Self { block: patch.block, elements: patch.elements.clone(), interior, halo, connectivity, corners }
    }

    pub fn connectivity_bytes(&self) -> usize {
        size_of_val(&self.connectivity[..])
    }

    /// The global index of each local node.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.interior.clone().chain(self.halo.iter().map(|&node| node as usize))
    }

    /// How many lanes hold elements of their own, from the `first`th element on; the others repeat the last.
    #[inline(always)]
    pub fn live_lanes<L: Lanes>(&self, first: usize) -> usize {
        (self.elements.len() - first).min(L::WIDTH)
    }

    /// 1 in those lanes, and 0 in the others.
    #[inline(always)]
    pub fn live_mask<L: Lanes>(&self, first: usize, like: L) -> L {
        like.load(&std::array::from_fn::<_, GROUP, _>(|lane| f64::from(lane < self.live_lanes::<L>(first))))
    }

    /// The local nodes of the elements from the patch's `element`th to the end of its group: corner a's start at a × [`GROUP`].
    #[inline(always)]
    pub fn corners_from(&self, element: usize) -> &[u16] {
        &self.connectivity[element / GROUP * GROUP * self.corners..][element % GROUP..GROUP * self.corners]
    }
}
