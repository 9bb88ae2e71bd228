//! Numbering distinct terms, for one run of a load.
//!
//! A look-up costs two cache misses, for its slot and for its term, and a load does little else.
//! So terms are queued, and a queue goes through each miss together, which lets the processor
//! overlap them. That is why this is not a library's hash table.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;

use super::spool::leading_bytes;

/// The bytes before each term in the arena: its number and its length.
const HEADER: usize = 8;

/// An arena of this size takes at once all the room that it may need. Doubling it again and again
/// would copy it, and touch twice the memory; room that is never written costs nothing.
const LARGE_ARENA_BYTES: usize = 8 << 20;

/// A term's hash and its offset in the arena, which is never zero.
#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    offset: u32,
}

pub struct Interner {
    hasher: RandomState,
    /// A power of two of them, at most two thirds full.
    slots: Vec<Slot>,
    arena: Vec<u8>,
    /// About the most that `arena` will hold.
    arena_limit: usize,
    count: u32,
    /// The hash of each queued term, and where it is in `queued_bytes`.
    queue: Vec<(u32, Range<usize>)>,
    queued_bytes: Vec<u8>,
}

#[inline]
fn entry_at(arena: &[u8], offset: u32) -> (u32, &[u8]) {
    let (header, rest) = arena[offset as usize..]
        .split_first_chunk::<HEADER>()
        .expect("offsets point at headers");
    let header = u64::from_ne_bytes(*header);
    (header as u32, &rest[..(header >> 32) as usize])
}

impl Interner {
    pub fn new(arena_limit: usize) -> Self {
        let (queue, queued_bytes) = Default::default();
        Interner {
            hasher: RandomState::default(),
            slots: vec![Slot::default(); 1024],
            arena: vec![0],
            arena_limit,
            count: 0,
            queue,
            queued_bytes,
        }
    }

    /// The most that it comes to hold, with the table or the sort keys that replace it.
    pub fn bytes(&self) -> usize {
        self.arena.len() + 28 * self.count as usize
    }

    #[inline]
    pub fn enqueue(&mut self, term: &[u8]) {
        let start = self.queued_bytes.len();
        self.queued_bytes.extend_from_slice(term);
        self.queue
            .push((self.hasher.hash_one(term) as u32, start..start + term.len()));
    }

    /// Whether it is time to [`drain`](Self::drain).
    #[inline]
    pub fn is_due(&self) -> bool {
        self.queue.len() >= 128 || self.queued_bytes.len() >= 1 << 16
    }

    /// Appends the number of each queued term to `numbers`.
    pub fn drain(&mut self, numbers: &mut Vec<u32>) {
        if 3 * (self.count as usize + self.queue.len()) > 2 * self.slots.len() {
            self.grow();
        }
        if self.arena.len() >= LARGE_ARENA_BYTES && self.arena.capacity() < self.arena_limit {
            // If the system refuses, the arena grows in the ordinary way.
            if self
                .arena
                .try_reserve_exact(self.arena_limit - self.arena.len())
                .is_err()
            {
                self.arena_limit = 0;
            }
        }
        let (slots, arena) = (&mut self.slots[..], &mut self.arena);
        let mask = slots.len() - 1;
        let home = |hash: u32| slots[hash as usize & mask];
        std::hint::black_box(
            self.queue
                .iter()
                .fold(0, |touched, &(hash, _)| touched ^ home(hash).hash),
        );
        let likely = |hash: u32| {
            (0..4).fold(0, |offset, step| {
                let slot = home(hash.wrapping_add(step));
                std::hint::select_unpredictable(slot.hash == hash, slot.offset, offset)
            })
        };
        let last = arena.len() - 1;
        std::hint::black_box(self.queue.iter().fold(0, |touched, (hash, bytes)| {
            let offset = likely(*hash) as usize;
            touched ^ arena[offset] ^ arena[last.min(offset + HEADER - 1 + bytes.len())]
        }));

        for (hash, bytes) in self.queue.drain(..) {
            let (term, mut index) = (&self.queued_bytes[bytes], hash as usize);
            numbers.push(loop {
                let slot = &mut slots[index & mask];
                if slot.offset == 0 {
                    *slot = Slot {
                        hash,
                        offset: arena.len() as u32,
                    };
                    arena.extend_from_slice(
                        &((term.len() as u64) << 32 | u64::from(self.count)).to_ne_bytes(),
                    );
                    arena.extend_from_slice(term);
                    self.count += 1;
                    break self.count - 1;
                }
                if slot.hash == hash
                    && let (number, known) = entry_at(arena, slot.offset)
                    && known == term
                {
                    break number;
                }
                index += 1;
            });
        }
        self.queued_bytes.clear();
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![Slot::default(); 2 * self.slots.len()];
        for slot in self.slots.iter().filter(|slot| slot.offset != 0) {
            let mask = slots.len() - 1;
            let free = (slot.hash as usize..)
                .map(|index| index & mask)
                .find(|&index| slots[index].offset == 0);
            slots[free.expect("the table is never full")] = *slot;
        }
        self.slots = slots;
    }

    /// Visits the terms in order, and returns each one's place in that order by its number.
    ///
    /// Sorts by fifteen bytes at a time, copied beside the offset, so that comparisons touch no
    /// other memory even when terms share long prefixes, as IRIs do. The last byte of the key is
    /// how much of the term is left, which puts a term before its own extensions.
    pub fn into_sorted<E>(
        self,
        mut visit: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<Vec<u32>, E> {
        let Interner {
            arena,
            count,
            slots,
            ..
        } = self;
        drop(slots);
        let (mut entries, mut offset) = (Vec::with_capacity(count as usize), 1);
        for number in 0..count {
            entries.push(([0u64; 2], offset, number));
            offset += (HEADER + entry_at(&arena, offset).1.len()) as u32;
        }
        let mut ties = vec![(0..entries.len(), 0)];
        while let Some((range, depth)) = ties.pop() {
            let mut start = range.start;
            let group = &mut entries[range];
            for (key, offset, _) in group.iter_mut() {
                let rest = &entry_at(&arena, *offset).1[depth..];
                let whole = leading_bytes(rest) & !0xFF | rest.len().min(16) as u128;
                *key = [(whole >> 64) as u64, whole as u64];
            }
            group.sort_unstable_by_key(|&([high, low], ..)| {
                u128::from(high) << 64 | u128::from(low)
            });
            for tie in group.chunk_by(|a, b| a.0 == b.0) {
                if tie.len() > 1 {
                    ties.push((start..start + tie.len(), depth + 15));
                }
                start += tie.len();
            }
        }
        let mut place_of = vec![0; entries.len()];
        entries
            .iter()
            .zip(0..)
            .for_each(|(&(_, _, number), place)| place_of[number as usize] = place);
        for window in entries.chunks(64) {
            std::hint::black_box(window.iter().fold(0, |touched, &(_, offset, _)| {
                touched ^ arena[offset as usize]
            }));
            window
                .iter()
                .try_for_each(|&(_, offset, _)| visit(entry_at(&arena, offset).1))?;
        }
        Ok(place_of)
    }
}
