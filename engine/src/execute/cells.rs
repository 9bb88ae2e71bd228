//! What cells stand for during one run: nodes, the plan's constants, and computed values.
//!
//! | Cells, in ascending order | Stand for |
//! |---|---|
//! | The graph's ids | Nodes |
//! | Interned | Constants and computed values that are kept in memory, each once |
//! | Spilled | Computed values that are kept on disk, each as often as it was computed |
//! | Small integers | Computed integers from 0 on, such as counts, which are kept nowhere |
//!
//! Within one column, equal terms have equal cells unless they are spilled. Operators that compare
//! rows therefore write those with spilled cells out, with [`Cells::push_key`], and sort them.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::HashTable;
use parking_lot::Mutex;
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::numeric::Numeric;
use wendb_value::scalar::Scalar;

use super::batch::Key;
use super::row_set::too_many_rows;
use super::spill::{ValueLog, push_sized, take, take_sized};
use super::terms::TermReader;
use crate::catalog::graph::Graph;
use crate::optimise::QueryPlan;
use crate::traverse::UNBOUND;
use crate::traverse::control::{Control, Lease};
use crate::{Result, Term};

/// What a computed value takes besides its own bytes.
const VALUE_BYTES: usize = 64;

/// The most cells that stand for small integers.
const SMALL_INTEGERS: u32 = 1 << 28;

/// Gives each term that is not a node a cell past the ids, so that operators can compare, hash
/// and copy computed values as they do nodes.
pub struct Cells<'p> {
    graph: &'p Graph,
    /// The graph's number of ids.
    pub nodes: u32,
    /// The small integers begin where these end.
    spilled: Range<u32>,
    /// The interned values, encoded as in the dictionary, in order of their cells.
    values: boxcar::Vec<Box<[u8]>>,
    hasher: foldhash::fast::RandomState,
    index: Mutex<Index>,
    /// Values are spilled once the interned ones take this much.
    most_bytes: usize,
    has_spilled: AtomicBool,
    log: ValueLog,
}

struct Index {
    /// Places in `values`.
    places: HashTable<u32>,
    /// How many values there were when the first was spilled. A value that is interned later may
    /// have been spilled before, and so must go on being spilled.
    before_spilling: Option<u32>,
    bytes: usize,
    lease: Lease,
}

/// The number that `value` is, if that is an `xsd:integer` in its one canonical spelling.
fn canonical_integer(value: &Scalar) -> Option<u32> {
    if let Scalar::Number(Numeric::Integer(number)) = value {
        return u32::try_from(*number).ok();
    }
    match value.as_term()? {
        Parts::Typed {
            text,
            datatype: Datatype::Xsd("integer"),
        } if text == "0" || !text.starts_with(['0', '+']) => text.parse().ok(),
        _ => None,
    }
}

impl<'p> Cells<'p> {
    /// `spill_bytes` is that of the [`Tuning`](crate::traverse::Tuning).
    pub fn new(
        plan: &'p QueryPlan,
        control: &Arc<Control>,
        spill_bytes: Option<usize>,
    ) -> Result<Self> {
        let nodes = plan.constants.nodes;
        let quarter = (UNBOUND - nodes) / 4;
        let most_bytes = spill_bytes.unwrap_or(control.budget() / 8);
        let cells = Cells {
            graph: &plan.graph,
            nodes,
            spilled: nodes + quarter..UNBOUND - quarter.min(SMALL_INTEGERS),
            values: boxcar::Vec::new(),
            hasher: Default::default(),
            index: Mutex::new(Index {
                places: HashTable::new(),
                before_spilling: None,
                bytes: 0,
                lease: control.lease(0)?,
            }),
            most_bytes,
            has_spilled: false.into(),
            log: ValueLog::new((most_bytes / 8).min(1 << 20)),
        };
        for constant in &plan.constants.terms {
            cells.intern(constant.parts())?;
        }
        Ok(cells)
    }

    /// The term in `cell`; `None` if it is unbound. `terms` holds it if it has to be copied.
    #[inline]
    pub fn term<'a>(&'a self, terms: &'a TermReader, cell: u32) -> Result<Option<Parts<'a>>> {
        let bytes = self.bytes(terms, cell)?;
        bytes
            .map(|bytes| Parts::decode(terms.hold(bytes)))
            .transpose()
    }

    /// [`term`](Self::term) for an expression, which may read a long term any number of times. A
    /// copy goes with the value, and a small integer is not spelled.
    #[inline]
    pub fn value<'a>(&'a self, terms: &'a TermReader, cell: u32) -> Result<Option<Scalar<'a>>> {
        if let Some(number) = self.small_integer(cell) {
            return Ok(Some(number));
        }
        Ok(match self.bytes(terms, cell)? {
            Some(Cow::Borrowed(bytes)) => Some(Parts::decode(bytes)?.into()),
            Some(Cow::Owned(bytes)) => Some(Term::from_parts(Parts::decode(&bytes)?).into()),
            None => None,
        })
    }

    /// The encoded term in `cell`; `None` if it is unbound.
    #[inline(always)]
    fn bytes<'a>(&'a self, terms: &'a TermReader, cell: u32) -> Result<Option<Cow<'a, [u8]>>> {
        Ok(match cell.checked_sub(self.nodes) {
            None => Some(terms.get_unheld(cell)?),
            Some(place) if cell < self.spilled.start => {
                Some(self.values[place as usize][..].into())
            }
            Some(_) if cell == UNBOUND => None,
            Some(_) => Some(self.encode(cell)?.into()),
        })
    }

