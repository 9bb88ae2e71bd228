//! Completing the last word of a statement that is being typed.
//!
//! The word is replaced by a stand-in and the statement is closed. Whether that parses tells if a
//! label or a node can stand there, and the types of the stand-in `_` tell which labels.

use std::collections::BTreeSet;

use wendb_query::syntax::spelling::keywords;
use wendb_query::syntax::tokens::{TokenKind, tokens};

use wendb_query::syntax::tree::Query;

use crate::catalog::names::Scope;
use crate::exchange::Target;
use crate::term::encoding::Parts;
use crate::term::prefixes::local_name;
use crate::traverse::plan::Plan;
use crate::{QueryOptions, Result, Snapshot};

/// At most this many nodes are offered.
const OFFERED_NODES: usize = 200;

/// What the end of a text could become.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completions {
    /// Where the word begins that a candidate replaces.
    pub start: usize,
    /// In order, each written as in a statement.
    pub candidates: Vec<String>,
}

/// The text before the last word.
struct Before<'a> {
    text: &'a str,
    /// The brackets that it leaves open, closed.
    closers: String,
}

impl Before<'_> {
    /// The first statement that parses with one of `fillings` in the word's place.
    fn with(&self, fillings: &[(&str, &str)]) -> Option<(String, Query)> {
        fillings.iter().find_map(|(word, ending)| {
            // A pattern's ends are inside its braces.
            let (inner, outer) = self
                .closers
                .split_at(self.closers.find('}').unwrap_or(self.closers.len()));
            let text = [self.text, word, inner, ending, outer].concat();
            wendb_query::parse(&text)
                .ok()
                .map(|statement| (text, statement))
        })
    }
}

impl Snapshot {
    /// The labels, nodes, prefixes, types and keywords that could complete the last word of `text`.
    /// In a path, only the labels that the types allow there are offered.
    pub fn complete(&self, text: &str) -> Result<Completions> {
        self.complete_with(text, &QueryOptions::new())
    }

    /// [`complete`](Self::complete) for a statement that will run with `options`. Through a mapping, the labels are all
    /// of its target's.
    pub fn complete_with(&self, text: &str, options: &QueryOptions) -> Result<Completions> {
        let mut all: Vec<_> = tokens(text).collect();
        let last = all.pop_if(|(span, kind)| span.end == text.len() && *kind != TokenKind::Sign);
        if matches!(last, Some((_, TokenKind::Comment | TokenKind::Variable))) {
            return Ok(Completions::default());
        }
        let start = last.map_or(text.len(), |(span, _)| span.start);
        let mut closers = String::new();
        for (span, _) in &all {
            match &text[span.clone()] {
                "(" => closers.push(')'),
                "[" => closers.push(']'),
                "{" => closers.push('}'),
                ")" | "]" | "}" => _ = closers.pop(),
                _ => {}
            }
        }
        let (word, before) = (
            &text[start..],
            Before {
                text: &text[..start],
                closers: closers.chars().rev().collect(),
            },
        );
        let previous = all.last().map_or("", |(span, _)| &text[span.clone()]);
        let mut found = BTreeSet::new();
        if previous.eq_ignore_ascii_case("is") {
            let names = self
                .0
                .declared()?
                .into_iter()
                .flat_map(|declared| declared.schema.type_names());
            found.extend(
                names
                    .map(wendb_query::syntax::spelling::name)
                    .filter(|name| name.starts_with(word)),
            );
        } else {
            let as_label = before.with(&[("_", ""), ("_", " ?_")]);
            let as_node = before.with(&[("\"\"", ""), ("\"\"", " _ ?x")]).is_some();
            let unknown = as_label.is_none() && !as_node && previous != "!";
            let wants_label = as_label.is_some() || !as_node;
            if let Some(mapping) = options.mapping.as_ref().filter(|_| wants_label) {
                self.offer_labels(
                    word,
                    Target::new(mapping, Some(&self.0)).labels.iter(),
                    &mut found,
                )?;
            } else if wants_label {
                let allowed = as_label.and_then(|(text, query)| match query {
                    Query::Path(statement) => Plan::as_written(&self.0, &text, statement, true)
                        .ok()?
                        .labels_at(start),
                    Query::Selection(selection) => {
                        crate::execute::Join::new(&self.0, &text, selection, true)
                            .ok()?
                            .labels_at(start)
                    }
                });
                let labels = self.0.store.labels().iter().zip(0..);
                let labels = labels.filter(|(label, id)| {
                    label.edges > 0 && allowed.as_ref().is_none_or(|allowed| allowed.contains(id))
                });
                self.offer_labels(word, labels.map(|(label, _)| &label.name), &mut found)?;
            }
            if (as_node || unknown) && !word.is_empty() {
                self.offer_nodes(word, before.text, &mut found)?;
                let prefixes = self
                    .0
                    .prefixes
                    .iter()
                    .map(|(prefix, _)| format!("{prefix}:"));
                found.extend(prefixes.filter(|prefix| prefix.starts_with(word) && prefix != word));
            }
            if word.len() > 1 && (found.is_empty() || all.is_empty()) {
                let upper = word.starts_with(char::is_uppercase);
                let words =
                    keywords().filter(|keyword| keyword.starts_with(&word.to_ascii_lowercase()));
                found.extend(words.map(|keyword| {
                    if upper {
                        keyword.to_ascii_uppercase()
                    } else {
                        keyword.to_owned()
                    }
                }));
            }
        }
        Ok(Completions {
            start,
            candidates: found.into_iter().collect(),
        })
    }

