//! `*NODE` and `*ELEMENT`.

use super::Reader;
use super::card::{Card, Line};
use super::placement::Placement;
use super::scope::Item;
use super::types::{self, Type};
use crate::element::Shape;
use crate::error::Result;
use crate::mesh::read::draft::{Kind, advise_shapes};
use crate::mesh::read::quoted;

impl Reader {
    pub(super) fn nodes(&mut self, card: &Card, placement: &Placement) -> Result<()> {
        let is_cylindrical = match card.keyword.choice("SYSTEM").as_deref() {
            None | Some("R") => false,
            Some("C") => true,
            Some(other) => return Err(card.line.error(format!("SYSTEM={other} is not supported, only R and C"))),
        };
        let node = |line: Line| {
            let (number, [a, b, z]) = (line.label(line.fields().next().unwrap_or_default())?, line.reals(1)?);
            let local =
                if is_cylindrical { [a * b.to_radians().cos(), a * b.to_radians().sin(), z] } else { [a, b, z] };
            self.node(line, number, placement.transform_point(&local.into()).into())
        };
        let members = card.lines().map(node).collect::<Result<_>>()?;
        if let Some(name) = card.keyword.value("NSET") {
            self.scope.nodes.add_to_set(name, members);
        }
        Ok(())
    }

    fn node(&mut self, line: Line, number: u64, point: [f64; 3]) -> Result<u32> {
        match self.scope.nodes.get(number) {
            Some(known) if self.draft.coordinates[known as usize] == point => Ok(known),
            Some(_) => Err(line.error(format!("node {number} is given twice, in different places"))),
            None => {
                let index = self.draft.add_node(number, point);
                self.scope.nodes.insert(number, index);
                Ok(index)
            }
        }
    }

    pub(super) fn elements(&mut self, card: &Card) -> Result<()> {
        let name = card.required("TYPE").map(|_| card.keyword.choice("TYPE").unwrap_or_default())?;
        let refuse =
            |called| advise_shapes(card.line.error(format!("this type of element is not supported: {called}")));
        let listed = card.lines().next().map_or(2, |line| line.items().skip(1).filter(|&node| node != "0").count());
        let Type { kind, notice } = Type::named(&name, listed).map_err(refuse)?;
        self.notices.extend(notice.map(|notice| (kind.dimension, notice)));
        self.draft.begin(&kind, kind.shape.map_or(0, Shape::node_count));
        let (mut lines, mut members) = (card.lines(), Vec::new());
        while let Some(line) = lines.next() {
            members.push(self.element(line, &mut lines, &kind)?);
        }
        if let Some(name) = card.keyword.value("ELSET") {
            self.scope.elements.add_to_set(name, members);
        }
        Ok(())
    }

    /// Reads further lines until it has all the nodes, since not every program marks continuation with a comma.
    fn element<'a>(&mut self, line: Line<'a>, rest: &mut impl Iterator<Item = Line<'a>>, kind: &Kind) -> Result<u32> {
        let number = line.label(line.items().next().unwrap_or_default())?;
        let mut nodes = Vec::new();
        if let Some(shape) = kind.shape {
            let (mut fields, mut last) = (Vec::from_iter(line.items().skip(1)), line);
            let mut is_continued = true;
            while let Some(more) = (fields.len() < shape.node_count()).then(|| rest.next()).flatten() {
                is_continued &= last.text.ends_with(',') && more.items().count() < line.items().count();
                fields.extend(more.items());
                last = more;
            }
            let surplus = fields.split_off(shape.node_count().min(fields.len()));
            let surplus = surplus.into_iter().map(|field| last.real(field)).collect::<Result<Vec<_>>>()?;
            let is_padding = surplus.iter().all(|&value| value == 0.0);
            let (name, count) = (&kind.name, shape.node_count());
            // An element that lacks a node must not swallow the next one's line.
            if fields.len() < count || !(is_padding || is_continued) {
                return Err(line.error(format!("element {number} does not have the {count} nodes of a {name}")));
            }
            if !is_padding {
                self.first_surplus.get_or_init(|| format!("element {number}, after the {count} nodes of a {name}"));
            }
            let node = |field: &str| {
                let missing =
                    || line.error(format!("element {number} has node {}, which is not defined", quoted(field)));
                self.numbered(Item::Node, &self.scope, field).ok_or_else(missing)
            };
            nodes = fields.into_iter().map(node).collect::<Result<_>>()?;
            types::reorder(shape, &mut nodes, &self.draft.coordinates);
        }
        match self.scope.elements.get(number) {
            // Gmsh writes a partitioned mesh's ghost cells again.
            Some(known) if self.draft.nodes(known as usize) == nodes => return Ok(known),
            Some(_) => return Err(line.error(format!("element {number} is given twice, with different nodes"))),
            None => {}
        }
        let index = self.draft.add_cell(number, nodes);
        self.scope.elements.insert(number, index);
        Ok(index)
    }
}
