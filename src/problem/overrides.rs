//! `--set KEY=VALUE`: changes one value of the document before it is read.

use toml::de::DeValue;

use super::names;
use super::value::{Data, MAX_DEPTH, Source, Value, abridged};
use crate::error::{Error, Located, Place, Result};
use crate::text::split_unquoted;

pub fn apply(document: &mut Value, assignment: &str) -> Result<()> {
    let path = split_unquoted(assignment, '=').next().unwrap_or_default();
    let Some(text) = assignment[path.len()..].strip_prefix('=').map(str::trim).filter(|text| !text.is_empty()) else {
        let error = Error::input(format!("--set takes KEY=VALUE, not `{}`", abridged(assignment)));
        return Err(error.advise("for example, --set stage.1.dt=0.001"));
    };
    let start = Place::start_of(&format!("--set {}", abridged(path.trim())), assignment);
    let segments = segments(path, &start)?;
    let mut target = document;
    for (index, segment) in segments.iter().enumerate() {
        target = enter(target, segment, segments.get(index + 1).map(|next| next.value))?;
    }
    let source = Source { text: assignment, start, offset: assignment.trim_end().len() - text.len() };
    *target = parse_value(&target.key, text, &source)?;
    Ok(())
}

fn segments<'a>(path: &'a str, start: &Place) -> Result<Vec<Located<&'a str>>> {
    let mut segments = Vec::new();
    let mut offset = 0;
    for part in split_unquoted(path, '.') {
        let segment =
            Located { value: part.trim().trim_matches('"'), place: start.with_span(offset..offset + part.len()) };
        if segment.is_empty() {
            return Err(segment.place.error("a part of the key is empty"));
        }
        if segments.len() == MAX_DEPTH {
            return Err(segment.place.error(format!("the key has more than {MAX_DEPTH} parts")));
        }
        segments.push(segment);
        offset += part.len() + 1;
    }
    Ok(segments)
}

/// The child of `parent` that `segment` names. If there is none, it is made in the form that `next` can enter.
fn enter<'a>(parent: &'a mut Value, segment: &Located<&str>, next: Option<&str>) -> Result<&'a mut Value> {
    let blank = |key: &str| {
        let is_list = next.is_some_and(|next| next.parse::<usize>().is_ok());
        Value::new(key, segment.place.clone(), if is_list { Data::List(Vec::new()) } else { Data::Table(Vec::new()) })
    };
    match &mut parent.data {
        Data::Table(entries) => {
            let index = entries.iter().position(|(_, value)| &*value.key == segment.value).unwrap_or(entries.len());
            if index == entries.len() {
                entries.push((segment.place.clone(), blank(segment.value)));
            }
            Ok(&mut entries[index].1)
        }
        Data::List(items) => {
            let index = item_index(&parent.key, items, segment)?;
            if index == items.len() {
                items.push(blank(&parent.key));
            }
            Ok(&mut items[index])
        }
        _ => Err(segment.place.error(format!("`{}` is a single value, with no `{}` in it", parent.key, segment.value))),
    }
}

/// Finds an item by its name or its position. The position after the last stands for a new item.
fn item_index(key: &str, items: &[Value], segment: &Located<&str>) -> Result<usize> {
    let names = names::of(items);
    let by_name = names.iter().position(|name| name.as_deref() == Some(segment.value));
    let by_position = segment.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|&i| i <= items.len());
    by_name.or(by_position).ok_or_else(|| {
        let names: Vec<String> = names.into_iter().flatten().collect();
        let or_name = if names.is_empty() { String::new() } else { format!(", or its name: {}", names.join(", ")) };
        let choices = match items.len() {
            0 => "there is none yet, and position 1 adds the first".to_owned(),
            count => format!("give its position, from 1 to {count}{or_name}"),
        };
        segment.place.error(format!("there is no {key} `{}`; {choices}", segment.value))
    })
}

/// A TOML value, or else a bare string. Text that starts with a bracket or a quote must be valid TOML.
fn parse_value(key: &str, text: &str, source: &Source) -> Result<Value> {
    match DeValue::parse(text) {
        Ok(value) => source.convert(key.into(), value, 0),
        Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
            Err(source.syntax_error(&error).advise("text inside a list or a table needs quotes that the shell keeps"))
        }
        Err(_) => Ok(Value::new(key, source.place(0..text.len()), Data::Text(text.to_owned(), Some(source.offset)))),
    }
}
