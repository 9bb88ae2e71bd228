//! Estimates from the stored counts. They use no classes, so both modes plan alike.

use wendb_query::automaton::{Action, Condition, Hop, Operator};

use super::program::bundle_counter;
use super::{Plan, Program, State};

/// How many times a loop is taken to go round.
const LOOP_ROUNDS: f64 = 3.0;

impl Plan {
    /// The automaton and the index in it of the position that has this `counter`.
    fn position_of(&self, counter: usize) -> (usize, usize) {
        let automaton = self.counters.partition_point(|&first| first <= counter) - 1;
        (automaton, counter - self.counters[automaton])
    }

    /// If `hop` stands for a step with a test of properties, the number of that test.
    pub fn record_test(&self, hop: Hop) -> Option<usize> {
        let (automaton, index) = self.position_of(bundle_counter(hop)?);
        self.path.automata[automaton].positions[index].record_test
    }

    /// The hops in the bundle that `hop` stands for, if it stands for one.
    pub fn bundle(&self, hop: Hop) -> Option<impl Iterator<Item = Hop>> {
        let (automaton, index) = self.position_of(bundle_counter(hop)?);
        let Action::Step(written) = &self.path.automata[automaton].positions[index].action else {
            return None;
        };
        // The types may leave fewer labels than are written. Unless they leave under half, all the
        // written ones are bundled, since that list is more likely to be cached.
        let narrowed = self
            .typing
            .as_ref()
            .and_then(|typing| typing.automata[automaton].positions[index].hops.as_ref());
        let hops = narrowed
            .filter(|narrowed| 2 * narrowed.len() < written.len())
            .unwrap_or(written);
        Some(hops.iter().map(move |member| {
            if hop.is_backward() {
                member.reversed()
            } else {
                *member
            }
        }))
    }

    /// `hops`, with each bundle as its members.
    pub fn single_hops(&self, hops: &[Hop]) -> impl Iterator<Item = Hop> {
        hops.iter().flat_map(|&hop| {
            self.bundle(hop)
                .into_iter()
                .flatten()
                .chain(bundle_counter(hop).is_none().then_some(hop))
        })
    }

    /// At most how many edges `hops` have.
    pub fn edges(&self, hops: &[Hop]) -> u64 {
        let of = |hop: Hop| self.graph.store.labels()[hop.label() as usize].edges;
        hops.iter()
            .map(|&hop| {
                self.bundle(hop)
                    .map_or_else(|| of(hop), |members| members.map(of).sum())
            })
            .sum()
    }

    /// How many nodes have `hop`; for a bundle, at most.
    pub fn holders(&self, hop: Hop) -> u64 {
        let of = |hop: Hop| {
            u64::from(
                self.graph.store.labels()[hop.label() as usize].ends
                    [usize::from(hop.is_backward())],
            )
        };
        self.bundle(hop).map_or_else(
            || of(hop),
            |members| {
                members
                    .map(of)
                    .sum::<u64>()
                    .min(self.graph.store.node_count().into())
            },
        )
    }

    /// At most how many pairs one state relates, if that is known without running it.
    fn size(&self, state: &State) -> Option<u64> {
        match &state.action {
            Action::Step(hops) => Some(self.edges(hops)),
            Action::Test(condition) if self.only_node(*condition).is_some() => Some(1),
            // An error is reported when the test is run.
            Action::Test(condition) => Some(self.selection(*condition).ok()??.possible.len()),
            Action::Operator(_) => None,
        }
    }

    /// The smallest state that every match passes through, with its size.
    pub fn bottleneck(&self, program: &Program) -> Option<(usize, u64)> {
        let mut sized: Vec<_> = program
            .states
            .iter()
            .enumerate()
            .filter_map(|(index, state)| Some((self.size(state)?, index)))
            .collect();
        sized.sort_unstable();
        sized
            .into_iter()
            .take(16)
            .find(|&(_, index)| program.needs(index))
            .map(|(size, index)| (index, size))
    }

