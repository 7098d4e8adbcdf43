//! `*NSET`, `*ELSET` and `*SURFACE`, and the names by which they refer to nodes, elements and each other.

use super::Reader;
use super::card::{Card, Line, unquoted};
use super::scope::{Item, Register, Scope};
use super::types;
use crate::error::Result;
use crate::mesh::read::draft::Group;
use crate::mesh::read::quoted;
use crate::mesh::sorted;
use crate::mesh::topology::face_key;

impl Reader {
    /// The instances that the scope being read can refer to.
    fn visible(&self) -> &[Scope] {
        if self.scope.name.is_empty() { &self.instances } else { &[] }
    }

    fn instance(&self, name: &str) -> Option<&Scope> {
        self.visible().get(*self.instance_indices.get(&unquoted(name).to_uppercase())?)
    }

    /// Looks in `scope`, then in the instance that the name starts with, or else in the only one.
    fn find<'a, T>(&'a self, scope: &'a Scope, name: &str, look: impl Fn(&'a Scope, &str) -> Option<T>) -> Option<T> {
        let qualified = || {
            let mut splits = name.match_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
            splits.find_map(|(instance, rest)| look(self.instance(instance)?, rest))
        };
        let only = || if let [only] = self.visible() { look(only, name) } else { None };
        look(scope, name).or_else(qualified).or_else(only)
    }

    pub(super) fn numbered(&self, item: Item, scope: &Scope, field: &str) -> Option<u32> {
        self.find(scope, field, |scope, number| scope.register(item).get(number.parse().ok()?))
    }

    fn named<'a>(&'a self, item: Item, scope: &'a Scope, field: &str) -> Option<&'a [u32]> {
        self.find(scope, field, |scope, name| scope.register(item).set(&unquoted(name)))
    }

    /// Adds the member or the set that `field` names. An undefined number only gives a warning, as in Abaqus.
    fn gather(&self, item: Item, scope: &Scope, line: Line, field: &str, members: &mut Vec<u32>) -> Result<()> {
        if let Some(index) = self.numbered(item, scope, field) {
            members.push(index);
        } else if let Some(set) = self.named(item, scope, field) {
            members.extend(set);
        } else if field.parse::<u32>().is_ok() {
            self.first_missing.get_or_init(|| format!("{} {field} at {line}", item.name()));
        } else {
            return Err(line.error(format!("there is no {} set {} so far", item.name(), quoted(field))));
        }
        Ok(())
    }

    fn scope_of(&self, card: &Card) -> Result<&Scope> {
        let Some(name) = card.keyword.value("INSTANCE") else { return Ok(&self.scope) };
        self.instance(name).ok_or_else(|| card.line.error(format!("there is no instance {}", quoted(name))))
    }

    pub(super) fn set(&mut self, card: &Card, item: Item) -> Result<()> {
        let (name, scope, mut members) = (card.required(card.name())?, self.scope_of(card)?, Vec::new());
        if let (Item::Node, Some(elements)) = (item, card.keyword.value("ELSET")) {
            self.gather(Item::Element, scope, card.line, elements, &mut members)?;
            members = members.into_iter().flat_map(|cell| self.draft.nodes(cell as usize)).copied().collect();
        }
        let is_generated = card.keyword.has("GENERATE") || card.keyword.has("GEN");
        let register = match self.visible() {
            [only] if scope.register(item).all.is_empty() => only.register(item),
            _ => scope.register(item),
        };
        for line in card.lines() {
            if is_generated {
                members.extend(generated(register, line)?);
            } else {
                line.items().try_for_each(|field| self.gather(item, scope, line, field, &mut members))?;
            }
            // Ranges and sets of sets that overlap would otherwise grow without bound.
            if members.len() > 2 * self.draft.cell_count().max(self.draft.coordinates.len()) {
                members = sorted(members);
            }
        }
        let own = if item == Item::Node { &mut self.scope.nodes } else { &mut self.scope.elements };
        own.add_to_set(name, sorted(members));
        Ok(())
    }

    pub(super) fn surface(&mut self, card: &Card) -> Result<()> {
        let name = card.required("NAME")?;
        let item = match card.keyword.choice("TYPE").as_deref() {
            _ if card.keyword.has("COMBINE") || card.keyword.has("CROP") => None,
            None | Some("ELEMENT") => Some(Item::Element),
            Some("NODE") => Some(Item::Node),
            Some(_) => None,
        };
        let Some(item) = item else {
            self.ignored.push(format!("*SURFACE {}", quoted(name)));
            return Ok(());
        };
        let mut surface = Group::default();
        for line in card.lines() {
            let (mut fields, mut members) = (line.items(), Vec::new());
            self.gather(item, self.scope_of(card)?, line, fields.next().unwrap_or_default(), &mut members)?;
            match (item, fields.next().map(str::to_uppercase)) {
                (Item::Node, _) => surface.nodes.extend(members),
                (_, None) => surface.skins.extend(members),
                (_, Some(label)) => {
                    members.into_iter().try_for_each(|cell| self.face(line, cell, &label, &mut surface))?
                }
            }
        }
        self.scope.surfaces.entry(name.to_uppercase()).or_insert(Group::named(name)).include(&surface);
        Ok(())
    }

    fn face(&self, line: Line, cell: u32, label: &str, surface: &mut Group) -> Result<()> {
        let (kind, nodes) = (self.draft.kind(cell as usize), self.draft.nodes(cell as usize));
        match types::side(kind, label).zip(kind.shape) {
            Some((Some(side), shape)) => {
                let side = &shape.sides()[side];
                let corners = side.nodes[..side.shape.corner_count()].iter().map(|&corner| nodes[usize::from(corner)]);
                surface.sides.push((cell, face_key(corners)));
            }
            Some((None, _)) => {
                surface.cells.push(cell);
                surface.is_flat_side = true;
            }
            None => return Err(line.error(format!("a {} has no face {}", kind.name, quoted(label)))),
        }
        Ok(())
    }

    /// Notes elements that a section makes shells, beams or trusses. They must be refused, not taken for set markers.
    pub(super) fn section(&mut self, card: &Card) {
        let dimension = match card.name() {
            "SHELLSECTION" | "SHELLGENERALSECTION" | "MEMBRANESECTION" => 2,
            "BEAMSECTION" | "BEAMGENERALSECTION" | "SOLIDSECTION" => 1,
            _ => return,
        };
        let cells = card.keyword.value("ELSET").and_then(|name| self.named(Item::Element, &self.scope, name));
        let mut cells = cells.into_iter().flatten().map(|&cell| cell as usize);
        let first = cells.find(|&cell| self.draft.kind(cell).dimension == dimension);
        self.structural.extend(first);
    }
}

/// First, last and perhaps an increment.
fn generated(register: &Register, line: Line) -> Result<Vec<u32>> {
    match line.items().map(|field| line.label(field)).collect::<Result<Vec<u64>>>()?[..] {
        [first, last] if first <= last => Ok(register.in_steps(first, last, 1)),
        [first, last, step] if first <= last => Ok(register.in_steps(first, last, step.max(1))),
        _ => Err(line.error("GENERATE takes a first number, a last one that is no lower, and perhaps an increment")),
    }
}
