//! Unique keys: finding who holds a value, and refusing a write after which two do.
//!
//! The key `User.email` is about the nodes with a `type` edge to `User`, and about the records of the
//! label `User`. Usually there are only the ones or the others, but a new database has neither yet,
//! so a key does not say which it means.
//!
//! Nodes need no index of their own: a value is a node too, and its edges lead back to its holders.

use std::fmt::{self, Display, Formatter};

use roaring::RoaringBitmap;
use wendb_query::algebra::{Constant, Name};
use wendb_query::automaton::Hop;
use wendb_storage::{Draft, FoundRecord, IndexedValue, Snapshot, UniqueKey};
use wendb_value::compare::twin;
use wendb_value::encoding::{Parts, is_plain};
use wendb_value::unique::{are_one, fingerprint};
use wendb_value::value_test::ValueTest;
use wendb_value::xsd::RDF_TYPE;
use wendb_value::{Comparison, Semantics, Sorts, Span};

use super::edge::Edge;
use super::graph::Graph;
use super::names::Names;
use super::values::Selection;
use crate::{Error, ErrorKind, Record, Relationship, Result, Term};

/// The labels that lead from a node to its type.
pub const TYPE_LABELS: [&str; 2] = ["type", RDF_TYPE];

/// Probing for one node costs about as much as reading this many edges in order.
const EDGES_PER_PROBE: u64 = 16;

/// A promise that no two nodes of a type, or relationships of a label, share a property's value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// The whole name or IRI of the type or the label.
    pub owner: String,
    /// That of the property.
    pub property: String,
}

/// As in `User.email`.
impl Display for Key {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        // In brackets, a full stop within a name is not taken for the one between the two.
        let spelled = |name: &str| match Term::name(name).to_string() {
            bare if bare.contains('.') && !bare.starts_with('<') => format!("<{bare}>"),
            spelled => spelled,
        };
        write!(f, "{}.{}", spelled(&self.owner), spelled(&self.property))
    }
}

impl From<&UniqueKey> for Key {
    fn from(key: &UniqueKey) -> Key {
        Key {
            owner: key.owner.clone(),
            property: key.property.clone(),
        }
    }
}

/// The key that these names mean in `graph`. They are whole, or prefixed or local as in a statement.
pub fn key_named(graph: &Graph, owner: &str, property: &str) -> Result<UniqueKey> {
    if owner.is_empty() || property.is_empty() {
        return Err(
            Error::input("a key needs a type or a label, and a property")
                .help("write it as in `User.email`"),
        );
    }
    let names = Names::new(graph, &[]);
    let [owner, property] = [owner, property].map(|text| Name::bare(text, Span::default()));
    let label = names.find_label(&owner)?;
    let of_type = names.find_node(&Constant::Name(owner.clone()))?;
    let is_type = NodeKey::type_label(&graph.store, of_type.node)?.is_some();
    Ok(match label.filter(|_| !is_type) {
        Some(label) => UniqueKey {
            owner: names.label_to_write(&owner)?,
            property: names.property_to_write(label..label + 1, &property)?,
        },
        None => UniqueKey {
            owner: of_type.term.text().to_owned(),
            property: names.label_to_write(&property)?,
        },
    })
}

/// A node that has some value, and the node of that value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holder {
    pub node: u32,
    pub value: u32,
}

/// A key's side that is about nodes, with its names looked up in one version of the graph.
#[derive(Clone, Copy)]
pub struct NodeKey {
    type_node: Option<u32>,
    label: Option<u32>,
    /// The sorts of the label's targets.
    sorts: Sorts,
}

impl NodeKey {
    pub fn new(graph: &Graph, key: &UniqueKey) -> Result<NodeKey> {
        let store = &graph.store;
        let label = store.label_id(&key.property);
        let mut sorts = 0;
        if let Some(label) = label {
            let classes = graph.class_graph()?;
            for class in classes
                .image(&[Hop::new(label, false)], false, classes.all())
                .iter()
            {
                sorts |= store.classes()[class].sorts;
            }
        }
        Ok(NodeKey {
            type_node: store.node(key.owner.as_bytes())?,
            label,
            sorts,
        })
    }

