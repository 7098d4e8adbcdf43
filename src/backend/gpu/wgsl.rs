//! Links WGSL files and constants into the shader of one kernel.
//!
//! A file names what it needs in lines `#import path`, which may end in `if FLAG` or `if !FLAG`. The rest is plain WGSL.
//! Drivers unroll loops unreliably, and an array indexed at run time leaves the registers, so two forms are resolved
//! here, where they open a line:
//!
//! - `for (var a = 0u; a < COUNT; a++) {` is unrolled if `COUNT` is a literal, or was given by [`Shader::count`];
//! - `if FLAG {` and `if !FLAG {` keep one branch if `FLAG` was given by [`Shader::flag`].
//!
//! Then whatever `main` does not reach is dropped, so that kernels which differ in nothing they use are one shader.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use crate::backend::Precision;

pub(super) const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shaders.rs"));

/// The text of a file under `shaders/`, named without its extension.
pub fn file(path: &str) -> &'static str {
    let found = FILES.iter().find(|(name, _)| name.strip_suffix(".wgsl") == Some(path));
    found.unwrap_or_else(|| panic!("there is no shader {path}")).1
}

pub struct Shader {
    precision: Precision,
    text: String,
    flags: HashMap<&'static str, bool>,
    counts: HashMap<&'static str, usize>,
}

impl Shader {
    /// Starts with the constants for the numbers and tensors of a mesh of this dimension.
    pub fn new(precision: Precision, dimension: usize) -> Self {
        let mut shader = Self { precision, text: String::new(), flags: HashMap::new(), counts: HashMap::new() };
        let (single, plane) = (precision == Precision::F32, dimension == 2);
        shader
            .flag("SINGLE", single)
            .flag("PLANE", plane)
            .count("AXES", dimension)
            .count("LOG_TERMS", if single { 4 } else { 10 })
            .count("EXP_TERMS", if single { 6 } else { 12 });
        shader
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    pub fn is_plane(&self) -> bool {
        self.flags["PLANE"]
    }

    pub fn import(&mut self, path: &str) -> &mut Self {
        self.add(&format!("#import {path}"))
    }

    pub fn add(&mut self, text: &str) -> &mut Self {
        self.text.extend([text, "\n"]);
        self
    }

    pub fn constant(&mut self, name: &str, value: impl std::fmt::Display) -> &mut Self {
        self.add(&format!("const {name} = {value};"))
    }

    pub fn flag(&mut self, name: &'static str, value: bool) -> &mut Self {
        self.flags.insert(name, value);
        self.constant(name, value)
    }

    /// A whole number, over which loops are unrolled.
    pub fn count(&mut self, name: &'static str, value: usize) -> &mut Self {
        self.counts.insert(name, value);
        self.whole(name, value)
    }

    /// A whole number, over which loops stay loops.
    pub fn whole(&mut self, name: &str, value: usize) -> &mut Self {
        self.constant(name, format_args!("{value}u"))
    }

    /// A number that takes its type from its use. Until then it has all its digits, and any function applies to it.
    pub fn real(&mut self, name: &str, value: f64) -> &mut Self {
        self.constant(name, format_args!("{value:e}"))
    }

    /// `fn name() -> kind` for a value made of a material's numbers, each of which `merge` can find.
    pub fn material_value(&mut self, name: &str, kind: &str, items: impl IntoIterator<Item = String>) -> &mut Self {
        self.add(&format!("fn {name}() -> {kind} {{ return {kind}({}); }}", Vec::from_iter(items).join(", ")))
    }

    /// A constant array, which is left out if it would be empty.
    pub fn array(&mut self, name: &str, items: impl IntoIterator<Item = String>) -> &mut Self {
        let items: Vec<String> = items.into_iter().collect();
        if items.is_empty() { self } else { self.constant(name, format_args!("array({})", items.join(", "))) }
    }

    pub fn link(&self) -> String {
        [directives(self.precision), &self.reached()].concat()
    }

    /// The declarations alone.
    pub fn reached(&self) -> String {
        let (mut lines, mut resolved) = (Vec::new(), String::new());
        self.expand_imports(&self.text, &mut HashSet::new(), &mut lines);
        self.resolve(&lines, &mut resolved);
        reached_from_main(&declarations(&resolved)).concat()
    }

    /// Each file comes once, and without its comments.
    fn expand_imports<'a>(&self, text: &'a str, imported: &mut HashSet<&'a str>, lines: &mut Vec<&'a str>) {
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let Some(import) = line.strip_prefix("#import ") else {
                lines.push(line);
                continue;
            };
            let (path, holds) =
                import.split_once(" if ").map_or((import, Some(true)), |(path, flag)| (path, self.holds(flag)));
            if holds.expect("an import depends on a flag that is given") && imported.insert(path) {
                self.expand_imports(file(path), imported, lines);
            }
        }
    }

    fn resolve(&self, mut lines: &[&str], out: &mut String) {
        while let [line, rest @ ..] = lines {
            lines = rest;
            if let Some((variable, count)) = self.unrolled_loop(line.trim()) {
                let body = take_block(line, &mut lines).0;
                for value in 0..count {
                    _ = writeln!(out, " {{ const {variable} = {value}u;");
                    self.resolve(body, out);
                    out.push_str(" }\n");
                }
            } else if let Some(holds) = self.known_condition(line.trim()) {
                let (then, has_else) = take_block(line, &mut lines);
                let otherwise = if has_else { take_block(line, &mut lines).0 } else { &[] };
                out.push_str(" {\n");
                self.resolve(if holds { then } else { otherwise }, out);
                out.push_str(" }\n");
            } else {
                out.extend([line, "\n"]);
            }
        }
    }

    fn unrolled_loop<'a>(&self, line: &'a str) -> Option<(&'a str, usize)> {
        let (variable, rest) = line.strip_prefix("for (var ")?.split_once(" = 0u; ")?;
        let bound = rest.strip_prefix(&format!("{variable} < "))?.strip_suffix(&format!("; {variable}++) {{"))?;
        let count = self.counts.get(bound).copied().or_else(|| bound.strip_suffix('u')?.parse().ok())?;
        Some((variable, count))
    }

    fn known_condition(&self, line: &str) -> Option<bool> {
        self.holds(line.strip_prefix("if ")?.strip_suffix(" {")?)
    }

    fn holds(&self, condition: &str) -> Option<bool> {
        Some(self.flags.get(condition.trim_start_matches('!'))? ^ condition.starts_with('!'))
    }
}

