//! Which variants an edge can join.
//!
//! A node may have several types. To type paths, each node is counted under one variant: of a type
//! that some edge demands of it with `@`, if there is one. An edge that demands `@U` then arrives
//! at a variant of `U`, or at one of another demanded type that the same node can have too. Those
//! links are loose. The others are strict, and a graph made of strict links only conforms.

use std::rc::Rc;

use foldhash::HashMap;

use super::variants::{Approximation, Atom, Variant, normalise};
use crate::ordered::Children;
use crate::schema::{Bounds, Schema};
use crate::{ClassGraph, ClassSet};

/// One end of a link: an atom of a variant, or a side that allows anything.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub variant: usize,
    pub other: Option<usize>,
    pub count: Bounds,
    /// Whether the schema names the label here.
    pub explicit: bool,
}

/// A schema in normal form, with one class for each variant of each type.
pub struct Normalised<'s> {
    pub(crate) schema: &'s Schema,
    pub(crate) variants: Vec<Variant>,
    /// For each variant, those that the same node can have too, itself included.
    pub(crate) overlaps: Vec<ClassSet>,
    /// For each type, its variants.
    pub(crate) members: Vec<ClassSet>,
    /// For each label and side, the ports that name it.
    explicit: Vec<[Vec<Port>; 2]>,
    /// For each side, the variants that allow anything there.
    open: [Vec<usize>; 2],
    /// For each side, label and demanded type, where an edge arriving on that side can end loosely.
    loose: HashMap<(bool, u32, usize), ClassSet>,
}

impl<'s> Normalised<'s> {
    /// Normalises `schema` so that every conforming graph is covered.
    pub fn new(schema: &'s Schema) -> Self {
        Self::approximating(schema, Approximation::Above)
    }

    pub(crate) fn approximating(schema: &'s Schema, approximation: Approximation) -> Self {
        let variants = normalise(schema, approximation);
        let mut members = vec![ClassSet::empty(variants.len()); schema.types.len()];
        let mut explicit = vec![[Vec::new(), Vec::new()]; schema.labels.len()];
        let mut open = [Vec::new(), Vec::new()];
        for (number, variant) in variants.iter().enumerate() {
            members[variant.of].insert(number);
            for (side, bag) in variant.sides.iter().enumerate() {
                open[side].extend(bag.is_none().then_some(number));
                for &Atom {
                    label,
                    other,
                    count,
                } in bag.iter().flatten()
                {
                    explicit[label as usize][side].push(Port {
                        variant: number,
                        other,
                        count,
                        explicit: true,
                    });
                }
            }
        }
        let mut normalised = Normalised {
            schema,
            variants,
            overlaps: Vec::new(),
            members,
            explicit,
            open,
            loose: HashMap::default(),
        };
        normalised.find_overlaps();
        if approximation == Approximation::Above {
            normalised.find_loose_ends();
        }
        normalised
    }

    /// The type of each class.
    pub fn types(&self) -> Vec<usize> {
        self.variants.iter().map(|variant| variant.of).collect()
    }

    /// The classes whose nodes have type `number`, and the classes whose nodes may have it.
    pub fn classes_of(&self, number: usize) -> (ClassSet, ClassSet) {
        let sure = &self.members[number];
        (
            sure.clone(),
            sure.iter()
                .fold(sure.clone(), |may, variant| may.or(&self.overlaps[variant])),
        )
    }

