//! Names and numbers as text for people to read.

/// Text that stays text in HTML, SVG and XML, attributes included.
pub fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Replaces the characters that XML cannot hold in any form.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| (c.is_control() && !c.is_whitespace()) || matches!(c, '\x0b' | '\x0c' | '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}

/// At most `limit` characters of `text`. The middle goes, since names tend to differ at their ends.
pub fn shortened(text: &str, limit: usize) -> String {
    let count = text.chars().count();
    if count <= limit {
        return text.to_owned();
    }
    let head = limit / 2;
    text.chars().take(head).chain(['…']).chain(text.chars().skip(count + head + 1 - limit.max(1))).collect()
}

/// `value` to so many significant digits, without trailing zeros, and with an exponent if it is very large or small.
pub fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    let value: f64 = scientific.parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A count with its thousands set apart.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let texts = [0.30000000000000004, -1234.567, 2.5e-7, 999_999.9, -0.0, f64::NAN].map(|value| rounded(value, 4));
        assert_eq!(texts, ["0.3", "-1235", "2.5e-7", "1e6", "0", "NaN"]);
        assert_eq!(grouped(12_000_045), "12,000,045");
    }

    #[test]
    fn long_names_keep_both_ends() {
        assert_eq!(shortened("résumé-of-run-12", 9), "résu…n-12");
        assert_eq!(shortened("short", 9), "short");
    }
}
