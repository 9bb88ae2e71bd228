//! Estimates of the sizes of operators, from those of their [paths](super::path_counts).

use wendb_value::compound::Compound;

use super::named_path::NamedPathScan;
use super::path::PathScan;
use super::plan::{Node, Operator};
use super::records::{Probe, RecordScan};
use super::slots::{Slot, SlotSet};

/// The share of rows that is taken to pass a condition, or a path with both ends bound.
const PASSING: f64 = 0.5;

/// An operator makes this many rows in about the time that it takes to start a thread.
const SMALL_ROWS: f64 = 5_000.0;

/// The share of terms that is taken to pass a text search. Searching a term costs about this much
/// of a row too, so the join order weighs that cost rightly.
const FOUND_BY_TEXT: f64 = 0.1;

/// Passing over an edge to a class that does not matter costs this much of making a row.
const SKIPPING: f64 = 0.2;

/// A share of no edges counts as this, so that it can be divided by.
const LEAST_SHARE: f64 = 1e-9;

/// How many items a list is taken to have, unless it is a constant.
const LIST_ITEMS: f64 = 8.0;

/// Each free end makes a search for whole paths this many times the work, since it then goes
/// everywhere instead of heading for a node.
const FREE_PATH_END: f64 = 64.0;

/// Estimates stop here, so that products stay finite.
const MOST_ROWS: f64 = 1e100;

/// About how large a node's solutions are, with no seeds.
#[derive(Clone)]
pub struct Size {
    pub rows: f64,
    /// For each slot that it binds, about how many distinct values that takes.
    distinct: Vec<(Slot, f64)>,
    /// Whether it follows a loop from no given node.
    is_open_closure: bool,
    /// For each end of a path, the share of the edges there that the types leave.
    shares: Vec<(Slot, f64)>,
    /// Whether it is a set of classes, which the estimates of the paths allow for already.
    is_class_set: bool,
    /// If it searches for whole paths, the slots at their ends.
    pub path_ends: Option<SlotSet>,
    /// A slot that must be bound before it.
    pub needed: Option<Slot>,
}

impl Size {
    /// The paths below `node` must be compiled.
    pub fn of(node: &Node) -> Size {
        let mut inputs = node.inputs.iter().map(Size::of);
        let mut first = || inputs.next().unwrap_or(Size::listed(1.0, []));
        match &node.operator {
            Operator::Path(path) => Size::of_path(path),
            Operator::Intersect { paths, .. } => Size::joined(paths.iter().map(Size::of_path)),
            Operator::Records(scan) => Size::of_records(scan),
            Operator::NamedPath(scan) => Size::of_named_path(scan),
            Operator::Search(search) => search.size.clone().unwrap_or(Size::listed(1.0, [])),
            Operator::Values { slots, rows } => {
                Size::listed(rows.len() as f64, slots.iter().copied())
            }
            Operator::Correlate { to: slot, .. } | Operator::Parameter { slot, .. } => {
                Size::listed(1.0, [*slot])
            }
            Operator::Nodes(set) => Size {
                is_class_set: set.classes.is_some(),
                ..Size::listed(set.nodes.len() as f64, [set.slot])
            },
            Operator::CountMatches { path, from, .. } => match path.ends[*from].slot() {
                Some(slot) => Size {
                    is_class_set: true,
                    ..Size::listed(path.compiled().counts.distinct[*from], [slot])
                },
                None => Size::listed(1.0, []),
            },
            Operator::Given(given) => Size::listed(given.rows as f64, node.operator.binds().iter()),
            Operator::Equal(equality) if equality.is_look_up => Size {
                needed: Some(equality.slots[0]),
                ..Size::listed(equality.among[1].len().max(1) as f64, equality.slots)
            },
            Operator::Equal(equality) => {
                let sizes = equality
                    .among
                    .each_ref()
                    .map(|nodes| nodes.len().max(1) as f64);
                Size {
                    distinct: equality.slots.into_iter().zip(sizes).collect(),
                    ..Size::listed(sizes[0].min(sizes[1]), [])
                }
            }
            Operator::Empty => Size::listed(0.0, []),
            Operator::Join => Size::joined(inputs),
            Operator::Union => Size::united(inputs),
            Operator::LeftJoin(_) => {
                let left = first();
                let least = left.rows;
                let both = Size::joined([left, first()]);
                Size {
                    rows: both.rows.max(least),
                    ..both
                }
            }
            operator => first().through(operator),
        }
    }

