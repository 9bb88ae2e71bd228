//! The JSON that a client of `/cypher` sends.

use serde_json::{Map, Value};
use wendb::Term;

use super::reply::Refusal;

fn object(what: &str, text: &str) -> Result<Map<String, Value>, Refusal> {
    serde_json::from_str(text)
        .map_err(|error| Refusal::bad(format!("{what} is no JSON object: {error}")))
}

/// The members of a body as the fields of a form.
pub fn members(body: &str) -> Result<Vec<(String, String)>, Refusal> {
    let field = |(name, value)| match value {
        Value::Null => None,
        Value::String(text) => Some((name, text)),
        other => Some((name, other.to_string())),
    };
    Ok(object("the body", body)?
        .into_iter()
        .filter_map(field)
        .collect())
}

fn term(value: Value) -> Term {
    match value {
        Value::Null => Term::Unbound,
        Value::Bool(truth) => truth.into(),
        Value::Number(number) => number
            .as_i64()
            .map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Term::from),
        Value::String(text) => Term::string(text),
        Value::Array(items) => Term::list(items.into_iter().map(term)),
        Value::Object(entries) => {
            Term::map(entries.into_iter().map(|(key, value)| (key, term(value))))
        }
    }
}

/// The values of a statement's `$parameters`.
pub fn values(text: &str) -> Result<impl Iterator<Item = (String, Term)>, Refusal> {
    Ok(object("`parameters`", text)?
        .into_iter()
        .map(|(name, value)| (name, term(value))))
}
