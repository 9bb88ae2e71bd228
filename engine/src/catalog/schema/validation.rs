//! Holding a graph against a schema.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_typing::{Data, NodeTyping, Reader, Validator};

use super::data::StoredData;
use super::{Schema, ValidationOptions};
use crate::catalog::graph::Graph;
use crate::{Cancel, Diagnostic, Error, Result, Term};

/// How many neighbours an explanation follows to the one that is at fault.
const FOLLOWED: usize = 64;

/// A node, and the type that it must have. `None` if any type will do.
type Demand = (u32, Option<usize>);

/// A node that has none of a schema's types, or not the one that it was asked to have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The node.
    pub node: Term,
    /// How the node is written in a statement.
    pub spelling: String,
    /// The type that it was asked to have, or else that it comes nearest to.
    pub nearest_type: String,
    /// What is missing or surplus for that type.
    pub reason: String,
}

impl Display for Violation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(
            f,
            "{} (nearest type {}): {}",
            self.spelling, self.nearest_type, self.reason
        )
    }
}

/// The outcome of validating a graph.
pub struct Validation {
    pub(super) graph: Arc<Graph>,
    /// The schema over the graph's label numbers.
    bound: wendb_typing::Schema,
    pub(super) typing: NodeTyping,
    /// By type, the nodes that had it before, if only what changed was validated.
    pub(super) before: Vec<RoaringBitmap>,
    /// The terms that were asked about and are not in the graph.
    absent: Vec<Term>,
    /// The demands that failed. `None` if the whole graph was validated, and so the nodes without a
    /// type are the ones that failed.
    failed: Option<Vec<Demand>>,
    /// See [`wendb_typing::validate_from`].
    fatal: Vec<(u32, usize)>,
    /// Whether all that failed is that a node needs several types.
    is_conflict: bool,
    cancel: Cancel,
}

impl Validation {
    /// With `change`, the nodes whose edges changed and the typing from before.
    pub(crate) fn run(
        graph: Arc<Graph>,
        schema: &Schema,
        change: Option<(Vec<u32>, Vec<RoaringBitmap>)>,
        cancel: &Cancel,
    ) -> Result<Validation> {
        let bound = schema.bound(Some(&graph))?;
        let (changed, before) = change.unzip();
        let validator = Validator::new(&bound);
        let before = before.unwrap_or_default();
        let typing = wendb_typing::validate(
            &validator,
            &StoredData::new(&graph, &validator, &before, &[], cancel),
            changed,
            graph.settings.threads,
        )?;
        let (absent, failed, fatal, is_conflict) = Default::default();
        Ok(Validation {
            graph,
            bound,
            typing,
            before,
            absent,
            failed,
            fatal,
            is_conflict,
            cancel: cancel.clone(),
        })
    }

    pub(crate) fn with_options(
        graph: Arc<Graph>,
        schema: &Schema,
        options: &ValidationOptions,
        select: super::targets::Select,
    ) -> Result<Validation> {
        let bound = schema.bound(Some(&graph))?;
        let mut absent = Vec::new();
        let cancel = options.cancel.clone();
        let validator = Validator::new(&bound);
        if options.single_type && validator.has_negation() {
            return Err(Error::input(
                "single types are not defined for a schema that has a shape under `NOT` or `EXTRA`",
            )
            .help("validate it with several types"));
        }
        let wanted = options.pairs(&graph, schema, select)?.map(|pairs| {
            let mut number = |term| {
                absent.push(term);
                graph.store.node_count() + absent.len() as u32 - 1
            };
            let pairs: std::collections::BTreeSet<_> = pairs
                .into_iter()
                .map(|(bound, of)| (bound.node.unwrap_or_else(|| number(bound.term)), of))
                .collect();
            Vec::from_iter(pairs)
        });
        let data = StoredData::new(&graph, &validator, &[], &absent, &cancel);
        let (mut typing, fatal) = match &wanted {
            Some(wanted) => wendb_typing::validate_from(&validator, &data, wanted)?,
            None => (
                wendb_typing::validate(&validator, &data, None, graph.settings.threads)?,
                Vec::new(),
            ),
        };
        let fails =
            |&&(node, of): &&(u32, usize)| !fatal.is_empty() || !typing.has_type(&data, node, of);
        let mut failed: Option<Vec<Demand>> = wanted.as_ref().map(|wanted| {
            wanted
                .iter()
                .filter(fails)
                .map(|&(node, of)| (node, Some(of)))
                .collect()
        });
        let mut is_conflict = false;
        if options.single_type
            && failed
                .as_ref()
                .map_or(typing.untyped.is_empty(), Vec::is_empty)
            && let Some(node) = wendb_typing::choose_single_types(
                &validator,
                &data,
                &mut typing,
                wanted.as_deref(),
            )?
        {
            (failed, is_conflict) = (Some(vec![(node, None)]), true);
        }
        Ok(Validation {
            graph,
            bound,
            typing,
            before: Vec::new(),
            absent,
            failed,
            fatal,
            is_conflict,
            cancel,
        })
    }

