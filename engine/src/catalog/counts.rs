//! The stored counts by class, in the form in which the planner asks for them.
//!
//! Each part is read when a statement first needs it, and kept for this version of the graph.

use std::sync::Arc;

use foldhash::HashMap;
use once_cell::sync::OnceCell;
use parking_lot::Mutex;
use roaring::RoaringBitmap;
use wendb_query::automaton::Hop;
use wendb_storage::Quotient;
use wendb_typing::{ClassSet, Verdict};

use super::class_range::ClassSpan;
use super::classes::is_type_label;
use super::graph::Graph;
use super::subtypes::{Extent, TypeKey};
use crate::Result;

/// At most this many labels, and as many types, are remembered.
const REMEMBERED: usize = 1024;

/// What has been read so far.
#[derive(Default)]
pub struct ClassCounts {
    labels: Mutex<HashMap<u32, Arc<LabelCounts>>>,
    types: Mutex<HashMap<(u32, u32), Arc<Instances>>>,
    pub(super) extents: Mutex<HashMap<TypeKey, Arc<Option<Extent>>>>,
    members: OnceCell<Vec<RoaringBitmap>>,
    pub(super) spans: OnceCell<Vec<Option<ClassSpan>>>,
}

/// One label's edges, by class. Wherever ends are numbered, 0 is the source and 1 the target.
pub struct LabelCounts {
    /// By source class, the edges to each class that has any.
    links: Vec<Vec<(u8, u64)>>,
    pub ends: [EndCounts; 2],
    is_forest: OnceCell<bool>,
}

/// The nodes at one end of a label's edges.
pub struct EndCounts {
    /// By class, how many nodes are such an end.
    nodes: Vec<u32>,
    /// By class, how many edges they have.
    edges: Vec<u64>,
    /// The classes in which some node is one.
    pub classes: ClassSet,
    /// Those in which some node has several edges, so that there are more edges than nodes.
    pub multi_valued: ClassSet,
}

/// The nodes that have an edge to one type.
pub struct Instances {
    /// The classes in which some node has the type, and those in which all have.
    pub verdict: Verdict,
    by_class: wendb_storage::Instances,
}

impl EndCounts {
    pub fn nodes_in(&self, classes: &ClassSet) -> u64 {
        let counts = classes.iter().map(|class| u64::from(self.nodes[class]));
        counts.sum()
    }

    pub fn edges_in(&self, classes: &ClassSet) -> u64 {
        classes.iter().map(|class| self.edges[class]).sum()
    }
}

impl LabelCounts {
    /// For a graph of `size` classes.
    pub fn new(quotient: &Quotient, size: usize) -> LabelCounts {
        let mut links = vec![Vec::new(); size];
        let mut edges = [vec![0; size], vec![0; size]];
        for (&(from, to), &count) in &quotient.links {
            links[usize::from(from)].push((to as u8, count));
            edges[0][usize::from(from)] += count;
            edges[1][usize::from(to)] += count;
        }
        let ends = [0, 1].map(|end| {
            let edges = std::mem::take(&mut edges[end]);
            let mut nodes = vec![0; size];
            for (&class, &count) in &quotient.ends[end] {
                nodes[usize::from(class)] = count;
            }
            let has_several = |&class: &usize| edges[class] > nodes[class].into();
            EndCounts {
                classes: ClassSet::of(size, (0..size).filter(|&class| nodes[class] > 0)),
                multi_valued: ClassSet::of(size, (0..size).filter(has_several)),
                nodes,
                edges,
            }
        });
        LabelCounts {
            links,
            ends,
            is_forest: OnceCell::new(),
        }
    }

    /// The end that `hop`, which is one of this label's two, starts from.
    pub fn start_of(&self, hop: Hop) -> &EndCounts {
        &self.ends[usize::from(hop.is_backward())]
    }

