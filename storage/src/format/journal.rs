//! The journal: which pages each of the last commits changed.
//!
//! A reader in another process that moves from commit 40 to commit 43 reads the entries for 41, 42
//! and 43, and keeps the rest of its cache. The journal is only a hint. If an entry is missing, as
//! it is after a commit by a release that wrote none, the reader starts with an empty cache.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use bincode::{Decode, Encode};
use roaring::RoaringBitmap;

use super::{bitmaps, catalog, keys};
use crate::Result;
use crate::view::View;

/// How many commits the journal remembers. Each entry overwrites the one this many before it.
const COMMITS: u64 = 256;

/// A commit that changes more than can be said in this many bytes is not described.
const ENTRY_BYTES: usize = 4 << 10;

/// Entries are notes whose names begin so.
pub const NOTE_PREFIX: &str = "changes ";

/// A label, and whether its edges are taken backward.
pub type List = (u32, bool);

/// How a version of the graph differs from an earlier one of the same generation, apart from the
/// nodes that were added.
#[derive(Clone, Default)]
pub struct ChangedPages {
    /// The pages in which a node has gained or lost a neighbour.
    pub lists: BTreeMap<List, RoaringBitmap>,
    /// Whether existing nodes may have moved to other classes.
    pub reclassified: bool,
}

#[derive(Encode, Decode, PartialEq)]
struct Entry {
    commit: u64,
    /// Random, to tell this commit from one with the same number in another history.
    nonce: u64,
    reclassified: bool,
    /// Each changed list with its bitmap of pages, or `None` if there are too many.
    lists: Option<Vec<(List, Vec<u8>)>>,
}

fn key(commit: u64) -> Vec<u8> {
    keys::note(&format!("{NOTE_PREFIX}{}", commit % COMMITS))
}

fn read(view: &View, commit: u64) -> Result<Option<Entry>> {
    let entry = view
        .get(&key(commit))?
        .map(|bytes| catalog::decode::<Entry>(&bytes));
    Ok(entry.transpose()?.filter(|entry| entry.commit == commit))
}

/// Puts the entry for `commit` in `view`.
pub fn record(view: &mut View, commit: u64, changed: &ChangedPages) {
    let encoded = |(&list, pages): (&List, &RoaringBitmap)| (list, bitmaps::encode(pages.clone()));
    let lists: Vec<_> = changed.lists.iter().map(encoded).collect();
    let bytes: usize = lists.iter().map(|(_, pages)| pages.len()).sum();
    let entry = Entry {
        commit,
        nonce: RandomState::new().hash_one(commit),
        reclassified: changed.reclassified,
        lists: (bytes <= ENTRY_BYTES).then_some(lists),
    };
    view.put(key(commit), catalog::encode(&entry));
}

/// What changed between `old`, which is at commit `from`, and `new`, which is at commit `to`.
/// `None` if the journal does not tell.
pub fn between(old: &View, from: u64, new: &View, to: u64) -> Result<Option<ChangedPages>> {
    if !(from..from + COMMITS).contains(&to) || read(old, from)? != read(new, from)? {
        return Ok(None);
    }
    let mut changed = ChangedPages::default();
    for commit in from + 1..=to {
        let Some(Entry {
            reclassified,
            lists: Some(lists),
            ..
        }) = read(new, commit)?
        else {
            return Ok(None);
        };
        changed.reclassified |= reclassified;
        for (list, pages) in lists {
            *changed.lists.entry(list).or_default() |= bitmaps::decode(&pages)?;
        }
    }
    Ok(Some(changed))
}
