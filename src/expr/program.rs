//! Several expressions as one short straight-line program, for vector lanes and shaders.

use std::collections::HashMap;

use super::Binary::{Divide, Multiply, Power};
use super::tape::Tape;
use super::{Expr, Operation, Unary};

/// The largest constant exponent whose whole part is multiplied out.
const MAX_UNROLLED_EXPONENT: f64 = 1024.0;

/// Fractional parts of exponents this close differ only by the rounding of `c - 1` in a derivative.
const SAME_FRACTION: f64 = 4e-15;

/// A tape with several results. Small whole powers are multiplied out, so no `Power` left on it takes a negative base.
#[derive(Debug, Clone, PartialEq)]
pub struct Program {
    operations: Vec<Operation>,
    outputs: Vec<usize>,
    inputs: Vec<Option<usize>>,
}

impl Program {
    /// Eliminates common subexpressions, and replaces powers and divisions by products where it can.
    pub fn new(outputs: &[Expr]) -> Self {
        let mut compiler = Compiler::default();
        let results: Vec<usize> = outputs.iter().map(|output| compiler.expression(output)).collect();
        let (operations, outputs) = compiler.tape.pruned(&results);
        let mut inputs = Vec::new();
        for (step, operation) in operations.iter().enumerate() {
            if let &Operation::Variable(variable) = operation {
                inputs.resize(inputs.len().max(variable + 1), None);
                inputs[variable] = Some(step);
            }
        }
        Self { operations, outputs, inputs }
    }

    pub fn operations(&self) -> &[Operation] {
        &self.operations
    }

    /// The index of the operation that reads a variable, if any does.
    #[inline]
    pub fn input(&self, variable: usize) -> Option<usize> {
        self.inputs.get(variable).copied().flatten()
    }

    /// The index of the operation that gives each output.
    pub fn outputs(&self) -> &[usize] {
        &self.outputs
    }
}

#[derive(Default)]
struct Compiler {
    tape: Tape,
    /// The fractional exponents to which each step has been raised.
    fractions: HashMap<usize, Vec<f64>>,
}

impl Compiler {
    fn expression(&mut self, expr: &Expr) -> usize {
        let mut indices = Vec::with_capacity(expr.operations.len());
        for operation in &expr.operations {
            indices.push(self.operation(operation.renumbered(&indices)));
        }
        indices[indices.len() - 1]
    }

    fn operation(&mut self, operation: Operation) -> usize {
        let Operation::Binary(function, a, b) = operation else { return self.tape.push(operation) };
        match (function, self.tape.as_constant(b)) {
            (Multiply, _) => self.tape.product(a, b),
            (Divide, Some(divisor)) if divisor.recip().is_normal() => {
                let factor = self.tape.constant(divisor.recip());
                self.tape.product(factor, a)
            }
            (Power, Some(exponent)) if exponent.abs() <= MAX_UNROLLED_EXPONENT => self.power(a, exponent),
            _ => self.tape.push(operation),
        }
    }

    /// Splits off the exponent's fraction, the costly part, which a power shares with its derivatives.
    fn power(&mut self, base: usize, exponent: f64) -> usize {
        let whole = self.whole_power(base, exponent.abs() as u32);
        let fractional = self.fractional_power(base, exponent.abs().fract());
        let power = self.tape.product(whole, fractional);
        let one = self.tape.constant(1.0);
        if exponent < 0.0 { self.tape.binary(Divide, one, power) } else { power }
    }

    fn whole_power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent == 0 {
            return self.tape.constant(1.0);
        }
        let root = self.whole_power(base, exponent / 2);
        let square = self.tape.product(root, root);
        if exponent % 2 == 1 { self.tape.product(square, base) } else { square }
    }

    fn fractional_power(&mut self, base: usize, fraction: f64) -> usize {
        match fraction {
            0.0 => self.tape.constant(1.0),
            0.5 => self.tape.unary(Unary::Sqrt, base),
            _ => {
                let known = self.fractions.entry(base).or_default();
                let same = known.iter().copied().find(|other| (other - fraction).abs() <= SAME_FRACTION);
                known.extend(same.is_none().then_some(fraction));
                let exponent = self.tape.constant(same.unwrap_or(fraction));
                self.tape.binary(Power, base, exponent)
            }
        }
    }
}
