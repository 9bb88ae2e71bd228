//! What `query` does only for Cypher: it runs scripts, and statements that both write and have rows.

use std::io::Write;

use wendb::text::{cypher, is_cypher_command, is_update_in};
use wendb::{Database, Language, OnViolation, QueryOptions, Rows};

use crate::failure::{Outcome, Source, say, warn};
use crate::render::{self, Fit, Format};

/// The statements of `script`, each of which knows its line. An empty script is one statement, so that
/// it gets an error.
pub fn statements(script: &Source) -> Vec<Source> {
    let spans = cypher::statements(&script.text);
    if spans.len() < 2 {
        return vec![script.clone()];
    }
    let (mut line, mut counted) = (script.first_line, 0);
    let mut found = Vec::new();
    for span in spans {
        line += script.text[counted..span.start].matches('\n').count();
        counted = span.start;
        found.push(Source {
            text: script.text[span.start..span.end].to_owned(),
            file: script.file.clone(),
            first_line: line,
        });
    }
    found
}

pub fn writes(statement: &Source) -> bool {
    is_update_in(&statement.text, Language::Cypher)
}

/// Runs and commits a statement that writes.
pub fn write(
    db: &Database,
    statement: &Source,
    options: &QueryOptions,
    on_violation: OnViolation,
) -> Outcome<Rows> {
    if is_cypher_command(&statement.text) {
        return db
            .cypher_with(&statement.text, options)
            .map_err(statement.blame());
    }
    let mut transaction = db.transaction()?;
    transaction.on_violation(on_violation);
    let rows = transaction
        .cypher_with(&statement.text, options)
        .map_err(statement.blame())?;
    transaction.commit()?.warnings.iter().for_each(warn);
    Ok(rows)
}

/// Writes the `rows` of such a statement, if it has `RETURN`, and says what it changed.
pub fn report(
    rows: &mut Rows,
    statement: &Source,
    (format, fit): (Format, Fit),
    out: &mut dyn Write,
) -> Outcome {
    statement.warn(&rows.warnings()?);
    if !rows.columns().is_empty() {
        render::write_rows(rows, format, Language::Cypher, fit, out)?;
    }
    match rows
        .effects()
        .filter(|_| !is_cypher_command(&statement.text))
    {
        Some(effects) => say(effects.to_string()),
        None => say("done"),
    }
    Ok(())
}
