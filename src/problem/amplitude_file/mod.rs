//! A table of times and values, as spreadsheets, loggers and scripts save it.

mod columns;

use std::path::Path;

use super::read_text;
use super::value::{Data, Value, abridged};
use crate::error::{Error, Located, Place, Result};
use crate::text::{hidden_character, hidden_character_note, split_unquoted};
use columns::Column;

/// In order of preference: a comma may be a decimal mark beside the earlier ones, and a space may be padding.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

const HOW_TO_CHOOSE: &str = "choose two of its columns with amplitude = { file = \"...\", columns = [1, 2] }";

type Line<'a> = Located<&'a str>;

/// The text of a time and a value.
type Row<'a> = Located<[&'a str; 2]>;

/// The `[time, value]` of each row, of which there is at least one. `value` is a path, or a table that has one.
pub fn read(value: &Value, folder: &Path) -> Result<Vec<Located<[f64; 2]>>> {
    let (file, chosen) = match value.data {
        Data::Table(_) => {
            let table = value.table()?;
            table.allow(&["file", "columns"])?;
            (table.required("file", Ok)?, table.optional("columns", Column::read_pair)?)
        }
        _ => (value, None),
    };
    let path = folder.join(file.text()?);
    let text = read_text(&path).map_err(|error| error.at(&file.place))?;
    parse(&path.display().to_string(), &text, chosen.as_ref())
}

pub fn parse(name: &str, text: &str, chosen: Option<&[Located<Column>; 2]>) -> Result<Vec<Located<[f64; 2]>>> {
    let start = Place::start_of(name, text);
    let lines = filled_lines(text, &start);
    let (rows, separator) = match chosen {
        Some(chosen) => columns::rows(&lines, chosen, &start)?,
        None => only_two_columns(&lines, &start)?,
    };
    let knots = rows.iter().map(|row| Ok(Located { value: knot(row)?, place: row.place.clone() }));
    let knots = knots.collect::<Result<_>>()?;
    check_decimal_marks(&rows, separator)?;
    Ok(knots)
}

fn only_two_columns<'a>(lines: &[Line<'a>], start: &Place) -> Result<(Vec<Row<'a>>, char)> {
    let lines = Vec::from_iter(lines.iter().filter(|line| !is_comment(line)).cloned());
    let Some((first_row, separator)) = (0..).zip(&lines).find_map(|(index, line)| Some((index, separator_of(line)?)))
    else {
        let error = start.error("the amplitude table has no row of two numbers alone: a time, a value, nothing else");
        return Err(unreadable_cell(&lines).unwrap_or(error.advise(format!("if it has more, {HOW_TO_CHOOSE}"))));
    };
    let (headings, rows) = lines.split_at(first_row);
    check_headings(headings, separator)?;
    Ok((rows.iter().map(|row| pair(row, separator)).collect::<Result<_>>()?, separator))
}

/// The lines that are not empty rows.
fn filled_lines<'a>(text: &'a str, start: &Place) -> Vec<Line<'a>> {
    let is_filler = |character: char| character.is_whitespace() || character == '"' || SEPARATORS.contains(&character);
    let mut lines = Vec::new();
    let mut offset = 0;
    for line in text.split('\n') {
        if !line.chars().all(is_filler) {
            lines.push(Located { value: line, place: start.with_span(offset..offset + line.len()) });
        }
        offset += line.len() + 1;
    }
    lines
}

/// The pieces of a line, whatever separates them.
fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(SEPARATORS).map(|word| word.trim().trim_matches('"')).filter(|word| !word.is_empty())
}

/// What a spreadsheet shows for a formula that has failed, in any language: `#DIV/0!`, `#N/A`, `#WERT!`, `Err:502`.
fn is_error_cell(cell: &str) -> bool {
    let is_code = |name: &str| name.chars().any(char::is_uppercase) && !name.chars().any(char::is_lowercase);
    let is_hashed =
        |name: &str| is_code(name) && (name.ends_with(['!', '?']) || name.starts_with("N/") || name == "NV");
    cell.strip_prefix('#').is_some_and(is_hashed) || cell.starts_with("Err:")
}

