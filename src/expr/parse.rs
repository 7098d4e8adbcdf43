//! The grammar of expressions. Only parentheses recurse, and their depth is limited.

use std::ops::Range;

use super::error::{ParseError, Result};
use super::tape::Tape;
use super::token::{self, Token};
use super::{Binary, Expr, Operation, Unary, nearest};

/// The longest expression, in bytes.
pub const MAX_LENGTH: usize = 100_000;

/// The most parentheses that may be open at once.
pub const MAX_NESTING: usize = 256;

/// The left-associative operators, from the lowest precedence to the highest.
const LEVELS: [&[&str]; 5] = [&["||"], &["&&"], COMPARISONS, &["+", "-"], &["*", "/"]];
const COMPARISONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];

const FUNCTIONS: [(&str, Function); 9] = [
    ("sin", Function::OfOne(Unary::Sin)),
    ("cos", Function::OfOne(Unary::Cos)),
    ("tan", Function::OfOne(Unary::Tan)),
    ("exp", Function::OfOne(Unary::Exp)),
    ("ln", Function::OfOne(Unary::Ln)),
    ("sqrt", Function::OfOne(Unary::Sqrt)),
    ("abs", Function::OfOne(Unary::Abs)),
    ("min", Function::OfSeveral(Binary::Min)),
    ("max", Function::OfSeveral(Binary::Max)),
];

#[derive(Clone, Copy)]
enum Function {
    OfOne(Unary),
    OfSeveral(Binary),
}

impl Expr {
    /// Reads `text`. A name that matches no variable or constant exactly may match a variable in another letter case.
    pub fn parse(text: &str, variables: &[&str], constants: &[(String, f64)]) -> Result<Self> {
        if text.len() > MAX_LENGTH {
            return Err(ParseError::new(format!("the expression is longer than {MAX_LENGTH} characters"), 0..0));
        }
        let (token, span) = token::next(text, 0)?;
        let mut parser = Parser { text, variables, constants, token, span, depth: 0, tape: Tape::default() };
        let result = parser.operators()?;
        match parser.token {
            Token::End => Ok(parser.tape.expression(result)),
            _ => Err(parser.stray_token()),
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    variables: &'a [&'a str],
    constants: &'a [(String, f64)],
    token: Token<'a>,
    span: Range<usize>,
    depth: usize,
    tape: Tape,
}

/// An operator that has its left operand, and waits for its right one.
struct Waiting {
    left: usize,
    symbol: &'static str,
    level: usize,
    span: Range<usize>,
}

impl Parser<'_> {
    /// Moves past the current token, and returns where it was.
    fn advance(&mut self) -> Result<Range<usize>> {
        let passed = self.span.clone();
        (self.token, self.span) = token::next(self.text, passed.end)?;
        Ok(passed)
    }

    /// A run of operands joined by the operators of [`LEVELS`].
    fn operators(&mut self) -> Result<usize> {
        let mut waiting = Vec::new();
        loop {
            let operand = self.powers()?;
            let level_of = |symbol| Some((symbol, LEVELS.iter().position(|level| level.contains(&symbol))?));
            let next = if let Token::Symbol(symbol) = self.token { level_of(symbol) } else { None };
            let Some((symbol, level)) = next else { return self.complete(&mut waiting, 0, operand) };
            let compares = |other: &Waiting| other.level == level && COMPARISONS.contains(&symbol);
            if waiting.iter().any(compares) {
                return Err(self.error("comparisons cannot be chained; join them with `&&`, as in `0 < x && x < 1`"));
            }
            let left = self.complete(&mut waiting, level, operand)?;
            waiting.push(Waiting { left, symbol, level, span: self.advance()? });
        }
    }

    /// Applies the waiting operators of level `loosest` or tighter, the last of which takes `right`.
    fn complete(&mut self, waiting: &mut Vec<Waiting>, loosest: usize, mut right: usize) -> Result<usize> {
        while let Some(Waiting { left, symbol, span, .. }) = waiting.pop_if(|last| last.level >= loosest) {
            right = self.operator(symbol, left, right, span)?;
        }
        Ok(right)
    }

    fn operator(&mut self, symbol: &str, a: usize, b: usize, span: Range<usize>) -> Result<usize> {
        let (function, a, b) = match symbol {
            "+" => (Binary::Add, a, b),
            "-" => (Binary::Subtract, a, b),
            "*" => (Binary::Multiply, a, b),
            "/" if self.tape.as_constant(b) == Some(0.0) => {
                return Err(ParseError::new("division by zero has no finite value", span));
            }
            "/" => (Binary::Divide, a, b),
            "<" => (Binary::Less, a, b),
            ">" => (Binary::Less, b, a),
            "<=" => (Binary::LessOrEqual, a, b),
            ">=" => (Binary::LessOrEqual, b, a),
            "==" => (Binary::Equal, a, b),
            "!=" => (Binary::Subtract, self.tape.constant(1.0), self.tape.binary(Binary::Equal, a, b)),
            "&&" => (Binary::Min, self.truth(a), self.truth(b)),
            _ => (Binary::Max, self.truth(a), self.truth(b)),
        };
        self.push(Operation::Binary(function, a, b), span)
    }

    /// 1 where `step` is a number other than zero, else 0.
    fn truth(&mut self, step: usize) -> usize {
        let (zero, size) = (self.tape.constant(0.0), self.tape.unary(Unary::Abs, step));
        self.tape.binary(Binary::Less, zero, size)
    }

