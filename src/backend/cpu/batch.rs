//! One element in each lane: from nodes to Gauss points and back. The geometry is recomputed, which is faster than
//! fetching it from memory.

use super::basis::{Basis, MAX};
use super::patch::{Patch, Rows};
use crate::element::GaussPoint;
use crate::material::Point;
use crate::mesh::GROUP;
use crate::model::{Body, Directions, Extrusion, Model};
use crate::numeric::{Lanes, Row, Tensor};

pub struct Batch<'a, L, B, const D: usize> {
    pub basis: B,
    pub rule: &'static [GaussPoint],
    pub body: &'a Body,
    extrusion: Extrusion,
    patch: &'a Patch,
    /// The first of the elements, counted within the patch.
    first: usize,
    /// By component, then node.
    pub nodal: [[L; MAX]; D],
    /// Gradients or fluxes in parent coordinates: by component, point, then parent axis.
    parent: [[[L; D]; MAX]; D],
    /// The weight times ∂ξⱼ/∂Xᵢ: by i, point, then j.
    areas: [[[L; D]; MAX]; D],
    inverse_weights: [L; MAX],
    /// 1/R, if axisymmetric.
    curvatures: [L; MAX],
}

impl<'a, L: Lanes, B: Basis<D>, const D: usize> Batch<'a, L, B, D> {
    #[inline(always)]
    pub fn new(model: &'a Model, patch: &'a Patch, basis: B, zero: L) -> Self {
        Self {
            basis,
            rule: model.mesh.blocks[patch.block].shape.stiffness_rule(),
            body: &model.bodies[patch.block],
            extrusion: model.extrusion,
            patch,
            first: 0,
            nodal: [[zero; MAX]; D],
            parent: [[[zero; D]; MAX]; D],
            areas: [[[zero; D]; MAX]; D],
            inverse_weights: [zero; MAX],
            curvatures: [zero; MAX],
        }
    }

    #[inline(always)]
    pub fn is_axisymmetric(&self) -> bool {
        D == 2 && self.extrusion == Extrusion::Revolution
    }

    /// How many lanes hold elements of their own; the others repeat the last.
    #[inline(always)]
    pub fn live_lanes(&self) -> usize {
        (self.patch.elements.len() - self.first).min(L::WIDTH)
    }

    /// Moves to the elements from the patch's `first`th, and gives the points their weights and displacement gradients.
    #[inline(always)]
    pub fn load(&mut self, first: usize, local: &Rows, points: &mut [Point<L, D>]) {
        self.first = first;
        let (points, corners, like) =
            (&mut points[..self.basis.points()], self.patch.corners_from(first), self.nodal[0][0]);
        if D == 2 {
            let mut displacement = [[like; MAX]; D];
            for a in 0..self.basis.nodes() {
                [self.nodal[0][a], self.nodal[1][a], displacement[0][a], displacement[1][a]] =
                    like.gather(&local.position, &corners[a * GROUP..]);
            }
            self.map(points);
            for a in 0..self.basis.nodes() {
                (self.nodal[0][a], self.nodal[1][a]) = (displacement[0][a], displacement[1][a]);
            }
        } else {
            self.gather(&local.position);
            self.map(points);
            self.gather(&local.displacement);
        }
        self.differentiate();
        for (q, point) in points.iter_mut().enumerate() {
            point.h = self.gradient(q);
        }
    }

    #[inline(always)]
    pub fn load_companion(&mut self, local: &Rows, points: &mut [Point<L, D>]) {
        self.gather(&local.companion);
        self.differentiate();
        for (q, point) in points.iter_mut().enumerate() {
            point.companion = self.gradient(q);
        }
    }

