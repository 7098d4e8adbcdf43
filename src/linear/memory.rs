//! Whether a factorization fits in memory.

use std::sync::LazyLock;

use sysinfo::System;

use super::Failure;

/// A share of the installed memory. The free memory would make results depend on what else is running.
static USABLE_BYTES: LazyLock<f64> = LazyLock::new(|| {
    let mut system = System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    match system.total_memory().min(limit) {
        0 => f64::INFINITY,
        total => 0.7 * total as f64,
    }
});

/// Refuses a need of more bytes than the machine can give.
pub fn check(needed: f64) -> Result<(), Failure> {
    const ALWAYS_THERE: f64 = 1e8;
    if needed <= ALWAYS_THERE || needed <= *USABLE_BYTES { Ok(()) } else { Err(refusal(needed)) }
}

/// The failure to report when an allocation is denied.
pub fn refusal(needed: f64) -> Failure {
    Failure::TooLarge { needed, usable: USABLE_BYTES.min(needed) }
}
