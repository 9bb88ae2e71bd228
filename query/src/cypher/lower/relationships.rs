//! One relationship of a pattern: `-[r:KNOWS]->`.
//!
//! It is a plain step where that has one solution for each relationship. It reads records where the
//! relationship has a variable, or its label has parallel ones.

use std::collections::BTreeSet;

use wendb_value::cypher::{Function, Type, spell};
use wendb_value::{Comparison, Diagnostic, Result, Span, Term, functions};

use super::loops::first_true;
use super::matching::{Matching, name_of, needed_properties};
use super::properties::{along, stored_value};
use super::uniqueness::Single;
use super::value::{Value, call, cypher_call, literal, not, same};
use super::{Lowering, is_made_up};
use crate::algebra::{
    Expression, Name, Operator, PathPattern, Pattern, Property, RecordPattern, Table, TermPattern,
    Variable,
};
use crate::cypher::tree::{Direction, RelationshipPattern, Word};
use crate::cypher::{Label, Listing, RecordKey};

/// What the pattern has bound of a relationship. These are quicker to read than its value.
#[derive(Clone)]
pub struct Matched {
    labels: Vec<Label>,
    /// Has its label, if that can be one of several.
    label: Option<Variable>,
    identity: Variable,
}

/// A pattern over `variables` that has no solution.
pub fn nothing(variables: &[Variable], span: Span) -> Pattern {
    let variables = crate::algebra::without_repeats(variables)
        .into_iter()
        .cloned()
        .collect();
    Pattern::new(
        Operator::Values(Table {
            variables,
            rows: Vec::new(),
        }),
        span,
    )
}

