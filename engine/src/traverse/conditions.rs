//! Tests, at one node or at a set of them.
//!
//! A path test starts out lazy: a search from each node that asks, which stops at its first answer.
//! Once those searches have cost as much as one backward pass over the graph would, that pass is
//! made, and every later answer is a bit. So a test never costs much more than the better of the
//! two.

use foldhash::{HashMap, HashSet};
use wendb_query::automaton::{Action, Condition};
use wendb_value::encoding::Parts;
use wendb_value::value::Value;

use super::nodes::{Bits, Nodes};
use super::plan::{Program, State};
use super::worker::{Tickets, Worker};
use crate::Result;

/// A memo forgets everything when it has this many nodes.
const MEMO_NODES: usize = 1 << 18;

/// Nanoseconds per unit of [`Worker::work`] in a lazy search.
const WORK_COST: u64 = 6;

/// Looking a test up in the order of values takes about this many nanoseconds.
const SELECTION_COST: u64 = 20_000;

/// What one thread has learnt about one condition.
#[derive(Default)]
pub struct Memo {
    known: HashMap<u32, bool>,
    /// Nanoseconds that may yet be spent lazily.
    allowance: Option<u64>,
}

impl Worker<'_> {
    /// Whether `node` passes the test at `state`.
    #[inline]
    pub fn passes(&mut self, state: &State, condition: usize, node: u32) -> Result<bool> {
        if let Some(Ok(truth)) = self.run.truths[condition].get() {
            return Ok(truth.contains(node));
        }
        if let Some(typing) = &self.run.plan.typing {
            let verdict = &typing.verdicts[condition];
            let class = self.class_map()?.of(node)?.into();
            if verdict.must.contains(class) || !verdict.may.contains(class) {
                self.counters[state.counter].decided += 1;
                return Ok(verdict.may.contains(class));
            }
        }
        self.holds(state, condition, node)
    }

    fn holds(&mut self, state: &State, condition: usize, node: u32) -> Result<bool> {
        let plan = self.run.plan;
        match &plan.path.conditions[condition] {
            Condition::Not(inner) => Ok(!self.passes(state, *inner, node)?),
            kind @ (Condition::All(parts) | Condition::Any(parts)) => {
                let decisive = matches!(kind, Condition::Any(_));
                for &part in parts {
                    if self.passes(state, part, node)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(!decisive)
            }
            Condition::Value(comparison, constant) => match plan.only_node(condition) {
                Some(only) => Ok(only == Some(node)),
                None => {
                    let constant = Value::of(plan.constants[*constant].term.parts());
                    Ok(Value::of(Parts::decode(self.terms()?.get(node)?)?)
                        .compares(*comparison, &constant))
                }
            },
            Condition::Spelled(comparison, constant) => {
                let spelled = Value::spelled_by(Parts::decode(self.terms()?.get(node)?)?);
                let constant = Value::of(plan.constants[*constant].term.parts());
                Ok(spelled.is_some_and(|spelled| spelled.compares(*comparison, &constant)))
            }
            Condition::Type(of) => Ok(plan.graph.members(*of)?.contains(node)),
            Condition::Exists(_) if self.allowance(condition) == 0 => {
                Ok(self.truth(condition)?.contains(node))
            }
            Condition::Exists(path) => self.remembered(condition, node, |worker| {
                let ends = worker.reach(plan.program(*path, false), node, 1)?;
                let found = !ends.is_empty();
                worker.recycle(ends);
                Ok(found)
            }),
            Condition::Loop(path) => self.remembered(condition, node, |worker| {
                worker.connects(plan.program(*path, false), node, node)
            }),
            Condition::Join { sides, equal } => {
                self.remembered(condition, node, |worker| worker.joins(*sides, *equal, node))
            }
        }
    }

    fn remembered(
        &mut self,
        condition: usize,
        node: u32,
        search: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        if let Some(&known) = self.memos[condition].known.get(&node) {
            return Ok(known);
        }
        let before = self.work;
        let holds = search(self)?;
        let cost = self
            .run
            .tuning
            .test_cost
            .saturating_add((self.work - before) as u64 * WORK_COST);
        let memo = &mut self.memos[condition];
        memo.allowance = memo.allowance.map(|left| left.saturating_sub(cost));
        if memo.known.len() == MEMO_NODES {
            memo.known.clear();
        }
        memo.known.insert(node, holds);
        Ok(holds)
    }

    fn allowance(&mut self, condition: usize) -> u64 {
        let plan = self.run.plan;
        *self.memos[condition].allowance.get_or_insert_with(|| {
            match plan.path.conditions[condition] {
                Condition::Exists(path) => 1 + plan.backward_pass_cost(plan.program(path, false)),
                _ => u64::MAX,
            }
        })
    }

    /// Whether some end of one side is equal, or unequal, to some end of the other.
    fn joins(&mut self, sides: [usize; 2], equal: bool, node: u32) -> Result<bool> {
        let left = self.reach(self.run.plan.program(sides[0], false), node, usize::MAX)?;
        if left.is_empty() {
            return Ok(false);
        }
        let right = self.reach(self.run.plan.program(sides[1], false), node, usize::MAX)?;
        let terms = self.terms()?.clone();
        let mut values = [HashSet::default(), HashSet::default()];
        let _lease = self
            .run
            .space
            .control
            .lease(128 * (left.len() + right.len()) as usize)?;
        for (ends, values) in [&left, &right].into_iter().zip(&mut values) {
            ends.for_each_slice(|ends| {
                for &end in ends {
                    values.insert(Value::of(Parts::decode(terms.get(end)?)?));
                }
                self.tick(8 * ends.len())
            })?;
        }
        Ok(Value::meet(&values, equal))
    }

    /// The nodes of `nodes` that pass the test at `state`.
    pub fn passing(&mut self, state: &State, condition: usize, nodes: Nodes) -> Result<Nodes> {
        let space = &self.run.space;
        if let Some(Ok(truth)) = self.run.truths[condition].get() {
            return Ok(nodes.retain_by(truth, true, space));
        }
        let Some(typing) = self.run.plan.typing.as_ref().filter(|_| !nodes.is_empty()) else {
            return self.holding(state, condition, nodes);
        };
        let verdict = &typing.verdicts[condition];
        let asked = nodes.len();
        if let Condition::Exists(_) = self.run.plan.path.conditions[condition] {
            // Deciding nodes by their class takes time too, so it is charged to the allowance. Once
            // that is spent, the backward pass is made.
            match self
                .allowance(condition)
                .checked_sub(8 * asked.min(space.words() as u64))
            {
                Some(left) => self.memos[condition].allowance = Some(left),
                None => return Ok(nodes.retain_by(self.truth(condition)?, true, space)),
            }
        }
        let sure = if verdict.must.is_empty() {
            Nodes::default()
        } else {
            self.keep_classes(nodes.duplicate()?, &verdict.must)?
        };
        let open = self.keep_classes(nodes, &verdict.may.minus(&verdict.must))?;
        self.counters[state.counter].decided += asked - open.len();
        let mut passed = self.holding(state, condition, open)?;
        passed.append(&sure)?;
        Ok(passed)
    }

    fn holding(&mut self, state: &State, condition: usize, nodes: Nodes) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        let tuning = &self.run.tuning;
        match &plan.path.conditions[condition] {
            _ if nodes.is_empty() => Ok(nodes),
            _ if nodes.len().saturating_mul(tuning.test_cost) >= SELECTION_COST
                && let Some(selection) = plan.selection(condition)? =>
            {
                let possible = nodes.retain_set(&selection.possible, true, space)?;
                let unsettled =
                    possible
                        .duplicate()?
                        .retain_set(&selection.unsettled, true, space)?;
                let mut passed = possible.retain_set(&selection.unsettled, false, space)?;
                passed.append(&self.holding_each(state, condition, unsettled)?)?;
                Ok(passed)
            }
            Condition::Not(inner) => {
                let failing = self.passing(state, *inner, nodes.duplicate()?)?;
                nodes.retain(&failing, false, space)
            }
            Condition::All(parts) => parts
                .iter()
                .try_fold(nodes, |left, &part| self.passing(state, part, left)),
            Condition::Any(parts) => {
                let mut passed = Nodes::default();
                let mut left = nodes;
                for &part in parts {
                    let more = self.passing(state, part, left.duplicate()?)?;
                    left = left.retain(&more, false, space)?;
                    passed.append(&more)?;
                }
                Ok(passed)
            }
            Condition::Value(..) if let Some(only) = plan.only_node(condition) => Ok(Nodes::List(
                only.into_iter()
                    .filter(|&only| nodes.contains(only))
                    .collect(),
            )),
            Condition::Type(_) if matches!(nodes, Nodes::Dense(_)) => {
                Ok(nodes.retain_by(self.truth(condition)?, true, space))
            }
            Condition::Exists(_)
                if nodes.len().saturating_mul(tuning.test_cost) >= self.allowance(condition) =>
            {
                Ok(nodes.retain_by(self.truth(condition)?, true, space))
            }
            Condition::Loop(path) if nodes.len() >= tuning.condense_sources as u64 => {
                let program = plan.program(*path, false);
                match self.possible_loops(program, nodes)? {
                    (nodes, true) => Ok(nodes),
                    (nodes, false) => self.holding_each(state, condition, nodes),
                }
            }
            _ => self.holding_each(state, condition, nodes),
        }
    }

    fn holding_each(&mut self, state: &State, condition: usize, nodes: Nodes) -> Result<Nodes> {
        self.gather(&nodes, |worker, node, passed| {
            worker.tick(8)?;
            if worker.holds(state, condition, node)? {
                passed.push(node);
            }
            Ok(())
        })
    }

    /// The distinct nodes that `visit` adds to its last argument for each of `nodes`, which are
    /// shared out among threads if they are many.
    pub fn gather(
        &mut self,
        nodes: &Nodes,
        visit: impl Fn(&mut Worker, u32, &mut Nodes) -> Result<()> + Sync,
    ) -> Result<Nodes> {
        let space = &self.run.space;
        let Nodes::Dense(bits) = nodes else {
            let mut gathered = Nodes::default();
            nodes.for_each_slice(|nodes| {
                nodes.iter().try_for_each(|&node| {
                    if matches!(&gathered, Nodes::List(list) if list.len() > space.list_nodes) {
                        gathered = Nodes::Dense(std::mem::take(&mut gathered).into_bits(space)?);
                    }
                    visit(self, node, &mut gathered)
                })
            })?;
            if let Nodes::List(list) = &mut gathered {
                list.sort_unstable();
                list.dedup();
            }
            return Ok(gathered);
        };
        let pages = bits.used_pages();
        let tickets = Tickets::new(&pages, 1);
        let shares = self.in_parallel(
            bits.count().saturating_mul(self.run.tuning.test_cost),
            |worker| {
                let mut gathered = Nodes::Dense(space.no_bits()?);
                let mut page_nodes = Vec::new();
                while let Some(&[page]) = tickets.take() {
                    bits.list_page(page, &mut page_nodes);
                    page_nodes
                        .iter()
                        .try_for_each(|&node| visit(worker, node, &mut gathered))?;
                }
                gathered.into_bits(space)
            },
        )?;
        let mut all = space.no_bits()?;
        shares.iter().for_each(|share| all.unite(share));
        Ok(space.nodes_of(all))
    }
}

