//! `ORDERED`: keeping the rows whose paths can leave their source by different children, in order.

use foldhash::HashMap;

use super::path::end_cells;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::optimise::PathScan;

/// Which children of one source the matches of one path begin with.
pub struct FirstChildren {
    source: u32,
    /// For each target, the places of those children, in order.
    places: HashMap<u32, Vec<usize>>,
    /// If the path has a label variable, the cell of each child's label.
    labels: Vec<u32>,
}

impl FirstChildren {
    /// The first child from `earliest` on by which the path leads to `target`, with this `label`.
    fn next(&self, earliest: usize, target: u32, label: Option<u32>) -> Option<usize> {
        let places = self.places.get(&target)?;
        let later = &places[places.partition_point(|&place| place < earliest)..];
        let has_label = |place: &usize| label.is_none_or(|label| self.labels[*place] == label);
        later.iter().copied().find(has_label)
    }
}

pub fn keep<'a>(
    runner: &Runner<'_, 'a>,
    paths: &'a [PathScan],
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let nodes = runner.pipeline.execution.cells.nodes;
    let sources = end_cells(&paths[0], 0, &batch);
    let targets: Vec<_> = paths
        .iter()
        .map(|path| end_cells(path, 1, &batch))
        .collect();
    let source = |row: &u32| sources[*row as usize];
    let mut rows: Vec<u32> = batch.all_rows().filter(|row| source(row) < nodes).collect();
    rows.sort_by_key(source);
    let mut kept = Vec::new();
    for rows in rows.chunk_by(|a, b| source(a) == source(b)) {
        find_first_children(runner, paths, source(&rows[0]))?;
        let cursors: Vec<_> = paths.iter().map(|path| runner.cursor(path)).collect();
        // Each path takes the earliest child that it can, which leaves the most for the others.
        let fits = |&&row: &&u32| {
            let last = (0..paths.len()).try_fold(0, |earliest, member| {
                let label = paths[member].label.map(|slot| batch.cell(slot, row));
                let children = cursors[member].first_children.as_ref()?;
                Some(children.next(earliest, targets[member][row as usize], label)? + 1)
            });
            last.is_some()
        };
        kept.extend(rows.iter().filter(fits));
    }
    outlet.send(batch.gather(&kept, outlet.live))
}

/// Leaves the [`FirstChildren`] of `source` with each path's cursor.
fn find_first_children<'a>(
    runner: &Runner<'_, 'a>,
    paths: &'a [PathScan],
    source: u32,
) -> Result<()> {
    let known = runner
        .cursor(&paths[0])
        .first_children
        .as_ref()
        .map(|known| known.source);
    if known == Some(source) {
        return Ok(());
    }
    let children = runner.document_order.borrow_mut().children_of(source)?;
    let children = children.map(|children| children.list).unwrap_or_default();
    runner
        .cursor(&paths[0])
        .searcher
        .count_edges(children.len());
    let label_cells = &runner.pipeline.execution.plan.constants.labels;
    for path in paths {
        let mut cursor = runner.cursor(path);
        let labelled = children.iter().filter(|_| path.label.is_some());
        cursor.first_children = Some(FirstChildren {
            source,
            places: cursor
                .searcher
                .first_children(&path.compiled().plan, source, &children)?,
            labels: labelled
                .map(|&(label, _)| label_cells[label as usize])
                .collect(),
        });
    }
    Ok(())
}