    /// By type, the nodes that have it.
    pub(crate) fn members(&self) -> Vec<RoaringBitmap> {
        let typing = &self.typing;
        let seen = self.typing.nodes();
        let mut members = vec![RoaringBitmap::new(); self.bound.types.len()];
        if !self.before.is_empty() {
            let stale = seen.iter().collect::<RoaringBitmap>() | self.graph.store.removed();
            members = self.before.iter().map(|before| before - &stale).collect();
        }
        for run in seen.chunk_by(|&a, &b| a + 1 == b && typing.set_of(a) == typing.set_of(b)) {
            let types = typing
                .set_of(run[0])
                .into_iter()
                .flat_map(|set| typing.sets[set].iter());
            types.for_each(|of| _ = members[of].insert_range(run[0]..=run[run.len() - 1]));
        }
        members
    }

    /// Whether every node has a type, or each that was asked about has its own.
    pub fn is_valid(&self) -> bool {
        self.violation_count() == 0
    }

    /// How many nodes do not.
    pub fn violation_count(&self) -> u64 {
        self.failed
            .as_ref()
            .map_or(self.typing.untyped.len(), Vec::len) as u64
    }

    /// The typing that was found: each node that has a type, as it is written in a statement, with
    /// the names of its types. After a validation from given nodes, those are only the types that
    /// had a bearing on them.
    pub fn typing(&self) -> impl Iterator<Item = Result<(String, Vec<&str>)>> {
        let declared = self.bound.declared().len();
        // A search that met a failure has stopped before it refined anything.
        let nodes = self
            .typing
            .nodes()
            .into_iter()
            .filter(|_| self.fatal.is_empty());
        let stored = nodes.filter(|&node| node < self.graph.store.node_count());
        stored.filter_map(move |node| {
            let types = self.typing.sets[self.typing.set_of(node)?].iter();
            let types = types.filter(|&of| of < declared);
            let names: Vec<&str> = types.map(|of| self.bound.type_name(of)).collect();
            (!names.is_empty()).then(|| Ok((self.graph.spell(node)?, names)))
        })
    }

    /// How many times a node's edges were read.
    pub fn nodes_checked(&self) -> u64 {
        self.typing.visits
    }

