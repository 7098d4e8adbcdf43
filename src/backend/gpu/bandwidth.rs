//! How fast the device's memory is.

use std::time::Instant;

use super::{Device, wgsl};
use crate::error::Result;
use crate::memory;

/// Within what every device can bind and dispatch.
const BUFFER_BYTES: u64 = 1 << 27;
/// What a workgroup of `kernels/copy` reads and writes.
const WORKGROUP_BYTES: u64 = 2 * 256 * 16;

impl Device {
    /// The bytes per second that a copying kernel reads and writes at its best, and the bytes that it ranged over:
    /// far more than a cache holds, if there is room.
    pub fn bandwidth(&self) -> Result<(f64, u64)> {
        let bytes = memory::copy_bytes();
        let workgroups = (BUFFER_BYTES.min(self.binding_limit()).min(bytes) / WORKGROUP_BYTES).max(1);
        let each = workgroups * WORKGROUP_BYTES;
        let mut buffers = vec![self.storage(each)?];
        buffers.extend((1..bytes / each).map_while(|_| self.spare_storage(each)));
        let pipeline = self.compile(wgsl::file("kernels/copy"), None);
        self.check()?;
        let layout = pipeline.get_bind_group_layout(0);
        let groups = Vec::from_iter(buffers.iter().map(|buffer| self.bind(&layout, [buffer.as_entire_binding()])));
        // A fast device needs many rounds to outlast the cost of submitting and waiting.
        let (moved, mut best, mut rounds) = (each * buffers.len() as u64, 0.0f64, 1);
        for _ in 0..4 {
            let start = Instant::now();
            self.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                // In turns, so that a buffer has left the cache before it is met again.
                for group in groups.iter().cycle().take(rounds * groups.len()) {
                    pass.set_bind_group(0, group, &[]);
                    pass.dispatch_workgroups(workgroups as u32, 1, 1);
                }
            })?;
            self.drain()?;
            let seconds_each = start.elapsed().as_secs_f64() / rounds as f64;
            best = best.max(moved as f64 / seconds_each);
            rounds = ((0.05 / seconds_each) as usize).clamp(1, 100);
        }
        Ok((best, moved))
    }

    /// A buffer whose refusal does not count as a failure of the device.
    fn spare_storage(&self, bytes: u64) -> Option<wgpu::Buffer> {
        let scope = self.raw.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.storage(bytes).ok();
        pollster::block_on(scope.pop()).map_or(buffer, |_| None)
    }
}
