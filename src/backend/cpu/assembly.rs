//! Adds the patches' tangents to one matrix on all threads. Patches of one colour share no row.

use rayon::prelude::*;

use super::Cpu;
use super::local::Local;
use super::patch::Patch;
use super::tangent::Tangent;
use crate::backend::Deformation;
use crate::linear::BlockMatrix;
use crate::model::Model;

/// What is worked out once for a model's pattern.
pub struct Assembly {
    colours: Vec<Vec<usize>>,
    /// [`Tangent::positions`] for each patch.
    positions: Vec<Vec<u32>>,
}

impl Assembly {
    fn new(model: &Model, patches: &[Patch], matrix: &BlockMatrix) -> Self {
        let positions = |patch: &Patch| {
            let elements = patch.elements.clone().map(|element| model.mesh.blocks[patch.block].nodes(element));
            let pairs = elements.flat_map(|nodes| {
                nodes.iter().flat_map(move |&row| nodes.iter().map(move |&column| (row as usize, column as usize)))
            });
            pairs.map(|(row, column)| (matrix.position(row, column) - matrix.row_starts()[row]) as u32).collect()
        };
        Self { colours: colours(model, patches), positions: patches.par_iter().map(positions).collect() }
    }
}

fn colours(model: &Model, patches: &[Patch]) -> Vec<Vec<usize>> {
    let (shared, mut waiting, mut colours) = (&model.partition.shared, Vec::from_iter(0..patches.len()), Vec::new());
    while !waiting.is_empty() {
        let mut taken = vec![false; shared.len()];
        let mut fits = |patch: &usize| {
            let nodes = || patches[*patch].halo.iter().map(|&node| node as usize - shared.start);
            let is_free = nodes().all(|node| !taken[node]);
            nodes().for_each(|node| taken[node] |= is_free);
            is_free
        };
        let (colour, rest) = waiting.iter().partition(|patch| fits(patch));
        colours.push(colour);
        waiting = rest;
    }
    colours
}

impl Cpu<'_> {
    pub(super) fn assemble(
        &self,
        at: &Deformation,
        history: &[f64],
        second_rate: f64,
        factor: f64,
        matrix: &mut BlockMatrix,
    ) {
        let (model, fields) = (self.model, at.into());
        let assembly = self.assembly.get_or_init(|| Assembly::new(model, &self.patches, matrix));
        let lengths: Vec<usize> =
            matrix.row_starts().windows(2).map(|span| (span[1] - span[0]) * model.dimension().pow(2)).collect();
        let mut values = matrix.values_mut();
        let mut all_rows: Vec<&mut [f64]> =
            lengths.into_iter().map(|length| values.split_off_mut(..length).unwrap_or_default()).collect();
        for colour in &assembly.colours {
            // Each patch borrows its rows for the round, and gives them back.
            let mut borrow =
                |index: usize| self.patches[index].nodes().map(|node| std::mem::take(&mut all_rows[node])).collect();
            let mut borrowed: Vec<Vec<&mut [f64]>> = colour.iter().map(|&index| borrow(index)).collect();
            colour.par_iter().zip(&mut borrowed).with_max_len(1).for_each(|(&index, rows)| {
                let (patch, positions) = (&self.patches[index], &assembly.positions[index]);
                let (local, history) = (&Local::of(model, patch, fields, fields), &history[self.history_of(patch)]);
                let material = &self.materials[patch.block];
                let tangent =
                    Tangent { model, material, patch, local, history, at, second_rate, factor, rows, positions };
                self.run(patch, tangent);
            });
            for (&index, rows) in colour.iter().zip(borrowed) {
                self.patches[index].nodes().zip(rows).for_each(|(node, row)| all_rows[node] = row);
            }
        }
    }
}
