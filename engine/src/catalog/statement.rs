//! Parsing a statement that is to be used as it stands.

use wendb_query::syntax::tree::{Name, Query};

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
