//! The schema model, which every schema language is read into.

mod constraint;
pub mod dtd;
mod parse;
mod plain;
mod print;
mod rule;
pub mod shex;
mod wildcard;

use wendb_query::algebra::Name;
use wendb_value::{Sort, Sorts, Span};

pub use self::constraint::Constraint;
pub use self::parse::parse_schema;
pub use self::rule::{Inheritance, Restriction, Rule, Shape, Strata};
pub use self::wildcard::is_wildcard;

/// The most types in a schema.
pub const MAX_TYPES: usize = 32_768;

/// From `min` to `max` times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bounds {
    /// The least.
    pub min: u64,
    /// The most, or [`Bounds::MANY`].
    pub max: u64,
}

impl Bounds {
    /// No upper bound. Arithmetic saturates at it.
    pub const MANY: u64 = u64::MAX;
    /// Never.
    pub const ZERO: Bounds = Bounds::new(0, 0);
    /// Once.
    pub const ONE: Bounds = Bounds::new(1, 1);
    /// `*`
    pub const ANY: Bounds = Bounds::new(0, Bounds::MANY);

    /// From `min` to `max`.
    pub const fn new(min: u64, max: u64) -> Bounds {
        Bounds { min, max }
    }

    pub(crate) fn plus(self, other: Bounds) -> Bounds {
        Bounds::new(
            self.min.saturating_add(other.min),
            self.max.saturating_add(other.max),
        )
    }

    pub(crate) fn times(self, other: Bounds) -> Bounds {
        Bounds::new(
            self.min.saturating_mul(other.min),
            self.max.saturating_mul(other.max),
        )
    }

    /// The counts in both, if there are any.
    pub(crate) fn meet(self, other: Bounds) -> Option<Bounds> {
        Some(Bounds::new(
            self.min.max(other.min),
            self.max.min(other.max),
        ))
        .filter(|both| both.min <= both.max)
    }

    pub(crate) fn contains(self, count: u64) -> bool {
        self.min <= count && count <= self.max
    }
}

/// A regular bag expression over the edges on one side of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// One edge.
    Edge {
        /// Its label's number.
        label: u32,
        /// The type that its other end must have.
        other: Option<usize>,
        /// Where it is written.
        span: Span,
    },
    /// Each of the parts. With no parts, no edges.
    All(Vec<Content>),
    /// One of the parts.
    One(Vec<Content>),
    /// Its part, several times.
    Repeat(Box<Content>, Bounds),
}

impl Content {
    /// Visits each edge's label, other type and span, in order.
    pub fn for_each_edge(&self, visit: &mut impl FnMut(u32, Option<usize>, Span)) {
        match self {
            Content::Edge { label, other, span } => visit(*label, *other, *span),
            Content::All(parts) | Content::One(parts) => {
                parts.iter().for_each(|part| part.for_each_edge(visit))
            }
            Content::Repeat(part, _) => part.for_each_edge(visit),
        }
    }

    /// The same with each edge that `keep` rejects by its label left out.
    pub fn only(&self, keep: &impl Fn(u32) -> bool) -> Content {
        match self {
            Content::Edge { label, .. } => {
                if keep(*label) {
                    self.clone()
                } else {
                    Content::All(Vec::new())
                }
            }
            Content::All(parts) => Content::All(parts.iter().map(|part| part.only(keep)).collect()),
            Content::One(parts) => Content::One(parts.iter().map(|part| part.only(keep)).collect()),
            Content::Repeat(part, times) => part.only(keep).repeated(*times),
        }
    }

    pub(crate) fn edge(label: u32, other: Option<usize>) -> Content {
        Content::Edge {
            label,
            other,
            span: Span::default(),
        }
    }

    pub(crate) fn repeated(self, times: Bounds) -> Content {
        if times == Bounds::ONE {
            self
        } else {
            Content::Repeat(Box::new(self), times)
        }
    }

    /// The fewest and the most edges with `label` that it allows.
    pub fn count(&self, label: u32) -> Bounds {
        match self {
            Content::Edge { label: own, .. } => {
                if *own == label {
                    Bounds::ONE
                } else {
                    Bounds::ZERO
                }
            }
            Content::All(parts) => parts
                .iter()
                .fold(Bounds::ZERO, |sum, part| sum.plus(part.count(label))),
            Content::One(parts) => parts
                .iter()
                .map(|part| part.count(label))
                .reduce(|a, b| Bounds::new(a.min.min(b.min), a.max.max(b.max)))
                .unwrap_or(Bounds::ZERO),
            Content::Repeat(part, times) => part.count(label).times(*times),
        }
    }

