//! Loading RDF.

use std::fmt::Write;
use std::path::Path;

use foldhash::HashMap;
use oxrdf::{TermRef, Triple};
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::text::{Text, whole_lines};
use super::{Edges, FileReport, Loader};
use crate::term::encoding::{Datatype, Parts};
use crate::{Error, Result};

/// Turns one file's triples into edges. A blank node's label gets the file's scope before it.
struct Triples {
    scope: u64,
    /// Numbers for blank nodes, where the parser makes up long random labels.
    numbers: Option<HashMap<String, usize>>,
    label: String,
    ends: [Vec<u8>; 2],
}

impl Triples {
    fn new(scope: u64, numbered: bool) -> Self {
        Triples { scope, numbers: numbered.then(HashMap::default), label: String::new(), ends: Default::default() }
    }

    fn add(&mut self, triple: &Triple, edges: &mut Edges) -> Result<()> {
        for (term, bytes) in [triple.subject.as_ref().into(), triple.object.as_ref()].into_iter().zip(&mut self.ends) {
            let parts = match term {
                TermRef::NamedNode(iri) => Parts::Name(iri.as_str()),
                TermRef::BlankNode(blank) => {
                    self.label.clear();
                    let _ = match &mut self.numbers {
                        Some(numbers) => {
                            let next = numbers.len() + 1;
                            write!(
                                self.label,
                                "f{}-{}",
                                self.scope,
                                numbers.entry(blank.as_str().to_owned()).or_insert(next)
                            )
                        }
                        None => write!(self.label, "f{}-{}", self.scope, blank.as_str()),
                    };
                    Parts::Blank(&self.label)
                }
                TermRef::Literal(literal) => match literal.language() {
                    Some(language) => Parts::Tagged { text: literal.value(), language },
                    None => Parts::Typed { text: literal.value(), datatype: Datatype::of(literal.datatype().as_str()) },
                },
                // Another crate in the program may turn on oxrdf's RDF 1.2.
                #[allow(unreachable_patterns)]
                _ => return Err(Error::input("a triple cannot be a node")),
            };
            parts.encode_into(bytes);
        }
        edges.add(&self.ends[0], triple.predicate.as_str(), &self.ends[1])
    }
}

/// The error, and its line counted from zero.
fn syntax_error(error: TurtleSyntaxError) -> (u64, Error) {
    let start = error.location().start;
    (
        start.line,
        Error::input(format_args!("column {}: {}", start.column + 1, error.message()))
            .help("correct the statement there"),
    )
}

/// A `file:` IRI for `path`.
fn file_iri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut iri = "file:///".to_owned();
    for byte in path.to_string_lossy().replace('\\', "/").trim_start_matches('/').bytes() {
        match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' | b':' => iri.push(byte.into()),
            _ if byte.is_ascii_alphanumeric() => iri.push(byte.into()),
            _ => _ = write!(iri, "%{byte:02X}"),
        }
    }
    iri
}

impl Loader<'_> {
    pub(super) fn ntriples(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "N-Triples".into();
        let scope = self.next_scope();
        self.in_parallel(text, whole_lines, |chunk, edges| {
            let mut triples = Triples::new(scope, false);
            for triple in NTriplesParser::new().for_slice(&chunk.text) {
                let triple = triple.map_err(syntax_error).map_err(|(line, error)| (chunk.first_line + line, error))?;
                triples.add(&triple, edges).map_err(|error| (chunk.first_line, error))?;
            }
            Ok(())
        })
    }

    pub(super) fn turtle(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "Turtle".into();
        let base = self.options.base.clone().unwrap_or_else(|| file_iri(&text.path));
        let parser = TurtleParser::new().with_base_iri(&base);
        let mut parser =
            parser.map_err(|error| Error::input(format_args!("the base `{base}` is not an IRI: {error}")))?.low_level();
        let mut triples = Triples::new(self.next_scope(), true);
        while !parser.is_end() {
            self.check_cancelled()?;
            match text.next_chunk(str::len)? {
                Some(chunk) => parser.extend_from_slice(chunk.text.as_bytes()),
                None => parser.end(),
            }
            while let Some(triple) = parser.parse_next() {
                let triple =
                    triple.map_err(syntax_error).map_err(|(line, error)| error.in_file(&text.path, Some(line + 1)))?;
                triples.add(&triple, &mut self.edges[0]).map_err(|error| error.in_file(&text.path, None))?;
            }
        }
        for (prefix, namespace) in parser.prefixes() {
            let meaning = self.prefixes.remember(prefix, namespace);
            if meaning != namespace {
                report
                    .notes
                    .push(format!("in statements, `{prefix}:` still means <{meaning}>, not this file's <{namespace}>"));
            }
        }
        Ok(())
    }
}
