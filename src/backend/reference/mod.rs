//! The method written plainly: one thread, one element at a time, every tensor 3 × 3.
//!
//! It has its own element loop, matrices and explicit steps, so a fault in those of another backend shows against it.
//! It shares the laws, the shape functions, the loads and supports, and the schemes that are solved by Newton's method.

mod central_difference;
mod element;
#[cfg(test)]
mod tests;

use std::ops::Range;

use nalgebra::{DMatrix, DVector, Matrix3};
use sprs::{CsMat, TriMat};

use super::{Backend, Deformation, Energies, Fault, History, Host, Identity, Plan, Precision, Stepper, Stiffening};
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::material::Want;
use crate::mesh::Element;
use crate::model::{Extrusion, LEAST_VOLUME, Model, State, with_hoop_wave};
use crate::numeric::Tensor;
use crate::problem::Mass;
use central_difference::CentralDifference;
use element::{Evaluation, Geometry};

/// Triplets take many times the room of their matrix, so a tangent is assembled from this many elements at a time.
const ELEMENTS_AT_ONCE: usize = 4096;

pub struct Reference<'a> {
    model: &'a Model,
}

impl<'a> Reference<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model }
    }

    /// One element's tangent stiffness, by its own nodes and then by component.
    pub fn element_stiffness(&self, element: usize, displacement: &[f64], history: &[f64]) -> DMatrix<f64> {
        Evaluation::new(self.model, element, &Deformation::plain(displacement), history)
            .stiffness(self.model.dimension(), 0.0)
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
            let density = self.model.blocks[element.block].density_at(points[q].position.into());
            mass += &shape * shape.transpose() * density * volumes[q];
        }
        mass
    }

    /// The sum of the elements' matrices, which have `size` rows for each node.
    fn assemble(&self, elements: Range<usize>, size: usize, of_element: impl Fn(usize) -> DMatrix<f64>) -> CsMat<f64> {
        let order = self.model.mesh.node_count() * size;
        let mut triplets = TriMat::new((order, order));
        for element in elements {
            let (nodes, matrix) = (self.model.mesh.element(element).nodes, of_element(element));
            let global = |local: usize| nodes[local / size] as usize * size + local % size;
            for (k, &value) in matrix.iter().enumerate() {
                triplets.add_triplet(global(k % matrix.nrows()), global(k / matrix.nrows()), value);
            }
        }
        triplets.to_csr()
    }

    /// With one row for each node.
    fn sparse_mass(&self) -> CsMat<f64> {
        let mesh = &self.model.mesh;
        self.assemble(0..mesh.element_count(), 1, |index| self.element_mass(mesh.element(index)))
    }
}

/// Adds `factor` times a matrix to one in the form that the solvers take.
fn add_to_blocks(factor: f64, sparse: &CsMat<f64>, blocks: &mut BlockMatrix) {
    let size = blocks.block_size();
    for (value, (row, column)) in sparse {
        let block = blocks.position(row / size, column / size);
        blocks.values_mut()[(block * size + row % size) * size + column % size] += factor * value;
    }
}

impl Backend for Reference<'_> {
    fn identity(&self) -> Identity {
        Identity { name: "reference", precision: Precision::F64, device: super::cpu::processor_name(), threads: 1 }
    }

    fn is_slow(&self) -> bool {
        true
    }

    fn host(&self) -> &dyn Host {
        self
    }

    fn stepper<'s>(&'s self, plan: Plan<'s>, state: &'s mut State) -> Result<Box<dyn Stepper + 's>> {
        let n = self.model.mesh.node_count();
        let mass = match plan.mass {
            Mass::Lumped => CsMat::new((n, n), (0..=n).collect(), (0..n).collect(), Host::lumped_mass(self)),
            Mass::Consistent => self.sparse_mass(),
        };
        Ok(Box::new(CentralDifference::new(self, mass, plan, state)))
    }
}

