//! The SPARQL 1.1 Service Description, which `/sparql` gives when it is asked nothing.

use hyper::header::HOST;
use hyper::http::request::Parts;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer};
use wendb::ExportFormat;

use super::Server;
use super::formats::{self, Writer};
use super::guard::header;
use super::reply::{self, Refusal, Reply};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FORMATS: &str = "http://www.w3.org/ns/formats/";

const RESULT_FORMATS: [&str; 8] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_CSV",
    "SPARQL_Results_TSV",
    "Turtle",
    "N-Triples",
    "RDF_XML",
    "JSON-LD",
];

fn named(namespace: &str, local: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{namespace}{local}"))
}

fn triples(endpoint: NamedNode, allows_updates: bool) -> Vec<Triple> {
    let service = NamedOrBlankNode::from(BlankNode::new_unchecked("service"));
    let mut facts: Vec<(NamedNode, Term)> = vec![
        (rdf::TYPE.into(), named(SD, "Service").into()),
        (named(SD, "endpoint"), endpoint.into()),
        (
            named(SD, "supportedLanguage"),
            named(SD, "SPARQL11Query").into(),
        ),
    ];
    if allows_updates {
        facts.push((
            named(SD, "supportedLanguage"),
            named(SD, "SPARQL11Update").into(),
        ));
    }
    for format in RESULT_FORMATS {
        facts.push((named(SD, "resultFormat"), named(FORMATS, format).into()));
    }
    let title = Literal::new_simple_literal(concat!("wendb ", env!("CARGO_PKG_VERSION")));
    facts.push((oxrdf::vocab::rdfs::LABEL.into(), title.into()));
    let triple = |(predicate, object)| Triple::new(service.clone(), predicate, object);
    facts.into_iter().map(triple).collect()
}

pub fn answer(server: &Server, request: &Parts, accept: &str) -> Result<Reply, Refusal> {
    let offer = formats::negotiate(&formats::for_rdf(), accept)?;
    let host = header(request, HOST).unwrap_or_default();
    let endpoint = NamedNode::new(format!("http://{host}/sparql")).map_err(Refusal::bad)?;
    let serializer = RdfSerializer::from_format(match offer.writer {
        Writer::Graph(ExportFormat::NTriples) => RdfFormat::NTriples,
        Writer::Graph(ExportFormat::RdfXml) => RdfFormat::RdfXml,
        Writer::Graph(ExportFormat::JsonLd) => RdfFormat::JsonLd {
            profile: JsonLdProfileSet::empty(),
        },
        _ => RdfFormat::Turtle,
    });
    let mut writer = serializer.for_writer(Vec::new());
    for triple in triples(endpoint, server.writing.is_some()) {
        writer.serialize_triple(&triple)?;
    }
    Ok(reply::whole(offer.content_type, writer.finish()?))
}