    /// Each edge's label and other type, in order.
    pub fn edges(&self) -> Vec<(u32, Option<usize>)> {
        let mut edges = Vec::new();
        self.for_each_edge(&mut |label, other, _| edges.push((label, other)));
        edges
    }

    /// Whether it is any number of edges of one kind, whose order cannot matter.
    pub(crate) fn is_homogeneous(&self) -> bool {
        matches!(self, Content::Repeat(part, Bounds::ANY) if matches!(**part, Content::Edge { .. }))
    }

    pub(crate) fn renumber(&mut self, change: &mut impl FnMut(&mut u32, &mut Option<usize>)) {
        match self {
            Content::Edge { label, other, .. } => change(label, other),
            Content::All(parts) | Content::One(parts) => {
                parts.iter_mut().for_each(|part| part.renumber(change))
            }
            Content::Repeat(part, _) => part.renumber(change),
        }
    }
}

/// A kind of literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueKind {
    /// With or without a language.
    String,
    /// Any of XML Schema's integer types.
    Integer,
    /// Any number.
    Decimal,
    /// `true` or `false`.
    Boolean,
    /// A date, with or without a time.
    Date,
    /// Any literal.
    Literal,
    /// A list of strings. A list of any kind may be empty, and may have nulls.
    StringList,
    /// A list of integers.
    IntegerList,
    /// A list of numbers.
    DecimalList,
    /// A list of Booleans.
    BooleanList,
    /// A list of dates.
    DateList,
    /// A list of names.
    NameList,
    /// A list with no item but nulls.
    EmptyList,
    /// Any list.
    List,
}

impl ValueKind {
    /// Each kind comes before those that include it.
    pub(crate) const NAMED: [(&str, ValueKind); 14] = [
        ("string", ValueKind::String),
        ("integer", ValueKind::Integer),
        ("decimal", ValueKind::Decimal),
        ("boolean", ValueKind::Boolean),
        ("date", ValueKind::Date),
        ("empty list", ValueKind::EmptyList),
        ("list of string", ValueKind::StringList),
        ("list of integer", ValueKind::IntegerList),
        ("list of decimal", ValueKind::DecimalList),
        ("list of boolean", ValueKind::BooleanList),
        ("list of date", ValueKind::DateList),
        ("list of name", ValueKind::NameList),
        ("list", ValueKind::List),
        ("literal", ValueKind::Literal),
    ];

    /// What a schema calls literals of `sort`. `None` if they are no literals.
    pub fn of(sort: Sort) -> Option<ValueKind> {
        match sort {
            Sort::Name | Sort::Blank => None,
            Sort::String => Some(ValueKind::String),
            Sort::Integer => Some(ValueKind::Integer),
            Sort::Decimal => Some(ValueKind::Decimal),
            Sort::Boolean => Some(ValueKind::Boolean),
            Sort::Date => Some(ValueKind::Date),
            Sort::OtherLiteral => Some(ValueKind::Literal),
            Sort::StringList => Some(ValueKind::StringList),
            Sort::IntegerList => Some(ValueKind::IntegerList),
            Sort::DecimalList => Some(ValueKind::DecimalList),
            Sort::BooleanList => Some(ValueKind::BooleanList),
            Sort::DateList => Some(ValueKind::DateList),
            Sort::NameList => Some(ValueKind::NameList),
            Sort::MixedList => Some(ValueKind::List),
            Sort::EmptyList => Some(ValueKind::EmptyList),
        }
    }

    /// The narrowest kind of literal that holds all of `sorts`. `None` if one is no literal's.
    pub fn holding(sorts: Sorts) -> Option<ValueKind> {
        let kinds: Vec<_> = Sort::among(sorts)
            .map(ValueKind::of)
            .collect::<Option<_>>()?;
        let includes_all = |kind: &&ValueKind| kinds.iter().all(|&other| kind.includes(other));
        let widest = match sorts != 0 && sorts & !Sort::LISTS == 0 {
            true => ValueKind::List,
            false => ValueKind::Literal,
        };
        Some(*kinds.iter().find(includes_all).unwrap_or(&widest))
    }

    /// Whether its values are lists.
    pub fn is_list(self) -> bool {
        use ValueKind::*;
        !matches!(self, String | Integer | Decimal | Boolean | Date | Literal)
    }

