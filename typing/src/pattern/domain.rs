//! What the types know of one variable, and of all the variables of a pattern.

use std::collections::BTreeMap;

use wendb_query::algebra::Variable;
use wendb_value::{Sort, Sorts};

use crate::{ClassSet, Classes, ConstantType};

/// The values that a variable can have. Each field adds some.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain {
    /// A node of one of these classes.
    pub classes: ClassSet,
    /// Any term of one of these sorts, whether or not it is a node. `STR(?x)` is any string.
    pub computed: Sorts,
    /// A constant of one of these sorts that is not a node.
    pub absent: Sorts,
    /// No value.
    pub unbound: bool,
}

/// The domains of some variables. In a pattern's *solutions*, a variable that is not listed is
/// unbound. In what is *wanted* of a pattern, it may be anything.
pub type Domains<'q> = BTreeMap<&'q Variable, Domain>;

impl Domain {
    pub(super) fn nodes(classes: ClassSet) -> Domain {
        Domain {
            classes,
            computed: 0,
            absent: 0,
            unbound: false,
        }
    }

    pub(super) fn computed(sorts: Sorts, all: &Classes) -> Domain {
        Domain {
            computed: sorts,
            ..Domain::nodes(all.graph.none())
        }
    }

    /// Any term.
    pub(super) fn any(all: &Classes) -> Domain {
        Domain::computed(Sort::ANY, all)
    }

    /// Not even the lack of a value.
    pub(super) fn nothing(all: &Classes) -> Domain {
        Domain::computed(0, all)
    }

    pub(super) fn of_constant(constant: &ConstantType) -> Domain {
        Domain {
            absent: if constant.is_node { 0 } else { constant.sorts },
            ..Domain::nodes(constant.classes.clone())
        }
    }

    pub(super) fn with_unbound(self, unbound: bool) -> Domain {
        Domain { unbound, ..self }
    }

    /// Whether the variable can be bound at all.
    pub fn has_values(&self) -> bool {
        !self.classes.is_empty() || self.outside() != 0
    }

    /// The classes of those of its values that are nodes.
    pub fn node_classes(&self, all: &Classes) -> ClassSet {
        self.classes.or(&all.with_sorts(self.computed))
    }

    /// The sorts of its values.
    pub(super) fn sorts(&self, all: &Classes) -> Sorts {
        let of_nodes = self.classes.iter().map(|class| all.sorts[class]);
        of_nodes.fold(self.outside(), |sorts, more| sorts | more)
    }

    /// The sorts of those of its values that are not nodes.
    pub(super) fn outside(&self) -> Sorts {
        self.computed | self.absent
    }

    /// What is in either.
    pub(super) fn or(&self, other: &Domain) -> Domain {
        Domain {
            classes: self.classes.or(&other.classes),
            computed: self.computed | other.computed,
            absent: self.absent | other.absent,
            unbound: self.unbound || other.unbound,
        }
    }

    /// The values that are in both. The result is never unbound.
    pub(super) fn and(&self, other: &Domain, all: &Classes) -> Domain {
        let own = self.classes.and(&other.node_classes(all));
        let others = other.classes.and(&self.node_classes(all));
        Domain {
            classes: own.or(&others),
            computed: self.computed & other.computed,
            absent: (self.absent & other.outside()) | (other.absent & self.outside()),
            unbound: false,
        }
    }

    /// The variable's domain in the merge of two solutions. Where one leaves it unbound, the other
    /// decides alone.
    pub(super) fn join(&self, other: &Domain, all: &Classes) -> Domain {
        let mut joined = self.and(other, all);
        if self.unbound {
            joined = joined.or(other);
        }
        if other.unbound {
            joined = joined.or(self);
        }
        joined.with_unbound(self.unbound && other.unbound)
    }
}

/// The domains of solutions that are either `left`'s or `right`'s.
pub(super) fn either<'q>(mut left: Domains<'q>, right: Domains<'q>) -> Domains<'q> {
    for (variable, domain) in &mut left {
        domain.unbound |= !right.contains_key(variable);
    }
    for (variable, domain) in right {
        let merged = match left.get(variable) {
            Some(known) => known.or(&domain),
            None => domain.with_unbound(true),
        };
        left.insert(variable, merged);
    }
    left
}

/// The domains of the merges of a solution of `left` with one of `right`.
pub(super) fn merge<'q>(left: &mut Domains<'q>, right: &Domains<'q>, all: &Classes) {
    for (&variable, domain) in right {
        let merged = match left.get(variable) {
            Some(known) => known.join(domain, all),
            None => domain.clone(),
        };
        left.insert(variable, merged);
    }
}

/// Adds to `wanted` that `variable`, if it is bound, is in `domain`.
pub(super) fn want<'q>(
    wanted: &mut Domains<'q>,
    variable: &'q Variable,
    domain: &Domain,
    all: &Classes,
) {
    let narrowed = match wanted.get(variable) {
        Some(known) => known.and(domain, all),
        None => domain.clone().with_unbound(false),
    };
    wanted.insert(variable, narrowed);
}

/// Those of `solutions` that every solution binds. A pattern that is joined with them, or tested
/// against them, matters only where it agrees with these.
pub(super) fn certain<'q>(solutions: &Domains<'q>) -> Domains<'q> {
    let mut certain = solutions.clone();
    certain.retain(|_, domain| !domain.unbound);
    certain
}
