//! Which types one node fits.

use foldhash::HashMap;
use wendb_query::automaton::Hop;

use super::Node;
use super::matcher::{Group, Matcher, Undecided};
use super::restrictions::Sharing;
use crate::ClassSet;
use crate::analysis::{Approximation, Variant, normalise};
use crate::ordered::Children;
use crate::schema::{Bounds, Rule, Schema, Strata};

/// How one type looks at edges.
#[derive(Default)]
pub(super) struct Matchers {
    /// Outgoing and incoming.
    sides: [Option<Matcher>; 2],
    /// For an ordered type at a node whose children have an order: its attributes, and its
    /// children.
    pub ordered: Option<(Matcher, Children)>,
    /// For a shape, by hop.
    pub shape: Option<Matcher>,
}

/// A schema prepared for checking nodes.
pub struct Validator<'s> {
    pub(super) schema: &'s Schema,
    pub(super) strata: Strata,
    pub(super) matchers: Vec<Matchers>,
    /// For describing violations.
    pub(super) variants: Vec<Variant>,
    /// The types that make a node conform.
    pub(super) declared: ClassSet,
    /// The types that a node's own edges and value may not settle, and the types that those ask
    /// about.
    pub(super) demanding: ClassSet,
    pub(super) demanded: ClassSet,
    /// By hop: whether a type demands anything of the node at its far end.
    pub(super) demands_by: Vec<bool>,
    /// By hop: the count past which no type can tell the difference.
    ceilings: Vec<u64>,
    /// The types that look at a node's term or at its other types, each after those.
    derived: Vec<usize>,
}

/// What nodes with the same value and the same counts of edges fit. It is kept by each thread.
#[derive(Default)]
pub struct Shapes {
    known: HashMap<Vec<u64>, ClassSet>,
    key: Vec<u64>,
}

/// [`Shapes`] forgets everything when it has this many.
const MAX_SHAPES: usize = 1 << 16;

impl<'s> Validator<'s> {
    /// Prepares `schema`, whose label numbers must be those of the data.
    pub fn new(schema: &'s Schema) -> Self {
        let types = schema.types.len();
        let variants = normalise(schema, Approximation::Above);
        let strata = schema
            .strata()
            .expect("a schema's parser has checked its strata");
        let matchers = schema
            .types
            .iter()
            .enumerate()
            .map(|(number, of)| Matchers {
                sides: of.sides.clone().map(|side| side.map(Matcher::new)),
                ordered: of.sides[0]
                    .as_ref()
                    .filter(|_| of.ordered)
                    .map(|side| Matcher::new(side.only(&|label| schema.is_attribute(label))))
                    .zip(of.ordered.then(|| Children::of(schema, number)).flatten()),
                shape: if let Some(Rule::Shape(shape)) = &of.rule {
                    Some(Matcher::new(shape.content.clone()))
                } else {
                    None
                },
            });
        let matchers: Vec<_> = matchers.collect();
        let is_demanding = |&of: &usize| {
            let Matchers {
                sides,
                ordered,
                shape,
            } = &matchers[of];
            ordered.is_some()
                || matches!(&schema.types[of].rule, Some(Rule::Shape(shape)) if shape.inheritance.is_some())
                || sides
                    .iter()
                    .chain([shape])
                    .flatten()
                    .any(Matcher::demands_types)
                || (schema.types[of].rule.is_some() && shape.is_none() && !strata.pure.contains(of))
        };
        let demanding = ClassSet::of(types, (0..types).filter(is_demanding));
        let mut demanded = ClassSet::empty(types);
        let mut demands_by = vec![false; 2 * schema.labels.len()];
        let mut ceilings = vec![1; 2 * schema.labels.len()];
        let inexact = ClassSet::of(
            types,
            variants
                .iter()
                .filter(|variant| !variant.exact)
                .map(|variant| variant.of),
        );
        schema.for_each_edge(|of, incoming, label, other, _| {
            let hop = Hop::new(label, incoming).index();
            other.into_iter().for_each(|other| demanded.insert(other));
            demands_by[hop] |= other.is_some();
            if inexact.contains(of) {
                ceilings[hop] = Bounds::MANY;
            }
        });
        for variant in &variants {
            for (bag, incoming) in variant.sides.iter().zip([false, true]) {
                for atom in bag.iter().flatten() {
                    let count = variant.count(incoming, atom.label);
                    let ceiling = &mut ceilings[Hop::new(atom.label, incoming).index()];
                    *ceiling = (*ceiling).max(count.min).max(count.max.wrapping_add(1));
                }
            }
        }

        for (of, own) in schema.types.iter().zip(&matchers) {
            of.rule
                .iter()
                .flat_map(Rule::parts)
                .for_each(|&part| demanded.insert(part));
            let Some((Rule::Shape(shape), matcher)) = of.rule.as_ref().zip(own.shape.as_ref())
            else {
                continue;
            };
            for (hop, other) in shape.content.edges() {
                other.into_iter().for_each(|other| demanded.insert(other));
                demands_by[hop as usize] |= other.is_some();
                ceilings[hop as usize] = matcher.ceiling(hop).max(ceilings[hop as usize]);
            }
        }
        let derived = strata
            .order
            .iter()
            .copied()
            .filter(|&of| schema.types[of].rule.is_some() && matchers[of].shape.is_none())
            .collect();
        let declared = ClassSet::of(types, 0..schema.declared().len());
        Validator {
            schema,
            strata,
            matchers,
            variants,
            declared,
            demanding,
            demanded,
            demands_by,
            ceilings,
            derived,
        }
    }