    /// Whether every value of kind `other` is of this kind.
    pub fn includes(self, other: ValueKind) -> bool {
        self == other
            || self == ValueKind::Literal
            || (self, other) == (ValueKind::Decimal, ValueKind::Integer)
            || (self, other) == (ValueKind::DecimalList, ValueKind::IntegerList)
            || (self == ValueKind::List && other.is_list())
            || (self.is_list() && other == ValueKind::EmptyList)
    }

    /// As it is written in a schema.
    pub fn name(self) -> &'static str {
        Self::NAMED
            .iter()
            .find(|(_, kind)| *kind == self)
            .map_or("", |(name, _)| name)
    }
}

/// What a node must be like to have one type.
#[derive(Clone, Debug)]
pub struct Type {
    /// Its name, and where it is declared.
    pub name: Name,
    /// The outgoing edges and the incoming ones, so that `backward` indexes them. `None` allows
    /// any.
    pub sides: [Option<Content>; 2],
    /// The kind of literal that the node must be.
    pub value: Option<ValueKind>,
    /// Whether `,` keeps its order. A node whose edges have no order fits if some order would.
    pub ordered: bool,
    /// What decides it in place of the above, which then allow anything.
    pub rule: Option<Rule>,
    /// Whether the sides allow more than the rule that they were [made from](Schema::plain).
    pub is_approximate: bool,
}

impl Type {
    /// A type that every node has.
    pub fn new(name: Name) -> Type {
        Type {
            name,
            sides: [None, None],
            value: None,
            ordered: false,
            rule: None,
            is_approximate: false,
        }
    }

    /// A type that a schema has without declaring it. Its name is in parentheses.
    pub(crate) fn built_in(name: &str) -> Type {
        Type::new(Name::bare(format!("({name})"), Span::default()))
    }
}

/// The languages that a schema can be written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    /// The `.schema` language.
    #[default]
    Own,
    /// ShExC.
    Shex,
    /// XML's document type definitions.
    Dtd,
}

/// A set of types. A graph conforms if every node has at least one of them.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    /// The `PREFIX` lines.
    pub prefixes: Vec<(String, String)>,
    /// The labels by number, as they are first written.
    pub labels: Vec<Name>,
    /// The types by number.
    pub types: Vec<Type>,
    /// The type of a document's root, or ShEx's `start`.
    pub root: Option<usize>,
    /// How many of the last types are only parts of others. Having one does not make a node
    /// conform.
    pub helpers: usize,
    /// What a relative IRI in it is resolved against, if no plain name is spelled so.
    pub base: Option<String>,
    /// What it was read from.
    pub language: Language,
}

impl Schema {
    /// The same types over other label numbers: label `l` becomes `numbers[l]`, spelled as in
    /// `labels`. Two labels may become one, and a wildcard becomes a choice among them.
    pub fn relabelled(&self, numbers: &[u32], labels: Vec<Name>) -> Schema {
        let mut types = self.types.clone();
        let sides = types
            .iter_mut()
            .flat_map(|of| of.sides.iter_mut().flatten());
        sides.for_each(|side| side.renumber(&mut |label, _| *label = numbers[*label as usize]));
        types
            .iter_mut()
            .filter_map(|of| of.rule.as_mut())
            .for_each(|rule| rule.relabel(numbers));
        let mut relabelled = Schema {
            labels,
            types,
            ..self.clone()
        };
        relabelled.spell_out_wildcards();
        relabelled
    }

    /// The types that are not helpers.
    pub fn declared(&self) -> &[Type] {
        &self.types[..self.types.len() - self.helpers]
    }

    /// Whether `label` leads to an attribute, which has no place among a node's children.
    pub fn is_attribute(&self, label: u32) -> bool {
        self.labels
            .get(label as usize)
            .is_some_and(|name| name.text.starts_with('@'))
    }

    /// Visits each edge of each type: the type, whether it is incoming, its label, other type and
    /// span.
    pub fn for_each_edge(&self, mut visit: impl FnMut(usize, bool, u32, Option<usize>, Span)) {
        for (number, of) in self.types.iter().enumerate() {
            for (side, incoming) in of.sides.iter().zip([false, true]) {
                side.iter().for_each(|side| {
                    side.for_each_edge(&mut |label, other, span| {
                        visit(number, incoming, label, other, span)
                    })
                });
            }
        }
    }

    /// The name of type `number`.
    pub fn type_name(&self, number: usize) -> &str {
        &self.types[number].name.text
    }
}
