//! Stack for deep statements. Planning and running recurse on the statement, never on the data.

/// The stack of a thread that plans or searches. Only the part that is used takes memory.
pub const STACK_BYTES: usize = 32 << 20;

/// A statement with more parts than this is not trusted to fit the caller's stack.
const SHALLOW_PARTS: usize = 64;

/// Does `work` on a statement of this many `parts`: on the caller's stack if they are few, and else
/// on one that holds the deepest statement that parses.
pub fn with_room_for<T>(parts: usize, work: impl FnOnce() -> T) -> T {
    if parts <= SHALLOW_PARTS {
        work()
    } else {
        stacker::grow(STACK_BYTES, work)
    }
}

/// [`with_room_for`] a statement that has not been parsed yet. It has no more parts than bytes.
pub fn with_room_for_text<T>(statement: &str, work: impl FnOnce() -> T) -> T {
    with_room_for(statement.len(), work)
}