    /// Whether any type looks at a node's term.
    pub fn needs_values(&self) -> bool {
        self.schema
            .types
            .iter()
            .any(|of| of.value.is_some() || matches!(of.rule, Some(Rule::Node(_))))
    }

    /// Whether any type looks at the order of a node's children.
    pub fn needs_order(&self) -> bool {
        self.matchers
            .iter()
            .any(|matchers| matchers.ordered.is_some())
    }

    /// Whether a node can gain a type because some node loses one.
    pub fn has_negation(&self) -> bool {
        self.strata.levels.len() > 1
    }

    /// The types that a node would have if its neighbours had whichever types suit it.
    pub(super) fn local_types(
        &self,
        shapes: &mut Shapes,
        node: &Node,
    ) -> Result<ClassSet, Undecided> {
        shapes.key.clear();
        shapes.key.push(
            2 * node.value.map_or(0, |kind| kind as u64 + 1) + u64::from(node.children.is_some()),
        );
        shapes.key.extend(node.edges.iter().map(|(hop, ends)| {
            (hop.index() as u64) << 32 | self.ceilings[hop.index()].min(ends.len() as u64)
        }));
        if !shapes.known.contains_key(&shapes.key) {
            let mut types = ClassSet::empty(self.schema.types.len());
            for (number, of) in self
                .schema
                .types
                .iter()
                .enumerate()
                .filter(|&(number, of)| of.rule.is_none() || self.matchers[number].shape.is_some())
            {
                let value_fits = of
                    .value
                    .is_none_or(|wanted| node.value.is_some_and(|kind| wanted.includes(kind)));
                if value_fits && self.fits_edges(number, node, None::<&fn(u32, usize) -> bool>)? {
                    types.insert(number);
                }
            }
            if shapes.known.len() == MAX_SHAPES {
                shapes.known.clear();
            }
            shapes.known.insert(shapes.key.clone(), types);
        }
        let mut types = shapes.known[&shapes.key].clone();
        for &of in &self.derived {
            if matches!(self.schema.types[of].rule, Some(Rule::Not(part)) if !self.strata.pure.contains(part))
                || self.follows(of, node, &types)
            {
                types.insert(of);
            }
        }
        Ok(types)
    }

