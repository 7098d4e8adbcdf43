//! The problem file: read, overridden from the command line, and checked as far as it can be without the mesh.
//!
//! Whatever must still be checked against the mesh keeps the place where the user wrote it.

mod amplitude;
mod amplitude_file;
mod conditions;
mod material;
mod mesh;
mod mistaken;
mod names;
mod overrides;
mod probe;
mod scheme;
mod selection;
mod settings;
mod spline;
mod stage;
mod table;
#[cfg(test)]
mod tests;
mod timing;
mod value;
mod vector;

use std::ops::Range;
use std::path::Path;

pub use amplitude::Amplitude;
pub use conditions::{Fix, Initial, Load, LoadKind, Motion, Wall};
pub use material::*;
pub use mesh::{MeshSource, MeshSpec, Section};
pub use probe::{Field, Nodal, Probe, ProbeSite, Recovery};
pub use scheme::{Scheme, SchemeKind};
pub use selection::Selection;
pub use settings::Settings;
pub use stage::{Analysis, Damping, Explicit, Implicit, Mass, Modal, Newton, Stage, Static};
pub use timing::{FixedSteps, MAX_STEPS, Timing};
pub use vector::Vector;

use crate::error::{Error, Result};
use table::Table;
use value::Value;

/// The variables of a field that is fixed in time.
const SPACE: &[&str] = &["x", "y", "z"];
/// The variables of supports and loads.
const SPACE_AND_TIME: &[&str] = &["x", "y", "z", "t"];
/// The index of `t` among the variables of an expression.
pub const TIME: usize = 3;

/// The largest problem file or amplitude table, in MiB.
const MAX_FILE_SIZE: u64 = 32;

#[derive(Debug, Clone)]
pub struct Problem {
    pub title: Option<String>,
    pub mesh: MeshSpec,
    pub materials: Vec<Material>,
    /// The supports that hold in every stage.
    pub fixes: Vec<Fix>,
    /// The loads that act in every stage.
    pub loads: Vec<Load>,
    pub initials: Vec<Initial>,
    pub walls: Vec<Wall>,
    /// May be empty: a problem can be inspected without being solved.
    pub stages: Vec<Stage>,
    pub probes: Vec<Probe>,
    pub recovery: Recovery,
    pub settings: Settings,
    pub warnings: Vec<String>,
}

