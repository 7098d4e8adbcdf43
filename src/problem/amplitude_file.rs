//! A table of times and values, as spreadsheets, loggers and scripts save it.

use super::split_unquoted;
use super::value::abridged;
use crate::error::{Located, Place, Result};

/// In order of preference: a comma may be a decimal mark beside the earlier ones, and a space may be padding.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The `[time, value]` of each row, of which there is at least one.
pub fn parse(name: &str, text: &str) -> Result<Vec<Located<[f64; 2]>>> {
    let start = Place::start_of(name, text);
    let lines = filled_lines(text, &start);
    let (first_row, separator) =
        (lines.iter().enumerate()).find_map(|(index, line)| Some((index, separator_of(line)?))).ok_or_else(|| {
            start.error("the amplitude table has no row of two numbers alone: a time, a value, nothing else")
        })?;
    let (headings, rows) = lines.split_at(first_row);
    check_headings(headings, separator)?;
    let knots = rows.iter().map(|row| Ok(Located { value: knot(row, separator)?, place: row.place.clone() }));
    let knots = knots.collect::<Result<_>>()?;
    check_decimal_marks(rows, separator)?;
    Ok(knots)
}

/// The lines that are neither comments nor empty rows.
fn filled_lines<'a>(text: &'a str, start: &Place) -> Vec<Located<&'a str>> {
    let is_filler = |character: char| character.is_whitespace() || character == '"' || SEPARATORS.contains(&character);
    let mut lines = Vec::new();
    let mut offset = 0;
    for line in text.split('\n') {
        if !line.chars().all(is_filler) && !is_comment(line) {
            lines.push(Located { value: line, place: start.with_span(offset..offset + line.len()) });
        }
        offset += line.len() + 1;
    }
    lines
}

/// A spreadsheet's failed cells also start with `#`, but their rows must not go missing.
fn is_comment(line: &str) -> bool {
    const FAILED_CELLS: [&str; 7] = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!"];
    let line = line.trim_start();
    line.starts_with('#') && !FAILED_CELLS.iter().any(|cell| line.starts_with(cell))
}

fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    split_unquoted(line, separator).map(|cell| cell.trim().trim_matches('"').trim()).filter(|cell| !cell.is_empty())
}

/// A number with either decimal mark.
fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace('−', "-").parse().ok())
}

/// The separator that makes the line a row of several numbers, if one does.
fn separator_of(line: &str) -> Option<char> {
    SEPARATORS.into_iter().find(|&separator| {
        cells(line, separator).count() >= 2 && cells(line, separator).all(|cell| number(cell).is_some())
    })
}

/// Keeps a mistyped first row from passing for a heading, and swapped columns from passing at all.
fn check_headings(headings: &[Located<&str>], separator: char) -> Result<()> {
    let refuse = |row| knot(row, separator).map_err(|error| error.advise("if this line is a title, start it with #"));
    if let Some(row) = headings.iter().find(|line| cells(line, separator).next().and_then(number).is_some()) {
        refuse(row)?;
    }
    let Some(last) = headings.last() else { return Ok(()) };
    match cells(last, separator).collect::<Vec<_>>()[..] {
        [_, second] if number(second).is_some() => refuse(last).map(drop),
        [first, second] if names_time(second) && !names_time(first) => {
            Err(last.place.error("time must be the first column of an amplitude table, not the second"))
        }
        _ => Ok(()),
    }
}

fn names_time(heading: &str) -> bool {
    heading.split([' ', '(', '[']).next().is_some_and(|word| word == "t" || word.eq_ignore_ascii_case("time"))
}

fn knot(row: &Located<&str>, separator: char) -> Result<[f64; 2]> {
    let finite = |cell: &str| {
        number(cell).filter(|number| number.is_finite()).ok_or_else(|| {
            let error = row.place.error(format!("`{}` in the amplitude table is not a finite number", abridged(cell)));
            error.advise("write plain numbers, without units or thousands separators")
        })
    };
    match cells(row, separator).collect::<Vec<_>>()[..] {
        [time, value] => Ok([finite(time)?, finite(value)?]),
        ref cells => {
            let found = format!("split at {separator:?}, this row has {}", cells.len());
            let error = row.place.error(format!("an amplitude table has two columns, time and value; {found}"));
            let advice = "with decimal commas, separate the columns by semicolons or tabs";
            Err(if separator == ',' && cells.len() > 2 { error.advise(advice) } else { error })
        }
    }
}

/// Refuses a table in which a point or a comma could be a thousands separator.
fn check_decimal_marks(rows: &[Located<&str>], separator: char) -> Result<()> {
    let marked = |mark: char| {
        let all = rows.iter().flat_map(move |row| cells(row, separator).map(move |cell| (cell, &row.place)));
        all.filter(move |(cell, _)| cell.contains(mark))
    };
    if let (Some((with_point, _)), Some((with_comma, place))) = (marked('.').next(), marked(',').next()) {
        let error = place.error(format!("the amplitude table has both `{with_point}` and `{with_comma}`"));
        return Err(error.advise("use one decimal mark throughout, and no thousands separators"));
    }
    // Semicolons go with decimal commas and the other separators with points, so only the other mark is in doubt.
    let doubtful = if separator == ';' { '.' } else { ',' };
    match marked(doubtful).next() {
        Some((cell, place)) if marked(doubtful).all(|(cell, _)| could_be_thousands(cell, doubtful)) => {
            let doubt = format!("`{cell}` is ambiguous: its `{doubtful}` may mark decimals or thousands");
            Err(place.error(doubt).advise(format!("write {cell}0 or {}", cell.replace(doubtful, ""))))
        }
        _ => Ok(()),
    }
}

fn could_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['+', '-', '−']).split_once(mark).is_some_and(|(lead, group)| {
        let are_digits = group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        are_digits && (1..=3).contains(&lead.len()) && !lead.starts_with('0')
    })
}
