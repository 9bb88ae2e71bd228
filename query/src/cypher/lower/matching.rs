//! `MATCH` and `OPTIONAL MATCH`.
//!
//! A clause becomes one join and one filter. A map of properties and a `WHERE` within a pattern are
//! first written out as parts of the clause's own `WHERE`, so that all conditions go one way.

use std::collections::{HashMap, HashSet};

use wendb_value::cypher::{FUNCTIONS, Function, Type, fault, spell};
use wendb_value::{Comparison, Result, Span};

use super::properties::step;
use super::uniqueness::Uniqueness;
use super::value::{Value, all_of, cypher_call, never_null};
use super::{Columns, Frame, Lowering, Scope, already_bound};
use crate::algebra::{
    Expression, LookUp, Name, Operator, Path, PathKind, Pattern, TermPattern, Variable,
};
use crate::cypher::tree::{self, Kind, Labels, Link, Match, NodePattern, PathPattern, Word};

/// The state of lowering one clause.
#[derive(Default)]
pub struct Matching {
    /// The inputs of its join.
    pub parts: Vec<Pattern>,
    /// The parts of its `WHERE` that are yet to be lowered, and the conditions that have been.
    pub written: Vec<tree::Expression>,
    pub conditions: Vec<Expression>,
    /// The variables that some part binds to a node, and to nothing else.
    pub grounded: HashSet<Variable>,
    /// The ends of each repetition that may have no step. If one is a node, so is the other.
    pub linked: Vec<[Variable; 2]>,
    /// For each relationship that was bound before, by its name, the variable that has its source.
    pub anchors: HashMap<String, Variable>,
    /// Its paths, and the lists that its repetitions bind, each by its name.
    pub lists: Columns,
    pub uniqueness: Uniqueness,
    /// Whether its trails must come in order of length.
    pub is_by_length: bool,
}

/// A condition like `n.id = row.id`, by which a node of the clause is found from the rows before it.
struct Key {
    node: String,
    key: Word,
    /// Has the value that is wanted.
    wanted: Variable,
    condition: tree::Expression,
}

/// Gives `element` a name if it has none, and adds the conditions in it to `conditions`.
pub fn write_out(
    element: &mut NodePattern,
    number: usize,
    conditions: &mut Vec<tree::Expression>,
) -> Result<()> {
    let made_up = || Word {
        text: format!(" _{number}"),
        place: element.place,
    };
    let variable = tree::Expression::variable(element.variable.get_or_insert_with(made_up));
    match element.properties.take() {
        Some(tree::Expression {
            kind: Kind::Map(entries),
            ..
        }) => {
            for (key, value) in entries {
                let span = key.place.to(*value.place);
                let property =
                    tree::Expression::new(Kind::Property(Box::new(variable.clone()), key), span);
                conditions.push(tree::Expression::new(
                    Kind::Compare(Comparison::Equal, Box::new([property, value])),
                    span,
                ));
            }
        }
        Some(parameter) => {
            let error = fault::INVALID_PARAMETER_USE
                .error("a parameter cannot stand for all the properties to match");
            return Err(error
                .at(*parameter.place)
                .help("list them, as in `{id: $row.id}`"));
        }
        None => {}
    }
    conditions.extend(
        element
            .condition
            .take()
            .iter()
            .flat_map(|it| it.conjuncts())
            .cloned(),
    );
    Ok(())
}

/// The name that an element has once it is [written out](write_out).
pub fn name_of(element: &NodePattern) -> &Word {
    element
        .variable
        .as_ref()
        .expect("each element has been given a name")
}

/// The properties without which `condition` cannot be true, each with the name of its variable.
pub fn needed_properties(condition: &tree::Expression) -> Vec<(&str, &Word)> {
    /// Those without which `value` is null.
    fn spreading(value: &tree::Expression) -> Vec<(&str, &Word)> {
        let is_listed = |name: &str| {
            FUNCTIONS
                .iter()
                .any(|known| known.name.eq_ignore_ascii_case(name))
        };
        match &value.kind {
            _ if let Some(property) = value.as_property() => vec![property],
            Kind::Compare(_, sides) | Kind::Text(_, sides) => {
                sides.iter().flat_map(spreading).collect()
            }
            Kind::Operator(_, operands) => operands.iter().flat_map(spreading).collect(),
            Kind::Call {
                name, arguments, ..
            } if is_listed(name) => arguments.iter().flat_map(spreading).collect(),
            Kind::Not(inner) | Kind::Property(inner, _) => spreading(inner),
            _ => Vec::new(),
        }
    }
    match &condition.kind {
        Kind::In(sides) => sides.iter().flat_map(spreading).collect(),
        Kind::Not(inner) if let Kind::IsNull(value) = &inner.kind => spreading(value),
        _ => spreading(condition),
    }
}

