//! A link that repeats: `-[:KNOWS*1..3]->` or `((a)-[:KNOWS]->(b) WHERE …)+`.
//!
//! It becomes a `PATH … TRAIL`. What a step of the search can test goes into the path, and prunes it.
//! Any other condition is tested on each path that is found.

use wendb_value::cypher::{Function, Type};
use wendb_value::{Comparison, Result, Span, functions};

use super::matching::{Matching, name_of, write_out};
use super::properties::along;
use super::relationships::nothing;
use super::step_tests::about_each;
use super::value::{Value, all_of, call, cypher_call, literal, not};
use super::{Known, Lowering, is_made_up};
use crate::algebra::{
    self, Expression, Loop, NamedPath, Operator, Path, PathKind, PathMode, Pattern, Quantifier,
    RecordTest, TermPattern, Variable,
};
use crate::cypher::Label;
use crate::cypher::tree::{self, Direction, Kind, PathPattern, Repetition};

/// A repetition, ready to be searched for.
pub struct Repeated {
    /// With a name for each element.
    pub written: Repetition,
    /// One round of it. `None` if the graph has no relationship for one of its steps.
    pub round: Option<Path>,
    /// The conditions on a round that its steps do not test.
    pub untested: Vec<tree::Expression>,
    pub labels: Vec<Label>,
}

impl Repeated {
    /// Whether every path that the search finds is a match.
    pub fn is_exact(&self) -> bool {
        self.untested.is_empty() && !self.labels.iter().any(Label::has_values)
    }

    /// The paths of `mode` between `ends`, in the variable `path`. They have at `most` so many rounds.
    pub fn pattern(
        &self,
        path: &Variable,
        ends: &[Variable; 2],
        mode: PathMode,
        most: Option<u32>,
        is_by_length: bool,
    ) -> Pattern {
        let Repetition { least, place, .. } = self.written;
        let span = *place;
        let kind = match &self.round {
            _ if self.written.most.is_some_and(|most| most < least) => return nothing(ends, span),
            Some(round) if self.written.most != Some(0) => {
                PathKind::Repeat(Box::new(round.clone()), least, most)
            }
            _ if least == 0 => PathKind::Identity,
            _ => return nothing(ends, span),
        };
        let [source, target] = ends.clone().map(TermPattern::Variable);
        let named = Some(NamedPath {
            variable: path.clone(),
            mode,
            cost: None,
            is_by_length,
        });
        let pattern = algebra::PathPattern {
            named,
            ..algebra::PathPattern::new(source, Path { kind, span }, target)
        };
        Pattern::new(Operator::Path(pattern), span)
    }
}

