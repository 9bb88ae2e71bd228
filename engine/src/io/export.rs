//! A stored graph as the writers of `wendb_formats` read it.

use roaring::RoaringBitmap;
use wendb_formats::write::{self, Edge, Label, Record};
pub use wendb_formats::write::{
    EdgeWriter, ExportFormat, Exported, export, export_partitioned, has_unrepresentable_label,
};
use wendb_value::encoding::Parts;
use wendb_value::prefixes::Prefixes;

use crate::Result;
use crate::catalog::graph::Graph;

/// The edges of this many sources are gathered together, so that each source's stay together.
const WINDOW_NODES: u32 = 1 << 16;

impl write::Graph for Graph {
    fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    fn labels(&self) -> Vec<Label<'_>> {
        let labels = self.store.labels().iter();
        labels
            .map(|label| Label {
                name: &label.name,
                edges: label.edges,
            })
            .collect()
    }

    fn property_names(&self) -> Vec<&str> {
        let labels = 0..self.store.labels().len() as u32;
        let properties = labels.flat_map(|label| self.store.label_records(label).in_use());
        properties.map(|(_, property)| &*property.name).collect()
    }

    fn edge_count(&self) -> u64 {
        self.store.edge_count()
    }

    fn record_count(&self) -> u64 {
        self.store.record_count()
    }

    fn lone_nodes(&self) -> Result<RoaringBitmap> {
        let mut lone = self.store.pinned()?;
        for label in 0..self.store.labels().len() as u32 {
            if lone.is_empty() {
                break;
            }
            for backward in [false, true] {
                lone -= self.store.adjacency(label, backward)?.sources();
            }
        }
        Ok(lone)
    }

    fn encoded_term(&self, node: u32) -> Result<Vec<u8>> {
        Ok(self.store.terms()?.get(node)?.to_vec())
    }

    fn for_each_edge(
        &self,
        only: Option<u32>,
        visit: &mut dyn FnMut(Edge) -> Result<()>,
    ) -> Result<()> {
        let store = &self.store;
        let labels = only.map_or(0..store.labels().len() as u32, |label| label..label + 1);
        let mut rows = Vec::new();
        for start in (0..store.node_count()).step_by(WINDOW_NODES as usize) {
            for label in labels.clone() {
                let list = store.adjacency(label, false)?;
                let sources = list.sources().range(start..start + WINDOW_NODES);
                rows.extend(sources.map(|source| (source, label)));
            }
            rows.sort_unstable();
            for (node, label) in rows.drain(..) {
                // Asking anew lets the cache evict what has been written.
                let list = store.adjacency(label, false)?;
                let terms = store.terms()?;
                let end = |node| Parts::decode(terms.get(node)?).map(|term| (node, term));
                let source = end(node)?;
                for &neighbour in list.neighbours(node)? {
                    let target = end(neighbour)?;
                    visit(Edge {
                        source,
                        label,
                        target,
                    })?;
                }
            }
        }
        Ok(())
    }

    fn records(&self, edge: Edge) -> Result<Vec<Record>> {
        match self.store.label_records(edge.label).records {
            0 => Ok(Vec::new()),
            _ => Ok(self
                .store
                .edge_records(edge.source.0, edge.label, edge.target.0)?),
        }
    }
}
