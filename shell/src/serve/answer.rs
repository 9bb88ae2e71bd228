//! Writing the answer to a query in a format.
//!
//! Whether XML can hold an answer shows only as it is written. So its beginning is held back, and
//! until that is sent the request can still be refused, or be answered in another format.

use std::io::{self, Write};

use hyper::StatusCode;
use serde_json::{Map, json};
use wendb::{Language, Rows};

use super::formats::{Offer, Writer};
use super::reply::{Refusal, diagnostic_json};
use super::work::{Output, Work};
use crate::render::{Fit, write_rows};

const HELD_XML_BYTES: usize = 1 << 20;

/// How an answer is to be written.
pub struct Wanted<'a> {
    pub offer: &'a Offer,
    /// What to write instead if `offer` cannot hold the answer.
    pub second_choice: Option<&'a Offer>,
    /// CSV, TSV and plain JSON are written as they are for this language.
    pub style: Language,
    pub absolute_iris: bool,
}

impl Wanted<'_> {
    fn style_of(&self, offer: &Offer) -> Language {
        match offer.is_standard_json() {
            true => Language::Sparql,
            false => self.style,
        }
    }
}

/// Runs the request's query.
pub fn write(work: &Work, wanted: &Wanted, output: &mut Output) -> Result<(), Refusal> {
    if !wanted.offer.is_xml() {
        output.begin(wanted.offer.content_type);
        return write_as(wanted.offer, work, wanted, output);
    }
    let mut held = HeldBack {
        output,
        content_type: wanted.offer.content_type,
        beginning: Some(Vec::new()),
    };
    let Err(refusal) = write_as(wanted.offer, work, wanted, &mut held) else {
        return Ok(held.release()?);
    };
    let may_try_again = refusal.status() == StatusCode::NOT_ACCEPTABLE && held.beginning.is_some();
    let Some(offer) = wanted.second_choice.filter(|_| may_try_again) else {
        return Err(refusal);
    };
    output.begin(offer.content_type);
    write_as(offer, work, wanted, output)
}

/// Writes the `rows` of a statement of Cypher that has written. Without `RETURN`, the answer is what
/// it changed.
pub fn write_after_commit(
    mut rows: Rows,
    wanted: &Wanted,
    output: &mut Output,
) -> Result<(), Refusal> {
    match wanted.offer.writer {
        Writer::Rows(format) if !rows.columns().is_empty() => {
            output.begin(wanted.offer.content_type);
            write_rows(
                &mut rows,
                format,
                wanted.style_of(wanted.offer),
                Fit::default(),
                output,
            )?;
            Ok(())
        }
        _ => {
            let counts = rows.effects().unwrap_or_default().counts();
            let effects =
                Map::from_iter(counts.map(|(name, count)| (name.to_owned(), count.into())));
            let warnings = Vec::from_iter(rows.warnings()?.iter().map(diagnostic_json));
            output.json(&json!({"effects": effects, "warnings": warnings}))
        }
    }
}

fn write_as(
    offer: &Offer,
    work: &Work,
    wanted: &Wanted,
    out: &mut dyn Write,
) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    match offer.writer {
        Writer::Rows(format) => {
            let fit = Fit {
                absolute_iris: wanted.absolute_iris,
                ..Fit::default()
            };
            let mut rows = snapshot.query_with(work.query()?, &work.options)?;
            write_rows(&mut rows, format, wanted.style_of(offer), fit, out)?;
        }
        Writer::Graph(format) => {
            snapshot.export_answer(work.query()?, &work.options, format, out)?;
        }
    }
    Ok(())
}

/// An output that gets nothing until there are [`HELD_XML_BYTES`] for it.
struct HeldBack<'a> {
    output: &'a mut Output,
    content_type: &'static str,
    /// `None` once it has been passed on.
    beginning: Option<Vec<u8>>,
}

impl HeldBack<'_> {
    fn release(&mut self) -> io::Result<()> {
        self.output.begin(self.content_type);
        let beginning = self.beginning.take().unwrap_or_default();
        self.output.write_all(&beginning)?;
        self.output.flush()
    }
}

impl Write for HeldBack<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(beginning) = &mut self.beginning else {
            return self.output.write(bytes);
        };
        beginning.extend_from_slice(bytes);
        if beginning.len() > HELD_XML_BYTES {
            self.release()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