    /// Whether a node has a [derived](Self::derived) type, given its others.
    fn follows(&self, of: usize, node: &Node, held: &ClassSet) -> bool {
        match &self.schema.types[of].rule {
            Some(Rule::Node(constraint)) => node
                .term
                .is_some_and(|term| constraint.fault(term).is_none()),
            Some(Rule::All(parts)) => parts.iter().all(|&part| held.contains(part)),
            Some(Rule::Any(parts)) => parts.iter().any(|&part| held.contains(part)),
            Some(Rule::Not(part)) => !held.contains(*part),
            _ => true,
        }
    }

    /// The types of `held` that a node keeps, given its neighbours' types. Only those `among` are
    /// checked, and it is known to fit them by its counts.
    pub(super) fn kept(
        &self,
        node: &Node,
        held: &ClassSet,
        among: &ClassSet,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> Result<ClassSet, Undecided> {
        let mut kept = held.clone();
        for of in
            held.and(among).and(&self.demanding).iter().filter(|&of| {
                self.schema.types[of].rule.is_none() || self.matchers[of].shape.is_some()
            })
        {
            let is_restricted = |inheritance| {
                let is_possible = Sharing::new(self, has_type).is_possible(inheritance, node);
                is_possible.map(|is_possible| !is_possible)
            };
            if !self.fits_edges(of, node, Some(has_type))?
                || self.inheritance(of).map_or(Ok(false), is_restricted)?
            {
                kept.remove(of);
            }
        }
        for &of in &self.derived {
            if kept.contains(of)
                && among.contains(of)
                && !self.strata.pure.contains(of)
                && !self.follows(of, node, &kept)
            {
                kept.remove(of);
            }
        }
        Ok(kept)
    }

    /// Visits each matcher of a type, with the node's edges that it must place. Stops at the first
    /// that `visit` rejects, or at an edge that the type does not allow.
    fn all_matchers<'n, E>(
        &self,
        of: usize,
        node: &Node<'n>,
        mut visit: impl FnMut(&Matcher, &mut dyn Iterator<Item = Offer<'n>>) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let own = &self.matchers[of];
        if let Some((Rule::Shape(shape), matcher)) =
            self.schema.types[of].rule.as_ref().zip(own.shape.as_ref())
        {
            let is_named = |hop: &Hop| matcher.slots(hop.index() as u32).next().is_some();
            if shape.closed
                && node
                    .edges
                    .iter()
                    .any(|(hop, _)| !hop.is_backward() && !is_named(hop))
            {
                return Ok(false);
            }
            let offer = |&(hop, ends): &(Hop, _)| Offer {
                label: hop.index() as u32,
                ends,
                is_optional: hop.is_backward(),
                is_extra: shape.extra.contains(&hop.label()),
            };
            return visit(
                matcher,
                &mut node
                    .edges
                    .iter()
                    .filter(|(hop, _)| is_named(hop))
                    .map(offer),
            );
        }
        for (matcher, incoming) in own.sides.iter().zip([false, true]) {
            let Some(matcher) = matcher else { continue };
            let side = node
                .edges
                .iter()
                .filter(|(hop, _)| hop.is_backward() == incoming);
            if side
                .clone()
                .any(|(hop, _)| matcher.slots(hop.label()).next().is_none())
            {
                return Ok(false);
            }
            let attributes = own
                .ordered
                .as_ref()
                .filter(|(_, children)| !incoming && node.children.is_some() && children.is_exact)
                .map(|(attributes, _)| attributes);
            let side = side
                .filter(|(hop, _)| attributes.is_none() || self.schema.is_attribute(hop.label()));
            if !visit(
                attributes.unwrap_or(matcher),
                &mut side.map(|&(hop, ends)| Offer {
                    label: hop.label(),
                    ends,
                    is_optional: false,
                    is_extra: false,
                }),
            )? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Without `has_type`, by counts alone. With it, the counts are known to fit.
    pub(super) fn fits_edges(
        &self,
        of: usize,
        node: &Node,
        has_type: Option<&impl Fn(u32, usize) -> bool>,
    ) -> Result<bool, Undecided> {
        if let Some(((_, sequence), (children, has_type))) = self.matchers[of]
            .ordered
            .as_ref()
            .zip(node.children.zip(has_type))
            && sequence.mismatch(children, has_type).is_some()
        {
            return Ok(false);
        }
        self.all_matchers(of, node, |matcher, offers| {
            let offers: smallvec::SmallVec<[Offer; 16]> = offers.collect();
            let Some(has_type) = has_type else {
                let group = |offer: &Offer| Group {
                    slots: matcher.slots(offer.label).map(|(_, slot)| slot).collect(),
                    edges: offer.ends.len() as u64,
                    // An edge is extra only if it fits no slot, and every edge fits one without a
                    // type.
                    is_optional: offer.is_optional
                        || (offer.is_extra
                            && matcher.slots(offer.label).all(|(other, _)| other.is_some())),
                };
                return matcher.fits(&offers.iter().map(group).collect::<Vec<_>>());
            };
            if matcher.single_occurrence
                && offers
                    .iter()
                    .all(|offer| !offer.is_optional && !offer.is_extra)
            {
                return Ok(offers.iter().all(|offer| {
                    matcher
                        .slots(offer.label)
                        .filter_map(|(other, _)| other)
                        .all(|other| offer.ends.iter().all(|&end| has_type(end, other)))
                }));
            }
            let mut groups = Vec::<Group>::new();
            let mut slots = Vec::new();
            for (offer, &end) in offers
                .iter()
                .flat_map(|offer| offer.ends.iter().map(move |end| (offer, end)))
            {
                slots.clear();
                slots.extend(
                    matcher
                        .slots(offer.label)
                        .filter(|(other, _)| other.is_none_or(|other| has_type(end, other)))
                        .map(|(_, slot)| slot),
                );
                match groups.iter_mut().find(|group| group.slots == slots) {
                    _ if slots.is_empty() && (offer.is_optional || offer.is_extra) => {}
                    Some(group) => group.edges += 1,
                    None => groups.push(Group {
                        slots: slots.clone(),
                        edges: 1,
                        is_optional: offer.is_optional,
                    }),
                }
            }
            matcher.fits(&groups)
        })
    }

    /// Visits each node and type that `of` asks about at `node`, with whether it cannot do without
    /// them.
    pub(super) fn for_each_demand(
        &self,
        of: usize,
        node: &Node,
        mut visit: impl FnMut(u32, usize, bool),
    ) {
        let rule = self.schema.types[of].rule.as_ref();
        rule.iter()
            .flat_map(|rule| rule.parts())
            .for_each(|&part| visit(node.id, part, matches!(rule, Some(Rule::All(_)))));
        self.for_each_restricted(of, node, &mut |node, of| visit(node, of, false));
        let mut ask = |matcher: &Matcher,
                       Offer {
                           label,
                           ends,
                           is_optional,
                           is_extra,
                       }| {
            let mut others: Vec<_> = matcher.slots(label).map(|(other, _)| other).collect();
            others.dedup();
            others.iter().flatten().for_each(|&other| {
                ends.iter().for_each(|&end| {
                    visit(end, other, others.len() == 1 && !is_optional && !is_extra)
                })
            });
        };
        let unordered = Node {
            children: None,
            ..*node
        };
        let Ok(_) =
            self.all_matchers::<std::convert::Infallible>(of, &unordered, |matcher, offers| {
                offers.for_each(|offer| ask(matcher, offer));
                Ok(true)
            });
    }
}

/// A node's edges with one of a matcher's labels.
struct Offer<'a> {
    label: u32,
    ends: &'a [u32],
    /// Whether any of them may be left out, and whether those may that fit no slot.
    is_optional: bool,
    is_extra: bool,
}
