//! A copy of an explicit stage's state that stays on the device, to go back to.

use super::arrays::Array;
use super::device::Span;
use super::kernel::Kernel;
use super::resident::Resident;
use crate::error::Result;
use crate::problem::Mass;

/// A buffer for each of [`spans`].
pub struct Snapshot(Vec<wgpu::Buffer>);

/// All that a step reads of what earlier ones wrote.
fn spans<'a>(resident: &'a Resident) -> impl Iterator<Item = Span<'a>> {
    use Array::{HalfVelocity, HalfVelocityTails, Ledger, Momentum, ViscousLoss};
    let others: &[Array] = match resident.features.mass {
        Mass::Lumped => &[Ledger, ViscousLoss],
        Mass::Consistent => &[Ledger, ViscousLoss, HalfVelocity, HalfVelocityTails, Momentum],
    };
    let all = resident.parts.iter().flat_map(move |bound| {
        bound.state_spans().into_iter().chain(others.iter().map(|&array| bound.arrays.span(array)))
    });
    all.filter(|(_, range)| !range.is_empty())
}

impl Snapshot {
    pub fn allocate(resident: &Resident) -> Result<Self> {
        spans(resident)
            .map(|(_, range)| resident.device.storage(range.end - range.start))
            .collect::<Result<_>>()
            .map(Self)
    }

    #[cfg(test)]
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(wgpu::Buffer::size).sum()
    }

    pub fn save(&self, resident: &Resident) -> Result<()> {
        self.copy(resident, |live, saved| [live, saved])
    }

    pub fn restore(&self, resident: &Resident) -> Result<()> {
        self.copy(resident, |live, saved| [saved, live])
    }

    fn copy<'a>(&'a self, resident: &'a Resident, order: fn(Span<'a>, Span<'a>) -> [Span<'a>; 2]) -> Result<()> {
        let count = resident.dispatches([(Kernel::Count, 0)])?;
        resident.device.submit(|encoder| {
            for (live, saved) in spans(resident).zip(&self.0) {
                let length = live.1.end - live.1.start;
                let [from, to] = order(live, (saved, 0..length));
                encoder.copy_buffer_to_buffer(from.0, from.1.start, to.0, to.1.start, length);
            }
            resident.record(&mut encoder.begin_compute_pass(&Default::default()), &count);
        })
    }
}
