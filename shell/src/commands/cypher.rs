//! What `query` does only for Cypher: it runs scripts, and statements that both write and have rows.

use std::io::Write;

use wendb::text::{cypher, is_cypher_command, is_update_in};
use wendb::{Database, Language, OnViolation, Options, Prepared, QueryOptions};

use crate::arguments::Query;
use crate::failure::{Failure, Outcome, Source, say, warn};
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

/// Runs `script` on the database of `arguments`. A mistake of syntax anywhere in it runs none of it.
pub fn run(
    arguments: &Query,
    script: &Source,
    machine: &Options,
    options: &QueryOptions,
    layout: (Format, Fit),
    out: &mut dyn Write,
) -> Outcome {
    let mut parsed = Vec::new();
    for statement in statements(script) {
        let writes = is_update_in(&statement.text, Language::Cypher);
        // One that cannot be parsed counts as a read.
        if !writes {
            Prepared::new_with(&statement.text, options).map_err(statement.blame())?;
        }
        parsed.push((statement, writes));
    }
    let db = match parsed.iter().any(|(_, writes)| *writes) {
        true => machine.create(&arguments.db)?,
        false => machine.open_read_only(&arguments.db)?,
    };
    for (statement, writes) in &parsed {
        match writes {
            true => write(
                &db,
                statement,
                options,
                arguments.on_violation.into(),
                layout,
                out,
            )?,
            false => _ = super::query::answer(&db.snapshot(), statement, options, layout, out)?,
        }
    }
    Ok(())
}

/// Runs and commits a statement that writes. Then it writes its rows, if it has `RETURN`, and says what it
/// changed.
pub fn write(
    db: &Database,
    statement: &Source,
    options: &QueryOptions,
    on_violation: OnViolation,
    (format, fit): (Format, Fit),
    out: &mut dyn Write,
) -> Outcome {
    use Format::{Csv, Json, Jsonl, Markdown, Table, Tsv};
    // The others cannot hold every row, and would fail after the commit.
    if ![Table, Tsv, Csv, Json, Jsonl, Markdown].contains(&format) {
        return Err(Failure::Message("a statement that writes gives its rows as a table, or as tsv, csv, json, jsonl or markdown".into()));
    }
    if is_cypher_command(&statement.text) {
        let done = db
            .cypher_with(&statement.text, options)
            .map_err(statement.blame())?;
        statement.warn(&done.warnings()?);
        say("done");
        return Ok(());
    }
    let mut transaction = db.transaction()?;
    transaction.on_violation(on_violation);
    let mut rows = transaction
        .cypher_with(&statement.text, options)
        .map_err(statement.blame())?;
    statement.warn(&rows.warnings()?);
    transaction.commit()?.warnings.iter().for_each(warn);
    if !rows.columns().is_empty() {
        render::write_rows(&mut rows, format, Language::Cypher, fit, out)?;
    }
    say(rows.effects().unwrap_or_default().to_string());
    Ok(())
}
