//! Reading whole records, with all of their properties: those of one edge, or those of a label, as
//! an export or a rebuild does.

use std::ops::Range;

use foldhash::HashMap;

use super::Snapshot;
use super::record_list::{Home, Piece, RecordList};
use super::records::without_edge;
use crate::format::catalog::{self, Head};
use crate::format::edges::{pair, source, target};
use crate::format::keys::{self, Generation};
use crate::format::records::{BLOCK_RECORDS, missing, unpack};
use crate::view::View;
use crate::{Error, LabelRecords, PAGE_NODES, Record, Result};

/// The counts of the labels that have records, by label.
pub(super) fn read_counts(view: &View, head: &Head) -> Result<HashMap<u32, LabelRecords>> {
    let mut counts = HashMap::<u32, LabelRecords>::default();
    if head.records > 0 {
        let prefix = Generation(head.generation).label_records();
        view.scan(prefix.bytes(), prefix.len(), |key, value| {
            counts.insert(
                u32::from_be_bytes(keys::fixed(key)?),
                catalog::decode(value)?,
            );
            Ok(true)
        })?;
    }
    let records = counts
        .values()
        .try_fold(0u64, |sum, label| sum.checked_add(label.records));
    if records != Some(head.records) {
        return Err(Error::corrupt(
            "the list of a label's properties is missing",
        ));
    }
    Ok(counts)
}

impl Snapshot {
    /// The records of an edge, in order of arrival. There are none if there is no such edge.
    pub fn edge_records(&self, source: u32, label: u32, target: u32) -> Result<Vec<Record>> {
        self.records_of(source, label, target)?.read(0..usize::MAX)
    }

    /// Finds the records of an edge, and reads none of them yet.
    pub fn records_of(&self, source: u32, label: u32, target: u32) -> Result<EdgeRecords> {
        let counts = self.label_records(label);
        let list = RecordList::new(self.head(), (label, false));
        // The cache holds whole pages, which for a long edge would be all of its records.
        let place = if counts.records - counts.edges >= BLOCK_RECORDS as u64
            && let Home::Pieces(pieces) = list.home(self.view(), pair(source, target))?
        {
            Place::Pieces(pieces)
        } else {
            Place::Page {
                index: source / PAGE_NODES,
                numbers: self.numbers_in_page([source, target], label)?,
            }
        };
        Ok(EdgeRecords {
            graph: self.clone(),
            list,
            place,
        })
    }

    /// The record at `place` of the edge between two `ends`, which is empty if there is none. It is
    /// read through the cache even if the edge is long, for a caller that goes on to the others.
    pub fn record_in_cache(&self, ends: [u32; 2], label: u32, place: usize) -> Result<Record> {
        let Some(number) = self.numbers_in_page(ends, label)?.nth(place) else {
            return Ok(Record::new());
        };
        let mut only = self.read_page(label, ends[0] / PAGE_NODES, number..number + 1)?;
        Ok(only.remove(0))
    }

    /// The numbers that the records of an edge have in its page.
    fn numbers_in_page(&self, [source, target]: [u32; 2], label: u32) -> Result<Range<usize>> {
        if self.label_records(label).records == 0 {
            return Ok(0..0);
        }
        let index = source / PAGE_NODES;
        let adjacency = self.adjacency(label, false)?;
        let page = adjacency.page(index)?;
        let Ok(place) = page.neighbours(source % PAGE_NODES).binary_search(&target) else {
            return Ok(0..0);
        };
        let position = page.positions(source % PAGE_NODES).start + place;
        Ok(self.records(label, false)?.page(index)?.of_edge(position))
    }

    fn read_page(&self, label: u32, index: u32, numbers: Range<usize>) -> Result<Vec<Record>> {
        let mut records = vec![Record::new(); numbers.len()];
        let mut buffer = Vec::new();
        for (number, property) in self.label_records(label).in_use() {
            let column = self.column(label, false, number)?;
            let values = column.page(index)?;
            for (record, number) in records.iter_mut().zip(numbers.clone()) {
                let value = values.value(number, &mut buffer);
                record.extend(value.map(|value| (property.name.clone(), value.to_vec())));
            }
        }
        Ok(records)
    }

