//! Typing what a `CONSTRUCT` or a mapping makes. A node that is kept has the type that it has in the source.

mod construct;

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::automaton::Hop;
use wendb_query::syntax::spelling;
use wendb_query::syntax::tree::{Name, Path, PathKind};
use wendb_typing::ClassSet;
use wendb_typing::output::{Origin, Output, Role};

pub use self::construct::of_construct;
use super::world::{Basis, Spelled, World};
use crate::Result;
use crate::catalog::names::{Scope, find_label};
use crate::catalog::schema::Schema;
use crate::catalog::schema::data::widest_kind;
use crate::catalog::schema::vocabulary::written;
use crate::term::encoding::Sort;
use crate::term::prefixes::Prefixes;

/// What every output of a `CONSTRUCT` or of a full mapping is like.
#[derive(Clone)]
pub struct OutputSchema {
    schema: Schema,
    output: Output,
    /// The whole names.
    labels: Vec<String>,
    prefixes: Prefixes,
}

/// A type of an [`OutputSchema`] whose nodes may have no type in a required schema.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misfit {
    /// Its name.
    pub output_type: String,
    /// The required type that it comes nearest to.
    pub nearest_type: String,
    /// What may be missing or surplus for that type.
    pub reason: String,
}

impl OutputSchema {
    pub(crate) fn new(
        origins: Vec<Origin>,
        labels: Vec<String>,
        roles: &[Role],
        basis: Basis,
    ) -> Result<OutputSchema> {
        // Bare, a label with a colon could be taken for a prefixed name or for the start of a side.
        let spelled = labels.iter().map(|label| Name {
            quoted: label.contains(':') || !spelling::is_bare(label),
            text: label.clone(),
            span: Default::default(),
        });
        let output = Output::new(origins, spelled.collect(), roles);
        let prefixes = basis
            .graph()
            .map(|graph| graph.prefixes.clone())
            .unwrap_or_default();
        Ok(OutputSchema {
            schema: Schema::parse(&output.schema().to_string())
                .map_err(crate::Error::without_span)?,
            output,
            labels,
            prefixes,
        })
    }

    /// A schema that every output conforms to.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The types whose nodes may break `required`. If there are none, every output conforms to it. If there are
    /// some, it may still be that every output does.
    pub fn misfits(&self, required: &Schema) -> Result<Vec<Misfit>> {
        let model = required.model();
        let scope = Scope {
            declared: &model.prefixes,
            remembered: &self.prefixes,
        };
        let mut spellings: Vec<_> = self
            .labels
            .iter()
            .chain([&String::new()])
            .map(|label| written(&spelling::name(label)))
            .collect();
        let mut numbers = Vec::new();
        for name in &model.labels {
            let by_base = || {
                let iri = wendb_typing::shex::resolved(model.base.as_deref(), &name.text)?;
                self.labels.iter().position(|label| *label == iri)
            };
            numbers.push(
                find_label(&self.labels, scope, name)?
                    .or_else(by_base)
                    .unwrap_or_else(|| {
                        spellings.push(name.clone());
                        spellings.len() - 1
                    }) as u32,
            );
        }
        let faults = self.output.faults(&model.relabelled(&numbers, spellings));
        Ok(faults
            .into_iter()
            .map(|fault| Misfit {
                output_type: fault.of,
                nearest_type: fault.nearest,
                reason: fault.reason,
            })
            .collect())
    }
}

impl std::fmt::Debug for OutputSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("OutputSchema").field(&self.schema).finish()
    }
}

/// For terms of these `sorts`, which are bits.
fn origin(name: &str, sorts: u32) -> Origin {
    let [names, blanks] = [Sort::Name, Sort::Blank].map(Sort::bit);
    Origin {
        name: written(&spelling::name(name)),
        can_be: [names, blanks, !(names | blanks)].map(|bits| sorts & bits != 0),
        value: widest_kind(sorts),
    }
}

/// By class. Of those with one name, only the first is used, and stands for all.
pub fn origins(world: &World) -> Vec<Origin> {
    let mut sorts = vec![0; world.names.len()];
    world
        .namesakes()
        .into_iter()
        .zip(&world.facts.sorts)
        .for_each(|(first, own)| sorts[first] |= own);
    world
        .names
        .iter()
        .zip(sorts)
        .map(|(name, sorts)| origin(name, sorts))
        .collect()
}

/// Tells which paths lead from a node to at most one other.
pub struct Functions<'a> {
    world: &'a World<'a>,
    /// For a graph's classes: the hops that some node of a class has several edges with.
    several: BTreeSet<(Hop, usize)>,
}

impl<'a> Functions<'a> {
    pub(crate) fn new(basis: Basis, world: &'a World<'a>) -> Result<Self> {
        let mut several = BTreeSet::new();
        if let Basis::Classes(graph) = basis {
            graph.store.for_each_quotient(|label, quotient| {
                for side in 0..2 {
                    let mut edges = BTreeMap::<u16, u64>::new();
                    quotient.links.iter().for_each(|(&ends, count)| {
                        *edges.entry(<[u16; 2]>::from(ends)[side]).or_default() += count
                    });
                    edges.retain(|class, edges| {
                        quotient.ends[side]
                            .get(class)
                            .is_none_or(|&nodes| *edges > nodes.into())
                    });
                    several.extend(
                        edges
                            .into_keys()
                            .map(|class| (Hop::new(label, side == 1), class.into())),
                    );
                }
            })?;
        }
        Ok(Functions { world, several })
    }

    fn is_single(&self, class: usize, hop: Hop) -> bool {
        let Some((model, normalised)) = self.world.model.zip(self.world.normalised) else {
            return !self.several.contains(&(hop, class));
        };
        model.types[normalised.types()[class]].sides[usize::from(hop.is_backward())]
            .as_ref()
            .is_some_and(|content| content.count(hop.label()).max <= 1)
    }

    /// If `path`, or its inverse, leads from each node in `from` to at most one node, the classes that it can lead to.
    pub(crate) fn image(
        &self,
        labels: &mut Spelled,
        path: &Path,
        backward: bool,
        from: ClassSet,
    ) -> Option<ClassSet> {
        let classes = self.world.facts.classes;
        if wendb_query::is_step(path) {
            let hops = wendb_query::step_hops(path, backward, labels.resolver).ok()?;
            let has_one = |class| {
                let mut possible = hops
                    .iter()
                    .filter(|&&hop| classes.domain(hop).contains(class));
                possible
                    .next()
                    .is_none_or(|&hop| self.is_single(class, hop))
                    && possible.next().is_none()
            };
            return from
                .iter()
                .all(has_one)
                .then(|| classes.image(&hops, false, &from));
        }
        match &path.kind {
            PathKind::Identity | PathKind::Test(_) => Some(from),
            PathKind::Inverse(inner) => self.image(labels, inner, !backward, from),
            PathKind::Sequence(parts) if backward => parts
                .iter()
                .try_rfold(from, |from, part| self.image(labels, part, true, from)),
            PathKind::Sequence(parts) => parts
                .iter()
                .try_fold(from, |from, part| self.image(labels, part, false, from)),
            _ => None,
        }
    }
}
