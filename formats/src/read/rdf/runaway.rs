//! Guards for what the RDF parsers do not bound: XML entities that grow without end, and JSON that
//! nests without end.

use foldhash::HashMap;

use crate::{Error, ErrorKind};

/// Entities may add this many bytes, and ten for each byte of the file.
const ENTITY_BYTES: u64 = 8 << 20;

const JSON_DEPTH: usize = 128;

/// A mistake, after its place in the text.
type Found = (usize, Error);

/// What the references in an XML text expand to, counted without expanding them.
#[derive(Default)]
pub struct EntityGrowth {
    sizes: HashMap<String, u64>,
    read: u64,
    added: u64,
}

impl EntityGrowth {
    /// The places of the references in `text`, each with its size.
    fn references<'a>(&'a self, text: &'a str) -> impl Iterator<Item = (usize, u64)> {
        text.match_indices('&').filter_map(|(at, _)| {
            let (name, _) = text[at + 1..].split_once([';', '&'])?;
            Some((at, *self.sizes.get(name)?))
        })
    }

    /// Takes the next piece of the text, which must not end inside a reference.
    pub fn check(&mut self, text: &str) -> Result<(), Found> {
        let refuse = |at, message| {
            (
                at,
                Error::new(ErrorKind::Limit, message).help("write the text out in full"),
            )
        };
        for (at, mark) in text.match_indices("<!ENTITY") {
            let mut parts = text[at + mark.len()..].splitn(3, '"');
            let (Some(head), Some(value), Some(_)) = (parts.next(), parts.next(), parts.next())
            else {
                return Err(refuse(
                    at,
                    "this entity's value is not in double quotation marks, or is too long",
                ));
            };
            let size = self
                .references(value)
                .fold(value.len() as u64, |sum, (_, size)| {
                    sum.saturating_add(size)
                });
            let name = head
                .trim_start()
                .trim_start_matches('%')
                .split_ascii_whitespace()
                .next()
                .unwrap_or("");
            let known = self.sizes.entry(name.to_owned()).or_default();
            *known = size.max(*known);
        }
        self.read += text.len() as u64;
        let mut added = self.added;
        for (at, size) in self.references(text) {
            added = added.saturating_add(size);
            if added > ENTITY_BYTES + 10 * self.read {
                return Err(refuse(
                    at,
                    "entities expand to more than 8 MiB and ten times the file",
                ));
            }
        }
        self.added = added;
        Ok(())
    }
}

/// How deep a JSON text is.
#[derive(Default)]
pub struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Nesting {
    /// Takes the next piece of the text.
    pub fn check(&mut self, text: &str) -> Result<(), Found> {
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                _ if std::mem::take(&mut self.escaped) => {}
                b'\\' => self.escaped = true,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'{' | b'[' if self.depth == JSON_DEPTH => {
                    let error = Error::new(
                        ErrorKind::Limit,
                        format_args!("JSON-LD nests more than {JSON_DEPTH} deep"),
                    );
                    return Err((at, error.help("flatten it, with `@id` references")));
                }
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(())
    }
}
