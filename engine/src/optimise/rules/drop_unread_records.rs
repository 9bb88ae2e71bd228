//! Makes no relationship that nothing reads, and then reads no record if the edge says it all.
//!
//! `MATCH (a)-[r:KNOWS]->(b) RETURN b` then takes as long as it does without the `r`.

use wendb_query::algebra::{Path, PathKind, RecordTest};

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, PathScan, RecordScan};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let Operator::Records(scan) = &mut node.operator else {
            return Ok(false);
        };
        let is_unread = scan
            .relationship
            .is_some_and(|slot| !demand.slots.contains(slot) && !scan.repeats(slot));
        scan.relationship.take_if(|_| is_unread);
        let Some(step) = plain_step(scan, demand, planner) else {
            return Ok(is_unread);
        };
        if let Operator::Records(scan) = std::mem::replace(&mut node.operator, Operator::Empty) {
            node.operator = Operator::Path(Box::new(PathScan {
                path: step,
                binds_records: false,
                ..scan.edges
            }));
        }
        Ok(true)
    })
}

/// The step of `scan`, if its edges give all the rows that matter.
fn plain_step(scan: &RecordScan, demand: &Demand, planner: &Planner) -> Option<Path> {
    let PathKind::Tested(step, test) = &scan.edges.path.kind else {
        return None;
    };
    let counts = planner
        .graph
        .store
        .label_records(planner.hop(step)?.label());
    let is_plain = matches!(&**test, RecordTest::And(parts) if parts.is_empty())
        && scan.relationship.is_none()
        && !demand.slots.contains(scan.identity)
        && (!demand.counts_repeats || counts.records == counts.edges);
    is_plain.then(|| (**step).clone())
}
