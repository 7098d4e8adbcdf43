//! How many conjugate gradient iterations the host records for a solve that it does not watch.
//!
//! Iterations left over do nothing. A solve that runs out of them stalls the rest of its batch, and is taken up by
//! the next. So the budget decides only the speed, never the result.

/// A mass matrix takes tens of iterations, or a few hundred with serendipity elements.
const MOST_ITERATIONS: usize = 4096;

#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// For each solve.
    pub iterations: usize,
    /// For a batch. A stall wastes the rest of one, so they grow long only while the iterations suffice.
    pub instants: usize,
    pub is_stalled: bool,
}

impl Budget {
    pub const FIRST: Self = Self { iterations: 16, instants: 1, is_stalled: false };

    /// After a batch whose longest solve took `used` iterations.
    pub fn sufficed(self, used: usize) -> Self {
        let iterations = (used + used / 8 + 1).max(self.iterations * 3 / 4);
        Self { iterations, instants: self.instants.saturating_mul(4), is_stalled: false }
    }

    /// `None` once the solve is hopeless.
    pub fn stalled(self) -> Option<Self> {
        let iterations = if self.is_stalled { 2 * self.iterations } else { self.iterations };
        (iterations <= MOST_ITERATIONS).then_some(Self { iterations, instants: 1, is_stalled: true })
    }
}