    /// `rows` that all differ in each of `slots`.
    fn listed(rows: f64, slots: impl IntoIterator<Item = Slot>) -> Size {
        let slots = slots.into_iter();
        Size {
            rows,
            distinct: slots.map(|slot| (slot, rows.max(1.0))).collect(),
            is_open_closure: false,
            shares: Vec::new(),
            is_class_set: false,
            path_ends: None,
            needed: None,
        }
    }

    pub fn of_path(path: &PathScan) -> Size {
        let compiled = path.compiled();
        let counts = &compiled.counts;
        if compiled.absent_matches.is_some() {
            return Size::listed(1.0, path.slots());
        }
        let mut size = Size::listed(counts.pairs, []);
        for end in 0..2 {
            match (path.ends[end].slot(), counts.degrees[end]) {
                (Some(slot), _) => {
                    size.distinct.push((slot, counts.distinct[end]));
                    let share = counts.shares[end].max(LEAST_SHARE);
                    size.shares.extend((share < 1.0).then_some((slot, share)));
                }
                (None, Some(degree)) => size.rows *= degree.max(0.1) / counts.pairs.max(1.0),
                (None, None) => size.rows /= counts.distinct[end],
            }
        }
        if let ([(_, values)], Some(hop)) = (&mut size.distinct[..], path.hop)
            && compiled.plan.graph.is_type_label(hop.label())
        {
            // People name the types that fit, so few rows fail `?x a City`, however rare cities are.
            *values = values.min(size.rows.max(1.0));
        }
        size.is_open_closure = counts.has_loop && size.distinct.len() == 2;
        if path.is_unary() || (path.is_named && path.is_closed()) {
            size.distinct.truncate(1);
            size.rows = size.rows.min(counts.distinct[0]);
        }
        let labels = compiled.plan.graph.store.labels().len().max(1) as f64;
        size.distinct.extend(path.label.map(|slot| (slot, labels)));
        size
    }

    fn of_named_path(scan: &NamedPathScan) -> Size {
        let mut size = Size::of_path(&scan.ends);
        let paths = size.rows.max(1.0);
        size.distinct
            .extend(scan.computed_slots().map(|slot| (slot, paths)));
        size.path_ends = Some(scan.ends.slots().collect());
        size
    }

    fn of_records(scan: &RecordScan) -> Size {
        let mut size = Size::of_path(&scan.edges);
        let probes = scan.probes().unwrap_or_default();
        if !probes.is_empty()
            && probes
                .iter()
                .all(|probe| matches!(probe, Probe::Constants(_)))
        {
            return Size::listed(size.rows.min(probes.len() as f64), scan.slots());
        }
        let values = scan.edges.compiled().counts.pairs.sqrt().max(1.0);
        for slot in scan.computed_slots() {
            let is_key =
                |probe: &Probe| matches!(*probe, Probe::Variable { slot: own, .. } if own == slot);
            // No two records share the value of a key.
            let distinct = if probes.iter().any(is_key) {
                size.rows.max(1.0)
            } else {
                values
            };
            size.distinct.push((slot, distinct));
        }
        size
    }

    /// A slot that two parts share keeps the fewer values, and matches one in the more.
    fn joined(parts: impl IntoIterator<Item = Size>) -> Size {
        let mut whole = Size::listed(1.0, []);
        for part in parts {
            whole.rows = (whole.rows * part.rows).min(MOST_ROWS);
            for (slot, values) in part.distinct {
                match whole.distinct.iter_mut().find(|known| known.0 == slot) {
                    Some(known) => {
                        whole.rows /= known.1.max(values);
                        known.1 = known.1.min(values);
                    }
                    None => whole.distinct.push((slot, values)),
                }
            }
        }
        whole
    }

