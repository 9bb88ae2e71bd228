//! Stack for deep statements. Planning and running recurse on the statement, never on the data.

use crate::{Error, ErrorKind, Result};

/// The stack of a thread that plans or searches. Only the part that is used takes memory.
pub const STACK_BYTES: usize = 32 << 20;

/// A statement with more parts than this is not trusted to fit the caller's stack.
const SHALLOW_PARTS: usize = 64;

/// Does `work` on a statement of this many `parts`: here if they are few, and else on a thread with
/// a stack that holds the deepest statement that parses.
pub fn with_room_for<T: Send>(parts: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if parts <= SHALLOW_PARTS {
        return work();
    }
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder.spawn_scoped(scope, work).map_err(|error| {
            Error::new(
                ErrorKind::Io,
                format_args!("cannot start a thread: {error}"),
            )
        })?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// [`with_room_for`] a statement that has not been parsed yet. It has no more parts than bytes.
pub fn with_room_for_text<T: Send>(
    statement: &str,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    with_room_for(statement.len(), work)
}
