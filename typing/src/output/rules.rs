//! Typing the rules of a mapping.

use std::collections::BTreeSet;

use wendb_query::algebra::Path;
use wendb_query::automaton::Hop;
use wendb_query::mapping::simplify::{inverse, lacks};
use wendb_query::mapping::{Context, Mapping};
use wendb_value::Span;

use super::source::Source;
use super::{Output, Role};
use crate::path::ResolvedPath;
use crate::{Catalog, Classes, Precision, Reason};

/// The rules and steps of `mapping` that can never fire. The mapping stands in `text`, and
/// `guarded` is [`Mapping::guarded`].
pub fn dead_rules<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    mapping: &Mapping,
    guarded: &[Path],
    text: &str,
) -> Result<Vec<Reason>, C::Error> {
    let classes = catalog.classes();
    let type_names = catalog.type_names();
    let mut why_empty = |path: &Path, span: Span| {
        let path = ResolvedPath::new(catalog, classes.graph, path)?;
        let typing = path.infer(Precision::Full, [&classes.viable; 2]);
        let reasons = path.reasons(&typing, text, &type_names);
        Ok::<_, C::Error>(
            (!typing.is_satisfiable()).then(|| reasons.emptiness(span, None, false).message),
        )
    };
    let mut reasons = Vec::new();
    for (rule, rule_span) in &mapping.rules {
        let steps = rule.steps();
        let mut dead = Vec::new();
        for &number in &steps {
            let step = &mapping.steps[number];
            let cause = why_empty(&guarded[number], step.source.span)?;
            dead.extend(cause.map(|message| Reason {
                span: step.span,
                message,
            }));
        }
        if dead.len() == steps.len() {
            let cause = why_empty(&mapping.projection(rule), *rule_span)?;
            let cause = cause.as_ref().unwrap_or(&dead[0].message);
            reasons.push(Reason {
                span: *rule_span,
                message: format!("this rule can never fire: {cause}"),
            });
        } else {
            reasons.extend(dead.into_iter().map(|Reason { span, message }| Reason {
                span,
                message: format!("this step is on no complete matching: {message}"),
            }));
        }
    }
    Ok(reasons)
}

/// The output of a full `mapping`. Its step `i` makes edges with the label
/// `labels[step_labels[i]]`.
pub fn of_mapping<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    mapping: &Mapping,
    guarded: &[Path],
    labels: Vec<String>,
    step_labels: &[usize],
) -> Result<Output, C::Error> {
    let steps = Steps::new(catalog, guarded, step_labels)?;
    let source = &steps.source;
    let mut roles = Vec::new();
    for (step, context) in mapping.contexts().iter().enumerate() {
        for side in 0..2 {
            // Classes with one name are one origin, so their roles are merged.
            let mut own: Vec<Role> = Vec::new();
            for (class, others) in steps.others[step][side].iter().enumerate() {
                if others.is_empty() {
                    continue;
                }
                let hop = steps.hop(step, side);
                let mut implies = steps.sure[class].clone();
                implies.insert(hop);
                implies.extend(steps.onward_hop(context, side, class));
                let role = Role {
                    origin: source.origin_of[class],
                    hop,
                    others: others.clone(),
                    single: source.is_function(
                        catalog,
                        &guarded[step],
                        side == 1,
                        source.classes.graph.only(class),
                    ),
                    implies,
                };
                match own.iter_mut().find(|known| known.origin == role.origin) {
                    Some(known) => {
                        known.others.extend(role.others);
                        known.single &= role.single;
                        known.implies = &known.implies & &role.implies;
                    }
                    None => own.push(role),
                }
            }
            roles.append(&mut own);
        }
    }
    Ok(Output::new(source.origins(), labels, &roles))
}

/// What each step of a mapping does to the classes of its source. Side 0 of a step is where its
/// edges start, and side 1 where they end.
struct Steps<'a, 'c> {
    source: Source<'c>,
    step_labels: &'a [usize],
    /// By step, side and class, the origins that can be at the other side.
    others: Vec<[Vec<BTreeSet<usize>>; 2]>,
    /// By class, the hops that all its nodes get.
    sure: Vec<BTreeSet<Hop>>,
}

impl<'a, 'c> Steps<'a, 'c> {
    fn new<C: Catalog<'c> + ?Sized>(
        catalog: &mut C,
        guarded: &[Path],
        step_labels: &'a [usize],
    ) -> Result<Self, C::Error> {
        let source = Source::new(catalog)?;
        let Classes { graph, viable, .. } = source.classes.clone();
        let sure = vec![BTreeSet::new(); graph.size()];
        let mut steps = Steps {
            source,
            step_labels,
            others: Vec::new(),
            sure,
        };
        for (step, path) in guarded.iter().enumerate() {
            let mut others = [(); 2].map(|()| vec![BTreeSet::new(); graph.size()]);
            for (start, ends) in ResolvedPath::new(catalog, graph, path)?.pairs([&viable; 2]) {
                for end in ends.iter() {
                    others[0][start].insert(steps.source.origin_of[end]);
                    others[1][end].insert(steps.source.origin_of[start]);
                }
            }
            steps.others.push(others);
            for (side, from_side) in [path.clone(), inverse(path.clone())]
                .into_iter()
                .enumerate()
            {
                let left_out = ResolvedPath::new(catalog, graph, &lacks(from_side))?;
                let typing = left_out.infer(Precision::Full, [&viable; 2]);
                let hop = steps.hop(step, side);
                for class in viable.minus(&typing.root().starts).iter() {
                    steps.sure[class].insert(hop);
                }
            }
        }
        Ok(steps)
    }

    /// The edges of `step`, seen from `side`.
    fn hop(&self, step: usize, side: usize) -> Hop {
        Hop::new(self.step_labels[step] as u32, side == 1)
    }

    /// A matching that cannot stop at this side of a step goes on by a neighbouring step. If for
    /// a node of `class` those all have one hop, the node is sure to get it.
    fn onward_hop(&self, context: &Context, side: usize, class: usize) -> Option<Hop> {
        let facing = 1 - side;
        let neighbours = context.neighbours[facing].iter();
        let possible = neighbours.filter(|&&next| !self.others[next][facing][class].is_empty());
        let hops: BTreeSet<_> = possible.map(|&next| self.hop(next, facing)).collect();
        hops.first()
            .copied()
            .filter(|_| hops.len() == 1 && !context.at_end[facing])
    }
}
