//! The tree of operators that rules rewrite and the executor runs.
//!
//! A node *means* what the algebra's operator means: a bag of solutions, made from those of its
//! inputs. It *runs* differently. It is handed the rows found so far, its *seeds*, and gives the
//! join of those with its own solutions. So in `Join [a, b]`, the rows of `a` are the seeds of `b`,
//! and a path in `b` is searched only from the nodes that they bind.
//!
//! Rules need only the meaning. Where seeds would change it, [`finish`](super::finish) adds an
//! [`Operator::Scope`] or an [`Operator::HashJoin`] afterwards.

use roaring::RoaringBitmap;
use wendb_query::algebra::AggregateFunction;
use wendb_value::needle::Needle;
use wendb_value::{Semantics, Span};

use super::cost::Size;
use super::expression::{Exists, Expression};
use super::named_path::NamedPathScan;
use super::node_set::NodeSet;
use super::path::PathScan;
use super::records::RecordScan;
use super::slots::{Slot, SlotSet};
use crate::traverse::plan::Plan;

/// An operator with its inputs.
pub struct Node {
    pub operator: Operator,
    pub inputs: Vec<Node>,
    /// If the typer found that it has no solution that matters, its text.
    pub refuted: Option<Span>,
    /// Its place among the plan's nodes. This and the fields below are set once the rules are done.
    pub number: usize,
    /// The slots that something after it reads. It may drop all other columns.
    pub live: SlotSet,
    /// About how many rows it gives, for all its seeds together.
    pub estimate: f64,
}

/// What a [`Node`] does. Each says how many inputs it has.
pub enum Operator {
    /// No input: the pairs of one path.
    Path(Box<PathScan>),
    /// No input: the records of the edges of one step.
    Records(Box<RecordScan>),
    /// No input: whole paths, or their tallies.
    NamedPath(Box<NamedPathScan>),
    /// No input: a path that has no seeds, so that the kernels can run it whole.
    Search(Box<Search>),
    /// No input: the join of one-edge paths that lead from bound nodes to `slot`.
    Intersect { slot: Slot, paths: Vec<PathScan> },
    /// No input: for each seed, how many matches `path` has from its end `from`, unless none.
    /// `slot` takes that number, for an [`Argument::Weight`].
    CountMatches {
        path: Box<PathScan>,
        from: usize,
        slot: Slot,
    },

    /// No input: the given rows, in which a cell may be unbound.
    Values {
        slots: Vec<Slot>,
        rows: Vec<Vec<u32>>,
    },
    /// No input: one row, with the node that the run is given for this open parameter.
    Parameter { slot: Slot, number: usize },
    /// No input: the rows that the run is given.
    Given(Box<GivenRows>),
    /// No input: each node of a set.
    Nodes(Box<NodeSet>),
    /// No input: the pairs of nodes that are equal.
    Equal(Box<Equality>),
    /// No input: in an `EXISTS`, binds `to` to the first of `from` that the tested row binds.
    Correlate { from: Vec<Slot>, to: Slot },
    /// No input and no solution, because the types rule it out.
    Empty,
    /// Any number of inputs, which run in order.
    Join,
    /// Any number of inputs.
    Union,
    /// Two inputs, and the conditions that a merged solution must pass.
    LeftJoin(Vec<Expression>),
    /// Two inputs.
    Minus {
        /// The slots that are in scope on both sides.
        shared: SlotSet,
        /// Those that the right side is not shown, because it need not bind them.
        hidden: SlotSet,
    },
    /// One input, and conditions that must all hold.
    Filter(Vec<Expression>),
    /// One input: keeps the rows in which the term of the node in `slot` contains `needle`.
    TextSearch { slot: Slot, needle: Box<Needle> },
    /// One input: those of its solutions that come first by the value of one slot, and maybe more.
    OrderedScan(Box<OrderedScan>),
    /// One input: keeps the matches of these paths that leave their source in order.
    InOrder(Vec<PathScan>),
    /// One input: `BIND`.
    Extend { slot: Slot, expression: Expression },
    /// One input: each of its rows once for each item of a list.
    Unwind(Box<Unwind>),
    /// One input, at the root only: a `BIND` for each slot, done as the rows leave.
    Compute(Vec<(Slot, Expression)>),
    /// One input.
    Group {
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
    },
    /// One input.
    Sort(Vec<SortKey>),
    /// One input: the first `limit` rows of a sort, counting rows that agree on `distinct` once.
    TopK {
        keys: Vec<SortKey>,
        limit: usize,
        distinct: Option<SlotSet>,
    },
    /// One input: the first row for each list of values of these slots.
    Distinct(SlotSet),
    /// One input: drops some of the rows that repeat, in bounded memory, as SPARQL's `REDUCED` may.
    Reduced,
    /// One input.
    Slice { offset: u64, limit: Option<u64> },
    /// One input, which runs once with no seeds. Its rows are then joined with the seeds.
    HashJoin,
    /// One input, which is not shown these slots of the seeds. They are joined in afterwards.
    Scope(SlotSet),
    /// One input, whose solutions the plan's document walk can find instead.
    Walk,
}

