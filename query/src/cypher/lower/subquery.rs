//! `UNION`, `CALL { … }`, and the subqueries in expressions.
//!
//! A subquery that sees the variables around it is an [`Expression::Subquery`], which runs anew for
//! each row. A `CALL` collects its rows in a list, and unwinds that. Only an `EXISTS` of plain patterns
//! has a quicker way: it is the algebra's own, which tests a whole batch of rows at once.

use std::collections::BTreeSet;

use wendb_value::compound::Shape;
use wendb_value::cypher::{Function, Type, fault, spell};
use wendb_value::{Error, Result, Semantics, Span, Term};

use super::loops::first_true;
use super::value::{Value, cypher_call, literal};
use super::{Columns, Frame, Known, Lowering, Scope, already_bound, no_return};
use crate::algebra::{
    Aggregate, AggregateFunction, Expression, Operator, Pattern, RowCount, Variable,
};
use crate::cypher::Statement;
use crate::cypher::tree::{Call, Clause, ClauseKind, Imports, Link, SubqueryKind, Union};
use crate::limits::with_stack;

pub fn different_columns(span: Span) -> Error {
    let error =
        fault::DIFFERENT_COLUMNS.error("the parts of this `UNION` return different columns");
    error.at(span).help("give them the same names with `AS`")
}

/// Which of the variables that are `in_scope` a `call` can see.
pub fn imported_names(
    call: &Call,
    in_scope: &[&str],
    statement: &Statement,
) -> Result<BTreeSet<String>> {
    let mut spans = Vec::new();
    match &call.imports {
        Imports::Listed(words) => {
            if let Some(unknown) = words
                .iter()
                .find(|word| !in_scope.contains(&&word.text[..]))
            {
                let message = format!("`{}` is not defined", spell::name(&unknown.text));
                return Err(fault::UNDEFINED_VARIABLE.error(message).at(*unknown.place));
            }
            spans.extend(words.iter().map(|word| *word.place));
        }
        Imports::All => spans.push(*call.body.place),
        Imports::ByWith => {
            for clauses in &call.body.branches {
                if let ClauseKind::With(with) = &clauses[0].kind {
                    spans.push(if with.has_all {
                        *call.body.place
                    } else {
                        *clauses[0].place
                    });
                }
            }
        }
    }
    let names = spans.into_iter().flat_map(|span| statement.names_in(span));
    Ok(names
        .filter(|name| in_scope.contains(name))
        .map(str::to_owned)
        .collect())
}

