//! Whole statements of either language, as the user wrote them.
//!
//! This tree is only the grammar. Scopes, aggregates and the names of functions are checked when it
//! is lowered to the [algebra](crate::algebra), and nothing else reads it.

use wendb_value::{Comparison, Span};

use crate::algebra::{AggregateFunction, Constant, Name, Path, PathMode, RowCount};
use crate::syntax::PathStatement;

/// The declarations that are in force.
#[derive(Clone, Debug, Default)]
pub struct Prologue {
    /// Each prefix, without its colon, and its namespace. Of two for one prefix, the later counts.
    pub prefixes: Vec<(String, String)>,
    pub base: Option<String>,
    /// In SPARQL, the first use of each prefix that the text does not declare.
    pub undeclared: Vec<Name>,
}

/// A statement that reads.
#[derive(Debug)]
pub struct Query {
    pub prologue: Prologue,
    /// Whether it begins with `COUNT`.
    pub count: bool,
    pub body: Body,
}

#[derive(Debug)]
pub enum Body {
    /// One path, with no braces.
    Path(Box<PathStatement>),
    Selection(Box<Selection>),
}

/// A `SELECT`, `ASK`, `CONSTRUCT` or `DESCRIBE`.
#[derive(Debug)]
pub struct Selection {
    pub form: Form,
    /// Where its first word stands.
    pub keyword: Span,
    /// The `WHERE` clause.
    pub pattern: Group,
    pub modifiers: Modifiers,
}

#[derive(Debug)]
pub enum Form {
    Select {
        distinct: bool,
        /// `None` for `*`.
        columns: Option<Vec<Column>>,
    },
    Ask,
    Construct(Vec<Triple>),
    /// `None` for `*`.
    Describe(Option<Vec<Node>>),
}

/// `?x`, or `(expression AS ?x)`.
#[derive(Debug)]
pub struct Column {
    pub variable: Variable,
    pub expression: Option<Expression>,
}

/// The clauses after a `WHERE` clause.
#[derive(Debug, Default)]
pub struct Modifiers {
    pub group_by: Vec<GroupKey>,
    pub having: Vec<Expression>,
    pub order_by: Vec<SortKey>,
    pub offset: Option<RowCount>,
    pub limit: Option<RowCount>,
    pub values: Option<Values>,
}

/// An expression to group by, and the variable after its `AS`.
#[derive(Debug)]
pub struct GroupKey {
    pub expression: Expression,
    pub alias: Option<Variable>,
}

#[derive(Debug)]
pub struct SortKey {
    pub expression: Expression,
    pub descending: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// Without its `?` or `$`.
    pub name: String,
    pub span: Span,
}

/// What stands between `{` and `}`.
#[derive(Debug)]
pub struct Group {
    pub elements: Vec<Element>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Element {
    Triple(Triple),
    /// Triples with one source, which they leave by different edges, in this order.
    Ordered(Vec<Triple>),
    NamedPath(Box<NamedPath>),
    Filter(Expression),
    Bind(Expression, Variable),
    /// `UNWIND (list AS ?item AT ?position)`
    Unwind {
        list: Expression,
        item: Variable,
        position: Option<Variable>,
    },
    Values(Values),
    Optional(Group),
    Minus(Group),
    /// Groups with `UNION` between them, or a single nested one.
    Union(Vec<Group>),
    Subquery(Box<Selection>),
}

/// `PATH ?p TRAIL BY km { a route+ ?b }`
#[derive(Debug)]
pub struct NamedPath {
    pub variable: Variable,
    pub mode: PathMode,
    pub cost: Option<Name>,
    /// It has a path for its verb, and no annotation.
    pub triple: Triple,
}

#[derive(Debug)]
pub struct Values {
    pub variables: Vec<Variable>,
    /// `None` for `UNDEF`.
    pub rows: Vec<Vec<Option<Constant>>>,
    pub span: Span,
}

/// One triple of a pattern, a template or a block of data. Lists with `;` and `,`, collections and
/// `[ … ]` have been written out as several.
#[derive(Clone, Debug)]
pub struct Triple {
    pub source: Node,
    pub verb: Verb,
    pub target: Node,
    pub annotation: Option<Annotation>,
}

/// `{| dist ?d ; carrier "OS" |}` after a triple: the properties of one of its edge's records.
#[derive(Clone, Debug)]
pub struct Annotation {
    /// Each value is a variable or a constant.
    pub properties: Vec<(Name, Node)>,
    /// The variable of an `AS ?r` after it.
    pub relationship: Option<Variable>,
    pub span: Span,
}

/// What stands between the ends of a triple. Outside a pattern, a path is one label.
#[derive(Clone, Debug)]
pub enum Verb {
    Path(Path),
    Variable(Variable),
}

/// An end of a triple.
#[derive(Clone, Debug)]
pub enum Node {
    Variable(Variable),
    Constant(Constant),
    /// A blank node of the statement's own. Its name is `_:b` as written, or one such as `[17]`
    /// that is made from its place.
    Blank(Variable),
    /// `Quay(?c, ?r)`, in the template of a `CONSTRUCT`.
    Skolem(Name, Vec<Variable>),
}

impl Node {
    pub fn span(&self) -> Span {
        match self {
            Node::Variable(variable) | Node::Blank(variable) => variable.span,
            Node::Constant(constant) => constant.span(),
            Node::Skolem(function, _) => function.span,
        }
    }
}

impl Verb {
    pub fn span(&self) -> Span {
        match self {
            Verb::Path(path) => path.span,
            Verb::Variable(variable) => variable.span,
        }
    }
}

impl Triple {
    /// From the first of its parts to the last.
    pub fn span(&self) -> Span {
        let parts = [self.source.span(), self.verb.span(), self.target.span()];
        Span {
            start: parts.iter().map(|part| part.start).min().unwrap_or(0),
            end: parts.iter().map(|part| part.end).max().unwrap_or(0),
        }
    }
}

#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
    /// How many operators lie on its longest branch. `1 + 2 + 3` deepens the tree without
    /// brackets, so the parser measures it as it grows.
    pub height: usize,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Variable(String),
    Constant(Constant),
    Exists(Group),
    Operation(Operator, Vec<Expression>),
    /// A function, by its word or its IRI.
    Call(Name, Vec<Expression>),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Or,
    And,
    Not,
    Compare(Comparison),
    /// The first operand is looked for among the others.
    In,
    /// It is looked for among the items of the second.
    InList,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Plus,
    Minus,
}

/// `SUM(DISTINCT ?x)` and the like.
#[derive(Debug)]
pub struct Aggregate {
    pub function: AggregateFunction,
    pub distinct: bool,
    /// `None` for `*`.
    pub argument: Option<Expression>,
}

/// One of the operations of a statement that writes.
#[derive(Debug)]
pub struct Operation {
    pub prologue: Prologue,
    pub kind: OperationKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum OperationKind {
    InsertData(Vec<Triple>),
    DeleteData(Vec<Triple>),
    /// `DELETE { … } INSERT { … } WHERE { … }` and its shorter forms.
    Modify {
        delete: Vec<Triple>,
        insert: Vec<Triple>,
        pattern: Group,
    },
    /// `CLEAR` or `DROP`, of the default graph or of all.
    Clear,
    /// Valid, and without effect where there is one graph: `CLEAR NAMED`,
    /// `COPY DEFAULT TO DEFAULT`.
    Nothing,
}
