//! Writing a whole graph as a new generation: classes first, then ids by class and value, then
//! sorted table files that RocksDB ingests as they are.

mod index;
mod lists;
mod numbering;
mod partition;
mod records;
mod signatures;
mod sorter;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

pub use self::partition::group_signatures;
pub use self::signatures::Signature;
use super::gauge::Stage;
use super::merge::{Merged, edge_count};
use super::reclassify::{LinkCounter, class_chunks, put_quotient};
use super::spool::{Stream, TermCursor, byte_count};
use super::{in_parallel, side_by_side};
use crate::disk::new_table::NewTable;
use crate::disk::writer::Writer;
use crate::format::catalog::{self, Head, Label, Quotient};
use crate::format::keys::Generation;
use crate::format::terms::{Order, TermCutter};
use crate::view::View;
use crate::{Hints, Result, Settings, UniqueKey};

/// Small lists share a table file until it has this many edges.
const TABLE_EDGES: usize = 1 << 19;

/// A large graph's lists go to about this many tables at most, since a reader keeps each one open.
const LIST_TABLES: usize = 64;

/// Each table file covers a range of keys that no other overlaps.
enum Job {
    ClassIndex,
    /// Lists by number: twice the label, plus one if backward.
    Lists(Range<u32>),
    TermsById,
    IdsByTerm,
}

struct Build<'a> {
    generation: Generation,
    /// Its edges are renumbered from ranks to ids before any table is written.
    merged: &'a Merged,
    /// Each node's id, by rank.
    id_of: Vec<u32>,
    /// Each node's class, by id.
    class_of: Vec<u8>,
    /// By class, the nodes that are not in order of rank.
    measured: Vec<numbering::Measured>,
    /// What one thread may use for sorting.
    sort_bytes: usize,
    /// Whether an edge has turned out to be long.
    has_pieces: AtomicBool,
}

/// Ingests `merged` as `generation`, puts its catalog records in `view`, and returns its head.
/// That names the earliest format that can hold the graph. Nothing points to the generation until
/// the head is committed.
pub fn build(
    writer: &Writer,
    settings: Settings,
    generation: Generation,
    merged: Merged,
    keys: &[UniqueKey],
    hints: Hints,
    view: &mut View,
) -> Result<Head> {
    let gauge = &merged.spool.gauge;
    let edge_bytes = byte_count(merged.labels.iter().flat_map(|(_, segments)| segments));
    let term_bytes = byte_count(&merged.terms);
    gauge.begin(Stage::Classify, edge_bytes + 2 * term_bytes);
    let (partition, values) = side_by_side(
        settings.threads,
        || partition::infer(&merged, hints),
        || numbering::sort_values(&merged, hints.measure, settings.memory / 4),
    );
    let partition = partition?;
    let numbering = numbering::number(&merged, &partition, values?)?;
    view.put(generation.loaded_runs(), catalog::encode(&numbering.runs));
    drop(partition.class_of);
    let classes = partition.classes;
    let nodes = numbering.id_of.len();
    let mut class_of = Vec::with_capacity(nodes);
    for (number, run) in numbering.runs.iter().enumerate() {
        class_of.resize(run.end as usize, number as u8);
    }
    let sort_bytes = (settings.memory / 4 * 3)
        .saturating_sub(6 * nodes)
        .max(settings.memory / 8)
        / settings.threads;
    let build = Build {
        generation,
        merged: &merged,
        id_of: numbering.id_of,
        measured: numbering.measured,
        class_of,
        sort_bytes,
        has_pieces: false.into(),
    };

    gauge.begin(Stage::NumberEdges, edge_bytes);
    let segments: Vec<_> = merged
        .labels
        .iter()
        .flat_map(|(_, segments)| segments.chunks(16))
        .collect();
    in_parallel(settings.threads, &segments, |segments| {
        merged.spool.renumber(*segments, &build.id_of)
    })?;

    gauge.begin(Stage::WriteTables, build.list_bytes() + 3 * term_bytes);
    let staged = writer.rocks.folder.stage()?;
    let jobs = build.jobs().into_iter().enumerate();
    let jobs: Vec<(Job, PathBuf)> = jobs
        .map(|(number, job)| (job, staged.table(number)))
        .collect();
    let written = in_parallel(settings.threads, &jobs, |(job, path)| {
        let mut table = NewTable::create(writer, path.clone())?;
        let lists = build.run(job, &mut table)?;
        Ok((table.finish()?, lists))
    })?;
    let (tables, lists): (Vec<_>, Vec<_>) = written.into_iter().unzip();
    let records = build.write_records(writer, &staged, jobs.len(), settings.threads, hints)?;
    let index = NewTable::create(writer, staged.table(jobs.len() + records.numbers_taken))?;
    let index = build.write_index(index, keys, &records.counts, hints)?;
    let tables = tables
        .into_iter()
        .chain([index])
        .flatten()
        .chain(records.tables);
    writer.ingest(&Vec::from_iter(tables))?;
    for (label, counts) in &records.counts {
        let key = generation.label_records().with(&label.to_be_bytes());
        view.put(key, catalog::encode(counts));
    }

    let mut lists: Vec<(u32, Quotient)> = lists.into_iter().flatten().collect();
    let mut classified_edges = 0;
    lists.sort_unstable_by_key(|&(list, _)| list);
    for (((name, _), [(_, quotient), (_, backward)]), id) in merged
        .labels
        .iter()
        .zip(lists.as_chunks_mut().0)
        .zip(0u32..)
    {
        quotient.ends[1] = std::mem::take(&mut backward.ends[1]);
        let ends = quotient.ends.each_ref().map(|ends| ends.values().sum());
        let label = Label {
            name: name.clone(),
            edges: quotient.links.values().sum(),
            ends,
        };
        view.put(
            generation.labels().with(&id.to_be_bytes()),
            catalog::encode(&label),
        );
        put_quotient(view, generation, id, quotient);
        classified_edges += label.edges;
    }
    let mut head = Head {
        generation: generation.0,
        nodes: nodes as u32,
        classified_edges,
        classes,
        records: records.counts.iter().map(|(_, label)| label.records).sum(),
        format: 2,
        ..Head::default()
    };
    let of_records = records.counts.iter().map(|(_, counts)| counts.sorts());
    head.admit_sorts(of_records.fold(head.node_sorts(), |all, sorts| all | sorts));
    if build.has_pieces.into_inner() || !keys.is_empty() {
        head.need_format_3();
    }
    Ok(head)
}

