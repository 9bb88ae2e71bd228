//! Parsing a statement that is to be used as it stands.

use wendb_query::syntax::tree::{End, Name, Query, Statement};

use crate::{Error, Result};

/// The error for the parameter `name`, which has no value.
pub fn unbound(name: &Name) -> Error {
    Error::input(format_args!("`{name}` has no value"))
        .at(name.span)
        .help("a variable is written with `?`; parameters are for prepared statements")
}

/// Parses a statement that must have no parameters.
pub fn parse(text: &str) -> Result<Query> {
    let mut statement = wendb_query::parse(text)?;
    statement.for_each_parameter(&mut |name, _| Err(unbound(&name)))?;
    Ok(statement)
}

/// The names of a statement's free ends; none for a yes or no.
pub fn columns(statement: &Statement) -> Vec<String> {
    let variable = |end: &End| {
        if let End::Variable(name) = end {
            Some(name.clone())
        } else {
            None
        }
    };
    let mut columns: Vec<String> = match &statement.ends {
        None => vec!["source".into(), "target".into()],
        Some((source, target)) => [source, target].into_iter().filter_map(variable).collect(),
    };
    columns.dedup();
    columns
}

/// Fails if `query` has a parameter.
pub fn refuse_parameters(query: &mut wendb_query::algebra::Query) -> Result<()> {
    query.for_each_parameter(&mut |name, _| Err(unbound(&name)))
}