impl Host for Reference<'_> {
    /// Row sums, or HRZ lumping: the diagonal, scaled to the element's mass.
    fn lumped_mass(&self) -> Vec<f64> {
        let mut lumped = vec![0.0; self.model.mesh.node_count()];
        for element in self.model.mesh.elements() {
            let mass = self.element_mass(element);
            let lumps = match self.model.blocks[element.block].lumps_by_diagonal {
                true => mass.diagonal() * (mass.sum() / mass.trace()),
                false => mass.column_sum(),
            };
            element.nodes.iter().zip(&lumps).for_each(|(&node, lump)| lumped[node as usize] += lump);
        }
        lumped
    }

    fn consistent_mass(&self) -> BlockMatrix {
        let mut mass = self.model.empty_matrix(1);
        add_to_blocks(1.0, &self.sparse_mass(), &mut mass);
        mass
    }

    fn force(&self, at: &Deformation, mut history: History, want: Want, force: &mut [f64]) -> Result<Energies, Fault> {
        let (dimension, mut energies) = (self.model.dimension(), Energies::default());
        force.fill(0.0);
        for element in 0..self.model.mesh.element_count() {
            let here = Evaluation::new(self.model, element, at, history.values());
            let (material, forces, least) = here.evaluate(want);
            let is_inverted = least <= -1.0 && !here.block.material.is_invertible;
            if is_inverted || !forces.iter().flatten().all(|value| value.is_finite()) {
                return Err(Fault { element, is_inverted });
            }
            energies.inverted = energies.inverted.or((least <= -1.0).then_some(element));
            for (&node, share) in here.element.nodes.iter().zip(forces) {
                (0..dimension).for_each(|i| force[node as usize * dimension + i] += share[i]);
            }
            energies.viscous_power += material.viscous_power;
            for (point, response) in material.points.each() {
                energies.stored += point.weight * response.energy;
                energies.dissipated += point.weight * response.dissipated;
            }
            if let History::Commit(history) = &mut history {
                let layout = here.block.history;
                for (k, &value) in material.points.new_state.iter().enumerate() {
                    history[layout.index(here.local, k / layout.per_point, k % layout.per_point)] = value;
                }
            }
        }
        Ok(energies)
    }

    fn add_tangent(&self, at: &Deformation, history: &[f64], second_rate: f64, factor: f64, matrix: &mut BlockMatrix) {
        let (model, count) = (self.model, self.model.mesh.element_count());
        let stiffness =
            |element: usize| Evaluation::new(model, element, at, history).stiffness(model.dimension(), second_rate);
        for first in (0..count).step_by(ELEMENTS_AT_ONCE) {
            let elements = first..count.min(first + ELEMENTS_AT_ONCE);
            add_to_blocks(factor, &self.assemble(elements, model.dimension(), stiffness), matrix);
        }
    }

    fn stiffening(&self, displacement: &[f64], history: &[f64], mass: Mass) -> Stiffening {
        let mut stiffening = Stiffening::default();
        for (index, block) in self.model.blocks.iter().enumerate() {
            let (parent_waves, at_rest) = (self.model.parent_waves(index, mass), block.wave_moduli_at_rest());
            for element in self.model.elements_of(index) {
                let here = Evaluation::new(self.model, element, &Deformation::plain(displacement), history);
                for ((point, response), geometry) in here.evaluate(Want::WaveModuli).0.points.each().zip(&here.geometry)
                {
                    let mut waves =
                        Tensor((geometry.inverse_jacobian.transpose() * Matrix3::from(parent_waves)).into());
                    if self.model.extrusion == Extrusion::Revolution {
                        waves = with_hoop_wave(waves, parent_waves[2][2] / geometry.position.x);
                    }
                    let [largest, rise, viscous_rise] =
                        here.block.material.stiffening(point.h, response.moduli, waves, at_rest);
                    stiffening = stiffening.max(Stiffening { largest, rise, viscous_rise });
                }
            }
        }
        stiffening
    }
}
