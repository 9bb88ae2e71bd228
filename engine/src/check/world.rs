//! What a statement is typed against: a schema's normal form, or a graph's classes.

use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_query::syntax::tree::{Constant, Name, Path, PathKind, Span};
use wendb_query::{Operand, Resolver};
use wendb_typing::{ClassGraph, ClassSet, Labels, Normalised, Precision, Reasons, Typing, Verdict};

use crate::catalog::facts::ClassFacts;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names, Scope, find_type};
use crate::catalog::schema::Schema;
use crate::catalog::schema::data::value_kind;
use crate::catalog::schema::vocabulary::{Vocabulary, written};
use crate::catalog::warnings::{Nearest, is_only_ordered};
use crate::term::encoding::Sort;
use crate::term::prefixes::{Prefixes, local_name};
use crate::{Diagnostic, Error, Result};

/// Where the types come from.
#[derive(Clone, Copy)]
pub enum Basis<'a> {
    /// A graph's classes, which hold for its present data.
    Classes(&'a Graph),
    /// A schema, and the graph that gives names their meaning if there is one.
    Declared(&'a Schema, Option<&'a Graph>),
}

impl<'a> Basis<'a> {
    pub fn graph(self) -> Option<&'a Graph> {
        match self {
            Basis::Classes(graph) => Some(graph),
            Basis::Declared(_, graph) => graph,
        }
    }

    /// The stored schema if there is one and the graph conforms, else its classes.
    pub fn of(graph: &'a Graph) -> Result<Self> {
        Ok(match graph.declared()? {
            Some(declared)
                if declared.typed_nodes(&graph.store)?.len() == graph.store.live_nodes() =>
            {
                Basis::Declared(&declared.schema, Some(graph))
            }
            _ => Basis::Classes(graph),
        })
    }
}

/// The parts of a statement that have types.
pub struct Subject<'a> {
    pub prefixes: &'a [(String, String)],
    pub paths: Vec<&'a Path>,
    pub constants: Vec<&'a Constant>,
}

pub struct World<'a> {
    pub facts: ClassFacts<'a>,
    /// The subject's paths, lowered forward.
    pub paths: Vec<Compiled>,
    /// The subject's constants by their place in the text, each with the classes that it can have.
    pub constants: Vec<(Span, Bound, ClassSet)>,
    /// The classes that a node can be in.
    pub viable: ClassSet,
    /// The name of each class's type.
    pub names: Vec<String>,
    pub normalised: Option<&'a Normalised<'a>>,
    /// The schema that was normalised.
    pub model: Option<&'a wendb_typing::Schema>,
    /// By label, whether it is an attribute's.
    pub attributes: Vec<bool>,
    /// Whether the schema limits values in a way that its classes do not show.
    pub has_enumerations: bool,
    pub warnings: Vec<Diagnostic>,
}

/// The labels of a [`World`].
pub struct Spelled<'a> {
    pub resolver: &'a mut dyn Lookup,
    /// By label. One more label may stand for all that are not named.
    pub spellings: Vec<Name>,
}

impl Labels for Spelled<'_> {
    fn hops(&mut self, leaf: &Path, backward: bool) -> Vec<Hop> {
        // The whole path has been resolved once already.
        wendb_query::step_hops(leaf, backward, self.resolver).unwrap_or_default()
    }

    fn name(&self, label: u32) -> Option<Name> {
        self.spellings.get(label as usize).cloned()
    }
}

pub trait Lookup: Resolver<Error = Error> {
    fn constants(&self) -> &[Bound];
}

impl Lookup for Names<'_> {
    fn constants(&self) -> &[Bound] {
        &self.constants
    }
}

