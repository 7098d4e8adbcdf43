//! What holds, loads and starts the body: `[[fix]]`, `[[load]]`, `[[initial]]` and `[[wall]]`.

use std::path::Path;

use super::table::Table;
use super::value::Value;
use super::{Amplitude, SPACE, SPACE_AND_TIME, Selection, Vector};
use crate::error::{Located, Place, Result};
use crate::expr::Expr;

#[derive(Debug, Clone)]
pub struct Fix {
    pub on: Located<Selection>,
    /// `ux`, `uy` and `uz`, of which at least one is given.
    pub displacement: [Option<Located<Expr>>; 3],
    pub amplitude: Option<Amplitude>,
}

#[derive(Debug, Clone)]
pub struct Load {
    pub on: Located<Selection>,
    pub kind: LoadKind,
    pub amplitude: Option<Amplitude>,
}

#[derive(Debug, Clone)]
pub enum LoadKind {
    /// Per reference area.
    Traction(Vector<Expr>),
    /// Normal to the deformed face; positive pushes in.
    Pressure(Located<Expr>),
    /// On each node.
    Force(Vector<Expr>),
    /// Per reference volume.
    BodyForce(Vector<Expr>),
    /// Per mass.
    Gravity(Vector<Expr>),
}

#[derive(Debug, Clone)]
pub struct Initial {
    pub on: Located<Selection>,
    pub displacement: Option<Vector<Expr>>,
    pub velocity: Option<Vector<Expr>>,
}

/// A rigid frictionless plane.
#[derive(Debug, Clone)]
pub struct Wall {
    pub name: String,
    pub point: Vector<f64>,
    /// Of unit length, towards the body.
    pub normal: Vector<f64>,
    pub place: Place,
}

impl Fix {
    pub(super) fn read(table: Table, folder: &Path) -> Result<Self> {
        table.allow(&["on", "ux", "uy", "uz", "amplitude"])?;
        let on = table.required("on", Selection::read)?;
        let displacement =
            [table.optional("ux", scalar)?, table.optional("uy", scalar)?, table.optional("uz", scalar)?];
        if displacement.iter().all(Option::is_none) {
            return Err(table.error("`fix` needs at least one of `ux`, `uy`, `uz`"));
        }
        let amplitude = table.optional("amplitude", |value| Amplitude::read(value, folder))?;
        Ok(Self { on, displacement, amplitude })
    }
}

impl Load {
    pub(super) fn read(table: Table, folder: &Path) -> Result<Self> {
        const KINDS: [&str; 5] = ["traction", "pressure", "force", "body_force", "gravity"];
        table.allow(&[&["on", "amplitude"][..], &KINDS].concat())?;
        let value = table.one_of(&KINDS)?;
        let vector = || value.vector_field(SPACE_AND_TIME);
        let kind = match &*value.key {
            "traction" => LoadKind::Traction(vector()?),
            "pressure" => LoadKind::Pressure(scalar(value)?),
            "force" => LoadKind::Force(vector()?),
            "body_force" => LoadKind::BodyForce(vector()?),
            _ => LoadKind::Gravity(vector()?),
        };
        let amplitude = table.optional("amplitude", |value| Amplitude::read(value, folder))?;
        Ok(Self { on: Selection::or_all(table)?, kind, amplitude })
    }
}

fn scalar(value: &Value) -> Result<Located<Expr>> {
    value.located(|value| value.expression(SPACE_AND_TIME))
}

impl Initial {
    pub(super) fn read(table: Table) -> Result<Self> {
        table.allow(&["on", "displacement", "velocity"])?;
        let field = |key| table.optional(key, |value| value.vector_field(SPACE));
        match (field("displacement")?, field("velocity")?) {
            (None, None) => Err(table.error("`initial` needs `displacement`, `velocity` or both")),
            (displacement, velocity) => Ok(Self { on: Selection::or_all(table)?, displacement, velocity }),
        }
    }
}

impl Wall {
    pub(super) fn read(name: String, table: Table) -> Result<Self> {
        table.allow(&["name", "point", "normal"])?;
        let point = table.required("point", Value::point)?;
        let mut normal = table.required("normal", Value::point)?;
        let length = normal.components.iter().copied().fold(0.0, f64::hypot);
        if !length.is_normal() {
            return Err(normal.place.error("the wall's `normal` must have a finite length other than zero"));
        }
        normal.components.iter_mut().for_each(|component| *component /= length);
        Ok(Self { name, point, normal, place: table.place() })
    }
}