    /// Two variants overlap if they agree on a count for every label, and on a type for the other
    /// end of each edge that they force. The second is recursive, so pairs are struck out until all
    /// hold.
    fn find_overlaps(&mut self) {
        let size = self.variants.len();
        let types = &self.schema.types;
        let forced: Vec<Vec<(bool, u32)>> = self
            .variants
            .iter()
            .map(|variant| {
                let atoms = variant
                    .sides
                    .iter()
                    .zip([false, true])
                    .flat_map(|(bag, incoming)| {
                        bag.iter().flatten().map(move |atom| (incoming, atom))
                    });
                atoms
                    .filter(|(_, atom)| atom.count.min > 0)
                    .map(|(incoming, atom)| (incoming, atom.label))
                    .collect()
            })
            .collect();
        let mut pairs = Vec::new();
        for (left, right) in (0..size).flat_map(|left| (0..left).map(move |right| (left, right))) {
            let [a, b] = [&self.variants[left], &self.variants[right]];
            let values = types[a.of]
                .value
                .zip(types[b.of].value)
                .is_none_or(|(a, b)| a.includes(b) || b.includes(a));
            let counts = |&(incoming, label): &(bool, u32)| {
                a.count(incoming, label)
                    .meet(b.count(incoming, label))
                    .is_some()
            };
            if values && forced[left].iter().chain(&forced[right]).all(counts) {
                pairs.push((left, right));
            }
        }
        loop {
            self.overlaps = (0..size)
                .map(|variant| ClassSet::of(size, [variant]))
                .collect();
            let mut related: Vec<_> = (0..types.len())
                .map(|of| ClassSet::of(types.len(), [of]))
                .collect();
            for (left, right) in pairs
                .iter()
                .flat_map(|&(left, right)| [(left, right), (right, left)])
            {
                self.overlaps[left].insert(right);
                related[self.variants[left].of].insert(self.variants[right].of);
            }
            let before = pairs.len();
            pairs.retain(|&(left, right)| {
                forced[left]
                    .iter()
                    .chain(&forced[right])
                    .all(|&(incoming, label)| {
                        let atoms = self.variants[left]
                            .atoms(incoming, label)
                            .zip(self.variants[right].atoms(incoming, label));
                        atoms.is_none_or(|(a, b)| {
                            a.iter().any(|a| {
                                b.iter().any(|b| {
                                    a.other
                                        .zip(b.other)
                                        .is_none_or(|(a, b)| related[a].contains(b))
                                })
                            })
                        })
                    })
            });
            if pairs.len() == before {
                return;
            }
        }
    }

    fn find_loose_ends(&mut self) {
        // For each type, the sides and labels by which an edge can demand it.
        let mut demands = vec![Vec::new(); self.schema.types.len()];
        self.schema.for_each_edge(|_, incoming, label, other, _| {
            other
                .into_iter()
                .for_each(|other| demands[other].push((!incoming, label)))
        });
        demands.iter_mut().for_each(|demands| {
            demands.sort_unstable();
            demands.dedup();
        });
        let allows = |variant: usize, &(incoming, label): &(bool, u32)| {
            self.variants[variant].count(incoming, label).max > 0
        };
        let size = self.variants.len();
        // By side and label, the variants that allow such an edge.
        let mut allowing = HashMap::default();
        for (demanded, ways) in demands.iter().enumerate().filter(|it| !it.1.is_empty()) {
            for own in self.members[demanded].iter() {
                let can_be_counted_as = |&twin: &usize| {
                    let of = self.variants[twin].of;
                    let mut ways = demands[of].iter();
                    of != demanded && ways.any(|way| allows(own, way) && allows(twin, way))
                };
                let twins = ClassSet::of(size, self.overlaps[own].iter().filter(can_be_counted_as));
                for way in ways
                    .iter()
                    .filter(|way| !twins.is_empty() && allows(own, way))
                {
                    let allowed = allowing.entry(*way).or_insert_with(|| {
                        ClassSet::of(size, (0..size).filter(|&variant| allows(variant, way)))
                    });
                    if twins.meets(allowed) {
                        let ends = self.loose.entry((way.0, way.1, demanded));
                        let ends = ends.or_insert_with(|| ClassSet::empty(size));
                        ends.absorb(&twins.and(allowed));
                    }
                }
            }
        }
    }

    /// The children that each type allows, with its classes.
    pub fn children(&self) -> Rc<[(Children, ClassSet)]> {
        (0..self.schema.types.len())
            .filter_map(|of| Some((Children::of(self.schema, of)?, self.members[of].clone())))
            .collect()
    }

