//! wendb's graph store on RocksDB. It knows no query language and no schema: a term is bytes, a
//! label is a string, and a class is any set of nodes.
//!
//! A [`Store`] hands out [`Snapshot`]s to read and one [`Draft`] at a time to write.
//! `docs/storage.md` gives the byte layouts.

mod changes;
mod disk;
mod error;
mod format;
mod read;
mod store;
mod upkeep;
mod view;
mod write;

pub use disk::folder::Access;
#[doc(hidden)]
pub use disk::records::fuzzing::check_log_reader;
pub use disk::turns::Hold;
pub use disk::waiting::Patience;
pub use disk::{FORMAT_VERSION, is_database};
pub use error::{Error, Fault, Result};
pub use format::catalog::{Class, Label, Quotient};
pub use format::order::{Key, Measure};
pub use format::properties::{LabelRecords, MAX_PROPERTIES, Property, Record};
pub use format::unique::{IndexedValue, UniqueKey};
pub use read::index::FoundRecord;
pub use read::records::{Column, ColumnPage, Numbers, RecordPage, Records};
pub use read::selection::{EdgeFilter, Selection};
pub use read::whole_records::EdgeRecords;
pub use read::{
    Adjacency, CacheUsage, ClassMap, ClassRun, Instances, Page, Snapshot, TermPage, Terms,
};

pub use read::{SortedRun, Span, ValueOrder};

pub use store::{Settings, Store};
pub use upkeep::{Destination, Salvage, Salvaged};
pub use write::{
    Applied, Batch, BatchWriter, Checkpoint, Draft, Edits, Hints, Loaded, Signature,
    group_signatures,
};

/// Node ids are read and cached in aligned runs of this many.
pub const PAGE_NODES: u32 = 1024;

/// The most classes in a graph, so that a node's class is one byte.
pub const MAX_CLASSES: usize = 256;

/// The most nodes in a graph.
pub const MAX_NODES: u32 = 4_000_000_000;

/// The most labels in a graph. They are all read when it opens.
pub const MAX_LABELS: usize = 1_000_000;

/// Runs every decoder of stored bytes on `bytes`, for fuzzing. Says how many accepted them.
#[doc(hidden)]
pub fn decode_all(bytes: &[u8]) -> usize {
    use format::{bitmaps, catalog, edges, records, terms};
    let accepted = [
        edges::EdgeBlock::decode(bytes, 1 << 20)
            .map(|rows| assert!(rows.pairs().is_sorted()))
            .is_ok(),
        terms::decode(bytes, |_, _| Ok(true)).is_ok(),
        bitmaps::decode_classes(bytes, 1 << 16, 100, 4).is_ok(),
        catalog::decode::<catalog::Head>(bytes).is_ok(),
        catalog::decode::<catalog::Label>(bytes).is_ok(),
        catalog::decode::<catalog::Share>(bytes).is_ok(),
        catalog::decode::<LabelRecords>(bytes).is_ok(),
        records::RecordBlock::decode(bytes)
            .and_then(|block| block.edges(1 << 20))
            .is_ok(),
        decode_column(bytes).is_ok(),
        catalog::decode::<Instances>(bytes).is_ok(),
        catalog::decode::<Vec<UniqueKey>>(bytes).is_ok(),
        IndexedValue::decode(bytes).is_ok(),
        disk::log::Commit::decode(bytes).is_ok(),
        catalog::decode::<Vec<format::order::LoadedRun>>(bytes).is_ok(),
        format::order::decode_places(bytes, bytes.len() / 2).is_ok(),
    ];
    accepted.into_iter().filter(|&accepted| accepted).count()
}

/// Decodes a column block of as many records as it claims, up to a bound, and reads each value.
fn decode_column(bytes: &[u8]) -> Result<()> {
    let records = format::bytes::Reader(bytes).varint()?.min(1 << 16) as usize;
    let column = format::columns::ColumnBlock::decode(bytes, records)?;
    let mut buffer = Vec::new();
    (0..records).for_each(|record| _ = column.value(record, &mut buffer));
    column.append_numbers(|_| Some(0.0), &mut Vec::new());
    Ok(())
}
