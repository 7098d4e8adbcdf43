//! Numbers that record what is done with them, so that generic code can be printed as a shader.
//!
//! The tape folds constants, drops products with zero and computes a repeated operation once. So a law pays nothing
//! for a constant that is zero, or for the entries that a plane tensor lacks.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Neg;

use super::{Real, operator};

/// A place on the thread's [`Tape`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub usize);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an f64.
    Constant(u64),
    /// What the printed code calls it.
    Input(String),
    Apply(Function, Vec<Symbol>),
    /// Holds a value across the end of a block. It starts with this one.
    Variable(Symbol),
    Assign {
        variable: Symbol,
        value: Symbol,
    },
    Read(Symbol),
    /// Opens a block that runs if the number is positive.
    If(Symbol),
    /// Opens a block that runs at most this many times.
    Loop(usize),
    /// Leaves the loop unless the number is positive.
    While(Symbol),
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Abs,
    Min,
    Max,
    Sqrt,
    Ln,
    Ln1p,
    Exp,
    ExpM1,
    Sin,
    Cos,
    /// As [`Real::if_positive`].
    Select,
}

#[derive(Default)]
pub struct Tape {
    pub nodes: Vec<Node>,
    /// The values that are in scope.
    known: HashMap<Node, Symbol>,
    is_single: bool,
}

thread_local!(static TAPE: RefCell<Tape> = RefCell::default());

impl Tape {
    /// Records what `work` does with symbols, which stand for numbers of single or double precision.
    pub fn record<R>(is_single: bool, work: impl FnOnce() -> R) -> (Self, R) {
        TAPE.set(Self { is_single, ..Self::default() });
        let result = work();
        (TAPE.take(), result)
    }
}

impl Function {
    fn evaluate(self, x: &[f64]) -> f64 {
        match self {
            Self::Add => x[0] + x[1],
            Self::Subtract => x[0] - x[1],
            Self::Multiply => x[0] * x[1],
            Self::Divide => x[0] / x[1],
            Self::Negate => -x[0],
            Self::Abs => x[0].abs(),
            Self::Min => Real::min(x[0], x[1]),
            Self::Max => Real::max(x[0], x[1]),
            Self::Sqrt => x[0].sqrt(),
            Self::Ln => x[0].ln(),
            Self::Ln1p => x[0].ln_1p(),
            Self::Exp => x[0].exp(),
            Self::ExpM1 => x[0].exp_m1(),
            Self::Sin => x[0].sin(),
            Self::Cos => x[0].cos(),
            Self::Select => x[0].if_positive(x[1], x[2]),
        }
    }
}

fn statement(node: Node) -> Symbol {
    TAPE.with_borrow_mut(|tape| {
        tape.nodes.push(node);
        Symbol(tape.nodes.len() - 1)
    })
}

fn value(node: Node) -> Symbol {
    TAPE.with_borrow(|tape| tape.known.get(&node).copied()).unwrap_or_else(|| {
        let symbol = statement(node.clone());
        TAPE.with_borrow_mut(|tape| tape.known.insert(node, symbol));
        symbol
    })
}

fn end_block(opening: Symbol) {
    statement(Node::End);
    TAPE.with_borrow_mut(|tape| tape.known.retain(|_, symbol| *symbol < opening));
}

// The laws are inlined into long functions, which compile far sooner if each operation stays one call.
#[inline(never)]
fn binary(function: Function, a: Symbol, b: Symbol) -> Symbol {
    apply(function, &[a, b])
}

#[inline(never)]
fn apply(function: Function, operands: &[Symbol]) -> Symbol {
    use Function::{Add, Divide, Max, Min, Multiply, Select, Subtract};
    let constants: Vec<Option<f64>> = operands.iter().map(|operand| operand.as_constant()).collect();
    if let Some(values) = constants.iter().copied().collect::<Option<Vec<f64>>>() {
        return Symbol::constant(function.evaluate(&values));
    }
    match (function, &constants[..], operands) {
        (Add | Subtract, [_, Some(0.0)], &[a, _]) | (Multiply | Divide, [_, Some(1.0)], &[a, _]) => a,
        (Add, [Some(0.0), _], &[_, b]) | (Multiply, [Some(1.0), _], &[_, b]) => b,
        (Subtract, [Some(0.0), _], &[_, b]) => -b,
        (Multiply | Divide, [Some(0.0), _], _) | (Multiply, [_, Some(0.0)], _) => Symbol::constant(0.0),
        (Select, &[Some(test), ..], &[_, then, otherwise]) => {
            if test > 0.0 {
                then
            } else {
                otherwise
            }
        }
        (Select | Min | Max, _, &[.., a, b]) if a == b => a,
        (Add | Multiply, _, &[a, b]) if a > b => apply(function, &[b, a]),
        _ => value(Node::Apply(function, operands.to_vec())),
    }
}

