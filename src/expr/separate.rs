//! Separation of one variable, so that a load can be integrated over space once and then only scaled in time.

use super::Binary::{self, Add, Divide, Multiply, Subtract};
use super::Unary::Negate;
use super::tape::Tape;
use super::{Expr, Operation};

/// With more terms than this, separating saves little.
const MAX_TERMS: usize = 8;

/// A product of two steps: one free of the variable, and one of that variable alone.
type Term = (usize, usize);

impl Expr {
    /// The expression as a sum of products (free of `variable`) × (of `variable` alone), where that is easy to see.
    pub fn separate(&self, variable: usize) -> Option<Vec<(Expr, Expr)>> {
        let uses_variable = self.steps_using(|other| other == variable);
        let uses_others = self.steps_using(|other| other != variable);
        let mut tape = Tape::starting_with(self);
        let one = tape.constant(1.0);
        let mut sums: Vec<Vec<Term>> = Vec::with_capacity(self.operations.len());
        for (step, &operation) in self.operations.iter().enumerate() {
            let terms = match operation {
                _ if !uses_variable[step] => vec![(step, one)],
                _ if !uses_others[step] => vec![(one, step)],
                Operation::Unary(Negate, a) => negated(&mut tape, &sums[a]),
                Operation::Binary(function, a, b) => combined(&mut tape, function, &sums[a], &sums[b])?,
                _ => return None,
            };
            sums.push(collected(&mut tape, terms)?);
        }
        Some(sums.pop()?.into_iter().map(|(free, bound)| (tape.expression(free), tape.expression(bound))).collect())
    }
}

fn negated(tape: &mut Tape, terms: &[Term]) -> Vec<Term> {
    terms.iter().map(|&(free, bound)| (tape.unary(Negate, free), bound)).collect()
}

fn combined(tape: &mut Tape, function: Binary, left: &[Term], right: &[Term]) -> Option<Vec<Term>> {
    match (function, right.len()) {
        (Add, _) => Some([left, right].concat()),
        (Subtract, _) => Some([left, &negated(tape, right)].concat()),
        (Multiply, _) | (Divide, 1) => {
            let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
            Some(pairs.map(|(a, b)| (tape.binary(function, a.0, b.0), tape.binary(function, a.1, b.1))).collect())
        }
        _ => None,
    }
}

/// Adds up the terms that have the same function of the variable.
fn collected(tape: &mut Tape, terms: Vec<Term>) -> Option<Vec<Term>> {
    let mut sum: Vec<Term> = Vec::new();
    for (free, bound) in terms {
        match sum.iter_mut().find(|term| term.1 == bound) {
            Some(term) => term.0 = tape.binary(Add, term.0, free),
            None => sum.push((free, bound)),
        }
    }
    (sum.len() <= MAX_TERMS).then_some(sum)
}
