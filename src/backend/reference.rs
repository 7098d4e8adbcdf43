//! The method written plainly: one thread, one element at a time, every tensor 3 × 3.
//!
//! It shares the laws with the other backends and nothing else, so that agreeing with it means something.

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::march::{Nodes, Tally, Update};
use super::{Deformation, Energies, Fault, Host, Identity, Memory, Precision, Stiffening};
use crate::element::GaussPoint;
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::material::{Cell, Material, Point, Regime, Want};
use crate::mesh::Element;
use crate::model::{Extrusion, LEAST_VOLUME, Model, with_hoop_wave};
use crate::numeric::{Dual, Real, Tensor};
use crate::problem::Mass;

pub struct Reference<'a> {
    model: &'a Model,
}

/// The reference geometry of an element at one Gauss point.
struct Geometry {
    position: Vector3<f64>,
    /// The volume that the point stands for.
    weight: f64,
    /// ∂ξ/∂X.
    inverse_jacobian: Matrix3<f64>,
    /// Grad Nₐ for each node.
    gradients: Vec<Vector3<f64>>,
    /// Nₐ/R for each node of an axisymmetric element, whose hoop strain is u_r/R; else zeros.
    hoop: Vec<f64>,
}

impl Geometry {
    fn new(model: &Model, element: Element, point: &GaussPoint) -> Self {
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
struct Evaluation<'a> {
    element: Element<'a>,
    /// Its index in its block.
    local: usize,
    material: &'a Material,
    geometry: Vec<Geometry>,
    /// With their directions and committed state.
    points: Vec<Point<f64, 3>>,
    displacement: Vec<[f64; 3]>,
    companion: Vec<[f64; 3]>,
}

impl<'a> Evaluation<'a> {
    fn new(model: &'a Model, index: usize, at: &Deformation, memory: &[f64]) -> Self {
        let element = model.mesh.element(index);
        let (body, local) = (&model.bodies[element.block], index - model.elements_of(element.block).start);
        let geometry: Vec<_> =
            element.shape.stiffness_rule().iter().map(|point| Geometry::new(model, element, point)).collect();
        let mut points = vec![Point::at_rest(0.0); geometry.len()];
        body.fill(local, |i| memory[i], &mut points);
        let gather = |field: &[f64]| element.nodes.iter().map(|&node| model.vector_at(field, node as usize)).collect();
        let (displacement, companion) = (gather(at.displacement), gather(at.companion));
        Self { element, local, material: &body.material, geometry, points, displacement, companion }
    }

    /// The element's nodal forces Nₐ = Σ w P(H) Grad Nₐ, and its least J − 1.
    fn forces<T: Real>(
        &self,
        cell: &mut Cell<T, 3>,
        displacement: &[[T; 3]],
        companion: &[[T; 3]],
        want: Want,
    ) -> (Vec<[T; 3]>, T) {
        let zero = displacement[0][0].like(0.0);
        for ((point, given), geometry) in cell.points.iter_mut().zip(&self.points).zip(&self.geometry) {
            point.weight = zero + geometry.weight;
            point.h = geometry.gradient(displacement);
            point.companion = geometry.gradient(companion);
            point.directions = given.directions.map(|direction| direction.map(|value| zero + value));
            point.state = given.state.map(|value| zero + value);
        }
        let least = cell.respond(want);
        let mut forces = vec![[zero; 3]; displacement.len()];
        for (point, geometry) in cell.points.iter().zip(&self.geometry) {
            geometry.add_forces(point.stress, &mut forces);
        }
        (forces, least)
    }

    /// Each column is the derivative of the forces by one unknown, carried through them by dual numbers. It holds the
    /// geometric and the material part alike.
    fn stiffness(&self, dimension: usize, regime: Regime, companion_rate: f64) -> DMatrix<f64> {
        let size = self.element.nodes.len() * dimension;
        let mut cell = Cell::new(self.material, regime, self.points.len(), Dual::constant(0.0));
        let mut stiffness = DMatrix::zeros(size, size);
        for column in 0..size {
            let varied = |field: &[[f64; 3]], rate: f64| {
                let mut field: Vec<_> = field.iter().map(|value| value.map(Dual::constant)).collect();
                field[column / dimension][column % dimension].slope = rate;
                field
            };
            let (forces, _) = self.forces(
                &mut cell,
                &varied(&self.displacement, 1.0),
                &varied(&self.companion, companion_rate),
                Want::Stress,
            );
            (0..size).for_each(|row| stiffness[(row, column)] = forces[row / dimension][row % dimension].slope);
        }
        stiffness
    }
}

impl<'a> Reference<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model }
    }

    /// One element's tangent stiffness, by its own nodes and then by component.
    pub fn element_stiffness(&self, element: usize, displacement: &[f64], memory: &[f64]) -> DMatrix<f64> {
        Evaluation::new(self.model, element, &Deformation::plain(displacement), memory).stiffness(
            self.model.dimension(),
            Regime::Plain,
            0.0,
        )
    }

    /// M = ∫ ρ N Nᵀ dV.
    fn element_mass(&self, element: Element) -> DMatrix<f64> {
        let mut mass = DMatrix::zeros(element.nodes.len(), element.nodes.len());
        let rule = element.shape.mass_rule();
        let points = Vec::from_iter(rule.iter().map(|point| Geometry::new(self.model, element, point)));
        let parent = DVector::from_iterator(rule.len(), rule.iter().map(|point| point.weight));
        let mut volumes = DVector::from_iterator(rule.len(), points.iter().map(|point| point.weight));
        // A folded element's volume is spread more evenly, until each point has some.
        let even = &parent * (volumes.sum() / parent.sum());
        let least = volumes.component_div(&even).min();
        if element.shape.may_fold() && least < LEAST_VOLUME {
            volumes = volumes.lerp(&even, (LEAST_VOLUME - least) / (1.0 - least));
        }
        for (q, point) in rule.iter().enumerate() {
            let shape = DVector::from_column_slice(&point.values);
            let density = self.model.bodies[element.block].density_at(points[q].position.into());
            mass += &shape * shape.transpose() * density * volumes[q];
        }
        mass
    }
}

