//! `WITH` and `RETURN`: columns, groups, order and slices.

use wendb_value::cypher::{fault, spell};
use wendb_value::{Error, Result, Semantics, Span, TermKind};

use super::value::Value;
use super::{Columns, Frame, Known, Lowering, Scope, is_made_up};
use crate::algebra::{
    Aggregate, AggregateFunction, Expression, Operator, Pattern, RowCount, SortKey, Variable,
};
use crate::cypher::tree::{self, Item, Kind, Place, Projection, Word};

/// The order that the solutions are meant to have. Matching a pattern may lose it, and they are then
/// sorted again where that matters.
#[derive(Clone)]
pub struct Order {
    /// What they would be sorted by.
    keys: Vec<SortKey>,
    /// Whether they still are in order.
    pub is_intact: bool,
    /// Whether an `ORDER BY` has asked for it. If not, it is that of an `UNWIND`. That is not restored
    /// before a slice, which could then not stop early.
    is_asked: bool,
}

impl Default for Order {
    fn default() -> Self {
        Order {
            keys: Vec::new(),
            is_intact: true,
            is_asked: false,
        }
    }
}

impl Order {
    /// Solutions that are otherwise alike go by `position`.
    pub fn refine(&mut self, position: &Variable) {
        if self.is_intact {
            self.keys
                .push(ascending(Expression::Variable(position.clone())));
        }
    }
}

pub fn ascending(expression: Expression) -> SortKey {
    SortKey {
        expression,
        descending: false,
        semantics: Semantics::Cypher,
    }
}

/// What the arguments of aggregates see, while the rest of their item sees only the keys.
pub struct Grouping {
    pub scope: Scope,
    frame: Frame,
    /// The keys that are written like `n.name`.
    properties: Vec<(tree::Expression, Value)>,
    aggregates: Vec<Aggregate>,
    /// Whether an argument is being lowered.
    is_in_argument: bool,
}

/// The items of a projection that has hidden what came before it. `ORDER BY` may repeat them.
pub struct Projected {
    items: Vec<(Item, Value)>,
    /// Whether the expression that is being lowered has an aggregate.
    has_aggregate: bool,
}

