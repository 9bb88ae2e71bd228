//! The nodes that pass a [`ValueTest`].

use roaring::RoaringBitmap;
use wendb_storage::{Snapshot, SortedRun, ValueOrder};
use wendb_value::encoding::{Parts, TAGGED};
use wendb_value::key_ranges::{KeyRange, KeyRanges};
use wendb_value::magnitude::measure;
use wendb_value::value_test::{ValueTest, keys_like};

use crate::Result;
use crate::catalog::graph::Graph;

/// If the keys leave at most this many nodes open, their terms are read at once.
const SETTLED_NODES: u64 = 512;
/// But not if that takes more comparisons than this. Nothing here looks at the clock.
const SETTLING_COMPARISONS: u64 = 1 << 14;
/// A prefix is looked up once for each language tag, if a graph has at most this many.
const MOST_TAGS: usize = 1024;

/// What the order of values says about a test.
pub struct Selection {
    /// The nodes that pass, and perhaps others.
    pub possible: RoaringBitmap,
    /// Those of them that may yet fail. Usually there are none.
    pub unsettled: RoaringBitmap,
}

impl Selection {
    /// The nodes that pass `test`, of those `among` or of all. `None` if their order does not help,
    /// or if the database is of format 1 and has none.
    pub fn of(
        graph: &Graph,
        test: &ValueTest,
        among: Option<&RoaringBitmap>,
    ) -> Result<Option<Selection>> {
        let Some(order) = graph.store.value_order(measure)? else {
            return Ok(None);
        };
        // Testing a few nodes is quicker than searching for very many constants.
        if among.is_some_and(|among| test.size() > among.len().max(SETTLED_NODES)) {
            return Ok(None);
        }
        let tags = match test.needs_tags() {
            true => graph.language_tags()?,
            false => None,
        };
        let Some(bounds) = test.bounds(tags) else {
            return Ok(None);
        };
        let mut possible = nodes_with_keys(&order, &bounds.possible, among)?;
        possible -= graph.store.removed();
        let mut unsettled = possible.clone();
        if possible.len() > SETTLED_NODES {
            unsettled -= nodes_with_keys(&order, &bounds.certain, Some(&possible))?;
        }
        if unsettled.len() <= SETTLED_NODES.min(SETTLING_COMPARISONS / test.size().max(1)) {
            let terms = graph.store.terms()?;
            for node in std::mem::take(&mut unsettled) {
                if !test.holds(Parts::decode(terms.get(node)?)?) {
                    possible.remove(node);
                }
            }
        }
        Ok(Some(Selection {
            possible,
            unsettled,
        }))
    }
}

/// The nodes that have one of `keys`, of those `among` or of all.
pub(super) fn nodes_with_keys(
    order: &ValueOrder,
    keys: &KeyRanges,
    among: Option<&RoaringBitmap>,
) -> Result<RoaringBitmap> {
    let mut found = RoaringBitmap::new();
    for mut span in order.spans() {
        let ranges = keys.ranges().iter();
        let meeting: Vec<&KeyRange> = ranges
            .filter(|range| span.may_meet(&range.start, &range.end))
            .collect();
        if meeting.is_empty() {
            continue;
        }
        if let Some(among) = among {
            let mut members = among.range(span.nodes.clone());
            let Some(first) = members.next() else {
                continue;
            };
            span.narrow_to(first..members.next_back().unwrap_or(first) + 1);
        }
        add_from_run(&order.run(&span)?, &meeting, &mut found)?;
    }
    if let Some(among) = among {
        found &= among;
    }
    Ok(found)
}

/// `ranges` ascend, and the nodes of `run` all come after those that have been `found`.
fn add_from_run(run: &SortedRun, ranges: &[&KeyRange], found: &mut RoaringBitmap) -> Result<()> {
    let mut left = run.positions();
    let mut scattered = Vec::new();
    for range in ranges {
        let start = run.seek(left.clone(), &range.start)?;
        left.start = run.seek(start..left.end, &range.end)?;
        match run.consecutive(start..left.start) {
            Some(nodes) => _ = found.insert_range(nodes),
            None => scattered.extend((start..left.start).map(|position| run.node(position))),
        }
    }
    scattered.sort_unstable();
    found.extend(scattered);
    Ok(())
}

/// The language tags of a graph's strings, unless there are too many to look up one by one.
pub fn read_tags(store: &Snapshot) -> Result<Option<Vec<String>>> {
    let mut tags = Vec::new();
    let mut from = vec![TAGGED];
    while tags.len() <= MOST_TAGS {
        let mut first = Vec::new();
        store.scan_terms(&from, |term, _| {
            first.extend_from_slice(term);
            false
        })?;
        let term @ Parts::Tagged { language, .. } = Parts::decode(&first)? else {
            return Ok(Some(tags));
        };
        tags.push(language.to_owned());
        from = keys_like(term).end.to_vec();
    }
    Ok(None)
}
