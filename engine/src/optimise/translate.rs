//! From the algebra to a first plan, which has the same shape and no optimisation.
//!
//! Variables become slots here. A subquery's inner variables get slots of their own, so that no
//! later step has to know about scopes.

use foldhash::HashMap;
use roaring::RoaringBitmap;
use wendb_query::algebra::{self, PathPattern, Pattern, RowCount, TermPattern, Variable};
use wendb_typing::pattern::TypedPattern;
use wendb_value::Semantics;
use wendb_value::functions::{Call, Environment, Function};
use wendb_value::members::Members;

use super::expression::{Exists, Expression, Kind};
use super::named_path::NamedPathScan;
use super::node_set::NodeSet;
use super::parameters;
use super::path::{End, PathScan};
use super::plan::{Aggregate, Argument, Node, Operator, SortKey, Unwind};
use super::plan::{Equality, GivenRows};
use super::planner::Planner;
use super::records::RecordScan;
use super::slots::{Slot, SlotSet};
use crate::Result;
use crate::catalog::statement::unbound;
use crate::traverse::UNBOUND;

/// An `IN` with at most this many members compares with each.
const COMPARED_MEMBERS: usize = 4;

/// The variables that a pattern can name.
#[derive(Clone, Default)]
pub struct Scope {
    slots: HashMap<Variable, Slot>,
    /// In an `EXISTS`, the slots that every tested row binds. The pattern uses them as its own.
    always_given: SlotSet,
    /// In an `EXISTS`, the variables that only some tested rows bind, with the slots that may hold
    /// the value. The pattern has another slot for each, joined by an [`Operator::Correlate`].
    sometimes_given: HashMap<Variable, Vec<Slot>>,
    is_in_exists: bool,
}

/// What the rows that an expression is evaluated on can bind.
struct Visible {
    possible: SlotSet,
    certain: SlotSet,
}

impl Visible {
    fn of(inputs: &[Node]) -> Visible {
        Visible {
            possible: SlotSet::union_of(inputs.iter().map(Node::possible)),
            certain: SlotSet::union_of(inputs.iter().map(Node::certain)),
        }
    }
}

impl Scope {
    pub fn slot(&mut self, name: &Variable, planner: &mut Planner) -> Slot {
        let known = self.slots.entry(name.clone());
        *known.or_insert_with(|| planner.new_slot(name.name()))
    }

    /// The slots that can hold the value of `name`.
    fn holders(&self, name: &Variable, visible: &Visible) -> Vec<Slot> {
        let is_visible =
            |slot: &&Slot| visible.possible.contains(**slot) || self.always_given.contains(**slot);
        let own = self.slots.get(name).filter(is_visible);
        let given = self.sometimes_given.get(name).into_iter().flatten();
        own.into_iter().chain(given).copied().collect()
    }

    /// The scope of an `EXISTS` that tests rows like `visible`.
    fn of_exists(&self, visible: &Visible) -> Scope {
        let mut inner = Scope {
            is_in_exists: true,
            ..Scope::default()
        };
        for name in self.slots.keys().chain(self.sometimes_given.keys()) {
            let holders = self.holders(name, visible);
            match holders.first() {
                Some(&slot)
                    if visible.certain.contains(slot) || self.always_given.contains(slot) =>
                {
                    inner.slots.insert(name.clone(), slot);
                    inner.always_given.insert(slot);
                }
                Some(_) => _ = inner.sometimes_given.insert(name.clone(), holders),
                None => {}
            }
        }
        inner
    }
}

pub struct Translator<'t, 'a> {
    pub planner: &'t mut Planner<'a>,
    pub types: Option<&'t TypedPattern<'a, 'a>>,
    pub environment: Environment,
}