    /// Whether any sequence of children that a type allows, with any types below, is in a
    /// conforming graph.
    pub fn is_freely_ordered(&self) -> bool {
        let viable = self.viable();
        let types = &self.schema.types;
        let is_free = |(number, of): (usize, &crate::Type)| {
            !of.is_approximate
                && self.members[number].meets(&viable)
                && Children::of(self.schema, number).is_none_or(|children| children.is_exact)
        };
        self.has_only_value_twins()
            && types.iter().enumerate().all(is_free)
            && (self.is_dtd() || types.iter().all(|of| of.sides[1].is_none()))
    }

    /// Whether the schema is a DTD, in which an element has one parent.
    pub fn is_dtd(&self) -> bool {
        self.schema.language == crate::Language::Dtd
    }

    /// The classes that a node of a document can be in. A document is a finite tree, so it has no
    /// element such as `<!ELEMENT a (a)>`, which only a cycle can fit.
    pub fn in_documents(&self) -> ClassSet {
        let mut finite = ClassSet::empty(self.variants.len());
        loop {
            let can_end = |atom: &Atom| {
                atom.count.min == 0
                    || self.schema.is_attribute(atom.label)
                    || atom.other.is_none_or(|of| self.members[of].meets(&finite))
            };
            let is_finite =
                |class: &usize| self.variants[*class].sides[0].iter().flatten().all(can_end);
            let more = ClassSet::of(
                self.variants.len(),
                (0..self.variants.len()).filter(is_finite),
            );
            if !finite.absorb(&more) {
                return finite;
            }
        }
    }

