//! What to validate: the whole graph, or the nodes and types that the user names.

use std::sync::Arc;

use wendb_query::algebra::{Constant, Name};
use wendb_query::lexical::{Failure, Parsed, Source, expected, keyword, require, sign, skip};
use wendb_value::Span;

use super::Schema;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names, Scope, find_type};
use crate::{Cancel, Error, Result, Term};

/// Runs a `SELECT` of one column, as a shape map's `{FOCUS a <Book>}` needs.
pub type Select<'a> = &'a dyn Fn(&str) -> Result<Vec<Term>>;

#[derive(Clone, Debug)]
enum Target {
    Node(String, Option<String>),
    Map(String),
}

/// How to validate. By default every node needs a type, and may have several.
#[derive(Clone, Debug, Default)]
pub struct ValidationOptions {
    pub(super) single_type: bool,
    targets: Vec<Target>,
    pub(super) cancel: Cancel,
}

impl ValidationOptions {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether each node must make do with one type. That takes a search.
    pub fn single_type(self, single_type: bool) -> Self {
        ValidationOptions {
            single_type,
            ..self
        }
    }

    /// Asks whether `node` has the type `of`, or else the schema's `start` or `root`, and not about
    /// the whole graph. Both are written as in a statement, with the schema's prefixes too. May be
    /// given several times.
    pub fn node(mut self, node: &str, of: Option<&str>) -> Self {
        self.targets
            .push(Target::Node(node.to_owned(), of.map(str::to_owned)));
        self
    }

    /// The same for each pair of a shape map, such as `<a>@<Person>, {FOCUS a <Book>}@START`. An
    /// error's span is in `text`.
    pub fn shape_map(mut self, text: &str) -> Self {
        self.targets.push(Target::Map(text.to_owned()));
        self
    }

    /// Lets `cancel` stop it.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        ValidationOptions {
            cancel: cancel.clone(),
            ..self
        }
    }

    /// The nodes and their types; `None` for the whole graph.
    pub(super) fn pairs(
        &self,
        graph: &Arc<Graph>,
        schema: &Schema,
        select: Select,
    ) -> Result<Option<Vec<(Bound, usize)>>> {
        let finder = Finder {
            graph,
            schema,
            select,
        };
        let mut pairs = Vec::new();
        for target in &self.targets {
            match target {
                Target::Node(node, of) => {
                    let of = of
                        .as_deref()
                        .map(|of| lenient(of).word().cloned().unwrap_or_else(|| whole(of)));
                    let prefixes = &schema.model().prefixes;
                    pairs.push(
                        finder
                            .node(&lenient(node), prefixes)
                            .and_then(|node| Ok((node, finder.shape(of.as_ref(), prefixes)?)))
                            .map_err(Error::without_span)?,
                    );
                }
                Target::Map(text) => finder.map(text, &mut pairs)?,
            }
        }
        Ok((!self.targets.is_empty()).then_some(pairs))
    }
}

fn whole(text: &str) -> Name {
    Name::exact(text, Span::default())
}

/// `text` as a term or, if it is not one, as a name: an IRI needs no brackets here.
fn lenient(text: &str) -> Constant {
    Source::new(text)
        .constant(text, "")
        .ok()
        .filter(|(rest, _)| rest.trim().is_empty())
        .map_or_else(|| Constant::Name(whole(text)), |(_, constant)| constant)
}

/// The nodes of one entry of a shape map.
enum Selector {
    Node(Constant),
    Pattern(String),
}

fn entry<'a>(source: &Source, input: &'a str) -> Parsed<'a, (Selector, Name)> {
    let (rest, selector) = if let Some(mut rest) = sign(input, "{") {
        let mut parts = Vec::new();
        for place in 0..3 {
            let (after, part) = match (keyword(rest, "focus"), keyword(rest, "_")) {
                (Some(after), _) if place != 1 => (after, "?focus".to_owned()),
                (_, Some(after)) if place != 1 => (after, "[]".to_owned()),
                _ => source
                    .constant(rest, "`FOCUS`, `_` or a term")
                    .map(|(after, term)| (after, term.to_string()))?,
            };
            parts.push(part);
            rest = after;
        }
        if !parts.iter().any(|part| part == "?focus") {
            return expected(input, "a pattern with `FOCUS` at one end");
        }
        (
            require(rest, "}", "`}`")?.0,
            Selector::Pattern(parts.join(" ")),
        )
    } else {
        // In `"text"@<Shape>`, the `@` begins no language.
        let literal = skip(input)
            .find("\"@")
            .filter(|_| skip(input).starts_with('"'))
            .map(|end| skip(input).split_at(end + 1));
        match literal.filter(|(_, rest)| {
            source
                .name(&rest[1..], "")
                .is_ok_and(|(after, _)| sign(after, "@").is_none())
        }) {
            Some((text, rest)) => (rest, Selector::Node(lenient(text))),
            None => source
                .constant(input, "a node or `{`")
                .map(|(rest, node)| (rest, Selector::Node(node)))?,
        }
    };
    let (rest, shape) = source.name(
        require(rest, "@", "`@` and a shape")?.0,
        "a shape or `START`",
    )?;
    Ok((sign(rest, ",").unwrap_or(rest), (selector, shape)))
}

