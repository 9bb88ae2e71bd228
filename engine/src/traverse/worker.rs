//! One thread's part in a query: the tables it holds, its counters and its scratch space.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, ClassMap, Selection, Terms};

use super::batch::Batch;
use super::conditions::Memo;
use super::control::Control;
use super::nodes::{Bits, Nodes, Space};
use super::paths::Unfolding;
use super::plan::Plan;
use super::tuning::Tuning;
use super::walk::Walker;
use crate::{ErrorKind, Result};

/// Units of work, each a few nanoseconds, between looks at the clock and the cancel handle.
const TICK: i64 = 1 << 14;

/// What the threads of one query share.
pub struct Run<'a> {
    pub plan: &'a Plan,
    pub space: Space,
    pub tuning: Tuning,
    /// For each condition, the nodes where it holds, once a backward pass has found them.
    pub truths: Vec<OnceLock<Result<Bits>>>,
    /// The edges that pass the test of a step, by the test's number and the hop that is read.
    selections: Mutex<HashMap<(usize, Hop), Selection>>,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, control: Arc<Control>, tuning: Tuning) -> Self {
        let space = Space {
            nodes: plan.graph.store.node_count(),
            graph: plan.graph.store.clone(),
            list_nodes: tuning.list_nodes,
            control,
        };
        let truths = plan
            .path
            .conditions
            .iter()
            .map(|_| OnceLock::new())
            .collect();
        Run {
            plan,
            space,
            tuning,
            truths,
            selections: Mutex::default(),
        }
    }

    /// The edges of `hop`, which may be a bundle, that pass the record test with this number.
    pub fn list(&self, hop: Hop, test: Option<usize>) -> Result<Arc<Adjacency>> {
        let store = &self.plan.graph.store;
        let lists = || {
            let members = self.plan.single_hops(std::slice::from_ref(&hop));
            members
                .map(|hop| (hop.label(), hop.is_backward()))
                .collect()
        };
        Ok(match test {
            Some(test) => {
                let select =
                    || Selection::new(store, lists(), self.plan.step_filters[test].clone());
                self.selections
                    .lock()
                    .entry((test, hop))
                    .or_insert_with(select)
                    .adjacency()?
            }
            None if self.plan.bundle(hop).is_some() => store.union(lists())?,
            None => store.adjacency(hop.label(), hop.is_backward())?,
        })
    }
}

/// The work done at one position.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counter {
    /// Nodes at which it was tried.
    pub entered: u64,
    /// Adjacency entries read.
    pub edges: u64,
    /// Nodes that it led to. One may count more than once.
    pub passed: u64,
    /// Nodes whose class was looked at.
    pub checked: u64,
    /// Those of them that were kept out.
    pub pruned: u64,
    /// Labels that were not read because no class met there had a use for them.
    pub skipped_labels: u64,
    /// Nodes whose test was settled by their class.
    pub decided: u64,
    /// Whether its class filter was dropped for not paying.
    pub filter_dropped: bool,
}

impl Counter {
    pub fn add(&mut self, other: &Counter) {
        self.entered += other.entered;
        self.edges += other.edges;
        self.passed += other.passed;
        self.checked += other.checked;
        self.pruned += other.pruned;
        self.skipped_labels += other.skipped_labels;
        self.decided += other.decided;
        self.filter_dropped |= other.filter_dropped;
    }
}

pub struct Worker<'a> {
    pub run: &'a Run<'a>,
    /// How many threads it may use, itself included.
    pub threads: usize,
    pub counters: Vec<Counter>,
    /// By program. One that is walking is taken out.
    pub walkers: Vec<Option<Box<Walker>>>,
    /// By program, likewise.
    pub batches: HashMap<usize, Box<Batch>>,
    /// By program, likewise, for those that read the step before.
    pub unfoldings: HashMap<usize, Box<Unfolding<'a>>>,
    /// By condition.
    pub memos: Vec<Memo>,
    /// All the work done so far, in units of a few nanoseconds.
    pub work: i64,
    /// The cache's epoch when the tables below were taken from it.
    pub epoch: u64,
    next_tick: i64,
    lists: HashMap<Hop, Arc<Adjacency>>,
    classes: Option<Arc<ClassMap>>,
    terms: Option<Arc<Terms>>,
    spare: Vec<Vec<u32>>,
}

