//! Giving out ids: class by class, and within a class in [order of value](crate::format::order).
//!
//! The merged terms are in order of their bytes, so those that sort by their spelling take their
//! ids as they come. The terms that have a magnitude follow them in their class. Sorting those needs
//! no classes, so it can run while they are inferred.

use roaring::RoaringBitmap;
use wendb_value::magnitude::Magnitude;

use super::partition::Partition;
use super::sorter::Sorter;
use crate::Result;
use crate::format::order::{LoadedRun, Measure};
use crate::write::merge::Merged;
use crate::write::spool::{Segment, Stream, TermCursor};

pub struct Numbering {
    /// Each node's id, by rank.
    pub id_of: Vec<u32>,
    /// By class.
    pub runs: Vec<LoadedRun>,
    /// By class, its terms that have a magnitude.
    pub measured: Vec<Measured>,
}

/// The last nodes of a class.
pub struct Measured {
    pub first_id: u32,
    /// In order of id.
    pub terms: Vec<Segment>,
}

/// A term that has a magnitude. As one number, it sorts as the ids of a class are given out.
#[derive(Clone, Copy)]
struct Position {
    magnitude: Magnitude,
    rank: u32,
}

impl Position {
    fn to_number(self) -> u128 {
        u128::from(self.magnitude.scale) << 96
            | u128::from(self.magnitude.amount) << 32
            | u128::from(self.rank)
    }

    fn from_number(number: u128) -> Position {
        Position {
            magnitude: Magnitude {
                scale: (number >> 96) as u8,
                amount: (number >> 32) as u64,
            },
            rank: number as u32,
        }
    }
}

/// Hands out each class's ids in turn.
struct Counters {
    starts: Vec<u32>,
    runs: Vec<LoadedRun>,
}

impl Counters {
    fn new(partition: &Partition) -> Counters {
        let mut counters = Counters {
            starts: Vec::new(),
            runs: Vec::new(),
        };
        let mut start = 0;
        for class in &partition.classes {
            counters.starts.push(start);
            counters.runs.push(LoadedRun {
                end: start,
                ..LoadedRun::default()
            });
            start += class.nodes;
        }
        counters
    }

    fn next_id(&mut self, class: u8, key: &[u8]) -> u32 {
        let run = &mut self.runs[usize::from(class)];
        run.reach(key, run.end == self.starts[usize::from(class)]);
        run.end += 1;
        run.end - 1
    }
}

/// The terms that have a magnitude, by their [`Position`]s.
pub struct SortedValues<'a> {
    sorter: Sorter<'a, u128>,
    /// Their ranks.
    ranks: RoaringBitmap,
}

/// Sorts the terms of `merged` that have a magnitude, in about `budget` bytes.
pub fn sort_values(merged: &Merged, measure: Measure, budget: usize) -> Result<SortedValues<'_>> {
    let mut sorter = Sorter::new(&merged.spool, budget);
    let mut ranks = RoaringBitmap::new();
    let mut ranked = TermCursor::new(&merged.spool, &merged.terms);
    for rank in 0..merged.sorts.len() as u32 {
        ranked.advance()?;
        if let Some(magnitude) = measure(ranked.term()) {
            sorter.push(Position { magnitude, rank }.to_number(), ranked.term())?;
            ranks.insert(rank);
        }
    }
    sorter.free_memory()?;
    Ok(SortedValues { sorter, ranks })
}

/// Numbers the terms of `merged`.
pub fn number(merged: &Merged, partition: &Partition, values: SortedValues) -> Result<Numbering> {
    let spool = &merged.spool;
    let mut counters = Counters::new(partition);
    let mut id_of = vec![0; partition.class_of.len()];
    let mut value_ranks = values.ranks.iter().peekable();
    let mut ranked = TermCursor::new(spool, &merged.terms);
    for (&class, rank) in partition.class_of.iter().zip(0..) {
        ranked.advance()?;
        if value_ranks.next_if_eq(&rank).is_none() {
            id_of[rank as usize] = counters.next_id(class, ranked.term());
        }
    }

    let first_ids: Vec<u32> = counters.runs.iter().map(|run| run.end).collect();
    let mut streams: Vec<Stream> = first_ids.iter().map(|_| Stream::default()).collect();
    values.sorter.drain(|number, term| {
        let position = Position::from_number(number);
        let class = partition.class_of[position.rank as usize];
        id_of[position.rank as usize] = counters.next_id(class, &position.magnitude.key());
        streams[usize::from(class)].push_term(spool, term)
    })?;
    let mut measured = Vec::new();
    for (first_id, stream) in first_ids.into_iter().zip(streams) {
        let terms = stream.finish(spool)?;
        measured.push(Measured { first_id, terms });
    }
    Ok(Numbering {
        id_of,
        runs: counters.runs,
        measured,
    })
}