impl World<'_> {
    /// Builds the world of `subject`, and lends it to `use_it`.
    pub fn with<T>(
        basis: Basis,
        subject: &Subject,
        use_it: impl FnOnce(&World, &mut Spelled) -> Result<T>,
    ) -> Result<T> {
        match basis {
            Basis::Classes(graph) => with_classes(graph, subject, use_it),
            Basis::Declared(schema, graph) => with_schema(schema, graph, subject, use_it),
        }
    }

    pub fn constant(&self, constant: &Constant) -> (&Bound, &ClassSet) {
        let found = self
            .constants
            .iter()
            .find(|(span, ..)| *span == constant.span());
        found
            .map(|(_, bound, classes)| (bound, classes))
            .expect("the subject lists every constant")
    }

    pub fn infer(&self, path: usize, ends: [&ClassSet; 2]) -> Typing {
        wendb_typing::infer(
            &self.paths[path],
            self.facts.classes,
            &self.facts,
            Precision::Full,
            ends,
        )
    }

    pub fn reasons<'r>(
        &'r self,
        text: &'r str,
        path: usize,
        typing: &'r Typing,
        source: Option<Span>,
    ) -> Reasons<'r> {
        Reasons {
            text,
            path: &self.paths[path],
            typing,
            graph: self.facts.classes,
            names: &self.names,
            source,
        }
    }

    /// For each class, the first that has the same name.
    pub fn namesakes(&self) -> Vec<usize> {
        let mut first = foldhash::HashMap::default();
        self.names
            .iter()
            .enumerate()
            .map(|(class, name)| *first.entry(name).or_insert(class))
            .collect()
    }

    /// `path` without the option of skipping a part where no match between `ends` does.
    pub fn tightened(&self, labels: &mut Spelled, mut path: Path, ends: [&ClassSet; 2]) -> Path {
        let PathKind::Sequence(mut parts) = path.kind else {
            return path;
        };
        // Lowering anew would number the constants anew.
        for place in (0..parts.len()).filter(|_| self.facts.constants.is_empty()) {
            let PathKind::Repeat(body, 0, max @ (None | Some(1..))) = parts[place].kind.clone()
            else {
                continue;
            };
            let mut skipping = parts.clone();
            skipping[place].kind = PathKind::Identity;
            let lowered = wendb_query::lower(
                &Path {
                    kind: PathKind::Sequence(skipping),
                    span: path.span,
                },
                false,
                labels.resolver,
            );
            if lowered.is_ok_and(|lowered| {
                !wendb_typing::infer(
                    &lowered,
                    self.facts.classes,
                    &self.facts,
                    Precision::Full,
                    ends,
                )
                .is_satisfiable()
            }) {
                parts[place].kind = if max == Some(1) {
                    body.kind
                } else {
                    PathKind::Repeat(body, 1, max)
                };
            }
        }
        path.kind = PathKind::Sequence(parts);
        path
    }

    /// Whether the paths only ask that edges be there.
    pub fn is_positive(&self) -> bool {
        let is_positive = |condition: &Condition| {
            matches!(
                condition,
                Condition::Exists(_) | Condition::All(_) | Condition::Any(_)
            )
        };
        self.paths
            .iter()
            .all(|path| path.operators.is_empty() && path.conditions.iter().all(is_positive))
    }
}

fn lower_all(subject: &Subject, names: &mut dyn Lookup) -> Result<Vec<Compiled>> {
    subject
        .paths
        .iter()
        .map(|path| wendb_query::lower(path, false, names))
        .collect()
}

fn with_classes<T>(
    graph: &Graph,
    subject: &Subject,
    use_it: impl FnOnce(&World, &mut Spelled) -> Result<T>,
) -> Result<T> {
    let (mut names, mut constants, speller) = (
        Names::new(graph, subject.prefixes),
        Vec::new(),
        graph.speller()?,
    );
    for constant in &subject.constants {
        let bound = names.node(constant)?;
        constants.push((constant.span(), bound.clone(), graph.class_of(bound.node)?));
    }
    let paths = lower_all(subject, &mut names)?;
    let compared = names.constants.clone();
    let warnings = crate::catalog::warnings::warnings(graph, &names.doubts, |term| {
        paths
            .iter()
            .all(|path| is_only_ordered(path, &compared, term))
    })?;
    let sorts = graph
        .store
        .classes()
        .iter()
        .map(|class| class.sorts)
        .collect();
    let facts = ClassFacts {
        sorts,
        ..ClassFacts::stored(graph, &paths, &compared)?
    };
    let mut spellings: Vec<_> = graph
        .store
        .labels()
        .iter()
        .map(|label| written(&speller.name(&label.name)))
        .collect();
    respell(&mut spellings, graph, subject.prefixes);
    let world = World {
        viable: facts.classes.all().clone(),
        facts,
        paths,
        constants,
        names: graph.class_names(),
        normalised: None,
        model: None,
        attributes: Vec::new(),
        has_enumerations: false,
        warnings,
    };
    use_it(
        &world,
        &mut Spelled {
            resolver: &mut names,
            spellings,
        },
    )
}

/// A statement's own prefixes may hide the database's, so its labels are then written in full.
fn respell(spellings: &mut [Name], graph: &Graph, prefixes: &[(String, String)]) {
    for (spelling, label) in spellings.iter_mut().zip(graph.store.labels()) {
        if spelling
            .text
            .split_once(':')
            .is_some_and(|(prefix, _)| prefixes.iter().any(|(own, _)| own == prefix))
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
            || {
                Ok(Bound {
                    term: self.scope.term(constant)?,
                    node: None,
                })
            },
            |names| names.find_node(constant),
        )
    }
}

impl Lookup for SchemaNames<'_> {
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
        Ok(Some(
            self.vocabulary.find(self.scope, name)?.unwrap_or_else(|| {
                self.unknown.push(name.clone());
                self.vocabulary.add(self.scope, name)
            }),
        ))
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        self.constants.push(self.bind(constant)?);
        Ok(self.constants.len() - 1)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        find_type(self.schema, self.scope, name)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        match &mut self.stored {
            Some(names) => names.operand(name, here),
            None => Ok(if self.vocabulary.find(self.scope, name)?.is_some() {
                Operand::Label
            } else {
                Operand::Constant
            }),
        }
    }
}