    /// The number that `cell` stands for, if it is a small integer.
    #[inline]
    pub fn small_number(&self, cell: u32) -> Option<u32> {
        cell.checked_sub(self.spilled.end)
            .filter(|_| cell != UNBOUND)
    }

    #[inline]
    fn small_integer(&self, cell: u32) -> Option<Scalar<'static>> {
        Some(Numeric::Integer(self.small_number(cell)?.into()).into())
    }

    /// The term of a cell that is spilled or a small integer.
    fn encode(&self, cell: u32) -> Result<Vec<u8>> {
        match self.small_integer(cell) {
            Some(number) => Ok(number.with_term(|term| term.encode())),
            None => self.log.get((cell - self.spilled.start).into()),
        }
    }

    /// The one cell that `term` has everywhere. It costs a look-up in the dictionary.
    pub fn look_up(&self, term: Parts) -> Result<u32> {
        match self.graph.find_node(&term.encode())? {
            Some(node) => Ok(node),
            None => self.intern(term),
        }
    }

    /// A cell for `term` that can be compared with other interned ones, but not with a node's.
    pub fn intern(&self, term: Parts) -> Result<u32> {
        let bytes = term.encode();
        let hash = self.hasher.hash_one(&bytes[..]);
        let index = &mut *self.index.lock();
        match self.find(index, hash, &bytes) {
            Some(place) => Ok(self.nodes + place),
            None => self.insert(index, hash, bytes),
        }
    }

    /// A cell for `value`, in a column whose cells all come from here. It may be spilled.
    #[inline]
    pub fn store(&self, value: &Scalar) -> Result<u32> {
        match canonical_integer(value) {
            Some(number) if number < UNBOUND - self.spilled.end => Ok(self.spilled.end + number),
            _ => self.store_encoded(value.with_term(|term| term.encode())),
        }
    }

    fn store_encoded(&self, bytes: Vec<u8>) -> Result<u32> {
        let hash = self.hasher.hash_one(&bytes[..]);
        let mut index = self.index.lock();
        let found = self.find(&index, hash, &bytes);
        let is_usable = |&place: &u32| index.before_spilling.is_none_or(|count| place < count);
        if let Some(place) = found.filter(is_usable) {
            return Ok(self.nodes + place);
        }
        if index.bytes + bytes.len() <= self.most_bytes && index.before_spilling.is_none() {
            return self.insert(&mut index, hash, bytes);
        }
        let count = index.places.len() as u32;
        index.before_spilling.get_or_insert(count);
        self.has_spilled.store(true, Relaxed);
        drop(index);
        self.spill(&bytes)
    }

    fn spill(&self, bytes: &[u8]) -> Result<u32> {
        match u32::try_from(self.log.push(bytes)?) {
            Ok(place) if (place as usize) < self.spilled.len() => Ok(self.spilled.start + place),
            _ => Err(too_many_rows()),
        }
    }

    fn find(&self, index: &Index, hash: u64, bytes: &[u8]) -> Option<u32> {
        let is_equal = |&place: &u32| *self.values[place as usize] == *bytes;
        index.places.find(hash, is_equal).copied()
    }

    fn insert(&self, index: &mut Index, hash: u64, bytes: Vec<u8>) -> Result<u32> {
        if index.places.len() >= (self.spilled.start - self.nodes) as usize {
            return Err(too_many_rows());
        }
        index.bytes += VALUE_BYTES + bytes.len();
        index.lease.resize(index.bytes)?;
        let place = self.values.push(bytes.into()) as u32;
        let rehash = |&place: &u32| self.hasher.hash_one(&self.values[place as usize][..]);
        index.places.insert_unique(hash, place, rehash);
        Ok(self.nodes + place)
    }

    /// Whether any cell so far is spilled.
    pub fn has_spilled(&self) -> bool {
        self.has_spilled.load(Relaxed)
    }

    /// How many bytes of values have been written to disk.
    pub fn spilled_bytes(&self) -> u64 {
        self.log.written_bytes()
    }

    #[inline]
    pub fn is_spilled(&self, cell: u32) -> bool {
        self.spilled.contains(&cell)
    }

    /// A cell that equals that of every equal term in its column, even if `cell` is spilled.
    pub fn comparable(&self, cell: u32) -> Result<u32> {
        match self.is_spilled(cell) {
            true => self.intern(Parts::decode(&self.encode(cell)?)?),
            false => Ok(cell),
        }
    }

    /// Appends bytes that are the same for two keys exactly if their terms are. Those of one key
    /// never begin with those of another.
    #[inline]
    pub fn push_key(&self, key: &[u32], record: &mut Vec<u8>) -> Result<()> {
        for &cell in key {
            if self.is_spilled(cell) {
                record.extend(self.spilled.start.to_be_bytes());
                push_sized(record, &self.encode(cell)?);
            } else {
                record.extend(cell.to_be_bytes());
            }
        }
        Ok(())
    }

    /// Takes a key of this `width` that [`push_key`](Self::push_key) wrote.
    #[inline]
    pub fn take_key(&self, record: &mut &[u8], width: usize) -> Result<Key> {
        let mut key = Key::new();
        for _ in 0..width {
            key.push(match u32::from_be_bytes(take(record)) {
                cell if self.is_spilled(cell) => self.spill(take_sized(record))?,
                cell => cell,
            });
        }
        Ok(key)
    }
}