    /// About how many (source, node) pairs a search from every node goes through, and ends with.
    pub fn pair_estimate(&self, program: &Program) -> (f64, f64) {
        let nodes = f64::from(self.graph.store.node_count()).max(1.0);
        // For each state, the pairs that arrive and over how many distinct nodes they are spread.
        let mut arriving = vec![(0.0, 1.0); program.states.len()];
        program
            .first
            .iter()
            .for_each(|&first| arriving[first as usize] = (nodes, nodes));
        let mut work = 0.0;
        let mut answers = if program.nullable { nodes } else { 0.0 };
        for (index, state) in program.states.iter().enumerate() {
            let (pairs, spread): (f64, f64) = arriving[index];
            let ends = |hops: &[Hop], turn: fn(Hop) -> Hop| {
                hops.iter()
                    .map(|&hop| self.holders(turn(hop)) as f64)
                    .fold(1.0, f64::max)
            };
            let (mut leaving, spread) = match &state.action {
                Action::Step(hops) => (
                    pairs * self.edges(hops) as f64 / spread.max(ends(hops, |hop| hop)),
                    ends(hops, Hop::reversed),
                ),
                Action::Test(condition) if self.only_node(*condition).is_some() => {
                    (pairs / spread, 1.0)
                }
                Action::Test(condition)
                    if let Some((_, passing)) = self.anchored_test(*condition) =>
                {
                    let passing = (passing as f64).clamp(1.0, spread);
                    (pairs * passing / spread, passing)
                }
                Action::Test(_) => (pairs / 2.0, spread),
                Action::Operator(operator) => {
                    let of =
                        |nested| self.pair_estimate(self.program(nested, program.is_backward()));
                    let (inner_work, size) = match self.path.operators[*operator] {
                        Operator::Intersection(left, right) => {
                            let left = of(left);
                            let right = of(right);
                            (left.0 + right.0, left.1.min(right.1))
                        }
                        Operator::Difference(kept, removed) => {
                            let kept = of(kept);
                            (kept.0 + of(removed).0, kept.1)
                        }
                        Operator::Chained { body, .. } => of(body),
                        Operator::Complement(_) => (nodes * nodes, nodes * nodes),
                        Operator::Repeat(body, ..) => {
                            let body = of(body);
                            (LOOP_ROUNDS * body.0, LOOP_ROUNDS * body.1)
                        }
                    };
                    work += inner_work * pairs / nodes;
                    (size * pairs / nodes, nodes)
                }
            };
            if state.follow.iter().any(|&next| next as usize <= index) {
                leaving *= LOOP_ROUNDS;
            }
            work += leaving;
            answers += if state.last { leaving } else { 0.0 };
            for next in state
                .follow
                .iter()
                .map(|&next| next as usize)
                .filter(|&next| next > index)
            {
                arriving[next] = (arriving[next].0 + leaving, arriving[next].1.max(spread));
            }
        }
        (work, answers)
    }

    /// The two `sides` of an intersection, first the one that is expected to relate fewer pairs.
    #[inline]
    pub fn smaller_first(&self, operator: usize, sides: [usize; 2]) -> [usize; 2] {
        *self.side_orders[operator].get_or_init(|| {
            let [left, right] = sides.map(|side| {
                let program = self.program(side, false);
                (!program.loops.is_empty(), self.pair_estimate(program).0)
            });
            if right < left {
                [sides[1], sides[0]]
            } else {
                sides
            }
        })
    }

    /// The direction in which to search from every node: forward, unless backward is much cheaper.
    pub fn cheaper_direction(&self, automaton: usize) -> &Program {
        let [forward, backward] = [false, true].map(|backward| self.program(automaton, backward));
        if 2.0 * self.pair_estimate(backward).0 < self.pair_estimate(forward).0 {
            backward
        } else {
            forward
        }
    }

    /// About how many nanoseconds it takes to find all the nodes where `program` starts a match.
    pub fn backward_pass_cost(&self, program: &Program) -> u64 {
        let nodes = u64::from(self.graph.store.node_count());
        let widest = program
            .states
            .iter()
            .flat_map(State::hops)
            .map(|hop| self.holders(hop.reversed()))
            .max()
            .unwrap_or(nodes);
        let state_cost = |state: &State| match &state.action {
            // A last step starts from every node, which the label index answers.
            Action::Step(_) if state.last => 0,
            Action::Step(hops) => self.edges(hops) * 3 / 2,
            Action::Test(condition) if self.only_node(*condition).is_some() => 0,
            Action::Test(condition) if self.has_selection(*condition) => 0,
            Action::Test(condition)
                if matches!(
                    self.path.conditions[*condition],
                    Condition::Exists(_) | Condition::Type(_)
                ) =>
            {
                0
            }
            Action::Test(_) => 40 * widest,
            Action::Operator(_) => 200 * nodes,
        };
        program
            .states
            .iter()
            .map(|state| nodes / 32 + state_cost(state))
            .sum()
    }
}
