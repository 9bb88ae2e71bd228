//! Joining a batch with a label that has at most one edge at each of its nodes.
//!
//! The rows stay where they are. They gain a column, or are compared with one.

use super::path::{PathCursor, end_cells};
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::traverse::UNBOUND;

/// Follows the path from its end `from`, where it is single-valued.
pub fn join(
    cursor: &mut PathCursor,
    from: usize,
    mut batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let path = cursor.path;
    let near = end_cells(path, from, &batch);
    let open = path.ends[1 - from].slot();
    let open = open.filter(|&slot| batch.column(slot).is_empty());
    let given = open.is_none().then(|| end_cells(path, 1 - from, &batch));
    let has_gaps =
        near.contains(&UNBOUND) || given.as_ref().is_some_and(|far| far.contains(&UNBOUND));
    let Some(hop) = path.only_hop(from).filter(|_| !has_gaps) else {
        return cursor.join(&batch, outlet);
    };

    let list = cursor.searcher.list(hop)?;
    let mut found = list.first_neighbours(&near, UNBOUND)?;
    let edges = found.iter().filter(|&&cell| cell != UNBOUND).count();
    cursor.searcher.count_edges(edges);
    cursor.searcher.tick(batch.rows)?;

    let mut is_whole = edges == batch.rows;
    for end in 0..2 {
        if let Some(check) = cursor.class_check(end)? {
            is_whole = false;
            for (cell, &near) in found.iter_mut().zip(&*near) {
                if !check.admits(if end == from { near } else { *cell })? {
                    *cell = UNBOUND;
                }
            }
        }
    }
    let rows = match given {
        Some(given) => Some(batch.rows_where(|row| found[row as usize] == given[row as usize])),
        None if is_whole => None,
        None => Some(batch.rows_where(|row| found[row as usize] != UNBOUND)),
    };
    if let Some(slot) = open {
        batch.set_column(slot, found);
    }
    match rows {
        Some(rows) => outlet.send_selected(batch, &rows),
        None => outlet.send(batch),
    }
}
