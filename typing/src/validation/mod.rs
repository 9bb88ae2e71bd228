//! Giving every node all the types that it can have.
//!
//! Nodes start with each type that their own edges and value fit. Types are then struck out where a
//! neighbour lacks a type that `@` demands, and a node is looked at again only when a neighbour has
//! lost one. What is left is the maximal typing, in which cycles may vouch for themselves.

mod checker;
mod matcher;
mod violation;

use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use wendb_query::automaton::Hop;

use self::checker::Shapes;
pub use self::checker::Validator;
pub use self::violation::Violation;
use crate::ClassSet;
use crate::schema::ValueKind;

/// Nodes that a thread takes at a time.
const TASK_NODES: usize = 4096;

/// A node's neighbours, by each hop that it has, in order of hop.
pub type Edges<'a> = [(Hop, &'a [u32])];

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

    /// Visits each of the ascending `nodes`, with the kind of literal it is and its edges.
    fn visit(
        &mut self,
        nodes: &[u32],
        visit: impl FnMut(u32, Option<ValueKind>, &Edges) -> Result<(), Self::Error>,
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
    assignment: Assignment,
    /// The nodes that have no type; those at fault by themselves before those that they pulled down.
    pub untyped: Vec<u32>,
    /// How many times a node's edges were read.
    pub visits: u64,
}

impl NodeTyping {
    /// Which of [`sets`](Self::sets) `node` has, if it was looked at.
    #[inline]
    pub fn set_of(&self, node: u32) -> Option<usize> {
        match &self.assignment {
            Assignment::All(sets) => Some(sets[node as usize]).filter(|&set| set != u32::MAX).map(|set| set as usize),
            Assignment::Some(sets) => sets.get(&node).map(|&set| set as usize),
        }
    }

    /// The nodes that were looked at, ascending.
    pub fn nodes(&self) -> Vec<u32> {
        match &self.assignment {
            Assignment::All(sets) => (0..sets.len() as u32).filter(|&node| self.set_of(node).is_some()).collect(),
            Assignment::Some(sets) => sorted(sets.keys().copied().collect()),
        }
    }

    /// Whether `node` has type `of`, now or, if it was not looked at, as before.
    #[inline]
    pub fn has_type(&self, data: &impl Data, node: u32, of: usize) -> bool {
        self.set_of(node).map_or_else(|| data.had_type(node, of), |set| self.sets[set].contains(of))
    }

    fn assign(&mut self, nodes: &[u32], types: ClassSet) {
        if types.is_empty() {
            self.untyped.extend_from_slice(nodes);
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
}

impl Found {
    fn add(&mut self, node: u32, types: &ClassSet) {
        match self.types.get_mut(types) {
            Some(nodes) => nodes.push(node),
            None => _ = self.types.insert(types.clone(), vec![node]),
        }
    }

    fn affect_neighbours(&mut self, validator: &Validator, edges: &Edges) {
        let demanding = edges.iter().filter(|(hop, _)| validator.demands_by[hop.reversed().index()]);
        demanding.for_each(|(_, ends)| self.affected.extend_from_slice(ends));
    }
}

/// Runs `check` on each of `nodes`, on as many threads as are worth it, and records the new types.
/// Returns the affected nodes.
fn round<R: Reader + Send>(
    threads: &mut [(R, Shapes)],
    typing: &mut NodeTyping,
    nodes: &[u32],
    check: impl Fn(&NodeTyping, &mut Shapes, &mut Found, u32, Option<ValueKind>, &Edges) -> Result<(), R::Error> + Sync,
) -> Result<Vec<u32>, R::Error>
where
    R::Error: Send,
{
    let (next, before) = (AtomicUsize::new(0), &*typing);
    let drain = |(reader, shapes): &mut (R, Shapes)| {
        let mut found = Found::default();
        while let Some(task) = nodes.chunks(TASK_NODES).nth(next.fetch_add(1, Ordering::Relaxed)) {
            let done = reader.visit(task, |node, value, edges| check(before, shapes, &mut found, node, value, edges));
            done.inspect_err(|_| next.store(nodes.len(), Ordering::Relaxed))?;
        }
        Ok(found)
    };
    let shares: Vec<Result<Found, R::Error>> = match threads {
        [only, ..] if nodes.len() <= TASK_NODES => vec![drain(only)],
        _ => crossbeam::scope(|scope| {
            let running: Vec<_> = threads.iter_mut().map(|thread| scope.spawn(|_| drain(thread))).collect();
            running
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        })
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
    };
    let (mut affected, untyped) = (Vec::new(), typing.untyped.len());
    for found in shares {
        let found = found?;
        found.types.into_iter().for_each(|(types, nodes)| typing.assign(&nodes, types));
        affected.extend(found.affected);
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
    let (whole, types) = (changed.is_none(), validator.schema.types.len());
    let assignment = if whole {
        Assignment::All(vec![u32::MAX; data.node_count() as usize])
    } else {
        Assignment::Some(HashMap::default())
    };
    let mut typing =
        NodeTyping { sets: Vec::new(), numbers: HashMap::default(), assignment, untyped: Vec::new(), visits: 0 };
    let mut threads: Vec<_> = (0..threads.max(1)).map(|_| (data.reader(), Shapes::default())).collect();

    // A node that may have gained a demanded type can let its neighbours gain types in turn, and
    // one that has lost one can make them lose some. Either way they start afresh too.
    let mut fresh = changed.unwrap_or_else(|| (0..data.node_count()).collect());
    fresh.retain(|&node| data.exists(node));
    while !fresh.is_empty() {
        fresh = round(&mut threads, &mut typing, &fresh, |_, shapes, found, node, value, edges| {
            let local = validator.local_types(shapes, value, edges).map_err(|_| data.undecided(node))?;
            found.add(node, local);
            if !whole && validator.demanded.iter().any(|of| local.contains(of) != data.had_type(node, of)) {
                found.affect_neighbours(validator, edges);
            }
            Ok(())
        })?;
        fresh.retain(|&node| typing.set_of(node).is_none());
    }

    let mut doubtful = if validator.demanding.is_empty() { Vec::new() } else { typing.nodes() };
    doubtful.retain(|&node| typing.set_of(node).is_some_and(|set| typing.sets[set].meets(&validator.demanding)));
    while !doubtful.is_empty() {
        doubtful = round(&mut threads, &mut typing, &doubtful, |typing, _, found, node, _, edges| {
            let has_type = |node, of| typing.has_type(data, node, of);
            let held = typing.set_of(node).map_or_else(
                || ClassSet::of(types, (0..types).filter(|&of| has_type(node, of))),
                |set| typing.sets[set].clone(),
            );
            let mut lost = ClassSet::empty(types);
            for of in held.and(&validator.demanding).iter() {
                if !validator.fits_neighbours(of, edges, &has_type).map_err(|_| data.undecided(node))? {
                    lost.insert(of);
                }
            }
            if !lost.is_empty() {
                found.add(node, &held.minus(&lost));
            }
            if lost.meets(&validator.demanded) {
                found.affect_neighbours(validator, edges);
            }
            Ok(())
        })?;
    }
    Ok(typing)
}
