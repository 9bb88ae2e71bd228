//! Reading the neighbours of many scattered nodes.
//!
//! A node costs two cache misses, for its offsets and for its neighbours, and they dwarf all other
//! work. One node at a time, each waits for the one before. Here a window of nodes goes through
//! each miss together, in loops with no branch on what is loaded, so that the processor overlaps
//! them.

use wendb_storage::Adjacency;

use crate::Result;

const WINDOW: usize = 64;

/// Visits each of `items` whose `node` has neighbours in `list`, with them. Returns their number.
#[inline]
pub fn for_each_row<T: Copy>(
    list: &Adjacency,
    items: &[T],
    node: impl Fn(T) -> u32,
    mut visit: impl FnMut(T, &[u32]) -> Result<()>,
) -> Result<usize> {
    let mut edges = 0;
    for items in items.chunks(WINDOW) {
        if let &[only] = items {
            let neighbours = list.neighbours(node(only))?;
            return if neighbours.is_empty() {
                Ok(edges)
            } else {
                visit(only, neighbours).map(|()| edges + neighbours.len())
            };
        }
        let mut rows = [(items[0], &[][..]); WINDOW];
        let mut count = 0;
        for &item in items {
            let neighbours = list.neighbours(node(item))?;
            rows[count % WINDOW] = (item, neighbours);
            count += usize::from(!neighbours.is_empty());
        }
        std::hint::black_box(
            rows[..count]
                .iter()
                .fold(0, |touched, (_, row)| touched ^ row[0] ^ row[row.len() - 1]),
        );
        for &(item, neighbours) in &rows[..count] {
            edges += neighbours.len();
            visit(item, neighbours)?;
        }
    }
    Ok(edges)
}
