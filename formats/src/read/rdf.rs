//! Loading RDF. Nothing is fetched: a JSON-LD context must be in its file.

use std::fmt::Write;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use oxrdf::Quad;
use oxrdfio::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use wendb_value::iri::NAMES;

use super::encoding::xml_encoding;
use super::plain_statement::PlainStatements;
use super::refusals::{has_quoted_triple, rdf_star};
use super::runaway::{Entities, Nesting};
use super::statements::{Statements, statement_of};
use super::text::{Chunk, Text, whole_lines};
use super::{FileReport, Loader};
use crate::{Error, Result};

const MERGED: &str = "its named graphs were merged into the one graph";

/// The XML parser takes a file that ends inside an element for a whole one, so this is put after
/// every file. The complaint about it names a second tag exactly if an element is still open.
const PROBE: &str = "</wendb-end-of-file>";

/// The statements on one line, by the general parser. A line is parsed whole before any of it is
/// added, so that a bad one can be skipped.
fn parse_line(line: &str, format: RdfFormat) -> Result<Vec<Quad>> {
    let parse = |parser: RdfParser| parser.for_slice(line).collect::<Result<Vec<_>, _>>();
    let parsed = match parse(RdfParser::from_format(format)) {
        Err(error) if is_about_language(&error) => parse(RdfParser::from_format(format).lenient()),
        parsed => parsed,
    };
    parsed.map_err(|error| syntax_error(&error).1)
}

/// The error, and its line counted from zero if the parser knows it.
fn syntax_error(error: &RdfSyntaxError) -> (Option<u64>, Error) {
    let start = error.location().map(|place| place.start);
    let whole = error.to_string();
    // The parsers begin with the place, in their own numbering.
    let message = whole
        .split_once(": ")
        .filter(|_| whole.starts_with("Parser error"))
        .map_or(&*whole, |(_, rest)| rest);
    let error = match start {
        _ if message.contains("LoadDocumentCallback") => {
            Error::input("its `@context` is another document, and nothing is fetched")
                .help("put the context itself in the file")
        }
        Some(start) => Error::input(format_args!("column {}: {message}", start.column + 1))
            .help("correct the statement there"),
        None => Error::input(message).help("correct the statement there"),
    };
    (start.map(|start| start.line), error)
}

/// Whether it is about a language tag that Turtle's grammar allows and BCP 47 does not, such as
/// `fr-be-fbcl`. The parsers take those only when they check no IRI either.
fn is_about_language(error: &RdfSyntaxError) -> bool {
    error.to_string().contains("subtag")
}

/// `text` with `<!ENTITY a 'b'>` as `<!ENTITY a "b">`, which is the only form that the parser takes.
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

/// Whether the parser of Turtle has met RDF-star's `<<` or `{|`.
fn is_about_rdf_star(error: &RdfSyntaxError) -> bool {
    let message = error.to_string();
    ["<<", "{|", "RDF 1.2"]
        .iter()
        .any(|sign| message.contains(sign))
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

/// A text as the parsers read it. XML goes a line at a time, because its errors have no place.
struct Feed<'a> {
    text: &'a mut Text,
    format: RdfFormat,
    chunk: Chunk,
    given: usize,
    entities: Entities,
    nesting: Nesting,
    /// Where the text last given ends.
    line: &'a AtomicU64,
}

impl Feed<'_> {
    fn refill(&mut self) -> Result<()> {
        let is_xml = self.format == RdfFormat::RdfXml;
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
            RdfFormat::RdfXml => {
                // The text is UTF-8 by now.
                xml_encoding(chunk.text.as_bytes())
                    .into_iter()
                    .for_each(|name| chunk.text.replace_range(name, "UTF-8"));
                // XML reads every line ending as a line feed, and the parser does not.
                if chunk.text.contains('\r') {
                    chunk.text = chunk.text.replace("\r\n", "\n").replace('\r', "\n");
                }
                if chunk.first_line == 1 {
                    chunk.text = with_double_quoted_entities(&chunk.text);
                }
                self.entities.check(&chunk.text)
            }
            RdfFormat::JsonLd { .. } => self.nesting.check(&chunk.text),
            _ => Ok(()),
        };
        checked.map_err(|(at, error)| error.in_file(&self.text.path, Some(chunk.line_at(at))))?;
        self.line.store(chunk.first_line, Relaxed);
        (self.chunk, self.given) = (chunk, 0);
        Ok(())
    }
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.given == self.chunk.text.len() {
            self.refill().map_err(std::io::Error::other)?;
        }
        let rest = &self.chunk.text.as_bytes()[self.given..];
        let mut length = rest.len().min(buffer.len());
        if self.format == RdfFormat::RdfXml && length > 0 {
            length = memchr::memchr(b'\n', &rest[1..length]).map_or(length, |end| end + 1);
            self.line.fetch_add((rest[0] == b'\n').into(), Relaxed);
        }
        buffer[..length].copy_from_slice(&rest[..length]);
        self.given += length;
        Ok(length)
    }
}