impl Lowering<'_> {
    /// Lowers `projection`, whose columns are then the scope.
    pub(super) fn projection(
        &mut self,
        projection: &Projection,
        needs_aliases: bool,
        span: Span,
    ) -> Result<Columns> {
        let items = self.items_of(projection, span);
        let names = self.names_of(&items)?;
        let is_grouped = items.iter().any(|item| item.has_aggregate);
        let mut values = match is_grouped {
            true => self.group(&items, &names, span)?,
            false => self.plain_items(&items, &names)?,
        };
        if projection.is_distinct {
            self.distinct(&mut values, &names, span)?;
        }

        let columns: Columns = names.into_iter().zip(values.iter().cloned()).collect();
        let lacks_alias = items
            .iter()
            .find(|item| item.alias.is_none() && item.value.as_variable().is_none());
        let lacks_alias = lacks_alias
            .map(|item| *item.value.place)
            .filter(|_| needs_aliases);
        let projected = (is_grouped || projection.is_distinct).then(|| {
            self.scope = self.pinned.clone();
            Projected {
                items: items.into_iter().zip(values).collect(),
                has_aggregate: false,
            }
        });
        self.scope.extend(columns.iter().cloned());
        let outer = std::mem::replace(&mut self.projected, projected);
        self.modifiers(projection, span)?;
        self.projected = outer;
        if let Some(span) = lacks_alias {
            return Err(fault::NO_ALIAS
                .error("this needs a name")
                .at(span)
                .help("add `AS` and one"));
        }
        self.scope = self.pinned.clone();
        self.scope.extend(columns.iter().cloned());
        Ok(columns)
    }

    /// Its items, after those that its `*` stands for.
    fn items_of(&self, projection: &Projection, span: Span) -> Vec<Item> {
        let is_listed = |name: &String| {
            projection.items.iter().any(|item| {
                item.alias.as_ref().is_some_and(|it| it.text == *name)
                    || (item.alias.is_none() && item.value.as_variable() == Some(name))
            })
        };
        let is_meant = |name: &&String| {
            projection.has_all
                && !is_made_up(name)
                && !self.pinned.contains_key(*name)
                && !is_listed(name)
        };
        let all = self.scope.keys().filter(is_meant).map(|name| {
            let word = Word {
                text: name.clone(),
                place: Place(span),
            };
            Item {
                value: tree::Expression::variable(&word),
                alias: Some(word),
                has_aggregate: false,
            }
        });
        all.chain(projection.items.iter().cloned()).collect()
    }

    /// A column without an alias is called as it is written.
    fn names_of(&self, items: &[Item]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for Item { value, alias, .. } in items {
            let written = || &self.run.statement.text()[value.place.start..value.place.end];
            let name = alias
                .as_ref()
                .map(|alias| &alias.text[..])
                .or(value.as_variable())
                .unwrap_or_else(written);
            if names.iter().any(|known| known == name) {
                let error = fault::COLUMN_NAME_CONFLICT.error(format_args!(
                    "two columns are called `{}`",
                    spell::name(name)
                ));
                return Err(error
                    .at(*value.place)
                    .help("give one another name with `AS`"));
            }
            names.push(name.to_owned());
        }
        Ok(names)
    }

    fn plain_items(&mut self, items: &[Item], names: &[String]) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        for item in items {
            values.push(self.expression(&item.value)?);
        }
        for ((value, item), name) in values.iter_mut().zip(items).zip(names) {
            if !value.is_simple() && item.value.as_variable().is_none() {
                value.expression =
                    Expression::Variable(self.extend(name, value.expression.clone())?);
            }
        }
        Ok(values)
    }

    /// `value` as a variable that rows can be told apart by.
    fn key(&mut self, name: &str, value: Value, span: Span) -> Result<Value> {
        let value = self.canonical(value, span)?;
        Ok(Value::new(
            Expression::Variable(self.variable_for(name, &value)?),
            value.known,
        ))
    }

    fn distinct(&mut self, values: &mut [Value], names: &[String], span: Span) -> Result<()> {
        for (value, name) in values.iter_mut().zip(names) {
            *value = self.key(name, value.clone(), span)?;
        }
        self.restore_asked_order()?;
        let kept = variables_of(values);
        self.wrap(span, |input| {
            Operator::Distinct(Box::new(input.project(kept.clone())))
        })?;
        self.forget_all_but(&kept);
        Ok(())
    }

    fn forget_all_but(&mut self, kept: &[Variable]) {
        let frame = &mut self.frame;
        frame.certain.retain(|variable| kept.contains(variable));
        frame.matched.retain(|variable| kept.contains(variable));
        frame.properties.clear();
        frame.relationships.clear();
        frame.order = Order {
            is_intact: frame.order.is_intact,
            ..Order::default()
        };
    }

    /// The items that have no aggregate are the keys.
    fn group(&mut self, items: &[Item], names: &[String], span: Span) -> Result<Vec<Value>> {
        let mut values = vec![Value::null(); items.len()];
        let mut visible = self.pinned.clone();
        let mut properties = Vec::new();
        let places = |has_aggregate: bool| {
            (0..items.len()).filter(move |&place| items[place].has_aggregate == has_aggregate)
        };
        for place in places(false) {
            let written = &items[place].value;
            let value = self.expression(written)?;
            values[place] = self.key(&names[place], value, span)?;
            match written.as_variable() {
                Some(name) => _ = visible.insert(name.to_owned(), values[place].clone()),
                None => properties.extend(
                    written
                        .as_property()
                        .map(|_| (written.clone(), values[place].clone())),
                ),
            }
        }
        let keys = variables_of(&values);

        let outer = self.grouping.replace(Box::new(Grouping {
            scope: std::mem::replace(&mut self.scope, visible),
            frame: std::mem::replace(&mut self.frame, Frame::unit()),
            properties,
            aggregates: Vec::new(),
            is_in_argument: false,
        }));
        for place in places(true) {
            values[place] = self.expression(&items[place].value)?;
        }
        let Grouping {
            frame, aggregates, ..
        } = *std::mem::replace(&mut self.grouping, outer).expect("it was set above");
        self.frame = frame;

        if aggregates
            .iter()
            .any(|it| it.function == AggregateFunction::Collect)
        {
            self.restore_order()?;
        }
        self.wrap(span, |input| Operator::Group {
            input,
            keys: keys.clone(),
            aggregates,
        })?;
        self.forget_all_but(&keys);
        self.frame.order.is_intact = keys.is_empty();
        for place in places(true) {
            values[place].expression =
                Expression::Variable(self.variable_for(&names[place], &values[place])?);
        }
        Ok(values)
    }

    /// The value of `expression`, if it repeats a key of the grouping or a column that is projected.
    pub(super) fn grouped_value(&self, expression: &tree::Expression) -> Result<Option<Value>> {
        let is_hidden_by_local = || {
            let mut names = self.run.statement.names_in(*expression.place);
            names.any(|name| {
                self.scope
                    .get(name)
                    .is_some_and(|it| matches!(it.expression, Expression::Local(_)))
            })
        };
        if let Some(grouping) = self
            .grouping
            .as_ref()
            .filter(|grouping| !grouping.is_in_argument)
        {
            let key = grouping
                .properties
                .iter()
                .find(|(key, _)| key == expression && !is_hidden_by_local());
            return Ok(key.map(|(_, value)| value.clone()));
        }
        let Some(projected) = &self.projected else {
            return Ok(None);
        };
        if expression
            .as_variable()
            .is_some_and(|name| self.scope.contains_key(name))
        {
            return Ok(None);
        }
        match projected
            .items
            .iter()
            .find(|(item, _)| item.value == *expression && !is_hidden_by_local())
        {
            Some((item, _))
                if projected.has_aggregate && !item.has_aggregate && !is_simple_key(expression) =>
            {
                let error = fault::AMBIGUOUS_AGGREGATION
                    .error("this stands beside an aggregate, and is no plain key");
                Err(error
                    .at(*expression.place)
                    .help("give its column a name with `AS`, and use that"))
            }
            found => Ok(found.map(|(_, value)| value.clone())),
        }
    }

    /// The `arguments` of an aggregate, which stands at `span`.
    pub(super) fn before_grouping(
        &mut self,
        arguments: &[tree::Expression],
        span: Span,
    ) -> Result<Vec<Value>> {
        match &self.grouping {
            Some(grouping) if grouping.is_in_argument => {
                let error =
                    fault::NESTED_AGGREGATION.error("an aggregate cannot stand within another");
                return Err(error
                    .at(span)
                    .help("work the inner one out in a `WITH` before"));
            }
            Some(_) if self.locals == 0 => {}
            _ => {
                if self
                    .projected
                    .as_ref()
                    .is_some_and(|it| it.items.iter().any(|(item, _)| item.has_aggregate))
                {
                    self.expressions(arguments)?;
                }
                let error = fault::INVALID_AGGREGATION.error("an aggregate cannot stand here");
                return Err(error
                    .at(span)
                    .help("work it out in a `WITH` or a `RETURN`, and use its name"));
            }
        }
        let volatile_calls = self.volatile_calls;
        self.switch_sides();
        let values = self.expressions(arguments)?;
        self.switch_sides();
        if self.volatile_calls > volatile_calls {
            return Err(fault::NOT_CONSTANT
                .error("an aggregate cannot take a random value")
                .at(span)
                .help("draw it in a `WITH` before"));
        }
        Ok(values)
    }

    /// Goes into the argument of an aggregate, or out again.
    fn switch_sides(&mut self) {
        let grouping = self
            .grouping
            .as_mut()
            .expect("only then is there an aggregate");
        std::mem::swap(&mut self.scope, &mut grouping.scope);
        std::mem::swap(&mut self.frame, &mut grouping.frame);
        grouping.is_in_argument ^= true;
    }

    pub(super) fn add_aggregate(
        &mut self,
        function: AggregateFunction,
        argument: Option<Value>,
        distinct: bool,
        known: Known,
        span: Span,
    ) -> Value {
        let variable = self.hidden(&function.keyword().to_lowercase());
        self.switch_sides();
        let argument = match argument.map(|value| value.expression) {
            Some(Expression::Variable(counted))
                if function == AggregateFunction::Count && !distinct =>
            {
                (!self.frame.certain.contains(&counted))
                    .then(|| Expression::Variable(self.witness_of(counted)))
            }
            other => other,
        };
        self.switch_sides();
        let aggregate = Aggregate {
            variable: variable.clone(),
            function,
            argument,
            distinct,
            semantics: Semantics::Cypher,
            span,
        };
        self.grouping
            .as_mut()
            .expect("its arguments were lowered")
            .aggregates
            .push(aggregate);
        Value::new(Expression::Variable(variable), known)
    }

    fn modifiers(&mut self, projection: &Projection, span: Span) -> Result<()> {
        let mut keys = Vec::new();
        for item in &projection.order {
            self.projected
                .iter_mut()
                .for_each(|projected| projected.has_aggregate = item.has_aggregate);
            keys.push(SortKey {
                descending: item.is_descending,
                ..ascending(self.expression(&item.value)?.expression)
            });
        }
        if !keys.is_empty() {
            self.frame.order = Order {
                keys,
                is_intact: false,
                is_asked: true,
            };
            self.restore_order()?;
        }
        if projection.skip.is_some() || projection.limit.is_some() {
            let offset = self
                .row_count(projection.skip.as_ref())?
                .unwrap_or(RowCount::Given(0));
            let limit = self.row_count(projection.limit.as_ref())?;
            self.restore_asked_order()?;
            self.wrap(span, |input| Operator::Slice {
                input,
                offset,
                limit,
            })?;
        }
        let condition = projection
            .condition
            .as_ref()
            .map(|it| self.condition(it))
            .transpose()?;
        self.filter(Vec::from_iter(condition))
    }

    fn row_count(&mut self, count: Option<&tree::Expression>) -> Result<Option<RowCount>> {
        let Some(count) = count else { return Ok(None) };
        let value = self.constant(count)?;
        let refused = |error: Error| Err(error.at(*count.place));
        match value.text().parse() {
            _ if value.kind() != TermKind::Integer => {
                refused(fault::WRITTEN_TYPE.error("a number of rows is an integer"))
            }
            Ok(rows) => Ok(Some(RowCount::Given(rows))),
            Err(_) => refused(fault::NEGATIVE_INTEGER.error("a number of rows cannot be negative")),
        }
    }

    pub(super) fn restore_order(&mut self) -> Result<()> {
        let Order {
            keys, is_intact, ..
        } = self.frame.order.clone();
        if is_intact || keys.is_empty() {
            return Ok(());
        }
        self.frame.order.is_intact = true;
        self.wrap(self.frame.pattern.span, |input: Box<Pattern>| {
            Operator::Order { input, keys }
        })
    }

    pub(super) fn restore_asked_order(&mut self) -> Result<()> {
        if self.frame.order.is_asked {
            self.restore_order()
        } else {
            Ok(())
        }
    }
}

fn variables_of(values: &[Value]) -> Vec<Variable> {
    let variables = crate::algebra::without_repeats(values.iter().filter_map(Value::as_variable));
    variables.into_iter().cloned().collect()
}

fn is_simple_key(key: &tree::Expression) -> bool {
    key.as_property().is_some()
        || matches!(
            key.kind,
            Kind::Variable(_) | Kind::Literal(_) | Kind::Parameter(_)
        )
}
