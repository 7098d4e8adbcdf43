//! A tape under construction, with constant folding, algebraic simplification and hash-consing of its operations.

use std::collections::HashMap;

use super::Binary::{self, Add, Divide, Gate, Multiply, Power, Subtract};
use super::Unary::{self, Negate};
use super::{Expr, Operation};

#[derive(Default)]
pub struct Tape {
    operations: Vec<Operation>,
    indices: HashMap<Key, usize>,
}

/// An operation that can be hashed.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant(u64),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl Tape {
    /// A tape on which the steps of `expr` have the indices that they have in `expr`.
    pub fn starting_with(expr: &Expr) -> Self {
        let mut tape = Self::default();
        for &operation in &expr.operations {
            tape.store(operation);
        }
        tape
    }

    pub fn push(&mut self, operation: Operation) -> usize {
        match operation {
            Operation::Constant(_) | Operation::Variable(_) => self.store(operation),
            Operation::Unary(function, a) => self.unary(function, a),
            Operation::Binary(function, a, b) => self.binary(function, a, b),
        }
    }

    pub fn constant(&mut self, value: f64) -> usize {
        self.store(Operation::Constant(value))
    }

    pub fn as_constant(&self, step: usize) -> Option<f64> {
        match self.operations[step] {
            Operation::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn unary(&mut self, function: Unary, a: usize) -> usize {
        match (function, self.operations[a]) {
            // Subtracting keeps a typed `-0` from becoming a negative zero.
            (Negate, Operation::Constant(value)) => self.constant(0.0 - value),
            (_, Operation::Constant(value)) => self.constant(function.apply(value)),
            (Negate, _) => self.scaled(-1.0, a),
            _ => self.store(Operation::Unary(function, a)),
        }
    }

    pub fn binary(&mut self, function: Binary, a: usize, b: usize) -> usize {
        match (function, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => self.constant(function.apply(a, b)),
            (Add, Some(0.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Divide | Power, _, Some(1.0)) => a,
            (Subtract, Some(0.0), _) => self.unary(Negate, b),
            (Multiply, Some(factor), _) => self.scaled(factor, b),
            (Multiply, _, Some(factor)) => self.scaled(factor, a),
            (Gate, _, Some(1.0)) => a,
            _ => match (function, self.operations[a], self.operations[b]) {
                (Add, _, Operation::Unary(Negate, b)) => self.store_binary(Subtract, a, b),
                (Add, Operation::Unary(Negate, a), _) => self.store_binary(Subtract, b, a),
                (Subtract, _, Operation::Unary(Negate, b)) => self.store_binary(Add, a, b),
                _ => self.store_binary(function, a, b),
            },
        }
    }

    /// A product that folds to zero with a zero factor. [`Self::binary`] does not, to keep the user's variables.
    pub fn product(&mut self, a: usize, b: usize) -> usize {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(0.0), _) | (_, Some(0.0)) => self.constant(0.0),
            _ => self.binary(Multiply, a, b),
        }
    }

    /// `factor` times a step that is not a constant, merged with the factor that the step already has.
    fn scaled(&mut self, factor: f64, step: usize) -> usize {
        let (inner, rest) = self.split_factor(step);
        let (factor, step) = if (factor * inner).is_normal() { (factor * inner, rest) } else { (factor, step) };
        match factor {
            1.0 => step,
            -1.0 => self.store(Operation::Unary(Negate, step)),
            _ => {
                let factor = self.constant(factor);
                self.store_binary(Multiply, factor, step)
            }
        }
    }

    fn split_factor(&self, step: usize) -> (f64, usize) {
        match self.operations[step] {
            Operation::Unary(Negate, a) => (-1.0, a),
            Operation::Binary(Multiply, a, b) => match (self.as_constant(a), self.as_constant(b)) {
                (Some(factor), _) => (factor, b),
                (_, Some(factor)) => (factor, a),
                _ => (1.0, step),
            },
            _ => (1.0, step),
        }
    }

    fn store_binary(&mut self, function: Binary, a: usize, b: usize) -> usize {
        let (a, b) = if function.commutes() && b < a { (b, a) } else { (a, b) };
        self.store(Operation::Binary(function, a, b))
    }

    fn store(&mut self, operation: Operation) -> usize {
        let key = match operation {
            Operation::Constant(value) => Key::Constant(value.to_bits()),
            Operation::Variable(variable) => Key::Variable(variable),
            Operation::Unary(function, a) => Key::Unary(function, a),
            Operation::Binary(function, a, b) => Key::Binary(function, a, b),
        };
        *self.indices.entry(key).or_insert_with(|| {
            self.operations.push(operation);
            self.operations.len() - 1
        })
    }

    pub fn expression(&self, result: usize) -> Expr {
        Expr { operations: self.pruned(&[result]).0 }
    }

    /// The operations that `results` need, and the index of each result among them.
    pub fn pruned(&self, results: &[usize]) -> (Vec<Operation>, Vec<usize>) {
        let mut needed = vec![false; self.operations.len()];
        for &result in results {
            needed[result] = true;
        }
        for (step, operation) in self.operations.iter().enumerate().rev() {
            if needed[step] {
                operation.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let mut indices = vec![0; self.operations.len()];
        let mut kept = Vec::new();
        for (step, operation) in self.operations.iter().enumerate().filter(|&(step, _)| needed[step]) {
            indices[step] = kept.len();
            kept.push(operation.renumbered(&indices));
        }
        (kept, results.iter().map(|&result| indices[result]).collect())
    }
}

impl Expr {
    /// For each step, whether it depends on a variable that is `chosen`.
    pub(super) fn steps_using(&self, chosen: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut uses = Vec::with_capacity(self.operations.len());
        for &operation in &self.operations {
            uses.push(match operation {
                Operation::Variable(variable) => chosen(variable),
                _ => operation.operands().any(|operand| uses[operand]),
            });
        }
        uses
    }
}
