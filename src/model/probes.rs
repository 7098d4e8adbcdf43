//! The probes' columns of the history.
//!
//! Nodal fields are weighted sums, which a device can form by itself. Stress and strain are recovered on the host,
//! from the few elements that they need.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Model, PointValues, State, point_text, selection};
use crate::error::{Error, Result};
use crate::problem::{Field, Nodal, Probe, ProbeSite};

#[derive(Debug, Clone, Default)]
pub struct Probes {
    /// `<probe>.<field>`.
    pub names: Vec<String>,
    pub sums: Vec<NodalSum>,
    /// The elements whose displacements and memory the other columns need.
    pub elements: Vec<usize>,
    sites: Vec<Site>,
    columns: Vec<Column>,
}

/// Σ weight × one component of a nodal quantity.
#[derive(Debug, Clone)]
pub struct NodalSum {
    pub quantity: Nodal,
    pub axis: usize,
    pub weights: Arc<[(u32, f64)]>,
}

#[derive(Debug, Clone)]
enum Column {
    Sum(usize),
    Recovered {
        site: usize,
        field: Field,
    },
    /// A z component in 2D.
    Zero,
}

/// Where stress and strain are taken. Elements are positions in [`Probes::elements`].
#[derive(Debug, Clone)]
enum Site {
    Point {
        element: usize,
        point: usize,
    },
    /// Each node's weight, and the elements around it with its position in each.
    Nodes(Vec<(f64, Vec<(usize, usize)>)>),
}

/// A probe's nodes with their weights; and its element and Gauss point, if it is at one.
type Location = (Vec<(u32, f64)>, Option<(usize, usize)>);

impl Probes {
    pub fn new(model: &Model, probes: &[Probe]) -> Result<Self> {
        let (mut all, mut positions) = (Self::default(), HashMap::new());
        for probe in probes {
            let (weights, gauss_point) = locate(model, probe)?;
            if probe.fields.iter().any(|field| !matches!(field.value, Field::Nodal(..))) {
                let mut position = |element: usize| {
                    *positions.entry(element).or_insert_with(|| {
                        all.elements.push(element);
                        all.elements.len() - 1
                    })
                };
                let site = match gauss_point {
                    Some((element, point)) => Site::Point { element: position(element), point },
                    None => Site::around(model, &weights, position),
                };
                all.sites.push(site);
            }
            all.add_columns(model, probe, weights.into());
        }
        Ok(all)
    }

    fn add_columns(&mut self, model: &Model, probe: &Probe, weights: Arc<[(u32, f64)]>) {
        for field in probe.fields.iter().map(|field| field.value) {
            self.names.push(format!("{}.{}", probe.name, field.name()));
            let column = match field {
                Field::Nodal(_, axis) if axis >= model.dimension() => Column::Zero,
                Field::Nodal(quantity, axis) => {
                    let is_total = quantity == Nodal::Reaction && matches!(probe.site, ProbeSite::On(_));
                    let weights =
                        if is_total { weights.iter().map(|&(node, _)| (node, 1.0)).collect() } else { weights.clone() };
                    self.sums.push(NodalSum { quantity, axis, weights });
                    Column::Sum(self.sums.len() - 1)
                }
                _ => Column::Recovered { site: self.sites.len() - 1, field },
            };
            self.columns.push(column);
        }
    }

    pub fn read(&self, model: &Model, state: &State) -> Vec<f64> {
        let sum = |NodalSum { quantity, axis, weights }: &NodalSum| {
            let values = state.nodal(*quantity);
            weights.iter().map(|&(node, weight)| weight * values[node as usize * model.dimension() + axis]).sum()
        };
        let sums: Vec<f64> = self.sums.iter().map(sum).collect();
        self.values(model, &sums, &|node| model.vector_at(&state.displacement, node), &|index| state.memory[index])
    }

