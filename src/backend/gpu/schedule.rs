//! The kernels of a step of central differences, in their order.

use super::arrays::Array;
use super::conditions::TERM_KERNELS;
use super::features::Features;
use super::kernel::{Kernel, Substep};
use crate::problem::Mass;

/// These leave the stiffening in the reading.
pub const ESTIMATE: [Kernel; 3] = [Kernel::Stiffening, Kernel::Largest, Kernel::Judge];

/// What happens at the time between two steps.
#[derive(Debug, Clone, Copy)]
pub struct Visit {
    /// If not, the state is complete already.
    pub closes: bool,
    /// Whether the closing got as far as the mass solve in the last batch.
    pub was_stalled: bool,
    pub is_read: bool,
    /// Whether the stiffening is added to the reading, and may halt the batch.
    pub is_estimated: bool,
    pub opens: bool,
}

impl Visit {
    /// Between two steps, with no reading.
    pub const PASSING: Self =
        Self { closes: true, was_stalled: false, is_read: false, is_estimated: false, opens: true };
}

/// Kernels that a mesh has nothing for, such as `Interface` with one part, are passed over when they are run.
pub fn kernels(visit: Visit, features: &Features, iterations: usize) -> Vec<Kernel> {
    // Without a reading between them, closing and opening are one pass, in which each tile moves its own interior.
    let is_fused = features.mass == Mass::Lumped && visit.closes && visit.opens && !visit.is_read;
    let mut kernels = Vec::from(TERM_KERNELS);
    if visit.closes && !visit.was_stalled {
        kernels.push(if is_fused {
            Kernel::Step
        } else {
            Kernel::Force { stress: features.stress, with_energy: visit.is_read }
        });
    }
    if visit.closes || features.loads_vary {
        kernels.push(Kernel::Interface);
    }
    match features.mass {
        Mass::Lumped if visit.is_read => kernels.push(Kernel::Lumped { closes: visit.closes, opens: false }),
        Mass::Lumped => {}
        Mass::Consistent => consistent(visit, features, iterations, &mut kernels),
    }
    if visit.is_read {
        kernels.extend([Kernel::Measure, Kernel::Sample]);
    }
    if visit.is_estimated {
        kernels.extend(ESTIMATE);
    }
    if visit.opens {
        kernels.push(match features.mass {
            Mass::Lumped => Kernel::Lumped { closes: is_fused, opens: true },
            Mass::Consistent => Kernel::Consistent(Substep::Open),
        });
    }
    kernels
}

fn consistent(visit: Visit, features: &Features, iterations: usize, kernels: &mut Vec<Kernel>) {
    if visit.closes {
        if !visit.was_stalled {
            kernels.push(Kernel::Consistent(Substep::RightHandSide));
            kernels.extend(mass_times(Array::Acceleration));
        }
        iterate(usize::from(visit.was_stalled), iterations, kernels);
        // Only the reactions need this product, and those of still supports do no work.
        if visit.is_read || features.supports_move {
            kernels.extend(mass_times(Array::Acceleration));
        }
        kernels.push(Kernel::Consistent(Substep::Close));
    }
    if visit.is_read || features.has_drag {
        kernels.extend(mass_times(Array::Velocity));
        kernels.push(Kernel::Consistent(Substep::Momentum));
    }
}

/// Iteration 0 finds the residual of the first guess.
fn iterate(first: usize, last: usize, kernels: &mut Vec<Kernel>) {
    for iteration in first..=last {
        let (is_first, is_last) = (iteration == 0, iteration == last);
        kernels.push(Kernel::Descend { is_first });
        kernels.extend(mass_times(Array::Correction));
        kernels.extend([Kernel::Products { is_first }, Kernel::Steer { is_first, is_last }]);
    }
}

fn mass_times(vector: Array) -> [Kernel; 2] {
    [Kernel::Inertia(vector), Kernel::Interface]
}
