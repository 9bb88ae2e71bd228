//! Reading terms within the memory budget, however large the dictionary is.
//!
//! Terms are decoded a page of 1,024 at a time, and the cache keeps the pages while it has room.
//! Past that, reading terms in no order, as a sort's output does, would decode a page for each. So
//! a query writes the pages that it keeps coming back to into a scratch file, from which one term
//! can be read by itself.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use once_cell::sync::OnceCell;
use parking_lot::Mutex;
use wendb_storage::{PAGE_NODES, Snapshot, TermPage, Terms};

use super::spill::{ScratchFile, push_sized, take_sized};
use crate::Result;

/// How many uncached pages a query keeps in memory, which serves it while it reads in order.
const RECENT_PAGES: usize = 16;

/// A page goes into the file when it has been decoded this often.
const MOST_DECODINGS: u8 = 3;

/// The file is read in groups of this many terms.
const GROUP_TERMS: u32 = 16;

/// One query's copies of the pages that the cache has no room for.
#[derive(Default)]
pub struct UncachedTerms {
    pages: Mutex<Pages>,
    file: OnceCell<ScratchFile>,
}

#[derive(Default)]
struct Pages {
    /// Each with its number, from the oldest to the latest.
    recent: Vec<(u32, TermPage)>,
    decodings: HashMap<u32, u8>,
    filed: HashMap<u32, FiledPage>,
    /// Without a file, pages are decoded as often as it takes.
    has_file_failed: bool,
}

struct FiledPage {
    start: u64,
    /// Where each group begins after `start`, and then where the last one ends.
    groups: Box<[u32]>,
}

/// The terms for one batch of rows. It holds each uncached one that it has read until it is
/// dropped, and keeps the cache from freeing the others.
pub struct TermReader {
    /// `None` from [`release`](Self::release) to [`renew`](Self::renew).
    stored: Option<Arc<Terms>>,
    uncached: Arc<UncachedTerms>,
    held: OnceCell<Box<boxcar::Vec<Vec<u8>>>>,
}

impl TermReader {
    pub fn new(store: &Snapshot, uncached: &Arc<UncachedTerms>) -> Result<TermReader> {
        Ok(TermReader {
            stored: Some(store.terms()?),
            uncached: uncached.clone(),
            held: OnceCell::new(),
        })
    }

    /// Lets go of all that it holds. Nothing may be read until it is renewed.
    pub fn release(&mut self) {
        self.stored = None;
        self.held.take();
    }

    /// Makes it ready for the next batch, if it was released.
    pub fn renew(&mut self, store: &Snapshot) -> Result<()> {
        if self.stored.is_none() {
            self.stored = Some(store.terms()?);
        }
        Ok(())
    }

    pub fn uncached(&self) -> &Arc<UncachedTerms> {
        &self.uncached
    }

    /// The encoded term of `node`.
    #[inline(always)]
    pub fn get(&self, node: u32) -> Result<&[u8]> {
        Ok(self.hold(self.get_unheld(node)?))
    }

    /// Brings the terms of those `cells` that are nodes in the cache to the processor. A term is
    /// seldom there, and this way their misses overlap.
    #[inline]
    pub fn touch(&self, cells: &[u32]) {
        let terms = cells.iter().filter_map(|&cell| self.cached(cell));
        std::hint::black_box(terms.fold(0, |all, term| all ^ term.first().unwrap_or(&0)));
    }

    /// Keeps `bytes` for as long as it lives.
    #[inline(always)]
    pub fn hold<'t>(&'t self, bytes: Cow<'t, [u8]>) -> &'t [u8] {
        match bytes {
            Cow::Borrowed(bytes) => bytes,
            Cow::Owned(bytes) => self.hold_copy(bytes),
        }
    }

    #[cold]
    fn hold_copy(&self, bytes: Vec<u8>) -> &[u8] {
        let held = self.held.get_or_init(Box::default);
        &held[held.push(bytes)]
    }

    #[inline(always)]
    fn cached(&self, node: u32) -> Option<&[u8]> {
        self.stored.as_ref()?.cached(node)
    }

    /// [`get`](Self::get) for a caller that lets go of an uncached term itself.
    #[inline(always)]
    pub fn get_unheld(&self, node: u32) -> Result<Cow<'_, [u8]>> {
        match self.cached(node) {
            Some(term) => Ok(term.into()),
            None => self.read(node),
        }
    }

    #[cold]
    fn read(&self, node: u32) -> Result<Cow<'_, [u8]>> {
        let stored = self
            .stored
            .as_ref()
            .expect("it is renewed before it is read");
        if stored.has_room() {
            return Ok(stored.get(node)?.into());
        }
        Ok(self.uncached.read(stored, node)?.into())
    }
}

impl UncachedTerms {
    fn read(&self, stored: &Terms, node: u32) -> Result<Vec<u8>> {
        let number = node / PAGE_NODES;
        let entry = node % PAGE_NODES;
        let pages = self.pages.lock();
        if let Some((_, page)) = pages.recent.iter().rfind(|recent| recent.0 == number) {
            return Ok(page.get(entry).to_vec());
        }
        if let Some((filed, file)) = pages.filed.get(&number).zip(self.file.get()) {
            let bounds = &filed.groups[(entry / GROUP_TERMS) as usize..];
            let place = filed.start + u64::from(bounds[0])..filed.start + u64::from(bounds[1]);
            drop(pages);
            let mut group = Vec::new();
            file.read(place, &mut group)?;
            let mut rest = &group[..];
            for _ in 0..entry % GROUP_TERMS {
                take_sized(&mut rest);
            }
            return Ok(take_sized(&mut rest).to_vec());
        }
        drop(pages);
        let page = stored.decode_page_of(node)?;
        let term = page.get(entry).to_vec();
        self.keep(number, page);
        Ok(term)
    }

    fn keep(&self, number: u32, page: TermPage) {
        let pages = &mut *self.pages.lock();
        let decodings = pages.decodings.entry(number).or_default();
        *decodings = decodings.saturating_add(1);
        if *decodings >= MOST_DECODINGS && !pages.has_file_failed {
            match self.write(&page) {
                Ok(filed) => _ = pages.filed.insert(number, filed),
                Err(_) => pages.has_file_failed = true,
            }
        }
        if pages.recent.len() == RECENT_PAGES {
            pages.recent.remove(0);
        }
        pages.recent.push((number, page));
    }

    fn write(&self, page: &TermPage) -> Result<FiledPage> {
        let mut bytes = Vec::new();
        let mut groups = Vec::new();
        for entry in 0..page.count() {
            if entry.is_multiple_of(GROUP_TERMS) {
                groups.push(bytes.len() as u32);
            }
            push_sized(&mut bytes, page.get(entry));
        }
        groups.push(bytes.len() as u32);
        let file = self.file.get_or_try_init(ScratchFile::new)?;
        Ok(FiledPage {
            start: file.append(&bytes)?.start,
            groups: groups.into(),
        })
    }
}
