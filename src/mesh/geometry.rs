//! Bounds, Jacobians and volume, and the search for the element that contains a point.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::Mesh;

/// A point is at a node within this fraction of the node's shortest edge: enough for coordinates typed to a few digits.
const NODE_TOLERANCE: f64 = 1e-3;
/// How far outside an element a point may be, in parent coordinates, as on a curved boundary between two nodes.
const OUTSIDE_TOLERANCE: f64 = 0.02;

impl Mesh {
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        bounds(self.coordinates.iter().copied())
    }

    /// The edges of the box around some nodes.
    pub fn extents(&self, nodes: impl Iterator<Item = u32>) -> [f64; 3] {
        let [low, high] = bounds(nodes.map(|node| self.coordinates[node as usize]));
        std::array::from_fn(|axis| high[axis] - low[axis])
    }

    pub(super) fn offset(&self, node: u32, from: [f64; 3]) -> Vector3<f64> {
        Vector3::from(self.coordinates[node as usize]) - Vector3::from(from)
    }

    /// The vector from `from` to the point at which the shape functions of `nodes` have these values.
    pub(super) fn interpolated_offset(&self, nodes: &[u32], values: &[f64], from: [f64; 3]) -> Vector3<f64> {
        nodes.iter().zip(values).map(|(&node, &value)| self.offset(node, from) * value).sum()
    }

    /// Whether `point` is in the bounding box of `nodes`, widened by `margin` times its longest side.
    pub(super) fn is_near(&self, nodes: &[u32], point: [f64; 3], margin: f64) -> bool {
        let [low, high] = bounds(nodes.iter().map(|&node| self.coordinates[node as usize]));
        let margin = margin * (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max);
        (0..3).all(|i| (low[i] - margin..=high[i] + margin).contains(&point[i]))
    }

    /// ∂X/∂ξ, with a 1 for z in 2D.
    #[inline]
    pub fn jacobian(&self, nodes: &[u32], gradients: &[[f64; 3]]) -> Matrix3<f64> {
        let (origin, mut columns) = (self.coordinates[nodes[0] as usize], [[0.0; 3]; 3]);
        for (&node, gradient) in nodes[1..].iter().zip(&gradients[1..]) {
            let position = self.coordinates[node as usize];
            for j in 0..3 {
                (0..3).for_each(|i| columns[j][i] += (position[i] - origin[i]) * gradient[j]);
            }
        }
        let mut jacobian = Matrix3::from(columns);
        jacobian.m33 += f64::from(self.dimension == 2);
        jacobian
    }

    /// The volume, or the area in 2D.
    pub fn volume(&self) -> f64 {
        let points = self
            .elements()
            .flat_map(|element| element.shape.mass_rule().iter().map(move |point| (element.nodes, point)));
        points.map(|(nodes, point)| point.weight * self.jacobian(nodes, &point.gradients).determinant()).sum()
    }

    pub fn node_at(&self, point: [f64; 3]) -> Option<u32> {
        let distance = |node: u32| self.offset(node, point).norm_squared();
        let nearest = (0..self.node_count() as u32).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        let neighbours =
            self.elements().filter(|element| element.nodes.contains(&nearest)).flat_map(|element| element.nodes);
        let edges = neighbours
            .filter(|&&node| node != nearest)
            .map(|&node| self.offset(node, self.coordinates[nearest as usize]).norm());
        (distance(nearest).sqrt() <= NODE_TOLERANCE * edges.fold(f64::INFINITY, f64::min)).then_some(nearest)
    }

    /// The element that a point is in, and the point's parent coordinates there. A point between the mesh and the
    /// curved surface that it stands for gives the nearest one on the mesh.
    pub fn locate(&self, point: [f64; 3]) -> Option<(usize, [f64; 3])> {
        let candidate = |index: usize| {
            let element = self.element(index);
            // A curved element bulges beyond its nodes.
            let xi = self.is_near(element.nodes, point, 0.25).then(|| self.parent_coordinates(index, point))??;
            Some((element.shape.distance_outside(xi), index, xi))
        };
        let best = (0..self.element_count())
            .into_par_iter()
            .filter_map(candidate)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let inside = best.filter(|(distance, ..)| *distance <= OUTSIDE_TOLERANCE);
        inside.map(|(_, element, xi)| (element, xi)).or_else(|| self.project(point))
    }

    /// Newton's method for the parent coordinates of a point. A node gets its own exactly.
    fn parent_coordinates(&self, index: usize, point: [f64; 3]) -> Option<[f64; 3]> {
        let element = self.element(index);
        let parents = element.shape.parent_nodes();
        if let Some(node) = element.nodes.iter().position(|&node| self.coordinates[node as usize] == point) {
            return Some(parents[node]);
        }
        let mut xi = parents.iter().map(|&node| Vector3::from(node)).sum::<Vector3<f64>>() / parents.len() as f64;
        for _ in 0..50 {
            let basis = element.shape.at(xi.into());
            let residual = self.interpolated_offset(element.nodes, &basis.values, point);
            let step = self.jacobian(element.nodes, &basis.gradients).try_inverse()? * residual;
            xi -= step;
            if step.amax() < 1e-10 {
                return Some(xi.into());
            }
        }
        None
    }
}

/// The lowest and the highest corner of the bounding box.
pub fn bounds(points: impl Iterator<Item = [f64; 3]>) -> [[f64; 3]; 2] {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [std::array::from_fn(|i| low[i].min(point[i])), std::array::from_fn(|i| high[i].max(point[i]))]
    })
}