impl Loader<'_> {
    /// A format with a statement on each line.
    pub(super) fn rdf_lines(
        &mut self,
        text: &mut Text,
        format: RdfFormat,
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = format.name().into();
        let scope = self.host.next_blank_scope();
        let merged = AtomicBool::new(false);
        self.in_parallel(text, whole_lines, |chunk, edges| {
            let mut statements = Statements::new(scope, false);
            let mut plain = PlainStatements::new(format == RdfFormat::NQuads);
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
        format: RdfFormat,
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = format.name().into();
        let scope = self.host.next_blank_scope();
        self.rdf_in_scope(text, format, scope, false, report)
    }

    fn rdf_in_scope(
        &mut self,
        text: &mut Text,
        format: RdfFormat,
        scope: u64,
        lenient: bool,
        report: &mut FileReport,
    ) -> Result<()> {
        let base = self
            .options
            .base
            .clone()
            .unwrap_or_else(|| file_iri(&text.path));
        let parser = RdfParser::from_format(format).with_base_iri(&base);
        let parser = parser.map_err(|error| {
            Error::input(format_args!("the base `{base}` is not an IRI: {error}"))
        })?;
        let parser = if lenient { parser.lenient() } else { parser };
        let line = AtomicU64::new(1);
        let (chunk, given, entities, nesting) = Default::default();
        let mut parser = parser.for_reader(Feed {
            text,
            format,
            chunk,
            given,
            entities,
            nesting,
            line: &line,
        });
        let mut statements = Statements::new(scope, true);
        let mut prefixes = Vec::new();
        let mut note_prefixes = |parser: &oxrdfio::ReaderQuadParser<Feed>| {
            prefixes.extend(
                parser
                    .prefixes()
                    .map(|(prefix, namespace)| (prefix.to_owned(), namespace.to_owned())),
            );
        };
        let mut last_bad_line = None;
        let counted_before = self.edges[0].count;
        for count in 0u64.. {
            let quad = match parser.next() {
                None => break,
                Some(Ok(quad)) => quad,
                Some(Err(RdfParseError::Io(error))) => {
                    return Err(error
                        .downcast()
                        .unwrap_or_else(|error| Error::input(error).in_file(&report.path, None)));
                }
                Some(Err(RdfParseError::Syntax(error)))
                    if !lenient && is_about_language(&error) && report.path.is_file() =>
                {
                    // The same scope gives the same edges again.
                    let edges = &mut self.edges[0];
                    (edges.count, edges.skipped) = (counted_before, 0);
                    edges.bad_rows.clear();
                    report.notes.push(
                        "one of its language tags is not well formed, so tags and IRIs were taken as they are".into(),
                    );
                    let mut again = Text::open(&report.path, self.options.encoding.as_deref())?;
                    return self.rdf_in_scope(&mut again, format, scope, true, report);
                }
                Some(Err(RdfParseError::Syntax(error)))
                    if matches!(format, RdfFormat::Turtle | RdfFormat::TriG) =>
                {
                    let (at, bad) = syntax_error(&error);
                    let line = at.unwrap_or(0) + 1;
                    if is_about_rdf_star(&error) {
                        return Err(rdf_star().in_file(&report.path, Some(line)));
                    }
                    // The parser goes on after the next full stop. A mistake over several lines, such
                    // as a string that is not closed, may have swallowed good statements.
                    if error
                        .location()
                        .is_none_or(|place| place.end.line > place.start.line + 1)
                    {
                        return Err(bad.in_file(&report.path, Some(line)));
                    }
                    if last_bad_line.replace(line) != Some(line) {
                        let refused = self.edges[0].refuse(line, bad);
                        refused.map_err(|(line, error)| error.in_file(&report.path, Some(line)))?;
                    }
                    continue;
                }
                Some(Err(RdfParseError::Syntax(error))) => {
                    let (at, mut error) = match error.to_string().replacen(PROBE, "", 1) {
                        rest if rest == error.to_string() => syntax_error(&error),
                        rest if rest.contains("</") => (
                            None,
                            Error::input("the file ends inside an element")
                                .help("copy it again, whole"),
                        ),
                        _ => break,
                    };
                    if self.options.skip_bad {
                        error = error.details(vec![format!(
                            "{format} has no rows, so nothing in it can be skipped"
                        )]);
                    }
                    let at = at
                        .map(|line| line + 1)
                        .or((format == RdfFormat::RdfXml).then(|| line.load(Relaxed)));
                    return Err(error.in_file(&report.path, at));
                }
            };
            statement_of(&quad)
                .and_then(|statement| statements.add(statement, &mut self.edges[0]))
                .map_err(|error| error.in_file(&report.path, None))?;
            // In XML and JSON, a prefix is gone at the end of the element that declares it.
            if count.is_power_of_two() || count == 0 {
                note_prefixes(&parser);
            }
        }
        note_prefixes(&parser);
        if last_bad_line.is_some() {
            report.notes.push("a bad statement was kept as far as its mistake, and skipped from there to its full stop".into());
        }
        report
            .notes
            .extend(statements.in_named_graph.then(|| MERGED.to_owned()));
        self.remember(prefixes, report);
        Ok(())
    }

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
