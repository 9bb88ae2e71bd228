//! Loading RDF. Nothing is fetched: a JSON-LD context must be in its file.

mod feed;
mod parser;
mod plain_statement;
mod runaway;
mod statements;

use std::fmt::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use wendb_value::iri::NAMES;

use self::feed::{PROBE, RdfBytes};
use self::parser::{Failure, Mistake, RdfParser, parse_line};
use self::plain_statement::PlainStatements;
use self::statements::{Statements, statement_of};
use super::refusals::{has_quoted_triple, rdf_star};
use super::text::{Text, whole_lines};
use super::{FileReport, Format, Loader};
use crate::{Error, Result};

const MERGED: &str = "its named graphs were merged into the one graph";

fn name_of(format: Format) -> &'static str {
    match format {
        Format::NTriples => "N-Triples",
        Format::NQuads => "N-Quads",
        Format::Turtle => "Turtle",
        Format::TriG => "TriG",
        Format::RdfXml => "RDF/XML",
        _ => "JSON-LD",
    }
}

/// A `file:` IRI for `path`.
pub fn file_iri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut iri = "file:///".to_owned();
    for byte in path
        .to_string_lossy()
        .replace('\\', "/")
        .trim_start_matches('/')
        .bytes()
    {
        match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' | b':' => iri.push(byte.into()),
            _ if byte.is_ascii_alphanumeric() => iri.push(byte.into()),
            _ => _ = write!(iri, "%{byte:02X}"),
        }
    }
    iri
}

