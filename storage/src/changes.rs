//! Writes that RocksDB does not have yet.

use std::ops::Bound;
use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

/// About what an entry takes beside its key and its value.
const ENTRY_BYTES: usize = 160;

/// The new value of a key; `None` deletes it.
pub(crate) type Change = Option<Arc<Vec<u8>>>;

/// Changes in order of key.
///
/// Each statement of a transaction keeps a copy to go back to, and reads from another. So a copy
/// shares the entries, and costs the same however many there are.
#[derive(Clone, Default)]
pub(crate) struct Changes {
    entries: RedBlackTreeMapSync<Vec<u8>, Change>,
    bytes: usize,
}

impl Changes {
    pub fn new() -> Changes {
        Changes::default()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// About how much memory they take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn get(&self, key: &[u8]) -> Option<&Change> {
        self.entries.get(key)
    }

    pub fn insert(&mut self, key: Vec<u8>, change: Change) {
        let size =
            |change: &Change| ENTRY_BYTES + key.len() + change.as_deref().map_or(0, Vec::capacity);
        self.bytes += size(&change);
        self.bytes -= self.get(&key).map_or(0, size);
        self.entries.insert_mut(key, change);
    }

    /// Makes the `later` changes too.
    pub fn extend(&mut self, later: Changes) {
        for (key, change) in later.iter() {
            self.insert(key.clone(), change.clone());
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Vec<u8>, &Change)> {
        self.entries.iter()
    }

    /// Those at or after the key `first`.
    fn iter_from<'a>(&'a self, first: &'a [u8]) -> impl Iterator<Item = (&'a Vec<u8>, &'a Change)> {
        self.entries
            .range::<[u8], _>((Bound::Included(first), Bound::Unbounded))
    }

    /// Those at or after the key `first`, and the `earlier` ones there that these do not replace.
    pub fn iter_over<'a>(
        &'a self,
        earlier: &'a Changes,
        first: &'a [u8],
    ) -> impl Iterator<Item = (&'a Vec<u8>, &'a Change)> {
        let mut own = self.iter_from(first).peekable();
        let mut earlier = earlier.iter_from(first).peekable();
        std::iter::from_fn(move || {
            let Some(&(own_key, _)) = own.peek() else {
                return earlier.next();
            };
            earlier.next_if(|(key, _)| *key < own_key).or_else(|| {
                earlier.next_if(|(key, _)| *key == own_key);
                own.next()
            })
        })
    }

    /// Keeps those whose keys are `wanted`.
    pub fn retain(&mut self, wanted: impl Fn(&[u8]) -> bool) {
        let all = std::mem::take(self);
        for (key, change) in all.iter().filter(|(key, _)| wanted(key)) {
            self.insert(key.clone(), change.clone());
        }
    }
}
