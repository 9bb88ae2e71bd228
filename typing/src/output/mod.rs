//! The schema of what a transformation makes: Milo and Suciu's section 4.3.
//!
//! A transformation is described by its *roles*, the ways in which a node can come to have an edge.

mod conformance;
mod construct;
mod rules;
mod source;

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_value::spelling;

pub use self::conformance::Fault;
pub use self::construct::of_construct;
pub use self::rules::{dead_rules, of_mapping};
use crate::{Bounds, Content, Schema, Type, ValueKind};

/// The nodes of an output that have one origin. Each node has exactly one.
#[derive(Clone, Debug)]
struct Origin {
    /// The name of its type.
    name: Name,
    /// Whether a node of it can be a name, a blank node and a literal.
    can_be: [bool; 3],
    /// The kind of literal that each is, if each is one.
    value: Option<ValueKind>,
}

impl Origin {
    /// Whether a node of it can be the source of an edge, as a literal cannot.
    fn can_have_edges(&self) -> bool {
        let [name, blank, _] = self.can_be;
        name || blank
    }
}

/// One way for a node to get edges.
#[derive(Clone, Debug)]
struct Role {
    /// The node's origin.
    origin: usize,
    /// The edges' label and direction.
    hop: Hop,
    /// The origins that the other ends can have.
    others: BTreeSet<usize>,
    /// Whether a node gets at most one edge so.
    single: bool,
    /// The hops that a node with such an edge is sure to have.
    implies: BTreeSet<Hop>,
}

/// A node's edges with one label and direction.
#[derive(Clone, Debug)]
struct Edges {
    hop: Hop,
    others: BTreeSet<usize>,
    count: Bounds,
}

/// What every output of a transformation is like.
#[derive(Clone, Debug)]
pub struct Output {
    origins: Vec<Origin>,
    /// By origin. One that has none does not occur.
    edges: Vec<Vec<Edges>>,
    /// The whole names. One more label stands for any other.
    labels: Vec<String>,
}

impl Output {
    /// A hop whose label is the one after the last of `labels` can have any label.
    fn new(origins: Vec<Origin>, labels: Vec<String>, roles: &[Role]) -> Output {
        let mut by_origin = vec![Vec::new(); origins.len()];
        roles
            .iter()
            .for_each(|role| by_origin[role.origin].push(role));
        let edges = by_origin.iter().map(|roles| {
            let mut found = BTreeMap::new();
            for role in roles {
                let is_sure = || roles.iter().all(|other| other.implies.contains(&role.hop));
                let edges = found.entry(role.hop).or_insert_with(|| Edges {
                    hop: role.hop,
                    others: BTreeSet::new(),
                    count: Bounds::new(is_sure().into(), 0),
                });
                edges.others.extend(&role.others);
                edges.count.max =
                    edges
                        .count
                        .max
                        .saturating_add(if role.single { 1 } else { Bounds::MANY });
            }
            found.into_values().collect()
        });
        Output {
            origins,
            edges: edges.collect(),
            labels,
        }
    }

    /// The whole names of its labels.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    fn side(&self, origin: usize, backward: bool) -> Vec<Edges> {
        self.edges[origin]
            .iter()
            .filter(|edges| edges.hop.is_backward() == backward)
            .cloned()
            .collect()
    }

    fn is_named(&self, edges: &Edges) -> bool {
        (edges.hop.label() as usize) < self.labels.len()
    }

    /// As a schema, with a type for each origin that occurs.
    pub fn schema(&self) -> Schema {
        let used: Vec<_> = (0..self.origins.len())
            .filter(|&origin| !self.edges[origin].is_empty())
            .collect();
        let content = |edges: &Edges| {
            let mut each: Vec<_> = edges
                .others
                .iter()
                .map(|other| Content::edge(edges.hop.label(), used.binary_search(other).ok()))
                .collect();
            if each.len() == 1 {
                each.remove(0)
            } else {
                Content::One(each)
            }
            .repeated(edges.count)
        };
        let types = used.iter().map(|&origin| {
            let sides = [false, true].map(|backward| self.side(origin, backward));
            let Origin { name, value, .. } = &self.origins[origin];
            Type {
                value: value.filter(|_| sides[0].is_empty()),
                sides: sides.map(|side| {
                    side.iter()
                        .all(|edges| self.is_named(edges))
                        .then(|| Content::All(side.iter().map(content).collect()))
                }),
                ..Type::new(name.clone())
            }
        });
        let nothing = Type {
            sides: [(); 2].map(|()| Some(Content::All(Vec::new()))),
            ..Type::new(Name::bare("Nothing", Default::default()))
        };
        Schema {
            labels: self.labels.iter().map(|label| spelled(label)).collect(),
            types: types.chain(used.is_empty().then_some(nothing)).collect(),
            ..Schema::default()
        }
    }
}

/// `label` as a schema writes it. Bare, one with a colon could be taken for a prefixed name or for
/// the start of a side.
fn spelled(label: &str) -> Name {
    Name {
        text: label.to_owned(),
        quoted: label.contains(':') || !spelling::is_bare(label),
        span: Default::default(),
    }
}
