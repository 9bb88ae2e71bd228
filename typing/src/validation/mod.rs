//! Giving every node all the types that it can have.
//!
//! Nodes start with each type that their own edges and value fit. Types are then struck out where a
//! neighbour lacks a type that `@` demands, and a node is looked at again only when a neighbour has
//! lost one. What is left is the maximal typing, in which cycles may vouch for themselves. With
//! negation, that is done for one stratum of types after another.

mod checker;
mod flow;
mod focus;
mod matcher;
mod restrictions;
mod shape_faults;
mod single;
mod violation;

use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use wendb_query::automaton::Hop;
use wendb_value::encoding::Parts;

use self::checker::Shapes;
pub use self::checker::Validator;
pub use self::focus::validate_from;
pub(crate) use self::matcher::Matcher;
pub use self::single::choose_single_types;
pub use self::violation::Violation;
use crate::ClassSet;
use crate::schema::ValueKind;

/// Nodes that a thread takes at a time.
const TASK_NODES: usize = 4096;

/// A node's neighbours, by each hop that it has, in order of hop.
pub type Edges<'a> = [(Hop, &'a [u32])];

/// One node, as validation sees it.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    /// Its number.
    pub id: u32,
    /// Its term, and the kind of literal that it is. Needed only if the validator [says
    /// so](Validator::needs_values).
    pub term: Option<Parts<'a>>,
    /// See `term`.
    pub value: Option<ValueKind>,
    /// Its edges.
    pub edges: &'a Edges<'a>,
    /// Its children in order, each after its label, if they have an order and the validator [needs
    /// it](Validator::needs_order).
    pub children: Option<&'a [(u32, u32)]>,
}

/// A graph to validate, with the types that its nodes had before it last changed.
pub trait Data: Sync {
    /// What reading can fail with.
    type Error: Send;

    /// Nodes are numbered from zero up to this.
    fn node_count(&self) -> u32;

    /// Whether the graph has a node with this number.
    fn exists(&self, node: u32) -> bool;

    /// A way to read it, for one thread.
    fn reader(&self) -> impl Reader<Error = Self::Error> + Send;

    /// Whether `node` had type `of`. It is never asked when every node is validated.
    fn had_type(&self, node: u32, of: usize) -> bool;

    /// The error for a node whose edges can be matched to a type in too many ways to try.
    fn undecided(&self, node: u32) -> Self::Error;
}

/// One thread's access to [`Data`].
pub trait Reader {
    /// What reading can fail with.
    type Error;

    /// Visits each of the ascending `nodes`.
    fn visit(
        &mut self,
        nodes: &[u32],
        visit: impl FnMut(&Node) -> Result<(), Self::Error>,
    ) -> Result<(), Self::Error>;
}

enum Assignment {
    /// By node; `u32::MAX` where there is none.
    All(Vec<u32>),
    Some(HashMap<u32, u32>),
}

/// The types of the nodes that validation looked at.
pub struct NodeTyping {
    /// The distinct sets of types.
    pub sets: Vec<ClassSet>,
    numbers: HashMap<ClassSet, u32>,
    declared: ClassSet,
    assignment: Assignment,
    /// The nodes that have no type; those at fault by themselves before those that they pulled
    /// down.
    pub untyped: Vec<u32>,
    /// How many times a node's edges were read.
    pub visits: u64,
}

impl NodeTyping {
    fn new(validator: &Validator, assignment: Assignment) -> Self {
        NodeTyping {
            sets: Vec::new(),
            numbers: HashMap::default(),
            declared: validator.declared.clone(),
            assignment,
            untyped: Vec::new(),
            visits: 0,
        }
    }

    /// The types that `node` has, now or as before.
    fn held(&self, data: &impl Data, node: u32, types: usize) -> ClassSet {
        self.set_of(node).map_or_else(
            || ClassSet::of(types, (0..types).filter(|&of| data.had_type(node, of))),
            |set| self.sets[set].clone(),
        )
    }

    /// Which of [`sets`](Self::sets) `node` has, if it was looked at.
    #[inline]
    pub fn set_of(&self, node: u32) -> Option<usize> {
        match &self.assignment {
            Assignment::All(sets) => Some(sets[node as usize])
                .filter(|&set| set != u32::MAX)
                .map(|set| set as usize),
            Assignment::Some(sets) => sets.get(&node).map(|&set| set as usize),
        }
    }

