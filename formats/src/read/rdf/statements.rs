//! RDF statements as edges, whichever parser has read them. `<a> <p> "x"` is an edge labelled `p`
//! from the name `a` to a literal.

use std::borrow::Cow;
use std::fmt::Write;

use foldhash::HashMap;
use oxrdf::vocab::xsd;
use oxrdf::{Quad, TermRef};
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::iri::name_of;

use super::plain_statement::{RdfTerm, Statement};
use crate::read::Edges;
use crate::{Error, Result};

/// A longer label of a blank node is taken to be made up.
const OWN_LABEL_BYTES: usize = 24;

/// The labels that one file's blank nodes are stored under: `b` in the third file is `f3-b`.
struct BlankLabels {
    scope: u64,
    /// Numbers for the blank nodes that the parser makes up long random labels for.
    numbers: Option<HashMap<String, usize>>,
    label: String,
}

impl BlankLabels {
    fn scoped(&mut self, label: &str) -> &str {
        let is_plain =
            |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | 0x80..);
        let is_made_up = || {
            label.len() > OWN_LABEL_BYTES || label.starts_with('_') || !label.bytes().all(is_plain)
        };
        self.label.clear();
        let _ = match &mut self.numbers {
            Some(numbers) if is_made_up() => {
                let next = numbers.len() + 1;
                let number = numbers.entry(label.to_owned()).or_insert(next);
                write!(self.label, "f{}-_{number}", self.scope)
            }
            _ => write!(self.label, "f{}-{label}", self.scope),
        };
        &self.label
    }
}

/// Turns one file's statements into edges.
pub struct Statements {
    blanks: BlankLabels,
    pub in_named_graph: bool,
    ends: [Vec<u8>; 2],
}

impl Statements {
    pub fn new(scope: u64, numbered: bool) -> Self {
        Statements {
            blanks: BlankLabels {
                scope,
                numbers: numbered.then(HashMap::default),
                label: String::new(),
            },
            in_named_graph: false,
            ends: Default::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, statement: Statement, edges: &mut Edges) -> Result<()> {
        self.in_named_graph |= statement.in_named_graph;
        let [source, target] = &mut self.ends;
        edges.add(
            encode(statement.subject, &mut self.blanks, source)?,
            &name_of(statement.predicate),
            encode(statement.object, &mut self.blanks, target)?,
        )
    }
}

/// The stored form of `term`, which is written to `buffer` unless it is the term's own text.
#[inline]
fn encode<'a>(
    term: RdfTerm<'a>,
    blanks: &mut BlankLabels,
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8]> {
    match term {
        RdfTerm::Iri(iri) => match name_of(iri) {
            Cow::Borrowed(name) => return Ok(name.as_bytes()),
            Cow::Owned(name) => Parts::Name(&name).encode_into(buffer),
        },
        RdfTerm::Blank(label) => Parts::Blank(blanks.scoped(label)).encode_into(buffer),
        RdfTerm::String(text) => Parts::String(text).encode_into(buffer),
        RdfTerm::Tagged { text, language } => Parts::Tagged { text, language }.encode_into(buffer),
        RdfTerm::Typed { text, datatype } => {
            let name = name_of(datatype);
            let datatype = Datatype::of(&name);
            match datatype.shape() {
                Some(_) => wendb_value::Term::typed(text, &*name)
                    .checked()?
                    .encode_into(buffer),
                None => Parts::Typed { text, datatype }.encode_into(buffer),
            }
        }
    }
    Ok(buffer)
}

/// What the general parser has read, as the quick reader would give it.
pub fn statement_of(quad: &Quad) -> Result<Statement<'_>> {
    Ok(Statement {
        subject: term_of(quad.subject.as_ref().into())?,
        predicate: quad.predicate.as_str(),
        object: term_of(quad.object.as_ref())?,
        in_named_graph: !quad.graph_name.is_default_graph(),
    })
}

fn term_of(term: TermRef) -> Result<RdfTerm> {
    Ok(match term {
        TermRef::NamedNode(iri) => RdfTerm::Iri(iri.as_str()),
        TermRef::BlankNode(blank) => RdfTerm::Blank(blank.as_str()),
        TermRef::Literal(literal) => match (literal.value(), literal.language()) {
            (text, Some(language)) => RdfTerm::Tagged { text, language },
            (text, None) if literal.datatype() == xsd::STRING => RdfTerm::String(text),
            (text, None) => RdfTerm::Typed {
                text,
                datatype: literal.datatype().as_str(),
            },
        },
        // Another crate in the program may turn on oxrdf's RDF 1.2.
        #[allow(unreachable_patterns)]
        _ => return Err(Error::input("a triple cannot be a node")),
    })
}
