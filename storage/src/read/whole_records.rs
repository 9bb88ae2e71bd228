//! Reading whole records, with all of their properties: those of one edge, or those of a label, as
//! an export or a rebuild does.

use foldhash::HashMap;

use super::Snapshot;
use super::records::without_edge;
use crate::format::catalog::{self, Head};
use crate::format::edges::{pair, source, target};
use crate::format::journal::List;
use crate::format::keys::{self, Generation};
use crate::format::records::{PackedRecords, RecordBlock, missing, page_bound, unpack};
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
        let counts = self.label_records(label);
        if counts.records == 0 {
            return Ok(Vec::new());
        }
        let index = source / PAGE_NODES;
        let adjacency = self.adjacency(label, false)?;
        let page = adjacency.page(index)?;
        let Ok(place) = page.neighbours(source % PAGE_NODES).binary_search(&target) else {
            return Ok(Vec::new());
        };
        let position = page.positions(source % PAGE_NODES).start + place;
        let numbers = self.records(label, false)?.page(index)?.of_edge(position);
        let mut records = vec![Record::new(); numbers.len()];
        let mut buffer = Vec::new();
        for (number, property) in counts.in_use() {
            let column = self.column(label, false, number)?;
            let values = column.page(index)?;
            for (record, number) in records.iter_mut().zip(numbers.clone()) {
                let value = values.value(number, &mut buffer);
                record.extend(value.map(|value| (property.name.clone(), value.to_vec())));
            }
        }
        Ok(records)
    }

    /// Visits the edges with `label` in order, as a source and a target: once with each record, or
    /// once with `None` if the edge has no record. A record's properties come in the label's order.
    pub fn for_each_record<E: From<Error>>(
        &self,
        label: u32,
        mut visit: impl FnMut(u32, u32, Option<&[(&str, &[u8])]>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let counts = self.label_records(label);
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
            let mut next = (counts.records > 0).then_some(pair(index * PAGE_NODES, 0));
            while let Some(from) = next {
                let Some(block) = records_from(self.view(), self.head(), (label, false), from)?
                else {
                    break;
                };
                next = (block.bound < page_bound(from)).then_some(block.bound + 1);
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

/// A stored record block with its columns.
pub(crate) struct StoredRecords {
    pub bound: u64,
    /// The properties that have a column.
    pub properties: Vec<u32>,
    pub records: PackedRecords,
}

/// The block of `list` in which `edge` belongs: the first of its page that does not end before it.
pub(crate) fn records_from(
    view: &View,
    head: &Head,
    (label, backward): List,
    edge: u64,
) -> Result<Option<StoredRecords>> {
    let generation = Generation(head.generation);
    let prefix = generation.record_blocks(label, backward);
    let mut found = None;
    view.scan(
        &prefix.with(&edge.to_be_bytes()),
        prefix.len(),
        |key, block| {
            let bound = u64::from_be_bytes(keys::fixed(key)?);
            if bound <= page_bound(edge) {
                let block = RecordBlock::decode(block)?;
                let records = block.join_columns(head.nodes, |property| {
                    view.get(
                        &generation
                            .column_blocks(label, backward, property)
                            .with(key),
                    )
                })?;
                found = Some(StoredRecords {
                    bound,
                    properties: block.properties,
                    records,
                });
            }
            Ok(false)
        },
    )?;
    Ok(found)
}
