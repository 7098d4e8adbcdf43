//! The nodes, cells and groups of a mesh file as it lists them, in the same form for every format.

use std::ops::Range;

use crate::element::Shape;
use crate::error::Error;
use crate::mesh::topology::FaceKey;

/// A type of element in a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Kind {
    /// Its name in messages.
    pub name: String,
    pub dimension: usize,
    /// `None` if the type is not supported.
    pub shape: Option<Shape>,
}

/// Cells of one kind that follow one another. A cell is an element of a file, of any dimension.
#[derive(Debug)]
pub struct Run {
    pub kind: Kind,
    pub cells: Range<usize>,
    /// Nodes in a cell.
    width: usize,
    pub connectivity: Vec<u32>,
}

impl Run {
    #[inline]
    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.connectivity[(cell - self.cells.start) * self.width..][..self.width]
    }
}

/// A set as a file gives it, by indices into the draft.
#[derive(Debug, Clone, Default)]
pub struct Group {
    pub name: String,
    pub nodes: Vec<u32>,
    /// Cells of any dimension.
    pub cells: Vec<u32>,
    /// Sides of cells of the body.
    pub sides: Vec<(u32, FaceKey)>,
    /// Cells of the body that stand for their sides on the boundary.
    pub skins: Vec<u32>,
    /// Whether it is a surface on the top or bottom of plane cells.
    pub is_flat_side: bool,
}

impl Group {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn include(&mut self, other: &Self) {
        self.nodes.extend(&other.nodes);
        self.cells.extend(&other.cells);
        self.sides.extend(&other.sides);
        self.skins.extend(&other.skins);
        self.is_flat_side |= other.is_flat_side;
    }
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
    pub cell_numbers: Vec<u64>,
    pub runs: Vec<Run>,
    pub groups: Vec<Group>,
}

impl Draft {
    pub fn new(format: Format) -> Self {
        let (coordinates, node_numbers, cell_numbers, runs, groups) = Default::default();
        Self { format, coordinates, node_numbers, cell_numbers, runs, groups }
    }

    #[inline]
    pub fn add_node(&mut self, number: u64, point: [f64; 3]) -> u32 {
        self.coordinates.push(point);
        self.node_numbers.push(number);
        self.coordinates.len() as u32 - 1
    }

    /// Sets the kind of the cells that are added next.
    pub fn begin(&mut self, kind: &Kind, width: usize) {
        self.runs.pop_if(|run| run.cells.is_empty());
        if self.runs.last().is_none_or(|run| run.kind != *kind) {
            let cells = self.cell_count()..self.cell_count();
            self.runs.push(Run { kind: kind.clone(), cells, width, connectivity: Vec::new() });
        }
    }

    /// `nodes` are indices, in VTK's order.
    #[inline]
    pub fn add_cell(&mut self, number: u64, nodes: impl IntoIterator<Item = u32>) -> u32 {
        let run = self.runs.last_mut().expect("`begin` comes first");
        run.connectivity.extend(nodes);
        run.cells.end += 1;
        self.cell_numbers.push(number);
        self.cell_count() as u32 - 1
    }

    pub fn cell_count(&self) -> usize {
        self.cell_numbers.len()
    }

    fn run(&self, cell: usize) -> &Run {
        &self.runs[self.runs.partition_point(|run| run.cells.end <= cell)]
    }

    pub fn kind(&self, cell: usize) -> &Kind {
        &self.run(cell).kind
    }

    pub fn nodes(&self, cell: usize) -> &[u32] {
        self.run(cell).nodes(cell)
    }

    pub fn kinds(&self) -> impl Iterator<Item = &Kind> {
        self.runs.iter().filter(|run| !run.cells.is_empty()).map(|run| &run.kind)
    }

    /// The highest dimension of any cell.
    pub fn dimension(&self) -> usize {
        self.kinds().map(|kind| kind.dimension).max().unwrap_or(0)
    }

    pub fn unsupported(&self, cell: usize) -> Error {
        let (number, name) = (self.cell_numbers[cell], &self.kind(cell).name);
        advise_shapes(Error::input(format!("element {number} is of a type that is not supported: {name}")))
    }
}

pub fn advise_shapes(error: Error) -> Error {
    error.advise(format!(
        "Sinew solves only solids, and a body is made of {}",
        Shape::SOLIDS.map(Shape::name).join(", ")
    ))
}
