//! How often the safe step must be estimated for an impact on a wall to be noticed.

use crate::backend::Reading;
use crate::model::{ElementBlock, Model};

/// Where there is a wall, some part of the body may strike it at any time.
const LONGEST_INTERVAL: u64 = 16;
/// The share of its length by which an element may be crushed before an impact is noticed.
const UNNOTICED_CRUSH: f64 = 0.2;

/// What it takes to estimate how fast an impact could crush an element.
pub struct Impact {
    mass: f64,
    slowest_sound: f64,
}

impl Impact {
    pub fn new(model: &Model) -> Self {
        let speeds = model.blocks.iter().map(ElementBlock::sound_speed);
        Self { mass: model.lumped_mass().iter().sum(), slowest_sound: speeds.fold(f64::INFINITY, f64::min) }
    }

    /// The longest interval to follow the one that gave these `readings`.
    pub fn longest_interval(&self, readings: &[Reading]) -> u64 {
        let Some(last) = readings.last().filter(|_| !touches(readings)) else { return LONGEST_INTERVAL };
        // Sound crosses an element in about one step.
        let speed = (2.0 * last.totals.kinetic / self.mass).sqrt();
        ((UNNOTICED_CRUSH * self.slowest_sound / speed) as u64).clamp(1, LONGEST_INTERVAL)
    }
}

/// Whether a wall has pushed the body.
pub fn touches(readings: &[Reading]) -> bool {
    readings.iter().flat_map(|reading| &reading.ledger.impulses).any(|&impulse| impulse != 0.0)
}