    /// The nodes that were looked at, ascending.
    pub fn nodes(&self) -> Vec<u32> {
        match &self.assignment {
            Assignment::All(sets) => (0..sets.len() as u32)
                .filter(|&node| self.set_of(node).is_some())
                .collect(),
            Assignment::Some(sets) => sorted(sets.keys().copied().collect()),
        }
    }

    /// Whether `node` has type `of`, now or, if it was not looked at, as before.
    #[inline]
    pub fn has_type(&self, data: &impl Data, node: u32, of: usize) -> bool {
        self.set_of(node).map_or_else(
            || data.had_type(node, of),
            |set| self.sets[set].contains(of),
        )
    }

    fn assign(&mut self, nodes: &[u32], types: ClassSet) {
        if !types.meets(&self.declared) {
            let was_typed = |&node: &u32| {
                self.set_of(node)
                    .is_none_or(|set| self.sets[set].meets(&self.declared))
            };
            self.untyped
                .extend(nodes.iter().copied().filter(was_typed).collect::<Vec<_>>());
        }
        let number = *self.numbers.entry(types).or_insert_with_key(|types| {
            self.sets.push(types.clone());
            self.sets.len() as u32 - 1
        });
        match &mut self.assignment {
            Assignment::All(sets) => nodes.iter().for_each(|&node| sets[node as usize] = number),
            Assignment::Some(sets) => sets.extend(nodes.iter().map(|&node| (node, number))),
        }
    }
}

fn sorted(mut nodes: Vec<u32>) -> Vec<u32> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// What one thread found in a round.
#[derive(Default)]
struct Found {
    /// Nodes by their new types.
    types: HashMap<ClassSet, Vec<u32>>,
    /// Neighbours that this may affect.
    affected: Vec<u32>,
    /// Nodes that it may give a type that they did not have.
    revived: Vec<u32>,
}

impl Found {
    fn add(&mut self, node: u32, types: &ClassSet) {
        match self.types.get_mut(types) {
            Some(nodes) => nodes.push(node),
            None => _ = self.types.insert(types.clone(), vec![node]),
        }
    }
}

impl Validator<'_> {
    /// The neighbours whose types may depend on those of `node`.
    fn dependants(&self, node: &Node) -> impl Iterator<Item = u32> {
        node.edges
            .iter()
            .filter(|(hop, _)| self.demands_by[hop.reversed().index()])
            .flat_map(|(_, ends)| ends.iter().copied())
    }
}

