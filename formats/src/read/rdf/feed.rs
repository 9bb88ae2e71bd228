//! A text as the parsers of RDF need it, and checked for what they do not bound.

use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::runaway::{EntityGrowth, Nesting};
use crate::Result;
use crate::read::Format;
use crate::read::encoding::xml_encoding;
use crate::read::text::{Chunk, Text, with_line_feeds};

/// The XML parser takes a file that ends inside an element for a whole one, so this is put after
/// every file. The complaint about it names a second tag exactly if an element is still open.
pub const PROBE: &str = "</wendb-end-of-file>";

/// `text` with `<!ENTITY a 'b'>` as `<!ENTITY a "b">`, which is the only form that the parser
/// takes.
fn with_double_quoted_entities(text: &str) -> String {
    let prologue = text.find("]>").or(text.find("RDF")).unwrap_or(0);
    let mut declarations = text[..prologue].split("<!ENTITY");
    let mut rewritten = declarations.next().unwrap_or("").to_owned();
    for declaration in declarations {
        rewritten += "<!ENTITY";
        match Vec::from_iter(declaration.splitn(3, '\''))[..] {
            [name, value, rest] if !name.contains('"') => {
                rewritten.extend([name, "\"", &value.replace('"', "&quot;"), "\"", rest]);
            }
            _ => rewritten += declaration,
        }
    }
    rewritten + &text[prologue..]
}

/// A text as the parsers read it. XML goes a line at a time, because its errors have no place.
pub struct RdfBytes<'a> {
    text: &'a mut Text,
    format: Format,
    chunk: Chunk,
    given: usize,
    entities: EntityGrowth,
    nesting: Nesting,
    /// Where the text last given ends.
    line: &'a AtomicU64,
}

impl<'a> RdfBytes<'a> {
    pub fn new(text: &'a mut Text, format: Format, line: &'a AtomicU64) -> Self {
        RdfBytes {
            text,
            format,
            chunk: Chunk::default(),
            given: 0,
            entities: EntityGrowth::default(),
            nesting: Nesting::default(),
            line,
        }
    }

    fn refill(&mut self) -> Result<()> {
        let is_xml = self.format == Format::RdfXml;
        let whole = |text: &str| {
            if is_xml {
                text.rfind(['\n', '>']).map_or(0, |end| end + 1)
            } else {
                text.len()
            }
        };
        let Some(mut chunk) = self.text.next_chunk(whole)? else {
            if is_xml && self.chunk.text != PROBE {
                (self.chunk.text, self.given) = (PROBE.into(), 0);
            }
            return Ok(());
        };
        let checked = match self.format {
            Format::RdfXml => {
                // The text is UTF-8 by now.
                xml_encoding(chunk.text.as_bytes())
                    .into_iter()
                    .for_each(|name| chunk.text.replace_range(name, "UTF-8"));
                // XML reads every line ending as a line feed, and the parser does not.
                chunk.text = with_line_feeds(chunk.text);
                if chunk.first_line == 1 {
                    chunk.text = with_double_quoted_entities(&chunk.text);
                }
                self.entities.check(&chunk.text)
            }
            Format::JsonLd => self.nesting.check(&chunk.text),
            _ => Ok(()),
        };
        checked.map_err(|(at, error)| error.in_file(&self.text.path, Some(chunk.line_at(at))))?;
        self.line.store(chunk.first_line, Relaxed);
        (self.chunk, self.given) = (chunk, 0);
        Ok(())
    }
}

impl Read for RdfBytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.given == self.chunk.text.len() {
            self.refill().map_err(std::io::Error::other)?;
        }
        let rest = &self.chunk.text.as_bytes()[self.given..];
        let mut length = rest.len().min(buffer.len());
        if self.format == Format::RdfXml && length > 0 {
            length = memchr::memchr(b'\n', &rest[1..length]).map_or(length, |end| end + 1);
            self.line.fetch_add((rest[0] == b'\n').into(), Relaxed);
        }
        buffer[..length].copy_from_slice(&rest[..length]);
        self.given += length;
        Ok(length)
    }
}