    /// The pairs of types whose variants overlap, in order, each with the lesser first.
    pub(crate) fn overlapping_types(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.members.len()).flat_map(move |own| {
            let twins = self.classes_of(own).1;
            let mut others: Vec<usize> = twins.iter().map(|twin| self.variants[twin].of).collect();
            others.dedup();
            others.retain(|&other| own < other);
            others.into_iter().map(move |other| (own, other))
        })
    }

    /// Whether `class` holds only literals.
    pub fn is_value(&self, class: usize) -> bool {
        self.schema.types[self.variants[class].of].value.is_some()
    }

    /// Whether two types can share a node only if they are for the same kind of literal.
    pub fn overlaps_only_in_values(&self) -> bool {
        let of = |class: usize| self.variants[class].of;
        let are_twins = |a: usize, b: usize| {
            of(a) == of(b)
                || (self.is_value(a)
                    && self.schema.types[of(a)].value == self.schema.types[of(b)].value)
        };
        self.overlaps
            .iter()
            .enumerate()
            .all(|(class, others)| others.iter().all(|other| are_twins(class, other)))
    }

    /// Whether any link is loose.
    pub(crate) fn has_loose_links(&self) -> bool {
        !self.loose.is_empty()
    }

    /// Whether each loose link ends at a type for the same kind of literal as the one that it
    /// demands.
    pub(crate) fn has_only_value_twins(&self) -> bool {
        let kind = |of: usize| self.schema.types[of].value;
        self.loose.iter().all(|(&(_, _, demanded), ends)| {
            kind(demanded).is_some()
                && ends
                    .iter()
                    .all(|end| kind(self.variants[end].of) == kind(demanded))
        })
    }

    /// Where an edge with `label` can start, and where it can end. A label that the schema does not
    /// have can only join sides that allow anything.
    pub(crate) fn ports(&self, label: u32) -> [Vec<Port>; 2] {
        [0, 1].map(|side| {
            let named = self
                .explicit
                .get(label as usize)
                .map_or(&[][..], |ports| &ports[side]);
            let open = self.open[side].iter().map(|&variant| Port {
                variant,
                other: None,
                count: Bounds::ANY,
                explicit: false,
            });
            named.iter().copied().chain(open).collect()
        })
    }

    /// Whether an edge with `label` can join `port` and `partner`, which is on the `incoming` side
    /// or not.
    #[inline]
    pub(crate) fn joins(&self, label: u32, port: &Port, partner: &Port, incoming: bool) -> bool {
        let accepts = |near: &Port, far: &Port, far_incoming| {
            near.other.is_none_or(|demanded| {
                self.variants[far.variant].of == demanded
                    || (self.has_loose_links()
                        && self
                            .loose
                            .get(&(far_incoming, label, demanded))
                            .is_some_and(|ends| ends.contains(far.variant)))
            })
        };
        accepts(port, partner, incoming) && accepts(partner, port, !incoming)
    }

    /// The variants that are left when those that need an edge no other can take are struck out.
    pub(crate) fn viable(&self) -> ClassSet {
        let size = self.variants.len();
        let needed: Vec<_> = (0..self.explicit.len() as u32)
            .filter(|&label| {
                self.explicit[label as usize]
                    .iter()
                    .flatten()
                    .any(|port| port.count.min > 0)
            })
            .collect();
        let mut dead = ClassSet::empty(size);
        loop {
            let before = dead.len();
            for &label in &needed {
                let ports = self.ports(label);
                for (side, port) in
                    (0..2).flat_map(|side| ports[side].iter().map(move |port| (side, port)))
                {
                    let takes = |partner: &Port| {
                        !dead.contains(partner.variant)
                            && self.joins(label, port, partner, side == 0)
                    };
                    if port.count.min > 0 && !ports[1 - side].iter().any(takes) {
                        dead.insert(port.variant);
                    }
                }
            }
            if dead.len() == before {
                return ClassSet::of(size, 0..size).minus(&dead);
            }
        }
    }

    /// The class graph over `labels` labels, of which those past the schema's own are ones that it
    /// does not name, and the classes that a node can be in.
    pub fn class_graph(&self, labels: u32) -> (ClassGraph, ClassSet) {
        let mut graph = ClassGraph::new(self.variants.len());
        let viable = self.inhabited().unwrap_or_else(|| self.viable());
        for label in 0..labels {
            let ports = self.ports(label).map(|ports| {
                ports
                    .into_iter()
                    .filter(|port| viable.contains(port.variant))
                    .collect::<Vec<_>>()
            });
            let mandatory = ports.each_ref().map(|ports| {
                ClassSet::of(
                    graph.size(),
                    ports
                        .iter()
                        .filter(|port| port.count.min > 0)
                        .map(|port| port.variant),
                )
            });
            let [sources, targets] = &ports;
            let pairs = sources
                .iter()
                .flat_map(|source| targets.iter().map(move |target| (source, target)));
            let links = pairs.filter(|(source, target)| self.joins(label, source, target, true));
            graph.push_label(
                links.map(|(source, target)| (source.variant, target.variant)),
                mandatory,
            );
        }
        (graph, viable)
    }

    /// The types that `label` can join where the schema names it at one end at least.
    pub fn named_links(&self, label: u32) -> Vec<(usize, usize)> {
        let [sources, targets] = self.ports(label);
        let mut links = Vec::new();
        for (source, target) in sources
            .iter()
            .flat_map(|source| targets.iter().map(move |target| (source, target)))
        {
            if self.is_intended(source, target, &targets)
                && self.is_intended(target, source, &sources)
                && self.joins(label, source, target, true)
            {
                links.push((
                    self.variants[source.variant].of,
                    self.variants[target.variant].of,
                ));
            }
        }
        links.sort_unstable();
        links.dedup();
        links
    }

    /// Whether `port` is meant for `partner`, and does not merely find it open to anything.
    pub(crate) fn is_intended(&self, port: &Port, partner: &Port, partners: &[Port]) -> bool {
        let any_explicit = partners.first().is_some_and(|first| first.explicit);
        partner.explicit
            || port.other == Some(self.variants[partner.variant].of)
            || (port.explicit && port.other.is_none() && !any_explicit)
    }
}
