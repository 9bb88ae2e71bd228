//! Saying why a path, or a branch of it, cannot match, in the words of the user's own statement.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::automaton::{Action, Compiled, Condition, Hop};
use wendb_value::spelling::visible;
use wendb_value::{Diagnostic, Span};

use super::Typing;
use crate::{ClassGraph, ClassSet};

/// More type names than this are counted instead of listed.
const LISTED_NAMES: usize = 4;

/// The part of `text` at `span` between backticks, on one line.
pub fn quote(text: &str, span: Span) -> String {
    format!(
        "`{}`",
        visible(
            &text[span.start..span.end]
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        )
    )
}

/// One place where matching stops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    /// The step or test at fault.
    pub span: Span,
    /// Such as "`creator` leads to Person, which has no `series` edge".
    pub message: String,
}

/// A typed path with what is needed to talk about it. The path must have been lowered forward.
pub struct Reasons<'a> {
    /// The statement's text.
    pub text: &'a str,
    /// Its path.
    pub path: &'a Compiled,
    /// The path's types.
    pub typing: &'a Typing,
    /// What it was typed against.
    pub graph: &'a ClassGraph,
    /// The name of each class's type. Classes may share one.
    pub names: &'a [String],
    /// The source, if it is a constant.
    pub source: Option<Span>,
}

/// The distinct `names` of `classes`, in order of class.
fn type_names<'n>(names: &'n [String], classes: &ClassSet) -> Vec<&'n str> {
    wendb_query::algebra::without_repeats(
        classes
            .iter()
            .filter_map(|class| names.get(class))
            .map(String::as_str),
    )
}

/// The `names` of `classes`, such as "Post or Comment".
pub fn describe(names: &[String], classes: &ClassSet) -> String {
    let names: Vec<_> = type_names(names, classes)
        .into_iter()
        .map(visible)
        .collect();
    match names.as_slice() {
        [] => "nothing".to_owned(),
        [only] => only.clone(),
        [most @ .., last] if names.len() <= LISTED_NAMES => {
            format!("{} or {last}", most.join(", "))
        }
        _ => format!(
            "{} or {} other types",
            names[..LISTED_NAMES - 1].join(", "),
            names.len() + 1 - LISTED_NAMES
        ),
    }
}

