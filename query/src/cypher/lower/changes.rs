//! The clauses that write, as lists of [`Change`]s.
//!
//! Here a variable is a column of the row at hand, and an expression is evaluated just before the change
//! that needs it. So it sees all earlier changes, also those for earlier rows.

use std::collections::BTreeSet;

use wendb_value::compound::Shape;
use wendb_value::cypher::{Function, Type, fault, spell};
use wendb_value::{Result, Span, Term};

use super::matching::{Matching, walk, write_out};
use super::value::{Value, cypher_call};
use super::{Column, Known, Lowering, already_bound};
use crate::algebra::Expression;
use crate::cypher::stages::{Change, Merge, Operand, Write};
use crate::cypher::tree::{
    self, Assignment, Clause, ClauseKind, Direction, Kind, Labels, Link, Match, NodePattern,
    PathPattern, Word,
};

/// The state of lowering some changes.
struct Writing<'c> {
    columns: &'c mut Vec<Column>,
    changes: Vec<Change>,
    computed: Vec<Expression>,
}

impl Writing<'_> {
    fn operand(&mut self, value: Value) -> Operand {
        match value.expression {
            Expression::Given(column) => Operand::Column(column),
            _ if let Some(term) = value.as_constant() => Operand::Constant(term),
            expression => {
                self.computed.push(expression);
                Operand::Computed(self.computed.len() - 1)
            }
        }
    }
}

impl<'a> Lowering<'a> {
    /// The changes that `body` makes for a row with these `columns`, to which it may add.
    fn changes(
        mut self,
        columns: &mut Vec<Column>,
        body: impl FnOnce(&mut Self, &mut Writing) -> Result<()>,
    ) -> Result<Write> {
        self.has_solutions = false;
        for (place, column) in columns.iter().enumerate() {
            self.scope.extend(
                column
                    .name
                    .clone()
                    .map(|name| (name, Value::new(Expression::Given(place), column.known))),
            );
        }
        let mut writing = Writing {
            columns,
            changes: Vec::new(),
            computed: Vec::new(),
        };
        body(&mut self, &mut writing)?;
        let Writing {
            changes, computed, ..
        } = writing;
        if computed.is_empty() {
            return Ok(Write {
                changes,
                values: None,
            });
        }
        let all = Value::of_type(
            Expression::Compound(Shape::List, computed, Span::default()),
            Type::List,
        );
        Ok(Write {
            changes,
            values: Some(self.select(vec![("(values)".to_owned(), all)])?),
        })
    }

    /// Notes the column that the last change adds, and gives its value.
    fn add_column(
        &mut self,
        name: Option<&Word>,
        known: Known,
        writing: &mut Writing,
    ) -> Result<Value> {
        let value = Value::new(Expression::Given(writing.columns.len()), known);
        writing.columns.push(Column {
            name: name.map(|name| name.text.clone()),
            known,
            is_pinned: false,
        });
        name.map_or(Ok(()), |name| self.declare(name, value.clone()))?;
        Ok(value)
    }

    /// `CREATE`, `SET`, `REMOVE` and `DELETE`.
    pub fn write(self, clauses: &[Clause], columns: &mut Vec<Column>) -> Result<Write> {
        self.changes(columns, |this, writing| {
            clauses.iter().try_for_each(|clause| match &clause.kind {
                ClauseKind::Create(patterns) => patterns
                    .iter()
                    .try_for_each(|pattern| this.create(pattern, false, writing)),
                ClauseKind::Set(assignments) => this.assign(assignments, writing),
                ClauseKind::Delete { elements, detaches } => elements
                    .iter()
                    .try_for_each(|element| this.delete(element, *detaches, writing)),
                _ => unreachable!("the others are stages of their own"),
            })
        })
    }

    /// Adds the column with the `list` of a `FOREACH`. Its `item` takes that column afterwards.
    pub fn items(
        self,
        item: &Word,
        list: &tree::Expression,
        columns: &mut Vec<Column>,
    ) -> Result<Write> {
        self.changes(columns, |this, writing| {
            let list = this.listed(list)?;
            this.add_column(Some(item), list.known.of_item(), writing)?;
            let list = writing.operand(list);
            writing.changes.push(Change::Bind(list));
            Ok(())
        })
    }

