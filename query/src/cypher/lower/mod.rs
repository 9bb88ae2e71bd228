//! From Cypher's tree to the algebra.
//!
//! Clauses are taken in order, and each wraps the pattern that those before it have made. Take
//! `MATCH (a:Person {id: 7})-[:KNOWS]->(b) RETURN b.name`:
//!
//! ```text
//! LeftJoin                  a property may be missing
//!   Filter a.id = 7
//!     Join
//!       Path a type Person
//!       Path a KNOWS b
//!       Path a id a.id      the filter needs this one, so it is joined
//!   Path b name b.name
//! ```
//!
//! That is what SPARQL gives for the same question, so every rule and the typer serve both. Where the
//! graph or the statement does not allow it, a function reads the property from the node instead.
//!
//! Null is an unbound variable. That would join with anything, so a pattern only ever names a variable
//! that is [sure to be bound](Frame::certain).

mod calls;
mod changes;
mod expression;
mod loops;
mod matching;
mod procedures;
mod projection;
mod properties;
mod relationships;
mod repetition;
mod selection;
mod step_tests;
mod subquery;
mod uniqueness;
mod value;

use std::collections::{BTreeMap, HashMap, HashSet};

use wendb_value::cypher::{Function, Type, fault, spell};
use wendb_value::{Diagnostic, Error, Result, Span, Term};

pub use self::calls::{AGGREGATES, is_aggregate};
pub use self::procedures::{PROCEDURES, Procedure, procedure_named};
use self::projection::{Grouping, Order, Projected};
use self::relationships::Matched;
pub use self::subquery::{different_columns, imported_names};
pub use self::value::Known;
use self::value::Value;
use super::stages::Run;
use super::tree::{self, Clause, ClauseKind, Union, Word};
use super::vocabulary::Empty;
use super::{Listing, Vocabulary};
use crate::algebra::{Context, Expression, Form, Given, Operator, Pattern, Query, Role, Variable};
use crate::limits;
use crate::syntax::lower::check_depth;

/// What a `RETURN` gives, by name and in order.
type Columns = Vec<(String, Value)>;

/// The variables that a statement can name at one place, in alphabetical order.
type Scope = BTreeMap<String, Value>;

/// A column of the table between two stages.
#[derive(Clone)]
pub struct Column {
    /// Its variable, if it has one.
    pub name: Option<String>,
    pub known: Known,
    /// Whether a subquery has imported it, so that it is the same in all rows and no `WITH` hides it.
    pub is_pinned: bool,
}

/// A pattern that is being built, with what is known of its solutions.
#[derive(Clone)]
struct Frame {
    pattern: Pattern,
    /// The nodes and relationships that are never null.
    certain: HashSet<Variable>,
    /// The nodes among those that `pattern` itself binds. Only from them can it go on to a property.
    matched: HashSet<Variable>,
    /// The properties that have been read, by element and key.
    properties: HashMap<(Variable, String), Value>,
    relationships: HashMap<Variable, Matched>,
    order: Order,
}

pub struct Lowering<'a> {
    run: &'a Run<'a>,
    vocabulary: &'a dyn Vocabulary,
    context: Context,
    scope: Scope,
    /// The imports of a subquery, which stay in scope to its end.
    pinned: Scope,
    frame: Frame,
    /// Whether an expression is evaluated on the solutions of `frame`. In a clause that writes it is not.
    has_solutions: bool,
    /// How many locals the loops around an expression have set.
    locals: usize,
    /// In an item that has aggregates, what lies before the grouping.
    grouping: Option<Box<Grouping>>,
    /// After a `DISTINCT` or a grouping, the expressions that still have a value.
    projected: Option<Projected>,
    /// How many patterns have been wrapped, and how many calls are like `rand()`.
    wrapped: usize,
    volatile_calls: usize,
    /// Whether the value is wanted now, as after `LIMIT`, so that even such a call is made at once.
    needs_constant: bool,
}

impl Frame {
    fn new(pattern: Pattern) -> Frame {
        Frame {
            pattern,
            certain: HashSet::new(),
            matched: HashSet::new(),
            properties: HashMap::new(),
            relationships: HashMap::new(),
            order: Order::default(),
        }
    }