    /// The label by which some node has `type_node` for its type, if any has.
    pub fn type_label(store: &Snapshot, type_node: Option<u32>) -> Result<Option<&'static str>> {
        for name in TYPE_LABELS {
            if let Some((label, node)) = store.label_id(name).zip(type_node)
                && store.adjacency(label, true)?.sources().contains(node)
            {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    /// Whether an edge with `type_label` leads from `node` to the key's type.
    pub fn has_type_by(&self, store: &Snapshot, node: u32, type_label: &str) -> Result<bool> {
        let Some((label, type_node)) = store.label_id(type_label).zip(self.type_node) else {
            return Ok(false);
        };
        Ok(store
            .adjacency(label, false)?
            .neighbours(node)?
            .contains(&type_node))
    }

    fn has_type(&self, store: &Snapshot, node: u32) -> Result<bool> {
        Ok(self.has_type_by(store, node, TYPE_LABELS[0])?
            || self.has_type_by(store, node, TYPE_LABELS[1])?)
    }

    /// The nodes of any type whose property is `value` itself, or its twin.
    pub fn holders_as_spelled(&self, graph: &Graph, value: Parts) -> Result<Vec<Holder>> {
        let mut values = Vec::new();
        for reading in [Some(value), twin(value)].into_iter().flatten() {
            if self.sorts & reading.sort().bit() != 0 {
                values.extend(graph.find_node(&reading.encode())?);
            }
        }
        self.holders_of(&graph.store, values)
    }

    /// Those whose property may be `value` in another spelling, as `7.0` is of `7`.
    pub fn holders_by_value(&self, graph: &Graph, value: Parts) -> Result<Vec<Holder>> {
        let Some(label) = self.label.filter(|_| !is_plain(&value.encode())) else {
            return Ok(Vec::new());
        };
        let test = ValueTest::Compare(
            Comparison::Equal,
            Term::from_parts(value),
            Semantics::Lenient,
        );
        let values = match Selection::of(graph, &test, None)? {
            Some(equal) => equal.possible,
            // The order of values does not narrow it down, so any target of the label may be it.
            None => graph.store.adjacency(label, true)?.sources().clone(),
        };
        self.holders_of(&graph.store, values)
    }

    fn holders_of(
        &self,
        store: &Snapshot,
        values: impl IntoIterator<Item = u32>,
    ) -> Result<Vec<Holder>> {
        let Some(label) = self.label else {
            return Ok(Vec::new());
        };
        let mut holders = Vec::new();
        for value in values {
            let edges = store.adjacency(label, true)?;
            holders.extend(
                edges
                    .neighbours(value)?
                    .iter()
                    .map(|&node| Holder { node, value }),
            );
        }
        Ok(holders)
    }

    /// Two nodes that share a value, one of which is among the `touched` ones.
    fn clash_among(
        &self,
        graph: &Graph,
        label: u32,
        touched: &RoaringBitmap,
    ) -> Result<Option<[Holder; 2]>> {
        let store = &graph.store;
        for node in touched {
            let edges = store.adjacency(label, false)?;
            let values = edges.neighbours(node)?;
            if values.is_empty() || !self.has_type(store, node)? {
                continue;
            }
            let terms = store.terms()?;
            for &value in values {
                let term = Parts::decode(terms.get(value)?)?;
                let mut others = self.holders_as_spelled(graph, term)?;
                others.extend(self.holders_by_value(graph, term)?);
                for other in others.into_iter().filter(|other| other.node != node) {
                    let is_one = are_one(term, Parts::decode(terms.get(other.value)?)?);
                    if is_one && self.has_type(store, other.node)? {
                        return Ok(Some([other, Holder { node, value }]));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Any two nodes that share a value.
    fn any_clash(&self, store: &Snapshot, label: u32) -> Result<Option<[Holder; 2]>> {
        let mut all: Vec<(u64, Holder)> = Vec::new();
        store.for_each_row(label, false, |node, values| {
            if self.has_type(store, node)? {
                let terms = store.terms()?;
                for &value in values {
                    all.push((fingerprint(terms.get(value)?), Holder { node, value }));
                }
            }
            Result::<()>::Ok(())
        })?;
        all.sort_unstable();
        let terms = store.terms()?;
        let value = |holder: Holder| Parts::decode(terms.get(holder.value)?);
        for alike in all.chunk_by(|a, b| a.0 == b.0) {
            for (place, &(_, later)) in alike.iter().enumerate() {
                for &(_, earlier) in &alike[..place] {
                    if earlier.node != later.node && are_one(value(earlier)?, value(later)?) {
                        return Ok(Some([earlier, later]));
                    }
                }
            }
        }
        Ok(None)
    }
}

/// The fingerprints of the values that are `=` to `value` in a record. Beyond those that a key takes for
/// one with it, the string `"7"` equals the name `7`.
pub fn fingerprints(value: Parts) -> Vec<u64> {
    let readings = [Some(value), twin(value)].into_iter().flatten();
    let mut all = Vec::from_iter(readings.map(|reading| fingerprint(&reading.encode())));
    all.dedup();
    all
}

/// Where the index has the records of `label` whose `property` is `=` to `value`.
pub fn indexed_readings(label: u32, property: u32, value: Parts) -> Vec<IndexedValue> {
    let indexed = |fingerprint| IndexedValue {
        label,
        property,
        fingerprint,
    };
    fingerprints(value).into_iter().map(indexed).collect()
}

/// The relationships whose value for the key has the fingerprint of `value`.
pub fn relationships_with(graph: &Graph, value: IndexedValue) -> Result<Vec<Relationship>> {
    let relationship = |FoundRecord {
                            ends,
                            place,
                            record,
                        }| {
        let edge = Edge {
            source: graph.term(ends[0])?,
            label: graph.store.labels()[value.label as usize].name.clone(),
            target: graph.term(ends[1])?,
        };
        Ok(Relationship::new(
            &graph.numbering,
            edge,
            place,
            Record::decode(record)?,
        ))
    };
    let found = graph.store.records_with(value, fingerprint)?;
    found.into_iter().map(relationship).collect()
}

/// How a key is broken.
pub struct Breach {
    pub key: UniqueKey,
    /// Two that share the value.
    holders: [String; 2],
    value: Term,
}

impl Display for Breach {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let [one, other] = &self.holders;
        let key = Key::from(&self.key);
        write!(
            f,
            "`{one}` and `{other}` both have {} for the key {key}",
            self.value
        )
    }
}

/// Says how a key is broken in `graph`, if one is. Of nodes it looks only at the `touched` ones, if
/// those are given, and of relationships at those with the `shared` values.
pub fn breach(
    graph: &Graph,
    touched: Option<&RoaringBitmap>,
    shared: Vec<IndexedValue>,
) -> Result<Option<Breach>> {
    let store = &graph.store;
    for key in store.keys() {
        let nodes = NodeKey::new(graph, key)?;
        let Some(label) = nodes.label.filter(|_| nodes.type_node.is_some()) else {
            continue;
        };
        let edges = store.labels()[label as usize].edges;
        let clash = match touched.filter(|touched| touched.len() * EDGES_PER_PROBE < edges) {
            Some(touched) => nodes.clash_among(graph, label, touched)?,
            None => nodes.any_clash(store, label)?,
        };
        if let Some([one, other]) = clash {
            return Ok(Some(Breach {
                key: key.clone(),
                holders: [graph.spell(one.node)?, graph.spell(other.node)?],
                value: graph.term(one.value)?,
            }));
        }
    }
    for value in shared {
        let found = relationships_with(graph, value)?;
        let Some(first) = found.first() else {
            continue;
        };
        let key = UniqueKey {
            owner: first.label().to_owned(),
            property: store.label_records(value.label).properties[value.property as usize]
                .name
                .clone(),
        };
        let valued = found
            .iter()
            .filter_map(|it| Some((it, it.properties().get(&key.property)?)));
        let valued = Vec::from_iter(valued);
        for (place, &(later, value)) in valued.iter().enumerate() {
            let mut before = valued[..place].iter();
            if let Some(&(earlier, _)) =
                before.find(|other| are_one(other.1.parts(), value.parts()))
            {
                return Ok(Some(Breach {
                    key,
                    holders: [earlier, later].map(ToString::to_string),
                    value: value.clone(),
                }));
            }
        }
    }
    Ok(None)
}

/// Fails if a key is broken in `draft`, which has changed the edges of the `touched` nodes. Without
/// those, it looks at all nodes.
pub fn enforce_keys(draft: &Draft, before: &Graph, touched: Option<&RoaringBitmap>) -> Result<()> {
    if !draft.has_keys()? {
        return Ok(());
    }
    let graph = Graph::new(draft.snapshot()?, before.settings)?;
    let touched = touched.filter(|_| !draft.is_rebuilt());
    match breach(&graph, touched, draft.shared_values()?)? {
        None => Ok(()),
        Some(breach) => {
            let error = Error::new(
                ErrorKind::Violation,
                format_args!("{breach}, so nothing was written"),
            );
            Err(error.help("give one of them another value, or delete it"))
        }
    }
}
