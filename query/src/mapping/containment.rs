//! A sound test of whether one path's answers are among another's in every graph: containment of
//! their words.

use std::collections::BTreeSet;

use crate::algebra::{Path, PathKind};

/// With more states than this, in an automaton or in the search, the answer is no.
const STATES: usize = 1000;

/// A label and whether it is followed backward, or nothing.
type Symbol<'a> = Option<(&'a str, bool)>;

/// It starts in state 0 and accepts in state 1.
#[derive(Default)]
struct Automaton<'a> {
    /// By state, what can be read there and the state after that.
    moves: Vec<Vec<(Symbol<'a>, usize)>>,
}

impl<'a> Automaton<'a> {
    /// It accepts more than `path` does if `generous`, and otherwise less.
    fn new(path: &'a Path, generous: bool) -> Option<Self> {
        let mut automaton = Automaton {
            moves: vec![Vec::new(); 2],
        };
        let end = automaton.add(path, false, 0, generous)?;
        automaton.moves[end].push((None, 1));
        Some(automaton)
    }

    fn state(&mut self) -> Option<usize> {
        self.moves.push(Vec::new());
        Some(self.moves.len() - 1).filter(|&state| state < STATES)
    }

    /// Returns the state after `path`.
    fn add(
        &mut self,
        path: &'a Path,
        backward: bool,
        from: usize,
        generous: bool,
    ) -> Option<usize> {
        let to = self.state()?;
        let mut ends = Vec::new();
        match &path.kind {
            PathKind::Label(name) => self.moves[from].push((Some((&name.text, backward)), to)),
            PathKind::Identity => ends.push(from),
            PathKind::Test(_) => ends.extend(generous.then_some(from)),
            PathKind::Inverse(inner) => ends.push(self.add(inner, !backward, from, generous)?),
            PathKind::Union(parts) => {
                for part in parts {
                    ends.push(self.add(part, backward, from, generous)?);
                }
            }
            PathKind::Sequence(parts) => {
                let mut in_order = (0..parts.len()).map(|place| {
                    &parts[if backward {
                        parts.len() - 1 - place
                    } else {
                        place
                    }]
                });
                ends.push(in_order.try_fold(from, |state, part| {
                    self.add(part, backward, state, generous)
                })?);
            }
            PathKind::Repeat(body, min, max) => {
                let mut state = (0..*min)
                    .try_fold(from, |state, _| self.add(body, backward, state, generous))?;
                for _ in *min..max.unwrap_or(0) {
                    ends.push(state);
                    state = self.add(body, backward, state, generous)?;
                }
                if max.is_none() {
                    let again = self.state()?;
                    let end = self.add(body, backward, again, generous)?;
                    [state, end]
                        .into_iter()
                        .for_each(|state| self.moves[state].push((None, again)));
                    state = again;
                }
                ends.push(state);
            }
            _ if generous => return None,
            _ => {}
        }
        ends.into_iter()
            .for_each(|end| self.moves[end].push((None, to)));
        Some(to)
    }

    fn after(&self, states: impl IntoIterator<Item = usize>, hop: Symbol) -> Vec<usize> {
        states
            .into_iter()
            .flat_map(|state| &self.moves[state])
            .filter(|(own, _)| *own == hop)
            .map(|&(_, next)| next)
            .collect()
    }

    fn closure(&self, mut new: Vec<usize>) -> BTreeSet<usize> {
        let mut all = BTreeSet::new();
        while !new.is_empty() {
            new.retain(|&state| all.insert(state));
            new = self.after(new, None);
        }
        all
    }
}

/// Labels are the same if their texts are.
pub fn is_contained(small: &Path, large: &Path) -> bool {
    if small.to_string() == large.to_string() {
        return true;
    }
    let Some((small, large)) = Automaton::new(small, true).zip(Automaton::new(large, false)) else {
        return false;
    };
    let (mut open, mut seen) = (vec![(0, large.closure(vec![0]))], BTreeSet::new());
    while let Some((state, others)) = open.pop() {
        if (state == 1 && !others.contains(&1)) || seen.len() > STATES {
            return false;
        }
        if seen.insert((state, others.clone())) {
            for &(hop, next) in &small.moves[state] {
                open.push((
                    next,
                    if hop.is_some() {
                        large.closure(large.after(others.iter().copied(), hop))
                    } else {
                        others.clone()
                    },
                ));
            }
        }
    }
    true
}
