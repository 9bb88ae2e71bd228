//! Deciding tests by class. "May" comes from the links between classes and "must" from their
//! mandatory labels; `not` swaps the two.

use wendb_query::automaton::{Action, Condition, Operator};

use super::flow::Flow;
use super::{Facts, Precision, Verdict, edge_test};
use crate::ClassSet;

impl Flow<'_> {
    /// Judges every condition. Each comes after those that it uses.
    pub(super) fn judge_conditions(&mut self, facts: &impl Facts) {
        let graph = self.graph;
        let all = self.graph.all();
        for condition in &self.path.conditions {
            let typing = edge_test(self.path, condition);
            if let Some(verdict) = typing.and_then(|(hop, of)| facts.instances(hop, of)) {
                self.verdicts.push(verdict);
                continue;
            }
            let verdict = match condition {
                Condition::Exists(path) => Verdict {
                    may: self.image(*path, true, all),
                    must: self.sure_starts(*path),
                },
                Condition::Loop(path) => {
                    let mut may = self
                        .image(*path, true, all)
                        .and(&self.image(*path, false, all));
                    if self.precision == Precision::Full {
                        let returning = may.iter().filter(|&class| {
                            self.metered_image(*path, false, &graph.only(class))
                                .contains(class)
                        });
                        may = ClassSet::of(graph.size(), returning);
                    }
                    Verdict {
                        may,
                        must: if self.path.automata[*path].nullable {
                            all.clone()
                        } else {
                            graph.none()
                        },
                    }
                }
                Condition::Join {
                    sides: [left, right],
                    ..
                } => Verdict {
                    may: self
                        .image(*left, true, all)
                        .and(&self.image(*right, true, all)),
                    must: graph.none(),
                },
                Condition::Not(inner) => self.verdicts[*inner].negated(graph),
                Condition::All(parts) => self.combine(parts, all, ClassSet::and),
                Condition::Any(parts) => self.combine(parts, &graph.none(), ClassSet::or),
                Condition::Spelled(..) => Verdict {
                    may: all.clone(),
                    must: graph.none(),
                },
                Condition::Type(number) => facts.node_type(*number),
                Condition::Value(comparison, constant) => facts.value(*comparison, *constant),
            };
            self.verdicts.push(verdict);
        }
    }

    fn combine(
        &self,
        parts: &[usize],
        unit: &ClassSet,
        join: fn(&ClassSet, &ClassSet) -> ClassSet,
    ) -> Verdict {
        parts.iter().map(|&part| &self.verdicts[part]).fold(
            Verdict {
                may: unit.clone(),
                must: unit.clone(),
            },
            |whole, part| Verdict {
                may: join(&whole.may, &part.may),
                must: join(&whole.must, &part.must),
            },
        )
    }

    /// The classes whose every node starts a match. It is a least fixed point: a cycle of mandatory
    /// edges proves nothing, because a match is finite.
    fn sure_starts(&mut self, index: usize) -> ClassSet {
        let automaton = &self.path.automata[index];
        let all = self.graph.all();
        let sets = self.backward(automaton, all, |flow, index, after| {
            let position = &automaton.positions[index];
            match &position.action {
                // The classes do not know which edges pass a test.
                Action::Step(_) if position.record_test.is_some() => flow.graph.none(),
                Action::Step(hops) => flow.graph.forced_into(hops, after),
                Action::Test(condition) => after.and(&flow.verdicts[*condition].must),
                Action::Operator(operator) => match flow.path.operators[*operator] {
                    Operator::Repeat(_, 0, _) => after.clone(),
                    _ => flow.graph.none(),
                },
            }
        });
        self.entries(automaton, &sets, all)
    }
}
