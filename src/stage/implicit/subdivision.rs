//! The length of the parts into which a step is divided.

use serde::{Deserialize, Serialize};

const MOST_HALVINGS: u32 = 12;
/// The shortest part is one in this many.
pub const PARTS: u32 = 1 << MOST_HALVINGS;
/// A snap-through aims this many parts beyond the limit load, since the body leaves it slowly.
pub const PARTS_TO_SNAP: u32 = PARTS / 64;
/// A step that failed doubles again after this many have converged.
const SUCCESSES_TO_GROW: u32 = 2;
/// A step doubles if its error is below this share of what is allowed.
const ROOM_TO_GROW: f64 = 0.45;

/// Checkpoints store it, so that a resumed stage takes the same parts.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Subdivision {
    halvings: u32,
    /// The successes that are still needed before the step may grow.
    wait: u32,
    /// Whether the stage has gone on along an unstable path, after which its stability is no longer tested.
    pub is_unstable: bool,
    has_snapped: bool,
}

impl Subdivision {
    /// How many of the shortest parts the next trial covers.
    pub fn parts(&self) -> u32 {
        PARTS >> self.halvings.min(MOST_HALVINGS)
    }

    pub fn cut_back(&mut self, parts: u32) {
        self.halve(parts, 1);
        self.wait = SUCCESSES_TO_GROW;
    }

    /// After a trial whose error was `error` times what is allowed. A large error is a poor estimate, so the step is
    /// halved three times at most.
    pub fn refine(&mut self, parts: u32, error: f64) {
        self.halve(parts, error.log2().ceil().min(3.0) as u32);
        self.wait = 0;
    }

    fn halve(&mut self, parts: u32, times: u32) {
        self.halvings = MOST_HALVINGS - parts.next_power_of_two().ilog2().saturating_sub(times);
    }

    pub fn succeed(&mut self, parts: u32, error: f64) {
        self.wait = self.wait.saturating_sub(1);
        if self.wait == 0 && error * f64::from(self.parts()) < ROOM_TO_GROW * f64::from(parts) {
            self.halvings = self.halvings.saturating_sub(1);
        }
    }

    pub fn accept_instability(&mut self) {
        (self.is_unstable, self.halvings, self.wait) = (true, 0, 0);
    }

    /// Returns whether it is the stage's first snap-through.
    pub fn note_snap(&mut self) -> bool {
        self.halvings = (PARTS / PARTS_TO_SNAP).ilog2();
        !std::mem::replace(&mut self.has_snapped, true)
    }
}
