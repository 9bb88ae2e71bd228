//! The order of values, in which a rebuild gives out each class's ids.
//!
//! By their bytes, `10` sorts before `9`. So the layer above may give a term a [`Magnitude`], and
//! the term then sorts by that. Any other term sorts by its own bytes, which suits strings. Either
//! way a term has a *key*, and keys compare as bytes.
//!
//! Nodes that are added after a rebuild are *late*: they get the next ids, whatever their values.
//! Each full chunk of them has its *places* stored, which list its nodes in order of key.

use bincode::{Decode, Encode};
use wendb_value::magnitude::Magnitude;

use crate::{Error, Result};

/// How much of its least and greatest key is kept with a run. A magnitude's key fits.
const BOUND_BYTES: usize = 12;

/// Gives the magnitude of a term, if it has one. What it says is part of a database's format.
pub type Measure = fn(&[u8]) -> Option<Magnitude>;

/// What a term is sorted by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key<'a> {
    /// The term itself.
    Spelling(&'a [u8]),
    /// Its magnitude.
    Magnitude(Magnitude),
}

impl<'a> Key<'a> {
    /// The key of `term`.
    #[inline]
    pub fn of(term: &'a [u8], measure: Measure) -> Key<'a> {
        measure(term).map_or(Key::Spelling(term), Key::Magnitude)
    }

    /// Calls `read` with its bytes.
    #[inline]
    pub fn with_bytes<T>(self, read: impl FnOnce(&[u8]) -> T) -> T {
        match self {
            Key::Spelling(term) => read(term),
            Key::Magnitude(magnitude) => read(&magnitude.key()),
        }
    }
}

/// The ids that a rebuild gave to one class. They stay in order of key whatever is written later,
/// and even if the classes are replaced.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub struct LoadedRun {
    /// One past its last id. It begins where the run before it ends.
    pub end: u32,
    /// How its least key begins, and how its greatest does. Empty if it has no node.
    pub least: Vec<u8>,
    pub greatest: Vec<u8>,
}

impl LoadedRun {
    /// Notes a key that is no less than any before it.
    pub fn reach(&mut self, key: &[u8], is_first: bool) {
        let bound = shortened(key);
        if is_first {
            bound.clone_into(&mut self.least);
        }
        bound.clone_into(&mut self.greatest);
    }

    /// Whether it may have a key from `low` up to, but not including, `high`.
    pub fn may_meet(&self, low: &[u8], high: &[u8]) -> bool {
        shortened(low) <= &self.greatest[..] && &self.least[..] < high
    }
}

fn shortened(key: &[u8]) -> &[u8] {
    &key[..key.len().min(BOUND_BYTES)]
}

/// Each place is a node's distance from the first late node of its chunk, as a little-endian `u16`.
pub fn encode_places(places: &[u16]) -> Vec<u8> {
    places.iter().copied().flat_map(u16::to_le_bytes).collect()
}

/// The places of `count` nodes, each of which must be there once.
pub fn decode_places(bytes: &[u8], count: usize) -> Result<Vec<u16>> {
    let pairs = bytes.as_chunks().0.iter();
    let places: Vec<u16> = pairs.map(|&pair| u16::from_le_bytes(pair)).collect();
    let mut is_missing = vec![true; count];
    let is_new = |&place: &u16| {
        is_missing
            .get_mut(usize::from(place))
            .is_some_and(std::mem::take)
    };
    if bytes.len() == 2 * count && places.iter().all(is_new) {
        Ok(places)
    } else {
        Err(Error::corrupt("the order of some values is unreadable"))
    }
}