impl Translator<'_, '_> {
    pub fn pattern(&mut self, pattern: &Pattern, scope: &mut Scope) -> Result<Node> {
        use algebra::Operator as Logical;
        let is_subquery = matches!(
            pattern.operator,
            Logical::Slice { .. }
                | Logical::Distinct(_)
                | Logical::Project { .. }
                | Logical::Order { .. }
                | Logical::Group { .. }
        );
        let mut node = if is_subquery && scope.is_in_exists {
            let mut inner = self.inner_scope(pattern.possible(), scope);
            Node::new(
                Operator::HashJoin,
                vec![self.operator(pattern, &mut inner)?],
            )
        } else {
            self.operator(pattern, scope)?
        };
        if self.types.is_some_and(|types| types.is_empty(pattern)) {
            node.refuted = Some(pattern.span);
        }
        if scope.sometimes_given.is_empty() {
            return Ok(node);
        }
        let bound_here = match &pattern.operator {
            Logical::Extend { variable, .. } => vec![variable],
            Logical::Unwind { item, position, .. } => vec![item, position],
            _ if is_subquery || pattern.inputs().is_empty() => pattern.possible(),
            _ => Vec::new(),
        };
        let mut inputs = Vec::new();
        for name in bound_here {
            if let Some(from) = scope.sometimes_given.get(name).cloned() {
                let to = scope.slot(name, self.planner);
                inputs.push(Node::leaf(Operator::Correlate { from, to }));
            }
        }
        inputs.push(node);
        Ok(Node::join(inputs))
    }

    fn operator(&mut self, pattern: &Pattern, scope: &mut Scope) -> Result<Node> {
        use algebra::Operator as Logical;
        match &pattern.operator {
            Logical::Path(path) if let Some(record) = &path.record => {
                let edges = self.path(path, scope);
                let scan = RecordScan::new(edges, path, record, scope, self.planner)?;
                Ok(self.planner.with_parameters(Operator::Records(scan.into())))
            }
            Logical::Path(path) if let Some(named) = &path.named => {
                let slot = scope.slot(&named.variable, self.planner);
                let mut scan = NamedPathScan::new(self.path(path, scope), path, named, slot);
                scan.question.is_in_cypher = self.planner.query.is_cypher();
                Ok(self
                    .planner
                    .with_parameters(Operator::NamedPath(scan.into())))
            }
            Logical::Path(path) => {
                let path = self.path(path, scope);
                Ok(self.planner.with_parameters(Operator::Path(path.into())))
            }
            Logical::Ordered(paths) => self.ordered(paths, scope),
            Logical::Values(table) => self.values(table, scope),
            Logical::Given(given) => {
                let columns = given
                    .columns
                    .iter()
                    .map(|(name, place)| (scope.slot(name, self.planner), *place))
                    .collect();
                let position = scope.slot(&given.position, self.planner);
                Ok(Node::leaf(Operator::Given(Box::new(GivenRows {
                    columns,
                    position,
                    rows: given.rows,
                }))))
            }
            Logical::Nodes(name) => {
                let nodes = self.planner.graph.cypher_nodes()?.clone();
                Ok(NodeSet::new(scope.slot(name, self.planner), nodes, "every one").into())
            }
            Logical::LookUp(look_up) => self.look_up(look_up, scope),
            Logical::Join(_) => Ok(Node::join(self.inputs(pattern, scope)?)),
            Logical::Union(_) => Ok(Node::new(Operator::Union, self.inputs(pattern, scope)?)),
            Logical::Minus { left, right } => self.minus(left, right, scope),
            Logical::LeftJoin { condition, .. } => {
                let inputs = self.inputs(pattern, scope)?;
                let conditions = match condition {
                    Some(condition) => self.conditions(condition, scope, &inputs)?,
                    None => Vec::new(),
                };
                Ok(Node::new(Operator::LeftJoin(conditions), inputs))
            }
            Logical::Filter { input, condition } => {
                let mut node = self.pattern(input, scope)?;
                let conditions = self.conditions(condition, scope, std::slice::from_ref(&node))?;
                node.filter(conditions);
                Ok(node)
            }
            Logical::Extend {
                variable,
                expression,
                ..
            } => {
                let inputs = self.inputs(pattern, scope)?;
                let expression = self.expression(expression, scope, &Visible::of(&inputs))?;
                let slot = scope.slot(variable, self.planner);
                Ok(Node::new(Operator::Extend { slot, expression }, inputs))
            }
            Logical::Unwind {
                input,
                list,
                item,
                position,
            } => {
                let mut node = self.pattern(input, scope)?;
                let visible = Visible::of(std::slice::from_ref(&node));
                let list = self.expression(list, scope, &visible)?;
                let is_table = list.reads().is_empty()
                    && !list.is_volatile()
                    && !self.planner.query.context.unwinds_in_place;
                let unwind = Operator::Unwind(Box::new(Unwind {
                    list,
                    item: scope.slot(item, self.planner),
                    position: scope.slot(position, self.planner),
                }));
                if is_table {
                    return Ok(Node::join([node, Node::new(unwind, vec![Node::join([])])]));
                }
                node.wrap(unwind);
                Ok(node)
            }
            Logical::Group {
                input,
                keys,
                aggregates,
            } => self.group(input, keys, aggregates, scope),
            Logical::Order { input, keys } => self.sort(input, keys, scope),
            Logical::Project { input, .. } => {
                let mut inner = self.inner_scope(pattern.possible(), scope);
                self.pattern(input, &mut inner)
            }
            Logical::Distinct(input) => {
                let inputs = self.inputs(pattern, scope)?;
                let slots = self.slots(input.possible(), scope);
                Ok(Node::new(Operator::Distinct(slots), inputs))
            }
            Logical::Slice { offset, limit, .. } => {
                let offset = row_count(offset)?;
                let limit = limit.as_ref().map(row_count).transpose()?;
                let inputs = self.inputs(pattern, scope)?;
                Ok(Node::new(Operator::Slice { offset, limit }, inputs))
            }
        }
    }

