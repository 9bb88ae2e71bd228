//! Writing edges as the triples of RDF.

use std::io::Write;

use oxjsonld::{JsonLdSerializer, WriterJsonLdSerializer};
use oxrdf::{
    BlankNode, GraphNameRef, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, TripleRef,
};
use oxttl::ntriples::WriterNTriplesSerializer;
use oxttl::turtle::WriterTurtleSerializer;
use oxttl::{NTriplesSerializer, TurtleSerializer};
use wendb_value::encoding::Parts;
use wendb_value::iri::{NAMES, iri_of, iri_of_datatype};

use super::rdf_xml::RdfXmlWriter;
use super::{End, ExportFormat, Graph};
use crate::{Error, Result};

fn named(name: &str) -> NamedNode {
    NamedNode::new_unchecked(iri_of(name))
}

/// Not every stored label of a blank node is one in RDF, so they are numbered.
fn rdf_term((node, term): End) -> oxrdf::Term {
    match term {
        Parts::Name(name) => named(name).into(),
        Parts::Blank(_) => BlankNode::new_unchecked(format!("n{node}")).into(),
        Parts::String(text) => Literal::new_simple_literal(text).into(),
        Parts::Tagged { text, language } => {
            Literal::new_language_tagged_literal_unchecked(text, language).into()
        }
        Parts::Typed { text, datatype } => {
            let datatype = NamedNode::new_unchecked(iri_of_datatype(&datatype.iri()));
            Literal::new_typed_literal(text, datatype).into()
        }
    }
}

/// The prefixes to declare, each with its namespace: ours, and those of `graph` that are sure to be
/// prefixes in Turtle.
fn rdf_prefixes(graph: &dyn Graph) -> impl Iterator<Item = (&str, &str)> {
    let all = [("name", NAMES)].into_iter().chain(graph.prefixes().iter());
    all.filter(|(prefix, _)| {
        prefix.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && !prefix.starts_with(|c: char| c.is_ascii_digit())
    })
}

pub enum RdfWriter<W: Write> {
    NTriples(WriterNTriplesSerializer<W>),
    Turtle(Box<WriterTurtleSerializer<W>>),
    JsonLd(Box<WriterJsonLdSerializer<W>>),
    Xml(RdfXmlWriter<W>),
}

impl<W: Write> RdfWriter<W> {
    /// Fails if `format` is not one of RDF.
    pub fn new(graph: &dyn Graph, format: ExportFormat, out: W) -> Result<Self> {
        Ok(match format {
            ExportFormat::NTriples => {
                RdfWriter::NTriples(NTriplesSerializer::new().for_writer(out))
            }
            ExportFormat::Turtle => {
                let mut serializer = TurtleSerializer::new();
                for (prefix, namespace) in rdf_prefixes(graph) {
                    let extended = serializer.clone().with_prefix(prefix, namespace);
                    serializer = extended.unwrap_or(serializer);
                }
                RdfWriter::Turtle(serializer.for_writer(out).into())
            }
            // It gets no prefixes. With one called `geo`, the IRI `geo:48,16` would be misread.
            ExportFormat::JsonLd => {
                RdfWriter::JsonLd(JsonLdSerializer::new().for_writer(out).into())
            }
            ExportFormat::RdfXml => RdfWriter::Xml(RdfXmlWriter::new(out, rdf_prefixes(graph))?),
            _ => {
                let error = Error::input("only a whole graph can be written in this format");
                return Err(error.help("write the answer as TSV, load that, and export it"));
            }
        })
    }

    pub fn edge(&mut self, source: End, predicate: &str, target: End) -> Result<()> {
        let subject = NamedOrBlankNode::try_from(rdf_term(source))
            .map_err(|_| Error::input("a literal is the source of an edge"))?;
        let object = rdf_term(target);
        let triple = TripleRef::new(&subject, NamedNodeRef::new_unchecked(predicate), &object);
        let written = match self {
            RdfWriter::NTriples(writer) => writer.serialize_triple(triple),
            RdfWriter::Turtle(writer) => writer.serialize_triple(triple),
            RdfWriter::JsonLd(writer) => {
                writer.serialize_quad(triple.in_graph(GraphNameRef::DefaultGraph))
            }
            RdfWriter::Xml(writer) => return writer.triple(triple),
        };
        written.map_err(Error::output)
    }

    pub fn finish(self) -> std::io::Result<W> {
        match self {
            RdfWriter::NTriples(writer) => Ok(writer.finish()),
            RdfWriter::Turtle(writer) => writer.finish(),
            RdfWriter::JsonLd(writer) => writer.finish(),
            RdfWriter::Xml(writer) => writer.finish(),
        }
    }
}