    /// Visits each record on the edges with `label` from `source`, with its edge's target.
    pub fn for_each_record_from(
        &self,
        source: u32,
        label: u32,
        mut visit: impl FnMut(u32, &Record),
    ) -> Result<()> {
        let index = source / PAGE_NODES;
        let adjacency = self.adjacency(label, false)?;
        let page = adjacency.page(index)?;
        let positions = page.positions(source % PAGE_NODES);
        if positions.is_empty() || self.label_records(label).records == 0 {
            return Ok(());
        }
        let numbers = self.records(label, false)?;
        let numbers = numbers.page(index)?;
        let all = numbers.of_edge(positions.start).start..numbers.of_edge(positions.end - 1).end;
        let mut records = self.read_page(label, index, all)?.into_iter();
        for position in positions {
            for record in records.by_ref().take(numbers.of_edge(position).len()) {
                visit(page.targets()[position], &record);
            }
        }
        Ok(())
    }

    /// Visits the edges with `label` in order, as a source and a target: once with each record, or
    /// once with `None` if the edge has no record. A record's properties come in the label's order.
    pub fn for_each_record<E: From<Error>>(
        &self,
        label: u32,
        mut visit: impl FnMut(u32, u32, Option<&[(&str, &[u8])]>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let counts = self.label_records(label);
        let list = RecordList::new(self.head(), (label, false));
        let mut visited = 0;
        for index in self.adjacency(label, false)?.pages() {
            // Asking anew for each page lets the cache evict what has been visited.
            let adjacency = self.adjacency(label, false)?;
            let rows = adjacency.page(index)?.iter();
            let mut edges = rows.flat_map(|(slot, targets)| {
                targets
                    .iter()
                    .map(move |&target| [index * PAGE_NODES + slot, target])
            });
            // The last edge that was taken from `edges`.
            let mut current = None;
            let mut keys = Vec::new();
            self.for_each_record_block((label, false), index, |key, _| {
                keys.push(key);
                Ok(())
            })?;
            for key in keys {
                let block = list.read(self.view(), key)?;
                let mut properties = Vec::new();
                for (edge, record) in block.records.iter() {
                    while current != Some(edge) {
                        let [source, target] = edges.next().ok_or_else(without_edge)?;
                        current = Some(pair(source, target));
                        if current != Some(edge) {
                            visit(source, target, None)?;
                        }
                    }
                    properties.clear();
                    for (property, value) in unpack(record) {
                        properties.push((counts.name(property)?, value));
                    }
                    visit(source(edge), target(edge), Some(&properties))?;
                    visited += 1;
                }
            }
            edges.try_for_each(|[source, target]| visit(source, target, None))?;
        }
        if visited == counts.records {
            Ok(())
        } else {
            Err(missing().into())
        }
    }
}

/// The records of one edge in one version of the graph. A record's *place* is its number among them,
/// in order of arrival.
pub struct EdgeRecords {
    graph: Snapshot,
    list: RecordList,
    place: Place,
}

enum Place {
    /// They have these numbers among the records of a page.
    Page {
        index: u32,
        numbers: Range<usize>,
    },
    Pieces(Vec<Piece>),
}

impl EdgeRecords {
    /// How many there are.
    pub fn count(&self) -> usize {
        match &self.place {
            Place::Page { numbers, .. } => numbers.len(),
            Place::Pieces(pieces) => pieces.iter().map(|piece| piece.records).sum(),
        }
    }

    /// Those at `places`, as far as there are any.
    pub fn read(&self, places: Range<usize>) -> Result<Vec<Record>> {
        let places = places.start..places.end.min(self.count());
        match &self.place {
            _ if places.is_empty() => Ok(Vec::new()),
            Place::Page { index, numbers } => {
                let numbers = numbers.start + places.start..numbers.start + places.end;
                self.graph.read_page(self.list.label, *index, numbers)
            }
            Place::Pieces(pieces) => self.read_pieces(pieces, places),
        }
    }

    fn read_pieces(&self, pieces: &[Piece], places: Range<usize>) -> Result<Vec<Record>> {
        let counts = self.graph.label_records(self.list.label);
        let named = |(number, value): (u32, &[u8])| Ok((counts.name(number)?.into(), value.into()));
        let mut records = Vec::new();
        let mut start = 0;
        for piece in pieces {
            if start < places.end && places.start < start + piece.records {
                let stored = self.list.read(self.graph.view(), piece.key)?;
                for ((_, record), place) in stored.records.iter().zip(start..) {
                    if places.contains(&place) {
                        records.push(unpack(record).map(named).collect::<Result<_>>()?);
                    }
                }
            }
            start += piece.records;
        }
        Ok(records)
    }
}
