//! Going through a set of nodes in the order of `ORDER BY`, at the cost of those that are taken.
//!
//! Within a run, the strings of one language are in that order, and so are the numbers on one
//! scale. Such a part of a run is a *stretch*. The stretches are merged as far as is asked.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;

use roaring::RoaringBitmap;
use wendb_storage::{Key, Snapshot, SortedRun, ValueOrder};
use wendb_value::encoding::Parts;
use wendb_value::key_ranges::on_scale;
use wendb_value::magnitude::{measure, scale};
use wendb_value::value_test::{keys_like, unmeasured_floats};
use wendb_value::{Semantics, Sort, Term};

use super::select::nodes_with_keys;
use crate::Result;

/// A term's place in the order, as far as its key tells. Terms of one rank may still differ in
/// their [`SortKey`](wendb_value::order::SortKey), but a lesser rank means a lesser one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank<'a> {
    Blank(&'a str),
    Name(&'a str),
    Value { family: u8, amount: u64 },
    Literal(&'a str),
}

impl<'a> Rank<'a> {
    fn of(key: Key<'a>) -> Result<Rank<'a>> {
        Ok(match key {
            Key::Magnitude(magnitude) => Rank::Value {
                family: *scale::family(magnitude.scale).start(),
                amount: magnitude.amount,
            },
            Key::Spelling(term) => match Parts::decode(term)? {
                Parts::Blank(label) => Rank::Blank(label),
                Parts::Name(name) => Rank::Name(name),
                literal => Rank::Literal(literal.text()),
            },
        })
    }
}

/// The next node of one stretch. The greatest head is the one to take first.
#[derive(PartialEq, Eq)]
struct Head<'a> {
    rank: Rank<'a>,
    is_descending: bool,
    stretch: usize,
}

impl Ord for Head<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = (self.rank, self.stretch).cmp(&(other.rank, other.stretch));
        if self.is_descending {
            order
        } else {
            order.reverse()
        }
    }
}

impl PartialOrd for Head<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

struct Stretch {
    /// The number of its run.
    run: usize,
    /// Those that have not been passed yet.
    positions: Range<u32>,
}

/// A pass through some nodes. It holds no page between calls, so that the cache can evict them.
pub struct InValueOrder<'a> {
    store: &'a Snapshot,
    among: &'a RoaringBitmap,
    is_descending: bool,
    stretches: Vec<Stretch>,
}

