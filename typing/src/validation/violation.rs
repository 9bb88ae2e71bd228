//! Saying why a node has no type.

use super::{Edges, Validator};
use crate::analysis::Variant;
use crate::schema::{Bounds, ValueKind};

/// More faults than this in one node are counted instead of listed.
const LISTED_FAULTS: usize = 6;

/// Why a node has no type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The type that it comes nearest to.
    pub nearest: usize,
    /// What it lacks, or has too much of, for that type.
    pub reason: String,
}

enum Fault {
    Value(ValueKind),
    Count { label: u32, incoming: bool, has: u64, allowed: Bounds },
    Neighbour { label: u32, incoming: bool, node: u32, demanded: usize },
}

impl Validator<'_> {
    /// Describes a node that has no type. `has_type` tells its neighbours' types, and `spell` their names.
    pub fn violation(
        &self,
        value: Option<ValueKind>,
        edges: &Edges,
        has_type: impl Fn(u32, usize) -> bool,
        mut spell: impl FnMut(u32) -> String,
    ) -> Violation {
        let judged = self.variants.iter().map(|variant| {
            let faults = self.faults(variant, value, edges, &has_type);
            let named = edges.iter().filter(|(hop, _)| {
                variant.atoms(hop.is_backward(), hop.label()).is_some_and(|atoms| !atoms.is_empty())
            });
            let (named, covered) = named.fold((0, 0), |(labels, edges), (_, ends)| (labels + 1, edges + ends.len()));
            let cost: usize =
                faults.iter().map(|fault| if matches!(fault, Fault::Neighbour { .. }) { 1 } else { 2 }).sum();
            // A type that names the node's labels is nearer than one that merely has few faults.
            let distance =
                cost as i64 - 2 * named + i64::from(matches!(faults[..], [Fault::Value(_), ..]) && value.is_none());
            ((distance, cost, std::cmp::Reverse(covered)), variant.of, faults)
        });
        let Some((_, nearest, faults)) = judged.min_by_key(|&(distance, ..)| distance) else {
            return Violation { nearest: 0, reason: "the schema has no types".into() };
        };

        let edge = |label: u32, incoming: bool| {
            format!("{}`{}`", if incoming { "incoming " } else { "" }, self.schema.labels[label as usize])
        };
        let mut reasons: Vec<String> = faults
            .iter()
            .take(LISTED_FAULTS)
            .map(|fault| match *fault {
                Fault::Value(ValueKind::Literal) => "it is not a literal".into(),
                Fault::Value(kind) => format!("it is not a literal of kind {}", kind.name()),
                Fault::Count { label, incoming, has: 0, allowed } if allowed.min == 1 => {
                    format!("missing {}", edge(label, incoming))
                }
                Fault::Count { label, incoming, has, allowed } if has < allowed.min => {
                    format!("missing {} (has {has}, needs {})", edge(label, incoming), allowed.min)
                }
                Fault::Count { label, incoming, allowed: Bounds::ZERO, .. } => {
                    format!("surplus {}", edge(label, incoming))
                }
                Fault::Count { label, incoming, has, allowed } => {
                    format!("surplus {} (has {has}, may have {})", edge(label, incoming), allowed.max)
                }
                Fault::Neighbour { label, incoming, node, demanded } => {
                    let (way, demanded) =
                        (if incoming { "comes from" } else { "leads to" }, &self.schema.types[demanded].name);
                    format!("{} {way} {}, which is not of type {demanded}", edge(label, incoming), spell(node))
                }
            })
            .collect();
        if faults.len() > LISTED_FAULTS {
            reasons.push(format!("{} more", faults.len() - LISTED_FAULTS));
        }
        if faults.is_empty() {
            let sides = self.schema.types[nearest].sides.iter().zip(["out", "in"]);
            let sides: Vec<_> = sides
                .filter_map(|(side, name)| Some(format!("{name}: {}", self.schema.spell(side.as_ref()?))))
                .collect();
            reasons.push(format!("its edges do not add up to `{}`", sides.join("  ")));
        }
        Violation { nearest, reason: reasons.join("; ") }
    }

    fn faults(
        &self,
        variant: &Variant,
        value: Option<ValueKind>,
        edges: &Edges,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> Vec<Fault> {
        let wanted =
            self.schema.types[variant.of].value.filter(|wanted| !value.is_some_and(|kind| wanted.includes(kind)));
        let mut faults: Vec<_> = wanted.map(Fault::Value).into_iter().collect();
        for (bag, incoming) in variant.sides.iter().zip([false, true]) {
            for label in bag.iter().flat_map(|bag| bag.chunk_by(|a, b| a.label == b.label)).map(|atoms| atoms[0].label)
            {
                let allowed = variant.count(incoming, label);
                if allowed.min > 0
                    && !edges.iter().any(|(hop, _)| (hop.label(), hop.is_backward()) == (label, incoming))
                {
                    faults.push(Fault::Count { label, incoming, has: 0, allowed });
                }
            }
        }
        for &(hop, ends) in edges {
            let (label, incoming, has) = (hop.label(), hop.is_backward(), ends.len() as u64);
            let (allowed, atoms) = (variant.count(incoming, label), variant.atoms(incoming, label).unwrap_or(&[]));
            if !allowed.contains(has) {
                faults.push(Fault::Count { label, incoming, has, allowed });
            } else if let Some(demanded) = atoms.first().and_then(|atom| atom.other) {
                let stray = ends
                    .iter()
                    .find(|&&end| !atoms.iter().any(|atom| atom.other.is_none_or(|other| has_type(end, other))));
                faults.extend(stray.map(|&node| Fault::Neighbour { label, incoming, node, demanded }));
            }
        }
        faults
    }
}