impl<'a> Worker<'a> {
    pub fn new(run: &'a Run<'a>, threads: usize) -> Self {
        let path = &run.plan.path;
        Worker {
            run,
            threads,
            counters: vec![Counter::default(); run.plan.counters[path.automata.len()]],
            walkers: (0..2 * path.automata.len()).map(|_| None).collect(),
            batches: HashMap::default(),
            unfoldings: HashMap::default(),
            memos: path.conditions.iter().map(|_| Memo::default()).collect(),
            work: 0,
            epoch: run.plan.graph.store.cache_epoch(),
            next_tick: TICK,
            lists: HashMap::default(),
            classes: None,
            terms: None,
            spare: Vec::new(),
        }
    }

    /// Accounts for `work`. Every loop calls this, which is how a query is stopped.
    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<()> {
        self.work += work as i64;
        if self.work >= self.next_tick || self.epoch != self.run.plan.graph.store.cache_epoch() {
            self.pause()
        } else {
            Ok(())
        }
    }

    #[cold]
    fn pause(&mut self) -> Result<()> {
        self.next_tick = self.work + TICK;
        let epoch = self.run.plan.graph.store.cache_epoch();
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.release();
        }
        self.run.space.control.check()
    }

    /// Lets go of its tables, so that the cache can free those that it has evicted.
    pub fn release(&mut self) {
        self.classes = None;
        self.terms = None;
        self.lists.clear();
        self.unfoldings.clear();
        for walker in self.walkers.iter_mut().flatten() {
            walker.release();
        }
    }

    #[inline]
    pub fn list(&mut self, hop: Hop) -> Result<&Arc<Adjacency>> {
        use std::collections::hash_map::Entry;
        Ok(match self.lists.entry(hop) {
            Entry::Occupied(held) => held.into_mut(),
            Entry::Vacant(vacant) => {
                vacant.insert(self.run.list(hop, self.run.plan.record_test(hop))?)
            }
        })
    }

    #[inline]
    pub fn class_map(&mut self) -> Result<&ClassMap> {
        match &mut self.classes {
            Some(classes) => Ok(classes),
            absent => Ok(absent.insert(self.run.plan.graph.store.class_map()?)),
        }
    }

    #[inline]
    pub fn terms(&mut self) -> Result<&Arc<Terms>> {
        match &mut self.terms {
            Some(terms) => Ok(terms),
            absent => Ok(absent.insert(self.run.plan.graph.store.terms()?)),
        }
    }

    /// An empty list, if possible one that was [recycled](Self::recycle).
    #[inline]
    pub fn spare_list(&mut self) -> Vec<u32> {
        self.spare.pop().unwrap_or_default()
    }

    #[inline]
    pub fn recycle(&mut self, nodes: Nodes) {
        if let Nodes::List(mut list) = nodes
            && (1..=1 << 16).contains(&list.capacity())
            && self.spare.len() < 16
        {
            list.clear();
            self.spare.push(list);
        }
    }

    /// Runs `share` on this thread and, if `cost` in nanoseconds is worth it, on others too. They
    /// split the work among them through [`Tickets`].
    pub fn in_parallel<T: Send>(
        &mut self,
        cost: u64,
        share: impl Fn(&mut Worker) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let run = self.run;
        let threads = self.threads;
        let helpers = (threads - 1).min((cost / run.tuning.parallel_cost.max(1)) as usize);
        if helpers == 0 {
            return Ok(vec![share(self)?]);
        }
        let share = |worker: &mut Worker| share(worker).inspect_err(|_| run.space.control.stop());
        self.threads = 1;
        let outcome = crossbeam::scope(|scope| {
            let help = |_: &_| {
                let mut worker = Worker::new(run, 1);
                (share(&mut worker), worker.counters, worker.work)
            };
            let helpers: Vec<_> = (0..helpers).map(|_| scope.spawn(help)).collect();
            let mut results = vec![share(self)];
            for helper in helpers {
                let (result, counters, work) = helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                self.counters
                    .iter_mut()
                    .zip(&counters)
                    .for_each(|(own, other)| own.add(other));
                self.work += work;
                results.push(result);
            }
            results
        });
        self.threads = threads;
        let mut results = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        // The thread that failed stopped the others, and its error is the one to report.
        results.sort_by_key(|result| {
            result
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Cancelled)
        });
        results.into_iter().collect()
    }
}

/// Hands out the parts of a slice, each to one thread.
pub struct Tickets<'a, T> {
    items: &'a [T],
    size: usize,
    next: AtomicUsize,
}

impl<'a, T> Tickets<'a, T> {
    pub fn new(items: &'a [T], size: usize) -> Self {
        Tickets {
            items,
            size,
            next: AtomicUsize::new(0),
        }
    }

    pub fn take(&self) -> Option<&'a [T]> {
        let rest = self
            .items
            .get(self.next.fetch_add(self.size, Ordering::Relaxed)..)?;
        (!rest.is_empty()).then(|| &rest[..self.size.min(rest.len())])
    }
}
