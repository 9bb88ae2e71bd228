//! A constant that is not in the graph. It has no edges, so a path can only stay where it is.

use wendb_query::automaton::{Action, Compiled, Condition, Operator};
use wendb_value::value::Value;

use super::names::Bound;
use crate::Term;

/// Whether `path`, with these `constants`, relates `term` to itself.
pub fn matches_itself(path: &Compiled, constants: &[Bound], term: &Term) -> bool {
    LoneTerm {
        path,
        constants,
        value: Value::of(term.parts()),
    }
    .stays(path.root())
}

struct LoneTerm<'a> {
    path: &'a Compiled,
    constants: &'a [Bound],
    value: Value<'a>,
}

impl LoneTerm<'_> {
    fn stays(&self, automaton: usize) -> bool {
        let automaton = &self.path.automata[automaton];
        let mut open = automaton.first.clone();
        let mut seen = vec![false; automaton.positions.len()];
        // The copies of a counter share what is nested in them, which is looked at only once.
        let mut known: Vec<(&Action, bool)> = Vec::new();
        while let Some(index) = open.pop() {
            let position = &automaton.positions[index as usize];
            if std::mem::replace(&mut seen[index as usize], true)
                || matches!(position.action, Action::Step(_))
            {
                continue;
            }
            let passes = known
                .iter()
                .find(|(action, _)| **action == position.action)
                .map(|&(_, passes)| passes);
            let passes = passes.unwrap_or_else(|| self.passes(&position.action));
            known.push((&position.action, passes));
            if passes && position.last {
                return true;
            }
            open.extend(position.follow.iter().copied().filter(|_| passes));
        }
        automaton.nullable
    }

    fn passes(&self, action: &Action) -> bool {
        match action {
            Action::Step(_) => false,
            Action::Test(condition) => self.holds(*condition),
            Action::Operator(operator) => match self.path.operators[*operator] {
                Operator::Intersection(left, right) => self.stays(left) && self.stays(right),
                Operator::Difference(kept, removed) => self.stays(kept) && !self.stays(removed),
                Operator::Complement(_) => false,
                Operator::Repeat(body, min, _) => min == 0 || self.stays(body),
                Operator::Chained { body, .. } => self.stays(body),
            },
        }
    }

    fn holds(&self, condition: usize) -> bool {
        match &self.path.conditions[condition] {
            Condition::Exists(path) | Condition::Loop(path) => self.stays(*path),
            Condition::Not(inner) => !self.holds(*inner),
            Condition::All(parts) => parts.iter().all(|&part| self.holds(part)),
            Condition::Any(parts) => parts.iter().any(|&part| self.holds(part)),
            Condition::Type(_) | Condition::Spelled(..) => false,
            Condition::Value(comparison, constant) => self.value.compares(
                *comparison,
                &Value::of(self.constants[*constant].term.parts()),
            ),
            Condition::Join { sides, equal } => {
                *equal && sides.iter().all(|&side| self.stays(side))
            }
        }
    }
}
