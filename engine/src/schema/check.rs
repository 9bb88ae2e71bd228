//! Typing a statement without running it, by a schema or by a graph's classes.

use std::collections::BTreeSet;
use std::sync::Arc;

use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_query::tree::{Constant, End, Name, Path, Statement};
use wendb_query::{Operand, Resolver};
use wendb_typing::{ClassGraph, ClassSet, Labels, Normalised, Precision, Reasons, Verdict};

use super::Schema;
use super::data::value_kind;
use super::vocabulary::{Vocabulary, written};
use crate::eval::matches_itself;
use crate::graph::Graph;
use crate::plan::{Bound, ClassFacts, Names, Nearest, Plan, Scope, columns, find_type};
use crate::term::encoding::Sort;
use crate::term::prefixes::{Prefixes, local_name};
use crate::{Diagnostic, Error, Result};

/// What the types say of a statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// False if it cannot have an answer.
    pub satisfiable: bool,
    /// False where `satisfiable` only means that it was not refuted.
    pub exact: bool,
    /// The columns of its rows, or of the rows that it counts.
    pub columns: Vec<String>,
    /// The types that a row can have, one for each column. Every row has one of these.
    pub types: Vec<Vec<String>>,
    /// The same statement with wildcards and dead branches reduced to what the types allow.
    pub feedback: Option<String>,
    /// Why it is not satisfiable.
    pub why_empty: Option<Diagnostic>,
    /// In a satisfiable statement, the steps that can never be taken.
    pub dead_branches: Vec<Diagnostic>,
    /// Unknown names, with near spellings.
    pub warnings: Vec<Diagnostic>,
}

/// What a statement is typed against.
struct World<'a> {
    facts: ClassFacts<'a>,
    /// The name of each class's type.
    names: Vec<String>,
    /// The classes that the source and the target can have.
    ends: [ClassSet; 2],
    /// The constant ends that may be no node of the graph.
    loose_ends: [Option<Bound>; 2],
    /// Whether some graph has just one node for each class and one edge for each link.
    has_witness: bool,
}

/// Gives [`wendb_typing::feedback`] its labels.
struct Spelled<'a, R> {
    resolver: &'a mut R,
    spellings: &'a [Name],
}

impl<R: Resolver> Labels for Spelled<'_, R> {
    fn hops(&mut self, leaf: &Path, backward: bool) -> Vec<Hop> {
        // The whole path has been resolved once already.
        wendb_query::step_hops(leaf, backward, self.resolver).unwrap_or_default()
    }

    fn name(&self, label: u32) -> Option<Name> {
        self.spellings.get(label as usize).cloned()
    }
}

impl World<'_> {
    fn check<R: Resolver<Error = Error> + HasConstants>(
        &self,
        text: &str,
        statement: &Statement,
        path: &Compiled,
        labels: &mut Spelled<R>,
    ) -> Result<Check> {
        let (graph, [from, to]) = (self.facts.classes, &self.ends);
        let typing = wendb_typing::infer(path, graph, &self.facts, Precision::Full, [from, to]);
        let (source, target) = statement.ends.as_ref().map(|(source, target)| (source, target)).unzip();
        let [source_span, target_span] = [source, target].map(|end| end.and_then(End::constant_span));
        let reasons = Reasons { text, path, typing: &typing, graph, names: &self.names, source: source_span };
        let columns = columns(&Statement { count: false, ..statement.clone() });
        let is_loop = source_span.is_none() && source.is_some() && source == target;

        let mut rows = BTreeSet::new();
        let first_named = |class: usize| self.names.iter().position(|name| *name == self.names[class]);
        for (start, ends) in wendb_typing::type_pairs(path, graph, &typing) {
            for end in ends.iter().filter(|&end| !is_loop || end == start) {
                let free =
                    [(start, source_span), (end, target_span)].into_iter().filter(|(_, constant)| constant.is_none());
                rows.insert(free.filter_map(|(class, _)| first_named(class)).take(columns.len()).collect::<Vec<_>>());
            }
        }
        // A constant outside the graph has no type, and may yet match itself.
        let alone = |path: &Compiled, constants: &[Bound]| match &self.loose_ends {
            [Some(source), Some(target)] => source.term == target.term && matches_itself(path, constants, &source.term),
            [Some(end), None] | [None, Some(end)] => columns.len() == 1 && matches_itself(path, constants, &end.term),
            [None, None] => false,
        };
        let stays = alone(path, self.facts.constants);
        let satisfiable = !rows.is_empty() || stays;

        let mut feedback = None;
        for reduce_tests in [true, false].into_iter().filter(|_| satisfiable) {
            let Some(reduced) = wendb_typing::feedback(&statement.path, path, &typing, labels, reduce_tests) else {
                continue;
            };
            // Tests were decided for nodes that have a type, and must not change for one that has none.
            let lowered = wendb_query::lower(&reduced, false, labels.resolver);
            if !reduce_tests || lowered.is_ok_and(|lowered| alone(&lowered, labels.resolver.constants()) == stays) {
                feedback = Some(Statement { path: reduced, ..statement.clone() });
                break;
            }
        }
        let positive = path.operators.is_empty()
            && path
                .conditions
                .iter()
                .all(|condition| matches!(condition, Condition::Exists(_) | Condition::All(_) | Condition::Any(_)));
        let emptiness = || reasons.emptiness(statement.path.span, target_span.map(|span| (span, to)), is_loop).into();
        Ok(Check {
            satisfiable,
            exact: !satisfiable || (self.has_witness && positive && source_span.or(target_span).is_none()),
            types: rows
                .into_iter()
                .map(|row| row.into_iter().map(|class| self.names[class].clone()).collect())
                .collect(),
            feedback: satisfiable.then(|| feedback.as_ref().unwrap_or(statement).to_string()),
            why_empty: (!satisfiable).then(emptiness),
            dead_branches: if satisfiable {
                reasons.dead_ends().into_iter().map(Diagnostic::from).collect()
            } else {
                Vec::new()
            },
            warnings: Vec::new(),
            columns,
        })
    }
}

