//! `[[probe]]`: the fields that the history records, and where.

use serde::{Deserialize, Serialize};

use super::table::Table;
use super::value::Value;
use super::{Selection, Vector};
use crate::error::{Located, Result};

const STRESSES: [&str; 6] = ["sxx", "syy", "szz", "sxy", "syz", "sxz"];
const STRAINS: [&str; 6] = ["exx", "eyy", "ezz", "exy", "eyz", "exz"];

#[derive(Debug, Clone)]
pub struct Probe {
    pub name: String,
    pub site: ProbeSite,
    /// At least one, and none twice.
    pub fields: Vec<Located<Field>>,
}

#[derive(Debug, Clone)]
pub enum ProbeSite {
    /// A point of the reference mesh, to which nodal values are interpolated.
    At(Vector<f64>),
    /// The mean over nodes; reactions are summed.
    On(Located<Selection>),
    /// The user's number for the element, and the point's number in it, from 1.
    GaussPoint { element: Located<u64>, point: Located<usize> },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    /// A vector at the nodes, and its component.
    Nodal(Nodal, usize),
    /// Cauchy stress, by its index in the order xx, yy, zz, xy, yz, xz.
    Stress(usize),
    /// In the order of the stress.
    Strain(usize),
    Mises,
    PlasticStrain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nodal {
    Displacement,
    Velocity,
    Acceleration,
    Reaction,
}

/// How linear elements carry stress and strain from their Gauss points to their nodes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Recovery {
    #[default]
    Extrapolate,
    Average,
}

impl Recovery {
    pub(super) fn read(name: &Value) -> Result<Self> {
        name.choice(&[("extrapolate", Self::Extrapolate), ("average", Self::Average)])
    }
}

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nodal(Nodal::Displacement, axis) => ["ux", "uy", "uz"][axis],
            Self::Nodal(Nodal::Velocity, axis) => ["vx", "vy", "vz"][axis],
            Self::Nodal(Nodal::Acceleration, axis) => ["ax", "ay", "az"][axis],
            Self::Nodal(Nodal::Reaction, axis) => ["rx", "ry", "rz"][axis],
            Self::Stress(component) => STRESSES[component],
            Self::Strain(component) => STRAINS[component],
            Self::Mises => "mises",
            Self::PlasticStrain => "plastic_strain",
        }
    }

    fn all() -> impl Iterator<Item = Self> {
        let vectors = [Nodal::Displacement, Nodal::Velocity, Nodal::Acceleration, Nodal::Reaction];
        let nodal = vectors.into_iter().flat_map(|vector| (0..3).map(move |axis| Self::Nodal(vector, axis)));
        nodal.chain((0..6).map(Self::Stress)).chain((0..6).map(Self::Strain)).chain([Self::Mises, Self::PlasticStrain])
    }
}

impl Probe {
    pub(super) fn read(name: String, table: Table) -> Result<Self> {
        table.allow(&["name", "fields", "at", "on", "element", "point"])?;
        table.required("name", Value::text)?;
        let probe = Self { name, site: read_site(table)?, fields: table.required("fields", read_fields)? };
        let reaction = probe.fields.iter().find(|field| matches!(field.value, Field::Nodal(Nodal::Reaction, _)));
        if let (ProbeSite::GaussPoint { .. }, Some(field)) = (&probe.site, reaction) {
            let error = field.place.error(format!("a Gauss point has no reaction `{}`", field.name()));
            return Err(error.advise("probe the supported nodes with `on`"));
        }
        Ok(probe)
    }
}

fn read_site(table: Table) -> Result<ProbeSite> {
    let site = table.one_of(&["at", "on", "element"])?;
    if &*site.key == "element" {
        let point = table.required("point", |point| point.located(|n| Ok(n.whole(1..=u32::MAX.into())? as usize)))?;
        return Ok(ProbeSite::GaussPoint { element: site.located(Value::label)?, point });
    }
    table.restrict(&["name", "fields", &site.key], &format!("a probe with `{}`", site.key))?;
    if &*site.key == "at" { site.point().map(ProbeSite::At) } else { Selection::read(site).map(ProbeSite::On) }
}

fn read_fields(list: &Value) -> Result<Vec<Located<Field>>> {
    let choices: Vec<_> = Field::all().map(|field| (field.name(), field)).collect();
    let fields = list.one_or_more(|name| name.located(|name| name.choice(&choices)))?;
    for (index, field) in fields.iter().enumerate() {
        if fields[..index].iter().any(|earlier| earlier.value == field.value) {
            return Err(field.place.error(format!("`{}` is in the probe's `fields` twice", field.name())));
        }
    }
    Ok(fields)
}
