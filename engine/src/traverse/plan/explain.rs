//! A plan in words: its types, what was pruned and why, and how it runs.

use std::fmt::Write;
use std::sync::Arc;

use wendb_query::algebra::Evidence;
use wendb_query::automaton::{Action, Hop};
use wendb_typing::{ClassSet, Reasons};
use wendb_value::Span;

use super::program::Pruning;
use super::{Plan, Shape};
use crate::Result;
use crate::traverse::{Control, Counter, paths};

/// More labels than this are counted instead of listed.
const LISTED_LABELS: usize = 12;

impl Plan {
    /// The same statement with its path typed from source to target, as the user reads it.
    fn written(&self) -> Result<Plan> {
        Plan::as_written(
            &self.graph,
            &self.text,
            self.request.clone(),
            self.typing.is_some(),
        )
    }

    fn reasons<'a>(&'a self, names: &'a [String]) -> Option<Reasons<'a>> {
        let [source, _] = self.request.shape.ends();
        Some(Reasons {
            text: &self.text,
            path: &self.path,
            typing: self.typing.as_ref()?,
            graph: self.classes()?,
            names,
            source: source.map(|source| source.span()),
        })
    }

    /// The classes that the path leads from and to, as the user reads it. `None` if it is untyped.
    pub fn describe_ends(&self) -> Result<Option<String>> {
        let written = self.written()?;
        let names = self.graph.class_names();
        let described = written.typed_ends().map(|ends| {
            let ends = ends.map(|classes| wendb_typing::describe(&names, classes));
            ends.join(" -> ")
        });
        Ok(described)
    }

    /// What the types have taken out of the path, a line for each thing. It stands in `text`.
    pub fn pruned(&self, text: &str) -> Result<Vec<String>> {
        let turned = matches!(self.shape, Shape::To(_) | Shape::Loops).then(|| self.written());
        let turned = turned.transpose()?;
        let plan = turned.as_ref().unwrap_or(self);
        let names = self.graph.class_names();
        match plan.reasons(&names) {
            Some(reasons) => plan.pruning(&Reasons { text, ..reasons }),
            None => Ok(Vec::new()),
        }
    }

    /// Where the search of a statement without an answer came to nothing, by running it again as
    /// written.
    pub fn death(&self, control: &Arc<Control>) -> Result<Option<String>> {
        if self.is_refuted()
            || self
                .ends()
                .into_iter()
                .flatten()
                .any(|end| end.node.is_none())
        {
            return Ok(None);
        }
        let backward = matches!(self.shape, Shape::To(_));
        let plan = Plan::of(
            &self.graph,
            &self.text,
            self.request.clone(),
            false,
            !backward,
        )?;
        let outcome = crate::traverse::trace(&plan, control)?;
        let root = plan.path.root();
        let quote = |span| wendb_typing::quote(&self.text, span);
        let nodes = |count: u64| {
            if count == 1 {
                "the one node".to_owned()
            } else {
                format!("any of the {count} nodes")
            }
        };
        let mut steps = plan.path.automata[root]
            .positions
            .iter()
            .zip(&outcome.counters[plan.counters[root]..]);
        Ok(match (outcome.rows, &self.shape) {
            (0, _) => steps
                .rfind(|(_, counter)| counter.entered > 0 && counter.passed == 0)
                .map(|(position, counter)| {
                    format!(
                        "at {}, which does not match at {} reached{}",
                        quote(position.span),
                        nodes(counter.entered),
                        if backward {
                            " backward from the target"
                        } else {
                            ""
                        }
                    )
                }),
            (reached, Shape::Between(..)) => Some(format!(
                "at the end: the target is not {} that the path leads to",
                nodes(reached)
            )),
            (_, Shape::Loops) => Some("at the end: the path never leads back to its start".into()),
            _ => None,
        })
    }

    /// The positions that stand for each piece of the text, as automaton and index, in order of
    /// text.
    fn places(&self) -> Vec<(Span, Vec<(usize, usize)>)> {
        let mut places = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (automaton, positions) in self.path.automata.iter().enumerate() {
            for (index, position) in positions.positions.iter().enumerate() {
                places
                    .entry((position.span.start, std::cmp::Reverse(position.span.end)))
                    .or_default()
                    .push((automaton, index));
            }
        }
        places
            .into_iter()
            .map(|((start, end), copies)| (Span { start, end: end.0 }, copies))
            .collect()
    }

