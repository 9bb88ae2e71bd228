//! Record blocks: which edges of one label and direction have records, and how many each.
//!
//! The records themselves are cut into [columns](super::columns), one block for each property that
//! some of them have, under the same bound. If `a → b` has the records `{dist 5}` and `{dist 7,
//! carrier "OS"}`, the record block says "`a → b`: 2", and the columns say "5, 7" and "none, OS".
//!
//! A record block holds the number of records, the number of columns and each column's property
//! (varints); an [edge block](super::edges) with its length; and each edge's number of records,
//! less one (packed). It lies within one page.
//!
//! An edge's records lie within one block, unless they are too many for one. Such a *long* edge has
//! small blocks to itself, its *pieces*, so that changing one record never rewrites them all.

use super::bytes::{Reader, put_packed, put_slice, put_varint};
use super::columns::{ColumnBlock, ColumnEncoder};
use super::edges::{self, BLOCK_EDGES, EdgeBlock, pair, source};
use super::keys::BlockKey;
use super::properties::{MAX_EDGE_BYTES, MAX_PROPERTIES, check_edge_bytes};
use crate::{Error, PAGE_NODES, Result};

/// A block ends with the edge that brings it to this many records or bytes of them, which bounds
/// the cost of changing one.
pub const BLOCK_RECORDS: usize = BLOCK_EDGES;
const BLOCK_BYTES: usize = 256 << 10;

/// A piece ends at this many records. A write to a long edge lists its pieces and rewrites one, and
/// with 100,000 records the two then cost about the same.
const PIECE_RECORDS: usize = 256;

/// What a record takes in [`PackedRecords`] beside its values.
const RECORD_OVERHEAD: usize = 16;

/// The greatest edge there could be in the page of `edge`. It is the bound of a page's last block.
pub fn page_bound(edge: u64) -> u64 {
    pair(source(edge) | (PAGE_NODES - 1), u32::MAX)
}

/// Appends a value to a *packed* record, which is how one is held on its way to or from the blocks.
#[inline]
pub fn pack(record: &mut Vec<u8>, property: u32, value: &[u8]) {
    put_varint(record, property);
    put_slice(record, value);
}

/// Each property of a packed record, with its value.
#[inline]
pub fn unpack(record: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    let mut reader = Reader(record);
    std::iter::from_fn(move || {
        if reader.is_empty() {
            return None;
        }
        Some((reader.varint().ok()?, reader.slice().ok()?))
    })
}

/// Packed records, each with its edge, in the order of a list.
#[derive(Default)]
pub struct PackedRecords {
    edges: Vec<u64>,
    /// Where each record ends in `bytes`.
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

impl PackedRecords {
    #[inline]
    pub fn push(&mut self, edge: u64, record: &[u8]) {
        self.edges.push(edge);
        self.bytes.extend_from_slice(record);
        self.ends.push(self.bytes.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let starts = [0].iter().chain(&self.ends);
        let records = starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.bytes[start..end]);
        self.edges.iter().copied().zip(records)
    }

    fn size(&self) -> usize {
        self.bytes.len() + RECORD_OVERHEAD * self.edges.len()
    }

    fn clear(&mut self) {
        self.edges.clear();
        self.ends.clear();
        self.bytes.clear();
    }

    fn encode(&self, key: BlockKey) -> EncodedRecords {
        let mut encoders: Vec<Option<ColumnEncoder>> = Vec::new();
        for (number, (_, record)) in self.iter().enumerate() {
            for (property, value) in unpack(record) {
                if encoders.len() <= property as usize {
                    encoders.resize_with(property as usize + 1, || None);
                }
                encoders[property as usize]
                    .get_or_insert_default()
                    .push(number, value);
            }
        }
        let records = self.edges.len();
        let columns: Vec<_> = (0..)
            .zip(encoders)
            .filter_map(|(property, encoder)| Some((property, encoder?.finish(records))))
            .collect();

        let parallel = self.edges.chunk_by(|a, b| a == b);
        let (distinct, more): (Vec<u64>, Vec<u32>) = parallel
            .map(|same| (same[0], same.len() as u32 - 1))
            .unzip();
        let mut block = Vec::new();
        put_varint(&mut block, records as u32);
        put_varint(&mut block, columns.len() as u32);
        for (property, _) in &columns {
            put_varint(&mut block, *property);
        }
        put_slice(&mut block, &edges::encode(&distinct));
        put_packed(&mut block, &more);
        EncodedRecords {
            key,
            block,
            columns,
        }
    }
}

/// A record block and its columns, ready to be stored.
pub struct EncodedRecords {
    pub key: BlockKey,
    pub block: Vec<u8>,
    /// Each with its property.
    pub columns: Vec<(u32, Vec<u8>)>,
}

/// A record block, of which only the start has been decoded.
pub struct RecordBlock<'a> {
    pub records: usize,
    /// The properties that have a column, ascending.
    pub properties: Vec<u32>,
    rest: &'a [u8],
}

