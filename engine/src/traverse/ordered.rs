//! Which of a node's children the matches of a path begin with, for `ORDERED`.

use foldhash::HashMap;
use wendb_query::automaton::{Action, Hop};

use super::Searcher;
use super::plan::Plan;
use crate::{Error, Result};

/// What one target takes, with the place of one child.
const TARGET_BYTES: usize = 64;

impl Plan {
    /// The positions that can be a match's first step. `passes` takes a test's position and its
    /// condition, and says whether to look beyond it.
    fn first_steps(
        &self,
        mut passes: impl FnMut(usize, usize) -> Result<bool>,
    ) -> Result<Vec<usize>> {
        let automaton = &self.path.automata[self.path.root()];
        let mut open = automaton.first.clone();
        let mut seen = vec![false; automaton.positions.len()];
        let mut steps = Vec::new();
        while let Some(position) = open.pop().map(|position| position as usize) {
            if std::mem::replace(&mut seen[position], true) {
                continue;
            }
            match automaton.positions[position].action {
                Action::Test(condition) => {
                    if passes(position, condition)? {
                        open.extend_from_slice(&automaton.positions[position].follow);
                    }
                }
                _ => steps.push(position),
            }
        }
        Ok(steps)
    }

    /// Fails unless every match begins with one edge, whose place among the children can be told.
    pub fn check_first_steps(&self) -> Result<()> {
        let positions = &self.path.automata[self.path.root()].positions;
        for step in self.first_steps(|_, _| Ok(true))? {
            if let Action::Operator(_) = positions[step].action {
                let message =
                    "in `ORDERED`, a path cannot begin with `&`, `except`, `~` or a large counter";
                let error = Error::input(message).at(positions[step].span);
                return Err(error.help("write its first step by itself"));
            }
        }
        Ok(())
    }
}

impl Searcher<'_> {
    /// For each node that `plan` leads to from `source`, the places in `children` of the edges that
    /// a match can begin with, in order. A child is a label and a node.
    pub fn first_children(
        &mut self,
        plan: &Plan,
        source: u32,
        children: &[(u32, u32)],
    ) -> Result<HashMap<u32, Vec<usize>>> {
        let program = plan.program(plan.path.root(), false);
        let positions = &plan.path.automata[plan.path.root()].positions;
        let steps = plan
            .first_steps(|position, condition| self.passes(program, position, condition, source))?;
        let mut places = HashMap::<u32, Vec<usize>>::default();
        let mut lease = self.space().control.lease(0)?;
        let mut found = 0;
        for (place, &(label, child)) in children.iter().enumerate() {
            let hop = Hop::new(label, false);
            let mut taken = Vec::new();
            for &step in &steps {
                let takes_label = matches!(&positions[step].action, Action::Step(hops) if hops.binary_search(&hop).is_ok());
                if takes_label
                    && self.passes_record_test(positions[step].record_test, [source, child], hop)?
                {
                    taken.push(step);
                }
            }
            if taken.is_empty() {
                continue;
            }
            self.continue_from(program, &taken, child)?
                .for_each_slice(|ends| {
                    for &end in ends {
                        places.entry(end).or_default().push(place);
                    }
                    found += ends.len();
                    lease.resize(TARGET_BYTES * found)
                })?;
        }
        self.tick(16 * children.len())?;
        Ok(places)
    }
}
