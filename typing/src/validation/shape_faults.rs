//! What a node lacks for a ShEx rule.

use wendb_query::automaton::Hop;

use super::violation::Fault;
use super::{Node, Validator};
use crate::schema::{Bounds, Rule, Shape};

/// How many references at one node an explanation follows.
const DEPTH: usize = 6;

impl Validator<'_> {
    /// The faults, and the hops that the rule mentions.
    pub(super) fn rule_faults(
        &self,
        of: usize,
        node: &Node,
        has_type: &impl Fn(u32, usize) -> bool,
        depth: usize,
    ) -> (Vec<Fault>, Vec<Hop>) {
        let name = |of: &usize| format!("`{}`", self.schema.types[*of].name);
        let words = match &self.schema.types[of].rule {
            Some(Rule::Shape(shape)) => return self.shape_faults(shape, node, has_type),
            Some(Rule::Node(constraint)) => {
                format!(
                    "it does not fit `{}`",
                    node.term
                        .and_then(|term| constraint.fault(term))
                        .unwrap_or("")
                )
            }
            Some(Rule::All(parts)) if depth < DEPTH => {
                let failing = parts
                    .iter()
                    .filter(|&&part| !has_type(node.id, part))
                    .take(2)
                    .map(|&part| self.rule_faults(part, node, has_type, depth + 1));
                let (faults, hops): (Vec<_>, Vec<_>) = failing.unzip();
                return (faults.into_iter().flatten().collect(), hops.concat());
            }
            Some(Rule::Any(parts)) if parts.is_empty() => {
                format!("{} is abstract, and no shape extends it", name(&of))
            }
            // The shape's own rule, ahead of those that extend it.
            Some(Rule::Any(parts)) if name(&parts[0]) == name(&of) && depth < DEPTH => {
                return self.rule_faults(parts[0], node, has_type, depth + 1);
            }
            Some(Rule::Any(parts)) => {
                format!(
                    "it fits none of {}",
                    parts.iter().map(name).collect::<Vec<_>>().join(", ")
                )
            }
            Some(Rule::Not(part)) => format!("it fits {}, and must not", name(part)),
            _ => format!("it does not fit {}", name(&of)),
        };
        (vec![Fault::Other(words)], Vec::new())
    }

    fn shape_faults(
        &self,
        shape: &Shape,
        node: &Node,
        has_type: &impl Fn(u32, usize) -> bool,
    ) -> (Vec<Fault>, Vec<Hop>) {
        let mut slots = shape.content.edges();
        let mut faults = Vec::new();
        slots.sort_unstable();
        let hop = |index: u32| Hop::new(index / 2, index % 2 == 1);
        for same in slots.chunk_by(|a, b| a.0 == b.0) {
            let own = hop(same[0].0);
            let allowed = shape.content.count(same[0].0);
            let label = own.label();
            let incoming = own.is_backward();
            let ends = node
                .edges
                .iter()
                .find(|(other, _)| *other == own)
                .map_or(&[][..], |(_, ends)| ends);
            let (fitting, strays): (Vec<u32>, Vec<u32>) = ends.iter().partition(|&&end| {
                same.iter()
                    .any(|(_, other)| other.is_none_or(|other| has_type(end, other)))
            });
            let has = fitting.len() as u64;
            match strays.first().zip(same[0].1) {
                Some((&node, demanded))
                    if has < allowed.min || !(incoming || shape.extra.contains(&label)) =>
                {
                    faults.push(Fault::Neighbour {
                        label,
                        incoming,
                        node,
                        demanded,
                    })
                }
                _ if has < allowed.min || (has > allowed.max && !incoming) => {
                    faults.push(Fault::Count {
                        label,
                        incoming,
                        has,
                        allowed,
                    })
                }
                _ => {}
            }
        }
        let mentioned: Vec<_> = slots.iter().map(|&(index, _)| hop(index)).collect();
        for (surplus, ends) in node
            .edges
            .iter()
            .filter(|(own, _)| shape.closed && !own.is_backward() && !mentioned.contains(own))
        {
            faults.push(Fault::Count {
                label: surplus.label(),
                incoming: false,
                has: ends.len() as u64,
                allowed: Bounds::ZERO,
            });
        }
        if faults.is_empty() {
            let mut written = shape.content.clone();
            written.renumber(&mut |index, _| *index /= 2);
            let mut words = format!(
                "its edges do not add up to `{}`",
                self.schema.spell(&written)
            );
            if let Some(inheritance) = &shape.inheritance {
                let name = |of: usize| self.schema.type_name(of);
                let names: Vec<&str> = inheritance.restricting().map(name).collect();
                words += &format!(" under the inherited `{}`", names.join("` and `"));
            }
            faults.push(Fault::Other(words));
        }
        (faults, mentioned)
    }
}
