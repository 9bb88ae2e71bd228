//! Saying why a node has no type.

use super::{Node, Validator};
use crate::analysis::Variant;
use crate::schema::{Bounds, Language, ValueKind};

/// More faults than this in one node are counted instead of listed.
const LISTED_FAULTS: usize = 6;

/// Why a node has no type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The type that it comes nearest to.
    pub nearest: usize,
    /// What it lacks, or has too much of, for that type.
    pub reason: String,
    /// A neighbour and the type that it lacks, if the fault may lie there.
    pub cause: Option<(u32, usize)>,
}

pub(super) enum Fault {
    Value(ValueKind),
    Count {
        label: u32,
        incoming: bool,
        has: u64,
        allowed: Bounds,
    },
    Neighbour {
        label: u32,
        incoming: bool,
        node: u32,
        demanded: usize,
    },
    /// In words.
    Other(String),
}

impl Validator<'_> {
    /// Says why `node` does not have type `of`, or else the type that it comes nearest to.
    /// `has_type` tells the types of nodes, and `spell` their names.
    pub fn violation(
        &self,
        node: &Node,
        of: Option<usize>,
        has_type: impl Fn(u32, usize) -> bool,
        mut spell: impl FnMut(u32) -> String,
    ) -> Violation {
        let value = node.value;
        let edges = node.edges;
        // In ShEx, a node with edges is never meant to be a bare value.
        let is_wanted = |own: usize| {
            of.map_or(
                self.declared.contains(own)
                    && (self.schema.language != Language::Shex
                        || self.schema.types[own].rule.is_some()),
                |of| of == own,
            )
        };
        let judged = self
            .variants
            .iter()
            .filter(|variant| is_wanted(variant.of))
            .map(|variant| {
                let (faults, mentioned) = match self.schema.types[variant.of].rule {
                    Some(_) => self.rule_faults(variant.of, node, &has_type, 0),
                    None => (self.faults(variant, node, &has_type), Vec::new()),
                };
                let named = edges.iter().filter(|(hop, _)| {
                    mentioned.contains(hop)
                        || variant
                            .atoms(hop.is_backward(), hop.label())
                            .is_some_and(|atoms| !atoms.is_empty())
                });
                let (named, covered) = named.fold((0, 0), |(labels, edges), (_, ends)| {
                    (labels + 1, edges + ends.len())
                });
                let cost: usize = faults
                    .iter()
                    .map(|fault| {
                        if matches!(fault, Fault::Neighbour { .. }) {
                            1
                        } else {
                            2
                        }
                    })
                    .sum();
                // A type that names the node's labels is nearer than one that merely has few
                // faults.
                let distance = cost as i64 - 2 * named
                    + i64::from(matches!(faults[..], [Fault::Value(_), ..]) && value.is_none());
                (
                    (distance, cost, std::cmp::Reverse(covered)),
                    variant.of,
                    faults,
                )
            });
        let Some((_, nearest, mut faults)) = judged.min_by_key(|&(distance, ..)| distance) else {
            return Violation {
                nearest: 0,
                reason: "the schema has no types".into(),
                cause: None,
            };
        };
        if faults.is_empty() {
            faults.extend(self.order_fault(nearest, node, &has_type));
        }

        let edge = |label: u32, incoming: bool| {
            format!(
                "{}`{}`",
                if incoming { "incoming " } else { "" },
                self.schema.labels[label as usize]
            )
        };
        let mut reasons: Vec<String> = faults
            .iter()
            .take(LISTED_FAULTS)
            .map(|fault| match *fault {
                Fault::Other(ref words) => words.clone(),
                Fault::Value(ValueKind::Literal) => "it is not a literal".into(),
                Fault::Value(kind) => format!("it is not a literal of kind {}", kind.name()),
                Fault::Count {
                    label,
                    incoming,
                    has: 0,
                    allowed,
                } if allowed.min == 1 => {
                    format!("missing {}", edge(label, incoming))
                }
                Fault::Count {
                    label,
                    incoming,
                    has,
                    allowed,
                } if has < allowed.min => {
                    format!(
                        "missing {} (has {has}, needs {})",
                        edge(label, incoming),
                        allowed.min
                    )
                }
                Fault::Count {
                    label,
                    incoming,
                    allowed: Bounds::ZERO,
                    ..
                } => {
                    format!("surplus {}", edge(label, incoming))
                }
                Fault::Count {
                    label,
                    incoming,
                    has,
                    allowed,
                } => {
                    format!(
                        "surplus {} (has {has}, may have {})",
                        edge(label, incoming),
                        allowed.max
                    )
                }
                Fault::Neighbour {
                    label,
                    incoming,
                    node,
                    demanded,
                } => {
                    let is_declared = self.declared.contains(demanded);
                    let way = if incoming { "comes from" } else { "leads to" };
                    let demanded = &self.schema.types[demanded].name;
                    let lack = if is_declared {
                        format!("is not of type {demanded}")
                    } else {
                        format!("does not fit `{demanded}`")
                    };
                    format!(
                        "{} {way} {}, which {lack}",
                        edge(label, incoming),
                        spell(node)
                    )
                }
            })
            .collect();
        if faults.len() > LISTED_FAULTS {
            reasons.push(format!("{} more", faults.len() - LISTED_FAULTS));
        }
        if faults.is_empty() {
            let sides = self.schema.types[nearest].sides.iter().zip(["out", "in"]);
            let sides: Vec<_> = sides
                .filter_map(|(side, name)| {
                    Some(format!("{name}: {}", self.schema.spell(side.as_ref()?)))
                })
                .collect();
            reasons.push(format!("its edges do not add up to `{}`", sides.join("  ")));
        }
        let cause = faults.iter().find_map(|fault| {
            if let Fault::Neighbour { node, demanded, .. } = *fault {
                Some((node, demanded))
            } else {
                None
            }
        });
        Violation {
            nearest,
            reason: reasons.join("; "),
            cause,
        }
    }

    /// Where the children of `node` leave the order of type `of`.
    fn order_fault(
        &self,
        of: usize,
        node: &Node,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> Option<Fault> {
        let children = node.children?;
        let (place, expected) = self.matchers[of]
            .ordered
            .as_ref()?
            .1
            .mismatch(children, has_type)?;
        let quote = |&label: &u32| format!("`{}`", self.schema.labels[label as usize]);
        let found = children
            .get(place)
            .map_or("its children end".into(), |(label, _)| {
                format!("child {} is {}", place + 1, quote(label))
            });
        let expected = if expected.is_empty() {
            "nothing more".into()
        } else {
            expected
                .iter()
                .take(LISTED_FAULTS)
                .map(quote)
                .collect::<Vec<_>>()
                .join(" or ")
        };
        Some(Fault::Other(format!(
            "out of order: {found}, where {expected} must come"
        )))
    }

    fn faults(
        &self,
        variant: &Variant,
        &Node { value, edges, .. }: &Node,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> Vec<Fault> {
        let wanted = self.schema.types[variant.of]
            .value
            .filter(|wanted| !value.is_some_and(|kind| wanted.includes(kind)));
        let mut faults: Vec<_> = wanted.map(Fault::Value).into_iter().collect();
        for (bag, incoming) in variant.sides.iter().zip([false, true]) {
            for label in bag
                .iter()
                .flat_map(|bag| bag.chunk_by(|a, b| a.label == b.label))
                .map(|atoms| atoms[0].label)
            {
                let allowed = variant.count(incoming, label);
                if allowed.min > 0
                    && !edges
                        .iter()
                        .any(|(hop, _)| (hop.label(), hop.is_backward()) == (label, incoming))
                {
                    faults.push(Fault::Count {
                        label,
                        incoming,
                        has: 0,
                        allowed,
                    });
                }
            }
        }
        for &(hop, ends) in edges {
            let label = hop.label();
            let incoming = hop.is_backward();
            let has = ends.len() as u64;
            let allowed = variant.count(incoming, label);
            let atoms = variant.atoms(incoming, label).unwrap_or(&[]);
            if !allowed.contains(has) {
                faults.push(Fault::Count {
                    label,
                    incoming,
                    has,
                    allowed,
                });
            } else if let Some(demanded) = atoms.first().and_then(|atom| atom.other) {
                let stray = ends.iter().find(|&&end| {
                    !atoms
                        .iter()
                        .any(|atom| atom.other.is_none_or(|other| has_type(end, other)))
                });
                faults.extend(stray.map(|&node| Fault::Neighbour {
                    label,
                    incoming,
                    node,
                    demanded,
                }));
            }
        }
        faults
    }
}
