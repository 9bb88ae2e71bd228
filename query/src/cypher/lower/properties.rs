//! The properties and labels of nodes.

use wendb_value::cypher::{Function, Type, fault, spell};
use wendb_value::{Comparison, Result, Sort, Sorts, Span, Term, functions};

use super::value::{Value, call, cypher_call, literal, not};
use super::{Known, Lowering};
use crate::algebra::{
    Constant, Expression, Name, Operator, Path, PathKind, PathPattern, Pattern, Side, TermPattern,
    Test, TestKind, Variable,
};
use crate::cypher::tree::{Labels, Word};
use crate::cypher::{Label, Listing, NodeLabel};

/// Each property that is read by a step makes the pattern deeper. Past this many, a function reads them.
const MOST_STEPS: usize = 64;

/// One step from `source` to `target`, as a pattern that stands at `span`.
pub fn step(source: &Variable, path: Path, target: TermPattern, span: Span) -> Pattern {
    let pattern = PathPattern::new(TermPattern::Variable(source.clone()), path, target);
    Pattern::new(Operator::Path(pattern), span)
}

/// One step along any of `labels`, of which there is at least one.
pub fn along<'l>(labels: impl IntoIterator<Item = &'l String>, span: Span) -> Path {
    let mut each = Vec::from_iter(
        labels
            .into_iter()
            .map(|label| Path::label(Name::exact(label, span))),
    );
    match each.len() {
        1 => each.remove(0),
        _ => Path {
            kind: PathKind::Union(each),
            span,
        },
    }
}

/// What Cypher makes of `variable`, which has stored values of these `sorts`.
pub fn stored_value(variable: Variable, sorts: Sorts, span: Span) -> Value {
    let foreign = Sort::Name.bit()
        | Sort::Blank.bit()
        | Sort::OtherLiteral.bit()
        | Sort::NameList.bit()
        | Sort::MixedList.bit();
    let value = Expression::Variable(variable);
    let value = if sorts & foreign == 0 {
        value
    } else {
        cypher_call(Function::Plain, vec![value], span)
    };
    Value::new(value, Known::stored(sorts))
}

/// A property of a node, as a step along its label.
pub struct PropertyStep {
    pub pattern: Pattern,
    pub label: Label,
    pub value: Value,
}