impl Build<'_> {
    /// The largest first, so that the threads finish together.
    fn jobs(&self) -> Vec<Job> {
        let nodes = self.id_of.len();
        let mut jobs = vec![
            (nodes, Job::TermsById),
            (nodes, Job::IdsByTerm),
            (0, Job::ClassIndex),
        ];
        let labels = self.merged.labels.iter();
        let all_edges: usize = labels.map(|(_, segments)| 2 * edge_count(segments)).sum();
        let table_edges = TABLE_EDGES.max(all_edges / LIST_TABLES);
        let (lists, mut start, mut edges) = (2 * self.merged.labels.len() as u32, 0, 0);
        for list in 0..lists {
            edges += edge_count(&self.merged.labels[list as usize / 2].1);
            if edges >= table_edges || list + 1 == lists {
                jobs.push((edges, Job::Lists(start..list + 1)));
                (start, edges) = (list + 1, 0);
            }
        }
        jobs.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        jobs.into_iter().map(|(_, job)| job).collect()
    }

    /// Fills one table, and returns what [`write_list`](Self::write_list) did for each list in it.
    fn run(&self, job: &Job, table: &mut NewTable) -> Result<Vec<(u32, Quotient)>> {
        match job {
            Job::ClassIndex => class_chunks(self.generation, &self.class_of)
                .try_for_each(|(key, value)| table.put(key, &value))?,
            Job::TermsById => self.write_terms(table, Order::ById)?,
            Job::IdsByTerm => self.write_terms(table, Order::ByTerm)?,
            Job::Lists(lists) => {
                let mut links = LinkCounter::new();
                return lists
                    .clone()
                    .map(|list| {
                        Ok((
                            list,
                            self.write_list(table, &mut links, list / 2, list % 2 == 1)?,
                        ))
                    })
                    .collect();
            }
        }
        Ok(Vec::new())
    }

    fn write_terms(&self, table: &mut NewTable, order: Order) -> Result<()> {
        let spool = &self.merged.spool;
        let prefix = if order == Order::ById {
            self.generation.terms_by_id()
        } else {
            self.generation.ids_by_term()
        };
        let mut cutter = TermCutter::new(prefix, order, order.block_bytes(), |key, block| {
            table.put(key, block)
        });
        let mut by_class: Vec<Stream> =
            (0..crate::MAX_CLASSES).map(|_| Stream::default()).collect();
        let mut ranked = TermCursor::new(spool, &self.merged.terms);
        for &id in &self.id_of {
            ranked.advance()?;
            match order {
                Order::ByTerm => cutter.push(ranked.term(), id)?,
                Order::ById => {
                    let class = usize::from(self.class_of[id as usize]);
                    if id < self.measured[class].first_id {
                        by_class[class].push_term(spool, ranked.term())?;
                    }
                }
            }
        }
        let mut id = 0;
        for (spelled, measured) in by_class.into_iter().zip(&self.measured) {
            let mut segments = spelled.finish(spool)?;
            segments.extend(measured.terms.iter().filter(|_| order == Order::ById));
            let mut members = TermCursor::new(spool, &segments);
            while members.advance()? {
                cutter.push(members.term(), id)?;
                id += 1;
            }
        }
        cutter.finish(order.last_bound())
    }
}
