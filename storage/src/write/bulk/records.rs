//! Writing the records of a new generation: sorting each label's by edge, once for each direction,
//! and cutting them into blocks and columns.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::Build;
use super::sorter::Sorter;
use crate::disk::folder::Staged;
use crate::disk::new_table::{FinishedTable, NewTable};
use crate::disk::writer::Writer;
use crate::format::edges::pair;
use crate::format::keys::BlockKey;
use crate::format::records::{EncodedRecords, RecordCutter, pack, unpack};
use crate::write::in_parallel;
use crate::write::record_parts::Part;
use crate::write::spool::Segment;
use crate::{Hints, LabelRecords, Property, Result};

/// Small lists share a table file until their packed records come to this many bytes.
const TABLE_BYTES: usize = 1 << 20;

/// The records go to about this many tables at most, since a reader keeps each one open.
const RECORD_TABLES: usize = 16;

/// The records of one label in one direction.
struct RecordList<'a> {
    label: u32,
    backward: bool,
    parts: &'a [Part],
}

impl RecordList<'_> {
    fn bytes(&self) -> usize {
        self.parts.iter().map(Part::bytes).sum()
    }
}

/// What [`Build::write_records`] wrote.
#[derive(Default)]
pub(super) struct WrittenRecords {
    pub tables: Vec<FinishedTable>,
    /// How many numbers of tables it has used.
    pub numbers_taken: usize,
    /// The counts of each label that has records, with its number.
    pub counts: Vec<(u32, LabelRecords)>,
}

/// A column block that waits in the spool, because a table must be written in order of key.
struct SpooledColumn {
    property: u32,
    key: BlockKey,
    block: Segment,
}

impl Build<'_> {
    /// Writes the tables numbered from `first_table` on in `staged`.
    pub(super) fn write_records(
        &self,
        writer: &Writer,
        staged: &Staged,
        first_table: usize,
        threads: usize,
        hints: Hints,
    ) -> Result<WrittenRecords> {
        let groups = self.record_lists();
        let jobs: Vec<_> = (first_table..)
            .map(|number| staged.table(number))
            .zip(groups)
            .collect();
        let written = in_parallel(threads, &jobs, |(path, lists)| {
            let mut table = NewTable::create(writer, path.clone())?;
            let mut counts = Vec::new();
            for list in lists {
                let counted = self.write_record_list(&mut table, list, hints)?;
                if !list.backward && counted.records > 0 {
                    counts.push((list.label, counted));
                }
            }
            let tables = Vec::from_iter(table.finish()?);
            Ok((tables, counts))
        })?;
        let mut all = WrittenRecords {
            numbers_taken: jobs.len(),
            ..WrittenRecords::default()
        };
        for (tables, counts) in written {
            all.tables.extend(tables);
            all.counts.extend(counts);
        }
        Ok(all)
    }

    /// The lists that have records, in order of key, in a group for each table.
    fn record_lists(&self) -> Vec<Vec<RecordList<'_>>> {
        let mut lists = Vec::new();
        for ((name, _), label) in self.merged.labels.iter().zip(0..) {
            if let Some(parts) = self.merged.records.get(name) {
                lists.extend([false, true].map(|backward| RecordList {
                    label,
                    backward,
                    parts,
                }));
            }
        }
        let all_bytes: usize = lists.iter().map(RecordList::bytes).sum();
        let table_bytes = TABLE_BYTES.max(all_bytes / RECORD_TABLES);
        let mut groups: Vec<Vec<RecordList>> = Vec::new();
        let mut bytes = 0;
        for list in lists {
            match groups.last_mut() {
                Some(group) if bytes < table_bytes => {
                    bytes += list.bytes();
                    group.push(list);
                }
                _ => {
                    bytes = list.bytes();
                    groups.push(vec![list]);
                }
            }
        }
        groups
    }

    /// Returns the label's counts. Its values are counted only if the list is forward.
    fn write_record_list(
        &self,
        table: &mut NewTable,
        list: &RecordList,
        hints: Hints,
    ) -> Result<LabelRecords> {
        let spool = &self.merged.spool;
        let name = &self.merged.labels[list.label as usize].0;
        let mut counts = LabelRecords::default();
        let mut numbers = HashMap::<&str, u32>::default();
        let mut sorter = Sorter::new(spool, self.sort_bytes);
        let mut renumbered = Vec::new();
        for part in list.parts {
            let number_of = Vec::from_iter(part.names.iter().map(|name| {
                *numbers.entry(name).or_insert_with(|| {
                    counts.properties.push(Property::named(name));
                    counts.properties.len() as u32 - 1
                })
            }));
            counts.check_limits(name)?;
            part.for_each(spool, |[source, target], record| {
                renumbered.clear();
                for (own_number, value) in unpack(record) {
                    let number = number_of[own_number as usize];
                    pack(&mut renumbered, number, value);
                    if !list.backward {
                        counts.properties[number as usize].count(value, hints);
                    }
                }
                counts.records += 1;
                let edge = if list.backward {
                    pair(target, source)
                } else {
                    pair(source, target)
                };
                sorter.push(edge, &renumbered)
            })?;
        }
        counts.check_limits(name)?;
        counts.edges = self.write_sorted(table, list, sorter)?;
        Ok(counts)
    }

    /// Returns how many edges have records.
    fn write_sorted(
        &self,
        table: &mut NewTable,
        list: &RecordList,
        sorter: Sorter<u64>,
    ) -> Result<u64> {
        let spool = &self.merged.spool;
        let prefix = self.generation.record_blocks(list.label, list.backward);
        let mut waiting = Vec::new();
        let mut cutter = RecordCutter::new(|encoded: EncodedRecords| {
            for (property, block) in &encoded.columns {
                waiting.push(SpooledColumn {
                    property: *property,
                    key: encoded.key,
                    block: spool.append(block)?,
                });
            }
            self.has_pieces
                .fetch_or(encoded.key.piece.is_some(), Relaxed);
            table.put(encoded.key.after(&prefix), &encoded.block)
        });
        let mut edges = 0;
        let mut last = None;
        sorter.drain(|edge, record| {
            edges += u64::from(last.replace(edge) != Some(edge));
            cutter.push(edge, record)
        })?;
        cutter.finish()?;

        waiting.sort_by_key(|column| column.property);
        let mut block = Vec::new();
        for column in waiting {
            spool.read(column.block, &mut block)?;
            let prefix = self
                .generation
                .column_blocks(list.label, list.backward, column.property);
            table.put(column.key.after(&prefix), &block)?;
        }
        Ok(edges)
    }
}
