//! From the algebra to a plan that can run on one version of the graph.
//!
//! [`translate`] makes a [tree of operators](plan) with the algebra's shape, each of the
//! [`rules`] rewrites it once, and [`finish`] makes it ready for the executor.

mod classes;
mod conditions;
mod context;
pub mod cost;
mod expression;
mod finish;
mod named_path;
mod node_set;
mod output;
pub mod parameters;
mod path;
mod path_counts;
mod plan;
mod planner;
mod properties;
mod records;
pub mod rules;
mod slots;
mod translate;

use std::sync::Arc;

use wendb_query::algebra::{Form, Query};
use wendb_value::Span;
use wendb_value::functions::Environment;

use self::context::Seeds;
pub use self::expression::{Exists, Expression, Kind};
use self::finish::ComputedSlots;
pub use self::named_path::{NamedPathScan, PathPart};
pub use self::node_set::NodeSet;
pub use self::output::{NodeMaker, Output, Template, TemplatePart};
pub use self::path::{CompiledPath, End, PathScan};
pub use self::plan::{Aggregate, Argument, Node, Operator, Search, SortKey, Unwind};
pub use self::plan::{Equality, GivenRows, OrderedScan};
pub use self::planner::Constants;
use self::planner::Planner;
pub use self::records::{Probe, RecordScan};
use self::rules::Rule;
pub use self::slots::{Slot, SlotSet};
use self::translate::{Scope, Translator};
use crate::catalog::graph::Graph;
use crate::catalog::names::Interrupt;
use crate::traverse::document_walk::DocumentWalk;
use crate::{Result, check};

/// A statement, ready to run on one version of the graph.
pub struct QueryPlan {
    pub graph: Arc<Graph>,
    pub text: String,
    pub query: Query,
    pub is_typed: bool,
    /// Whether the types may show some part to have no solution.
    pub has_dead_parts: bool,
    pub root: Node,
    pub output: Output,
    /// By slot, the name of its variable.
    pub variables: Vec<String>,
    pub constants: Constants,
    /// The names of its open [`parameters`], by their numbers.
    pub parameters: Vec<String>,
    pub computed: ComputedSlots,
    /// Another way to the solutions of the [`Operator::Walk`], if there is one.
    pub walk: Option<DocumentWalk>,
    /// The text of each part that was dropped because the types rule it out.
    pub refuted: Vec<Span>,
    /// The names of the rules that changed it, in order.
    pub applied_rules: Vec<&'static str>,
    /// How many patterns and expressions the statement has.
    pub parts: usize,
    /// How many nodes the plan has.
    pub nodes: usize,
    /// How many compiled paths.
    pub paths: usize,
}

impl QueryPlan {
    /// `query` has the spans of `text`. The answer is the same for any choice of `rules`.
    ///
    /// This recurses on `query`, so call it [with room](crate::traverse::with_room_for) for that.
    pub fn new(
        graph: &Arc<Graph>,
        text: &str,
        query: Query,
        is_typed: bool,
        rules: &[Rule],
        interrupt: Interrupt,
    ) -> Result<QueryPlan> {
        let mut planner = Planner::new(graph, text, &query, is_typed);
        planner.names.interrupt = interrupt;
        // A bare path has nothing to be narrowed by. It is typed once, when it is compiled.
        let types = match is_typed && !query.is_bare_path {
            true => Some(check::type_query(graph, &query, interrupt)?),
            false => None,
        };
        let mut scope = Scope::default();
        let mut translator = Translator {
            planner: &mut planner,
            types: types.as_ref(),
            environment: Environment::new(query.context.base.as_deref()),
        };
        let mut root = translator.pattern(&query.pattern, &mut scope)?;
        let has_dead_parts =
            types.is_none_or(|types| types.emptiness().is_some() || !types.dead_parts().is_empty());
        let output = Output::new(&query.form, &mut scope, &mut planner)?;
        let demand = output.demand();

        if let Form::Evidence(_) = query.form {
            rules::search_whole::replace(&mut root, &mut planner)?;
        }
        let mut applied_rules = Vec::new();
        for rule in rules {
            // The kernels take it from here, so a plan that is one search needs no later rule.
            if let Operator::Search(_) = root.operator {
                break;
            }
            if (rule.apply)(&mut root, &demand, &mut planner)? {
                applied_rules.push(rule.name);
            }
        }

        planner.compile(&mut root)?;
        finish::guard_conditions(&mut root);
        finish::shield(&mut root, &Seeds::start());
        finish::mark_live(&mut root, demand.slots.clone(), &SlotSet::default());
        cost::estimate(&mut root, 1.0, &SlotSet::default());
        let mut nodes = 0;
        finish::number(&mut root, &mut nodes);
        let compared = match output {
            Output::Rows(_) => SlotSet::default(),
            _ => demand.slots,
        };
        let Planner {
            constants,
            parameters,
            variables,
            walk,
            refuted,
            paths,
            ..
        } = planner;
        Ok(QueryPlan {
            graph: graph.clone(),
            text: text.to_owned(),
            is_typed,
            has_dead_parts,
            parameters,
            computed: ComputedSlots::of(&root, compared),
            root,
            output,
            variables,
            constants,
            walk,
            refuted,
            applied_rules,
            parts: query.parts(),
            nodes,
            paths,
            query,
        })
    }

    /// Whether the document walk is expected to be quicker than the join below `node`, its
    /// operator.
    pub fn prefers_walk(&self, node: &Node) -> bool {
        let walk = self.walk.as_ref();
        walk.is_some_and(|walk| walk.beats(cost::effort(node)))
    }

    /// The search that is the whole plan, if it is one.
    pub fn search(&self) -> Option<&Search> {
        match &self.root.operator {
            Operator::Search(search) => Some(search),
            _ => None,
        }
    }
}
