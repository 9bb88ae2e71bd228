//! Looking up very many nodes by their terms.
//!
//! The store finds a term by a seek among its blocks, which takes some microseconds. A merge or a loop
//! of upserts looks up about as many terms as the graph has. So once the seeks have cost as much as
//! reading all terms would, those are read into a hash table.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashTable;
use once_cell::sync::OnceCell;

use super::graph::Graph;
use crate::Result;

/// A seek takes about as long as putting this many terms in the table.
const TERMS_PER_SEEK: u32 = 32;

/// Fewer seeks than this are never worth a table.
const LEAST_SEEKS: u32 = 256;

/// What a node takes in the table at worst.
const ENTRY_BYTES: usize = 21;

#[derive(Clone, Copy)]
struct Entry {
    node: u32,
    /// A part of its term's hash, so that a search for another term need not read this one.
    hash: u32,
}

#[derive(Default)]
pub struct NodeFinder {
    seeks: AtomicU32,
    hasher: foldhash::fast::RandomState,
    table: OnceCell<HashTable<Entry>>,
}

/// The table takes its slot from the low bits and a tag from the high ones, so both get the hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Graph {
    /// The node with this stored form. For a caller that looks up many, it is quicker than the store.
    pub fn find_node(&self, term: &[u8]) -> Result<Option<u32>> {
        let finder = &self.node_finder;
        let hash = |term: &[u8]| finder.hasher.hash_one(term) as u32;
        let nodes = self.store.node_count();
        let is_due = || {
            let has_room = nodes as usize * ENTRY_BYTES < self.settings.memory / 8;
            has_room && finder.seeks.fetch_add(1, Relaxed) > LEAST_SEEKS.max(nodes / TERMS_PER_SEEK)
        };
        if finder.table.get().is_none() && !is_due() {
            return Ok(self.store.node(term)?);
        }
        let table = finder.table.get_or_try_init(|| {
            let mut table = HashTable::with_capacity(nodes as usize);
            self.store.scan_terms(&[], |term, node| {
                let entry = Entry {
                    node,
                    hash: hash(term),
                };
                table.insert_unique(widened(entry.hash), entry, |it| widened(it.hash));
                true
            })?;
            Result::<_>::Ok(table)
        })?;
        let wanted = hash(term);
        for entry in table
            .iter_hash(widened(wanted))
            .filter(|it| it.hash == wanted)
        {
            if self.store.terms()?.get(entry.node)? == term {
                return Ok(Some(entry.node));
            }
        }
        Ok(None)
    }
}
