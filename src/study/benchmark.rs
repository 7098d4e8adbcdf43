//! The built-in sweep: a rubber block with an initial shear velocity, in several sizes, shapes, laws and schemes.

use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;

use super::timing::{Kernel, Workload};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::{Backend, Engine};
use crate::element::Shape;
use crate::error::Result;
use crate::mesh::generated_elements;
use crate::problem::{Mass, Problem};
use crate::stage::{Recording, Setup};

/// About how long each case is timed for.
const SECONDS_PER_CASE: f64 = 0.4;
const STEP_RANGE: (u64, u64) = (4, 2000);
const IMPLICIT_STEPS: u64 = 5;

const NEO_HOOKEAN: Law = Law("neo-hookean", "mu = 40, lambda = 60");
const CUSTOM: Law = Law("custom", "energy = '20*(I1 - 3) - 40*ln(J) + 30*ln(J)^2'");
/// The initial shear waves are well beyond this yield stress, so that every point flows.
const PLASTIC: Law = Law("j2-plasticity", "mu = 40, lambda = 60, yield_stress = 0.01, hardening = 10");

/// A model and its constants.
#[derive(Debug, Clone, Copy)]
struct Law(&'static str, &'static str);

#[derive(Debug, Clone, Copy)]
pub struct Case {
    shape: Shape,
    /// Roughly.
    elements: u64,
    law: Law,
    mass: Mass,
    is_implicit: bool,
}

/// A backend, with its measured memory bandwidth.
pub struct Bench {
    engine: Engine,
    bytes_per_second: f64,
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
}

/// The plain cases come in each of `sizes`, and the others in the first.
pub fn cases(sizes: &[u64]) -> Vec<Case> {
    let plain = |shape| Case { shape, elements: sizes[0], law: NEO_HOOKEAN, mass: Mass::Lumped, is_implicit: false };
    let [quad4, hex8, tet4, tet10] = [Shape::Quad4, Shape::Hex8, Shape::Tet4, Shape::Tet10].map(plain);
    let mut cases = Vec::from_iter(
        [quad4, hex8].into_iter().flat_map(|case| sizes.iter().map(move |&elements| Case { elements, ..case })),
    );
    cases.extend([tet4, tet10, Case { law: CUSTOM, ..hex8 }, Case { law: PLASTIC, ..hex8 }]);
    for (mass, is_implicit) in [(Mass::Consistent, false), (Mass::Lumped, true), (Mass::Consistent, true)] {
        cases.extend([quad4, hex8].map(|case| Case { mass, is_implicit, ..case }));
    }
    cases
}

impl Case {
    pub fn setup(&self) -> Result<Setup> {
        let (dimension, Law(model, constants)) = (self.shape.dimension(), self.law);
        let cells = (self.elements as f64 / generated_elements(&[1], self.shape))
            .powf((dimension as f64).recip())
            .round()
            .max(1.0);
        let (mesh, z, uz) = match dimension {
            2 => (format!("size = [1, 1], cells = [{cells}, {cells}], section = 'plane-strain'"), "", ""),
            _ => (format!("size = [1, 1, 1], cells = [{cells}, {cells}, {cells}]"), ", 0", ", uz = 0"),
        };
        let stage = if self.is_implicit {
            format!("type = 'implicit', dt = 0.01, steps = {IMPLICIT_STEPS}")
        } else {
            "type = 'explicit', steps = 1".to_owned()
        };
        let text = format!(
            "mesh = {{ element = '{}', {mesh} }}
            material = [{{ model = '{model}', {constants}, density = 1 }}]
            fix = [{{ on = 'ymin', ux = 0, uy = 0{uz} }}]
            initial = [{{ velocity = ['y', 0{z}] }}]
            stage = [{{ {stage}, mass = '{}', frames = 0 }}]",
            self.shape.name(),
            self.mass.name()
        );
        Setup::new(Problem::parse("the benchmark", &text, Path::new("."), &[])?, &mut Vec::new())
    }
}

impl Bench {
    pub fn new(engine: Engine) -> Result<Self> {
        let bytes_per_second = if let Engine::Gpu(device) = &engine { device.bandwidth()? } else { host_bandwidth() };
        Ok(Self { engine, bytes_per_second })
    }

    pub fn measure(&self, case: &Case, setup: &Setup) -> Result<Measurement> {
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
            law: case.law.0,
            scheme: if case.is_implicit { "hht" } else { "explicit" },
            mass: case.mass.name(),
            ..Measurement::default()
        };
        if case.is_implicit {
            // The first run compiles the shaders.
            Recording::of(setup, &*backend)?;
            measured.seconds_per_step =
                Recording::of(setup, &*backend)?.progress.stages[0].seconds / IMPLICIT_STEPS as f64;
        } else {
            self.measure_explicit(&Workload::new(setup)?, backend, &mut measured)?;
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
        measured: &mut Measurement,
    ) -> Result<()> {
        let seconds_each = |kernel: Kernel, count: u64| {
            workload.time(&*backend, kernel, count).map(|time| time.as_secs_f64() / count as f64)
        };
        let (plan, first_guess) = (workload.plan(), seconds_each(Kernel::Step, STEP_RANGE.0)?);
        let steps = ((SECONDS_PER_CASE / first_guess) as u64).min(STEP_RANGE.1);
        measured.seconds_per_step = if steps > STEP_RANGE.0 { seconds_each(Kernel::Step, steps)? } else { first_guess };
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

/// The bytes per second that all threads read and write in a copy, at their best.
fn host_bandwidth() -> f64 {
    const BYTES: usize = 1 << 28;
    let (source, mut target) = (vec![1u8; BYTES], vec![0u8; BYTES]);
    let mut copy = |_| {
        let clock = Instant::now();
        target.par_chunks_mut(1 << 20).zip(source.par_chunks(1 << 20)).for_each(|(to, from)| to.copy_from_slice(from));
        std::hint::black_box(&target);
        2.0 * BYTES as f64 / clock.elapsed().as_secs_f64()
    };
    (0..4).map(&mut copy).fold(0.0, f64::max)
}