/// A spreadsheet's error cells also start with `#`, but their rows must not be skipped as comments.
fn is_comment(line: &str) -> bool {
    let is_row = words(line).all(|word| is_error_cell(word) || number(word).is_some());
    let begins_with_failure = words(line).next().is_some_and(is_error_cell);
    // A comment may be in capitals too, so next to text only the well-known error codes count.
    let is_well_known =
        ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!"].map(|cell| line.contains(cell));
    let is_lost_row = begins_with_failure && (is_well_known.contains(&true) || (is_row && words(line).count() > 1));
    line.trim_start().starts_with('#') && !is_lost_row
}

/// The first error cell, or number with a hidden character in it, as the reason why no row could be read.
fn unreadable_cell(lines: &[Line]) -> Option<Error> {
    let is_unreadable = |word: &&str| {
        let visible = word.replace(|character| hidden_character(character).is_some(), "");
        is_error_cell(word) || (visible != *word && visible.chars().all(|c| c.is_ascii_digit() || "+-.eE".contains(c)))
    };
    lines.iter().find_map(|line| Some(not_a_number(words(line).find(is_unreadable)?, &line.place)))
}

fn not_a_number(cell: &str, place: &Place) -> Error {
    let shown = abridged(cell);
    if is_error_cell(cell) {
        let message =
            format!("`{shown}` in the amplitude table is a spreadsheet's error: that cell's formula has failed");
        return place.error(message).advise("mend the formula or delete the row, and export the table again");
    }
    let note = hidden_character_note(cell);
    let comma = if note.is_empty() { "" } else { "," };
    let error = place.error(format!("`{shown}` in the amplitude table{note}{comma} is not a finite number"));
    error.advise("write plain numbers, without units or thousands separators")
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

/// Refuses a mistyped first row, which would be skipped as a heading, and a header with time in the second column.
fn check_headings(headings: &[Line], separator: char) -> Result<()> {
    for line in headings {
        if let Some(cell) = words(line).find(|word| is_error_cell(word)) {
            return Err(not_a_number(cell, &line.place));
        }
    }
    let refuse = |line: &Line| {
        let row = pair(line, separator).and_then(|row| knot(&row));
        row.map_err(|error| {
            unreadable_cell(std::slice::from_ref(line))
                .unwrap_or(error.advise("if this line is a title, start it with #"))
        })
    };
    if let Some(row) = headings.iter().find(|line| cells(line, separator).next().and_then(number).is_some()) {
        refuse(row)?;
    }
    let Some(last) = headings.last() else { return Ok(()) };
    match cells(last, separator).collect::<Vec<_>>()[..] {
        [_, second] if number(second).is_some() => refuse(last).map(drop),
        [first, second] if names_time(second) && !names_time(first) => {
            let error = last.place.error("time must be the first column of an amplitude table, not the second");
            Err(error.advise("or say so with amplitude = { file = \"...\", columns = [2, 1] }"))
        }
        _ => Ok(()),
    }
}

fn names_time(heading: &str) -> bool {
    heading.split([' ', '(', '[']).next().is_some_and(|word| word == "t" || word.eq_ignore_ascii_case("time"))
}

fn pair<'a>(line: &Line<'a>, separator: char) -> Result<Row<'a>> {
    match cells(line.value, separator).collect::<Vec<_>>()[..] {
        [time, value] => Ok(Located { value: [time, value], place: line.place.clone() }),
        ref cells => {
            let found = format!("split at {separator:?}, this row has {}", cells.len());
            let error = line.place.error(format!("an amplitude table has two columns, time and value; {found}"));
            Err(match (cells.len(), separator) {
                (..2, _) => unreadable_cell(std::slice::from_ref(line)).unwrap_or(error),
                (_, ',') => {
                    error.advise(format!("{HOW_TO_CHOOSE}; with decimal commas, separate them by semicolons or tabs"))
                }
                _ => error.advise(HOW_TO_CHOOSE),
            })
        }
    }
}

fn knot(row: &Row) -> Result<[f64; 2]> {
    let finite = |cell| number(cell).filter(|number| number.is_finite()).ok_or_else(|| not_a_number(cell, &row.place));
    Ok([finite(row[0])?, finite(row[1])?])
}

/// Refuses a table in which a point or a comma could be a thousands separator.
fn check_decimal_marks(rows: &[Row], separator: char) -> Result<()> {
    let marked = |mark: char| {
        let all = rows.iter().flat_map(|row| row.value.map(|cell| (cell, &row.place)));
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
