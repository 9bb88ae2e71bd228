//! Answering a join-free pattern by walking a document in order, with [`wendb_typing::ordered::walk`].

use std::sync::Arc;

use wendb_query::automaton::Action;
use wendb_query::syntax::pattern::{Element, Group, Triple};
use wendb_query::syntax::tree::End;
use wendb_typing::ordered::walk::{Branch, Tree, Walk};
use wendb_typing::{ClassSet, Schema};

use super::Join;
use super::compile::Compiler;
use crate::catalog::document::Order;
use crate::traverse::control::Lease;
use crate::traverse::plan::Plan;
use crate::traverse::{Control, UNBOUND};
use crate::{Result, Term};

/// The walk takes about as long over one edge as the label indexes do over this many rows.
const ROWS_PER_EDGE: f64 = 8.0;

/// How many edges a depth-first walk of a document reads to answer a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WalkEdges {
    /// With the schema, by Milo and Suciu's algorithm A_O. No such walk reads fewer.
    pub adaptive: u64,
    /// Without it.
    pub naive: u64,
}

/// One path of the pattern. Variables are numbered as they are reached from the root, which is 0.
struct Limb {
    source: usize,
    plan: Plan,
    constant: Option<(u32, bool)>,
}

/// A pattern that is a tree of forward paths from one node of a document, which has an ordered type.
pub struct TreeWalk {
    root: u32,
    root_type: usize,
    schema: Schema,
    /// Each leads to the variable that is numbered one more than it.
    limbs: Vec<Limb>,
    /// The number of each variable that is wanted.
    wanted: Vec<Option<usize>>,
    /// At most how many edges the walk reads, and how many a join would to check the order.
    edges: [u64; 2],
}

/// The triples of `pattern` with each one's source, if it is a tree whose every node has one definition.
fn tree(pattern: &Group) -> Option<Vec<(usize, &Triple, bool)>> {
    let definitions: Vec<_> = pattern
        .0
        .iter()
        .map(|element| Some(element).filter(|element| !element.triples().is_empty()))
        .collect::<Option<_>>()?;
    let source = |element: &Element| element.triples()[0].ends[0].clone();
    let mut next = vec![(
        0,
        *definitions
            .iter()
            .find(|element| source(element).constant().is_some())?,
    )];
    let mut limbs: Vec<(usize, &Triple, bool)> = Vec::new();
    while let Some((number, definition)) = next.pop() {
        for triple in definition.triples() {
            let target = &triple.ends[1];
            (triple.label.is_none()
                && (target.constant().is_some()
                    || limbs.iter().all(|(_, known, _)| known.ends[1] != *target)))
            .then_some(())?;
            limbs.push((number, triple, matches!(definition, Element::Ordered(_))));
            next.extend(
                definitions
                    .iter()
                    .find(|element| target.variable().is_some() && source(element) == *target)
                    .map(|&element| (limbs.len(), element)),
            );
        }
    }
    (limbs.len() == pattern.triples().count()).then_some(limbs)
}

