//! Formats numbers for messages, and lays out tables.

/// Up to six significant digits, with an exponent only where that is shorter.
pub fn number(value: f64) -> String {
    significant(value, 6)
}

pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A fraction as a percentage, to two significant digits.
pub fn percent(fraction: f64) -> String {
    format!("{}%", significant(100.0 * fraction, 2))
}

/// With a comma between thousands.
pub fn count(value: impl std::fmt::Display) -> String {
    let digits: Vec<char> = value.to_string().chars().collect();
    digits.rchunks(3).rev().map(String::from_iter).collect::<Vec<_>>().join(",")
}

pub fn seconds(value: f64) -> String {
    in_units(value, &[(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms"), (1.0, "s"), (60.0, "min"), (3600.0, "h")])
}

pub fn bytes(value: f64) -> String {
    in_units(value, &[(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")])
}

/// A large number in words, as in "2.5 million".
pub fn quantity(value: f64) -> String {
    in_units(value, &[(1.0, ""), (1e3, "thousand"), (1e6, "million"), (1e9, "billion")]).trim_end().to_owned()
}

fn in_units(value: f64, units: &[(f64, &str)]) -> String {
    let (size, name) = units.iter().rfind(|(size, _)| value >= *size).unwrap_or(&units[0]);
    format!("{} {name}", significant(value / size, 3))
}

/// A count and its noun, in the singular or the plural.
pub fn counted(value: impl std::fmt::Display, noun: &str) -> String {
    let digits = count(value);
    format!("{digits} {noun}{}", if digits == "1" { "" } else { "s" })
}

/// A table's heading, and the cell that an item has under it.
pub type Column<T> = (&'static str, fn(&T) -> String);

/// A row of headings, and then a row for each item.
pub fn table<T>(items: &[T], columns: &[Column<T>]) -> Vec<Vec<String>> {
    let mut rows = vec![columns.iter().map(|&(heading, _)| heading.to_owned()).collect()];
    rows.extend(items.iter().map(|item| columns.iter().map(|(_, cell)| cell(item)).collect()));
    rows
}
