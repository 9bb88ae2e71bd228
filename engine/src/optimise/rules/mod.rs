//! The rewrites, each in a file of its own. None changes an answer, and any can be left out.
//!
//! `engine/src/tests/golden` has a script for each, which shows a statement with its plan.

mod anchor_equalities;
mod bound_paths;
mod check_classes;
mod compute_last;
mod count_matches;
mod count_rows;
mod count_stored;
mod decide_exists;
mod drop_guaranteed;
mod drop_inner_distinct;
mod drop_redundant_distinct;
mod drop_refuted;
mod drop_single_distinct;
mod drop_unread_paths;
mod drop_unread_records;
mod filter_early;
mod follow_forests;
mod fuse_paths;
mod intersect_cycles;
mod join_equalities;
mod join_mandatory;
mod loosen_counters;
mod order_joins;
mod push_filters;
mod read_columns;
mod read_path_parts;
mod reduce_rows;
mod scan_in_order;
pub(super) mod search_whole;
mod select_classes;
mod select_values;
mod share_distinct;
mod share_starts;
mod tally_paths;
mod top_k;
mod walk_document;
mod widen_joins;

use super::context::Demand;
use super::plan::Node;
use super::planner::Planner;
use crate::Result;

/// A rewrite of a whole plan.
#[derive(Clone, Copy)]
pub struct Rule {
    /// What `explain` calls it, which is the name of its file.
    pub name: &'static str,
    /// Takes the root and what the output wants of it, and says whether it changed anything.
    pub(super) apply: fn(&mut Node, &Demand, &mut Planner) -> Result<bool>,
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(self.name)
    }
}

macro_rules! rules {
    ($($name:ident),* $(,)?) => {
        &[$(Rule { name: stringify!($name), apply: $name::apply }),*]
    };
}

/// Every rule, in the order in which they are applied.
pub const RULES: &[Rule] = rules![
    // These change which solutions are made.
    drop_unread_paths,
    drop_unread_records,
    walk_document,
    drop_refuted,
    join_mandatory,
    widen_joins,
    push_filters,
    anchor_equalities,
    share_distinct,
    drop_inner_distinct,
    select_classes,
    fuse_paths,
    drop_redundant_distinct,
    count_rows,
    drop_guaranteed,
    decide_exists,
    drop_single_distinct,
    count_stored,
    tally_paths,
    loosen_counters,
    bound_paths,
    read_path_parts,
    top_k,
    compute_last,
    // These choose how. Paths are compiled here, and no later rule may rewrite one.
    select_values,
    join_equalities,
    scan_in_order,
    search_whole,
    order_joins,
    share_starts,
    intersect_cycles,
    check_classes,
    follow_forests,
    count_matches,
    filter_early,
    reduce_rows,
    read_columns,
];
