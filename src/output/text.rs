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
