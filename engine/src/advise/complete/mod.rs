//! Completing the last word of a statement that is being typed.

mod cypher;
mod position;

use std::collections::BTreeSet;

use wendb_query::algebra::Name;
use wendb_query::parse_node;
use wendb_query::syntax::function_words;
use wendb_query::syntax::tokens::{TokenKind, tokens};
use wendb_query::syntax::words::{CLAUSE_WORDS, CONTEXTUAL_WORDS, PATH_MODE_WORDS};
use wendb_value::encoding::Parts;
use wendb_value::prefixes::local_name;
use wendb_value::spelling::{self, keywords};
use wendb_value::{Sort, Sorts, Span};

use self::position::{Position, Region};
use crate::catalog::graph::Graph;
use crate::catalog::names::{Names, Scope};
use crate::exchange::Target;
use crate::run::options::Through;
use crate::traverse::with_room_for_text;
use crate::{Language, QueryOptions, Result, check};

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

/// The words that can stand in an expression, apart from the names of functions.
const EXPRESSION_WORDS: [&str; 13] = [
    "as",
    "avg",
    "count",
    "distinct",
    "exists",
    "group_concat",
    "in",
    "max",
    "min",
    "not",
    "sample",
    "separator",
    "sum",
];

/// What the last word of `text` could become, in a statement that will run with `options`.
pub fn complete(graph: &Graph, text: &str, options: &QueryOptions) -> Result<Completions> {
    if options.language == Language::Cypher {
        return cypher::complete(graph, text);
    }
    let mut before: Vec<_> = tokens(text).collect();
    let last = before.pop_if(|(span, kind)| span.end == text.len() && *kind != TokenKind::Sign);
    let start = last.as_ref().map_or(text.len(), |(span, _)| span.start);
    let mut offers = Offers {
        graph,
        language: options.language,
        word: &text[start..],
        found: BTreeSet::new(),
    };
    match last {
        Some((_, TokenKind::Comment)) => return Ok(Completions::default()),
        Some((_, TokenKind::Variable)) => {
            let variables = before
                .iter()
                .filter(|(_, kind)| *kind == TokenKind::Variable);
            offers.spellings(variables.map(|(span, _)| text[span.clone()].to_owned()));
        }
        _ => {
            let position = Position::after(&text[..start], &before);
            with_room_for_text(text, || offers.at(&position, options))?
        }
    }
    Ok(Completions {
        start,
        candidates: offers.found.into_iter().collect(),
    })
}

/// The candidates for one word.
struct Offers<'a> {
    graph: &'a Graph,
    language: Language,
    /// As much of it as has been typed.
    word: &'a str,
    found: BTreeSet<String>,
}

