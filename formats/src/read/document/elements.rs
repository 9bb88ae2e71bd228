//! XML as plain events, for the formats of graphs that are written in it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::entities::{Entities, Replacement};
use super::xml::{ATTRIBUTES, malformed, text_of};
use super::{DEPTH, Feed, located, own_error};
use crate::read::FileReport;
use crate::read::text::Text;
use crate::{Error, ErrorKind, Result};

/// A start tag.
pub struct Element<'a> {
    /// Without its prefix.
    pub name: &'a str,
    attributes: Vec<(&'a str, String)>,
}

impl Element<'_> {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|attribute| attribute.0 == name);
        found.map(|attribute| attribute.1.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name).ok_or_else(|| {
            Error::input(format_args!("this `<{}>` has no `{name}`", self.name))
                .help("add one, or pass `--input-format xml` for the file's tree")
        })
    }
}

pub enum XmlEvent<'a> {
    Start(&'a Element<'a>),
    Text(&'a str),
    /// With the element's name.
    End(&'a str),
}

fn element<'a>(tag: &'a BytesStart, entities: &Entities) -> Result<Element<'a>> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(malformed)?;
        let mut value = String::new();
        entities.push_value(&mut value, text_of(&attribute.value)?, 0)?;
        attributes.push((text_of(attribute.key.into_inner())?, value));
        if attributes.len() > ATTRIBUTES {
            let message = format!("an element has more than {ATTRIBUTES} attributes");
            return Err(Error::new(ErrorKind::Limit, message));
        }
    }
    Ok(Element {
        name: text_of(tag.local_name().into_inner())?,
        attributes,
    })
}

/// Gives `visit` the text `raw` in pieces, with its references replaced.
fn characters(
    mut raw: &str,
    entities: &Entities,
    depth: usize,
    visit: &mut impl FnMut(XmlEvent) -> Result<()>,
) -> Result<()> {
    while let Some((plain, rest)) = raw.split_once('&') {
        visit(XmlEvent::Text(plain))?;
        let (replacement, after) = entities.reference(rest, depth)?;
        match replacement {
            Replacement::Character(c) => visit(XmlEvent::Text(c.encode_utf8(&mut [0; 4])))?,
            Replacement::Text(text) => characters(text, entities, depth + 1, visit)?,
        }
        raw = after;
    }
    visit(XmlEvent::Text(raw))
}

/// Gives `visit` the events of `text`. An error gets the line that it arose on.
pub fn read_elements(
    text: &mut Text,
    report: &mut FileReport,
    mut visit: impl FnMut(XmlEvent) -> Result<()>,
) -> Result<()> {
    let entities = Entities::read(text, report)?;
    let mut line = text.peek().first_line;
    let taken = AtomicU64::new(0);
    let mut reader = Reader::from_reader(Feed {
        text,
        chunk: Vec::new(),
        given: 0,
        taken: &taken,
    });
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut depth = 0;
    let mut read = || loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(_)) if depth == DEPTH => {
                return Err(Error::new(
                    ErrorKind::Limit,
                    format_args!("elements nest more than {DEPTH} deep"),
                ));
            }
            Ok(Event::Start(tag)) => {
                depth += 1;
                visit(XmlEvent::Start(&element(&tag, &entities)?))?;
            }
            Ok(Event::End(tag)) => {
                depth -= 1;
                visit(XmlEvent::End(text_of(tag.local_name().into_inner())?))?;
            }
            Ok(Event::Text(text)) => characters(text_of(&text)?, &entities, 0, &mut visit)?,
            Ok(Event::CData(text)) => visit(XmlEvent::Text(text_of(&text)?))?,
            Ok(Event::Eof) if depth > 0 => {
                return Err(Error::input("the text ends inside an element")
                    .help("close it, or copy the file again, whole"));
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(quick_xml::Error::Io(error)) => return Err(own_error(&error)),
            Err(error) => return Err(malformed(error)),
        }
        line += memchr::memchr_iter(b'\n', &buffer).count() as u64;
        entities.earn(buffer.len());
        taken.store(0, Relaxed);
        buffer.clear();
    };
    let outcome = read();
    outcome.map_err(|error| located(error, report, Some(line)))
}
