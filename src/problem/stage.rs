//! `[[stage]]`: one analysis, with the supports and loads that belong to it alone.

use std::path::Path;

use super::table::Table;
use super::value::Value;
use super::{Fix, FixedSteps, Load, MAX_STEPS, Scheme, Timing, scheme};
use crate::error::{Located, Place, Result};
use crate::linear::Method;

const COMMON_KEYS: &[&str] = &["name", "type", "fix", "load", "keep", "frames"];
const STEP_KEYS: &[&str] = &["duration", "dt", "steps", "record_every"];
const NEWTON_KEYS: &[&str] = &["tolerance", "max_iterations", "linear_solver"];
const INERTIA_KEYS: &[&str] = &["mass", "damping"];

const MAX_FRAMES: u64 = 100_000;
const MAX_MODES: u64 = 10_000;
const MAX_ITERATIONS: u64 = 10_000;

const MASSES: [(&str, Mass); 2] = [("lumped", Mass::Lumped), ("consistent", Mass::Consistent)];
const LINEAR_SOLVERS: [(&str, Method); 3] =
    [("auto", Method::Auto), ("direct", Method::Direct), ("iterative", Method::Iterative)];

#[derive(Debug, Clone)]
pub struct Stage {
    pub name: String,
    pub analysis: Analysis,
    pub fixes: Vec<Fix>,
    pub loads: Vec<Load>,
    /// Whether it also has the supports and loads of the stage before, held at their last values.
    pub keeps: bool,
    /// How many snapshots of the fields to write.
    pub frames: u64,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub enum Analysis {
    Static(Static),
    Explicit(Explicit),
    Implicit(Implicit),
    Modal(Modal),
}

#[derive(Debug, Clone)]
pub struct Static {
    pub timing: FixedSteps,
    pub newton: Newton,
    pub record_every: u64,
}

#[derive(Debug, Clone)]
pub struct Explicit {
    pub timing: Timing,
    pub mass: Mass,
    pub damping: Damping,
    /// If not given, it follows from the number of steps.
    pub record_every: Option<u64>,
}

#[derive(Debug, Clone)]
pub struct Implicit {
    pub timing: FixedSteps,
    pub mass: Mass,
    pub damping: Damping,
    pub scheme: Scheme,
    pub newton: Newton,
    pub record_every: u64,
}

#[derive(Debug, Clone)]
pub struct Modal {
    pub modes: Located<usize>,
    pub mass: Mass,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mass {
    Lumped,
    Consistent,
}

/// The coefficients of Rayleigh damping.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Damping {
    pub mass: f64,
    pub stiffness: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Newton {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub linear_solver: Method,
}

impl Stage {
    pub(super) fn read(name: String, table: Table, folder: &Path) -> Result<Self> {
        type Reader = fn(Table) -> Result<Analysis>;
        const TYPES: [(&str, Reader); 4] =
            [("static", read_static), ("explicit", read_explicit), ("implicit", read_implicit), ("modal", read_modal)];
        table.allow(&[COMMON_KEYS, STEP_KEYS, NEWTON_KEYS, INERTIA_KEYS, &scheme::KEYS, &["modes"]].concat())?;
        let analysis = table.required("type", |name| name.choice(&TYPES))?(table)?;
        Ok(Self {
            name,
            analysis,
            fixes: table.each("fix", |fix| Fix::read(fix, folder))?,
            loads: table.each("load", |load| Load::read(load, folder))?,
            keeps: table.optional("keep", Value::boolean)?.unwrap_or(false),
            frames: table.optional("frames", |frames| frames.whole(0..=MAX_FRAMES))?.unwrap_or(20),
            place: table.place(),
        })
    }

    pub(super) fn warning(&self) -> Option<String> {
        let Analysis::Implicit(implicit) = &self.analysis else { return None };
        Some(format!("stage `{}`: {}", self.name, implicit.scheme.instability()?))
    }

