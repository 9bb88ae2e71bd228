//! Patterns of which only the shortest paths count: `shortestPath(…)`, `SHORTEST 3` and the like.
//!
//! Most are one repeated step, and are the algebra's own [shortest](Lowering::shortest) paths. Any other
//! is [searched](Lowering::search) for between each two ends, among all its matches.

use wendb_value::compound::Shape;
use wendb_value::cypher::{Function, Type};
use wendb_value::{Comparison, Result, Span, Term, functions};

use super::matching::{Matching, name_of};
use super::projection::ascending;
use super::value::{Value, call, cypher_call, literal, not, same};
use super::{Columns, Frame, Lowering, Scope};
use crate::algebra::{AggregateFunction, Expression, Operator, PathMode, Pattern, Variable};
use crate::cypher::tree::{self, Direction, Link, Match, NodePattern, PathPattern, Selector, Word};

impl Lowering<'_> {
    fn ends_of(&self, pattern: &PathPattern) -> [Variable; 2] {
        [0, pattern.nodes.len() - 1]
            .map(|place| self.node_named(&name_of(&pattern.nodes[place]).text))
    }

    /// Whether `condition` may read the path of `pattern`, or something between its ends.
    fn reads_inside(&self, condition: &tree::Expression, pattern: &PathPattern) -> bool {
        let inside = crate::cypher::tree::variables_of(std::slice::from_ref(pattern));
        let inside = Vec::from_iter(inside.filter(|name| !self.scope.contains_key(*name)));
        self.run
            .statement
            .names_in(*condition.place)
            .any(|name| inside.contains(&name))
    }

    /// Adds the part for `pattern` if its shortest walks are what it selects. Says whether they are.
    pub(super) fn shortest(
        &mut self,
        pattern: &PathPattern,
        matching: &mut Matching,
    ) -> Result<bool> {
        let (Some(selector @ Selector { count: 1, .. }), [Link::Repeated(repetition)]) =
            (pattern.selector, &pattern.links[..])
        else {
            return Ok(false);
        };
        let mut conditions = matching.written.clone();
        let repeated = self.repeated(repetition, pattern, &mut conditions)?;
        let must_heed = |condition| selector.is_function && self.reads_inside(condition, pattern);
        let [only] = &repetition.relationships[..] else {
            return Ok(false);
        };
        if repetition.least > 1 || !repeated.is_exact() || conditions.iter().any(must_heed) {
            return Ok(false);
        }
        matching.written = conditions;

        let span = *pattern.place;
        let ends = self.ends_of(pattern);
        let variable = self.named(
            pattern
                .variable
                .as_ref()
                .map_or("(path)", |name| &name.text),
        );
        let path = Expression::Variable(variable.clone());
        let mode = if selector.counts_lengths {
            PathMode::AllShortest
        } else {
            PathMode::AnyShortest
        };
        // A bound on the length is a filter, which the search is told of. In the path it would be unrolled.
        let mut part = repeated.pattern(&variable, &ends, mode, None, false);
        if let Some(most) = repetition.most {
            let sides = vec![
                call(functions::Function::Length, vec![path.clone()], span),
                literal(i64::from(most)),
            ];
            matching.conditions.push(call(
                functions::Function::Compare(Comparison::LessOrEqual),
                sides,
                span,
            ));
        }
        // The shortest walk back to the start would go out and back along one relationship.
        if only.direction == Direction::Either && repetition.least == 1 {
            let condition = not(same(&ends[0], &ends[1], span));
            part = Pattern::new(
                Operator::Filter {
                    input: Box::new(part),
                    condition,
                },
                span,
            );
            if !selector.is_function && repeated.round.is_some() {
                let labels = repeated
                    .labels
                    .iter()
                    .map(|label| literal(Term::string(&label.name)));
                let cycles =
                    self.cycles(pattern, &variable, &ends, labels.collect(), repetition.most)?;
                part = Pattern::new(Operator::Union(vec![part, cycles]), span);
            }
        }
        matching.parts.push(part);
        self.finish_repetition(&repeated, &path, &ends, matching)?;
        matching.uniqueness.add_selected(call(
            functions::Function::Relationships,
            vec![path.clone()],
            span,
        ));
        pattern
            .variable
            .iter()
            .try_for_each(|name| self.declare(name, Value::of_type(path.clone(), Type::Path)))?;
        Ok(true)
    }

    /// The matches of `pattern` whose `ends` are one node, each in the variable `path`.
    fn cycles(
        &mut self,
        pattern: &PathPattern,
        path: &Variable,
        ends: &[Variable; 2],
        labels: Vec<Expression>,
        most: Option<u32>,
    ) -> Result<Pattern> {
        let span = *pattern.place;
        let start = Expression::Variable(ends[0].clone());
        let outer_frame = std::mem::replace(
            &mut self.frame,
            Frame::new(Pattern::new(Operator::Nodes(ends[0].clone()), span)),
        );
        let names = [0, 1].map(|end| name_of(&pattern.nodes[end]).text.clone());
        let scope =
            Scope::from(names.map(|name| (name, Value::of_type(start.clone(), Type::Node))));
        let outer_scope = std::mem::replace(&mut self.scope, scope);

        // Without this, the search from a node that is on no cycle would try every trail of the graph.
        let arguments = [start.clone(), literal(i64::from(most.unwrap_or(u32::MAX)))]
            .into_iter()
            .chain(labels);
        self.filter(vec![cypher_call(
            Function::OnCycle,
            arguments.collect(),
            span,
        )])?;
        let found = self
            .search_between_ends(pattern, Vec::new())?
            .remove(0)
            .1
            .expression;
        self.wrap(span, |input| Operator::Extend {
            input,
            variable: path.clone(),
            expression: found,
        })?;
        if ends[0] != ends[1] {
            self.wrap(span, |input| Operator::Extend {
                input,
                variable: ends[1].clone(),
                expression: start,
            })?;
        }
        self.scope = outer_scope;
        Ok(std::mem::replace(&mut self.frame, outer_frame).pattern)
    }

    /// Extends each row, which has the ends of `pattern`, by each path that it selects.
    pub(super) fn search(&mut self, pattern: &PathPattern, matching: &mut Matching) -> Result<()> {
        let is_function = pattern
            .selector
            .is_some_and(|selector| selector.is_function);
        let heeded = matching.written.extract_if(.., |condition| {
            is_function && self.reads_inside(condition, pattern)
        });
        let heeded = Vec::from_iter(heeded);
        let columns = self.search_between_ends(pattern, heeded)?;
        matching.uniqueness.add_selected(call(
            functions::Function::Relationships,
            vec![columns[0].1.expression.clone()],
            *pattern.place,
        ));
        self.scope.extend(columns);
        Ok(())
    }

    /// Gives the new variables, of which the path is the first. The paths must pass `conditions`.
    fn search_between_ends(
        &mut self,
        pattern: &PathPattern,
        conditions: Vec<tree::Expression>,
    ) -> Result<Columns> {
        let span = *pattern.place;
        let selector = pattern.selector.expect("only then is there a search");
        let mut all = PathPattern {
            selector: None,
            ..pattern.clone()
        };
        let path = all
            .variable
            .get_or_insert(Word {
                text: " path".to_owned(),
                place: pattern.place,
            })
            .text
            .clone();
        let mut imports = self.names_read_in(span);
        imports.extend(
            conditions
                .iter()
                .flat_map(|condition| self.names_read_in(*condition.place)),
        );
        for place in [0, all.nodes.len() - 1] {
            let variable = all.nodes[place].variable.take();
            imports.extend(variable.iter().map(|name| name.text.clone()));
            all.nodes[place] = NodePattern {
                variable,
                ..NodePattern::default()
            };
        }

        // The trails of one link come shortest first, and the search stops once it has enough.
        let is_by_length = all.links.len() == 1 && !selector.counts_lengths;
        let is_open = selector.is_function
            && all
                .links
                .iter()
                .flat_map(Link::relationships)
                .all(|it| it.direction == Direction::Either);
        let ends = self.ends_of(pattern);
        if is_open
            && !matches!(
                all.links[..],
                [Link::Repeated(tree::Repetition { least: 0, .. })]
            )
        {
            self.filter(vec![not(same(&ends[0], &ends[1], span))])?;
        }
        let clause = Match {
            patterns: vec![all],
            condition: None,
            is_optional: false,
        };
        self.lateral(&imports, true, false, span, |inner| {
            inner.match_with(
                &clause,
                Matching {
                    written: conditions,
                    is_by_length,
                    ..Matching::default()
                },
                span,
            )?;
            let mut columns = vec![(path.clone(), inner.scope[&path].clone())];
            let is_new = |name: &String| {
                !imports.contains(name) && *name != path && !super::is_made_up(name)
            };
            columns.extend(
                inner
                    .scope
                    .clone()
                    .into_iter()
                    .filter(|(name, _)| is_new(name)),
            );
            match is_by_length {
                true => inner.keep_first(selector.count, span)?,
                false => inner.keep_shortest(&mut columns, selector, span)?,
            }
            Ok(columns)
        })
    }

    /// Sorts the solutions by the length of the first of `columns`, and keeps what `selector` does.
    fn keep_shortest(
        &mut self,
        columns: &mut Columns,
        selector: Selector,
        span: Span,
    ) -> Result<()> {
        let length = self.extend(
            "(length)",
            call(
                functions::Function::Length,
                vec![columns[0].1.expression.clone()],
                span,
            ),
        )?;
        let row = Expression::Compound(
            Shape::List,
            columns.iter().map(|it| it.1.expression.clone()).collect(),
            span,
        );
        let rows = selector
            .counts_lengths
            .then(|| {
                self.gather(
                    vec![length.clone()],
                    AggregateFunction::Collect,
                    Some(row),
                    span,
                )
            })
            .transpose()?;
        self.wrap(span, |input| Operator::Order {
            input,
            keys: vec![ascending(Expression::Variable(length))],
        })?;
        self.keep_first(selector.count, span)?;
        if let Some(rows) = rows {
            let row =
                Expression::Variable(self.unwind("(row)", Expression::Variable(rows), span)?);
            for (place, (_, value)) in (0..).zip(columns) {
                value.expression =
                    cypher_call(Function::Index, vec![row.clone(), literal(place)], span);
            }
        }
        Ok(())
    }

    /// An `OPTIONAL MATCH` as a subquery, since a search within it reads the variables from before.
    pub(super) fn optional_by_row(&mut self, clause: &Match, span: Span) -> Result<()> {
        let imports = self.names_read_in(span);
        let columns = self.lateral(&imports, true, true, span, |inner| {
            inner.match_clause(
                &Match {
                    is_optional: false,
                    ..clause.clone()
                },
                span,
            )?;
            Ok(inner
                .scope
                .clone()
                .into_iter()
                .filter(|(name, _)| !imports.contains(name) && !super::is_made_up(name))
                .collect())
        })?;
        self.scope.extend(columns);
        Ok(())
    }
}
