//! A load that merges: it passes on only what the graph lacks, and finds what the graph should lose.
//!
//! | The load has | The graph |
//! |---|---|
//! | A node's row | Loses the node's edges under that row's columns, but for those that the load gives |
//! | A record that equals a stored one of its edge | Keeps that one. Each stored record makes up for one of the load's |
//! | Another record, with the key of a stored one | Loses the stored one |
//!
//! So a file that has hardly changed since the last night makes a small commit, however large it is.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use roaring::RoaringBitmap;
use wendb_formats::read::EdgeSink;
use wendb_storage::{Adjacency, Edits, IndexedValue, PAGE_NODES, Record, Terms};
use wendb_value::Sort;
use wendb_value::encoding::{Parts, is_blank};
use wendb_value::unique::{are_one, fingerprint};
use wendb_value::value::Value;

use crate::catalog::edge::EdgeKey;
use crate::catalog::graph::Graph;
use crate::catalog::numbering::Numbering;
use crate::{Diagnostic, Error, ErrorKind, Result};

type Properties<'a> = &'a [(&'a str, &'a [u8])];

/// A stored edge, by the numbers of its label and its ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct StoredEdge {
    label: u32,
    source: u32,
    target: u32,
}

/// What one thread has found out.
#[derive(Default)]
struct Findings {
    /// By label, the nodes whose edges the load replaces.
    replaced: HashMap<u32, RoaringBitmap>,
    /// The stored edges that the load has too.
    kept: Vec<StoredEdge>,
    /// The stored records that one with the same key replaces: each is a place, and its digest.
    outdated: Vec<(StoredEdge, u32, Digest)>,
    adds_blank_nodes: bool,
}

/// Stands for a record of an edge. It is long enough that no two differ and have the same.
type Digest = [u64; 2];

/// The stored records of one label, from those sources of one page for which the load has had a record.
#[derive(Default)]
struct Unmatched {
    sources: HashSet<u32>,
    /// How many have each digest, less those that the load has matched.
    counts: HashMap<Digest, u32>,
}

/// A target among so few neighbours is found by its term, which is quicker than looking it up.
const COMPARED_NEIGHBOURS: usize = 8;

/// What the threads of a merge share.
pub struct Merge<'a> {
    graph: &'a Graph,
    hashers: [foldhash::quality::RandomState; 2],
    /// By label and page of sources.
    pages: Mutex<HashMap<[u32; 2], Arc<Mutex<Unmatched>>>>,
    findings: Mutex<Vec<Findings>>,
}

/// One thread's sink, before the one that adds to the graph.
struct MergingSink<'a> {
    merge: &'a Merge<'a>,
    adding: Box<dyn EdgeSink + 'a>,
    findings: Findings,
    /// The edges of each label that has been looked at.
    lists: HashMap<u32, Arc<Adjacency>>,
    terms: Option<Arc<Terms>>,
    /// The last source and its node. The edges of a node's row all have that source.
    last_source: Option<(Vec<u8>, Option<u32>)>,
    cache_epoch: u64,
}