    /// Signed operands joined by `^`, which is right-associative and binds tighter than the sign to its left.
    fn powers(&mut self) -> Result<usize> {
        let mut bases = Vec::new();
        let mut operand = (self.signs()?, self.operand()?);
        while self.token == Token::Symbol("^") {
            bases.push((operand, self.advance()?));
            operand = (self.signs()?, self.operand()?);
        }
        let mut result = self.signed(operand.0, operand.1);
        for ((negative, base), span) in bases.into_iter().rev() {
            let power = self.push(Operation::Binary(Binary::Power, base, result), span)?;
            result = self.signed(negative, power);
        }
        Ok(result)
    }

    /// Whether the signs in front of an operand make it negative.
    fn signs(&mut self) -> Result<bool> {
        let mut negative = false;
        while let Token::Symbol(sign @ ("+" | "-")) = self.token {
            negative ^= sign == "-";
            self.advance()?;
        }
        Ok(negative)
    }

    fn signed(&mut self, negative: bool, step: usize) -> usize {
        if negative { self.tape.unary(Unary::Negate, step) } else { step }
    }

    fn operand(&mut self) -> Result<usize> {
        match self.token {
            Token::Number(value) => self.advance().map(|_| self.tape.constant(value)),
            Token::Name(name) => {
                let span = self.advance()?;
                match self.value_named(name) {
                    Some(operation) => self.push(operation, span),
                    None if self.token == Token::Symbol("(") => self.call(name, span),
                    None => Err(ParseError::new(self.unknown_name(name), span)),
                }
            }
            Token::Symbol("(") => {
                let opening = self.open()?;
                let inside = self.operators()?;
                self.close(opening).map(|()| inside)
            }
            Token::Symbol(symbol) => Err(self.error(format!("expected a number, a name or `(`, not `{symbol}`"))),
            Token::End => Err(self.error("the expression ends where a number, a name or `(` should be")),
        }
    }

    fn value_named(&self, name: &str) -> Option<Operation> {
        let variable = |same: fn(&str, &str) -> bool| self.variables.iter().position(|known| same(known, name));
        let constant = || self.constants.iter().find(|(known, _)| known == name).map(|&(_, value)| value);
        let pi = || name.eq_ignore_ascii_case("pi").then_some(std::f64::consts::PI);
        (variable(str::eq).map(Operation::Variable))
            .or_else(|| constant().or_else(pi).map(Operation::Constant))
            .or_else(|| variable(str::eq_ignore_ascii_case).map(Operation::Variable))
    }

    fn call(&mut self, name: &str, span: Range<usize>) -> Result<usize> {
        let function = function_named(name).ok_or_else(|| ParseError::new(unknown_function(name), span.clone()))?;
        let opening = self.open()?;
        let mut arguments = vec![self.operators()?];
        while self.token == Token::Symbol(",") {
            self.advance()?;
            arguments.push(self.operators()?);
        }
        self.close(opening)?;
        match (function, &arguments[..]) {
            (Function::OfOne(function), &[argument]) => self.push(Operation::Unary(function, argument), span),
            (Function::OfSeveral(function), &[first, _, ..]) => {
                Ok(arguments[1..].iter().fold(first, |a, &b| self.tape.binary(function, a, b)))
            }
            (Function::OfOne(_), _) => Err(ParseError::new(format!("`{name}` takes one argument"), span)),
            (Function::OfSeveral(_), _) => Err(ParseError::new(format!("`{name}` takes two or more arguments"), span)),
        }
    }

    fn open(&mut self) -> Result<Range<usize>> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.error(format!("the nesting of parentheses is deeper than {MAX_NESTING}")));
        }
        self.advance()
    }

    fn close(&mut self, opening: Range<usize>) -> Result<()> {
        self.depth -= 1;
        match self.token {
            Token::Symbol(")") => self.advance().map(drop),
            Token::End => Err(ParseError::new("this `(` is never closed", opening)),
            _ => Err(self.stray_token()),
        }
    }

    fn push(&mut self, operation: Operation, span: Range<usize>) -> Result<usize> {
        let step = self.tape.push(operation);
        match self.tape.as_constant(step) {
            Some(value) if !value.is_finite() => {
                Err(ParseError::new(format!("`{}` gives {value}, which is not finite", &self.text[span.clone()]), span))
            }
            _ => Ok(step),
        }
    }

    fn error(&self, message: impl Into<String>) -> ParseError {
        ParseError::new(message, self.span.clone())
    }

    /// The error for a token that follows a complete expression.
    fn stray_token(&self) -> ParseError {
        self.error(match self.token {
            Token::Symbol(")") => "this `)` closes nothing".to_owned(),
            Token::Symbol(",") => "unexpected `,`; decimals are written with a point".to_owned(),
            Token::Name("and" | "or") => "conditions are joined with `&&` and `||`".to_owned(),
            _ => format!("an operator is missing before `{}`; a product needs `*`", &self.text[self.span.clone()]),
        })
    }

    fn unknown_name(&self, name: &str) -> String {
        if function_named(name).is_some() {
            return format!("`{name}` is a function, and needs its argument in parentheses");
        }
        let constants = self.constants.iter().map(|(name, _)| name.as_str());
        let known: Vec<&str> = self.variables.iter().copied().chain(constants).chain(["pi"]).collect();
        match nearest(name, &known) {
            Some(meant) => format!("unknown name `{name}`; did you mean `{meant}`?"),
            None => format!("unknown name `{name}`; the names known here are {}", known.join(", ")),
        }
    }
}

fn function_named(name: &str) -> Option<Function> {
    FUNCTIONS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, function)| function)
}

fn unknown_function(name: &str) -> String {
    let known = FUNCTIONS.map(|(name, _)| name);
    match if name.eq_ignore_ascii_case("log") { Some("ln") } else { nearest(name, &known) } {
        Some(meant) => format!("unknown function `{name}`; did you mean `{meant}`?"),
        None => format!("unknown function `{name}`; the functions are {}", known.join(", ")),
    }
}
