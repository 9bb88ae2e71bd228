//! What is computed from one solution, or from a group of them.

use wendb_value::compound::Shape;
use wendb_value::functions::Function;
use wendb_value::{Semantics, Span};

use super::{Constant, Pattern, Variable};

/// A term computed from a solution. It may have *no value*, which is what SPARQL calls an error:
/// an unbound variable has none, and nor has `1 / 0`.
///
/// The forms that can have a value when an argument has none are variants here. All others are a
/// [`Function`].
///
/// Where a condition is wanted, as in a filter or an `&&`, a value counts as true or false by the
/// [strict](Semantics::Strict) rules. Lowering puts [`Function::Truth`] there to get others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    /// `?x`
    Variable(Variable),
    /// A name or a literal.
    Constant(Constant),
    /// `BOUND(?x)`
    Bound(Variable),
    /// `a && b && …`: false if any is, whatever the others are.
    And(Vec<Expression>),
    /// `a || b || …`: true if any is, whatever the others are.
    Or(Vec<Expression>),
    /// `a IN (b, c)`, which is `a = b || a = c`. `NOT IN` is its negation.
    In(Box<Expression>, Vec<Expression>, Equality),
    /// `a IN list`: the same, with the items of a list. It has no value if that is no list.
    InList(Box<[Expression; 2]>, Equality),
    /// `LIST(a, b)`, or `MAP(key, a, key, b)`. An item that has no value is a null.
    Compound(Shape, Vec<Expression>, Span),
    /// `IF(condition, then, otherwise)`
    If(Box<[Expression; 3]>),
    /// The first argument that has a value.
    Coalesce(Vec<Expression>),
    /// Whether the pattern has a solution once the variables that are bound here are replaced by
    /// their values. `NOT EXISTS` is its negation.
    Exists(Box<Pattern>),
    /// The value of a variable in the one solution of a pattern. The pattern runs anew for each
    /// solution here, with the values of the arguments as its [given](Self::Given) row.
    Subquery(Box<Pattern>, Variable, Vec<Expression>),
    /// The value at this place of the first row that the run is given.
    Given(usize),
    /// A loop over the items of a list, which is its first argument. It has no value if that has none.
    Loop(Loop, Vec<Expression>, Span),
    /// A value that a loop around it has set. The outermost loop's are numbered first, from 0.
    Local(usize),
    /// A function or an operator. It has no value if an argument has none.
    Call(Function, Vec<Expression>, Semantics, Span),
}

impl Expression {
    /// An expression that never has a value.
    pub fn no_value() -> Expression {
        Expression::Coalesce(Vec::new())
    }
}

/// The kinds of [`Expression::Loop`]. Each sets one [local](Expression::Local) to the item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loop {
    /// The list of the third argument's values, for the items of which the second is true.
    Map,
    /// Whether the second argument is true of so many items. It has no value if those of which that
    /// has none could tip it.
    Quantified(Quantifier),
    /// A second local starts as the second argument, and then takes the third's value for each item.
    Reduce,
}

/// Of how many items a condition must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Quantifier {
    All,
    Any,
    None,
    Single,
}

/// Which `=` an `IN` uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    /// That of [`Function::Compare`].
    Plain(Semantics),
    /// That of [`Function::CompareProperty`].
    OfProperties,
}

impl Equality {
    /// How it takes terms.
    pub fn semantics(self) -> Semantics {
        match self {
            Equality::Plain(semantics) => semantics,
            Equality::OfProperties => Semantics::Lenient,
        }
    }
}

/// One key of an `ORDER BY`. No value sorts before every term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SortKey {
    /// What is compared.
    pub expression: Expression,
    /// Whether the greatest comes first.
    pub descending: bool,
    /// Which order the values are in.
    pub semantics: Semantics,
}

/// A value computed from a group, such as `SUM(DISTINCT ?x)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Aggregate {
    /// The variable that takes the result.
    pub variable: Variable,
    /// How the values are combined.
    pub function: AggregateFunction,
    /// The value of each solution. `None` is the `*` of `COUNT(*)`: the solution itself. With
    /// `distinct`, that is its variables that are not hidden.
    pub argument: Option<Expression>,
    /// Whether a value that repeats is taken once.
    pub distinct: bool,
    /// Which values are numbers, and which order they are in.
    pub semantics: Semantics,
    /// Where it stands.
    pub span: Span,
}

/// The ways to combine a group's values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AggregateFunction {
    /// How many solutions have a value.
    Count,
    /// Their sum, which is 0 for none. It has a value only if all solutions have a number, or all
    /// have a duration. Cypher leaves out those that have no value, and fails on any other.
    Sum,
    /// Their mean, with the same rules.
    Average,
    /// The first of the values in the order of `ORDER BY`.
    Min,
    /// The last of them.
    Max,
    /// Any one of the values.
    Sample,
    /// Their texts, with this separator between them. No value if any solution has none.
    GroupConcat(String),
    /// The list of the values, in the order of the solutions if they have one.
    Collect,
}

impl AggregateFunction {
    /// The word that it is written with.
    pub fn keyword(&self) -> &'static str {
        match self {
            AggregateFunction::Count => "COUNT",
            AggregateFunction::Sum => "SUM",
            AggregateFunction::Average => "AVG",
            AggregateFunction::Min => "MIN",
            AggregateFunction::Max => "MAX",
            AggregateFunction::Sample => "SAMPLE",
            AggregateFunction::GroupConcat(_) => "GROUP_CONCAT",
            AggregateFunction::Collect => "COLLECT",
        }
    }
}
