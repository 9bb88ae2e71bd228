//! Ordered types, after Milo and Suciu: the sequences of children that they allow, patterns over
//! those, and the evaluation that reads the fewest edges.

mod traces;
pub mod walk;

use wendb_query::automaton::{Action, Automaton};
use wendb_value::Span;

pub use self::traces::{Member, Traces};
use crate::schema::{Bounds, Content, Schema};

/// A counter that would take more positions than this is read as a star.
const UNROLLED_POSITIONS: u64 = 2048;

/// A child's label, and the type that it must have.
pub type Symbol = (u32, Option<usize>);

/// The automaton of the sequences of children that a type allows. A state is the position of the
/// last child plus one, or zero at the start. Every state lies on some sequence.
#[derive(Clone)]
pub struct Children {
    automaton: Automaton,
    symbols: Vec<Symbol>,
    /// False if it allows more than the type does.
    pub is_exact: bool,
}

impl Children {
    /// `None` if the type allows any outgoing edges. One that is not ordered allows its children in
    /// any order.
    pub fn of(schema: &Schema, of: usize) -> Option<Children> {
        let mut content = schema.types[of].sides[0]
            .as_ref()?
            .only(&|label| !schema.is_attribute(label));
        let is_exact =
            schema.types[of].ordered || content.edges().is_empty() || content.is_homogeneous();
        if !is_exact {
            content = Content::One(
                content
                    .edges()
                    .into_iter()
                    .map(|(label, other)| Content::edge(label, other))
                    .collect(),
            )
            .repeated(Bounds::ANY);
        }
        let mut children = Children {
            automaton: Automaton::default(),
            symbols: Vec::new(),
            is_exact,
        };
        children.automaton = children.build(&content);
        Some(children)
    }

    fn build(&mut self, content: &Content) -> Automaton {
        match content {
            Content::Edge { label, other, .. } => {
                self.symbols.push((*label, *other));
                Automaton::single(Action::Test(self.symbols.len() - 1), Span::default())
            }
            Content::All(parts) => parts.iter().fold(Automaton::identity(), |whole, part| {
                whole.then(self.build(part))
            }),
            Content::One(parts) => parts.iter().fold(Automaton::default(), |whole, part| {
                whole.or(self.build(part))
            }),
            Content::Repeat(part, Bounds { min, max }) => {
                let body = self.build(part);
                let is_open = *max == Bounds::MANY;
                let copies = if is_open { *min } else { *max };
                if body.positions.is_empty() {
                    return Automaton::identity();
                }
                if copies > 1
                    && copies.saturating_mul(body.positions.len() as u64) > UNROLLED_POSITIONS
                {
                    self.is_exact = false;
                    return body.plus().optional();
                }
                match (*min as u32, is_open) {
                    (0, true) => body.plus().optional(),
                    (min, true) => body.clone().unrolled(min - 1, min - 1).then(body.plus()),
                    (min, false) => body.unrolled(min, copies as u32),
                }
            }
        }
    }

    /// How many states it has.
    pub fn size(&self) -> usize {
        self.automaton.positions.len() + 1
    }

    /// Whether the children may end in `state`.
    pub fn accepts(&self, state: usize) -> bool {
        state
            .checked_sub(1)
            .map_or(self.automaton.nullable, |position| {
                self.automaton.positions[position].last
            })
    }

    /// The children that may follow `state`, each with the state after it.
    pub fn next(&self, state: usize) -> impl Iterator<Item = (Symbol, usize)> {
        let follow = state
            .checked_sub(1)
            .map_or(&self.automaton.first, |position| {
                &self.automaton.positions[position].follow
            });
        follow.iter().filter_map(
            |&next| match self.automaton.positions[next as usize].action {
                Action::Test(symbol) => Some((self.symbols[symbol], next as usize + 1)),
                _ => None,
            },
        )
    }

    /// Where `children`, each a label and a node, stop fitting: the place of the first that cannot
    /// follow or of their end, and the labels that could have stood there.
    pub fn mismatch(
        &self,
        children: &[(u32, u32)],
        has_type: impl Fn(u32, usize) -> bool,
    ) -> Option<(usize, Vec<u32>)> {
        let mut states = vec![0];
        let mut next = Vec::new();
        let expected = |states: &[usize]| {
            states
                .iter()
                .flat_map(|&state| self.next(state))
                .map(|((label, _), _)| label)
                .collect::<std::collections::BTreeSet<_>>()
                .into_iter()
                .collect()
        };
        for (place, &(label, child)) in children.iter().enumerate() {
            next.clear();
            next.extend(
                states
                    .iter()
                    .flat_map(|&state| self.next(state))
                    .filter(|&((own, other), _)| {
                        own == label && other.is_none_or(|other| has_type(child, other))
                    })
                    .map(|(_, after)| after),
            );
            if next.is_empty() {
                return Some((place, expected(&states)));
            }
            next.sort_unstable();
            next.dedup();
            std::mem::swap(&mut states, &mut next);
        }
        (!states.iter().any(|&state| self.accepts(state)))
            .then(|| (children.len(), expected(&states)))
    }
}
