//! Which types one node fits.

use foldhash::HashMap;
use wendb_query::automaton::Hop;

use super::Edges;
use super::matcher::{Group, Matcher, Undecided};
use crate::ClassSet;
use crate::analysis::{Approximation, Variant, normalise};
use crate::schema::{Bounds, Schema, ValueKind};

/// A schema prepared for checking nodes.
pub struct Validator<'s> {
    pub(super) schema: &'s Schema,
    /// By type, outgoing and incoming.
    pub(super) matchers: Vec<[Option<Matcher<'s>>; 2]>,
    /// For describing violations.
    pub(super) variants: Vec<Variant>,
    /// The types that demand a type of some neighbour, and the types that are so demanded.
    pub(super) demanding: ClassSet,
    pub(super) demanded: ClassSet,
    /// By hop: whether a type demands anything of the node at its far end.
    pub(super) demands_by: Vec<bool>,
    /// By hop: the count past which no type can tell the difference.
    ceilings: Vec<u64>,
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
        let (types, variants) = (schema.types.len(), normalise(schema, Approximation::Above));
        let matchers: Vec<_> =
            schema.types.iter().map(|of| of.sides.each_ref().map(|side| side.as_ref().map(Matcher::new))).collect();
        let demanding =
            ClassSet::of(types, (0..types).filter(|&of| matchers[of].iter().flatten().any(Matcher::demands_types)));
        let (mut demanded, mut demands_by, mut ceilings) =
            (ClassSet::empty(types), vec![false; 2 * schema.labels.len()], vec![1; 2 * schema.labels.len()]);
        let inexact = ClassSet::of(types, variants.iter().filter(|variant| !variant.exact).map(|variant| variant.of));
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
                    let (count, ceiling) =
                        (variant.count(incoming, atom.label), &mut ceilings[Hop::new(atom.label, incoming).index()]);
                    *ceiling = (*ceiling).max(count.min).max(count.max.wrapping_add(1));
                }
            }
        }
        Validator { schema, matchers, variants, demanding, demanded, demands_by, ceilings }
    }

    /// Whether any type looks at a node's value.
    pub fn needs_values(&self) -> bool {
        self.schema.types.iter().any(|of| of.value.is_some())
    }

    /// The types that a node would have if its neighbours had every type.
    pub(super) fn local_types<'c>(
        &self,
        shapes: &'c mut Shapes,
        value: Option<ValueKind>,
        edges: &Edges,
    ) -> Result<&'c ClassSet, Undecided> {
        shapes.key.clear();
        shapes.key.push(value.map_or(0, |kind| kind as u64 + 1));
        shapes.key.extend(
            edges
                .iter()
                .map(|(hop, ends)| (hop.index() as u64) << 32 | self.ceilings[hop.index()].min(ends.len() as u64)),
        );
        if !shapes.known.contains_key(&shapes.key) {
            let mut types = ClassSet::empty(self.schema.types.len());
            for (number, of) in self.schema.types.iter().enumerate() {
                let value_fits = of.value.is_none_or(|wanted| value.is_some_and(|kind| wanted.includes(kind)));
                if value_fits && self.fits_counts(number, edges)? {
                    types.insert(number);
                }
            }
            if shapes.known.len() == MAX_SHAPES {
                shapes.known.clear();
            }
            shapes.known.insert(shapes.key.clone(), types);
        }
        Ok(&shapes.known[&shapes.key])
    }

    /// Each constrained side of a type, with the node's edges on that side.
    fn sides<'a>(
        &'a self,
        of: usize,
        edges: &'a Edges,
    ) -> impl Iterator<Item = (&'a Matcher<'s>, impl Iterator<Item = (u32, &'a [u32])>)> {
        self.matchers[of].iter().zip([false, true]).filter_map(move |(matcher, incoming)| {
            let side = edges.iter().filter(move |(hop, _)| hop.is_backward() == incoming);
            Some((matcher.as_ref()?, side.map(|&(hop, ends)| (hop.label(), ends))))
        })
    }

    fn fits_counts(&self, of: usize, edges: &Edges) -> Result<bool, Undecided> {
        if self.sides(of, edges).any(|(matcher, mut side)| side.any(|(label, _)| matcher.slots(label).next().is_none()))
        {
            return Ok(false);
        }
        for (matcher, side) in self.sides(of, edges) {
            let group = |(label, ends): (u32, &[u32])| Group {
                slots: matcher.slots(label).map(|(_, slot)| slot).collect(),
                edges: ends.len() as u64,
            };
            if !matcher.fits(&side.map(group).collect::<Vec<_>>())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a node that fits `of` by its counts still does, given the types that its neighbours have.
    pub(super) fn fits_neighbours(
        &self,
        of: usize,
        edges: &Edges,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> Result<bool, Undecided> {
        for (matcher, mut side) in self.sides(of, edges) {
            let fits = if matcher.single_occurrence {
                side.all(|(label, ends)| {
                    matcher
                        .slots(label)
                        .filter_map(|(other, _)| other)
                        .all(|other| ends.iter().all(|&end| has_type(end, other)))
                })
            } else {
                let (mut groups, mut slots) = (Vec::<Group>::new(), Vec::new());
                for (label, &end) in side.flat_map(|(label, ends)| ends.iter().map(move |end| (label, end))) {
                    slots.clear();
                    slots.extend(
                        matcher
                            .slots(label)
                            .filter(|(other, _)| other.is_none_or(|other| has_type(end, other)))
                            .map(|(_, slot)| slot),
                    );
                    match groups.iter_mut().find(|group| group.slots == slots) {
                        Some(group) => group.edges += 1,
                        None => groups.push(Group { slots: slots.clone(), edges: 1 }),
                    }
                }
                matcher.fits(&groups)?
            };
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
