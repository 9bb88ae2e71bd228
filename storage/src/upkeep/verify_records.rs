//! Checking the records: both directions against each other, against the edges, and against the
//! counts in the catalog.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::format::edges::{source, target};
use crate::format::keys::BlockKey;
use crate::format::records::{RecordBlock, page_bound, unpack};
use crate::read::record_list::RecordList;
use crate::{Result, Snapshot};

/// What the record blocks of one list hold.
struct ListSummary {
    records: u64,
    /// How many edges have a record.
    edges: u64,
    /// How many records have each property.
    values: Vec<u64>,
    /// The sum of a hash of each record with its edge and its place among that edge's records.
    fingerprint: u64,
    /// How many record blocks and column blocks there are.
    blocks: usize,
    /// Whether each record lies within the bounds of its block, on an edge that exists.
    is_in_place: bool,
}

struct Checker<'a> {
    graph: &'a Snapshot,
    hasher: RandomState,
    go_on: &'a dyn Fn() -> Result<()>,
}

impl Snapshot {
    /// Returns what does not agree. `go_on` fails if the check is to stop.
    pub(super) fn verify_records(&self, go_on: &dyn Fn() -> Result<()>) -> Result<Vec<String>> {
        let checker = Checker {
            graph: self,
            hasher: RandomState::default(),
            go_on,
        };
        let mut faults = Vec::new();
        let mut blocks_in_use = 0;
        for (label, id) in self.labels().iter().zip(0..) {
            let stored = self.label_records(id);
            if stored.records == 0 {
                continue;
            }
            let name = &label.name;
            let forward = checker.summarise(id, false)?;
            let backward = checker.summarise(id, true)?;
            if !(forward.is_in_place && backward.is_in_place) {
                faults.push(format!(
                    "a record of `{name}` is out of order, or has no edge"
                ));
            }
            if forward.fingerprint != backward.fingerprint {
                faults.push(format!(
                    "the records of `{name}` differ between its two directions"
                ));
            }
            let values = stored.properties.iter().map(|property| property.records());
            let is_counted = [forward.records, forward.edges] == [stored.records, stored.edges]
                && values.eq(forward.values);
            if !is_counted {
                faults.push(format!("the counts of `{name}` differ from its records"));
            }
            blocks_in_use += forward.blocks + backward.blocks;
        }
        let prefix = self.generation().records();
        let mut blocks = 0;
        self.view().scan(prefix.bytes(), prefix.len(), |_, _| {
            blocks += 1;
            go_on().map(|()| true)
        })?;
        if blocks != blocks_in_use {
            faults.push("a block of records or values belongs to nothing".to_owned());
        }
        Ok(faults)
    }
}

impl Checker<'_> {
    fn summarise(&self, label: u32, backward: bool) -> Result<ListSummary> {
        let graph = self.graph;
        let stored = graph.label_records(label);
        let mut list = ListSummary {
            records: 0,
            edges: 0,
            values: vec![0; stored.properties.len()],
            fingerprint: 0,
            blocks: 0,
            is_in_place: true,
        };
        let stored_list = RecordList::new(graph.head(), (label, backward));
        let prefix = stored_list.blocks();
        let mut floor = None;
        let mut last = None;
        let mut place = 0u32;
        graph
            .view()
            .scan(prefix.bytes(), prefix.len(), |key, block| {
                (self.go_on)()?;
                let key = BlockKey::decode(key)?;
                let block = RecordBlock::decode(block)?;
                let block = stored_list.with_columns(graph.view(), key, block)?;
                let adjacency = graph.adjacency(label, backward)?;
                for (edge, record) in block.records.iter() {
                    list.is_in_place &= belongs(edge, key, floor);
                    if last.replace(edge) != Some(edge) {
                        let neighbours = adjacency.neighbours(source(edge))?;
                        list.is_in_place &= neighbours.binary_search(&target(edge)).is_ok();
                        list.edges += 1;
                        place = 0;
                    }
                    place += 1;
                    list.records += 1;
                    for (number, _) in unpack(record) {
                        stored.name(number)?;
                        list.values[number as usize] += 1;
                    }
                    let forward = if backward { edge.rotate_left(32) } else { edge };
                    let hash = self.hasher.hash_one((forward, place, record));
                    list.fingerprint = list.fingerprint.wrapping_add(hash);
                }
                list.blocks += 1 + block.properties.len();
                floor = Some(key);
                Ok(true)
            })?;
        Ok(list)
    }
}

/// Whether the block at `key`, which follows the one at `before`, may hold records of `edge`.
fn belongs(edge: u64, key: BlockKey, before: Option<BlockKey>) -> bool {
    match key.piece {
        Some(_) => edge == key.bound && before != Some(BlockKey::of_block(edge)),
        None => {
            before.is_none_or(|before| before.bound < edge)
                && (edge..=page_bound(edge)).contains(&key.bound)
        }
    }
}
