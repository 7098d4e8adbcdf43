//! Restores the state at the start of a batch whose steps turn out to have been too long.
//!
//! A copy of the state before every batch would tie a GPU to the host. So copies are rare, and the batches since the
//! last one are taken again, which repeats them bit for bit.

use crate::backend::{Backend, Plan, Step, Stepper};
use crate::error::Result;
use crate::model::State;

/// The steps between copies double from the first number to the second, and start again after each rollback.
const SPACING: [usize; 2] = [64, 2048];

pub struct Rollback {
    start: State,
    /// Each with its starting time.
    batches: Vec<(f64, Vec<Step>)>,
    steps: usize,
    spacing: usize,
}

impl Rollback {
    pub fn new(start: &State) -> Self {
        Self { start: start.clone(), batches: Vec::new(), steps: 0, spacing: SPACING[0] }
    }

    /// Adds the batch that `stepper` has just taken.
    pub fn extend(&mut self, now: f64, steps: Vec<Step>, stepper: &mut dyn Stepper) -> Result<()> {
        self.steps += steps.len();
        self.batches.push((now, steps));
        if self.steps >= self.spacing {
            self.start.copy_from(stepper.state()?);
            self.batches.clear();
            (self.steps, self.spacing) = (0, SPACING[1].min(2 * self.spacing));
        }
        Ok(())
    }

    /// A stepper at the end of the last batch that was added.
    pub fn restore<'s>(
        &mut self,
        backend: &'s dyn Backend,
        plan: Plan<'s>,
        state: &'s mut State,
    ) -> Result<Box<dyn Stepper + 's>> {
        state.copy_from(&self.start);
        let mut stepper = backend.stepper(plan, state)?;
        for (now, steps) in &self.batches {
            stepper.advance(*now, steps, &mut Vec::new())?;
        }
        self.spacing = SPACING[0];
        Ok(stepper)
    }
}
