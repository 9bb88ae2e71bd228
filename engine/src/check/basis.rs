//! Where a statement's types come from: a graph's classes, or a schema.

use foldhash::HashMap;
use wendb_query::algebra::{Action, Context, Form, Path, Query, Update, without_repeats};
use wendb_query::cypher::{Run, Statement};
use wendb_query::{Dialect, Language};
use wendb_typing::{Catalog, ClassSet, ConstantType};
use wendb_value::Sort;
use wendb_value::encoding::Parts;
use wendb_value::value::Value;

use super::declared::with_schema;
use super::stored::StoredCatalog;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::catalog::numbers;
use crate::catalog::schema::Schema;
use crate::catalog::statement::refuse_parameters;
use crate::{Diagnostic, Error, Result, Term};

/// Where the types come from.
#[derive(Clone, Copy)]
pub enum Basis<'a> {
    /// A graph's classes, which hold for its present data.
    Classes(&'a Graph),
    /// A schema, and the graph that gives names their meaning if there is one.
    Declared(&'a Schema, Option<&'a Graph>),
}

/// A catalog that remembers the names which it did not find.
pub trait WarningCatalog<'c>: Catalog<'c, Error = Error> {
    /// Warnings about the names that have been looked up so far, with near spellings.
    fn warnings(&self) -> Result<Vec<Diagnostic>>;
}

impl<'a> Basis<'a> {
    /// The stored schema if there is one and the graph conforms, else its classes.
    pub fn of(graph: &'a Graph) -> Result<Self> {
        Ok(match graph.declared()? {
            Some(declared)
                if declared.typed_nodes(&graph.store)?.len() == graph.store.live_nodes() =>
            {
                Basis::Declared(&declared.schema, Some(graph))
            }
            _ => Basis::Classes(graph),
        })
    }

    pub fn graph(self) -> Option<&'a Graph> {
        match self {
            Basis::Classes(graph) => Some(graph),
            Basis::Declared(_, graph) => graph,
        }
    }

    /// The statement `text` as algebra. For an update, that is its `WHERE` clause.
    pub fn parse(self, text: &str, dialect: Dialect) -> Result<Query> {
        if dialect.language == Language::Cypher {
            let Some(graph) = self.graph() else {
                let error = Error::input(
                    "Cypher is checked against a database, and not against a schema alone",
                );
                return Err(error.help("`wendb generate` makes a graph that conforms to a schema"));
            };
            let parameters = dialect.parameters.cloned().unwrap_or_default();
            return Run::new(&Statement::parse(text)?, &parameters)?.checked_query(graph);
        }
        let mut query = if wendb_query::is_update(text, dialect.language) {
            where_clause(wendb_query::parse_update(text, dialect)?)?
        } else {
            wendb_query::parse_query(text, dialect)?
        };
        refuse_parameters(&mut query)?;
        if let Some(graph) = self.graph() {
            crate::catalog::names::check_prefixes(&graph.prefixes, &query.context)?;
        }
        Ok(query)
    }

    /// Reads each bare number in `query` as running it on the graph would. Returns a warning for
    /// each that could be a name or a literal.
    pub fn settle_numbers(self, query: &mut Query) -> Result<Vec<Diagnostic>> {
        self.graph()
            .map_or(Ok(Vec::new()), |graph| numbers::settle(graph, query))
    }

    /// Lends `use_it` the catalog for a statement with this `context`. It must be told all the
    /// `paths` that it will be asked about, since a schema's `_` also stands for their labels.
    pub fn with_catalog<T>(
        self,
        context: &Context,
        paths: &[&Path],
        use_it: impl for<'c> FnOnce(&mut dyn WarningCatalog<'c>) -> Result<T>,
    ) -> Result<T> {
        match self {
            Basis::Classes(graph) => use_it(&mut StoredCatalog::new(graph, context)?),
            Basis::Declared(schema, graph) => with_schema(schema, graph, context, paths, use_it),
        }
    }

    /// [`with_catalog`](Self::with_catalog) for `query`.
    pub fn with_catalog_for<T>(
        self,
        query: &Query,
        use_it: impl for<'c> FnOnce(&mut dyn WarningCatalog<'c>) -> Result<T>,
    ) -> Result<T> {
        let patterns = query.pattern.with_nested().into_iter();
        let paths: Vec<_> = patterns
            .flat_map(|pattern| pattern.paths())
            .map(|leaf| &leaf.path)
            .collect();
        self.with_catalog(&query.context, &paths, use_it)
    }
}

/// The `WHERE` clause of `update`, as a query whose columns are the variables of its templates.
fn where_clause(mut update: Update) -> Result<Query> {
    if let Some(second) = update.operations.get(1) {
        let error = Error::input("only one operation of an update can be checked at a time");
        return Err(error
            .at(second.span)
            .help("each sees what those before it wrote, so check them one by one"));
    }
    let operation = update
        .operations
        .pop()
        .map(|operation| (operation.context, operation.action));
    let Some((
        context,
        Action::Modify {
            delete,
            insert,
            pattern,
        },
    )) = operation
    else {
        return Err(Error::input(
            "this update has no `WHERE` clause, so there is nothing to check",
        ));
    };
    let variables = delete
        .iter()
        .chain(&insert)
        .flat_map(|edge| edge.variables());
    let columns = without_repeats(variables).into_iter().cloned();
    Ok(Query {
        context,
        pattern: *pattern,
        form: Form::Select(columns.collect()),
        cost: None,
        count: false,
        is_bare_path: false,
    })
}

/// The constants that a catalog has been asked about, numbered by their terms.
#[derive(Default)]
pub struct Constants {
    identities: HashMap<Vec<Term>, usize>,
    /// By identity, the term of its first reading.
    terms: Vec<Term>,
}

impl Constants {
    /// The type of a constant that stands for one of `readings`, of which there is at least one.
    pub fn type_of(
        &mut self,
        readings: &[Bound],
        classes_of: impl Fn(&Bound) -> Result<ClassSet>,
    ) -> Result<ConstantType> {
        let first = &readings[0];
        let mut classes = classes_of(first)?;
        for other in &readings[1..] {
            classes.absorb(&classes_of(other)?);
        }
        let terms: Vec<Term> = readings.iter().map(|bound| bound.term.clone()).collect();
        let sorts = terms
            .iter()
            .fold(0, |sorts, term| sorts | term.parts().sort().bit());
        let identity = *self.identities.entry(terms).or_insert_with(|| {
            self.terms.push(first.term.clone());
            self.terms.len() - 1
        });
        let value = Value::of(first.term.parts());
        Ok(ConstantType {
            identity,
            classes,
            is_node: readings.iter().all(|bound| bound.node.is_some()),
            sorts,
            is_plain_string: matches!(first.term.parts(), Parts::String(_)),
            equals_only_itself: matches!(
                value,
                Value::Term(Parts::Name(_) | Parts::Blank(_) | Parts::String(_))
            ),
            comparable_sorts: match value {
                Value::Number(_) | Value::Term(Parts::String(_)) => value.comparable_sorts(),
                _ => Sort::ANY,
            },
        })
    }

    pub fn term(&self, constant: &ConstantType) -> &Term {
        &self.terms[constant.identity]
    }
}
