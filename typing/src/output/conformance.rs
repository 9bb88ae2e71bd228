//! Whether every output conforms to a required schema.
//!
//! An origin fits a type if all the edges that its nodes can have do, given what the origins at
//! their other ends fit. The greatest such relation gives each node a type. Every shortcut and
//! limit here errs towards "no".

use std::cell::Cell;
use std::collections::BTreeSet;

use wendb_query::automaton::Hop;

use super::{Edges, Output};
use crate::{Bounds, Content, Rule, Schema};

/// The most cases that are tried for one side of one origin against one type.
const CASES: u32 = 4096;

/// An origin whose nodes may have no type in the required schema.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The name of the origin.
    pub of: String,
    /// The required type that it comes nearest to.
    pub nearest: String,
    /// What may be missing or surplus for that type.
    pub reason: String,
}

struct Fitting<'a> {
    output: &'a Output,
    required: &'a Schema,
    /// By origin and required type.
    fits: Vec<Vec<bool>>,
    cases: Cell<u32>,
}

fn is_nullable(content: &Content) -> bool {
    match content {
        Content::Edge { .. } => false,
        Content::All(parts) => parts.iter().all(is_nullable),
        Content::One(parts) => parts.iter().any(is_nullable),
        Content::Repeat(part, times) => times.min == 0 || is_nullable(part),
    }
}

impl Edges {
    fn only(&self, others: impl IntoIterator<Item = usize>, count: Bounds) -> Edges {
        Edges {
            hop: self.hop,
            others: others.into_iter().collect(),
            count,
        }
    }
}

/// `content` with the indexes of hops in place of its labels, as a shape has them.
fn by_hops(content: &Content, backward: bool) -> Content {
    let mut content = content.clone();
    content.renumber(&mut |label, _| *label = Hop::new(*label, backward).index() as u32);
    content
}