impl<'a> Merge<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Merge {
            graph,
            hashers: Default::default(),
            pages: Mutex::default(),
            findings: Mutex::default(),
        }
    }

    /// A sink that gives `adding` what the graph lacks.
    pub fn before(&'a self, adding: Box<dyn EdgeSink + 'a>) -> Box<dyn EdgeSink + 'a> {
        Box::new(MergingSink {
            merge: self,
            adding,
            findings: Findings::default(),
            lists: HashMap::default(),
            terms: None,
            last_source: None,
            cache_epoch: self.graph.store.cache_epoch(),
        })
    }

    /// The same for the same properties in any order, and for `2.5` as for `2.50`.
    fn digest<'r>(
        &self,
        ends: [u32; 2],
        record: impl Iterator<Item = (&'r str, &'r [u8])>,
    ) -> Digest {
        let mut sums = [0u64; 2];
        for (name, value) in record {
            let number = Parts::decode(value)
                .ok()
                .filter(|it| it.sort().bit() & Sort::NUMBERS != 0)
                .map(Value::of);
            for (sum, hasher) in sums.iter_mut().zip(&self.hashers) {
                *sum = sum.wrapping_add(match &number {
                    Some(number) => hasher.hash_one((name, number)),
                    None => hasher.hash_one((name, value)),
                });
            }
        }
        [0, 1].map(|half| self.hashers[half].hash_one((ends, sums[half])))
    }

    /// Does `work` on how many stored records of `edge` have this `digest` and are not matched yet.
    fn with_unmatched<T>(
        &self,
        edge: StoredEdge,
        digest: Digest,
        work: impl FnOnce(&mut u32) -> T,
    ) -> Result<T> {
        let index = edge.source / PAGE_NODES;
        let page = self
            .pages
            .lock()
            .entry([edge.label, index])
            .or_default()
            .clone();
        let mut page = page.lock();
        if page.sources.insert(edge.source) {
            let count = |target, record: &Record| {
                let properties = record.iter().map(|(name, value)| (&name[..], &value[..]));
                *page
                    .counts
                    .entry(self.digest([edge.source, target], properties))
                    .or_default() += 1;
            };
            self.graph
                .store
                .for_each_record_from(edge.source, edge.label, count)?;
        }
        let count = page.counts.get_mut(&digest);
        Ok(work(count.unwrap_or(&mut 0)))
    }

    /// Says so if the load may have doubled what the graph had, after all.
    pub fn warning(&self) -> Option<Diagnostic> {
        let has_blank_nodes = self.findings.lock().iter().any(|it| it.adds_blank_nodes);
        (has_blank_nodes && self.graph.store.edge_count() > 0).then(|| {
            let help =
                "give those nodes names, or delete the old ones in the transaction that loads";
            Diagnostic::new("blank nodes belong to their file, so they were added and not merged")
                .with_help(Some(help.to_owned()))
        })
    }

    /// The edits that remove what the load replaces. They are told to `numbering`.
    pub fn removals(&self, numbering: &mut Numbering) -> Result<Edits> {
        let mut all = Findings::default();
        for findings in std::mem::take(&mut *self.findings.lock()) {
            findings
                .replaced
                .into_iter()
                .for_each(|(label, nodes)| *all.replaced.entry(label).or_default() |= nodes);
            all.kept.extend(findings.kept);
            all.outdated.extend(findings.outdated);
        }
        all.kept.sort_unstable();
        let mut removals = Removals {
            graph: self.graph,
            edits: Edits::default(),
            numbering,
        };
        for (&label, nodes) in &all.replaced {
            for source in nodes {
                for &target in self
                    .graph
                    .store
                    .adjacency(label, false)?
                    .neighbours(source)?
                {
                    let edge = StoredEdge {
                        label,
                        source,
                        target,
                    };
                    if all.kept.binary_search(&edge).is_err() {
                        removals.remove(edge, None)?;
                    }
                }
            }
        }
        // If the load has the stored record too, then it has its key twice, which the commit refuses.
        let mut outdated = BTreeSet::new();
        for (edge, place, digest) in all.outdated {
            if self.with_unmatched(edge, digest, |count| *count > 0)? {
                outdated.insert((edge, place));
            }
        }
        for of_edge in Vec::from_iter(outdated).chunk_by(|a, b| a.0 == b.0) {
            let edge = of_edge[0].0;
            let records = self
                .graph
                .store
                .records_of(edge.source, edge.label, edge.target)?;
            match records.count() > of_edge.len() || all.kept.binary_search(&edge).is_ok() {
                // From the last, so that no place shifts.
                true => of_edge
                    .iter()
                    .rev()
                    .try_for_each(|&(_, place)| removals.remove(edge, Some(place)))?,
                false => removals.remove(edge, None)?,
            }
        }
        Ok(removals.edits)
    }
}

struct Removals<'a> {
    graph: &'a Graph,
    edits: Edits,
    numbering: &'a mut Numbering,
}

impl Removals<'_> {
    /// Removes the record at `place`, or else the whole edge.
    fn remove(&mut self, edge: StoredEdge, place: Option<u32>) -> Result<()> {
        let terms = self.graph.store.terms()?;
        let (source, target) = (terms.get(edge.source)?, terms.get(edge.target)?);
        let label = &self.graph.store.labels()[edge.label as usize].name;
        match place {
            Some(place) => {
                self.edits.remove_record_at(source, label, target, place)?;
                let key = EdgeKey::new(source, label, target);
                if self.numbering.watches(&key) {
                    self.numbering.remove(&key, place);
                }
            }
            None => {
                self.edits.edge(source, label, target, false)?;
                self.numbering.note_removal(source, label, target);
            }
        }
        if self.edits.bytes() <= self.graph.settings.memory / 2 {
            return Ok(());
        }
        let message = "what the merge replaces needs more than half of the memory budget";
        Err(Error::new(ErrorKind::Limit, message)
            .help("merge the files in parts, or raise the budget"))
    }
}

