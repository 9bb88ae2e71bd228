//! Merging a batch's runs into one dictionary. A term's rank is its place in that dictionary.

use std::collections::BTreeMap;

use super::batch::{Batch, Run};
use super::in_parallel;
use super::spool::{Segment, Spool, Stream, TermCursor};
use crate::{Error, Fault, MAX_LABELS, MAX_NODES, Result};

/// A batch whose edges are pairs of ranks.
pub struct Merged {
    pub spool: Spool,
    /// The distinct terms, in order.
    pub terms: Vec<Segment>,
    /// The sort of each term, by rank.
    pub sorts: Vec<u8>,
    /// The labels in order of name, each with its edges.
    pub labels: Vec<(String, Vec<Segment>)>,
}

pub fn edge_count(segments: &[Segment]) -> usize {
    segments.iter().map(|segment| segment.length / 8).sum()
}

pub fn check_counts(nodes: usize, labels: usize) -> Result<()> {
    let over = |what, limit| Err(Error::new(Fault::Limit, format_args!("a graph can have at most {limit} {what}")));
    if nodes > MAX_NODES as usize {
        return over("nodes", MAX_NODES as usize);
    }
    if labels > MAX_LABELS { over("labels", MAX_LABELS) } else { Ok(()) }
}

pub fn merge(batch: Batch, threads: usize, sort: fn(&[u8]) -> u8) -> Result<Merged> {
    let (spool, runs) = (batch.spool, batch.runs.into_inner());
    let mut cursors: Vec<_> = runs.iter().map(|run| TermCursor::new(&spool, &run.terms)).collect();
    let mut ranks: Vec<_> = runs.iter().map(|_| Stream::default()).collect();

    // The runs that have terms left, with the one whose term is least at the end.
    let mut queue: Vec<usize> = Vec::new();
    let mut enqueue = |queue: &mut Vec<usize>, run: usize, take: &mut dyn FnMut(&[u8]) -> Result<()>| {
        take(cursors[run].term())?;
        if cursors[run].advance()? {
            let place = queue.partition_point(|&other| cursors[other].term() > cursors[run].term());
            queue.insert(place, run);
        }
        Result::Ok(())
    };
    (0..runs.len()).try_for_each(|run| enqueue(&mut queue, run, &mut |_| Ok(())))?;
    let (mut terms, mut sorts, mut previous) = (Stream::default(), Vec::new(), Vec::new());
    while let Some(run) = queue.pop() {
        enqueue(&mut queue, run, &mut |term| {
            if sorts.is_empty() || term != previous {
                check_counts(sorts.len() + 1, 0)?;
                terms.push_term(&spool, term)?;
                sorts.push(sort(term));
                term.clone_into(&mut previous);
            }
            ranks[run].push_ids(&spool, [sorts.len() as u32 - 1])
        })?;
    }
    let terms = terms.finish(&spool)?;

    let ranks = ranks.into_iter().map(|stream| stream.finish(&spool)).collect::<Result<Vec<_>>>()?;
    in_parallel(threads, &runs.iter().zip(ranks).collect::<Vec<_>>(), |(run, ranks)| renumber(&spool, run, ranks))?;
    let mut labels = BTreeMap::<_, Vec<_>>::new();
    for (label, segments) in runs.into_iter().flat_map(|run| run.edges) {
        labels.entry(label).or_default().extend(segments);
    }
    check_counts(0, labels.len())?;
    Ok(Merged { spool, terms, sorts, labels: labels.into_iter().collect() })
}

/// Rewrites a run's edges in place, from places in its own dictionary to ranks.
fn renumber(spool: &Spool, run: &Run, ranks: &[Segment]) -> Result<()> {
    let (mut rank_of, mut bytes) = (Vec::<[u8; 4]>::new(), Vec::new());
    for &segment in ranks {
        spool.read(segment, &mut bytes)?;
        rank_of.extend_from_slice(bytes.as_chunks().0);
    }
    for &segment in run.edges.iter().flat_map(|(_, segments)| segments) {
        spool.read(segment, &mut bytes)?;
        bytes.as_chunks_mut().0.iter_mut().for_each(|end| *end = rank_of[u32::from_ne_bytes(*end) as usize]);
        spool.overwrite(segment, &bytes)?;
    }
    Ok(())
}