trait HasConstants {
    fn constants(&self) -> &[Bound];
}

impl HasConstants for Names<'_> {
    fn constants(&self) -> &[Bound] {
        &self.constants
    }
}

/// Checks against the stored schema if there is one and the graph conforms, else against its classes.
pub fn check_stored(graph: &Arc<Graph>, text: &str) -> Result<Check> {
    if let Some(declared) = graph.declared()?
        && declared.typed_nodes(&graph.store)?.len() == graph.store.live_nodes()
    {
        return check_declared(&declared.schema, Some(graph), text);
    }
    let plan = Plan::as_written(graph, text, crate::prepared::parse(text)?, false)?;
    let loose_ends = plan.ends().map(|end| end.filter(|end| end.node.is_none()).cloned());
    let world = World {
        facts: ClassFacts::stored(&plan)?,
        names: graph.class_names(),
        ends: plan.end_classes()?,
        loose_ends,
        has_witness: false,
    };
    let speller = graph.speller()?;
    let mut spellings: Vec<_> = graph.store.labels().iter().map(|label| written(&speller.name(&label.name))).collect();
    let mut names = Names::new(graph, &plan.statement.prefixes);
    respell(&mut spellings, graph, &plan.statement);
    let check =
        world.check(text, &plan.statement, &plan.path, &mut Spelled { resolver: &mut names, spellings: &spellings })?;
    Ok(Check { warnings: plan.warnings()?, ..check })
}

/// A statement's own prefixes may hide the database's, so its labels are then written in full.
fn respell(spellings: &mut [Name], graph: &Graph, statement: &Statement) {
    for (spelling, label) in spellings.iter_mut().zip(graph.store.labels()) {
        if spelling
            .text
            .split_once(':')
            .is_some_and(|(prefix, _)| statement.prefixes.iter().any(|(own, _)| own == prefix))
        {
            (spelling.text, spelling.quoted) = (label.name.clone(), true);
        }
    }
}

/// Resolves a statement's names against a schema, and a graph if there is one.
struct SchemaNames<'a> {
    schema: &'a Schema,
    vocabulary: Vocabulary<'a>,
    scope: Scope<'a>,
    stored: Option<Names<'a>>,
    constants: Vec<Bound>,
    /// The labels that neither the schema nor the graph has.
    unknown: Vec<Name>,
}

impl SchemaNames<'_> {
    fn bind(&self, constant: &Constant) -> Result<Bound> {
        self.stored.as_ref().map_or_else(
            || Ok(Bound { term: self.scope.term(constant)?, node: None }),
            |names| names.find_node(constant),
        )
    }
}

impl HasConstants for SchemaNames<'_> {
    fn constants(&self) -> &[Bound] {
        &self.constants
    }
}

impl Resolver for SchemaNames<'_> {
    type Error = Error;

    /// The last stands for every label that is not named.
    fn label_count(&self) -> u32 {
        self.vocabulary.spellings.len() as u32 + 1
    }

    fn label(&mut self, name: &Name) -> Result<Option<u32>> {
        Ok(Some(self.vocabulary.find(self.scope, name)?.unwrap_or_else(|| {
            self.unknown.push(name.clone());
            self.vocabulary.add(self.scope, name)
        })))
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        self.constants.push(self.bind(constant)?);
        Ok(self.constants.len() - 1)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        find_type(self.schema, name)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        match &mut self.stored {
            Some(names) => names.operand(name, here),
            None => {
                Ok(if self.vocabulary.find(self.scope, name)?.is_some() { Operand::Label } else { Operand::Constant })
            }
        }
    }
}

