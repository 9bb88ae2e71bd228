//! What a database holds, in numbers.

use std::collections::BTreeMap;

use wendb_storage::Property;
use wendb_value::Sort;

use super::graph::Graph;
use super::properties::kind_name;
use crate::Result;

/// The size, labels and types of a graph. Making it reads no edge.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Names, blank nodes and literals together.
    pub nodes: u64,
    /// Distinct edges.
    pub edges: u64,
    /// The labels, the most frequent first.
    pub labels: Vec<LabelStats>,
    /// The types, the largest first.
    pub types: Vec<TypeStats>,
    /// The prefixes that statements can use undeclared, each with its namespace.
    pub prefixes: Vec<(String, String)>,
}

/// One label of a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LabelStats {
    /// Its name or IRI.
    pub name: String,
    /// How it is written in a statement.
    pub spelling: String,
    /// How many edges have it.
    pub edges: u64,
    /// How many distinct sources those have.
    pub sources: u64,
    /// How many distinct targets those have.
    pub targets: u64,
    /// How many records of properties those edges have together.
    pub records: u64,
    /// The properties that those records have, in order of arrival.
    pub properties: Vec<PropertyStats>,
}

/// One property of the edges of a label.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PropertyStats {
    /// Its name or IRI.
    pub name: String,
    /// How it is written in a statement.
    pub spelling: String,
    /// The kind of its values, such as `integer`, `date` or `string or integer`.
    pub kind: String,
    /// How many records have it.
    pub records: u64,
}

/// One type of a graph: the classes that share a name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TypeStats {
    /// Its name.
    pub name: String,
    /// How many nodes it has.
    pub nodes: u64,
    /// How many classes the planner divides those into.
    pub classes: usize,
    /// Whether all of its nodes are literals, such as strings or numbers.
    pub is_value: bool,
}

/// The edges with one label from the nodes of one type to those of another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TypeLink {
    /// The [name](TypeStats::name) of the type that they leave.
    pub source: String,
    /// Their label, as it is written in a statement.
    pub label: String,
    /// The name of the type that they lead to.
    pub target: String,
    /// How many there are.
    pub edges: u64,
}

/// The links between the types of `graph`, those with the most edges first.
pub fn type_links(graph: &Graph) -> Result<Vec<TypeLink>> {
    let store = &graph.store;
    let speller = graph.speller()?;
    let type_of = |class: u16| &store.classes()[usize::from(class)].name;
    let mut links = Vec::new();
    store.for_each_quotient(|label, quotient| {
        let mut counts = BTreeMap::<_, u64>::new();
        for ((from, to), edges) in quotient.links {
            *counts.entry((type_of(from), type_of(to))).or_default() += edges;
        }
        let label = speller.name(&store.labels()[label as usize].name);
        links.extend(
            counts
                .into_iter()
                .map(|((source, target), edges)| TypeLink {
                    source: source.clone(),
                    label: label.clone(),
                    target: target.clone(),
                    edges,
                }),
        );
    })?;
    links.sort_by_key(|link| std::cmp::Reverse(link.edges));
    Ok(links)
}

impl Stats {
    pub(crate) fn of(graph: &Graph) -> Result<Stats> {
        let store = &graph.store;
        let speller = graph.speller()?;
        let property_stats = |(_, property): (u32, &Property)| PropertyStats {
            name: property.name.clone(),
            spelling: speller.name(&property.name),
            kind: kind_name(property.sorts()),
            records: property.records(),
        };
        let labels = store
            .labels()
            .iter()
            .zip(0..)
            .filter(|(label, _)| label.edges > 0)
            .map(|(label, number)| LabelStats {
                name: label.name.clone(),
                spelling: speller.name(&label.name),
                edges: label.edges,
                sources: label.ends[0].into(),
                targets: label.ends[1].into(),
                records: store.label_records(number).records,
                properties: store
                    .label_records(number)
                    .in_use()
                    .map(property_stats)
                    .collect(),
            });
        let mut labels: Vec<_> = labels.collect();
        labels.sort_by_key(|label| std::cmp::Reverse(label.edges));

        let mut types: Vec<TypeStats> = Vec::new();
        for class in store.classes().iter().filter(|class| class.nodes > 0) {
            let is_value = class.sorts & !Sort::LITERALS == 0;
            match types.iter_mut().find(|known| known.name == class.name) {
                Some(known) => {
                    known.nodes += u64::from(class.nodes);
                    known.classes += 1;
                    known.is_value &= is_value;
                }
                None => types.push(TypeStats {
                    name: class.name.clone(),
                    nodes: class.nodes.into(),
                    classes: 1,
                    is_value,
                }),
            }
        }
        types.sort_by(|a, b| (b.nodes, &a.name).cmp(&(a.nodes, &b.name)));
        let prefixes = graph
            .prefixes
            .iter()
            .map(|(prefix, namespace)| (prefix.into(), namespace.into()))
            .collect();
        Ok(Stats {
            nodes: store.live_nodes(),
            edges: store.edge_count(),
            labels,
            types,
            prefixes,
        })
    }
}
