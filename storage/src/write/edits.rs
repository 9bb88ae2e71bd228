//! Changes that are held in memory until a draft applies them.

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::batch::check_length;
use super::edits_lookup::{Lookup, RecordSummary};
use crate::format::properties::{check_name, repeated};
use crate::{Record, Result, Snapshot};

/// About what a label's keys, counts and lists take in a draft, however few its edges.
const LABEL_BYTES: usize = 1 << 10;

/// About how large the blocks are that one changed edge falls in.
pub(super) const REWRITTEN_BYTES: usize = 16 << 10;

/// A change to the records of an edge.
pub(super) enum RecordChange<R = Record> {
    Add(R),
    /// Adds an empty one, unless the edge has a record.
    AddFirst,
    /// Gives the one at `place` the values of `set`, and takes the properties of `unset` from it.
    Amend {
        place: u32,
        set: R,
        unset: R,
    },
    RemoveAt(u32),
    /// Removes the first that is equal to `record`.
    Remove {
        record: R,
        ticket: usize,
    },
    /// Removes them all, because the edge goes.
    Clear,
}

pub(super) struct RecordEdit {
    pub ends: [u32; 2],
    pub change: RecordChange,
}

/// Edges and records to add or remove, and nodes to pin or unpin. They have the effect of being
/// made one after another.
///
/// A node is in the graph while it has an edge or is pinned.
#[derive(Default)]
pub struct Edits {
    /// Each is known by its place here.
    pub(super) terms: IndexSet<Vec<u8>, RandomState>,
    /// By label, whether each edge between two of `terms` is to be present.
    pub(super) edges: HashMap<String, IndexMap<[u32; 2], bool, RandomState>>,
    /// By label, in the order in which they were made.
    pub(super) records: HashMap<String, Vec<RecordEdit>>,
    pub(super) pins: HashMap<u32, bool>,
    /// By label, for its sources and for its targets.
    pub(super) lookups: HashMap<String, [Lookup; 2]>,
    /// By label and property.
    pub(super) record_summaries: HashMap<[String; 2], RecordSummary>,
    /// The labels of which they remove records other than by place.
    pub(super) unplaced_removals: HashSet<String>,
    /// How many edges have been given, repeats included.
    pub(super) edge_count: usize,
    /// How many times a look-up has passed over an edge that they make absent.
    pub(super) absent_edges_met: usize,
    bytes: usize,
}

impl Edits {
    pub(super) fn term(&mut self, term: &[u8]) -> Result<u32> {
        if let Some(known) = self.terms.get_index_of(term) {
            return Ok(known as u32);
        }
        check_length(term.len())?;
        self.bytes += 2 * term.len() + 128;
        Ok(self.terms.insert_full(term.to_vec()).0 as u32)
    }

    /// Makes an edge present or absent. Its records go with it.
    pub fn edge(&mut self, source: &[u8], label: &str, target: &[u8], present: bool) -> Result<()> {
        check_length(label.len())?;
        let ends = [self.term(source)?, self.term(target)?];
        self.bytes += 64;
        self.edge_count += 1;
        if !present {
            self.change_records(label, ends, RecordChange::Clear);
        }
        match self.edges.get_mut(label) {
            Some(edges) => _ = edges.insert(ends, present),
            None => {
                self.bytes += LABEL_BYTES + 4 * label.len();
                let edges = IndexMap::from_iter([(ends, present)]);
                self.edges.insert(label.to_owned(), edges);
            }
        }
        Ok(())
    }