impl MergingSink<'_> {
    fn source(&mut self, term: &[u8]) -> Result<Option<u32>> {
        if let Some((_, node)) = self.last_source.as_ref().filter(|(last, _)| last == term) {
            return Ok(*node);
        }
        let node = self.merge.graph.find_node(term)?;
        let (last, last_node) = self.last_source.get_or_insert_default();
        term.clone_into(last);
        *last_node = node;
        Ok(node)
    }

    fn stored_edge(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
    ) -> Result<Option<StoredEdge>> {
        let graph = self.merge.graph;
        // A list that is held keeps its pages from being evicted.
        if std::mem::replace(&mut self.cache_epoch, graph.store.cache_epoch()) != self.cache_epoch {
            self.lists.clear();
            self.terms = None;
        }
        if let Some(label) = graph.store.label_id(label)
            && let Some(source) = self.source(source)?
        {
            let list = match self.lists.entry(label) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(room) => room.insert(graph.store.adjacency(label, false)?),
            };
            let neighbours = list.neighbours(source)?;
            let mut found = None;
            if neighbours.len() > COMPARED_NEIGHBOURS {
                found = graph
                    .find_node(target)?
                    .filter(|it| neighbours.binary_search(it).is_ok());
            } else {
                let terms = match &mut self.terms {
                    Some(terms) => terms,
                    none => none.insert(graph.store.terms()?),
                };
                for &neighbour in neighbours {
                    if terms.get(neighbour)? == target {
                        found = Some(neighbour);
                        break;
                    }
                }
            }
            if let Some(target) = found {
                return Ok(Some(StoredEdge {
                    label,
                    source,
                    target,
                }));
            }
        }
        self.findings.adds_blank_nodes |= is_blank(source) || is_blank(target);
        Ok(None)
    }

    /// Notes the stored records of `label` that have a key's value in common with `record`.
    fn outdate(&mut self, label: u32, record: Properties) -> Result<()> {
        let store = &self.merge.graph.store;
        for &(name, value) in record {
            let property = store.label_records(label).property(name);
            let Some(property) = property.filter(|&it| store.is_indexed(label, it)) else {
                continue;
            };
            let indexed = IndexedValue {
                label,
                property,
                fingerprint: fingerprint(value),
            };
            for found in store.records_with(indexed, fingerprint)? {
                let stored = Vec::from_iter(
                    found
                        .record
                        .iter()
                        .map(|(name, value)| (&name[..], &value[..])),
                );
                let held = stored
                    .iter()
                    .find(|(own, _)| *own == name)
                    .map_or(value, |it| it.1);
                if are_one(Parts::decode(held)?, Parts::decode(value)?) {
                    let [source, target] = found.ends;
                    let digest = self.merge.digest(found.ends, stored.iter().copied());
                    self.findings.outdated.push((
                        StoredEdge {
                            label,
                            source,
                            target,
                        },
                        found.place,
                        digest,
                    ));
                }
            }
        }
        Ok(())
    }
}

impl EdgeSink for MergingSink<'_> {
    fn edge(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        match self.stored_edge(source, label, target)? {
            Some(edge) => self.findings.kept.push(edge),
            None => self.adding.edge(source, label, target)?,
        }
        Ok(())
    }

    fn record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: Properties,
    ) -> Result<()> {
        if let Some(edge) = self.stored_edge(source, label, target)? {
            self.findings.kept.push(edge);
            let digest = self
                .merge
                .digest([edge.source, edge.target], record.iter().copied());
            let take = |count: &mut u32| std::mem::replace(count, count.saturating_sub(1)) > 0;
            if self.merge.with_unmatched(edge, digest, take)? {
                return Ok(());
            }
        }
        let store = &self.merge.graph.store;
        if let Some(label) = store.label_id(label).filter(|_| !store.keys().is_empty()) {
            self.outdate(label, record)?;
        }
        self.adding.record(source, label, target, record)
    }

    fn replace(&mut self, node: &[u8], label: &str) -> Result<()> {
        if let Some(label) = self.merge.graph.store.label_id(label)
            && let Some(node) = self.source(node)?
        {
            self.findings
                .replaced
                .entry(label)
                .or_default()
                .insert(node);
        }
        Ok(())
    }

    fn begin_part(&mut self, number: u64) -> Result<()> {
        self.adding.begin_part(number)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.merge.findings.lock().push(self.findings);
        self.adding.finish()
    }
}
