//! The names of stages, walls and probes, by which the results and `--set` know them.

use std::collections::{HashMap, HashSet};

use super::table::Table;
use super::value::Value;
use crate::error::Result;

const MAX_NAME_LENGTH: usize = 200;

/// The prefixes of the columns that every history has.
const RESERVED: [&str; 3] = ["energy", "momentum", "angular_momentum"];

/// The name of each item in a list of tables: the given one, else a default that no other item has.
///
/// This never fails, since `--set` asks before the tables have been checked.
pub fn of(items: &[Value]) -> Vec<Option<String>> {
    let mut taken: HashSet<String> = items.iter().filter_map(|item| text_under(item, "name")).collect();
    let mut last_suffixes = HashMap::new();
    let mut default = |position: usize, item: &Value| {
        let stem = match &*item.key {
            "stage" => text_under(item, "type")?.trim().to_lowercase(),
            "wall" => format!("wall{}", position + 1),
            _ => return None,
        };
        let suffix = last_suffixes.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while !taken.insert(name.clone()) {
            *suffix += 1;
            name = format!("{stem}-{suffix}");
        }
        Some(name)
    };
    items.iter().enumerate().map(|(i, item)| text_under(item, "name").or_else(|| default(i, item))).collect()
}

fn text_under(item: &Value, key: &str) -> Option<String> {
    Some(item.table().ok()?.get(key)?.text().ok()?.to_owned())
}

/// Reads the array of tables under `key`, each with its name, which is empty if it has neither one nor a default.
pub fn each_named<T>(parent: Table, key: &str, mut read: impl FnMut(String, Table) -> Result<T>) -> Result<Vec<T>> {
    let mut names = of(items_under(parent, key)).into_iter();
    let mut seen = HashSet::new();
    parent.each(key, |table| {
        if let Some(value) = table.get("name")
            && !seen.insert(checked(value)?)
        {
            return Err(value.error(format!("two {key}s have the name `{}`", value.text()?)));
        }
        read(names.next().flatten().unwrap_or_default(), table)
    })
}

fn checked(value: &Value) -> Result<&str> {
    let name = value.text()?;
    if name.trim().is_empty() || name.chars().count() > MAX_NAME_LENGTH || name.contains(char::is_control) {
        return Err(value.must_be(&format!("1 to {MAX_NAME_LENGTH} visible characters on one line")));
    }
    Ok(name)
}

/// The names of walls and probes prefix the history's columns, so no two may be the same.
pub fn check_column_owners(problem: Table) -> Result<()> {
    let mut owners: HashMap<String, &str> = RESERVED.map(|name| (name.to_owned(), "built-in")).into();
    for key in ["wall", "probe"] {
        let items = items_under(problem, key);
        for (item, name) in items.iter().zip(of(items)).filter_map(|(item, name)| Some((item, name?))) {
            if let Some(owner) = owners.insert(name.clone(), key).filter(|&owner| owner != key) {
                let clash = format!("the history already has {owner} columns by that name");
                return Err(item.error(format!("this {key} cannot be named `{name}`: {clash}")));
            }
        }
    }
    Ok(())
}

fn items_under<'a>(parent: Table<'a>, key: &str) -> &'a [Value] {
    parent.get(key).and_then(|list| list.items().ok()).unwrap_or_default()
}
