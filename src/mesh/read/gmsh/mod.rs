//! Gmsh's MSH format, versions 2.2 and 4.1, as text or binary.

mod groups;
mod scanner;
mod types;
mod version2;
mod version4;

use std::path::Path;

use super::draft::{Draft, Format};
use super::numbering::Numbering;
use crate::error::Result;
use crate::text;
use groups::Groups;
use scanner::{Layout, Scanner};
use types::Type;

const HOW_TO_CONVERT: &str = "save it as version 4.1: gmsh FILE -save -format msh41 -o NEW.msh";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Version {
    Two,
    Four,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    draft: Draft,
    numbering: Numbering,
    groups: Groups,
    /// The nodes of the element being read: first their numbers, then their indices.
    nodes: Vec<u64>,
}

pub fn read(path: &Path, mut bytes: Vec<u8>, warnings: &mut Vec<String>) -> Result<Draft> {
    if !is_binary(path, &bytes) {
        bytes = text::decode(&bytes).into_bytes();
    }
    let mut scanner = Scanner::new(path, &bytes);
    let version = header(&mut scanner)?;
    let (numbering, groups, nodes) = Default::default();
    let mut reader = Reader { scanner, draft: Draft::new(Format::Gmsh), numbering, groups, nodes };
    while let Some(name) = reader.scanner.next_section() {
        reader.section(version, name)?;
    }
    reader.draft.groups = reader.groups.named(reader.draft.dimension(), warnings);
    Ok(reader.draft)
}

fn is_binary(path: &Path, bytes: &[u8]) -> bool {
    let mut scanner = Scanner::new(path, bytes);
    header(&mut scanner).is_ok() && scanner.binary.is_some()
}

/// Reads up to the end of `$MeshFormat`, and sets the scanner to the file's layout.
fn header(scanner: &mut Scanner) -> Result<Version> {
    loop {
        match scanner.next_section() {
            Some(b"MeshFormat") => break,
            Some(b"NOD") => return Err(scanner.error("MSH version 1 cannot be read").advise(HOW_TO_CONVERT)),
            Some(name) => scanner.skip_section(name)?,
            None => return Err(scanner.error("this is not a Gmsh mesh: it has no $MeshFormat")),
        }
    }
    let version = match scanner.ascii::<f64>("the format's version")? {
        2.0..3.0 => Version::Two,
        4.1 => Version::Four,
        other => {
            let message = format!("MSH version {other:.1} cannot be read, only 2.2 and 4.1");
            return Err(scanner.error(message).advise(HOW_TO_CONVERT));
        }
    };
    let is_binary = scanner.ascii::<u8>("0 for text or 1 for binary")? != 0;
    let data_size = scanner.ascii::<u8>("the size of a number")?;
    if is_binary {
        scanner.binary = Some(layout(scanner, version, data_size)?);
    }
    scanner.end_section(b"MeshFormat").map(|()| version)
}

fn layout(scanner: &mut Scanner, version: Version, data_size: u8) -> Result<Layout> {
    let is_wide = match (version, data_size) {
        (Version::Four, 8) => true,
        (Version::Four, 4) | (Version::Two, 8) => false,
        _ => return Err(scanner.error(format!("binary numbers of {data_size} bytes cannot be read"))),
    };
    scanner.line();
    match scanner.take()? {
        [1, 0, 0, 0] => Ok(Layout { is_wide, is_big_endian: false }),
        [0, 0, 0, 1] => Ok(Layout { is_wide, is_big_endian: true }),
        _ => Err(scanner.error("the file says that it is binary, but its first number is not a binary 1")),
    }
}

impl Reader<'_> {
    fn section(&mut self, version: Version, name: &[u8]) -> Result<()> {
        match (version, name) {
            (_, b"PhysicalNames") => self.physical_names(),
            (Version::Two, b"Nodes") => self.listed_nodes(false),
            (Version::Two, b"ParametricNodes") => self.listed_nodes(true),
            (Version::Two, b"Elements") => self.listed_elements(),
            (Version::Four, b"Entities") => self.entities(false),
            (Version::Four, b"PartitionedEntities") => self.partitioned_entities(),
            (Version::Four, b"Nodes") => self.node_blocks(),
            (Version::Four, b"Elements") => self.element_blocks(),
            _ => return self.scanner.skip_section(name),
        }?;
        self.scanner.end_section(name)
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.scanner.ascii::<u64>("the number of names")? {
            let (dimension, tag) = (self.scanner.ascii("a dimension")?, self.scanner.ascii("a group's number")?);
            let name = text::decode(self.scanner.line());
            self.groups.name(dimension, tag, name.trim_matches('"').trim());
        }
        Ok(())
    }

    fn node(&mut self, number: u64) -> Result<()> {
        let point = [self.scanner.real()?, self.scanner.real()?, self.scanner.real()?];
        if !point.iter().all(|x| x.is_finite()) {
            return Err(self.scanner.error(format!("node {number} has a coordinate that is not finite")));
        }
        match self.numbering.get(number) {
            None => self.numbering.insert(number, self.draft.add_node(number, point)),
            Some(known) if self.draft.coordinates[known as usize] == point => {}
            Some(_) => return Err(self.scanner.error(format!("node {number} is given twice, in different places"))),
        }
        Ok(())
    }

    /// Sets the type of the elements that follow.
    fn begin(&mut self, code: i32) -> Result<Type> {
        let unknown = || self.scanner.error(format!("Gmsh's element type {code} is not supported"));
        let of_type = Type::numbered(code).ok_or_else(|| unknown().advise("mesh with order 1 or 2"))?;
        self.draft.begin(&of_type.kind, of_type.order.len());
        Ok(of_type)
    }

    /// Reads an element's nodes, and gives its index in the draft.
    fn element(&mut self, number: u64, of_type: &Type) -> Result<u32> {
        self.nodes.resize(of_type.order.len(), 0);
        self.scanner.sizes(&mut self.nodes)?;
        for node in &mut self.nodes {
            let missing = || self.scanner.error(format!("element {number} has node {node}, which is not defined"));
            *node = self.numbering.get(*node).ok_or_else(missing)?.into();
        }
        Ok(self.draft.add_cell(number, of_type.order.iter().map(|&place| self.nodes[place] as u32)))
    }
}
