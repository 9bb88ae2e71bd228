//! Examining a schema by itself, after Colazzo and Sartiani.

mod counting;
mod links;
mod traits;
mod variants;

use wendb_value::Span;

pub(crate) use self::counting::solve;
pub use self::links::Normalised;
pub(crate) use self::links::Port;
pub use self::traits::{Cost, Traits};
pub(crate) use self::variants::{Approximation, Variant, normalise};
use crate::ClassSet;
use crate::schema::{Bounds, Content, Schema};

/// Only this many undecided overlaps are listed. In a large ShEx schema, nearly every pair is one.
const UNDECIDED_PAIRS: usize = 100;

/// Something at fault in a schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// Where.
    pub span: Span,
    /// What, naming the types and labels.
    pub message: String,
}

/// What [`examine`] found. `None` is undecided.
#[derive(Clone, Debug)]
pub struct Examination {
    /// Where a label occurs twice on one side of a type, or a group is repeated.
    pub conflicts: Vec<Finding>,
    /// Labels that no edge can have, because one end of them fits no type.
    pub dangling: Vec<(u32, Finding)>,
    /// Pairs of types that one node can have.
    pub overlapping: Vec<(usize, usize)>,
    /// The first pairs for which that is undecided, because one of the types is approximated.
    pub may_overlap: Vec<(usize, usize)>,
    /// Whether it is conflict-free, has no dangling label, and stars every label that has several
    /// partners. Such a schema is not empty.
    pub well_formed: Option<bool>,
    /// Where a label has several partners and no star.
    pub unstarred: Vec<Finding>,
    /// Whether no graph with a node conforms.
    pub empty: Option<bool>,
    /// The types that no node of a conforming graph has.
    pub uninhabited: Vec<Finding>,
}

/// Examines `schema`.
pub fn examine(schema: &Schema) -> Examination {
    let normalised = Normalised::new(schema);
    let conflicts = conflicts(schema);
    let dangling = normalised.dangling();
    let (unstarred, sure) = normalised.unstarred();
    let well_formed = if conflicts.is_empty() && dangling.is_empty() && unstarred.is_empty() {
        sure.then_some(true)
    } else {
        Some(false)
    };

    // Counting from above can prove a schema empty, and counting from below can prove it not.
    let inhabited = normalised.inhabited();
    let exact =
        !normalised.has_loose_links() && normalised.variants.iter().all(|variant| variant.exact);
    let below = Normalised::approximating(schema, Approximation::Below);
    let empty = match &inhabited {
        Some(inhabited) if exact || inhabited.is_empty() => Some(inhabited.is_empty()),
        _ => below
            .inhabited()
            .filter(|some| !some.is_empty())
            .map(|_| false),
    };
    // Likewise, two types can overlap only if they do from above, and surely do if from below.
    let overlapping: Vec<_> = below.overlapping_types().collect();
    let possible = normalised.overlapping_types();
    let undecided = possible.filter(|pair| overlapping.binary_search(pair).is_err());
    let may_overlap = undecided.take(UNDECIDED_PAIRS).collect();
    let uninhabited =
        inhabited.map_or_else(Vec::new, |inhabited| normalised.uninhabited(&inhabited));
    Examination {
        conflicts,
        dangling,
        overlapping,
        may_overlap,
        well_formed,
        unstarred,
        empty,
        uninhabited,
    }
}

fn side_name(incoming: bool) -> &'static str {
    if incoming { "in" } else { "out" }
}

fn conflicts(schema: &Schema) -> Vec<Finding> {
    fn repeated_groups<'c>(content: &'c Content, found: &mut Vec<&'c Content>) {
        match content {
            Content::Edge { .. } => {}
            Content::All(parts) | Content::One(parts) => {
                parts.iter().for_each(|part| repeated_groups(part, found))
            }
            Content::Repeat(part, times)
                if times.max > 1 && !matches!(**part, Content::Edge { .. }) =>
            {
                found.push(content)
            }
            Content::Repeat(part, _) => repeated_groups(part, found),
        }
    }
    let mut findings = Vec::new();
    for of in &schema.types {
        for (side, incoming) in of
            .sides
            .iter()
            .zip([false, true])
            .filter_map(|(side, incoming)| Some((side.as_ref()?, incoming)))
        {
            let place = format!("`{}:` of {}", side_name(incoming), of.name);
            let mut occurrences = foldhash::HashMap::<u32, u32>::default();
            side.for_each_edge(&mut |label, _, span| {
                if *occurrences
                    .entry(label)
                    .and_modify(|count| *count += 1)
                    .or_insert(1)
                    == 2
                {
                    findings.push(Finding {
                        span,
                        message: format!(
                            "`{}` occurs more than once in {place}",
                            schema.labels[label as usize]
                        ),
                    });
                }
            });
            let mut groups = Vec::new();
            repeated_groups(side, &mut groups);
            for group in groups {
                let mut whole: Option<Span> = None;
                group.for_each_edge(&mut |_, _, span| whole = Some(whole.unwrap_or(span).to(span)));
                findings.extend(whole.map(|span| Finding {
                    span,
                    message: format!(
                        "`{}` repeats more than one label in {place}",
                        schema.spell(group)
                    ),
                }));
            }
        }
    }
    findings
}

