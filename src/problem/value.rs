//! A TOML value with its key and its place in the input, which the errors of its typed readers cite.

use std::cell::OnceCell;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Located, Place, Result};
use crate::expr::{Expr, nearest};
use crate::text::{hidden_character, hidden_character_note};

/// No key of a problem lies deeper than six levels.
pub const MAX_DEPTH: usize = 16;

pub struct Value {
    /// The key that the value is under; the items of a list have the list's.
    pub key: Rc<str>,
    pub place: Place,
    pub data: Data,
    /// Its canonical text, set when it is read, if it can be spelt in several ways.
    pub canonical: OnceCell<String>,
}

pub enum Data {
    Number(f64),
    Boolean(bool),
    /// With the offset of the text in its source, unless escapes make the two differ.
    Text(String, Option<usize>),
    List(Vec<Value>),
    /// Each value with the place of its key.
    Table(Vec<(Place, Value)>),
}

impl Value {
    pub fn new(key: &str, place: Place, data: Data) -> Self {
        Self { key: key.into(), place, data, canonical: OnceCell::new() }
    }

    pub fn parse_document(name: &str, text: &str) -> Result<Self> {
        let source = Source { text, start: Place::start_of(name, text), offset: 0 };
        let table = DeTable::parse(text).map_err(|error| source.syntax_error(&error))?;
        source.convert("".into(), Spanned::new(0..0, DeValue::Table(table.into_inner())), 0)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place.error(message)
    }

    /// The error for a value that is not `expected`.
    pub fn must_be(&self, expected: &str) -> Error {
        let found = match &self.data {
            Data::Number(number) => number_text(*number),
            Data::Boolean(flag) => flag.to_string(),
            Data::Text(text, _) => format!("{:?}{}", abridged(text), hidden_character_note(text)),
            Data::List(items) => format!("a list of {}", items.len()),
            Data::Table(_) => "a table".to_owned(),
        };
        self.error(format!("`{}` must be {expected}, not {found}", self.key))
    }

    /// Reads the value and keeps its place.
    pub fn located<'a, T>(&'a self, read: impl FnOnce(&'a Self) -> Result<T>) -> Result<Located<T>> {
        Ok(Located { value: read(self)?, place: self.place.clone() })
    }

    /// Records the form in which the value is compared with that of another run.
    pub fn set_canonical(&self, canonical: String) {
        self.canonical.get_or_init(|| canonical);
    }

    /// A finite number, which may be written as arithmetic such as `"-1/3"`.
    pub fn number(&self) -> Result<f64> {
        match &self.data {
            Data::Number(number) if number.is_finite() => Ok(*number),
            Data::Number(_) => Err(self.must_be("a finite number")),
            _ => self.expression(&[]).ok().and_then(|expr| expr.as_constant()).ok_or_else(|| self.must_be("a number")),
        }
    }

    /// A number that passes `test`, which `expected` puts in words.
    pub fn number_that(&self, expected: &str, test: impl FnOnce(f64) -> bool) -> Result<f64> {
        let number = self.number()?;
        if test(number) { Ok(number) } else { Err(self.must_be(expected)) }
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_that("positive", |number| number > 0.0)
    }

    pub fn whole(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let (number, least, most) = (self.number()?, *range.start(), *range.end());
        if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) {
            return Ok(number as u64);
        }
        Err(self.must_be(&format!("a whole number from {least} to {most}")))
    }

    /// The user's number for a node or an element.
    pub fn label(&self) -> Result<u64> {
        // Larger integers would lose digits as floats.
        self.whole(0..=(1 << f64::MANTISSA_DIGITS) - 1)
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.data {
            Data::Boolean(flag) => Ok(flag),
            _ => Err(self.must_be("true or false")),
        }
    }

    pub fn text(&self) -> Result<&str> {
        match &self.data {
            Data::Text(text, _) => Ok(text),
            _ => Err(self.must_be("text in quotes")),
        }
    }

    /// One of the named `choices`, in any letter case and with `_` for `-`.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        Ok(choices[self.position_among(&Vec::from_iter(choices.iter().map(|&(name, _)| name)))?].1)
    }

    fn position_among(&self, names: &[&str]) -> Result<usize> {
        let text = self.text().map_err(|_| self.must_be(&format!("one of {}", names.join(", "))))?;
        let plain = |name: &str| name.trim().to_lowercase().replace('_', "-");
        if let Some(position) = names.iter().position(|name| plain(name) == plain(text)) {
            self.set_canonical(format!("{:?}", names[position]));
            return Ok(position);
        }
        let guess = nearest(text, names).map_or(String::new(), |name| format!("; did you mean `{name}`?"));
        let message = format!("`{}` cannot be `{}`{}{guess}", self.key, abridged(text), hidden_character_note(text));
        Err(self.error(message).advise(format!("the choices are {}", names.join(", "))))
    }

    /// A number, or an expression in `variables`.
    pub fn expression(&self, variables: &[&str]) -> Result<Expr> {
        self.expression_with(variables, &[])
    }

    pub fn expression_with(&self, variables: &[&str], constants: &[(String, f64)]) -> Result<Expr> {
        let (text, offset) = match &self.data {
            Data::Number(_) => return self.number().map(Expr::constant),
            Data::Text(text, offset) => (text, offset),
            _ => return Err(self.must_be("a number or an expression in quotes")),
        };
        let expr = Expr::parse(text, variables, constants).map_err(|error| {
            let exact = offset.map(|offset| self.place.with_span(offset + error.span.start..offset + error.span.end));
            // A non-breaking space is valid whitespace, so it is blamed only if it is in or just before the error.
            let before = text.get(..error.span.start).unwrap_or_default().chars().next_back();
            let mut culprit = text.get(error.span.clone()).unwrap_or_default().chars().chain(before);
            let note =
                culprit.find_map(hidden_character).map_or(String::new(), |name| format!("; there is {name} here"));
            exact.as_ref().unwrap_or(&self.place).error(format!("in `{}`: {error}{note}", self.key))
        })?;
        let unspaced = || format!("{:?}", text.split_whitespace().collect::<String>());
        self.set_canonical(expr.as_constant().map_or_else(unspaced, number_text));
        Ok(expr)
    }

    pub fn items(&self) -> Result<&[Value]> {
        match &self.data {
            Data::List(items) => Ok(items),
            _ => Err(self.must_be("a list in square brackets")),
        }
    }

    pub fn list<'a, T>(&'a self, read: impl FnMut(&'a Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    /// A list that is not empty, or a lone value that stands for a list of one.
    pub fn one_or_more<'a, T>(&'a self, mut read: impl FnMut(&'a Self) -> Result<T>) -> Result<Vec<T>> {
        match &self.data {
            Data::List(items) if items.is_empty() => Err(self.error(format!("`{}` is an empty list", self.key))),
            Data::List(_) => self.list(read),
            _ => Ok(vec![read(self)?]),
        }
    }
}

