//! What the editor asks while a statement is typed. It asks `/check` too.

use serde_json::{Value, json};
use wendb::Prepared;
use wendb::text::is_update_in;
use wendb::workbench::{Drawn, TypePath, TypeStep};

use crate::serve::reply::Refusal;
use crate::serve::work::{Output, Work};

/// More candidates than this would not be read.
const OFFERED: usize = 100;

/// A walk in the diagram of types has at most so many steps.
const MOST_STEPS: usize = 100;

/// What sort of statement it is: an `update`, a `graph` of edges, a `path` whose matches can be
/// drawn, one `value` such as a count, or other `rows`.
pub fn kind(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let text = work.query()?;
    if is_update_in(text, work.options.chosen_language()) {
        return output.json(&json!({"kind": "update"}));
    }
    let statement = Prepared::new_with(text, &work.options)?;
    let kind = match Drawn::of(text, &work.options)? {
        _ if statement.is_graph() => "graph",
        _ if statement.is_boolean() => "value",
        Drawn::Graph | Drawn::Matches(_) => "path",
        Drawn::Nodes => "rows",
        Drawn::Nothing => "value",
    };
    output.json(&json!({"kind": kind}))
}

/// The statement for a walk in the diagram of types. `start` names a type, and `steps` is a JSON
/// list of objects, each with a `label`, `isBackward` and the type at its `end`.
pub fn path(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let step = |step: &Value| {
        Some(TypeStep {
            label: step["label"].as_str()?.to_owned(),
            is_backward: step["isBackward"].as_bool()?,
            end: step["end"].as_str()?.to_owned(),
        })
    };
    let steps = serde_json::from_str::<Vec<Value>>(work.parameters.require("steps")?).ok();
    let steps = steps.filter(|steps| (1..=MOST_STEPS).contains(&steps.len()));
    let steps: Option<Vec<_>> = steps.and_then(|steps| steps.iter().map(step).collect());
    let steps = steps
        .ok_or_else(|| Refusal::bad(format!("`steps` must list from 1 to {MOST_STEPS} steps")))?;
    let path = TypePath::new(&work.snapshot()?, work.parameters.require("start")?, &steps)?;
    output.json(&json!({
        "query": format!("?from {} ?to", path.text),
        "inexactTypes": path.inexact_types,
    }))
}

/// The last word of the text, and what could replace it.
pub fn complete(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let text = work.query()?;
    let mut found = work.snapshot()?.complete_with(text, &work.options)?;
    found.candidates.truncate(OFFERED);
    output.json(&json!({"word": text[found.start..], "candidates": found.candidates}))
}
