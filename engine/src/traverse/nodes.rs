//! Sets of nodes that are lists or hash sets while small and bits once large, so that a small
//! query never pays for the size of the graph.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use roaring::RoaringBitmap;
use wendb_storage::{PAGE_NODES, Snapshot};

use super::control::{Control, Lease};
use super::vector;
use crate::Result;

pub const PAGE_WORDS: usize = PAGE_NODES as usize / 64;

/// What all the sets of nodes in one query share: the range of ids, and the memory budget.
pub struct Space {
    pub nodes: u32,
    /// Tells which ids below `nodes` have been removed from the graph.
    pub graph: Snapshot,
    /// The most nodes kept as a list. Beyond it, a pass over every word is cheaper.
    pub list_nodes: usize,
    pub control: Arc<Control>,
}

impl Space {
    pub fn words(&self) -> usize {
        self.nodes.div_ceil(PAGE_NODES) as usize * PAGE_WORDS
    }

    pub fn no_bits(&self) -> Result<Bits> {
        Ok(Bits {
            lease: self.control.lease(8 * self.words())?,
            words: vec![0; self.words()],
            count: None,
        })
    }

    pub fn all_bits(&self) -> Result<Bits> {
        let mut bits = self.no_bits()?;
        bits.insert_range(0..self.nodes);
        runs(self.graph.removed()).for_each(|run| bits.remove_range(run));
        Ok(bits)
    }

    /// `bits`, of which `count` are set, in the cheaper form.
    pub fn settle(&self, bits: Bits, count: u64) -> Nodes {
        match count {
            0 => Nodes::default(),
            _ if count <= self.list_nodes as u64 => Nodes::List(bits.to_list()),
            _ => Nodes::Dense(Bits {
                count: Some(count),
                ..bits
            }),
        }
    }

    pub fn nodes_of(&self, bits: Bits) -> Nodes {
        let count = bits.count();
        self.settle(bits, count)
    }
}

/// A bit for every node, in whole pages.
pub struct Bits {
    words: Vec<u64>,
    /// How many are set, if that is known.
    count: Option<u64>,
    lease: Lease,
}

/// The words that `range` touches, each with the mask of its bits in the range.
#[inline]
fn masks(range: Range<u32>) -> impl Iterator<Item = (usize, u64)> {
    let first = range.start as usize / 64;
    let last = range.end.saturating_sub(1) as usize / 64;
    let head = u64::MAX << (range.start % 64);
    let tail = u64::MAX >> (range.end.wrapping_neg() % 64);
    let words = if range.is_empty() {
        0..0
    } else {
        first..last + 1
    };
    words.map(move |word| {
        (
            word,
            if word == first { head } else { u64::MAX }
                & if word == last { tail } else { u64::MAX },
        )
    })
}

/// The runs of consecutive nodes in `set`.
pub fn runs(set: &RoaringBitmap) -> impl Iterator<Item = Range<u32>> {
    let mut nodes = set.iter();
    std::iter::from_fn(move || nodes.next_range().map(|run| *run.start()..*run.end() + 1))
}

impl Bits {
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline]
    pub fn words_mut(&mut self) -> &mut [u64] {
        self.count = None;
        &mut self.words
    }

    /// Adds the nodes of `other`.
    pub fn unite(&mut self, other: &Bits) {
        vector::or(self.words_mut(), &other.words);
    }

    pub fn duplicate(&self) -> Result<Bits> {
        Ok(Bits {
            lease: self.lease.control().lease(8 * self.words.len())?,
            words: self.words.clone(),
            count: self.count,
        })
    }

    #[inline]
    pub fn contains(&self, node: u32) -> bool {
        self.words[node as usize / 64] >> (node % 64) & 1 == 1
    }

    /// Says whether `node` was new.
    #[inline]
    pub fn insert(&mut self, node: u32) -> bool {
        let word = &mut self.words_mut()[node as usize / 64];
        let bit = 1 << (node % 64);
        let new = *word & bit == 0;
        *word |= bit;
        new
    }

    #[inline]
    pub fn insert_each(&mut self, nodes: &[u32]) {
        let words = self.words_mut();
        nodes
            .iter()
            .for_each(|&node| words[node as usize / 64] |= 1 << (node % 64));
    }

    pub fn insert_range(&mut self, range: Range<u32>) {
        masks(range).for_each(|(word, mask)| self.words_mut()[word] |= mask);
    }

    pub fn insert_set(&mut self, set: &RoaringBitmap) {
        runs(set).for_each(|run| self.insert_range(run));
    }

    pub fn remove_range(&mut self, range: Range<u32>) {
        masks(range).for_each(|(word, mask)| self.words_mut()[word] &= !mask);
    }

    pub fn meets_range(&self, range: Range<u32>) -> bool {
        masks(range).any(|(word, mask)| self.words[word] & mask != 0)
    }

    pub fn covers(&self, set: &RoaringBitmap) -> bool {
        runs(set).all(|run| masks(run).all(|(word, mask)| self.words[word] & mask == mask))
    }

    pub fn count(&self) -> u64 {
        self.count.unwrap_or_else(|| vector::count(&self.words))
    }

    /// The words of a run of pages.
    #[inline]
    pub fn pages(&self, pages: Range<u32>) -> &[u64] {
        &self.words[pages.start as usize * PAGE_WORDS..pages.end as usize * PAGE_WORDS]
    }

    pub fn page_count(&self) -> u32 {
        (self.words.len() / PAGE_WORDS) as u32
    }

    /// The pages that hold a node.
    pub fn used_pages(&self) -> Vec<u32> {
        (0..self.page_count())
            .filter(|&page| {
                self.pages(page..page + 1)
                    .iter()
                    .fold(0, |any, word| any | word)
                    != 0
            })
            .collect()
    }

    /// Replaces the contents of `out` with the nodes of one page.
    pub fn list_page(&self, page: u32, out: &mut Vec<u32>) {
        out.clear();
        vector::list(self.pages(page..page + 1), page * PAGE_NODES, out);
    }

    pub fn to_list(&self) -> Vec<u32> {
        let mut list = Vec::new();
        vector::list(&self.words, 0, &mut list);
        list
    }
}