impl Reasons<'_> {
    fn type_names(&self, classes: &ClassSet) -> Vec<&str> {
        type_names(self.names, classes)
    }

    /// [`describe`] with its names.
    pub fn describe(&self, classes: &ClassSet) -> String {
        describe(self.names, classes)
    }

    /// [`quote`] on the statement's text.
    pub fn quote(&self, span: Span) -> String {
        quote(self.text, span)
    }

    /// Every step or test that is reached but can never be passed, in order of the text.
    pub fn dead_ends(&self) -> Vec<Reason> {
        let mut reasons = Vec::new();
        for (index, (automaton, typed)) in self
            .path
            .automata
            .iter()
            .zip(&self.typing.automata)
            .enumerate()
        {
            let places = || automaton.positions.iter().zip(&typed.positions).enumerate();
            for (place, (position, classes)) in places() {
                // A counter's copies share a span, and are at fault only if none of them is of use.
                let of_use = places().any(|(_, (other, classes))| {
                    other.span == position.span && !classes.live.is_empty()
                });
                if !classes.reach.is_empty() && classes.yields.is_empty() && !of_use {
                    reasons.push(Reason {
                        span: position.span,
                        message: self.dead_end(index, place),
                    });
                }
            }
        }
        reasons.sort_by_key(|reason| (reason.span.end, std::cmp::Reverse(reason.span.start)));
        reasons.dedup_by_key(|reason| reason.span);
        reasons
    }

    /// The [dead ends](Self::dead_ends), and each choice of labels such as `a|b` that can be passed,
    /// but not by all of them. Such a choice is a single position of its automaton.
    pub fn dead_branches(&self) -> Vec<Reason> {
        // By the text of a choice, its number of hops and those that any copy of it can take.
        let mut choices = BTreeMap::<Span, (usize, BTreeSet<Hop>)>::new();
        for (automaton, typed) in self.path.automata.iter().zip(&self.typing.automata) {
            for (position, classes) in automaton.positions.iter().zip(&typed.positions) {
                if let Action::Step(hops) = &position.action
                    && !classes.live.is_empty()
                    && self.lists_each_hop(position.span, hops.len())
                {
                    let choice = choices.entry(position.span).or_default();
                    choice.0 = hops.len();
                    choice.1.extend(classes.hops.as_deref().unwrap_or(hops));
                }
            }
        }
        let mut reasons = self.dead_ends();
        for (span, (written, of_use)) in choices {
            if of_use.len() < written {
                let message = format!(
                    "only {} of the {written} labels in {} can match here",
                    of_use.len(),
                    self.quote(span)
                );
                reasons.push(Reason { span, message });
            }
        }
        reasons
    }

    /// Whether the text at `span` is a choice that names its `hops` one by one, with no wildcard.
    fn lists_each_hop(&self, span: Span, hops: usize) -> bool {
        let text = self.text.get(span.start..span.end).unwrap_or_default();
        let is_wildcard = |part: &str| part.trim_matches([' ', '(', ')', '^']) == "_";
        hops > 1
            && !text.contains('!')
            && text.split('|').count() == hops
            && !text.split('|').any(is_wildcard)
    }

    /// Why an unsatisfiable path is so. `target` is the constant target, if any, with its class.
    /// `is_loop` says that it must end where it starts.
    pub fn emptiness(
        &self,
        whole: Span,
        target: Option<(Span, &ClassSet)>,
        is_loop: bool,
    ) -> Reason {
        let automaton = &self.path.automata[self.path.root()];
        let typed = self.typing.root();
        let last = automaton
            .positions
            .iter()
            .zip(&typed.positions)
            .filter(|(position, _)| position.last);
        let at_once = if automaton.nullable {
            typed.given.clone()
        } else {
            self.graph.none()
        };
        let ends = last.fold(at_once, |ends, (_, classes)| ends.or(&classes.yields));
        if is_loop && !ends.is_empty() {
            return Reason {
                span: whole,
                message: format!(
                    "{} never leads back to the kind of node that it starts from",
                    self.quote(whole)
                ),
            };
        }
        for (span, class) in self
            .source
            .map(|span| (span, &typed.given))
            .into_iter()
            .chain(target)
        {
            if class.is_empty() {
                return Reason {
                    span,
                    message: format!("{} has no type", self.quote(span)),
                };
            }
        }
        if let Some((span, class)) = target.filter(|_| !ends.is_empty()) {
            let path = self.quote(whole);
            let node = self.quote(span);
            let found = self.describe(class);
            let message = if self.type_names(&ends).contains(&self.type_names(class)[0]) {
                format!("{path} leads to no {found} with edges like those of {node}")
            } else {
                format!(
                    "{path} leads to {}, but {node} is of type {found}",
                    self.describe(&ends)
                )
            };
            return Reason { span, message };
        }
        let stuck = typed
            .positions
            .iter()
            .rposition(|classes| !classes.reach.is_empty() && classes.yields.is_empty());
        match stuck {
            Some(place) => {
                let (index, place) = self.innermost(self.path.root(), place);
                Reason {
                    span: self.path.automata[index].positions[place].span,
                    message: self.dead_end(index, place),
                }
            }
            None if typed.given.is_empty() => Reason {
                span: whole,
                message: "there are no nodes to start from".to_owned(),
            },
            None => Reason {
                span: whole,
                message: format!("{} relates no two types", self.quote(whole)),
            },
        }
    }

    /// A plain test fails because its path does, and the step inside says more than the test.
    fn innermost(&self, index: usize, place: usize) -> (usize, usize) {
        if let Action::Test(condition) = self.path.automata[index].positions[place].action
            && let Condition::Exists(nested) = self.path.conditions[condition]
            && let typed = &self.typing.automata[nested].positions
            && let Some(inner) = typed
                .iter()
                .rposition(|classes| !classes.reach.is_empty() && classes.yields.is_empty())
            && !self.path.automata[nested].first.contains(&(inner as u32))
        {
            return self.innermost(nested, inner);
        }
        (index, place)
    }

    fn dead_end(&self, index: usize, place: usize) -> String {
        let automaton = &self.path.automata[index];
        let typed = &self.typing.automata[index];
        let position = &automaton.positions[place];
        let reach = &typed.positions[place].reach;
        let here = self.quote(position.span);
        let types = self.describe(reach);
        if matches!(&position.action, Action::Step(hops) if hops.is_empty()) {
            let test = position
                .record_test
                .map(|test| &self.path.record_tests[test]);
            let refutation = test.and_then(|test| test.refutation.clone());
            return refutation.unwrap_or_else(|| format!("no edge matches {here}"));
        }

        let leading = automaton.positions.iter().zip(&typed.positions);
        let mut leading: Vec<_> = leading
            .filter(|(before, classes)| {
                before.follow.contains(&(place as u32)) && !classes.yields.is_empty()
            })
            .collect();
        leading.dedup_by_key(|(before, _)| before.span);
        let first = automaton.first.contains(&(place as u32));
        let arrival = match (leading.as_slice(), self.source) {
            ([], Some(source)) if index == self.path.root() => {
                let node = self.quote(source);
                return match position.action {
                    Action::Step(_) => format!("{node} is of type {types}, and has no {here} edge"),
                    _ => format!("{node} is of type {types}, and {here} cannot match there"),
                };
            }
            ([], _) if index == self.path.root() || reach == self.graph.all() => {
                return format!("{here} can match at no type");
            }
            ([], _) => format!("the path around it leads to {types}"),
            // Through a mapping, one label stands for a step and for tests of the rest of its rule.
            ([(before, _)], _)
                if before.span == position.span && matches!(position.action, Action::Test(_)) =>
            {
                return format!(
                    "the rule that makes {here} gets as far as {types}, where the rest of it never matches"
                );
            }
            ([(before, classes)], _) if !first || reach.is_subset(&classes.yields) => {
                // Through a mapping, one label stands for several steps and tests.
                let mut parts = automaton
                    .positions
                    .iter()
                    .filter(|other| other.span == before.span);
                let verb = if parts.all(|part| matches!(part.action, Action::Test(_))) {
                    "holds only at"
                } else {
                    "leads to"
                };
                format!("{} {verb} {types}", self.quote(before.span))
            }
            _ => format!("what comes before leads to {types}"),
        };
        let plural = self.type_names(reach).len() > 1;
        match &position.action {
            Action::Step(hops) if self.type_lacks(reach, hops) => {
                format!(
                    "{arrival}, which {} no {here} edge",
                    if plural { "have" } else { "has" }
                )
            }
            Action::Step(_) => format!("{arrival}, but never to one that has a {here} edge"),
            Action::Test(_) => format!("{arrival}, where {here} never holds"),
            Action::Operator(_) => format!("{arrival}, from where {here} leads nowhere"),
        }
    }

    /// Whether no class of these classes' types has any of `hops`.
    fn type_lacks(&self, classes: &ClassSet, hops: &[Hop]) -> bool {
        let names = self.type_names(classes);
        let holders = self.graph.image(hops, true, self.graph.all());
        !holders
            .iter()
            .any(|class| names.contains(&self.names[class].as_str()))
    }
}

impl From<Reason> for Diagnostic {
    fn from(reason: Reason) -> Self {
        Diagnostic::new(reason.message).at(reason.span)
    }
}
