//! `sinew info`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Common;
use super::terminal::{Terminal, columns};
use crate::error::Result;
use crate::format;
use crate::mesh::{self, Mesh};
use crate::model::point_text;
use crate::problem::{Analysis, Explicit, Problem, Stage, Timing};
use crate::stage::{Setup, host_bytes};

#[derive(clap::Args)]
pub struct Arguments {
    /// A problem file, or a mesh (.msh or .inp)
    #[arg(value_name = "PROBLEM|MESH")]
    input: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Info {
    dimension: usize,
    nodes: usize,
    elements: usize,
    element_types: BTreeMap<&'static str, usize>,
    volume: f64,
    bounds: [Vec<f64>; 2],
    sets: Vec<String>,
    #[serde(flatten)]
    problem: Option<ProblemInfo>,
    #[serde(skip)]
    set_sizes: Vec<String>,
}

#[derive(Serialize)]
struct ProblemInfo {
    dofs: usize,
    /// These two need a density.
    mass: Option<f64>,
    stable_dt: Option<f64>,
    memory_bytes: u64,
    stages: Vec<String>,
    /// For each stage.
    expected_steps: Vec<u64>,
    #[serde(skip)]
    plans: Vec<String>,
}

pub fn run(arguments: Arguments, terminal: Terminal) -> Result<()> {
    let (path, options) = (&arguments.input, arguments.common.options());
    let is_mesh = mesh::is_mesh_file(path);
    let info = options.with_threads(|| {
        terminal.with_warnings(|warnings| {
            if is_mesh { of_mesh(path, warnings) } else { of_problem(path, &options.overrides, warnings) }
        })
    })?;
    terminal.result(&info, || info.text())
}

fn of_mesh(path: &Path, warnings: &mut Vec<String>) -> Result<Info> {
    let mesh = mesh::read(path, None, warnings)?;
    mesh.check(warnings).map_err(|error| error.during(path.display()))?;
    Ok(Info::new(&mesh, mesh.volume(), None))
}

fn of_problem(path: &Path, overrides: &[String], warnings: &mut Vec<String>) -> Result<Info> {
    let setup = Setup::new(Problem::load(path, overrides)?, warnings)?;
    let Setup { problem, model, .. } = &setup;
    setup.initial_state()?;
    let has_mass = problem.materials.iter().all(|material| material.density.is_some());
    let info = ProblemInfo {
        dofs: model.unknowns(),
        mass: has_mass.then(|| model.lumped_mass().iter().sum()),
        stable_dt: has_mass.then(|| setup.stable_dt(None)).transpose()?,
        memory_bytes: host_bytes(problem, &model.mesh) as u64,
        stages: problem.stages.iter().map(|stage| stage.name.clone()).collect(),
        expected_steps: (0..problem.stages.len()).map(|stage| setup.expected_steps(stage)).collect(),
        plans: stage_plans(&setup),
    };
    Ok(Info::new(&model.mesh, model.volume(), Some(info)))
}

/// Each stage's name, and how much it has to do.
pub fn stage_plans(setup: &Setup) -> Vec<String> {
    let plan = |(index, stage): (usize, &Stage)| {
        let steps = format::counted(setup.expected_steps(index), "step");
        let work = match &stage.analysis {
            Analysis::Modal(modal) => format::counted(modal.modes.value, "mode"),
            Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(_), .. }) => format!("about {steps}"),
            _ => steps,
        };
        format!("{}, {work}", stage.name)
    };
    setup.problem.stages.iter().enumerate().map(plan).collect()
}

impl Info {
    fn new(mesh: &Mesh, volume: f64, problem: Option<ProblemInfo>) -> Self {
        let mut element_types = BTreeMap::new();
        mesh.blocks.iter().for_each(|block| *element_types.entry(block.shape.name()).or_default() += block.len());
        let size = |set: &mesh::Set| {
            let parts = [
                (set.nodes.len(), "node"),
                (set.faces.len(), if mesh.dimension == 2 { "edge" } else { "face" }),
                (set.elements.len(), "element"),
            ];
            let counts = parts.into_iter().filter(|part| part.0 > 0).map(|(count, noun)| format::counted(count, noun));
            Vec::from_iter(counts).join(", ")
        };
        Self {
            dimension: mesh.dimension,
            nodes: mesh.node_count(),
            elements: mesh.element_count(),
            element_types,
            volume,
            bounds: mesh.bounds().map(|corner| corner[..mesh.dimension].to_vec()),
            sets: mesh.sets.iter().map(|set| set.name.clone()).collect(),
            set_sizes: mesh.sets.iter().map(size).collect(),
            problem,
        }
    }

    fn text(&self) -> String {
        let types = self.element_types.iter().map(|(name, count)| format!("{} {name}", format::count(count)));
        let measure = if self.dimension == 2 && self.problem.is_none() { "Area" } else { "Volume" };
        let mut rows = vec![
            ("Dimension", self.dimension.to_string()),
            ("Nodes", format::count(self.nodes)),
            ("Elements", Vec::from_iter(types).join(", ")),
            ("Bounds", format!("{} to {}", point_text(&self.bounds[0]), point_text(&self.bounds[1]))),
            (measure, format::number(self.volume)),
        ];
        if let Some(problem) = &self.problem {
            rows.push(("Unknowns", format::count(problem.dofs)));
            rows.extend(problem.mass.map(|mass| ("Mass", format::number(mass))));
            rows.extend(problem.stable_dt.map(|dt| ("Stable step", format::significant(dt, 4))));
            rows.push(("Memory", format!("about {}", format::bytes(problem.memory_bytes as f64))));
            let plans = if problem.plans.is_empty() { vec!["none".to_owned()] } else { problem.plans.clone() };
            rows.extend(["Stages"].into_iter().chain(std::iter::repeat("")).zip(plans));
        }
        let sets = self.sets.iter().zip(&self.set_sizes).map(|(name, size)| format!("{name}: {size}"));
        rows.extend(["Sets"].into_iter().chain(std::iter::repeat("")).zip(sets));
        columns(&Vec::from_iter(rows.into_iter().map(|(name, value)| [name.to_owned(), value])))
    }
}