impl Problem {
    /// Reads a problem file. Each override is the `KEY=VALUE` of a `--set`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let (name, folder) = (path.display().to_string(), path.parent().unwrap_or(path));
        let problem = read_text(path).and_then(|text| Self::parse(&name, &text, folder, overrides));
        problem.map_err(|error| mistaken::explain(path).unwrap_or(error))
    }

    /// Reads a problem that messages call `name`, and whose relative paths start at `folder`.
    pub fn parse(name: &str, text: &str, folder: &Path, overrides: &[String]) -> Result<Self> {
        let mut document = Value::parse_document(name, text)?;
        for assignment in overrides {
            overrides::apply(&mut document, assignment)?;
        }
        let mut problem = Self::read(document.table()?, folder)?;
        problem.check_densities()?;
        problem.check_walls()?;
        problem.check_conservation()?;
        if let Some(first) = problem.stages.first().filter(|first| first.keeps) {
            return Err(first.place.error("`keep` takes over from the stage before, and this one is the first"));
        }
        problem.warnings.extend(problem.stages.iter().filter_map(Stage::warning));
        Ok(problem)
    }

    fn read(table: Table, folder: &Path) -> Result<Self> {
        table.allow(&["title", "mesh", "material", "fix", "load", "initial", "wall", "stage", "probe", "recovery"])?;
        names::check_column_owners(table)?;
        let problem = Self {
            title: table.optional("title", Value::text)?.map(str::to_owned),
            mesh: MeshSpec::read(table.required("mesh", Value::table)?, folder)?,
            materials: table.each("material", Material::read)?,
            fixes: table.each("fix", |fix| Fix::read(fix, folder))?,
            loads: table.each("load", |load| Load::read(load, folder))?,
            initials: table.each("initial", Initial::read)?,
            walls: names::each_named(table, "wall", Wall::read)?,
            stages: names::each_named(table, "stage", |name, stage| Stage::read(name, stage, folder))?,
            probes: names::each_named(table, "probe", Probe::read)?,
            recovery: table.optional("recovery", Recovery::read)?.unwrap_or_default(),
            // Last, because reading a value settles its canonical form.
            settings: settings::flatten(table),
            warnings: Vec::new(),
        };
        if problem.materials.is_empty() {
            return Err(table.error("the problem has no [[material]]"));
        }
        Ok(problem)
    }

    /// The stages whose own supports and loads stage `index` keeps.
    pub fn kept_by(&self, index: usize) -> Range<usize> {
        self.stages[..=index].iter().rposition(|stage| !stage.keeps).unwrap_or(0)..index
    }

    pub fn has_explicit_stage(&self) -> bool {
        self.stages.iter().any(|stage| matches!(stage.analysis, Analysis::Explicit(_)))
    }

    /// The stage that left the state from which stage `index` starts. A modal one leaves the body as it found it.
    pub fn predecessor(&self, index: usize) -> Option<usize> {
        self.stages[..index].iter().rposition(|stage| !matches!(stage.analysis, Analysis::Modal(_)))
    }

    /// The stages whose own supports and loads acted on the predecessor's state, and that stage `index` does not keep.
    pub fn left_behind_by(&self, index: usize) -> Range<usize> {
        let last = self.predecessor(index).filter(|last| !self.kept_by(index).contains(last));
        last.map_or(0..0, |last| self.kept_by(last).start..last + 1)
    }

    fn check_densities(&self) -> Result<()> {
        let Some(material) = self.materials.iter().find(|material| material.density.is_none()) else { return Ok(()) };
        let missing = |user: &str| material.place.error(format!("this material has no `density`, which {user} needs"));
        if let Some(stage) = self.stages.iter().find(|stage| stage.mass().is_some()) {
            return Err(missing(&format!("the {} stage `{}`", stage.analysis.name(), stage.name)));
        }
        let mut loads = self.loads.iter().chain(self.stages.iter().flat_map(|stage| &stage.loads));
        if loads.any(|load| matches!(load.kind, LoadKind::Gravity(_))) { Err(missing("gravity")) } else { Ok(()) }
    }

    fn check_conservation(&self) -> Result<()> {
        let conserves = |stage: &&Stage| match &stage.analysis {
            Analysis::Implicit(implicit) => implicit.scheme.kind == SchemeKind::EnergyMomentum,
            _ => false,
        };
        let inelastic = self.materials.iter().find(|material| !material.law.capabilities().is_elastic);
        let Some((stage, material)) = self.stages.iter().find(conserves).zip(inelastic) else { return Ok(()) };
        let message = format!("energy-momentum is for elastic laws, and {} is not one", material.model.value);
        Err(stage.place.error(message).advise("use hht, generalized-alpha or energy-constrained"))
    }

    fn check_walls(&self) -> Result<()> {
        let Some(wall) = self.walls.first() else { return Ok(()) };
        for stage in &self.stages {
            let obstacle = match &stage.analysis {
                Analysis::Explicit(Explicit { mass: Mass::Lumped, .. }) => continue,
                Analysis::Explicit(_) => "has consistent mass".to_owned(),
                other => format!("is {}", other.name()),
            };
            let rule = "a wall stands in every stage, and works only in explicit stages with lumped mass";
            return Err(wall.place.error(format!("{rule}, but stage `{}` {obstacle}", stage.name)));
        }
        Ok(())
    }
}

fn read_text(path: &Path) -> Result<String> {
    if path.metadata().is_ok_and(|file| file.len() > MAX_FILE_SIZE << 20) {
        return Err(Error::reading(path, format!("it is larger than the limit of {MAX_FILE_SIZE} MiB")));
    }
    crate::text::read(path)
}