    /// `lowering` gives a new one for each of its parts.
    pub fn merge(
        lowering: &dyn Fn() -> Lowering<'a>,
        merge: &tree::Merge,
        columns: &mut Vec<Column>,
        rows: usize,
    ) -> Result<Merge> {
        let pattern = &merge.pattern;
        let span = *pattern.place;
        let fillers = pattern
            .links
            .iter()
            .flat_map(Link::relationships)
            .map(|it| &it.filler);
        for element in pattern.nodes.iter().chain(fillers) {
            write_out(&mut element.clone(), 0, &mut Vec::new())?;
        }
        let before = columns.clone();
        let create =
            lowering().changes(columns, |this, writing| this.create(pattern, true, writing))?;
        let assign = |assignments| {
            lowering().changes(&mut columns.clone(), |this, writing| {
                this.assign(assignments, writing)
            })
        };

        let mut reading = lowering();
        let position = reading.begin_with_table(&before, rows, span);
        let clause = Match {
            patterns: vec![pattern.clone()],
            condition: None,
            is_optional: false,
        };
        reading.match_with(&clause, Matching::default(), span)?;
        let added = columns[before.len()..].iter().map(|column| {
            column
                .name
                .as_ref()
                .map_or(Value::null(), |name| reading.scope[name].clone())
        });
        let found = [Value::of_type(
            Expression::Variable(position),
            Type::Integer,
        )]
        .into_iter()
        .chain(added);
        let found = Vec::from_iter(found.map(|value| ("(found)".to_owned(), value)));

        let is_symmetric =
            matches!(&pattern.links[..], [Link::One(only)] if only.direction == Direction::Either);
        Ok(Merge {
            names: reading.tested_names(span),
            matches: reading.select(found)?,
            identity: lowering().changes(&mut before.clone(), |this, writing| {
                this.identity(pattern, is_symmetric, writing)
            })?,
            is_symmetric,
            create,
            on_create: assign(&merge.on_create)?,
            on_match: assign(&merge.on_match)?,
            has_parts: pattern.links.len() > 1,
            span,
        })
    }

    /// The keys and labels in the pattern at `span`. The `id` of `row.id` is none if `row` is a plain map.
    fn tested_names(&self, span: Span) -> BTreeSet<String> {
        let statement = self.run.statement;
        let text = statement.text();
        let tokens = statement.tokens_in(span);
        let is_of_map = |place: usize| match tokens[..place] {
            [.., ref owner, ref dot] if dot.is(text, ".") => owner
                .name(text)
                .and_then(|it| self.scope.get(it))
                .is_some_and(|it| !it.known.has_elements),
            _ => false,
        };
        let tested = (0..tokens.len()).filter(|&place| !is_of_map(place));
        tested
            .filter_map(|place| Some(tokens[place].name(text)?.to_owned()))
            .collect()
    }

    /// What decides the matches of `pattern`: each node that is bound, and the properties of the rest.
    fn identity(
        &mut self,
        pattern: &PathPattern,
        is_symmetric: bool,
        writing: &mut Writing,
    ) -> Result<()> {
        let span = *pattern.place;
        let mut nodes = Vec::new();
        for node in &pattern.nodes {
            let bound = node
                .variable
                .as_ref()
                .and_then(|name| self.scope.get(&name.text))
                .cloned();
            let labels = node
                .labels
                .iter()
                .flat_map(Labels::words)
                .map(|label| Term::string(&label.text));
            let labels = Value::constant(&Term::list(labels), span);
            nodes.push(bound.map_or_else(
                || Value::compound(Shape::List, vec![labels, self.properties_of(node)?], span),
                Ok,
            )?);
        }
        let links = pattern
            .links
            .iter()
            .flat_map(Link::relationships)
            .map(|it| self.properties_of(&it.filler))
            .collect::<Result<Vec<_>>>()?;
        let whole =
            |nodes: Vec<Value>| Value::compound(Shape::List, [nodes, links.clone()].concat(), span);
        let mut identity = whole(nodes.clone())?;
        if is_symmetric {
            nodes.reverse();
            identity = Value::compound(Shape::List, vec![identity, whole(nodes)?], span)?;
        }
        let identity = writing.operand(identity);
        writing.changes.push(Change::Bind(identity));
        Ok(())
    }

    fn properties_of(&mut self, element: &NodePattern) -> Result<Value> {
        if let Some(condition) = &element.condition {
            return Err(fault::UNEXPECTED_SYNTAX
                .error("a pattern that is created cannot have a `WHERE`")
                .at(*condition.place));
        }
        let Some(map) = &element.properties else {
            return Value::compound(Shape::Map, Vec::new(), *element.place);
        };
        let value = self.expression(map)?;
        self.expect(&value, &[Type::Map], *map.place)?;
        Ok(value)
    }

    /// In a `MERGE`, which `is_merging`, a relationship needs no direction.
    fn create(
        &mut self,
        pattern: &PathPattern,
        is_merging: bool,
        writing: &mut Writing,
    ) -> Result<()> {
        let span = *pattern.place;
        let mut nodes = Vec::new();
        for node in &pattern.nodes {
            nodes.push(self.create_node(node, pattern.links.is_empty(), writing)?);
        }
        let mut steps = Vec::new();
        for (link, [left, right]) in pattern.links.iter().zip(nodes.array_windows()) {
            let relationship = match link {
                Link::One(relationship) if pattern.selector.is_none() => relationship,
                _ => {
                    return Err(fault::CREATING_VARIABLE_LENGTH
                        .error("only single relationships can be created")
                        .at(span));
                }
            };
            let span = *relationship.place;
            let name = relationship.filler.variable.as_ref();
            if let Some(name) = name.filter(|name| self.scope.contains_key(&name.text)) {
                return Err(already_bound(&name.text, *name.place));
            }
            let Some(Labels::Named(label)) = &relationship.filler.labels else {
                return Err(fault::NO_SINGLE_TYPE
                    .error("a new relationship must have exactly one type")
                    .at(span)
                    .help("write it as in `-[:KNOWS]->`"));
            };
            let ends = match relationship.direction {
                Direction::Left => [right, left],
                Direction::Either if !is_merging => {
                    return Err(fault::REQUIRES_DIRECTION
                        .error("a new relationship must have one direction")
                        .at(span)
                        .help("write `->` or `<-`"));
                }
                _ => [left, right],
            };
            let ends = ends.map(|end| writing.operand(end.clone()));
            let properties = self.properties_of(&relationship.filler)?;
            let properties = writing.operand(properties);
            writing.changes.push(Change::CreateRelationship {
                ends,
                label: label.text.clone(),
                properties,
                span,
            });
            steps.push(
                self.add_column(name, Known::of(Type::Relationship), writing)?
                    .expression,
            );
        }
        if let Some(name) = &pattern.variable {
            let path = walk(
                nodes.swap_remove(0).expression,
                vec![Expression::Compound(Shape::List, steps, span)],
                span,
            );
            let path = writing.operand(Value::of_type(path, Type::Path));
            writing.changes.push(Change::Bind(path));
            self.add_column(Some(name), Known::of(Type::Path), writing)?;
        }
        Ok(())
    }

