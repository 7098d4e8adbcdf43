//! Cuts a block into tiles: compact groups of elements, small enough for a GPU to assemble in workgroup memory.

use std::ops::Range;

use rayon::prelude::*;

use super::Mesh;

/// If more than one in this many tiles has too many nodes, all are made smaller. Fewer are cut in two.
const FEW_IN: usize = 4;

#[derive(Debug, Clone)]
pub struct Tile {
    pub block: usize,
    /// Counted within the block.
    pub elements: Vec<u32>,
    pub node_count: usize,
    /// The nodes that no other tile touches, among those of its [`super::Part`].
    pub interior: Range<usize>,
}

/// The most that a tile may have. One element must be within them.
#[derive(Debug, Clone, Copy)]
pub struct TileLimits {
    pub elements: usize,
    /// All but a few tiles have a multiple of this many elements.
    pub multiple: usize,
    pub nodes: usize,
    /// The corners at one node.
    pub valence: usize,
    /// Its extent over that of any of its elements, along each axis.
    pub span: f64,
}

impl Mesh {
    /// In an order in which runs of them are compact too.
    pub fn tiles(&self, block: usize, limits: TileLimits) -> Vec<Tile> {
        let (all, mut size) = (Vec::from_iter(0..self.blocks[block].len() as u32), limits.elements);
        loop {
            size = (size / limits.multiple).max(1) * limits.multiple;
            let tiles = self.cut(block, &all, all.len().div_ceil(size), limits);
            if size == limits.multiple || FEW_IN * tiles.iter().filter(|(_, fits)| !fits).count() <= tiles.len() {
                return tiles.into_par_iter().flat_map_iter(|tile| self.halved_to_fit(tile, limits)).collect();
            }
            size -= size.div_ceil(8);
        }
    }

    /// Each with whether it is within the limits.
    fn cut(&self, block: usize, elements: &[u32], count: usize, limits: TileLimits) -> Vec<(Tile, bool)> {
        let measured = |elements: Vec<u32>| {
            let corners = elements.iter().flat_map(|&element| self.blocks[block].nodes(element as usize));
            let mut corners = Vec::from_iter(corners.copied());
            corners.sort_unstable();
            let valences = || corners.chunk_by(|a, b| a == b).map(<[u32]>::len);
            let node_count = valences().count();
            let fits = node_count <= limits.nodes && valences().all(|valence| valence <= limits.valence);
            (Tile { block, elements, node_count, interior: 0..0 }, fits)
        };
        self.compact_groups(block, elements, count, limits.multiple).into_par_iter().map(measured).collect()
    }

    fn halved_to_fit(&self, (tile, fits): (Tile, bool), limits: TileLimits) -> Vec<Tile> {
        if tile.elements.len() == 1 || (fits && self.span(&tile) <= limits.span) {
            return vec![tile];
        }
        let multiple = if tile.elements.len() > limits.multiple { limits.multiple } else { 1 };
        let halves = self.cut(tile.block, &tile.elements, 2, TileLimits { multiple, ..limits });
        halves.into_iter().flat_map(|half| self.halved_to_fit(half, limits)).collect()
    }

    fn span(&self, tile: &Tile) -> f64 {
        let whole = self.extents(tile.corners(self));
        let of_element = |&element: &u32| {
            let own = self.extents(self.blocks[tile.block].nodes(element as usize).iter().copied());
            (0..self.dimension).map(move |axis| whole[axis] / own[axis])
        };
        tile.elements.iter().flat_map(of_element).fold(1.0, f64::max)
    }
}

impl Tile {
    /// The nodes of each element in turn, by the mesh's indices.
    pub fn corners<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + 'a {
        self.elements.iter().flat_map(|&element| mesh.blocks[self.block].nodes(element as usize)).copied()
    }
}
