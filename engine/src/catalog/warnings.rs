//! Warnings about names. Looking a name up only notes that it is suspect. The slow search for near
//! spellings waits until someone asks for the warning.

use wendb_query::algebra::{Constant, Name};
use wendb_value::encoding::Parts;
use wendb_value::prefixes::local_name;
use wendb_value::value::Value;

use super::graph::Graph;
use crate::{Diagnostic, Result, Term};

/// A graph with at most this many nodes is searched whole for near spellings.
const WHOLE_SEARCH: u32 = 200_000;

/// In a larger one, this many terms are tried from each of a few places near the spelling.
const NEARBY_TERMS: usize = 2_000;

const SUGGESTIONS: usize = 3;

/// Finding near spellings takes a scan, so a statement full of unknown names gets only this many
/// warnings.
const MOST_WARNINGS: usize = 10;

/// A name in a statement that is probably a mistake.
#[derive(Clone)]
pub enum SuspectName {
    UnknownLabel(Name),
    /// An end of a path that is not in the graph.
    UnknownEnd(Constant, Term),
    /// A constant in a test, such as `[. = Pariss]`, that is not in the graph.
    UnknownValue(Constant, Term),
    /// In a test such as `[livesIn = capital]`, a name that is both a label and a node.
    LabelOrNode(Name),
    /// A property that no edge has, or a comparison with one that never holds.
    Property(Box<Diagnostic>),
}

/// Keeps the spellings nearest to a wanted one.
pub struct Nearest<T> {
    wanted: Vec<char>,
    best: usize,
    /// How many spellings it keeps.
    most: usize,
    found: Vec<T>,
}

impl<T: PartialEq> Nearest<T> {
    pub fn new(wanted: &str) -> Self {
        let wanted: Vec<char> = wanted.to_lowercase().chars().take(200).collect();
        Nearest {
            best: (wanted.len() / 3).clamp(1, 3),
            wanted,
            most: SUGGESTIONS,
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
        if self.found.len() < self.most && !self.found.contains(&candidate) {
            self.found.push(candidate);
        }
    }
}

impl Nearest<String> {
    /// "did you mean …?", if anything was near.
    pub fn suggestion(self) -> Option<String> {
        suggestion(&self.found)
    }
}

fn suggestion(spellings: &[String]) -> Option<String> {
    (!spellings.is_empty()).then(|| format!("did you mean `{}`?", spellings.join("` or `")))
}

fn near_labels(graph: &Graph, name: &Name) -> Result<Option<String>> {
    let mut nearest = Nearest::new(local_name(&name.text));
    let speller = graph.speller()?;
    graph
        .store
        .labels()
        .iter()
        .filter(|label| label.edges > 0)
        .for_each(|label| nearest.offer(local_name(&label.name), || speller.name(&label.name)));
    Ok(nearest.suggestion())
}

fn near_nodes(graph: &Graph, term: &Term) -> Result<Option<String>> {
    let speller = graph.speller()?;
    let spell = |term: &Term| {
        let mut spelled = String::new();
        speller.push(&mut spelled, term.parts());
        spelled
    };
    // Suggesting `1` for the number 1 would say nothing.
    if let Parts::Typed { text, .. } = term.parts()
        && graph.store.node(&Parts::Name(text).encode())?.is_some()
    {
        return Ok(Some(format!(
            "the graph has a name that is spelled so; write `<{text}>`, or pass the parameter as the text '{text}'"
        )));
    }
    let found = near_terms(graph, term, SUGGESTIONS)?;
    Ok(suggestion(&Vec::from_iter(found.iter().map(spell))))
}

/// The nodes whose text is nearest to that of `term`, if any are near; at `most` so many.
pub fn near_terms(graph: &Graph, term: &Term, most: usize) -> Result<Vec<Term>> {
    let mut nearest = Nearest {
        most,
        ..Nearest::new(local_name(term.text()))
    };
    let text = term.text();
    let mut search = |from: &[u8], mut tries: usize| {
        graph.store.scan_terms(from, |bytes, _| {
            if let Ok(
                parts @ (Parts::Name(text)
                | Parts::String(text)
                | Parts::Tagged { text, .. }
                | Parts::Typed { text, .. }),
            ) = Parts::decode(bytes)
            {
                nearest.offer(local_name(text), || Term::from_parts(parts));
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
    Ok(nearest.found)
}

impl SuspectName {
    /// The warning about it, with near spellings.
    pub fn warning(&self, graph: &Graph) -> Result<Diagnostic> {
        let near = match self {
            SuspectName::UnknownLabel(name) => near_labels(graph, name)?,
            SuspectName::UnknownEnd(_, term) | SuspectName::UnknownValue(_, term) => {
                near_nodes(graph, term)?
            }
            SuspectName::Property(_) | SuspectName::LabelOrNode(_) => {
                return Ok(self.quick_warning());
            }
        };
        Ok(self.quick_warning().with_help(near))
    }

    /// The warning about it, without a search for near spellings.
    pub fn quick_warning(&self) -> Diagnostic {
        match self {
            SuspectName::UnknownLabel(name) => {
                Diagnostic::new(format_args!("no edge has the label `{name}`")).at(name.span)
            }
            SuspectName::UnknownEnd(constant, _) | SuspectName::UnknownValue(constant, _) => {
                Diagnostic::new(format_args!("`{constant}` is not in the graph"))
                    .at(constant.span())
            }
            SuspectName::Property(warning) => (**warning).clone(),
            SuspectName::LabelOrNode(name) => {
                let message =
                    format!("`{name}` is both a label and a node, and is read as a label");
                let help =
                    format!("write `({name})` for the label, or `…/[. = {name}]` for the node");
                Diagnostic::new(message).at(name.span).with_help(Some(help))
            }
        }
    }
}

/// Those of `suspects` that get a warning, once each and in order of the text. `equated` are the
/// terms that tests compare with by `=` or `!=`.
pub fn worth_a_warning(suspects: &[SuspectName], equated: &[Term]) -> Vec<SuspectName> {
    // `[. < "M"]` and `[. = 7.0]` make sense without such a node.
    let needs_a_node =
        |term: &Term| equated.contains(term) && matches!(Value::of(term.parts()), Value::Term(_));
    let mut kept: Vec<(Diagnostic, &SuspectName)> = Vec::new();
    for suspect in suspects {
        if kept.len() == MOST_WARNINGS {
            break;
        }
        if matches!(suspect, SuspectName::UnknownValue(_, term) if !needs_a_node(term)) {
            continue;
        }
        let warning = suspect.quick_warning();
        if kept.iter().all(|(known, _)| *known != warning) {
            kept.push((warning, suspect));
        }
    }
    kept.sort_by_key(|(warning, _)| warning.span().map(|span| span.start));
    Vec::from_iter(kept.into_iter().map(|(_, suspect)| suspect.clone()))
}
