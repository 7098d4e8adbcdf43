//! The first guess for a body that can flow plastically.
//!
//! A converged state has the elastic tangent, which does not tell where the flow goes on; the last step does. But once
//! the loading turns, going on would lead Newton's method to the false equilibrium beyond the load's maximum.

use crate::linear::{dot, norm};

/// A solution this many times as long as its guess may be such a false one.
const SURPRISE: f64 = 3.0;

/// The rates of the loads, and of the supports' displacements, in a step.
pub type Drive = [Vec<f64>; 2];

/// What the last step did.
pub struct Flow {
    rate: Vec<f64>,
    drive: Drive,
}

impl Flow {
    pub fn new(change: &[f64], dt: f64, drive: Drive) -> Self {
        Self { rate: change.iter().map(|change| change / dt).collect(), drive }
    }

    /// It goes on as far as what drove it does.
    pub fn guess(&self, dt: f64, drive: &Drive) -> Vec<f64> {
        let drivers = self.drive.iter().zip(drive).filter(|(last, _)| norm(last) > 0.0);
        let share = drivers.map(|(last, next)| dot(last, next) / dot(last, last)).fold(1.0, f64::min).max(0.0);
        self.rate.iter().map(|rate| rate * share * dt).collect()
    }

    pub fn is_surprising(change: &[f64], guess_norm: f64) -> bool {
        norm(change) > SURPRISE * guess_norm
    }
}