impl Lowering<'_> {
    pub(super) fn match_clause(&mut self, clause: &Match, span: Span) -> Result<()> {
        if clause.is_optional
            && clause
                .patterns
                .iter()
                .any(|pattern| pattern.selector.is_some())
        {
            return self.optional_by_row(clause, span);
        }
        self.match_with(clause, Matching::default(), span)
    }

    pub(super) fn match_with(
        &mut self,
        clause: &Match,
        mut matching: Matching,
        span: Span,
    ) -> Result<()> {
        let mut patterns = clause.patterns.clone();
        matching.written.extend(
            clause
                .condition
                .iter()
                .flat_map(|it| it.conjuncts())
                .cloned(),
        );
        for pattern in &mut patterns {
            self.write_out_pattern(pattern, &mut matching.written)?;
        }
        self.check_names(&patterns)?;

        let outer_scope = self.scope.clone();
        self.anchor(&patterns, &mut matching)?;
        let keys = self.keys(&patterns, &matching.written)?;
        let outer_frame = clause.is_optional.then(|| {
            let inner = self.frame.nested();
            std::mem::replace(&mut self.frame, inner)
        });
        self.frame.order.is_intact = false;

        let nodes = self.declare_nodes(&patterns, &mut matching)?;
        self.look_up(keys, &mut matching)?;
        self.require_properties(&mut matching)?;
        matching.uniqueness = self.uniqueness_of(&patterns, &matching.written)?;
        let mut searched = Vec::new();
        for pattern in &patterns {
            searched.extend((!self.path_pattern(pattern, &mut matching)?).then_some(pattern));
        }
        self.ground(nodes, &mut matching, span);
        self.join(std::mem::take(&mut matching.parts), span)?;
        for (name, list) in std::mem::take(&mut matching.lists) {
            // A loop numbers its local by the loops around it, so it cannot be copied into another. And
            // only a variable is sure to be null where an optional clause has no match.
            let is_loop = matches!(list.expression, Expression::Loop(..));
            let expression = if is_loop || (clause.is_optional && !list.is_simple()) {
                Expression::Variable(self.extend(&name, list.expression)?)
            } else {
                list.expression
            };
            self.scope.insert(name, Value::new(expression, list.known));
        }
        for pattern in searched {
            self.search(pattern, &mut matching)?;
        }

        let mut conditions = matching.uniqueness.conditions();
        conditions.append(&mut matching.conditions);
        for condition in &matching.written {
            conditions.push(self.condition(condition)?);
        }
        match outer_frame {
            Some(outer) => self.leave_optional(outer, outer_scope, conditions, span),
            None => self.filter(conditions),
        }
    }

    /// What lies between the ends of a selected path keeps its conditions, which the search must heed.
    fn write_out_pattern(
        &mut self,
        pattern: &mut PathPattern,
        conditions: &mut Vec<tree::Expression>,
    ) -> Result<()> {
        let last = pattern.nodes.len() - 1;
        let is_selected = pattern.selector.is_some();
        for (place, node) in pattern.nodes.iter_mut().enumerate() {
            if !is_selected || place == 0 || place == last {
                write_out(node, self.next_number(), conditions)?;
            }
        }
        for link in pattern.links.iter_mut().filter(|_| !is_selected) {
            if let Link::One(relationship) = link {
                write_out(&mut relationship.filler, self.next_number(), conditions)?;
            }
        }
        Ok(())
    }

    /// A number that no made-up name has yet.
    pub(super) fn next_number(&mut self) -> usize {
        self.hidden("element");
        self.context.variables.count()
    }

    /// Fails if a name stands for two kinds of thing, or twice for a relationship.
    pub(super) fn check_names(&self, patterns: &[PathPattern]) -> Result<()> {
        let mut own: HashMap<&str, Type> = HashMap::new();
        for pattern in patterns {
            let mut uses = Vec::from_iter(
                pattern
                    .nodes
                    .iter()
                    .map(|node| (&node.variable, Type::Node)),
            );
            for link in &pattern.links {
                match link {
                    Link::One(relationship) => {
                        uses.push((&relationship.filler.variable, Type::Relationship))
                    }
                    Link::Repeated(it) => {
                        let elements = it
                            .nodes
                            .iter()
                            .chain(it.relationships.iter().map(|it| &it.filler));
                        uses.extend(elements.map(|element| (&element.variable, Type::List)));
                    }
                }
            }
            uses.push((&pattern.variable, Type::Path));
            for (name, wanted) in uses
                .into_iter()
                .filter_map(|(name, wanted)| Some((name.as_ref()?, wanted)))
            {
                let here = own.insert(&name.text, wanted);
                let before = self.scope.get(&name.text).map(|value| value.known.own);
                let shown = spell::name(&name.text);
                let error = match here.or(before.flatten()) {
                    _ if wanted == Type::Path && (here.is_some() || before.is_some()) => already_bound(&name.text, *name.place),
                    Some(has) if has != wanted => {
                        fault::VARIABLE_TYPE_CONFLICT.error(format_args!("`{shown}` is {}, and here it must be {}", has.noun(), wanted.noun()))
                    }
                    _ if wanted != Type::Node && here.is_some() => {
                        fault::RELATIONSHIP_REPEATED.error(format_args!("`{shown}` stands twice in one pattern, which takes no relationship twice"))
                    }
                    _ => continue,
                };
                return Err(error.at(*name.place));
            }
        }
        Ok(())
    }

    /// Gives each node and relationship that was bound before a variable that the patterns can start from.
    fn anchor(&mut self, patterns: &[PathPattern], matching: &mut Matching) -> Result<()> {
        for name in patterns
            .iter()
            .flat_map(|pattern| &pattern.nodes)
            .flat_map(|node| &node.variable)
        {
            let Some(value) = self.scope.get(&name.text) else {
                continue;
            };
            let is_certain = value.as_variable().is_some_and(|it| {
                self.frame.certain.contains(it) || matching.grounded.contains(it)
            });
            if !is_certain {
                let variable = self.extend(&name.text, never_null(value.expression.clone()))?;
                self.scope.insert(
                    name.text.clone(),
                    Value::of_type(Expression::Variable(variable.clone()), Type::Node),
                );
                matching.grounded.insert(variable);
            }
        }
        // They were only noted so that each gets one variable. A part must yet show them to be nodes.
        matching.grounded.clear();
        for link in patterns.iter().flat_map(|pattern| &pattern.links) {
            if let Link::One(relationship) = link
                && let Some(name) = &relationship.filler.variable
                && let Some(value) = self.scope.get(&name.text)
            {
                let source = cypher_call(
                    Function::StartNode,
                    vec![value.expression.clone()],
                    *name.place,
                );
                matching.anchors.insert(
                    name.text.clone(),
                    self.extend("(source)", never_null(source))?,
                );
            }
        }
        Ok(())
    }

    /// Works out each value by which a new node can be found. It depends only on the rows before.
    fn keys(
        &mut self,
        patterns: &[PathPattern],
        conditions: &[tree::Expression],
    ) -> Result<Vec<Key>> {
        let statement = self.run.statement;
        let nodes = patterns
            .iter()
            .flat_map(|pattern| &pattern.nodes)
            .flat_map(|node| &node.variable);
        let mut open: HashSet<&str> = nodes
            .map(|name| &name.text[..])
            .filter(|name| !self.scope.contains_key(*name))
            .collect();
        let declared: HashSet<&str> = tree::variables_of(patterns)
            .filter(|name| !self.scope.contains_key(*name))
            .collect();

        let mut keys = Vec::new();
        for condition in conditions {
            let Kind::Compare(Comparison::Equal, sides) = &condition.kind else {
                continue;
            };
            for [own, value] in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
                let Some((node, key)) = own.as_property().filter(|(node, _)| open.contains(node))
                else {
                    continue;
                };
                let mut names = statement.names_in(*value.place);
                if self.names_read_in(*value.place).is_empty()
                    || names.any(|name| declared.contains(name))
                    || statement.is_random(*value.place)
                {
                    continue;
                }
                let value = self.expression(value)?;
                if value.as_constant().is_none() {
                    let wanted = self.extend("(key)", never_null(value.expression))?;
                    keys.push(Key {
                        node: node.to_owned(),
                        key: key.clone(),
                        wanted,
                        condition: condition.clone(),
                    });
                    open.remove(node);
                    break;
                }
            }
        }
        Ok(keys)
    }

    fn look_up(&mut self, keys: Vec<Key>, matching: &mut Matching) -> Result<()> {
        for Key {
            node,
            key,
            wanted,
            condition,
        } in keys.into_iter().rev()
        {
            let node = self.node_named(&node);
            let Some(found) = self.property_step(&node, &key)? else {
                continue;
            };
            if let Some(target) = found.value.as_variable().cloned() {
                let look_up = LookUp {
                    key: wanted,
                    label: Name::exact(found.label.name, *key.place),
                    target,
                };
                matching.written.retain(|other| *other != condition);
                matching
                    .parts
                    .insert(0, Pattern::new(Operator::LookUp(look_up), *condition.place));
            }
            matching.parts.push(found.pattern);
            matching.grounded.insert(node);
        }
        Ok(())
    }

    /// The variable of a node of the clause.
    pub(super) fn node_named(&self, name: &str) -> Variable {
        self.scope[name]
            .as_variable()
            .expect("each node has been given a variable")
            .clone()
    }

    /// Puts the nodes in scope, and adds the parts for their labels. Returns those that may be no nodes.
    fn declare_nodes(
        &mut self,
        patterns: &[PathPattern],
        matching: &mut Matching,
    ) -> Result<Vec<Variable>> {
        let mut nodes = Vec::new();
        for pattern in patterns {
            let last = pattern.nodes.len() - 1;
            let is_outer = |place: &usize| pattern.selector.is_none() || [0, last].contains(place);
            for node in (0..=last)
                .filter(is_outer)
                .map(|place| &pattern.nodes[place])
            {
                let name = &name_of(node).text;
                if !self.scope.contains_key(name) {
                    let variable = self.named(name);
                    self.scope.insert(
                        name.clone(),
                        Value::of_type(Expression::Variable(variable), Type::Node),
                    );
                }
                let variable = self.node_named(name);
                // A node from outside must be in some part, or this pattern would not bind it.
                if self.frame.matched.insert(variable.clone()) {
                    nodes.push(variable.clone());
                } else if !nodes.contains(&variable) {
                    matching.grounded.insert(variable.clone());
                }
                self.frame.certain.insert(variable.clone());
                node.labels.iter().try_for_each(|labels| {
                    self.label_parts(&variable, labels, *node.place, matching)
                })?;
            }
        }
        for condition in std::mem::take(&mut matching.written) {
            match &condition.kind {
                Kind::HasLabels(node, labels)
                    if let Some(node) = self.matched_node(node.as_variable()) =>
                {
                    self.label_parts(&node, labels, *condition.place, matching)?;
                }
                _ => matching.written.push(condition),
            }
        }
        Ok(nodes)
    }

    fn matched_node(&self, name: Option<&str>) -> Option<Variable> {
        self.scope
            .get(name?)?
            .as_variable()
            .filter(|&variable| self.frame.matched.contains(variable))
            .cloned()
    }

    fn label_parts(
        &mut self,
        node: &Variable,
        labels: &Labels,
        span: Span,
        matching: &mut Matching,
    ) -> Result<()> {
        for labels in labels.conjuncts() {
            let part = match labels {
                Labels::Named(word) => self.label_step(node, word)?,
                _ if labels.as_alternatives().is_some()
                    && let Some(test) = self.label_test(labels, span)? =>
                {
                    let path = Path {
                        kind: PathKind::Test(Box::new(test)),
                        span,
                    };
                    step(node, path, TermPattern::Variable(node.clone()), span)
                }
                _ => {
                    let node = Value::of_type(Expression::Variable(node.clone()), Type::Node);
                    matching.conditions.push(self.has_labels(&node, labels)?);
                    continue;
                }
            };
            matching.parts.push(part);
            matching.grounded.insert(node.clone());
        }
        Ok(())
    }

    /// Joins each property of a node that a condition needs. The planner can then start from its values.
    fn require_properties(&mut self, matching: &mut Matching) -> Result<()> {
        for (name, key) in matching.written.iter().flat_map(needed_properties) {
            if let Some(node) = self.matched_node(Some(name))
                && !self
                    .frame
                    .properties
                    .contains_key(&(node.clone(), key.text.clone()))
                && let Some(found) = self.property_step(&node, key)?
            {
                matching.parts.push(found.pattern);
                matching.grounded.insert(node);
            }
        }
        Ok(())
    }

    /// Adds the parts for the links of `pattern`. Returns false if it needs a [search](Self::search) instead.
    fn path_pattern(&mut self, pattern: &PathPattern, matching: &mut Matching) -> Result<bool> {
        if pattern.selector.is_some() {
            return self.shortest(pattern, matching);
        }
        let nodes = Vec::from_iter(
            pattern
                .nodes
                .iter()
                .map(|node| self.node_named(&name_of(node).text)),
        );
        let mut steps = Vec::new();
        let mut whole = None;
        for (link, ends) in pattern.links.iter().zip(nodes.array_windows()) {
            steps.push(match link {
                Link::One(relationship) => {
                    let value = self.relationship(
                        relationship,
                        ends,
                        pattern.variable.is_some(),
                        matching,
                    )?;
                    Expression::Compound(
                        wendb_value::compound::Shape::List,
                        Vec::from_iter(value),
                        *relationship.place,
                    )
                }
                Link::Repeated(repetition) => {
                    let path = self.trails(repetition, pattern, ends, matching)?;
                    whole = Some(path.clone()).filter(|_| pattern.links.len() == 1);
                    cypher_call(Function::Relationships, vec![path], *repetition.place)
                }
            });
        }
        if let Some(name) = &pattern.variable {
            let path = whole.unwrap_or_else(|| {
                walk(
                    Expression::Variable(nodes[0].clone()),
                    steps,
                    *pattern.place,
                )
            });
            matching
                .lists
                .push((name.text.clone(), Value::of_type(path, Type::Path)));
        }
        Ok(true)
    }

    /// Has each of `nodes` that nothing else keeps to nodes go through all of those.
    fn ground(&mut self, nodes: Vec<Variable>, matching: &mut Matching, span: Span) {
        for node in nodes {
            let is_linked = |ends: &[Variable; 2]| {
                ends.contains(&node) && ends.iter().any(|end| matching.grounded.contains(end))
            };
            if !matching.grounded.contains(&node) && !matching.linked.iter().any(is_linked) {
                matching
                    .parts
                    .push(Pattern::new(Operator::Nodes(node.clone()), span));
            }
            matching.grounded.insert(node);
        }
    }

    /// Makes the pattern of this frame the right side of a left join with that of `outer`.
    fn leave_optional(
        &mut self,
        outer: Frame,
        outer_scope: Scope,
        conditions: Vec<Expression>,
        span: Span,
    ) -> Result<()> {
        let inner = std::mem::replace(&mut self.frame, outer);
        let is_new = |element: &Variable| {
            let mut new = self
                .scope
                .iter()
                .filter(|(name, _)| !outer_scope.contains_key(*name));
            new.any(|(_, value)| value.as_variable() == Some(element))
        };
        // What was read of a node from before is null now where the clause has no match.
        self.frame.properties.extend(
            inner
                .properties
                .into_iter()
                .filter(|((element, _), _)| is_new(element)),
        );
        self.frame.relationships.extend(inner.relationships);
        self.frame.order.is_intact = false;
        self.scope.extend(outer_scope);
        self.wrap(span, |left| Operator::LeftJoin {
            left,
            right: Box::new(inner.pattern),
            condition: all_of(conditions),
        })
    }
}

/// The path from `start` along the relationships in each of these `lists`.
pub fn walk(start: Expression, lists: Vec<Expression>, span: Span) -> Expression {
    let mut arguments = vec![start];
    arguments.push(super::value::call(
        wendb_value::functions::Function::ListConcat,
        lists,
        span,
    ));
    cypher_call(Function::Walk, arguments, span)
}
