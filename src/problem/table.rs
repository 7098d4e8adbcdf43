//! Reads the keys of a table. Call [`Table::allow`] first, so that a misspelt key is not reported as a missing one.

use super::value::{Data, Value, abridged};
use crate::error::{Error, Place, Result};
use crate::expr::nearest;
use crate::text::hidden_character;

#[derive(Clone, Copy)]
pub struct Table<'a> {
    value: &'a Value,
    entries: &'a [(Place, Value)],
}

impl Value {
    pub fn table(&self) -> Result<Table<'_>> {
        match &self.data {
            Data::Table(entries) => Ok(Table { value: self, entries }),
            _ => Err(self.must_be("a table")),
        }
    }
}

impl<'a> Table<'a> {
    pub fn place(self) -> Place {
        self.value.place.clone()
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.value.error(message)
    }

    /// The values in the order of the file. Each knows its `key`.
    pub fn values(self) -> impl Iterator<Item = &'a Value> {
        self.entries.iter().map(|(_, value)| value)
    }

    pub fn get(self, key: &str) -> Option<&'a Value> {
        self.values().find(|value| &*value.key == key)
    }

    /// Refuses any key that is not `known`, and suggests the nearest one that is.
    pub fn allow(self, known: &[&str]) -> Result<()> {
        let Some((place, value)) = self.first_other_than(known) else { return Ok(()) };
        let unused = Vec::from_iter(known.iter().copied().filter(|key| self.get(key).is_none()));
        let meant = nearest(&value.key, &unused).or_else(|| nearest(&value.key, known));
        let guess = meant.map_or(String::new(), |key| format!("; did you mean `{key}`?"));
        let note = value.key.chars().find_map(hidden_character).map_or(String::new(), |name| format!(", with {name},"));
        let error = place.error(format!("unknown key `{}`{note} in {}{guess}", abridged(&value.key), self.title()));
        Err(error.advise(format!("the keys here are {}", known.join(", "))))
    }

    /// Refuses the keys that [`Self::allow`] accepts, but that this `variant` of the table does not use.
    pub fn restrict(self, usable: &[&str], variant: &str) -> Result<()> {
        let Some((place, value)) = self.first_other_than(usable) else { return Ok(()) };
        let error = place.error(format!("`{}` does not apply to {variant}", value.key));
        Err(error.advise(format!("the keys that do are {}", usable.join(", "))))
    }

    pub fn optional<T>(self, key: &str, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn required<T>(self, key: &str, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<T> {
        read(self.get(key).ok_or_else(|| self.error(format!("{} needs `{key}`", self.title())))?)
    }

    /// The value of the only one of `keys` that is there.
    pub fn one_of(self, keys: &[&str]) -> Result<&'a Value> {
        let mut present = self.values().filter(|value| keys.contains(&&*value.key));
        let rule = || format!("{} needs exactly one of `{}`", self.title(), keys.join("`, `"));
        match (present.next(), present.next()) {
            (Some(only), None) => Ok(only),
            (Some(a), Some(b)) => Err(b.error(format!("{}, but has both `{}` and `{}`", rule(), a.key, b.key))),
            (None, _) => Err(self.error(rule())),
        }
    }

    /// Reads each table of the array of tables under `key`, which may be absent.
    pub fn each<T>(self, key: &str, mut read: impl FnMut(Table<'a>) -> Result<T>) -> Result<Vec<T>> {
        match self.get(key) {
            None => Ok(Vec::new()),
            Some(value @ Value { data: Data::List(_), .. }) => value.list(|item| read(item.table()?)),
            Some(value) => {
                let advice = format!("head each one with double brackets, or write {key} = [{{ ... }}]");
                Err(value.must_be("a list of tables").advise(advice))
            }
        }
    }

    fn first_other_than(self, keys: &[&str]) -> Option<&'a (Place, Value)> {
        self.entries.iter().find(|(_, value)| !keys.contains(&&*value.key))
    }

    fn title(self) -> String {
        if self.value.key.is_empty() { "the problem".to_owned() } else { format!("`{}`", self.value.key) }
    }
}
