//! `sinew matrix`

use std::path::PathBuf;

use sprs::TriMat;

use super::Common;
use super::terminal::{Terminal, print};
use crate::backend::reference::Reference;
use crate::backend::{Backend, Deformation};
use crate::error::{Error, Result};
use crate::linear::BlockMatrix;
use crate::model::{Loads, Model, State};
use crate::problem::Problem;
use crate::stage::Setup;

#[derive(clap::Args)]
pub struct Arguments {
    /// The problem file
    problem: PathBuf,
    /// What to print, for the undeformed body without its supports
    #[arg(ignore_case = true)]
    what: What,
    /// Only this element's, with its nodes in its own order
    #[arg(long, value_name = "N")]
    element: Option<u64>,
    /// The stage whose loads are added to the top-level ones [default: the first]
    #[arg(long, value_name = "NAME")]
    stage: Option<String>,
    /// The time at which the loads are taken
    #[arg(long, value_name = "T", default_value_t = 0.0)]
    time: f64,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum What {
    Mass,
    #[value(alias = "lumped_mass")]
    LumpedMass,
    Stiffness,
    Load,
}

/// Row, column and value, from 0.
type Entry = (usize, usize, f64);

pub fn run(arguments: Arguments, terminal: Terminal) -> Result<()> {
    let Arguments { problem, what, element, stage, time, common } = arguments;
    let options = common.options();
    let (size, mut entries) = options.with_threads(|| {
        let setup =
            terminal.with_warnings(|warnings| Setup::new(Problem::load(&problem, &options.overrides)?, warnings))?;
        let (model, materials) = (&setup.model, &setup.problem.materials);
        let is_mass = matches!(what, What::Mass | What::LumpedMass);
        if let Some(material) = materials.iter().find(|material| is_mass && material.density.is_none()) {
            return Err(material.place.error("this material has no `density`, which a mass matrix needs"));
        }
        let element = element.map(|number| model.element_numbered(number)).transpose()?;
        let nodes = element
            .map_or_else(|| model.mesh.nodes_in_user_order(), |element| model.mesh.element(element).nodes.to_vec());
        let entries = match (what, element) {
            (What::Load, _) => load(&setup, stage.as_deref(), time, element, &nodes)?,
            (_, Some(element)) => of_element(model, what, element),
            (_, None) => of_body(model, &*options.engine(&setup)?.backend(model)?, what, &nodes)?,
        };
        Ok((nodes.len() * model.dimension(), entries))
    })?;
    entries.sort_unstable_by_key(|&(row, column, _)| (row, column));

    let shape = (size, if what == What::Load { 1 } else { size });
    if terminal.json {
        let entries: Vec<Entry> =
            entries.into_iter().map(|(row, column, value)| (row + 1, column + 1, value)).collect();
        return terminal
            .result(&serde_json::json!({ "rows": shape.0, "columns": shape.1, "entries": entries }), String::new);
    }
    let mut matrix = TriMat::new(shape);
    entries.into_iter().for_each(|(row, column, value)| matrix.add_triplet(row, column, value));
    print(|mut out| sprs::io::write_matrix_market_to_bufwrite(&mut out, &matrix))
}

fn load(setup: &Setup, stage: Option<&str>, time: f64, element: Option<usize>, nodes: &[u32]) -> Result<Vec<Entry>> {
    let Setup { problem, model, .. } = setup;
    let chosen = problem.stages.iter().find(|other| stage.is_none_or(|name| other.name == name));
    if let (Some(name), None) = (stage, chosen) {
        return Err(Error::input(format!("the problem has no stage `{name}`")));
    }
    let given = problem.loads.iter().chain(chosen.into_iter().flat_map(|stage| &stage.loads));
    let loads = Loads::in_full(model, given, element.map(|element| element as u32))?;
    let force = loads.at(model, time).map_err(Error::into_input)?.total(&vec![0.0; model.unknowns()]);
    let values = nodes.iter().flat_map(|&node| &force[node as usize * model.dimension()..][..model.dimension()]);
    Ok(values.enumerate().filter(|(_, value)| **value != 0.0).map(|(row, &value)| (row, 0, value)).collect())
}

/// A matrix of nodes as one of unknowns, the same for each component.
fn per_component(dimension: usize, entries: impl Iterator<Item = Entry>) -> Vec<Entry> {
    entries
        .flat_map(|(a, b, value)| (0..dimension).map(move |i| (a * dimension + i, b * dimension + i, value)))
        .collect()
}

fn of_element(model: &Model, what: What, index: usize) -> Vec<Entry> {
    let (element, mut values) = (model.mesh.element(index), Vec::new());
    let count = element.nodes.len();
    if what == What::Stiffness {
        let rest = State::at_rest(model);
        let stiffness = Reference::new(model).element_stiffness(index, &rest.displacement, &rest.history);
        (0..stiffness.len()).map(|k| (k % stiffness.nrows(), k / stiffness.nrows(), stiffness[k])).collect()
    } else if what == What::Mass {
        model.element_mass(element, &mut values);
        per_component(model.dimension(), values.into_iter().enumerate().map(|(k, value)| (k / count, k % count, value)))
    } else {
        model.element_lumped_mass(element, &mut values);
        per_component(model.dimension(), values.into_iter().enumerate().map(|(a, value)| (a, a, value)))
    }
}

/// `order` lists the nodes as the user numbers them.
fn of_body(model: &Model, backend: &dyn Backend, what: What, order: &[u32]) -> Result<Vec<Entry>> {
    let (dimension, mut ranks) = (model.dimension(), vec![0; order.len()]);
    order.iter().enumerate().for_each(|(rank, &node)| ranks[node as usize] = rank);
    let renumbered = |unknown: usize| ranks[unknown / dimension] * dimension + unknown % dimension;
    let entry = |(&value, (row, column)): (&f64, _)| (renumbered(row), renumbered(column), value);
    let entries = |matrix: BlockMatrix| matrix.to_csr(dimension).iter().map(entry).collect();
    Ok(match what {
        What::Mass => entries(backend.host().consistent_mass()),
        What::Stiffness => {
            let (rest, mut stiffness) = (State::at_rest(model), model.empty_matrix(dimension));
            let undeformed = Deformation::plain(&rest.displacement);
            backend.host().add_tangent(&undeformed, &rest.history, 0.0, 1.0, &mut stiffness);
            entries(stiffness)
        }
        _ => per_component(dimension, ranks.iter().zip(backend.lumped_mass()?).map(|(&rank, mass)| (rank, rank, mass))),
    })
}
