//! Running a pattern from the least values of one variable, or the greatest, until it has given
//! enough rows. What follows it puts those in their exact order.

use crate::Result;
use crate::catalog::values::InValueOrder;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::{BATCH_ROWS, Outlet};
use crate::execute::pipeline::Runner;
use crate::execute::row_set::RowSet;
use crate::optimise::{Node, OrderedScan, Slot};

/// It stands directly below a blocking operator, and so has no seeds of its own.
pub fn run<'a>(
    runner: &Runner<'_, 'a>,
    input: &'a Node,
    scan: &OrderedScan,
    outlet: &mut Outlet,
) -> Result<()> {
    let mut passes = scan.passes.iter();
    passes.try_for_each(|&is_descending| pass(runner, input, scan, is_descending, outlet))
}

fn pass<'a>(
    runner: &Runner<'_, 'a>,
    input: &'a Node,
    scan: &OrderedScan,
    is_descending: bool,
    outlet: &mut Outlet,
) -> Result<()> {
    let store = &runner.pipeline.execution.plan.graph.store;
    let mut nodes = InValueOrder::new(store, &scan.among, is_descending)?;
    let distinct: Option<Vec<Slot>> = scan.distinct.as_ref().map(|slots| slots.iter().collect());
    let mut seen = RowSet::new(distinct.as_ref().map_or(0, Vec::len), outlet.control)?;
    let mut key = Key::new();
    let mut scanned = 0;
    let mut given = 0;
    while given < scan.wanted {
        // As many as would do if each gave a row, or more if that has not been so.
        let next = nodes.take((scan.wanted - given).max(scanned / 4).min(BATCH_ROWS))?;
        if next.is_empty() {
            break;
        }
        scanned += next.len();
        for some in next.chunks(BATCH_ROWS) {
            outlet.control.check()?;
            let mut seeds = Batch::unbound(some.len());
            seeds.set_column(scan.slot, some.to_vec());
            runner.run_nested(input, seeds, &mut |rows| {
                match &distinct {
                    Some(slots) => {
                        for row in rows.all_rows().take_while(|_| given < scan.wanted) {
                            rows.read_key(slots, row, &mut key);
                            seen.insert(&key)?;
                        }
                        given = seen.len();
                    }
                    None => given += rows.rows,
                }
                outlet.send(rows)
            })?;
        }
    }
    Ok(())
}