    fn pruning(&self, reasons: &Reasons) -> Result<Vec<String>> {
        let mut lines: Vec<_> = reasons
            .dead_ends()
            .into_iter()
            .map(|reason| format!("dead branch: {}", reason.message))
            .collect();
        for (span, copies) in self.places() {
            let typed = |&(automaton, index): &(usize, usize)| {
                &reasons.typing.automata[automaton].positions[index]
            };
            let action = &self.path.automata[copies[0].0].positions[copies[0].1].action;
            let fates: Vec<_> = copies
                .iter()
                .filter_map(|&(automaton, index)| Some(self.types(automaton)?.fate(index, action)))
                .collect();
            let reach = copies.iter().fold(reasons.graph.none(), |reach, copy| {
                reach.or(&typed(copy).reach)
            });
            let mut hops: Vec<Hop> = copies
                .iter()
                .filter_map(|copy| typed(copy).hops.as_deref())
                .flatten()
                .copied()
                .collect();
            hops.sort_unstable();
            hops.dedup();
            let here = reasons.quote(span);
            match action {
                Action::Step(all) if !hops.is_empty() && hops.len() < all.len() => {
                    lines.push(format!(
                        "{here} narrows from {} labels to {}",
                        all.len(),
                        self.spell_hops(&hops)?
                    ));
                }
                Action::Test(_)
                    if fates.contains(&Pruning::Decided) && !fates.contains(&Pruning::Kept) =>
                {
                    lines.push(format!(
                        "{here} always holds at {}, and is not run",
                        reasons.describe(&reach)
                    ));
                }
                _ => {}
            }
        }
        Ok(lines)
    }

    fn spell_hops(&self, hops: &[Hop]) -> Result<String> {
        if hops.len() > LISTED_LABELS {
            return Ok(hops.len().to_string());
        }
        let speller = self.graph.speller()?;
        let labels = self.graph.store.labels();
        let spell = |hop: &Hop| {
            format!(
                "{}{}",
                if hop.is_backward() { "^" } else { "" },
                speller.name(&labels[hop.label() as usize].name)
            )
        };
        Ok(hops.iter().map(spell).collect::<Vec<_>>().join("|"))
    }

    /// How the kernels will search.
    pub fn strategy(&self) -> String {
        match &self.shape {
            _ if self
                .ends()
                .into_iter()
                .flatten()
                .any(|end| end.node.is_none()) =>
            {
                "an end is not in the graph, so no edge is read".into()
            }
            _ if self.is_refuted() => "answer without reading an edge".into(),
            _ if self.request.evidence == Some(Evidence::Paths) => paths::strategy(self),
            _ if self.request.evidence.is_some() => {
                "build the product from the starts, 64 at a time, and pass their lanes through it"
                    .into()
            }
            Shape::From(_) => "forward from the source".into(),
            Shape::To(_) => "backward from the target".into(),
            Shape::Between(..) => "from both ends until they meet".into(),
            Shape::Loops => "keep the nodes that the path leads back to".into(),
            Shape::Pairs => {
                let direction = if self.cheaper_direction(self.path.root()).is_backward() {
                    "backward from each target"
                } else {
                    "forward from each source"
                };
                format!("{direction}, sharing bit lanes between those that reach far")
            }
        }
    }

    /// A table with a row for each step and test. With `counters`, it has what a run did there.
    pub fn steps(&self, counters: Option<&[Counter]>) -> Vec<Vec<String>> {
        let names = self.graph.class_names();
        let reasons = self.reasons(&names);
        let mut table = Vec::new();
        for (span, copies) in self.places() {
            let mut cells = vec![wendb_typing::quote(&self.text, span)];
            if let Some(reasons) = &reasons {
                let all = |pick: fn(&wendb_typing::TypedPosition) -> &ClassSet| {
                    let sets = copies.iter().map(|&(automaton, index)| {
                        pick(&reasons.typing.automata[automaton].positions[index])
                    });
                    sets.fold(reasons.graph.none(), |all, set| all.or(set))
                };
                let mut live = all(|typed| &typed.live);
                let mut wanted = all(|typed| &typed.wanted);
                if matches!(self.shape, Shape::To(_))
                    && self.request.evidence.is_none()
                    && !self.is_in_test(span)
                {
                    std::mem::swap(&mut live, &mut wanted);
                }
                cells.push(if live.is_empty() {
                    "dropped".into()
                } else {
                    format!(
                        "{} -> {}",
                        reasons.describe(&live),
                        reasons.describe(&wanted)
                    )
                });
            }
            if let Some(counters) = counters {
                let mut total = Counter::default();
                copies.iter().for_each(|&(automaton, index)| {
                    total.add(&counters[self.counters[automaton] + index])
                });
                cells.push(work(&total));
            }
            table.push(cells);
        }
        table
    }

    /// Whether `span` lies inside a test, whose path runs forward whichever way the statement does.
    fn is_in_test(&self, span: Span) -> bool {
        let mut positions = self
            .path
            .automata
            .iter()
            .flat_map(|automaton| &automaton.positions);
        positions.any(|position| {
            matches!(position.action, Action::Test(_))
                && position.span != span
                && position.span.covers(span)
        })
    }
}

fn work(counter: &Counter) -> String {
    let mut text = format!(
        "tried at {} nodes, {} edges read",
        counter.entered, counter.edges
    );
    let remarks = [
        (
            counter.pruned,
            "nodes pruned, as their class leads to no match",
        ),
        (counter.decided, "tests decided by class"),
        (
            counter.skipped_labels,
            "label reads skipped, as no class met needs them",
        ),
    ];
    for (count, remark) in remarks.into_iter().filter(|&(count, _)| count > 0) {
        let _ = write!(text, "; {count} {remark}");
    }
    if counter.filter_dropped {
        text.push_str("; class filter dropped, as it did not pay");
    }
    text
}
