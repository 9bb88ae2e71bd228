//! Statements with parameters.

use std::collections::BTreeSet;
use std::sync::Arc;

use wendb_query::Language;
use wendb_query::algebra::{Constant, Form, Name, Query, RowCount, Slot};
use wendb_query::cypher::Statement;
use wendb_value::numeric::Numeric;
use wendb_value::{Semantics, Span};

use super::feed::Trial;
use super::generic::{GenericPlan, GenericPlans, Planned};
use super::task::Task;
use crate::catalog::graph::Graph;
use crate::catalog::statement::unbound;
use crate::optimise::parameters;
use crate::traverse::with_room_for_text;
use crate::{Error, QueryOptions, Result, Rows, Term, TermKind, traverse};

/// A parsed statement whose `$parameters` stand for nodes, values, lists or labels. Cheap to clone.
///
/// A value is put into the parsed statement, never into its text, so it needs no quoting and cannot
/// change what the statement says. A small statement whose parameters are the ends of paths is also
/// planned only once for each version of the database.
///
/// ```
/// # let db = wendb::Database::temporary()?;
/// # db.execute("INSERT DATA { alice knows bob }")?;
/// let friends = wendb::Prepared::new("$person knows+ ?friend")?;
/// let rows = friends.bind("person", "alice")?.query(&db.snapshot())?;
/// assert_eq!(rows.count(), 1);
/// # Ok::<(), wendb::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Prepared {
    parsed: Arc<Parsed>,
    /// By parameter.
    values: Arc<[Option<Term>]>,
}

#[derive(Debug)]
pub struct Parsed {
    text: String,
    body: Body,
    /// The names of its parameters, in alphabetical order.
    names: Vec<String>,
    /// Whether its parameters are its variables, as in SPARQL.
    binds_variables: bool,
}

#[derive(Debug)]
enum Body {
    Algebra(Box<Query>),
    /// Its algebra depends on the graph and on the values.
    Cypher(Statement),
}

impl Prepared {
    /// Parses `statement`. It can then run on any database.
    pub fn new(statement: &str) -> Result<Prepared> {
        Prepared::new_with(statement, &QueryOptions::new())
    }

    /// Parses `statement` with the language and the base of `options`.
    ///
    /// In SPARQL, any variable that the statement does not compute is a parameter, whether it is
    /// written with `$` or `?`. One that is given no value stays a variable.
    pub fn new_with(statement: &str, options: &QueryOptions) -> Result<Prepared> {
        let mut names = BTreeSet::new();
        let binds_variables = options.language == Language::Sparql;
        let body = if options.language == Language::Cypher {
            let statement = Statement::parse(statement)?;
            names.extend(statement.parameters().map(str::to_owned));
            Body::Cypher(statement)
        } else {
            let mut query = wendb_query::parse_query(statement, options.dialect())?;
            if binds_variables {
                names.extend(
                    query
                        .bindable_variables()
                        .into_iter()
                        .map(ToString::to_string),
                );
            }
            query.for_each_parameter::<Error>(&mut |name, _| {
                names.extend(name.parameter().map(str::to_owned));
                Ok(())
            })?;
            Body::Algebra(query.into())
        };
        Ok(Prepared {
            values: vec![None; names.len()].into(),
            parsed: Arc::new(Parsed {
                text: statement.to_owned(),
                body,
                names: names.into_iter().collect(),
                binds_variables,
            }),
        })
    }

