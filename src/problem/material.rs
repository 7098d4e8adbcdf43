//! `[[material]]`: a law, and the elements that follow it.

use super::table::Table;
use super::value::Value;
use super::{SPACE, Selection};
use crate::error::{Located, Place, Result};
use crate::expr::Expr;

const FORMULATIONS: [(&str, Formulation); 2] =
    [("displacement", Formulation::Displacement), ("mean-dilatation", Formulation::MeanDilatation)];

#[derive(Debug, Clone)]
pub struct Material {
    pub on: Located<Selection>,
    pub model: Located<String>,
    pub density: Option<Located<Expr>>,
    pub formulation: Formulation,
    pub place: Place,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Formulation {
    Displacement,
    MeanDilatation,
}

impl Material {
    pub(super) fn read(table: Table) -> Result<Self> {
        let formulation = table.optional("formulation", |name| name.choice(&FORMULATIONS))?;
        Ok(Self {
            on: Selection::or_all(table)?,
            model: table.required("model", |model| model.located(|name| name.text().map(str::to_owned)))?,
            density: table.optional("density", |density| density.located(read_density))?,
            formulation: formulation.unwrap_or(Formulation::Displacement),
            place: table.place(),
        })
    }
}

/// A density that varies is checked where it is used, at the Gauss points.
fn read_density(value: &Value) -> Result<Expr> {
    let density = value.expression(SPACE)?;
    if density.as_constant().is_some() {
        value.positive()?;
    }
    Ok(density)
}
