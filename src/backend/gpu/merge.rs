//! Joins the blocks' shaders into one, so that a single dispatch serves any number of materials and shapes.
//!
//! Shaders that differ only in numbers written as `Real(…)` are of one kind. They share their code, and a tile sets the
//! numbers by its block. Kinds share the declarations that they have in common; the others get a suffix.

use std::collections::{HashMap, HashSet};

use super::wgsl::declarations;

const NUMBER: &str = "Real(";

/// A shader as the pieces of text around its numbers, and the numbers.
type Pieces<'a> = (Vec<&'a str>, Vec<&'a str>);

/// Each variant has the same `main`, which calls its `run`.
pub fn merge(variants: &[String]) -> String {
    if variants.iter().all(|variant| *variant == variants[0]) {
        return variants[0].clone();
    }
    let pieces = Vec::from_iter(variants.iter().map(|variant| split_at_numbers(variant)));
    let (mut kinds, mut choices, mut most_numbers) = (Vec::new(), vec![String::new(); variants.len()], 1);
    while let Some(first) = choices.iter().position(String::is_empty) {
        let members = Vec::from_iter((first..variants.len()).filter(|&block| pieces[block].0 == pieces[first].0));
        let (text, columns) = lift_numbers(&Vec::from_iter(members.iter().map(|&block| &pieces[block])));
        for (member, &block) in members.iter().enumerate() {
            let settings = columns.iter().enumerate().map(|(k, column)| format!(" numbers[{k}] = {};", column[member]));
            choices[block] = format!("{} kind = {}u;", String::from_iter(settings), kinds.len());
        }
        most_numbers = most_numbers.max(columns.len());
        kinds.push(text);
    }
    let cases = String::from_iter((1..kinds.len()).map(|kind| format!(" case {kind}u {{ run_{kind}(thread); }}\n")));
    format!(
        "{}var<private> numbers: array<Real, {most_numbers}>;\nfn run(thread: Thread) {{\n let block = header(thread, 0u);\n \
         var kind: u32;\n{}\n switch kind {{\n{cases} default {{ run_0(thread); }}\n }}\n}}\n",
        join_kinds(&kinds),
        choose(&choices, 0)
    )
}

fn split_at_numbers(text: &str) -> Pieces<'_> {
    let (mut pieces, mut numbers, mut done) = (Vec::new(), Vec::new(), 0);
    for start in text.match_indices(NUMBER).map(|(at, _)| at + NUMBER.len()) {
        let inside = text[start..].split(')').next().unwrap_or_default();
        if inside.parse::<f64>().is_ok() {
            pieces.push(&text[done..start]);
            numbers.push(inside);
            done = start + inside.len();
        }
    }
    pieces.push(&text[done..]);
    (pieces, numbers)
}

/// The members' text with `numbers[k]` wherever they differ, and each member's value for each `k`.
fn lift_numbers<'a>(members: &[&Pieces<'a>]) -> (String, Vec<Vec<&'a str>>) {
    let (pieces, mut columns) = (&members[0].0, Vec::new());
    let mut text = pieces[0].to_owned();
    for (place, piece) in pieces[1..].iter().enumerate() {
        let column = Vec::from_iter(members.iter().map(|(_, numbers)| numbers[place]));
        if column.iter().all(|number| *number == column[0]) {
            text += column[0];
        } else {
            let k = columns.iter().take_while(|known| **known != column).count();
            columns.extend((k == columns.len()).then_some(column));
            text += &format!("numbers[{k}]");
        }
        text += piece;
    }
    (text, columns)
}

/// A binary search for the block among those from `first` on.
fn choose(choices: &[String], first: usize) -> String {
    let (low, high) = choices.split_at(choices.len() / 2);
    let middle = first + low.len();
    match low {
        [] => high.concat(),
        _ => format!(" if block < {middle}u {{\n{}\n }} else {{\n{}\n }}", choose(low, first), choose(high, middle)),
    }
}

fn join_kinds(kinds: &[String]) -> String {
    let kinds = Vec::from_iter(kinds.iter().map(|text| declarations(text)));
    let (mut first_texts, mut own) = (HashMap::new(), HashSet::from(["run"]));
    for &(name, text) in kinds.iter().flatten() {
        if *first_texts.entry(name).or_insert(text) != text {
            own.insert(name);
        }
    }
    // So is whatever uses a kind's own declaration.
    let mut count = 0;
    while std::mem::replace(&mut count, own.len()) < own.len() {
        for (&name, text) in &first_texts {
            if name != "main" && renamed(text, &own, 0) != *text {
                own.insert(name);
            }
        }
    }
    let mut joined = String::new();
    for (kind, declarations) in kinds.iter().enumerate() {
        for &(name, text) in declarations {
            match own.contains(name) {
                true => joined += &renamed(text, &own, kind),
                false => joined += first_texts.remove(name).unwrap_or_default(),
            }
        }
    }
    joined
}

/// A local that has one of the names is renamed with it, which does no harm. Members keep theirs.
fn renamed(text: &str, names: &HashSet<&str>, kind: usize) -> String {
    let is_boundary = |c: char| !(c.is_alphanumeric() || c == '_');
    let mut renamed = String::new();
    for piece in text.split_inclusive(is_boundary) {
        let (word, boundary) = piece.split_at(piece.trim_end_matches(is_boundary).len());
        let is_member = renamed.ends_with('.') || (boundary == ":" && text.trim_start().starts_with("struct"));
        let suffix = if names.contains(word) && !is_member { format!("_{kind}") } else { String::new() };
        renamed.extend([word, &suffix, boundary]);
    }
    renamed
}