    /// The nodes that were asked about and are not in the graph. They count as having no edges.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.absent
            .iter()
            .take(10)
            .map(|term| Diagnostic::new(format_args!("`{term}` is not in the graph")))
            .collect()
    }

    /// Each node that fails. Those at fault by themselves come before those that only have such a
    /// neighbour. Reasons are worked out as they are asked for.
    pub fn violations(&self) -> impl Iterator<Item = Result<Violation>> {
        self.describe(self.failed.clone().unwrap_or_else(|| {
            self.typing
                .untyped
                .iter()
                .map(|&node| (node, None))
                .collect()
        }))
    }

    fn term(&self, node: u32) -> Result<Term> {
        node.checked_sub(self.graph.store.node_count()).map_or_else(
            || self.graph.term(node),
            |place| Ok(self.absent[place as usize].clone()),
        )
    }

    fn spell(&self, node: u32) -> Result<String> {
        let mut spelling = String::new();
        self.graph
            .speller()?
            .push(&mut spelling, self.term(node)?.parts());
        Ok(spelling)
    }

    pub(super) fn describe(&self, demands: Vec<Demand>) -> impl Iterator<Item = Result<Violation>> {
        let validator = Validator::new(&self.bound);
        let mut demands = demands.into_iter();
        let fatal: foldhash::HashSet<_> = self.fatal.iter().copied().collect();
        let batch = move || {
            let data = StoredData {
                needs_values: true,
                ..StoredData::new(
                    &self.graph,
                    &validator,
                    &self.before,
                    &self.absent,
                    &self.cancel,
                )
            };
            // After a search that ended early, only what it refuted is known to fail.
            let has_type = |node, of| {
                if fatal.is_empty() {
                    self.typing.has_type(&data, node, of)
                } else {
                    !fatal.contains(&(node, of))
                }
            };
            let mut reader = data.reader();
            let mut explain = |(node, of): Demand| {
                let mut found = None;
                reader.visit(&[node], |node| {
                    found = Some(validator.violation(node, of, has_type, |node| {
                        self.spell(node).unwrap_or_default()
                    }));
                    Ok(())
                })?;
                Ok(found.expect("a reader visits each node that it is given"))
            };
            let violations: Vec<_> = demands
                .by_ref()
                .take(256)
                .map(|demand| self.violation(demand, &mut explain))
                .collect();
            Some(violations).filter(|some| !some.is_empty())
        };
        std::iter::from_fn(batch).flatten()
    }

    fn violation(
        &self,
        (node, of): Demand,
        explain: &mut dyn FnMut(Demand) -> Result<wendb_typing::Violation>,
    ) -> Result<Violation> {
        let name = |of: usize| self.bound.type_name(of);
        let (nearest, reason) = if self.is_conflict {
            let types: Vec<_> = self
                .typing
                .set_of(node)
                .into_iter()
                .flat_map(|set| self.typing.sets[set].iter())
                .filter(|&of| of < self.bound.declared().len())
                .collect();
            let names: Vec<_> = types.iter().map(|&of| name(of)).collect();
            (
                types[0],
                format!(
                    "it can be {}, but whichever is chosen, it or a node connected to it also needs another type",
                    names.join(" or ")
                ),
            )
        } else {
            let wendb_typing::Violation {
                nearest,
                mut reason,
                cause,
            } = explain((node, of))?;
            // If this node only fails because of a neighbour that is not reported itself, the
            // explanation goes on to that neighbour.
            let mut next = self
                .fatal
                .last()
                .copied()
                .or(cause)
                .filter(|_| cause.is_some() && of.is_some());
            let mut last = None;
            let mut seen = vec![(node, nearest)];
            while let Some(pair) = next.filter(|pair| {
                !seen.contains(pair)
                    && seen.len() < FOLLOWED
                    && pair.1 < self.bound.declared().len()
            }) {
                let found = explain((pair.0, Some(pair.1)))?;
                seen.push(pair);
                (next, last) = (found.cause, Some((pair, found.reason)));
            }
            if let Some(((culprit, of), cause)) = last {
                reason += &format!(
                    "; {} is not of type {}: {cause}",
                    self.spell(culprit)?,
                    name(of)
                );
            }
            (nearest, reason)
        };
        Ok(Violation {
            node: self.term(node)?,
            spelling: self.spell(node)?,
            nearest_type: name(nearest).to_owned(),
            reason,
        })
    }
}

impl fmt::Debug for Validation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.debug_struct("Validation")
            .field("violations", &self.violation_count())
            .finish_non_exhaustive()
    }
}
