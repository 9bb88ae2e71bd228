//! New nodes and relationships.

use wendb_value::cypher::{Datum, fault};

use super::Writer;
use super::set::{entries_of, wrong_element};
use crate::catalog::classes::is_type_label;
use crate::catalog::edge::Edge;
use crate::catalog::graph::notes;
use crate::catalog::property_graph::elements::{PendingNode, deleted};
use crate::{Error, Record, Relationship, Result, Term};

/// Gives out the names of a statement's new nodes, such as `node:3-12`.
#[derive(Default)]
pub struct Names {
    /// The first number, which no other statement has.
    scope: Option<u64>,
    count: u64,
    /// For each node label that has been written, its whole name and the label of an edge to it.
    pub types: foldhash::HashMap<String, (String, String)>,
}

impl Writer<'_, '_> {
    /// A node with a key is named after its value, as a load or an upsert would name it.
    fn new_name(&mut self, labels: &[String], properties: &[(String, Term)]) -> Result<Term> {
        for key in self.graph.store.keys() {
            for (word, value) in properties {
                let mut owners = labels.iter().map(|word| self.graph.whole_type(word));
                if self.graph.whole_label(word)? == key.property
                    && owners.any(|owner| owner.is_ok_and(|it| it == key.owner))
                {
                    let name = Term::name(self.changes.unused_name(&key.owner, value)?);
                    if !self.deletions.has_node(&name) {
                        return Ok(name);
                    }
                }
            }
        }
        if self.names.scope.is_none() {
            // The count of scopes starts again in a graph that was exported and loaded.
            let mut scope = self.graph.blank_scopes()? + 1;
            while self
                .graph
                .has_term_from(format!("node:{scope}-").as_bytes())?
            {
                scope += 1;
            }
            self.changes
                .draft
                .set_note(notes::BLANK_SCOPES, Some(scope.to_string().into()));
            self.names.scope = Some(scope);
        }
        self.names.count += 1;
        Ok(Term::name(format!(
            "node:{}-{}",
            self.names.scope.unwrap_or_default(),
            self.names.count
        )))
    }

    /// The entries of the map `properties` that are not null.
    fn first_properties(&self, properties: &Term) -> Result<Vec<(String, Term)>> {
        let mut entries = entries_of(properties)?;
        if let Some((key, _)) = entries
            .iter()
            .find(|(_, value)| *value == Term::Unbound && self.watch.is_some())
        {
            let message = format!(
                "`{}` is null, so a `MERGE` could never match what it made",
                wendb_value::cypher::spell::name(key)
            );
            return Err(fault::MERGE_OF_NULL
                .error(message)
                .help("leave such rows out with `WHERE`, or set it in `ON CREATE SET`"));
        }
        entries.retain(|(_, value)| *value != Term::Unbound);
        Ok(entries)
    }

    pub(super) fn create_node(&mut self, labels: &[String], properties: &Term) -> Result<Term> {
        let properties = self.first_properties(properties)?;
        let node = self.new_name(labels, &properties)?;
        self.is_flushed = false;
        self.effects.nodes_created += 1;
        self.pending.nodes.insert(
            node.clone(),
            PendingNode {
                is_new: true,
                ..PendingNode::default()
            },
        );
        if labels.is_empty() && properties.is_empty() {
            self.keep(&node)?;
        }
        // What a `MERGE` makes is no change that it must be told of.
        let watch = self.watch.take();
        self.set_labels(&node, labels, true)?;
        self.set_on_node(&node, properties)?;
        self.watch = watch;
        Ok(node)
    }

    pub(super) fn create_relationship(
        &mut self,
        ends: [Term; 2],
        word: &str,
        properties: &Term,
    ) -> Result<Term> {
        for end in &ends {
            match Datum::of_term(end.parts()) {
                _ if *end == Term::Unbound => {
                    let error =
                        fault::OPERAND_TYPE.error("an end of this new relationship is null");
                    return Err(error.help("leave such rows out with `WHERE … IS NOT NULL`"));
                }
                Datum::Node(_) if self.deletions.has_node(end) => return Err(deleted("node")),
                Datum::Node(_) => {}
                other => return Err(wrong_element("a node", &other)),
            }
        }
        let label = self.graph.whole_label(word)?;
        if is_type_label(&label) {
            let error = Error::input(
                "a relationship cannot have the type `type`, since such an edge is a node's label",
            );
            return Err(error.help("call it something else, such as `TYPE`"));
        }
        let mut record = Record::new();
        for (word, value) in self.first_properties(properties)? {
            record = record.with(self.whole_record_key(&label, &word)?, value);
        }

        let [source, target] = ends;
        let edge = Edge {
            source,
            label,
            target,
        };
        let place = self.next_place(&edge)?;
        let created =
            Relationship::new(&self.changes.numbering, edge.clone(), place, record.clone());
        if place == 1 {
            self.changes
                .insert_first_record(&edge.source, &edge.label, &edge.target)?;
        }
        match place == 0 && record.is_empty() {
            true => self
                .changes
                .set_edge(&edge.source, &edge.label, &edge.target, true)?,
            false => {
                self.changes
                    .insert_record(&edge.source, &edge.label, &edge.target, &record)?
            }
        }
        self.is_flushed = false;
        self.effects.relationships_created += 1;
        self.effects.properties_set += record.len() as u64;
        Ok(created.into())
    }

    /// Counts one more relationship of `edge`, and gives the number of those before it.
    fn next_place(&mut self, edge: &Edge) -> Result<u32> {
        let key = edge.key();
        let is_new = |end: &Term| self.pending.nodes.get(end).is_some_and(|node| node.is_new);
        let place = match self.relationships.get(&key) {
            Some(&count) => count,
            None if is_new(&edge.source) || is_new(&edge.target) => 0,
            None => edge
                .records(&self.graph.store)?
                .map_or(0, |records| records.count().max(1) as u32),
        };
        self.relationships.insert(key, place + 1);
        Ok(place)
    }
}
