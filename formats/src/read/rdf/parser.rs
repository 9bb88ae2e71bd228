//! Oxigraph's parsers behind one type. `oxrdfio` is that too, but cannot be built without RDF/XML.

use std::io::Read;

use oxjsonld::{JsonLdParseError, JsonLdParser, ReaderJsonLdParser};
use oxrdf::{GraphName, IriParseError, Quad, Triple};
use oxttl::trig::ReaderTriGParser;
use oxttl::turtle::ReaderTurtleParser;
use oxttl::{
    NQuadsParser, NTriplesParser, TriGParser, TurtleParseError, TurtleParser, TurtleSyntaxError,
};

use crate::read::Format;
use crate::{Error, Result};

/// What a parser found wrong, in its own words.
pub struct Mistake {
    pub message: String,
    pub place: Option<Place>,
}

/// Counted from one.
#[derive(Clone, Copy)]
pub struct Place {
    pub line: u64,
    column: u64,
    pub last_line: u64,
}

impl Place {
    fn from_zero(line: u64, column: u64, last_line: u64) -> Place {
        Place {
            line: line + 1,
            column: column + 1,
            last_line: last_line + 1,
        }
    }
}

impl From<TurtleSyntaxError> for Mistake {
    fn from(error: TurtleSyntaxError) -> Mistake {
        let at = error.location();
        Mistake {
            message: error.to_string(),
            place: Some(Place::from_zero(
                at.start.line,
                at.start.column,
                at.end.line,
            )),
        }
    }
}

impl Mistake {
    /// Whether it is about a language tag that Turtle's grammar allows and BCP 47 does not, such as
    /// `fr-be-fbcl`. The parsers take those only when they check no IRI either.
    pub fn is_about_language(&self) -> bool {
        self.message.contains("subtag")
    }

    /// Whether the parser of Turtle has met RDF-star's `<<` or `{|`.
    pub fn is_about_rdf_star(&self) -> bool {
        ["<<", "{|", "RDF 1.2"]
            .iter()
            .any(|sign| self.message.contains(sign))
    }

    /// It has the column, and is yet to be given its file and line.
    pub fn error(&self) -> Error {
        // The parsers begin with the place, in their own numbering.
        let message = match self.message.split_once(": ") {
            Some((start, rest)) if start.starts_with("Parser error") => rest,
            _ => &self.message,
        };
        if message.contains("LoadDocumentCallback") {
            return Error::input("its `@context` is another document, and nothing is fetched")
                .help("put the context itself in the file");
        }
        let column = self.place.map(|place| format!("column {}: ", place.column));
        Error::input(column.unwrap_or_default() + message).help("correct the statement there")
    }
}

pub enum Failure {
    Io(std::io::Error),
    Syntax(Mistake),
}

impl From<TurtleParseError> for Failure {
    fn from(error: TurtleParseError) -> Failure {
        match error {
            TurtleParseError::Io(error) => Failure::Io(error),
            TurtleParseError::Syntax(error) => Failure::Syntax(error.into()),
        }
    }
}

impl From<JsonLdParseError> for Failure {
    fn from(error: JsonLdParseError) -> Failure {
        match error {
            JsonLdParseError::Io(error) => Failure::Io(error),
            JsonLdParseError::Syntax(error) => Failure::Syntax(Mistake {
                message: error.to_string(),
                place: error
                    .location()
                    .map(|at| Place::from_zero(at.start.line, at.start.column, at.end.line)),
            }),
        }
    }
}

#[cfg(feature = "rdf-xml")]
impl From<oxrdfxml::RdfXmlParseError> for Failure {
    fn from(error: oxrdfxml::RdfXmlParseError) -> Failure {
        match error {
            oxrdfxml::RdfXmlParseError::Io(error) => Failure::Io(error),
            syntax => Failure::Syntax(Mistake {
                message: syntax.to_string(),
                place: None,
            }),
        }
    }
}

fn in_default_graph(triple: Triple) -> Quad {
    triple.in_graph(GraphName::DefaultGraph)
}

/// One of the builders, made lenient if `$is_lenient`. They have this method but share no trait.
macro_rules! lenient_if {
    ($is_lenient:expr, $builder:ty) => {
        match $is_lenient {
            true => <$builder>::new().lenient(),
            false => <$builder>::new(),
        }
    };
}

/// The statements on one line of N-Triples or N-Quads. A line is parsed whole before any of it is
/// added, so that a bad one can be skipped.
pub fn parse_line(line: &str, format: Format) -> Result<Vec<Quad>> {
    let parse = |is_lenient: bool| {
        let quads: Result<Vec<_>, _> = match format {
            Format::NQuads => lenient_if!(is_lenient, NQuadsParser)
                .for_slice(line)
                .collect(),
            _ => {
                let triples = lenient_if!(is_lenient, NTriplesParser).for_slice(line);
                triples.map(|triple| triple.map(in_default_graph)).collect()
            }
        };
        quads.map_err(Mistake::from)
    };
    let parsed = match parse(false) {
        Err(mistake) if mistake.is_about_language() => parse(true),
        parsed => parsed,
    };
    parsed.map_err(|mistake| mistake.error())
}

/// A parser of a format that is not read line by line.
pub enum RdfParser<R: Read> {
    Turtle(Box<ReaderTurtleParser<R>>),
    TriG(Box<ReaderTriGParser<R>>),
    JsonLd(Box<ReaderJsonLdParser<R>>),
    #[cfg(feature = "rdf-xml")]
    RdfXml(Box<oxrdfxml::ReaderRdfXmlParser<R>>),
}

impl<R: Read> RdfParser<R> {
    pub fn new(
        format: Format,
        base: &str,
        is_lenient: bool,
        text: R,
    ) -> Result<Self, IriParseError> {
        macro_rules! built {
            ($builder:ty) => {
                Box::new(
                    lenient_if!(is_lenient, $builder)
                        .with_base_iri(base)?
                        .for_reader(text),
                )
            };
        }
        Ok(match format {
            Format::Turtle => RdfParser::Turtle(built!(TurtleParser)),
            Format::JsonLd => RdfParser::JsonLd(built!(JsonLdParser)),
            #[cfg(feature = "rdf-xml")]
            Format::RdfXml => RdfParser::RdfXml(built!(oxrdfxml::RdfXmlParser)),
            _ => RdfParser::TriG(built!(TriGParser)),
        })
    }

    pub fn next_quad(&mut self) -> Option<Result<Quad, Failure>> {
        Some(match self {
            RdfParser::Turtle(parser) => {
                parser.next()?.map(in_default_graph).map_err(Failure::from)
            }
            RdfParser::TriG(parser) => parser.next()?.map_err(Failure::from),
            RdfParser::JsonLd(parser) => parser.next()?.map_err(Failure::from),
            #[cfg(feature = "rdf-xml")]
            RdfParser::RdfXml(parser) => {
                parser.next()?.map(in_default_graph).map_err(Failure::from)
            }
        })
    }

    /// The prefixes that are in force, each with its namespace.
    pub fn prefixes(&self) -> Vec<(String, String)> {
        let owned = |(prefix, namespace): (&str, &str)| (prefix.to_owned(), namespace.to_owned());
        match self {
            RdfParser::Turtle(parser) => parser.prefixes().map(owned).collect(),
            RdfParser::TriG(parser) => parser.prefixes().map(owned).collect(),
            RdfParser::JsonLd(parser) => parser.prefixes().map(owned).collect(),
            #[cfg(feature = "rdf-xml")]
            RdfParser::RdfXml(parser) => parser.prefixes().map(owned).collect(),
        }
    }
}
