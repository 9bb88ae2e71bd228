//! The operators on bags of solutions.

use wendb_value::Span;

use super::{
    Aggregate, Constant, Expression, Name, NamedPath, Path, RecordPattern, SortKey, Variable,
};

/// A bag of solutions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// The outermost operator, with its inputs.
    pub operator: Operator,
    /// The text that it comes from.
    pub span: Span,
}

/// The operators of a [`Pattern`].
///
/// Each is defined by what its inputs give *by themselves*, from the leaves upward. Two solutions
/// are *compatible* if they give the same term to every variable that both bind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "most patterns are paths")]
pub enum Operator {
    /// One solution for each pair of nodes that a path relates, however many ways it does so.
    Path(PathPattern),
    /// `ORDERED`: the join of paths with one source, kept where they can leave it by different
    /// edges, in this order.
    Ordered(Vec<PathPattern>),
    /// `VALUES`: a solution for each row.
    Values(Table),
    /// A solution for each row that the run is given.
    Given(Given),
    /// A solution for each node that Cypher has: no literal, and no name that is only a type.
    Nodes(Variable),
    /// The pairs of a term and a label's target that are equal.
    LookUp(LookUp),
    /// Every merge of compatible solutions, one from each input. With no input it has one
    /// solution, which binds nothing.
    Join(Vec<Pattern>),
    /// `OPTIONAL`: the merges that pass the condition, and each left solution that has none.
    LeftJoin {
        /// The solutions that are kept.
        left: Box<Pattern>,
        /// Those that may extend them.
        right: Box<Pattern>,
        /// The filters directly in the `OPTIONAL`, which see the variables of both sides.
        condition: Option<Expression>,
    },
    /// The left solutions, but for those that share a variable with a compatible right one.
    Minus {
        /// The solutions that may be kept.
        left: Box<Pattern>,
        /// Those that remove them.
        right: Box<Pattern>,
    },
    /// The solutions of each input, repeats included. With no input it has none.
    Union(Vec<Pattern>),
    /// The solutions in which the condition is true. An error is not true.
    Filter {
        /// The solutions to choose from.
        input: Box<Pattern>,
        /// What must hold.
        condition: Expression,
    },
    /// `BIND`, and `AS` elsewhere: each solution with one more variable, which an error leaves
    /// unbound.
    Extend {
        /// The solutions to extend. They never bind `variable`.
        input: Box<Pattern>,
        /// The new variable.
        variable: Variable,
        /// Its value.
        expression: Expression,
    },
    /// `UNWIND`: each solution once for each item of a list, and not at all if it has no list.
    Unwind {
        /// The solutions to extend. They never bind `item` or `position`.
        input: Box<Pattern>,
        /// The list of each.
        list: Expression,
        /// Takes the item. A null leaves it unbound.
        item: Variable,
        /// Takes the item's place, from 0. Even if it is hidden, it keeps equal items apart.
        position: Variable,
    },
    /// One solution for each list of values that the keys take, unbound counting as a value. It
    /// binds the keys and the aggregates only. With no key there is one, even for no input.
    Group {
        /// The solutions to group.
        input: Box<Pattern>,
        /// A key that is an expression is an [`Operator::Extend`] of the input.
        keys: Vec<Variable>,
        /// What is computed of each group.
        aggregates: Vec<Aggregate>,
    },
    /// The solutions in order. `Project`, `Distinct` and `Slice` keep that order, and any other
    /// operator may lose it.
    Order {
        /// The solutions to sort.
        input: Box<Pattern>,
        /// The most significant first.
        keys: Vec<SortKey>,
    },
    /// Each solution with only these variables. This ends the scope of the others: a variable of
    /// the same name outside is another variable.
    Project {
        /// The solutions to narrow.
        input: Box<Pattern>,
        /// The variables to keep. The input need not bind them.
        variables: Vec<Variable>,
    },
    /// The first of each set of equal solutions. Hidden variables count too.
    Distinct(Box<Pattern>),
    /// `OFFSET` and `LIMIT`.
    Slice {
        /// The solutions to cut.
        input: Box<Pattern>,
        /// How many to skip.
        offset: RowCount,
        /// How many of the rest to keep.
        limit: Option<RowCount>,
    },
}

