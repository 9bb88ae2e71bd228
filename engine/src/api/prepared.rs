//! Statements with parameters.

use std::collections::BTreeMap;
use std::sync::Arc;

use wendb_query::algebra::Query;
use wendb_query::syntax::tree::{Constant, Name, Span, Suffix};
use wendb_query::{Language, Slot};

use super::task::Task;
use crate::catalog::statement::unbound;
use crate::term::encoding::Parts;
use crate::{Counted, Error, QueryOptions, Result, Rows, Snapshot, Term};

/// A parsed statement whose `$parameters` stand for nodes, values or labels. Cheap to clone.
///
/// A value is put into the parsed statement, never into its text, so it needs no quoting and cannot
/// change what the statement says.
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
    parsed: Arc<(String, Query)>,
    values: BTreeMap<String, Option<Term>>,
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
        let mut parsed = wendb_query::parse_query(statement, options.dialect())?;
        let mut values = BTreeMap::new();
        if options.language == Language::Sparql {
            let variables = parsed.bindable_variables().into_iter();
            values.extend(variables.map(|name| (name.to_owned(), None)));
        }
        parsed.for_each_parameter::<Error>(&mut |name, _| {
            values.extend(name.parameter().map(|name| (name.to_owned(), None)));
            Ok(())
        })?;
        Ok(Prepared {
            parsed: Arc::new((statement.to_owned(), parsed)),
            values,
        })
    }

    /// The names of its parameters, without `$`, in alphabetical order.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }

    /// The same statement with a value for one parameter. A `&str` or `String` is taken as a name,
    /// exactly as it is spelled.
    pub fn bind(&self, parameter: &str, value: impl Into<Term>) -> Result<Prepared> {
        let (mut bound, name) = (self.clone(), parameter.trim_start_matches(['$', '?']));
        *bound.values.get_mut(name).ok_or_else(|| {
            Error::input(format_args!("the statement has no parameter `${name}`"))
        })? = Some(value.into());
        Ok(bound)
    }

    /// Runs it.
    pub fn query(&self, snapshot: &Snapshot) -> Result<Rows> {
        self.query_with(snapshot, &QueryOptions::new())
    }

    /// Runs it with options.
    pub fn query_with(&self, snapshot: &Snapshot, options: &QueryOptions) -> Result<Rows> {
        Rows::start(self.task(snapshot, options)?, options)
    }

    /// Counts its rows, as [`Snapshot::count_with`] does.
    pub fn count_with(&self, snapshot: &Snapshot, options: &QueryOptions) -> Result<Counted> {
        self.task(snapshot, options)?.count(options)
    }

    fn task(&self, snapshot: &Snapshot, options: &QueryOptions) -> Result<Task> {
        let (text, mut statement) = (&self.parsed.0, self.parsed.1.clone());
        statement.for_each_parameter(&mut |name, slot| {
            let value = name
                .parameter()
                .and_then(|name| self.values[name].as_ref())
                .filter(|&value| *value != Term::Unbound)
                .ok_or_else(|| unbound(&name))?;
            match (slot, constant(value, name.span)) {
                (Slot::Node(node), value) => *node = value,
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
        if statement.context.language == Language::Sparql {
            for (name, value) in &self.values {
                if let Some(value) = value.as_ref().filter(|&value| *value != Term::Unbound) {
                    statement.bind(name, &constant(value, Span::default()));
                }
            }
        }
        Task::new(&snapshot.0, text, statement, options)
    }
}

fn constant(value: &Term, span: Span) -> Constant {
    let quoted = |text: &str| Name {
        text: text.to_owned(),
        quoted: true,
        span,
    };
    let (text, suffix) = match value.parts() {
        Parts::Name(name) => return Constant::Name(quoted(name)),
        Parts::Blank(label) => {
            return Constant::Name(Name {
                text: format!("_:{label}"),
                quoted: false,
                span,
            });
        }
        Parts::String(text) => (text, Suffix::None),
        Parts::Tagged { text, language } => (text, Suffix::Language(language.to_owned())),
        Parts::Typed { text, datatype } => (text, Suffix::Datatype(quoted(&datatype.iri()))),
    };
    Constant::Literal {
        text: text.to_owned(),
        suffix,
        span,
    }
}
