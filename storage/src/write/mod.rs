//! Writing. A [`Batch`] gathers new edges outside the graph. A [`Draft`] takes it in, by a rebuild
//! (`bulk`) or block by block (`edit`), as it does [`Edits`], and commits.

mod batch;
mod blocks;
mod bulk;
mod draft;
mod edge_editor;
mod edit;
mod edit_index;
mod edit_records;
mod edits;
mod edits_lookup;
pub(crate) mod facts;
mod gauge;
mod interner;
mod merge;
mod permit;
mod placement;
mod reclassify;
mod record_parts;
mod spool;

pub use batch::{Batch, BatchWriter};
pub use bulk::{Signature, group_signatures};
pub use draft::{Checkpoint, Draft, Hints, Loaded};
pub use edit::Applied;
pub use edits::Edits;
pub(crate) use permit::Permit;

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Result;

/// Maps `jobs` on up to `threads` threads, which take them in order, and keeps that order.
fn in_parallel<J: Sync, T: Send>(
    threads: usize,
    jobs: &[J],
    work: impl Fn(&J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let drain = || {
        let mut done = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else {
                return Ok(done);
            };
            done.push((
                index,
                work(job).inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))?,
            ));
        }
    };
    let shares: Vec<Result<_>> = crossbeam::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(jobs.len()))
            .map(|_| scope.spawn(|_| drain()))
            .collect();
        let own = drain();
        let joined = helpers.into_iter().map(|helper| {
            helper
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        joined.chain([own]).collect()
    })
    .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let mut done: Vec<_> = shares
        .into_iter()
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    done.sort_unstable_by_key(|&(index, _)| index);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

/// Does two different jobs, at once if there are `threads` for that.
fn side_by_side<A, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads < 2 {
        return (first(), second());
    }
    std::thread::scope(|scope| {
        let helper = scope.spawn(second);
        let own = first();
        let other = helper.join();
        (
            own,
            other.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    })
}
