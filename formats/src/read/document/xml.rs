//! XML, as a stream of events.

use std::io::BufRead;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use wendb_typing::dtd::{AttributeKind, is_namespace};
use wendb_value::encoding::Parts;
use wendb_value::spelling::TEXT;

use super::entities::{Entities, Replacement};
use super::references::References;
use super::{Feed, Tree, located, own_error};
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, ErrorKind, Result};

/// The most attributes of one element, and the most namespaces in force.
pub(super) const ATTRIBUTES: usize = 10_000;

struct Xml<'t, 'l, 'a> {
    tree: Tree<'l, 'a>,
    entities: &'t Entities,
    references: References,
    /// The namespaces in force: the depth of the element that declares each, its prefix and its
    /// IRI.
    namespaces: Vec<(usize, String, String)>,
    prefixes: Vec<(String, String)>,
    /// The text since the last tag.
    text: String,
    line: u64,
    taken: &'t AtomicU64,
}

pub(super) fn malformed(error: impl std::fmt::Display) -> Error {
    Error::input(error).help("correct the XML there")
}

/// The feed gives only UTF-8, which the parser cuts at ASCII.
pub(super) fn text_of(bytes: &[u8]) -> Result<&str> {
    std::str::from_utf8(bytes).map_err(malformed)
}

impl Loader<'_> {
    pub(crate) fn xml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "XML".into();
        let entities = Entities::read(text, report)?;
        let taken = AtomicU64::new(0);
        let line = text.peek().first_line;
        let (references, namespaces, prefixes, pending) = Default::default();
        let mut xml = Xml {
            tree: self.tree(report)?,
            entities: &entities,
            references,
            namespaces,
            prefixes,
            text: pending,
            line,
            taken: &taken,
        };
        let read = xml
            .content(
                Feed {
                    text,
                    chunk: Vec::new(),
                    given: 0,
                    taken: &taken,
                },
                0,
            )
            .and_then(|()| xml.end_text());
        let read = read.and_then(|()| {
            if xml.tree.elements == 0 {
                Err(malformed("the document has no element"))
            } else {
                Ok(())
            }
        });
        read.map_err(|error| located(error, report, Some(xml.line)))?;
        let Xml {
            mut tree,
            references,
            prefixes,
            ..
        } = xml;
        references.finish(&mut tree, report)?;
        self.remember(prefixes, report);
        Ok(())
    }
}

