//! Central differences on the host: v½ = v + Δt/2 a; d′ = d + Δt v½; M a′ = F′ − N(d′); v′ = v½ + Δt/2 a′.

mod consistent;
mod lumped;
mod update;
mod walls;

pub use update::{Nodes, Tally, Update};
pub use walls::{MAX_SWEEPS, RESTING_SPEED};

use super::{Host, Plan, Stepper};
use crate::error::Result;
use crate::model::State;
use crate::problem::Mass;

pub fn stepper<'s>(host: &'s dyn Host, plan: Plan<'s>, state: &'s mut State) -> Result<Box<dyn Stepper + 's>> {
    Ok(match plan.mass {
        Mass::Lumped => Box::new(lumped::March::new(host, plan, state)?),
        Mass::Consistent => Box::new(consistent::March::new(host, plan, state)?),
    })
}
