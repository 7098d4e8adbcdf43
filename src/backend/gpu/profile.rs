//! What decides the speed on a real GPU: the bytes that a step moves, and the time that each kernel takes.

use serde::Serialize;
use wgpu::BufferUsages;

use super::Gpu;
use super::dispatch::Dispatch;
use super::kernel::Kernel;
use super::resident::Resident;
use super::schedule::{self, Visit};
use super::stepper::Stop;
use super::traffic::traffic;
use crate::backend::{Plan, Step, Stepper};
use crate::error::Result;
use crate::model::State;

/// The dispatches that are timed in one submission, with two queries each.
const TIMED_TOGETHER: usize = 1024;

/// The cost of one explicit step without a reading.
#[derive(Debug, Clone, Serialize)]
pub struct Profile {
    /// Each array counts once for each dispatch that reads it, and once for each that writes it. A node counts for each
    /// tile that loads it.
    pub bytes_per_step: u64,
    /// With consistent mass, this includes the iterations that find nothing left to do.
    pub dispatches_per_step: usize,
    pub parts: usize,
    /// Empty on a device without timestamp queries.
    pub phases: Vec<Phase>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Phase {
    /// `elements`, `pressure`, `interfaces`, `mass solve` or `nodes`.
    pub name: &'static str,
    pub seconds_per_step: f64,
}

impl Gpu<'_> {
    /// Takes `steps`, which start at time 0, from a copy of `state`; then times the kernels of as many again.
    pub fn profile(&self, plan: Plan, state: &State, steps: &[Step]) -> Result<Profile> {
        let mut state = state.clone();
        let (mut stepper, mut readings) = (self.device_stepper(plan, &mut state)?, Vec::new());
        stepper.start()?;
        stepper.advance(0.0, steps, &mut readings)?;
        let (resident, count) = (&stepper.resident, steps.len().max(1));
        let step = |closes: bool, iterations: usize| {
            let kernels = schedule::kernels(Visit { closes, ..Visit::PASSING }, &resident.features, iterations);
            resident.dispatches(kernels.into_iter().map(|kernel| (kernel, 0)))
        };
        let used = readings.iter().map(|reading| reading.linear_iterations as usize).sum::<usize>().div_ceil(count);
        let bytes_per_step = step(true, used)?
            .iter()
            .map(|Dispatch { kernel, bound, .. }| {
                traffic(*kernel, &bound.part, &bound.arrays.layout, &resident.features)
            })
            .sum();
        let recorded = step(true, stepper.budget.iterations)?;

        let mut phases = Vec::new();
        if let Some(&last) = steps.last().filter(|_| self.device.info.has_timestamps) {
            let instant = [stepper
                .instant(Stop { time: last.time, last: Some(last), next: Some(last), is_estimated: false }, 0)?];
            resident.records.begin(&instant);
            resident.time(&step(false, 0)?)?;
            for _ in 0..count {
                resident.records.begin(&instant);
                add_phases(&mut phases, &recorded, &resident.time(&recorded)?, count);
            }
        }
        Ok(Profile { bytes_per_step, dispatches_per_step: recorded.len(), parts: resident.parts.len(), phases })
    }
}

fn add_phases(phases: &mut Vec<Phase>, dispatches: &[Dispatch], seconds: &[f64], steps: usize) {
    for (dispatch, seconds) in dispatches.iter().zip(seconds) {
        let name = match dispatch.kernel {
            Kernel::Step | Kernel::Force { .. } => "elements",
            Kernel::Pressure => "pressure",
            Kernel::Interface => "interfaces",
            Kernel::Lumped { .. } | Kernel::Consistent(_) => "nodes",
            _ => "mass solve",
        };
        match phases.iter_mut().find(|phase| phase.name == name) {
            Some(phase) => phase.seconds_per_step += seconds / steps as f64,
            None => phases.push(Phase { name, seconds_per_step: seconds / steps as f64 }),
        }
    }
}

impl Resident<'_> {
    /// Runs each dispatch in a pass of its own, and returns its seconds.
    fn time(&self, dispatches: &[Dispatch]) -> Result<Vec<f64>> {
        let (device, mut seconds) = (self.device, Vec::new());
        for together in dispatches.chunks(TIMED_TOGETHER) {
            let count = 2 * together.len() as u32;
            let queries = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
            let query_set = &device.raw.create_query_set(&queries);
            let ticks = device.buffer(8 * u64::from(count), BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC)?;
            device.submit(|encoder| {
                for (query, dispatch) in (0..).step_by(2).zip(together.chunks(1)) {
                    let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
                        query_set,
                        beginning_of_pass_write_index: Some(query),
                        end_of_pass_write_index: Some(query + 1),
                    });
                    let pass = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
                    self.record(&mut encoder.begin_compute_pass(&pass), dispatch);
                }
                encoder.resolve_query_set(query_set, 0..count, &ticks, 0);
            })?;
            let bytes = device.read(&[(&ticks, 0..8 * u64::from(count))])?.concat();
            let tick = f64::from(device.queue.get_timestamp_period()) * 1e-9;
            let passes = bytes.chunks(16).map(bytemuck::pod_read_unaligned::<[u64; 2]>);
            seconds.extend(passes.map(|[start, end]| end.saturating_sub(start) as f64 * tick));
        }
        Ok(seconds)
    }
}