    fn united(branches: impl Iterator<Item = Size>) -> Size {
        let mut whole = Size::listed(0.0, []);
        for branch in branches {
            whole.rows += branch.rows;
            whole.is_open_closure |= branch.is_open_closure;
            for (slot, values) in branch.distinct {
                match whole.distinct.iter_mut().find(|known| known.0 == slot) {
                    Some(known) => known.1 = known.1.max(values),
                    None => whole.distinct.push((slot, values)),
                }
            }
        }
        whole
    }

    /// What `operator` makes of a first input of this size.
    fn through(mut self, operator: &Operator) -> Size {
        let values_in = |slots: &SlotSet| {
            let known = self.distinct.iter().filter(|known| slots.contains(known.0));
            known.map(|known| known.1).product::<f64>()
        };
        self.rows = match operator {
            Operator::Group { keys, .. } if keys.is_empty() => 1.0,
            Operator::Group { keys, .. } => {
                self.rows.min(values_in(&keys.iter().copied().collect()))
            }
            Operator::Distinct(slots) => self.rows.min(values_in(slots)),
            _ => rows_kept(operator, self.rows),
        };
        let computed = operator.binds();
        self.distinct
            .extend(computed.iter().map(|slot| (slot, self.rows.max(1.0))));
        self.is_open_closure &= !operator.is_blocking();
        self
    }

    /// By how much it multiplies seeds that bind the slots `bound`.
    pub fn growth(&self, bound: &SlotSet) -> f64 {
        let given = self.distinct.iter().filter(|known| bound.contains(known.0));
        let growth = given.clone().fold(self.rows, |rows, known| rows / known.1);
        if given.count() == self.distinct.len() && !self.distinct.is_empty() && !self.is_class_set {
            growth.min(PASSING)
        } else {
            growth
        }
    }

    /// The work for each row that it gives, in rows, for seeds that bind `bound`.
    pub fn work_per_row(&self, bound: &SlotSet) -> f64 {
        let open = self.shares.iter().filter(|end| !bound.contains(end.0));
        let share = open.map(|end| end.1).fold(1.0, f64::min);
        let is_scan = !self.slots().any(|slot| bound.contains(slot)) && self.distinct.len() > 1;
        if let Some(ends) = &self.path_ends {
            FREE_PATH_END.powi(ends.minus(bound).len() as i32)
        } else if self.is_class_set && self.is_check(bound) {
            // The path that binds the slot checks the classes as it goes.
            0.0
        } else if is_scan && share < 1.0 {
            1.0 + 1.0 / share
        } else {
            1.0 + SKIPPING * (1.0 / share - 1.0)
        }
    }

    /// Whether it would bind nothing that is not `bound` already, and so only drops rows.
    pub fn is_check(&self, bound: &SlotSet) -> bool {
        self.slots().all(|slot| bound.contains(slot))
    }

    /// Whether it would follow a loop from every node, given seeds that bind `bound`.
    pub fn is_unanchored(&self, bound: &SlotSet) -> bool {
        self.is_open_closure && !self.slots().any(|slot| bound.contains(slot))
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.distinct.iter().map(|known| known.0)
    }
}

/// About how many of `rows` an operator with one input lets through.
fn rows_kept(operator: &Operator, rows: f64) -> f64 {
    match operator {
        Operator::Filter(conditions) => rows * PASSING.powi(conditions.len().min(8) as i32),
        Operator::InOrder(_) | Operator::Minus { .. } => rows * PASSING,
        Operator::TextSearch { .. } => rows * FOUND_BY_TEXT,
        Operator::Unwind(unwind) => {
            let list = unwind
                .list
                .constant()
                .and_then(|list| Compound::list(list.parts()));
            rows * list.map_or(LIST_ITEMS, |list| list.entries().count() as f64)
        }
        Operator::TopK { limit, .. } => rows.min(*limit as f64),
        Operator::Slice { offset, limit } => {
            let left = (rows - *offset as f64).max(0.0);
            limit.map_or(left, |limit| left.min(limit as f64))
        }
        _ => rows,
    }
}

