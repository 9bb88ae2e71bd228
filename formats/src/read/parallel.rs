//! Reading one file on all the threads of a load.

use std::path::Path;

use parking_lot::Mutex;

use super::edges::AtLine;
use super::text::{Chunk, Text};
use super::{Edges, Loader};
use crate::{Error, ErrorKind, Result};

/// Runs `work` on each of `items` at once, the first on this thread.
pub fn on_threads<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let mut items = items.into_iter();
    let work = &work;
    let results = crossbeam::scope(|scope| {
        let own = items.next();
        let others: Vec<_> = items.map(|item| scope.spawn(move |_| work(item))).collect();
        let joined = others.into_iter().map(|other| {
            other
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        own.map(work).into_iter().chain(joined).collect()
    });
    results.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl Loader<'_> {
    /// Parses the rest of `text` on every thread, in chunks cut by `whole`. `parse` fails with a
    /// line.
    pub(super) fn in_parallel(
        &mut self,
        text: &mut Text,
        whole: impl Fn(&str) -> usize + Sync,
        parse: impl Fn(&Chunk, &mut Edges) -> Result<(), AtLine> + Sync,
    ) -> Result<()> {
        let threads = if text.is_all_read() {
            1
        } else {
            self.edges.len()
        };
        let path = text.path.clone();
        self.share_out(&path, threads, || text.next_chunk(&whole), parse)
    }

    /// Has `threads` threads `parse` the chunks that `next` gives of the file at `path`.
    pub(super) fn share_out<P>(
        &mut self,
        path: &Path,
        threads: usize,
        next: impl FnMut() -> Result<Option<P>> + Send,
        parse: impl Fn(&P, &mut Edges) -> Result<(), AtLine> + Sync,
    ) -> Result<()> {
        let meter = self.meter;
        let source = Mutex::new(Some((next, &mut self.chunks)));
        // A chunk's number keeps the records of an edge in the order of the input.
        let next_chunk = || -> Result<Option<(P, u64)>> {
            meter.check_cancelled()?;
            let mut source = source.lock();
            let Some((next, chunks)) = source.as_mut() else {
                return Ok(None);
            };
            **chunks += 1;
            Ok(next()?.map(|chunk| (chunk, **chunks)))
        };
        let drain = |edges: &mut Edges| {
            let unplaced = |error: Error| (u64::MAX, error);
            while let Some((chunk, number)) = next_chunk().map_err(unplaced)? {
                edges.sink.begin_part(number).map_err(unplaced)?;
                parse(&chunk, edges).map_err(|(line, error)| match error.kind() {
                    ErrorKind::Input | ErrorKind::Limit => (line, error.in_file(path, Some(line))),
                    _ => (line, error),
                })?;
            }
            Ok(())
        };
        let results = on_threads(&mut self.edges[..threads], |edges| {
            drain(edges).inspect_err(|_| *source.lock() = None)
        });
        // Every chunk before a failing one was finished, so the first mistake in the file is here.
        results
            .into_iter()
            .filter_map(Result::err)
            .min_by_key(|&(line, _)| line)
            .map_or(Ok(()), |(_, error): AtLine| Err(error))
    }
}
