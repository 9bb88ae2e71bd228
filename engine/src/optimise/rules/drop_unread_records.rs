//! Makes no relationship that nothing reads, and then reads no record if the edge says it all.
//!
//! `MATCH (a)-[r:KNOWS]->(b) RETURN b` then takes as long as it does without the `r`.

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
        if !is_only_an_edge(scan, demand, planner) {
            return Ok(is_unread);
        }
        if let Operator::Records(scan) = std::mem::replace(&mut node.operator, Operator::Empty) {
            let binds_records = false;
            node.operator = Operator::Path(Box::new(PathScan {
                binds_records,
                ..scan.edges
            }));
        }
        Ok(true)
    })
}

fn is_only_an_edge(scan: &RecordScan, demand: &Demand, planner: &Planner) -> bool {
    let Some(hop) = planner.hop(&scan.edges.path) else {
        return false;
    };
    let counts = planner.graph.store.label_records(hop.label());
    scan.relationship.is_none()
        && scan.values.is_empty()
        && scan.exact_terms.is_empty()
        && !demand.slots.contains(scan.identity)
        && (!demand.counts_repeats || counts.records == counts.edges)
}