impl Xml<'_, '_, '_> {
    /// Reads the document or, `depth` entities deep, an entity's text.
    fn content(&mut self, input: impl BufRead, depth: usize) -> Result<()> {
        let mut reader = Reader::from_reader(input);
        let mut buffer = Vec::new();
        let level = self.tree.open.len();
        loop {
            match reader.read_event_into(&mut buffer) {
                Ok(Event::Start(tag)) => self.start(&tag, depth)?,
                Ok(Event::Empty(tag)) => self.start(&tag, depth).and_then(|()| self.end())?,
                Ok(Event::End(_)) => self.end()?,
                Ok(Event::Text(text)) => self.characters(text_of(&text)?, depth)?,
                Ok(Event::CData(text)) => self.text.push_str(text_of(&text)?),
                Ok(Event::DocType(_)) => {
                    return Err(malformed("a `<!DOCTYPE` may only come first, and once"));
                }
                Ok(Event::Eof) if self.tree.open.len() > level => {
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
                self.taken.store(0, Relaxed);
            }
            buffer.clear();
        }
    }

    fn characters(&mut self, mut raw: &str, depth: usize) -> Result<()> {
        let entities = self.entities;
        let whole = raw;
        while let Some((plain, rest)) = raw.split_once('&') {
            self.text.push_str(plain);
            let found = entities.reference(rest, depth).inspect_err(|_| {
                self.line += whole[..whole.len() - rest.len()].matches('\n').count() as u64
                    * u64::from(depth == 0)
            })?;
            match found.0 {
                Replacement::Character(c) => self.text.push(c),
                Replacement::Text(text) if text.contains('<') => {
                    self.content(text.as_bytes(), depth + 1)?
                }
                Replacement::Text(text) => self.characters(text, depth + 1)?,
            }
            raw = found.1;
        }
        self.text.push_str(raw);
        if self.text.len() as u64 > super::PIECE_BYTES {
            self.end_text()
        } else {
            Ok(())
        }
    }

    /// Blanks between tags are only layout.
    fn end_text(&mut self) -> Result<()> {
        if !self.text.trim_ascii().is_empty() {
            if self.tree.open.len() == 1 {
                return Err(malformed("there is text outside the document's element"));
            }
            self.tree.literal(TEXT, Parts::String(&self.text))?;
        }
        self.text.clear();
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        self.end_text()?;
        self.tree.close()?;
        while self
            .namespaces
            .pop_if(|(depth, ..)| *depth >= self.tree.open.len())
            .is_some()
        {}
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart, depth: usize) -> Result<()> {
        self.end_text()?;
        let name = text_of(tag.name().into_inner())?;
        if self.tree.open.len() == 1 && self.tree.elements > 0 {
            return Err(malformed(
                "a document has one outermost element, and this is a second",
            ));
        }
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == ':') {
            return Err(Error::input("this `<` begins no tag").help("write `&lt;`"));
        }
        let declared = self.entities.dtd.attributes(name);
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            let mut value = String::new();
            self.entities
                .push_value(&mut value, text_of(&attribute.value)?, depth)?;
            attributes.push((text_of(attribute.key.into_inner())?, value));
            if attributes.len().max(self.namespaces.len()) > ATTRIBUTES {
                return Err(Error::new(
                    ErrorKind::Limit,
                    format_args!("an element has more than {ATTRIBUTES} attributes or namespaces"),
                ));
            }
        }
        for (name, default) in declared
            .iter()
            .filter_map(|attribute| Some((attribute.name.as_str(), attribute.default.as_ref()?)))
        {
            if attributes.iter().all(|(given, _)| *given != name) {
                let mut value = String::new();
                self.entities
                    .spend(default.len(), depth)
                    .and_then(|()| self.entities.push_value(&mut value, default, depth))?;
                attributes.push((name, value));
            }
        }
        for (name, mut iri) in attributes.extract_if(.., |(name, _)| is_namespace(name)) {
            let prefix = name.strip_prefix("xmlns:").unwrap_or("").to_owned();
            iri.extend((!iri.is_empty() && !iri.ends_with(['/', '#', ':'])).then_some('#'));
            if !prefix.is_empty()
                && self.prefixes.len() < ATTRIBUTES
                && self
                    .prefixes
                    .iter()
                    .all(|known| (&known.0, &known.1) != (&prefix, &iri))
            {
                self.prefixes.push((prefix.clone(), iri.clone()));
            }
            self.namespaces.push((self.tree.open.len(), prefix, iri));
        }
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let iri = self
            .namespaces
            .iter()
            .rfind(|(_, known, _)| known == prefix)
            .map(|(.., namespace)| [namespace, local].concat());
        self.tree.open(iri.as_deref().unwrap_or(name))?;
        attributes.into_iter().try_for_each(|(name, value)| {
            let kind = declared
                .iter()
                .find(|attribute| attribute.name == name)
                .map_or(AttributeKind::Text, |attribute| attribute.kind);
            self.attribute(
                &["@", name].concat(),
                if name == "xml:id" {
                    AttributeKind::Id
                } else {
                    kind
                },
                &value,
            )
        })
    }

    fn attribute(&mut self, label: &str, kind: AttributeKind, value: &str) -> Result<()> {
        if kind == AttributeKind::Text {
            return self.tree.literal(label, Parts::String(value));
        }
        if kind.is_reference() {
            return value
                .split_ascii_whitespace()
                .try_for_each(|id| self.references.refer(&mut self.tree, label, id));
        }
        let value = value.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
        if kind == AttributeKind::Id {
            self.references.declare(&mut self.tree, &value)?;
        }
        self.tree.literal(label, Parts::String(&value))
    }
}
