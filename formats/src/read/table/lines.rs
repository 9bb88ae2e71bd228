//! A table of nodes without a key, whose rows are named by their file and their line: `visits:2`.

use std::path::Path;

use super::briefing::StoredGraph;
use super::layout::Layout;
use super::survey::Survey;
use crate::Result;
use crate::read::Edges;
use crate::read::input::base_name;
use crate::read::plan::Role;

/// After so many lines without a node, the earlier file is taken to have ended.
const LONGEST_GAP: u64 = 1000;

/// What goes before the lines of `table`: the name of its file, after as many of its folders as make
/// that its own among the `files` of the load, and as reach up to the folder that names the table.
pub fn prefix(table: &Survey, files: &[std::path::PathBuf]) -> String {
    let folders = |path: &Path| {
        let above = path.ancestors().skip(1).filter_map(Path::file_name);
        Vec::from_iter(above.map(|folder| folder.to_string_lossy().into_owned()))
    };
    let (base, own) = (base_name(&table.path), folders(&table.path));
    let of_table = own
        .iter()
        .position(|folder| *folder == table.name && base != table.name);
    let namesakes = files
        .iter()
        .filter(|it| base_name(it) == base)
        .map(|it| folders(it));
    let differing = namesakes.filter_map(|other| own.iter().zip(&other).position(|(a, b)| a != b));
    let needed = differing.chain(of_table).max().map_or(0, |last| last + 1);
    let parts = own[..needed].iter().rev().chain([&base]);
    Vec::from_iter(parts.map(String::as_str)).join("/") + ":"
}

/// Has a merge empty the nodes of the lines after `last`, which only the earlier file had.
pub fn replace_after(
    last: u64,
    layout: &Layout,
    stored: &dyn StoredGraph,
    edges: &mut Edges,
) -> Result<()> {
    let columns = layout.with(Role::Value).chain(layout.with(Role::Link));
    let labels = Vec::from_iter(columns.map(|it| &it.name[..]).chain(["type"]));
    let mut gap = 0;
    for line in last + 1.. {
        let node = format!("{}{line}", layout.prefix);
        gap += 1;
        for label in &labels {
            if !stored.targets(&node, label)?.is_empty() {
                edges.replace(node.as_bytes(), labels.iter().copied())?;
                gap = 0;
                break;
            }
        }
        if gap == LONGEST_GAP {
            break;
        }
    }
    Ok(())
}
