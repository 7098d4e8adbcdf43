//! Renumbers a mesh into compact patches by recursive coordinate bisection, with Morton order within each patch.
//!
//! A patch is what one thread works on in its cache. Runs of patches are compact too. The result depends on the
//! mesh alone, never on the number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::{Block, Mesh, sorted};

/// Every patch but a block's last has a multiple of this many elements, which fills the widest lanes.
pub const GROUP: usize = 8;

/// Patches are no smaller than this, so that starting one is cheap compared with running it.
const MIN_PATCH_ELEMENTS: usize = 256;
/// A bound on elements times their nodes, which keeps a patch in the second-level cache and its nodes within 16 bits.
const MAX_PATCH_CORNERS: usize = 16_384;
/// Between those bounds, enough patches for many threads.
const PREFERRED_PATCHES: usize = 64;

#[derive(Debug, Clone)]
pub struct Partition {
    /// In the order of their elements, and so of their interior nodes.
    pub patches: Vec<Patch>,
    /// The nodes that more than one patch touches. They come last.
    pub shared: Range<usize>,
}

#[derive(Debug, Clone)]
pub struct Patch {
    pub block: usize,
    /// Counted within the block.
    pub elements: Range<usize>,
    /// The nodes that no other patch touches.
    pub interior: Range<usize>,
}

#[derive(Clone, Copy)]
struct Centre {
    position: [f32; 3],
    element: u32,
}

impl Mesh {
    /// Splits the blocks so that the elements of each have one label, and renumbers elements and nodes by patch.
    /// Returns each block's label too.
    pub fn partition(&mut self, label: impl Fn(usize) -> usize) -> (Partition, Vec<usize>) {
        let (total, origin) = (self.element_count(), self.bounds()[0]);
        let (mut patches, mut labels, mut new_elements) = (Vec::new(), Vec::new(), vec![0; total]);
        let (mut first, mut placed) = (0, 0);
        for old in std::mem::take(&mut self.blocks) {
            let mut groups = std::collections::BTreeMap::<usize, Vec<Centre>>::new();
            for element in 0..old.len() {
                let centre = Centre { position: [0.0; 3], element: element as u32 };
                groups.entry(label(first + element)).or_default().push(centre);
            }
            let largest = MAX_PATCH_CORNERS / old.shape.node_count();
            let size = (total / PREFERRED_PATCHES).clamp(MIN_PATCH_ELEMENTS, largest);
            for (label, mut centres) in groups {
                centres
                    .par_iter_mut()
                    .for_each(|centre| centre.position = self.centre(old.nodes(centre.element as usize), origin));
                let (block, count) = (self.blocks.len(), centres.len().div_ceil(size));
                for elements in bisect(&mut centres, 0, count, GROUP) {
                    patches.push(Patch { block, elements, interior: 0..0 });
                }
                for centre in &centres {
                    new_elements[first + centre.element as usize] = placed;
                    placed += 1;
                }
                self.blocks.push(reordered(&old, &centres));
                labels.push(label);
            }
            first += old.len();
        }
        self.renumber_elements_in_sets(&new_elements);
        drop(new_elements);
        let shared = self.number_nodes_by_patch(&mut patches);
        (Partition { patches, shared }, labels)
    }

    /// Bisects some of a block's elements into `count` groups of about one size.
    pub(super) fn compact_groups(
        &self,
        block: usize,
        elements: &[u32],
        count: usize,
        multiple: usize,
    ) -> Vec<Vec<u32>> {
        let nodes = |element: u32| self.blocks[block].nodes(element as usize);
        let corners = elements.par_iter().flat_map_iter(|&element| nodes(element));
        let lower = |a: [f64; 3], b: [f64; 3]| [0, 1, 2].map(|axis| a[axis].min(b[axis]));
        let origin = corners.map(|&node| self.coordinates[node as usize]).reduce(|| [f64::INFINITY; 3], lower);
        let centre = |&element: &u32| Centre { position: self.centre(nodes(element), origin), element };
        let mut centres: Vec<Centre> = elements.par_iter().map(centre).collect();
        let groups = bisect(&mut centres, 0, count, multiple);
        groups.into_iter().map(|group| centres[group].iter().map(|centre| centre.element).collect()).collect()
    }

    /// The centroid of the nodes times their count, which orders the elements of one block just as well.
    fn centre(&self, nodes: &[u32], origin: [f64; 3]) -> [f32; 3] {
        std::array::from_fn(|axis| {
            let sum: f64 = nodes.iter().map(|&node| self.coordinates[node as usize][axis] - origin[axis]).sum();
            sum as f32
        })
    }

    fn renumber_elements_in_sets(&mut self, new: &[u32]) {
        for set in &mut self.sets {
            set.elements.iter_mut().for_each(|element| *element = new[*element as usize]);
            set.faces.iter_mut().for_each(|face| face.element = new[face.element as usize]);
            set.elements.sort_unstable();
            set.faces.sort_unstable();
        }
    }