impl Symbol {
    #[inline(never)]
    pub fn input(name: String) -> Self {
        value(Node::Input(name))
    }

    #[inline(never)]
    pub fn constant(number: f64) -> Self {
        value(Node::Constant(number.to_bits()))
    }

    fn node(self) -> Node {
        TAPE.with_borrow(|tape| tape.nodes[self.0].clone())
    }

    fn as_constant(self) -> Option<f64> {
        if let Node::Constant(bits) = self.node() { Some(f64::from_bits(bits)) } else { None }
    }

    /// A number that is positive wherever `self` may differ from `old`: the test of the branch that sets it, if one does.
    pub fn differs_from(self, old: Self) -> Self {
        if let Node::Read(variable) = self.node()
            && variable.node() == Node::Variable(old)
            && let Some(Node::If(test)) =
                (variable.0..).map(|k| Self(k).node()).find(|node| !matches!(node, Node::Variable(_)))
        {
            return test;
        }
        Self::constant(f64::from(self != old))
    }
}

operator!([] Symbol, Add::add, Self, |a, b| binary(Function::Add, a, b));
operator!([] Symbol, Sub::sub, Self, |a, b| binary(Function::Subtract, a, b));
operator!([] Symbol, Mul::mul, Self, |a, b| binary(Function::Multiply, a, b));
operator!([] Symbol, Div::div, Self, |a, b| binary(Function::Divide, a, b));
operator!([] Symbol, Add::add, f64, |a, b| a.add(a.like(b)));
operator!([] Symbol, Sub::sub, f64, |a, b| a.sub(a.like(b)));
operator!([] Symbol, Mul::mul, f64, |a, b| a.mul(a.like(b)));

impl Neg for Symbol {
    type Output = Self;

    fn neg(self) -> Self {
        apply(Function::Negate, &[self])
    }
}

/// Methods that are one function of the tape.
macro_rules! recorded {
    ($($method:ident($($argument:ident),*) = $function:ident;)*) => {
        $(fn $method(self, $($argument: Self),*) -> Self {
            apply(Function::$function, &[self, $($argument),*])
        })*
    };
}

impl Real for Symbol {
    recorded! {
        abs() = Abs;
        min(other) = Min;
        max(other) = Max;
        sqrt() = Sqrt;
        ln() = Ln;
        ln_1p() = Ln1p;
        exp() = Exp;
        exp_m1() = ExpM1;
        if_positive(then, otherwise) = Select;
    }

    fn like(self, value: f64) -> Self {
        Self::constant(value)
    }

    #[inline(never)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn sin_cos(self) -> (Self, Self) {
        (apply(Function::Sin, &[self]), apply(Function::Cos, &[self]))
    }

    fn positive_part(self) -> Self {
        Real::max(self, self.like(0.0))
    }

    fn any_positive(self) -> bool {
        self.as_constant().is_none_or(|value| value > 0.0)
    }

    fn is_single(self) -> bool {
        TAPE.with_borrow(|tape| tape.is_single)
    }

    fn branch<const N: usize>(self, then: impl FnOnce() -> [Self; N], otherwise: [Self; N]) -> [Self; N] {
        let variables = otherwise.map(|initial| statement(Node::Variable(initial)));
        let opening = statement(Node::If(self));
        let values = then();
        let is_changed = |k: usize| values[k] != otherwise[k];
        for k in (0..N).filter(|&k| is_changed(k)) {
            statement(Node::Assign { variable: variables[k], value: values[k] });
        }
        end_block(opening);
        std::array::from_fn(|k| if is_changed(k) { statement(Node::Read(variables[k])) } else { otherwise[k] })
    }

    fn iterate(unknowns: &mut [Self], limit: usize, mut step: impl FnMut(&mut [Self]) -> Self) -> Self {
        if limit == 1 {
            return step(unknowns);
        }
        let variables: Vec<Self> = unknowns.iter().map(|&initial| statement(Node::Variable(initial))).collect();
        let read = || Vec::from_iter(variables.iter().map(|&variable| statement(Node::Read(variable))));
        let last_error = statement(Node::Variable(Self::constant(1.0)));
        let opening = statement(Node::Loop(limit));
        let mut values = read();
        let error = step(&mut values);
        for (&variable, value) in variables.iter().zip(values).chain([(&last_error, error)]) {
            statement(Node::Assign { variable, value });
        }
        statement(Node::While(error));
        end_block(opening);
        unknowns.copy_from_slice(&read());
        statement(Node::Read(last_error))
    }
}
