//! Closest-point projection onto the boundary, for a point on the curved surface that the mesh's facets approximate.

use nalgebra::{Matrix2, Vector2, Vector3};

use super::{Face, Mesh};
use crate::element::Shape;

/// Facets whose normals differ by more than 50° form a true edge of the body.
const CREASE_COSINE: f64 = 0.64;

/// The closest point on a face or an edge.
struct Projection {
    distance: f64,
    /// The shape functions there.
    values: Vec<f64>,
}

impl Mesh {
    /// The boundary's nearest point, as an element and parent coordinates, if the surface can bulge as far as `point`.
    pub(super) fn project(&self, point: [f64; 3]) -> Option<(usize, [f64; 3])> {
        let boundary = self.boundary();
        let within_reach = |&face: &Face| {
            let (shape, nodes) = self.face_nodes(face);
            self.is_near(&nodes, point, 0.5).then(|| (face, self.closest_point(shape, &nodes, point)))
        };
        let candidates = Vec::from_iter(boundary.iter().filter_map(within_reach));
        let (face, closest) = candidates.iter().min_by(|a, b| a.1.distance.total_cmp(&b.1.distance))?;
        // Beside an edge, the nearest point belongs to several faces.
        let mut nearest = candidates.iter().filter(|(_, other)| other.distance <= closest.distance * (1.0 + 1e-9));
        nearest.any(|(face, closest)| closest.distance <= self.faceting_gap(*face, closest, &boundary)).then(|| {
            let shape = self.element(face.element as usize).shape;
            let parents = shape.sides()[usize::from(face.side)].nodes.iter().zip(&closest.values);
            let xi = parents.map(|(&node, &value)| Vector3::from(shape.parent_nodes()[usize::from(node)]) * value);
            (face.element as usize, xi.sum::<Vector3<f64>>().into())
        })
    }

    /// The point of a face or an edge that is nearest to `point`, by Gauss-Newton iteration.
    fn closest_point(&self, shape: Shape, nodes: &[u32], point: [f64; 3]) -> Projection {
        let residual = |values: &[f64]| self.interpolated_offset(nodes, values, point);
        let is_edge = shape.dimension() == 1;
        let mut xi = if shape.linear() == Shape::Tri3 { Vector2::repeat(1.0 / 3.0) } else { Vector2::zeros() };
        for _ in 0..20 {
            let basis = shape.at([xi.x, xi.y, 0.0]);
            let tangents = self.jacobian(nodes, &basis.gradients).fixed_columns::<2>(0).into_owned();
            let metric = tangents.tr_mul(&tangents) + Matrix2::new(0.0, 0.0, 0.0, f64::from(is_edge));
            xi -= metric.try_inverse().unwrap_or_default() * tangents.tr_mul(&residual(&basis.values));
            xi = xi.map(|x| if is_edge { x.clamp(-1.0, 1.0) } else { x });
        }
        let values = shape.at([xi.x, xi.y, 0.0]).values;
        let inner = Projection { distance: residual(&values).norm(), values };
        if inner.distance.is_finite() && shape.distance_outside([xi.x, xi.y, 0.0]) <= 0.0 {
            return inner;
        }
        let on_edges = shape.sides().iter().map(|side| {
            let edge = Vec::from_iter(side.nodes.iter().map(|&node| nodes[usize::from(node)]));
            let (closest, mut values) = (self.closest_point(side.shape, &edge, point), vec![0.0; nodes.len()]);
            side.nodes.iter().zip(closest.values).for_each(|(&node, value)| values[usize::from(node)] = value);
            Projection { distance: closest.distance, values }
        });
        on_edges.min_by(|a, b| a.distance.total_cmp(&b.distance)).unwrap_or(inner)
    }

    /// How far the true surface may lie from a point of a face, estimated from the normals of the faces at its corners.
    /// On an evenly divided circle this is about three times the true gap, and on a flat surface it is zero.
    fn faceting_gap(&self, face: Face, closest: &Projection, boundary: &[Face]) -> f64 {
        let (shape, nodes) = self.face_nodes(face);
        let parents = shape.parent_nodes().iter().zip(&closest.values).map(|(&xi, &value)| Vector3::from(xi) * value);
        let weights = shape.linear().at(parents.sum::<Vector3<f64>>().into()).values;
        let rise = |corner: u32| {
            let along = self.interpolated_offset(&nodes, &closest.values, self.coordinates[corner as usize]);
            let own = self.normal_at(face, corner).unwrap_or_default();
            let around = boundary.iter().filter_map(|&other| self.normal_at(other, corner));
            let smooth = around.filter(|normal| normal.dot(&own) > CREASE_COSINE);
            smooth.map(|normal| along.dot(&(normal - own)).abs()).fold(0.0, f64::max)
        };
        let rises = Vec::from_iter(nodes[..shape.corner_count()].iter().map(|&corner| rise(corner)));
        // A neighbour's plane rises four times as far as a circle does. The second term keeps some room near a corner,
        // for coordinates typed to a few digits.
        0.6 * rises.iter().zip(weights).map(|(rise, weight)| rise * weight).sum::<f64>()
            + 0.1 * rises.iter().copied().fold(0.0, f64::max)
    }

    /// The outward unit normal of a face at one of its nodes, if it has that node.
    fn normal_at(&self, face: Face, node: u32) -> Option<Vector3<f64>> {
        let (shape, nodes) = self.face_nodes(face);
        let xi = shape.parent_nodes()[nodes.iter().position(|&other| other == node)?];
        let tangents = self.jacobian(&nodes, &shape.at(xi).gradients);
        tangents.column(0).cross(&tangents.column(if self.dimension == 2 { 2 } else { 1 })).try_normalize(0.0)
    }
}
