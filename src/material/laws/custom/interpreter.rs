//! Runs a program on all of an element's points at once, so that choosing each operation costs little.

use crate::expr::{Binary, Operation, Program, Unary};
use crate::numeric::{Real, TINY, inlined};

/// A row of values for each operation, with a column for each point.
pub struct Registers<'a, T> {
    program: &'a Program,
    points: usize,
    values: &'a mut [T],
}

impl<'a, T: Real> Registers<'a, T> {
    #[inline(always)]
    pub fn new(program: &'a Program, points: usize, storage: &'a mut Vec<T>, like: T) -> Self {
        let size = program.operations().len() * points;
        if storage.len() < size {
            storage.resize(size, like);
        }
        Self { program, points, values: &mut storage[..size] }
    }

    #[inline(always)]
    pub fn set_variable(&mut self, variable: usize, point: usize, value: T) {
        if let Some(step) = self.program.input(variable) {
            self.values[step * self.points + point] = value;
        }
    }

    #[inline(always)]
    pub fn output(&self, output: usize, point: usize) -> T {
        self.values[self.program.outputs()[output] * self.points + point]
    }

    /// A copy of [`Self::run`] that its callers share. With many points the call costs nothing.
    #[inline(never)]
    pub fn run_shared(&mut self) {
        self.values[0].vectorized(inlined!(|| self.run()));
    }

    #[inline(always)]
    pub fn run(&mut self) {
        let points = self.points;
        for (step, &operation) in self.program.operations().iter().enumerate() {
            let (earlier, result) = self.values.split_at_mut(step * points);
            let result = &mut result[..points];
            let row = |index: usize| &earlier[index * points..][..points];
            match operation {
                Operation::Constant(value) => result.fill(result[0].like(value)),
                Operation::Variable(_) => {}
                Operation::Unary(function, a) => unary(function, result, row(a)),
                Operation::Binary(function, a, b) => binary(function, result, row(a), row(b)),
            }
        }
    }
}

/// Sets each point's result to an expression in its operands.
macro_rules! pointwise {
    ($result:ident, $($operand:ident),+ => $value:expr) => {
        for point in 0..$result.len() {
            $(let $operand = $operand[point];)+
            $result[point] = $value;
        }
    };
}

#[inline(always)]
fn unary<T: Real>(function: Unary, result: &mut [T], a: &[T]) {
    match function {
        Unary::Negate => pointwise!(result, a => -a),
        Unary::Sin => pointwise!(result, a => a.sin_cos().0),
        Unary::Cos => pointwise!(result, a => a.sin_cos().1),
        Unary::Tan => pointwise!(result, a => a.sin_cos().0 / a.sin_cos().1),
        Unary::Exp => pointwise!(result, a => a.exp()),
        Unary::Ln => pointwise!(result, a => a.ln()),
        Unary::Sqrt => pointwise!(result, a => a.sqrt()),
        Unary::Abs => pointwise!(result, a => a.abs()),
    }
}

#[inline(always)]
fn binary<T: Real>(function: Binary, result: &mut [T], a: &[T], b: &[T]) {
    let (zero, one, tiny) = (a[0].like(0.0), a[0].like(1.0), a[0].like(a[0].by_precision(TINY)));
    match function {
        Binary::Add => pointwise!(result, a, b => a + b),
        Binary::Subtract => pointwise!(result, a, b => a - b),
        Binary::Multiply => pointwise!(result, a, b => a * b),
        Binary::Divide => pointwise!(result, a, b => a / b),
        Binary::Power => pointwise!(result, a, b => (tiny - a.abs()).if_positive(zero, (a.ln() * b).exp())),
        Binary::Min => pointwise!(result, a, b => a.min(b)),
        Binary::Max => pointwise!(result, a, b => a.max(b)),
        Binary::Less => pointwise!(result, a, b => (b - a).if_positive(one, zero)),
        Binary::LessOrEqual => pointwise!(result, a, b => (a - b).if_positive(zero, one)),
        Binary::Equal => pointwise!(result, a, b => (a - b).abs().if_positive(zero, one)),
        Binary::Gate => pointwise!(result, a, b => a.abs().if_positive(b, zero)),
    }
}
