//! Writing RDF/XML.
//!
//! There a predicate is the name of an element: `http://example.org/knows` is the element `knows` in
//! the namespace `http://example.org/`. So an IRI that does not end in such a name, as
//! `http://example.org/7` does not, cannot be a predicate.
//!
//! The writer of `oxrdfxml` gives ill-formed XML for those, and for a class of that kind, which
//! RDF/XML can hold. It also leaves carriage returns bare, so that they are read as line feeds.

use std::io::Write;

use oxrdf::vocab::xsd;
use oxrdf::{NamedNodeRef, NamedOrBlankNodeRef, TermRef, TripleRef};
use wendb_query::syntax::characters::{is_name_part, is_name_start};
use wendb_value::xsd::RDF;

use super::xml::{escaped, unrepresentable};
use crate::{Error, Result};

/// The names in RDF's namespace that are, or once were, part of the syntax.
const SYNTAX_NAMES: [&str; 12] = [
    "RDF",
    "Description",
    "ID",
    "about",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "datatype",
    "li",
    "nodeID",
    "parseType",
    "resource",
];

/// The namespaces that XML keeps for itself.
const RESERVED_NAMESPACES: [&str; 2] = [
    "http://www.w3.org/2000/xmlns/",
    "http://www.w3.org/XML/1998/namespace",
];

/// A predicate, as the name of an element.
struct ElementName<'a> {
    namespace: &'a str,
    local: &'a str,
}

impl ElementName<'_> {
    fn of(iri: &str) -> Option<ElementName<'_>> {
        // Common parsers follow an edition of XML whose names have no character past U+FFFF.
        let stem = iri.trim_end_matches(|c| is_name_part(c) && c <= '\u{ffff}');
        let start_from = |least: usize| {
            let found = iri.get(least..)?.find(|c| is_name_start(c) || c == '_');
            found.map(|offset| least + offset)
        };
        // Some parsers complain of a namespace that ends within an escape such as `%9F`. It is still
        // well-formed, and a name that ends in an escape leaves no other place to cut.
        let past_escape = stem.len() + if stem.ends_with('%') { 2 } else { 0 };
        let (namespace, local) = iri.split_at(start_from(past_escape).or(start_from(stem.len()))?);
        let is_reserved = RESERVED_NAMESPACES.contains(&namespace)
            || (namespace == RDF && SYNTAX_NAMES.contains(&local));
        (!is_reserved).then_some(ElementName { namespace, local })
    }
}

/// Whether RDF/XML can have `iri` as a predicate.
pub fn can_be_predicate(iri: &str) -> bool {
    ElementName::of(iri).is_some()
}

pub struct RdfXmlWriter<W> {
    out: W,
    /// Each declared prefix, by its namespace.
    prefixes: foldhash::HashMap<String, String>,
    /// The attribute that names the subject whose element is open.
    subject: Option<String>,
}

impl<W: Write> RdfXmlWriter<W> {
    /// Declares those of `prefixes`, each with its namespace, that XML allows.
    pub fn new<'a>(mut out: W, prefixes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let mut head = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF");
        let mut declared = foldhash::HashMap::<String, String>::default();
        for (prefix, namespace) in [("rdf", RDF)].into_iter().chain(prefixes) {
            let is_allowed = !prefix.is_empty()
                && !prefix.to_ascii_lowercase().starts_with("xml")
                && !RESERVED_NAMESPACES.contains(&namespace)
                && NamedNodeRef::new(namespace).is_ok();
            let is_new =
                !declared.contains_key(namespace) && declared.values().all(|known| known != prefix);
            if is_allowed && is_new {
                head += &format!(" xmlns:{prefix}=\"{}\"", escaped(namespace)?);
                declared.insert(namespace.to_owned(), prefix.to_owned());
            }
        }
        writeln!(out, "{head}>").map_err(Error::output)?;
        Ok(RdfXmlWriter {
            out,
            prefixes: declared,
            subject: None,
        })
    }

    pub fn triple(&mut self, triple: TripleRef) -> Result<()> {
        let property = self.property(triple.predicate, triple.object)?;
        let subject = match triple.subject {
            NamedOrBlankNodeRef::NamedNode(iri) => attribute("rdf:about", iri.as_str())?,
            NamedOrBlankNodeRef::BlankNode(node) => attribute("rdf:nodeID", node.as_str())?,
        };
        if self.subject.as_ref() != Some(&subject) {
            self.close_subject().map_err(Error::output)?;
            writeln!(self.out, "\t<rdf:Description{subject}>").map_err(Error::output)?;
            self.subject = Some(subject);
        }
        writeln!(self.out, "\t\t{property}").map_err(Error::output)
    }

    /// The element that says that the subject has this `predicate` and `object`.
    fn property(&self, predicate: NamedNodeRef, object: TermRef) -> Result<String> {
        let Some(ElementName { namespace, local }) = ElementName::of(predicate.as_str()) else {
            return Err(unrepresentable(format!(
                "RDF/XML cannot hold the predicate {predicate}, which does not end in a name that \
                 an element may have"
            )));
        };
        let prefix = self.prefixes.get(namespace);
        let name = prefix.map_or_else(|| local.to_owned(), |prefix| format!("{prefix}:{local}"));
        let start = match prefix {
            Some(_) => format!("<{name}"),
            None => format!("<{name}{}", attribute("xmlns", namespace)?),
        };
        Ok(match object {
            TermRef::NamedNode(iri) => start + &attribute("rdf:resource", iri.as_str())? + "/>",
            TermRef::BlankNode(node) => start + &attribute("rdf:nodeID", node.as_str())? + "/>",
            TermRef::Literal(literal) => {
                let kind = match literal.language() {
                    Some(language) => attribute("xml:lang", language)?,
                    None if literal.datatype() == xsd::STRING => String::new(),
                    None => attribute("rdf:datatype", literal.datatype().as_str())?,
                };
                format!("{start}{kind}>{}</{name}>", escaped(literal.value())?)
            }
        })
    }

    fn close_subject(&mut self) -> std::io::Result<()> {
        match self.subject.take() {
            Some(_) => writeln!(self.out, "\t</rdf:Description>"),
            None => Ok(()),
        }
    }

    pub fn finish(mut self) -> std::io::Result<W> {
        self.close_subject()?;
        writeln!(self.out, "</rdf:RDF>")?;
        Ok(self.out)
    }
}

/// ` name="value"`, with the space before it.
fn attribute(name: &str, value: &str) -> Result<String> {
    Ok(format!(" {name}=\"{}\"", escaped(value)?))
}
