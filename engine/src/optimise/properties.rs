//! What rules can know of an operator: the slots that it binds and reads, its key, and how it runs.
//!
//! No match here has a default, so the compiler asks about each property of a new operator. A
//! wrong one changes answers: if an operator that repeats rows kept its input's key, a `DISTINCT`
//! above it would be dropped. To list an operator as a [`scan`] or a [`sieve`] answers most
//! questions.

#![deny(clippy::wildcard_enum_match_arm)]

use super::expression::Expression;
use super::plan::{Aggregate, Argument, Node, Operator};
use super::slots::SlotSet;
use crate::traverse::UNBOUND;

/// Matches an operator that has no input, gives each solution once, and binds all its slots in each.
macro_rules! scan {
    () => {
        Operator::Path(_)
            | Operator::Records(_)
            | Operator::NamedPath(_)
            | Operator::Equal(_)
            | Operator::Search(_)
            | Operator::Intersect { .. }
            | Operator::CountMatches { .. }
            | Operator::Nodes(_)
    };
}

/// Matches any operator that has no input.
macro_rules! leaf {
    () => {
        scan!()
            | Operator::Values { .. }
            | Operator::Given(_)
            | Operator::Parameter { .. }
            | Operator::Correlate { .. }
            | Operator::Empty
    };
}

/// Matches an operator that gives all or some solutions of its one input, each unchanged and once.
macro_rules! sieve {
    () => {
        Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::OrderedScan(_)
            | Operator::InOrder(_)
            | Operator::Sort(_)
            | Operator::TopK { .. }
            | Operator::Reduced
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk
    };
}

