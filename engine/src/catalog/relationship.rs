//! One of the parallel links between two nodes, with an identity of its own.

use std::fmt::{self, Display, Formatter};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use wendb_storage::EdgeRecords;

use super::edge::Edge;
use super::graph::Graph;
use super::numbering::Numbering;
use crate::{Record, Result, Term, TermKind};

/// An iterator reads this many records at a time.
const RECORDS_AT_ONCE: usize = 1024;

/// One record of an edge, or the edge itself if it has no record.
///
/// It is a handle, with which the [`Transaction`](crate::Transaction) that gave it changes or deletes
/// that very record, whatever else it has written meanwhile. Two are equal if they are the same
/// record of one transaction or one committed version. So two parallel records are different
/// relationships, even if their properties are the same.
#[derive(Clone, Debug)]
pub struct Relationship {
    pub(crate) edge: Edge,
    /// See [`Numbering`].
    pub(crate) number: u64,
    pub(crate) version: u64,
    record: Record,
}

impl Relationship {
    /// The one at `place` of `edge`, in the graph that has this `numbering`.
    pub(crate) fn new(numbering: &Numbering, edge: Edge, place: u32, record: Record) -> Self {
        Relationship {
            number: numbering.number(&edge.key(), place),
            version: numbering.version,
            edge,
            record,
        }
    }

    /// The node that it leads from.
    pub fn source(&self) -> &Term {
        &self.edge.source
    }

    /// Its label's whole name or IRI.
    pub fn label(&self) -> &str {
        &self.edge.label
    }

    /// The node that it leads to.
    pub fn target(&self) -> &Term {
        &self.edge.target
    }

    /// Its properties as they were when it was read.
    pub fn properties(&self) -> &Record {
        &self.record
    }

    /// The relationship that `term` is, if a row has given it for `{| … |} AS ?r`.
    pub fn of_term(term: &Term) -> Option<Relationship> {
        let entries = term
            .entries()
            .filter(|_| term.kind() == TermKind::Relationship)?;
        // They come in the order of their keys.
        let [label, number, properties, source, target, version] =
            <[_; 6]>::try_from(entries).ok()?.map(|(_, value)| value);
        Some(Relationship {
            edge: Edge {
                source,
                label: label.text().to_owned(),
                target,
            },
            number: number.text().parse().ok()?,
            version: version.text().parse().ok()?,
            record: properties.entries()?.into_iter().collect(),
        })
    }
}

/// The value that a query compares and shows, and that it takes as a parameter.
impl From<Relationship> for Term {
    fn from(relationship: Relationship) -> Term {
        let Relationship {
            edge,
            number,
            version,
            record,
        } = relationship;
        Term::relationship([
            ("source", edge.source),
            ("label", Term::Name(edge.label)),
            ("target", edge.target),
            ("number", Term::integer(number)),
            ("version", Term::integer(version)),
            ("properties", Term::map(record.iter())),
        ])
    }
}

impl PartialEq for Relationship {
    fn eq(&self, other: &Relationship) -> bool {
        self.number == other.number && self.version == other.version && self.edge == other.edge
    }
}

impl Eq for Relationship {}

impl Hash for Relationship {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.edge, self.number).hash(state);
    }
}

/// As it is written in a statement, without prefixes.
impl Display for Relationship {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} {}", self.edge, self.record)
    }
}

/// The relationships of one edge in order of arrival, as they were when they were asked for. Only
/// those that are taken from it are read, so the last of 100,000 costs no more than the first.
pub struct Relationships {
    graph: Arc<Graph>,
    edge: Edge,
    /// `None` if there is no such edge.
    records: Option<EdgeRecords>,
}

impl Relationships {
    pub(crate) fn of(graph: Arc<Graph>, edge: Edge) -> Result<Relationships> {
        Ok(Relationships {
            records: edge.records(&graph.store)?,
            graph,
            edge,
        })
    }

    /// How many there are. An edge without records is one.
    pub fn len(&self) -> usize {
        self.records
            .as_ref()
            .map_or(0, |records| records.count().max(1))
    }

    /// Whether there is no such edge.
    pub fn is_empty(&self) -> bool {
        self.records.is_none()
    }

    /// The one at `place`.
    pub fn get(&self, place: usize) -> Result<Option<Relationship>> {
        Ok(self.range(place..place.saturating_add(1))?.pop())
    }

    /// Those at `places`, as far as there are any.
    pub fn range(&self, places: Range<usize>) -> Result<Vec<Relationship>> {
        let stored = match &self.records {
            Some(records) if records.count() > 0 => records.read(places.clone())?,
            Some(_) if places.contains(&0) => vec![Vec::new()],
            _ => Vec::new(),
        };
        let relationship = |(place, record): (usize, _)| {
            let record = Record::decode(record)?;
            Ok(Relationship::new(
                &self.graph.numbering,
                self.edge.clone(),
                place as u32,
                record,
            ))
        };
        places.zip(stored).map(relationship).collect()
    }

    /// Each in turn.
    pub fn iter(&self) -> impl Iterator<Item = Result<Relationship>> {
        let starts = (0..self.len()).step_by(RECORDS_AT_ONCE);
        starts.flat_map(|start| match self.range(start..start + RECORDS_AT_ONCE) {
            Ok(some) => some.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        })
    }
}

impl fmt::Debug for Relationships {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "Relationships({} of {})", self.len(), self.edge)
    }
}

/// What has properties: a node or a relationship. A `&str` or `String` is the name of a node, and a
/// [`Term`] is a node unless it is a relationship from a row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    /// A node.
    Node(Term),
    /// A relationship.
    Relationship(Box<Relationship>),
}

impl From<Term> for Element {
    fn from(term: Term) -> Element {
        Relationship::of_term(&term).map_or(Element::Node(term), Element::from)
    }
}

impl From<&Term> for Element {
    fn from(term: &Term) -> Element {
        term.clone().into()
    }
}

impl From<&str> for Element {
    fn from(name: &str) -> Element {
        Element::Node(name.into())
    }
}

impl From<String> for Element {
    fn from(name: String) -> Element {
        Element::Node(name.into())
    }
}

impl From<Relationship> for Element {
    fn from(relationship: Relationship) -> Element {
        Element::Relationship(relationship.into())
    }
}

impl From<&Relationship> for Element {
    fn from(relationship: &Relationship) -> Element {
        relationship.clone().into()
    }
}
