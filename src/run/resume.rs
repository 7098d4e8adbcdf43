//! What a checkpoint holds, and whether a run may go on from it.
//!
//! Arrays are stored in the order of the user's numbers, so that a checkpoint does not depend on how the mesh is
//! renumbered inside.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::mesh::{Mesh, sorted};
use crate::model::{Model, State};
use crate::output::{Checkpoint, ModeShape, Results};
use crate::problem::{Analysis, Explicit, FixedSteps, Implicit, Problem, Recovery, Settings, Timing};
use crate::stage::{Progress, Setup};

const VECTORS: [&str; 4] = ["displacement", "velocity", "acceleration", "reaction"];
const HISTORY: &str = "memory";

/// A stored format: fields may be added with defaults, but not renamed or removed.
#[derive(Debug, Serialize, Deserialize)]
pub struct Header {
    settings: Settings,
    mesh: Fingerprint,
    last_stage: Length,
    progress: Progress,
    pub warnings: Vec<String>,
    /// The shape of the kth, counted from 0, is the array `mode k`.
    #[serde(default)]
    modes: Vec<ModeShape>,
    /// A resumed run keeps the recovery that it began with.
    #[serde(default = "first_recovery")]
    pub recovery: Recovery,
}

/// The recovery of checkpoints that have no such field.
fn first_recovery() -> Recovery {
    Recovery::Average
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Fingerprint {
    nodes: u64,
    elements: u64,
    sets: u64,
}

/// The length of a dynamic stage. With automatic steps, only `steps` or `duration` is known.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
struct Length {
    dt: Option<f64>,
    steps: Option<u64>,
    duration: Option<f64>,
}

pub fn save(
    setup: &Setup,
    results: &mut Results,
    progress: &Progress,
    state: &State,
    warnings: &[String],
    modes: &[ModeShape],
) -> Result<()> {
    let (model, order) = (&setup.model, setup.model.mesh.nodes_in_user_order());
    let header = Header {
        settings: setup.problem.settings.clone(),
        mesh: Fingerprint::of(&model.mesh),
        last_stage: Length::of_last_stage(&setup.problem),
        progress: progress.clone(),
        warnings: warnings.to_vec(),
        modes: modes.iter().map(|mode| ModeShape { stage: mode.stage.clone(), shape: Vec::new(), ..*mode }).collect(),
        recovery: model.recovery,
    };
    let vectors = [&state.displacement, &state.velocity, &state.acceleration, &state.reaction];
    let names = Vec::from_iter(VECTORS.map(str::to_owned).into_iter().chain((0..modes.len()).map(mode_array)));
    let stored = |vector: &Vec<f64>| Vec::from_iter(stored_unknowns(model, &order).map(|unknown| vector[unknown]));
    let vectors = Vec::from_iter(vectors.into_iter().chain(modes.iter().map(|mode| &mode.shape)).map(stored));
    let history: Vec<f64> = stored_history(model).map(|index| state.history[index]).collect();
    let arrays =
        names.iter().map(String::as_str).zip(vectors.iter().map(Vec::as_slice)).chain([(HISTORY, &history[..])]);
    results.save_checkpoint(&header, &Vec::from_iter(arrays))
}

fn mode_array(index: usize) -> String {
    format!("mode {index}")
}

/// Sets `state` from the checkpoint, and returns how far the run had come and the modes that it had found.
pub fn restore(setup: &Setup, saved: &mut Checkpoint<Header>, state: &mut State) -> Result<(Progress, Vec<ModeShape>)> {
    let (model, header) = (&setup.model, &saved.header);
    let (mut progress, mut modes) = (header.progress.clone(), header.modes.clone());
    if check_unchanged(setup, header)?
        && let Some(last) = progress.stages.get_mut(setup.problem.stages.len() - 1)
    {
        last.is_complete = false;
        // A last step that was cut short is completed first.
        last.steps -=
            u64::from(last_fixed_steps(&setup.problem).is_some_and(|timing| timing.is_within(last.steps, last.time)));
    }

    let order = model.mesh.nodes_in_user_order();
    let mut fill = |name: &str, target: &mut [f64], mut places: &mut dyn Iterator<Item = usize>| {
        let mut values = saved.take(name)?.into_iter();
        let is_whole =
            (&mut places).all(|place| values.next().map(|value| target[place] = value).is_some()) && values.len() == 0;
        if is_whole { Ok(()) } else { Err(refusal(format!("its {name} does not fit the mesh"))) }
    };
    let vectors = [&mut state.displacement, &mut state.velocity, &mut state.acceleration, &mut state.reaction];
    for (name, vector) in VECTORS.into_iter().zip(vectors) {
        fill(name, vector, &mut stored_unknowns(model, &order))?;
    }
    for (index, mode) in modes.iter_mut().enumerate() {
        mode.shape = vec![0.0; model.unknowns()];
        fill(&mode_array(index), &mut mode.shape, &mut stored_unknowns(model, &order))?;
    }
    fill(HISTORY, &mut state.history, &mut stored_history(model))?;
    model.fill_padding(&mut state.history);
    if progress.stages.len() > setup.problem.stages.len() {
        return Err(refusal("it has more stages than the problem".to_owned()));
    }
    Ok((progress, modes))
}

fn stored_unknowns<'a>(model: &Model, order: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
    let dimension = model.dimension();
    order.iter().flat_map(move |&node| node as usize * dimension..(node as usize + 1) * dimension)
}

