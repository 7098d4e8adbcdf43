//! Eigenvalues: the lowest modes, the highest frequency, and whether an unsymmetric matrix has a negative one.

mod arnoldi;
pub(super) mod davidson;
mod lanczos;
mod subspace;

pub use arnoldi::{extend_basis, finds_negative_eigenvalue};
pub use davidson::{Mode, lowest_modes};
pub use lanczos::highest_eigenvalue;
