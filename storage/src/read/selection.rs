//! Some of the edges of some lists, as a list of its own. With it, `route{| dist < 500 |}+` runs
//! like `route+`, and only the pages that a search touches are ever tested.

use std::sync::Arc;

use super::cache::Entry;
use super::{Adjacency, Page, Snapshot};
use crate::Result;
use crate::format::journal::List;

/// Chooses among the edges of a page.
pub trait EdgeFilter: Send + Sync {
    /// For each edge of `page`, by position, whether to keep it. The page is number `index` of
    /// `list`, which is a label and whether it is backward.
    fn choose(&self, graph: &Snapshot, list: List, index: u32, page: &Page) -> Result<Vec<bool>>;
}

/// The edges of some lists that pass a filter. Its pages count against the cache's budget, and
/// leave the cache when it is dropped.
pub struct Selection {
    graph: Snapshot,
    entry: Arc<Entry>,
    lists: Arc<[List]>,
    filter: Arc<dyn EdgeFilter>,
}

impl Selection {
    /// Each of `lists` is a label of `graph`, and whether it is backward.
    pub fn new(graph: &Snapshot, lists: Arc<[List]>, filter: Arc<dyn EdgeFilter>) -> Selection {
        Selection {
            graph: graph.clone(),
            entry: graph.cache().entry(),
            lists,
            filter,
        }
    }

    /// Its edges. Their [sources](Adjacency::sources) are those from before the filter.
    pub fn adjacency(&self) -> Result<Arc<Adjacency>> {
        let filter = Some(self.filter.clone());
        Adjacency::union(&self.graph, &self.entry, &self.lists, filter).map(Arc::new)
    }
}
