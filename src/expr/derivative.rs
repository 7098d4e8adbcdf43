//! Exact derivatives, by reverse-mode automatic differentiation on the tape.
//!
//! In reverse mode the derivatives by different variables have all their outer factors in common, which a
//! [`Program`](super::Program) then computes once.

use super::Binary::{self, Add, Divide, Equal, Gate, Less, LessOrEqual, Max, Min, Multiply, Power, Subtract};
use super::Unary::{self, Abs, Cos, Exp, Ln, Negate, Sin, Sqrt, Tan};
use super::tape::Tape;
use super::{Expr, Operation};

impl Expr {
    /// The partial derivative. At a kink, `min` and `max` follow their first argument and `abs` has slope 1.
    pub fn derivative(&self, variable: usize) -> Expr {
        let Some(leaf) = self.operations.iter().position(|&step| step == Operation::Variable(variable)) else {
            return Expr::constant(0.0);
        };
        let varies = self.steps_using(|other| other == variable);
        let mut tape = Tape::starting_with(self);
        let zero = tape.constant(0.0);
        // The derivative of the result by each step.
        let mut adjoints = vec![zero; self.operations.len()];
        adjoints[self.operations.len() - 1] = tape.constant(1.0);
        for (result, &operation) in self.operations.iter().enumerate().rev() {
            let adjoint = adjoints[result];
            if tape.as_constant(adjoint) == Some(0.0) {
                continue;
            }
            let mut link = Link { tape: &mut tape, result, adjoint };
            for (position, operand) in operation.operands().enumerate().filter(|&(_, operand)| varies[operand]) {
                let contribution = match (operation, position) {
                    (Operation::Unary(function, a), _) => link.pass_to_argument(function, a),
                    (Operation::Binary(function, a, b), 0) => link.pass_to_left(function, a, b),
                    (Operation::Binary(function, a, b), _) => link.pass_to_right(function, a, b),
                    (Operation::Constant(_) | Operation::Variable(_), _) => zero,
                };
                adjoints[operand] = link.tape.binary(Add, adjoints[operand], contribution);
            }
        }
        tape.expression(adjoints[leaf])
    }
}

/// One link of the chain rule: it passes the adjoint of a step on to the step's operands.
struct Link<'a> {
    tape: &'a mut Tape,
    result: usize,
    adjoint: usize,
}

impl Link<'_> {
    fn pass_to_argument(&mut self, function: Unary, a: usize) -> usize {
        match function {
            Negate => self.tape.unary(Negate, self.adjoint),
            Sin => {
                let cos = self.tape.unary(Cos, a);
                self.times(cos)
            }
            Cos => {
                let sin = self.tape.unary(Sin, a);
                self.minus_times(sin)
            }
            Tan => {
                let (one, square) = (self.tape.constant(1.0), self.tape.product(self.result, self.result));
                let slope = self.tape.binary(Add, one, square);
                self.times(slope)
            }
            Exp => self.times(self.result),
            Ln => self.tape.binary(Divide, self.adjoint, a),
            Sqrt => {
                let half = self.tape.constant(0.5);
                let half_adjoint = self.times(half);
                self.tape.binary(Divide, half_adjoint, self.result)
            }
            Abs => {
                let zero = self.tape.constant(0.0);
                let (rising, falling) = (self.only_if(LessOrEqual, zero, a), self.only_if(Less, a, zero));
                self.tape.binary(Subtract, rising, falling)
            }
        }
    }

    fn pass_to_left(&mut self, function: Binary, a: usize, b: usize) -> usize {
        match function {
            Add | Subtract => self.adjoint,
            Multiply => self.times(b),
            Divide => self.tape.binary(Divide, self.adjoint, b),
            Power => {
                let one = self.tape.constant(1.0);
                let exponent = self.tape.binary(Subtract, b, one);
                let (factor, power) = (self.times(b), self.tape.binary(Power, a, exponent));
                self.tape.product(factor, power)
            }
            Min => self.only_if(LessOrEqual, a, b),
            Max => self.only_if(LessOrEqual, b, a),
            Less | LessOrEqual | Equal | Gate => self.tape.constant(0.0),
        }
    }

    fn pass_to_right(&mut self, function: Binary, a: usize, b: usize) -> usize {
        match function {
            Add => self.adjoint,
            Subtract => self.tape.unary(Negate, self.adjoint),
            Multiply => self.times(a),
            Divide => {
                let numerator = self.minus_times(self.result);
                self.tape.binary(Divide, numerator, b)
            }
            Power => {
                let logarithm = self.tape.unary(Ln, a);
                let slope = self.tape.product(self.result, logarithm);
                self.times(slope)
            }
            Min => self.only_if(Less, b, a),
            Max => self.only_if(Less, a, b),
            Gate => self.tape.binary(Gate, a, self.adjoint),
            Less | LessOrEqual | Equal => self.tape.constant(0.0),
        }
    }

    fn times(&mut self, slope: usize) -> usize {
        self.tape.product(self.adjoint, slope)
    }

    fn minus_times(&mut self, slope: usize) -> usize {
        let negated = self.tape.unary(Negate, self.adjoint);
        self.tape.product(negated, slope)
    }

    fn only_if(&mut self, comparison: Binary, a: usize, b: usize) -> usize {
        let condition = self.tape.binary(comparison, a, b);
        self.tape.binary(Gate, condition, self.adjoint)
    }
}
