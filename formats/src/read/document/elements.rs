//! XML as plain events, with its references replaced: for documents, and for the formats of graphs
//! that are written in it.

use std::cell::Cell;
use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::entities::{Entities, Replacement};
use super::{DEPTH, DocumentBytes, located, own_error};
use crate::read::FileReport;
use crate::read::text::Text;
use crate::{Error, ErrorKind, Result};

/// The most attributes of one element, and the most namespaces in force.
pub const ATTRIBUTES: usize = 10_000;

pub struct Attribute<'a> {
    pub name: &'a str,
    pub value: String,
}

/// A start tag.
pub struct Element<'a> {
    /// Without its prefix, and with it.
    pub name: &'a str,
    pub prefixed_name: &'a str,
    pub attributes: Vec<Attribute<'a>>,
    /// How many entities deep it stands.
    pub entity_depth: usize,
}

impl Element<'_> {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|it| it.name == name);
        found.map(|attribute| attribute.value.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name).ok_or_else(|| {
            Error::input(format_args!("this `<{}>` has no `{name}`", self.name))
                .help("add one, or pass `--input-format xml` for the file's tree")
        })
    }
}

pub enum XmlEvent<'a> {
    Start(Element<'a>),
    /// Some of the text between two tags, which may come in several pieces.
    Text(&'a str),
    /// With the element's name.
    End(&'a str),
}

pub fn malformed(error: impl std::fmt::Display) -> Error {
    Error::input(error).help("correct the XML there")
}

pub fn too_many_attributes() -> Error {
    let message = format!("an element has more than {ATTRIBUTES} attributes or namespaces");
    Error::new(ErrorKind::Limit, message)
}

/// The feed gives only UTF-8, which the parser cuts at ASCII.
fn text_of(bytes: &[u8]) -> Result<&str> {
    std::str::from_utf8(bytes).map_err(malformed)
}

/// What a file is read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// An entity may then hold elements, and a `<!DOCTYPE` out of place is an error.
    Document,
    /// An entity is then plain text.
    Graph,
}

/// Gives `visit` the events of what is left of `text` once its `entities` are read. Returns the
/// last line. An error gets the line that it arose on.
pub fn read_xml(
    text: &mut Text,
    entities: &Entities,
    purpose: Purpose,
    report: &FileReport,
    visit: impl FnMut(XmlEvent) -> Result<()>,
) -> Result<u64> {
    let taken = Cell::new(0);
    let mut parser = XmlParser {
        entities,
        purpose,
        line: text.peek().first_line,
        taken: &taken,
        visit,
    };
    match parser.content(DocumentBytes::new(text, &taken), 0) {
        Ok(()) => Ok(parser.line),
        Err(error) => Err(located(error, report, Some(parser.line))),
    }
}

/// [`read_xml`] for a format of graphs.
pub fn read_elements(
    text: &mut Text,
    report: &mut FileReport,
    mut visit: impl FnMut(XmlEvent) -> Result<()>,
) -> Result<()> {
    let entities = Entities::read(text, report)?;
    let mut depth = 0;
    let within_depth = |event: XmlEvent| {
        match event {
            XmlEvent::Start(_) if depth == DEPTH => {
                let message = format!("elements nest more than {DEPTH} deep");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            XmlEvent::Start(_) => depth += 1,
            XmlEvent::End(_) => depth -= 1,
            XmlEvent::Text(_) => {}
        }
        visit(event)
    };
    read_xml(text, &entities, Purpose::Graph, report, within_depth).map(drop)
}

struct XmlParser<'a, V> {
    entities: &'a Entities,
    purpose: Purpose,
    line: u64,
    /// The [`DocumentBytes`]'s count of the bytes since the last event.
    taken: &'a Cell<u64>,
    visit: V,
}

impl<V: FnMut(XmlEvent) -> Result<()>> XmlParser<'_, V> {
    /// Reads the file or, `depth` entities deep, an entity's text.
    fn content(&mut self, input: impl BufRead, depth: usize) -> Result<()> {
        let mut reader = Reader::from_reader(input);
        reader.config_mut().expand_empty_elements = true;
        let mut buffer = Vec::new();
        let mut open_elements = 0;
        loop {
            match reader.read_event_into(&mut buffer) {
                Ok(Event::Start(tag)) => {
                    open_elements += 1;
                    self.start(&tag, depth)?;
                }
                Ok(Event::End(tag)) => {
                    open_elements -= 1;
                    (self.visit)(XmlEvent::End(text_of(tag.local_name().into_inner())?))?;
                }
                Ok(Event::Text(text)) => self.characters(text_of(&text)?, depth)?,
                Ok(Event::CData(text)) => (self.visit)(XmlEvent::Text(text_of(&text)?))?,
                Ok(Event::DocType(_)) if self.purpose == Purpose::Document => {
                    return Err(malformed("a `<!DOCTYPE` may only come first, and once"));
                }
                Ok(Event::Eof) if open_elements > 0 => {
                    return Err(Error::input("the text ends inside an element")
                        .help("close it, or copy the file again, whole"));
                }
                Ok(Event::Eof) => return Ok(()),
                Ok(_) => {}
                Err(quick_xml::Error::Io(error)) => return Err(own_error(&error)),
                Err(error) => return Err(malformed(error)),
            }
            if depth == 0 {
                self.line += memchr::memchr_iter(b'\n', &buffer).count() as u64;
                self.entities.earn(buffer.len());
                self.taken.set(0);
            }
            buffer.clear();
        }
    }

    fn start(&mut self, tag: &BytesStart, depth: usize) -> Result<()> {
        let prefixed_name = text_of(tag.name().into_inner())?;
        let is_a_name =
            prefixed_name.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == ':');
        if !is_a_name && self.purpose == Purpose::Document {
            return Err(Error::input("this `<` begins no tag").help("write `&lt;`"));
        }
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            let mut value = String::new();
            self.entities
                .push_value(&mut value, text_of(&attribute.value)?, depth)?;
            let name = text_of(attribute.key.into_inner())?;
            attributes.push(Attribute { name, value });
            if attributes.len() > ATTRIBUTES {
                return Err(too_many_attributes());
            }
        }
        (self.visit)(XmlEvent::Start(Element {
            name: text_of(tag.local_name().into_inner())?,
            prefixed_name,
            attributes,
            entity_depth: depth,
        }))
    }

    /// Passes on the text `whole`, with its references replaced.
    fn characters(&mut self, whole: &str, depth: usize) -> Result<()> {
        let entities = self.entities;
        let mut rest = whole;
        while let Some((plain, reference)) = rest.split_once('&') {
            (self.visit)(XmlEvent::Text(plain))?;
            let (replacement, after) = entities.reference(reference, depth).inspect_err(|_| {
                if depth == 0 {
                    let before = &whole[..whole.len() - reference.len()];
                    self.line += before.matches('\n').count() as u64;
                }
            })?;
            match replacement {
                Replacement::Character(c) => {
                    (self.visit)(XmlEvent::Text(c.encode_utf8(&mut [0; 4])))?
                }
                Replacement::Text(text)
                    if self.purpose == Purpose::Document && text.contains('<') =>
                {
                    self.content(text.as_bytes(), depth + 1)?
                }
                Replacement::Text(text) => self.characters(text, depth + 1)?,
            }
            rest = after;
        }
        (self.visit)(XmlEvent::Text(rest))
    }
}
