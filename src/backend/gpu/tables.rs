//! The arrays that describe a part's elements and nodes.

use rayon::prelude::*;

use super::arrays::{Array, Draft};
use super::features::Features;
use super::grid::Grid;
use super::tile_tables;
use crate::element::{ElementType, GaussPoint};
use crate::mesh::{Part, Tile};
use crate::model::{Directions, ElementBlock, Model, PointLayout};
use crate::problem::Mass;

/// A part, and the means to translate the model's indices to its own.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub model: &'a Model,
    pub part: &'a Part,
    /// The part's index of a node of the mesh, if it has the node.
    pub local: &'a (dyn Fn(u32) -> Option<u32> + Sync),
    /// The tile of each element of the mesh, among those of all the parts; and this part's first.
    pub tiles: &'a [u32],
    pub first_tile: usize,
}

impl View<'_> {
    /// The part's index of a node that it counts as its own.
    pub fn owned(&self, node: u32) -> Option<u32> {
        (self.local)(node).filter(|&local| (local as usize) < self.part.owned)
    }

    /// Which of the part's tiles has an element of the mesh, if one has.
    pub fn tile_of(&self, element: usize) -> Option<usize> {
        (self.tiles[element] as usize).checked_sub(self.first_tile).filter(|&tile| tile < self.part.tiles.len())
    }
}

/// The host's index of each of a tile's per-point numbers, in the device's order: by point, number, then element.
fn point_indices(layout: PointLayout, elements: &[u32]) -> impl Iterator<Item = usize> {
    (0..layout.per_element()).flat_map(move |k| {
        elements.iter().map(move |&element| layout.index(element as usize, k / layout.per_point, k % layout.per_point))
    })
}

/// The same for the laws' history in a whole part.
pub fn history_indices<'a>(model: &'a Model, part: &'a Part) -> impl Iterator<Item = usize> + 'a {
    part.tiles.iter().flat_map(|tile| point_indices(model.blocks[tile.block].history, &tile.elements))
}

pub fn direction_numbers(block: &ElementBlock) -> usize {
    if let Directions::Varying(layout, _) = &block.directions { layout.per_element() } else { 0 }
}

/// How many of [`Array::PointMasses`] each element has.
pub fn point_masses(block: &ElementBlock, mass: Mass) -> usize {
    if block.uniform_density().is_some() && mass == Mass::Lumped { 0 } else { block.element.shape.mass_rule().len() }
}

/// The components of a vector over the model at a part's nodes.
pub fn at_nodes<'a>(part: &'a Part, dimension: usize, vector: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    part.nodes.iter().flat_map(move |&node| &vector[node as usize * dimension..][..dimension]).copied()
}

/// The rules of all the model's elements, each once. See `shaders/element/tabulated.wgsl`.
pub struct RuleTable(Vec<&'static [GaussPoint]>);

/// Its points, and the rows for each. No two rules have the same.
fn rule_size(rule: &[GaussPoint]) -> [usize; 2] {
    [rule.len(), rule[0].values.len() + 1]
}

impl RuleTable {
    pub fn new(model: &Model) -> Self {
        let mut table = Self(Vec::new());
        let rules = |element: ElementType| [element.rule(), element.shape.mass_rule()];
        for rule in model.blocks.iter().flat_map(|block| rules(block.element)) {
            if table.0.iter().all(|known| rule_size(known) != rule_size(rule)) {
                table.0.push(rule);
            }
        }
        table
    }

    pub fn first_row(&self, rule: &[GaussPoint]) -> usize {
        self.0
            .iter()
            .map(|other| rule_size(other))
            .take_while(|&other| other != rule_size(rule))
            .map(|[a, b]| a * b)
            .sum()
    }

    pub fn rows(&self) -> impl Iterator<Item = [f64; 4]> {
        self.0.iter().copied().flatten().flat_map(|point| {
            let nodes = point.gradients.iter().zip(&point.values).map(|(&[x, y, z], &value)| [x, y, z, value]);
            nodes.chain([[0.0, 0.0, 0.0, point.weight]])
        })
    }
}

pub fn add(draft: &mut Draft, view: View, grid: &Grid, features: &Features) {
    tile_tables::add(draft, view, features);
    let positions = view.part.nodes.iter().map(|&node| view.model.mesh.coordinates[node as usize]);
    draft.fill(Array::Sites, grid.sites(positions, view.model.dimension()));
    let copies = view.part.interface.iter().flat_map(|copies| [copies.all.start, copies.all.end, copies.own, 0]);
    draft.words(Array::Copies, copies);
    add_points(draft, view, features);
    add_state(draft, view.part, features);
}

fn add_points(draft: &mut Draft, View { model, part, .. }: View, features: &Features) {
    let numbers = |tile: &Tile| tile.elements.len() * model.blocks[tile.block].history.per_element();
    draft.zeros(Array::History, part.tiles.iter().map(numbers).sum());
    let directions = part.tiles.iter().filter_map(|tile| match &model.blocks[tile.block].directions {
        Directions::Varying(layout, values) => Some(point_indices(*layout, &tile.elements).map(|index| values[index])),
        Directions::Uniform(_) => None,
    });
    draft.reals(Array::Directions, directions.flatten());
    let densities = part.tiles.par_iter().flat_map_iter(|tile| {
        let (block, cells) = (&model.blocks[tile.block], &model.mesh.blocks[tile.block]);
        let uniform = block.uniform_density();
        cells.shape.mass_rule()[..point_masses(block, features.mass)].iter().flat_map(move |point| {
            let position = move |element: u32| model.map(cells.nodes(element as usize), point).position;
            tile.elements.iter().map(move |&element| uniform.unwrap_or_else(|| block.density_at(position(element))))
        })
    });
    draft.reals(Array::PointMasses, densities.collect::<Vec<_>>());
}

fn add_state(draft: &mut Draft, part: &Part, features: &Features) {
    use Array::*;
    const MASS_SOLVE: &[Array] = &[Momentum, Unbalanced, Residual, Correction, Product, Direction, Image];
    let vectors = match (features.is_stepping, features.mass) {
        (false, _) => vec![HalfVelocity],
        (true, self::Mass::Lumped) => vec![Velocity, Acceleration],
        (true, self::Mass::Consistent) => [&[Velocity, Acceleration, HalfVelocity], MASS_SOLVE].concat(),
    };
    for &array in [Displacement, Reaction, Mass].iter().chain(&vectors) {
        draft.zeros(array, part.nodes.len());
        if let Some(tails) = array.tails().filter(|_| features.is_wide()) {
            draft.zeros(tails, part.nodes.len());
        }
    }
    if !vectors.contains(&HalfVelocity) {
        draft.alias(HalfVelocity, Velocity);
    }
    draft.zeros(Ledger, features.accounts() * part.nodes.len());
    draft.zeros(ElementResults, if features.is_stepping { 3 * part.element_count() } else { 0 });
    draft.zeros(ViscousLoss, if features.stress.is_viscous { part.element_count() } else { 0 });
}
