//! One pass over the mesh on all threads, with the same bits however many there are.
//!
//! Each patch hands its interior nodes their force at once, and leaves its share for the others in slots of its own.
//! A second, short pass adds up the slots of each shared node, always in the same order.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Cpu;
use super::central_difference::{Nodes, Tally, Update};
use super::force::Force;
use super::local::Local;
use super::lookahead::Lookahead;
use super::patch::{Fields, Patch};
use crate::backend::{Energies, Fault, History};
use crate::material::{Regime, Want};
use crate::model::Model;

/// How many shared nodes one task takes.
const SHARED_NODES: usize = 1024;

/// Adds a patch's share to its nodes' forces.
type PatchWork<'a> = dyn Fn(&Patch, &mut Local, History, Lookahead) -> Result<Energies, Fault> + Sync + 'a;

/// Consecutive nodes that wait for their internal force.
pub trait Receiver: Send + Sync + Sized {
    /// Takes away the first `count` unknowns.
    fn split_off(&mut self, count: usize) -> Self;
    fn fields(&self) -> Fields<'_>;
    fn receive(&mut self, force: &mut [f64]) -> Tally;
    /// The arrays that receiving will go through.
    fn needs(&self) -> [&[f64]; 2];
}

/// Keeps the force.
pub struct Collector<'a> {
    pub fields: Fields<'a>,
    pub force: &'a mut [f64],
}

/// Takes an explicit step.
struct Mover<'a> {
    nodes: Nodes<'a>,
    update: &'a Update<'a>,
}

/// The patches' shares of the forces on the shared nodes.
pub struct Exchange {
    /// One slot for each node of each halo.
    slots: Mutex<Vec<f64>>,
    /// The slots of shared node i are `sources[starts[i]..starts[i + 1]]`.
    starts: Vec<u32>,
    sources: Vec<u32>,
}

impl Receiver for Collector<'_> {
    fn split_off(&mut self, count: usize) -> Self {
        Self { fields: self.fields, force: self.force.split_off_mut(..count).unwrap_or_default() }
    }

    fn fields(&self) -> Fields<'_> {
        self.fields
    }

    fn receive(&mut self, force: &mut [f64]) -> Tally {
        self.force.copy_from_slice(force);
        Tally::default()
    }

    fn needs(&self) -> [&[f64]; 2] {
        [self.force, &[]]
    }
}

impl Receiver for Mover<'_> {
    fn split_off(&mut self, count: usize) -> Self {
        Self { nodes: self.nodes.split_off(count), update: self.update }
    }

    fn fields(&self) -> Fields<'_> {
        let Self { nodes, update } = self;
        let second_field = (update.plan.regime() != Regime::Plain).then_some(&*nodes.velocity);
        Fields {
            first_node: nodes.first / update.plan.model.dimension(),
            displacement: nodes.displacement,
            second_field,
        }
    }

    fn receive(&mut self, force: &mut [f64]) -> Tally {
        self.update.apply(&mut self.nodes, force)
    }

    fn needs(&self) -> [&[f64]; 2] {
        let (unknowns, dimension) = (self.nodes.unknowns(), self.update.plan.model.dimension());
        [self.nodes.velocity, &self.update.mass[unknowns.start / dimension..unknowns.end / dimension]]
    }
}

impl Exchange {
    pub fn new(model: &Model, patches: &[Patch]) -> Self {
        let shared = &model.partition.shared;
        let halos = || patches.iter().flat_map(|patch| &patch.halo).map(|&node| node as usize - shared.start);
        let mut starts = vec![0; shared.len() + 1];
        halos().for_each(|node| starts[node + 1] += 1);
        (0..shared.len()).for_each(|node| starts[node + 1] += starts[node]);
        let (mut next, mut sources) = (starts.clone(), vec![0; halos().count()]);
        for (slot, node) in (0..).zip(halos()) {
            sources[next[node] as usize] = slot;
            next[node] += 1;
        }
        Self { slots: Mutex::new(vec![0.0; sources.len() * model.dimension()]), starts, sources }
    }

