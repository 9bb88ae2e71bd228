//! An XML document's DTD, and its entities. The only other file that is read is a DTD beside the
//! document.

use std::cell::Cell;
use std::path::Path;

use wendb_typing::dtd::{Dtd, ENTITY_BYTES, ENTITY_DEPTH, character};

use crate::read::FileReport;
use crate::read::text::{Text, read_text};
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub struct Entities {
    pub dtd: Dtd,
    /// How many more bytes entities may add.
    allowance: Cell<usize>,
}

/// What a reference stands for.
pub enum Replacement<'e> {
    Character(char),
    Text(&'e str),
}

/// Where the `<!DOCTYPE` is, if only comments and instructions come before it.
fn doctype(text: &str) -> Option<usize> {
    let mut rest = text.trim_start();
    while let Some(close) = [("<?", "?>"), ("<!--", "-->")]
        .into_iter()
        .find_map(|(open, close)| rest.starts_with(open).then_some(close))
    {
        rest = rest.split_once(close)?.1.trim_start();
    }
    rest.get(.."<!DOCTYPE".len())
        .is_some_and(|word| word.eq_ignore_ascii_case("<!DOCTYPE"))
        .then_some(text.len() - rest.len())
}

impl Entities {
    /// Reads the document type declaration, and takes it and all before it off `text`.
    pub fn read(text: &mut Text, report: &mut FileReport) -> Result<Entities> {
        let mut dtd = Dtd::default();
        let ready = text.peek();
        let mut system = None;
        if let Some(start) = doctype(&ready.text) {
            let at = |offset: usize, error: Error| {
                error
                    .without_span()
                    .in_file(&text.path, Some(ready.line_at(offset)))
            };
            let unclosed = || {
                at(
                    start,
                    Error::input("the `<!DOCTYPE` is not closed in the file's first megabyte")
                        .help("close it, or move its declarations to a DTD"),
                )
            };
            let mut rest = &ready.text[start..];
            loop {
                rest = &rest[rest.find(['"', '\'', '[', '>']).ok_or_else(unclosed)?..];
                let (mark, after) = rest.split_at(1);
                rest = match mark {
                    ">" => break,
                    "[" => {
                        let offset = ready.text.len() - after.len();
                        &after[dtd
                            .read(after, true)
                            .map_err(|error| at(offset + error.span.start, error.into()))?..]
                    }
                    _ => after
                        .split_once(mark)
                        .map(|(literal, after)| {
                            system = Some(literal.to_owned());
                            after
                        })
                        .ok_or_else(unclosed)?,
                };
            }
            text.take(ready.text.len() - rest.len() + 1);
        }
        if let Some(system) = system {
            beside(&text.path, &system, &mut dtd, report)?;
        }
        report.notes.extend(dtd.unread.first().map(|(name, _)| {
            format!("`%{name};` in its DTD is an external entity, and was not read")
        }));
        Ok(Entities {
            dtd,
            allowance: ENTITY_BYTES.into(),
        })
    }

    /// Notes that `bytes` of the document itself were read.
    pub fn earn(&self, bytes: usize) {
        self.allowance
            .update(|allowance| allowance.saturating_add(10 * bytes));
    }

    /// Notes that the DTD added `bytes`, at `depth` entities deep.
    pub fn spend(&self, bytes: usize, depth: usize) -> Result<()> {
        let left = self.allowance.get().checked_sub(1 + bytes).filter(|_| depth < ENTITY_DEPTH).ok_or_else(|| {
            let message = format!(
                "entities expand to more than 8 MiB and ten times the file, or nest more than {ENTITY_DEPTH} deep"
            );
            Error::new(ErrorKind::Limit, message).help("write the text out in full")
        });
        left.map(|left| self.allowance.set(left))
    }

    /// What the reference after an `&` stands for, and the text after it.
    pub fn reference<'t>(&self, text: &'t str, depth: usize) -> Result<(Replacement<'_>, &'t str)> {
        let named = text.split_once(';').filter(|(name, _)| {
            !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c == '&')
        });
        let (name, rest) = named
            .ok_or_else(|| Error::input("this `&` begins no reference").help("write `&amp;`"))?;
        let built_in = [
            ("lt", '<'),
            ("gt", '>'),
            ("amp", '&'),
            ("apos", '\''),
            ("quot", '"'),
        ]
        .into_iter()
        .find_map(|(known, c)| (known == name).then_some(c));
        let replacement = match (
            built_in.or_else(|| character(name)),
            self.dtd.entities.get(name),
        ) {
            (Some(c), _) => Replacement::Character(c),
            (None, Some(Some(text))) => self
                .spend(text.len(), depth)
                .map(|()| Replacement::Text(text))?,
            (None, Some(None)) => {
                return Err(Error::input(format_args!(
                    "`&{name};` is an external entity, and none is read"
                ))
                .help("paste its text in its place"));
            }
            (None, None) => {
                return Err(Error::input(format_args!("`&{name};` is not declared"))
                    .help("put the document's DTD beside it, or write the character itself"));
            }
        };
        Ok((replacement, rest))
    }

    /// Appends an attribute's value, in which every blank that is not a reference is a space.
    pub fn push_value(&self, out: &mut String, mut raw: &str, depth: usize) -> Result<()> {
        loop {
            let (plain, rest) = raw.split_once('&').unzip();
            out.extend(
                plain
                    .unwrap_or(raw)
                    .chars()
                    .map(|c| if c == '\n' || c == '\t' { ' ' } else { c }),
            );
            let Some(rest) = rest.filter(|_| out.len() <= wendb_value::MAX_TERM_BYTES) else {
                return Ok(());
            };
            raw = match self.reference(rest, depth)? {
                (Replacement::Character(c), rest) => {
                    out.push(c);
                    rest
                }
                (Replacement::Text(text), rest) => {
                    self.push_value(out, text, depth + 1).map(|()| rest)?
                }
            };
        }
    }
}

/// Reads the DTD that `system` names, if a file of its last part lies beside `document`.
fn beside(document: &Path, system: &str, dtd: &mut Dtd, report: &mut FileReport) -> Result<()> {
    let file = document.with_file_name(system.rsplit(['/', '\\']).next().unwrap_or(""));
    if document == crate::read::input::STDIN || !file.is_file() {
        report.notes.push(format!(
            "its DTD `{system}` is not beside it, so its entities, defaults and references are not known"
        ));
        return Ok(());
    }
    let text = read_text(&file)?;
    report.description += &format!(", by {}", file.file_name().unwrap_or_default().display());
    dtd.read(&text, false)
        .map(drop)
        .map_err(|error| Error::from(error).in_text(&file, &text).without_span())
}
