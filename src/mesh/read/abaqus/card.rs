//! Keywords, their parameters, and the fields of data lines.

use std::fmt::Display;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::mesh::read::quoted;
use crate::text::split_unquoted;

/// The parameters without a value that affect a mesh.
const FLAGS: [&str; 4] = ["GENERATE", "GEN", "INTERNAL", "UNSORTED"];

pub struct Keyword {
    /// In capitals, without spaces.
    pub name: String,
    /// As messages show it, with its `*`.
    pub title: String,
    parameters: Vec<(String, String)>,
}

/// A keyword line and the data lines under it.
#[derive(Clone)]
pub struct Card<'a> {
    pub keyword: &'a Keyword,
    pub line: Line<'a>,
    /// Each item is several lines, and may include comments.
    pub data: Vec<Line<'a>>,
}

/// One or more lines of a file, which errors can point at.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub file: &'a File,
    pub offset: usize,
    pub text: &'a str,
}

pub struct File {
    pub path: PathBuf,
    pub text: String,
}

fn normalized(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_uppercase()
}

fn fields(text: &str) -> impl Iterator<Item = &str> {
    split_unquoted(text, ',').map(str::trim)
}

pub fn unquoted(name: &str) -> String {
    name.replace('"', "").trim().to_owned()
}

impl Keyword {
    pub fn parse(text: &str) -> Self {
        let mut fields = fields(text.trim().trim_start_matches('*'));
        let words: Vec<&str> = fields.next().unwrap_or_default().split_whitespace().collect();
        let parameter = |field: &str| {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            (normalized(name), unquoted(value))
        };
        let title = format!("*{}", words.join(" ").to_uppercase());
        Self { name: normalized(&title[1..]), title, parameters: fields.map(parameter).collect() }
    }

    /// Some programs end a keyword line with a comma although data follow.
    pub fn is_continued_by(line: &str) -> bool {
        !line.starts_with('*') && (line.contains('=') || fields(line).any(|field| FLAGS.contains(&&*normalized(field))))
    }

    pub fn has(&self, parameter: &str) -> bool {
        self.parameters.iter().any(|(name, _)| name == parameter)
    }

    pub fn value(&self, parameter: &str) -> Option<&str> {
        self.parameters.iter().find(|(name, value)| name == parameter && !value.is_empty()).map(|(_, value)| &**value)
    }

    /// A parameter's value in capitals and without spaces, for matching against fixed words.
    pub fn choice(&self, parameter: &str) -> Option<String> {
        self.value(parameter).map(normalized)
    }
}

impl<'a> Card<'a> {
    pub fn name(&self) -> &'a str {
        &self.keyword.name
    }

    pub fn required(&self, parameter: &str) -> Result<&'a str> {
        self.keyword
            .value(parameter)
            .ok_or_else(|| self.line.error(format!("{} needs {parameter}=", self.keyword.title)))
    }

    /// The data lines, without comments and blank lines.
    pub fn lines(&self) -> impl Iterator<Item = Line<'a>> {
        let lines = self.data.iter().flat_map(|run| {
            run.text.split_inclusive('\n').scan(run.offset, |next, text| {
                let offset = std::mem::replace(next, *next + text.len());
                Some(Line { file: run.file, offset, text: text.trim() })
            })
        });
        lines.filter(|line| !line.text.starts_with("**") && line.items().next().is_some())
    }
}

impl<'a> Line<'a> {
    pub fn error(&self, message: impl Display) -> Error {
        Error::input(format!("{self}: {message}"))
    }

    pub fn fields(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        fields(self.text)
    }

    /// The fields that are not blank.
    pub fn items(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields().filter(|field| !field.is_empty())
    }

    /// The number of a node or an element.
    pub fn label(&self, field: &str) -> Result<u64> {
        let not_a_label = |_| self.error(format!("expected a node or element number, but found {}", quoted(field)));
        field.parse::<u32>().map(u64::from).map_err(not_a_label)
    }

    /// A blank is zero, and an exponent may have Fortran's `D`.
    pub fn real(&self, field: &str) -> Result<f64> {
        let value = if field.is_empty() { Ok(0.0) } else { field.parse::<f64>() };
        let value = value.or_else(|_| field.replace(['d', 'D'], "e").parse()).ok().filter(|value| value.is_finite());
        value.ok_or_else(|| self.error(format!("expected a finite number, but found {}", quoted(field))))
    }

    /// The `N` fields after the first `skip`, with zeros for those that are left out.
    pub fn reals<const N: usize>(&self, skip: usize) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for (value, field) in values.iter_mut().zip(self.fields().skip(skip)) {
            *value = self.real(field)?;
        }
        Ok(values)
    }
}

impl Display for Line<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file.path.display(), 1 + self.file.text[..self.offset].matches('\n').count())
    }
}
