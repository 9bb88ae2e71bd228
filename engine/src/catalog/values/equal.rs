//! The nodes of a set that equal a given term by value, as `1`, `01` and `1.0` do.

use std::sync::atomic::{AtomicUsize, Ordering};

use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use smallvec::{SmallVec, smallvec};
use wendb_query::Language;
use wendb_query::syntax::tree::Comparison;

use super::Selection;
use crate::catalog::graph::Graph;

use crate::term::encoding::Parts;
use crate::term::magnitude::{magnitude_of, scale};
use crate::term::numeric::NumericType;
use crate::term::value_test::ValueTest;
use crate::term::zones::zones;
use crate::{Result, Term};

/// A search in the store's order costs about as much as putting this many nodes in a table.
const NODES_PER_SEARCH: u64 = 128;

/// Searches the store's order at first. Once that has cost as much as a table of the whole set
/// would, it makes the table. So it never costs much more than the better of the two.
#[derive(Default)]
pub struct EqualValues {
    searches: AtomicUsize,
    table: OnceCell<Table>,
}

#[derive(Default)]
struct Table {
    /// By scale, each node after its amount, in order.
    scales: [Vec<(u64, u32)>; scale::DURATION as usize + 1],
    /// The numbers that have no magnitude, such as NaN.
    unmeasured: Vec<u32>,
}

impl EqualValues {
    /// What the table takes for each node of the set.
    pub const BYTES_PER_NODE: usize = 2 * size_of::<(u64, u32)>();

    /// The nodes `among` that may equal `node`, for the caller to compare. `among` is the same in
    /// every call, and `before_table` is called before one is made.
    pub fn candidates(
        &self,
        graph: &Graph,
        language: Language,
        among: &RoaringBitmap,
        (node, term): (u32, Parts),
        before_table: impl FnOnce() -> Result<()>,
    ) -> Result<SmallVec<[u32; 8]>> {
        let magnitude = magnitude_of(term);
        if magnitude.is_none() && NumericType::of_literal(term).is_none() {
            return Ok(smallvec![node]);
        }
        if self.table.get().is_none() {
            let searches = self.searches.fetch_add(1, Ordering::Relaxed) as u64;
            let test = ValueTest::Compare(Comparison::Equal, Term::from_parts(term));
            if searches < among.len() / NODES_PER_SEARCH
                && let Some(selection) = Selection::of(graph, &test, language, Some(among))?
            {
                return Ok(selection.possible.into_iter().collect());
            }
        }
        let make = || before_table().and_then(|()| Table::of(graph, among));
        let table = self.table.get_or_try_init(make)?;
        let mut found = SmallVec::from_slice(&table.unmeasured);
        let Some(zones) = magnitude.and_then(|magnitude| zones(magnitude, language)) else {
            found.extend(table.scales.iter().flatten().map(|entry| entry.1));
            return Ok(found);
        };
        for zone in zones {
            let entries = &table.scales[usize::from(zone.scale)];
            let first = entries.partition_point(|entry| entry.0 < *zone.near.start());
            let from_first = entries[first..].iter();
            let near = from_first.take_while(|entry| zone.near.contains(&entry.0));
            found.extend(near.map(|entry| entry.1));
        }
        Ok(found)
    }
}

impl Table {
    fn of(graph: &Graph, among: &RoaringBitmap) -> Result<Table> {
        let mut table = Table::default();
        let mut terms = graph.store.terms()?;
        for (node, count) in among.iter().zip(1u64..) {
            // Asking anew now and then lets the cache evict what has been read.
            if count.is_multiple_of(1 << 16) {
                terms = graph.store.terms()?;
            }
            let term = Parts::decode(terms.get(node)?)?;
            match magnitude_of(term) {
                Some(found) => table.scales[usize::from(found.scale)].push((found.amount, node)),
                None if NumericType::of_literal(term).is_some() => table.unmeasured.push(node),
                None => {}
            }
        }
        // Most are in a few sorted runs already, which a stable sort finds.
        table.scales.iter_mut().for_each(|entries| entries.sort());
        Ok(table)
    }
}