/// What a shader starts with.
pub fn directives(precision: Precision) -> &'static str {
    if precision == Precision::F64 { "enable wgpu_f64;\n" } else { "" }
}

/// A value such as `Vector(1e0, 0e0, 0e0)`, with every digit.
pub fn construct(kind: &str, numbers: impl IntoIterator<Item = f64>) -> String {
    let numbers: Vec<String> = numbers.into_iter().map(|number| format!("{number:e}")).collect();
    format!("{kind}({})", numbers.join(", "))
}

/// Takes the lines up to the brace that is indented as `opening` is, and says whether an `else` follows it.
fn take_block<'a, 'b>(opening: &str, lines: &mut &'a [&'b str]) -> (&'a [&'b str], bool) {
    let indent = &opening[..opening.len() - opening.trim_start().len()];
    let closes = |line: &&str| line.strip_prefix(indent).is_some_and(|rest| rest.starts_with('}'));
    let (body, rest) = lines.split_at(lines.iter().position(closes).expect("a shader's braces are indented alike"));
    *lines = &rest[1..];
    (body, rest[0].contains("else"))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'))
        .filter_map(|path| path.split('.').next())
        .filter(|word| !word.is_empty())
}

/// Each declaration at the top level, by name.
pub fn declarations(text: &str) -> Vec<(&str, &str)> {
    let (mut all, mut start, mut end) = (Vec::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        end += line.len();
        if !line.starts_with(' ') && line.trim_end().ends_with([';', '}']) {
            let declaration = &text[start..end];
            let keyword = ["fn", "struct", "const", "alias", "var"];
            let name = match words(declaration).find(|word| keyword.contains(word)) {
                Some("var") => declaration.split_once('>').and_then(|(_, rest)| words(rest).next()),
                _ => words(declaration).skip_while(|word| !keyword.contains(word)).nth(1),
            };
            all.extend(name.map(|name| (name, declaration)));
            start = end;
        }
    }
    all
}

fn reached_from_main<'a>(declarations: &[(&'a str, &'a str)]) -> Vec<&'a str> {
    let by_name: HashMap<&str, &str> = declarations.iter().copied().collect();
    let (mut reached, mut pending) = (HashSet::new(), vec!["main"]);
    while let Some(name) = pending.pop() {
        if let Some(text) = by_name.get(name).filter(|_| reached.insert(name)) {
            pending.extend(words(text));
        }
    }
    declarations.iter().filter(|(name, _)| reached.contains(name)).map(|(_, text)| *text).collect()
}
