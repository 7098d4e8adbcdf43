//! The probes' columns of the history.
//!
//! Nodal fields are weighted sums, which a device can form by itself. Stress and strain are recovered on the host,
//! from the few elements that they need.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::element_block::HistoryLookup;
use super::{Model, PointValues, State, point_text, selection};
use crate::error::{Error, Result};
use crate::mesh::sorted;
use crate::problem::{Field, Nodal, Probe, ProbeSite};

/// A point at which a node has less weight than this lies on the side of the element that is away from the node.
const NEGLIGIBLE_WEIGHT: f64 = 1e-6;

#[derive(Debug, Clone, Default)]
pub struct Probes {
    /// `<probe>.<field>`.
    pub names: Vec<String>,
    pub sums: Vec<NodalSum>,
    /// The elements whose displacements and history the other columns need.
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
    /// One of [`Probes::sums`].
    Sum(usize),
    /// A stress or a strain.
    Recovered { site: usize, field: Field },
    /// A z component in 2D.
    Zero,
}

/// Where stress and strain are taken. Elements are positions in [`Probes::elements`].
#[derive(Debug, Clone)]
enum Site {
    /// A Gauss point.
    Point { element: usize, point: usize },
    /// The nodes from which a point's values are interpolated, and a block of the material that it is in.
    Between { nodes: Vec<Around>, block: usize },
    /// The nodes over which each field is averaged.
    Over(Vec<Around>),
}

/// A node's weight, and the elements of one material around it with its position in each.
#[derive(Debug, Clone)]
struct Around {
    weight: f64,
    elements: Vec<(usize, usize)>,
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
                    None => Site::around(model, &probe.site, &weights, position),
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
        self.values(model, &sums, &|node| model.vector_at(&state.displacement, node), &|index| state.history[index])
    }

    /// The columns, given the values of [`Self::sums`], and the displacements and history of [`Self::elements`].
    pub fn values(
        &self,
        model: &Model,
        sums: &[f64],
        displacement: &(dyn Fn(usize) -> [f64; 3] + Sync),
        history: HistoryLookup,
    ) -> Vec<f64> {
        let of_element = |&index: &usize| {
            let element = model.mesh.element(index);
            let moved = Vec::from_iter(element.nodes.iter().map(|&node| displacement(node as usize)));
            model.element_values(element, &moved, history)
        };
        let own: Vec<_> = self.elements.par_iter().with_min_len(64).map(of_element).collect();
        let law = |block: usize| &model.blocks[block].material.law;
        let at_node = |Around { weight, elements }: &Around| {
            let share = (elements.len() as f64).recip();
            let block = model.mesh.element(self.elements[elements[0].0]).block;
            let given = elements.iter().map(|&(element, node)| (share, own[element].at_node(node)));
            (*weight, PointValues::weighted_sum(given).limited(law(block)))
        };
        let samples = self.sites.iter().map(|site| match site {
            Site::Point { element, point } => vec![(1.0, own[*element].points[*point])],
            Site::Between { nodes, block } => {
                vec![(1.0, PointValues::weighted_sum(nodes.iter().map(at_node)).limited(law(*block)))]
            }
            Site::Over(nodes) => nodes.iter().map(at_node).collect(),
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
    fn around(
        model: &Model,
        site: &ProbeSite,
        weights: &[(u32, f64)],
        mut position: impl FnMut(usize) -> usize,
    ) -> Self {
        let (mesh, ranks, mut nodes) = (&model.mesh, model.ranks(), Around::all(model, weights));
        let rank = |element: usize| ranks[mesh.element(element).block];
        // Leaves each node the material of the element that has the best claim to it.
        let mut settle = |nodes: &mut [Around], claim: &dyn Fn(usize) -> [bool; 2]| {
            for Around { elements, .. } in nodes {
                let best = elements.iter().map(|&(element, _)| (claim(element), rank(element))).max();
                elements.retain(|&(element, _)| best.is_some_and(|(_, best)| rank(element) == best));
                elements.iter_mut().for_each(|(element, _)| *element = position(*element));
            }
        };
        if let ProbeSite::On(on) = site {
            let mut reach = vec![0; ranks.len()];
            for node in &nodes {
                for rank in sorted(node.elements.iter().map(|&(element, _)| rank(element))) {
                    reach[rank] += 1;
                }
            }
            // A selection of faces or nodes has no whole element.
            let (count, whole) = (nodes.len(), selection::elements(mesh, on).unwrap_or_default());
            settle(&mut nodes, &|element| {
                [reach[rank(element)] == count, whole.binary_search(&(element as u32)).is_ok()]
            });
            return Self::Over(nodes);
        }
        let has_point = |element: &usize| {
            let own = mesh.element(*element).nodes;
            weights.iter().all(|(node, weight)| weight.abs() < NEGLIGIBLE_WEIGHT || own.contains(node))
        };
        let near = nodes.iter().flat_map(|node| &node.elements).map(|&(element, _)| element);
        let home = near.filter(has_point).max_by_key(|&element| rank(element)).expect("the point is in an element");
        settle(&mut nodes, &|element| [rank(element) == rank(home); 2]);
        Self::Between { nodes, block: mesh.element(home).block }
    }
}

impl Around {
    /// With the elements of every material, by their indices in the mesh.
    fn all(model: &Model, weights: &[(u32, f64)]) -> Vec<Self> {
        let (mut nodes, mut slots) = (Vec::<Self>::new(), vec![u32::MAX; model.mesh.node_count()]);
        for &(node, weight) in weights {
            // A collapsed element lists a node twice.
            if slots[node as usize] == u32::MAX {
                slots[node as usize] = nodes.len() as u32;
                nodes.push(Self { weight: 0.0, elements: Vec::new() });
            }
            nodes[slots[node as usize] as usize].weight += weight;
        }
        for (index, element) in model.mesh.elements().enumerate() {
            for (corner, &node) in element.nodes.iter().enumerate() {
                if let Some(around) = nodes.get_mut(slots[node as usize] as usize) {
                    around.elements.push((index, corner));
                }
            }
        }
        nodes
    }
}

fn locate(model: &Model, probe: &Probe) -> Result<Location> {
    let mesh = &model.mesh;
    let interpolation = |element: usize, values: &[f64]| {
        let weights = mesh.element(element).nodes.iter().copied().zip(values.iter().copied());
        weights.filter(|(_, weight)| *weight != 0.0).collect()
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
            let element_type = model.element_type(mesh.element(index));
            let (shape, rule, number) = (element_type.shape.name(), element_type.rule(), point.value);
            let missing = || format!("a {shape} has {} Gauss points, so there is no point {number}", rule.len());
            let gauss_point = rule.get(number - 1).ok_or_else(|| point.place.error(missing()))?;
            Ok((interpolation(index, &gauss_point.values), Some((index, number - 1))))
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