fn with_schema<T>(
    schema: &Schema,
    graph: Option<&Graph>,
    subject: &Subject,
    use_it: impl FnOnce(&World, &mut Spelled) -> Result<T>,
) -> Result<T> {
    let none = Prefixes::default();
    let (vocabulary, numbers) = Vocabulary::new(schema, graph)?;
    let known = vocabulary.spellings.clone();
    // By itself, a schema lends its prefixes to the statement.
    let prefixes = [
        if graph.is_some() {
            &[][..]
        } else {
            &schema.model().prefixes
        },
        subject.prefixes,
    ]
    .concat();
    let scope = Scope {
        declared: &prefixes,
        remembered: graph.map_or(&none, |graph| &graph.prefixes),
    };
    let stored = graph.map(|graph| Names::new(graph, &prefixes));
    let mut names = SchemaNames {
        schema,
        vocabulary,
        scope,
        stored,
        constants: Vec::new(),
        unknown: Vec::new(),
    };
    // A wildcard must know every label, so the first pass only collects those that are new.
    lower_all(subject, &mut names)?;
    let paths = lower_all(subject, &mut names)?;

    let model = names.vocabulary.bind(schema, &numbers).plain();
    let normalised = Normalised::new(&model);
    let ((classes, viable), types) = (
        normalised.class_graph(names.label_count()),
        normalised.types(),
    );
    let sorts = sorts(&model, &types, &classes, names.label_count());
    let classes_of = |constant: &Bound| {
        let mut found = classes.none();
        match graph.zip(constant.node) {
            Some((graph, node)) => {
                for (class, &of) in types.iter().enumerate() {
                    // A helper has another number in the stored typing.
                    let is_helper = of >= schema.model().declared().len();
                    if if is_helper {
                        constant.term.parts().sort().bit() & sorts[class] != 0
                    } else {
                        graph.members(of)?.contains(node)
                    } {
                        found.insert(class);
                    }
                }
            }
            // Whether a bare `42` is a name or a number depends on the graph.
            None => (0..types.len())
                .filter(|&class| {
                    sorts[class] & (constant.term.parts().sort().bit() | bare_name(constant)) != 0
                })
                .for_each(|class| found.insert(class)),
        }
        Result::<_>::Ok(found.and(&viable))
    };

    let (mut ends, mut warnings) = (Vec::new(), Vec::new());
    for constant in &subject.constants {
        let bound = names.bind(constant)?;
        if bound.node.is_none() && graph.is_some() {
            warnings.push(
                Diagnostic::new(format_args!("`{constant}` is not in the graph"))
                    .at(constant.span()),
            );
        }
        ends.push((constant.span(), bound.clone(), classes_of(&bound)?));
    }
    for name in &names.unknown {
        let mut nearest = Nearest::new(local_name(&name.text));
        known
            .iter()
            .for_each(|label| nearest.offer(local_name(&label.text), || label.to_string()));
        warnings.push(
            Diagnostic::new(format_args!("the schema has no label `{name}`"))
                .at(name.span)
                .with_help(nearest.suggestion()),
        );
    }

    let (constants, mut spellings) = (names.constants.clone(), names.vocabulary.spellings.clone());
    graph
        .into_iter()
        .for_each(|graph| respell(&mut spellings, graph, subject.prefixes));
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
    let names_of_classes = types
        .iter()
        .map(|&of| model.type_name(of).to_owned())
        .collect();

    let world = World {
        facts,
        paths,
        constants: ends,
        viable: viable.clone(),
        names: names_of_classes,
        normalised: Some(&normalised),
        model: Some(&model),
        attributes: (0..names.label_count())
            .map(|label| model.is_attribute(label))
            .collect(),
        has_enumerations: schema.model().helpers > 0,
        warnings,
    };
    use_it(
        &world,
        &mut Spelled {
            resolver: &mut names,
            spellings,
        },
    )
}

/// The bit of names, if `constant` can be written as a bare word.
fn bare_name(constant: &Bound) -> u32 {
    if wendb_query::syntax::spelling::bare_literal(constant.term.text()).is_some() {
        Sort::Name.bit()
    } else {
        0
    }
}

/// The sorts of term that each class can hold. A literal has no outgoing edges.
fn sorts(
    model: &wendb_typing::Schema,
    types: &[usize],
    classes: &ClassGraph,
    labels: u32,
) -> Vec<u32> {
    let with_edges = classes.forced_into(
        &(0..labels)
            .map(|label| Hop::new(label, false))
            .collect::<Vec<_>>(),
        classes.all(),
    );
    let sorts = types.iter().enumerate().map(|(class, &of)| {
        let fits = |sort: &Sort| match (model.types[of].value, value_kind(*sort)) {
            (Some(wanted), kind) => kind.is_some_and(|kind| wanted.includes(kind)),
            (None, kind) => kind.is_none() || !with_edges.contains(class),
        };
        Sort::ALL.into_iter().filter(fits).map(Sort::bit).sum()
    });
    sorts.collect()
}