    fn unit() -> Frame {
        Frame::new(Pattern::unit(Span::default()))
    }

    /// A frame for a pattern that is matched against each solution of this one.
    fn nested(&self) -> Frame {
        Frame {
            certain: self.certain.clone(),
            properties: self.properties.clone(),
            relationships: self.relationships.clone(),
            ..Frame::unit()
        }
    }

    fn is_unit(&self) -> bool {
        matches!(&self.pattern.operator, Operator::Join(inputs) if inputs.is_empty())
    }
}

/// The value of an `expression` that reads nothing.
pub fn constant(run: &Run, expression: &tree::Expression) -> Result<Term> {
    Lowering::new(run, &Empty).constant(expression)
}

pub fn already_bound(name: &str, span: Span) -> Error {
    let message = format!("`{}` is in use already", spell::name(name));
    fault::VARIABLE_ALREADY_BOUND
        .error(message)
        .at(span)
        .help("give this one another name")
}

impl<'a> Lowering<'a> {
    pub fn new(run: &'a Run<'a>, vocabulary: &'a dyn Vocabulary) -> Self {
        Lowering {
            run,
            vocabulary,
            context: Context {
                keeps_repeats: true,
                unwinds_in_place: true,
                ..Context::default()
            },
            scope: Scope::new(),
            pinned: Scope::new(),
            frame: Frame::unit(),
            has_solutions: true,
            locals: 0,
            grouping: None,
            projected: None,
            wrapped: 0,
            volatile_calls: 0,
            needs_constant: false,
        }
    }

    /// A whole statement that reads.
    pub fn query(mut self, union: &Union) -> Result<Query> {
        let columns = self.union(union)?.ok_or_else(|| no_return(*union.place))?;
        self.answer(columns)
    }

    /// [`query`](Self::query) for the typer, to which a node must stay a node and not become what is shown of it.
    pub fn checked_query(mut self, union: &Union) -> Result<Query> {
        let columns = self.union(union)?.ok_or_else(|| no_return(*union.place))?;
        self.select(columns)
    }

    /// The `clauses` that read between two that write. The table has these `columns` before them, and
    /// afterwards those of the query.
    pub fn stage(
        mut self,
        clauses: &[Clause],
        is_last: bool,
        is_answer: bool,
        columns: &mut Vec<Column>,
        rows: usize,
    ) -> Result<Query> {
        let span = clauses[0].place.to(*clauses[clauses.len() - 1].place);
        if !columns.is_empty() || rows != 1 {
            self.begin_with_table(columns, rows, span);
        }
        let mut kept = match self.clauses(clauses, !is_answer)? {
            Some(returned) if is_answer => return self.answer(returned),
            Some(returned) if is_last => returned,
            None if is_last => return Err(no_return(span)),
            _ => self
                .scope
                .clone()
                .into_iter()
                .filter(|(name, _)| self.is_read_after(name, span.end))
                .collect(),
        };
        kept.sort_by(|a, b| a.0.cmp(&b.0));
        *columns = Vec::from_iter(kept.iter().map(|(name, value)| Column {
            name: Some(name.clone()),
            known: value.known,
            is_pinned: !is_last && self.pinned.contains_key(name),
        }));
        self.restore_order()?;
        self.select(kept)
    }

    /// Begins the pattern with a table that has these `columns`. Returns the variable for a row's number.
    fn begin_with_table(&mut self, columns: &[Column], rows: usize, span: Span) -> Variable {
        let position = self.hidden("row");
        let mut given = Given {
            columns: Vec::new(),
            position: position.clone(),
            rows: rows as u64,
        };
        for (
            place,
            Column {
                name,
                known,
                is_pinned,
            },
        ) in columns.iter().enumerate()
        {
            let Some(name) = name.clone() else { continue };
            let expression = if *is_pinned {
                self.pinned
                    .insert(name.clone(), Value::new(Expression::Given(place), *known));
                Expression::Given(place)
            } else {
                given.columns.push((self.named(&name), place));
                Expression::Variable(given.columns[given.columns.len() - 1].0.clone())
            };
            self.scope.insert(name, Value::new(expression, *known));
        }
        self.frame = Frame::new(Pattern::new(Operator::Given(given), span));
        self.frame.order.refine(&position);
        position
    }

