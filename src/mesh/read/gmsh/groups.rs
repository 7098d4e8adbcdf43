//! Physical groups, and the names by which they become sets.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::mesh::read::draft::Group;

const DIMENSIONS: [&str; 4] = ["point", "curve", "surface", "volume"];

/// Each dimension numbers its groups, and its entities, on its own.
type Tag = (usize, u32);

#[derive(Default)]
pub struct Groups {
    names: BTreeMap<Tag, String>,
    cells: BTreeMap<Tag, Vec<u32>>,
    entities: BTreeMap<Tag, Entity>,
}

#[derive(Default)]
struct Entity {
    groups: Vec<i32>,
    cells: Vec<Range<u32>>,
}

/// The sign of a number only gives an orientation.
fn tag(dimension: usize, number: i32) -> Tag {
    (dimension, number.unsigned_abs())
}

impl Groups {
    pub fn name(&mut self, dimension: usize, group: i32, name: &str) {
        if !name.is_empty() {
            self.names.insert(tag(dimension, group), name.to_owned());
        }
    }

    pub fn add(&mut self, dimension: usize, group: i32, cells: impl IntoIterator<Item = u32>) {
        self.cells.entry(tag(dimension, group)).or_default().extend(cells);
    }

    pub fn set_entity_groups(&mut self, dimension: usize, entity: i32, groups: Vec<i32>) {
        self.entities.entry(tag(dimension, entity)).or_default().groups = groups;
    }

    pub fn add_to_entity(&mut self, dimension: usize, entity: i32, cells: Range<u32>) {
        self.entities.entry(tag(dimension, entity)).or_default().cells.push(cells);
    }

    /// The groups by name, or by number if unnamed. A name that several dimensions share also gets a group for each.
    pub fn named(mut self, body_dimension: usize, warnings: &mut Vec<String>) -> Vec<Group> {
        if body_dimension == 2 && self.entities.keys().any(|&(dimension, _)| dimension == 3) {
            warnings.push(
                "the model has volumes, but only surface elements were saved: a 3D body needs a Physical Volume".into(),
            );
        }
        for ((dimension, _), entity) in std::mem::take(&mut self.entities) {
            for &group in &entity.groups {
                entity.cells.iter().for_each(|cells| self.add(dimension, group, cells.clone()));
            }
        }
        let mut by_name: BTreeMap<String, BTreeMap<usize, Vec<u32>>> = BTreeMap::new();
        for ((dimension, number), cells) in self.cells {
            let name = self.names.get(&(dimension, number)).cloned().unwrap_or_else(|| number.to_string());
            by_name.entry(name).or_default().entry(dimension).or_default().extend(cells);
        }
        by_name.into_iter().flat_map(|(name, parts)| groups_called(name, parts, warnings)).collect()
    }
}

fn groups_called(name: String, parts: BTreeMap<usize, Vec<u32>>, warnings: &mut Vec<String>) -> Vec<Group> {
    let group = |name: String, cells: Vec<u32>| Group { name, cells, ..Group::default() };
    if parts.len() == 1 {
        return parts.into_values().map(|cells| group(name.clone(), cells)).collect();
    }
    let whole = group(name.clone(), parts.values().flatten().copied().collect());
    let mut groups: Vec<Group> =
        parts.into_iter().map(|(dimension, cells)| group(format!("{name}:{}", DIMENSIONS[dimension]), cells)).collect();
    let names: Vec<String> = groups.iter().map(|group| format!("`{}`", group.name)).collect();
    warnings.push(format!("groups of several dimensions are called `{name}`: tell them apart as {}", names.join(", ")));
    groups.insert(0, whole);
    groups
}
