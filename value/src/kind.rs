//! The kinds of term that a program tells apart when it turns them into values of its own.

use crate::Term;
use crate::compound::Shape;
use crate::encoding::{Datatype, Parts};
use crate::xsd::integer_range;

/// What sort of thing a term is. The text of a literal need not be valid for its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TermKind {
    /// A variable without a value.
    Unbound,
    /// A plain name or an IRI.
    Name,
    /// A blank node.
    Blank,
    /// A string, with a language or without.
    String,
    /// `xsd:integer`, or a datatype that is derived from it, such as `xsd:int`.
    Integer,
    /// `xsd:decimal`.
    Decimal,
    /// `xsd:double` or `xsd:float`.
    Double,
    /// `xsd:boolean`.
    Boolean,
    /// `xsd:date`.
    Date,
    /// `xsd:dateTime`.
    DateTime,
    /// `xsd:time`.
    Time,
    /// A literal of any other datatype.
    Other,
    /// A list, whose [`items`](Term::items) are terms.
    List,
    /// A map, whose [`entries`](Term::entries) are strings with terms.
    Map,
    /// A relationship of the graph, which its [`entries`](Term::entries) describe.
    Relationship,
    /// A path through the graph. Its [`entries`](Term::entries) are its `length`, and the lists of
    /// its `nodes` and `relationships`.
    Path,
    /// A node as a row of Cypher has it. Its [`entries`](Term::entries) are its `id`, which is its
    /// name in the other languages, the list of its `labels` and the map of its `properties`.
    Node,
}

impl TermKind {
    pub(crate) fn of(term: Parts) -> TermKind {
        match term {
            Parts::Name(_) => TermKind::Name,
            Parts::Blank(_) => TermKind::Blank,
            Parts::String(_) | Parts::Tagged { .. } => TermKind::String,
            Parts::Typed {
                datatype: Datatype::Xsd(local),
                ..
            } => TermKind::of_datatype(local.as_bytes()),
            Parts::Typed { datatype, .. } => datatype.shape().map_or(TermKind::Other, Shape::kind),
        }
    }

    /// For a datatype of XML Schema, by its name without the namespace.
    pub(crate) fn of_datatype(local: &[u8]) -> TermKind {
        match local {
            b"decimal" => TermKind::Decimal,
            b"double" | b"float" => TermKind::Double,
            b"boolean" => TermKind::Boolean,
            b"date" => TermKind::Date,
            b"dateTime" | b"dateTimeStamp" => TermKind::DateTime,
            b"time" => TermKind::Time,
            _ if integer_range(local).is_some() => TermKind::Integer,
            _ => TermKind::Other,
        }
    }
}

impl Term {
    /// What sort of thing it is.
    pub fn kind(&self) -> TermKind {
        if let Term::Unbound = self {
            return TermKind::Unbound;
        }
        TermKind::of(self.parts())
    }
}