    fn inputs(&mut self, pattern: &Pattern, scope: &mut Scope) -> Result<Vec<Node>> {
        let mut inputs = Vec::new();
        for input in pattern.inputs() {
            inputs.push(self.pattern(input, scope)?);
        }
        Ok(inputs)
    }

    fn slots<'n, S: FromIterator<Slot>>(
        &mut self,
        names: impl IntoIterator<Item = &'n Variable>,
        scope: &mut Scope,
    ) -> S {
        let names = names.into_iter();
        names.map(|name| scope.slot(name, self.planner)).collect()
    }

    /// A scope that has only the variables `shared` in common with `outer`.
    fn inner_scope<'n>(
        &mut self,
        shared: impl IntoIterator<Item = &'n Variable>,
        outer: &mut Scope,
    ) -> Scope {
        let mut inner = Scope::default();
        for name in shared {
            let slot = outer.slot(name, self.planner);
            inner.slots.insert(name.clone(), slot);
        }
        inner
    }

    fn path(&mut self, pattern: &PathPattern, scope: &mut Scope) -> PathScan {
        let ends = pattern.ends().map(|end| match end {
            TermPattern::Variable(name) => End::Slot(scope.slot(name, self.planner)),
            TermPattern::Constant(constant) => End::Constant(constant.clone()),
        });
        let classes = self.types.and_then(|types| types.ends(pattern)).cloned();
        let label = pattern.label.as_ref();
        PathScan {
            label: label.map(|name| scope.slot(name, self.planner)),
            hop: self.planner.hop(&pattern.path).filter(|_| label.is_none()),
            ..PathScan::new(ends, pattern.path.clone(), classes)
        }
    }

    /// The paths are joined like any others. Copies of them then check the order.
    fn ordered(&mut self, paths: &[PathPattern], scope: &mut Scope) -> Result<Node> {
        let mut joined = Vec::new();
        let mut members = Vec::new();
        for pattern in paths {
            let path = self.path(pattern, scope);
            let mut member = PathScan {
                label: path.label,
                is_ordered: true,
                ..PathScan::new(path.ends.clone(), path.path.clone(), None)
            };
            member.compile(self.planner)?;
            member.compiled().plan.check_first_steps()?;
            members.push(member);
            joined.push(Node::leaf(Operator::Path(path.into())));
        }
        Ok(Node::new(
            Operator::InOrder(members),
            vec![Node::join(joined)],
        ))
    }

    fn values(&mut self, table: &algebra::Table, scope: &mut Scope) -> Result<Node> {
        let slots: Vec<Slot> = self.slots(table.variables.iter(), scope);
        if let Some(name) = parameters::only_value(table) {
            return Ok(self.planner.parameter(name, slots[0]));
        }
        let mut rows = Vec::new();
        for row in &table.rows {
            let mut cells = Vec::new();
            for value in row {
                cells.push(match value {
                    Some(constant) => self.planner.constants.cell(self.planner.value(constant)?),
                    None => UNBOUND,
                });
            }
            rows.push(cells);
        }
        Ok(Node::leaf(Operator::Values { slots, rows }))
    }

    fn look_up(&mut self, look_up: &algebra::LookUp, scope: &mut Scope) -> Result<Node> {
        let mut among = [RoaringBitmap::new(), RoaringBitmap::new()];
        if let Some(label) = self.planner.names.find_label(&look_up.label)? {
            among[1] = self
                .planner
                .graph
                .store
                .adjacency(label, true)?
                .sources()
                .clone();
        }
        Ok(Node::leaf(Operator::Equal(Box::new(Equality {
            slots: [&look_up.key, &look_up.target].map(|name| scope.slot(name, self.planner)),
            among,
            is_look_up: true,
            is_same_term: false,
            semantics: Semantics::Cypher,
        }))))
    }

    /// A variable that only the right side has is local to it.
    fn minus(&mut self, left: &Pattern, right: &Pattern, scope: &mut Scope) -> Result<Node> {
        let left = self.pattern(left, scope)?;
        let visible = left.possible().or(&scope.always_given);
        let mut inner = scope.clone();
        inner.slots.retain(|_, slot| visible.contains(*slot));
        let right = self.pattern(right, &mut inner)?;
        let operator = Operator::Minus {
            shared: left.possible().and(&right.possible()),
            hidden: SlotSet::default(),
        };
        Ok(Node::new(operator, vec![left, right]))
    }

    fn group(
        &mut self,
        input: &Pattern,
        keys: &[Variable],
        aggregates: &[algebra::Aggregate],
        scope: &mut Scope,
    ) -> Result<Node> {
        let keys = algebra::without_repeats(keys.iter());
        let mut inner = self.inner_scope(keys.iter().copied(), scope);
        let mut node = self.pattern(input, &mut inner)?;
        let mut planned = Vec::new();
        for aggregate in aggregates {
            let argument = match &aggregate.argument {
                Some(argument) => Argument::Value(self.without_tests(argument, &inner, &mut node)?),
                None if aggregate.distinct => {
                    let shown = input
                        .possible()
                        .into_iter()
                        .filter(|name| !name.is_hidden());
                    Argument::Row(self.slots(shown, &mut inner))
                }
                None => Argument::Row(SlotSet::default()),
            };
            planned.push(Aggregate {
                slot: scope.slot(&aggregate.variable, self.planner),
                function: aggregate.function.clone(),
                argument,
                distinct: aggregate.distinct,
                semantics: aggregate.semantics,
                is_of_tallies: false,
            });
        }
        node.wrap(Operator::Group {
            keys: self.slots(keys, scope),
            aggregates: planned,
        });
        Ok(node)
    }

    fn sort(
        &mut self,
        input: &Pattern,
        keys: &[algebra::SortKey],
        scope: &mut Scope,
    ) -> Result<Node> {
        let mut node = self.pattern(input, scope)?;
        let mut planned = Vec::new();
        for key in keys {
            planned.push(SortKey {
                expression: self.without_tests(&key.expression, scope, &mut node)?,
                descending: key.descending,
                semantics: key.semantics,
            });
        }
        node.wrap(Operator::Sort(planned));
        Ok(node)
    }

    /// `expression` over the rows of `input`. If it has an `EXISTS`, `input` is extended with its
    /// value, and the result only reads that.
    fn without_tests(
        &mut self,
        expression: &algebra::Expression,
        scope: &Scope,
        input: &mut Node,
    ) -> Result<Expression> {
        let visible = Visible::of(std::slice::from_ref(input));
        let expression = self.expression(expression, scope, &visible)?;
        if expression.exists_tests().is_empty() {
            return Ok(expression);
        }
        let slot = self.planner.new_slot("(exists)");
        input.wrap(Operator::Extend { slot, expression });
        Ok(Expression::leaf(Kind::Slot(slot)))
    }

    fn conditions(
        &mut self,
        condition: &algebra::Expression,
        scope: &Scope,
        inputs: &[Node],
    ) -> Result<Vec<Expression>> {
        let visible = &Visible::of(inputs);
        let mut conditions = self.expression(condition, scope, visible)?.into_conjuncts();
        // One that may fail stays where it is, and a copy that cannot is free to move.
        let needs_copy =
            |it: &Expression| it.may_fail() && !it.is_volatile() && it.exists_tests().is_empty();
        if conditions.iter().any(needs_copy) {
            let copies = self.expression(condition, scope, visible)?.into_conjuncts();
            let attempt = |copy| Expression {
                kind: Kind::Attempt,
                arguments: vec![copy],
            };
            conditions.extend(copies.into_iter().filter(needs_copy).map(attempt));
        }
        Ok(conditions)
    }

    fn expression(
        &mut self,
        expression: &algebra::Expression,
        scope: &Scope,
        visible: &Visible,
    ) -> Result<Expression> {
        use algebra::Expression as Logical;
        let mut arguments = Vec::new();
        for argument in expression.arguments() {
            arguments.push(self.expression(argument, scope, visible)?);
        }
        let kind = match expression {
            Logical::Variable(name) => return Ok(variable(&scope.holders(name, visible))),
            Logical::Bound(name) => {
                arguments.push(variable(&scope.holders(name, visible)));
                Kind::Bound
            }
            Logical::Constant(constant) => Kind::Constant(self.planner.value(constant)?),
            Logical::And(_) => Kind::And,
            Logical::Or(_) => Kind::Or,
            Logical::In(.., equality) => Kind::In(*equality, members(&arguments[1..], *equality)),
            Logical::InList(_, equality) => Kind::InList(*equality),
            Logical::Compound(shape, _, span) => Kind::Compound(*shape, *span),
            Logical::If(_) => Kind::If,
            Logical::Coalesce(_) => Kind::Coalesce,
            Logical::Exists(pattern) => self.exists(pattern, scope.of_exists(visible))?,
            Logical::Subquery(pattern, result, _) => {
                let mut inner = Scope::default();
                let pattern = self.pattern(pattern, &mut inner)?;
                let result = Some(inner.slot(result, self.planner));
                Kind::Subquery(Box::new(Exists {
                    pattern,
                    correlated: SlotSet::default(),
                    result,
                }))
            }
            Logical::Given(place) => Kind::Given(*place),
            Logical::Loop(kind, _, span) => Kind::Loop(*kind, *span),
            Logical::Local(number) => Kind::Local(*number),
            Logical::Call(Function::Not, ..) => Kind::Not,
            &Logical::Call(Function::Compare(comparison), _, semantics, _) => {
                Kind::Compare(comparison, semantics)
            }
            &Logical::Call(function, _, semantics, span) => {
                if function == Function::Along {
                    self.planner.expand_property(&mut arguments[1]);
                }
                let constants: Vec<_> = arguments.iter().map(Expression::constant).collect();
                let call = Call::new(function, semantics, &constants, span, &self.environment)?;
                Kind::Call(function, Box::new(call))
            }
        };
        Ok(Expression { kind, arguments })
    }

    fn exists(&mut self, pattern: &Pattern, mut scope: Scope) -> Result<Kind> {
        let mut given = scope.always_given.clone();
        given.extend(scope.sometimes_given.values().flatten().copied());
        let pattern = self.pattern(pattern, &mut scope)?;
        let correlated = given.and(&pattern.mentioned());
        Ok(Kind::Exists(Box::new(Exists {
            pattern,
            correlated,
            result: None,
        })))
    }
}

fn row_count(count: &RowCount) -> Result<u64> {
    match count {
        RowCount::Given(rows) => Ok(*rows),
        RowCount::Parameter(name) => Err(unbound(name)),
    }
}

/// `listed` as a set, if they are constants, and too many to compare one by one.
fn members(listed: &[Expression], equality: algebra::Equality) -> Option<Box<Members>> {
    if listed.len() <= COMPARED_MEMBERS {
        return None;
    }
    let constants: Option<Vec<_>> = listed.iter().map(Expression::constant).collect();
    Some(Box::new(Members::new(&constants?, equality.semantics())))
}

/// The value of a variable that any of `holders` may hold.
fn variable(holders: &[Slot]) -> Expression {
    let slot = |slot: &Slot| Expression::leaf(Kind::Slot(*slot));
    match holders {
        [] => Expression::leaf(Kind::Unbound),
        [only] => slot(only),
        _ => Expression {
            kind: Kind::Coalesce,
            arguments: holders.iter().map(slot).collect(),
        },
    }
}
