//! The built-in benchmark: the time of a step on a backend, beside the bandwidth of its memory.

mod case;
mod growth;
mod sweep;

use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;

pub use case::{Case, cases};
pub use sweep::{Ending, Sweep};

use super::timing::{Kernel, STEPS_PER_RUN, Workload};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::{Backend, BackendKind, Engine, Precision};
use crate::error::Result;
use crate::memory;
use crate::problem::Mass;
use crate::stage::{Recording, Setup};
use case::IMPLICIT_STEPS;

/// About how long each case is timed for.
const SECONDS_PER_CASE: f64 = 0.4;
const STEP_RANGE: (u64, u64) = (4, 2000);
/// Each run of steps sends the mesh to the device anew, so a mesh larger than this gets only one.
const MOST_REPEATED_ELEMENTS: usize = 500_000;

/// A backend, with its measured memory bandwidth.
pub struct Bench {
    engine: Engine,
    /// As it was asked for.
    precision: Option<Precision>,
    bytes_per_second: f64,
    copy_bytes: u64,
}

#[derive(Debug, Default, Serialize)]
pub struct Measurement {
    pub backend: &'static str,
    pub precision: String,
    pub device: String,
    pub threads: usize,
    pub device_bytes_per_second: f64,
    pub dimension: usize,
    pub element: &'static str,
    pub elements: usize,
    pub law: &'static str,
    pub scheme: &'static str,
    pub mass: &'static str,
    pub seconds_per_step: f64,
    pub element_steps_per_second: f64,
    /// Names, and seconds per step.
    pub phases: Vec<(&'static str, f64)>,
    /// Each array counts once for each pass that reads it, and once for each that writes it.
    pub bytes_per_element_step: Option<f64>,
    pub bandwidth_share: Option<f64>,
    pub dispatches_per_step: Option<usize>,
    pub parts: Option<usize>,
    /// What the copy behind `device_bytes_per_second` ranged over.
    pub copy_bytes: u64,
}

impl Bench {
    pub fn open(kind: BackendKind, precision: Option<Precision>, device: Option<&str>) -> Result<Self> {
        let engine = Engine::choose(kind, precision, device, None)?;
        let (bytes_per_second, copy_bytes) =
            if let Engine::Gpu(device) = &engine { device.bandwidth()? } else { host_bandwidth() };
        Ok(Self { engine, precision, bytes_per_second, copy_bytes })
    }

    pub fn device_has_f64(&self) -> bool {
        matches!(&self.engine, Engine::Gpu(device) if device.info.has_f64)
    }

    /// A `guess` at the seconds of a step spares a trial run.
    fn measure(&mut self, case: &Case, setup: &Setup, guess: Option<f64>) -> Result<Measurement> {
        self.attempt(case, setup, guess).inspect_err(|_| self.reopen())
    }

    /// A device that has run out of memory refuses all further work.
    fn reopen(&mut self) {
        if let Engine::Gpu(device) = &self.engine
            && let Ok(fresh) = Engine::choose(BackendKind::Gpu, self.precision, Some(&device.info.name), None)
        {
            self.engine = fresh;
        }
    }

    fn attempt(&self, case: &Case, setup: &Setup, guess: Option<f64>) -> Result<Measurement> {
        let backend = self.engine.backend(&setup.model)?;
        let (identity, elements) = (backend.identity(), setup.model.mesh.element_count());
        let mut measured = Measurement {
            backend: identity.name,
            precision: identity.precision.to_string(),
            device: identity.device,
            threads: identity.threads,
            device_bytes_per_second: self.bytes_per_second,
            dimension: case.shape.dimension(),
            element: case.shape.name(),
            elements,
            law: case.law(),
            scheme: case.scheme(),
            mass: case.mass.name(),
            copy_bytes: self.copy_bytes,
            ..Measurement::default()
        };
        if case.is_implicit {
            // The first run compiles the shaders.
            Recording::of(setup, &*backend)?;
            measured.seconds_per_step =
                Recording::of(setup, &*backend)?.progress.stages[0].seconds / IMPLICIT_STEPS as f64;
        } else {
            self.measure_explicit(&Workload::new(setup)?, backend, guess, &mut measured)?;
        }
        measured.element_steps_per_second = elements as f64 / measured.seconds_per_step;
        measured.bandwidth_share = measured
            .bytes_per_element_step
            .map(|bytes| bytes * measured.element_steps_per_second / self.bytes_per_second);
        Ok(measured)
    }

    fn measure_explicit(
        &self,
        workload: &Workload,
        backend: Box<dyn Backend + '_>,
        guess: Option<f64>,
        measured: &mut Measurement,
    ) -> Result<()> {
        let seconds_each = |kernel: Kernel, count: u64| {
            workload.time(&*backend, kernel, count).map(|time| time.as_secs_f64() / count as f64)
        };
        let (plan, (least, most)) = (workload.plan(), STEP_RANGE);
        let trial = guess.map_or_else(|| seconds_each(Kernel::Step, least), Ok)?;
        let most = if measured.elements > MOST_REPEATED_ELEMENTS { STEPS_PER_RUN } else { most };
        let steps = ((SECONDS_PER_CASE / trial) as u64).min(most);
        measured.seconds_per_step =
            if steps > least || guess.is_some() { seconds_each(Kernel::Step, steps.max(least))? } else { trial };
        let bytes = match &self.engine {
            Engine::Gpu(device) => {
                drop(backend);
                let steps = workload.steps(0, (steps / 4).clamp(1, 20));
                let profile = Gpu::new(device, plan.model)?.profile(plan, &workload.state, &steps)?;
                measured.phases = profile.phases.iter().map(|phase| (phase.name, phase.seconds_per_step)).collect();
                (measured.dispatches_per_step, measured.parts) =
                    (Some(profile.dispatches_per_step), Some(profile.parts));
                Some(profile.bytes_per_step as f64)
            }
            engine => {
                // The host's phases run interleaved, so the elements are timed by themselves.
                let elements = seconds_each(Kernel::Force, steps.div_ceil(2).max(1))?.min(measured.seconds_per_step);
                measured.phases = vec![("elements", elements), ("rest", measured.seconds_per_step - elements)];
                (matches!(engine, Engine::Cpu) && plan.mass == Mass::Lumped)
                    .then(|| Cpu::new(plan.model).bytes_per_step() as f64)
            }
        };
        measured.bytes_per_element_step = bytes.map(|bytes| bytes / measured.elements as f64);
        Ok(())
    }
}

/// The bytes per second that all threads read and write in a copy, at their best, and the bytes that it ranged over.
fn host_bandwidth() -> (f64, u64) {
    let bytes = memory::copy_bytes();
    let (source, mut target) = (vec![1u8; bytes as usize / 2], vec![0u8; bytes as usize / 2]);
    let mut copy = |_| {
        let clock = Instant::now();
        target.par_chunks_mut(1 << 20).zip(source.par_chunks(1 << 20)).for_each(|(to, from)| to.copy_from_slice(from));
        std::hint::black_box(&target);
        bytes as f64 / clock.elapsed().as_secs_f64()
    };
    ((0..4).map(&mut copy).fold(0.0, f64::max), bytes)
}
