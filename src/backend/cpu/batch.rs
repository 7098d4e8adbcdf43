//! One element in each lane: from nodes to Gauss points and back. The geometry is recomputed, which is faster than
//! fetching it from memory.

use super::basis::{Basis, Field, MAX};
use super::local::Local;
use super::patch::Patch;
use crate::element::GaussPoint;
use crate::linear::prefetch;
use crate::material::{Point, Points};
use crate::mesh::GROUP;
use crate::model::{Directions, ElementBlock, Extrusion, Model};
use crate::numeric::{Lanes, Rows, Tensor, inlined};

pub struct Batch<'a, L, B, const D: usize> {
    pub basis: B,
    pub rule: &'static [GaussPoint],
    pub block: &'a ElementBlock,
    extrusion: Extrusion,
    patch: &'a Patch,
    /// The first of the elements, counted within the patch.
    first: usize,
    /// The weight times ∂ξⱼ/∂Xᵢ: by point, i, then j. These weights leave out [`Self::COMMON_WEIGHT`].
    areas: [[[L; D]; D]; MAX],
    inverse_weights: [L; MAX],
    /// 1/R, if axisymmetric.
    curvatures: [L; MAX],
}

impl<'a, L: Lanes, B: Basis<D>, const D: usize> Batch<'a, L, B, D> {
    /// A factor in all the weights, which is cheaper to apply to the nodal forces. A plane element has its depth anyway.
    const COMMON_WEIGHT: f64 = if D == 3 { B::SCALE * B::SCALE * B::SCALE } else { 1.0 };

    #[inline(always)]
    pub fn new(model: &'a Model, patch: &'a Patch, basis: B, zero: L) -> Self {
        Self {
            basis,
            rule: model.blocks[patch.block].element.rule(),
            block: &model.blocks[patch.block],
            extrusion: model.extrusion,
            patch,
            first: 0,
            areas: [[[zero; D]; D]; MAX],
            inverse_weights: [zero; MAX],
            curvatures: [zero; MAX],
        }
    }

    #[inline(always)]
    pub fn is_axisymmetric(&self) -> bool {
        D == 2 && self.extrusion == Extrusion::Revolution
    }

    /// Moves to the elements from the patch's `first`th, and gives the points their weights and displacement gradients.
    /// The fields are room to work in.
    #[inline(always)]
    pub fn load(
        &mut self,
        first: usize,
        local: &Local,
        [position, displacement]: &mut [Field<L, D>; 2],
        points: &mut [Point<L, D>],
    ) {
        self.first = first;
        let (basis, points) = (self.basis, &mut points[..self.basis.points()]);
        if D == 2 {
            let corners = self.patch.corners_from(first);
            basis.each_node(inlined!(|a| {
                [position[a][0], position[a][1], displacement[a][0], displacement[a][1]] =
                    position[0][0].gather(local.position(), &corners[a * GROUP..]);
            }));
        } else {
            self.gather(local.position(), position);
        }
        self.map(position, points);
        if D == 3 {
            self.gather(local.displacement(), displacement);
        }
        self.differentiate(displacement, points, inlined!(|point| &mut point.h));
    }

    #[inline(always)]
    pub fn load_second_field(&self, local: &Local, field: &mut Field<L, D>, gradients: &mut [Tensor<L, D>]) {
        self.gather(local.second_field(), field);
        self.differentiate(field, &mut gradients[..self.basis.points()], inlined!(|gradient| gradient));
    }

