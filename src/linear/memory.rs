//! Whether a factorization fits in memory.

use super::Failure;

/// The rest of the run needs room too.
fn usable_bytes() -> f64 {
    0.7 * crate::memory::installed()
}

/// Refuses a need of more bytes than the machine can give.
pub fn check(needed: f64) -> Result<(), Failure> {
    const ALWAYS_THERE: f64 = 1e8;
    if needed <= ALWAYS_THERE || needed <= usable_bytes() { Ok(()) } else { Err(refusal(needed)) }
}

/// The failure to report when an allocation is denied.
pub fn refusal(needed: f64) -> Failure {
    Failure::TooLarge { needed }
}
