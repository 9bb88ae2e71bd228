//! Milo and Suciu's algorithm A_O: a depth-first search that reads an edge only if some conforming
//! continuation of what it has seen holds an answer there or to its right.
//!
//! The schema and the pattern make one nondeterministic tree automaton. A run gives each node a
//! type and at most one duty, because the paths of an ordered pattern leave by different edges.
//! Each open node keeps the runs that fit what was seen and can still be completed. Its next edge
//! is read exactly if one of those has a duty left to hand to a child. Without a schema, the same
//! search is the naive one.

use wendb_query::automaton::{Action, Automaton, Hop, Positions};

use super::Children;
use crate::Schema;

/// In an answer, a variable that has no value yet.
const NO_NODE: u32 = u32::MAX;

/// One path of a join-free pattern.
pub struct Branch<'a> {
    /// The variable that it leaves. The branches of one variable are consecutive, in order.
    pub source: usize,
    /// Forward steps only, and at least one.
    pub path: &'a Automaton,
    /// The variable at its end.
    pub target: usize,
    /// The node that the target must be, and whether that is a literal.
    pub constant: Option<(u32, bool)>,
}

/// A document to search.
pub trait Tree {
    /// What reading can fail with.
    type Error;

    /// A node's children in order, each after its label; `None` if they are not those of a tree.
    fn children(&mut self, node: u32) -> Result<Option<Vec<(u32, u32)>>, Self::Error>;

    /// Notes that the edge to `child` is read.
    fn read(&mut self, child: u32);

    /// Notes that so many answers are about to be held.
    fn hold(&mut self, answers: usize) -> Result<(), Self::Error>;
}

/// What a node's remaining children must supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Debt {
    None,
    /// A branch and those after it.
    Branch(usize),
    /// What follows this step.
    After(usize),
}

/// A node's type, and the step by which a run of the pattern arrives at it, if one does.
type Role = (usize, Option<usize>);

/// One run at an open node: its role, the state of its type's children, and its debt.
type Run = (Role, usize, Debt);

/// Values for all the variables.
type Answer = Vec<u32>;

/// The search for one pattern over one schema.
pub struct Walk<'a> {
    branches: &'a [Branch<'a>],
    variables: usize,
    /// The steps of all the branches, as branch and position, and each branch's first.
    steps: Vec<(usize, usize)>,
    offsets: Vec<usize>,
    /// By type, with one more at the end that allows anything, as `None` does.
    types: Vec<Option<Children>>,
    is_value: Vec<bool>,
    /// By type and state, the debts that can be paid from there.
    payable: Vec<Vec<Vec<bool>>>,
}

struct Frame {
    node: u32,
    label: u32,
    /// `None` until its first edge is wanted.
    children: Option<std::vec::IntoIter<(u32, u32)>>,
    runs: Vec<Run>,
    /// For each debt that some run began with, the answers for what it has been paid so far.
    paid: Vec<(Debt, Vec<Vec<Answer>>)>,
}

