//! Elements whose Jacobian is not positive throughout.
//!
//! One that fails at a stiffness point is tangled, and cannot be solved. A mesher that moves mid-side nodes onto a
//! curved surface often leaves milder folds, near a corner, which affect only the mass rule and refinement.

use nalgebra::Vector3;
use rayon::prelude::*;

use super::{Block, Element, Mesh, sorted};
use crate::element::GaussPoint;
use crate::error::{Error, Result};
use crate::format;

const HOW_TO_IMPROVE: &str = "make the mesh finer where the surface is curved, or in Gmsh set \
                              Mesh.HighOrderOptimize = 2, or Mesh.SecondOrderLinear = 1 for straight edges";

/// The fraction of their curvature that an element's edges keep in each round of straightening.
const KEPT_CURVE: f64 = 0.9;
/// After so many rounds an edge is straight to a part in a thousand.
const MAX_ROUNDS: usize = 66;
/// The most elements that a message lists.
const MAX_LISTED: usize = 5;

impl Mesh {
    fn is_positive_at(&self, nodes: &[u32], points: &[GaussPoint]) -> bool {
        points.iter().all(|point| {
            let jacobian = self.jacobian(nodes, &point.gradients);
            let box_squared: f64 = jacobian.column_iter().map(|edge| edge.norm_squared()).product();
            let volume = jacobian.determinant();
            volume > 0.0 && volume * volume > 1e-24 * box_squared
        })
    }

    fn is_tangled(&self, Element { shape, nodes, .. }: Element) -> bool {
        let (stiffness, mass) = (shape.full_rule(), shape.mass_rule());
        let volume = |point: &GaussPoint| point.weight * self.jacobian(nodes, &point.gradients).determinant();
        let has_mass = || match shape.may_fold() {
            true => mass.iter().map(volume).sum::<f64>() > 0.0,
            false => mass.len() == stiffness.len() || self.is_positive_at(nodes, mass),
        };
        !(self.is_positive_at(nodes, stiffness) && has_mass())
    }

    fn is_folded(&self, Element { shape, nodes, .. }: Element) -> bool {
        shape.may_fold() && !self.is_positive_at(nodes, shape.mass_rule())
    }

    /// `test` is `dyn` so that the parallel loop is compiled once.
    pub(super) fn elements_that(&self, test: &(dyn Fn(Element) -> bool + Sync)) -> Vec<usize> {
        (0..self.element_count()).into_par_iter().filter(|&index| test(self.element(index))).collect()
    }

    /// Refuses an element without a positive volume at each of its stiffness points.
    pub fn check_shapes(&self) -> Result<()> {
        let tangled = self.elements_that(&|element| self.is_tangled(element));
        let Some(first) = tangled.iter().map(|&index| self.element(index)).min_by_key(|element| element.number) else {
            return Ok(());
        };
        let others = if tangled.len() > 1 { format!(", as are {} more", tangled.len() - 1) } else { String::new() };
        let error = Error::input(format!("element {} is tangled, flat or inside out{others}", first.number));
        let corners = &first.nodes[..first.shape.corner_count()];
        Err(if first.shape.is_quadratic() && self.is_positive_at(corners, first.shape.linear().mass_rule()) {
            error.advise(format!("its corners are sound, but its edges are too curved: {HOW_TO_IMPROVE}"))
        } else {
            error.advise("check the order of its nodes, and where they are")
        })
    }

    pub(super) fn fold_warning(&self) -> Option<String> {
        let has_any = self.blocks.iter().any(|block| block.shape.may_fold());
        let folded = has_any.then(|| self.elements_that(&|element| self.is_folded(element)))?;
        (!folded.is_empty()).then(|| {
            format!(
                "curved edges fold {} slightly ({}), away from the stiffness points. The mesh can be solved, but \
                 stresses there are less accurate; {HOW_TO_IMPROVE}",
                format::counted(folded.len(), "element"),
                self.listed(&folded)
            )
        })
    }

    fn listed(&self, elements: &[usize]) -> String {
        let numbers = sorted(elements.iter().map(|&index| self.element(index).number));
        let named = Vec::from_iter(numbers.iter().take(MAX_LISTED).map(u64::to_string)).join(", ");
        if numbers.len() > MAX_LISTED { named + ", ..." } else { named }
    }