impl Lowering<'_> {
    /// Adds the part for `repetition`, which is a link of `pattern` between `ends`. Gives its path.
    pub(super) fn trails(
        &mut self,
        repetition: &Repetition,
        pattern: &PathPattern,
        ends: &[Variable; 2],
        matching: &mut Matching,
    ) -> Result<Expression> {
        let repeated = self.repeated(repetition, pattern, &mut matching.written)?;
        let path = self.named(
            pattern
                .variable
                .as_ref()
                .filter(|_| pattern.links.len() == 1)
                .map_or("(path)", |name| &name.text),
        );
        matching.parts.push(repeated.pattern(
            &path,
            ends,
            PathMode::Trail,
            repetition.most,
            matching.is_by_length,
        ));
        let path = Expression::Variable(path);
        self.finish_repetition(&repeated, &path, ends, matching)?;
        matching.uniqueness.add_repeated(call(
            functions::Function::Relationships,
            vec![path.clone()],
            *repetition.place,
        ));
        Ok(path)
    }

    /// Takes those of the `conditions` of the clause that its steps then test.
    pub(super) fn repeated(
        &mut self,
        repetition: &Repetition,
        pattern: &PathPattern,
        conditions: &mut Vec<tree::Expression>,
    ) -> Result<Repeated> {
        let span = *repetition.place;
        let mut written = repetition.clone();
        let mut untested = Vec::from_iter(
            written
                .condition
                .iter()
                .flat_map(|it| it.conjuncts())
                .cloned(),
        );
        for element in written
            .nodes
            .iter_mut()
            .chain(written.relationships.iter_mut().map(|it| &mut it.filler))
        {
            write_out(element, self.next_number(), &mut untested)?;
        }

        // A path of no steps has a node too, which no round would test.
        let of_each_node = self.take_node_tests(conditions, |condition| {
            about_each(condition, "nodes", None, pattern).filter(|_| written.least > 0)
        })?;
        let mut parts = Vec::new();
        let mut all_labels = Vec::new();
        let mut is_possible = true;
        for (place, node) in written.nodes.iter().enumerate() {
            if let Some(labels) = &node.labels {
                match self.label_test(labels, *node.place)? {
                    Some(test) => parts.push(Path {
                        kind: PathKind::Test(Box::new(test)),
                        span: *node.place,
                    }),
                    None => {
                        let node = tree::Expression::variable(name_of(node));
                        untested.push(tree::Expression::new(
                            Kind::HasLabels(Box::new(node), labels.clone()),
                            span,
                        ));
                    }
                }
            }
            let own = self.take_node_tests(&mut untested, |condition| {
                Some((name_of(node).text.clone(), condition.clone()))
            })?;
            let tests = own.into_iter().chain(of_each_node.iter().cloned());
            parts.extend(tests.map(|test| Path {
                kind: PathKind::Test(Box::new(test)),
                span: *node.place,
            }));
            let Some(relationship) = written.relationships.get(place) else {
                break;
            };
            self.warn_of_unknown_types(relationship)?;
            let labels = self.labels_of(relationship)?;
            let name = &name_of(&relationship.filler).text;
            let mut tests = self.take_tests(&mut untested, &labels, |condition| {
                Some((name.clone(), condition.clone()))
            })?;
            if written.relationships.len() == 1 {
                tests.extend(self.take_tests(conditions, &labels, |condition| {
                    about_each(condition, "relationships", Some(name), pattern)
                })?);
            }
            is_possible &= !labels.is_empty();
            if is_possible {
                parts.push(step_along(
                    &labels,
                    relationship.direction,
                    tests,
                    *relationship.place,
                ));
            }
            all_labels.extend(labels);
        }
        let round = is_possible.then(|| {
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                Path {
                    kind: PathKind::Sequence(parts),
                    span,
                }
            }
        });
        Ok(Repeated {
            written,
            round,
            untested,
            labels: all_labels,
        })
    }

    /// Adds the conditions that the search for `path` leaves open, and puts the lists of its elements in scope.
    pub(super) fn finish_repetition(
        &mut self,
        repeated: &Repeated,
        path: &Expression,
        ends: &[Variable; 2],
        matching: &mut Matching,
    ) -> Result<()> {
        let written = &repeated.written;
        let span = *written.place;
        let [nodes, relationships] = [
            functions::Function::Nodes,
            functions::Function::Relationships,
        ]
        .map(|part| call(part, vec![path.clone()], span));
        if repeated.labels.iter().any(Label::has_values) {
            let is_node = not(call(
                functions::Function::IsLiteral,
                vec![Expression::Local(0)],
                span,
            ));
            matching.conditions.push(Expression::Loop(
                Loop::Quantified(Quantifier::All),
                vec![nodes.clone(), is_node],
                span,
            ));
        }
        match written.least {
            0 => matching.linked.push(ends.clone()),
            _ => matching.grounded.extend(ends.iter().cloned()),
        }

        // The first local is the number of steps before a round.
        let steps = written.relationships.len() as i64;
        let last = cypher_call(
            Function::Subtract,
            vec![
                call(functions::Function::Length, vec![path.clone()], span),
                literal(1),
            ],
            span,
        );
        let rounds = cypher_call(
            Function::Range,
            vec![literal(0), last, literal(steps)],
            span,
        );
        let item = |list: &Expression, place: i64, own: Type| {
            let index = cypher_call(
                Function::Add,
                vec![Expression::Local(0), literal(place)],
                span,
            );
            Value::of_type(
                cypher_call(Function::Index, vec![list.clone(), index], span),
                own,
            )
        };
        let mut elements = Vec::from_iter(
            written
                .nodes
                .iter()
                .zip(0..)
                .map(|(node, place)| (name_of(node), item(&nodes, place, Type::Node))),
        );
        let fillers = written.relationships.iter().map(|it| name_of(&it.filler));
        elements.extend(
            fillers
                .zip(0..)
                .map(|(name, place)| (name, item(&relationships, place, Type::Relationship))),
        );

        let untested = self.with_locals(&[(" round", Known::ANY)], |this| {
            this.scope.extend(
                elements
                    .iter()
                    .map(|(name, value)| (name.text.clone(), value.clone())),
            );
            repeated
                .untested
                .iter()
                .map(|condition| this.condition(condition))
                .collect::<Result<Vec<_>>>()
        })?;
        let all_rounds = |condition| {
            Expression::Loop(
                Loop::Quantified(Quantifier::All),
                vec![rounds.clone(), condition],
                span,
            )
        };
        matching.conditions.extend(all_of(untested).map(all_rounds));

        for (name, element) in elements
            .into_iter()
            .filter(|(name, _)| !is_made_up(&name.text))
        {
            let list = match element.known.own {
                Some(Type::Relationship) if steps == 1 => relationships.clone(),
                _ => Expression::Loop(
                    Loop::Map,
                    vec![rounds.clone(), literal(true), element.expression],
                    span,
                ),
            };
            let list = Value::new(list, Known::list_of(element.known));
            match self.scope.get(&name.text) {
                Some(before) => matching.conditions.push(self.compare(
                    Comparison::Equal,
                    [before.clone(), list],
                    span,
                )),
                None => matching.lists.push((name.text.clone(), list)),
            }
        }
        Ok(())
    }
}

fn step_along(labels: &[Label], direction: Direction, tests: Vec<RecordTest>, span: Span) -> Path {
    let forward = along(labels.iter().map(|label| &label.name), span);
    let backward = Path {
        kind: PathKind::Inverse(Box::new(forward.clone())),
        span,
    };
    let step = match direction {
        Direction::Right => forward,
        Direction::Left => backward,
        Direction::Either => Path {
            kind: PathKind::Union(vec![forward, backward]),
            span,
        },
    };
    match tests.is_empty() {
        true => step,
        false => Path {
            kind: PathKind::Tested(Box::new(step), Box::new(RecordTest::And(tests))),
            span,
        },
    }
}
