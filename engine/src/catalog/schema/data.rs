//! A stored graph as the validator reads it: node by node, with all of each node's edges.

use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, PAGE_NODES};
use wendb_typing::{Data, Node, Reader, Validator, ValueKind};
use wendb_value::encoding::Parts;

use crate::catalog::document::Order;
use crate::catalog::graph::Graph;
use crate::{Cancel, Error, ErrorKind, Result, Term};

/// With fewer nodes than this wanted from a page, each is looked up instead of the page being
/// scanned.
const SCANNED_NODES: usize = 16;

/// `term` as its file wrote it. A load puts the file's number before a blank node's label, as in
/// `f3-b1`, and a constraint on the label's text is about `b1`.
fn as_written(term: Parts) -> Parts {
    let Parts::Blank(label) = term else {
        return term;
    };
    let scoped = label
        .strip_prefix('f')
        .and_then(|rest| rest.split_once('-'));
    Parts::Blank(scoped.map_or(label, |(_, own)| own))
}

pub struct StoredData<'a> {
    pub graph: &'a Graph,
    /// By type, the nodes that had it.
    pub before: &'a [RoaringBitmap],
    /// Terms that are not in the graph, which are numbered after its nodes.
    pub absent: &'a [Term],
    pub needs_values: bool,
    pub needs_order: bool,
    pub cancel: &'a Cancel,
}

impl<'a> StoredData<'a> {
    pub fn new(
        graph: &'a Graph,
        validator: &Validator,
        before: &'a [RoaringBitmap],
        absent: &'a [Term],
        cancel: &'a Cancel,
    ) -> Self {
        let needs_order = validator.needs_order()
            && !graph
                .documents()
                .is_ok_and(|documents| documents.is_empty());
        StoredData {
            graph,
            before,
            absent,
            needs_values: validator.needs_values(),
            needs_order,
            cancel,
        }
    }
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
        NodeReader {
            data: self,
            lists: Vec::new(),
            epoch: None,
            order: Order::new(self.graph),
        }
    }

    fn had_type(&self, node: u32, of: usize) -> bool {
        self.before
            .get(of)
            .is_some_and(|nodes| nodes.contains(node))
    }

    fn undecided(&self, node: u32) -> Error {
        let node = self.graph.spell(node).unwrap_or_default();
        let error = Error::new(
            ErrorKind::Undecided,
            format_args!("undecided: the edges of {node} can be matched to types in too many ways"),
        );
        error.help("a schema that has each label once on each side of a type needs no search, unless each node must have a single type")
    }
}

struct NodeReader<'a> {
    data: &'a StoredData<'a>,
    lists: Vec<(Hop, Arc<Adjacency>)>,
    epoch: Option<u64>,
    order: Order<'a>,
}

impl Reader for NodeReader<'_> {
    type Error = Error;

    fn visit(&mut self, nodes: &[u32], mut visit: impl FnMut(&Node) -> Result<()>) -> Result<()> {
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
                    self.lists
                        .push((hop, store.adjacency(hop.label(), hop.is_backward())?));
                }
                self.epoch = Some(store.cache_epoch());
            }

            let index = nodes[0] / PAGE_NODES;
            let mut rows = Vec::new();
            for (hop, list) in &self.lists {
                let page = list.page(index)?;
                if nodes.len() < SCANNED_NODES {
                    let each = nodes.iter().map(|node| {
                        (
                            node % PAGE_NODES,
                            (*hop, page.neighbours(node % PAGE_NODES)),
                        )
                    });
                    rows.extend(each.filter(|(_, (_, ends))| !ends.is_empty()));
                } else {
                    rows.extend(page.iter().map(|(slot, ends)| (slot, (*hop, ends))));
                }
            }
            rows.sort_by_key(|&(slot, _)| slot);
            let (slots, edges): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
            let terms = self.data.needs_values.then(|| store.terms()).transpose()?;
            let mut start = 0;
            for &node in nodes {
                start += slots[start..]
                    .iter()
                    .take_while(|&&slot| slot < node % PAGE_NODES)
                    .count();
                let length = slots[start..]
                    .iter()
                    .take_while(|&&slot| slot == node % PAGE_NODES)
                    .count();
                let term = match (&terms, node.checked_sub(store.node_count())) {
                    (None, _) => None,
                    (Some(terms), None) => Some(Parts::decode(terms.get(node)?)?),
                    (Some(_), Some(absent)) => {
                        self.data.absent.get(absent as usize).map(Term::parts)
                    }
                };
                let edges = &edges[start..start + length];
                let children = if self.data.needs_order && node < store.node_count() {
                    self.order.children(node, edges)?
                } else {
                    None
                };
                let children = children.as_ref().map(|children| &children.list[..]);
                visit(&Node {
                    id: node,
                    term: term.map(as_written),
                    value: term.and_then(|term| ValueKind::of(term.sort())),
                    edges,
                    children,
                })?;
            }
        }
        Ok(())
    }
}
