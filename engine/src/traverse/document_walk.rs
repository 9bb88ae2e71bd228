//! Answering a tree of paths by walking a document in order, with [`wendb_typing::ordered::walk`].

use std::sync::Arc;

use wendb_query::automaton::{Action, Hop};
use wendb_typing::ordered::walk::{Branch, Tree, Walk};
use wendb_typing::{ClassSet, Schema};

use super::control::Lease;
use super::plan::Plan;
use super::{Control, UNBOUND};
use crate::catalog::document::Order;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::{Result, Term};

/// The walk takes about as long over one edge as a join does over this many rows.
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

/// One path of the tree. The root is end 0, and limb number `n` leads to end `n + 1`.
pub struct Limb {
    /// The end that it starts from.
    pub source: usize,
    /// All pairs of its path.
    pub plan: Plan,
    /// Its target, if that is a constant.
    pub constant: Option<Bound>,
    /// The caller's number for its target, if that is a variable.
    pub column: Option<usize>,
    /// Whether it is one of the paths of an `ORDERED`.
    pub is_ordered: bool,
}

/// A tree of forward paths from one node of a document, which has an ordered type.
pub struct DocumentWalk {
    graph: Arc<Graph>,
    root: u32,
    root_type: usize,
    schema: Schema,
    pub limbs: Vec<Limb>,
    /// At most how many edges the walk reads.
    walked_edges: u64,
    /// How many a join would read to check the order.
    checked_edges: u64,
}

/// What a walk found.
pub struct Walked {
    /// For each solution, the node at each end.
    pub solutions: Vec<Vec<u32>>,
    pub edges: u64,
}

impl DocumentWalk {
    /// `None` unless `root` has an ordered type, and every limb only steps down to children.
    pub fn new(graph: &Arc<Graph>, root: u32, mut limbs: Vec<Limb>) -> Result<Option<Self>> {
        let (Some(declared), Some(root_type)) = (graph.declared()?, ordered_type(graph, root)?)
        else {
            return Ok(None);
        };
        let schema = declared.schema.bound(Some(graph))?.plain();
        let classes = graph.class_graph()?;
        let mut children = vec![0; classes.size()];
        graph.store.for_each_quotient(|label, quotient| {
            if !schema.is_attribute(label) {
                for (&(from, _), edges) in &quotient.links {
                    children[usize::from(from)] += edges;
                }
            }
        })?;
        let edges_from =
            |classes: &ClassSet| classes.iter().map(|class| children[class]).sum::<u64>();

        let mut ends = vec![graph.class_of(Some(root))?];
        let mut visited = classes.none();
        let mut checked_edges = 0;
        for limb in &mut limbs {
            limb.plan
                .type_between([&ends[limb.source], classes.all()])?;
            let Some(typing) = limb
                .plan
                .typing
                .as_ref()
                .filter(|_| limb.steps_down(&schema))
            else {
                return Ok(None);
            };
            for position in &typing.root().positions {
                visited.absorb(&position.live);
            }
            if limb.is_ordered {
                checked_edges += edges_from(&ends[limb.source]);
            }
            ends.push(typing.root().ends.clone());
        }
        Ok(Some(DocumentWalk {
            graph: graph.clone(),
            root,
            root_type,
            walked_edges: edges_from(&visited),
            checked_edges,
            schema,
            limbs,
        }))
    }

    /// Whether it is expected to be quicker than a join that makes this many rows.
    pub fn beats(&self, joined_rows: f64) -> bool {
        self.walked_edges as f64 <= self.checked_edges as f64 + joined_rows / ROWS_PER_EDGE
    }

    /// Walks, with the schema's help if `adaptive`. `None` if a later write has made the document
    /// something other than a tree.
    pub fn run(&self, control: &Arc<Control>, adaptive: bool) -> Result<Option<Walked>> {
        let target = |bound: &Bound| {
            let is_literal = matches!(bound.term, Term::Literal(_));
            (bound.node.unwrap_or(UNBOUND), is_literal)
        };
        let branches: Vec<_> = (self.limbs.iter().zip(1..))
            .map(|(limb, end)| Branch {
                source: limb.source,
                path: &limb.plan.path.automata[0],
                target: end,
                constant: limb.constant.as_ref().map(target),
            })
            .collect();
        let mut document = Document {
            order: Order::new(&self.graph),
            lease: control.lease(0)?,
            answer_bytes: 96 + 8 * branches.len(),
            edges: 0,
        };
        let schema = adaptive.then_some(&self.schema);
        let root_type = adaptive.then_some(self.root_type);
        let found = Walk::new(schema, &branches, branches.len() + 1).run(
            &mut document,
            self.root,
            root_type,
        )?;
        Ok(found.map(|solutions| Walked {
            solutions: solutions.into_iter().collect(),
            edges: document.edges,
        }))
    }

    /// Walks both ways, to count their edges.
    pub fn edges(&self, control: &Arc<Control>) -> Result<Option<WalkEdges>> {
        let edges = |adaptive| Result::<_>::Ok(self.run(control, adaptive)?.map(|walk| walk.edges));
        let both = edges(true)?.zip(edges(false)?);
        Ok(both.map(|(adaptive, naive)| WalkEdges { adaptive, naive }))
    }
}

/// An ordered type of the declared schema that `node` has, the schema's root first.
fn ordered_type(graph: &Graph, node: u32) -> Result<Option<usize>> {
    let Some(declared) = graph.declared()? else {
        return Ok(None);
    };
    let model = declared.schema.model();
    for of in model.root.into_iter().chain(0..model.declared().len()) {
        if model.types[of].ordered && graph.members(of)?.contains(node) {
            return Ok(Some(of));
        }
    }
    Ok(None)
}

impl Limb {
    /// Whether its typed path is only steps to children. An attribute is no child, so the types
    /// must show that no wildcard needs one.
    fn steps_down(&self, schema: &Schema) -> bool {
        let ([automaton], Some(typing)) = (&self.plan.path.automata[..], &self.plan.typing) else {
            return false;
        };
        let is_downward = |hop: &Hop| !hop.is_backward() && !schema.is_attribute(hop.label());
        let mut positions = automaton.positions.iter().zip(&typing.root().positions);
        let is_all_down = positions.all(|(position, typed)| {
            let hops = typed.hops.as_ref();
            matches!(position.action, Action::Step(_))
                && position.record_test.is_none()
                && hops.is_some_and(|hops| hops.iter().all(is_downward))
        });
        is_all_down && (self.is_ordered || !automaton.nullable)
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
        let bytes = answers.saturating_mul(self.answer_bytes);
        self.lease.resize(bytes.min(usize::MAX / 4))
    }
}
