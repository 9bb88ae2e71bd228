//! Gathering edges for a load, on several threads and within a memory budget.
//!
//! Each writer numbers terms in a dictionary of its own. When that outgrows the writer's share of
//! the budget, it is sorted and spooled as a run, and the writer starts afresh.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;
use wendb_value::MAX_TERM_BYTES;

use super::interner::Interner;
use super::record_parts::{OpenPart, Part, Place};
use super::spool::{Segment, Spool, Stream};
use crate::read::cache::Cache;
use crate::{Error, Fault, Result};

/// Keeps offsets into a run's terms within 32 bits.
const MAX_RUN_BYTES: usize = 1 << 30;

/// What a label costs in a run beside its name.
const LABEL_OVERHEAD: usize = 128;

/// What a part costs beside its label and its records.
const PART_OVERHEAD: usize = 512;

/// A sorted dictionary, and edges whose ends are places in it.
pub(super) struct Run {
    pub terms: Vec<Segment>,
    pub edges: Vec<(String, Vec<Segment>)>,
    /// Each has one of `edges` to itself.
    pub parts: Vec<Part>,
}

/// Edges on their way into a graph. Duplicates are allowed.
pub struct Batch {
    pub(super) spool: Spool,
    pub(super) runs: Mutex<Vec<Run>>,
    run_bytes: usize,
    /// The store's cache, until the batch has grown to need its memory.
    cache: Mutex<Option<Arc<Cache>>>,
}

impl Batch {
    pub(super) fn new(spool: Spool, settings: crate::Settings, cache: &Arc<Cache>) -> Batch {
        let run_bytes = (settings.memory / settings.threads / 4 * 3).min(MAX_RUN_BYTES);
        Batch {
            spool,
            runs: Mutex::default(),
            run_bytes,
            cache: Mutex::new(Some(cache.clone())),
        }
    }

    /// Has `listener` told what share of a large batch's load is done, from 0 to 1.
    pub fn reporting_to(mut self, listener: impl Fn(f64) + Send + Sync + 'static) -> Batch {
        self.spool.gauge.listener = Some(Box::new(listener));
        self
    }

    /// A way in for one thread. The budget allows as many at a time as the store has threads.
    pub fn writer(&self) -> BatchWriter<'_> {
        let (label_ids, edges, queued_labels, numbers) = Default::default();
        BatchWriter {
            batch: self,
            terms: Interner::new(self.run_bytes),
            label_ids,
            edges,
            queued_labels,
            numbers,
            last_label: usize::MAX,
            place: Place::Input(0),
            open_parts: Vec::new(),
            part_ids: HashMap::default(),
            last_part: 0,
            parts: Vec::new(),
            bytes: 0,
        }
    }

    /// How many edges the finished writers were given.
    pub(super) fn edge_count(&self) -> u64 {
        let runs = self.runs.lock();
        let segments = runs
            .iter()
            .flat_map(|run| &run.edges)
            .flat_map(|(_, segments)| segments);
        segments.map(|segment| segment.length as u64 / 8).sum()
    }

    /// The size of the records that they were given.
    pub(super) fn record_bytes(&self) -> u64 {
        let runs = self.runs.lock();
        let parts = runs.iter().flat_map(|run| &run.parts);
        parts.map(|part| part.bytes() as u64).sum()
    }
}

/// One thread's way into a [`Batch`]. What it was given counts only once it is finished.
///
/// A term is any bytes that do not begin with `0xFE` or `0xFF`.
pub struct BatchWriter<'a> {
    batch: &'a Batch,
    terms: Interner,
    label_ids: HashMap<String, usize>,
    edges: Vec<(String, Vec<[u32; 2]>)>,
    /// The label of each edge whose ends are queued in `terms`.
    queued_labels: Vec<Option<usize>>,
    numbers: Vec<u32>,
    last_label: usize,
    place: Place,
    /// The parts of `place`, one for each label that has had a record there.
    open_parts: Vec<OpenPart>,
    part_ids: HashMap<String, usize>,
    last_part: usize,
    /// The parts of earlier places.
    parts: Vec<Part>,
    /// What the labels and edges take.
    bytes: usize,
}

#[inline]
pub(super) fn check_length(length: usize) -> Result<()> {
    if length > MAX_TERM_BYTES {
        let message =
            format!("a name or literal of {length} bytes is over the limit of {MAX_TERM_BYTES}");
        return Err(Error::new(Fault::Limit, message));
    }
    Ok(())
}

