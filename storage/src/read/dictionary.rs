//! From node ids to terms and back.

use std::sync::{Arc, OnceLock};

use super::Snapshot;
use super::cache::{Decoded, Entry, Slots};
use crate::format::keys::{Generation, LAST_TERM};
use crate::format::terms;
use crate::view::View;
use crate::{Error, PAGE_NODES, Result};

/// The terms of up to [`PAGE_NODES`] consecutive nodes.
#[derive(Clone)]
pub struct TermPage {
    offsets: Arc<[u32]>,
    bytes: Arc<[u8]>,
}

impl TermPage {
    /// How many terms it has.
    pub fn count(&self) -> u32 {
        self.offsets.len() as u32 - 1
    }

    /// The term at a place in the page.
    #[inline(always)]
    pub fn get(&self, entry: u32) -> &[u8] {
        let entry = entry as usize;
        &self.bytes[self.offsets[entry] as usize..self.offsets[entry + 1] as usize]
    }
}

impl Decoded for TermPage {
    fn bytes(&self) -> usize {
        size_of_val(&*self.offsets) + self.bytes.len()
    }
}

/// The term of each node, decoded page by page as they are asked for.
pub struct Terms {
    pages: Slots<TermPage>,
    nodes: u32,
    graph: Snapshot,
}

impl Terms {
    pub(super) fn open(graph: &Snapshot, entry: &Entry) -> Result<Self> {
        let nodes = graph.node_count();
        let all = 0..nodes.div_ceil(PAGE_NODES);
        let pages = entry.table(|account, earlier| Ok(Slots::new(all, account, earlier)))?;
        Ok(Terms {
            pages,
            nodes,
            graph: graph.clone(),
        })
    }

    /// The term of `node`.
    #[inline(always)]
    pub fn get(&self, node: u32) -> Result<&[u8]> {
        let slot = self
            .pages
            .slot(node / PAGE_NODES)
            .filter(|_| node < self.nodes)
            .ok_or_else(missing)?;
        let page = slot.get().map_or_else(|| self.read(node, slot), Ok)?;
        Ok(page.get(node % PAGE_NODES))
    }

    /// The term of `node`, if its page is decoded already.
    #[inline(always)]
    pub fn cached(&self, node: u32) -> Option<&[u8]> {
        let page = self.pages.slot(node / PAGE_NODES)?.get()?;
        (node < self.nodes).then(|| page.get(node % PAGE_NODES))
    }

    /// Whether the cache can take another page without soon evicting them all.
    pub fn has_room(&self) -> bool {
        self.pages.has_room()
    }

    /// The terms of `nodes`, which lie in one page, as offsets and bytes. The term of the `i`th is
    /// `bytes[offsets[i]..offsets[i + 1]]`.
    pub fn consecutive(&self, nodes: std::ops::RangeInclusive<u32>) -> Result<(&[u32], &[u8])> {
        self.get(*nodes.end())?;
        let slot = self.pages.slot(nodes.end() / PAGE_NODES);
        let page = slot.and_then(OnceLock::get).ok_or_else(missing)?;
        let first = (nodes.start() % PAGE_NODES) as usize;
        let last = (nodes.end() % PAGE_NODES) as usize;
        Ok((&page.offsets[first..=last + 1], &page.bytes))
    }

    #[cold]
    fn read<'a>(&self, node: u32, slot: &'a OnceLock<TermPage>) -> Result<&'a TermPage> {
        Ok(self.pages.fill(slot, self.decode_page_of(node)?))
    }

    /// The page that holds `node`, which the cache does not keep.
    pub fn decode_page_of(&self, node: u32) -> Result<TermPage> {
        if node >= self.nodes {
            return Err(missing());
        }
        let start = node / PAGE_NODES * PAGE_NODES;
        let end = self.nodes.min(start + PAGE_NODES);
        let (mut offsets, mut bytes, mut next) = (vec![0], Vec::new(), start);
        let blocks = self.graph.generation().terms_by_id();
        self.graph.view().scan(
            &blocks.with(&start.to_be_bytes()),
            blocks.len(),
            |_, block| {
                terms::decode(block, |term, id| {
                    if id != next {
                        return Err(missing());
                    }
                    bytes.extend_from_slice(term);
                    offsets.push(bytes.len() as u32);
                    next += 1;
                    Ok(next < end)
                })?;
                Ok(next < end)
            },
        )?;
        if next < end {
            return Err(missing());
        }
        Ok(TermPage {
            offsets: offsets.into(),
            bytes: bytes.into(),
        })
    }
}

fn missing() -> Error {
    Error::corrupt("a node is missing from the dictionary")
}

/// Visits the terms at or after `from` in byte order, with their ids, until `visit` returns false.
pub(crate) fn scan(
    view: &View,
    generation: Generation,
    nodes: u32,
    from: &[u8],
    mut visit: impl FnMut(&[u8], u32) -> bool,
) -> Result<()> {
    let blocks = generation.ids_by_term();
    let mut more = true;
    let mut at_end = nodes == 0 || from > LAST_TERM;
    view.scan(&blocks.with(from), blocks.len(), |bound, block| {
        at_end = bound == LAST_TERM;
        terms::decode(block, |term, id| {
            if id >= nodes {
                return Err(Error::corrupt(
                    "the dictionary names a node that does not exist",
                ));
            }
            more = term < from || visit(term, id);
            Ok(more)
        })?;
        Ok(more)
    })?;
    if more && !at_end {
        Err(missing())
    } else {
        Ok(())
    }
}

/// The id of each of the ascending `terms` that has one. Each block is read once.
pub(super) fn find(
    view: &View,
    generation: Generation,
    nodes: u32,
    wanted: &[&[u8]],
) -> Result<Vec<Option<u32>>> {
    let (blocks, mut ids) = (generation.ids_by_term(), Vec::with_capacity(wanted.len()));
    let mut cursor = view.cursor(blocks.bytes());
    while let Some(first) = wanted.get(ids.len()) {
        let mut end = wanted.len();
        let mut has_block = nodes == 0 || *first > LAST_TERM;
        cursor.scan(&blocks.with(first), |bound, block| {
            has_block = true;
            end = ids.len()
                + wanted[ids.len()..]
                    .iter()
                    .take_while(|next| **next <= bound)
                    .count();
            terms::decode(block, |term, id| {
                while let Some(order) = wanted[..end]
                    .get(ids.len())
                    .map(|next| term.cmp(next))
                    .filter(|order| order.is_ge())
                {
                    ids.push(order.is_eq().then_some(id));
                }
                Ok(ids.len() < end)
            })?;
            Ok(false)
        })?;
        if !has_block {
            return Err(missing());
        }
        ids.resize(end, None);
    }
    if ids.iter().flatten().any(|&id| id >= nodes) {
        Err(missing())
    } else {
        Ok(ids)
    }
}
