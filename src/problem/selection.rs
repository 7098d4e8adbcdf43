//! `on`: a part of the mesh, as the user describes it.

use super::table::Table;
use super::value::{Data, Value, abridged};
use super::{SPACE, Vector};
use crate::error::{Located, Result};
use crate::expr::Expr;

#[derive(Debug, Clone)]
pub enum Selection {
    All,
    /// The union of named sets.
    Sets(Vec<Located<String>>),
    /// The node at a point.
    At(Vector<f64>),
    /// Nodes by the user's numbers.
    Nodes(Vec<Located<u64>>),
    /// The nodes at which `condition` is not 0. Its `text` is for messages.
    Where {
        condition: Expr,
        text: String,
    },
}

impl Selection {
    /// The table's `on`, which is everything if left out.
    pub(super) fn or_all(table: Table) -> Result<Located<Self>> {
        Ok(table.optional("on", Self::read)?.unwrap_or(Located { value: Self::All, place: table.place() }))
    }

    pub(super) fn read(value: &Value) -> Result<Located<Self>> {
        value.located(|value| match &value.data {
            Data::Text(name, _) if name.eq_ignore_ascii_case("all") => Ok(Self::All),
            Data::Table(_) => Self::read_rule(value.table()?),
            _ => value.one_or_more(|name| name.located(set_name)).map(Self::Sets),
        })
    }

    fn read_rule(table: Table) -> Result<Self> {
        const RULES: [&str; 3] = ["at", "nodes", "where"];
        table.allow(&RULES)?;
        let rule = table.one_of(&RULES)?;
        Ok(match &*rule.key {
            "at" => Self::At(rule.point()?),
            "nodes" => Self::Nodes(rule.one_or_more(|node| node.located(Value::label))?),
            _ => Self::Where { text: abridged(rule.text()?), condition: rule.expression(SPACE)? },
        })
    }
}

/// A group that the mesh file leaves unnamed goes by its number.
fn set_name(value: &Value) -> Result<String> {
    match &value.data {
        Data::Text(name, _) => Ok(name.clone()),
        Data::Number(_) => Ok(value.label()?.to_string()),
        _ => Err(value.must_be("a set's name, a list of names, or a table with `at`, `nodes` or `where`")),
    }
}