/// By element, then point, then the law's own order.
fn stored_history(model: &Model) -> impl Iterator<Item = usize> {
    let blocks = model.mesh.blocks.iter().zip(&model.blocks).filter(|(_, block)| block.history.per_point > 0);
    let mut elements: Vec<_> = blocks
        .flat_map(|(cells, block)| {
            (0..).zip(&cells.numbers).map(move |(element, &number)| (number, element, &block.history))
        })
        .collect();
    elements.sort_by_key(|&(number, ..)| number);
    elements.into_iter().flat_map(|(_, element, layout)| {
        (0..layout.per_element()).map(move |k| layout.index(element, k / layout.per_point, k % layout.per_point))
    })
}

fn refusal(cause: String) -> Error {
    Error::input(format!("cannot resume from the checkpoint: {cause}"))
        .advise("only the title and a longer last stage, if it is dynamic, may differ; or start again with --overwrite")
}

/// Refuses any change that would alter what was solved. Returns whether the last stage has become longer.
fn check_unchanged(setup: &Setup, header: &Header) -> Result<bool> {
    let (then, now) = (&header.settings, &setup.problem.settings);
    let is_longer = Length::of_last_stage(&setup.problem).extends(&header.last_stage);
    let lengths = ["duration", "steps"].map(|key| format!("stage.{}.{key}", setup.problem.stages.len()));
    let may_differ =
        |key: &str| key == "title" || key == "mesh.file" || (is_longer && lengths.iter().any(|length| length == key));
    let keys = sorted(then.keys().chain(now.keys()).map(String::as_str));
    let changed = keys.into_iter().filter(|&key| then.get(key) != now.get(key) && !may_differ(key));
    let value = |settings: &Settings, key: &str| settings.get(key).map_or("not given", String::as_str).to_owned();
    let describe = |key: &str| format!("{key} was {} and is now {}", value(then, key), value(now, key));
    let changes = Vec::from_iter(changed.take(8).map(describe));
    if !changes.is_empty() {
        return Err(refusal(format!("the problem has changed: {}", changes.join("; "))));
    }
    let (then, now) = (&header.mesh, Fingerprint::of(&setup.model.mesh));
    let parts = [
        ("nodes", then.nodes != now.nodes),
        ("elements", then.elements != now.elements),
        ("sets", then.sets != now.sets),
    ];
    let changed: Vec<&str> = parts.into_iter().filter(|part| part.1).map(|part| part.0).collect();
    if changed.is_empty() {
        Ok(is_longer)
    } else {
        Err(refusal(format!("the mesh's {} have changed", changed.join(" and "))))
    }
}

/// The last stage's steps, if it is dynamic and they are fixed.
fn last_fixed_steps(problem: &Problem) -> Option<&FixedSteps> {
    match &problem.stages.last()?.analysis {
        Analysis::Implicit(Implicit { timing, .. })
        | Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }) => Some(timing),
        _ => None,
    }
}

impl Length {
    fn of_last_stage(problem: &Problem) -> Self {
        if let Some(timing) = last_fixed_steps(problem) {
            return Self { dt: Some(timing.dt), steps: Some(timing.steps), duration: Some(timing.duration) };
        }
        match problem.stages.last().map(|stage| &stage.analysis) {
            Some(&Analysis::Explicit(Explicit { timing: Timing::AutomaticSteps(steps), .. })) => {
                Self { steps: Some(steps), ..Self::default() }
            }
            Some(&Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(end), .. })) => {
                Self { duration: Some(end), ..Self::default() }
            }
            _ => Self::default(),
        }
    }

    /// Whether this takes the steps of `earlier`, and then more.
    fn extends(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self { dt: Some(dt), duration, .. }, Self { dt: Some(old_dt), duration: old, .. }) => {
                (dt / old_dt - 1.0).abs() < 1e-12 && duration > old
            }
            (Self { dt: None, steps: None, duration }, Self { dt: None, steps: None, duration: old }) => duration > old,
            (Self { duration: None, steps, .. }, Self { duration: None, steps: old @ Some(_), .. }) => steps > old,
            _ => false,
        }
    }
}

impl Fingerprint {
    /// Sums of hashes in the user's numbers, which no reordering changes.
    fn of(mesh: &Mesh) -> Self {
        let number = |node: &u32| mesh.node_numbers[*node as usize];
        let node = |i: usize| hash(mesh.node_numbers[i], mesh.coordinates[i].map(|x| (x + 0.0).to_bits()));
        let element = |i: usize| {
            let element = mesh.element(i);
            hash(element.number, element.nodes.iter().map(number))
        };
        let set = |i: usize| {
            let set = &mesh.sets[i];
            let name = hash(0, set.name.bytes().map(u64::from));
            let nodes = set.nodes.iter().map(|node| hash(name, [number(node)]));
            let elements = set.elements.iter().chain(set.faces.iter().map(|face| &face.element));
            let elements = elements.map(|&element| hash(!name, [mesh.element(element as usize).number]));
            nodes.chain(elements).fold(0, u64::wrapping_add)
        };
        let sum = |count: usize, term: &(dyn Fn(usize) -> u64 + Sync)| {
            (0..count).into_par_iter().map(term).reduce(|| 0, u64::wrapping_add)
        };
        let (nodes, elements) = (sum(mesh.node_count(), &node), sum(mesh.element_count(), &element));
        Self { nodes, elements, sets: sum(mesh.sets.len(), &set) }
    }
}

/// Checkpoints store its values, so it cannot be the standard library's hash, which may change.
fn hash(seed: u64, words: impl IntoIterator<Item = u64>) -> u64 {
    let mix = |state: u64| (state ^ state >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(27);
    words.into_iter().fold(mix(!seed), |state, word| mix(mix(state ^ word)))
}
