//! A statement's answer in the forms that the workbench shows.

use std::io::Write;
use std::time::Instant;

use serde_json::{Value, json};
use wendb::text::{cypher_spelling, visible};
use wendb::{Direction, Language, Snapshot, Term, TermKind};

use crate::serve::formats;
use crate::serve::protocol::{prepare, write_answer};
use crate::serve::reply::{JSON, Refusal, diagnostic_json};
use crate::serve::work::{Output, Work};

/// The table gets at most so many rows, and so many bytes. A download gets them all.
pub const TABLE_ROWS: u64 = 100_000;
const TABLE_BYTES: usize = 16 << 20;

/// A node's panel lists so many neighbours for each label.
const LISTED_NEIGHBOURS: usize = 8;

/// A value is its text, a list, a map or a path is its spelling, and a node is an array of its spelling and
/// its caption.
fn cell(snapshot: &Snapshot, term: &Term) -> wendb::Result<Value> {
    Ok(match term {
        Term::Unbound => Value::Null,
        _ if matches!(
            term.kind(),
            TermKind::List | TermKind::Map | TermKind::Relationship | TermKind::Path
        ) =>
        {
            json!(snapshot.spell_captioned(term)?)
        }
        Term::Literal(literal) => match literal.language() {
            Some(language) => json!(format!("{} @{language}", visible(literal.text()))),
            None => json!(visible(literal.text())),
        },
        node => {
            let caption = snapshot.caption(node)?.map(|caption| visible(&caption));
            json!([snapshot.spell(node)?, caption])
        }
    })
}

/// [`cell`] in Cypher's notation, which is also a node's caption.
fn cypher_cell(snapshot: &Snapshot, term: &Term) -> wendb::Result<Value> {
    let Some(text) = cypher_spelling::bare(term.kind(), term.text()) else {
        return cell(snapshot, term);
    };
    let entries = term.entries().filter(|_| term.kind() == TermKind::Node);
    Ok(
        match entries.into_iter().flatten().find(|(key, _)| key == "id") {
            Some((_, node)) => json!([snapshot.spell(&node)?, text]),
            None => json!(text),
        },
    )
}

pub fn rows(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    let options = work.options.clone().limit(TABLE_ROWS + 1);
    let mut rows = snapshot.query_with(work.query()?, &options)?;
    let cell_in_language = if rows.language() == Language::Cypher {
        cypher_cell
    } else {
        cell
    };
    let mut lines = Vec::new();
    let mut bytes = 0;
    let mut is_whole = true;
    for row in &mut rows {
        is_whole = lines.len() < TABLE_ROWS as usize && bytes < TABLE_BYTES;
        if !is_whole {
            break;
        }
        let cells: wendb::Result<Value> = row?
            .iter()
            .map(|term| cell_in_language(&snapshot, term))
            .collect();
        let line = cells?.to_string();
        bytes += line.len();
        lines.push(line);
    }
    let reason = match lines.is_empty() && !rows.is_boolean() {
        true => snapshot.why_no_rows(work.query()?, &work.options)?,
        false => None,
    };
    let head = json!({
        "columns": rows.columns(),
        "isBoolean": rows.is_boolean(),
        "isWhole": is_whole,
        "whyEmpty": reason.as_ref().map(diagnostic_json),
    });
    output.begin(JSON);
    write!(output, r#"{{"head":{head},"rows":["#)?;
    for (number, line) in lines.iter().enumerate() {
        write!(output, "{}{line}", if number == 0 { "" } else { "," })?;
    }
    Ok(write!(output, "]}}")?)
}

/// The node that `query` spells, with its edges by label.
pub fn node(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    let description = snapshot.describe(work.query()?, LISTED_NEIGHBOURS)?;
    let mut groups = Vec::new();
    for edges in &description.edges {
        let sample: wendb::Result<Value> = edges
            .terms
            .iter()
            .map(|term| cell(&snapshot, term))
            .collect();
        groups.push(json!({
            "label": edges.label,
            "isIncoming": edges.direction == Direction::Incoming,
            "count": edges.count,
            "sample": sample?,
        }));
    }
    output.json(&json!({
        "id": description.node,
        "caption": description.caption.as_deref().map(visible),
        "types": description.types,
        "groups": groups,
    }))
}

/// Times one run, whose rows are counted and not written.
pub fn timing(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    let options = work.options.clone().sort_when_counting();
    let began = Instant::now();
    let counted = snapshot.count_with(work.query()?, &options)?;
    output.json(&json!({
        "milliseconds": began.elapsed().as_secs_f64() * 1e3,
        "rows": counted.rows,
        "edgesRead": counted.edges_read,
    }))
}

/// The whole answer, for a file. Its CSV is bound for a spreadsheet, so in every language it is the
/// native one, in which no cell is taken for a formula.
pub fn download(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let name = work.parameters.require("format")?;
    let offer = formats::named(&formats::for_answer(&prepare(work)?), name);
    let offer =
        offer.ok_or_else(|| Refusal::bad(format!("this answer cannot be written as `{name}`")))?;
    write_answer(work, offer, Language::Native, output)
}