impl Offers<'_> {
    fn at(&mut self, position: &Position, options: &QueryOptions) -> Result<()> {
        if position.previous == "is" {
            let declared = self.graph.declared()?.into_iter();
            let types = declared.flat_map(|declared| declared.schema.type_names());
            self.spellings(types.map(spelling::name));
            return Ok(());
        }
        match position.region {
            _ if position.is_cost => self.properties(position, Sort::NUMBERS | Sort::Name.bit())?,
            _ if position.is_along => self.properties(position, Sort::ANY)?,
            _ if position.is_mode => self.words(PATH_MODE_WORDS),
            Region::Record => match position.previous.as_str() {
                "|" | ";" | "(" | "and" | "or" | "not" | "previous" => {
                    self.properties(position, Sort::ANY)?
                }
                "<" | ">" | "=" => self.words(["previous"]),
                _ => self.words(["and", "or"]),
            },
            Region::BarePath | Region::Pattern if position.previous != "filter" => {
                self.in_pattern(position, options)?
            }
            Region::Template => {
                self.labels(None, options)?;
                self.nodes(position)?;
            }
            Region::Clauses => {
                self.words(
                    CLAUSE_WORDS
                        .into_iter()
                        .chain(["select", "insert", "count"]),
                );
                if matches!(position.previous.as_str(), "by" | "having") {
                    self.words(function_words(self.language));
                }
                if position.previous == "describe" {
                    self.nodes(position)?;
                }
            }
            _ => {
                self.words(function_words(self.language).chain(EXPRESSION_WORDS));
                self.nodes(position)?;
            }
        }
        Ok(())
    }

    fn in_pattern(&mut self, position: &Position, options: &QueryOptions) -> Result<()> {
        let as_label = position.filled(&[("_", ""), ("_", " ?_")]);
        let takes_node = position
            .filled(&[("\"\"", ""), ("\"\"", " _ ?_")])
            .is_some();
        if as_label.is_some() || !takes_node {
            // A statement that cannot be typed, as when it names an unknown type, rules out no
            // label.
            let typed = as_label
                .as_ref()
                .and_then(|filled| check::labels_at(self.graph, &filled.query, filled.offset).ok());
            self.labels(typed.flatten(), options)?;
        }
        if takes_node || (as_label.is_none() && position.previous != "!") {
            self.nodes(position)?;
        }
        if position.previous.is_empty() {
            self.words(keywords().chain(CONTEXTUAL_WORDS));
        } else if position.region == Region::Pattern && as_label.is_none() {
            self.words([
                "bind", "exists", "filter", "minus", "optional", "select", "undef", "union",
                "values",
            ]);
            if self.language == Language::Native {
                self.words(["path", "unwind"]);
            }
        }
        if self.found.is_empty() {
            self.words(keywords().chain((position.region == Region::Pattern).then_some("ordered")));
        }
        Ok(())
    }

    fn spellings(&mut self, spellings: impl Iterator<Item = String>) {
        self.found
            .extend(spellings.filter(|spelling| spelling.starts_with(self.word)));
    }

    /// Offers words of the language, in the case that the user has begun in.
    fn words(&mut self, words: impl IntoIterator<Item = &'static str>) {
        if self.word.len() < 2 {
            return;
        }
        let begun = self.word.to_ascii_lowercase();
        let is_upper = self.word.starts_with(char::is_uppercase);
        let words = words.into_iter().map(str::to_ascii_lowercase);
        for word in words.filter(|word| word.starts_with(&begun)) {
            self.found.insert(if is_upper {
                word.to_ascii_uppercase()
            } else {
                word
            });
        }
    }

    /// Offers the `allowed` labels, or all if that is not known.
    fn labels(&mut self, allowed: Option<BTreeSet<u32>>, options: &QueryOptions) -> Result<()> {
        let names: Vec<String> = match &options.through {
            Some(Through { mapping, .. }) => Target::new(mapping, Some(self.graph)).labels,
            None => {
                let is_allowed = |number| {
                    allowed
                        .as_ref()
                        .is_none_or(|allowed| allowed.contains(&number))
                };
                let labels = self.graph.store.labels().iter().zip(0..);
                let labels =
                    labels.filter(|&(label, number)| label.edges > 0 && is_allowed(number));
                labels.map(|(label, _)| label.name.clone()).collect()
            }
        };
        self.names(names)
    }

    /// Offers the properties that have values of these `sorts`: those of the step's labels, or of
    /// all if it names none.
    fn properties(&mut self, position: &Position, sorts: Sorts) -> Result<()> {
        let store = &self.graph.store;
        let prefixes = position.prefixes();
        let names = Names::new(self.graph, &prefixes);
        let label_of = |token: &String| names.find_label(parse_node(token).ok()?.1.word()?).ok()?;
        let mut labels: Vec<u32> = position.step.iter().filter_map(label_of).collect();
        if labels.is_empty() {
            labels.extend(0..store.labels().len() as u32);
        }
        let properties = labels
            .into_iter()
            .flat_map(|label| store.label_records(label).in_use());
        let fitting = properties.filter(|(_, property)| property.sorts() & sorts != 0);
        self.names(fitting.map(|(_, property)| property.name.clone()).collect())
    }

    /// Offers those of these whole names of labels or properties that begin like the word.
    fn names(&mut self, names: Vec<String>) -> Result<()> {
        let speller = self.graph.speller()?;
        for name in names {
            let spelling = speller.name(&name);
            if spelling.starts_with(self.word) || local_name(&name).starts_with(self.word) {
                self.found.insert(respelled(spelling, &name, self.language));
            } else if self
                .word
                .strip_prefix('<')
                .is_some_and(|start| name.starts_with(start))
            {
                self.found.insert(quoted(&name));
            }
        }
        Ok(())
    }

    /// Offers nodes and prefixes, once a letter has been typed.
    fn nodes(&mut self, position: &Position) -> Result<()> {
        let word = self.word;
        if word.is_empty() {
            return Ok(());
        }
        let prefixes = self
            .graph
            .prefixes
            .iter()
            .map(|(prefix, _)| format!("{prefix}:"));
        self.spellings(prefixes.filter(|prefix| prefix != word));

        let speller = self.graph.speller()?;
        let language = self.language;
        let spelled = |term: Parts| {
            let mut spelling = String::new();
            speller.push(&mut spelling, term);
            match term {
                Parts::Name(name) => respelled(spelling, name, language),
                _ => spelling,
            }
        };
        if let Some(start) = word.strip_prefix('"') {
            return self.scan(Parts::String(start), spelled);
        }
        if let Some(start) = word.strip_prefix('<') {
            return self.scan(Parts::Name(start), |term| quoted(term.text()));
        }
        self.scan(Parts::Name(word), spelled)?;
        let scope = Scope {
            declared: &position.prefixes(),
            remembered: &self.graph.prefixes,
        };
        let prefixed = Name::bare(word, Span::default());
        let Some(start) = scope.expand(&prefixed) else {
            return Ok(());
        };
        // Keep the user's own prefix, where the name can be written with it.
        self.scan(Parts::Name(&start), |term| {
            let short = [word, &term.text()[start.len()..]].concat();
            if spelling::is_bare(&short) {
                short
            } else {
                spelled(term)
            }
        })
    }

    /// Offers the first nodes whose terms begin like `start`.
    fn scan(&mut self, start: Parts, spell: impl Fn(Parts) -> String) -> Result<()> {
        let is_name = matches!(start, Parts::Name(_));
        let start = start.encode();
        let mut left = OFFERED_NODES;
        Ok(self.graph.store.scan_terms(&start, |bytes, _| {
            if !bytes.starts_with(&start) {
                return false;
            }
            // Every term's bytes begin with those of the empty name.
            let term = Parts::decode(bytes).ok();
            let term = term.filter(|term| is_name == matches!(term, Parts::Name(_)));
            self.found.extend(term.map(&spell));
            left -= 1;
            left > 0
        })?)
    }
}

/// `native`, which is how the native language writes `name`, as `language` does. SPARQL has no bare
/// names, and no spaces in those in brackets.
fn respelled(native: String, name: &str, language: Language) -> String {
    let is_prefixed = native != name && !native.starts_with('<');
    if language.has_bare_names() || is_prefixed {
        return native;
    }
    quoted(name).replace(' ', "\\u0020")
}

fn quoted(name: &str) -> String {
    let mut out = String::new();
    spelling::push_quoted_name(&mut out, name);
    out
}