/// Sets the estimate of `node` and of all below it, for this many seeds that bind `bound`.
pub fn estimate(node: &mut Node, seeds: f64, bound: &SlotSet) -> f64 {
    let runs_alone = node.operator.is_blocking() || matches!(node.operator, Operator::Distinct(_));
    let mut rows = seeds;
    let mut bound_after = bound.clone();
    if let Operator::NamedPath(scan) = &mut node.operator {
        scan.question.searches = seeds.max(1.0);
    }
    if runs_alone || node.inputs.is_empty() {
        for input in &mut node.inputs {
            estimate(input, 1.0, &SlotSet::default());
        }
        rows *= Size::of(node).growth(bound);
        if let [input] = &node.inputs[..]
            && !matches!(node.operator, Operator::Group { .. })
        {
            rows = rows.min(seeds * input.estimate);
        }
    } else if let Operator::OrderedScan(scan) = &node.operator {
        let given = SlotSet::from_iter([scan.slot]);
        let rows_each = Size::of(&node.inputs[0]).growth(&given);
        let scanned = (scan.wanted as f64 / rows_each).min(scan.among.len() as f64);
        rows = estimate(&mut node.inputs[0], scanned, &given);
    } else if let Operator::Union = node.operator {
        let branches = node.inputs.iter_mut();
        rows = branches.map(|branch| estimate(branch, seeds, bound)).sum();
    } else {
        let mut least = 0.0;
        for input in &mut node.inputs {
            rows = estimate(input, rows, &bound_after).max(least);
            // A value that was asked for and found is taken to lead somewhere, as a constant is.
            let is_found = matches!(&input.operator, Operator::Nodes(set) if set.classes.is_none());
            least = if is_found { rows.min(1.0) } else { 0.0 };
            bound_after = bound_after.or(&input.possible());
        }
    }
    for test in node.operator.exists_tests_mut() {
        let seeds = if test.result.is_some() { 1.0 } else { rows };
        estimate(&mut test.pattern, seeds, &bound_after);
    }
    node.estimate = match &node.operator {
        _ if runs_alone => rows,
        Operator::LeftJoin(_) => rows.max(node.inputs[0].estimate),
        Operator::Minus { .. } => rows_kept(&node.operator, node.inputs[0].estimate),
        operator => rows_kept(operator, rows),
    }
    .min(MOST_ROWS);
    node.estimate
}

/// Whether nothing in or below `node` is expected to give many rows, once the estimates are set.
pub fn looks_small(node: &Node) -> bool {
    let is_small = match &node.operator {
        Operator::Search(search) if search.size.is_none() => {
            search.plan.ends().iter().any(Option::is_some)
        }
        _ => node.estimate <= SMALL_ROWS,
    };
    is_small && node.children().all(looks_small)
}

/// About how many rows `node` and all below it make together, once their estimates are set.
pub fn effort(node: &Node) -> f64 {
    let own = match node.operator {
        Operator::Path(_)
        | Operator::Records(_)
        | Operator::NamedPath(_)
        | Operator::Intersect { .. }
        | Operator::Values { .. }
        | Operator::Given(_)
        | Operator::Unwind(_)
        | Operator::Nodes(_)
        | Operator::Equal(_) => node.estimate,
        Operator::CountMatches { ref path, from, .. } => {
            let counts = &path.compiled().counts;
            let matches_each = counts.pairs / counts.distinct[from];
            // The matches of one edge are counted without being read.
            let work_each = if path.hop.is_some() {
                1.0
            } else {
                matches_each.max(1.0)
            };
            node.estimate * work_each
        }
        ref operator if operator.is_blocking() => return node.estimate,
        _ => 0.0,
    };
    own + node.children().map(effort).sum::<f64>()
}
