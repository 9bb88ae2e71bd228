//! Warnings about names. Planning only notes a doubt; finding near spellings waits until someone
//! asks for the warning.

use wendb_query::syntax::tree::{Constant, Name};

use super::graph::Graph;
use crate::term::encoding::Parts;
use crate::term::prefixes::local_name;
use crate::term::value::Value;
use crate::{Diagnostic, Result, Term};

/// A graph with at most this many nodes is searched whole for near spellings.
const WHOLE_SEARCH: u32 = 200_000;

/// In a larger one, this many terms are tried from each of a few places near the spelling.
const NEARBY_TERMS: usize = 2_000;

const SUGGESTIONS: usize = 3;

pub enum Doubt {
    NoLabel(Name),
    /// An end that is not in the graph.
    NoNode(Constant, Term),
    /// A constant in a comparison that is not in the graph.
    NoValue(Constant, Term),
    LabelOrNode(Name),
}

/// Keeps the spellings nearest to a wanted one.
pub struct Nearest<T> {
    wanted: Vec<char>,
    best: usize,
    found: Vec<T>,
}

impl<T: PartialEq> Nearest<T> {
    pub fn new(wanted: &str) -> Self {
        let wanted: Vec<char> = wanted.to_lowercase().chars().take(200).collect();
        Nearest {
            best: (wanted.len() / 3).clamp(1, 3),
            wanted,
            found: Vec::new(),
        }
    }

    pub fn best(self) -> Option<T> {
        self.found.into_iter().next()
    }

    pub fn offer(&mut self, spelling: &str, candidate: impl FnOnce() -> T) {
        if spelling.len() > 4 * self.wanted.len() + 4
            || spelling.chars().count().abs_diff(self.wanted.len()) > self.best
        {
            return;
        }
        let distance = strsim::osa_distance(
            &self.wanted.iter().collect::<String>(),
            &spelling.to_lowercase(),
        );
        if distance > self.best || distance >= self.wanted.len() {
            return;
        }
        if distance < self.best {
            (self.best, self.found) = (distance, Vec::new());
        }
        let candidate = candidate();
        if self.found.len() < SUGGESTIONS && !self.found.contains(&candidate) {
            self.found.push(candidate);
        }
    }
}

impl Nearest<String> {
    /// "did you mean …?", if anything was near.
    pub fn suggestion(self) -> Option<String> {
        (!self.found.is_empty()).then(|| format!("did you mean `{}`?", self.found.join("` or `")))
    }
}

fn near_labels(graph: &Graph, name: &Name) -> Result<Option<String>> {
    let (mut nearest, speller) = (Nearest::new(local_name(&name.text)), graph.speller()?);
    graph
        .store
        .labels()
        .iter()
        .filter(|label| label.edges > 0)
        .for_each(|label| nearest.offer(local_name(&label.name), || speller.name(&label.name)));
    Ok(nearest.suggestion())
}

fn near_nodes(graph: &Graph, term: &Term) -> Result<Option<String>> {
    let (mut nearest, speller, text) = (
        Nearest::new(local_name(term.text())),
        graph.speller()?,
        term.text(),
    );
    let mut search = |from: &[u8], mut tries: usize| {
        graph.store.scan_terms(from, |bytes, _| {
            if let Ok(
                parts @ (Parts::Name(text)
                | Parts::String(text)
                | Parts::Tagged { text, .. }
                | Parts::Typed { text, .. }),
            ) = Parts::decode(bytes)
            {
                nearest.offer(local_name(text), || {
                    let mut spelled = String::new();
                    speller.push(&mut spelled, parts);
                    spelled
                });
            }
            tries -= 1;
            tries > 0
        })
    };
    if graph.store.node_count() <= WHOLE_SEARCH {
        search(&[], usize::MAX)?;
    } else {
        let shorter = text
            .char_indices()
            .rev()
            .take(8)
            .map(|(end, _)| &text[..end]);
        for start in [text, &text.to_lowercase()].into_iter().chain(shorter) {
            search(start.as_bytes(), NEARBY_TERMS)?;
            search(&Parts::String(start).encode(), NEARBY_TERMS)?;
        }
    }
    Ok(nearest.suggestion())
}

impl Doubt {
    /// `ordered` tells whether a constant is only ever compared by order, which needs no such node.
    pub fn word(
        &self,
        graph: &Graph,
        ordered: impl Fn(&Term) -> bool,
    ) -> Result<Option<Diagnostic>> {
        let (message, span, help) = match self {
            Doubt::NoLabel(name) => (
                format!("no edge has the label `{name}`"),
                name.span,
                near_labels(graph, name)?,
            ),
            Doubt::NoValue(_, term)
                if ordered(term) || !matches!(Value::of(term.parts()), Value::Term(_)) =>
            {
                return Ok(None);
            }
            Doubt::NoNode(constant, term) | Doubt::NoValue(constant, term) => (
                format!("`{constant}` is not in the graph"),
                constant.span(),
                near_nodes(graph, term)?,
            ),
            Doubt::LabelOrNode(name) => (
                format!("`{name}` is both a label and a node, and is read as a label"),
                name.span,
                Some(format!(
                    "write `({name})` for the label, or `…/[. = {name}]` for the node"
                )),
            ),
        };
        Ok(Some(Diagnostic::new(message).at(span).with_help(help)))
    }
}

/// Words some of `doubts`, in order of the text. See [`Doubt::word`] for `ordered`.
pub fn warnings(
    graph: &Graph,
    doubts: &[Doubt],
    ordered: impl Fn(&Term) -> bool,
) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    // Finding near spellings takes a scan, so a statement full of unknown names gets a few.
    for doubt in doubts {
        if warnings.len() < 10 {
            warnings.extend(
                doubt
                    .word(graph, &ordered)?
                    .filter(|warning| !warnings.contains(warning)),
            );
        }
    }
    warnings.sort_by_key(|warning: &Diagnostic| warning.span().map(|span| span.start));
    Ok(warnings)
}
