//! The class of each node.

use std::ops::Range;
use std::sync::OnceLock;

use super::cache::{Account, Slots};
use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog::Head;
use crate::format::keys::{Generation, Prefix};
use crate::view::View;
use crate::{Error, Result};

/// Consecutive nodes of one class. A load gives out ids by class, so runs are few and long.
#[derive(Clone, Debug)]
pub struct ClassRun {
    /// The nodes.
    pub nodes: Range<u32>,
    /// Their class.
    pub class: u8,
}

struct Chunk {
    classes: Box<[u8]>,
    runs: Box<[ClassRun]>,
}

/// The class index, decoded chunk by chunk as it is asked for.
pub struct ClassMap {
    chunks: Slots<Chunk>,
    keys: Prefix,
    nodes: u32,
    class_count: usize,
    view: View,
}

impl ClassMap {
    pub(super) fn open(view: &View, head: &Head, account: Account) -> (Self, usize) {
        let chunks = Slots::new(0..head.nodes.div_ceil(CHUNK_NODES), account);
        let (bytes, keys) = (chunks.bytes(), Generation(head.generation).classes());
        (
            ClassMap {
                chunks,
                keys,
                nodes: head.nodes,
                class_count: head.classes.len(),
                view: view.clone(),
            },
            bytes,
        )
    }

    /// The class of `node`.
    #[inline]
    pub fn of(&self, node: u32) -> Result<u8> {
        self.chunk(node / CHUNK_NODES)?
            .classes
            .get((node % CHUNK_NODES) as usize)
            .copied()
            .ok_or_else(missing)
    }

    /// Visits every node, run by run, in order.
    pub fn for_each_run(&self, mut visit: impl FnMut(&ClassRun)) -> Result<()> {
        for index in self.chunks.pages() {
            self.chunk(index)?.runs.iter().for_each(&mut visit);
        }
        Ok(())
    }

    #[inline]
    fn chunk(&self, index: u32) -> Result<&Chunk> {
        let slot = self.chunks.slot(index).ok_or_else(missing)?;
        slot.get()
            .map_or_else(|| self.read(index * CHUNK_NODES, slot), Ok)
    }

    #[cold]
    fn read<'a>(&self, start: u32, slot: &'a OnceLock<Chunk>) -> Result<&'a Chunk> {
        let value = self
            .view
            .get(&bitmaps::chunk_key(&self.keys, start))?
            .ok_or_else(missing)?;
        let classes = bitmaps::decode_classes(
            &value,
            start,
            CHUNK_NODES.min(self.nodes - start),
            self.class_count,
        )?;
        let mut end = start;
        let runs = classes.chunk_by(|a, b| a == b).map(|run| {
            end += run.len() as u32;
            ClassRun {
                nodes: end - run.len() as u32..end,
                class: run[0],
            }
        });
        let runs: Box<[_]> = runs.collect();
        let bytes = classes.len() + size_of_val(&*runs);
        Ok(self.chunks.fill(
            slot,
            Chunk {
                classes: classes.into(),
                runs,
            },
            bytes,
        ))
    }
}

fn missing() -> Error {
    Error::corrupt("a node is missing from the class index")
}
