//! Typing an ordered pattern by its traces.
//!
//! The pattern matches under a type if one of the type's sequences of children has, in order, a
//! child by which each path can reach its target. That is the intersection of two regular
//! languages, and one pass forward and one backward through their product find every choice that
//! some trace makes.

use std::rc::Rc;

use foldhash::HashMap;

use super::{Children, Symbol};
use crate::ClassSet;

/// One path of an ordered pattern.
pub struct Member {
    /// The variable at its end.
    pub target: usize,
    /// For each child that it can begin with, the classes at which it can then end.
    pub ends: HashMap<Symbol, ClassSet>,
}

/// The constraint that an ordered pattern puts on the classes of its variables.
pub struct Traces {
    /// The variable that its paths leave.
    pub source: usize,
    /// In order.
    pub members: Vec<Member>,
    /// Each type's children and classes. A class that is in none allows any children.
    pub types: Rc<[(Children, ClassSet)]>,
}

impl Traces {
    /// Takes from `domains` what no trace supports.
    pub(crate) fn revise(&self, domains: &mut [ClassSet]) {
        let mut supported: Vec<_> = self
            .members
            .iter()
            .map(|member| domains[member.target].minus(&domains[member.target]))
            .collect();
        let mut sources = domains[self.source].clone();
        let mut open = domains[self.source].clone();
        for (children, classes) in self
            .types
            .iter()
            .filter(|(_, classes)| classes.meets(&domains[self.source]))
        {
            open = open.minus(classes);
            if !self.support(children, domains, &mut supported) {
                sources = sources.minus(classes);
            }
        }
        domains[self.source] = sources;
        for (member, supported) in self
            .members
            .iter()
            .zip(supported)
            .filter(|_| open.is_empty())
        {
            domains[member.target] = domains[member.target].and(&supported);
        }
    }

    /// Says whether `children` have a trace, and adds to `supported` where each path ends on one.
    fn support(
        &self,
        children: &Children,
        domains: &[ClassSet],
        supported: &mut [ClassSet],
    ) -> bool {
        let size = children.size();
        let count = self.members.len();
        let ends = |member: usize, symbol: Symbol| {
            self.members[member]
                .ends
                .get(&symbol)
                .filter(|ends| ends.meets(&domains[self.members[member].target]))
        };
        // By how many paths have left: the states that can be reached, and those from which the
        // rest can leave.
        let mut reached = vec![vec![false; size]; count + 1];
        let mut open = vec![(0, 0)];
        let mut arcs = Vec::new();
        while let Some((done, state)) = open.pop() {
            if std::mem::replace(&mut reached[done][state], true) {
                continue;
            }
            for (symbol, next) in children.next(state) {
                for taken in [None].into_iter().chain(
                    (done < count)
                        .then(|| ends(done, symbol))
                        .flatten()
                        .map(Some),
                ) {
                    open.push((done + usize::from(taken.is_some()), next));
                    arcs.push(((done, state), next, taken));
                }
            }
        }
        let mut finishes = vec![vec![false; size]; count];
        finishes.push(vec![true; size]);
        loop {
            let mut changed = false;
            for &((done, state), next, taken) in arcs.iter().rev() {
                if finishes[done + usize::from(taken.is_some())][next] {
                    changed |= !std::mem::replace(&mut finishes[done][state], true);
                    taken
                        .into_iter()
                        .for_each(|ends| _ = supported[done].absorb(ends));
                }
            }
            if !changed {
                return finishes[0][0];
            }
        }
    }
}