impl Operator {
    /// Whether its input runs by itself, with no seeds, and to its end before any row goes on.
    pub fn is_blocking(&self) -> bool {
        match self {
            Operator::Group { .. }
            | Operator::Sort(_)
            | Operator::TopK { .. }
            | Operator::Slice { .. }
            | Operator::HashJoin => true,
            leaf!()
            | Operator::Join
            | Operator::Union
            | Operator::LeftJoin(_)
            | Operator::Minus { .. }
            | Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::OrderedScan(_)
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_)
            | Operator::Distinct(_)
            | Operator::Reduced
            | Operator::Scope(_)
            | Operator::Walk => false,
        }
    }

    /// Whether it is handed the rows of its first input, batch by batch. If not, it is handed its
    /// seeds, and runs any inputs itself.
    pub fn follows_first_input(&self) -> bool {
        match self {
            Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Distinct(_)
            | Operator::Reduced
            | Operator::LeftJoin(_)
            | Operator::Minus { .. } => true,
            leaf!()
            | Operator::Join
            | Operator::Union
            | Operator::OrderedScan(_)
            | Operator::Compute(_)
            | Operator::Group { .. }
            | Operator::Sort(_)
            | Operator::TopK { .. }
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk => false,
        }
    }

    /// Whether it matters how often a solution of its input number `index` occurs, given whether
    /// that matters `of_own` solutions.
    pub fn counts_repeats(&self, index: usize, of_own: bool) -> bool {
        match self {
            _ if self.is_volatile() => true,
            Operator::Distinct(_) => false,
            Operator::Minus { .. } => of_own && index == 0,
            Operator::Group { aggregates, .. } => aggregates.iter().any(Aggregate::counts_repeats),
            Operator::Slice { .. } => true,
            Operator::OrderedScan(scan) => of_own && scan.distinct.is_none(),
            Operator::TopK { distinct, .. } => distinct.is_none(),
            leaf!()
            | Operator::Join
            | Operator::Union
            | Operator::LeftJoin(_)
            | Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_)
            | Operator::Sort(_)
            | Operator::Reduced
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk => of_own,
        }
    }

    /// What it computes from each row.
    pub fn expressions(&self) -> Vec<&Expression> {
        match self {
            Operator::Filter(conditions) | Operator::LeftJoin(conditions) => {
                conditions.iter().collect()
            }
            Operator::Extend { expression, .. } => vec![expression],
            Operator::Unwind(unwind) => vec![&unwind.list],
            Operator::Compute(columns) => columns.iter().map(|column| &column.1).collect(),
            Operator::Sort(keys) | Operator::TopK { keys, .. } => {
                keys.iter().map(|key| &key.expression).collect()
            }
            Operator::Group { aggregates, .. } => aggregates
                .iter()
                .filter_map(|aggregate| match &aggregate.argument {
                    Argument::Value(expression) => Some(expression),
                    Argument::Row(_) | Argument::Weight(_) => None,
                })
                .collect(),
            leaf!()
            | Operator::Join
            | Operator::Union
            | Operator::Minus { .. }
            | Operator::TextSearch { .. }
            | Operator::OrderedScan(_)
            | Operator::InOrder(_)
            | Operator::Distinct(_)
            | Operator::Reduced
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk => Vec::new(),
        }
    }

    /// The slots that it gives values to itself.
    pub fn binds(&self) -> SlotSet {
        match self {
            Operator::Path(path) => path.slots().collect(),
            Operator::Records(scan) => scan.slots().collect(),
            Operator::NamedPath(scan) => scan.slots().collect(),
            Operator::Intersect { paths, .. } => {
                paths.iter().flat_map(|path| path.slots()).collect()
            }
            Operator::CountMatches { path, from, slot } => {
                path.ends[*from].slot().into_iter().chain([*slot]).collect()
            }
            Operator::Search(search) => search.slots.iter().copied().collect(),
            Operator::Values { slots, .. } => slots.iter().copied().collect(),
            Operator::Given(given) => given
                .columns
                .iter()
                .map(|it| it.0)
                .chain([given.position])
                .collect(),
            Operator::Parameter { slot, .. }
            | Operator::Correlate { to: slot, .. }
            | Operator::Extend { slot, .. } => SlotSet::from_iter([*slot]),
            Operator::Unwind(unwind) => SlotSet::from_iter([unwind.item, unwind.position]),
            Operator::Nodes(set) => SlotSet::from_iter([set.slot]),
            Operator::Equal(equality) => SlotSet::from_iter(equality.slots),
            Operator::Compute(columns) => columns.iter().map(|column| column.0).collect(),
            Operator::Group { aggregates, .. } => {
                aggregates.iter().map(|aggregate| aggregate.slot).collect()
            }
            sieve!()
            | Operator::Empty
            | Operator::Join
            | Operator::Union
            | Operator::LeftJoin(_)
            | Operator::Minus { .. }
            | Operator::Distinct(_) => SlotSet::default(),
        }
    }

    /// The slots that it looks at in the rows of its inputs.
    pub fn reads(&self) -> SlotSet {
        let own = match self {
            Operator::Correlate { from, .. } => from.iter().copied().collect(),
            Operator::InOrder(paths) => paths.iter().flat_map(|path| path.slots()).collect(),
            Operator::TextSearch { slot, .. } => SlotSet::from_iter([*slot]),
            Operator::OrderedScan(scan) => {
                let distinct = scan.distinct.iter().flat_map(SlotSet::iter);
                distinct.chain([scan.slot]).collect()
            }
            Operator::Minus { shared: slots, .. }
            | Operator::Distinct(slots)
            | Operator::Scope(slots)
            | Operator::TopK {
                distinct: Some(slots),
                ..
            } => slots.clone(),
            Operator::Group { keys, aggregates } => {
                let mut slots: SlotSet = keys.iter().copied().collect();
                for aggregate in aggregates {
                    match &aggregate.argument {
                        Argument::Row(row) => slots.extend(row.iter()),
                        Argument::Weight(slot) => slots.insert(*slot),
                        Argument::Value(_) => {}
                    }
                }
                slots
            }
            // These read only through their expressions, if they have any.
            scan!()
            | Operator::Values { .. }
            | Operator::Given(_)
            | Operator::Parameter { .. }
            | Operator::Empty
            | Operator::Join
            | Operator::Union
            | Operator::LeftJoin(_)
            | Operator::Filter(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_)
            | Operator::Sort(_)
            | Operator::TopK { distinct: None, .. }
            | Operator::Reduced
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Walk => SlotSet::default(),
        };
        let expressions = self.expressions().into_iter();
        expressions.fold(own, |all, expression| all.or(&expression.reads()))
    }
}

