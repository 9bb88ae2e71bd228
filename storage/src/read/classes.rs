//! The class of each node.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Snapshot;
use super::cache::{Decoded, Entry, Slots};
use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::{Error, Result};

/// Consecutive nodes of one class. A load gives out ids by class, so runs are few and long.
#[derive(Clone, Debug)]
pub struct ClassRun {
    /// The nodes.
    pub nodes: Range<u32>,
    /// Their class.
    pub class: u8,
}

#[derive(Clone)]
struct Chunk {
    classes: Arc<[u8]>,
    runs: Arc<[ClassRun]>,
}

impl Decoded for Chunk {
    fn bytes(&self) -> usize {
        self.classes.len() + size_of_val(&*self.runs)
    }
}

/// The class index, decoded chunk by chunk as it is asked for.
pub struct ClassMap {
    chunks: Slots<Chunk>,
    graph: Snapshot,
}

impl ClassMap {
    pub(super) fn open(graph: &Snapshot, entry: &Entry) -> Result<Self> {
        let all = 0..graph.node_count().div_ceil(CHUNK_NODES);
        let chunks = entry.table(|account, earlier| Ok(Slots::new(all, account, earlier)))?;
        Ok(ClassMap {
            chunks,
            graph: graph.clone(),
        })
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
        let graph = &self.graph;
        let key = bitmaps::chunk_key(&graph.generation().classes(), start);
        let value = graph.view().get(&key)?.ok_or_else(missing)?;
        let nodes = CHUNK_NODES.min(graph.node_count() - start);
        let classes = bitmaps::decode_classes(&value, start, nodes, graph.classes().len())?;
        let mut end = start;
        let runs = classes.chunk_by(|a, b| a == b).map(|run| {
            end += run.len() as u32;
            ClassRun {
                nodes: end - run.len() as u32..end,
                class: run[0],
            }
        });
        let chunk = Chunk {
            runs: runs.collect(),
            classes: classes.into(),
        };
        Ok(self.chunks.fill(slot, chunk))
    }
}

fn missing() -> Error {
    Error::corrupt("a node is missing from the class index")
}
