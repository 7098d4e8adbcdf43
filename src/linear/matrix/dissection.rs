//! Nested dissection: cuts the mesh in two across an axis, numbers the nodes of the cut last, and recurses.

use std::ops::Range;

use super::pattern::Pattern;

/// A run of consecutive nodes in the new order: two halves that are not coupled, then the part's own nodes.
pub struct Part {
    pub nodes: usize,
    pub halves: Option<Box<[Part; 2]>>,
}

impl Part {
    /// The cut, or all of a leaf, for a part that starts at `first`.
    pub fn own_nodes(&self, first: usize) -> Range<usize> {
        first + self.halves.as_deref().map_or(0, |[low, high]| low.nodes + high.nodes)..first + self.nodes
    }
}

/// Reorders `nodes` until no part has more than `leaf_size`. Within a leaf or a cut, they keep their order.
pub fn dissect(graph: &Pattern, coordinates: &[[f64; 3]], nodes: &mut [u32], leaf_size: usize) -> Part {
    let (in_cut, partner, visited) = (vec![false; graph.rows()], vec![NONE; graph.rows()], vec![0; graph.rows()]);
    Dissector { graph, coordinates, leaf_size, in_cut, partner, visited, search: 0 }.part(nodes)
}

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Plane {
    axis: usize,
    level: f64,
}

struct Dissector<'a> {
    graph: &'a Pattern,
    coordinates: &'a [[f64; 3]],
    leaf_size: usize,
    in_cut: Vec<bool>,
    /// The node across the plane that each node is matched with.
    partner: Vec<u32>,
    /// The last search that reached each node.
    visited: Vec<u64>,
    search: u64,
}

impl Dissector<'_> {
    fn part(&mut self, nodes: &mut [u32]) -> Part {
        let Some((plane, cut)) = self.smallest_cut(nodes) else { return Part { nodes: nodes.len(), halves: None } };
        cut.iter().for_each(|&node| self.in_cut[node as usize] = true);
        let mut sides = [const { Vec::new() }; 3];
        for &node in &*nodes {
            sides[if self.in_cut[node as usize] { 2 } else { usize::from(!self.is_below(plane, node)) }].push(node);
        }
        nodes.copy_from_slice(&sides.concat());
        let (below, rest) = nodes.split_at_mut(sides[0].len());
        let halves = [self.part(below), self.part(&mut rest[..sides[1].len()])];
        Part { nodes: nodes.len(), halves: Some(Box::new(halves)) }
    }

    fn smallest_cut(&mut self, nodes: &[u32]) -> Option<(Plane, Vec<u32>)> {
        if nodes.len() <= self.leaf_size {
            return None;
        }
        let cuts =
            (0..3).filter_map(|axis| self.median_plane(nodes, axis).map(|plane| (plane, self.cut(nodes, plane))));
        cuts.min_by_key(|(_, cut)| cut.len())
    }

    /// None if so many nodes lie on the plane that it does not halve them.
    fn median_plane(&self, nodes: &[u32], axis: usize) -> Option<Plane> {
        let mut levels: Vec<f64> = nodes.iter().map(|&node| self.coordinates[node as usize][axis]).collect();
        let level = *levels.select_nth_unstable_by(nodes.len() / 2, f64::total_cmp).1;
        let below = levels.iter().filter(|&&other| other < level).count();
        (5 * below > nodes.len()).then_some(Plane { axis, level })
    }

    fn is_below(&self, plane: Plane, node: u32) -> bool {
        self.coordinates[node as usize][plane.axis] < plane.level
    }

    /// The neighbours below the plane of a node above it.
    fn across(&self, plane: Plane, node: u32) -> impl Iterator<Item = u32> {
        let neighbours = self.graph.row(node as usize).iter().copied();
        neighbours.filter(move |&other| self.is_below(plane, other) && !self.in_cut[other as usize])
    }

    /// The fewest nodes that cover every edge across the plane, from a maximum matching by König's theorem.
    /// Taking all the nodes of one side instead would make the cut several layers thick in a quadratic mesh.
    fn cut(&mut self, nodes: &[u32], plane: Plane) -> Vec<u32> {
        let is_on_border = |&node: &u32| !self.is_below(plane, node) && self.across(plane, node).next().is_some();
        let border: Vec<u32> = nodes.iter().copied().filter(is_on_border).collect();
        let mut unmatched = border.clone();
        loop {
            self.search += 1;
            let before = unmatched.len();
            unmatched.retain(|&node| !self.augment(plane, node));
            if unmatched.len() == before {
                break;
            }
        }
        let mut cut = Vec::new();
        for node in border {
            let partner = std::mem::replace(&mut self.partner[node as usize], NONE);
            if partner != NONE {
                self.partner[partner as usize] = NONE;
                cut.push(if self.visited[partner as usize] == self.search { partner } else { node });
            }
        }
        cut
    }

    /// Matches `start` by a depth-first search along alternating edges, if that can be done.
    fn augment(&mut self, plane: Plane, start: u32) -> bool {
        let mut path = vec![start];
        while let Some(&node) = path.last() {
            let unvisited = self.across(plane, node).filter(|&other| self.visited[other as usize] != self.search);
            let Some(mut next) = unvisited.min_by_key(|&other| self.partner[other as usize] != NONE) else {
                path.pop();
                continue;
            };
            self.visited[next as usize] = self.search;
            if self.partner[next as usize] == NONE {
                for &node in path.iter().rev() {
                    self.partner[next as usize] = node;
                    next = std::mem::replace(&mut self.partner[node as usize], next);
                }
                return true;
            }
            path.push(self.partner[next as usize]);
        }
        false
    }
}
