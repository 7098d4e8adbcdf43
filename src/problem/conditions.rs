//! Boundary and initial conditions: `[[fix]]`, `[[load]]`, `[[initial]]` and `[[wall]]`.

use std::path::Path;

use super::table::Table;
use super::value::Value;
use super::{Amplitude, SPACE, SPACE_AND_TIME, Selection, TIME, Vector};
use crate::error::{Located, Place, Result};
use crate::expr::Expr;

const COMMON_KEYS: [&str; 3] = ["on", "amplitude", "interpolation"];
/// Indexed by the order of the time derivative, then by axis.
const MOTION_KEYS: [[&str; 3]; 3] = [["ux", "uy", "uz"], ["vx", "vy", "vz"], ["ax", "ay", "az"]];

#[derive(Debug, Clone)]
pub struct Fix {
    pub on: Located<Selection>,
    /// At least one, and at most one for each axis.
    pub motions: Vec<Motion>,
    pub amplitude: Option<Amplitude>,
}

/// What a `fix` prescribes along one axis.
#[derive(Debug, Clone)]
pub struct Motion {
    pub axis: usize,
    /// 0 for the displacement, 1 for the velocity, 2 for the acceleration.
    pub order: usize,
    pub value: Located<Expr>,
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
        table.allow(&[&COMMON_KEYS, MOTION_KEYS.as_flattened()].concat())?;
        let (on, mut motions) = (table.required("on", Selection::read)?, Vec::<Motion>::new());
        for (axis, order) in (0..3).flat_map(|axis| (0..3).map(move |order| (axis, order))) {
            let Some(value) = table.get(MOTION_KEYS[order][axis]) else { continue };
            if let Some(other) = motions.last().filter(|other| other.axis == axis) {
                let error = value.error(format!("`{}` and `{}` prescribe the same direction", other.key(), value.key));
                return Err(error.advise("give one of displacement, velocity and acceleration for each direction"));
            }
            motions.push(Motion { axis, order, value: scalar(value)? });
        }
        if motions.is_empty() {
            return Err(table.error("`fix` needs at least one of `ux`, `uy`, `uz`, or a velocity or acceleration"));
        }
        Ok(Self { on, motions, amplitude: Amplitude::of(table, folder)? })
    }
}

impl Motion {
    pub fn key(&self) -> &'static str {
        MOTION_KEYS[self.order][self.axis]
    }
}

impl Load {
    /// Whether it has an amplitude, or `t` in its value.
    pub fn varies_in_time(&self) -> bool {
        let is_timed = match &self.kind {
            LoadKind::Pressure(pressure) => pressure.depends_on(TIME),
            LoadKind::Traction(vector)
            | LoadKind::Force(vector)
            | LoadKind::BodyForce(vector)
            | LoadKind::Gravity(vector) => vector.components.iter().any(|component| component.depends_on(TIME)),
        };
        is_timed || self.amplitude.is_some()
    }

    pub(super) fn read(table: Table, folder: &Path) -> Result<Self> {
        const KINDS: [&str; 5] = ["traction", "pressure", "force", "body_force", "gravity"];
        table.allow(&[&COMMON_KEYS[..], &KINDS].concat())?;
        let value = table.one_of(&KINDS)?;
        let vector = || value.vector_field(SPACE_AND_TIME);
        let kind = match &*value.key {
            "traction" => LoadKind::Traction(vector()?),
            "pressure" => LoadKind::Pressure(scalar(value)?),
            "force" => LoadKind::Force(vector()?),
            "body_force" => LoadKind::BodyForce(vector()?),
            _ => LoadKind::Gravity(vector()?),
        };
        let amplitude = Amplitude::of(table, folder)?;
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
