//! The cache of decoded pages. A store has one, which all of its snapshots share.
//!
//! Pages sit in tables of write-once slots, so that a reader who holds a table finds a page with
//! one plain load: no lock and no reference count per node. The price is that eviction is by whole
//! table, least recently used first. An evicted table stays valid for those who hold it; they see
//! the [epoch](Cache::epoch) change, let go of it and ask again, and only then is it freed.
//!
//! A snapshot finds each table through an [`Entry`]. After a commit that adds one `knows` edge, the
//! new snapshot shares the old one's entries for every other label. For `knows` it gets a
//! [successor](Entry::successor), whose table starts with all of the old pages but the changed one.

use std::any::Any;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use crate::Result;

/// A table that is in the cache.
struct Resident {
    table: Box<dyn Any + Send + Sync>,
    /// Tells this table from an evicted one of the same entry, which may still be filling.
    ticket: u64,
    bytes: usize,
    last_used: u64,
}

#[derive(Default)]
struct Ledger {
    /// By the id of their entries.
    residents: HashMap<u64, Resident>,
    bytes: usize,
    /// The part of the budget that [`Reservation`]s have taken.
    reserved: usize,
    clock: u64,
}

pub struct Cache {
    budget: usize,
    epoch: AtomicU64,
    next_entry: AtomicU64,
    pages_decoded: AtomicU64,
    ledger: Mutex<Ledger>,
}

impl Cache {
    pub fn new(budget: usize) -> Arc<Cache> {
        Arc::new(Cache {
            budget,
            epoch: AtomicU64::new(0),
            next_entry: AtomicU64::new(0),
            pages_decoded: AtomicU64::new(0),
            ledger: Mutex::default(),
        })
    }

    /// Changes whenever a table is evicted.
    pub fn epoch(&self) -> u64 {
        self.epoch.load(Ordering::Relaxed)
    }

    /// The most bytes that it may hold.
    pub fn budget(&self) -> usize {
        self.budget
    }

    pub fn usage(&self) -> CacheUsage {
        let ledger = self.ledger.lock();
        CacheUsage {
            bytes: ledger.bytes + ledger.reserved,
            pages_decoded: self.pages_decoded.load(Ordering::Relaxed),
        }
    }

    /// An entry for a table that has nothing in common with any other.
    pub fn entry(self: &Arc<Self>) -> Arc<Entry> {
        Arc::new(Entry {
            id: self.next_entry.fetch_add(1, Ordering::Relaxed),
            cache: self.clone(),
            predecessor: Mutex::new(None),
        })
    }

    /// Evicts every table, for a caller that is about to need the memory.
    pub fn clear(&self) {
        let mut ledger = self.ledger.lock();
        ledger.residents.clear();
        ledger.bytes = 0;
        self.epoch.fetch_add(1, Ordering::Relaxed);
    }

    /// A share of the budget, empty at first, for memory that is not decoded pages.
    pub fn reserve(self: &Arc<Self>) -> Reservation {
        Reservation {
            cache: self.clone(),
            bytes: Mutex::new(0),
        }
    }

    fn charge(&self, entry: u64, ticket: u64, bytes: usize) {
        let ledger = &mut *self.ledger.lock();
        let resident = ledger.residents.get_mut(&entry);
        let Some(resident) = resident.filter(|resident| resident.ticket == ticket) else {
            return;
        };
        ledger.clock += 1;
        resident.last_used = ledger.clock;
        resident.bytes += bytes;
        ledger.bytes += bytes;
        self.evict_to_fit(ledger);
    }

    /// How many bytes pages may take.
    fn room(&self, ledger: &Ledger) -> usize {
        // They always get a quarter of the budget, or no query could make progress.
        let unreserved = self.budget.saturating_sub(ledger.reserved);
        unreserved.max(self.budget / 4)
    }