impl Node {
    /// Whether its rows come in an order that must be kept.
    pub fn is_sorted(&self) -> bool {
        match self.operator {
            Operator::Sort(_) | Operator::TopK { .. } => true,
            leaf!() | Operator::Group { .. } | Operator::LeftJoin(_) | Operator::Minus { .. } => {
                false
            }
            Operator::Join
            | Operator::Union
            | Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::OrderedScan(_)
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_)
            | Operator::Distinct(_)
            | Operator::Reduced
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk => matches!(&self.inputs[..], [only] if only.is_sorted()),
        }
    }

    /// The slots that some solution may bind.
    pub fn possible(&self) -> SlotSet {
        match &self.operator {
            Operator::Minus { .. } => self.inputs[0].possible(),
            Operator::Distinct(slots) => slots.clone(),
            Operator::Group { keys, .. } => {
                self.operator.binds().or(&keys.iter().copied().collect())
            }
            scan!()
            | sieve!()
            | Operator::Values { .. }
            | Operator::Given(_)
            | Operator::Parameter { .. }
            | Operator::Correlate { .. }
            | Operator::Empty
            | Operator::Join
            | Operator::Union
            | Operator::LeftJoin(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_) => {
                let below = SlotSet::union_of(self.inputs.iter().map(Node::possible));
                below.or(&self.operator.binds())
            }
        }
    }

    /// Slots that every solution binds. A computed one is never among them.
    pub fn certain(&self) -> SlotSet {
        let inputs = self.inputs.iter().map(Node::certain);
        match &self.operator {
            scan!() | Operator::Parameter { .. } => self.operator.binds(),
            Operator::Values { slots, rows } => (0..slots.len())
                .filter(|&column| rows.iter().all(|row| row[column] != UNBOUND))
                .map(|column| slots[column])
                .collect(),
            Operator::Union => inputs
                .reduce(|all, more| all.and(&more))
                .unwrap_or_default(),
            Operator::LeftJoin(_) | Operator::Minus { .. } => self.inputs[0].certain(),
            Operator::Distinct(slots) => self.inputs[0].certain().and(slots),
            Operator::Group { keys, .. } => {
                let keys = keys.iter().copied().collect();
                self.inputs[0].certain().and(&keys)
            }
            sieve!()
            | Operator::Join
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Compute(_) => SlotSet::union_of(inputs),
            Operator::Given(_) | Operator::Correlate { .. } | Operator::Empty => SlotSet::default(),
        }
    }

    /// Every slot that it or an input binds or reads.
    pub fn mentioned(&self) -> SlotSet {
        let below = SlotSet::union_of(self.inputs.iter().map(Node::mentioned));
        below.or(&self.operator.binds()).or(&self.operator.reads())
    }

    /// The slots in which a seed's value would change what its operator does.
    ///
    /// In `{ OPTIONAL { ?a p ?x } FILTER (!BOUND(?x)) }` the filter must find `?x` unbound where
    /// there is no `p`, whatever a seed says. A slot that the first input always binds is safe,
    /// because a seed then only picks among solutions that exist anyway.
    pub fn sensitive_to(&self) -> SlotSet {
        let looked_at = match &self.operator {
            Operator::Filter(_) | Operator::Extend { .. } | Operator::Unwind(_) => {
                self.operator.reads()
            }
            Operator::LeftJoin(_) | Operator::Minus { .. } => {
                self.operator.reads().or(&self.inputs[1].mentioned())
            }
            // Each of these has no input, is shown no seeds, or looks only at slots that are safe.
            scan!()
            | Operator::Values { .. }
            | Operator::Given(_)
            | Operator::Parameter { .. }
            | Operator::Correlate { .. }
            | Operator::Empty
            | Operator::Join
            | Operator::Union
            | Operator::TextSearch { .. }
            | Operator::OrderedScan(_)
            | Operator::InOrder(_)
            | Operator::Compute(_)
            | Operator::Group { .. }
            | Operator::Sort(_)
            | Operator::TopK { .. }
            | Operator::Distinct(_)
            | Operator::Reduced
            | Operator::Slice { .. }
            | Operator::HashJoin
            | Operator::Scope(_)
            | Operator::Walk => return SlotSet::default(),
        };
        looked_at.minus(&self.inputs[0].certain())
    }

    /// Slots on which no two of its solutions agree, if it is known to have such.
    pub fn key(&self) -> Option<SlotSet> {
        match &self.operator {
            Operator::Empty | Operator::Parameter { .. } => Some(SlotSet::default()),
            scan!() => Some(self.operator.binds()),
            Operator::Values { rows, .. } => {
                let mut sorted: Vec<&Vec<u32>> = rows.iter().collect();
                sorted.sort_unstable();
                let repeats = sorted.windows(2).any(|two| two[0] == two[1]);
                (!repeats).then(|| self.operator.binds())
            }
            Operator::Given(given) => Some(SlotSet::from_iter([given.position])),
            Operator::Join | Operator::LeftJoin(_) => self.key_of_join(),
            Operator::Distinct(slots) => Some(slots.clone()),
            Operator::Group { keys, .. } => Some(keys.iter().copied().collect()),
            // A list may have an item twice, so only the position tells its rows apart.
            Operator::Unwind(unwind) => Some(
                self.inputs[0]
                    .key()?
                    .or(&SlotSet::from_iter([unwind.position])),
            ),
            Operator::Union | Operator::Correlate { .. } => None,
            sieve!() | Operator::Minus { .. } | Operator::Extend { .. } | Operator::Compute(_) => {
                self.inputs[0].key()
            }
        }
    }

    /// A merged solution shows which solution of each input it was made from, unless one input
    /// can fill in a slot that another left unbound.
    fn key_of_join(&self) -> Option<SlotSet> {
        let mut key = SlotSet::default();
        let mut seen = SlotSet::default();
        let mut shared = SlotSet::default();
        let mut constant = SlotSet::default();
        let mut uncertain = SlotSet::default();
        for input in &self.inputs {
            let possible = input.possible();
            key = key.or(&input.key()?);
            shared = shared.or(&seen.and(&possible));
            uncertain = uncertain.or(&possible.minus(&input.certain()));
            seen = seen.or(&possible);
            if let Operator::Parameter { slot, .. } = input.operator {
                constant.insert(slot);
            }
        }
        shared
            .and(&uncertain)
            .is_empty()
            .then(|| key.minus(&constant))
    }
}
