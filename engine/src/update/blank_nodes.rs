//! The blank nodes that an update makes.

use crate::Term;

/// Labels a statement's new blank nodes as a load does a file's: `_:f3-b` is `_:b` of scope 3.
pub struct BlankNodes {
    /// The highest scope that is in use.
    pub last_scope: u64,
    /// The scope of the nodes that come with a label, once there is one.
    labelled_scope: Option<u64>,
    /// The scope of those that are only numbered.
    numbered_scope: Option<u64>,
    numbered: u64,
}

impl BlankNodes {
    pub fn after(last_scope: u64) -> BlankNodes {
        BlankNodes {
            last_scope,
            labelled_scope: None,
            numbered_scope: None,
            numbered: 0,
        }
    }

    fn scope(slot: &mut Option<u64>, last_scope: &mut u64) -> u64 {
        *slot.get_or_insert_with(|| {
            *last_scope += 1;
            *last_scope
        })
    }

    /// The one node of this statement that has `label`.
    pub fn labelled(&mut self, label: &str) -> Term {
        let scope = Self::scope(&mut self.labelled_scope, &mut self.last_scope);
        Term::Blank(format!("f{scope}-{label}"))
    }

    /// A node that is like no other.
    pub fn fresh(&mut self) -> Term {
        let scope = Self::scope(&mut self.numbered_scope, &mut self.last_scope);
        self.numbered += 1;
        Term::Blank(format!("f{scope}-{}", self.numbered))
    }
}
