//! Faults of a mesh that would spoil an answer without stopping the run.

use nalgebra::Vector3;
use rayon::prelude::*;

use super::Mesh;
use crate::error::Result;
use crate::format;

/// Two nodes coincide if they are nearer than this fraction of the shortest edge.
const COINCIDENCE: f64 = 1e-3;
/// Nodes are sorted along this direction to find neighbours. No mesh is likely to have a plane of nodes normal to it.
const OBLIQUE: Vector3<f64> = Vector3::new(0.735_286_1, 0.544_912_3, 0.403_019_7);

impl Mesh {
    /// Refuses tangled elements, and warns of folded ones and of parts that are not properly joined.
    pub fn check(&self, warnings: &mut Vec<String>) -> Result<()> {
        self.check_shapes()?;
        let faults = [self.fold_warning(), self.coincident_nodes(), self.disconnected_pieces(), self.mixed_orders()];
        warnings.extend(faults.into_iter().flatten());
        Ok(())
    }

    fn position(&self, node: u32) -> Vector3<f64> {
        self.coordinates[node as usize].into()
    }

    fn coincident_nodes(&self) -> Option<String> {
        let edges = self.elements().map(|element| self.position(element.nodes[0]) - self.position(element.nodes[1]));
        let shortest = edges.map(|edge| edge.norm()).filter(|&length| length > 0.0).reduce(f64::min)?;
        let tolerance = COINCIDENCE * shortest;
        let mut line: Vec<(f64, u32)> =
            (0..self.node_count() as u32).map(|node| (self.position(node).dot(&OBLIQUE), node)).collect();
        line.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let coincident_pair = |place: usize| {
            let (along, node) = line[place];
            let mut near = line[place + 1..].iter().take_while(|other| other.0 - along <= tolerance);
            let &(_, other) = near.find(|other| (self.position(other.1) - self.position(node)).norm() <= tolerance)?;
            Some([node.min(other), node.max(other)])
        };
        let pairs: Vec<[u32; 2]> = (0..line.len()).into_par_iter().filter_map(coincident_pair).collect();
        let [a, b] = pairs.iter().min()?.map(|node| self.node_numbers[node as usize]);
        Some(format!(
            "nodes {a} and {b} are coincident but not merged (such pairs: {}), so the body is cut there",
            format::count(pairs.len())
        ))
    }

    fn disconnected_pieces(&self) -> Option<String> {
        let pieces = self.pieces();
        let member = |piece: u32| self.elements().find(|element| pieces[element.nodes[0] as usize] == piece);
        let last = pieces.iter().copied().max().filter(|&last| last > 0)?;
        Some(format!(
            "the mesh is in {} disconnected pieces, which pass no force to each other: nothing joins element {} to element {}",
            format::count(last + 1),
            member(0)?.number,
            member(1)?.number
        ))
    }

    fn mixed_orders(&self) -> Option<String> {
        let of_order = |is_quadratic: bool| {
            let blocks = self.blocks.iter().filter(move |block| block.shape.is_quadratic() == is_quadratic);
            blocks.flat_map(|block| block.connectivity.iter().copied())
        };
        of_order(true).next().and(of_order(false).next())?;
        let quadratic = self.mask(of_order(true));
        let node = of_order(false).find(|&node| quadratic[node as usize])?;
        Some(format!(
            "linear and quadratic elements meet, as at node {}: they are joined only at their corners",
            self.node_numbers[node as usize]
        ))
    }
}
