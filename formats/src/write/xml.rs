//! Text in XML 1.0.

use crate::{Error, ErrorKind, Result};

/// Whether XML has no way to write `c`, not even by its number.
pub fn is_forbidden(c: char) -> bool {
    (c < ' ' && !"\t\n\r".contains(c)) || ['\u{fffe}', '\u{ffff}'].contains(&c)
}

/// `text` for an attribute or an element. A parser would change a blank that is not a space.
pub fn escaped(text: &str) -> Result<String> {
    if let Some(c) = text.chars().find(|&c| is_forbidden(c)) {
        let message = format!("XML cannot hold the character U+{:04X}", u32::from(c));
        return Err(unrepresentable(message));
    }
    Ok(quick_xml::escape::escape(text)
        .replace('\t', "&#9;")
        .replace('\n', "&#10;")
        .replace('\r', "&#13;"))
}

pub fn unrepresentable(message: String) -> Error {
    Error::new(ErrorKind::Unrepresentable, message).help("choose another format, such as Turtle")
}