    fn evict_to_fit(&self, ledger: &mut Ledger) {
        let room = self.room(ledger);
        if ledger.bytes <= room {
            return;
        }
        let mut by_age: Vec<(u64, u64)> = ledger
            .residents
            .iter()
            .map(|(&entry, resident)| (resident.last_used, entry))
            .collect();
        by_age.sort_unstable();
        for (_, oldest) in by_age {
            // Making more room than is needed keeps the sort above rare, but that is no reason to
            // evict the last table, which is in use.
            let goal = if ledger.residents.len() == 1 {
                room
            } else {
                room / 8 * 7
            };
            if ledger.bytes <= goal {
                break;
            }
            ledger.remove(oldest);
        }
        self.epoch.fetch_add(1, Ordering::Relaxed);
    }
}

impl Ledger {
    fn find<T: Any + Clone>(&mut self, entry: u64) -> Option<T> {
        self.clock += 1;
        let resident = self.residents.get_mut(&entry)?;
        resident.last_used = self.clock;
        resident.table.downcast_ref().cloned()
    }

    fn remove(&mut self, entry: u64) -> Option<Resident> {
        let resident = self.residents.remove(&entry)?;
        self.bytes -= resident.bytes;
        Some(resident)
    }
}

/// What a store's cache holds, and how much work it has been to fill.
#[derive(Clone, Copy, Debug)]
pub struct CacheUsage {
    /// The decoded pages of all snapshots, and RocksDB's buffers.
    pub bytes: usize,
    /// How many pages have been decoded since the store was opened.
    pub pages_decoded: u64,
}

/// Memory that counts against a cache's budget until this is dropped.
pub struct Reservation {
    cache: Arc<Cache>,
    bytes: Mutex<usize>,
}

impl Reservation {
    pub fn grow(&self, bytes: usize) {
        *self.bytes.lock() += bytes;
        let mut ledger = self.cache.ledger.lock();
        ledger.reserved += bytes;
        self.cache.evict_to_fit(&mut ledger);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.cache.ledger.lock().reserved -= *self.bytes.get_mut();
    }
}

/// The place in the cache of one version of one table. The table leaves the cache when the last
/// snapshot that has its entry is dropped.
pub struct Entry {
    id: u64,
    cache: Arc<Cache>,
    /// An earlier version to take pages from, until this one's table has been made.
    predecessor: Mutex<Option<Predecessor>>,
}

#[derive(Clone)]
struct Predecessor {
    entry: Arc<Entry>,
    /// The pages that have changed since.
    stale: RoaringBitmap,
}

/// An earlier version of a table, and which of its pages no longer hold.
pub struct Inheritance<T> {
    pub table: T,
    pub stale: RoaringBitmap,
}

impl Entry {
    /// The entry for a version of this table in which only the pages `changed` differ.
    pub fn successor(self: &Arc<Self>, changed: &RoaringBitmap) -> Arc<Entry> {
        let earlier = self.predecessor.lock().clone();
        let predecessor = if self.is_resident() {
            Some(Predecessor {
                entry: self.clone(),
                stale: changed.clone(),
            })
        } else {
            earlier.map(|Predecessor { entry, stale }| Predecessor {
                entry,
                stale: stale | changed,
            })
        };
        let successor = self.cache.entry();
        *successor.predecessor.lock() = predecessor;
        successor
    }

    /// Whether asking for the table would find pages that are decoded already.
    pub fn is_warm(&self) -> bool {
        let predecessor = self.predecessor.lock();
        self.is_resident()
            || predecessor
                .as_ref()
                .is_some_and(|earlier| earlier.entry.is_resident())
    }

    fn is_resident(&self) -> bool {
        self.cache.ledger.lock().residents.contains_key(&self.id)
    }