    fn create_node(
        &mut self,
        node: &NodePattern,
        is_alone: bool,
        writing: &mut Writing,
    ) -> Result<Value> {
        let span = *node.place;
        if let Some((name, bound)) = node
            .variable
            .as_ref()
            .and_then(|name| Some((name, self.scope.get(&name.text)?)))
        {
            if is_alone || node.labels.is_some() || node.properties.is_some() {
                let help = format!(
                    "to change that node, use `SET`; to make another, call it something other than `{}`",
                    spell::name(&name.text)
                );
                return Err(already_bound(&name.text, *name.place).help(help));
            }
            self.expect(bound, &[Type::Node], span)?;
            return Ok(bound.clone());
        }
        let mut labels = Vec::new();
        for label in node.labels.iter().flat_map(Labels::conjuncts) {
            let Labels::Named(label) = label else {
                return Err(fault::UNEXPECTED_SYNTAX
                    .error("write the labels of a new node as `:A:B`")
                    .at(span));
            };
            labels.push(label.text.clone());
        }
        let properties = self.properties_of(node)?;
        let properties = writing.operand(properties);
        writing.changes.push(Change::CreateNode {
            labels,
            properties,
            span,
        });
        self.add_column(node.variable.as_ref(), Known::of(Type::Node), writing)
    }

    /// An expression that must be of one of these `types`.
    fn target(
        &mut self,
        target: &tree::Expression,
        types: &[Type],
        writing: &mut Writing,
    ) -> Result<Operand> {
        let value = self.expression(target)?;
        self.expect(&value, types, *target.place)?;
        Ok(writing.operand(value))
    }

    fn assign(&mut self, assignments: &[Assignment], writing: &mut Writing) -> Result<()> {
        const ELEMENTS: &[Type] = &[Type::Node, Type::Relationship];
        for assignment in assignments {
            let change = match assignment {
                Assignment::Property {
                    element,
                    key,
                    value,
                } => {
                    let span = element.place.to(*value.place);
                    let entry = vec![self.expression(key)?, self.expression(value)?];
                    let properties = writing.operand(Value::compound(Shape::Map, entry, span)?);
                    Change::Set {
                        element: self.target(element, ELEMENTS, writing)?,
                        properties,
                        replaces: false,
                        span,
                    }
                }
                Assignment::Properties {
                    element,
                    map,
                    replaces,
                } => {
                    let span = element.place.to(*map.place);
                    let mut value = self.expression(map)?;
                    self.expect(
                        &value,
                        &[Type::Map, Type::Node, Type::Relationship],
                        *map.place,
                    )?;
                    if value.known.own != Some(Type::Map) {
                        value.expression =
                            cypher_call(Function::Properties, vec![value.expression], *map.place);
                    }
                    let properties = writing.operand(value);
                    Change::Set {
                        element: self.target(element, ELEMENTS, writing)?,
                        properties,
                        replaces: *replaces,
                        span,
                    }
                }
                Assignment::Labels {
                    node,
                    labels,
                    are_added,
                } => Change::Labels {
                    node: self.target(node, &[Type::Node], writing)?,
                    labels: labels.iter().map(|label| label.text.clone()).collect(),
                    are_added: *are_added,
                    span: *node.place,
                },
            };
            writing.changes.push(change);
        }
        Ok(())
    }

    fn delete(
        &mut self,
        element: &tree::Expression,
        detaches: bool,
        writing: &mut Writing,
    ) -> Result<()> {
        let span = *element.place;
        if matches!(element.kind, Kind::HasLabels(..)) {
            return Err(fault::INVALID_DELETE
                .error("a label cannot be deleted")
                .at(span)
                .help("take it off a node with `REMOVE`"));
        }
        let element = self.target(
            element,
            &[Type::Node, Type::Relationship, Type::Path],
            writing,
        )?;
        writing.changes.push(Change::Delete {
            element,
            detaches,
            span,
        });
        Ok(())
    }
}