    /// The forces on the shared nodes from the `first`th on.
    fn sum<const D: usize>(&self, slots: &[f64], first: usize, force: &mut [f64]) {
        let slots = slots.as_chunks::<D>().0;
        for (force, span) in force.as_chunks_mut::<D>().0.iter_mut().zip(self.starts[first..].windows(2)) {
            for &slot in &self.sources[span[0] as usize..span[1] as usize] {
                (0..D).for_each(|i| force[i] += slots[slot as usize][i]);
            }
        }
    }
}

impl Cpu<'_> {
    /// Evaluates the internal force at the displacement of `nodes`, commits the history, and has `update` move them on.
    pub(super) fn step(&self, nodes: Nodes, history: &mut [f64], update: &Update) -> Result<(Energies, Tally), Fault> {
        self.sweep_forces(
            Mover { nodes, update },
            History::Commit(history),
            update.plan.regime(),
            update.last_dt,
            update.want(),
        )
    }

    /// Gives the nodes their internal force.
    pub(super) fn sweep_forces(
        &self,
        nodes: impl Receiver,
        history: History,
        regime: Regime,
        dt: f64,
        want: Want,
    ) -> Result<(Energies, Tally), Fault> {
        self.sweep(nodes, history, &|patch, local, history, ahead| {
            let (model, material) = (self.model, &self.materials[patch.block]);
            let mut force = Force { model, material, patch, local, history, regime, dt, want, ahead, inverted: None };
            force.fused(self.instructions).unwrap_or_else(|| self.run(patch, force))
        })
    }

    pub(super) fn sweep<R: Receiver>(
        &self,
        mut nodes: R,
        mut history: History,
        work: &PatchWork,
    ) -> Result<(Energies, Tally), Fault> {
        let (model, dimension) = (self.model, self.model.dimension());
        let mut slots = self.exchange.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let mut free_slots = &mut slots[..];
        let mut task = |patch: &Patch| {
            let length = self.history_of(patch).len();
            let history = match &mut history {
                History::Keep(values) => History::Keep(values.split_off(..length).unwrap_or_default()),
                History::Commit(values) => History::Commit(values.split_off_mut(..length).unwrap_or_default()),
            };
            (
                nodes.split_off(patch.interior.len() * dimension),
                history,
                free_slots.split_off_mut(..patch.halo.len() * dimension).unwrap_or_default(),
            )
        };
        let tasks: Vec<_> = self.patches.iter().map(&mut task).collect();

        let shared = nodes.fields();
        let run = |(patch, (mut interior, history, slots)): (&Patch, (R, History, &mut [f64]))| {
            let mut local = Local::of(model, patch, interior.fields(), shared);
            let ahead = Lookahead::new(model, patch, interior.fields(), interior.needs());
            let energies = work(patch, &mut local, history, ahead)?;
            Ok((energies, interior.receive(local.unload(dimension, patch, slots))))
        };
        let (mut energies, mut tally) = (Energies::default(), Tally::default());
        for result in self.patches.par_iter().zip(tasks).with_max_len(1).map(run).collect::<Vec<Result<_, Fault>>>() {
            let result = result?;
            energies += result.0;
            tally += result.1;
        }

        let count = model.partition.shared.len();
        let runs = (0..count).step_by(SHARED_NODES).map(|first| (first, SHARED_NODES.min(count - first) * dimension));
        let runs: Vec<_> = runs.map(|(first, length)| (first, length, nodes.split_off(length))).collect();
        let (slots, sum) = (&slots[..], if dimension == 2 { Exchange::sum::<2> } else { Exchange::sum::<3> });
        let finish = |(first, length, mut run): (usize, usize, R)| {
            let force = &mut [0.0; 3 * SHARED_NODES][..length];
            sum(&self.exchange, slots, first, force);
            run.receive(force)
        };
        runs.into_par_iter().map(finish).collect::<Vec<_>>().into_iter().for_each(|share| tally += share);
        Ok((energies, tally))
    }
}
