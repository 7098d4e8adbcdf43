//! Makes the mesh from a draft. The body is the cells of the highest dimension, and the others only mark sets.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use super::draft::{Draft, Format, Kind, Run};
use crate::element::Shape;
use crate::error::{Error, Result};
use crate::format;
use crate::mesh::topology::node_hash;
use crate::mesh::{Block, Mesh, bounds, check_size};

/// How far from flat a 2D mesh may be, relative to its size: enough for coordinates saved in single precision.
const FLATNESS: f64 = 1e-6;

/// Maps each cell that has the same nodes as an earlier one to the first such cell.
type Repeats = BTreeMap<usize, usize>;

impl Draft {
    pub fn finish(mut self, warnings: &mut Vec<String>) -> Result<Mesh> {
        let dimension = self.dimension();
        if dimension < 2 {
            return Err(self.without_body());
        }
        check_size(self.cell_count() as f64)?;
        let repeats = self.repeats(dimension);
        self.warn_of_repeats(&repeats, warnings);
        let (blocks, elements) = self.take_body(dimension, &repeats)?;
        let (coordinates, node_numbers) = (take(&mut self.coordinates), take(&mut self.node_numbers));
        let mut mesh = Mesh { dimension, coordinates, node_numbers, blocks, sets: Vec::new(), first_added_node: None };
        if dimension == 2 {
            self.flatten(&mut mesh)?;
        }
        mesh.orient(warnings)?;
        mesh.sets = self.sets(&mesh, &elements, warnings)?;
        mesh.drop_unused_nodes();
        Ok(mesh)
    }

    /// Moves the body's connectivity into a block for each shape, and returns the element that each cell has become.
    fn take_body(&mut self, dimension: usize, repeats: &Repeats) -> Result<(Vec<Block>, Vec<Option<u32>>)> {
        let is_body = |run: &Run| run.kind.dimension == dimension && !run.cells.is_empty();
        if let Some(run) = self.runs.iter().find(|run| is_body(run) && run.kind.shape.is_none()) {
            return Err(self.unsupported(run.cells.start));
        }
        let (mut blocks, mut elements, mut next) = (Vec::new(), vec![None; self.cell_count()], 0..);
        for shape in Shape::SOLIDS {
            let mut block = Block::empty(shape);
            for run in self.runs.iter_mut().filter(|run| is_body(run) && run.kind.shape == Some(shape)) {
                let kept = run.cells.clone().filter(|cell| !repeats.contains_key(cell));
                kept.clone().for_each(|cell| elements[cell] = next.next());
                block.numbers.extend(kept.clone().map(|cell| self.cell_numbers[cell]));
                if block.connectivity.is_empty() && repeats.is_empty() {
                    block.connectivity = take(&mut run.connectivity);
                } else {
                    kept.for_each(|cell| block.connectivity.extend_from_slice(run.nodes(cell)));
                }
            }
            blocks.extend((block.len() > 0).then_some(block));
        }
        repeats.iter().for_each(|(&repeat, &first)| elements[repeat] = elements[first]);
        Ok((blocks, elements))
    }

    fn repeats(&self, dimension: usize) -> Repeats {
        let runs = self.runs.iter().filter(|run| run.kind.dimension == dimension);
        let hash = |nodes: &[u32]| nodes.iter().fold(0u64, |sum, &node| sum.wrapping_add(node_hash(node)));
        let mut hashes = Vec::with_capacity(self.cell_count());
        runs.clone().for_each(|run| hashes.extend(run.cells.clone().map(|cell| hash(run.nodes(cell)))));
        let suspects = recurring(&hashes);
        let (mut firsts, mut repeats) = (HashMap::new(), Repeats::new());
        for (cell, hash) in runs.flat_map(|run| run.cells.clone()).zip(hashes).filter(|&(_, hash)| suspects(hash)) {
            let first = *firsts.entry(hash).or_insert(cell);
            if first != cell && self.nodes(cell).iter().all(|node| self.nodes(first).contains(node)) {
                repeats.insert(cell, first);
            }
        }
        repeats
    }

    /// Gmsh writes an element again for each further group that it is in, but in Abaqus a repeat is a mistake.
    fn warn_of_repeats(&self, repeats: &Repeats, warnings: &mut Vec<String>) {
        if let (Format::Abaqus, Some((&repeat, &first))) = (self.format, repeats.first_key_value()) {
            let [repeat, first] = [repeat, first].map(|cell| self.cell_numbers[cell]);
            warnings.push(format!(
                "element {repeat} has the same nodes as element {first}; such repeats ({}) are left out",
                format::count(repeats.len())
            ));
        }
    }

    /// Moves a 2D mesh from its plane of constant z to z = 0.
    fn flatten(&self, mesh: &mut Mesh) -> Result<()> {
        let used = mesh.blocks.iter().flat_map(|block| &block.connectivity);
        let [low, high] = bounds(used.map(|&node| mesh.coordinates[node as usize]));
        let extent = [0, 1, 2].map(|axis| high[axis] - low[axis]);
        let is_flat = |axis: usize| extent[axis] <= FLATNESS * extent.into_iter().fold(0.0, f64::max);
        if is_flat(2) {
            mesh.coordinates.iter_mut().for_each(|point| point[2] = 0.0);
            return Ok(());
        }
        let name = self.kinds().find(|kind| kind.dimension == 2).map_or("", |kind| &kind.name);
        let place = match (is_flat(0), is_flat(1)) {
            (true, _) => "lie in a plane of constant x, and a 2D mesh must lie in one of constant z",
            (_, true) => "lie in a plane of constant y, and a 2D mesh must lie in one of constant z",
            _ => "do not lie in a plane of constant z, so they are shells and not solids",
        };
        Err(Error::input(format!("there are no volume elements; the surface elements ({name}) {place}"))
            .advise(self.how_to_save_the_body()))
    }

    fn without_body(&self) -> Error {
        let message = match self.kinds().max_by_key(|kind| kind.dimension) {
            Some(Kind { name, dimension, .. }) => {
                let what = match (self.format, dimension) {
                    (Format::Gmsh, 0) => "points",
                    (Format::Gmsh, _) => "beams or boundary lines",
                    (Format::Abaqus, 0) => "springs, masses or connectors",
                    (Format::Abaqus, _) => "beams or trusses",
                };
                format!("there are no surface or volume elements, only {what} ({name}), which are not solids")
            }
            None => "there are no elements".to_owned(),
        };
        Error::input(message).advise(self.how_to_save_the_body())
    }

    fn how_to_save_the_body(&self) -> &'static str {
        match self.format {
            Format::Gmsh => {
                "Sinew solves only solids, and Gmsh saves only the elements of physical groups: put the body in a \
                 Physical Surface (2D) or a Physical Volume (3D), or set Mesh.SaveAll = 1, and mesh it with -2 or -3"
            }
            Format::Abaqus => {
                "Sinew solves only solids: mesh the body with solid elements, or with plane ones in 2D, and export those"
            }
        }
    }
}

/// A Bloom filter of the hashes that occur twice: true for all of them, and for few others.
fn recurring(hashes: &[u64]) -> impl Fn(u64) -> bool + use<> {
    let words = (hashes.len() / 4).next_power_of_two();
    let bit = move |hash: u64| ((hash >> 6) as usize & (words - 1), 1u64 << (hash & 63));
    let (mut once, mut twice) = (vec![0; words], vec![0; words]);
    for (word, mask) in hashes.iter().copied().map(bit) {
        twice[word] |= once[word] & mask;
        once[word] |= mask;
    }
    move |hash| twice[bit(hash).0] & bit(hash).1 != 0
}
