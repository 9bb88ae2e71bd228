//! JSON. Rows follow the W3C's SPARQL 1.1 Query Results JSON Format, but may have lists in a
//! form of their own: see [`Lists`].

use std::io::Write;

use serde_json::{Map, Value, json};
use wendb::text::visible;
use wendb::{Row, Rows, Term};

use super::stream;
use crate::failure::Outcome;

/// On one line. JSON lets some control characters stand; their escapes mean the same, and are safe
/// on a terminal.
pub fn compact(value: &Value) -> String {
    visible(&value.to_string())
}

pub fn write_json(out: &mut dyn Write, value: &Value) -> Outcome {
    format!("{value:#}")
        .lines()
        .try_for_each(|line| writeln!(out, "{}", visible(line)))?;
    Ok(out.flush()?)
}

/// How lists, maps and relationships are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lists {
    /// As the literals that they are, which is all that the standard has.
    Literals,
    /// A list as an array of terms, and a map or a relationship as an object of them.
    Nested,
}

/// `whole` as an array or an object, if it has parts.
fn nested(whole: &Term) -> Option<Value> {
    if let Some(items) = whole.items() {
        return Some(items.iter().map(|item| term(item, Lists::Nested)).collect());
    }
    let entries = whole.entries()?.into_iter();
    Some(
        entries
            .map(|(key, value)| (key, term(&value, Lists::Nested)))
            .collect(),
    )
}

fn term(term: &Term, lists: Lists) -> Value {
    match term {
        Term::Unbound => Value::Null,
        Term::Literal(_)
            if lists == Lists::Nested
                && let Some(nested) = nested(term) =>
        {
            nested
        }
        Term::Literal(literal) => match (literal.language(), literal.datatype()) {
            (Some(language), _) => {
                json!({"type": "literal", "value": literal.text(), "xml:lang": language})
            }
            (_, Some(datatype)) => {
                json!({"type": "literal", "value": literal.text(), "datatype": datatype})
            }
            _ => json!({"type": "literal", "value": literal.text()}),
        },
        Term::Blank(label) => json!({"type": "bnode", "value": label}),
        name => json!({"type": "uri", "value": name.text()}),
    }
}

fn binding(columns: &[String], row: &Row, lists: Lists) -> String {
    compact(&Value::Object(
        columns
            .iter()
            .zip(row.iter())
            .filter(|(_, value)| **value != Term::Unbound)
            .map(|(column, value)| (column.clone(), term(value, lists)))
            .collect::<Map<_, _>>(),
    ))
}

pub(super) fn write_rows(rows: &mut Rows, lists: Lists, out: &mut dyn Write) -> Outcome<u64> {
    if rows.is_boolean() {
        let holds = rows.next().transpose()?.is_some();
        writeln!(out, "{}", json!({"head": {}, "boolean": holds}))?;
        return Ok(holds.into());
    }
    let start = format!(
        "{{\"head\":{},\"results\":{{\"bindings\":[",
        compact(&json!({"vars": rows.columns()}))
    );
    let mut separator = "\n";
    let count = stream(rows, start, out, |rows, piece| {
        let Some(row) = rows.next().transpose()? else {
            return Ok(false);
        };
        piece.extend([
            std::mem::replace(&mut separator, ",\n"),
            &binding(rows.columns(), &row, lists),
        ]);
        Ok(true)
    })?;
    writeln!(out, "\n]}}}}")?;
    Ok(count)
}

pub(super) fn write_lines(rows: &mut Rows, lists: Lists, out: &mut dyn Write) -> Outcome<u64> {
    if rows.is_boolean() {
        return write_rows(rows, lists, out);
    }
    stream(rows, String::new(), out, |rows, piece| {
        let Some(row) = rows.next().transpose()? else {
            return Ok(false);
        };
        piece.extend([&binding(rows.columns(), &row, lists), "\n"]);
        Ok(true)
    })
}
