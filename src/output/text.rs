//! The user's names, made safe and short enough to show.

/// Escapes text for HTML, SVG and XML, attributes included.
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

/// At most `limit` characters of `text`. The middle is cut, since names tend to differ at their ends.
pub fn shortened(text: &str, limit: usize) -> String {
    let count = text.chars().count();
    if count <= limit {
        return text.to_owned();
    }
    let head = limit / 2;
    text.chars().take(head).chain(['…']).chain(text.chars().skip(count + head + 1 - limit.max(1))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_keep_both_ends() {
        assert_eq!(shortened("résumé-of-run-12", 9), "résu…n-12");
        assert_eq!(shortened("short", 9), "short");
    }
}
