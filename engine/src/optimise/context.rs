//! What rules can know of a node from above: what is wanted of it, and what its seeds bind.

use wendb_query::algebra::AggregateFunction;

use super::plan::{Aggregate, Argument, Node, Operator};
use super::slots::SlotSet;
use crate::Result;

/// What the rest of the plan wants of a node's solutions.
#[derive(Clone)]
pub struct Demand {
    /// The slots that anything outside the node may look at.
    pub slots: SlotSet,
    /// Whether the answer depends on how often a solution occurs. Below a `DISTINCT` it does not.
    pub counts_repeats: bool,
}

/// What is known of the rows that a node is seeded with.
#[derive(Clone)]
pub struct Seeds {
    /// Slots that every seed binds.
    pub certain: SlotSet,
    /// The slots that some seed may bind.
    pub possible: SlotSet,
    /// In an `EXISTS`, the slots of the tested row. They act as constants, and are never hidden.
    pub correlated: SlotSet,
    /// Whether there is just one seed, which binds nothing.
    pub is_start: bool,
}

impl Aggregate {
    /// Whether it is `COUNT(*)`.
    pub fn counts_rows(&self) -> bool {
        matches!(self.argument, Argument::Row(_)) && !self.distinct
    }

    pub fn counts_repeats(&self) -> bool {
        use AggregateFunction::{Max, Min, Sample};
        !self.distinct && !matches!(self.function, Min | Max | Sample)
    }
}

impl Demand {
    /// What `node` wants of its input number `index`, when this is wanted of it.
    fn of_input(&self, node: &Node, index: usize, siblings: SlotSet) -> Demand {
        let reads = node.operator.reads();
        let counts_repeats = node.operator.counts_repeats(index, self.counts_repeats);
        let slots = match &node.operator {
            Operator::Distinct(_) | Operator::Group { .. } => reads,
            Operator::Union => self.slots.clone(),
            _ => self.slots.or(&reads).or(&siblings),
        };
        Demand {
            slots,
            counts_repeats,
        }
    }
}

impl Seeds {
    pub fn start() -> Seeds {
        Seeds {
            certain: SlotSet::default(),
            possible: SlotSet::default(),
            correlated: SlotSet::default(),
            is_start: true,
        }
    }

    /// The rows that `node` makes of these.
    pub fn after(&self, node: &Node) -> Seeds {
        Seeds {
            certain: self.certain.or(&node.certain()),
            possible: self.possible.or(&node.possible()),
            correlated: self.correlated.clone(),
            is_start: false,
        }
    }

    /// Whether `node` runs by itself, and is joined with these afterwards. A `Distinct` would
    /// take rows of different seeds for repeats, and `BIND(RAND() AS ?r)` would draw for each seed.
    /// A list that is the same for all seeds is read once.
    pub fn are_withheld_from(&self, node: &Node) -> bool {
        node.operator.is_blocking()
            || matches!(node.operator, Operator::Distinct(_))
            || node.is_list_table()
            || self.meet_only_computed(node)
            || (node.operator.is_volatile() && self.correlated.is_empty())
    }

    /// Whether all that these share with `node` are values that it computes. They could not steer it, so
    /// it would run whole for each.
    fn meet_only_computed(&self, node: &Node) -> bool {
        let computes = matches!(
            node.operator,
            Operator::Filter(_)
                | Operator::Extend { .. }
                | Operator::Unwind(_)
                | Operator::LeftJoin(_)
        );
        computes
            && !self.is_start
            && self.correlated.is_empty()
            && !node.possible().and(&self.possible).is_empty()
            && node.certain().and(&self.possible).is_empty()
    }

    /// The seeds of each of the [children](Node::children) of `node`, when it has these.
    pub fn of_children(&self, node: &Node) -> Vec<Seeds> {
        if node.inputs.is_empty() {
            return Vec::new();
        }
        let mut current = match self.are_withheld_from(node) {
            true => Seeds::start(),
            false => self.clone(),
        };
        if let Operator::OrderedScan(scan) = &node.operator {
            current.certain.insert(scan.slot);
            current.possible.insert(scan.slot);
            current.is_start = false;
        }
        if !current.is_start {
            current.certain = current.certain.minus(&node.sensitive_to());
        }
        let mut all = Vec::with_capacity(node.inputs.len());
        for (index, input) in node.inputs.iter().enumerate() {
            if let Operator::Minus { shared, .. } = &node.operator
                && index == 1
            {
                current.certain = current.certain.minus(&shared.minus(&input.certain()));
            }
            all.push(current.clone());
            let is_followed = index + 1 < node.inputs.len();
            if is_followed && !matches!(node.operator, Operator::Union) {
                current = current.after(input);
            }
        }
        let tests = node.operator.exists_tests();
        if !tests.is_empty() {
            let tested = node
                .inputs
                .last()
                .map_or(current.clone(), |last| current.after(last));
            all.extend(tests.iter().map(|test| Seeds {
                certain: tested.certain.and(&test.correlated),
                possible: test.correlated.clone(),
                correlated: test.correlated.clone(),
                is_start: test.result.is_some(),
            }));
        }
        all
    }
}

/// The three ways in which a rule can go over a plan. `rewrite` says whether it changed the node,
/// and so does each of these for the whole plan.
impl Node {
    /// Rewrites each node after its children.
    pub fn rewrite_upward(
        &mut self,
        rewrite: &mut impl FnMut(&mut Node) -> Result<bool>,
    ) -> Result<bool> {
        let mut changed = false;
        for child in self.children_mut() {
            changed |= child.rewrite_upward(rewrite)?;
        }
        Ok(rewrite(self)? || changed)
    }

    /// Rewrites each node before its children, knowing what is wanted of it.
    pub fn rewrite_with_demand(
        &mut self,
        demand: &Demand,
        rewrite: &mut impl FnMut(&mut Node, &Demand) -> Result<bool>,
    ) -> Result<bool> {
        let mut changed = rewrite(self, demand)?;
        let mentioned: Vec<SlotSet> = match self.inputs.len() {
            0 | 1 => Vec::new(),
            _ => self.inputs.iter().map(Node::mentioned).collect(),
        };
        for index in 0..self.inputs.len() {
            let others = mentioned
                .iter()
                .enumerate()
                .filter(|other| other.0 != index);
            let siblings = SlotSet::union_of(others.map(|other| other.1.clone()));
            let demand = demand.of_input(self, index, siblings);
            changed |= self.inputs[index].rewrite_with_demand(&demand, rewrite)?;
        }
        for test in self.operator.exists_tests_mut() {
            let demand = Demand {
                slots: test.correlated.iter().chain(test.result).collect(),
                counts_repeats: test.result.is_some(),
            };
            changed |= test.pattern.rewrite_with_demand(&demand, rewrite)?;
        }
        Ok(changed)
    }

    /// Rewrites each node before its children, knowing what its seeds bind.
    pub fn rewrite_with_seeds(
        &mut self,
        seeds: &Seeds,
        rewrite: &mut impl FnMut(&mut Node, &Seeds) -> Result<bool>,
    ) -> Result<bool> {
        let mut changed = rewrite(self, seeds)?;
        let seeds = seeds.of_children(self);
        for (child, seeds) in self.children_mut().zip(&seeds) {
            changed |= child.rewrite_with_seeds(seeds, rewrite)?;
        }
        Ok(changed)
    }
}
