//! What ShEx adds to the model: open shapes, constraints on values, and Boolean operators.
//!
//! Every nested expression is a type of its own, so that a rule is flat and a typing has them all.

use wendb_query::SyntaxError;
use wendb_query::automaton::Hop;

use super::{Constraint, Content, Schema};
use crate::ClassSet;

/// What decides a type.
#[derive(Clone, Debug)]
pub enum Rule {
    /// The node's own term.
    Node(Box<Constraint>),
    /// Its edges.
    Shape(Shape),
    /// It has all of these types.
    All(Vec<usize>),
    /// It has one of these types.
    Any(Vec<usize>),
    /// It does not have this type.
    Not(usize),
}

/// A ShEx shape. Incoming edges that it has no use for are left alone.
#[derive(Clone, Debug)]
pub struct Shape {
    /// In place of labels, it has the [indexes](Hop::index) of hops.
    pub content: Content,
    /// Whether outgoing edges must have a label that it names.
    pub closed: bool,
    /// The labels whose edges may also lead to nodes that fit none of its constraints.
    pub extra: Vec<u32>,
    /// While a schema is parsed, the shapes that it `EXTENDS`. Their constraints then join its own.
    pub(super) extends: Vec<usize>,
    /// What else it has from them, if anything.
    pub inheritance: Option<Inheritance>,
}

/// The restrictions that a shape has from those that it extends.
#[derive(Clone, Debug)]
pub struct Inheritance {
    /// The types whose triple constraints make up the shape's. Each edge goes to one of them.
    pub parts: Vec<usize>,
    /// What some of the edges must fit besides.
    pub restrictions: Vec<Restriction>,
}

/// A type that a node must have, counting only the edges that go to some parts of a shape.
#[derive(Clone, Debug)]
pub struct Restriction {
    /// The type.
    pub of: usize,
    /// Some of the [parts](Inheritance::parts).
    pub parts: Vec<usize>,
}

impl Shape {
    /// A shape with these triple constraints, and nothing else.
    pub(super) fn open(content: Content) -> Shape {
        Shape {
            content,
            closed: false,
            extra: Vec::new(),
            extends: Vec::new(),
            inheritance: None,
        }
    }
}

impl Inheritance {
    /// The types of its restrictions.
    pub fn restricting(&self) -> impl Iterator<Item = usize> {
        self.restrictions.iter().map(|restriction| restriction.of)
    }

    /// Gives each type the number that `numbers` has for it.
    pub(super) fn renumber(&mut self, numbers: &[usize]) {
        let restricted = self.restrictions.iter_mut();
        let restricted = restricted.flat_map(|each| each.parts.iter_mut().chain([&mut each.of]));
        for of in self.parts.iter_mut().chain(restricted) {
            *of = numbers[*of];
        }
    }
}

impl Rule {
    pub(super) fn relabel(&mut self, numbers: &[u32]) {
        if let Rule::Shape(Shape { content, extra, .. }) = self {
            content.renumber(&mut |hop, _| {
                *hop = Hop::new(numbers[*hop as usize / 2], *hop % 2 == 1).index() as u32
            });
            extra
                .iter_mut()
                .for_each(|label| *label = numbers[*label as usize]);
        }
    }

    /// The types that it asks of the same node.
    pub fn parts(&self) -> &[usize] {
        match self {
            Rule::All(parts) | Rule::Any(parts) => parts,
            Rule::Not(part) => std::slice::from_ref(part),
            _ => &[],
        }
    }

    /// The types that it depends on, each with whether having it can count against a node.
    fn uses(&self) -> Vec<(usize, bool)> {
        let Rule::Shape(shape) = self else {
            return self
                .parts()
                .iter()
                .map(|&part| (part, matches!(self, Rule::Not(_))))
                .collect();
        };
        let restricting = shape.inheritance.iter().flat_map(Inheritance::restricting);
        shape
            .content
            .edges()
            .into_iter()
            .filter_map(|(hop, other)| {
                Some((other?, hop % 2 == 0 && shape.extra.contains(&(hop / 2))))
            })
            .chain(restricting.map(|of| (of, false)))
            .collect()
    }
}

/// The order in which a schema's types can be decided.
pub struct Strata {
    /// Each type after its [parts](Rule::parts).
    pub order: Vec<usize>,
    /// The types that a node's own term decides.
    pub pure: ClassSet,
    /// The types by stratum. One is negated only in higher strata, unless it is pure.
    pub levels: Vec<ClassSet>,
    /// The types that some rule negates.
    pub negated: ClassSet,
}

impl Schema {
    /// Fails if a type is a part of itself, or depends on its own negation.
    pub fn strata(&self) -> Result<Strata, SyntaxError> {
        let size = self.types.len();
        let parts = |of: usize| self.types[of].rule.as_ref().map_or(&[][..], Rule::parts);
        let mut order = Vec::new();
        let mut placed = ClassSet::empty(size);
        let mut pure = ClassSet::empty(size);
        while order.len() < size {
            let before = order.len();
            for of in (0..size).rev() {
                if !placed.contains(of) && parts(of).iter().all(|&part| placed.contains(part)) {
                    placed.insert(of);
                    order.push(of);
                    if !matches!(self.types[of].rule, None | Some(Rule::Shape(_)))
                        && parts(of).iter().all(|&part| pure.contains(part))
                    {
                        pure.insert(of);
                    }
                }
            }
            if let Some(of) = (0..size).find(|&of| order.len() == before && !placed.contains(of)) {
                let name = &self.types[of].name;
                return Err(SyntaxError::new(
                    name.span,
                    format!("`{name}` rests on a shape that refers to itself with no edge between"),
                )
                .help("put the reference in a triple constraint"));
            }
        }
        let mut uses: Vec<_> = self
            .types
            .iter()
            .map(|of| of.rule.as_ref().map_or_else(Vec::new, Rule::uses))
            .collect();
        self.for_each_edge(|of, _, _, other, _| uses[of].extend(other.map(|other| (other, false))));
        let negated = ClassSet::of(
            size,
            uses.iter()
                .flatten()
                .filter(|(_, is_negated)| *is_negated)
                .map(|&(of, _)| of),
        );
        let mut levels = vec![0; size];
        let mut changed = true;
        let highest = negated.len();
        while std::mem::take(&mut changed) {
            for &of in &order {
                let level = uses[of]
                    .iter()
                    .map(|&(other, is_negated)| {
                        levels[other] + usize::from(is_negated && !pure.contains(other))
                    })
                    .max()
                    .unwrap_or(0);
                if level > highest {
                    let name = &self.types[(0..size)
                        .find(|&named| levels[named] >= highest)
                        .unwrap_or(of)]
                    .name;
                    return Err(SyntaxError::new(
                        name.span,
                        format!("`{name}` rests on a shape that depends on its own negation"),
                    )
                    .help("a cycle of references may not pass through `NOT` or `EXTRA`"));
                }
                changed |= std::mem::replace(&mut levels[of], level) != level;
            }
        }
        let levels = (0..=levels.iter().copied().max().unwrap_or(0))
            .map(|level| ClassSet::of(size, (0..size).filter(|&of| levels[of] == level)))
            .collect();
        Ok(Strata {
            order,
            pure,
            levels,
            negated,
        })
    }
}
