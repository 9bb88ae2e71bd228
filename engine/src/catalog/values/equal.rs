//! The nodes of a set that equal a given term by value, as `1`, `01` and `1.0` do.

use std::sync::atomic::{AtomicUsize, Ordering};

use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use smallvec::{SmallVec, smallvec};
use wendb_value::by_magnitude::ByMagnitude;
use wendb_value::encoding::Parts;
use wendb_value::value_test::ValueTest;
use wendb_value::{Comparison, Semantics};

use super::Selection;
use crate::catalog::graph::Graph;
use crate::{Result, Term};

/// A search in the store's order costs about as much as putting this many nodes in a table.
const NODES_PER_SEARCH: u64 = 128;

/// Searches the store's order at first. Once that has cost as much as a table of the whole set
/// would, it makes the table. So it never costs much more than the better of the two.
#[derive(Default)]
pub struct EqualValues {
    searches: AtomicUsize,
    table: OnceCell<ByMagnitude>,
}

impl EqualValues {
    /// What the table takes for each node of the set.
    pub const BYTES_PER_NODE: usize = 2 * size_of::<(u64, u32)>();

    /// The nodes `among` that may equal `node`, for the caller to compare. `among` is the same in
    /// every call, and `before_table` is called before one is made.
    pub fn candidates(
        &self,
        graph: &Graph,
        semantics: Semantics,
        among: &RoaringBitmap,
        (node, term): (u32, Parts),
        before_table: impl FnOnce() -> Result<()>,
    ) -> Result<SmallVec<[u32; 8]>> {
        if !ByMagnitude::takes(term) {
            return Ok(smallvec![node]);
        }
        if self.table.get().is_none() {
            let searches = self.searches.fetch_add(1, Ordering::Relaxed) as u64;
            let test = ValueTest::Compare(Comparison::Equal, Term::from_parts(term), semantics);
            if searches < among.len() / NODES_PER_SEARCH
                && let Some(selection) = Selection::of(graph, &test, Some(among))?
            {
                return Ok(selection.possible.into_iter().collect());
            }
        }
        let make = || before_table().and_then(|()| table_of(graph, among));
        Ok(self
            .table
            .get_or_try_init(make)?
            .candidates(term, semantics))
    }
}

fn table_of(graph: &Graph, among: &RoaringBitmap) -> Result<ByMagnitude> {
    let mut table = ByMagnitude::default();
    let mut terms = graph.store.terms()?;
    for (node, count) in among.iter().zip(1u64..) {
        // Asking anew now and then lets the cache evict what has been read.
        if count.is_multiple_of(1 << 16) {
            terms = graph.store.terms()?;
        }
        table.add(Parts::decode(terms.get(node)?)?, node);
    }
    Ok(table.sorted())
}
