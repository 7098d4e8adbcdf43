//! Snap-through: past a limit load, pseudo-transient continuation moves the body against a drag that is gradually
//! taken away, into the next stable equilibrium. Newton's method alone may find one that the body could not reach.

use super::equations::Increment;
use super::stepping::Stepping;
use crate::backend::Ledger;
use crate::error::Result;
use crate::linear::{dot, largest, norm};
use crate::model::State;

const MOST_TRIALS: usize = 300;
/// Rejections in a row, each of which raises the drag fourfold.
const MOST_REJECTIONS: usize = 8;
/// A body that has gone this many times its own size has no equilibrium to find.
const FARTHEST: f64 = 20.0;
/// A body that has gone this share of its size has given way.
const GIVEN_WAY: f64 = 0.1;

pub enum Snap {
    /// With the work and the loss on the way.
    Landed(Ledger),
    Collapsed,
    /// It could not move on at all, so something other than a limit load is at fault.
    Stuck,
}

impl Stepping<'_> {
    /// Seeks equilibrium at the end of `target`. If there is none, the state stays as it was.
    pub fn snap_through(&mut self, state: &mut State, target: Increment) -> Result<Snap> {
        let (mut sinking, forces) = (state.clone(), self.forces.clone());
        let outcome = self.sink(&mut sinking, target)?;
        match outcome {
            Snap::Landed(_) => *state = sinking,
            Snap::Collapsed | Snap::Stuck => self.forces = forces,
        }
        Ok(outcome)
    }

    fn sink(&mut self, state: &mut State, target: Increment) -> Result<Snap> {
        let (extent, unknowns) = (self.system.model.extent(), state.displacement.len());
        let force = norm(&self.forces.internal).max(norm(&self.system.load(target.time, &state.displacement)?));
        // About the secant stiffness.
        let mut drag = force / norm(&state.displacement).max(1e-3 * extent * (unknowns as f64).sqrt());
        let start = largest(&state.displacement);
        let travel = |state: &State| (largest(&state.displacement) - start) / extent;
        let (mut ledger, mut last, mut rejections, mut is_settling) =
            (Ledger::default(), vec![0.0; unknowns], 0, false);
        self.predictor = None;
        for _ in 0..MOST_TRIALS {
            let increment = Increment { drag: if is_settling { 0.0 } else { drag }, ..target.clone() };
            // With too little drag the step would climb back towards the unstable path.
            let trial = self.attempt(state, &increment, 0.0)?.ok().filter(|trial| {
                let is_onward = dot(&trial.change, &last) >= 0.0 || norm(&trial.change) < 1e-3 * norm(&last);
                !trial.is_far && trial.plastic.size <= 1.0 && is_onward
            });
            match trial {
                Some(trial) if is_settling => {
                    ledger += self.accept(trial, increment, true, state);
                    return Ok(Snap::Landed(ledger));
                }
                Some(trial) => {
                    is_settling = norm(&trial.change) < 0.5 * norm(&last);
                    (last, drag, rejections) = (trial.change.clone(), drag / 2.0, 0);
                    ledger += self.accept(trial, increment, true, state);
                }
                None if is_settling => is_settling = false,
                None => (drag, rejections) = (4.0 * drag, rejections + 1),
            }
            if rejections > MOST_REJECTIONS || travel(state) > FARTHEST {
                break;
            }
        }
        Ok(if travel(state) > GIVEN_WAY { Snap::Collapsed } else { Snap::Stuck })
    }
}