/// An edge that has records.
pub struct RecordedEdge {
    pub edge: u64,
    pub records: u32,
}

impl<'a> RecordBlock<'a> {
    pub fn decode(block: &'a [u8]) -> Result<RecordBlock<'a>> {
        let mut reader = Reader(block);
        let records = reader.varint()? as usize;
        let columns = reader.varint()?;
        let properties = (0..columns).map(|_| reader.varint());
        let properties = properties.collect::<Result<Vec<u32>>>()?;
        let most_records = BLOCK_RECORDS + MAX_EDGE_BYTES / RECORD_OVERHEAD;
        let is_sound = (1..=most_records).contains(&records)
            && properties.is_sorted_by(|a, b| a < b)
            && properties
                .last()
                .is_none_or(|&last| (last as usize) < MAX_PROPERTIES);
        if !is_sound {
            return Err(damaged());
        }
        Ok(RecordBlock {
            records,
            properties,
            rest: reader.0,
        })
    }

    /// How many records `block` has, without decoding the rest.
    pub fn count(block: &[u8]) -> Result<usize> {
        Ok(Reader(block).varint()? as usize)
    }

    /// Its edges, ascending, in a graph with `nodes` nodes.
    pub fn edges(&self, nodes: u32) -> Result<Vec<RecordedEdge>> {
        let mut reader = Reader(self.rest);
        let edges = EdgeBlock::decode(reader.slice()?, nodes)?;
        let more = reader.packed(edges.targets.len())?;
        let records: u64 = more.iter().map(|&more| u64::from(more) + 1).sum();
        if records != self.records as u64 || !reader.is_empty() {
            return Err(damaged());
        }
        let counted = edges.pairs().zip(more).map(|(edge, more)| RecordedEdge {
            edge,
            records: more + 1,
        });
        Ok(counted.collect())
    }

    /// Its records, each in order of property. `column` gives the stored block of a property.
    pub fn join_columns<B: AsRef<[u8]>>(
        &self,
        nodes: u32,
        mut column: impl FnMut(u32) -> Result<Option<B>>,
    ) -> Result<PackedRecords> {
        let edges = self.edges(nodes)?;
        let mut columns = Vec::new();
        for &property in &self.properties {
            let block = column(property)?.ok_or_else(missing)?;
            columns.push((property, ColumnBlock::decode(block.as_ref(), self.records)?));
        }
        let mut joined = PackedRecords::default();
        let mut buffer = Vec::new();
        for RecordedEdge { edge, records } in edges {
            for _ in 0..records {
                for (property, column) in &columns {
                    if let Some(value) = column.value(joined.edges.len(), &mut buffer) {
                        pack(&mut joined.bytes, *property, value);
                    }
                }
                joined.edges.push(edge);
                joined.ends.push(joined.bytes.len());
            }
        }
        Ok(joined)
    }
}

fn damaged() -> Error {
    Error::corrupt("a block of records is unreadable")
}

pub fn missing() -> Error {
    Error::corrupt("a block of records is missing")
}

/// Cuts packed records, in the order of a list, into blocks, and hands each to `sink`.
pub struct RecordCutter<F> {
    pending: PackedRecords,
    /// The edge of the last record.
    edge: Option<u64>,
    /// The number and the size of the pending records before those of that edge.
    records_before_edge: usize,
    size_before_edge: usize,
    /// If that edge is long, the number of the piece that is pending.
    piece: Option<u32>,
    record_capacity: usize,
    byte_capacity: usize,
    sink: F,
}

impl<F: FnMut(EncodedRecords) -> Result<()>> RecordCutter<F> {
    pub fn new(sink: F) -> Self {
        RecordCutter {
            pending: PackedRecords::default(),
            edge: None,
            records_before_edge: 0,
            size_before_edge: 0,
            piece: None,
            record_capacity: BLOCK_RECORDS,
            byte_capacity: BLOCK_BYTES,
            sink,
        }
    }

