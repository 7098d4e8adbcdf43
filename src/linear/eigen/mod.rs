//! The lowest modes of vibration.

pub(super) mod davidson;
mod subspace;
