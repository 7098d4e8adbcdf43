//! The vector CPU backend: one element in each lane, one patch on each thread, f64.

mod assembly;
mod basis;
mod batch;
mod central_difference;
mod dispatch;
mod force;
mod fused;
mod local;
mod lookahead;
mod mass;
mod patch;
mod stiffening;
mod sweep;
mod tangent;

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

pub use dispatch::Instructions;

use super::{Backend, Deformation, Energies, Fault, History, Host, Identity, Plan, Precision, Stepper, Stiffening};
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::material::{Fibres, Material, Want};
use crate::model::{Model, State};
use crate::problem::Mass;
use assembly::Assembly;
use central_difference::{ConsistentStepper, LumpedStepper};
use dispatch::Kernel;
use local::Local;
use mass::RowSums;
use patch::Patch;
use stiffening::Waves;
use sweep::{Collector, Exchange};

pub struct Cpu<'a> {
    model: &'a Model,
    /// One for each block.
    materials: Vec<Material>,
    instructions: Instructions,
    patches: Vec<Patch>,
    exchange: Exchange,
    assembly: OnceLock<Assembly>,
}

impl<'a> Cpu<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self::with_instructions(model, Instructions::available().next().unwrap_or(Instructions::Scalar))
    }

    pub fn with_instructions(model: &'a Model, instructions: Instructions) -> Self {
        let patches: Vec<Patch> = model.partition.patches.par_iter().map(|patch| Patch::new(model, patch)).collect();
        let materials = model.blocks.iter().map(|block| block.material.clone()).collect();
        Self {
            model,
            materials,
            instructions,
            exchange: Exchange::new(model, &patches),
            patches,
            assembly: OnceLock::new(),
        }
    }

    /// The backend whose force is the stiffness at rest times the displacement.
    pub fn linearised(mut self, fibres: Fibres) -> Self {
        self.materials.iter_mut().for_each(|material| *material = material.linearised(fibres));
        self
    }

    /// The memory that an explicit step with lumped mass reads and writes, beyond each thread's own copy of a patch.
    pub fn bytes_per_step(&self) -> usize {
        let (nodes, vector) = (self.model.mesh.node_count(), 8 * self.model.dimension());
        // A node's coordinates and mass are read, and its displacement and velocity are read and written.
        let of_nodes = nodes * (24 + 8 + 4 * vector);
        // A halo node has two indices, its coordinates and displacement read again, and its force written and read.
        let of_patch = |patch: &Patch| patch.connectivity_bytes() + patch.halo.len() * (8 + 24 + 3 * vector);
        of_nodes + self.patches.iter().map(of_patch).sum::<usize>() + 2 * 8 * self.model.history_len()
    }

    fn run<K: Kernel>(&self, patch: &Patch, kernel: K) -> K::Output {
        self.instructions.with_lanes((self.model.blocks[patch.block].element, kernel))
    }

    fn history_of(&self, patch: &Patch) -> Range<usize> {
        self.model.blocks[patch.block].history.span(patch.elements.clone())
    }
}

impl Backend for Cpu<'_> {
    fn identity(&self) -> Identity {
        let device = format!("{} ({})", processor_name(), self.instructions.name());
        Identity { name: "cpu", precision: Precision::F64, device, threads: rayon::current_num_threads() }
    }

    fn host(&self) -> &dyn Host {
        self
    }

    fn stepper<'s>(&'s self, plan: Plan<'s>, state: &'s mut State) -> Result<Box<dyn Stepper + 's>> {
        Ok(match plan.mass {
            Mass::Lumped => Box::new(LumpedStepper::new(self, plan, state)),
            Mass::Consistent => Box::new(ConsistentStepper::new(self, plan, state)),
        })
    }
}

impl Host for Cpu<'_> {
    fn lumped_mass(&self) -> Vec<f64> {
        let model = self.model;
        let Some(densities) = mass::densities(model) else { return model.lumped_mass() };
        let (at_rest, mut sums) = (vec![0.0; model.unknowns()], vec![0.0; model.unknowns()]);
        let nodes = Collector { fields: (&Deformation::plain(&at_rest)).into(), force: &mut sums };
        _ = self.sweep(nodes, History::Keep(&[]), &|patch, local, _, _| {
            self.run(patch, RowSums { model, patch, local, density: densities[patch.block] });
            Ok(Energies::default())
        });
        sums.iter().step_by(model.dimension()).copied().collect()
    }

    fn consistent_mass(&self) -> BlockMatrix {
        self.model.consistent_mass()
    }

    fn force(&self, at: &Deformation, history: History, want: Want, force: &mut [f64]) -> Result<Energies, Fault> {
        self.sweep_forces(Collector { fields: at.into(), force }, history, at.regime, at.dt, want)
            .map(|(energies, _)| energies)
    }

    fn add_tangent(&self, at: &Deformation, history: &[f64], second_rate: f64, factor: f64, matrix: &mut BlockMatrix) {
        self.assemble(at, history, second_rate, factor, matrix);
    }

    fn stiffening(&self, displacement: &[f64], history: &[f64], mass: Mass) -> Stiffening {
        let (model, fields) = (self.model, (&Deformation::plain(displacement)).into());
        let block = |block: usize| (model.parent_waves(block, mass), model.blocks[block].wave_moduli_at_rest());
        let blocks: Vec<_> = (0..model.blocks.len()).map(block).collect();
        let of_patch = |patch: &Patch| {
            let ((parent_waves, at_rest), material) = (blocks[patch.block], &self.materials[patch.block]);
            let (local, history) = (&Local::of(model, patch, fields, fields), &history[self.history_of(patch)]);
            self.run(patch, Waves { model, material, patch, local, history, parent_waves, at_rest })
        };
        self.patches.par_iter().map(of_patch).reduce(Stiffening::default, Stiffening::max)
    }
}

pub fn processor_name() -> String {
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|brand| !brand.is_empty()).unwrap_or("CPU").to_owned()
}
