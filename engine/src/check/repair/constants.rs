//! The edits of constants: another kind, another spelling, or the node that holds the value.

use wendb_query::automaton::Hop;
use wendb_value::prefixes::local_name;
use wendb_value::spelling::bare_literal;
use wendb_value::value::Value;
use wendb_value::xsd::XSD;

use super::edits::{Edit, changed_letters, cost};
use super::sites::{ConstantSite, Role, range};
use super::{Search, Typed};
use crate::catalog::graph::Graph;
use crate::catalog::names::Names;
use crate::catalog::warnings::near_terms;
use crate::{Result, Term};

/// For a constant that is not in the graph, this many of the nearest terms are tried.
const NEAR_TERMS: usize = 12;
/// A value is looked for under at most this many labels.
const HOLDING_LABELS: usize = 6;

/// What a constant may have been meant as.
struct Reading {
    term: Term,
    node: Option<u32>,
    /// How many of its letters differ.
    letters: usize,
}

impl Search<'_, '_> {
    pub(super) fn constant_edits(&self, site: &ConstantSite, from: &Typed) -> Result<Vec<Edit>> {
        let place = range(site.constant.span());
        let Some(graph) = self.basis.graph() else {
            let text = from.text[place.clone()].trim_matches(['"', '\'']);
            let edit = |term| Edit::new(place.clone(), self.speller.term(&term), cost::RESPELL);
            return Ok(kinds(text, &[]).into_iter().map(edit).collect());
        };
        let own = Names::new(graph, &from.query.context.prefixes).find_node(&site.constant)?;
        let is_unknown = own.node.is_none();
        let mut edits = Vec::new();
        for reading in readings(graph, &own.term, is_unknown)? {
            let spelled = self.speller.term(&reading.term);
            let letters = cost::LETTER * reading.letters as f64;
            // `?km > 7` makes sense without such a node.
            let is_a_bound = !matches!(site.role, Role::End { .. })
                && !matches!(Value::of(reading.term.parts()), Value::Term(_));
            if reading.term != own.term && (reading.node.is_some() || is_a_bound) {
                edits.push(Edit {
                    mends_a_name: is_unknown && reading.node.is_some(),
                    ..Edit::new(place.clone(), &spelled, cost::RESPELL + letters)
                });
            }
            let Some(node) = reading.node.filter(|_| reading.letters == 0) else {
                continue;
            };
            for label in labels_leading_to(graph, node)? {
                let label = &self.speller.labels[label as usize].spelled;
                edits.extend(through_label(site, label, &spelled, from).map(|edit| Edit {
                    mends_a_name: is_unknown,
                    // A node that is there as it was written only gets one more hop by this.
                    cost: match reading.term == own.term {
                        true => cost::ADD_HOP,
                        false => edit.cost,
                    },
                    ..edit
                }));
            }
        }
        Ok(edits)
    }
}

/// The terms of each kind that have this `text`.
fn kinds(text: &str, language_tags: &[String]) -> Vec<Term> {
    let mut terms = vec![Term::name(text), Term::string(text)];
    let typed = |datatype: &str| Term::typed(text, format!("{XSD}{datatype}"));
    terms.extend(bare_literal(text).map(|kind| typed(kind.datatype())));
    let times = ["date", "dateTime"].map(typed).into_iter();
    terms.extend(times.filter(|term| matches!(Value::of(term.parts()), Value::Moment(_))));
    terms.extend(language_tags.iter().map(|tag| Term::in_language(text, tag)));
    terms
}

/// `term` itself, the other kinds of it, and if it `is_unknown` the nodes that are spelled nearly so.
fn readings(graph: &Graph, term: &Term, is_unknown: bool) -> Result<Vec<Reading>> {
    let text = match term {
        Term::Name(name) => local_name(name),
        literal => literal.text(),
    };
    let mut terms = vec![term.clone()];
    terms.extend(kinds(text, graph.language_tags()?.unwrap_or_default()));
    if is_unknown {
        terms.extend(near_terms(graph, term, NEAR_TERMS)?);
    }
    let mut readings: Vec<Reading> = Vec::new();
    for term in terms {
        if readings.iter().any(|known| known.term == term) {
            continue;
        }
        let offered = [term.text(), local_name(term.text())];
        let letters = match offered.contains(&text) {
            true => 0,
            false => 1 + changed_letters(text, offered[1]).unwrap_or(0),
        };
        readings.push(Reading {
            node: graph.store.node(&term.parts().encode())?,
            term,
            letters,
        });
    }
    Ok(readings)
}

/// The labels that have an edge to `node`, if it is a value: one with no edge of its own.
fn labels_leading_to(graph: &Graph, node: u32) -> Result<Vec<u32>> {
    let classes = graph.class_graph()?;
    let own = graph.class_of(Some(node))?;
    let labels = 0..graph.store.labels().len() as u32;
    let has = |label: u32, backward| classes.domain(Hop::new(label, backward)).meets(&own);
    let mut found = Vec::new();
    if labels.clone().any(|label| has(label, false)) {
        return Ok(found);
    }
    for label in labels.filter(|&label| has(label, true)) {
        if graph.store.adjacency(label, true)?.sources().contains(node) {
            found.push(label);
        }
        if found.len() == HOLDING_LABELS {
            break;
        }
    }
    Ok(found)
}

/// The constant of `site` as the node whose `label` is `value`.
fn through_label(site: &ConstantSite, label: &str, value: &str, from: &Typed) -> Option<Edit> {
    let place = range(site.constant.span());
    let (range, text) = match &site.role {
        Role::Value => return None,
        Role::Compared { path_end } => {
            let comparison = &from.text[*path_end..place.start];
            (*path_end..place.end, format!("/{label}{comparison}{value}"))
        }
        Role::End { .. } if !from.query.is_bare_path => (place, format!("[ {label} {value} ]")),
        Role::End { path, is_loose } => {
            let written = &from.text[path.clone()];
            let steps = match is_loose {
                true => format!("({written})"),
                false => written.to_owned(),
            };
            match place.start < path.start {
                true => (place.start..path.end, format!("{value} ^{label}/{steps}")),
                false => (path.start..place.end, format!("{steps}/{label} {value}")),
            }
        }
    };
    Some(Edit::new(range, text, cost::THROUGH_LABEL))
}
