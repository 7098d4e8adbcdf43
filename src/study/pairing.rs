//! Pairs modes by the modal assurance criterion (MAC), since their order by frequency can change.

use std::collections::HashMap;

use crate::model::Model;

/// A frequency below this fraction of the highest one found is that of a rigid-body mode.
const RIGID: f64 = 1e-4;
/// Modes this close in frequency, relatively, can come out in any mixture, as a square beam's do.
const CLUSTER: f64 = 0.01;
/// Below this, two shapes are more unlike than alike.
const LEAST_MAC: f64 = 0.5;

/// The modes of one stage, in rising order.
#[derive(Debug, Clone)]
pub struct Spectrum {
    pub frequencies: Vec<f64>,
    shapes: Vec<Vec<f64>>,
}

/// The nodes of a mesh, by the numbers that refinement keeps, and their masses.
#[derive(Debug, Clone)]
pub struct Nodes {
    numbers: Vec<u64>,
    masses: Vec<f64>,
    dimension: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Partner {
    pub index: usize,
    pub mac: f64,
}

impl Nodes {
    pub fn of(model: &Model) -> Self {
        Self { numbers: model.mesh.node_numbers.clone(), masses: model.lumped_mass(), dimension: model.dimension() }
    }

    /// Each unknown that both meshes have: its place here and there, and its mass on the coarser one.
    pub fn shared_with(&self, other: &Self) -> Vec<(usize, usize, f64)> {
        let places: HashMap<u64, usize> = other.numbers.iter().copied().zip(0..).collect();
        let nodes = self.numbers.iter().enumerate().filter_map(|(here, number)| Some((here, *places.get(number)?)));
        let unknowns = nodes.flat_map(|(here, there)| {
            let mass = if self.numbers.len() <= other.numbers.len() { self.masses[here] } else { other.masses[there] };
            (0..self.dimension).map(move |axis| (here * self.dimension + axis, there * self.dimension + axis, mass))
        });
        unknowns.collect()
    }
}

impl Spectrum {
    pub fn new(modes: Vec<(f64, Vec<f64>)>) -> Self {
        let (frequencies, shapes) = modes.into_iter().unzip();
        Self { frequencies, shapes }
    }

    pub fn is_rigid(&self, mode: usize) -> bool {
        self.frequencies[mode].abs() <= RIGID * self.frequencies[self.frequencies.len() - 1].abs()
    }

    fn are_clustered(&self, a: usize, b: usize) -> bool {
        let (first, second) = (self.frequencies[a], self.frequencies[b]);
        (self.is_rigid(a) && self.is_rigid(b)) || (first - second).abs() <= CLUSTER * first.abs()
    }

    /// For each mode, the one of `other` that has its shape, if there is one. No two get the same. The MAC is that with
    /// the whole of the partner's cluster.
    pub fn partners(&self, other: &Self, unknowns: &[(usize, usize, f64)]) -> Vec<Option<Partner>> {
        let mac = |a: &[f64], b: &[f64]| {
            let [ab, aa, bb] = unknowns.iter().fold([0.0; 3], |[ab, aa, bb], &(i, j, mass)| {
                [ab + mass * a[i] * b[j], aa + mass * a[i] * a[i], bb + mass * b[j] * b[j]]
            });
            if aa * bb > 0.0 { ab * ab / (aa * bb) } else { 0.0 }
        };
        let mut candidates = Vec::new();
        for (mode, shape) in self.shapes.iter().enumerate() {
            let macs = Vec::from_iter(other.shapes.iter().map(|candidate| mac(shape, candidate)));
            for (index, own) in macs.iter().enumerate() {
                let cluster: f64 = (0..macs.len()).filter(|&k| other.are_clustered(index, k)).map(|k| macs[k]).sum();
                let partner = Partner { index, mac: cluster.min(1.0) };
                candidates.extend((cluster >= LEAST_MAC).then_some((partner.mac + own, mode, partner)));
            }
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut partners, mut is_taken) = (vec![None; self.shapes.len()], vec![false; other.shapes.len()]);
        for (_, mode, partner) in candidates {
            if partners[mode].is_none() && !is_taken[partner.index] {
                (partners[mode], is_taken[partner.index]) = (Some(partner), true);
            }
        }
        partners
    }
}