    /// Makes an edge present, and adds a record after those that it has. No name may come twice in
    /// `properties`.
    pub fn add_record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        properties: &[(&str, &[u8])],
    ) -> Result<()> {
        let record = self.record(properties)?;
        self.edge(source, label, target, true)?;
        let ends = [self.term(source)?, self.term(target)?];
        self.change_records(label, ends, RecordChange::Add(record));
        Ok(())
    }

    /// Removes an edge's first record that has exactly these `properties`, if it has one. The edge
    /// stays. Returns a *ticket*, under which [`Applied`](super::Applied) tells which record it was.
    pub fn remove_record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        properties: &[(&str, &[u8])],
    ) -> Result<usize> {
        let record = self.record(properties)?;
        let ticket = self.edge_count;
        self.change_edge(
            source,
            label,
            target,
            RecordChange::Remove { record, ticket },
        )?;
        Ok(ticket)
    }

    /// Removes the record that is at `place` among those of an edge after the edits so far, if there
    /// is one. The edge stays.
    pub fn remove_record_at(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        place: u32,
    ) -> Result<()> {
        self.change_edge(source, label, target, RecordChange::RemoveAt(place))
    }

    /// Gives the record at `place` these `properties`, and takes away those that are `unset`. An edge
    /// without records has an empty one at place 0.
    pub fn amend_record(
        &mut self,
        [source, target]: [&[u8]; 2],
        label: &str,
        place: u32,
        properties: &[(&str, &[u8])],
        unset: &[&str],
    ) -> Result<()> {
        let set = self.record(properties)?;
        // Only at place 0 can it add a record, which must not be without its edge.
        if place == 0 {
            self.edge(source, label, target, true)?;
        }
        let unset = self.record(&Vec::from_iter(unset.iter().map(|&name| (name, &[][..]))))?;
        self.change_edge(
            source,
            label,
            target,
            RecordChange::Amend { place, set, unset },
        )
    }

    /// Gives an edge an empty record, unless it has one. An edge without records is one relationship, so
    /// this keeps that apart from the record that is added next.
    pub fn add_first_record(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        self.edge(source, label, target, true)?;
        self.change_edge(source, label, target, RecordChange::AddFirst)
    }

    fn change_edge(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        change: RecordChange,
    ) -> Result<()> {
        let ends = [self.term(source)?, self.term(target)?];
        self.edge_count += 1;
        self.change_records(label, ends, change);
        Ok(())
    }

    /// A checked copy of `properties`.
    fn record(&mut self, properties: &[(&str, &[u8])]) -> Result<Record> {
        let mut names = HashSet::default();
        let mut record = Record::with_capacity(properties.len());
        for &(name, value) in properties {
            check_name(name)?;
            check_length(value.len())?;
            if !names.insert(name) {
                return Err(repeated(name));
            }
            self.bytes += name.len() + 2 * value.len() + 96;
            record.push((name.to_owned(), value.to_vec()));
        }
        Ok(record)
    }

    pub(super) fn change_records(&mut self, label: &str, ends: [u32; 2], change: RecordChange) {
        let is_unplaced = matches!(change, RecordChange::Remove { .. } | RecordChange::Clear);
        if is_unplaced && !self.unplaced_removals.contains(label) {
            self.unplaced_removals.insert(label.to_owned());
        }
        let edit = RecordEdit { ends, change };
        self.bytes += 2 * size_of::<RecordEdit>();
        match self.records.get_mut(label) {
            Some(edits) => edits.push(edit),
            None => _ = self.records.insert(label.to_owned(), vec![edit]),
        }
    }

    /// Keeps a node in the graph even without edges, or stops doing so.
    pub fn pin(&mut self, term: &[u8], pinned: bool) -> Result<()> {
        let term = self.term(term)?;
        self.pins.insert(term, pinned);
        Ok(())
    }

    /// Whether they make an edge present or absent, if they say anything about that.
    pub fn presence(&self, source: &[u8], label: &str, target: &[u8]) -> Option<bool> {
        let edges = self.edges.get(label)?;
        let number = |term| Some(self.terms.get_index_of(term)? as u32);
        edges.get(&[number(source)?, number(target)?]).copied()
    }

    /// About how much memory applying them takes, beside the blocks that they change.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// [`bytes`](Self::bytes), with the blocks that they may change in a graph whose
    /// [rewritable bytes](Self::rewritable_bytes) are `graph_bytes`.
    pub fn bytes_to_apply(&self, graph_bytes: usize) -> usize {
        self.bytes + (self.edge_count * REWRITTEN_BYTES).min(graph_bytes)
    }

    /// About how large all the blocks of `graph` are.
    pub fn rewritable_bytes(graph: &Snapshot) -> usize {
        let items = graph.edge_count() + 2 * graph.record_count() + graph.live_nodes();
        8 * items as usize
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }
}
