//! Parsing a statement that is to be used as it stands.

use wendb_query::Dialect;
use wendb_query::algebra::{Name, Query};

use crate::{Error, Result};

/// The error for the parameter `name`, which has no value.
pub fn unbound(name: &Name) -> Error {
    Error::input(format_args!("`{name}` has no value"))
        .at(name.span)
        .help("a variable is written with `?`; parameters are for prepared statements")
}

/// Parses a statement that must have no parameters.
pub fn parse_query<'a>(text: &str, dialect: impl Into<Dialect<'a>>) -> Result<Query> {
    let mut query = wendb_query::parse_query(text, dialect)?;
    refuse_parameters(&mut query)?;
    Ok(query)
}

/// Fails if `query` has a parameter.
pub fn refuse_parameters(query: &mut Query) -> Result<()> {
    query.for_each_parameter(&mut |name, _| Err(unbound(&name)))
}
