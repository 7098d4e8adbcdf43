//! Central differences on the CPU: v½ = v + Δt/2 a; d′ = d + Δt v½; M a′ = F′ − N(d′); v′ = v½ + Δt/2 a′.

mod consistent;
mod lumped;
mod update;

pub use consistent::ConsistentStepper;
pub use lumped::LumpedStepper;
pub use update::{Nodes, Tally, Update};
