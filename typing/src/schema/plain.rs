//! A schema without rules that allows all that one with them does, for static typing.

use wendb_query::algebra::Name;
use wendb_value::Span;

use super::{Bounds, Content, Language, Rule, Schema, Shape, Type, ValueKind};

/// A choice between larger sides than this is taken to allow anything.
const CHOICE_EDGES: usize = 10_000;

/// What having a type says of a node.
#[derive(Clone, Default)]
struct Implied {
    outgoing: Option<Content>,
    value: Option<ValueKind>,
    /// A type of the plain schema that it then has.
    known_as: Option<usize>,
}

impl Schema {
    /// The declared types keep their numbers, and the helpers that hold only literals follow them.
    /// One more label stands for all those that are not named.
    pub fn plain(&self) -> Schema {
        let Some(strata) = self
            .strata()
            .ok()
            .filter(|_| self.types.iter().any(|of| of.rule.is_some()))
        else {
            return self.clone();
        };
        let declared = self.declared().len();
        let mut implied = vec![Implied::default(); self.types.len()];
        let mut plain = Schema {
            types: self.declared().to_vec(),
            helpers: 0,
            ..self.clone()
        };
        if self.language == Language::Shex {
            plain.labels.push(Name::bare("(other)", Span::default()));
        }
        let is_spelled_out = self.parts_of_declared(&strata.order);
        for &of in &strata.order {
            let parts =
                |parts: &[usize]| parts.iter().map(|&part| &implied[part]).collect::<Vec<_>>();
            let mut own = match &self.types[of].rule {
                None => Implied {
                    outgoing: self.types[of].sides[0].clone(),
                    value: self.types[of].value,
                    known_as: None,
                },
                Some(Rule::Node(constraint)) => Implied {
                    value: constraint.value_kind(),
                    ..Implied::default()
                },
                Some(Rule::Shape(shape)) => Implied {
                    outgoing: is_spelled_out[of]
                        .then(|| outgoing(shape, plain.labels.len() as u32)),
                    ..Implied::default()
                },
                Some(Rule::All(all)) => Implied {
                    outgoing: parts(all)
                        .into_iter()
                        .filter_map(|part| part.outgoing.as_ref().filter(|_| is_spelled_out[of]))
                        .min_by_key(|side| side.edges().len())
                        .cloned(),
                    value: parts(all).into_iter().find_map(|part| part.value),
                    known_as: parts(all).into_iter().find_map(|part| part.known_as),
                },
                Some(Rule::Any(any)) => Implied {
                    outgoing: is_spelled_out[of].then(|| choice(&parts(any))).flatten(),
                    value: parts(any)
                        .into_iter()
                        .all(|part| part.value.is_some())
                        .then_some(ValueKind::Literal),
                    known_as: None,
                },
                Some(Rule::Not(_)) => Implied::default(),
            };
            if own.value.is_some() {
                own.outgoing = Some(Content::All(Vec::new()));
            }
            let made = |own: &Implied| Type {
                sides: [own.outgoing.clone(), None],
                value: own.value,
                is_approximate: true,
                ..Type::new(self.types[of].name.clone())
            };
            if of < declared {
                own.known_as = Some(of);
                if self.types[of].rule.is_some() {
                    plain.types[of] = made(&own);
                }
            } else if own.known_as.is_none()
                && own.value.is_some()
                && self.language == Language::Shex
            {
                own.known_as = Some(plain.types.len());
                plain.types.push(made(&own));
            }
            implied[of] = own;
        }
        plain
            .types
            .iter_mut()
            .flat_map(|of| of.sides.iter_mut().flatten())
            .for_each(|side| {
                side.renumber(&mut |_, other| {
                    *other = other.and_then(|other| implied[other].known_as)
                })
            });
        plain.root = self.root.and_then(|root| implied[root].known_as);
        plain
    }

    /// By type, whether it is declared or is joined into one that is by `AND` and `OR`. Only the
    /// edges of those show in the plain schema. In `order`, parts come before their whole.
    fn parts_of_declared(&self, order: &[usize]) -> Vec<bool> {
        let declared = self.declared().len();
        let mut is_part: Vec<bool> = (0..self.types.len()).map(|of| of < declared).collect();
        for &of in order.iter().rev() {
            if let Some(Rule::All(parts) | Rule::Any(parts)) = &self.types[of].rule
                && is_part[of]
            {
                parts.iter().for_each(|&part| is_part[part] = true);
            }
        }
        is_part
    }
}

/// The outgoing edges that one of `parts` allows. `None` allows any.
fn choice(parts: &[&Implied]) -> Option<Content> {
    let mut sides = Vec::new();
    let mut edges = 0;
    for part in parts {
        let side = part.outgoing.as_ref()?;
        side.for_each_edge(&mut |_, _, _| edges += 1);
        if edges > CHOICE_EDGES {
            return None;
        }
        sides.push(side);
    }
    Some(Content::One(sides.into_iter().cloned().collect()))
}

/// The outgoing edges that `shape` allows, of `labels` in all.
fn outgoing(shape: &Shape, labels: u32) -> Content {
    let mut named = shape.content.only(&|hop| hop % 2 == 0);
    named.renumber(&mut |hop, _| *hop /= 2);
    let mut is_free = vec![!shape.closed; labels as usize];
    named.for_each_edge(&mut |label, _, _| is_free[label as usize] = shape.extra.contains(&label));
    let free = (0..labels)
        .filter(|&label| is_free[label as usize])
        .map(|label| Content::edge(label, None).repeated(Bounds::ANY));
    Content::All([named].into_iter().chain(free).collect())
}
