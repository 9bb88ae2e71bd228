//! The formats of an answer, and choosing one by `Accept` as RFC 9110 says.

use hyper::StatusCode;
use wendb::{ExportFormat, Prepared};

use super::reply::{JSON, Refusal};
use crate::render::Format;

#[derive(Clone, Copy)]
pub enum Writer {
    Rows(Format),
    Graph(ExportFormat),
}

pub struct Offer {
    /// Its name in the parameter `format`, and its files' extension.
    pub name: &'static str,
    pub content_type: &'static str,
    pub writer: Writer,
}

const fn offer(name: &'static str, content_type: &'static str, writer: Writer) -> Offer {
    Offer {
        name,
        content_type,
        writer,
    }
}

const STANDARD_JSON: &str = "application/sparql-results+json";

/// Where a client likes several formats equally, it gets the first.
const OFFERS: [Offer; 11] = [
    offer(
        "ttl",
        "text/turtle; charset=utf-8",
        Writer::Graph(ExportFormat::Turtle),
    ),
    offer(
        "nt",
        "application/n-triples",
        Writer::Graph(ExportFormat::NTriples),
    ),
    offer(
        "rdf",
        "application/rdf+xml",
        Writer::Graph(ExportFormat::RdfXml),
    ),
    offer(
        "jsonld",
        "application/ld+json",
        Writer::Graph(ExportFormat::JsonLd),
    ),
    offer("json", STANDARD_JSON, Writer::Rows(Format::Json)),
    offer(
        "xml",
        "application/sparql-results+xml",
        Writer::Rows(Format::Xml),
    ),
    offer("csv", "text/csv; charset=utf-8", Writer::Rows(Format::Csv)),
    offer(
        "tsv",
        "text/tab-separated-values; charset=utf-8",
        Writer::Rows(Format::Tsv),
    ),
    // These are the looser names by which some clients ask.
    offer(
        "rdf",
        "application/xml",
        Writer::Graph(ExportFormat::RdfXml),
    ),
    offer("json", JSON, Writer::Rows(Format::Json)),
    offer("xml", "application/xml", Writer::Rows(Format::Xml)),
];

impl Offer {
    fn media_type(&self) -> &'static str {
        self.content_type.split(';').next().unwrap_or_default()
    }

    fn is_rdf(&self) -> bool {
        matches!(self.writer, Writer::Graph(_))
    }

    /// Whether its media type promises the W3C's JSON, in which no value is an array.
    pub fn is_standard_json(&self) -> bool {
        self.content_type == STANDARD_JSON
    }

    /// XML is the one syntax that cannot hold every answer.
    pub fn is_xml(&self) -> bool {
        matches!(
            self.writer,
            Writer::Rows(Format::Xml) | Writer::Graph(ExportFormat::RdfXml)
        )
    }

    /// From 0 to 1000, by the narrowest range in `accept` that covers it.
    fn quality(&self, accept: &str) -> u32 {
        let family = self.media_type().split('/').next();
        let mut narrowest = None;
        for range in accept.split(',') {
            let mut pieces = range.split(';').map(str::trim);
            let precision = match pieces.next().unwrap_or_default() {
                range if range == self.media_type() => 2,
                range if range.strip_suffix("/*") == family => 1,
                "*/*" | "*" => 0,
                _ => continue,
            };
            let weight = pieces.find_map(|piece| piece.strip_prefix("q=")?.parse::<f32>().ok());
            let quality = (weight.unwrap_or(1.0).clamp(0.0, 1.0) * 1000.0) as u32;
            narrowest = narrowest.max(Some((precision, quality)));
        }
        narrowest.map_or(0, |(_, quality)| quality)
    }
}

/// The formats that can hold the answer to `statement`. Edges can be rows too.
pub fn for_answer(statement: &Prepared) -> Vec<&'static Offer> {
    let fits = |offer: &&Offer| statement.is_graph() || !offer.is_rdf();
    OFFERS.iter().filter(fits).collect()
}

pub fn for_rdf() -> Vec<&'static Offer> {
    OFFERS.iter().filter(|offer| offer.is_rdf()).collect()
}

pub fn named(offers: &[&'static Offer], name: &str) -> Option<&'static Offer> {
    let has_rdf = offers.iter().any(|offer| offer.is_rdf());
    let name = match name {
        "turtle" => "ttl",
        "json-ld" => "jsonld",
        // SPARQLWrapper says so when it wants RDF/XML.
        "xml" if has_rdf => "rdf",
        name => name,
    };
    offers.iter().copied().find(|offer| offer.name == name)
}

/// What the client would take if `first` cannot hold the answer. A graph stays a graph.
pub fn second_choice(first: &Offer, accept: &str) -> Option<&'static Offer> {
    let fits = |offer: &&Offer| !offer.is_xml() && offer.is_rdf() == first.is_rdf();
    negotiate(&Vec::from_iter(OFFERS.iter().filter(fits)), accept).ok()
}

/// The one of `offers` that the client likes best. An empty `accept` takes any.
pub fn negotiate(offers: &[&'static Offer], accept: &str) -> Result<&'static Offer, Refusal> {
    let accept = match accept.trim() {
        "" => "*/*".to_owned(),
        ranges => ranges.to_ascii_lowercase(),
    };
    let best = offers
        .iter()
        .rev()
        .max_by_key(|offer| offer.quality(&accept));
    best.copied()
        .filter(|offer| offer.quality(&accept) > 0)
        .ok_or_else(|| {
            let mut types: Vec<_> = offers.iter().map(|offer| offer.media_type()).collect();
            types.retain(|name| !["application/xml", JSON].contains(name));
            Refusal::new(
                StatusCode::NOT_ACCEPTABLE,
                "no format in `Accept` can hold this answer",
            )
            .help(format!("accept one of {}", types.join(", ")))
        })
}
