//! Statements in SPARQL's syntax, as the user wrote them.

use crate::syntax::tree::{Comparison, Constant, End, Name, Path, Span};

/// A `SELECT`, `ASK` or `CONSTRUCT`.
///
/// A blank node in its pattern is a variable with a name that no user can type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// As in a [`Statement`](crate::syntax::tree::Statement).
    pub prefixes: Vec<(String, String)>,
    /// Whether it begins with `COUNT`.
    pub count: bool,
    /// What it makes of the solutions.
    pub form: Form,
    /// The `WHERE` clause.
    pub pattern: Group,
    /// The `COUNT(…)`s among its columns and sort keys.
    pub counts: Vec<Count>,
    /// The variables of `GROUP BY`.
    pub group_by: Vec<String>,
    /// The sort keys, each with whether it descends.
    pub order_by: Vec<(Expression, bool)>,
    /// How many rows to skip.
    pub offset: u64,
    /// How many to keep.
    pub limit: Option<u64>,
}

/// What a [`Selection`] makes of its solutions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// Whether there is one.
    #[default]
    Ask,
    /// Rows with these columns.
    Select(Vec<String>),
    /// These edges, for each.
    Construct(Vec<[Piece; 3]>),
}

/// The source, label or target of an edge in a template.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// A variable or a constant.
    Given(End),
    /// A new node for each distinct list of values of these variables.
    Skolem(Name, Vec<String>),
    /// A new blank node for each solution.
    Blank(String),
}

/// `COUNT(*)`, `COUNT(?x)` or `COUNT(DISTINCT ?x)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count {
    /// The variable that takes the number.
    pub name: String,
    /// `None` for `*`.
    pub of: Option<String>,
    /// Whether it counts values instead of solutions.
    pub distinct: bool,
}

/// What stands between `{` and `}`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Group(pub Vec<Element>);

/// One part of a [`Group`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Element {
    /// Two ends and what connects them.
    Triple(Triple),
    /// Triples with one source, which they leave by different edges, in this order.
    Ordered(Vec<Triple>),
    /// `FILTER`
    Filter(Expression),
    /// `VALUES`: its variables and its rows, with `None` for `UNDEF`.
    Values(Vec<String>, Vec<Vec<Option<Constant>>>),
    /// `OPTIONAL`
    Optional(Group),
    /// Groups with `UNION` between them, or a single nested one.
    Union(Vec<Group>),
}

/// A path pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Triple {
    /// The source and the target.
    pub ends: [End; 2],
    /// What connects them; `_` if there is a `label`.
    pub path: Path,
    /// The variable that takes the edge's label.
    pub label: Option<String>,
}

/// What `FILTER` and `ORDER BY` evaluate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    /// A variable or a constant.
    Term(End),
    /// `EXISTS`
    Exists(Group),
    /// An operator or a function, with its arguments.
    Call(Function, Vec<Expression>, Span),
}

/// The operators and functions, which mean what they do in SPARQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Function {
    Compare(Comparison),
    And,
    Or,
    Not,
    In,
    Bound,
    If,
    Coalesce,
    SameTerm,
    IsIri,
    IsBlank,
    IsLiteral,
    IsNumeric,
    Str,
    Lang,
    Datatype,
    LangMatches,
    StrLen,
    SubStr,
    UCase,
    LCase,
    StrStarts,
    StrEnds,
    Contains,
    StrBefore,
    StrAfter,
    Concat,
    EncodeForUri,
    Regex,
    Replace,
}

/// Whether `variable` stands for a blank node or an unnamed count.
pub fn is_hidden(variable: &str) -> bool {
    variable.starts_with(['[', '(']) || variable.starts_with("_:")
}

impl End {
    /// The constant that it is, if it is one.
    pub fn constant(&self) -> Option<&Constant> {
        if let End::Constant(constant) = self {
            Some(constant)
        } else {
            None
        }
    }

    /// Its name, if it is a variable.
    pub fn variable(&self) -> Option<&str> {
        if let End::Variable(name) = self {
            Some(name)
        } else {
            None
        }
    }
}

impl Triple {
    /// Its variables, in order of the text.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        [
            self.ends[0].variable(),
            self.label.as_deref(),
            self.ends[1].variable(),
        ]
        .into_iter()
        .flatten()
    }
}

impl Piece {
    /// The variables that it is written with.
    pub fn variables(&self) -> Vec<&str> {
        match self {
            Piece::Given(end) => end.variable().into_iter().collect(),
            Piece::Skolem(_, arguments) => arguments.iter().map(String::as_str).collect(),
            Piece::Blank(_) => Vec::new(),
        }
    }
}

impl Expression {
    /// Each occurrence of a variable.
    pub fn mentions(&self) -> Vec<&str> {
        match self {
            Expression::Term(end) => end.variable().into_iter().collect(),
            Expression::Exists(group) => group.mentions(),
            Expression::Call(_, arguments, _) => {
                arguments.iter().flat_map(Expression::mentions).collect()
            }
        }
    }