struct Finder<'a> {
    graph: &'a Arc<Graph>,
    schema: &'a Schema,
    select: Select<'a>,
}

impl Finder<'_> {
    /// The nodes that the relative IRI `name` may mean: it is resolved against the schema's own
    /// file, or else against any file that was loaded.
    fn resolutions(&self, name: &str) -> Result<Vec<Term>> {
        let mut found = Vec::new();
        let ending = format!("{}{name}", if name.starts_with('#') { "" } else { "/" });
        let beside = wendb_typing::shex::resolved(self.schema.model().base.as_deref(), name);
        if let Some(iri) = &beside
            && self.graph.store.node(iri.as_bytes())?.is_some()
        {
            return Ok(vec![Term::name(iri)]);
        }
        self.graph.store.scan_terms(b"file:", |term, _| {
            found.extend(
                (term.starts_with(b"file:") && term.ends_with(ending.as_bytes()))
                    .then(|| Term::name(String::from_utf8_lossy(term))),
            );
            term.starts_with(b"file:") && found.len() < 2 && !name.contains(':')
        })?;
        Ok(found)
    }

    /// A blank node or a relative IRI may be written as its file has it, if only one file has it.
    fn node(&self, constant: &Constant, prefixes: &[(String, String)]) -> Result<Bound> {
        let bound = Names::new(self.graph, prefixes).find_node(constant)?;
        let others: Vec<Term> = match &bound.term {
            _ if bound.node.is_some() => return Ok(bound),
            Term::Blank(label) => (1..=self.graph.blank_scopes()?)
                .map(|scope| Term::Blank(format!("f{scope}-{label}")))
                .collect(),
            Term::Name(name) => self.resolutions(name)?,
            _ => Vec::new(),
        };
        let mut found = Vec::new();
        for term in others {
            found.extend(
                self.graph
                    .store
                    .node(&term.parts().encode())?
                    .map(|node| Bound {
                        term,
                        node: Some(node),
                    }),
            );
        }
        if let [first, _, ..] = &found[..] {
            return Err(
                Error::input(format_args!("several files have a node `{constant}`")).help(
                    format_args!("name it as it is stored, such as `{}`", first.term),
                ),
            );
        }
        Ok(found.pop().unwrap_or(bound))
    }

    fn shape(&self, name: Option<&Name>, prefixes: &[(String, String)]) -> Result<usize> {
        let found = name.map(|name| {
            find_type(
                self.schema,
                Scope {
                    declared: prefixes,
                    remembered: &self.graph.prefixes,
                },
                name,
            )
        });
        let is_start = name.is_none_or(|name| name.text.eq_ignore_ascii_case("start"));
        found
            .filter(|found| found.is_ok() || !is_start)
            .unwrap_or_else(|| {
                self.schema.model().root.ok_or_else(|| {
                    Error::input("the schema has no `start` or `root`").help("name the type")
                })
            })
    }

    fn map(&self, text: &str, pairs: &mut Vec<(Bound, usize)>) -> Result<()> {
        let source = Source::new(text);
        let mistake = |error| Failure::of(error).explain(text);
        let (mut rest, own) = source.prefixes(text).map_err(mistake)?;
        let prefixes = [&self.schema.model().prefixes[..], &own].concat();
        loop {
            let (after, (selector, shape)) = entry(&source, rest).map_err(mistake)?;
            let of = self.shape(Some(&shape), &prefixes)?;
            match selector {
                Selector::Node(node) => pairs.push((self.node(&node, &prefixes)?, of)),
                Selector::Pattern(pattern) => {
                    let declared: String = prefixes
                        .iter()
                        .map(|(prefix, namespace)| {
                            format!("PREFIX {prefix}: {} ", whole(namespace))
                        })
                        .collect();
                    for term in (self.select)(&format!("{declared}SELECT ?focus {{ {pattern} }}"))
                        .map_err(|error| error.at(source.span(rest, after)))?
                    {
                        pairs.push((
                            Bound {
                                node: self.graph.store.node(&term.parts().encode())?,
                                term,
                            },
                            of,
                        ));
                    }
                }
            }
            rest = after;
            if skip(rest).is_empty() {
                return Ok(());
            }
        }
    }
}