impl Lowering<'_> {
    /// The labels whose edges `relationship` can match.
    pub(super) fn labels_of(&self, relationship: &RelationshipPattern) -> Result<Vec<Label>> {
        let wanted = relationship.filler.labels.as_ref();
        let mut labels = match wanted.and_then(|wanted| wanted.as_alternatives()) {
            Some(words) => words
                .iter()
                .map(|word| self.vocabulary.label(&word.text))
                .collect::<Result<_>>()?,
            None => self.vocabulary.relationship_labels()?,
        };
        let means = |word: &Word, name: &str| {
            self.vocabulary
                .label(&word.text)
                .is_ok_and(|label| label.name == name)
        };
        labels.retain(|label| {
            !label.is_type
                && label.has_nodes()
                && wanted.is_none_or(|wanted| wanted.admit(&label.name, &means))
        });
        labels.sort_by(|a, b| a.name.cmp(&b.name));
        labels.dedup_by(|a, b| a.name == b.name);
        Ok(labels)
    }

    pub(super) fn warn_of_unknown_types(
        &mut self,
        relationship: &RelationshipPattern,
    ) -> Result<()> {
        for word in relationship
            .filler
            .labels
            .iter()
            .flat_map(|labels| labels.words())
        {
            let label = self.vocabulary.label(&word.text)?;
            if label.is_type || !label.has_nodes() {
                self.warn_of_unknown(
                    word,
                    Listing::Types,
                    format!("no relationship has the type `{}`", spell::name(&word.text)),
                )?;
            }
        }
        Ok(())
    }

    /// The property `key` of the relationships of `labels`, if it has one name on all that have it.
    pub(super) fn record_key(&self, labels: &[Label], key: &str) -> Result<Option<RecordKey>> {
        let mut each = Vec::new();
        for label in labels {
            each.extend(self.vocabulary.record_key(&label.name, key)?);
        }
        let Some(first) = each
            .first()
            .filter(|first| each.iter().all(|other| other.name == first.name))
        else {
            return Ok(None);
        };
        Ok(Some(RecordKey {
            name: first.name.clone(),
            sorts: each.iter().fold(0, |sorts, other| sorts | other.sorts),
            is_everywhere: each.len() == labels.len()
                && each.iter().all(|other| other.is_everywhere),
        }))
    }

    /// Warns if `variable` is a relationship of a type that never has the property `key`.
    pub(super) fn check_record_key(&mut self, variable: &Variable, key: &Word) -> Result<()> {
        let Some(Matched { labels, .. }) = self.frame.relationships.get(variable) else {
            return Ok(());
        };
        for label in labels {
            if self
                .vocabulary
                .record_key(&label.name, &key.text)?
                .is_some()
            {
                return Ok(());
            }
        }
        let shown = spell::name(&key.text);
        let message = match &labels[..] {
            [] => return Ok(()),
            [only] => format!(
                "no `{}` relationship has the property `{shown}`",
                spell::name(wendb_value::prefixes::local_name(&only.name))
            ),
            _ => format!("no such relationship has the property `{shown}`"),
        };
        let help = self
            .vocabulary
            .suggestion(&key.text, Listing::RelationshipKeys)?;
        self.context
            .warnings
            .push(Diagnostic::new(message).at(*key.place).with_help(help));
        Ok(())
    }

    /// A variable that is bound exactly where `variable` is, and is cheaper to make if that is a relationship.
    pub(super) fn witness_of(&self, variable: Variable) -> Variable {
        self.frame
            .relationships
            .get(&variable)
            .map_or(variable, |matched| matched.identity.clone())
    }

    /// `type(relationship)`, if a pattern has bound that.
    pub(super) fn matched_type(&self, relationship: &Value) -> Option<Value> {
        let variable = relationship.as_variable()?;
        let matched = self.frame.relationships.get(variable)?;
        let label = match &matched.label {
            Some(label) => Expression::Variable(label.clone()),
            None if self.frame.certain.contains(variable) => {
                literal(Term::name(&matched.labels.first()?.name))
            }
            None => {
                let only = literal(Term::name(&matched.labels.first()?.name));
                first_true(
                    vec![(Expression::Bound(matched.identity.clone()), only)],
                    Expression::no_value(),
                )
            }
        };
        Some(Value::of_type(
            cypher_call(Function::NameOf, vec![label], Span::default()),
            Type::String,
        ))
    }

    /// Adds the part for `written`, which stands between `ends`. Gives its value if that is needed.
    pub(super) fn relationship(
        &mut self,
        written: &RelationshipPattern,
        ends: &[Variable; 2],
        is_in_path: bool,
        matching: &mut Matching,
    ) -> Result<Option<Expression>> {
        self.warn_of_unknown_types(written)?;
        let span = *written.place;
        let labels = self.labels_of(written)?;
        let name = name_of(&written.filler);
        let needs = matching.uniqueness.next_needs();
        let anchor = matching.anchors.get(&name.text).cloned();
        let label = (labels.len() > 1 || needs.label).then(|| self.hidden("type"));
        let is_tested = matching.written.iter().any(|condition| {
            condition.place.start >= span.start && condition.place.end <= span.end
        });
        let has_value = is_in_path || needs.value || is_tested || !is_made_up(&name.text);

        let mut record =
            (has_value || labels.iter().any(|label| label.has_parallel)).then(|| RecordPattern {
                identity: self.hidden("record"),
                relationship: has_value.then(|| self.named(&name.text)),
                properties: Vec::new(),
                is_exact: false,
            });
        let value = record
            .as_ref()
            .and_then(|record| record.relationship.clone());
        if let Some((record, variable)) = record.as_mut().zip(value.as_ref()) {
            self.bind_properties(name, variable, &labels, record, matching)?;
            self.frame.certain.insert(variable.clone());
            let matched = Matched {
                labels: labels.clone(),
                label: label.clone(),
                identity: record.identity.clone(),
            };
            self.frame.relationships.insert(variable.clone(), matched);
            let own = Value::of_type(Expression::Variable(variable.clone()), Type::Relationship);
            match self.scope.get(&name.text) {
                Some(before) => matching.conditions.push(self.compare(
                    Comparison::Equal,
                    [before.clone(), own],
                    span,
                )),
                None => _ = self.scope.insert(name.text.clone(), own),
            }
        }

        let [left, right] = ends.clone();
        let is_two_way = written.direction == Direction::Either && left != right;
        let first = if written.direction == Direction::Left {
            [right, left]
        } else {
            [left, right]
        };
        let stored =
            (is_two_way && needs.ends).then(|| [self.hidden("source"), self.hidden("target")]);
        let step = Step {
            labels: &labels,
            label: &label,
            record: &record,
            anchor,
            stored: &stored,
            span,
        };
        let mut part = step.between(&first);
        if is_two_way {
            // A relationship from a node to itself matches once.
            let input = Box::new(step.between(&[first[1].clone(), first[0].clone()]));
            let back = Operator::Filter {
                input,
                condition: not(same(&first[0], &first[1], span)),
            };
            part = Pattern::new(Operator::Union(vec![part, Pattern::new(back, span)]), span);
        }
        matching.parts.push(part);
        matching.grounded.extend(ends.iter().cloned());
        matching.uniqueness.add_single(Single {
            stored: stored.unwrap_or(first),
            label,
            identity: record
                .filter(|_| labels.iter().any(|label| label.has_parallel))
                .map(|record| record.identity),
            value: value.clone(),
        });
        Ok(value.map(Expression::Variable))
    }

    /// Has `record` bind the properties that a condition needs, and those that are read and never missing.
    fn bind_properties(
        &mut self,
        name: &Word,
        variable: &Variable,
        labels: &[Label],
        record: &mut RecordPattern,
        matching: &Matching,
    ) -> Result<()> {
        let statement = self.run.statement;
        let text = statement.text();
        let needed = matching
            .written
            .iter()
            .flat_map(needed_properties)
            .filter(|(owner, _)| *owner == name.text);
        let needed = Vec::from_iter(needed.map(|(_, key)| key));
        let read = statement
            .tokens_in(statement.rest(name.place.end))
            .array_windows()
            .filter_map(|[owner, dot, key]| {
                (owner.name(text) == Some(&name.text) && dot.is(text, "."))
                    .then(|| key.name(text))?
            });
        let keys: BTreeSet<&str> = read.chain(needed.iter().map(|key| &key.text[..])).collect();
        for key in keys {
            let needed = needed.iter().find(|needed| needed.text == key);
            if let Some(found) = self
                .record_key(labels, key)?
                .filter(|found| found.is_everywhere || needed.is_some())
            {
                let span = needed.map_or(*name.place, |key| *key.place);
                let value = self.named(&format!("{variable}.{key}"));
                record.properties.push(Property {
                    name: Name::exact(found.name, span),
                    value: TermPattern::Variable(value.clone()),
                });
                self.frame.properties.insert(
                    (variable.clone(), key.to_owned()),
                    stored_value(value, found.sorts, span),
                );
            }
        }
        Ok(())
    }
}