/// The shortest text that reads back as `number`.
pub fn number_text(number: f64) -> String {
    let text = format!("{:?}", number + 0.0);
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

/// The user's text, cut to a length that suits a message.
pub fn abridged(text: &str) -> String {
    text.char_indices().nth(60).map_or(text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// A text, of which the part from `offset` on is TOML.
pub struct Source<'a> {
    pub text: &'a str,
    pub start: Place,
    pub offset: usize,
}

impl Source<'_> {
    pub fn place(&self, span: Range<usize>) -> Place {
        self.start.with_span(self.offset + span.start..self.offset + span.end)
    }

    pub fn syntax_error(&self, error: &toml::de::Error) -> Error {
        if let Some((span, name)) = error.span().and_then(|span| self.hidden_character_near(span.start)) {
            let error = self.place(span).error(format!("not valid TOML: there is {name} here"));
            return error
                .advise("delete it, or type a plain space; copying from a web page or a document brings these in");
        }
        let result = self.place(error.span().unwrap_or(0..0)).error(format!("not valid TOML: {}", error.message()));
        if error.message().contains("escape") || error.message().contains("unicode value") {
            return result.advise("write a path with forward slashes, or put it in single quotes");
        }
        result
    }

    /// The first hidden character on the line of a byte, outside its strings and its comment.
    fn hidden_character_near(&self, byte: usize) -> Option<(Range<usize>, String)> {
        let toml = &self.text[self.offset..];
        let start = toml.get(..byte)?.rfind('\n').map_or(0, |end| end + 1);
        let mut quote = None;
        for (index, character) in toml[start..].lines().next()?.char_indices() {
            match (quote, character, hidden_character(character)) {
                (None, '#', _) => break,
                (None, '"' | '\'', _) => quote = Some(character),
                (None, _, Some(name)) => return Some((start + index..start + index + character.len_utf8(), name)),
                _ => quote = quote.filter(|&opening| opening != character),
            }
        }
        None
    }

    pub fn convert(&self, key: Rc<str>, value: Spanned<DeValue>, depth: usize) -> Result<Value> {
        let (span, place) = (value.span(), self.place(value.span()));
        if depth > MAX_DEPTH {
            return Err(place.error(format!("tables and lists are nested deeper than {MAX_DEPTH}")));
        }
        let unreadable = || place.error(format!("`{key}` is not a number that fits in 64 bits"));
        let data = match value.into_inner() {
            DeValue::Integer(integer) => {
                Data::Number(i128::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| unreadable())? as f64)
            }
            DeValue::Float(float) => Data::Number(float.as_str().parse().map_err(|_| unreadable())?),
            DeValue::Boolean(flag) => Data::Boolean(flag),
            DeValue::Datetime(date) => Data::Text(date.to_string(), None),
            DeValue::String(text) => Data::Text(text.to_string(), self.offset_of(&text, span)),
            DeValue::Array(items) => {
                let items = items.into_iter().map(|item| self.convert(key.clone(), item, depth + 1));
                Data::List(items.collect::<Result<_>>()?)
            }
            DeValue::Table(entries) => {
                let entries = entries.into_iter().map(|(key, value)| {
                    Ok((self.place(key.span()), self.convert(key.get_ref().as_ref().into(), value, depth + 1)?))
                });
                Data::Table(entries.collect::<Result<_>>()?)
            }
        };
        Ok(Value { key, place, data, canonical: OnceCell::new() })
    }

    /// Where `content` starts in the string literal that covers `span`.
    fn offset_of(&self, content: &str, span: Range<usize>) -> Option<usize> {
        let start = self.offset + span.start;
        Some(start + self.text.get(start..start + span.len())?.find(content)?)
    }
}
