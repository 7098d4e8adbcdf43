//! The predictor for a body that can flow plastically: Newton's first guess, extrapolated from the last steps.
//!
//! A converged state has the elastic tangent, which does not tell where the flow goes on; the last step does. But once
//! the loading turns, going on would lead Newton's method to the false equilibrium beyond the load's maximum.

use crate::linear::{axpy, dot, norm};

/// Two steps lie on one smooth curve if the cosine of the angle between them is above this.
const ALIGNED: f64 = 0.95;

/// The most that a guess may be, as a multiple of the last step.
const EXTRAPOLATION_LIMIT: f64 = 2.0;

/// What drives a step.
pub struct Drive {
    pub dt: f64,
    /// The changes of the loads, and of the supports' displacements.
    pub changes: [Vec<f64>; 2],
}

/// The last step's change of displacement, and what drove it.
pub struct Predictor {
    change: Vec<f64>,
    drive: Drive,
    /// How the direction of the steps turns, per unit of their length. Empty if that is not known.
    curvature: Vec<f64>,
}

impl Predictor {
    pub fn new(change: Vec<f64>, drive: Drive, before: Option<&Self>) -> Self {
        let mut curvature = Vec::new();
        if let Some(Self { change: earlier, .. }) = before {
            let (last, first) = (norm(&change), norm(earlier));
            if dot(&change, earlier) > ALIGNED * last * first {
                curvature.extend(change.iter().zip(earlier).map(|(a, b)| (a / last - b / first) / (first + last)));
            }
        }
        Self { change, drive, curvature }
    }

    /// Extrapolates along a parabola, as far as the loads and supports go on. A straight line would stretch a part that
    /// rotates by many times the strain at yield.
    pub fn guess(&self, drive: &Drive) -> Vec<f64> {
        let drivers = self.drive.changes.iter().zip(&drive.changes).filter(|(last, _)| dot(last, last) > 0.0);
        let shares = drivers.map(|(last, next)| dot(last, next) / dot(last, last));
        let share = shares.fold(drive.dt / self.drive.dt, f64::min).clamp(0.0, EXTRAPOLATION_LIMIT);
        let mut guess = Vec::from_iter(self.change.iter().map(|change| change * share));
        if !self.curvature.is_empty() {
            axpy(share * (1.0 + share) * dot(&self.change, &self.change), &self.curvature, &mut guess);
        }
        guess
    }
}
