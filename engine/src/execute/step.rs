//! What a pattern is compiled to. Each step takes rows, and gives rows that bind as much or more.

use wendb_typing::ClassSet;

use super::formula::Formula;

/// A place in a row: a variable, a constant, or a note that one step leaves for another.
pub type Slot = usize;

pub struct Step {
    /// Its place among the steps at every depth.
    pub number: usize,
    pub action: Action,
}

pub enum Action {
    /// Joins with a link, from whichever of its ends a row binds.
    Follow {
        link: usize,
        /// If nothing later reads the end that it starts from, the other slots that are read. Rows that
        /// agree on those share one search from the set of their starts.
        shared_by: Option<Vec<Slot>>,
    },
    /// Binds a slot to the nodes that all of these one-edge links lead to from their other ends.
    Intersect(Slot, Vec<usize>),
    /// Keeps the rows in which these links, which they match, leave their source in this order.
    InOrder(Vec<usize>),
    /// Keeps the rows whose node in this slot is in one of these classes.
    Classes(Slot, ClassSet),
    /// Joins with these rows of these slots.
    Values(Vec<Slot>, Vec<Vec<u32>>),
    Filter(Formula),
    /// Drops some of the rows that repeat another in these slots.
    Thin(Vec<Slot>),
    /// Joins the first slot of each pair into the second.
    Merge(Vec<(Slot, Slot)>),
    Union(Vec<Vec<Step>>),
    /// Extends the rows that the steps can, and keeps the others. The slot tells the steps' rows apart.
    Optional(Slot, Vec<Step>),
    /// Leaves the slot bound in the rows that the steps can extend, and unbound in the others.
    Exists(Slot, Vec<Step>),
}

impl Action {
    /// The links that it follows itself.
    pub fn links(&self) -> Vec<usize> {
        match self {
            Action::Follow { link, .. } => vec![*link],
            Action::Intersect(_, links) | Action::InOrder(links) => links.clone(),
            _ => Vec::new(),
        }
    }

    /// The lists of steps directly in it.
    pub fn nested(&self) -> &[Vec<Step>] {
        match self {
            Action::Union(branches) => branches,
            Action::Optional(_, steps) | Action::Exists(_, steps) => std::slice::from_ref(steps),
            _ => &[],
        }
    }

    /// The slots that it reads or binds.
    pub fn slots(&self, links: &[super::Link]) -> Vec<Slot> {
        let own = match self {
            Action::Classes(slot, _) | Action::Optional(slot, _) | Action::Exists(slot, _) => {
                vec![*slot]
            }
            Action::Values(slots, _) => slots.clone(),
            Action::Filter(formula) => formula.slots(),
            Action::Merge(pairs) => pairs
                .iter()
                .flat_map(|&pair| <[Slot; 2]>::from(pair))
                .collect(),
            _ => self
                .links()
                .into_iter()
                .flat_map(|link| links[link].slots())
                .collect(),
        };
        own.into_iter()
            .chain(
                self.nested()
                    .iter()
                    .flatten()
                    .flat_map(|step| step.action.slots(links)),
            )
            .collect()
    }
}
