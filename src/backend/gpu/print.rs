//! Prints traced Rust as a WGSL function. Nothing of the user's text gets here: only operations and numbers.

use std::fmt::Write;

use super::wgsl::construct;
use crate::backend::Precision;
use crate::numeric::{Function, Node, Symbol, Tape};

/// The laws' loops are Newton's method, which seldom needs more.
const TYPICAL_TRIPS: usize = 6;

/// The parts of a function's result, each as the path that follows `result` in WGSL.
pub type Outputs = Vec<(String, Symbol)>;

/// `fn head -> result_type`, with the body that `trace` leaves on the tape.
pub fn function(head: &str, result_type: &str, precision: Precision, trace: &dyn Fn() -> Outputs) -> String {
    let (tape, outputs) = Tape::record(precision == Precision::F32, trace);
    let (printer, is_needed) = (Printer { nodes: &tape.nodes, precision }, needed(&tape.nodes, &outputs));
    let mut text = format!("fn {head} -> {result_type} {{\n");
    for line in (0..tape.nodes.len()).filter(|&k| is_needed[k]).filter_map(|k| printer.statement(k)) {
        _ = writeln!(text, " {line}");
    }
    _ = writeln!(text, " var result: {result_type};");
    for (path, symbol) in outputs {
        _ = writeln!(text, " result{path} = {};", printer.value(symbol));
    }
    text + " return result;\n}"
}

/// About how many simple operations that function runs. A loop is taken to end within [`TYPICAL_TRIPS`].
pub fn operations(precision: Precision, trace: &dyn Fn() -> Outputs) -> usize {
    use Function::*;
    let (tape, outputs) = Tape::record(precision == Precision::F32, trace);
    let (mut trips, mut sum) = (vec![1], 0);
    for (node, _) in tape.nodes.iter().zip(needed(&tape.nodes, &outputs)).filter(|(_, is_needed)| *is_needed) {
        let here = trips[trips.len() - 1];
        match node {
            Node::Apply(Ln | Ln1p | Exp | ExpM1 | Sin | Cos, _) => sum += 30 * here,
            Node::Apply(Divide | Sqrt, _) => sum += 5 * here,
            Node::Apply(..) => sum += here,
            Node::If(_) => trips.push(here),
            Node::Loop(limit) => trips.push(here * TYPICAL_TRIPS.min(*limit)),
            Node::End => _ = trips.pop(),
            _ => {}
        }
    }
    sum
}

/// Which nodes the outputs depend on. Blocks and what they assign are all kept.
fn needed(nodes: &[Node], outputs: &Outputs) -> Vec<bool> {
    let mut is_needed = vec![false; nodes.len()];
    outputs.iter().for_each(|(_, symbol)| is_needed[symbol.0] = true);
    for (k, node) in nodes.iter().enumerate().rev() {
        is_needed[k] |= matches!(node, Node::Assign { .. } | Node::If(_) | Node::Loop(_) | Node::While(_) | Node::End);
        match *node {
            _ if !is_needed[k] => {}
            Node::Apply(_, ref operands) => operands.iter().for_each(|operand| is_needed[operand.0] = true),
            Node::Assign { variable, value } => (is_needed[variable.0], is_needed[value.0]) = (true, true),
            Node::Variable(a) | Node::Read(a) | Node::If(a) | Node::While(a) => is_needed[a.0] = true,
            Node::Constant(_) | Node::Input(_) | Node::Loop(_) | Node::End => {}
        }
    }
    is_needed
}

struct Printer<'a> {
    nodes: &'a [Node],
    precision: Precision,
}

impl Printer<'_> {
    fn statement(&self, k: usize) -> Option<String> {
        Some(match self.nodes[k] {
            Node::Constant(_) | Node::Input(_) => return None,
            Node::Apply(function, ref operands) => format!("let v{k} = {};", self.expression(function, operands)),
            Node::Variable(initial) => format!("var v{k} = {};", self.value(initial)),
            Node::Assign { variable, value } => format!("v{} = {};", variable.0, self.value(value)),
            Node::Read(variable) => format!("let v{k} = v{};", variable.0),
            Node::If(test) => format!("if {} {{", self.is_positive(test)),
            Node::Loop(limit) => format!("for (var i{k} = 0; i{k} < {limit}; i{k}++) {{"),
            Node::While(test) => format!("if !({}) {{ break; }}", self.is_positive(test)),
            Node::End => "}".to_owned(),
        })
    }

    fn value(&self, symbol: Symbol) -> String {
        match &self.nodes[symbol.0] {
            Node::Input(name) => name.clone(),
            Node::Constant(bits) => {
                let number = f64::from_bits(*bits);
                let fits =
                    if self.precision == Precision::F32 { (number as f32).is_finite() } else { number.is_finite() };
                if fits { construct("Real", [number]) } else { "not_a_number(0.0)".to_owned() }
            }
            _ => format!("v{}", symbol.0),
        }
    }

    /// A difference is compared without being formed.
    fn is_positive(&self, test: Symbol) -> String {
        match &self.nodes[test.0] {
            Node::Apply(Function::Subtract, terms) => format!("{} > {}", self.value(terms[0]), self.value(terms[1])),
            _ => format!("{} > 0.0", self.value(test)),
        }
    }

    fn expression(&self, function: Function, operands: &[Symbol]) -> String {
        let x: Vec<String> = operands.iter().map(|&operand| self.value(operand)).collect();
        let call = |name: &str| format!("{name}({})", x.join(", "));
        match function {
            Function::Add => x.join(" + "),
            Function::Subtract => x.join(" - "),
            Function::Multiply => x.join(" * "),
            Function::Divide => x.join(" / "),
            Function::Negate => call("-"),
            Function::Abs => call("abs"),
            Function::Min => call("min"),
            Function::Max => call("max"),
            Function::Sqrt => call("sqrt"),
            Function::Ln => call("ln"),
            Function::Ln1p => call("ln_1p"),
            Function::Exp => call("exponential"),
            Function::ExpM1 => call("exp_m1"),
            Function::Sin => call("sin_cos") + ".x",
            Function::Cos => call("sin_cos") + ".y",
            Function::Select => format!("select({}, {}, {})", x[2], x[1], self.is_positive(operands[0])),
        }
    }
}