/// The rows that the earlier stages of a statement that writes have left. They are not known until
/// the pattern runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Given {
    /// The variables that take their values, each with its place in a row. A null leaves one unbound.
    pub columns: Vec<(Variable, usize)>,
    /// Takes each row's number.
    pub position: Variable,
    /// About how many there are.
    pub rows: u64,
}

/// The way from a computed value to the nodes that have it as a property.
///
/// There is no end to the terms that equal some target, so it must stand in a join after a pattern
/// that always binds `key`, or on the right of a `LeftJoin` whose left side does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LookUp {
    /// Has any term.
    pub key: Variable,
    /// The label.
    pub label: Name,
    /// Takes each of its targets that Cypher's `=` holds of.
    pub target: Variable,
}

/// What follows `LIMIT` or `OFFSET`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RowCount {
    /// A number.
    Given(u64),
    /// `$n`, until it is given a value.
    Parameter(Name),
}

impl RowCount {
    /// The number, unless it is a parameter.
    pub fn given(&self) -> Option<u64> {
        match self {
            RowCount::Given(rows) => Some(*rows),
            RowCount::Parameter(_) => None,
        }
    }
}

/// Two ends and the path between them.
///
/// A variable ranges over the nodes of the graph. A constant end that is not in the graph still
/// matches itself by a path of length zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathPattern {
    /// Where the path starts.
    pub source: TermPattern,
    /// What connects the ends.
    pub path: Path,
    /// Where it ends.
    pub target: TermPattern,
    /// A variable for the edge's label, which makes it one solution for each *edge*. The path is
    /// then `_`.
    pub label: Option<Variable>,
    /// An annotation, which makes it one solution for each matching *record* of an edge. The path
    /// is then one step, and if that has a test, only the records that pass it count.
    pub record: Option<RecordPattern>,
    /// `PATH ?p`, which makes it one solution for each *path* of a mode. It then has neither of
    /// the two above.
    pub named: Option<NamedPath>,
}

/// A variable or a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TermPattern {
    /// `?x`
    Variable(Variable),
    /// A name or a literal, or a `$parameter` that has no value yet.
    Constant(Constant),
}

/// The rows of a `VALUES`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    /// Its columns, which are different variables.
    pub variables: Vec<Variable>,
    /// A value for each column, with `None` for `UNDEF`.
    pub rows: Vec<Vec<Option<Constant>>>,
}

impl Pattern {
    /// `operator`, standing at `span`.
    pub fn new(operator: Operator, span: Span) -> Pattern {
        Pattern { operator, span }
    }

    /// `{}`: one solution, which binds nothing.
    pub fn unit(span: Span) -> Pattern {
        Pattern::new(Operator::Join(Vec::new()), span)
    }

    /// Its solutions, with only these variables.
    pub fn project(self, variables: Vec<Variable>) -> Pattern {
        let span = self.span;
        let input = Box::new(self);
        Pattern::new(Operator::Project { input, variables }, span)
    }

    /// Its solutions, once each.
    pub fn distinct(self) -> Pattern {
        let span = self.span;
        Pattern::new(Operator::Distinct(Box::new(self)), span)
    }
}

impl PathPattern {
    /// The one with a solution for each pair that `path` relates.
    pub fn new(source: TermPattern, path: Path, target: TermPattern) -> PathPattern {
        PathPattern {
            source,
            path,
            target,
            label: None,
            record: None,
            named: None,
        }
    }

    /// Its source and its target.
    pub fn ends(&self) -> [&TermPattern; 2] {
        [&self.source, &self.target]
    }

    /// Each occurrence of a variable, in order of the text.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        let places = [
            self.named.as_ref().map(|named| &named.variable),
            self.source.variable(),
            self.label.as_ref(),
            self.target.variable(),
        ];
        let of_record = self.record.iter().flat_map(RecordPattern::variables);
        places.into_iter().flatten().chain(of_record)
    }
}

impl TermPattern {
    /// The variable that it is, if it is one.
    pub fn variable(&self) -> Option<&Variable> {
        match self {
            TermPattern::Variable(name) => Some(name),
            TermPattern::Constant(_) => None,
        }
    }

    /// The constant that it is, if it is one.
    pub fn constant(&self) -> Option<&Constant> {
        match self {
            TermPattern::Variable(_) => None,
            TermPattern::Constant(constant) => Some(constant),
        }
    }
}