    /// The table if it is in the cache, or else a new one from `open`, which also gives its size.
    pub fn table<T: Any + Clone + Send + Sync>(
        &self,
        open: impl FnOnce(Account, Option<Inheritance<T>>) -> Result<(T, usize)>,
    ) -> Result<T> {
        let mut ledger = self.cache.ledger.lock();
        if let Some(table) = ledger.find(self.id) {
            return Ok(table);
        }
        let ticket = ledger.clock;
        drop(ledger);

        let predecessor = self.predecessor.lock().clone();
        let inheritance = predecessor.and_then(|Predecessor { entry, stale }| {
            let table = self.cache.ledger.lock().find(entry.id)?;
            Some(Inheritance { table, stale })
        });
        let account = Account {
            cache: Arc::downgrade(&self.cache),
            entry: self.id,
            ticket,
        };
        let (table, bytes) = open(account, inheritance)?;

        let mut ledger = self.cache.ledger.lock();
        if let Some(made_meanwhile) = ledger.find(self.id) {
            return Ok(made_meanwhile);
        }
        let resident = Resident {
            table: Box::new(table.clone()),
            ticket,
            bytes: 0,
            last_used: ticket,
        };
        ledger.residents.insert(self.id, resident);
        drop(ledger);
        // The predecessor goes first, so that the pages in both are not counted twice. They are
        // while an older snapshot holds it, which errs on the side of the budget.
        *self.predecessor.lock() = None;
        self.cache.charge(self.id, ticket, bytes);
        Ok(table)
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let table = self.cache.ledger.lock().remove(self.id);
        // Freeing a large table takes a while, so it is done outside the lock.
        drop(table);
    }
}

/// How a table tells its cache of the pages that it gains.
pub struct Account {
    cache: Weak<Cache>,
    entry: u64,
    ticket: u64,
}

/// A decoded page. A clone shares its memory.
pub trait Decoded: Clone {
    /// The memory that it points to.
    fn bytes(&self) -> usize;
}

/// Write-once slots for the pages numbered from `first` on. A clone has the same slots.
#[derive(Clone)]
pub struct Slots<T> {
    first: u32,
    slots: Arc<[OnceLock<T>]>,
    account: Arc<Account>,
}

impl<T: Decoded> Slots<T> {
    /// Slots for `pages`, filled with what still holds of `earlier`, and the memory that they take.
    pub fn new(
        pages: Range<u32>,
        account: Account,
        earlier: Option<Inheritance<Self>>,
    ) -> (Self, usize) {
        let inherited = |page: u32| {
            let earlier = earlier
                .as_ref()
                .filter(|earlier| !earlier.stale.contains(page))?;
            earlier.table.slot(page).cloned()
        };
        let first = pages.start;
        let slots: Arc<[_]> = pages
            .map(|page| inherited(page).unwrap_or_default())
            .collect();
        let page_bytes: usize = slots.iter().filter_map(OnceLock::get).map(T::bytes).sum();
        let bytes = size_of_val(&*slots) + page_bytes;
        (
            Slots {
                first,
                slots,
                account: Arc::new(account),
            },
            bytes,
        )
    }

    pub fn pages(&self) -> Range<u32> {
        self.first..self.first + self.slots.len() as u32
    }

    /// `None` outside the table's pages.
    #[inline]
    pub fn slot(&self, page: u32) -> Option<&OnceLock<T>> {
        self.slots.get(page.wrapping_sub(self.first) as usize)
    }

    /// Whether the table should take more pages, for a reader that has another way to them. It may
    /// always have a third of the cache, and more while a quarter is free. An evicted one has none.
    pub fn has_room(&self) -> bool {
        let Some(cache) = self.account.cache.upgrade() else {
            return true;
        };
        let ledger = cache.ledger.lock();
        let room = cache.room(&ledger);
        let resident = ledger.residents.get(&self.account.entry);
        resident.is_some_and(|resident| {
            resident.ticket == self.account.ticket
                && (resident.bytes < room / 3 || ledger.bytes < room / 4 * 3)
        })
    }

    /// Fills `slot` with `page`, unless another thread was first.
    pub fn fill<'a>(&self, slot: &'a OnceLock<T>, page: T) -> &'a T {
        let bytes = page.bytes();
        let mut page = Some(page);
        let filled = slot.get_or_init(|| page.take().expect("runs at most once"));
        if let (None, Some(cache)) = (page, self.account.cache.upgrade()) {
            cache.pages_decoded.fetch_add(1, Ordering::Relaxed);
            cache.charge(self.account.entry, self.account.ticket, bytes);
        }
        filled
    }
}
