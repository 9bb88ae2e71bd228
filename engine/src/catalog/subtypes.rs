//! The nodes that have a type, or one of the types below it.

use std::sync::Arc;

use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use wendb_query::automaton::Hop;
use wendb_typing::ClassSet;

use super::counts::remembered;
use super::graph::Graph;
use crate::Result;

/// A hierarchy is followed down to this many types, of which this many may have instances.
const MOST_SUBTYPES: u64 = 1 << 15;
const MOST_USED_TYPES: u64 = 1 << 10;

/// More instances than this are not listed. So many have classes of their own anyway.
const LISTED_INSTANCES: u64 = 1 << 16;

/// A type label, the hop from a type to the one above it if subtypes count, and a type.
pub type TypeKey = (u32, Option<Hop>, u32);

/// The instances of some types.
pub struct Extent {
    label: u32,
    types: RoaringBitmap,
    /// The classes that have any of them.
    pub classes: ClassSet,
    /// Whether those classes have no other nodes, so that they tell all that there is to tell.
    fills_classes: bool,
    count: u64,
    nodes: OnceCell<RoaringBitmap>,
}

impl Graph {
    /// `None` if the hierarchy is too large to follow while a statement is typed.
    pub fn extent(&self, key: TypeKey) -> Result<Arc<Option<Extent>>> {
        remembered(&self.counts.extents, key, || self.read_extent(key))
    }

    fn read_extent(&self, (label, subtype, top): TypeKey) -> Result<Option<Extent>> {
        let mut types = RoaringBitmap::from([top]);
        if let Some(hop) = subtype {
            let below = self.store.adjacency(hop.label(), !hop.is_backward())?;
            let mut pending = vec![top];
            while let Some(above) = pending.pop() {
                let subtypes = below.neighbours(above)?.iter();
                pending.extend(subtypes.filter(|&&subtype| types.insert(subtype)));
                if types.len() > MOST_SUBTYPES {
                    return Ok(None);
                }
            }
            types &= self.store.adjacency(label, true)?.sources();
        }
        if types.len() > MOST_USED_TYPES {
            return Ok(None);
        }
        let mut classes = self.class_graph()?.none();
        let mut filled = classes.clone();
        let mut count = 0;
        for node in &types {
            if let Some(instances) = self.instances(Hop::new(label, false), node)? {
                classes.absorb(&instances.verdict.may);
                filled.absorb(&instances.verdict.must);
                count += instances.count_in(&instances.verdict.may);
            }
        }
        Ok(Some(Extent {
            label,
            types,
            fills_classes: classes == filled,
            classes,
            count,
            nodes: OnceCell::new(),
        }))
    }
}

impl Extent {
    /// Those of `hops` that none of its nodes has, as far as its classes do not tell that.
    pub fn lacked(&self, graph: &Graph, hops: &[Hop]) -> Result<Vec<Hop>> {
        let mut lacked = Vec::new();
        if self.fills_classes || self.count > LISTED_INSTANCES {
            return Ok(lacked);
        }
        for &hop in hops {
            let nodes = self.nodes.get_or_try_init(|| self.read_nodes(graph))?;
            let edges = graph.store.adjacency(hop.label(), hop.is_backward())?;
            lacked.extend(edges.sources().is_disjoint(nodes).then_some(hop));
        }
        Ok(lacked)
    }

    fn read_nodes(&self, graph: &Graph) -> Result<RoaringBitmap> {
        let instances = graph.store.adjacency(self.label, true)?;
        let mut nodes = RoaringBitmap::new();
        for node in &self.types {
            nodes.extend(instances.neighbours(node)?);
        }
        Ok(nodes)
    }
}
