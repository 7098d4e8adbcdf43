//! The numbers and names of one instance, or of the assembly.

use std::collections::BTreeMap;

use crate::mesh::read::draft::Group;
use crate::mesh::read::numbering::Numbering;

/// Nodes and elements have their own numbers, and their own names for sets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Item {
    Node,
    Element,
}

#[derive(Default)]
pub struct Scope {
    /// Empty for the assembly.
    pub name: String,
    pub nodes: Register,
    pub elements: Register,
    /// By their names in capitals.
    pub surfaces: BTreeMap<String, Group>,
}

/// A scope's nodes, or its elements.
#[derive(Default)]
pub struct Register {
    numbering: Numbering,
    /// Each one's number, and its index in the draft.
    pub all: Vec<(u64, u32)>,
    /// By their names in capitals: the name as it was first written, and the members.
    sets: BTreeMap<String, (String, Vec<u32>)>,
}

impl Item {
    pub fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Element => "element",
        }
    }
}

impl Register {
    pub fn get(&self, number: u64) -> Option<u32> {
        self.numbering.get(number)
    }

    pub fn insert(&mut self, number: u64, index: u32) {
        self.numbering.insert(number, index);
        self.all.push((number, index));
    }

    /// The indices of the defined numbers in a `GENERATE` range, which may span billions.
    pub fn in_steps(&self, first: u64, last: u64, step: u64) -> Vec<u32> {
        if (last - first) / step < self.all.len() as u64 {
            return (first..=last).step_by(step as usize).filter_map(|number| self.get(number)).collect();
        }
        let is_hit = |number: u64| (first..=last).contains(&number) && (number - first).is_multiple_of(step);
        self.all.iter().filter(|(number, _)| is_hit(*number)).map(|&(_, index)| index).collect()
    }

    pub fn set(&self, name: &str) -> Option<&[u32]> {
        self.sets.get(&name.to_uppercase()).map(|(_, members)| &members[..])
    }

    /// Defining a set again adds to it.
    pub fn add_to_set(&mut self, name: &str, members: Vec<u32>) {
        self.sets.entry(name.to_uppercase()).or_insert_with(|| (name.to_owned(), Vec::new())).1.extend(members);
    }
}

impl Scope {
    pub fn register(&self, item: Item) -> &Register {
        match item {
            Item::Node => &self.nodes,
            Item::Element => &self.elements,
        }
    }

    /// The node set, element set and surface of one name make one group, under that name in capitals.
    pub fn into_groups(self) -> BTreeMap<String, Group> {
        let mut groups = self.surfaces;
        for (key, (name, members)) in self.elements.sets {
            groups.entry(key).or_insert(Group::named(&name)).cells.extend(members);
        }
        for (key, (name, members)) in self.nodes.sets {
            groups.entry(key).or_insert(Group::named(&name)).nodes.extend(members);
        }
        groups
    }
}