    /// The mass matrix that the stage uses; a static stage uses none.
    pub fn mass(&self) -> Option<Mass> {
        match &self.analysis {
            Analysis::Static(_) => None,
            Analysis::Explicit(Explicit { mass, .. })
            | Analysis::Implicit(Implicit { mass, .. })
            | Analysis::Modal(Modal { mass, .. }) => Some(*mass),
        }
    }
}

impl Analysis {
    pub fn is_dynamic(&self) -> bool {
        matches!(self, Self::Explicit(_) | Self::Implicit(_))
    }

    /// The stage's `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Static(_) => "static",
            Self::Explicit(_) => "explicit",
            Self::Implicit(_) => "implicit",
            Self::Modal(_) => "modal",
        }
    }
}

impl Mass {
    pub fn name(self) -> &'static str {
        MASSES[self as usize].0
    }
}

fn read_static(table: Table) -> Result<Analysis> {
    table.restrict(&[COMMON_KEYS, STEP_KEYS, NEWTON_KEYS].concat(), "a static stage")?;
    Ok(Analysis::Static(Static {
        timing: FixedSteps::read_static(table)?,
        newton: read_newton(table)?,
        record_every: read_record_every(table)?.unwrap_or(1),
    }))
}

fn read_explicit(table: Table) -> Result<Analysis> {
    table.restrict(&[COMMON_KEYS, STEP_KEYS, INERTIA_KEYS].concat(), "an explicit stage")?;
    Ok(Analysis::Explicit(Explicit {
        timing: Timing::read(table)?,
        mass: read_mass(table, Mass::Lumped)?,
        damping: read_damping(table)?,
        record_every: read_record_every(table)?,
    }))
}

fn read_implicit(table: Table) -> Result<Analysis> {
    let keys = [COMMON_KEYS, STEP_KEYS, NEWTON_KEYS, INERTIA_KEYS].concat();
    table.restrict(&[&keys[..], &scheme::KEYS].concat(), "an implicit stage")?;
    Ok(Analysis::Implicit(Implicit {
        scheme: Scheme::read(table, &keys)?,
        timing: FixedSteps::read(table)?,
        mass: read_mass(table, Mass::Consistent)?,
        damping: read_damping(table)?,
        newton: read_newton(table)?,
        record_every: read_record_every(table)?.unwrap_or(1),
    }))
}

fn read_modal(table: Table) -> Result<Analysis> {
    table.restrict(&[COMMON_KEYS, &["modes", "mass"]].concat(), "a modal stage")?;
    let modes = table.optional("modes", |modes| modes.located(|count| Ok(count.whole(1..=MAX_MODES)? as usize)))?;
    Ok(Analysis::Modal(Modal {
        modes: modes.unwrap_or(Located { value: 10, place: table.place() }),
        mass: read_mass(table, Mass::Consistent)?,
    }))
}

fn read_mass(table: Table, default: Mass) -> Result<Mass> {
    Ok(table.optional("mass", |name| name.choice(&MASSES))?.unwrap_or(default))
}

fn read_record_every(table: Table) -> Result<Option<u64>> {
    table.optional("record_every", |steps| steps.whole(1..=MAX_STEPS))
}

fn read_damping(stage: Table) -> Result<Damping> {
    let Some(table) = stage.optional("damping", Value::table)? else { return Ok(Damping::default()) };
    table.allow(&["mass", "stiffness"])?;
    let non_negative = |value: &Value| value.number_that("zero or positive", |number| number >= 0.0);
    let factor = |key| table.optional(key, non_negative).map(Option::unwrap_or_default);
    Ok(Damping { mass: factor("mass")?, stiffness: factor("stiffness")? })
}

fn read_newton(table: Table) -> Result<Newton> {
    let fraction = |value: &Value| value.number_that("above 0 and below 1", |x| 0.0 < x && x < 1.0);
    let iterations = table.optional("max_iterations", |count| count.whole(1..=MAX_ITERATIONS))?;
    let linear_solver = table.optional("linear_solver", |name| name.choice(&LINEAR_SOLVERS))?;
    Ok(Newton {
        tolerance: table.optional("tolerance", fraction)?.unwrap_or(1e-8),
        max_iterations: iterations.unwrap_or(25) as usize,
        linear_solver: linear_solver.unwrap_or(Method::Auto),
    })
}