/// A path with its ends, as the kernels take it.
pub struct Search {
    pub plan: Plan,
    /// The slots of the kernels' columns.
    pub slots: Vec<Slot>,
    /// `None` if it is the whole statement.
    pub size: Option<Size>,
}

/// `UNWIND (list AS ?item AT ?position)`
pub struct Unwind {
    pub list: Expression,
    pub item: Slot,
    pub position: Slot,
}

/// See [`wendb_query::algebra::Given`].
pub struct GivenRows {
    /// Each slot, with its place in a row.
    pub columns: Vec<(Slot, usize)>,
    pub position: Slot,
    pub rows: u64,
}

/// `?a = ?b` as something to join with.
pub struct Equality {
    pub slots: [Slot; 2],
    /// For each slot, the nodes that the rest of the join can have there.
    pub among: [RoaringBitmap; 2],
    /// Whether the first slot can have any term. It must then be bound before, and `among` has nothing for it.
    pub is_look_up: bool,
    /// Whether they must be the same term, and not only have the same value.
    pub is_same_term: bool,
    pub semantics: Semantics,
}

/// Seeds its input with nodes in order of value, until that has given enough rows.
pub struct OrderedScan {
    pub slot: Slot,
    /// Every solution of the input has one of these in `slot`.
    pub among: RoaringBitmap,
    /// For each pass, whether it begins with the greatest. A `MIN` beside a `MAX` takes two.
    pub passes: Vec<bool>,
    /// How many rows are enough for a pass.
    pub wanted: usize,
    /// Rows that agree on these slots count once.
    pub distinct: Option<SlotSet>,
}

pub struct SortKey {
    pub expression: Expression,
    pub descending: bool,
    pub semantics: Semantics,
}

pub struct Aggregate {
    /// Takes the result.
    pub slot: Slot,
    pub function: AggregateFunction,
    pub argument: Argument,
    pub distinct: bool,
    pub semantics: Semantics,
    /// Whether it adds up tallies of paths. A sum that is too large is then an error, and does not
    /// merely lack a value.
    pub is_of_tallies: bool,
}

/// What an [`Aggregate`] takes from each row.
pub enum Argument {
    /// The row itself, for `COUNT(*)`. Distinct rows are those that differ in these slots.
    Row(SlotSet),
    Value(Expression),
    /// For `COUNT(*)`, how many rows it stands for: the plain number in this slot.
    Weight(Slot),
}

impl Node {
    pub fn new(operator: Operator, inputs: Vec<Node>) -> Node {
        Node {
            operator,
            inputs,
            refuted: None,
            number: 0,
            live: SlotSet::default(),
            estimate: 0.0,
        }
    }

    pub fn leaf(operator: Operator) -> Node {
        Node::new(operator, Vec::new())
    }

    /// The join of `inputs`, without a join directly in a join or a join of one.
    pub fn join(inputs: impl IntoIterator<Item = Node>) -> Node {
        let mut flat = Vec::new();
        for input in inputs {
            match input.operator {
                Operator::Join if input.refuted.is_none() => flat.extend(input.inputs),
                _ => flat.push(input),
            }
        }
        match <[Node; 1]>::try_from(flat) {
            Ok([only]) => only,
            Err(several) => Node::new(Operator::Join, several),
        }
    }

    /// Takes it out, and leaves the join of nothing in its place.
    pub fn take(&mut self) -> Node {
        std::mem::replace(self, Node::leaf(Operator::Join))
    }

    /// Puts `operator` on top of it.
    pub fn wrap(&mut self, operator: Operator) {
        *self = Node::new(operator, vec![self.take()]);
    }

    /// Replaces it by its first input.
    pub fn unwrap_input(&mut self) {
        *self = self.inputs.swap_remove(0);
    }

    /// Puts `conditions` on top of it, in the filter that it is if it is one.
    pub fn filter(&mut self, conditions: Vec<Expression>) {
        match &mut self.operator {
            _ if conditions.is_empty() => {}
            Operator::Filter(own) => own.extend(conditions),
            _ => self.wrap(Operator::Filter(conditions)),
        }
    }

    /// Its inputs, and then the pattern of each `EXISTS` in its operator.
    pub fn children(&self) -> impl Iterator<Item = &Node> {
        let tested = self.operator.exists_tests().into_iter();
        self.inputs.iter().chain(tested.map(|test| &test.pattern))
    }