    /// Straightens curved elements just enough for their children to be valid after `times` refinements, since children
    /// have Gauss points where the parent has none. Returns a warning if any node was moved.
    pub fn unfold(&mut self, times: u32) -> Option<String> {
        if times == 0 || !self.blocks.iter().any(|block| block.shape.is_quadratic()) {
            return None;
        }
        let (given, mut straightened) = (self.coordinates.clone(), Vec::new());
        let mut folding = self.folded_by_refinement(times, None);
        for _ in 0..MAX_ROUNDS {
            if folding.is_empty() {
                break;
            }
            let moved = self.straighten(&folding);
            straightened.append(&mut folding);
            folding = self.folded_by_refinement(times, Some(&moved));
        }
        let shift = |(node, &from): (u32, &[f64; 3])| self.offset(node, from).norm();
        let (straightened, farthest) = (sorted(straightened), (0..).zip(&given).map(shift).fold(0.0, f64::max));
        (farthest > 0.0).then(|| {
            format!(
                "refinement would fold the children of {} ({}), so their mid-side nodes were moved by up to {} towards \
                 straight edges; to keep the shape, {HOW_TO_IMPROVE}",
                format::counted(straightened.len(), "curved element"),
                self.listed(&straightened),
                format::significant(farthest, 2)
            )
        })
    }

    /// The curved elements that would have a tangled or folded descendant. If given, `near` masks the nodes to search.
    fn folded_by_refinement(&self, times: u32, near: Option<&[bool]>) -> Vec<usize> {
        let is_near = |element: Element| near.is_none_or(|near| element.nodes.iter().any(|&node| near[node as usize]));
        let suspects = self.elements_that(&|element| is_near(element) && self.is_distorted(element));
        let (mut sample, mut folding) = (self.submesh(&suspects), Vec::new());
        for level in 1..=times as usize {
            // What cannot be split at all is reported by the refinement itself.
            let Ok(children) = sample.split() else { break };
            let unsound = children.elements_that(&|child| children.is_tangled(child) || children.is_folded(child));
            folding.extend(unsound.into_iter().map(|child| suspects[child >> (self.dimension * level)]));
            sample = children;
        }
        sorted(folding)
    }

    /// Whether a quadratic element's Jacobian varies enough to be worth a closer look.
    fn is_distorted(&self, Element { shape, nodes, .. }: Element) -> bool {
        let volumes = shape.mass_rule().iter().map(|point| self.jacobian(nodes, &point.gradients).determinant());
        shape.is_quadratic() && {
            let (least, most) = volumes.fold((f64::INFINITY, 0.0_f64), |(a, b), value| (a.min(value), b.max(value)));
            least < 0.5 * most
        }
    }

    /// Some elements, given in rising order, as a mesh of their own.
    fn submesh(&self, elements: &[usize]) -> Self {
        let mut blocks = Vec::from_iter(self.blocks.iter().map(|block| Block::empty(block.shape)));
        for element in elements.iter().map(|&index| self.element(index)) {
            blocks[element.block].connectivity.extend(element.nodes);
            blocks[element.block].numbers.push(element.number);
        }
        let mut submesh = self.with_blocks(blocks);
        submesh.drop_unused_nodes();
        submesh
    }

    /// Moves the elements' higher-order nodes towards their positions on straight edges, and returns a mask of them.
    fn straighten(&mut self, elements: &[usize]) -> Vec<bool> {
        let mut places = Vec::new();
        for Element { shape, nodes, .. } in elements.iter().map(|&index| self.element(index)) {
            for (&node, &xi) in nodes.iter().zip(shape.parent_nodes()).skip(shape.corner_count()) {
                // By offsets, so that a coordinate that is constant over a face is kept exactly.
                let (place, weights) = (self.coordinates[node as usize], shape.linear().at(xi).values);
                let to_straight = self.interpolated_offset(nodes, &weights, place);
                places.push((node, Vector3::from(place) + to_straight * (1.0 - KEPT_CURVE)));
            }
        }
        places.iter().for_each(|&(node, place)| self.coordinates[node as usize] = place.into());
        self.mask(places.into_iter().map(|(node, _)| node))
    }
}