impl Lowering<'_> {
    /// `element.key`
    pub(super) fn property(&mut self, element: Value, key: &Word, span: Span) -> Result<Value> {
        match element.known.own {
            Some(Type::Path) => {
                self.expect(&element, &[Type::Node, Type::Relationship, Type::Map], span)?
            }
            Some(
                own @ (Type::Boolean | Type::Integer | Type::Float | Type::String | Type::List),
            ) => {
                return Err(fault::OPERAND_TYPE
                    .error(format_args!("{} has no properties", own.noun()))
                    .at(span));
            }
            _ => {}
        }
        if let Some(variable) = element.as_variable() {
            if let Some(value) = self
                .frame
                .properties
                .get(&(variable.clone(), key.text.clone()))
            {
                return Ok(value.clone());
            }
            self.check_record_key(variable, key)?;
            // A join may change the order of rows, and a function does not.
            let may_join = !self.frame.order.is_intact && self.frame.properties.len() < MOST_STEPS;
            if may_join
                && self.frame.matched.contains(variable)
                && let Some(found) = self.property_step(variable, key)?
            {
                self.wrap(span, |left| Operator::LeftJoin {
                    left,
                    right: Box::new(found.pattern),
                    condition: None,
                })?;
                return Ok(found.value);
            }
        }
        if element.known.own == Some(Type::Node) && self.has_solutions {
            self.key_label(key)?;
        }
        let is_element = matches!(element.known.own, Some(Type::Node | Type::Relationship));
        let known = Known {
            has_elements: element.known.has_elements && !is_element,
            ..Known::ANY
        };
        self.apply(
            Function::Property,
            vec![
                element,
                Value::constant(&Term::string(&key.text), *key.place),
            ],
            known,
            span,
        )
    }

    /// The label for the `key` of a node. It warns if no node has that.
    fn key_label(&mut self, key: &Word) -> Result<Label> {
        let label = self.vocabulary.label(&key.text)?;
        if !label.has_values() {
            self.warn_of_unknown(
                key,
                Listing::NodeKeys,
                format!("no node has the property `{}`", spell::name(&key.text)),
            )?;
        }
        Ok(label)
    }

    /// The step to a property of `node`, if it leads to nothing else and no node has two. The caller must
    /// join it, since the property counts as read from now on.
    pub(super) fn property_step(
        &mut self,
        node: &Variable,
        key: &Word,
    ) -> Result<Option<PropertyStep>> {
        let label = self.key_label(key)?;
        if label.has_nodes() || !label.is_single_valued {
            return Ok(None);
        }
        let span = *key.place;
        let target = self.named(&format!("{node}.{}", key.text));
        let pattern = step(
            node,
            along([&label.name], span),
            TermPattern::Variable(target.clone()),
            span,
        );
        let value =
            match label.targets & Sort::String.bit() != 0 && self.vocabulary.has_languages()? {
                // The text search knows `STR`.
                true if label.targets == Sort::String.bit() => Value::new(
                    call(
                        functions::Function::Str,
                        vec![Expression::Variable(target)],
                        span,
                    ),
                    Known::stored(label.targets),
                ),
                true => stored_value(target, Sort::ANY, span),
                false => stored_value(target, label.targets, span),
            };
        self.frame
            .properties
            .insert((node.clone(), key.text.clone()), value.clone());
        Ok(Some(PropertyStep {
            pattern,
            label,
            value,
        }))
    }

    /// The node label that `word` means. It warns if no node has that.
    fn node_label(&mut self, word: &Word) -> Result<NodeLabel> {
        let label = self.vocabulary.node_label(&word.text)?;
        if !label.is_used {
            self.warn_of_unknown(
                word,
                Listing::NodeLabels,
                format!("no node has the label `{}`", spell::name(&word.text)),
            )?;
        }
        Ok(label)
    }

    /// The pattern that `node` has the label `word`.
    pub(super) fn label_step(&mut self, node: &Variable, word: &Word) -> Result<Pattern> {
        let span = *word.place;
        let label = self.node_label(word)?;
        let target = TermPattern::Constant(Constant::Name(Name::exact(label.name, span)));
        Ok(step(node, along(&label.labels, span), target, span))
    }

    /// `labels` as a test within a path. `None` if it has a `%`, which a property called `type` would pass.
    pub(super) fn label_test(&mut self, labels: &Labels, span: Span) -> Result<Option<Test>> {
        let mut each = |parts: &[Labels]| -> Result<Option<Vec<Test>>> {
            parts
                .iter()
                .map(|part| self.label_test(part, span))
                .collect()
        };
        let kind = match labels {
            Labels::Any => None,
            Labels::All(parts) => each(parts)?.map(TestKind::And),
            Labels::Either(parts) => each(parts)?.map(TestKind::Or),
            Labels::Not(inner) => self
                .label_test(inner, span)?
                .map(|inner| TestKind::Not(Box::new(inner))),
            Labels::Named(word) => {
                let label = self.node_label(word)?;
                let wanted = Side::Parameter(Constant::Name(Name::exact(label.name, *word.place)));
                Some(TestKind::Compare(
                    Side::Path(along(&label.labels, *word.place)),
                    Comparison::Equal,
                    wanted,
                ))
            }
        };
        Ok(kind.map(|kind| Test { kind, span }))
    }

    /// `element:labels` as an expression.
    pub(super) fn has_labels(&mut self, element: &Value, labels: &Labels) -> Result<Expression> {
        if !element.is_simple() && labels.words().len() > 1 {
            let each = |this: &mut Self, kept: Value| {
                Ok(Value::of_type(
                    this.has_labels(&kept, labels)?,
                    Type::Boolean,
                ))
            };
            return Ok(self
                .once(element.clone(), Span::default(), each)?
                .expression);
        }
        let mut each = |parts: &[Labels]| -> Result<Vec<Expression>> {
            parts
                .iter()
                .map(|part| self.has_labels(element, part))
                .collect()
        };
        Ok(match labels {
            Labels::All(parts) => Expression::And(each(parts)?),
            Labels::Either(parts) => Expression::Or(each(parts)?),
            Labels::Not(inner) => not(self.has_labels(element, inner)?),
            Labels::Any => cypher_call(
                Function::HasLabel,
                vec![element.expression.clone()],
                Span::default(),
            ),
            Labels::Named(word) => {
                if element.known.own == Some(Type::Node) && self.has_solutions {
                    self.node_label(word)?;
                }
                cypher_call(
                    Function::HasLabel,
                    vec![
                        element.expression.clone(),
                        literal(Term::string(&word.text)),
                    ],
                    *word.place,
                )
            }
        })
    }
}
