//! The CSV that Neo4j's `apoc.export.csv` writes: `_id,_labels,name,_start,_end,_type,since`.

use super::values::Kind;
use super::{APOC, Ids, Layout, Property, PropertyColumn, TableKind};

/// The places of APOC's `_id` and `_labels`, and of its `_start`, `_end` and `_type`.
pub fn apoc_columns(row: &[String]) -> (Option<[usize; 2]>, Option<[usize; 3]>) {
    let place = |heading| row.iter().position(|text| text == heading);
    let nodes = || Some([place("_id")?, place("_labels")?]);
    let edges = || Some([place("_start")?, place("_end")?, place("_type")?]);
    (nodes(), edges())
}

impl Layout {
    /// APOC writes nodes and edges in one table. The edges' columns are those from `_start` on.
    pub(super) fn apoc(
        row: &[String],
        nodes: Option<[usize; 2]>,
        edges: Option<[usize; 3]>,
    ) -> Option<Layout> {
        let first_of_edges = edges.map_or(row.len(), |[start, ..]| start);
        let edges = edges.map(|own @ [start, end, label]| {
            let others = (start..row.len()).filter(|column| !own.contains(column));
            let property =
                |column: usize| PropertyColumn::under(column, &row[column], Kind::Inferred);
            let rows = TableKind::Edges {
                ends: [start, end].map(|column| Ids::new(vec![column], "")),
                properties: others.map(property).collect(),
            };
            Layout {
                labels: vec![label],
                ..Layout::new(APOC, row, rows)
            }
        });
        let Some(own @ [id, labels]) = nodes else {
            return edges;
        };
        let others = (0..first_of_edges).filter(|column| !own.contains(column));
        let property = |column: usize| Property::new(column, &row[column], Kind::AsWritten);
        let rows = TableKind::Nodes {
            ids: Ids::new(vec![id], ""),
            properties: others.map(property).collect(),
        };
        Some(Layout {
            labels: vec![labels],
            label_delimiter: ':',
            edge_rows: edges.map(|edges| (first_of_edges, edges.into())),
            ..Layout::new(APOC, row, rows)
        })
    }
}
