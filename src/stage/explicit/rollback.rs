//! Restores the state at the start of a batch whose steps turn out to have been too long.
//!
//! A device keeps a snapshot in its own memory. For any other stepper the host keeps a copy. Those copies are rare,
//! and the batches since the last one are taken again, which repeats them bit for bit.

use crate::backend::{Backend, Plan, Step, Stepper};
use crate::error::Result;
use crate::model::State;

/// The steps between copies double from the first number to the second, and start again after each rollback.
const SPACING: [usize; 2] = [64, 2048];

#[derive(Default)]
pub struct Rollback {
    /// None while the stepper has its own snapshot.
    copy: Option<HostCopy>,
}

pub struct HostCopy {
    start: State,
    /// Each with its starting time.
    batches: Vec<(f64, Vec<Step>)>,
    steps: usize,
    spacing: usize,
}

impl Rollback {
    /// Makes the present state the one to go back to.
    pub fn mark(&mut self, stepper: &mut dyn Stepper) -> Result<()> {
        match &mut self.copy {
            _ if stepper.save()? => self.copy = None,
            None => {
                let start = stepper.state()?.clone();
                self.copy = Some(HostCopy { start, batches: Vec::new(), steps: 0, spacing: SPACING[0] });
            }
            Some(copy) if copy.steps >= copy.spacing => {
                copy.start.copy_from(stepper.state()?);
                copy.batches.clear();
                (copy.steps, copy.spacing) = (0, SPACING[1].min(2 * copy.spacing));
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Notes the steps that are kept of the batch since the mark.
    pub fn extend(&mut self, now: f64, steps: &[Step]) {
        if let Some(copy) = self.copy.as_mut().filter(|_| !steps.is_empty()) {
            copy.steps += steps.len();
            copy.batches.push((now, steps.to_vec()));
        }
    }

    /// None if [`Stepper::restore`] is the way back.
    pub fn host_copy(&mut self) -> Option<&mut HostCopy> {
        self.copy.as_mut()
    }
}

impl HostCopy {
    /// A stepper at the mark.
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
