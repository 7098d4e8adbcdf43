//! Runs kernels over all the parts, in submissions short enough for a desktop's driver watchdog.

use std::collections::hash_map::Entry;

use super::cost::MOST_WORK;
use super::kernel::{Domain, Kernel, Setting};
use super::records::{INSTANT_BYTES, Instant, Report};
use super::resident::{Bound, Resident};
use crate::error::Result;

/// So that the device works on one submission while the next is recorded.
const MOST_DISPATCHES: usize = 512;

/// One kernel on one part.
pub struct Dispatch<'a> {
    pub kernel: Kernel,
    pub bound: &'a Bound,
    instant: usize,
    pipeline: wgpu::ComputePipeline,
}

impl Resident<'_> {
    /// Each kernel in turn, at its instant of the batch, on each part that has something for it.
    pub fn dispatches(&self, kernels: impl IntoIterator<Item = (Kernel, usize)>) -> Result<Vec<Dispatch<'_>>> {
        let mut dispatches = Vec::new();
        for (kernel, instant) in kernels {
            let parts = if kernel.domain() == Domain::Single { &self.parts[..1] } else { &self.parts };
            for bound in parts.iter().filter(|bound| bound.workgroups(kernel.domain()) > 0) {
                let pipeline = self.pipeline(kernel)?;
                dispatches.push(Dispatch { kernel, bound, instant, pipeline });
            }
        }
        Ok(dispatches)
    }

    fn pipeline(&self, kernel: Kernel) -> Result<wgpu::ComputePipeline> {
        let setting = Setting { model: self.model, features: &self.features, workgroup: self.workgroup };
        Ok(match self.pipelines.borrow_mut().entry(kernel) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(unknown) => unknown.insert(self.device.pipeline(kernel.source(setting))?).clone(),
        })
    }

    /// Submits the kernels, and does not wait for them.
    pub fn run(&self, kernels: impl IntoIterator<Item = (Kernel, usize)>) -> Result<()> {
        self.submissions(&self.dispatches(kernels)?).try_for_each(|submission| {
            self.device.submit(|encoder| self.record(&mut encoder.begin_compute_pass(&Default::default()), submission))
        })
    }

    pub fn submissions<'d>(&self, mut rest: &'d [Dispatch<'d>]) -> impl Iterator<Item = &'d [Dispatch<'d>]> {
        std::iter::from_fn(move || {
            let mut work = 0.0;
            let fitting = rest.iter().take(MOST_DISPATCHES).take_while(|dispatch| {
                work += self.costs.of(dispatch.kernel, dispatch.bound);
                work <= MOST_WORK
            });
            let count = fitting.count().max(1);
            rest.split_off(..count)
        })
    }

    /// A batch of one instant.
    pub fn run_once<const N: usize>(&self, instant: Instant, kernels: [Kernel; N]) -> Result<Report> {
        self.records.begin(&[instant]);
        self.run(kernels.map(|kernel| (kernel, 0)))?;
        self.records.finish(1, &[])
    }

    pub fn find_mass(&self) -> Result<()> {
        self.run_once(Instant::default(), [Kernel::Mass, Kernel::Interface, Kernel::NodalMass]).map(drop)
    }

    pub fn record(&self, pass: &mut wgpu::ComputePass, dispatches: &[Dispatch]) {
        self.records.dispatches.update(|count| count.wrapping_add(dispatches.len() as u32));
        let mut instant = None;
        for dispatch in dispatches {
            pass.set_pipeline(&dispatch.pipeline);
            pass.set_bind_group(0, &dispatch.bound.group, &[]);
            if instant.replace(dispatch.instant) != Some(dispatch.instant) {
                pass.set_bind_group(1, &self.records.group, &[dispatch.instant as u32 * INSTANT_BYTES]);
            }
            pass.dispatch_workgroups(dispatch.bound.workgroups(dispatch.kernel.domain()) as u32, 1, 1);
        }
    }
}
