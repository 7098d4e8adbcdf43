//! How fast the device's memory is.

use std::time::Instant;

use super::{Device, wgsl};
use crate::error::Result;

/// Larger than any cache, and within what every device can bind.
const COPY_BYTES: u64 = 1 << 27;

impl Device {
    /// The bytes per second that a copying kernel reads and writes, at its best.
    pub fn bandwidth(&self) -> Result<f64> {
        const WORKGROUP_BYTES: u64 = 2 * 256 * 16;
        let workgroups = COPY_BYTES.min(self.binding_limit()) / WORKGROUP_BYTES;
        let (data, pipeline) =
            (self.storage(workgroups * WORKGROUP_BYTES)?, self.compile(wgsl::file("kernels/copy"), None));
        self.check()?;
        let group = self.bind(&pipeline.get_bind_group_layout(0), [data.as_entire_binding()]);
        // A fast device needs many copies to outlast the cost of submitting and waiting.
        let (mut best, mut copies) = (0.0f64, 1);
        for _ in 0..5 {
            let start = Instant::now();
            self.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &group, &[]);
                (0..copies).for_each(|_| pass.dispatch_workgroups(workgroups as u32, 1, 1));
            })?;
            self.drain()?;
            let seconds_each = start.elapsed().as_secs_f64() / f64::from(copies);
            best = best.max(data.size() as f64 / seconds_each);
            copies = ((0.05 / seconds_each) as u32).clamp(1, 500);
        }
        Ok(best)
    }
}