impl Fitting<'_> {
    /// Whether `content` has a place for an edge with `hop` to a node of origin `other`.
    fn takes(&self, content: &Content, hop: Hop, other: usize) -> bool {
        content.edges().into_iter().any(|(own, of)| {
            own as usize == hop.index() && of.is_none_or(|of| self.fits[other][of])
        })
    }

    /// Whether `content` matches every bag that has so many of each of `bag`.
    fn covers(&self, content: &Content, bag: &[Edges]) -> bool {
        let Some(left) = self.cases.get().checked_sub(1) else {
            return false;
        };
        match content {
            _ if bag.is_empty() => is_nullable(content),
            Content::Edge { .. } => {
                let [only] = bag else { return false };
                let is_taken = |&other: &usize| self.takes(content, only.hop, other);
                only.count == Bounds::ONE && only.others.iter().all(is_taken)
            }
            Content::All(parts) => self.share(parts, bag).is_some_and(|shares| {
                parts
                    .iter()
                    .zip(shares)
                    .all(|(part, share)| self.covers(part, &share))
            }),
            Content::One(parts) => {
                self.cases.set(left);
                parts.iter().any(|part| self.covers(part, bag)) || self.by_cases(content, bag)
            }
            Content::Repeat(part, times) => {
                let total = bag
                    .iter()
                    .fold(Bounds::ZERO, |sum, edges| sum.plus(edges.count));
                let one_by_one = || {
                    bag.iter().all(|edges| {
                        edges
                            .others
                            .iter()
                            .all(|&other| self.covers(part, &[edges.only([other], Bounds::ONE)]))
                    })
                };
                if total.max <= times.max
                    && (total.min >= times.min || is_nullable(part))
                    && one_by_one()
                {
                    return true;
                }
                self.cases.set(left);
                (times.max >= 1 && (times.min <= 1 || is_nullable(part)) && self.covers(part, bag))
                    || (!matches!(**part, Content::Edge { .. }) && self.by_cases(content, bag))
            }
        }
    }

    /// Gives each of `bag` to a part that takes it.
    fn share(&self, parts: &[Content], bag: &[Edges]) -> Option<Vec<Vec<Edges>>> {
        let mut shares = vec![Vec::new(); parts.len()];
        for edges in bag {
            match parts.iter().position(|part| {
                edges
                    .others
                    .iter()
                    .all(|&other| self.takes(part, edges.hop, other))
            }) {
                Some(part) => shares[part].push(edges.clone()),
                None => {
                    for &other in &edges.others {
                        shares[parts
                            .iter()
                            .position(|part| self.takes(part, edges.hop, other))?]
                        .push(edges.only([other], Bounds::new(0, edges.count.max)));
                    }
                }
            }
        }
        Some(shares)
    }

    /// Splits `bag` on whether an optional edge is there, or on where a single one leads.
    fn by_cases(&self, content: &Content, bag: &[Edges]) -> bool {
        let Some(place) = bag.iter().position(|edges| {
            edges.count.min == 0 || (edges.count.max == 1 && edges.others.len() > 1)
        }) else {
            return false;
        };
        let edges = &bag[place];
        let cases: Vec<_> = if edges.count.min == 0 {
            vec![
                None,
                Some(Edges {
                    count: Bounds::new(1, edges.count.max),
                    ..edges.clone()
                }),
            ]
        } else {
            edges
                .others
                .iter()
                .map(|&other| Some(edges.only([other], edges.count)))
                .collect()
        };
        cases.into_iter().all(|case| {
            self.covers(
                content,
                &[&bag[..place], case.as_slice(), &bag[place + 1..]].concat(),
            )
        })
    }

    /// What `of` asks of the edges of `origin`: for each part of them, its content by hops. `None`
    /// if they have any label.
    fn demands(&self, origin: usize, of: usize) -> Option<Vec<(Content, Vec<Edges>)>> {
        let of = &self.required.types[of];
        let output = self.output;
        if let Some(Rule::Shape(shape)) = &of.rule {
            let named: BTreeSet<_> = shape
                .content
                .edges()
                .into_iter()
                .map(|(hop, _)| hop as usize)
                .collect();
            let counts = |edges: &&Edges| {
                named.contains(&edges.hop.index()) || (shape.closed && !edges.hop.is_backward())
            };
            let edges = &output.edges[origin];
            // An inherited restriction is not followed, so it may fail.
            let is_known =
                shape.inheritance.is_none() && edges.iter().all(|edges| output.is_named(edges));
            return is_known.then(|| {
                vec![(
                    shape.content.clone(),
                    edges.iter().filter(counts).cloned().collect(),
                )]
            });
        }
        let sides = of
            .sides
            .iter()
            .zip([false, true])
            .filter_map(|(side, backward)| {
                Some((
                    by_hops(side.as_ref()?, backward),
                    output.side(origin, backward),
                ))
            });
        sides
            .map(|demand| {
                demand
                    .1
                    .iter()
                    .all(|edges| output.is_named(edges))
                    .then_some(demand)
            })
            .collect()
    }

    fn has_value(&self, origin: usize, of: usize) -> bool {
        let of = &self.required.types[of];
        let origin = &self.output.origins[origin];
        let by_rule = if let Some(Rule::Node(constraint)) = &of.rule {
            constraint.admits_all(origin.can_be)
        } else {
            true
        };
        by_rule
            && of
                .value
                .is_none_or(|wanted| origin.value.is_some_and(|kind| wanted.includes(kind)))
    }

    fn holds(&self, origin: usize, of: usize) -> bool {
        match &self.required.types[of].rule {
            Some(Rule::All(parts)) => parts.iter().all(|&part| self.fits[origin][part]),
            Some(Rule::Any(parts)) => parts.iter().any(|&part| self.fits[origin][part]),
            Some(Rule::Not(_)) => false,
            _ => {
                self.has_value(origin, of)
                    && self.demands(origin, of).is_some_and(|demands| {
                        demands.iter().all(|(content, bag)| {
                            self.cases.set(CASES);
                            self.covers(content, bag)
                        })
                    })
            }
        }
    }

    /// Why `origin` does not fit `of`, each with how far off that is.
    fn complaints(&self, origin: usize, of: usize) -> Vec<(usize, String)> {
        if let Some(rule @ (Rule::All(_) | Rule::Any(_))) = &self.required.types[of].rule {
            return rule
                .parts()
                .iter()
                .filter(|&&part| !self.fits[origin][part])
                .take(1)
                .flat_map(|&part| self.complaints(origin, part))
                .collect();
        }
        let Some(demands) = self.demands(origin, of) else {
            return vec![(8, "it may have edges with any label".into())];
        };
        let mut found = Vec::from_iter((!self.has_value(origin, of)).then(|| {
            (
                8,
                "it may not be the kind of term that is required".to_owned(),
            )
        }));
        let spell = |hop: usize| {
            format!(
                "{} `{}`",
                if hop % 2 == 1 { "incoming" } else { "outgoing" },
                self.required.labels[hop / 2]
            )
        };
        for (content, bag) in &demands {
            let hops: BTreeSet<_> = content
                .edges()
                .into_iter()
                .map(|(hop, _)| hop as usize)
                .chain(bag.iter().map(|edges| edges.hop.index()))
                .collect();
            for hop in hops {
                let allowed = content.count(hop as u32);
                let own = bag.iter().find(|edges| edges.hop.index() == hop);
                let count = own.map_or(Bounds::ZERO, |edges| edges.count);
                let stray = own.and_then(|edges| {
                    edges
                        .others
                        .iter()
                        .find(|&&other| !self.takes(content, edges.hop, other))
                });
                found.extend(match stray {
                    _ if allowed.max == 0 && count.max > 0 => {
                        Some((4, format!("it may have an {} edge, which is not allowed", spell(hop))))
                    }
                    _ if count.min < allowed.min => Some((
                        if count.max == 0 { 4 } else { 2 },
                        format!("it may have fewer than {} {}", allowed.min, spell(hop)),
                    )),
                    _ if count.max > allowed.max => {
                        Some((2, format!("it may have more than {} {}", allowed.max, spell(hop))))
                    }
                    Some(&other) => Some((
                        1,
                        format!(
                            "the other end of its {} is {}, which may not have the type required there",
                            spell(hop),
                            self.output.origins[other].name
                        ),
                    )),
                    None => None,
                });
            }
        }
        found.extend(
            found
                .is_empty()
                .then(|| (2, "its edges could not be shown to fit together".to_owned())),
        );
        found
    }
}

