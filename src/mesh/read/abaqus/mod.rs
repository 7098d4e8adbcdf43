//! The mesh and the sets of an Abaqus or CalculiX input deck.

mod assembly;
mod card;
mod deck;
mod listing;
mod outline;
mod placement;
mod scope;
mod sets;
mod types;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::Path;

use super::draft::{Draft, Format};
use crate::error::Result;
use crate::mesh::{check_size, sorted};
use card::Card;
use deck::Deck;
use outline::Outline;
use placement::Placement;
use scope::{Item, Scope};

/// The most offsets of numbers that a warning lists.
const MAX_LISTED: usize = 6;
/// The comment that identifies Gmsh's decks. Gmsh calls every plane element CPS, whatever the section.
const GMSH_BANNER: &str = "* E L E M E N T S *";

struct Reader {
    draft: Draft,
    /// The instance or the assembly that is being read.
    scope: Scope,
    instances: Vec<Scope>,
    /// By their names in capitals.
    instance_indices: HashMap<String, usize>,
    /// Cells that are meant to carry load as shells, beams or trusses.
    structural: Vec<usize>,
    /// For each type of element that is read as another: its dimension, and what to tell the user.
    notices: Vec<(usize, String)>,
    ignored: Vec<String>,
    /// The first member of a set that is not defined.
    first_missing: OnceCell<String>,
    /// The first element with more than zeros after its nodes.
    first_surplus: OnceCell<String>,
}

pub fn read(path: &Path, text: String, section: Option<&str>, warnings: &mut Vec<String>) -> Result<Draft> {
    let is_from_gmsh = text.contains(GMSH_BANNER);
    let deck = Deck::load(path, text)?;
    let outline = Outline::of(&deck)?;
    let mut reader = Reader::new(&outline);
    for instance in &outline.instances {
        let cards = Vec::from_iter(outline.parts[instance.part].1.iter().chain(&instance.cards));
        let scope = reader.scope(instance.name, &cards, &instance.placement)?;
        reader.instance_indices.insert(instance.name.to_uppercase(), reader.instances.len());
        reader.instances.push(scope);
    }
    let assembly = reader.scope("", &Vec::from_iter(&outline.cards), &Placement::identity())?;
    let dimension = reader.draft.dimension();
    if let Some(&cell) = reader.structural.iter().find(|&&cell| reader.draft.kind(cell).dimension < dimension) {
        return Err(reader.draft.unsupported(cell).during(path.display()));
    }
    warnings.extend(reader.warnings());
    warnings.extend(section.and_then(|section| section_warning(&reader.draft, section, is_from_gmsh)));
    Ok(reader.assemble(assembly, &outline, warnings))
}

/// Warns if the types of a 2D mesh's elements imply another section than the one given.
fn section_warning(draft: &Draft, given: &str, is_from_gmsh: bool) -> Option<String> {
    let chosen = draft.kinds().filter(|kind| !(is_from_gmsh && kind.name.starts_with("CPS")));
    let mut meant = chosen.filter_map(|kind| Some((&kind.name, types::section(kind)?)));
    let (name, section) = meant.find(|&(_, section)| draft.dimension() == 2 && section != given)?;
    Some(format!(
        "{name} elements are {section}, but they are solved as {given}, as `section` says; \
         set section = \"{section}\" if the file is right, or else change its TYPE"
    ))
}

impl Reader {
    fn new(outline: &Outline) -> Self {
        let (scope, instances, instance_indices, structural, notices, first_missing, first_surplus) =
            Default::default();
        let (draft, ignored) =
            (Draft::new(Format::Abaqus), outline.ignored.iter().map(|&title| title.into()).collect());
        Self { draft, scope, instances, instance_indices, structural, notices, ignored, first_missing, first_surplus }
    }

    /// Reads the cards by keyword, not in file order, since each may refer to those of the keywords before it here.
    fn scope(&mut self, name: &str, cards: &[&Card], placement: &Placement) -> Result<Scope> {
        self.scope.name = name.to_owned();
        let mut system = Placement::identity();
        for card in cards {
            match card.name() {
                "SYSTEM" => system = placement::of_system(card)?,
                "NODE" => self.nodes(card, &(placement * system))?,
                _ => {}
            }
        }
        let called = |name: &'static str| cards.iter().filter(move |card| card.name() == name);
        called("ELEMENT").try_for_each(|card| self.elements(card))?;
        check_size(self.draft.cell_count().max(self.draft.coordinates.len()) as f64)?;
        called("ELSET").try_for_each(|card| self.set(card, Item::Element))?;
        called("NSET").try_for_each(|card| self.set(card, Item::Node))?;
        called("SURFACE").try_for_each(|card| self.surface(card))?;
        cards.iter().for_each(|card| self.section(card));
        Ok(std::mem::take(&mut self.scope))
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let notices = self.notices.iter().filter(|(dimension, _)| *dimension == self.draft.dimension());
        let notices = sorted(notices.map(|(_, notice)| notice.as_str())).join("; ");
        let ignored = self.ignored.join(", ");
        let warnings = [
            (!notices.is_empty()).then(|| format!("reading {notices}")),
            (!ignored.is_empty())
                .then(|| format!("only the mesh and its sets are read, so these are ignored: {ignored}")),
            self.first_missing.get().map(|first| format!("sets have members that are not defined, such as {first}")),
            self.first_surplus.get().map(|first| format!("surplus numbers are ignored, as in {first}; check its TYPE")),
        ];
        warnings.into_iter().flatten()
    }

    fn assemble(self, assembly: Scope, outline: &Outline, warnings: &mut Vec<String>) -> Draft {
        let (mut draft, mut scopes) = (self.draft, self.instances);
        scopes.push(assembly);
        let mut shifts = [Item::Node, Item::Element].map(|item| assembly::renumber(&mut draft, &scopes, item)).concat();
        if shifts.len() > MAX_LISTED {
            shifts.splice(MAX_LISTED.., ["and so on".to_owned()]);
        }
        if !shifts.is_empty() {
            let shifts = shifts.join(", ");
            warnings.push(format!("instances use the same numbers, which are told apart by adding {shifts}"));
        }
        let assembly = scopes.pop().unwrap_or_default();
        draft.groups = assembly::groups(assembly, scopes, &outline.instances);
        draft
    }
}
