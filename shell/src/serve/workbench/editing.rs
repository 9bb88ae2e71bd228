//! What the editor asks while a statement is typed. It asks `/check` too.

use serde_json::json;
use wendb::Prepared;
use wendb::text::is_update_in;

use crate::serve::reply::Refusal;
use crate::serve::work::{Output, Work};

/// More candidates than this would not be read.
const OFFERED: usize = 100;

/// Whether the statement is an `update`, or gives a `graph` or `rows`.
pub fn kind(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let text = work.query()?;
    let kind = if is_update_in(text, work.options.chosen_language()) {
        "update"
    } else if Prepared::new_with(text, &work.options)?.is_graph() {
        "graph"
    } else {
        "rows"
    };
    output.json(&json!({"kind": kind}))
}

/// The last word of the text, and what could replace it.
pub fn complete(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let text = work.query()?;
    let mut found = work.snapshot()?.complete_with(text, &work.options)?;
    found.candidates.truncate(OFFERED);
    output.json(&json!({"word": text[found.start..], "candidates": found.candidates}))
}