    /// Exactly how many edges of `hop` lead from a class of `from` to a class of `to`.
    pub fn edges_between(&self, hop: Hop, [from, to]: [&ClassSet; 2]) -> u64 {
        let [sources, targets] = if hop.is_backward() {
            [to, from]
        } else {
            [from, to]
        };
        if self.ends[1].classes.is_subset(targets) {
            return self.ends[0].edges_in(sources);
        }
        if self.ends[0].classes.is_subset(sources) {
            return self.ends[1].edges_in(targets);
        }
        let links = sources.iter().flat_map(|class| &self.links[class]);
        let wanted = links.filter(|(class, _)| targets.contains(usize::from(*class)));
        wanted.map(|(_, count)| count).sum()
    }
}

impl Instances {
    pub fn count_in(&self, classes: &ClassSet) -> u64 {
        let counts = self.by_class.iter();
        let wanted = counts.filter(|(class, _)| classes.contains(usize::from(**class)));
        wanted.map(|(_, &count)| u64::from(count)).sum()
    }
}

pub(super) fn remembered<K: std::hash::Hash + Eq, V>(
    known: &Mutex<HashMap<K, Arc<V>>>,
    key: K,
    read: impl FnOnce() -> Result<V>,
) -> Result<Arc<V>> {
    if let Some(value) = known.lock().get(&key) {
        return Ok(value.clone());
    }
    let value = Arc::new(read()?);
    let mut known = known.lock();
    if known.len() == REMEMBERED {
        known.clear();
    }
    known.insert(key, value.clone());
    Ok(value)
}

impl Graph {
    pub fn label_counts(&self, label: u32) -> Result<Arc<LabelCounts>> {
        remembered(&self.counts.labels, label, || {
            let size = self.store.classes().len();
            Ok(LabelCounts::new(&self.store.quotient(label)?, size))
        })
    }

    pub fn is_type_label(&self, label: u32) -> bool {
        is_type_label(&self.store.labels()[label as usize].name)
    }

    /// The nodes from which `hop` leads to `node`, if `hop` leads from nodes to their types.
    pub fn instances(&self, hop: Hop, node: u32) -> Result<Option<Arc<Instances>>> {
        let label = hop.label();
        if hop.is_backward() || !self.is_type_label(label) {
            return Ok(None);
        }
        let read = || {
            let classes = self.store.classes();
            let by_class = self.store.instances(label, node)?;
            let mut verdict = Verdict {
                may: ClassSet::empty(classes.len()),
                must: ClassSet::empty(classes.len()),
            };
            for (&class, &count) in &by_class {
                verdict.may.insert(class.into());
                if count == classes[usize::from(class)].nodes {
                    verdict.must.insert(class.into());
                }
            }
            Ok(Instances { verdict, by_class })
        };
        remembered(&self.counts.types, (label, node), read).map(Some)
    }

    /// Whether no node has two edges of `hop`: no node of `classes`, or with `None` of the graph.
    pub fn is_single_valued(&self, hop: Hop, classes: Option<&ClassSet>) -> Result<bool> {
        let label = &self.store.labels()[hop.label() as usize];
        if label.edges == label.ends[usize::from(hop.is_backward())].into() {
            return Ok(true);
        }
        let Some(classes) = classes else {
            return Ok(false);
        };
        let counts = self.label_counts(hop.label())?;
        Ok(!counts.start_of(hop).multi_valued.meets(classes))
    }

    /// See [`Snapshot::is_forest`](wendb_storage::Snapshot::is_forest).
    pub fn is_forest(&self, label: u32) -> Result<bool> {
        let [down, up] = [false, true].map(|backward| Hop::new(label, backward));
        if !self.is_single_valued(down, None)? && !self.is_single_valued(up, None)? {
            return Ok(false);
        }
        let known = &self.label_counts(label)?.is_forest;
        Ok(*known.get_or_try_init(|| self.store.is_forest(label))?)
    }

    /// How many nodes `classes` have.
    pub fn nodes_in(&self, classes: &ClassSet) -> u64 {
        let stored = self.store.classes();
        let sizes = classes.iter().map(|class| u64::from(stored[class].nodes));
        sizes.sum()
    }

    /// The ids in each class, with those of removed nodes.
    pub fn class_members(&self) -> Result<&[RoaringBitmap]> {
        let read = || self.store.class_members();
        Ok(self.counts.members.get_or_try_init(read)?)
    }
}