impl Host for Reference<'_> {
    fn identity(&self) -> Identity {
        Identity { name: "reference", precision: Precision::F64, device: super::cpu::processor_name(), threads: 1 }
    }

    fn lumped_mass(&self) -> Result<Vec<f64>> {
        let mut lumped = vec![0.0; self.model.mesh.node_count()];
        for element in self.model.mesh.elements() {
            let mass = self.element_mass(element);
            let lumps = match self.model.bodies[element.block].lumps_by_diagonal {
                true => mass.diagonal() * (mass.sum() / mass.trace()),
                false => mass.column_sum(),
            };
            element.nodes.iter().zip(&lumps).for_each(|(&node, lump)| lumped[node as usize] += lump);
        }
        Ok(lumped)
    }

    fn force(&self, at: &Deformation, mut memory: Memory, want: Want, force: &mut [f64]) -> Result<Energies, Fault> {
        let (dimension, mut energies) = (self.model.dimension(), Energies::default());
        force.fill(0.0);
        for element in 0..self.model.mesh.element_count() {
            let here = Evaluation::new(self.model, element, at, memory.values());
            let mut cell = Cell::new(here.material, at.regime, here.points.len(), 0.0);
            let (forces, least) = here.forces(&mut cell, &here.displacement, &here.companion, want);
            let is_inverted = least <= -1.0 && !here.material.is_invertible;
            if is_inverted || !forces.iter().flatten().all(|value| value.is_finite()) {
                return Err(Fault { element, is_inverted });
            }
            energies.inverted = energies.inverted.or((least <= -1.0).then_some(element));
            for (&node, share) in here.element.nodes.iter().zip(forces) {
                (0..dimension).for_each(|i| force[node as usize * dimension + i] += share[i]);
            }
            energies.viscous_power += cell.viscous_power;
            for (q, point) in cell.points.iter().enumerate() {
                energies.stored += point.weight * point.energy;
                energies.plastic_work += point.weight * point.plastic_work;
                if let Memory::Commit(memory) = &mut memory {
                    let layout = self.model.bodies[here.element.block].memory;
                    (0..layout.per_point).for_each(|k| memory[layout.index(here.local, q, k)] = point.state[k]);
                }
            }
        }
        Ok(energies)
    }

    fn add_tangent(
        &self,
        at: &Deformation,
        memory: &[f64],
        companion_rate: f64,
        factor: f64,
        matrix: &mut BlockMatrix,
    ) {
        let dimension = self.model.dimension();
        for element in 0..self.model.mesh.element_count() {
            let here = Evaluation::new(self.model, element, at, memory);
            let stiffness = here.stiffness(dimension, at.regime, companion_rate);
            for (a, &row) in here.element.nodes.iter().enumerate() {
                for (b, &column) in here.element.nodes.iter().enumerate() {
                    let position = matrix.position(row as usize, column as usize);
                    let block = &mut matrix.values_mut()[position * dimension * dimension..][..dimension * dimension];
                    for (k, entry) in block.iter_mut().enumerate() {
                        *entry += factor * stiffness[(a * dimension + k / dimension, b * dimension + k % dimension)];
                    }
                }
            }
        }
    }

    fn stiffening(&self, displacement: &[f64], memory: &[f64], mass: Mass) -> Stiffening {
        let mut stiffening = Stiffening::default();
        for (block, body) in self.model.bodies.iter().enumerate() {
            let (parent_waves, at_rest) = (self.model.parent_waves(block, mass), body.wave_moduli_at_rest());
            for element in self.model.elements_of(block) {
                let here = Evaluation::new(self.model, element, &Deformation::plain(displacement), memory);
                let mut cell = Cell::new(here.material, Regime::Plain, here.points.len(), 0.0);
                here.forces(&mut cell, &here.displacement, &here.companion, Want::WaveModuli);
                for (point, geometry) in cell.points.iter().zip(&here.geometry) {
                    let mut waves =
                        Tensor((geometry.inverse_jacobian.transpose() * Matrix3::from(parent_waves)).into());
                    if self.model.extrusion == Extrusion::Revolution {
                        waves = with_hoop_wave(waves, parent_waves[2][2] / geometry.position.x);
                    }
                    let [largest, rise, viscous_rise] = here.material.stiffening(point, waves, at_rest);
                    stiffening = stiffening.max(Stiffening { largest, rise, viscous_rise });
                }
            }
        }
        stiffening
    }

    fn step(&self, mut nodes: Nodes, memory: &mut [f64], update: &Update) -> Result<(Energies, Tally), Fault> {
        let at =
            Deformation { displacement: nodes.displacement, companion: nodes.velocity, regime: update.plan.regime() };
        let mut force = vec![0.0; self.model.unknowns()];
        let energies = self.force(&at, Memory::Commit(memory), update.want(), &mut force)?;
        Ok((energies, update.apply(&mut nodes, &mut force)))
    }
}
