//! One triple of a pattern, with the plan of its path and what the stored counts say of it.

use wendb_query::automaton::Hop;

use super::step::Slot;
use crate::traverse::plan::{Plan, Program, State};

/// A loop whose labels branch more than this both ways is taken to reach most of what it can.
const BRANCHING: f64 = 1.5;

pub struct Link {
    pub plan: Plan,
    /// The source and the target. If they are one, the path relates nodes only to themselves.
    pub ends: [Slot; 2],
    pub label: Option<Slot>,
    /// The triple as it would be written.
    pub title: String,
    /// About how many pairs it relates, and how many sources and targets those have.
    pub pairs: f64,
    pub spread: [f64; 2],
    pub has_loop: bool,
}

impl Link {
    /// `plan` is untyped, so that both modes order their joins alike.
    pub fn new(plan: Plan, ends: [Slot; 2], label: Option<Slot>, title: String) -> Link {
        let (root, nodes) = (
            plan.path.root(),
            f64::from(plan.graph.store.node_count()).max(1.0),
        );
        let holders = |hops: &[Hop], turn: fn(Hop) -> Hop| {
            hops.iter()
                .map(|&hop| plan.holders(turn(hop)) as f64)
                .sum::<f64>()
                .clamp(1.0, nodes)
        };
        let spread = [false, true].map(|backward| {
            let program = plan.program(root, backward);
            let first = program
                .first
                .iter()
                .map(|&first| program.states[first as usize].hops());
            let sum: f64 = first
                .map(|hops| {
                    if hops.is_empty() {
                        nodes
                    } else {
                        holders(hops, |hop| hop)
                    }
                })
                .sum();
            if program.nullable {
                nodes
            } else {
                sum.clamp(1.0, nodes)
            }
        });
        let program = plan.program(root, false);
        let looping: Vec<Hop> = program
            .loops
            .iter()
            .flat_map(|round| &program.states[round.clone()])
            .flat_map(State::hops)
            .copied()
            .collect();
        let is_giant = plan.edges(&looping) as f64
            > BRANCHING * holders(&looping, |hop| hop).max(holders(&looping, Hop::reversed));
        let pairs = if is_giant {
            spread[0] * spread[1] / 2.0
        } else {
            plan.pair_estimate(program).1
        };
        let has_loop = !program.loops.is_empty();
        Link {
            pairs: pairs.min(spread[0] * spread[1]),
            spread,
            has_loop,
            plan,
            ends,
            label,
            title,
        }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        self.ends.into_iter().chain(self.label)
    }

    pub fn is_unary(&self) -> bool {
        self.ends[0] == self.ends[1] && self.label.is_none()
    }

    /// The program that starts from end `from`.
    pub fn program(&self, from: usize) -> &Program {
        self.plan.program(self.plan.path.root(), from == 1)
    }

    /// The hop that leads away from end `from`, if the path is just that.
    pub fn only_hop(&self, from: usize) -> Option<Hop> {
        let program = self.program(from);
        match &program.states[..] {
            [only]
                if only.last
                    && only.follow.is_empty()
                    && !program.nullable
                    && !program.first.is_empty()
                    && self.label.is_none() =>
            {
                <[Hop; 1]>::try_from(only.hops()).ok().map(|[hop]| hop)
            }
            _ => None,
        }
    }

    /// Whether the types have decided something for it that holds only at the classes it was typed for.
    pub fn trusts_classes(&self) -> bool {
        !(self.plan.path.conditions.is_empty() && self.plan.path.operators.is_empty())
    }
}
