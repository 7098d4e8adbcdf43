//! The problem as a flat list of keys and values, by which a resumed run names what has changed.

use std::collections::BTreeMap;

use super::table::Table;
use super::value::{Data, Value, number_text};

/// From the dotted key that `--set` would take to the value, in a form that does not depend on how it was typed.
pub type Settings = BTreeMap<String, String>;

/// A list with longer text than this is stored as its checksum.
const MAX_LIST_TEXT: usize = 200;

pub fn flatten(problem: Table) -> Settings {
    let mut settings = Settings::new();
    problem.values().for_each(|value| insert(&mut settings, value.key.to_string(), value));
    settings
}

fn insert(settings: &mut Settings, path: String, value: &Value) {
    match &value.data {
        Data::Table(entries) if value.canonical.get().is_none() => {
            entries.iter().for_each(|(_, value)| insert(settings, format!("{path}.{}", value.key), value));
        }
        Data::List(items) if items.iter().all(|item| matches!(item.data, Data::Table(_))) => {
            items.iter().zip(1..).for_each(|(item, position)| insert(settings, format!("{path}.{position}"), item));
        }
        _ => drop(settings.insert(path, text(value))),
    }
}

fn text(value: &Value) -> String {
    value.canonical.get().cloned().unwrap_or_else(|| match &value.data {
        Data::Number(number) => number_text(*number),
        Data::Boolean(flag) => flag.to_string(),
        Data::Text(text, _) => format!("{text:?}"),
        Data::List(items) => list_text(items.iter().map(text)),
        Data::Table(entries) => list_text(entries.iter().map(|(_, value)| format!("{} = {}", value.key, text(value)))),
    })
}

pub fn list_text(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    let text = format!("[{}]", items.join(", "));
    if text.len() <= MAX_LIST_TEXT {
        return text;
    }
    format!("a list of {} with checksum {:08x}", items.len(), crc32fast::hash(text.as_bytes()))
}
