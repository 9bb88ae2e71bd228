//! A statement of Cypher as it is written.

use std::ops::Deref;

use wendb_value::cypher::Function;
use wendb_value::{Comparison, Span, Term};

/// A span that equals every other, so that trees compare by what they say.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place(pub Span);

impl PartialEq for Place {
    fn eq(&self, _: &Place) -> bool {
        true
    }
}

impl Deref for Place {
    type Target = Span;

    fn deref(&self) -> &Span {
        &self.0
    }
}

/// A variable, a label, a type or a key, without its backticks.
#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    pub text: String,
    pub place: Place,
}

/// One list of clauses, or several with `UNION` between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Union {
    pub branches: Vec<Vec<Clause>>,
    /// `UNION ALL`
    pub keeps_repeats: bool,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub kind: ClauseKind,
    /// Whether an expression in it has a pattern.
    pub has_subquery: bool,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ClauseKind {
    Match(Match),
    Unwind(Expression, Word),
    With(Projection),
    Return(Projection),
    Call(Call),
    Procedure(Procedure),
    Create(Vec<PathPattern>),
    Merge(Merge),
    /// `SET` or `REMOVE`.
    Set(Vec<Assignment>),
    Delete {
        elements: Vec<Expression>,
        detaches: bool,
    },
    Foreach {
        item: Word,
        list: Expression,
        body: Vec<Clause>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Match {
    pub patterns: Vec<PathPattern>,
    pub condition: Option<Expression>,
    pub is_optional: bool,
}

/// What follows `WITH` or `RETURN`.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    pub is_distinct: bool,
    /// Whether it begins with `*`.
    pub has_all: bool,
    pub items: Vec<Item>,
    pub order: Vec<SortItem>,
    pub skip: Option<Expression>,
    pub limit: Option<Expression>,
    pub condition: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub value: Expression,
    pub alias: Option<Word>,
    pub has_aggregate: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortItem {
    pub value: Expression,
    pub is_descending: bool,
    pub has_aggregate: bool,
}

/// `CALL { … }`
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub imports: Imports,
    pub body: Union,
    pub is_optional: bool,
}

/// The variables that a subquery sees.
#[derive(Clone, Debug, PartialEq)]
pub enum Imports {
    /// Those of a `WITH` that it begins with.
    ByWith,
    /// `CALL (a, b) { … }`
    Listed(Vec<Word>),
    /// `CALL (*) { … }`
    All,
}

/// `CALL db.labels() YIELD label`
#[derive(Clone, Debug, PartialEq)]
pub struct Procedure {
    pub name: Word,
    /// Each column with the variable that takes it. `None` for all of them.
    pub yields: Option<Vec<(Word, Word)>>,
    pub condition: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    pub pattern: PathPattern,
    pub on_create: Vec<Assignment>,
    pub on_match: Vec<Assignment>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Assignment {
    /// `n.key = value`. To remove a property is to set it to null.
    Property {
        element: Expression,
        key: Expression,
        value: Expression,
    },
    /// `n = map`, which `replaces` all properties, or `n += map`.
    Properties {
        element: Expression,
        map: Expression,
        replaces: bool,
    },
    /// `n:A:B`
    Labels {
        node: Expression,
        labels: Vec<Word>,
        are_added: bool,
    },
}

/// `p = (a)-[:KNOWS]->(b)`
#[derive(Clone, Debug, PartialEq)]
pub struct PathPattern {
    pub variable: Option<Word>,
    pub selector: Option<Selector>,
    /// One more than there are links.
    pub nodes: Vec<NodePattern>,
    pub links: Vec<Link>,
    pub place: Place,
}

/// Which of the paths between two nodes count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Selector {
    pub count: u64,
    /// Whether all the paths of one length count as one.
    pub counts_lengths: bool,
    /// `shortestPath(…)`, which also heeds the `WHERE` clause while it searches.
    pub is_function: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodePattern {
    pub variable: Option<Word>,
    pub labels: Option<Labels>,
    /// A map or a parameter.
    pub properties: Option<Expression>,
    pub condition: Option<Expression>,
    pub place: Place,
}

/// What stands between two nodes of a pattern.
#[derive(Clone, Debug, PartialEq)]
pub enum Link {
    One(RelationshipPattern),
    Repeated(Repetition),
}

#[derive(Clone, Debug, PartialEq)]
pub struct RelationshipPattern {
    /// Its variable, its types and its conditions, which are written as those of a node are.
    pub filler: NodePattern,
    pub direction: Direction,
    /// The whole arrow.
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Right,
    Left,
    Either,
}

/// `-[:KNOWS*1..3]->`, or `((a)-[:KNOWS]->(b) WHERE …){1,3}`. Outside, each variable in it is a list.
#[derive(Clone, Debug, PartialEq)]
pub struct Repetition {
    /// One more than there are relationships.
    pub nodes: Vec<NodePattern>,
    pub relationships: Vec<RelationshipPattern>,
    pub condition: Option<Expression>,
    pub least: u32,
    pub most: Option<u32>,
    pub place: Place,
}

/// What a node's labels, or a relationship's type, must be.
#[derive(Clone, Debug, PartialEq)]
pub enum Labels {
    Named(Word),
    /// `%`
    Any,
    Not(Box<Labels>),
    All(Vec<Labels>),
    Either(Vec<Labels>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub kind: Kind,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// [`Term::Unbound`] is null.
    Literal(Term),
    Parameter(String),
    Variable(String),
    List(Vec<Expression>),
    Map(Vec<(Word, Expression)>),
    /// `n {.name, .*, age: 3}`. An item such as `.name` is written out as `name: n.name`.
    MapProjection {
        of: Box<Expression>,
        has_all: bool,
        entries: Vec<(Word, Expression)>,
    },
    Property(Box<Expression>, Word),
    HasLabels(Box<Expression>, Labels),
    /// An operator that is a function, such as `+` or `[]`.
    Operator(Function, Vec<Expression>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    Compare(Comparison, Box<[Expression; 2]>),
    Text(TextTest, Box<[Expression; 2]>),
    In(Box<[Expression; 2]>),
    IsNull(Box<Expression>),
    /// A function or an aggregate, whose name is in lower case. `count(*)` has no argument.
    Call {
        name: String,
        is_distinct: bool,
        arguments: Vec<Expression>,
    },
    Case(Box<Case>),
    Comprehension(Box<Iteration>, Option<Box<Expression>>),
    Quantified(Quantifier, Box<Iteration>),
    Reduce(Box<Reduce>),
    /// A pattern as a condition.
    Pattern(Box<Union>),
    /// `EXISTS { … }` and the like. A pattern comprehension is a `COLLECT`.
    Subquery(SubqueryKind, Box<Union>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextTest {
    StartsWith,
    EndsWith,
    Contains,
    Matches,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub operand: Option<Expression>,
    pub branches: Vec<[Expression; 2]>,
    pub otherwise: Option<Expression>,
}

/// `x IN list WHERE condition`
#[derive(Clone, Debug, PartialEq)]
pub struct Iteration {
    pub item: Word,
    pub list: Expression,
    pub condition: Option<Expression>,
}

pub use crate::algebra::Quantifier;

#[derive(Clone, Debug, PartialEq)]
pub struct Reduce {
    pub total: Word,
    pub initial: Expression,
    pub iteration: Iteration,
    pub step: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SubqueryKind {
    Exists,
    Count,
    Collect,
}

impl Union {
    pub fn of(clauses: Vec<Clause>, place: Place) -> Union {
        Union {
            branches: vec![clauses],
            keeps_repeats: true,
            place,
        }
    }

    pub fn writes(&self) -> bool {
        self.branches.iter().flatten().any(Clause::writes)
    }
}

impl Clause {
    pub fn new(kind: ClauseKind, place: Place) -> Clause {
        Clause {
            kind,
            has_subquery: false,
            place,
        }
    }

    pub fn writes(&self) -> bool {
        use ClauseKind::*;
        match &self.kind {
            Match(_) | Unwind(..) | With(_) | Return(_) | Procedure(_) => false,
            Create(_) | Merge(_) | Set(_) | Delete { .. } | Foreach { .. } => true,
            Call(call) => call.body.writes(),
        }
    }
}

impl Link {
    pub fn relationships(&self) -> &[RelationshipPattern] {
        match self {
            Link::One(relationship) => std::slice::from_ref(relationship),
            Link::Repeated(repetition) => &repetition.relationships,
        }
    }
}

impl Projection {
    /// With nothing but these `items`, or for none a `*`.
    pub fn of(items: Vec<Item>) -> Projection {
        Projection {
            is_distinct: false,
            has_all: items.is_empty(),
            items,
            order: Vec::new(),
            skip: None,
            limit: None,
            condition: None,
        }
    }
}

impl Expression {
    pub fn new(kind: Kind, span: Span) -> Expression {
        Expression {
            kind,
            place: Place(span),
        }
    }

    pub fn variable(word: &Word) -> Expression {
        Expression::new(Kind::Variable(word.text.clone()), *word.place)
    }

    /// The name of the variable that it is.
    pub fn as_variable(&self) -> Option<&str> {
        match &self.kind {
            Kind::Variable(name) => Some(name),
            _ => None,
        }
    }

    /// The variable and the key, if it is like `n.name`.
    pub fn as_property(&self) -> Option<(&str, &Word)> {
        match &self.kind {
            Kind::Property(element, key) => Some((element.as_variable()?, key)),
            _ => None,
        }
    }

    /// The conditions that must all hold for it to be true.
    pub fn conjuncts(&self) -> Vec<&Expression> {
        match &self.kind {
            Kind::And(parts) => parts.iter().flat_map(Expression::conjuncts).collect(),
            _ => vec![self],
        }
    }
}

impl Labels {
    /// Whether something that has just this `label` fits, given what each word `means`.
    pub fn admit(&self, label: &str, means: &dyn Fn(&Word, &str) -> bool) -> bool {
        match self {
            Labels::Named(word) => means(word, label),
            Labels::Any => true,
            Labels::Not(inner) => !inner.admit(label, means),
            Labels::All(parts) => parts.iter().all(|part| part.admit(label, means)),
            Labels::Either(parts) => parts.iter().any(|part| part.admit(label, means)),
        }
    }

    /// The names in it, if it is only those with `|` between them.
    pub fn as_alternatives(&self) -> Option<Vec<&Word>> {
        match self {
            Labels::Named(word) => Some(vec![word]),
            Labels::Either(parts) => {
                let each: Option<Vec<_>> = parts.iter().map(Labels::as_alternatives).collect();
                Some(each?.concat())
            }
            _ => None,
        }
    }

    /// The parts that must all hold.
    pub fn conjuncts(&self) -> Vec<&Labels> {
        match self {
            Labels::All(parts) => parts.iter().flat_map(Labels::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// Every name in it.
    pub fn words(&self) -> Vec<&Word> {
        match self {
            Labels::Named(word) => vec![word],
            Labels::Any => Vec::new(),
            Labels::Not(inner) => inner.words(),
            Labels::All(parts) | Labels::Either(parts) => {
                parts.iter().flat_map(Labels::words).collect()
            }
        }
    }
}

/// The names that `patterns` give to their paths, nodes and relationships.
pub fn variables_of(patterns: &[PathPattern]) -> impl Iterator<Item = &str> {
    patterns.iter().flat_map(|pattern| {
        let repeated = pattern.links.iter().flat_map(|link| match link {
            Link::One(_) => &[][..],
            Link::Repeated(repetition) => &repetition.nodes,
        });
        let fillers = pattern
            .links
            .iter()
            .flat_map(Link::relationships)
            .map(|it| &it.filler);
        let elements = pattern.nodes.iter().chain(repeated).chain(fillers);
        elements
            .flat_map(|element| &element.variable)
            .chain(&pattern.variable)
            .map(|name| &name.text[..])
    })
}
