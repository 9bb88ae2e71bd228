//! A plan drawn as a tree, with a row for each operator.

use super::operators::{OperatorWork, PlannedOperator};

/// Each row has the operator, the types at the ends of its path, its estimate, and what it did.
pub fn table(operators: &[PlannedOperator]) -> Vec<Vec<String>> {
    let mut last_child = vec![0; operators.len()];
    for (place, operator) in operators.iter().enumerate() {
        if let Some(parent) = operator.parent {
            last_child[parent] = place;
        }
    }
    // For each operator so far, what stands before the branches of its children.
    let mut margins: Vec<String> = Vec::new();
    let mut table = Vec::new();
    for (place, operator) in operators.iter().enumerate() {
        let margin = operator.parent.map_or("", |parent| &margins[parent]);
        let (fork, line) = match operator.parent {
            None => ("", ""),
            Some(parent) if last_child[parent] == place => ("└─ ", "   "),
            Some(_) => ("├─ ", "│  "),
        };
        let role = if operator.is_in_exists {
            "EXISTS: "
        } else {
            ""
        };
        table.push(vec![
            format!("{margin}{fork}{role}{}", operator.title),
            operator.types.clone().unwrap_or_default(),
            operator.estimate.map(estimate).unwrap_or_default(),
            operator.work.as_ref().map(work).unwrap_or_default(),
        ]);
        margins.push(format!("{margin}{line}"));
    }
    table
}

fn estimate(count: f64) -> String {
    if count >= 1e12 {
        format!("about {count:.0e} rows")
    } else {
        format!("about {}", rows(count.ceil() as u64))
    }
}

fn rows(count: u64) -> String {
    format!("{count} {}", if count == 1 { "row" } else { "rows" })
}

pub fn size(bytes: u64) -> String {
    match bytes.div_ceil(1 << 10) {
        kibibytes @ ..10_240 => format!("{kibibytes} KiB"),
        kibibytes => format!("{} MiB", kibibytes >> 10),
    }
}

fn work(work: &OperatorWork) -> String {
    let mut text = format!("gave {}", rows(work.rows));
    if !work.time.is_zero() {
        text += &format!(" in {:.2?}", work.time);
    }
    if work.edges > 0 {
        text += &format!(" from {} edges", work.edges);
    }
    if work.spilled_bytes > 0 {
        text += &format!(", spilled {} to disk", size(work.spilled_bytes));
    }
    text
}