    #[inline]
    pub fn push(&mut self, edge: u64, record: &[u8]) -> Result<()> {
        if self.edge != Some(edge) {
            self.begin_edge(edge)?;
        }
        self.pending.push(edge, record);
        let records = self.pending.edges.len() - self.records_before_edge;
        let size = self.pending.size() - self.size_before_edge;
        match self.piece {
            Some(_) if records >= PIECE_RECORDS || size >= BLOCK_BYTES => self.cut(edge),
            None if records > BLOCK_RECORDS => self.make_long(edge),
            _ => check_edge_bytes(size),
        }
    }

    fn begin_edge(&mut self, edge: u64) -> Result<()> {
        if let Some(last) = self.edge.replace(edge) {
            let is_full = self.pending.edges.len() >= self.record_capacity
                || self.pending.size() >= self.byte_capacity;
            if edge > page_bound(last) {
                self.cut(page_bound(last))?;
            } else if is_full || self.piece.is_some() {
                self.cut(last)?;
            }
        }
        self.piece = None;
        self.records_before_edge = self.pending.edges.len();
        self.size_before_edge = self.pending.size();
        Ok(())
    }

    /// Ends a block before `edge`, and moves the pending records of that edge into pieces.
    #[cold]
    fn make_long(&mut self, edge: u64) -> Result<()> {
        let all = std::mem::take(&mut self.pending);
        let mut records = all.iter().peekable();
        while let Some((earlier, record)) = records.next_if(|&(other, _)| other != edge) {
            self.pending.push(earlier, record);
        }
        if let Some(&last) = self.pending.edges.last() {
            self.cut(last)?;
        }
        self.piece = Some(0);
        self.records_before_edge = 0;
        self.size_before_edge = 0;
        records.try_for_each(|(_, record)| self.push(edge, record))
    }

    /// Writes what is pending: as the next piece of a long edge, or else as a block under `bound`.
    fn cut(&mut self, bound: u64) -> Result<()> {
        let Some(&last) = self.pending.edges.last() else {
            return Ok(());
        };
        let key = match self.piece {
            Some(piece) => BlockKey::of_piece(last, piece),
            None => BlockKey::of_block(bound),
        };
        self.piece = self.piece.map(|piece| piece + 1);
        (self.sink)(self.pending.encode(key))?;
        self.pending.clear();
        Ok(())
    }

    /// Writes what is left, as the last block of its page.
    pub fn finish(mut self) -> Result<()> {
        self.edge.map_or(Ok(()), |last| self.cut(page_bound(last)))
    }

    /// Cuts `records`, which lie in one page, into blocks of even size, the last under `bound`.
    /// Filling all but the last would split the first again at the very next addition.
    pub fn cut_evenly(mut self, records: &PackedRecords, bound: u64) -> Result<()> {
        let count = records.edges.len();
        if count == 0 {
            return Ok(());
        }
        self.record_capacity = count.div_ceil(count.div_ceil(BLOCK_RECORDS));
        self.byte_capacity = records
            .size()
            .div_ceil(records.size().div_ceil(BLOCK_BYTES));
        records
            .iter()
            .try_for_each(|(edge, record)| self.push(edge, record))?;
        self.cut(bound)
    }

    /// Writes `records`, which are those of the piece `key`. Only the last piece of an edge has free
    /// numbers after its own, so only that one is cut where it has grown too large.
    pub fn cut_piece(mut self, records: PackedRecords, key: BlockKey, is_last: bool) -> Result<()> {
        self.edge = Some(key.bound);
        self.piece = key.piece;
        if is_last {
            records
                .iter()
                .try_for_each(|(edge, record)| self.push(edge, record))?;
        } else {
            check_edge_bytes(records.size())?;
            self.pending = records;
        }
        self.cut(key.bound)
    }
}
