//! The rule that one `MATCH` takes no relationship twice.
//!
//! It needs a condition for each two links that can have the same label. For two single relationships
//! that compares their ends, so neither is made into a value.

use wendb_value::{Comparison, Result, Semantics, Span};

use super::Lowering;
use super::value::{all_of, literal, not, same};
use crate::algebra::{Equality, Expression, Loop, Quantifier, Variable};
use crate::cypher::tree::{self, Direction, Kind, Link, PathPattern};

/// What a link must bind for the conditions.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// Which of its ends is the source.
    pub ends: bool,
    pub label: bool,
    pub value: bool,
}

/// What a single relationship has bound.
pub struct Single {
    /// Its source and its target.
    pub stored: [Variable; 2],
    pub label: Option<Variable>,
    /// Its place among parallel ones, if there can be any.
    pub identity: Option<Variable>,
    pub value: Option<Variable>,
}

enum Bound {
    One(Single),
    /// The list of the relationships of a path.
    Many(Expression),
}

/// A link before it is lowered. A selected path counts as one.
struct Shape<'a> {
    labels: Vec<String>,
    /// If it is one relationship, the names of its source and its target, in each way that it can lie.
    ways: Vec<[&'a str; 2]>,
}

#[derive(Default)]
pub struct Uniqueness {
    /// The places of the links that could take the same relationship.
    pairs: Vec<[usize; 2]>,
    /// By link. The selected paths come last.
    needs: Vec<Needs>,
    plain: Vec<Bound>,
    selected: Vec<Bound>,
}

impl Lowering<'_> {
    pub(super) fn uniqueness_of(
        &self,
        patterns: &[PathPattern],
        conditions: &[tree::Expression],
    ) -> Result<Uniqueness> {
        let mut shapes = Vec::new();
        for pattern in patterns.iter().filter(|pattern| pattern.selector.is_none()) {
            for (link, ends) in pattern.links.iter().zip(pattern.nodes.array_windows()) {
                let [left, right] = ends
                    .each_ref()
                    .map(|end| &super::matching::name_of(end).text[..]);
                let ways = match link {
                    Link::One(one) if one.direction == Direction::Right => vec![[left, right]],
                    Link::One(one) if one.direction == Direction::Left => vec![[right, left]],
                    Link::One(_) => vec![[left, right], [right, left]],
                    Link::Repeated(_) => Vec::new(),
                };
                shapes.push(Shape {
                    labels: self.label_names(std::slice::from_ref(link))?,
                    ways,
                });
            }
        }
        let plain = shapes.len();
        for pattern in patterns.iter().filter(|pattern| pattern.selector.is_some()) {
            shapes.push(Shape {
                labels: self.label_names(&pattern.links)?,
                ways: Vec::new(),
            });
        }

        let different =
            Vec::from_iter(
                conditions
                    .iter()
                    .filter_map(|condition| match &condition.kind {
                        Kind::Compare(Comparison::NotEqual, sides) => {
                            Some([sides[0].as_variable()?, sides[1].as_variable()?])
                        }
                        _ => None,
                    }),
            );
        let mut uniqueness = Uniqueness {
            needs: vec![Needs::default(); shapes.len()],
            ..Uniqueness::default()
        };
        // Two selected paths are chosen each by itself, and may share relationships.
        for (place, first) in shapes.iter().enumerate().take(plain) {
            for (other, second) in shapes
                .iter()
                .enumerate()
                .skip(place + 1)
                .filter(|(_, it)| first.may_meet(it, &different))
            {
                let are_single = !first.ways.is_empty() && !second.ways.is_empty();
                for needs in uniqueness
                    .needs
                    .get_disjoint_mut([place, other])
                    .into_iter()
                    .flatten()
                {
                    needs.ends |= are_single;
                    needs.label |= are_single && first.labels.len().max(second.labels.len()) > 1;
                    needs.value |= !are_single;
                }
                uniqueness.pairs.push([place, other]);
            }
        }
        Ok(uniqueness)
    }

    fn label_names(&self, links: &[Link]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for relationship in links.iter().flat_map(Link::relationships) {
            names.extend(
                self.labels_of(relationship)?
                    .into_iter()
                    .map(|label| label.name),
            );
        }
        Ok(names)
    }
}

