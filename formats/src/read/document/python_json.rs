//! JSON as Python writes it, with `NaN`, `Infinity` and `-Infinity` for numbers. The parser takes no
//! such words, so each is first replaced by a number that nobody writes.

use json_event_parser::{JsonEvent, SliceJsonParser};

use super::json::{events, read_events, syntax_error};
use crate::Result;
use crate::read::text::Text;

const NAN: &str = "0E-09999";
const INFINITY: &str = "1E+09999";

/// What the text of a number stands for, if it took the place of a word.
pub fn non_finite(number: &str) -> Option<&'static str> {
    match number {
        NAN => Some("NaN"),
        INFINITY => Some("INF"),
        _ => (number.strip_prefix('-') == Some(INFINITY)).then_some("-INF"),
    }
}

/// Replaces the words in one piece of a text after another. No piece may end inside a word.
#[derive(Default)]
pub struct Replacer {
    is_in_string: bool,
    is_escaped: bool,
}

impl Replacer {
    pub fn replace(&mut self, piece: &str) -> String {
        let mut replaced = String::with_capacity(piece.len());
        let mut copied = 0;
        for (at, byte) in piece.bytes().enumerate() {
            let (word, number) = match byte {
                _ if std::mem::take(&mut self.is_escaped) => continue,
                b'\\' | b'"' => {
                    self.is_escaped = byte == b'\\';
                    self.is_in_string ^= byte == b'"';
                    continue;
                }
                b'N' => ("NaN", NAN),
                b'I' => ("Infinity", INFINITY),
                _ => continue,
            };
            if !self.is_in_string && at >= copied && piece[at..].starts_with(word) {
                replaced.extend([&piece[copied..at], number]);
                copied = at + word.len();
            }
        }
        replaced + &piece[copied..]
    }
}

/// Gives `visit` each event of the JSON in `text`.
pub fn read_python_events(
    text: &mut Text,
    visit: impl FnMut(JsonEvent) -> Result<()>,
) -> Result<()> {
    read_events(text, Some(Replacer::default()), visit)
}

/// The same for `json` that is in memory, up to its first mistake.
pub fn visit_python_events(
    json: &str,
    mut visit: impl FnMut(JsonEvent) -> Result<()>,
) -> Result<()> {
    let json = Replacer::default().replace(json);
    let mut parser = SliceJsonParser::new(json.as_bytes());
    loop {
        match parser.parse_next().map_err(|error| syntax_error(&error))? {
            JsonEvent::Eof => return Ok(()),
            event => visit(event)?,
        }
    }
}

/// All the events of one `line`, or none if it has a mistake.
pub fn python_events(line: &str) -> Result<Vec<JsonEvent<'_>>> {
    events(line).or_else(|_| {
        let owned = |event| match event {
            JsonEvent::String(text) => JsonEvent::String(text.into_owned().into()),
            JsonEvent::Number(text) => JsonEvent::Number(text.into_owned().into()),
            JsonEvent::ObjectKey(key) => JsonEvent::ObjectKey(key.into_owned().into()),
            JsonEvent::Boolean(truth) => JsonEvent::Boolean(truth),
            JsonEvent::Null => JsonEvent::Null,
            JsonEvent::StartArray => JsonEvent::StartArray,
            JsonEvent::EndArray => JsonEvent::EndArray,
            JsonEvent::StartObject => JsonEvent::StartObject,
            JsonEvent::EndObject => JsonEvent::EndObject,
            JsonEvent::Eof => JsonEvent::Eof,
        };
        let replaced = Replacer::default().replace(line);
        let owned_events = events(&replaced)?.into_iter().map(owned).collect();
        Ok(owned_events)
    })
}
