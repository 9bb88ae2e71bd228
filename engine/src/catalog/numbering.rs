//! The numbers that tell the relationships of one edge apart.
//!
//! In a committed graph, a relationship's number is the place of its record. Within a transaction
//! places shift: once the first of three records is removed, the others are at 0 and 1. Their
//! numbers stay 1 and 2, and a record that is added then gets 3. So a transaction remembers which
//! numbers have gone, for each edge whose relationships it may have handed out.

use roaring::RoaringBitmap;
use rpds::HashTrieMapSync;

use super::edge::EdgeKey;

/// About what a watched edge takes beside its key.
const EDGE_BYTES: usize = 200;

/// The versions of transactions are drawn from here. No database has so many commits, and a
/// program that reads numbers as doubles still gets these exactly.
const TRANSACTION_VERSIONS: std::ops::Range<u64> = 1 << 48..1 << 53;

/// The numbering of one version of the graph. A copy costs nothing.
#[derive(Clone)]
pub struct Numbering {
    /// What the numbers are valid in: a commit, by its number, or a transaction.
    pub version: u64,
    watched: HashTrieMapSync<EdgeKey, Gone>,
    watches_all: bool,
    bytes: usize,
}

#[derive(Clone, Default)]
struct Gone {
    /// How often the whole edge has been removed. This is the high half of a number.
    clears: u32,
    /// The low halves that have gone since.
    removed: RoaringBitmap,
}

impl Gone {
    /// The low half for `place`: the number that has `place` others before it which have not gone.
    fn low_half(&self, place: u32) -> u32 {
        let left_up_to = |number: u32| u64::from(number) + 1 - self.removed.rank(number);
        let mut range = place..place.saturating_add(self.removed.len() as u32);
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match left_up_to(middle) > place.into() {
                true => range.end = middle,
                false => range.start = middle + 1,
            }
        }
        range.start
    }
}

impl Numbering {
    pub fn of_commit(commit: u64) -> Numbering {
        Numbering {
            version: commit,
            watched: HashTrieMapSync::new_sync(),
            watches_all: false,
            bytes: 0,
        }
    }

    pub fn of_transaction() -> Numbering {
        Numbering::of_commit(fastrand::u64(TRANSACTION_VERSIONS))
    }

    /// The number of the record at `place`.
    pub fn number(&self, edge: &EdgeKey, place: u32) -> u64 {
        self.watched.get(edge).map_or(place.into(), |gone| {
            u64::from(gone.clears) << u32::BITS | u64::from(gone.low_half(place))
        })
    }

    /// The place of the record with this `number`, unless it has gone.
    pub fn place(&self, edge: &EdgeKey, number: u64) -> Option<u32> {
        let none = Gone::default();
        let gone = self.watched.get(edge).unwrap_or(&none);
        let low = number as u32;
        let is_there = number >> u32::BITS == gone.clears.into() && !gone.removed.contains(low);
        is_there.then(|| low - gone.removed.rank(low) as u32)
    }

    /// Keeps the numbers of `edge` from now on.
    pub fn watch(&mut self, edge: &EdgeKey) {
        if !self.watched.contains_key(edge) {
            self.bytes += EDGE_BYTES + edge.bytes();
            self.watched.insert_mut(edge.clone(), Gone::default());
        }
    }

    /// Keeps the numbers of every edge from now on, since a query may hand out any.
    pub fn watch_all(&mut self) {
        self.watches_all = true;
    }

    pub fn watches(&self, edge: &EdgeKey) -> bool {
        self.watches_all || self.watched.contains_key(edge)
    }

    /// Notes that the record at `place` is removed.
    pub fn remove(&mut self, edge: &EdgeKey, place: u32) {
        let gone = self.gone(edge);
        gone.removed.insert(gone.low_half(place));
    }

    /// Notes that an edge is removed with all its records, if it is watched.
    pub fn note_removal(&mut self, source: &[u8], label: &str, target: &[u8]) {
        if !self.watches_all && self.watched.is_empty() {
            return;
        }
        let edge = EdgeKey::new(source, label, target);
        if self.watches(&edge) {
            let gone = self.gone(&edge);
            gone.clears += 1;
            gone.removed.clear();
        }
    }

    fn gone(&mut self, edge: &EdgeKey) -> &mut Gone {
        self.watch(edge);
        self.watched.get_mut(edge).expect("it is watched")
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