    /// See [`children`](Self::children).
    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let tested = self.operator.exists_tests_mut().into_iter();
        let inputs = self.inputs.iter_mut();
        inputs.chain(tested.map(|test| &mut test.pattern))
    }

    /// It and every node below it, each before its children.
    pub fn with_descendants(&self) -> Vec<&Node> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            found.push(node);
            let start = pending.len();
            pending.extend(node.children());
            pending[start..].reverse();
        }
        found
    }

    /// Whether it unwinds one list that depends on no row. It is then a table, as `VALUES` is.
    pub fn is_list_table(&self) -> bool {
        matches!((&self.operator, &self.inputs[..]), (Operator::Unwind(unwind), [input])
            if matches!(input.operator, Operator::Join)
                && input.inputs.is_empty()
                && unwind.list.reads().is_empty()
                && !unwind.list.is_volatile())
    }

    /// Whether it must get the items of each list that is unwound below it in their order. A
    /// `COLLECT` then puts them together as they were.
    pub fn needs_items_in_order(&self) -> bool {
        match &self.operator {
            Operator::Group { aggregates, .. } => {
                let unwinds = |node: &&Node| matches!(node.operator, Operator::Unwind(_));
                aggregates
                    .iter()
                    .any(|each| each.function == AggregateFunction::Collect)
                    && self.with_descendants().iter().any(unwinds)
            }
            Operator::HashJoin => self.inputs[0].is_list_table(),
            _ => false,
        }
    }

    /// Whether an expression in it, or below it, [may fail](Expression::may_fail).
    pub fn may_fail(&self) -> bool {
        self.operator
            .expressions()
            .into_iter()
            .any(Expression::may_fail)
            || self.inputs.iter().any(Node::may_fail)
    }

    /// Whether its operator, or one below it, [is volatile](Operator::is_volatile).
    pub fn has_volatile(&self) -> bool {
        self.operator.is_volatile() || self.inputs.iter().any(Node::has_volatile)
    }
}

impl Operator {
    pub fn paths(&self) -> &[PathScan] {
        match self {
            Operator::Path(path) | Operator::CountMatches { path, .. } => {
                std::slice::from_ref(path)
            }
            Operator::Records(scan) => std::slice::from_ref(&scan.edges),
            Operator::NamedPath(scan) => std::slice::from_ref(&scan.ends),
            Operator::Intersect { paths, .. } | Operator::InOrder(paths) => paths,
            _ => &[],
        }
    }

    pub fn paths_mut(&mut self) -> &mut [PathScan] {
        match self {
            Operator::Path(path) | Operator::CountMatches { path, .. } => {
                std::slice::from_mut(path)
            }
            Operator::Records(scan) => std::slice::from_mut(&mut scan.edges),
            Operator::NamedPath(scan) => std::slice::from_mut(&mut scan.ends),
            Operator::Intersect { paths, .. } | Operator::InOrder(paths) => paths,
            _ => &mut [],
        }
    }

    /// See [`expressions`](Self::expressions).
    pub fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        match self {
            Operator::Filter(conditions) | Operator::LeftJoin(conditions) => {
                conditions.iter_mut().collect()
            }
            Operator::Extend { expression, .. } => vec![expression],
            Operator::Unwind(unwind) => vec![&mut unwind.list],
            Operator::Compute(columns) => columns.iter_mut().map(|it| &mut it.1).collect(),
            Operator::Sort(keys) | Operator::TopK { keys, .. } => {
                keys.iter_mut().map(|key| &mut key.expression).collect()
            }
            Operator::Group { aggregates, .. } => aggregates
                .iter_mut()
                .filter_map(|aggregate| match &mut aggregate.argument {
                    Argument::Value(expression) => Some(expression),
                    Argument::Row(_) | Argument::Weight(_) => None,
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Each `EXISTS` in its expressions.
    pub fn exists_tests(&self) -> Vec<&Exists> {
        let expressions = self.expressions().into_iter();
        expressions.flat_map(Expression::exists_tests).collect()
    }

    /// See [`exists_tests`](Self::exists_tests). A sort or a group has none: an `Extend` below it computes them.
    pub fn exists_tests_mut(&mut self) -> Vec<&mut Exists> {
        match self {
            Operator::Filter(conditions) | Operator::LeftJoin(conditions) => conditions
                .iter_mut()
                .flat_map(Expression::exists_tests_mut)
                .collect(),
            Operator::Extend { expression, .. } => expression.exists_tests_mut(),
            Operator::Unwind(unwind) => unwind.list.exists_tests_mut(),
            _ => Vec::new(),
        }
    }

    /// Whether it calls a function such as `RAND`, and so must see each row exactly once.
    pub fn is_volatile(&self) -> bool {
        self.expressions().into_iter().any(Expression::is_volatile)
    }
}