impl<'a> InValueOrder<'a> {
    /// Whether the store has the nodes `among` in the order of `semantics`. The strict one has the
    /// name `10` before the name `9`, and a float by its bits. The store goes by the written
    /// number. It has lists in the order of their text, which neither has.
    pub fn is_possible(
        store: &Snapshot,
        among: &RoaringBitmap,
        semantics: Semantics,
    ) -> Result<bool> {
        let Some(order) = store.value_order(measure)? else {
            return Ok(false);
        };
        let whole_scale = |scale| on_scale(scale, 0..=u64::MAX);
        let mut sorted_otherwise = Vec::new();
        if !semantics.reads_names() {
            sorted_otherwise.extend(scale::OF_NAMES.map(whole_scale));
        }
        if semantics.heeds_datatypes() {
            sorted_otherwise.push(whole_scale(scale::FLOAT));
            sorted_otherwise.extend(unmeasured_floats());
        }
        if store
            .classes()
            .iter()
            .any(|class| class.sorts & Sort::LISTS != 0)
        {
            sorted_otherwise.push(keys_like(Term::list([Term::Unbound]).parts()));
        }
        if semantics == Semantics::Cypher {
            // Cypher has the types in another order, so only those of one type are in its own.
            let of_one_type = [
                whole_scale(scale::NUMBER),
                whole_scale(scale::DATE),
                keys_like(Parts::String("")),
            ];
            for keys in of_one_type {
                if nodes_with_keys(&order, &[keys].into_iter().collect(), Some(among))?.len()
                    == among.len()
                {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        if sorted_otherwise.is_empty() {
            return Ok(true);
        }
        let sorted_otherwise = sorted_otherwise.into_iter().collect();
        Ok(nodes_with_keys(&order, &sorted_otherwise, Some(among))?.is_empty())
    }

    /// It must be [possible](Self::is_possible).
    pub fn new(store: &'a Snapshot, among: &'a RoaringBitmap, is_descending: bool) -> Result<Self> {
        let order = order_of(store)?;
        let mut stretches = Vec::new();
        for (number, span) in order.spans().enumerate() {
            if among.range(span.nodes.clone()).next().is_none() {
                continue;
            }
            let run = order.run(&span)?;
            let mut left = run.positions();
            while !left.is_empty() {
                let like = match run.key(left.start)? {
                    Key::Magnitude(magnitude) => on_scale(magnitude.scale, 0..=u64::MAX),
                    Key::Spelling(term) => keys_like(Parts::decode(term)?),
                };
                let end = run.seek(left.start + 1..left.end, &like.end)?;
                stretches.push(Stretch {
                    run: number,
                    positions: left.start..end,
                });
                left.start = end;
            }
        }
        Ok(InValueOrder {
            store,
            among,
            is_descending,
            stretches,
        })
    }

    /// The next `count` nodes, and any more that may tie with the last of them. So every later node
    /// comes strictly after these. Empty at the end.
    pub fn take(&mut self, count: usize) -> Result<Vec<u32>> {
        let order = order_of(self.store)?;
        let spans: Vec<_> = order.spans().collect();
        self.stretches.retain(|each| !each.positions.is_empty());
        let mut runs = Vec::with_capacity(self.stretches.len());
        let mut heads = BinaryHeap::new();
        for stretch in 0..self.stretches.len() {
            runs.push(order.run(&spans[self.stretches[stretch].run])?);
            heads.extend(self.head(stretch, &runs[stretch])?);
        }
        let mut nodes = Vec::new();
        let mut last = None;
        while let Some(Head { rank, stretch, .. }) = heads.pop() {
            if nodes.len() >= count && last != Some(rank) {
                break;
            }
            last = Some(rank);
            nodes.extend(self.pass(stretch).map(|place| runs[stretch].node(place)));
            heads.extend(self.head(stretch, &runs[stretch])?);
        }
        Ok(nodes)
    }

    /// Moves past the next position of a stretch, and returns it.
    fn pass(&mut self, stretch: usize) -> Option<u32> {
        let positions = &mut self.stretches[stretch].positions;
        match self.is_descending {
            true => positions.next_back(),
            false => positions.next(),
        }
    }

    /// Moves a stretch of `run` on to its next node that is wanted, if it has one.
    fn head<'r>(&mut self, stretch: usize, run: &SortedRun<'r>) -> Result<Option<Head<'r>>> {
        loop {
            let positions = &mut self.stretches[stretch].positions;
            if Range::is_empty(positions) {
                return Ok(None);
            }
            let position = match self.is_descending {
                true => positions.end - 1,
                false => positions.start,
            };
            if self.among.contains(run.node(position)) {
                return Ok(Some(Head {
                    rank: Rank::of(run.key(position)?)?,
                    is_descending: self.is_descending,
                    stretch,
                }));
            }
            let Some(ids) = run.consecutive(positions.clone()) else {
                self.pass(stretch);
                continue;
            };
            let mut members = self.among.range(ids.clone());
            let Some(first) = members.next() else {
                positions.start = positions.end;
                return Ok(None);
            };
            positions.start += first - ids.start;
            positions.end -= ids.end - 1 - members.next_back().unwrap_or(first);
        }
    }
}

fn order_of(store: &Snapshot) -> Result<ValueOrder> {
    let order = store.value_order(measure)?;
    Ok(order.expect("the plan has checked that the store has an order"))
}