impl<'a> Worker<'a> {
    /// The nodes where `condition` holds. It may be wrong about a node whose class never reaches
    /// the test.
    fn truth(&mut self, condition: usize) -> Result<&'a Bits> {
        let run = self.run;
        let plan = self.run.plan;
        let truth = run.truths[condition].get_or_init(|| match plan.path.conditions[condition] {
            Condition::Exists(path) => {
                let backward = plan.program(path, true);
                let ends = self.possible_starts(backward)?;
                self.sweep(backward, ends, usize::MAX)?
                    .into_bits(&run.space)
            }
            Condition::Type(of) => {
                let mut members = run.space.no_bits()?;
                members.insert_set(plan.graph.members(of)?);
                Ok(members)
            }
            _ => unreachable!("other conditions are decided node by node"),
        });
        truth.as_ref().map_err(Clone::clone)
    }

    /// Every node where `program` can start a match, and maybe more. It goes by the indexes, and
    /// reads edges only for a test that is [anchored](super::plan::Plan::anchored_test).
    pub fn possible_starts(&mut self, program: &Program) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        if program.nullable {
            return Ok(space.nodes_of(space.all_bits()?));
        }
        let mut starts = space.no_bits()?;
        let mut live = plan.classes().map(|classes| classes.none());
        let mut open = program.first.clone();
        let mut seen = vec![false; program.states.len()];
        while let Some(index) = open.pop() {
            let state = &program.states[index as usize];
            if std::mem::replace(&mut seen[index as usize], true) {
                continue;
            }
            if let (Some(live), Some(classes), true) =
                (&mut live, &state.classes, program.first.contains(&index))
            {
                live.absorb(&classes.before);
            }
            if let Action::Test(condition) = state.action
                && let Some((test, _)) = plan.anchored_test(condition)
            {
                starts.unite(self.truth(test)?);
            } else if let Action::Test(condition) = state.action
                && !state.last
                && plan.only_node(condition).is_none()
                && !plan.has_selection(condition)
            {
                open.extend_from_slice(&state.follow);
            } else {
                self.add_entrants(program, state, &mut starts)?;
            }
        }
        if let Some(live) = live.filter(|_| self.run.tuning.filter_trial > 0) {
            self.clear_other_classes(&mut starts, &live)?;
        }
        Ok(space.nodes_of(starts))
    }

    /// Adds to `nodes` every node at which `state` can succeed, and maybe more.
    pub fn add_entrants(
        &mut self,
        program: &Program,
        state: &State,
        nodes: &mut Bits,
    ) -> Result<()> {
        let plan = self.run.plan;
        let space = &self.run.space;
        match &state.action {
            Action::Step(hops) => {
                for &hop in hops.iter() {
                    nodes.insert_set(self.list(hop)?.sources());
                    self.tick(64)?;
                }
            }
            Action::Test(condition) => match plan.only_node(*condition) {
                Some(only) => nodes.insert_each(only.as_slice()),
                None => match plan.selection(*condition)? {
                    Some(selection) => nodes.insert_set(&selection.possible),
                    None => nodes.unite(&space.all_bits()?),
                },
            },
            Action::Operator(operator) => {
                let starts = self
                    .operator_starts(*operator, program.is_backward())?
                    .into_bits(space)?;
                nodes.unite(&starts);
            }
        }
        Ok(())
    }
}