    /// Gives the points their directions, and their state from the patch's part of the history.
    #[inline(always)]
    pub fn load_material(&self, history: &[f64], points: &mut Points<L, D>) {
        if !points.state.is_empty() {
            let to_next_group = (size_of::<f64>() * GROUP * points.state.len()) as isize;
            for (value, stored) in points.state.iter_mut().zip(history[self.state_start()..].chunks(GROUP)) {
                prefetch(&stored[0], to_next_group);
                *value = value.load(stored);
            }
        }
        for k in 0..3 * self.block.material.direction_count() {
            for (q, point) in points.given.iter_mut().enumerate() {
                let component = &mut point.directions[k / 3][k % 3];
                match &self.block.directions {
                    Directions::Uniform(directions) if self.first == 0 => {
                        *component = component.like(directions[k / 3][k % 3])
                    }
                    Directions::Uniform(_) => return,
                    Directions::Varying(layout, values) => {
                        let index = layout.index(self.patch.elements.start + self.first, q, k);
                        *component = component.load(&values[index..]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn store_state(&self, points: &Points<L, D>, history: &mut [f64]) {
        if !points.state.is_empty() {
            for (value, stored) in points.new_state.iter().zip(history[self.state_start()..].chunks_mut(GROUP)) {
                value.store(stored);
            }
        }
    }

    /// Where the elements' state starts in the patch's part of the history. It has one number in each [`GROUP`].
    #[inline(always)]
    fn state_start(&self) -> usize {
        self.block.history.index(self.first, 0, 0) - self.block.history.offset
    }

    #[inline(always)]
    fn gather(&self, rows: &Rows, field: &mut Field<L, D>) {
        let corners = self.patch.corners_from(self.first);
        self.basis.each_node(inlined!(|a| {
            let columns = field[0][0].gather(rows, &corners[a * GROUP..]);
            field[a].copy_from_slice(&columns[..D]);
        }));
    }

    /// Adds the nodal forces to the nodes' rows.
    #[inline(always)]
    pub fn scatter(&self, force: &Field<L, D>, local: &mut Local) {
        let corners = self.patch.corners_from(self.first);
        if D == 2 {
            let rows = local.plane_force();
            self.basis.each_node(inlined!(|a| L::scatter_add_plane(
                [force[a][0], force[a][1]],
                rows,
                &corners[a * GROUP..]
            )));
        } else {
            let (rows, zero) = (local.force(), force[0][0].like(0.0));
            self.basis.each_node(inlined!(|a| L::scatter_add(
                [force[a][0], force[a][1], force[a][D - 1], zero],
                rows,
                &corners[a * GROUP..]
            )));
        }
    }

    /// Finds the geometry from the nodal positions.
    #[inline(always)]
    fn map(&mut self, position: &mut Field<L, D>, points: &mut [Point<L, D>]) {
        let (basis, one, extrusion) = (self.basis, position[0][0].like(1.0), self.extrusion);
        if self.is_axisymmetric() {
            for (q, point) in points.iter_mut().enumerate() {
                let radius = self.interpolate_first(q, position);
                (point.weight, self.curvatures[q]) = (extrusion.depth(radius), radius.recip());
            }
        }
        basis.prepare(position);
        basis.each_point(inlined!(|q| {
            let (mut jacobian, gradient) = (Tensor::<L, D>::diagonal(one), basis.gradient(q, position));
            for i in 0..D {
                for j in 0..D {
                    jacobian[i][j] = gradient[i][j];
                }
            }
            let depth = if D == 3 {
                one
            } else if self.is_axisymmetric() {
                points[q].weight
            } else {
                extrusion.depth(one)
            };
            let (cofactor, scale) = (jacobian.cofactor(), depth * (basis.weight(q) / Self::COMMON_WEIGHT));
            let weight = jacobian.row_product(2, &cofactor, 2) * scale;
            (points[q].weight, self.inverse_weights[q]) = (weight * Self::COMMON_WEIGHT, weight.recip());
            for i in 0..D {
                for j in 0..D {
                    self.areas[q][i][j] = cofactor[i][j] * scale;
                }
            }
        }));
    }

    /// The first component of a nodal field at a point.
    #[inline(always)]
    fn interpolate_first(&self, q: usize, field: &Field<L, D>) -> L {
        let mut sum = field[0][0].like(0.0);
        self.basis.each_node(inlined!(|a| sum = field[a][0].mul_add(sum.like(self.rule[q].values[a]), sum)));
        sum
    }

    /// Sets each point's `target` to the gradient of a nodal field.
    #[inline(always)]
    fn differentiate<P>(
        &self,
        field: &mut Field<L, D>,
        points: &mut [P],
        target: impl Fn(&mut P) -> &mut Tensor<L, D>,
    ) {
        if self.is_axisymmetric() {
            for (q, point) in points.iter_mut().enumerate() {
                target(point)[2][2] = self.interpolate_first(q, field) * self.curvatures[q];
            }
        }
        self.basis.prepare(field);
        self.basis.each_point(inlined!(|q| {
            let parent = self.basis.gradient(q, field);
            for i in 0..D {
                target(&mut points[q])[i][..D].copy_from_slice(&self.to_reference(q, parent[i])[..D]);
            }
        }));
    }

    /// Maps a gradient from parent coordinates to the reference body.
    #[inline(always)]
    pub fn to_reference(&self, q: usize, parent: [L; D]) -> [L; 3] {
        let mut gradient = [parent[0].like(0.0); 3];
        for i in 0..D {
            let mut sum = parent[0] * self.areas[q][i][0];
            for j in 1..D {
                sum = parent[j].mul_add(self.areas[q][i][j], sum);
            }
            gradient[i] = sum * self.inverse_weights[q];
        }
        gradient
    }

    /// The same for a vector that is equal in all lanes, in the shape's own parent coordinates.
    #[inline(always)]
    pub fn uniform_to_reference(&self, q: usize, parent: [f64; 3]) -> [L; 3] {
        let mut lanes = [self.inverse_weights[q]; D];
        for j in 0..D {
            lanes[j] = lanes[j].like(parent[j] / B::SCALE);
        }
        self.to_reference(q, lanes)
    }

    /// 1/R at a point of an axisymmetric element.
    #[inline(always)]
    pub fn curvature(&self, q: usize) -> L {
        self.curvatures[q]
    }

    /// The hoop strain at a point per radial displacement of a node.
    #[inline(always)]
    pub fn hoop(&self, q: usize, node: usize) -> L {
        self.curvatures[q] * self.rule[q].values[node]
    }

    /// Sets `force` to the nodal forces of the points' stresses.
    #[inline(always)]
    pub fn integrate(&self, points: &Points<L, D>, force: &mut Field<L, D>) {
        let responses = &points.responses[..self.basis.points()];
        self.basis.each_point(inlined!(|q| {
            let (stress, areas) = (&responses[q].stress, &self.areas[q]);
            let mut flux = [[stress[0][0]; D]; D];
            for c in 0..D {
                for j in 0..D {
                    flux[c][j] = stress[c][0] * areas[0][j];
                    for i in 1..D {
                        flux[c][j] = stress[c][i].mul_add(areas[i][j], flux[c][j]);
                    }
                }
            }
            self.basis.accumulate(q, flux, force);
        }));
        self.basis.finish(force);
        self.basis.each_node(inlined!(|a| {
            for i in 0..D {
                force[a][i] = force[a][i] * Self::COMMON_WEIGHT;
            }
        }));
        if self.is_axisymmetric() {
            for (q, (point, response)) in points.each().enumerate() {
                let hoop_force = response.stress[2][2] * point.weight;
                self.basis.each_node(inlined!(|a| force[a][0] = self.hoop(q, a).mul_add(hoop_force, force[a][0])));
            }
        }
    }
}