    /// The names of its parameters, without `$`, in alphabetical order.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.parsed.names.iter().map(String::as_str)
    }

    /// Whether its answer is a yes or a no, as [`Rows::is_boolean`] will say.
    pub fn is_boolean(&self) -> bool {
        matches!(&self.parsed.body, Body::Algebra(query) if query.is_boolean())
    }

    /// Whether its rows are edges, as [`Rows::is_graph`] will say.
    pub fn is_graph(&self) -> bool {
        matches!(&self.parsed.body, Body::Algebra(query) if query.gives_edges())
    }

    /// Whether its answer can depend on the graph. That of `SELECT (1 + 1 AS ?two) {}` cannot.
    #[doc(hidden)]
    pub fn reads_edges(&self) -> bool {
        let Body::Algebra(query) = &self.parsed.body else {
            return true;
        };
        let has_paths = with_room_for_text(&self.parsed.text, || {
            let patterns = query.pattern.with_nested();
            patterns.iter().any(|pattern| !pattern.paths().is_empty())
        });
        has_paths || matches!(query.form, Form::Describe(_))
    }

    fn place_of(&self, parameter: &str) -> Option<usize> {
        self.parameters().position(|name| name == parameter)
    }

    /// The same statement with a value for one parameter. A `&str` or `String` is taken as a name,
    /// as if it stood in angle brackets, and in Cypher as a string.
    pub fn bind(&self, parameter: &str, value: impl Into<Term>) -> Result<Prepared> {
        let name = parameter.trim_start_matches(['$', '?']);
        let place = self.place_of(name).ok_or_else(|| {
            Error::input(format_args!("the statement has no parameter `${name}`"))
        })?;
        let mut bound = self.clone();
        let has_null = matches!(self.parsed.body, Body::Cypher(_));
        let value = Some(value.into()).filter(|value| has_null || *value != Term::Unbound);
        Arc::make_mut(&mut bound.values)[place] = value;
        Ok(bound)
    }

    /// Runs it on `graph`, for which these `plans` are kept.
    pub(crate) fn rows(
        &self,
        graph: &Arc<Graph>,
        plans: &GenericPlans,
        options: &QueryOptions,
    ) -> Result<Rows> {
        if options.through.is_none()
            && let Body::Algebra(query) = &self.parsed.body
            && let Some(generic) = self.generic_plan(query, graph, plans)
            && let Some(task) = &generic.task
            && let Some(nodes) = self.nodes_for(task)?
        {
            let control = traverse::control(task.graph(), &options.limits);
            if let Some(trial) = Trial::run(task, options, &nodes) {
                let rows = Rows::of_trial(task.clone(), trial, options, control)?;
                return Ok(rows.described_by(self.clone(), options));
            }
            return Rows::start_apart(self.task(graph, options)?, options, control);
        }
        Rows::start(self.task(graph, options)?, options)
    }

    /// The statement with all its values in place.
    pub(crate) fn task(&self, graph: &Arc<Graph>, options: &QueryOptions) -> Result<Task> {
        match &self.parsed.body {
            Body::Algebra(query) => Task::new(
                graph,
                &self.parsed.text,
                self.with_values(query, |_| false)?,
                options,
            ),
            Body::Cypher(statement) => {
                let mut options = options.clone().language(Language::Cypher);
                let given = self.parsed.names.iter().zip(&*self.values);
                Arc::make_mut(&mut options.parameters)
                    .extend(given.filter_map(|(name, value)| Some((name.clone(), value.clone()?))));
                Task::of_cypher(graph, statement, &options)
            }
        }
    }

    /// Its generic plan, unless that was made for other values of the parameters that it fixes.
    fn generic_plan(
        &self,
        query: &Query,
        graph: &Arc<Graph>,
        plans: &GenericPlans,
    ) -> Option<Arc<GenericPlan>> {
        let Some(known) = plans.get(&self.parsed) else {
            let plan = Arc::new(self.plan_generically(query, graph).ok()?);
            plans.insert(&self.parsed, plan.clone());
            return Some(plan);
        };
        known.fits(&self.values).then_some(known)
    }

    fn plan_generically(&self, query: &Query, graph: &Arc<Graph>) -> Result<GenericPlan> {
        let mut all_open = self.with_values(query, |_| true)?;
        let mut parameters = Vec::new();
        for (name, value) in self.parameters().zip(&*self.values) {
            let is_open = value.is_some() && parameters::can_stay_open(&mut all_open, name);
            parameters.push(match is_open {
                true => Planned::AnyNode,
                false => Planned::Fixed(value.clone()),
            });
        }
        let mut query =
            self.with_values(query, |place| matches!(parameters[place], Planned::AnyNode))?;
        query.is_bare_path &= parameters.is_empty();
        let mut task = None;
        if !matches!(query.form, Form::Evidence(_)) {
            let untyped = QueryOptions::new().typed(false);
            task = Some(Task::new(graph, &self.parsed.text, query, &untyped)?);
        }
        Ok(GenericPlan {
            _statement: Arc::downgrade(&self.parsed),
            parameters,
            task: task.filter(|task| task.looks_small).map(Arc::new),
        })
    }

    /// The node for each open parameter of `task`; `None` if a value is not in the graph.
    fn nodes_for(&self, task: &Task) -> Result<Option<Vec<u32>>> {
        let node = |name: &String| {
            let value = self
                .place_of(name)
                .and_then(|place| self.values[place].as_ref());
            let store = &task.graph().store;
            value.map_or(Ok(None), |value| Ok(store.node(&value.parts().encode())?))
        };
        task.plan.parameters.iter().map(node).collect()
    }

    /// The statement with each parameter's value, or as `$name` if the parameter `stays_open`.
    fn with_values(&self, parsed: &Query, stays_open: impl Fn(usize) -> bool) -> Result<Query> {
        let mut query = parsed.clone();
        query.for_each_parameter(&mut |name, slot| {
            let place = name.parameter().and_then(|name| self.place_of(name));
            let value = place.and_then(|place| self.values[place].as_ref());
            let value = value.ok_or_else(|| unbound(&name))?;
            match (slot, Constant::of_term(value.parts(), name.span)) {
                _ if place.is_some_and(&stays_open) => {}
                (Slot::Node(node), value) => *node = value,
                (Slot::Rows(rows), _) => *rows = row_count(&name, value)?,
                (Slot::Label(label), Constant::Name(value)) if value.quoted => *label = value,
                _ => {
                    return Err(Error::input(format_args!(
                        "`{name}` stands for a label, and {value} is not a name"
                    ))
                    .at(name.span));
                }
            }
            Ok(())
        })?;
        let is_list = |value: &Term| value.kind() == TermKind::List;
        if self.values.iter().flatten().any(is_list) {
            query.pattern.spell_out_members();
        }
        if self.parsed.binds_variables {
            for (place, name) in self.parameters().enumerate() {
                let variable = parsed.context.variables.find(name);
                if let Some((variable, value)) = variable.zip(self.values[place].as_ref()) {
                    let constant = match stays_open(place) {
                        true => parameters::open(name),
                        false => Constant::of_term(value.parts(), Span::default()),
                    };
                    query.bind(variable, &constant);
                }
            }
        }
        Ok(query)
    }
}

/// The `value` of the parameter `name`, which stands after `LIMIT` or `OFFSET`.
fn row_count(name: &Name, value: &Term) -> Result<RowCount> {
    match Numeric::of(&value.parts().into(), Semantics::Lenient) {
        Some(Numeric::Integer(rows @ 0..)) => {
            Ok(RowCount::Given(rows.try_into().unwrap_or(u64::MAX)))
        }
        _ => Err(Error::input(format_args!(
            "`{name}` stands for a number of rows, and {value} is not one"
        ))
        .at(name.span)
        .help("give it an integer that is not negative")),
    }
}