pub fn check_declared(schema: &Schema, graph: Option<&Graph>, text: &str) -> Result<Check> {
    let (statement, none) = (crate::prepared::parse(text)?, Prefixes::default());
    let (vocabulary, numbers) = Vocabulary::new(schema, graph)?;
    let known = vocabulary.spellings.clone();
    // By itself, a schema lends its prefixes to the statement.
    let prefixes = [if graph.is_some() { &[][..] } else { &schema.model().prefixes }, &statement.prefixes].concat();
    let scope = Scope { declared: &prefixes, remembered: graph.map_or(&none, |graph| &graph.prefixes) };
    let stored = graph.map(|graph| Names::new(graph, &prefixes));
    let mut names = SchemaNames { schema, vocabulary, scope, stored, constants: Vec::new(), unknown: Vec::new() };
    // A wildcard must know every label, so the first pass only collects those that are new.
    wendb_query::lower(&statement.path, false, &mut names)?;
    let path = wendb_query::lower(&statement.path, false, &mut names)?;

    let model = names.vocabulary.bind(schema, &numbers);
    let normalised = Normalised::new(&model);
    let ((classes, viable), types) = (normalised.class_graph(names.label_count()), normalised.types());
    let sorts = sorts(&model, &types, &classes, names.label_count());
    let classes_of = |constant: &Bound| {
        let mut found = classes.none();
        match graph.zip(constant.node) {
            Some((graph, node)) => {
                for (class, &of) in types.iter().enumerate() {
                    if graph.members(of)?.contains(node) {
                        found.insert(class);
                    }
                }
            }
            // Whether a bare `42` is a name or a number depends on the graph.
            None => (0..types.len())
                .filter(|&class| sorts[class] & (constant.term.parts().sort().bit() | bare_name(constant)) != 0)
                .for_each(|class| found.insert(class)),
        }
        Result::<_>::Ok(found.and(&viable))
    };

    let (mut ends, mut loose_ends, mut warnings) = ([viable.clone(), viable.clone()], [None, None], Vec::new());
    for (place, end) in statement.ends.iter().flat_map(|(source, target)| [source, target]).enumerate() {
        if let End::Constant(constant) = end {
            let bound = names.bind(constant)?;
            ends[place] = classes_of(&bound)?;
            if bound.node.is_none() {
                warnings
                    .extend(graph.map(|_| {
                        Diagnostic::new(format_args!("`{constant}` is not in the graph")).at(constant.span())
                    }));
                loose_ends[place] = Some(bound);
            }
        }
    }
    for name in &names.unknown {
        let mut nearest = Nearest::new(local_name(&name.text));
        known.iter().for_each(|label| nearest.offer(local_name(&label.text), || label.to_string()));
        warnings.push(
            Diagnostic::new(format_args!("the schema has no label `{name}`"))
                .at(name.span)
                .with_help(nearest.suggestion()),
        );
    }

    let (constants, mut spellings) = (names.constants.clone(), names.vocabulary.spellings.clone());
    graph.into_iter().for_each(|graph| respell(&mut spellings, graph, &statement));
    let verdict = |of| {
        let (must, may) = normalised.classes_of(of);
        (of, Verdict { may, must })
    };
    let facts = ClassFacts {
        classes: &classes,
        constant_classes: constants.iter().map(classes_of).collect::<Result<_>>()?,
        constants: &constants,
        sorts: sorts.clone(),
        types: (0..model.types.len()).map(verdict).collect(),
    };
    let names_of_classes = types.iter().map(|&of| model.type_name(of).to_owned()).collect();
    let world = World { facts, names: names_of_classes, ends, loose_ends, has_witness: normalised.has_witness() };
    Ok(Check {
        warnings,
        ..world.check(text, &statement, &path, &mut Spelled { resolver: &mut names, spellings: &spellings })?
    })
}

/// The bit of names, if `constant` can be written as a bare word.
fn bare_name(constant: &Bound) -> u32 {
    if wendb_query::spelling::bare_literal(constant.term.text()).is_some() { Sort::Name.bit() } else { 0 }
}

/// The sorts of term that each class can hold. A literal has no outgoing edges.
fn sorts(model: &wendb_typing::Schema, types: &[usize], classes: &ClassGraph, labels: u32) -> Vec<u32> {
    let with_edges =
        classes.forced_into(&(0..labels).map(|label| Hop::new(label, false)).collect::<Vec<_>>(), classes.all());
    let sorts = types.iter().enumerate().map(|(class, &of)| {
        let fits = |sort: &Sort| match (model.types[of].value, value_kind(*sort)) {
            (Some(wanted), kind) => kind.is_some_and(|kind| wanted.includes(kind)),
            (None, kind) => kind.is_none() || !with_edges.contains(class),
        };
        Sort::ALL.into_iter().filter(fits).map(Sort::bit).sum()
    });
    sorts.collect()
}