impl BatchWriter<'_> {
    /// Adds an edge.
    #[inline]
    pub fn edge(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        if self
            .edges
            .get(self.last_label)
            .is_none_or(|(name, _)| name != label)
        {
            self.switch_label(label)?;
        }
        self.enqueue([source, target], Some(self.last_label))
    }

    /// Adds an edge, and a record after those that it has. No name may come twice in `properties`.
    #[inline]
    pub fn record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        properties: &[(&str, &[u8])],
    ) -> Result<()> {
        check_length(source.len().max(target.len()))?;
        let spool = &self.batch.spool;
        let part = self.part(label)?;
        let list = part.list;
        self.bytes += part.push(spool, label, properties)?;
        self.enqueue([source, target], Some(list))
    }

    /// Says where in the input the records from now on are. Those of one edge, from all writers,
    /// are kept in order of `place` and then of arrival. So are the properties of a label.
    pub fn begin_part(&mut self, place: u64) -> Result<()> {
        self.move_to(Place::Input(place))
    }

    pub(super) fn move_to(&mut self, place: Place) -> Result<()> {
        self.place = place;
        self.part_ids.clear();
        for part in self.open_parts.drain(..) {
            self.parts.push(part.close(&self.batch.spool)?);
        }
        Ok(())
    }

    /// Gives `label` the property `name` ahead of any record that has it, which settles its order.
    pub fn declare_property(&mut self, label: &str, name: &str) -> Result<()> {
        self.part(label)?.number(label, name).map(drop)
    }

    /// The open part of `label`.
    #[inline]
    fn part(&mut self, label: &str) -> Result<&mut OpenPart> {
        let last = self.open_parts.get(self.last_part);
        if last.is_none_or(|part| self.edges[part.list].0 != label) {
            let known = self.part_ids.get(label).copied();
            self.last_part = known.unwrap_or(self.open_parts.len());
            if known.is_none() {
                check_length(label.len())?;
                self.part_ids.insert(label.to_owned(), self.last_part);
                self.open_parts
                    .push(OpenPart::new(self.edges.len(), self.place));
                self.edges.push((label.to_owned(), Vec::new()));
                self.bytes += 2 * label.len() + PART_OVERHEAD;
            }
        }
        Ok(&mut self.open_parts[self.last_part])
    }

    /// Adds a node, which need have no edge.
    pub(super) fn node(&mut self, term: &[u8]) -> Result<()> {
        self.enqueue([term, term], None)
    }

    #[inline]
    fn enqueue(&mut self, [source, target]: [&[u8]; 2], label: Option<usize>) -> Result<()> {
        check_length(source.len().max(target.len()))?;
        self.terms.enqueue(source);
        self.terms.enqueue(target);
        self.queued_labels.push(label);
        if self.terms.is_due() {
            self.drain();
            let bytes = self.bytes + self.terms.bytes();
            // A full cache and a full batch together would be over the budget.
            if bytes >= self.batch.run_bytes / 2
                && let Some(cache) = self.batch.cache.lock().take()
            {
                cache.clear();
            }
            if bytes >= self.batch.run_bytes {
                return self.spill();
            }
        }
        Ok(())
    }

    /// Hands the rest to the batch.
    pub fn finish(mut self) -> Result<()> {
        self.drain();
        if self.bytes == 0 {
            Ok(())
        } else {
            self.spill()
        }
    }

    fn switch_label(&mut self, label: &str) -> Result<()> {
        self.last_label = self
            .label_ids
            .get(label)
            .copied()
            .unwrap_or(self.edges.len());
        if self.last_label == self.edges.len() {
            check_length(label.len())?;
            self.label_ids.insert(label.to_owned(), self.last_label);
            self.edges.push((label.to_owned(), Vec::new()));
            self.bytes += 2 * label.len() + LABEL_OVERHEAD;
        }
        Ok(())
    }

    fn drain(&mut self) {
        self.numbers.clear();
        self.terms.drain(&mut self.numbers);
        self.bytes += size_of_val(&*self.numbers);
        for (label, &ends) in self.queued_labels.drain(..).zip(self.numbers.as_chunks().0) {
            label
                .into_iter()
                .for_each(|label| self.edges[label].1.push(ends));
        }
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.move_to(self.place)?;
        let BatchWriter {
            batch,
            terms,
            edges,
            parts,
            place,
            ..
        } = std::mem::replace(self, self.batch.writer());
        self.place = place;
        let (spool, mut sorted) = (&batch.spool, Stream::default());
        let place_of = terms.into_sorted(|term| sorted.push_term(spool, term))?;
        let mut run = Run {
            terms: sorted.finish(spool)?,
            edges: Vec::new(),
            parts,
        };
        for (label, mut edges) in edges {
            edges
                .as_flattened_mut()
                .iter_mut()
                .for_each(|end| *end = place_of[*end as usize]);
            let mut stream = Stream::default();
            edges
                .into_iter()
                .try_for_each(|ends| stream.push_ids(spool, ends))?;
            run.edges.push((label, stream.finish(spool)?));
        }
        for part in &mut run.parts {
            part.edges = run.edges[part.list].1.clone();
        }
        batch.runs.lock().push(run);
        Ok(())
    }
}
