//! Explicit steps that a backend takes without a word from the host.

use super::{Reading, Step, Stiffening};
use crate::error::Result;
use crate::model::State;

#[derive(Debug, Clone, Copy, Default)]
pub struct Batch<'a> {
    /// The time at which the first step starts.
    pub now: f64,
    /// The last one is read.
    pub steps: &'a [Step],
    /// After how many of the steps the stiffening is estimated, in rising order. Those steps are read.
    pub estimates: &'a [usize],
    /// The batch ends at the first estimate beyond this.
    pub limit: StiffeningLimit,
    /// Whether the state will be asked for after the last step, so that a device can send it with the readings.
    pub is_state_wanted: bool,
}

/// How far a body may stiffen. The default is no limit.
#[derive(Debug, Clone, Copy, Default)]
pub struct StiffeningLimit {
    pub per_rise: f64,
    pub per_viscous_rise: f64,
    pub room: f64,
}

/// What the steps of a batch have given. After an error it has what came before.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Taken {
    pub readings: Vec<Reading>,
    pub estimates: Vec<Stiffening>,
    /// Whether the last estimate was beyond the limit, so that no step was taken after it.
    pub is_cut_short: bool,
}

/// The host's work on the state from before a batch. A device takes the steps meanwhile. It is done even if a step
/// then fails.
pub type Meanwhile<'a> = &'a mut dyn FnMut(&State) -> Result<()>;

impl StiffeningLimit {
    pub fn is_exceeded_by(&self, stiffening: Stiffening) -> bool {
        self.per_rise * stiffening.rise + self.per_viscous_rise * stiffening.viscous_rise > self.room
    }
}
