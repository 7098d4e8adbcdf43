//! Snap-through: past a limit load, pseudo-transient continuation moves the body against a drag that is gradually
//! taken away, into the next stable equilibrium. Newton's method alone may find one that the body could not reach.

use super::divergence::{Cause, Divergence, unless_fatal};
use super::equations::Increment;
use super::stepping::Stepping;
use crate::backend::Ledger;
use crate::error::Result;
use crate::format;
use crate::linear::{dot, largest, norm};
use crate::model::State;
use crate::stage::Run;

const MOST_TRIALS: usize = 300;
/// Rejections in a row, each of which raises the drag fourfold.
const MOST_REJECTIONS: usize = 8;
/// A body that has gone this many times its own size has no equilibrium to find.
const FARTHEST: f64 = 20.0;
/// A body that has gone this share of its size has given way.
const GIVEN_WAY: f64 = 0.1;

enum Snap {
    /// With the work and the loss on the way.
    Landed(Ledger),
    Collapsed,
    /// It could not move on at all, so something other than a limit load is at fault.
    Stuck,
}

impl Stepping<'_> {
    /// After the shortest step, of `dt`, has failed: snaps through to `target`, or gives up with the state unchanged.
    pub fn pass_limit(
        &mut self,
        run: &mut Run,
        state: &mut State,
        target: Increment,
        mut failure: Divergence,
        dt: f64,
    ) -> Result<Ledger> {
        let (time, is_static) = (self.forces.time, self.scheme.is_none());
        if is_static {
            let (mut moved, forces) = (state.clone(), self.forces.clone());
            match self.relax(&mut moved, target)? {
                Snap::Landed(ledger) => {
                    *state = moved;
                    if self.control.note_snap() {
                        run.observer.warn(snap_warning(&run.stage.name, time));
                    }
                    return Ok(ledger);
                }
                Snap::Collapsed => failure.cause = Cause::Collapse,
                Snap::Stuck => {}
            }
            self.forces = forces;
        }
        Err(failure.into_error(self.system.model, time, dt, is_static))
    }

    /// Seeks equilibrium at the end of `target`.
    fn relax(&mut self, state: &mut State, target: Increment) -> Result<Snap> {
        let (extent, unknowns) = (self.system.model.extent, state.displacement.len());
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
            let trial = unless_fatal(self.attempt(state, &increment, 0.0))?.ok().filter(|trial| {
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

fn snap_warning(stage: &str, time: f64) -> String {
    format!(
        "in stage `{stage}` the body snaps through at t = {}: its path is unstable from there, so the results go on \
         from the next stable equilibrium, and the energy released counts as dissipated; to see the motion between, \
         drive the body by a displacement, or use a dynamic stage",
        format::significant(time, 4)
    )
}
