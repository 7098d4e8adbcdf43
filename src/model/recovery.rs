//! Stress and strain for output: at Gauss points, and recovered at nodes.

use super::{Model, State};
use crate::element::Shape;
use crate::error::Result;
use crate::material::{Point, Want};
use crate::problem::Field;

/// How many numbers describe a point: six of stress, six of strain, and the plastic strain.
const RECOVERED: usize = 13;

#[derive(Debug, Clone, Copy, Default)]
pub struct PointValues(pub [f64; RECOVERED]);

/// Fields at the nodes.
pub struct Recovered {
    pub stress: Vec<[f64; 6]>,
    pub strain: Vec<[f64; 6]>,
    pub mises: Vec<f64>,
    /// Empty unless some material is plastic.
    pub plastic_strain: Vec<f64>,
}

impl PointValues {
    pub fn stress(&self) -> &[f64] {
        &self.0[..6]
    }

    pub fn strain(&self) -> &[f64] {
        &self.0[6..12]
    }

    pub fn plastic_strain(&self) -> f64 {
        self.0[12]
    }

    /// `None` for a field that lives on the nodes.
    pub fn field(&self, field: Field) -> Option<f64> {
        match field {
            Field::Nodal(..) => None,
            Field::Stress(component) => Some(self.stress()[component]),
            Field::Strain(component) => Some(self.strain()[component]),
            Field::Mises => Some(mises(self.stress())),
            Field::PlasticStrain => Some(self.plastic_strain()),
        }
    }

    pub fn add(&mut self, weight: f64, other: &[f64]) {
        self.0.iter_mut().zip(other).for_each(|(sum, value)| *sum += weight * value);
    }

    /// What an element with these Gauss-point values gives one of its nodes.
    pub fn at_node(shape: Shape, points: &[Self], node: usize) -> Self {
        let mut sum = Self::default();
        shape.recovery()[node].iter().zip(points).for_each(|(&weight, point)| sum.add(weight, &point.0));
        sum
    }
}

impl Model {
    /// The values at an element's Gauss points, given each node's displacement and each number of the memory.
    pub fn point_values(
        &self,
        index: usize,
        displacement: &dyn Fn(usize) -> [f64; 3],
        memory: &dyn Fn(usize) -> f64,
    ) -> Vec<PointValues> {
        let element = self.mesh.element(index);
        let (body, moved) = (
            &self.bodies[element.block],
            element.nodes.iter().map(|&node| displacement(node as usize)).collect::<Vec<_>>(),
        );
        let mut points = vec![Point::at_rest(0.0); element.shape.stiffness_rule().len()];
        for (point, rule) in points.iter_mut().zip(element.shape.stiffness_rule()) {
            let mapped = self.map(element.nodes, rule);
            (point.weight, point.h) = (mapped.weight, self.gradient(&mapped, rule, &moved));
        }
        body.fill(index - self.elements_of(element.block).start, memory, &mut points);
        body.material.respond(&mut points, Want::Stress, &mut Vec::new());
        let values = |point: &Point<f64, 3>| {
            let ([stress, strain], mut values) = (body.material.stress_and_strain(point), [point.state[0]; RECOVERED]);
            values[..6].copy_from_slice(&stress);
            values[6..12].copy_from_slice(&strain);
            PointValues(values)
        };
        points.iter().map(values).collect()
    }

    /// The mean at each node of what the elements around it give.
    pub fn recover(&self, state: &State) -> Result<Recovered> {
        let nodes = self.mesh.node_count();
        let (mut stress, mut strain) = (vec![[0.0; 6]; nodes], vec![[0.0; 6]; nodes]);
        let (mut plastic_strain, mut counts) =
            (vec![0.0; if self.memory_len() > 0 { nodes } else { 0 }], vec![0.0; nodes]);
        let compute = |index: usize, values: &mut Vec<f64>| {
            let points =
                self.point_values(index, &|node| self.vector_at(&state.displacement, node), &|i| state.memory[i]);
            let shape = self.mesh.element(index).shape;
            // Linear elements give all their nodes the same.
            let distinct = if shape.is_quadratic() { shape.node_count() } else { 1 };
            (0..distinct).for_each(|node| values.extend(PointValues::at_node(shape, &points, node).0));
            Ok(())
        };
        self.over_elements(0..self.mesh.element_count(), &compute, &mut |element, values| {
            let nodes = self.mesh.element(element).nodes.iter().map(|&node| node as usize);
            for (node, values) in nodes.zip(values.as_chunks().0.iter().map(|&values| PointValues(values)).cycle()) {
                counts[node] += 1.0;
                let share: f64 = 1.0 / counts[node];
                let blend = |mean: &mut [f64], new: &[f64]| {
                    mean.iter_mut().zip(new).for_each(|(mean, new)| *mean += share * (new - *mean))
                };
                blend(&mut stress[node], values.stress());
                blend(&mut strain[node], values.strain());
                blend(plastic_strain.get_mut(node..).unwrap_or_default(), &[values.plastic_strain()]);
            }
        })?;
        drop(counts);
        Ok(Recovered { mises: stress.iter().map(|stress| mises(stress)).collect(), stress, strain, plastic_strain })
    }
}

fn mises(stress: &[f64]) -> f64 {
    let normal: f64 = (0..3).map(|i| (stress[i] - stress[(i + 1) % 3]).powi(2)).sum();
    (normal / 2.0 + 3.0 * stress[3..].iter().map(|shear| shear * shear).sum::<f64>()).sqrt()
}