    /// The variable and the constant, if it is `?x = c`.
    pub fn equation(&self) -> Option<(&str, &Constant)> {
        let Expression::Call(Function::Compare(Comparison::Equal) | Function::SameTerm, sides, _) =
            self
        else {
            return None;
        };
        match &sides[..] {
            [
                Expression::Term(End::Variable(name)),
                Expression::Term(End::Constant(constant)),
            ]
            | [
                Expression::Term(End::Constant(constant)),
                Expression::Term(End::Variable(name)),
            ] => Some((name, constant)),
            _ => None,
        }
    }

    /// The groups of its `EXISTS`.
    pub fn groups(&self) -> Vec<&Group> {
        match self {
            Expression::Term(_) => Vec::new(),
            Expression::Exists(group) => vec![group],
            Expression::Call(_, arguments, _) => {
                arguments.iter().flat_map(Expression::groups).collect()
            }
        }
    }
}

impl Element {
    /// Its own triples.
    pub fn triples(&self) -> &[Triple] {
        match self {
            Element::Triple(triple) => std::slice::from_ref(triple),
            Element::Ordered(triples) => triples,
            _ => &[],
        }
    }

    /// The groups directly in it.
    pub fn groups(&self) -> Vec<&Group> {
        match self {
            Element::Optional(group) => vec![group],
            Element::Union(groups) => groups.iter().collect(),
            Element::Filter(expression) => expression.groups(),
            _ => Vec::new(),
        }
    }

    /// Each occurrence of a variable.
    pub fn mentions(&self) -> Vec<&str> {
        match self {
            Element::Filter(expression) => expression.mentions(),
            Element::Optional(_) | Element::Union(_) => self
                .groups()
                .into_iter()
                .flat_map(Group::mentions)
                .collect(),
            _ => self.possible(),
        }
    }

    /// The variables that some solution may bind.
    pub fn possible(&self) -> Vec<&str> {
        match self {
            Element::Values(variables, _) => variables.iter().map(String::as_str).collect(),
            Element::Optional(_) | Element::Union(_) => self
                .groups()
                .into_iter()
                .flat_map(Group::possible)
                .collect(),
            _ => self.triples().iter().flat_map(Triple::variables).collect(),
        }
    }

    /// The variables that every solution binds.
    pub fn certain(&self) -> Vec<&str> {
        match self {
            Element::Optional(_) => Vec::new(),
            Element::Values(variables, rows) => (0..variables.len())
                .filter(|&column| rows.iter().all(|row| row[column].is_some()))
                .map(|column| variables[column].as_str())
                .collect(),
            Element::Union(groups) => groups
                .iter()
                .map(Group::certain)
                .reduce(|all, more| all.into_iter().filter(|name| more.contains(name)).collect())
                .unwrap_or_default(),
            _ => self.possible(),
        }
    }
}

impl Group {
    /// Each occurrence of a variable.
    pub fn mentions(&self) -> Vec<&str> {
        self.0.iter().flat_map(Element::mentions).collect()
    }

    /// The variables that some solution may bind, once each, in order of the text.
    pub fn possible(&self) -> Vec<&str> {
        distinct(self.0.iter().flat_map(Element::possible))
    }

    /// The variables that every solution binds.
    pub fn certain(&self) -> Vec<&str> {
        distinct(self.0.iter().flat_map(Element::certain))
    }

    /// This group and every one in it.
    pub fn with_nested(&self) -> Vec<&Group> {
        [self]
            .into_iter()
            .chain(
                self.0
                    .iter()
                    .flat_map(Element::groups)
                    .flat_map(Group::with_nested),
            )
            .collect()
    }

    /// Its own triples, which every solution matches.
    pub fn triples(&self) -> impl Iterator<Item = &Triple> {
        self.0.iter().flat_map(Element::triples)
    }
}

/// `names` without repeats.
pub fn distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::BTreeSet::new();
    names
        .into_iter()
        .filter(|&name| seen.insert(name))
        .collect()
}

impl Selection {
    /// Whether its rows stand for groups of solutions.
    pub fn is_grouped(&self) -> bool {
        !self.counts.is_empty() || !self.group_by.is_empty()
    }

    /// The variables that its rows are made of.
    pub fn outputs(&self) -> Vec<&str> {
        match &self.form {
            Form::Ask => Vec::new(),
            Form::Select(columns) => columns.iter().map(String::as_str).collect(),
            Form::Construct(edges) => {
                let pieces = || edges.iter().flatten();
                let all = pieces()
                    .any(|piece| matches!(piece, Piece::Blank(_)))
                    .then(|| self.pattern.possible());
                distinct(
                    pieces()
                        .flat_map(Piece::variables)
                        .chain(all.into_iter().flatten()),
                )
            }
        }
    }
}