impl Shape<'_> {
    /// Whether the two can take one relationship, where the nodes of each pair in `different` differ.
    fn may_meet(&self, other: &Shape, different: &[[&str; 2]]) -> bool {
        let can_coincide = |own: &[&str; 2], their: &[&str; 2]| {
            let sources = [own[0], their[0]];
            let targets = [own[1], their[1]];
            let are_all_one = sources.iter().any(|source| targets.contains(source));
            let is_within =
                |pair: &[&str; 2], group: &[&str]| pair.iter().all(|name| group.contains(name));
            !different.iter().any(|pair| match are_all_one {
                true => is_within(pair, &[sources, targets].concat()),
                false => is_within(pair, &sources) || is_within(pair, &targets),
            })
        };
        let has_way = self
            .ways
            .iter()
            .any(|own| other.ways.iter().any(|their| can_coincide(own, their)));
        self.labels.iter().any(|label| other.labels.contains(label))
            && (has_way || self.ways.is_empty() || other.ways.is_empty())
    }
}

impl Uniqueness {
    /// What the next link of a pattern that is not selected must bind.
    pub fn next_needs(&self) -> Needs {
        self.needs[self.plain.len()]
    }

    pub fn add_single(&mut self, single: Single) {
        self.plain.push(Bound::One(single));
    }

    pub fn add_repeated(&mut self, relationships: Expression) {
        self.plain.push(Bound::Many(relationships));
    }

    pub fn add_selected(&mut self, relationships: Expression) {
        self.selected.push(Bound::Many(relationships));
    }

    /// Once every link has been added, what must hold.
    pub fn conditions(&self) -> Vec<Expression> {
        let differs = |first: &Bound, second: &Bound| match (first, second) {
            (Bound::One(first), Bound::One(second)) => first.differs_from(second),
            (Bound::One(one), Bound::Many(list)) | (Bound::Many(list), Bound::One(one)) => {
                not(is_in(
                    Expression::Variable(one.value.clone().expect("it was needed")),
                    list,
                ))
            }
            (Bound::Many(first), Bound::Many(second)) => {
                let parts = vec![first.clone(), is_in(Expression::Local(0), second)];
                Expression::Loop(Loop::Quantified(Quantifier::None), parts, Span::default())
            }
        };
        let mut conditions = Vec::new();
        for (place, first) in self.plain.iter().enumerate() {
            let others = self
                .pairs
                .iter()
                .filter(|pair| pair[0] == place)
                .map(|pair| pair[1]);
            let (plain, selected): (Vec<usize>, _) =
                others.partition(|&other| other < self.plain.len());
            conditions.extend(
                plain
                    .into_iter()
                    .map(|other| differs(first, &self.plain[other])),
            );
            // Selected paths are not lowered in the order in which they are written.
            conditions.extend(
                self.selected
                    .iter()
                    .filter(|_| !selected.is_empty())
                    .map(|second| differs(first, second)),
            );
        }
        conditions
    }
}

fn is_in(relationship: Expression, list: &Expression) -> Expression {
    Expression::InList(
        Box::new([relationship, list.clone()]),
        Equality::Plain(Semantics::Cypher),
    )
}

impl Single {
    fn differs_from(&self, other: &Single) -> Expression {
        let mut pairs = Vec::from_iter(self.stored.iter().zip(&other.stored));
        pairs.extend(self.label.as_ref().zip(other.label.as_ref()));
        pairs.extend(self.identity.as_ref().zip(other.identity.as_ref()));
        let open = pairs.into_iter().filter(|(own, their)| own != their);
        all_of(
            open.map(|(own, their)| same(own, their, Span::default()))
                .collect(),
        )
        .map_or(literal(false), not)
    }
}
