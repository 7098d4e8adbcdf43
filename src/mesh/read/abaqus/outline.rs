//! Sorts a deck's cards by the part or instance that they belong to.

use std::collections::HashMap;

use super::card::Card;
use super::deck::Deck;
use super::placement::{self, Placement};
use crate::error::Result;
use crate::mesh::read::quoted;

const READ: [&str; 6] = ["NODE", "ELEMENT", "NSET", "ELSET", "SURFACE", "SYSTEM"];
/// These are skipped without a warning, since nothing is lost.
const SKIPPED: [&str; 6] = ["", "HEADING", "PREPRINT", "ASSEMBLY", "ENDASSEMBLY", "END"];
/// These make or move nodes and elements, so ignoring them would give a different mesh.
const REFUSED: [&str; 8] = ["NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"];

pub struct Instance<'a> {
    pub name: &'a str,
    /// An index into the parts.
    pub part: usize,
    pub placement: Placement,
    /// Its own cards, in addition to its part's.
    pub cards: Vec<Card<'a>>,
}

#[derive(Default)]
pub struct Outline<'a> {
    pub parts: Vec<(&'a str, Vec<Card<'a>>)>,
    pub instances: Vec<Instance<'a>>,
    /// The cards of the assembly, or of a deck without one.
    pub cards: Vec<Card<'a>>,
    /// The keywords that say nothing of the mesh, each once, in the order of the file.
    pub ignored: Vec<&'a str>,
    /// By their names in capitals.
    part_indices: HashMap<String, usize>,
}

impl<'a> Outline<'a> {
    pub fn of(deck: &'a Deck) -> Result<Self> {
        let (mut outline, mut cards) = (Self::default(), deck.cards());
        while let Some(card) = cards.next() {
            match card.name() {
                "PART" => {
                    let (name, contents) = (card.required("NAME")?, outline.contents(&card, &mut cards)?);
                    outline.part_indices.insert(name.to_uppercase(), outline.parts.len());
                    outline.parts.push((name, contents));
                }
                "INSTANCE" => {
                    let contents = outline.contents(&card, &mut cards)?;
                    outline.instances.push(outline.instance(&card, contents)?);
                }
                _ => {
                    outline.check_keyword(&card)?;
                    outline.cards.push(card);
                }
            }
        }
        if outline.instances.is_empty() {
            let in_place =
                |(part, &(name, _))| Instance { name, part, placement: Placement::identity(), cards: vec![] };
            outline.instances = outline.parts.iter().enumerate().map(in_place).collect();
        }
        let mut seen = std::collections::HashSet::new();
        outline.ignored.retain(|&title| seen.insert(title));
        Ok(outline)
    }

    /// The cards up to the one that ends `opening`.
    fn contents(&mut self, opening: &Card, rest: impl Iterator<Item = Card<'a>>) -> Result<Vec<Card<'a>>> {
        let mut contents = Vec::new();
        for card in rest.take_while(|card| !matches!(card.name(), "PART" | "INSTANCE")) {
            if card.name().strip_prefix("END") == Some(opening.name()) {
                return Ok(contents);
            }
            self.check_keyword(&card)?;
            contents.push(card);
        }
        Err(opening.line.error(format!("this {} has no *END {}", opening.keyword.title, opening.name())))
    }

    fn instance(&self, card: &Card<'a>, cards: Vec<Card<'a>>) -> Result<Instance<'a>> {
        let (name, part) = (card.required("NAME")?, card.required("PART")?);
        let missing = || card.line.error(format!("there is no part {}", quoted(part)));
        let part = *self.part_indices.get(&part.to_uppercase()).ok_or_else(missing)?;
        Ok(Instance { name, part, placement: placement::of_instance(card)?, cards })
    }

    fn check_keyword(&mut self, card: &Card<'a>) -> Result<()> {
        if REFUSED.contains(&card.name()) {
            let message = format!("{} is not supported, and the mesh would be another without it", card.keyword.title);
            return Err(card.line.error(message).advise("write the mesh out with every node and element listed"));
        }
        if !READ.contains(&card.name()) && !SKIPPED.contains(&card.name()) {
            self.ignored.push(&card.keyword.title);
        }
        Ok(())
    }
}
