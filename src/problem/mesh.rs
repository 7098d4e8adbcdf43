//! `[mesh]`: where the mesh comes from, and what body a 2D one stands for.

use std::path::{Path, PathBuf};

use super::table::Table;
use super::value::Value;
use crate::element::Shape;
use crate::error::{Located, Place, Result};

const COMMON_KEYS: [&str; 3] = ["refine", "section", "thickness"];
const SOURCE_KEYS: [&str; 8] = ["file", "size", "origin", "corners", "cells", "nodes", "elements", "element"];

const SECTIONS: [(&str, Section); 3] = [
    ("plane-strain", Section::PlaneStrain),
    ("plane-stress", Section::PlaneStress),
    ("axisymmetric", Section::Axisymmetric),
];

/// Loose bounds: it is the limit on the number of elements that counts.
const MAX_CELLS: u64 = u32::MAX as u64;
const MAX_REFINEMENTS: u64 = 32;

#[derive(Debug, Clone)]
pub struct MeshSpec {
    /// Its place is the key that errors in making the mesh point at.
    pub source: Located<MeshSource>,
    pub refine: Located<u32>,
    /// 1 unless given.
    pub thickness: f64,
    section: Option<Located<Section>>,
    thickness_place: Option<Place>,
    pub place: Place,
}

#[derive(Debug, Clone, PartialEq)]
pub enum MeshSource {
    File(PathBuf),
    /// A quadrilateral or hexahedron, of which a rectangle or box is one case. `cells` has one count per dimension.
    Generated {
        corners: Vec<[f64; 3]>,
        cells: Vec<usize>,
        shape: Shape,
    },
    /// Connectivity counts from 1.
    Inline {
        dimension: usize,
        nodes: Vec<[f64; 3]>,
        elements: Vec<Vec<u64>>,
        shape: Option<Shape>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Section {
    PlaneStrain,
    PlaneStress,
    Axisymmetric,
}

impl Section {
    pub fn name(self) -> &'static str {
        SECTIONS[self as usize].0
    }
}

impl MeshSpec {
    pub(super) fn read(table: Table, folder: &Path) -> Result<Self> {
        table.allow(&[&SOURCE_KEYS[..], &COMMON_KEYS].concat())?;
        let refine = table.optional("refine", |value| value.located(|n| Ok(n.whole(0..=MAX_REFINEMENTS)? as u32)))?;
        let spec = Self {
            source: read_source(table, folder)?,
            refine: refine.unwrap_or(Located { value: 0, place: table.place() }),
            thickness: table.optional("thickness", Value::positive)?.unwrap_or(1.0),
            section: table.optional("section", |value| value.located(|name| name.choice(&SECTIONS)))?,
            thickness_place: table.get("thickness").map(|value| value.place.clone()),
            place: table.place(),
        };
        match &spec.source.value {
            MeshSource::File(_) => None,
            MeshSource::Generated { cells, .. } => spec.section(cells.len())?,
            MeshSource::Inline { dimension, .. } => spec.section(*dimension)?,
        };
        Ok(spec)
    }

    /// The section of a 2D mesh, or `None` for a 3D one. Fails if `section` or `thickness` does not suit the mesh.
    pub fn section(&self, dimension: usize) -> Result<Option<Section>> {
        match (dimension, &self.section, &self.thickness_place) {
            (2, None, _) => {
                Err(self.place.error("a 2D mesh needs a `section`: plane-strain, plane-stress or axisymmetric"))
            }
            (2, Some(section), Some(place)) if section.value == Section::Axisymmetric => {
                Err(place.error("`thickness` does not apply to an axisymmetric section, which is the full circle"))
            }
            (2, Some(section), _) => Ok(Some(section.value)),
            (_, Some(section), _) => Err(section.place.error("`section` does not apply to a 3D mesh")),
            (_, None, Some(place)) => Err(place.error("`thickness` does not apply to a 3D mesh")),
            (_, None, None) => Ok(None),
        }
    }
}

fn read_source(table: Table, folder: &Path) -> Result<Located<MeshSource>> {
    let value = table.one_of(&["file", "size", "corners", "nodes"])?;
    let takes = |keys: &[&str]| {
        table.restrict(&[&[&*value.key], keys, &COMMON_KEYS].concat(), &format!("a mesh given by `{}`", value.key))
    };
    match &*value.key {
        "file" => takes(&[]).and_then(|()| value.located(|path| Ok(MeshSource::File(folder.join(path.text()?))))),
        "size" => takes(&["origin", "cells", "element"]).and_then(|()| generated(table, box_corners(table, value)?)),
        "corners" => takes(&["cells", "element"]).and_then(|()| generated(table, mapped_corners(value)?)),
        _ => takes(&["elements", "element"]).and_then(|()| inline(table, value)),
    }
}

fn box_corners(table: Table, size: &Value) -> Result<Vec<[f64; 3]>> {
    let lengths = size.vector(Value::positive)?;
    let dimension = lengths.components.len();
    let lengths = lengths.padded(dimension)?;
    let origin = table.optional("origin", |origin| origin.point()?.padded(dimension))?.unwrap_or_default();
    if (0..dimension).any(|i| !(origin[i] + lengths[i] - origin[i]).is_normal()) {
        return Err(size.error("`origin` plus `size` is beyond what 64-bit numbers can tell apart"));
    }
    let corner = |xi: &[f64; 3]| std::array::from_fn(|i| origin[i] + (xi[i] + 1.0) / 2.0 * lengths[i]);
    Ok(Shape::Hex8.parent_nodes()[..1 << dimension].iter().map(corner).collect())
}

fn mapped_corners(corners: &Value) -> Result<Vec<[f64; 3]>> {
    match corners.items()?.len() {
        4 => points(corners, 2),
        8 => points(corners, 3),
        _ => Err(corners.must_be("the 4 corners of a quadrilateral or the 8 of a hexahedron")),
    }
}

fn generated(table: Table, corners: Vec<[f64; 3]>) -> Result<Located<MeshSource>> {
    let (dimension, default_shape) = if corners.len() == 4 { (2, Shape::Quad4) } else { (3, Shape::Hex8) };
    let counts = table.required("cells", |cells| cells.vector(|count| Ok(count.whole(1..=MAX_CELLS)? as usize)))?;
    let cells = counts.in_dimension(dimension)?.to_vec();
    let shape = shape(table, dimension)?.unwrap_or(default_shape);
    Ok(Located { value: MeshSource::Generated { corners, cells, shape }, place: counts.place })
}

fn inline(table: Table, nodes: &Value) -> Result<Located<MeshSource>> {
    let first = nodes.items()?.first().ok_or_else(|| nodes.error("`nodes` is an empty list"))?;
    let dimension = first.point()?.components.len();
    let (nodes, shape) = (points(nodes, dimension)?, shape(table, dimension)?);
    let read = |elements: &Value| elements.list(|element| element.list(|node| node.whole(1..=nodes.len() as u64)));
    let Located { value: elements, place } = table.required("elements", |elements| elements.located(read))?;
    Ok(Located { value: MeshSource::Inline { dimension, nodes, elements, shape }, place })
}

fn points(list: &Value, dimension: usize) -> Result<Vec<[f64; 3]>> {
    list.list(|point| point.point()?.padded(dimension))
}

fn shape(table: Table, dimension: usize) -> Result<Option<Shape>> {
    table.optional("element", |value| match value.choice(&Shape::SOLIDS.map(|shape| (shape.name(), shape)))? {
        shape if shape.dimension() == dimension => Ok(shape),
        shape => Err(value.error(format!("{} is not an element for a {dimension}D mesh", shape.name()))),
    })
}