impl Loader<'_> {
    /// A format with a statement on each line.
    pub(super) fn rdf_lines(
        &mut self,
        text: &mut Text,
        format: Format,
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = name_of(format).into();
        let scope = self.host.next_blank_scope();
        let merged = AtomicBool::new(false);
        self.in_parallel(text, whole_lines, |chunk, edges| {
            let mut statements = Statements::new(scope, false);
            let mut plain = PlainStatements::new(format == Format::NQuads);
            for (line, number) in chunk.lines() {
                let added = match plain.read(line) {
                    Some(statement) => statements.add(statement, edges),
                    None => parse_line(line, format).and_then(|quads| {
                        let mut quads = quads.iter();
                        quads.try_for_each(|quad| statements.add(statement_of(quad)?, edges))
                    }),
                };
                match added {
                    Err(_) if has_quoted_triple(line) => return Err((number, rdf_star())),
                    added => added.or_else(|error| edges.refuse(number, error))?,
                }
            }
            merged.fetch_or(statements.in_named_graph, Relaxed);
            Ok(())
        })?;
        report
            .notes
            .extend(merged.into_inner().then(|| MERGED.to_owned()));
        Ok(())
    }

    pub(super) fn rdf(
        &mut self,
        text: &mut Text,
        format: Format,
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = name_of(format).into();
        let scope = self.host.next_blank_scope();
        self.rdf_in_scope(text, format, scope, false, report)
    }

    fn rdf_in_scope(
        &mut self,
        text: &mut Text,
        format: Format,
        scope: u64,
        lenient: bool,
        report: &mut FileReport,
    ) -> Result<()> {
        let base = self
            .options
            .base
            .clone()
            .unwrap_or_else(|| file_iri(&text.path));
        let fed_line = AtomicU64::new(1);
        let feed = RdfBytes::new(text, format, &fed_line);
        let mut parser = RdfParser::new(format, &base, lenient, feed).map_err(|error| {
            Error::input(format_args!("the base `{base}` is not an IRI: {error}"))
        })?;
        let mut statements = Statements::new(scope, true);
        let mut prefixes = Vec::new();
        let mut last_bad_line = None;
        let counted_before = self.edges[0].count;
        for count in 0u64.. {
            match parser.next_quad() {
                None => break,
                Some(Ok(quad)) => {
                    statement_of(&quad)
                        .and_then(|statement| statements.add(statement, &mut self.edges[0]))
                        .map_err(|error| error.in_file(&report.path, None))?;
                    // In XML and JSON, a prefix is gone at the end of the element that declares it.
                    if count.is_power_of_two() || count == 0 {
                        prefixes.extend(parser.prefixes());
                    }
                }
                Some(Err(Failure::Io(error))) => {
                    let foreign = |error| Error::input(error).in_file(&report.path, None);
                    return Err(error.downcast().unwrap_or_else(foreign));
                }
                Some(Err(Failure::Syntax(mistake))) => {
                    if !lenient && mistake.is_about_language() && report.path.is_file() {
                        self.edges[0].count = counted_before;
                        return self.rdf_again_leniently(format, scope, report);
                    } else if matches!(format, Format::Turtle | Format::TriG) {
                        self.skip_statement(&mistake, &mut last_bad_line, &report.path)?;
                    } else if let Some(error) = self.fatal(&mistake, format) {
                        let fed = (format == Format::RdfXml).then(|| fed_line.load(Relaxed));
                        let line = mistake.place.map(|place| place.line).or(fed);
                        return Err(error.in_file(&report.path, line));
                    } else {
                        break;
                    }
                }
            }
        }
        prefixes.extend(parser.prefixes());
        if last_bad_line.is_some() {
            report.notes.push("a bad statement was kept as far as its mistake, and skipped from there to its full stop".into());
        }
        report
            .notes
            .extend(statements.in_named_graph.then(|| MERGED.to_owned()));
        self.remember(prefixes, report);
        Ok(())
    }

    /// Starts the file anew, and checks no tag or IRI. The same `scope` gives the same edges again.
    fn rdf_again_leniently(
        &mut self,
        format: Format,
        scope: u64,
        report: &mut FileReport,
    ) -> Result<()> {
        self.edges[0].skipped = 0;
        self.edges[0].bad_rows.clear();
        let note =
            "one of its language tags is not well formed, so tags and IRIs were taken as they are";
        report.notes.push(note.into());
        let mut text = Text::open(&report.path, self.options.encoding.as_deref())?;
        self.rdf_in_scope(&mut text, format, scope, true, report)
    }

    /// Takes a `mistake` in Turtle for a bad row. The parser goes on after the next full stop.
    fn skip_statement(
        &mut self,
        mistake: &Mistake,
        last_bad_line: &mut Option<u64>,
        path: &Path,
    ) -> Result<()> {
        let line = mistake.place.map_or(1, |place| place.line);
        let located = |error: Error| error.in_file(path, Some(line));
        if mistake.is_about_rdf_star() {
            return Err(located(rdf_star()));
        }
        // A mistake over several lines, such as a string that is not closed, may have swallowed
        // good statements.
        if mistake.place.is_none_or(|place| place.last_line > line + 1) {
            return Err(located(mistake.error()));
        }
        if last_bad_line.replace(line) == Some(line) {
            return Ok(());
        }
        self.edges[0]
            .refuse(line, mistake.error())
            .map_err(|(_, error)| located(error))
    }

    /// The error for a `mistake` in RDF/XML or JSON-LD, unless it only says that the file is whole.
    fn fatal(&self, mistake: &Mistake, format: Format) -> Option<Error> {
        let error = if !mistake.message.contains(PROBE) {
            mistake.error()
        } else if mistake.message.replacen(PROBE, "", 1).contains("</") {
            Error::input("the file ends inside an element").help("copy it again, whole")
        } else {
            return None;
        };
        let unskippable = format!(
            "{} has no rows, so nothing in it can be skipped",
            name_of(format)
        );
        Some(error.details(Vec::from_iter(self.options.skip_bad.then_some(unskippable))))
    }

    /// Gives the graph those of a file's `prefixes` that a statement can use.
    pub(super) fn remember(&mut self, prefixes: Vec<(String, String)>, report: &mut FileReport) {
        let is_usable = |(prefix, namespace): &(String, String)| {
            wendb_value::spelling::is_bare(&format!("{prefix}:x"))
                && !prefix.contains(':')
                && namespace != NAMES
                && oxrdf::NamedNodeRef::new(namespace).is_ok()
        };
        for (prefix, namespace) in prefixes.into_iter().filter(is_usable) {
            let meaning = self.host.prefixes().remember(&prefix, &namespace);
            let note = format!(
                "in statements, `{prefix}:` still means <{meaning}>, not this file's <{namespace}>"
            );
            if meaning != namespace && !report.notes.contains(&note) {
                report.notes.push(note);
            }
        }
    }
}
