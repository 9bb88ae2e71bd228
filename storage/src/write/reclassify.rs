//! Counting the quotient graph, and replacing a graph's partition.

use super::facts;
use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog::{self, Class, Quotient};
use crate::format::keys::Generation;
use crate::view::View;
use crate::{Hints, MAX_CLASSES, Result, Snapshot};

/// Counts one label's edges between classes.
pub struct LinkCounter {
    counts: Vec<u64>,
    used: Vec<u16>,
}

impl LinkCounter {
    pub fn new() -> Self {
        LinkCounter {
            counts: vec![0; MAX_CLASSES * MAX_CLASSES],
            used: Vec::new(),
        }
    }

    #[inline]
    pub fn count(&mut self, from: u8, to: u8) {
        let cell = u16::from_be_bytes([from, to]);
        if self.counts[usize::from(cell)] == 0 {
            self.used.push(cell);
        }
        self.counts[usize::from(cell)] += 1;
    }

    /// Moves the counts into `quotient`, leaving the counter ready for another label.
    pub fn drain_into(&mut self, quotient: &mut Quotient) {
        for cell in self.used.drain(..) {
            *quotient.links.entry((cell >> 8, cell & 0xFF)).or_default() +=
                std::mem::take(&mut self.counts[usize::from(cell)]);
        }
    }
}

/// Counts `nodes` as ends of a label, sources or targets, under their classes.
pub fn count_ends(quotient: &mut Quotient, backward: bool, classes: impl Iterator<Item = u8>) {
    let mut counts = [0; MAX_CLASSES];
    classes.for_each(|class| counts[usize::from(class)] += 1);
    for (class, count) in (0..).zip(counts).filter(|&(_, count)| count > 0) {
        *quotient.ends[usize::from(backward)]
            .entry(class)
            .or_default() += count;
    }
}

pub fn put_quotient(view: &mut View, generation: Generation, label: u32, quotient: &Quotient) {
    quotient.shares().into_iter().for_each(|(class, share)| {
        view.put(generation.share(label, class), catalog::encode(&share))
    });
}

/// The chunks of the class index, with their keys.
pub fn class_chunks(
    generation: Generation,
    class_of: &[u8],
) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    class_of
        .chunks(CHUNK_NODES as usize)
        .zip(0..)
        .map(move |(classes, index)| {
            let start = index * CHUNK_NODES;
            (
                bitmaps::chunk_key(&generation.classes(), start),
                bitmaps::encode_classes(start, classes),
            )
        })
}

/// Writes a new class index and quotient graph, and returns the classes with their counts.
pub fn reclassify(
    graph: &Snapshot,
    mut classes: Vec<Class>,
    class_of: &[u8],
    hints: Hints,
    view: &mut View,
) -> Result<Vec<Class>> {
    assert!(classes.len() <= MAX_CLASSES && class_of.len() == graph.node_count() as usize);
    let generation = Generation(graph.head().generation);
    classes
        .iter_mut()
        .for_each(|class| (class.nodes, class.sorts) = (0, 0));
    graph.scan_terms(&[], |term, node| {
        let class = &mut classes[usize::from(class_of[node as usize])];
        class.nodes += 1;
        class.sorts |= 1 << (hints.sort)(term);
        true
    })?;
    class_chunks(generation, class_of).for_each(|(key, value)| view.put(key, value));

    facts::count_types(graph, hints, |node| Ok(class_of[node as usize]), view)?;
    view.delete_all(&generation.quotients())?;
    let mut links = LinkCounter::new();
    for label in 0..graph.labels().len() as u32 {
        graph.for_each_row(label, false, |source, targets| {
            targets.iter().for_each(|&target| {
                links.count(class_of[source as usize], class_of[target as usize])
            });
            Result::Ok(())
        })?;
        let mut quotient = Quotient::default();
        links.drain_into(&mut quotient);
        for backward in [false, true] {
            let adjacency = graph.adjacency(label, backward)?;
            count_ends(
                &mut quotient,
                backward,
                adjacency
                    .sources()
                    .iter()
                    .map(|node| class_of[node as usize]),
            );
        }
        put_quotient(view, generation, label, &quotient);
    }
    Ok(classes)
}
