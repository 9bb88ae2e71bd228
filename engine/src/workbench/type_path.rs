//! Writing a walk among types as a path that keeps to those types.
//!
//! Both companies and people may have an `isLocatedIn`, so the step from Company is written
//! `[type = Company]/isLocatedIn`. A test stands only where the labels alone would let in a node of
//! another type. A statement cannot name an inferred type, so a test is put together from what the
//! counts say of each class: its `type` edges, and the labels that it has and lacks.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use wendb_query::automaton::Hop;
use wendb_typing::{ClassSet, Verdict};
use wendb_value::spelling;

use crate::catalog::facts::type_verdict;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::{Error, Result, Snapshot, Term};

/// A test with more alternatives than this would not be read.
const MOST_ALTERNATIVES: usize = 8;

/// One step of a walk among types.
#[derive(Clone, Debug)]
pub struct TypeStep {
    /// As it is written in a statement.
    pub label: String,
    /// Whether it goes against the edges.
    pub is_backward: bool,
    /// The name of the type that it arrives at.
    pub end: String,
}

/// A walk among types, as a path.
#[derive(Clone, Debug, Default)]
pub struct TypePath {
    /// In the native language.
    pub text: String,
    /// The types that no test was found for. The path lets other types in beside them.
    pub inexact_types: Vec<String>,
}

/// A test without `and` or `or`, such as `not ^knows`.
struct SimpleTest {
    text: String,
    verdict: Verdict,
    /// Whether it names a type, and so is the clearest kind to read.
    names_a_type: bool,
}

impl TypePath {
    /// The path that takes `steps` from the type `start`.
    pub fn new(snapshot: &Snapshot, start: &str, steps: &[TypeStep]) -> Result<TypePath> {
        let graph = &snapshot.0;
        let mut writer = Writer {
            graph,
            tests: simple_tests(graph)?,
            pieces: Vec::new(),
            inexact_types: Vec::new(),
        };
        let mut here = None;
        for step in steps {
            let links = class_links(graph, step)?;
            let size = graph.store.classes().len();
            let sources = here.unwrap_or_else(|| {
                writer.keep_to(
                    start,
                    ClassSet::of(size, links.iter().map(|link| link.from)),
                )
            });
            let arrow = if step.is_backward { "^" } else { "" };
            writer.pieces.push(format!("{arrow}{}", step.label));
            let taken = links.iter().filter(|link| sources.contains(link.from));
            let reached = ClassSet::of(size, taken.map(|link| link.to));
            here = Some(writer.keep_to(&step.end, reached));
        }
        Ok(TypePath {
            text: writer.pieces.join("/"),
            inexact_types: writer.inexact_types,
        })
    }
}

/// Two classes between which a step has edges, in the direction of the step.
struct ClassLink {
    from: usize,
    to: usize,
}

fn class_links(graph: &Graph, step: &TypeStep) -> Result<Vec<ClassLink>> {
    let speller = graph.speller()?;
    let mut labels = graph.store.labels().iter();
    let Some(label) = labels.position(|label| speller.name(&label.name) == step.label) else {
        let error = Error::input(format_args!("the graph has no label `{}`", step.label));
        return Err(error.help("if the graph has changed, load the page again"));
    };
    let links = graph.store.quotient(label as u32)?.links.into_keys();
    let links = links.map(|(source, target)| match step.is_backward {
        false => ClassLink {
            from: source.into(),
            to: target.into(),
        },
        true => ClassLink {
            from: target.into(),
            to: source.into(),
        },
    });
    Ok(links.collect())
}

struct Writer<'a> {
    graph: &'a Graph,
    tests: Vec<SimpleTest>,
    /// The steps and tests so far.
    pieces: Vec<String>,
    inexact_types: Vec<String>,
}

