//! The record blocks of one label and direction, read by their keys and not through the cache.

use crate::Result;
use crate::format::catalog::Head;
use crate::format::journal::List;
use crate::format::keys::{BlockKey, Generation, Prefix};
use crate::format::records::{PackedRecords, RecordBlock, missing, page_bound};
use crate::view::View;

/// Where the records of one label and direction are stored.
#[derive(Clone, Copy)]
pub(crate) struct RecordList {
    generation: Generation,
    nodes: u32,
    pub label: u32,
    pub backward: bool,
}

/// A stored record block with its columns.
#[derive(Default)]
pub(crate) struct StoredRecords {
    /// The properties that have a column.
    pub properties: Vec<u32>,
    pub records: PackedRecords,
}

/// Where the records of one edge are, or would go.
pub(crate) enum Home {
    /// In the block with this bound.
    Block(u64),
    /// In a block that does not exist yet, and may have this bound.
    NewBlock(u64),
    /// The edge is long.
    Pieces(Vec<Piece>),
}

#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub key: BlockKey,
    pub records: usize,
}

impl RecordList {
    pub fn new(head: &Head, (label, backward): List) -> RecordList {
        RecordList {
            generation: Generation(head.generation),
            nodes: head.nodes,
            label,
            backward,
        }
    }

    pub fn blocks(self) -> Prefix {
        self.generation.record_blocks(self.label, self.backward)
    }

    pub fn columns(self, property: u32) -> Prefix {
        self.generation
            .column_blocks(self.label, self.backward, property)
    }

    pub fn home(self, view: &View, edge: u64) -> Result<Home> {
        let blocks = self.blocks();
        let mut pieces = Vec::new();
        let mut next = None;
        let from = BlockKey::of_block(edge).after(&blocks);
        view.scan(&from, blocks.len(), |key, block| {
            let key = BlockKey::decode(key)?;
            if key.bound == edge && key.piece.is_some() {
                let records = RecordBlock::count(block)?;
                pieces.push(Piece { key, records });
            } else {
                next = Some(key);
            }
            Ok(next.is_none())
        })?;
        Ok(match next.filter(|key| key.bound <= page_bound(edge)) {
            _ if !pieces.is_empty() => Home::Pieces(pieces),
            None => Home::NewBlock(page_bound(edge)),
            // No block reaches across a long edge.
            Some(key) if key.piece.is_some() => Home::NewBlock(key.bound - 1),
            Some(key) => Home::Block(key.bound),
        })
    }

    /// The block at `key`, which must exist.
    pub fn read(self, view: &View, key: BlockKey) -> Result<StoredRecords> {
        let block = view.get(&key.after(&self.blocks()))?.ok_or_else(missing)?;
        self.with_columns(view, key, RecordBlock::decode(&block)?)
    }

    /// Reads the columns of `block`, which is at `key`.
    pub fn with_columns(
        self,
        view: &View,
        key: BlockKey,
        block: RecordBlock,
    ) -> Result<StoredRecords> {
        let column = |property| view.get(&key.after(&self.columns(property)));
        Ok(StoredRecords {
            records: block.join_columns(self.nodes, column)?,
            properties: block.properties,
        })
    }
}
