//! The method written plainly: one thread, one element at a time, every tensor 3 × 3.
//!
//! It shares the laws with the other backends and nothing else, so that agreeing with it means something.

mod element;

use nalgebra::{DMatrix, DVector, Matrix3};

use super::march::{Nodes, Tally, Update};
use super::{Deformation, Energies, Fault, Host, Identity, Memory, Precision, Stiffening};
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::material::{Cell, Regime, Want};
use crate::mesh::Element;
use crate::model::{Extrusion, LEAST_VOLUME, Model, with_hoop_wave};
use crate::numeric::Tensor;
use crate::problem::Mass;
use element::{Evaluation, Geometry};

pub struct Reference<'a> {
    model: &'a Model,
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