impl Writer<'_> {
    /// Writes a test that keeps those of the `reached` classes that are of the type `name`, if one
    /// is needed. Returns the classes that are left.
    fn keep_to(&mut self, name: &str, reached: ClassSet) -> ClassSet {
        let classes = self.graph.store.classes();
        let is_named = |&class: &usize| classes[class].name == name && classes[class].nodes > 0;
        let named = ClassSet::of(classes.len(), (0..classes.len()).filter(is_named));
        let wanted = reached.and(&named);
        let others = reached.minus(&named);
        if others.is_empty() {
            return wanted;
        }
        // If the walk reaches none of the type, a test for all of it rightly leaves no match.
        let passing = if wanted.is_empty() { &named } else { &wanted };
        match self.test_between(passing, &others) {
            Some(test) => {
                self.pieces.push(format!("[{test}]"));
                wanted
            }
            None => {
                self.inexact_types.push(name.to_owned());
                reached
            }
        }
    }

    /// A test that every node of the `wanted` classes passes, and none of the `others`.
    fn test_between(&self, wanted: &ClassSet, others: &ClassSet) -> Option<String> {
        let mut alternatives = Vec::new();
        let mut left = wanted.clone();
        while let Some(first) = left.iter().min() {
            let only_first = ClassSet::of(self.graph.store.classes().len(), [first]);
            let parts = self
                .conjunction(&left, others)
                .or_else(|| self.conjunction(&only_first, others))?;
            let passing = parts.iter().fold(left.clone(), |passing, part| {
                passing.and(&part.verdict.must)
            });
            left = left.minus(&passing);
            let texts: Vec<_> = parts.iter().map(|part| part.text.as_str()).collect();
            alternatives.push(texts.join(" and "));
        }
        (1..=MOST_ALTERNATIVES)
            .contains(&alternatives.len())
            .then(|| alternatives.join(" or "))
    }

    /// Tests that all hold on the `wanted` classes, and of which one fails on each of the `others`.
    fn conjunction(&self, wanted: &ClassSet, others: &ClassSet) -> Option<Vec<&SimpleTest>> {
        let mut parts = Vec::new();
        let mut passing = others.clone();
        while !passing.is_empty() {
            let still_passing = |test: &SimpleTest| passing.and(&test.verdict.may).len();
            let helps = |test: &&SimpleTest| {
                wanted.is_subset(&test.verdict.must) && still_passing(test) < passing.len()
            };
            let best = self.tests.iter().filter(helps).min_by_key(|test| {
                let is_negated = test.text.starts_with("not ");
                (still_passing(test), Reverse(test.names_a_type), is_negated)
            })?;
            passing = passing.and(&best.verdict.may);
            parts.push(best);
        }
        Some(parts)
    }
}

/// The tests that whole classes can be known to pass or fail, each with its opposite.
fn simple_tests(graph: &Graph) -> Result<Vec<SimpleTest>> {
    let mut tests = declared_type_tests(graph)?;
    tests.extend(type_edge_tests(graph)?);
    tests.extend(label_tests(graph)?);
    let classes = graph.class_graph()?;
    let opposite = |test: &SimpleTest| SimpleTest {
        text: format!("not {}", test.text),
        verdict: test.verdict.negated(classes),
        names_a_type: false,
    };
    let opposites: Vec<_> = tests.iter().map(opposite).collect();
    tests.extend(opposites);
    Ok(tests)
}

/// Such as `is Company`.
fn declared_type_tests(graph: &Graph) -> Result<Vec<SimpleTest>> {
    let Some(declared) = graph.declared()? else {
        return Ok(Vec::new());
    };
    let mut tests = Vec::new();
    for (number, of) in declared.schema.model().declared().iter().enumerate() {
        tests.push(SimpleTest {
            text: format!("is {}", spelling::name(&of.name.text)),
            verdict: declared.verdict(&graph.store, number)?.clone(),
            names_a_type: true,
        });
    }
    Ok(tests)
}

/// Such as `type = Company`. What a whole class has, its first node has too, so only those are read.
fn type_edge_tests(graph: &Graph) -> Result<Vec<SimpleTest>> {
    let store = &graph.store;
    let mut first_nodes = vec![None; store.classes().len()];
    store.class_map()?.for_each_run(|run| {
        first_nodes[usize::from(run.class)].get_or_insert(run.nodes.start);
    })?;
    let mut tests = Vec::new();
    for label in (0..store.labels().len() as u32).filter(|&label| graph.is_type_label(label)) {
        let edges = store.adjacency(label, false)?;
        let mut types = BTreeSet::new();
        for &node in first_nodes.iter().flatten() {
            types.extend(edges.neighbours(node)?.iter().copied());
        }
        let step = graph.speller()?.name(&store.labels()[label as usize].name);
        for node in types {
            let of = Bound {
                term: graph.term(node)?,
                node: Some(node),
            };
            let Some(verdict) = type_verdict(graph, Hop::new(label, false), &of)? else {
                continue;
            };
            let spelled = graph.spell(node)?;
            // After `type =`, a name that is also a label would be read as the label.
            let text = match &of.term {
                Term::Name(name) if store.label_id(name).is_some() => {
                    format!("{step}/[. = {spelled}]")
                }
                _ => format!("{step} = {spelled}"),
            };
            tests.push(SimpleTest {
                text,
                verdict,
                names_a_type: true,
            });
        }
    }
    Ok(tests)
}

/// Such as `knows` and `^knows`.
fn label_tests(graph: &Graph) -> Result<Vec<SimpleTest>> {
    let store = &graph.store;
    let classes = store.classes();
    let speller = graph.speller()?;
    let mut tests = Vec::new();
    store.for_each_quotient(|label, quotient| {
        let name = speller.name(&store.labels()[label as usize].name);
        for (holders, arrow) in quotient.ends.iter().zip(["", "^"]) {
            let some = holders.keys().map(|&class| usize::from(class));
            let all = some
                .clone()
                .filter(|&class| holders[&(class as u16)] == classes[class].nodes);
            tests.push(SimpleTest {
                text: format!("{arrow}{name}"),
                verdict: Verdict {
                    may: ClassSet::of(classes.len(), some),
                    must: ClassSet::of(classes.len(), all),
                },
                names_a_type: false,
            });
        }
    })?;
    Ok(tests)
}
