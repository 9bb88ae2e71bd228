//! A statement as the user wrote it.

use wendb_value::xsd::XSD;
use wendb_value::{Comparison, Span};

use super::record::RecordTest;

/// A label, node or type, before it is looked up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// The text, without brackets or escapes.
    pub text: String,
    /// Written `<so>`, which rules out prefixes, local names and numbers.
    pub quoted: bool,
    /// Where it stands.
    pub span: Span,
}

impl Name {
    /// The parameter's name, without `$`, if this is one.
    pub fn parameter(&self) -> Option<&str> {
        self.text.strip_prefix('$').filter(|_| !self.quoted)
    }

    /// The name that is spelled exactly `text`, as if it were written in angle brackets.
    pub fn exact(text: impl Into<String>, span: Span) -> Name {
        Name {
            text: text.into(),
            quoted: true,
            span,
        }
    }
}

/// A node written out. A bare `42` or `true` is a [`Name`]: what it means depends on the graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constant {
    /// A name, IRI, blank node, number or Boolean.
    Name(Name),
    /// A literal in quotation marks.
    Literal {
        /// The text, without quotation marks or escapes.
        text: String,
        /// What follows the closing mark.
        suffix: Suffix,
        /// Where it stands.
        span: Span,
    },
}

impl Constant {
    /// A literal whose datatype is in the XML Schema namespace.
    pub fn typed(text: &str, datatype: &str, span: Span) -> Constant {
        Constant::Literal {
            text: text.to_owned(),
            suffix: Suffix::Datatype(Name::exact(format!("{XSD}{datatype}"), span)),
            span,
        }
    }

    /// Where it stands.
    pub fn span(&self) -> Span {
        match self {
            Constant::Name(Name { span, .. }) | Constant::Literal { span, .. } => *span,
        }
    }
}

/// The language or datatype of a literal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Suffix {
    /// A plain string.
    None,
    /// `@fr`
    Language(String),
    /// `^^xsd:int`
    Datatype(Name),
}

/// A binary relation on nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    /// The outermost operator.
    pub kind: PathKind,
    /// Where it stands, parentheses included.
    pub span: Span,
}

/// The operators of a [`Path`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PathKind {
    /// `knows`
    Label(Name),
    /// `_`
    Any,
    /// `!(a|^b)`; the flag marks a backward label.
    AnyBut(Vec<(Name, bool)>),
    /// `route{| dist < 500 |}`: a [single step](crate::is_step), along the edges that have a record
    /// which passes the test.
    Tested(Box<Path>, Box<RecordTest>),
    /// `()`
    Identity,
    /// `^p`
    Inverse(Box<Path>),
    /// `p/q`
    Sequence(Vec<Path>),
    /// `p|q`
    Union(Vec<Path>),
    /// `p & q`
    Intersection(Box<Path>, Box<Path>),
    /// `p except q`
    Difference(Box<Path>, Box<Path>),
    /// `~p`
    Complement(Box<Path>),
    /// `p*`, `p+`, `p?` and `p{m,n}`; no upper bound is `None`.
    Repeat(Box<Path>, u32, Option<u32>),
    /// `[t]`
    Test(Box<Test>),
}

/// A property of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Test {
    /// The outermost operator.
    pub kind: TestKind,
    /// Where it stands.
    pub span: Span,
}

/// The operators of a [`Test`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TestKind {
    /// `p`
    Exists(Path),
    /// `not t`
    Not(Box<Test>),
    /// `t and u`
    And(Vec<Test>),
    /// `t or u`
    Or(Vec<Test>),
    /// `is Person`
    Is(Name),
    /// `p >= 5`, `. = "x"`, `p = q`
    Compare(Side, Comparison, Side),
}

/// One side of a comparison.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Side {
    /// `.`, on either side.
    Here,
    /// The ends of a path, on either side.
    Path(Path),
    /// On the right only. A lone name may yet turn out to be a label.
    Constant(Constant),
    /// On the right only: a `$parameter` or the value put in its place, which is never a label.
    Parameter(Constant),
}

/// One end of a statement's path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// `?x`, without its question mark.
    Variable(String),
    /// A node.
    Constant(Constant),
}

impl End {
    /// Its name, if it is a variable.
    pub fn variable(&self) -> Option<&str> {
        match self {
            End::Variable(name) => Some(name),
            End::Constant(_) => None,
        }
    }

    /// Where it stands, if it is a constant.
    pub fn constant_span(&self) -> Option<Span> {
        if let End::Constant(constant) = self {
            Some(constant.span())
        } else {
            None
        }
    }
}

/// The ways to show how a path matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// A shortest match for each pair.
    Paths,
    /// For each start, the edges on its matches.
    Filt,
    /// For each start, the edges on the beginnings of matches.
    Full,
}

impl Evidence {
    /// The word that asks for it.
    pub fn keyword(self) -> &'static str {
        match self {
            Evidence::Paths => "PATHS",
            Evidence::Filt => "FILT",
            Evidence::Full => "FULL",
        }
    }
}

/// A question about one path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// The `PREFIX` lines, as prefix (without its colon) and namespace.
    pub prefixes: Vec<(String, String)>,
    /// Whether it begins with `COUNT`.
    pub count: bool,
    /// What it shows instead of the bare pairs.
    pub evidence: Option<Evidence>,
    /// After `PATHS BY`, the property whose sum the matches keep least.
    pub cost: Option<Name>,
    /// The source and the target; `None` for a bare path.
    pub ends: Option<(End, End)>,
    /// The path between them.
    pub path: Path,
}
