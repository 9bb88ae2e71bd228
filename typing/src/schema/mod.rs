//! The schema model, which every schema language is read into.

mod parse;
mod print;

use wendb_query::tree::{Name, Span};

pub use self::parse::parse_schema;

/// The most types in a schema.
pub const MAX_TYPES: usize = 4096;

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
        Bounds::new(self.min.saturating_add(other.min), self.max.saturating_add(other.max))
    }

    pub(crate) fn times(self, other: Bounds) -> Bounds {
        Bounds::new(self.min.saturating_mul(other.min), self.max.saturating_mul(other.max))
    }

    /// The counts in both, if there are any.
    pub(crate) fn meet(self, other: Bounds) -> Option<Bounds> {
        Some(Bounds::new(self.min.max(other.min), self.max.min(other.max))).filter(|both| both.min <= both.max)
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
            Content::All(parts) | Content::One(parts) => parts.iter().for_each(|part| part.for_each_edge(visit)),
            Content::Repeat(part, _) => part.for_each_edge(visit),
        }
    }

    fn renumber(&mut self, change: &mut impl FnMut(&mut u32, &mut Option<usize>)) {
        match self {
            Content::Edge { label, other, .. } => change(label, other),
            Content::All(parts) | Content::One(parts) => parts.iter_mut().for_each(|part| part.renumber(change)),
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
}

impl ValueKind {
    pub(crate) const NAMED: [(&str, ValueKind); 6] = [
        ("string", ValueKind::String),
        ("integer", ValueKind::Integer),
        ("decimal", ValueKind::Decimal),
        ("boolean", ValueKind::Boolean),
        ("date", ValueKind::Date),
        ("literal", ValueKind::Literal),
    ];

    /// Whether every value of kind `other` is of this kind.
    pub fn includes(self, other: ValueKind) -> bool {
        self == other || self == ValueKind::Literal || (self, other) == (ValueKind::Decimal, ValueKind::Integer)
    }

    /// As it is written in a schema.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }
}

/// What a node must be like to have one type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    /// Its name, and where it is declared.
    pub name: Name,
    /// The outgoing edges and the incoming ones, so that `backward` indexes them. `None` allows any.
    pub sides: [Option<Content>; 2],
    /// The kind of literal that the node must be.
    pub value: Option<ValueKind>,
    /// Whether `,` keeps its order. A node whose edges have no order fits if some order would.
    pub ordered: bool,
}

/// A set of types. A graph conforms if every node has at least one of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schema {
    /// The `PREFIX` lines.
    pub prefixes: Vec<(String, String)>,
    /// The labels by number, as they are first written.
    pub labels: Vec<Name>,
    /// The types by number.
    pub types: Vec<Type>,
    /// The type of a document's root.
    pub root: Option<usize>,
}

impl Schema {
    /// The same types over other label numbers: label `l` becomes `numbers[l]`, spelled as in
    /// `labels`. Two labels may become one.
    pub fn relabelled(&self, numbers: &[u32], labels: Vec<Name>) -> Schema {
        let mut types = self.types.clone();
        let sides = types.iter_mut().flat_map(|of| of.sides.iter_mut().flatten());
        sides.for_each(|side| side.renumber(&mut |label, _| *label = numbers[*label as usize]));
        Schema { prefixes: self.prefixes.clone(), labels, types, root: self.root }
    }

    /// Visits each edge of each type: the type, whether it is incoming, its label, other type and span.
    pub fn for_each_edge(&self, mut visit: impl FnMut(usize, bool, u32, Option<usize>, Span)) {
        for (number, of) in self.types.iter().enumerate() {
            for (side, incoming) in of.sides.iter().zip([false, true]) {
                side.iter().for_each(|side| {
                    side.for_each_edge(&mut |label, other, span| visit(number, incoming, label, other, span))
                });
            }
        }
    }

    /// The name of type `number`.
    pub fn type_name(&self, number: usize) -> &str {
        &self.types[number].name.text
    }
}
