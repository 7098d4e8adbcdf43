//! The arrays with which a part's tiles find their nodes, and the rims their sums. See `shaders/tile/tile.wgsl`.

use rayon::prelude::*;

use super::arrays::{Array, Draft};
use super::features::Features;
use super::grid::Grid;
use super::tables::{View, direction_numbers, point_masses};
use super::tiling::NODE_BITS;
use crate::backend::Precision;
use crate::mesh::{Part, Tile, bounds, sorted};

pub const HEADER_WORDS: usize = 13;

/// One tile's own numbering.
struct Numbering {
    /// The part's index of each node of its rim.
    rim: Vec<u32>,
    /// Pairs of corners' codes: by pair, then element.
    connectivity: Vec<u32>,
    /// Each node's first slot, and the end of the last one's.
    slots: Vec<u16>,
    grid: Grid,
    /// As many as `slots`.
    sites: Vec<u8>,
}

impl Numbering {
    fn new(View { model, part, local, .. }: View, tile: &Tile, precision: Precision) -> Self {
        let corners = Vec::from_iter(tile.corners(&model.mesh).filter_map(local));
        let rim = sorted(corners.iter().copied().filter(|&node| !tile.interior.contains(&(node as usize))));
        let (count, elements) = (model.mesh.blocks[tile.block].shape.node_count(), tile.elements.len());
        let (mut connectivity, mut slots) = (vec![0; count.div_ceil(2) * elements], vec![0; tile.node_count + 1]);
        for (index, node) in corners.iter().enumerate() {
            let node = rim
                .binary_search(node)
                .map_or_else(|_| *node as usize - tile.interior.start, |at| tile.interior.len() + at);
            let (code, corner) = (node as u32 | u32::from(slots[node + 1]) << NODE_BITS, index % count);
            connectivity[corner / 2 * elements + index / count] |= code << (16 * (corner % 2));
            slots[node + 1] += 1;
        }
        (1..slots.len()).for_each(|node| slots[node] += slots[node - 1]);
        let nodes = tile.interior.clone().chain(rim.iter().map(|&node| node as usize));
        let mut positions = Vec::from_iter(nodes.map(|node| model.mesh.coordinates[part.nodes[node] as usize]));
        positions.push(positions[0]);
        let grid = Grid::binary(bounds(positions.iter().copied()), precision);
        Self { sites: grid.sites(positions, model.dimension()), rim, connectivity, slots, grid }
    }
}

/// Where each tile's share of an array begins, if the elements of a block have this many numbers each.
pub fn shares(part: &Part, per_element: impl Fn(usize) -> usize) -> Vec<usize> {
    starts(part.tiles.iter().map(|tile| tile.elements.len() * per_element(tile.block)))
}

/// The sums of the lengths before each, and then of all.
fn starts(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut starts = vec![0];
    lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length));
    starts
}

pub fn add(draft: &mut Draft, view @ View { model, part, .. }: View, features: &Features) {
    let numberings: Vec<Numbering> =
        part.tiles.par_iter().map(|tile| Numbering::new(view, tile, features.precision)).collect();
    let (first_elements, first_rims) = (shares(part, |_| 1), starts(numberings.iter().map(|own| own.rim.len())));
    let in_arrays = [
        starts(numberings.iter().map(|own| own.connectivity.len())),
        starts(numberings.iter().map(|own| own.slots.len())),
        shares(part, |block| model.blocks[block].history.per_element()),
        shares(part, |block| direction_numbers(&model.blocks[block])),
        shares(part, |block| point_masses(&model.blocks[block], features.mass)),
    ];
    let header = |(index, Tile { block, elements, interior, .. }): (usize, &Tile)| {
        let (rim, first_element) = (numberings[index].rim.len(), first_elements[index]);
        let counts = [*block, first_element, elements.len(), interior.start, interior.len(), first_rims[index], rim];
        let places = counts.into_iter().chain(in_arrays.each_ref().map(|starts| starts[index]));
        places.map(|word| word as u32).chain([numberings[index].grid.exponents()])
    };
    draft.words(Array::Tiles, part.tiles.iter().enumerate().flat_map(header));
    draft.words(Array::Connectivity, numberings.iter().flat_map(|own| &own.connectivity).copied());
    draft.fill(Array::TileSites, Vec::from_iter(numberings.iter().map(|own| &own.sites[..])).concat());
    let slots = Vec::from_iter(numberings.iter().flat_map(|own| &own.slots).map(|&slot| u32::from(slot)));
    draft.words(Array::Slots, slots.chunks(2).map(|pair| pair[0] | pair[pair.len() - 1] << 16));
    let indices = part.tiles.iter().flat_map(|tile| {
        let first = model.elements_of(tile.block).start as u32;
        tile.elements.iter().map(move |element| first + element)
    });
    draft.words(Array::ElementIndices, indices);
    add_rims(draft, part, numberings.into_iter().flat_map(|own| own.rim).collect());
}

/// `rims` has the nodes of each tile's rim in turn. See `rim_sum` in `shaders/node/assembly.wgsl`.
fn add_rims(draft: &mut Draft, part: &Part, rims: Vec<u32>) {
    let mut counts = vec![0; part.nodes.len() - part.interior];
    rims.iter().for_each(|&node| counts[node as usize - part.interior] += 1);
    let (mut next, mut copies) = (starts(counts.into_iter()), vec![0; rims.len()]);
    draft.words(Array::RimStarts, next.iter().map(|&start| start as u32));
    for (copy, &node) in (0..).zip(&rims) {
        let next = &mut next[node as usize - part.interior];
        copies[*next] = copy;
        *next += 1;
    }
    draft.words(Array::RimCopies, copies);
    draft.zeros(Array::TileSums, part.interior + rims.len());
    draft.words(Array::RimNodes, rims);
}
