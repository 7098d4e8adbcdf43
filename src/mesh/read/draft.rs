//! What a file lists, before the body is told from the elements that only mark its boundary.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::sets::Group;
use crate::element::Shape;
use crate::error::{Error, Result};
use crate::format;
use crate::mesh::topology::scramble;
use crate::mesh::{Block, Mesh, check_size};

/// How far from flat a 2D mesh may be, beside its size: enough for coordinates saved in single precision.
const FLATNESS: f64 = 1e-6;

/// A type of element in a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Kind {
    /// As messages call it.
    pub name: String,
    pub dimension: usize,
    /// `None` if no body can be made of it.
    pub shape: Option<Shape>,
}

/// An element of a file, of any dimension.
#[derive(Debug, Clone, Copy)]
pub struct Cell {
    pub number: u64,
    kind: usize,
    /// Where its nodes end in the connectivity.
    end: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Gmsh,
    Abaqus,
}

#[derive(Debug)]
pub struct Draft {
    pub format: Format,
    pub coordinates: Vec<[f64; 3]>,
    pub node_numbers: Vec<u64>,
    pub cells: Vec<Cell>,
    pub groups: Vec<Group>,
    kinds: Vec<Kind>,
    connectivity: Vec<u32>,
}

impl Draft {
    pub fn new(format: Format) -> Self {
        let (coordinates, node_numbers, cells, groups, kinds, connectivity) = Default::default();
        Self { format, coordinates, node_numbers, cells, groups, kinds, connectivity }
    }

    pub fn add_node(&mut self, number: u64, point: [f64; 3]) -> u32 {
        self.coordinates.push(point);
        self.node_numbers.push(number);
        self.coordinates.len() as u32 - 1
    }

    /// `nodes` are indices, in VTK's order.
    pub fn add_cell(&mut self, number: u64, kind: &Kind, nodes: impl IntoIterator<Item = u32>) -> u32 {
        if self.kinds.last() != Some(kind) {
            self.kinds.push(kind.clone());
        }
        self.connectivity.extend(nodes);
        self.cells.push(Cell { number, kind: self.kinds.len() - 1, end: self.connectivity.len() });
        self.cells.len() as u32 - 1
    }

    pub fn kind(&self, cell: usize) -> &Kind {
        &self.kinds[self.cells[cell].kind]
    }

    pub fn nodes(&self, cell: usize) -> &[u32] {
        let start = cell.checked_sub(1).map_or(0, |before| self.cells[before].end);
        &self.connectivity[start..self.cells[cell].end]
    }

    /// That of the body, which is made of the cells of the highest dimension.
    pub fn dimension(&self) -> usize {
        self.kinds.iter().map(|kind| kind.dimension).max().unwrap_or(0)
    }

    pub fn finish(mut self, warnings: &mut Vec<String>) -> Result<Mesh> {
        let dimension = self.dimension();
        if dimension < 2 {
            return Err(self.without_body());
        }
        check_size(self.cells.len() as f64)?;
        let body: Vec<usize> = (0..self.cells.len()).filter(|&cell| self.kind(cell).dimension == dimension).collect();
        let (blocks, elements) = self.blocks(&body, warnings)?;
        let mut mesh = Mesh {
            dimension,
            coordinates: std::mem::take(&mut self.coordinates),
            node_numbers: std::mem::take(&mut self.node_numbers),
            blocks,
            sets: Vec::new(),
        };
        if dimension == 2 {
            self.flatten(&mut mesh)?;
        }
        mesh.orient(warnings)?;
        mesh.sets = self.sets(&mesh, &elements, warnings)?;
        mesh.drop_unused_nodes();
        Ok(mesh)
    }

    /// A block for each shape, and the element that each cell of the body has become.
    fn blocks(&self, body: &[usize], warnings: &mut Vec<String>) -> Result<(Vec<Block>, Vec<Option<u32>>)> {
        let repeats = self.repeats(body);
        let mut members: BTreeMap<Shape, Vec<usize>> = BTreeMap::new();
        for &cell in body.iter().filter(|cell| !repeats.contains_key(cell)) {
            let shape = self.kind(cell).shape.ok_or_else(|| self.unsupported(cell))?;
            members.entry(shape).or_default().push(cell);
        }
        let mut elements = vec![None; self.cells.len()];
        (0..).zip(members.values().flatten()).for_each(|(element, &cell)| elements[cell] = Some(element));
        repeats.iter().for_each(|(&repeat, &first)| elements[repeat] = elements[first]);
        // Gmsh writes an element again for each further group that it is in.
        if let (Format::Abaqus, Some((&repeat, &first))) = (self.format, repeats.first_key_value()) {
            let (repeat, first, count) = (self.cells[repeat].number, self.cells[first].number, repeats.len());
            warnings.push(format!(
                "element {repeat} has the same nodes as element {first}; such repeats ({}) are left out",
                format::count(count)
            ));
        }
        Ok((members.into_iter().map(|(shape, cells)| self.block(shape, &cells)).collect(), elements))
    }

