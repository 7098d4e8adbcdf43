//! The user's text files: their encodings, line endings, quotes and hidden characters.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The file as UTF-8, with `\n` at the ends of its lines.
pub fn read(path: &Path) -> Result<String> {
    std::fs::read(path).map(|bytes| decode(&bytes)).map_err(|cause| Error::reading(path, cause))
}

pub fn decode(bytes: &[u8]) -> String {
    let text = encoding(bytes).decode(bytes).0;
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() }
}

/// The likely encoding, which a byte-order mark overrides.
fn encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Splits at each `separator` that is outside double quotes.
pub fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    text.split(move |character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    })
}

/// The name of a character that is invisible or passes for a space. Text copied from a web page often has them.
pub fn hidden_character(character: char) -> Option<String> {
    let name = match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "a non-breaking space",
        '\u{2000}'..='\u{200a}' | '\u{205f}' | '\u{3000}' => "a typographic space",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' => {
            "an invisible character"
        }
        _ => return None,
    };
    Some(format!("{name} (U+{:04X})", u32::from(character)))
}

/// What a message adds after quoting `text`, if that has a hidden character in it.
pub fn hidden_character_note(text: &str) -> String {
    text.chars().find_map(hidden_character).map_or(String::new(), |name| format!(", which has {name} in it"))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
        let saved = [
            "# Träger\n€\n".into(),
            "\u{feff}# Träger\r\n€\r\n".into(),
            b"# Tr\xe4ger\r\x80\r".to_vec(),
            utf16("\u{feff}# Träger\r\n€\r\n", u16::to_le_bytes),
            utf16("\u{feff}# Träger\n€\n", u16::to_be_bytes),
            utf16("# Träger\n€\n", u16::to_le_bytes),
            utf16("# Träger\n€\n", u16::to_be_bytes),
        ];
        saved.iter().for_each(|bytes| assert_eq!(decode(bytes), "# Träger\n€\n"));
    }
}