impl<'a> Walk<'a> {
    /// Variable 0 is the root.
    pub fn new(schema: Option<&Schema>, branches: &'a [Branch<'a>], variables: usize) -> Self {
        let mut steps = Vec::new();
        let mut offsets = Vec::new();
        for (number, branch) in branches.iter().enumerate() {
            offsets.push(steps.len());
            steps.extend((0..branch.path.positions.len()).map(|position| (number, position)));
        }
        let declared = schema.iter().flat_map(|schema| {
            schema
                .types
                .iter()
                .enumerate()
                .map(move |(number, of)| (Children::of(schema, number), of.value.is_some()))
        });
        let (types, is_value): (Vec<_>, Vec<_>) = declared.chain([(None, true)]).unzip();
        let debts = 1 + branches.len() + steps.len();
        let payable = types
            .iter()
            .map(|children| {
                vec![
                    (0..debts).map(|debt| debt == 0).collect();
                    children.as_ref().map_or(1, Children::size)
                ]
            })
            .collect();
        let mut walk = Walk {
            branches,
            variables,
            steps,
            offsets,
            types,
            is_value,
            payable,
        };
        while walk.find_payable() {}
        walk
    }

    fn index(&self, debt: Debt) -> usize {
        match debt {
            Debt::None => 0,
            Debt::Branch(branch) => 1 + branch,
            Debt::After(step) => 1 + self.branches.len() + step,
        }
    }

    fn can_pay(&self, of: usize, state: usize, debt: Debt) -> bool {
        self.payable[of][state][self.index(debt)]
    }

    /// One round towards the least fixed point. Says whether it found anything.
    fn find_payable(&mut self) -> bool {
        let debts: Vec<_> = (0..self.branches.len())
            .map(Debt::Branch)
            .chain((0..self.steps.len()).map(Debt::After))
            .collect();
        let mut changed = false;
        for of in (0..self.types.len()).rev() {
            for (state, &debt) in (0..self.payable[of].len())
                .rev()
                .flat_map(|state| debts.iter().rev().map(move |debt| (state, debt)))
            {
                if !self.can_pay(of, state, debt)
                    && self
                        .moves((of, state, debt), None)
                        .any(|((child, step), ..)| {
                            self.debts(step, None, child)
                                .any(|debt| self.can_pay(child, 0, debt))
                        })
                {
                    let index = self.index(debt);
                    self.payable[of][state][index] = true;
                    changed = true;
                }
            }
        }
        changed
    }

    /// The steps by which a child can take over `debt`, and what is then still owed.
    fn heirs(&self, debt: Debt) -> (impl Iterator<Item = usize>, Debt) {
        static NONE: Positions = Positions::new_const();
        let (branch, positions, rest) = match debt {
            Debt::None => (0, &NONE, Debt::None),
            Debt::After(step) => {
                let (branch, position) = self.steps[step];
                (
                    branch,
                    &self.branches[branch].path.positions[position].follow,
                    Debt::None,
                )
            }
            Debt::Branch(branch) => {
                let has_next = self
                    .branches
                    .get(branch + 1)
                    .is_some_and(|next| next.source == self.branches[branch].source);
                (
                    branch,
                    &self.branches[branch].path.first,
                    if has_next {
                        Debt::Branch(branch + 1)
                    } else {
                        Debt::None
                    },
                )
            }
        };
        (
            positions
                .iter()
                .map(move |&position| self.offsets[branch] + position as usize),
            rest,
        )
    }

    /// Whether `step` can take an edge with `label`, or with any if there is none.
    fn takes(&self, step: usize, label: Option<u32>) -> bool {
        let (branch, position) = self.steps[step];
        let Action::Step(hops) = &self.branches[branch].path.positions[position].action else {
            return false;
        };
        match label {
            Some(label) => hops.binary_search(&Hop::new(label, false)).is_ok(),
            None => !hops.is_empty(),
        }
    }

    /// The ways to go on by one child, with `label` if that is known: the child's role, and the
    /// state and debt after it, which can be paid.
    fn moves(
        &self,
        (of, state, debt): (usize, usize, Debt),
        label: Option<u32>,
    ) -> impl Iterator<Item = Run> {
        let any = self.types.len() - 1;
        let named = self.types[of]
            .iter()
            .flat_map(move |children| children.next(state))
            .filter(move |((own, _), _)| label.is_none_or(|label| label == *own));
        let children = named
            .map(move |((own, other), next)| (Some(own), other.unwrap_or(any), next))
            .chain(self.types[of].is_none().then_some((label, any, 0)));
        children
            .flat_map(move |(label, child, next)| {
                let (heirs, rest) = self.heirs(debt);
                heirs
                    .filter(move |&step| self.takes(step, label))
                    .map(move |step| ((child, Some(step)), next, rest))
                    .chain([((child, None), next, debt)])
            })
            .filter(move |&(_, next, debt)| self.can_pay(of, next, debt))
    }

    /// What a node of type `of` that is reached by `step` owes if it is the branch's target.
    fn as_target(&self, step: usize, node: Option<u32>, of: Option<usize>) -> Option<Debt> {
        let (branch, position) = self.steps[step];
        let Branch {
            path,
            target,
            constant,
            ..
        } = self.branches[branch];
        let fits = constant.is_none_or(|(constant, is_literal)| {
            node.map_or(
                !is_literal
                    || of.is_none_or(|of| {
                        self.is_value[of]
                            || self.types[of]
                                .as_ref()
                                .is_none_or(|children| children.accepts(0))
                    }),
                |node| node == constant,
            )
        });
        (path.positions[position].last && fits).then(|| self.definition(target))
    }

    fn definition(&self, variable: usize) -> Debt {
        self.branches
            .iter()
            .position(|branch| branch.source == variable)
            .map_or(Debt::None, Debt::Branch)
    }

    /// The debts that a node can begin with.
    fn debts(
        &self,
        step: Option<usize>,
        node: Option<u32>,
        of: usize,
    ) -> impl Iterator<Item = Debt> {
        [step.map_or(Debt::None, Debt::After)]
            .into_iter()
            .chain(step.and_then(|step| self.as_target(step, node, Some(of))))
    }

    fn frame(&self, (label, node): (u32, u32), mut runs: Vec<Run>) -> Frame {
        runs.retain(|&((of, _), state, debt)| self.can_pay(of, state, debt));
        runs.sort_unstable();
        runs.dedup();
        let debts: std::collections::BTreeSet<_> = runs
            .iter()
            .map(|&(.., debt)| debt)
            .filter(|&debt| debt != Debt::None)
            .collect();
        Frame {
            node,
            label,
            children: None,
            runs,
            paid: debts.into_iter().map(|debt| (debt, Vec::new())).collect(),
        }
    }

    /// The answers under `root`, which has type `of`. One may come more than once. `None` if it is
    /// no tree.
    pub fn run<T: Tree>(
        &self,
        tree: &mut T,
        root: u32,
        of: Option<usize>,
    ) -> Result<Option<Vec<Answer>>, T::Error> {
        let mut stack = vec![self.frame(
            (0, root),
            vec![(
                (of.unwrap_or(self.types.len() - 1), None),
                0,
                self.definition(0),
            )],
        )];
        let mut held = 0;
        while let Some(mut top) = stack.pop() {
            if top.runs.iter().any(|&(.., debt)| debt != Debt::None) {
                if top.children.is_none() {
                    let Some(children) = tree.children(top.node)? else {
                        return Ok(None);
                    };
                    top.children = Some(children.into_iter());
                }
                if let Some((label, child)) = top.children.as_mut().and_then(Iterator::next) {
                    tree.read(child);
                    let roles = top
                        .runs
                        .iter()
                        .flat_map(|&((of, _), state, debt)| {
                            self.moves((of, state, debt), Some(label))
                        })
                        .map(|(role, ..)| role);
                    let below = self.frame(
                        (label, child),
                        roles
                            .flat_map(|role| {
                                self.debts(role.1, Some(child), role.0)
                                    .map(move |debt| (role, 0, debt))
                            })
                            .collect(),
                    );
                    stack.extend([top, below]);
                    continue;
                }
                top.runs.retain(|&((of, _), state, debt)| {
                    debt == Debt::None
                        && self.types[of]
                            .as_ref()
                            .is_none_or(|children| children.accepts(state))
                });
            }
            let Some(parent) = stack.last_mut() else {
                return Ok(Some(
                    self.answers(&top, self.definition(0))
                        .into_iter()
                        .map(|answer| bound(answer, 0, root))
                        .collect(),
                ));
            };
            held = self.close(tree, parent, &top, held)?.saturating_sub(
                top.paid
                    .iter()
                    .flat_map(|(_, paid)| paid)
                    .map(Vec::len)
                    .sum(),
            );
        }
        unreachable!("the root's frame ends the search")
    }

    /// The answers for a debt that a finished node began with.
    fn answers(&self, frame: &Frame, debt: Debt) -> Vec<Answer> {
        let parts = std::iter::successors(Some(debt), |&debt| Some(self.heirs(debt).1))
            .take_while(|&debt| debt != Debt::None)
            .count();
        let Some(last) = parts.checked_sub(1) else {
            return vec![vec![NO_NODE; self.variables]];
        };
        frame
            .paid
            .iter()
            .find(|(own, _)| *own == debt)
            .and_then(|(_, paid)| paid.get(last))
            .cloned()
            .unwrap_or_default()
    }

    /// Takes a finished `child` into its `parent`, and returns how many answers are then `held`.
    fn close<T: Tree>(
        &self,
        tree: &mut T,
        parent: &mut Frame,
        child: &Frame,
        mut held: usize,
    ) -> Result<usize, T::Error> {
        let moved = parent.runs.iter().flat_map(|&(own, state, debt)| {
            let moves = self.moves((own.0, state, debt), Some(child.label));
            moves
                .filter(|(role, ..)| child.runs.iter().any(|(possible, ..)| possible == role))
                .map(move |(_, next, debt)| (own, next, debt))
        });
        parent.runs = moved
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();

        for (first, paid) in parent
            .paid
            .iter_mut()
            .filter(|_| child.runs.iter().any(|((_, step), ..)| step.is_some()))
        {
            let debts: Vec<_> =
                std::iter::successors(Some(*first), |&debt| Some(self.heirs(debt).1))
                    .take(paid.len() + 1)
                    .take_while(|&debt| debt != Debt::None)
                    .collect();
            // From the last, so that one child does not pay for two branches.
            for (part, &debt) in debts.iter().enumerate().rev() {
                let mut found = Vec::new();
                for step in self
                    .heirs(debt)
                    .0
                    .filter(|&step| self.takes(step, Some(child.label)))
                {
                    found.extend(self.answers(child, Debt::After(step)));
                    let own = self
                        .as_target(step, Some(child.node), None)
                        .map_or_else(Vec::new, |debt| self.answers(child, debt));
                    found.extend(own.into_iter().map(|answer| {
                        bound(answer, self.branches[self.steps[step].0].target, child.node)
                    }));
                }
                found.sort_unstable();
                found.dedup();
                held =
                    held.saturating_add(found.len().saturating_mul(
                        part.checked_sub(1).map_or(1, |before| paid[before].len()),
                    ));
                tree.hold(held)?;
                if let Some(before) = part.checked_sub(1) {
                    found = paid[before]
                        .iter()
                        .flat_map(|before| {
                            found.iter().map(move |new| {
                                before.iter().zip(new).map(|(a, b)| *a.min(b)).collect()
                            })
                        })
                        .collect();
                }

                match paid.get_mut(part) {
                    Some(known) => known.append(&mut found),
                    None => paid.extend((!found.is_empty()).then_some(found)),
                }
            }
        }
        Ok(held)
    }
}

fn bound(mut answer: Answer, variable: usize, node: u32) -> Answer {
    answer[variable] = node;
    answer
}