/// A set of nodes to go through. A dense one is never empty.
pub enum Nodes {
    List(Vec<u32>),
    Dense(Bits),
}

impl Default for Nodes {
    fn default() -> Self {
        Nodes::List(Vec::new())
    }
}

impl Nodes {
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Nodes::List(list) if list.is_empty())
    }

    #[inline]
    pub fn len(&self) -> u64 {
        match self {
            Nodes::List(list) => list.len() as u64,
            Nodes::Dense(bits) => bits.count(),
        }
    }

    pub fn contains(&self, node: u32) -> bool {
        match self {
            Nodes::List(list) => list.contains(&node),
            Nodes::Dense(bits) => bits.contains(node),
        }
    }

    pub fn duplicate(&self) -> Result<Nodes> {
        Ok(match self {
            Nodes::List(list) => Nodes::List(list.clone()),
            Nodes::Dense(bits) => Nodes::Dense(bits.duplicate()?),
        })
    }

    pub fn into_bits(self, space: &Space) -> Result<Bits> {
        match self {
            Nodes::Dense(bits) => Ok(bits),
            Nodes::List(list) => space.no_bits().map(|mut bits| {
                bits.insert_each(&list);
                bits
            }),
        }
    }

    /// Visits the nodes, some at a time.
    #[inline]
    pub fn for_each_slice(&self, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        match self {
            Nodes::List(list) => visit(list),
            Nodes::Dense(bits) => {
                let mut page_nodes = Vec::new();
                (0..bits.page_count()).try_for_each(|page| {
                    bits.list_page(page, &mut page_nodes);
                    if page_nodes.is_empty() {
                        Ok(())
                    } else {
                        visit(&page_nodes)
                    }
                })
            }
        }
    }

    /// Adds `node`, which a list must not hold yet.
    #[inline]
    pub fn push(&mut self, node: u32) {
        match self {
            Nodes::List(list) => list.push(node),
            Nodes::Dense(bits) => _ = bits.insert(node),
        }
    }

    /// Adds `other`. Two lists are joined as they are, so a node in both is then listed twice.
    #[inline]
    pub fn append(&mut self, other: &Nodes) -> Result<()> {
        match (&mut *self, other) {
            (Nodes::List(own), Nodes::List(other)) => own.extend_from_slice(other),
            (Nodes::Dense(own), Nodes::List(other)) => own.insert_each(other),
            (Nodes::Dense(own), Nodes::Dense(other)) => own.unite(other),
            (Nodes::List(own), Nodes::Dense(other)) => {
                let mut bits = other.duplicate()?;
                bits.insert_each(own);
                *self = Nodes::Dense(bits);
            }
        }
        Ok(())
    }

    /// The nodes whose bit in `other` equals `keep`.
    pub fn retain_by(self, other: &Bits, keep: bool, space: &Space) -> Nodes {
        match self {
            Nodes::List(mut list) => {
                list.retain(|&node| other.contains(node) == keep);
                Nodes::List(list)
            }
            Nodes::Dense(mut bits) => {
                vector::retain(bits.words_mut(), &other.words, keep);
                space.nodes_of(bits)
            }
        }
    }

    /// The nodes that are in `set` if `keep`, or those that are not.
    pub fn retain_set(self, set: &RoaringBitmap, keep: bool, space: &Space) -> Result<Nodes> {
        Ok(match self {
            _ if set.is_empty() && !keep => self,
            _ if set.is_empty() => Nodes::default(),
            Nodes::List(mut list) => {
                list.retain(|&node| set.contains(node) == keep);
                Nodes::List(list)
            }
            dense => {
                let mut bits = space.no_bits()?;
                bits.insert_set(set);
                dense.retain_by(&bits, keep, space)
            }
        })
    }

    /// The nodes that are in `other` if `keep`, or those that are not.
    pub fn retain(self, other: &Nodes, keep: bool, space: &Space) -> Result<Nodes> {
        Ok(match (self, other) {
            (own, Nodes::Dense(other)) => own.retain_by(other, keep, space),
            (Nodes::List(mut own), Nodes::List(other)) if own.len().min(other.len()) <= 16 => {
                own.retain(|node| other.contains(node) == keep);
                Nodes::List(own)
            }
            (Nodes::List(mut own), Nodes::List(other)) => {
                let other: HashSet<u32> = other.iter().copied().collect();
                own.retain(|node| other.contains(node) == keep);
                Nodes::List(own)
            }
            (own, other) => own.retain_by(&other.duplicate()?.into_bits(space)?, keep, space),
        })
    }
}

