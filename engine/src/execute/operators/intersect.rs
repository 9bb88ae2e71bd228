//! Binding a variable to the nodes that are neighbours by each of several edges.

use super::path::end_cells;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::optimise::{End, PathScan, Slot};

/// The lists of this many seeds are fetched together, so that their cache misses overlap.
const WINDOW_ROWS: usize = 64;

/// The shortest list is looked up in the others, so a hub costs a binary search and not its degree.
pub fn join<'a>(
    runner: &Runner<'_, 'a>,
    slot: Slot,
    paths: &'a [PathScan],
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let nodes = runner.pipeline.execution.cells.nodes;
    let mut sides = Vec::new();
    for path in paths {
        let from = usize::from(path.ends[0] == End::Slot(slot));
        let hop = path
            .only_hop(from)
            .expect("only paths of one edge are intersected");
        let list = runner.cursor(path).searcher.list(hop)?.clone();
        sides.push((end_cells(path, from, batch), list));
    }
    let end = usize::from(paths[0].ends[1] == End::Slot(slot));
    let check = runner.cursor(&paths[0]).class_check(end)?;
    let mut emitter = Emitter::new(outlet, batch, &[slot]).checking(check.as_ref());
    let mut lists: Vec<&[u32]> = Vec::new();
    for start in (0..batch.rows).step_by(WINDOW_ROWS) {
        let window = start..batch.rows.min(start + WINDOW_ROWS);
        lists.clear();
        for row in window.clone() {
            for (near, list) in &sides {
                lists.push(if near[row] < nodes {
                    list.neighbours(near[row])?
                } else {
                    &[]
                });
            }
        }
        let middles = lists.iter().filter_map(|list| list.get(list.len() / 2));
        std::hint::black_box(middles.fold(0, |touched, middle| touched ^ middle));

        let mut edges = 0;
        for (row, lists) in window.zip(lists.chunks_exact_mut(sides.len())) {
            lists.sort_unstable_by_key(|list| list.len());
            edges += lists[0].len() * lists.len();
            let (shortest, others) = lists.split_first_mut().expect("there are two or more");
            for &node in *shortest {
                if others.iter_mut().all(|list| skip_to(list, node)) {
                    emitter.extend(row as u32, &[node])?;
                }
            }
        }
        runner.cursor(&paths[0]).searcher.count_edges(edges);
        for path in paths {
            runner.cursor(path).searcher.tick(edges + WINDOW_ROWS)?;
        }
    }
    emitter.finish()
}

/// Cuts the nodes below `node` off the ascending `list`, and says whether `node` is next. It looks
/// ahead in doubling strides, so a near node is found at once and a far one by a binary search.
#[inline]
fn skip_to(list: &mut &[u32], node: u32) -> bool {
    let mut stride = 2;
    while list.get(stride).is_some_and(|&ahead| ahead < node) {
        *list = &list[stride..];
        stride *= 4;
    }
    let near = &list[..stride.min(list.len())];
    *list = &list[near.partition_point(|&other| other < node)..];
    list.first() == Some(&node)
}
