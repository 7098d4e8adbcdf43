//! What the probes take from the device at each reading: short weighted sums, and copies of single numbers.

use std::collections::{BTreeSet, HashMap};

use super::arrays::{Array, Draft};
use super::tables::View;
use super::tile_tables;
use crate::backend::Plan;
use crate::model::Probes;
use crate::problem::Nodal;

/// The most terms that one thread adds. The host adds the pieces of a longer sum, in f64.
const LONGEST_SUM: usize = 64;

/// The component that stands for the laws' history.
const HISTORY: usize = 3;

/// What a sample adds to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Meaning {
    /// One of [`Probes::sums`].
    Sum(usize),
    /// At a node of one of [`Probes::elements`].
    Displacement { node: usize, axis: usize },
    /// By its index on the host.
    History(usize),
}

/// The samples of all the parts, in their order in a reading.
#[derive(Default)]
pub struct Samples {
    pub count: usize,
    by_meaning: HashMap<Meaning, Vec<usize>>,
}

/// One part's, as `shaders/kernels/sample.wgsl` reads them.
#[derive(Default)]
struct Table {
    samples: Vec<(Meaning, [u32; 4])>,
    terms: Vec<(u32, f64)>,
}

impl Table {
    fn add(&mut self, meaning: Meaning, [component, is_low]: [usize; 2], terms: &[(u32, f64)]) {
        for piece in terms.chunks(LONGEST_SUM) {
            let first = self.terms.len() as u32;
            self.terms.extend(piece);
            self.samples.push((meaning, [first, self.terms.len() as u32, component as u32, is_low as u32]));
        }
    }

    fn add_sums(&mut self, draft: &Draft, view: View, probes: &Probes) {
        for (index, sum) in probes.sums.iter().enumerate() {
            let start = draft.layout.start(match sum.quantity {
                Nodal::Displacement => Array::Displacement,
                Nodal::Velocity => Array::Velocity,
                Nodal::Acceleration => Array::Acceleration,
                Nodal::Reaction => Array::Reaction,
            });
            let terms = sum.weights.iter().filter_map(|&(node, weight)| Some((start + view.owned(node)?, weight)));
            self.add(Meaning::Sum(index), [sum.axis, 0], &terms.collect::<Vec<_>>());
        }
    }

    fn add_elements(&mut self, draft: &Draft, view: View, probes: &Probes) {
        let model = view.model;
        let nodes: BTreeSet<u32> =
            probes.elements.iter().flat_map(|&element| model.mesh.element(element).nodes).copied().collect();
        for (node, local) in nodes.into_iter().filter_map(|node| Some((node as usize, view.owned(node)?))) {
            let place = draft.layout.start(Array::Displacement) + local;
            for axis in 0..model.dimension() {
                self.add(Meaning::Displacement { node, axis }, [axis, 0], &[(place, 1.0)]);
                self.add(Meaning::Displacement { node, axis }, [axis, 1], &[(local, 1.0)]);
            }
        }
        let shares = tile_tables::shares(view.part, |block| model.blocks[block].history.per_element());
        for (index, element) in probes.elements.iter().filter_map(|&element| Some((view.tile_of(element)?, element))) {
            let (tile, element) = (&view.part.tiles[index], model.mesh.element(element).local);
            let (layout, in_tile) = (
                model.blocks[tile.block].history,
                tile.elements.iter().take_while(|&&other| other as usize != element).count(),
            );
            for k in 0..layout.per_element() {
                let place =
                    draft.layout.start(Array::History) + (shares[index] + k * tile.elements.len() + in_tile) as u32;
                let meaning = Meaning::History(layout.index(element, k / layout.per_point, k % layout.per_point));
                self.add(meaning, [HISTORY, 0], &[(place, 1.0)]);
            }
        }
    }
}

impl Samples {
    /// Adds the next part's.
    pub fn add(&mut self, draft: &mut Draft, view: View, probes: &Probes) {
        let mut table = Table::default();
        table.add_sums(draft, view, probes);
        table.add_elements(draft, view, probes);
        for &(meaning, _) in &table.samples {
            self.by_meaning.entry(meaning).or_default().push(self.count);
            self.count += 1;
        }
        draft.words(Array::Samples, table.samples.iter().flat_map(|&(_, sample)| sample));
        draft.words(Array::SamplePlaces, table.terms.iter().map(|&(place, _)| place));
        draft.reals(Array::SampleWeights, table.terms.iter().map(|&(_, weight)| weight));
    }

    /// The probes' columns, from the samples of one reading.
    pub fn columns(&self, Plan { model, probes, .. }: Plan, values: &[f64]) -> Vec<f64> {
        let value = |meaning| self.by_meaning.get(&meaning).into_iter().flatten().fold(0.0, |sum, &i| sum + values[i]);
        let sums: Vec<f64> = (0..probes.sums.len()).map(|index| value(Meaning::Sum(index))).collect();
        let displacement = |node| std::array::from_fn(|axis| value(Meaning::Displacement { node, axis }));
        probes.values(model, &sums, &displacement, &|index| value(Meaning::History(index)))
    }
}
