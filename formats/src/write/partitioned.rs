//! Parquet in a folder for each label, as Spark, DuckDB and pyarrow partition a table.
//!
//! The edges with the label `route` are in `label=route/part-0.parquet`. The files have no column
//! `label`, since those programs take it from the folder's name. Each file has the label in its
//! metadata too, for when it is moved. The nodes without edges are in the folder for no label.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use wendb_value::iri::wrap;

use super::parquet::{Labels, Table};
use super::plain::Inventory;
use super::{Exported, Graph, NULL_PARTITION};
use crate::{Error, ErrorKind, Result};

/// Readers agree on `%` escapes only for ASCII, so other characters stay as they are.
fn folder_name(label: &str) -> String {
    let mut name = String::from("label=");
    for c in label.chars() {
        match c {
            _ if c.is_ascii_alphanumeric() || "-_".contains(c) || !c.is_ascii() => name.push(c),
            _ => _ = write!(name, "%{:02X}", u32::from(c)),
        }
    }
    name
}

/// Fails if the folder is there already, as when two labels differ only in case and the file system
/// does not tell them apart.
fn create(root: &Path, label: &str) -> Result<BufWriter<File>> {
    let folder = root.join(folder_name(label));
    let file =
        std::fs::create_dir(&folder).and_then(|()| File::create_new(folder.join("part-0.parquet")));
    file.map(BufWriter::new).map_err(|error| {
        Error::new(
            ErrorKind::Io,
            format_args!("cannot write {}: {error}", folder.display()),
        )
        .help("if the label cannot be a folder's name, export to one `.parquet` file")
    })
}

fn finish(table: Table<BufWriter<File>>) -> Result<()> {
    let mut file = table.finish()?;
    file.flush()
        .and_then(|()| file.get_ref().sync_all())
        .map_err(Error::output)
}

/// Writes into `root`, which must be an empty folder.
pub fn write(graph: &dyn Graph, root: &Path) -> Result<Exported> {
    let inventory = Inventory::of(graph)?;
    let lone = graph.lone_nodes()?;
    // With no file at all, the columns would not be known.
    if !lone.is_empty() || graph.edge_count() == 0 {
        let mut table = Table::new(&inventory, Labels::All(""), create(root, NULL_PARTITION)?)?;
        table.nodes(graph, &lone)?;
        finish(table)?;
    }
    for (label, number) in graph
        .labels()
        .iter()
        .zip(0..)
        .filter(|(label, _)| label.edges > 0)
    {
        let name = match &*super::plain::plain_name(label.name, &[]) {
            NULL_PARTITION => wrap(NULL_PARTITION),
            name => name.to_owned(),
        };
        let mut table = Table::new(&inventory, Labels::All(&name), create(root, &name)?)?;
        graph.for_each_edge(Some(number), &mut |edge| {
            table.edge(graph, edge, label.name)
        })?;
        finish(table)?;
    }
    Ok(Exported {
        edges: graph.edge_count(),
        nodes_left_out: 0,
        records_left_out: 0,
    })
}