    fn offer_labels<'a>(
        &self,
        word: &str,
        labels: impl Iterator<Item = &'a String>,
        found: &mut BTreeSet<String>,
    ) -> Result<()> {
        let speller = self.0.speller()?;
        for label in labels {
            let spelling = speller.name(label);
            if spelling.starts_with(word) || local_name(label).starts_with(word) {
                found.insert(spelling);
            } else if word
                .strip_prefix('<')
                .is_some_and(|start| label.starts_with(start))
            {
                found.insert(quoted(label));
            }
        }
        Ok(())
    }

    fn offer_nodes(&self, word: &str, before: &str, found: &mut BTreeSet<String>) -> Result<()> {
        let declared = wendb_query::lexical::Source::new(before)
            .prefixes(before)
            .map(|(_, prefixes)| prefixes)
            .unwrap_or_default();
        let (scope, speller) = (
            Scope {
                declared: &declared,
                remembered: &self.0.prefixes,
            },
            self.0.speller()?,
        );
        let mut scan = |start: Parts, spell: &dyn Fn(Parts) -> Option<String>| {
            let (start, mut left) = (start.encode(), OFFERED_NODES);
            self.0.store.scan_terms(&start, |term, _| {
                let fits = term.starts_with(&start);
                found.extend(Parts::decode(term).ok().filter(|_| fits).and_then(spell));
                left -= 1;
                fits && left > 0
            })
        };
        let spelled = |term: Parts| {
            let mut spelling = String::new();
            speller.push(&mut spelling, term);
            Some(spelling)
        };
        if let Some(start) = word.strip_prefix('"') {
            return Ok(scan(Parts::String(start), &spelled)?);
        }
        if let Some(start) = word.strip_prefix('<') {
            return Ok(scan(Parts::Name(start), &|term| {
                if let Parts::Name(name) = term {
                    Some(quoted(name))
                } else {
                    None
                }
            })?);
        }
        scan(Parts::Name(word), &spelled)?;
        if let Some(start) = scope.expand(&wendb_query::syntax::tree::Name {
            text: word.to_owned(),
            quoted: false,
            span: Default::default(),
        }) {
            scan(Parts::Name(&start), &|term| {
                let Parts::Name(name) = term else { return None };
                Some([word, &name[start.len()..]].concat())
                    .filter(|short| wendb_query::syntax::spelling::is_bare(short))
                    .or_else(|| spelled(term))
            })?;
        }
        Ok(())
    }
}

fn quoted(name: &str) -> String {
    let mut out = String::new();
    wendb_query::syntax::spelling::push_quoted_name(&mut out, name);
    out
}