impl Output {
    /// The origins whose nodes may have no type in `required`, which numbers its labels as this
    /// does and skips one before any others. Those at fault by themselves come first.
    pub fn faults(&self, required: &Schema) -> Vec<Fault> {
        let used = (0..self.origins.len()).filter(|&origin| !self.edges[origin].is_empty());
        let types = 0..required.types.len();
        let mut fitting = Fitting {
            output: self,
            required,
            fits: vec![vec![true; types.len()]; self.origins.len()],
            cases: Cell::new(0),
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (origin, of) in used
                .clone()
                .flat_map(|origin| types.clone().map(move |of| (origin, of)))
            {
                if fitting.fits[origin][of] && !fitting.holds(origin, of) {
                    (fitting.fits[origin][of], changed) = (false, true);
                }
            }
        }
        let declared = 0..required.declared().len();
        let mut faults: Vec<_> = used
            .filter(|&origin| !declared.clone().any(|of| fitting.fits[origin][of]))
            .filter_map(|origin| {
                let name = &self.origins[origin].name;
                let distance = |(of, complaints): &(usize, Vec<(usize, String)>)| {
                    (
                        complaints.iter().map(|(far, _)| far / 2).sum::<usize>(),
                        required.type_name(*of) != name.text,
                        complaints.len(),
                    )
                };
                let (of, complaints) = declared
                    .clone()
                    .map(|of| (of, fitting.complaints(origin, of)))
                    .min_by_key(distance)?;
                let is_own = complaints.iter().any(|&(far, _)| far > 1);
                let all = complaints.iter();
                let reason = all
                    .filter(|&&(far, _)| far > 1 || !is_own)
                    .map(|(_, text)| text.as_str())
                    .collect::<Vec<_>>()
                    .join("; ");
                Some((
                    !is_own,
                    Fault {
                        of: name.text.clone(),
                        nearest: required.type_name(of).to_owned(),
                        reason,
                    },
                ))
            })
            .collect();
        faults.sort_by_key(|&(is_consequence, _)| is_consequence);
        faults.into_iter().map(|(_, fault)| fault).collect()
    }
}