    /// Gives the points their directions, and their state from the patch's part of the memory.
    #[inline(always)]
    pub fn load_material(&self, memory: &[f64], points: &mut [Point<L, D>]) {
        for k in 0..self.body.memory.per_point {
            for (q, point) in points.iter_mut().enumerate() {
                point.state[k].lanes_mut().copy_from_slice(&memory[self.memory_index(q, k)..][..L::WIDTH]);
            }
        }
        for k in 0..3 * self.body.material.direction_count() {
            for (q, point) in points.iter_mut().enumerate() {
                let component = &mut point.directions[k / 3][k % 3];
                match &self.body.directions {
                    Directions::Uniform(directions) if self.first == 0 => {
                        *component = component.like(directions[k / 3][k % 3])
                    }
                    Directions::Uniform(_) => return,
                    Directions::Varying(layout, values) => {
                        let index = layout.index(self.patch.elements.start + self.first, q, k);
                        component.lanes_mut().copy_from_slice(&values[index..][..L::WIDTH]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn store_state(&self, points: &[Point<L, D>], memory: &mut [f64]) {
        for k in 0..self.body.memory.per_point {
            for (q, point) in points.iter().enumerate() {
                memory[self.memory_index(q, k)..][..L::WIDTH].copy_from_slice(point.state[k].lanes());
            }
        }
    }

    #[inline(always)]
    fn memory_index(&self, point: usize, number: usize) -> usize {
        self.body.memory.index(self.first, point, number) - self.body.memory.offset
    }

    #[inline(always)]
    fn gather(&mut self, rows: &[Row]) {
        let corners = self.patch.corners_from(self.first);
        for a in 0..self.basis.nodes() {
            let columns = self.nodal[0][0].gather(rows, &corners[a * GROUP..]);
            for i in 0..D {
                self.nodal[i][a] = columns[i];
            }
        }
    }

    /// Adds the nodal values to the nodes' rows.
    #[inline(always)]
    pub fn scatter(&self, rows: &mut [Row]) {
        let corners = self.patch.corners_from(self.first);
        for a in 0..self.basis.nodes() {
            let mut columns = [self.nodal[0][0].like(0.0); 4];
            for i in 0..D {
                columns[i] = self.nodal[i][a];
            }
            L::scatter_add(columns, rows, &corners[a * GROUP..]);
        }
    }

    /// Finds the geometry from the nodal positions.
    #[inline(always)]
    fn map(&mut self, points: &mut [Point<L, D>]) {
        for i in 0..D {
            self.basis.differentiate(&self.nodal[i], &mut self.areas[i]);
        }
        let one = self.nodal[0][0].like(1.0);
        for (q, point) in points.iter_mut().enumerate() {
            let mut jacobian = Tensor::<L, D>::diagonal(one);
            for i in 0..D {
                jacobian[i][..D].copy_from_slice(&self.areas[i][q]);
            }
            let mut radius = one;
            if self.is_axisymmetric() {
                radius = self.interpolate_first(q);
                self.curvatures[q] = radius.recip();
            }
            let (cofactor, scale) = (jacobian.cofactor(), self.extrusion.depth(radius) * self.basis.weight(q));
            point.weight = jacobian.row_product(2, &cofactor, 2) * scale;
            self.inverse_weights[q] = point.weight.recip();
            for i in 0..D {
                for j in 0..D {
                    self.areas[i][q][j] = cofactor[i][j] * scale;
                }
            }
        }
    }

    /// The first component of the nodal field at a point.
    #[inline(always)]
    fn interpolate_first(&self, q: usize) -> L {
        let mut sum = self.nodal[0][0].like(0.0);
        for (&value, &nodal) in self.rule[q].values.iter().zip(&self.nodal[0]) {
            sum = nodal.mul_add(sum.like(value), sum);
        }
        sum
    }

    #[inline(always)]
    fn differentiate(&mut self) {
        for i in 0..D {
            self.basis.differentiate(&self.nodal[i], &mut self.parent[i]);
        }
    }

    /// The gradient of the field that was last differentiated.
    #[inline(always)]
    fn gradient(&self, q: usize) -> Tensor<L, D> {
        let mut gradient = Tensor::diagonal(self.nodal[0][0].like(0.0));
        for c in 0..D {
            gradient[c] = self.to_reference(q, self.parent[c][q]);
        }
        if self.is_axisymmetric() {
            gradient[2][2] = self.interpolate_first(q) * self.curvatures[q];
        }
        gradient
    }

    /// Maps a gradient from parent coordinates to the reference body.
    #[inline(always)]
    pub fn to_reference(&self, q: usize, parent: [L; D]) -> [L; 3] {
        let mut gradient = [parent[0].like(0.0); 3];
        for i in 0..D {
            let mut sum = parent[0] * self.areas[i][q][0];
            for j in 1..D {
                sum = parent[j].mul_add(self.areas[i][q][j], sum);
            }
            gradient[i] = sum * self.inverse_weights[q];
        }
        gradient
    }

    /// The same for a vector that is equal in all lanes, in the shape's own parent coordinates.
    #[inline(always)]
    pub fn uniform_to_reference(&self, q: usize, parent: [f64; 3]) -> [L; 3] {
        let mut lanes = [self.nodal[0][0]; D];
        for j in 0..D {
            lanes[j] = lanes[j].like(parent[j] / B::SCALE);
        }
        self.to_reference(q, lanes)
    }

    /// The hoop strain at a point per radial displacement of a node.
    #[inline(always)]
    pub fn hoop(&self, q: usize, node: usize) -> L {
        self.curvatures[q] * self.rule[q].values[node]
    }

    /// Sets the nodal values to the forces of the points' stresses.
    #[inline(always)]
    pub fn integrate(&mut self, points: &[Point<L, D>]) {
        let points = &points[..self.basis.points()];
        for (q, point) in points.iter().enumerate() {
            for c in 0..D {
                for j in 0..D {
                    let mut flux = point.stress[c][0] * self.areas[0][q][j];
                    for i in 1..D {
                        flux = point.stress[c][i].mul_add(self.areas[i][q][j], flux);
                    }
                    self.parent[c][q][j] = flux;
                }
            }
        }
        for c in 0..D {
            self.basis.integrate(&self.parent[c], &mut self.nodal[c]);
        }
        if self.is_axisymmetric() {
            for (q, point) in points.iter().enumerate() {
                for a in 0..self.basis.nodes() {
                    self.nodal[0][a] = self.hoop(q, a).mul_add(point.stress[2][2] * point.weight, self.nodal[0][a]);
                }
            }
        }
    }
}