/// The nodes met so far.
#[derive(Default)]
pub struct Visited {
    few: HashSet<u32>,
    many: Option<Bits>,
}

impl Visited {
    pub fn contains(&self, node: u32) -> bool {
        self.many
            .as_ref()
            .map_or_else(|| self.few.contains(&node), |bits| bits.contains(node))
    }

    pub fn bits(&mut self, space: &Space) -> Result<&mut Bits> {
        if self.many.is_none() {
            let bits = self.many.insert(space.no_bits()?);
            std::mem::take(&mut self.few)
                .into_iter()
                .for_each(|node| _ = bits.insert(node));
        }
        Ok(self.many.as_mut().expect("made above"))
    }

    /// Adds `offered`, and appends those that were new to `new`.
    #[inline]
    pub fn admit_each(&mut self, offered: &[u32], new: &mut Vec<u32>, space: &Space) -> Result<()> {
        // Hashing a node costs about as much as clearing sixty words.
        if self.many.is_none() && self.few.len() + offered.len() <= space.list_nodes / 8 {
            new.extend(offered.iter().filter(|&&node| self.few.insert(node)));
            return Ok(());
        }
        let bits = match &mut self.many {
            Some(bits) => bits,
            None => self.bits(space)?,
        };
        // Writing every node and advancing past the new ones avoids a branch that cannot be
        // predicted.
        let mut end = new.len();
        new.extend_from_slice(offered);
        for &node in offered {
            new[end] = node;
            end += usize::from(bits.insert(node));
        }
        new.truncate(end);
        Ok(())
    }

    /// Adds `offered`, and returns those that were new.
    pub fn admit(&mut self, offered: Nodes, space: &Space) -> Result<Nodes> {
        match offered {
            Nodes::List(mut list) => {
                if self.many.is_none() && self.few.len() + list.len() <= space.list_nodes / 8 {
                    list.retain(|&node| self.few.insert(node));
                } else {
                    let bits = self.bits(space)?;
                    list.retain(|&node| bits.insert(node));
                }
                Ok(Nodes::List(list))
            }
            Nodes::Dense(mut bits) => {
                let new = vector::admit(self.bits(space)?.words_mut(), bits.words_mut());
                Ok(space.settle(bits, new))
            }
        }
    }

    pub fn add(&mut self, nodes: &Nodes, space: &Space) -> Result<()> {
        match nodes {
            Nodes::List(list)
                if self.many.is_none() && self.few.len() + list.len() <= space.list_nodes / 8 =>
            {
                self.few.extend(list)
            }
            Nodes::List(list) => self.bits(space)?.insert_each(list),
            Nodes::Dense(bits) => self.bits(space)?.unite(bits),
        }
        Ok(())
    }

    pub fn meets(&self, nodes: &Nodes) -> bool {
        match (nodes, &self.many) {
            (Nodes::List(list), _) => list.iter().any(|&node| self.contains(node)),
            (Nodes::Dense(bits), None) => self.few.iter().any(|&node| bits.contains(node)),
            (Nodes::Dense(bits), Some(own)) => {
                own.words.iter().zip(&bits.words).any(|(a, b)| a & b != 0)
            }
        }
    }

    pub fn len(&self) -> u64 {
        self.many
            .as_ref()
            .map_or(self.few.len() as u64, Bits::count)
    }

    pub fn into_nodes(self, space: &Space) -> Nodes {
        self.many.map_or_else(
            || Nodes::List(self.few.into_iter().collect()),
            |bits| space.nodes_of(bits),
        )
    }
}