/// Runs `check` on each of `nodes`, on as many threads as are worth it, and records the new types.
/// Returns the affected nodes, and adds to `revived`.
fn round<R: Reader + Send>(
    threads: &mut [(R, Shapes)],
    typing: &mut NodeTyping,
    nodes: &[u32],
    revived: &mut Vec<u32>,
    check: impl Fn(&NodeTyping, &mut Shapes, &mut Found, &Node) -> Result<(), R::Error> + Sync,
) -> Result<Vec<u32>, R::Error>
where
    R::Error: Send,
{
    let next = AtomicUsize::new(0);
    let before = &*typing;
    let drain = |(reader, shapes): &mut (R, Shapes)| {
        let mut found = Found::default();
        while let Some(task) = nodes
            .chunks(TASK_NODES)
            .nth(next.fetch_add(1, Ordering::Relaxed))
        {
            let done = reader.visit(task, |node| check(before, shapes, &mut found, node));
            done.inspect_err(|_| next.store(nodes.len(), Ordering::Relaxed))?;
        }
        Ok(found)
    };
    let shares: Vec<Result<Found, R::Error>> = match threads {
        [only, ..] if nodes.len() <= TASK_NODES => vec![drain(only)],
        _ => crossbeam::scope(|scope| {
            let running: Vec<_> = threads
                .iter_mut()
                .map(|thread| scope.spawn(|_| drain(thread)))
                .collect();
            running
                .into_iter()
                .map(|thread| {
                    thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .collect()
        })
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
    };
    let mut affected = Vec::new();
    let untyped = typing.untyped.len();
    for found in shares {
        let found = found?;
        found
            .types
            .into_iter()
            .for_each(|(types, nodes)| typing.assign(&nodes, types));
        affected.extend(found.affected);
        revived.extend(found.revived);
    }
    typing.untyped[untyped..].sort_unstable();
    typing.visits += nodes.len() as u64;
    Ok(sorted(affected))
}

/// Finds the maximal typing of `data`.
///
/// With `changed`, the ascending nodes whose edges changed since [`Data::had_type`] was maximal, it
/// looks only at those and at the nodes whose types can depend on a difference in theirs.
pub fn validate<D: Data>(
    validator: &Validator,
    data: &D,
    changed: Option<Vec<u32>>,
    threads: usize,
) -> Result<NodeTyping, D::Error> {
    let whole = changed.is_none();
    let mut threads: Vec<_> = (0..threads.max(1))
        .map(|_| (data.reader(), Shapes::default()))
        .collect();
    let mut start = changed.unwrap_or_else(|| (0..data.node_count()).collect());
    let mut visits = 0;
    start.retain(|&node| data.exists(node));
    loop {
        let assignment = if whole {
            Assignment::All(vec![u32::MAX; data.node_count() as usize])
        } else {
            Assignment::Some(HashMap::default())
        };
        let mut typing = NodeTyping {
            visits,
            ..NodeTyping::new(validator, assignment)
        };
        let mut fresh = std::mem::take(&mut start);
        // A node that may have gained a demanded type can let its neighbours gain types in turn,
        // and one that has lost one can make them lose some. Either way they start afresh too.
        while !fresh.is_empty() {
            fresh = round(
                &mut threads,
                &mut typing,
                &fresh,
                &mut Vec::new(),
                |_, shapes, found, node| {
                    let local = validator
                        .local_types(shapes, node)
                        .map_err(|_| data.undecided(node.id))?;
                    found.add(node.id, &local);
                    if !whole
                        && validator
                            .demanded
                            .iter()
                            .any(|of| local.contains(of) != data.had_type(node.id, of))
                    {
                        found.affected.extend(validator.dependants(node));
                    }
                    Ok(())
                },
            )?;
            fresh.retain(|&node| typing.set_of(node).is_none());
        }
        let region = if whole { Vec::new() } else { typing.nodes() };
        // Through a negation, a loss can be a gain for a node that did not start afresh. Then it
        // must.
        start = refine(validator, data, &mut threads, &mut typing, false)?;
        if whole || start.iter().all(|node| region.binary_search(node).is_ok()) {
            return Ok(typing);
        }
        (start, visits) = (sorted([start, region].concat()), typing.visits);
    }
}

/// Strikes types out of `typing` until every node fits those that it has left. If `is_confined`,
/// only its own nodes are looked at. Returns the nodes that a negation may give a type that they
/// did not have.
fn refine<D: Data>(
    validator: &Validator,
    data: &D,
    threads: &mut [(impl Reader<Error = D::Error> + Send, Shapes)],
    typing: &mut NodeTyping,
    is_confined: bool,
) -> Result<Vec<u32>, D::Error> {
    let types = validator.schema.types.len();
    let mut revived = Vec::new();
    let mut beyond = Vec::new();
    for stratum in validator
        .strata
        .levels
        .iter()
        .map(|level| level.and(&validator.demanding))
        .filter(|level| !level.is_empty())
    {
        let is_doubtful = |typing: &NodeTyping, node| {
            typing
                .set_of(node)
                .map_or(!is_confined, |set| typing.sets[set].meets(&stratum))
        };
        let mut doubtful = sorted([typing.nodes(), beyond.clone()].concat());
        while {
            doubtful.retain(|&node| is_doubtful(typing, node));
            !doubtful.is_empty()
        } {
            doubtful = round(
                threads,
                typing,
                &doubtful,
                &mut revived,
                |typing, _, found, node| {
                    let held = typing.held(data, node.id, types);
                    let kept = validator
                        .kept(node, &held, &stratum, &|node, of| {
                            typing.has_type(data, node, of)
                        })
                        .map_err(|_| data.undecided(node.id))?;
                    let lost = held.minus(&kept);
                    if !lost.is_empty() {
                        found.add(node.id, &kept);
                    }
                    if lost.meets(&validator.demanded) {
                        found.affected.extend(validator.dependants(node));
                    }
                    if lost
                        .and(&validator.strata.negated)
                        .iter()
                        .any(|of| data.had_type(node.id, of))
                    {
                        found
                            .revived
                            .extend(validator.dependants(node).chain([node.id]));
                    }
                    Ok(())
                },
            )?;
            beyond.extend(
                doubtful
                    .iter()
                    .filter(|&&node| validator.has_negation() && typing.set_of(node).is_none()),
            );
        }
    }
    Ok(revived)
}
