//! Runs kernels over all the parts, in submissions short enough for a desktop's driver watchdog.

use std::collections::hash_map::Entry;

use super::kernel::{Domain, Kernel, Setting};
use super::records::{INSTANT_BYTES, Instant, Report};
use super::resident::{Bound, Resident};
use crate::error::Result;

/// The Gauss points times nodes in one submission: about four million hex8, a tenth of a second on a weak GPU.
const MOST_WORK: usize = 1 << 28;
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
                let pipeline = self.pipeline(kernel, bound.part.block)?;
                dispatches.push(Dispatch { kernel, bound, instant, pipeline });
            }
        }
        Ok(dispatches)
    }

    fn pipeline(&self, kernel: Kernel, block: usize) -> Result<wgpu::ComputePipeline> {
        // All parts share a node kernel, and so round their interface nodes alike.
        let block = if kernel.domain() == Domain::Elements { block } else { 0 };
        let setting = Setting { model: self.model, block, precision: self.device.precision, features: &self.features };
        Ok(match self.pipelines.borrow_mut().entry((kernel, block)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(unknown) => unknown.insert(self.device.pipeline(kernel.source(setting))?).clone(),
        })
    }

    /// Submits the kernels, and does not wait for them.
    pub fn run(&self, kernels: impl IntoIterator<Item = (Kernel, usize)>) -> Result<()> {
        let dispatches = self.dispatches(kernels)?;
        let (mut work, mut count) = (0, 0);
        let ends_submission = |dispatch: &Dispatch| {
            (work, count) = (work + self.work(dispatch), count + 1);
            let is_full = work >= MOST_WORK || count == MOST_DISPATCHES;
            if is_full {
                (work, count) = (0, 0);
            }
            is_full
        };
        dispatches.split_inclusive(ends_submission).try_for_each(|submission| {
            self.device.submit(|encoder| self.record(&mut encoder.begin_compute_pass(&Default::default()), submission))
        })
    }

    /// A batch of one instant.
    pub fn run_once<const N: usize>(&self, instant: Instant, kernels: [Kernel; N]) -> Result<Report> {
        self.records.begin(&[instant]);
        self.run(kernels.map(|kernel| (kernel, 0)))?;
        self.records.finish(1)
    }

    pub fn find_mass(&self) -> Result<()> {
        self.run_once(Instant::default(), [Kernel::Mass, Kernel::Interface, Kernel::NodalMass]).map(drop)
    }

    fn work(&self, &Dispatch { kernel, bound: Bound { part, .. }, .. }: &Dispatch) -> usize {
        let element = self.model.blocks[part.block].element;
        let each = element.shape.node_count() * element.rule().len();
        if kernel.domain() == Domain::Elements { part.elements.len() * each.max(16) } else { 0 }
    }

    pub fn record(&self, pass: &mut wgpu::ComputePass, dispatches: &[Dispatch]) {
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