impl TreeWalk {
    pub fn new(compiler: &Compiler, pattern: &Group, wanted: &[&str]) -> Result<Option<TreeWalk>> {
        let graph = compiler.graph;
        if graph.documents()?.is_empty() {
            return Ok(None);
        }
        let (Some(triples), Some(declared)) = (tree(pattern), graph.declared()?) else {
            return Ok(None);
        };
        let node = |end: &End| {
            end.constant()
                .map(|constant| compiler.names.find_node(constant))
                .transpose()
        };
        let Some(root) = node(&triples[0].1.ends[0])?.and_then(|bound| bound.node) else {
            return Ok(None);
        };
        let (model, mut root_type) = (declared.schema.model(), None);
        for of in model
            .root
            .into_iter()
            .chain(0..model.declared().len())
            .filter(|&of| model.types[of].ordered)
        {
            if root_type.is_none() && graph.members(of)?.contains(root) {
                root_type = Some(of);
            }
        }
        let Some(root_type) = root_type else {
            return Ok(None);
        };

        let (schema, classes) = (
            declared.schema.bound(Some(graph))?.plain(),
            graph.class_graph()?,
        );
        let (mut limbs, mut ends, mut visited, mut checked) = (
            Vec::new(),
            vec![graph.class_of(Some(root))?],
            classes.none(),
            Vec::new(),
        );
        for &(source, triple, is_ordered) in &triples {
            let mut plan = compiler.plan(triple.path.clone())?;
            plan.type_between([&ends[source], classes.all()])?;
            let typed = plan
                .typing
                .iter()
                .flat_map(|typing| &typing.root().positions);
            // An attribute is no child, so the types must show that no wildcard needs one.
            let is_downward = typed.clone().all(|typed| {
                typed.hops.as_ref().is_some_and(|hops| {
                    hops.iter()
                        .all(|hop| !hop.is_backward() && !schema.is_attribute(hop.label()))
                })
            });
            let is_steps = plan.path.automata[0]
                .positions
                .iter()
                .all(|position| matches!(position.action, Action::Step(_)));
            let constant = node(&triple.ends[1])?.map(|bound| {
                (
                    bound.node.unwrap_or(UNBOUND),
                    matches!(bound.term, Term::Literal(_)),
                )
            });
            if plan.path.automata.len() > 1
                || !is_downward
                || !is_steps
                || (plan.path.automata[0].nullable && !is_ordered)
            {
                return Ok(None);
            }
            typed.for_each(|typed| _ = visited.absorb(&typed.live));
            checked.extend(is_ordered.then(|| ends[source].clone()));
            ends.extend(plan.typed_ends().map(|[_, targets]| targets.clone()));
            limbs.push(Limb {
                source,
                plan,
                constant,
            });
        }
        let mut children = vec![0; classes.size()];
        graph.store.for_each_quotient(|label, quotient| {
            quotient
                .links
                .iter()
                .filter(|_| !schema.is_attribute(label))
                .for_each(|(&(from, _), edges)| children[usize::from(from)] += edges)
        })?;
        let edges = |classes: &ClassSet| classes.iter().map(|class| children[class]).sum::<u64>();
        let wanted = wanted
            .iter()
            .map(|&name| {
                triples
                    .iter()
                    .position(|(_, triple, _)| triple.ends[1].variable() == Some(name))
                    .map(|limb| limb + 1)
            })
            .collect();
        Ok(Some(TreeWalk {
            root,
            root_type,
            schema,
            limbs,
            wanted,
            edges: [edges(&visited), checked.iter().map(edges).sum()],
        }))
    }
}

struct Document<'a> {
    order: Order<'a>,
    lease: Lease,
    answer_bytes: usize,
    edges: u64,
}

impl Tree for Document<'_> {
    type Error = crate::Error;

    fn children(&mut self, node: u32) -> Result<Option<Vec<(u32, u32)>>> {
        self.lease.control().check()?;
        Ok(match self.order.children_of(node)? {
            Some(children) => children.is_tree.then_some(children.list),
            // Only a literal is a child in a tree and yet in no document.
            None => (self.edges > 0).then(Vec::new),
        })
    }

    fn read(&mut self, _: u32) {
        self.edges += 1;
    }

    fn hold(&mut self, answers: usize) -> Result<()> {
        self.lease.resize(
            answers
                .saturating_mul(self.answer_bytes)
                .min(usize::MAX / 4),
        )
    }
}

impl Join {
    /// Whether the walk is expected to be quicker than the steps.
    pub(super) fn prefers_walk(&self) -> bool {
        !self.is_refuted()
            && self.walk.as_ref().is_some_and(
                |TreeWalk {
                     edges: [walked, checked],
                     ..
                 }| {
                    *walked as f64 <= *checked as f64 + self.effort / ROWS_PER_EDGE
                },
            )
    }

    /// The solutions' wanted cells, which may repeat, and the edges read. `None` if there is no walk for the
    /// pattern, or if a later write has made the document something other than a tree.
    pub(super) fn walk(
        &self,
        control: &Arc<Control>,
        adaptive: bool,
    ) -> Result<Option<(Vec<Vec<u32>>, u64)>> {
        let Some(walk) = &self.walk else {
            return Ok(None);
        };
        let branches: Vec<_> = walk
            .limbs
            .iter()
            .zip(1..)
            .map(|(limb, target)| Branch {
                source: limb.source,
                path: &limb.plan.path.automata[0],
                target,
                constant: limb.constant,
            })
            .collect();
        let mut document = Document {
            order: Order::new(&self.graph),
            lease: control.lease(0)?,
            answer_bytes: 96 + 8 * branches.len(),
            edges: 0,
        };
        let answers = Walk::new(
            adaptive.then_some(&walk.schema),
            &branches,
            branches.len() + 1,
        )
        .run(&mut document, walk.root, adaptive.then_some(walk.root_type))?;
        let cells = |answer: Vec<u32>| {
            walk.wanted
                .iter()
                .map(|variable| variable.map_or(UNBOUND, |variable| answer[variable]))
                .collect()
        };
        Ok(answers.map(|answers| (answers.into_iter().map(cells).collect(), document.edges)))
    }

    pub fn walk_edges(&self, control: &Arc<Control>) -> Result<Option<WalkEdges>> {
        Ok(self
            .walk(control, true)?
            .zip(self.walk(control, false)?)
            .map(|((_, adaptive), (_, naive))| WalkEdges { adaptive, naive }))
    }
}
