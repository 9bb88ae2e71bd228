//! A stored graph as the validator reads it: node by node, with all of each node's edges.

use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, PAGE_NODES};
use wendb_typing::{Data, Edges, Reader, ValueKind};

use crate::graph::Graph;
use crate::term::encoding::{Parts, Sort};
use crate::{Cancel, Error, ErrorKind, Result};

/// With fewer nodes than this wanted from a page, each is looked up instead of the page being scanned.
const SCANNED_NODES: usize = 16;

pub fn value_kind(sort: Sort) -> Option<ValueKind> {
    match sort {
        Sort::Name | Sort::Blank => None,
        Sort::String => Some(ValueKind::String),
        Sort::Integer => Some(ValueKind::Integer),
        Sort::Decimal => Some(ValueKind::Decimal),
        Sort::Boolean => Some(ValueKind::Boolean),
        Sort::Date => Some(ValueKind::Date),
        Sort::OtherLiteral => Some(ValueKind::Literal),
    }
}

pub struct StoredData<'a> {
    pub graph: &'a Graph,
    /// By type, the nodes that had it.
    pub before: &'a [RoaringBitmap],
    pub needs_values: bool,
    pub cancel: &'a Cancel,
}

impl Data for StoredData<'_> {
    type Error = Error;

    fn node_count(&self) -> u32 {
        self.graph.store.node_count()
    }

    fn exists(&self, node: u32) -> bool {
        !self.graph.store.removed().contains(node)
    }

    fn reader(&self) -> impl Reader<Error = Error> + Send {
        NodeReader { data: self, lists: Vec::new(), epoch: None }
    }

    fn had_type(&self, node: u32, of: usize) -> bool {
        self.before.get(of).is_some_and(|nodes| nodes.contains(node))
    }

    fn undecided(&self, node: u32) -> Error {
        let node = self.graph.spell(node).unwrap_or_default();
        let error = Error::new(
            ErrorKind::Limit,
            format_args!("undecided: the edges of {node} can be matched to a type in too many ways"),
        );
        error.help("write each label once on each side of a type")
    }
}

struct NodeReader<'a> {
    data: &'a StoredData<'a>,
    lists: Vec<(Hop, Arc<Adjacency>)>,
    epoch: Option<u64>,
}

impl Reader for NodeReader<'_> {
    type Error = Error;

    fn visit(
        &mut self,
        nodes: &[u32],
        mut visit: impl FnMut(u32, Option<ValueKind>, &Edges) -> Result<()>,
    ) -> Result<()> {
        let store = &self.data.graph.store;
        for nodes in nodes.chunk_by(|a, b| a / PAGE_NODES == b / PAGE_NODES) {
            if self.data.cancel.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "validation was cancelled"));
            }
            if self.epoch != Some(store.cache_epoch()) {
                self.lists.clear();
                for hop in (0..store.labels().len() as u32)
                    .flat_map(|label| [false, true].map(|backward| Hop::new(label, backward)))
                {
                    self.lists.push((hop, store.adjacency(hop.label(), hop.is_backward())?));
                }
                self.epoch = Some(store.cache_epoch());
            }

            let (index, mut rows) = (nodes[0] / PAGE_NODES, Vec::new());
            for (hop, list) in &self.lists {
                let page = list.page(index)?;
                if nodes.len() < SCANNED_NODES {
                    let each = nodes.iter().map(|node| (node % PAGE_NODES, (*hop, page.neighbours(node % PAGE_NODES))));
                    rows.extend(each.filter(|(_, (_, ends))| !ends.is_empty()));
                } else {
                    rows.extend(page.iter().map(|(slot, ends)| (slot, (*hop, ends))));
                }
            }
            rows.sort_by_key(|&(slot, _)| slot);
            let (slots, edges): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
            let (terms, mut start) = (self.data.needs_values.then(|| store.terms()).transpose()?, 0);
            for &node in nodes {
                start += slots[start..].iter().take_while(|&&slot| slot < node % PAGE_NODES).count();
                let length = slots[start..].iter().take_while(|&&slot| slot == node % PAGE_NODES).count();
                let value = match &terms {
                    Some(terms) => value_kind(Parts::decode(terms.get(node)?)?.sort()),
                    None => None,
                };
                visit(node, value, &edges[start..start + length])?;
            }
        }
        Ok(())
    }
}