    fn block(&self, shape: Shape, cells: &[usize]) -> Block {
        let mut connectivity = Vec::with_capacity(cells.len() * shape.node_count());
        cells.iter().for_each(|&cell| connectivity.extend_from_slice(self.nodes(cell)));
        Block { shape, connectivity, numbers: cells.iter().map(|&cell| self.cells[cell].number).collect() }
    }

    /// For each cell with the same nodes as an earlier one, the first such.
    fn repeats(&self, cells: &[usize]) -> BTreeMap<usize, usize> {
        let hash = |cell: usize| self.nodes(cell).iter().fold(0u64, |sum, &node| sum.wrapping_add(scramble(node)));
        let mut hashed: Vec<(u64, usize)> = cells.iter().map(|&cell| (hash(cell), cell)).collect();
        hashed.par_sort_unstable_by_key(|&(hash, _)| hash);
        let mut repeats = BTreeMap::new();
        for alike in hashed.chunk_by_mut(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
            alike.sort_unstable();
            let first = alike[0].1;
            let is_same = |cell: &usize| self.nodes(*cell).iter().all(|node| self.nodes(first).contains(node));
            repeats.extend(alike[1..].iter().map(|&(_, cell)| cell).filter(is_same).map(|cell| (cell, first)));
        }
        repeats
    }

    /// Moves a 2D mesh from its plane of constant z to z = 0.
    fn flatten(&self, mesh: &mut Mesh) -> Result<()> {
        let used = mesh.blocks.iter().flat_map(|block| &block.connectivity);
        let [low, high] = crate::mesh::geometry::bounds(used.map(|&node| &mesh.coordinates[node as usize]));
        let extent = [0, 1, 2].map(|axis| high[axis] - low[axis]);
        let is_flat = |axis: usize| extent[axis] <= FLATNESS * extent.into_iter().fold(0.0, f64::max);
        if is_flat(2) {
            mesh.coordinates.iter_mut().for_each(|point| point[2] = 0.0);
            return Ok(());
        }
        let name = self.kinds.iter().find(|kind| kind.dimension == 2).map_or("", |kind| &kind.name);
        let place = match (is_flat(0), is_flat(1)) {
            (true, _) => "lie in a plane of constant x, and a 2D mesh must lie in one of constant z",
            (_, true) => "lie in a plane of constant y, and a 2D mesh must lie in one of constant z",
            _ => "do not lie in a plane of constant z, and shells are not supported",
        };
        Err(Error::input(format!("there are no volume elements; the surface elements ({name}) {place}"))
            .advise(self.how_to_save_the_body()))
    }

    fn without_body(&self) -> Error {
        let message = match self.kinds.iter().max_by_key(|kind| kind.dimension) {
            Some(kind) => format!("there are no surface or volume elements, only boundary elements ({})", kind.name),
            None => "there are no elements".to_owned(),
        };
        Error::input(message).advise(self.how_to_save_the_body())
    }

    fn how_to_save_the_body(&self) -> &'static str {
        match self.format {
            Format::Gmsh => {
                "Gmsh saves only the elements of physical groups: put the body in a Physical Surface (2D) or a \
                 Physical Volume (3D), or set Mesh.SaveAll = 1, and mesh it with -2 or -3"
            }
            Format::Abaqus => "mesh the body with solid elements, or with plane ones in 2D, and export those too",
        }
    }

    pub fn unsupported(&self, cell: usize) -> Error {
        let (number, name) = (self.cells[cell].number, &self.kind(cell).name);
        advise_shapes(Error::input(format!("element {number} is of a type that is not supported: {name}")))
    }
}

pub fn advise_shapes(error: Error) -> Error {
    error.advise(format!("a body is made of {}", Shape::SOLIDS.map(Shape::name).join(", ")))
}
