//! One element's geometry, forces and stiffness, with every tensor 3 × 3.

use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::backend::Deformation;
use crate::element::GaussPoint;
use crate::material::{ElementMaterial, Points, Regime, Want};
use crate::mesh::Element;
use crate::model::{ElementBlock, Extrusion, Model};
use crate::numeric::{Dual, Real, Tensor};

/// The reference geometry of an element at one Gauss point.
pub struct Geometry {
    pub position: Vector3<f64>,
    /// The volume that the point stands for.
    pub weight: f64,
    /// ∂ξ/∂X.
    pub inverse_jacobian: Matrix3<f64>,
    /// Grad Nₐ for each node.
    gradients: Vec<Vector3<f64>>,
    /// Nₐ/R for each node of an axisymmetric element, whose hoop strain is u_r/R; else zeros.
    hoop: Vec<f64>,
}

impl Geometry {
    pub fn new(model: &Model, element: Element, point: &GaussPoint) -> Self {
        let corner = |a: usize| Vector3::from(model.mesh.coordinates[element.nodes[a] as usize]);
        let nodes = || 0..element.nodes.len();
        let position: Vector3<f64> = nodes().map(|a| corner(a) * point.values[a]).sum();
        let mut jacobian: Matrix3<f64> =
            nodes().map(|a| (corner(a) - corner(0)) * Vector3::from(point.gradients[a]).transpose()).sum();
        if model.dimension() == 2 {
            jacobian.m33 = 1.0;
        }
        let inverse_jacobian = jacobian.try_inverse().unwrap_or_else(|| Matrix3::repeat(f64::NAN));
        let curvature = if model.extrusion == Extrusion::Revolution { position.x.recip() } else { 0.0 };
        Self {
            position,
            weight: point.weight * jacobian.determinant() * model.extrusion.depth(position.x),
            inverse_jacobian,
            gradients: nodes().map(|a| inverse_jacobian.transpose() * Vector3::from(point.gradients[a])).collect(),
            hoop: nodes().map(|a| point.values[a] * curvature).collect(),
        }
    }

    /// H = Σ uₐ ⊗ Grad Nₐ. The gradients sum to zero, so the first node's motion can be taken out, which saves digits.
    fn gradient<T: Real>(&self, values: &[[T; 3]]) -> Tensor<T, 3> {
        let mut h = Tensor::diagonal(values[0][0].like(0.0));
        for (a, value) in values.iter().enumerate() {
            h = h + Tensor::from_fn(|i, j| (value[i] - values[0][i]) * self.gradients[a][j]);
            h[2][2] = h[2][2] + value[0] * self.hoop[a];
        }
        h
    }

    /// Adds w P Grad Nₐ to each node's force.
    fn add_forces<T: Real>(&self, stress: Tensor<T, 3>, forces: &mut [[T; 3]]) {
        for (a, force) in forces.iter_mut().enumerate() {
            for i in 0..3 {
                for j in 0..3 {
                    force[i] = force[i] + stress[i][j] * (self.gradients[a][j] * self.weight);
                }
            }
            force[0] = force[0] + stress[2][2] * (self.hoop[a] * self.weight);
        }
    }
}

/// An element with its geometry, its material's points, and the fields at its nodes.
pub struct Evaluation<'a> {
    pub element: Element<'a>,
    /// Its index in its block.
    pub local: usize,
    pub block: &'a ElementBlock,
    pub geometry: Vec<Geometry>,
    regime: Regime,
    /// With their directions, committed state and time step.
    points: Points<f64, 3>,
    displacement: Vec<[f64; 3]>,
    second_field: Vec<[f64; 3]>,
}

/// An element's points with their response, its nodal forces, and its least J − 1.
pub type Evaluated<'a, T> = (ElementMaterial<'a, T, 3>, Vec<[T; 3]>, T);

impl<'a> Evaluation<'a> {
    pub fn new(model: &'a Model, index: usize, at: &Deformation, history: &[f64]) -> Self {
        let element = model.mesh.element(index);
        let (block, local) = (&model.blocks[element.block], index - model.elements_of(element.block).start);
        let geometry = block.element.rule().iter().map(|point| Geometry::new(model, element, point)).collect();
        let mut points = block.points_of(local, Regime::Plain, &|i| history[i]).points;
        points.dt = at.dt;
        let gather = |field: &[f64]| element.nodes.iter().map(|&node| model.vector_at(field, node as usize)).collect();
        let (displacement, second_field) = (gather(at.displacement), gather(at.second_field));
        Self { element, local, block, geometry, regime: at.regime, points, displacement, second_field }
    }

    pub fn evaluate(&self, want: Want) -> Evaluated<'a, f64> {
        self.evaluate_at(&self.displacement, &self.second_field, want)
    }

    /// The nodal forces are Σ w P(H) Grad Nₐ.
    fn evaluate_at<T: Real>(&self, displacement: &[[T; 3]], second_field: &[[T; 3]], want: Want) -> Evaluated<'a, T> {
        let zero = displacement[0][0].like(0.0);
        let mut material = ElementMaterial::new(&self.block.material, self.block.element, self.regime, zero);
        for ((point, given), geometry) in material.points.given.iter_mut().zip(&self.points.given).zip(&self.geometry) {
            point.weight = zero + geometry.weight;
            point.h = geometry.gradient(displacement);
            point.directions = given.directions.map(|direction| direction.map(|value| zero + value));
        }
        material.points.state = self.points.state.iter().map(|&value| zero + value).collect();
        material.points.dt = zero + self.points.dt;
        material.second_gradients = self.geometry.iter().map(|geometry| geometry.gradient(second_field)).collect();
        let least = material.respond(want);
        let mut forces = vec![[zero; 3]; displacement.len()];
        for (response, geometry) in material.points.responses.iter().zip(&self.geometry) {
            geometry.add_forces(response.stress, &mut forces);
        }
        (material, forces, least)
    }

    /// Each column is the derivative of the forces by one unknown, carried through them by dual numbers. It holds the
    /// geometric and the material part alike.
    pub fn stiffness(&self, dimension: usize, second_rate: f64) -> DMatrix<f64> {
        let size = self.element.nodes.len() * dimension;
        let mut stiffness = DMatrix::zeros(size, size);
        for column in 0..size {
            let varied = |field: &[[f64; 3]], rate: f64| {
                let mut field: Vec<_> = field.iter().map(|value| value.map(Dual::constant)).collect();
                field[column / dimension][column % dimension].slope = rate;
                field
            };
            let (_, forces, _) = self.evaluate_at(
                &varied(&self.displacement, 1.0),
                &varied(&self.second_field, second_rate),
                Want::Stress,
            );
            (0..size).for_each(|row| stiffness[(row, column)] = forces[row / dimension][row % dimension].slope);
        }
        stiffness
    }
}
