//! The CSV that Neo4j's `apoc.export.csv` writes: `_id,_labels,name,_start,_end,_type,since`. With
//! its option `useTypes`, each heading has a type, as in `_start:id` and `since:long`.

use crate::read::plan::{Role, Rows};
use crate::read::table::{ColumnLayout, Layout, System};

const OF_NODES: [(&str, Role); 2] = [("_id", Role::Key), ("_labels", Role::Type)];
const OF_EDGES: [(&str, Role); 3] = [
    ("_start", Role::Source),
    ("_end", Role::Target),
    ("_type", Role::Label),
];

fn is_headed(heading: &str, name: &str) -> bool {
    matches!(heading.strip_prefix(name), Some("" | ":id" | ":label"))
}

/// What the rows under `header` are, if that is APOC's.
pub fn rows_under(header: &[String]) -> Option<Rows> {
    let has = |(name, _): &(&str, Role)| header.iter().any(|heading| is_headed(heading, name));
    match (OF_NODES.iter().all(has), OF_EDGES.iter().all(has)) {
        (true, true) => Some(Rows::NodesAndEdges),
        (true, false) => Some(Rows::Nodes),
        (false, true) => Some(Rows::Edges),
        (false, false) => None,
    }
}

pub fn layout(header: &[String], rows: Rows) -> Layout {
    let of_nodes = OF_NODES.iter().filter(|_| rows != Rows::Edges);
    let own = of_nodes.chain(OF_EDGES.iter().filter(|_| rows != Rows::Nodes));
    let column = |(place, heading): (usize, &String)| match own
        .clone()
        .find(|(name, _)| is_headed(heading, name))
    {
        Some(&(_, role)) => ColumnLayout::new(place, heading, role),
        None => ColumnLayout::typed(place, heading),
    };
    Layout::new(
        System::Apoc,
        rows,
        header.iter().enumerate().map(column).collect(),
    )
}
