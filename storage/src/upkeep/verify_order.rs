//! Checking that the nodes are in the order of value that the store says they are in.

use crate::format::order::Measure;
use crate::{PAGE_NODES, Result, Snapshot};

impl Snapshot {
    /// Whether each run is in order by `measure`, and within the bounds that are stored with it.
    pub fn has_values_in_order(&self, measure: Measure) -> Result<bool> {
        let Some(order) = self.value_order(measure)? else {
            return Ok(true);
        };
        let sizes: Vec<u32> = order.spans().map(|span| span.nodes.len() as u32).collect();
        drop(order);
        for (number, size) in sizes.into_iter().enumerate() {
            let mut previous = Vec::new();
            for first in (0..size).step_by(64 * PAGE_NODES as usize) {
                // Asking anew now and then lets the cache evict what has been visited.
                let order = self.value_order(measure)?.expect("it had one above");
                let span = order.spans().nth(number).expect("it was counted above");
                let run = order.run(&span)?;
                for position in first..size.min(first + 64 * PAGE_NODES) {
                    let is_in_place = run.key(position)?.with_bytes(|key| {
                        let follows = &previous[..] <= key;
                        key.clone_into(&mut previous);
                        follows && span.may_meet(key, &[key, &[0]].concat())
                    });
                    if !is_in_place {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }
}
