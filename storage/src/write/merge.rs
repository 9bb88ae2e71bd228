//! Merging a batch's runs into one dictionary. A term's rank is its place in that dictionary.

use std::collections::BTreeMap;

use super::batch::{Batch, Run};
use super::gauge::Stage;
use super::in_parallel;
use super::record_parts::Part;
use super::spool::{Segment, Spool, Stream, TermCursor, byte_count, leading_bytes};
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
    /// By label, in the order of the input. Their edges are among those of `labels`.
    pub records: BTreeMap<String, Vec<Part>>,
}

pub fn edge_count(segments: &[Segment]) -> usize {
    segments.iter().map(|segment| segment.length / 8).sum()
}

pub fn check_counts(nodes: usize, labels: usize) -> Result<()> {
    let over = |what, limit| {
        Err(Error::new(
            Fault::Limit,
            format_args!("a graph can have at most {limit} {what}"),
        ))
    };
    if nodes > MAX_NODES as usize {
        return over("nodes", MAX_NODES as usize);
    }
    if labels > MAX_LABELS {
        over("labels", MAX_LABELS)
    } else {
        Ok(())
    }
}

pub fn merge(batch: Batch, threads: usize, sort: fn(&[u8]) -> u8) -> Result<Merged> {
    let (spool, runs) = (batch.spool, batch.runs.into_inner());
    let term_bytes = byte_count(runs.iter().flat_map(|run| &run.terms));
    spool.gauge.begin(Stage::MergeTerms, term_bytes);
    let mut cursors: Vec<_> = runs
        .iter()
        .map(|run| TermCursor::new(&spool, &run.terms))
        .collect();
    let mut ranks: Vec<_> = runs.iter().map(|_| Stream::default()).collect();

    // The runs that have terms left, with the one whose term is least at the end. Each has its
    // term's leading bytes beside it, which settle most comparisons.
    let mut queue: Vec<(u128, usize)> = Vec::new();
    let advance = |cursors: &mut [TermCursor], queue: &mut Vec<(u128, usize)>, run: usize| {
        if cursors[run].advance()? {
            let (term, lead) = (cursors[run].term(), leading_bytes(cursors[run].term()));
            let place = queue.partition_point(|&(other_lead, other)| {
                other_lead > lead || (other_lead == lead && cursors[other].term() > term)
            });
            queue.insert(place, (lead, run));
        }
        Result::Ok(())
    };
    (0..runs.len()).try_for_each(|run| advance(&mut cursors, &mut queue, run))?;
    let (mut terms, mut sorts, mut previous) = (Stream::default(), Vec::new(), (None, Vec::new()));
    while let Some((lead, run)) = queue.pop() {
        let term = cursors[run].term();
        if previous.0 != Some((lead, term.len())) || (term.len() > 16 && term != previous.1) {
            check_counts(sorts.len() + 1, 0)?;
            terms.push_term(&spool, term)?;
            sorts.push(sort(term));
            previous.0 = Some((lead, term.len()));
            term.clone_into(&mut previous.1);
        }
        ranks[run].push_ids(&spool, [sorts.len() as u32 - 1])?;
        advance(&mut cursors, &mut queue, run)?;
    }
    let terms = terms.finish(&spool)?;

    let ranks = ranks
        .into_iter()
        .map(|stream| stream.finish(&spool))
        .collect::<Result<Vec<_>>>()?;
    let edges = runs
        .iter()
        .flat_map(|run| &run.edges)
        .map(|(_, segments)| segments);
    spool
        .gauge
        .begin(Stage::RankEdges, byte_count(edges.chain(&ranks).flatten()));
    in_parallel(
        threads,
        &runs.iter().zip(ranks).collect::<Vec<_>>(),
        |(run, ranks)| renumber(&spool, run, ranks),
    )?;
    let mut labels = BTreeMap::<_, Vec<_>>::new();
    let mut records = BTreeMap::<String, Vec<Part>>::new();
    for run in runs {
        for part in run.parts {
            let label = run.edges[part.list].0.clone();
            records.entry(label).or_default().push(part);
        }
        for (label, segments) in run.edges {
            labels.entry(label).or_default().extend(segments);
        }
    }
    for parts in records.values_mut() {
        parts.sort_by_key(|part| part.place);
    }
    check_counts(0, labels.len())?;
    Ok(Merged {
        spool,
        terms,
        sorts,
        labels: labels.into_iter().collect(),
        records,
    })
}

/// Rewrites a run's edges in place, from places in its own dictionary to ranks.
fn renumber(spool: &Spool, run: &Run, ranks: &[Segment]) -> Result<()> {
    let (mut rank_of, mut bytes) = (Vec::new(), Vec::new());
    for &segment in ranks {
        spool.read(segment, &mut bytes)?;
        rank_of.extend(
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&rank| u32::from_ne_bytes(rank)),
        );
    }
    spool.renumber(
        run.edges.iter().flat_map(|(_, segments)| segments),
        &rank_of,
    )
}
