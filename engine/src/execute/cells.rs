//! What cells stand for during one run: nodes, the plan's constants, and computed values.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use parking_lot::Mutex;
use wendb_storage::Terms;

use super::row_set::too_many_rows;
use crate::Result;
use crate::catalog::graph::Graph;
use crate::optimise::QueryPlan;
use crate::term::encoding::Parts;
use crate::traverse::UNBOUND;
use crate::traverse::control::{Control, Lease};

/// What a computed value takes besides its own bytes.
const VALUE_BYTES: usize = 64;

/// Gives each term that is not a node one cell past the ids, so that operators can compare, hash
/// and copy computed values as they do nodes. Reading takes no lock.
pub struct Cells<'p> {
    graph: &'p Graph,
    /// The graph's number of ids.
    pub nodes: u32,
    /// Encoded as in the dictionary, in order of their cells.
    values: boxcar::Vec<Box<[u8]>>,
    hasher: foldhash::fast::RandomState,
    index: Mutex<Index>,
}

struct Index {
    /// Places in `values`.
    places: HashTable<u32>,
    bytes: usize,
    lease: Lease,
}

impl<'p> Cells<'p> {
    pub fn new(plan: &'p QueryPlan, control: &Arc<Control>) -> Result<Self> {
        let cells = Cells {
            graph: &plan.graph,
            nodes: plan.constants.nodes,
            values: boxcar::Vec::new(),
            hasher: Default::default(),
            index: Mutex::new(Index {
                places: HashTable::new(),
                bytes: 0,
                lease: control.lease(0)?,
            }),
        };
        for constant in &plan.constants.terms {
            cells.intern(constant.parts())?;
        }
        Ok(cells)
    }

    /// The term in `cell`; `None` if it is unbound.
    #[inline]
    pub fn term<'a>(&'a self, terms: &'a Terms, cell: u32) -> Result<Option<Parts<'a>>> {
        let bytes = match cell.checked_sub(self.nodes) {
            None => terms.get(cell)?,
            Some(_) if cell == UNBOUND => return Ok(None),
            Some(place) => &self.values[place as usize],
        };
        Parts::decode(bytes).map(Some)
    }

    /// The one cell that `term` has everywhere. It costs a look-up in the dictionary.
    pub fn look_up(&self, term: Parts) -> Result<u32> {
        match self.graph.store.node(&term.encode())? {
            Some(node) => Ok(node),
            None => self.intern(term),
        }
    }

    /// A cell for `term` that can be compared with other interned ones, but not with a node's.
    pub fn intern(&self, term: Parts) -> Result<u32> {
        let bytes = term.encode();
        let hash = self.hasher.hash_one(&bytes[..]);
        let stored = |&place: &u32| &self.values[place as usize][..];
        let index = &mut *self.index.lock();
        if let Some(place) = index.places.find(hash, |place| *stored(place) == *bytes) {
            return Ok(self.nodes + place);
        }
        if index.places.len() >= (UNBOUND - self.nodes) as usize {
            return Err(too_many_rows());
        }
        index.bytes += VALUE_BYTES + bytes.len();
        index.lease.resize(index.bytes)?;
        let place = self.values.push(bytes.into()) as u32;
        let rehash = |place: &u32| self.hasher.hash_one(stored(place));
        index.places.insert_unique(hash, place, rehash);
        Ok(self.nodes + place)
    }
}
