//! Writing a mapping's target: each step runs as a path query, whose pairs stream into the bulk
//! loader.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use wendb_query::algebra::{Path, PathKind};
use wendb_query::mapping::simplify::union;
use wendb_query::mapping::word;
use wendb_value::encoding::{Parts, is_literal};
use wendb_value::prefixes::Prefixes;

use super::target::Template;
use super::{Mapping, MappingClass, Target};
use crate::catalog::graph::Graph;
use crate::io::load::{Destination, Edges, Source, load};
use crate::traverse::{Batch, Control, Limits};
use crate::{Diagnostic, Error, ErrorKind, LoadOptions, Result, traverse};

/// What [`Mapping::apply`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Applied {
    /// The edges of the target.
    pub edges: u64,
    /// Its nodes.
    pub nodes: u64,
    /// How many of those are nulls.
    pub nulls: u64,
    /// The adjacency entries that were read in the source.
    pub edges_read: u64,
    /// Violations of a schema, if the options allowed them, and a note of any properties that
    /// were left behind.
    pub warnings: Vec<Diagnostic>,
}

/// The first scope for blank nodes that `graph` does not use.
fn free_scope(graph: &Graph) -> Result<u64> {
    let mut scope = graph.blank_scopes()? + 1;
    while graph.has_term_from(&Parts::Blank(&format!("f{scope}-")).encode())? {
        scope += 1;
    }
    Ok(scope)
}

/// Whether `path` relates a node only to itself, in any graph.
fn stays_in_place(path: &Path) -> bool {
    match &path.kind {
        PathKind::Identity | PathKind::Test(_) | PathKind::Repeat(_, _, Some(0)) => true,
        PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => stays_in_place(inner),
        PathKind::Sequence(parts) | PathKind::Union(parts) => parts.iter().all(stays_in_place),
        PathKind::Intersection(left, right) => stays_in_place(left) || stays_in_place(right),
        _ => false,
    }
}

/// Makes edges of pairs, on whichever threads find them.
struct Writer<'a, 'e> {
    source: &'a Graph,
    edges: Vec<Mutex<&'a mut Edges<'e>>>,
    scope: u64,
    nulls: AtomicU64,
}

impl Writer<'_, '_> {
    fn write(&self, template: &Template, pairs: &[u32]) -> Result<()> {
        let mut edges = self
            .edges
            .iter()
            .find_map(Mutex::try_lock)
            .unwrap_or_else(|| self.edges[0].lock());
        let terms = self.source.store.terms()?;
        let mut nulls = vec![Vec::new(); template.nulls];
        let mut number = self
            .nulls
            .fetch_add((template.nulls * pairs.len() / 2) as u64, Relaxed);
        for pair in pairs.chunks_exact(2) {
            for null in &mut nulls {
                number += 1;
                Parts::Blank(&format!("f{}-null{number}", self.scope)).encode_into(null);
            }
            let ends = [terms.get(pair[0])?, terms.get(pair[1])?];
            let term = |place: usize| {
                ends.get(place)
                    .copied()
                    .unwrap_or_else(|| &nulls[place - 2])
            };
            for (from, label, to) in &template.edges {
                if *from < 2 && is_literal(ends[*from]) {
                    let error = Error::input(format_args!(
                        "this step would give the literal {} an edge, and a literal has none",
                        self.source.spell(pair[*from])?
                    ));
                    return Err(
                        error.help("turn the step around, so that the edge leads to the literal")
                    );
                }
                edges.add(term(*from), label, term(*to))?;
            }
        }
        Ok(())
    }
}

impl Mapping {
    /// See [`Mapping::apply`].
    pub(crate) fn write_solution(
        &self,
        source: &Arc<Graph>,
        target: &dyn Destination,
        options: &LoadOptions,
    ) -> Result<Applied> {
        let is_general = self.class() == MappingClass::General;
        let targets = Target::new(self, Some(source)).paths;
        let templates = targets.iter().zip(&self.model().steps).map(|(path, step)| {
            match word(path).filter(|word| word.len() == 1 || !is_general) {
                Some(word) => Template::chain(&word),
                None => Template {
                    edges: vec![(0, step.target.to_string(), 1)],
                    nulls: 0,
                },
            }
        });
        let control = traverse::control(source, &Limits::cancelled_by(&options.cancel));
        self.write(source, target, templates.collect(), options, &control)
    }