    /// Whether the text after `offset` may read the variable `name`.
    fn is_read_after(&self, name: &str, offset: usize) -> bool {
        let statement = self.run.statement;
        let text = statement.text();
        statement
            .tokens_in(statement.rest(offset))
            .windows(2)
            .any(|pair| {
                let is_all = pair[1].is(text, "*")
                    && ["WITH", "RETURN", "DISTINCT", "("]
                        .iter()
                        .any(|it| pair[0].is(text, it));
                is_all || pair.iter().any(|token| token.name(text) == Some(name))
            })
    }

    /// The query whose rows are shown to the user.
    fn answer(mut self, mut columns: Columns) -> Result<Query> {
        self.restore_order()?;
        for (_, value) in columns
            .iter_mut()
            .filter(|(_, value)| value.known.has_elements)
        {
            *value = Value::new(
                value::cypher_call(
                    Function::Shown,
                    vec![value.expression.clone()],
                    Span::default(),
                ),
                value.known,
            );
        }
        self.select(columns)
    }

    fn select(mut self, columns: Columns) -> Result<Query> {
        let mut variables = Vec::new();
        for (name, value) in &columns {
            variables.push(match value.as_variable() {
                Some(variable) if !variables.contains(variable) => variable.clone(),
                _ => self.extend(name, value.expression.clone())?,
            });
        }
        let mut pattern = self.frame.pattern.project(variables.clone());
        check_depth(&pattern)?;
        pattern.spell_out_members();
        let context = Context {
            keeps_order: self.frame.order.is_intact,
            column_names: Some(columns.into_iter().map(|column| column.0).collect()),
            ..self.context
        };
        Ok(Query {
            context,
            pattern,
            form: Form::Select(variables),
            cost: None,
            count: false,
            is_bare_path: false,
        })
    }

    /// Lowers `clauses`, and gives what they return if they do. In a subquery that `needs_aliases`,
    /// each of those is a variable.
    fn clauses(&mut self, clauses: &[Clause], needs_aliases: bool) -> Result<Option<Columns>> {
        for clause in clauses {
            let span = *clause.place;
            match &clause.kind {
                _ if clause.writes() => {
                    return Err(fault::INVALID_COMPOSITION
                        .error("a subquery in an expression cannot write")
                        .at(span));
                }
                ClauseKind::Match(pattern) => self.match_clause(pattern, span)?,
                ClauseKind::Unwind(list, item) => self.unwind_clause(list, item)?,
                ClauseKind::With(projection) => _ = self.projection(projection, true, span)?,
                ClauseKind::Return(projection) => {
                    if projection.has_all && self.scope.keys().all(|name| is_made_up(name)) {
                        return Err(fault::NO_VARIABLES
                            .error("there is no variable for `*` to stand for")
                            .at(span));
                    }
                    return self.projection(projection, needs_aliases, span).map(Some);
                }
                ClauseKind::Call(call) => self.call_clause(call, span)?,
                ClauseKind::Procedure(procedure) => {
                    let columns = self.procedure(procedure, span)?;
                    if clauses.len() == 1 {
                        return Ok(Some(columns));
                    }
                }
                _ => unreachable!("the others write"),
            }
        }
        Ok(None)
    }

    fn unwind_clause(&mut self, list: &tree::Expression, item: &Word) -> Result<()> {
        let list = self.listed(list)?;
        let variable = self.unwind(&item.text, list.expression, *item.place)?;
        self.declare(
            item,
            Value::new(Expression::Variable(variable), list.known.of_item()),
        )
    }

    /// Gives each solution once for each item of `list`, in a new variable.
    fn unwind(&mut self, name: &str, list: Expression, span: Span) -> Result<Variable> {
        let item = self.named(name);
        let position = self.hidden("position");
        self.frame.order.refine(&position);
        self.wrap(span, |input| Operator::Unwind {
            input,
            list,
            item: item.clone(),
            position,
        })?;
        Ok(item)
    }