impl Lowering<'_> {
    /// Lowers each branch from the frame and the scope as they are. Gives what they return, if they do.
    pub(super) fn union(&mut self, union: &Union) -> Result<Option<Columns>> {
        self.branches_of(union, false)
    }

    fn branches_of(&mut self, union: &Union, needs_aliases: bool) -> Result<Option<Columns>> {
        if let [only] = &union.branches[..] {
            return self.clauses(only, needs_aliases);
        }
        let span = *union.place;
        let (frame, scope) = (self.frame.clone(), self.scope.clone());
        let mut columns: Option<Vec<(String, Variable, Known)>> = None;
        let mut branches = Vec::new();
        for clauses in &union.branches {
            (self.frame, self.scope) = (frame.clone(), scope.clone());
            let returned = self.clauses(clauses, needs_aliases)?.unwrap_or_default();
            let columns = columns.get_or_insert_with(|| {
                returned
                    .iter()
                    .map(|(name, value)| (name.clone(), self.named(name), value.known))
                    .collect()
            });
            self.restore_asked_order()?;
            for (name, variable, known) in columns.iter_mut() {
                let own = returned
                    .iter()
                    .find(|column| column.0 == *name)
                    .ok_or_else(|| different_columns(span))?;
                let value = if union.keeps_repeats {
                    own.1.clone()
                } else {
                    self.canonical(own.1.clone(), span)?
                };
                *known = Known::any_of([*known, value.known]);
                self.wrap(span, |input| Operator::Extend {
                    input,
                    variable: variable.clone(),
                    expression: value.expression,
                })?;
            }
            if returned.len() != columns.len() {
                return Err(different_columns(span));
            }
            let pattern = std::mem::replace(&mut self.frame.pattern, Pattern::unit(span));
            branches.push(pattern.project(columns.iter().map(|column| column.1.clone()).collect()));
        }

        let all = Pattern::new(Operator::Union(branches), span);
        self.frame = Frame::new(if union.keeps_repeats {
            all
        } else {
            all.distinct()
        });
        self.frame.order.is_intact = false;
        let columns = columns
            .into_iter()
            .flatten()
            .map(|(name, variable, known)| {
                (name, Value::new(Expression::Variable(variable), known))
            });
        Ok(Some(Vec::from_iter(columns)).filter(|columns| !columns.is_empty()))
    }

    /// Lowers `body` by itself, in a frame and a scope of its own. Returns that frame too.
    fn apart<T>(
        &mut self,
        frame: Frame,
        scope: Scope,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Frame, T)> {
        let mut inner = Lowering {
            context: std::mem::take(&mut self.context),
            frame,
            scope,
            wrapped: self.wrapped,
            ..Lowering::new(self.run, self.vocabulary)
        };
        let lowered = with_stack(|| body(&mut inner));
        self.context = inner.context;
        self.wrapped = inner.wrapped;
        Ok((inner.frame, lowered?))
    }

    /// The names in scope that the text at `span` may read.
    pub(super) fn names_read_in(&self, span: Span) -> BTreeSet<String> {
        let names = self.run.statement.names_in(span);
        names
            .filter(|name| self.scope.contains_key(*name))
            .map(str::to_owned)
            .collect()
    }

    /// The value of the variable that `body` gives, in its one solution. It runs for each row here, and
    /// sees the variables `imports`: to its end if they `are_pinned`.
    fn per_row(
        &mut self,
        imports: &BTreeSet<String>,
        are_pinned: bool,
        body: impl FnOnce(&mut Self) -> Result<Variable>,
    ) -> Result<Expression> {
        let mut arguments = Vec::new();
        let mut scope = Scope::new();
        for name in imports {
            let mut value = self.scope[name].clone();
            if !matches!(value.expression, Expression::Constant(_)) {
                let given = Expression::Given(arguments.len());
                arguments.push(std::mem::replace(&mut value.expression, given));
            }
            scope.insert(name.clone(), value);
        }
        let (frame, result) = self.apart(Frame::unit(), scope, |inner| {
            inner.pinned = if are_pinned {
                inner.scope.clone()
            } else {
                Scope::new()
            };
            body(inner)
        })?;
        Ok(Expression::Subquery(
            Box::new(frame.pattern),
            result,
            arguments,
        ))
    }

    /// Groups the solutions by `keys`, and gives the variable for the one aggregate.
    pub(super) fn gather(
        &mut self,
        keys: Vec<Variable>,
        function: AggregateFunction,
        argument: Option<Expression>,
        span: Span,
    ) -> Result<Variable> {
        let variable = self.hidden(&function.keyword().to_lowercase());
        if function == AggregateFunction::Collect {
            self.restore_asked_order()?;
        }
        let aggregates = vec![Aggregate {
            variable: variable.clone(),
            function,
            argument,
            distinct: false,
            semantics: Semantics::Cypher,
            span,
        }];
        self.wrap(span, |input| Operator::Group {
            input,
            keys,
            aggregates,
        })?;
        self.frame.order = Default::default();
        Ok(variable)
    }

    pub(super) fn keep_first(&mut self, rows: u64, span: Span) -> Result<()> {
        self.wrap(span, |input| Operator::Slice {
            input,
            offset: RowCount::Given(0),
            limit: Some(RowCount::Given(rows)),
        })
    }

    /// `COUNT { … }` or `COLLECT { … }`, or an `EXISTS { … }` by counting to one.
    pub(super) fn subquery(&mut self, kind: SubqueryKind, body: &Union) -> Result<Value> {
        let span = *body.place;
        let mut item = Known::ANY;
        let value = self.per_row(&self.names_read_in(span), true, |inner| {
            match (kind, inner.union(body)?.as_deref()) {
                (SubqueryKind::Collect, Some([(_, only)])) => {
                    item = only.known;
                    // `collect` leaves nulls out, so each value is in a list of its own until the end.
                    let kept =
                        Expression::Compound(Shape::List, vec![only.expression.clone()], span);
                    let lists = Expression::Variable(inner.gather(
                        Vec::new(),
                        AggregateFunction::Collect,
                        Some(kept),
                        span,
                    )?);
                    let heads = vec![
                        lists,
                        literal(true),
                        cypher_call(Function::Head, vec![Expression::Local(0)], span),
                    ];
                    inner.extend(
                        "(items)",
                        Expression::Loop(crate::algebra::Loop::Map, heads, span),
                    )
                }
                (SubqueryKind::Collect, _) => Err(fault::INVALID_COMPOSITION
                    .error("a `COLLECT { … }` must return one column")
                    .at(span)),
                _ => {
                    if kind == SubqueryKind::Exists {
                        inner.keep_first(1, span)?;
                    }
                    inner.gather(Vec::new(), AggregateFunction::Count, None, span)
                }
            }
        })?;
        Ok(Value::new(
            value,
            if kind == SubqueryKind::Collect {
                Known::list_of(item)
            } else {
                Known::of(Type::Integer)
            },
        ))
    }

    /// A pattern as a condition, which may not have new variables.
    pub(super) fn pattern_condition(&mut self, body: &Union) -> Result<Expression> {
        if let ClauseKind::Match(clause) = &body.branches[0][0].kind {
            let pattern = &clause.patterns[0];
            let relationships = pattern.links.iter().flat_map(Link::relationships);
            for name in pattern
                .nodes
                .iter()
                .chain(relationships.map(|it| &it.filler))
                .flat_map(|it| &it.variable)
            {
                let help =
                    "a pattern as a condition cannot bind a variable; one in `EXISTS { … }` can";
                self.variable(&name.text, *name.place)
                    .map_err(|error| error.help(help))?;
            }
        }
        self.exists(body)
    }

    pub(super) fn exists(&mut self, body: &Union) -> Result<Expression> {
        let span = *body.place;
        let reads_local = |name: &String| {
            let parts = self.scope[name].expression.with_nested();
            parts
                .iter()
                .any(|part| matches!(part, Expression::Local(_)))
        };
        let only = match &body.branches[..] {
            [clauses]
                if self.has_solutions && !self.names_read_in(span).iter().any(reads_local) =>
            {
                match &clauses[..] {
                    [
                        Clause {
                            kind: ClauseKind::Match(clause),
                            ..
                        },
                    ] => Some(clause),
                    _ => None,
                }
            }
            _ => None,
        };
        if let Some(clause) = only {
            let (frame, ()) = self.apart(self.frame.nested(), self.scope.clone(), |inner| {
                inner.match_clause(clause, span)
            })?;
            return Ok(Expression::Exists(Box::new(frame.pattern)));
        }
        let sides = [
            self.subquery(SubqueryKind::Exists, body)?,
            Value::constant(&Term::integer(1), span),
        ];
        Ok(self.compare(wendb_value::Comparison::Equal, sides, span))
    }

    pub(super) fn call_clause(&mut self, call: &Call, span: Span) -> Result<()> {
        let in_scope = Vec::from_iter(self.scope.keys().map(String::as_str));
        let imports = imported_names(call, &in_scope, self.run.statement)?;
        let body = |inner: &mut Self| {
            inner
                .branches_of(&call.body, true)?
                .ok_or_else(|| no_return(*call.body.place))
        };
        let columns =
            match imports.is_empty() && !call.is_optional && !self.run.statement.is_random(span) {
                true => self.join_apart(span, body)?,
                false => self.lateral(
                    &imports,
                    call.imports != Imports::ByWith,
                    call.is_optional,
                    span,
                    body,
                )?,
            };
        for (name, value) in columns {
            if self.scope.insert(name.clone(), value).is_some() {
                return Err(already_bound(&name, span));
            }
        }
        Ok(())
    }

    /// Extends each row by each of those that `body` gives, which are the same for all.
    fn join_apart(
        &mut self,
        span: Span,
        body: impl FnOnce(&mut Self) -> Result<Columns>,
    ) -> Result<Columns> {
        let (mut frame, columns) = self.apart(Frame::unit(), Scope::new(), body)?;
        if !self.frame.is_unit() {
            let inner = std::mem::replace(&mut frame.pattern, Pattern::unit(span));
            self.join(vec![inner], span)?;
            self.frame.order.is_intact = false;
            self.frame.certain.extend(frame.certain);
            self.frame.matched.extend(frame.matched);
        } else {
            self.frame = frame;
        }
        Ok(columns)
    }

    /// Extends each row by each of those that `body` gives for it. If it `is_optional`, a row for which
    /// there are none stays, with nulls.
    pub(super) fn lateral(
        &mut self,
        imports: &BTreeSet<String>,
        are_pinned: bool,
        is_optional: bool,
        span: Span,
        body: impl FnOnce(&mut Self) -> Result<Columns>,
    ) -> Result<Columns> {
        let mut columns = Vec::new();
        let mut rows = self.per_row(imports, are_pinned, |inner| {
            columns = body(inner)?;
            let row = Expression::Compound(
                Shape::List,
                columns.iter().map(|it| it.1.expression.clone()).collect(),
                span,
            );
            let rows = Expression::Variable(inner.gather(
                Vec::new(),
                AggregateFunction::Collect,
                Some(row),
                span,
            )?);
            let is_empty = cypher_call(Function::IsEmpty, vec![rows.clone()], span);
            let instead = is_optional.then(|| (is_empty, literal(Term::list([Term::Unbound]))));
            inner.extend("(rows)", first_true(Vec::from_iter(instead), rows))
        })?;
        rows = Expression::Variable(self.unwind("(row)", rows, span)?);
        for (place, (name, value)) in (0..).zip(&mut columns) {
            let item = cypher_call(Function::Index, vec![rows.clone(), literal(place)], span);
            value.expression = Expression::Variable(self.extend(name, item)?);
        }
        Ok(columns)
    }
}
