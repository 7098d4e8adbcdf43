//! `[[material]]`: a law, and the elements that follow it.

use super::table::Table;
use super::value::Value;
use super::{SPACE, Selection, Vector};
use crate::element::Formulation;
use crate::error::{Located, Place, Result};
use crate::expr::Expr;
use crate::material::laws::{Custom, DEFINITIONS, Definition};
use crate::material::{Fibre, Law, MAX_DIRECTIONS, Parameters, Volumetric};

const COMMON_KEYS: &[&str] = &["on", "model", "density", "fibres", "formulation", "invertible"];
const CUSTOM_KEYS: &[&str] = &["energy", "constants", "directions"];
const QUADRATIC_KEYS: &[&str] = &["k", "tension_only"];
const HOLZAPFEL_KEYS: &[&str] = &["k1", "k2", "dispersion"];

#[derive(Debug, Clone)]
pub struct Material {
    pub on: Located<Selection>,
    pub model: Located<&'static str>,
    pub law: Law,
    pub fibres: Vec<Fibre>,
    /// The law's own, then one for each family of fibres.
    pub directions: Vec<Vector<Expr>>,
    pub density: Option<Located<Expr>>,
    pub formulation: Located<Formulation>,
    /// Where `invertible = true` stands, if it does.
    pub invertible: Option<Place>,
    pub place: Place,
}

impl Material {
    pub(super) fn read(table: Table) -> Result<Self> {
        let mut all_keys = [COMMON_KEYS, CUSTOM_KEYS].concat();
        for key in DEFINITIONS.iter().flat_map(own_keys) {
            all_keys.extend((!all_keys.contains(&key)).then_some(key));
        }
        table.allow(&all_keys)?;
        let models = DEFINITIONS.iter().map(|definition| (definition.name, Some(definition))).chain([("custom", None)]);
        let chosen = table.required("model", |model| model.located(|name| name.choice(&models.collect::<Vec<_>>())))?;
        let model = Located { value: chosen.value.map_or("custom", |definition| definition.name), place: chosen.place };
        let keys = chosen.value.map_or(CUSTOM_KEYS.to_vec(), own_keys);
        table.restrict(&[&keys, COMMON_KEYS].concat(), &format!("the model {}", model.value))?;
        let (law, mut directions) = match chosen.value {
            Some(definition) => ((definition.build)(&parameters(table, definition.keys, &model)?)?, Vec::new()),
            None => read_custom(table)?,
        };

        let (fibres, fibre_directions): (Vec<_>, Vec<_>) = table.each("fibres", read_fibre)?.into_iter().unzip();
        directions.extend(fibre_directions);
        if let Some(value) = table.get("fibres").filter(|_| !fibres.is_empty()) {
            if law.is_small_strain() || !law.capabilities().is_elastic {
                let message = format!("fibres add to a finite-strain elastic model, and {} is not one", model.value);
                return Err(value.error(message));
            } else if directions.len() > MAX_DIRECTIONS {
                return Err(value.error(format!("a material can have at most {MAX_DIRECTIONS} directions")));
            }
        }
        let formulation =
            table.optional("formulation", |name| name.located(|name| name.choice(&Formulation::NAMES)))?;
        Ok(Self {
            on: Selection::or_all(table)?,
            model,
            law,
            fibres,
            directions,
            density: table.optional("density", |density| density.located(read_density))?,
            formulation: formulation.unwrap_or(Located { value: Formulation::Displacement, place: table.place() }),
            invertible: table
                .optional("invertible", |flag| flag.located(Value::boolean))?
                .filter(|flag| flag.value)
                .map(|flag| flag.place),
            place: table.place(),
        })
    }
}

fn own_keys(definition: &Definition) -> Vec<&'static str> {
    definition.keys.iter().copied().chain(definition.has_volumetric.then_some("volumetric")).collect()
}

fn parameters(table: Table, keys: &[&'static str], model: &Located<&'static str>) -> Result<Parameters> {
    let given = keys.iter().filter_map(|&key| Some((key, table.get(key)?)));
    Ok(Parameters {
        numbers: given.map(|(key, value)| Ok((key, value.located(Value::number)?))).collect::<Result<_>>()?,
        volumetric: table.optional("volumetric", |name| name.choice(&Volumetric::NAMES))?.unwrap_or_default(),
        model: model.clone(),
    })
}

fn read_custom(table: Table) -> Result<(Law, Vec<Vector<Expr>>)> {
    let constant = |value: &Value| {
        if Custom::VARIABLES.contains(&&*value.key) || &*value.key == "pi" {
            let message = format!("`{}` already has a meaning in an energy, and cannot name a constant", value.key);
            return Err(value.error(message));
        }
        Ok((value.key.to_string(), value.number()?))
    };
    let constants = table
        .optional("constants", |constants| constants.table()?.values().map(constant).collect::<Result<Vec<_>>>())?;
    let read_directions = |list: &Value| match list.items()?.len() {
        0..=2 => list.list(|direction| direction.vector_field(SPACE)),
        _ => Err(list.must_be("a list of one or two vectors, for I4 and I6")),
    };
    let directions = table.optional("directions", read_directions)?.unwrap_or_default();
    let law = table.required("energy", |energy| {
        let expression = energy.expression_with(&Custom::VARIABLES, &constants.unwrap_or_default())?;
        Custom::new(expression, directions.len()).map_err(|error| error.at(&energy.place))
    })?;
    Ok((Law::Custom(law), directions))
}

fn read_fibre(table: Table) -> Result<(Fibre, Vector<Expr>)> {
    const COMMON: &[&str] = &["model", "direction"];
    table.allow(&[COMMON, QUADRATIC_KEYS, HOLZAPFEL_KEYS].concat())?;
    let model = table.required("model", |model| {
        model.located(|name| name.choice(&["quadratic", "holzapfel"].map(|name| (name, name))))
    })?;
    let is_quadratic = model.value == "quadratic";
    let keys = if is_quadratic { QUADRATIC_KEYS } else { HOLZAPFEL_KEYS };
    table.restrict(&[COMMON, keys].concat(), &format!("{} fibres", model.value))?;
    let fibre = match is_quadratic {
        true => Fibre::quadratic(
            &parameters(table, &["k"], &model)?,
            table.optional("tension_only", Value::boolean)? == Some(true),
        )?,
        false => Fibre::holzapfel(&parameters(table, keys, &model)?)?,
    };
    Ok((fibre, table.required("direction", |direction| direction.vector_field(SPACE))?))
}

/// A density that varies is checked where it is used, at the Gauss points.
fn read_density(value: &Value) -> Result<Expr> {
    let density = value.expression(SPACE)?;
    if density.as_constant().is_some() {
        value.positive()?;
    }
    Ok(density)
}
