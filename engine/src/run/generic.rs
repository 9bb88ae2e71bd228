//! Plans that a prepared statement keeps between runs.
//!
//! Planning `$a knows/knows ?x` takes many times as long as running it. Its *generic* plan has a
//! place for any node in `$a`, and so is made once for each version of the graph. It uses no types,
//! since those depend on the node. It is only for [trials](super::feed): a run that is not over at
//! once is worth a plan of its own, with the values in place.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::prepared::Parsed;
use super::task::Task;
use crate::Term;

/// A snapshot forgets its plans when it has this many.
const MOST_PLANS: usize = 256;

/// One statement's generic plan on one version of the graph.
pub struct GenericPlan {
    /// While this lives, no other statement can have the same address.
    pub _statement: Weak<Parsed>,
    /// By parameter, how the plan has it.
    pub parameters: Vec<Planned>,
    /// `None` if the statement has no generic plan, or none that would be tried.
    pub task: Option<Arc<Task>>,
}

pub enum Planned {
    /// The plan holds for any node.
    AnyNode,
    /// The plan holds for this value only, or only for none.
    Fixed(Option<Term>),
}

/// The generic plans for one version of the graph, by the addresses of their statements. They are
/// kept with the snapshot, so that a prepared statement does not hold its database open.
#[derive(Default)]
pub struct GenericPlans(Mutex<HashMap<usize, Arc<GenericPlan>>>);

impl GenericPlans {
    pub fn get(&self, statement: &Arc<Parsed>) -> Option<Arc<GenericPlan>> {
        self.0.lock().get(&Arc::as_ptr(statement).addr()).cloned()
    }

    pub fn insert(&self, statement: &Arc<Parsed>, plan: Arc<GenericPlan>) {
        let mut plans = self.0.lock();
        if plans.len() >= MOST_PLANS {
            plans.clear();
        }
        plans.insert(Arc::as_ptr(statement).addr(), plan);
    }
}

impl GenericPlan {
    /// Whether it holds for these values of the parameters, if those that may be any node are one.
    pub fn fits(&self, values: &[Option<Term>]) -> bool {
        let mut pairs = self.parameters.iter().zip(values);
        pairs.all(|(planned, value)| match planned {
            Planned::AnyNode => value.is_some(),
            Planned::Fixed(fixed) => fixed == value,
        })
    }
}
