//! From node ids to terms and back.

use std::sync::OnceLock;

use super::cache::{Account, Slots};
use crate::format::keys::{Generation, Prefix};
use crate::format::terms;
use crate::view::View;
use crate::{Error, PAGE_NODES, Result};

struct TermPage {
    offsets: Box<[u32]>,
    bytes: Box<[u8]>,
}

/// The term of each node, decoded page by page as they are asked for.
pub struct Terms {
    pages: Slots<TermPage>,
    blocks: Prefix,
    nodes: u32,
    view: View,
}

impl Terms {
    pub(super) fn open(
        view: &View,
        generation: Generation,
        nodes: u32,
        account: Account,
    ) -> (Self, usize) {
        let pages = Slots::new(0..nodes.div_ceil(PAGE_NODES), account);
        let bytes = pages.bytes();
        (
            Terms {
                pages,
                blocks: generation.terms_by_id(),
                nodes,
                view: view.clone(),
            },
            bytes,
        )
    }

    /// The term of `node`.
    #[inline(always)]
    pub fn get(&self, node: u32) -> Result<&[u8]> {
        let slot = self
            .pages
            .slot(node / PAGE_NODES)
            .filter(|_| node < self.nodes)
            .ok_or_else(missing)?;
        let page = slot
            .get()
            .map_or_else(|| self.read(node / PAGE_NODES * PAGE_NODES, slot), Ok)?;
        let entry = (node % PAGE_NODES) as usize;
        Ok(&page.bytes[page.offsets[entry] as usize..page.offsets[entry + 1] as usize])
    }

    #[cold]
    fn read<'a>(&self, start: u32, slot: &'a OnceLock<TermPage>) -> Result<&'a TermPage> {
        let end = self.nodes.min(start + PAGE_NODES);
        let (mut offsets, mut bytes, mut next) = (vec![0], Vec::new(), start);
        self.view.scan(
            &self.blocks.with(&start.to_be_bytes()),
            self.blocks.len(),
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
        let size = size_of_val(&*offsets) + bytes.len();
        Ok(self.pages.fill(
            slot,
            TermPage {
                offsets: offsets.into(),
                bytes: bytes.into(),
            },
            size,
        ))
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
    let (blocks, mut more) = (generation.ids_by_term(), true);
    view.scan(&blocks.with(from), blocks.len(), |_, block| {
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
    })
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
        cursor.scan(&blocks.with(first), |bound, block| {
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
        ids.resize(end, None);
    }
    if ids.iter().flatten().any(|&id| id >= nodes) {
        Err(missing())
    } else {
        Ok(ids)
    }
}
