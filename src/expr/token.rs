//! Splits the text of an expression into numbers, names and symbols.

use std::ops::Range;

use super::error::{ParseError, Result};

/// Each symbol comes before its own prefixes.
const SYMBOLS: [&str; 16] = ["<=", ">=", "==", "!=", "&&", "||", "<", ">", "+", "-", "*", "/", "^", "(", ")", ","];

/// Symbols from other languages and from typeset text, and what to suggest in their place.
const FOREIGN_SYMBOLS: [(&str, &str); 11] = [
    ("**", "^"),
    ("=", "=="),
    ("&", "&&"),
    ("|", "||"),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("²", "^2"),
    ("π", "pi"),
    ("[", "("),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// The first token of `text` from byte `from` on, and the bytes that it covers.
pub fn next(text: &str, from: usize) -> Result<(Token<'_>, Range<usize>)> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let span = |length: usize| start..start + length;
    let Some(first) = rest.chars().next() else { return Ok((Token::End, span(0))) };
    if first.is_ascii_digit() || first == '.' {
        let digits = &rest[..number_length(rest)];
        return match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((Token::Number(value), span(digits.len()))),
            Ok(_) => Err(ParseError::new("this number is too large to be finite", span(digits.len()))),
            Err(_) => Err(ParseError::new(format!("`{digits}` is not a number"), span(digits.len()))),
        };
    }
    if first.is_ascii_alphabetic() || first == '_' {
        let length = length_while(rest, |c| c.is_ascii_alphanumeric() || c == '_');
        return Ok((Token::Name(&rest[..length]), span(length)));
    }
    if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol) && !rest.starts_with("**")) {
        return Ok((Token::Symbol(symbol), span(symbol.len())));
    }
    Err(match FOREIGN_SYMBOLS.into_iter().find(|(foreign, _)| rest.starts_with(foreign)) {
        Some((foreign, ours)) => {
            ParseError::new(format!("unexpected `{foreign}`; did you mean `{ours}`?"), span(foreign.len()))
        }
        None => ParseError::new(format!("unexpected `{}`", first.escape_debug()), span(first.len_utf8())),
    })
}

fn number_length(text: &str) -> usize {
    let mantissa = length_while(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match length_while(digits, |c| c.is_ascii_digit()) {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

fn length_while(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}
