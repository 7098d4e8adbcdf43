//! Where an expression has its jumps, kinks and narrow peaks.

use super::Binary::{Equal, Less, LessOrEqual, Max, Min, Power, Subtract};
use super::Unary::Abs;
use super::tape::Tape;
use super::{Expr, Operation};

impl Expr {
    /// Functions of `variable` that change sign at such places: the difference of what is compared, the
    /// argument of `abs`, and the base of a power, as in a Gaussian pulse.
    pub fn switches(&self, variable: usize) -> Vec<Expr> {
        let uses_variable = self.steps_using(|other| other == variable);
        let mut tape = Tape::starting_with(self);
        let mut switches = std::collections::BTreeSet::new();
        for &operation in &self.operations {
            let (a, b) = match operation {
                Operation::Binary(Less | LessOrEqual | Equal | Min | Max, a, b) => (a, Some(b)),
                Operation::Unary(Abs, a) | Operation::Binary(Power, a, _) => (a, None),
                _ => continue,
            };
            if uses_variable[a] || b.is_some_and(|b| uses_variable[b]) {
                switches.insert(b.map_or(a, |b| tape.binary(Subtract, a, b)));
            }
        }
        switches.into_iter().map(|step| tape.expression(step)).collect()
    }
}
