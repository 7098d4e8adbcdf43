//! Two chosen columns of a wider table, whose other columns may hold anything.

use super::{Line, Row, SEPARATORS, cells, is_comment, is_error_cell, knot, number, separator_of, unreadable_cell};
use crate::error::{Error, Located, Place, Result};
use crate::problem::value::{Data, Value, abridged};
use crate::text::split_unquoted;

pub enum Column {
    /// From 0.
    Numbered(usize),
    Headed(String),
}

impl Column {
    pub fn read_pair(list: &Value) -> Result<[Located<Self>; 2]> {
        let read = |item: &Value| match &item.data {
            Data::Text(name, _) => Ok(Self::Headed(name.trim().to_owned())),
            _ => Ok(Self::Numbered(item.whole(1..=u32::MAX.into())? as usize - 1)),
        };
        match list.items() {
            Ok([time, value]) => Ok([time.located(read)?, value.located(read)?]),
            _ => {
                Err(list.must_be("a list of two, the time's column and the value's, each by its number or its header"))
            }
        }
    }

    /// An exact match comes first, then one in any letter case.
    fn index(&self, header: &[&str]) -> Option<usize> {
        match self {
            Self::Numbered(index) => Some(*index),
            Self::Headed(name) => (header.iter().position(|cell| cell == name))
                .or_else(|| header.iter().position(|cell| cell.to_lowercase() == name.to_lowercase())),
        }
    }
}

/// The cells by their position, so that an empty one counts unless spaces separate them.
fn positional_cells(line: &str, separator: char) -> Vec<&str> {
    let all = split_unquoted(line, separator).map(|cell| cell.trim().trim_matches('"').trim());
    all.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}

/// Scripts write their header as a comment.
fn header_cells(line: &str, separator: char) -> Vec<&str> {
    positional_cells(line.trim_start_matches(['#', '%']), separator)
}

/// The separator of a row that may have text among its numbers.
fn likely_separator(line: &str) -> Option<char> {
    separator_of(line).or_else(|| SEPARATORS.into_iter().find(|&separator| cells(line, separator).count() > 1))
}

/// The chosen cells of each row, and what separates them.
pub fn rows<'a>(lines: &[Line<'a>], chosen: &[Located<Column>; 2], start: &Place) -> Result<(Vec<Row<'a>>, char)> {
    let (header, indices) = find_header(lines, chosen)?;
    if indices[0] == indices[1] {
        return Err(chosen[1].place.error("`columns` gives the same column for the time and the value"));
    }
    let below = &lines[header.map_or(0, |line| line + 1)..];
    let lines_below = Vec::from_iter(below.iter().filter(|line| !is_comment(line)).cloned());
    let pick = |line: &Line<'a>, separator: char| {
        let cells = positional_cells(line.value, separator);
        Located { value: indices.map(|index| cells.get(index).copied().unwrap_or_default()), place: line.place.clone() }
    };
    let begins_rows = |(index, line): (usize, &Line<'a>)| {
        let separator = likely_separator(line)?;
        pick(line, separator).iter().all(|cell| number(cell).is_some()).then_some((index, separator))
    };
    let Some((first_row, separator)) = lines_below.iter().enumerate().find_map(begins_rows) else {
        return Err(without_rows(&lines_below, indices, start));
    };

    // A mistyped row must not pass for a heading.
    let headings = Vec::from_iter(lines_below[..first_row].iter().map(|line| pick(line, separator)));
    let failed = headings.iter().find(|row| row.iter().any(|cell| is_error_cell(cell)));
    let half_numeric = headings.last().filter(|row| row.iter().any(|cell| number(cell).is_some()));
    if let Some(row) = failed.or(half_numeric) {
        knot_of(row, indices)?;
    }

    // Check the width: with spaces an empty cell vanishes, and with commas a decimal comma splits a cell in two.
    let width = match header {
        Some(line) => header_cells(lines[line].value, separator).len(),
        None => positional_cells(lines_below[first_row].value, separator).len(),
    };
    let mut rows = Vec::new();
    for line in &lines_below[first_row..] {
        let cells = positional_cells(line, separator);
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if (separator == ' ' && filled != width) || (separator == ',' && filled > width) {
            let message =
                format!("split at {separator:?}, this row has {filled} columns, and the table's first has {width}");
            return Err(line.place.error(message).advise("separate the columns by semicolons or tabs"));
        }
        let row = pick(line, separator);
        // Other columns may be longer.
        if row.value != ["", ""] {
            knot_of(&row, indices)?;
            rows.push(row);
        }
    }
    Ok((rows, separator))
}

fn knot_of(row: &Row, indices: [usize; 2]) -> Result<[f64; 2]> {
    match row.iter().position(|cell| cell.is_empty()) {
        Some(k) => {
            Err(row.place.error(format!("this row of the amplitude table has nothing in column {}", indices[k] + 1)))
        }
        None => knot(row),
    }
}

/// The line that has the chosen names, if any are chosen, and the positions of the columns.
fn find_header(lines: &[Line], chosen: &[Located<Column>; 2]) -> Result<(Option<usize>, [usize; 2])> {
    let indices = |header: &[&str]| Some([chosen[0].index(header)?, chosen[1].index(header)?]);
    if let Some(numbered) = indices(&[]) {
        return Ok((None, numbered));
    }
    let headers = || {
        let above_rows = lines.iter().take_while(|line| is_comment(line) || separator_of(line).is_none());
        above_rows.enumerate().filter_map(|(index, line)| {
            let text = line.value.trim_start_matches(['#', '%']);
            Some((index, header_cells(line.value, likely_separator(text)?)))
        })
    };
    // A title may have the same words, so the lowest line counts.
    if let Some((line, found)) = headers().filter_map(|(line, header)| Some((line, indices(&header)?))).last() {
        return Ok((Some(line), found));
    }
    let is_named = |header: &Vec<&str>| header.iter().all(|cell| number(cell).is_none());
    let likeliest = headers()
        .map(|(_, header)| header)
        .filter(is_named)
        .max_by_key(|header| (chosen.iter().filter(|column| column.index(header).is_some()).count(), header.len()));
    let header = likeliest.unwrap_or_default();
    let missing = chosen.iter().find(|column| column.index(&header).is_none()).unwrap_or(&chosen[0]);
    let name = if let Column::Headed(name) = &missing.value { abridged(name) } else { String::new() };
    let advice = if header.is_empty() {
        "it has no header, so choose the columns by number, from 1".to_owned()
    } else {
        format!("its headers are `{}`", Vec::from_iter(header.into_iter().take(40).map(abridged)).join("`, `"))
    };
    Err(missing.place.error(format!("the amplitude table has no column headed `{name}`")).advise(advice))
}

fn without_rows(lines: &[Line], indices: [usize; 2], start: &Place) -> Error {
    let width = |line: &Line| Some(positional_cells(line, likely_separator(line)?).len());
    let (widest, [time, value]) = (lines.iter().filter_map(width).max().unwrap_or(1), indices.map(|index| index + 1));
    if time.max(value) > widest && widest > 1 {
        return start
            .error(format!("the amplitude table has {widest} columns, so there is no column {}", time.max(value)));
    }
    let message = format!("the amplitude table has no row with numbers in both columns {time} and {value}");
    unreadable_cell(lines).unwrap_or_else(|| start.error(message))
}
