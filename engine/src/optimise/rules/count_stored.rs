//! Answers a count from the counts that the store keeps.
//!
//! The edges of one label are counted already. So are the nodes of a class, the edges between two
//! classes and the instances of a type, which answers `?s a Species ; parent ?g . ?g a Genus` too.

use wendb_query::algebra::PathKind;
use wendb_typing::ClassSet;

use crate::catalog::names::Bound;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Aggregate, End, Node, Operator, PathScan, SlotSet};
use crate::{Result, Term};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        if let Operator::Group { keys, aggregates } = &node.operator
            && keys.is_empty()
            && !aggregates.is_empty()
            && aggregates.iter().all(Aggregate::counts_rows)
            && let Some(count) = solutions(&node.inputs[0], planner)?
        {
            let term = Term::integer(count);
            let stored = planner.graph.store.node(&term.parts().encode())?;
            let cell = planner.constants.cell(Bound { term, node: stored });
            *node = Node::leaf(Operator::Values {
                slots: aggregates.iter().map(|each| each.slot).collect(),
                rows: vec![vec![cell; aggregates.len()]],
            });
            return Ok(true);
        }
        Ok(false)
    })
}

/// How many solutions `node` has, if the stored counts tell.
fn solutions(node: &Node, planner: &Planner) -> Result<Option<u64>> {
    if let Operator::Nodes(set) = &node.operator {
        return Ok(Some(set.nodes.len()));
    }
    match node.as_path_between_classes() {
        Some((path, classes)) => edges(path, classes, planner),
        None => Ok(None),
    }
}

/// How many matches `path` has whose ends are in these `classes`, where any are given.
fn edges(
    path: &PathScan,
    classes: [Option<&ClassSet>; 2],
    planner: &Planner,
) -> Result<Option<u64>> {
    let graph = planner.graph;
    let variables = SlotSet::from_iter(path.slots()).len();
    let is_unlimited = classes == [None, None];
    let Some(hop) = path.hop else {
        let is_every_edge = path.path.kind == PathKind::Any && variables == 3 && is_unlimited;
        return Ok(is_every_edge.then(|| graph.store.edge_count()));
    };
    if variables == 2 && is_unlimited {
        return Ok(Some(graph.store.labels()[hop.label() as usize].edges));
    }
    if !planner.is_typed {
        return Ok(None);
    }
    let all = graph.class_graph()?.all();
    let classes = classes.map(|classes| classes.unwrap_or(all));
    match &path.ends {
        _ if variables == 2 => {
            let counts = graph.label_counts(hop.label())?;
            Ok(Some(counts.edges_between(hop, classes)))
        }
        [End::Slot(_), End::Constant(of)] => match planner.names.find_node(of)?.node {
            Some(of) => Ok(graph
                .instances(hop, of)?
                .map(|each| each.count_in(classes[0]))),
            None => Ok(None),
        },
        _ => Ok(None),
    }
}