    /// `templates` has the edges to make for each pair of each step.
    pub(super) fn write(
        &self,
        source: &Arc<Graph>,
        target: &dyn Destination,
        templates: Vec<Template>,
        options: &LoadOptions,
        control: &Arc<Control>,
    ) -> Result<Applied> {
        self.require_a_solution(source, control)?;
        // Steps with the same nulls run as one, so that a pair gets them once.
        let mut groups: Vec<(&Template, Vec<usize>)> = Vec::new();
        for (step, template) in templates.iter().enumerate() {
            match groups
                .iter_mut()
                .find(|(known, _)| known.nulls > 0 && known.edges == template.edges)
            {
                Some((_, steps)) => steps.push(step),
                None => groups.push((template, vec![step])),
            }
        }
        let mut prefixes = self.prefixes();
        let scope = free_scope(source)?;
        let mut nulls = 0;
        let mut edges_read = 0;
        source
            .prefixes
            .iter()
            .for_each(|(prefix, namespace)| _ = prefixes.remember(prefix, namespace));
        let made = Source::made(prefixes, scope, |edges| {
            let writer = Writer {
                source,
                edges: edges.iter_mut().map(Mutex::new).collect(),
                scope,
                nulls: 0.into(),
            };
            for (template, steps) in &groups {
                let plan = self.plan(
                    source,
                    union(steps.iter().map(|&step| self.guarded()[step].clone())),
                )?;
                let failure = Mutex::new(None);
                let receive = |batch: Batch| {
                    writer
                        .write(template, &batch.cells)
                        .map_err(|error| *failure.lock() = Some(error))
                        .is_ok()
                };
                let outcome = traverse::run(&plan, &Limits::default(), control, Some(&receive));
                failure.into_inner().map_or(Ok(()), |error| {
                    Err(if error.kind() == ErrorKind::Input {
                        error.at(self.model().steps[steps[0]].span)
                    } else {
                        error
                    })
                })?;
                edges_read += outcome?.edges_read();
            }
            nulls = writer.nulls.into_inner();
            Ok(())
        });
        let report = load(target, made, options)?;
        let mut warnings = report.warnings;
        if source.store.record_count() > 0 {
            warnings.push(Diagnostic::new(
                "the source's edges have properties, which a mapping does not carry to the target",
            ));
        }
        Ok(Applied {
            edges: report.edges_added,
            nodes: report.nodes_added,
            nulls,
            edges_read,
            warnings,
        })
    }

    /// Fails if a step's target can only stay at one node, as `()` and `[a]` do, while its source
    /// relates two different nodes. No target graph can then satisfy the mapping.
    fn require_a_solution(&self, source: &Arc<Graph>, control: &Arc<Control>) -> Result<()> {
        for (step, guarded) in self.model().steps.iter().zip(self.guarded()) {
            if !stays_in_place(&step.target) {
                continue;
            }
            let moving = Mutex::new(None);
            let receive = |batch: Batch| {
                let mut pairs = batch.cells.as_chunks().0.iter();
                let found = pairs.find(|[from, to]| from != to);
                found.map(|&pair| *moving.lock() = Some(pair)).is_none()
            };
            let plan = self.plan(source, guarded.clone())?;
            let control = control.sibling();
            let outcome = traverse::run(&plan, &Limits::default(), &control, Some(&receive));
            if let Some([from, to]) = moving.into_inner() {
                let error = Error::input(format_args!(
                    "the mapping has no solution: its target `{}` stays at one node, but {} and {} \
                     differ",
                    step.target,
                    source.spell(from)?,
                    source.spell(to)?
                ));
                return Err(error
                    .at(step.span)
                    .help("give that step a label as its target"));
            }
            outcome?;
        }
        Ok(())
    }

    /// Its own prefixes that a database can remember, with their last meanings.
    pub(crate) fn prefixes(&self) -> Prefixes {
        let mut prefixes = Prefixes::default();
        for (prefix, namespace) in self
            .model()
            .prefixes
            .iter()
            .rev()
            .filter(|(_, namespace)| !namespace.contains(char::is_whitespace))
        {
            prefixes.remember(prefix, namespace);
        }
        prefixes
    }
}