    /// Puts a new variable in scope.
    fn declare(&mut self, name: &Word, value: Value) -> Result<()> {
        match self.scope.insert(name.text.clone(), value) {
            Some(_) => Err(already_bound(&name.text, *name.place)),
            None => Ok(()),
        }
    }

    /// A new variable that plans and messages call `name`.
    fn named(&mut self, name: &str) -> Variable {
        let made_up = is_made_up(name).then(|| format!("({})", name.trim_start()));
        self.context
            .variables
            .fresh(Role::Bare, made_up.as_deref().unwrap_or(name))
    }

    fn hidden(&mut self, word: &str) -> Variable {
        self.context.variables.fresh(
            Role::Computed,
            &format!("({word}{})", self.context.variables.count()),
        )
    }

    /// Puts the operator that `around` makes on top of the pattern.
    fn wrap(&mut self, span: Span, around: impl FnOnce(Box<Pattern>) -> Operator) -> Result<()> {
        let input = std::mem::replace(&mut self.frame.pattern, Pattern::unit(span));
        self.frame.pattern.operator = around(Box::new(input));
        self.wrapped += 1;
        // Even dropping a pattern recurses, so it must not get much deeper than the limit.
        if self.wrapped.is_multiple_of(limits::DEPTH / 4) {
            check_depth(&self.frame.pattern)?;
        }
        Ok(())
    }

    /// Binds a new variable to the value of `expression`.
    fn extend(&mut self, name: &str, expression: Expression) -> Result<Variable> {
        let variable = self.named(name);
        let span = self.frame.pattern.span;
        self.wrap(span, |input| Operator::Extend {
            input,
            variable: variable.clone(),
            expression,
        })?;
        Ok(variable)
    }

    /// The variable that has `value`, which is a new one unless it is one already.
    fn variable_for(&mut self, name: &str, value: &Value) -> Result<Variable> {
        match value.as_variable() {
            Some(variable) => Ok(variable.clone()),
            None => self.extend(name, value.expression.clone()),
        }
    }

    fn filter(&mut self, conditions: Vec<Expression>) -> Result<()> {
        let span = self.frame.pattern.span;
        match value::all_of(conditions) {
            Some(condition) => self.wrap(span, |input| Operator::Filter { input, condition }),
            None => Ok(()),
        }
    }

    fn join(&mut self, mut parts: Vec<Pattern>, span: Span) -> Result<()> {
        let is_unit = self.frame.is_unit();
        self.wrap(span, |input| {
            if !is_unit {
                parts.insert(0, *input);
            }
            Operator::Join(parts)
        })
    }

    /// Warns that the graph has no such `word` among those of `listing`.
    fn warn_of_unknown(&mut self, word: &Word, listing: Listing, message: String) -> Result<()> {
        let help = self.vocabulary.suggestion(&word.text, listing)?;
        self.context
            .warnings
            .push(Diagnostic::new(message).at(*word.place).with_help(help));
        Ok(())
    }

    /// Fails unless `value` can be of one of these `types`.
    fn expect(&self, value: &Value, types: &[Type], span: Span) -> Result<()> {
        match value.known.own {
            Some(own) if !types.is_empty() && !types.contains(&own) => {
                let wanted = Vec::from_iter(types.iter().map(|wanted| wanted.noun())).join(" or ");
                Err(fault::WRITTEN_TYPE
                    .error(format_args!(
                        "{wanted} is needed here, and this is {}",
                        own.noun()
                    ))
                    .at(span))
            }
            _ => Ok(()),
        }
    }
}

/// Lowering gives a name that begins with a blank to what the user left without one.
fn is_made_up(name: &str) -> bool {
    name.starts_with(' ')
}

fn no_return(span: Span) -> Error {
    let error = fault::INVALID_COMPOSITION
        .error("this ends with neither a `RETURN` nor a clause that writes");
    error
        .at(Span {
            start: span.end,
            ..span
        })
        .help("add one, such as `RETURN *`")
}