    /// Numbers each patch's interior nodes as its elements meet them, then the shared nodes, whose range it returns.
    fn number_nodes_by_patch(&mut self, patches: &mut [Patch]) -> Range<usize> {
        const UNSEEN: u32 = u32::MAX;
        const SHARED: u32 = u32::MAX - 1;
        let corners =
            |patch: &Patch| self.blocks[patch.block].nodes_in(&patch.elements).iter().map(|&node| node as usize);
        let mut owners = vec![UNSEEN; self.node_count()];
        for (index, patch) in (0..).zip(patches.iter()) {
            for node in corners(patch) {
                owners[node] = if owners[node] == UNSEEN || owners[node] == index { index } else { SHARED };
            }
        }
        let first_shared = owners.iter().filter(|&&owner| owner != SHARED).count();
        let (mut next, mut new) = ([0, first_shared], vec![UNSEEN; owners.len()]);
        for patch in patches {
            let start = next[0];
            for node in corners(patch) {
                if new[node] == UNSEEN {
                    let counter = &mut next[usize::from(owners[node] == SHARED)];
                    new[node] = *counter as u32;
                    *counter += 1;
                }
            }
            patch.interior = start..next[0];
        }
        // The inverse of `new` reuses the memory of `owners`.
        let mut old = owners;
        (0..).zip(&new).for_each(|(node, &position)| old[position as usize] = node);
        self.renumber_nodes(&new, &old);
        first_shared..self.node_count()
    }

    /// Keeps the nodes `old`, in that order. `new` is its inverse, with `u32::MAX` for a node that is dropped.
    pub(super) fn renumber_nodes(&mut self, new: &[u32], old: &[u32]) {
        self.coordinates = old.par_iter().map(|&node| self.coordinates[node as usize]).collect();
        self.node_numbers = old.par_iter().map(|&node| self.node_numbers[node as usize]).collect();
        for block in &mut self.blocks {
            block.connectivity.par_iter_mut().for_each(|node| *node = new[*node as usize]);
        }
        for set in &mut self.sets {
            set.nodes = sorted(set.nodes.iter().map(|&node| new[node as usize]).filter(|&node| node != u32::MAX));
        }
    }

    /// The indices of the nodes, in the order of the user's numbers.
    pub fn nodes_in_user_order(&self) -> Vec<u32> {
        let mut nodes: Vec<u32> = (0..self.node_count() as u32).collect();
        nodes.par_sort_unstable_by_key(|&node| self.node_numbers[node as usize]);
        nodes
    }
}

fn reordered(block: &Block, order: &[Centre]) -> Block {
    let count = block.shape.node_count();
    let mut connectivity = vec![0; order.len() * count];
    connectivity
        .par_chunks_mut(count)
        .zip(order)
        .for_each(|(nodes, centre)| nodes.copy_from_slice(block.nodes(centre.element as usize)));
    let numbers = order.par_iter().map(|centre| block.numbers[centre.element as usize]).collect();
    Block { shape: block.shape, connectivity, numbers }
}

/// Cuts across the longest side until there are `count` patches, and returns their ranges, counted from `first`.
/// All but the last have a `multiple` of some number of elements.
fn bisect(centres: &mut [Centre], first: usize, count: usize, multiple: usize) -> Vec<Range<usize>> {
    let (low, extent) = extent(centres);
    if count == 1 {
        let scale = 1023.0 / extent.into_iter().fold(f32::MIN_POSITIVE, f32::max);
        centres.sort_by_cached_key(|centre| {
            let cell = |axis: usize| spread_bits(((centre.position[axis] - low[axis]) * scale) as u32) << axis;
            (cell(0) | cell(1) | cell(2), centre.element)
        });
        return std::iter::once(first..first + centres.len()).collect();
    }
    let axis = (0..3).max_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(0);
    let middle = (centres.len() * (count / 2) / count).next_multiple_of(multiple);
    // Ties are broken along the other axes, so that a cut through a layer of elements stays compact.
    let [second, third] = [1, 2].map(|turn| (axis + turn) % 3);
    // Positions are not negative, so their bits sort as they do.
    let key = |centre: &Centre| {
        u64::from(centre.position[axis].to_bits()) << 32 | u64::from(centre.position[second].to_bits())
    };
    let tie = |centre: &Centre| (centre.position[third].to_bits(), centre.element);
    centres.select_nth_unstable_by(middle, |a, b| key(a).cmp(&key(b)).then_with(|| tie(a).cmp(&tie(b))));
    let (left, right) = centres.split_at_mut(middle);
    let (mut ranges, more) = rayon::join(
        || bisect(left, first, count / 2, multiple),
        || bisect(right, first + middle, count - count / 2, multiple),
    );
    ranges.extend(more);
    ranges
}

fn extent(centres: &[Centre]) -> ([f32; 3], [f32; 3]) {
    let (mut low, mut high) = ([f32::MAX; 3], [0.0f32; 3]);
    for centre in centres {
        for axis in 0..3 {
            low[axis] = low[axis].min(centre.position[axis]);
            high[axis] = high[axis].max(centre.position[axis]);
        }
    }
    (low, std::array::from_fn(|axis| high[axis] - low[axis]))
}

/// Moves bit k of a 10-bit number to bit 3k, for Morton order.
fn spread_bits(value: u32) -> u32 {
    [(16, 0x0300_00ff), (8, 0x0300_f00f), (4, 0x030c_30c3), (2, 0x0924_9249)]
        .into_iter()
        .fold(value, |bits, (shift, mask)| (bits | bits << shift) & mask)
}
