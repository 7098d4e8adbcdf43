//! Arithmetic expressions typed by the user: parsed, evaluated and differentiated exactly.
//!
//! An expression is a flat tape rather than a tree, so that nothing recurses over it, however long it is.

mod derivative;
mod error;
mod operation;
mod parse;
mod program;
mod separate;
mod spelling;
mod switches;
mod tape;
#[cfg(test)]
mod tests;
mod token;

pub use operation::{Binary, Operation, Unary};
pub use program::Program;
pub use spelling::nearest;

/// A real function of numbered variables.
#[derive(Debug, Clone, PartialEq)]
pub struct Expr {
    /// The last operation is the result, and every other one leads to it.
    operations: Vec<Operation>,
}

impl Expr {
    pub fn constant(value: f64) -> Self {
        Self { operations: vec![Operation::Constant(value)] }
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.operations[..] {
            [Operation::Constant(value)] => Some(value),
            _ => None,
        }
    }

    pub fn times(&self, factor: f64) -> Self {
        let mut tape = tape::Tape::starting_with(self);
        let factor = tape.constant(factor);
        let product = tape.binary(Binary::Multiply, factor, self.operations.len() - 1);
        tape.expression(product)
    }

    /// Whether the variable is written in the expression, even to no effect as in `1 + 0*t`.
    pub fn depends_on(&self, variable: usize) -> bool {
        self.operations.contains(&Operation::Variable(variable))
    }

    /// The value at `variables`, given in the order in which they were named to the parser.
    #[inline]
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        match self.operations[..] {
            [Operation::Constant(value)] => value,
            _ if self.operations.len() <= 16 => run(&self.operations, variables, &mut [0.0; 16]),
            _ if self.operations.len() <= 128 => run(&self.operations, variables, &mut [0.0; 128]),
            // With this much arithmetic, the cost of an allocation is negligible.
            _ => run(&self.operations, variables, &mut vec![0.0; self.operations.len()]),
        }
    }
}

/// Fills `results` with the value of each operation, and returns the last.
fn run(operations: &[Operation], variables: &[f64], results: &mut [f64]) -> f64 {
    for (index, &operation) in operations.iter().enumerate() {
        results[index] = match operation {
            Operation::Constant(value) => value,
            Operation::Variable(variable) => variables[variable],
            Operation::Unary(function, a) => function.apply(results[a]),
            Operation::Binary(function, a, b) => function.apply(results[a], results[b]),
        };
    }
    results[operations.len() - 1]
}
