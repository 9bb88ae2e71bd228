//! Loading XML and JSON as ordered trees.

mod elements;
mod entities;
mod json;
mod python_json;
mod references;
mod xml;

use std::cell::Cell;
use std::io::{BufRead, Read};

pub use self::elements::{Element, XmlEvent, read_elements};
pub use self::json::{events as json_events, is_lines};
pub use self::python_json::{non_finite, python_events, read_python_events, visit_python_events};
use super::text::{Text, with_line_feeds};
use super::{Edges, FileReport, Host, Loader};
use crate::{Error, ErrorKind, Result};
use wendb_value::encoding::Parts;

/// How deeply elements may nest.
const DEPTH: usize = 10_000;

/// No tag or text is this long.
const PIECE_BYTES: u64 = 4 * wendb_value::MAX_TERM_BYTES as u64;

/// An element whose end is yet to come.
#[derive(Default)]
struct Open {
    number: u32,
    name: String,
    has_elements: bool,
    /// As [`Host::keep_order`] wants them.
    literals: Vec<(u64, u32)>,
}

/// One document on its way into the batch.
struct Tree<'l, 'a> {
    edges: &'l mut Edges<'a>,
    host: &'l mut dyn Host,
    /// How much memory each of the things may take that are kept to the end.
    budget: usize,
    /// The root first.
    open: Vec<Open>,
    elements: u32,
    encoded: Vec<u8>,
}

fn too_much(what: &str) -> Error {
    Error::new(
        ErrorKind::Limit,
        format_args!("{what} needs more than a quarter of the memory budget"),
    )
    .help("raise the budget, or split the file")
}

impl<'a> Loader<'a> {
    /// Begins the document of a file, under a name that no node has.
    fn tree(&mut self, report: &mut FileReport) -> Result<Tree<'_, 'a>> {
        let own = super::input::document_name(&report.path);
        let mut name = own.clone();
        let mut copies = 1;
        while !self.host.claim_document(&name)? {
            copies += 1;
            name = format!("{own}-{copies}");
        }
        report.description += &format!(", with the root `{}`", wendb_value::spelling::name(&name));
        report.notes.extend((copies > 1).then(|| {
            format!("there is a document called `{own}` already, so this one is added beside it")
        }));

        self.edges[0].add_node(name.as_bytes())?;
        Ok(Tree {
            edges: &mut self.edges[0],
            budget: self.host.budget(),
            host: &mut *self.host,
            open: vec![Open {
                name,
                ..Open::default()
            }],
            elements: 0,
            encoded: Vec::new(),
        })
    }
}

impl Tree<'_, '_> {
    fn current(&mut self) -> &mut Open {
        self.open
            .last_mut()
            .expect("the root is open until the end")
    }

    fn name(&self, number: u32) -> String {
        format!("{}:{number}", self.open[0].name)
    }

    /// Adds a child element, which is then the current one.
    fn open(&mut self, label: &str) -> Result<()> {
        if self.open.len() > DEPTH {
            return Err(Error::new(
                ErrorKind::Limit,
                format_args!("the document nests more than {DEPTH} deep"),
            )
            .help("flatten it"));
        }
        self.elements = self
            .elements
            .checked_add(1)
            .filter(|&number| number < u32::MAX)
            .ok_or_else(|| Error::new(ErrorKind::Limit, "the document has too many elements"))?;
        let child = Open {
            number: self.elements,
            name: self.name(self.elements),
            ..Open::default()
        };
        self.edges.add(
            self.open[self.open.len() - 1].name.as_bytes(),
            label,
            child.name.as_bytes(),
        )?;
        self.current().has_elements = true;
        self.open.push(child);
        Ok(())
    }

    /// Adds an edge to a literal, which is the next child unless its label is an attribute's.
    fn literal(&mut self, label: &str, literal: Parts) -> Result<()> {
        literal.encode_into(&mut self.encoded);
        self.edges.add(
            self.open[self.open.len() - 1].name.as_bytes(),
            label,
            &self.encoded,
        )?;
        let place = (!label.starts_with('@')).then(|| {
            (
                self.host.fingerprint(label, &self.encoded),
                self.elements + 1,
            )
        });
        let budget = self.budget;
        let literals = &mut self.current().literals;
        literals.extend(place);
        if 32 * literals.len() > budget {
            Err(too_much("the order of one node's values"))
        } else {
            Ok(())
        }
    }

    /// Ends the current element, or at last the root.
    fn close(&mut self) -> Result<()> {
        let current = self.current();
        let number = current.number;
        let has_elements = current.has_elements;
        let literals = std::mem::take(&mut current.literals);
        // An only child has no order to keep.
        if literals.len() + usize::from(has_elements) > 1 {
            let kept_bytes = self.host.keep_order(&self.open[0].name, number, &literals);
            if kept_bytes > self.budget {
                return Err(too_much("the order of the values"));
            }
        }
        self.open.pop();
        Ok(())
    }
}

/// A text as bytes for a parser, with `\n` for every line ending.
struct DocumentBytes<'a> {
    text: &'a mut Text,
    chunk: Vec<u8>,
    given: usize,
    /// The bytes that were taken since the parser last gave something.
    taken: &'a Cell<u64>,
    replacer: Option<python_json::Replacer>,
}

impl<'a> DocumentBytes<'a> {
    fn new(text: &'a mut Text, taken: &'a Cell<u64>) -> Self {
        DocumentBytes {
            text,
            chunk: Vec::new(),
            given: 0,
            taken,
            replacer: None,
        }
    }

    fn refill(&mut self) -> Result<()> {
        if self.taken.get() > PIECE_BYTES {
            let message = format!("a tag or a text is longer than {PIECE_BYTES} bytes");
            return Err(
                Error::new(ErrorKind::Limit, message).help("look for a mark that is not closed")
            );
        }
        self.taken.update(|taken| taken + self.chunk.len() as u64);
        // A last `\r` may yet be followed by `\n`, and `Infin` by `ity`.
        let has_words = self.replacer.is_some();
        let may_go_on = |c: char| c == '\r' || (has_words && "NaInfity".contains(c));
        let next = self
            .text
            .next_chunk(|text| text.trim_end_matches(may_go_on).len())?;
        let mut piece = with_line_feeds(next.unwrap_or_default().text);
        if let Some(replacer) = &mut self.replacer {
            piece = replacer.replace(&piece);
        }
        self.chunk = piece.into_bytes();
        self.given = 0;
        Ok(())
    }
}

impl BufRead for DocumentBytes<'_> {
    fn fill_buf(&mut self) -> std::io::Result<&[u8]> {
        if self.given == self.chunk.len() {
            self.refill().map_err(std::io::Error::other)?;
        }
        Ok(&self.chunk[self.given..])
    }

    fn consume(&mut self, length: usize) {
        self.given += length;
    }
}

impl Read for DocumentBytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.fill_buf()?
            .read(buffer)
            .inspect(|&length| self.consume(length))
    }
}

/// The error that a [`DocumentBytes`] failed with.
fn own_error(error: &std::io::Error) -> Error {
    error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<Error>())
        .cloned()
        .unwrap_or_else(|| Error::input(error))
}

/// Puts `error` at a line of the file, unless it has a place or is not about the file.
pub fn located(error: Error, report: &FileReport, line: Option<u64>) -> Error {
    if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit)
        && error.diagnostic().file().is_none()
    {
        error.without_span().in_file(&report.path, line)
    } else {
        error
    }
}
