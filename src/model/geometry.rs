//! The map from an element's parent coordinates to the reference body, one point at a time.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::Model;
use crate::element::GaussPoint;
use crate::error::{Error, Result};
use crate::mesh::{Element, Mesh};
use crate::numeric::{Real, Tensor, dot};
use crate::problem::Section;

/// What turns the measure of a mesh into a volume.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extrusion {
    /// A plane mesh's thickness, or 1 for a solid one.
    Thickness(f64),
    /// The full circle about the y axis.
    Revolution,
}

impl Extrusion {
    pub(super) fn new(section: Option<Section>, thickness: f64, mesh: &Mesh) -> Result<Self> {
        if section != Some(Section::Axisymmetric) {
            return Ok(Self::Thickness(thickness));
        }
        let [[least, ..], [most, ..]] = mesh.bounds();
        if least < -1e-9 * (most - least) {
            let message = format!("x is the radius of an axisymmetric mesh, but this one reaches x = {least}");
            return Err(Error::input(message));
        }
        Ok(Self::Revolution)
    }

    #[inline(always)]
    pub fn depth<T: Real>(self, x: T) -> T {
        match self {
            Self::Thickness(thickness) => x.like(thickness),
            Self::Revolution => x * TAU,
        }
    }
}

/// A Gauss point of an element of the mesh.
#[derive(Debug, Clone, Copy)]
pub struct Mapped {
    pub position: [f64; 3],
    /// The volume that the point stands for.
    pub weight: f64,
    /// ∂X/∂ξ, with a 1 for z in 2D.
    jacobian: Tensor<f64, 3>,
}

impl Model {
    pub fn map(&self, nodes: &[u32], point: &GaussPoint) -> Mapped {
        if self.dimension() == 2 { self.map_in::<2>(nodes, point) } else { self.map_in::<3>(nodes, point) }
    }

    #[inline(always)]
    pub(super) fn map_in<const D: usize>(&self, nodes: &[u32], point: &GaussPoint) -> Mapped {
        let origin = self.mesh.coordinates[nodes[0] as usize];
        let (mut position, mut jacobian) = (origin, Tensor::<f64, D>::diagonal(0.0));
        for ((&node, value), gradient) in nodes[1..].iter().zip(&point.values[1..]).zip(&point.gradients[1..]) {
            for i in 0..D {
                let offset = self.mesh.coordinates[node as usize][i] - origin[i];
                position[i] += value * offset;
                for j in 0..D {
                    jacobian[i][j] += offset * gradient[j];
                }
            }
        }
        if D == 2 {
            jacobian[2][2] = 1.0;
        }
        let weight = point.weight * jacobian.determinant() * self.extrusion.depth(position[0]);
        Mapped { position, weight, jacobian: Tensor(jacobian.0) }
    }

    /// The gradient in the reference body of a field that has `values` at the element's nodes.
    pub fn gradient(&self, mapped: &Mapped, point: &GaussPoint, values: &[[f64; 3]]) -> Tensor<f64, 3> {
        let (mut parent, mut radial) = (Tensor::<f64, 3>::diagonal(0.0), 0.0);
        for ((value, shape), gradient) in values.iter().zip(&point.values).zip(&point.gradients) {
            parent = parent + Tensor::outer(std::array::from_fn(|i| value[i] - values[0][i]), *gradient);
            radial += shape * value[0];
        }
        let mut gradient = parent * mapped.jacobian.cofactor().transpose() * mapped.jacobian.determinant().recip();
        if self.extrusion == Extrusion::Revolution {
            gradient[2][2] = radial / mapped.position[0];
        }
        gradient
    }

    /// The same at each of an element's Gauss points, after the point's weight.
    pub fn gradients(&self, element: Element, values: &[[f64; 3]]) -> impl Iterator<Item = (f64, Tensor<f64, 3>)> {
        self.element_type(element).rule().iter().map(move |point| {
            let mapped = self.map(element.nodes, point);
            (mapped.weight, self.gradient(&mapped, point, values))
        })
    }

    /// The position of a face's Gauss point, and its outward normal times the area that it stands for.
    pub fn face_area<T: Real>(&self, corners: &[[T; 3]], point: &GaussPoint) -> ([T; 3], [T; 3]) {
        let zero = corners[0][0].like(0.0);
        let (mut position, mut along, mut across) = (corners[0], [zero; 3], [zero; 3]);
        for ((corner, &value), gradient) in corners.iter().zip(&point.values).zip(&point.gradients) {
            for i in 0..3 {
                let offset = corner[i] - corners[0][i];
                position[i] = position[i] + offset * value;
                along[i] = along[i] + offset * gradient[0];
                across[i] = across[i] + offset * gradient[1];
            }
        }
        if self.dimension() == 2 {
            across[2] = self.extrusion.depth(position[0]);
        }
        let normal = |i: usize| {
            (along[(i + 1) % 3] * across[(i + 2) % 3] - along[(i + 2) % 3] * across[(i + 1) % 3]) * point.weight
        };
        (position, std::array::from_fn(normal))
    }

    /// About the least distance across each element.
    pub fn element_sizes(&self) -> Vec<f64> {
        let size = |index: usize| {
            let element = self.mesh.element(index);
            let across = |point: &GaussPoint| {
                let jacobian = self.map(element.nodes, point).jacobian;
                let areas = jacobian.cofactor().transpose().0.map(|row| dot(row, row));
                jacobian.determinant() / areas[..self.dimension()].iter().copied().fold(0.0, f64::max).sqrt()
            };
            // The parent element's own width, between neighbouring nodes.
            let parents = element.shape.parent_nodes();
            let width = (parents[1][0] - parents[0][0]) / if element.shape.is_quadratic() { 2.0 } else { 1.0 };
            width * element.shape.full_rule().iter().map(across).fold(f64::INFINITY, f64::min)
        };
        (0..self.mesh.element_count()).into_par_iter().map(size).collect()
    }

    /// The number of the element with the least J at a Gauss point, and that J.
    pub fn flattest_element(&self, displacement: &[f64]) -> (u64, f64) {
        let least = |index: usize| {
            let element = self.mesh.element(index);
            let moved = self.gather(displacement, element);
            let volumes = self.gradients(element, &moved).map(|(_, h)| h.plus_identity().determinant());
            (element.number, volumes.fold(f64::INFINITY, f64::min))
        };
        let all = (0..self.mesh.element_count()).into_par_iter().map(least);
        all.min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0))).unwrap_or_default()
    }

    /// The body's volume, with its thickness or round its axis.
    pub fn volume(&self) -> f64 {
        let compute = |element: Element, values: &mut Vec<f64>| {
            values.push(element.shape.mass_rule().iter().map(|point| self.map(element.nodes, point).weight).sum());
        };
        let mut volume = [0.0];
        self.sum_over(0..self.mesh.element_count(), &compute, &mut volume);
        volume[0]
    }
}