impl Normalised<'_> {
    /// Whether typing a regular path query against this schema is complete: Colazzo and Sartiani's
    /// witness graph, with a node for each class and an edge for each link, then conforms.
    pub fn has_witness(&self) -> bool {
        !self.has_loose_links()
            && self.variants.iter().all(|variant| variant.exact)
            && conflicts(self.schema).is_empty()
            && self.dangling().is_empty()
            && matches!(self.unstarred(), (found, true) if found.is_empty())
    }

    /// Whether some conforming graph has `copies` nodes of each class with every link of `labels`
    /// between them. That is so if only outgoing edges are constrained, and there is room for them
    /// all.
    pub fn has_room(&self, labels: impl IntoIterator<Item = u32>, copies: u64) -> bool {
        let is_room = |label: u32| {
            let [sources, targets] = self.ports(label);
            let partners = |port: &Port| {
                targets
                    .iter()
                    .filter(|target| {
                        port.other
                            .is_none_or(|other| self.variants[target.variant].of == other)
                    })
                    .count() as u64
            };
            sources
                .iter()
                .all(|port| partners(port).saturating_mul(copies) <= port.count.max)
        };
        self.variants
            .iter()
            .all(|variant| variant.exact && variant.sides[1].is_none())
            && self.has_only_value_twins()
            && labels.into_iter().all(is_room)
    }

    fn names(&self, variants: impl IntoIterator<Item = usize>) -> String {
        let mut types: Vec<_> = variants
            .into_iter()
            .map(|variant| self.variants[variant].of)
            .collect();
        types.sort_unstable();
        types.dedup();
        let mut names: Vec<_> = types
            .iter()
            .take(4)
            .map(|&of| self.schema.types[of].name.to_string())
            .collect();
        if types.len() > names.len() {
            names.push(format!("{} more", types.len() - names.len()));
        }
        names.join(", ")
    }

    /// Where `label` is first written on one side of the type of `variant`.
    fn span(&self, variant: usize, incoming: bool, label: u32) -> Span {
        let of = &self.schema.types[self.variants[variant].of];
        let mut first = None;
        let side = of.sides[usize::from(incoming)].iter();
        side.for_each(|side| {
            side.for_each_edge(&mut |other, _, span| {
                first = first.or((other == label).then_some(span))
            })
        });
        first.unwrap_or(of.name.span)
    }

    fn dangling(&self) -> Vec<(u32, Finding)> {
        let mut findings = Vec::new();
        for (label, name) in (0..).zip(&self.schema.labels) {
            let ports = self.ports(label);
            for side in 0..2 {
                let stranded = |port: &&Port| {
                    port.explicit
                        && !ports[1 - side]
                            .iter()
                            .any(|partner| self.joins(label, port, partner, side == 0))
                };
                // One alternative of a type may well have no partner; it is the type that must.
                let mut lost: Vec<_> = ports[side].iter().filter(stranded).collect();
                lost.retain(|lost| {
                    ports[side].iter().all(|port| {
                        self.variants[port.variant].of != self.variants[lost.variant].of
                            || port.other != lost.other
                            || stranded(&port)
                    })
                });
                if let Some(first) = lost
                    .first()
                    .filter(|_| findings.last().is_none_or(|(last, _)| *last != label))
                {
                    let (has, lacks) = if side == 0 {
                        ("leaves", "receive")
                    } else {
                        ("arrives at", "emit")
                    };
                    let whom = first.other.map_or("no type can".into(), |other| {
                        format!("{} cannot", self.schema.types[other].name)
                    });
                    let message = format!(
                        "`{name}` {has} {}, but {whom} {lacks} it",
                        self.names(lost.iter().map(|port| port.variant))
                    );
                    findings.push((
                        label,
                        Finding {
                            span: self.span(first.variant, side == 1, label),
                            message,
                        },
                    ));
                }
            }
        }
        findings
    }

    /// Definition 2.20: a label with more than one partner in the double normalisation must be
    /// under a star. Also says whether that is all of them, which an approximated type can hide.
    fn unstarred(&self) -> (Vec<Finding>, bool) {
        // The double normalisation splits a variant at each optional label, with and without it.
        let is_split = |count: Bounds| count.min == 0 && count.max != Bounds::MANY;
        let splits: Vec<_> = self
            .variants
            .iter()
            .map(|variant| {
                variant
                    .sides
                    .iter()
                    .flatten()
                    .flatten()
                    .filter(|atom| is_split(atom.count))
                    .count()
            })
            .collect();
        let mut findings = Vec::<Finding>::new();
        let mut sure = true;
        for (label, name) in (0..).zip(&self.schema.labels) {
            let ports = self.ports(label);
            for side in 0..2 {
                let mut reported = None;
                for port in ports[side]
                    .iter()
                    .filter(|port| port.count.min > 1 || port.count.max != Bounds::MANY)
                {
                    let partners = || {
                        ports[1 - side]
                            .iter()
                            .filter(|partner| self.joins(label, port, partner, side == 0))
                    };
                    let several = |partner: &Port| {
                        splits[partner.variant] > usize::from(is_split(partner.count))
                    };
                    let of = self.variants[port.variant].of;
                    let exact = |port: &Port| self.variants[port.variant].exact;
                    sure &= exact(port) && partners().all(exact);
                    let why = if reported == Some(of) || !exact(port) {
                        continue;
                    } else if port.count.min > 1 {
                        "and needs more than one".to_owned()
                    } else if partners().nth(1).is_some()
                        || partners().any(|partner| exact(partner) && several(partner))
                    {
                        let names = self.names(partners().take(50).map(|partner| partner.variant));
                        format!(
                            "though more than one kind of node ({names}) can {} it",
                            if side == 0 { "receive" } else { "emit" }
                        )
                    } else {
                        continue;
                    };
                    reported = Some(of);
                    let message = format!(
                        "`{name}` is not under a star in `{}:` of {}, {why}",
                        side_name(side == 1),
                        self.schema.types[of].name
                    );
                    findings.push(Finding {
                        span: self.span(port.variant, side == 1, label),
                        message,
                    });
                }
            }
        }
        (findings, sure)
    }

    fn uninhabited(&self, inhabited: &ClassSet) -> Vec<Finding> {
        let mut findings = Vec::new();
        let viable = self.viable();
        for (number, of) in self
            .schema
            .types
            .iter()
            .enumerate()
            .filter(|&(number, _)| !self.classes_of(number).1.meets(inhabited))
        {
            // The labels at fault are those that it needs and no inhabited variant takes freely.
            let mut labels = Vec::new();
            for variant in self.members[number].iter() {
                for (side, bag) in self.variants[variant].sides.iter().enumerate() {
                    for atom in bag
                        .iter()
                        .flatten()
                        .filter(|atom| atom.count.min > 0 && labels.len() < 100)
                        .collect::<Vec<_>>()
                    {
                        let port = Port {
                            variant,
                            other: atom.other,
                            count: atom.count,
                            explicit: true,
                        };
                        let takes = |partner: &Port| {
                            let freely = inhabited.contains(partner.variant)
                                && partner.count.max == Bounds::MANY;
                            (freely
                                || (!viable.contains(variant) && viable.contains(partner.variant)))
                                && self.joins(atom.label, &port, partner, side == 0)
                        };
                        if !self.ports(atom.label)[1 - side].iter().any(takes) {
                            labels.push(atom.label);
                        }
                    }
                }
            }
            labels.sort_unstable();
            labels.dedup();
            let labels: Vec<_> = labels
                .iter()
                .take(8)
                .map(|&label| format!("`{}`", self.schema.labels[label as usize]))
                .collect();
            let message = format!(
                "no node can be of type {}: the numbers of {} edges emitted and received cannot agree",
                of.name,
                labels.join(", ")
            );
            findings.push(Finding {
                span: of.name.span,
                message,
            });
        }
        findings
    }
}