/// The edges that a relationship matches, in the direction in which they are stored.
struct Step<'a> {
    labels: &'a [Label],
    label: &'a Option<Variable>,
    record: &'a Option<RecordPattern>,
    /// Has their source already.
    anchor: Option<Variable>,
    /// Take copies of their ends.
    stored: &'a Option<[Variable; 2]>,
    span: Span,
}

impl Step<'_> {
    fn between(&self, ends: &[Variable; 2]) -> Pattern {
        let span = self.span;
        if self.labels.is_empty() {
            return nothing(ends, span);
        }
        let [source, target] = ends;
        let path = along(self.labels.iter().map(|label| &label.name), span);
        let start = self.anchor.as_ref().unwrap_or(source);
        let [from, to] = [start, target].map(|end| TermPattern::Variable(end.clone()));
        let edges = PathPattern {
            label: self.label.clone(),
            record: self.record.clone(),
            ..PathPattern::new(from, path, to)
        };
        let mut pattern = Pattern::new(Operator::Path(edges), span);

        let mut conditions = Vec::new();
        if self.labels.iter().any(Label::has_values) {
            conditions.push(not(call(
                functions::Function::IsLiteral,
                vec![Expression::Variable(target.clone())],
                span,
            )));
        }
        let mut copies = Vec::from_iter(
            self.stored
                .iter()
                .flat_map(|stored| stored.iter().zip([start, target])),
        );
        match start != source {
            true if source == target => conditions.push(same(start, target, span)),
            true => copies.push((source, start)),
            false => {}
        }
        if let Some(condition) = super::value::all_of(conditions) {
            pattern = Pattern::new(
                Operator::Filter {
                    input: Box::new(pattern),
                    condition,
                },
                span,
            );
        }
        copies.into_iter().fold(pattern, |input, (copy, original)| {
            let expression = Expression::Variable(original.clone());
            Pattern::new(
                Operator::Extend {
                    input: Box::new(input),
                    variable: copy.clone(),
                    expression,
                },
                span,
            )
        })
    }
}
