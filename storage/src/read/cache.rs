//! The cache of decoded pages.
//!
//! Pages sit in tables of write-once slots, so that a reader who holds a table finds a page with
//! one plain load: no lock and no reference count per node. The price is that eviction is by whole
//! table, least recently used first. An evicted table stays valid for those who hold it; they see
//! the [epoch](Cache::epoch) change, let go of it and ask again, and only then is it freed.

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::Result;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum TableKey {
    Adjacency(u32, bool),
    Union(Arc<[(u32, bool)]>),
    Terms,
    Classes,
}

struct Resident {
    table: Arc<dyn Any + Send + Sync>,
    ticket: u64,
    bytes: usize,
    last_used: u64,
}

#[derive(Default)]
struct Ledger {
    residents: HashMap<TableKey, Resident>,
    bytes: usize,
    clock: u64,
}

pub struct Cache {
    budget: usize,
    epoch: AtomicU64,
    ledger: Mutex<Ledger>,
}

/// A table's standing with its cache.
pub struct Account {
    cache: Weak<Cache>,
    key: TableKey,
    ticket: u64,
}

impl Cache {
    pub fn new(budget: usize) -> Arc<Cache> {
        Arc::new(Cache {
            budget,
            epoch: AtomicU64::new(0),
            ledger: Mutex::default(),
        })
    }

    /// Changes whenever a table is evicted.
    pub fn epoch(&self) -> u64 {
        self.epoch.load(Ordering::Relaxed)
    }

    /// The resident table for `key`, or a new one from `open`, which also gives its empty size.
    pub fn table<T: Any + Send + Sync>(
        self: &Arc<Self>,
        key: TableKey,
        open: impl FnOnce(Account) -> Result<(T, usize)>,
    ) -> Result<Arc<T>> {
        let find = |ledger: &mut Ledger| {
            ledger.clock += 1;
            let resident = ledger.residents.get_mut(&key)?;
            resident.last_used = ledger.clock;
            resident.table.clone().downcast::<T>().ok()
        };
        let mut ledger = self.ledger.lock();
        if let Some(table) = find(&mut ledger) {
            return Ok(table);
        }
        let ticket = ledger.clock;
        drop(ledger);

        let (table, bytes) = open(Account {
            cache: Arc::downgrade(self),
            key: key.clone(),
            ticket,
        })?;
        let mut ledger = self.ledger.lock();
        if let Some(table) = find(&mut ledger) {
            return Ok(table);
        }
        let table = Arc::new(table);
        ledger.residents.insert(
            key.clone(),
            Resident {
                table: table.clone(),
                ticket,
                bytes: 0,
                last_used: ticket,
            },
        );
        drop(ledger);
        self.charge(&key, ticket, bytes);
        Ok(table)
    }

    fn charge(&self, key: &TableKey, ticket: u64, bytes: usize) {
        let mut evicted = Vec::new();
        let ledger = &mut *self.ledger.lock();
        let Some(resident) = ledger
            .residents
            .get_mut(key)
            .filter(|resident| resident.ticket == ticket)
        else {
            return;
        };
        ledger.clock += 1;
        resident.last_used = ledger.clock;
        resident.bytes += bytes;
        ledger.bytes += bytes;
        if ledger.bytes > self.budget {
            // Making room for more than this page keeps the sort below rare.
            let mut by_age: Vec<_> = ledger
                .residents
                .iter()
                .map(|(key, resident)| (resident.last_used, key.clone()))
                .collect();
            by_age.sort_unstable_by_key(|(last_used, _)| *last_used);
            for (_, oldest) in by_age {
                if ledger.bytes
                    <= if oldest == *key {
                        self.budget
                    } else {
                        self.budget / 8 * 7
                    }
                {
                    break;
                }
                evicted.extend(
                    ledger
                        .residents
                        .remove(&oldest)
                        .inspect(|gone| ledger.bytes -= gone.bytes),
                );
            }
            self.epoch.fetch_add(1, Ordering::Relaxed);
        }
    }
}

/// Write-once slots for the pages numbered from `first` on.
pub struct Slots<T> {
    first: u32,
    slots: Box<[OnceLock<T>]>,
    account: Account,
}

impl<T> Slots<T> {
    pub fn new(pages: std::ops::Range<u32>, account: Account) -> Self {
        Slots {
            first: pages.start,
            slots: pages.map(|_| OnceLock::new()).collect(),
            account,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }

    pub fn pages(&self) -> std::ops::Range<u32> {
        self.first..self.first + self.slots.len() as u32
    }

    /// `None` outside the table's pages.
    #[inline]
    pub fn slot(&self, page: u32) -> Option<&OnceLock<T>> {
        self.slots.get(page.wrapping_sub(self.first) as usize)
    }

    /// Fills `slot` with a page that owns `bytes`, unless another thread was first.
    pub fn fill<'a>(&self, slot: &'a OnceLock<T>, page: T, bytes: usize) -> &'a T {
        let mut page = Some(page);
        let filled = slot.get_or_init(|| page.take().expect("runs at most once"));
        if let (None, Some(cache)) = (page, self.account.cache.upgrade()) {
            cache.charge(&self.account.key, self.account.ticket, bytes);
        }
        filled
    }
}