    /// The columns, given the values of [`Self::sums`], and the displacements and memory of [`Self::elements`].
    pub fn values(
        &self,
        model: &Model,
        sums: &[f64],
        displacement: &(dyn Fn(usize) -> [f64; 3] + Sync),
        memory: &(dyn Fn(usize) -> f64 + Sync),
    ) -> Vec<f64> {
        let elements = self.elements.par_iter().with_min_len(64);
        let points: Vec<_> = elements.map(|&element| model.point_values(element, displacement, memory)).collect();
        let at_node = |(weight, around): &(f64, Vec<(usize, usize)>)| {
            let mut mean = PointValues::default();
            for &(element, node) in around {
                let shape = model.mesh.element(self.elements[element]).shape;
                mean.add((around.len() as f64).recip(), &PointValues::at_node(shape, &points[element], node).0);
            }
            (*weight, mean)
        };
        let samples = self.sites.iter().map(|site| match site {
            Site::Point { element, point } => vec![(1.0, points[*element][*point])],
            Site::Nodes(nodes) => nodes.iter().map(at_node).collect(),
        });
        let samples: Vec<Vec<(f64, PointValues)>> = samples.collect();
        let value = |column: &Column| match *column {
            Column::Sum(index) => sums[index],
            Column::Recovered { site, field } => {
                samples[site].iter().filter_map(|(weight, values)| Some(weight * values.field(field)?)).sum()
            }
            Column::Zero => 0.0,
        };
        self.columns.iter().map(value).collect()
    }
}

impl Site {
    fn around(model: &Model, weights: &[(u32, f64)], mut position: impl FnMut(usize) -> usize) -> Self {
        let mut nodes: Vec<_> = weights.iter().map(|&(_, weight)| (weight, Vec::new())).collect();
        let mut slots = vec![u32::MAX; model.mesh.node_count()];
        (0..).zip(weights).for_each(|(slot, &(node, _))| slots[node as usize] = slot);
        for (index, element) in model.mesh.elements().enumerate() {
            for (corner, &node) in element.nodes.iter().enumerate() {
                if let Some((_, around)) = nodes.get_mut(slots[node as usize] as usize) {
                    around.push((position(index), corner));
                }
            }
        }
        // A collapsed element lists a node twice, and its second weight has no slot of its own.
        for (slot, &(node, weight)) in
            weights.iter().enumerate().filter(|&(slot, &(node, _))| slots[node as usize] as usize != slot)
        {
            nodes[slots[node as usize] as usize].0 += weight;
            nodes[slot].0 = 0.0;
        }
        Self::Nodes(nodes)
    }
}

fn locate(model: &Model, probe: &Probe) -> Result<Location> {
    let mesh = &model.mesh;
    let interpolation = |element: usize, values: &[f64]| {
        mesh.element(element)
            .nodes
            .iter()
            .copied()
            .zip(values.iter().copied())
            .filter(|(_, weight)| *weight != 0.0)
            .collect()
    };
    match &probe.site {
        ProbeSite::At(point) => {
            let outside = || {
                let [low, high] = mesh.bounds().map(|corner| point_text(&corner[..mesh.dimension]));
                let message =
                    format!("the probe `{}` at {} is outside the mesh", probe.name, point_text(&point.components));
                point.place.error(message).advise(format!("the mesh lies between {low} and {high}"))
            };
            let (element, xi) = mesh.locate(point.padded(mesh.dimension)?).ok_or_else(outside)?;
            Ok((interpolation(element, &mesh.element(element).shape.at(xi).values), None))
        }
        ProbeSite::On(on) => {
            let nodes = selection::nodes(mesh, on)?;
            Ok((nodes.iter().map(|&node| (node, (nodes.len() as f64).recip())).collect(), None))
        }
        ProbeSite::GaussPoint { element, point } => {
            let index = model.element_numbered(element.value).map_err(|error| error.at(&element.place))?;
            let (shape, rule) = (mesh.element(index).shape, mesh.element(index).shape.stiffness_rule());
            let missing = || {
                point.place.error(format!(
                    "a {} has {} Gauss points, so there is no point {}",
                    shape.name(),
                    rule.len(),
                    point.value
                ))
            };
            let gauss_point = rule.get(point.value - 1).ok_or_else(missing)?;
            Ok((interpolation(index, &gauss_point.values), Some((index, point.value - 1))))
        }
    }
}

impl Model {
    /// The index of the element that the user knows by `number`.
    pub fn element_numbered(&self, number: u64) -> Result<usize> {
        let index = self.mesh.elements().position(|element| element.number == number);
        index.ok_or_else(|| Error::input(format!("the mesh has no element {number}")))
    }
}
