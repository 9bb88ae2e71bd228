//! A plan as a tree, with a row for each operator.

use super::spelling;
use crate::Result;
use crate::execute::Outcome;
use crate::optimise::{Node, Operator, Output, QueryPlan};

/// Each row has the operator, the classes at the ends of its path, its estimate, and with an
/// `outcome` what it really did.
pub fn table(plan: &QueryPlan, outcome: Option<&Outcome>) -> Result<Vec<Vec<String>>> {
    let mut tree = Tree {
        plan,
        outcome,
        class_names: plan.graph.class_names(),
        rows: Vec::new(),
    };
    let form = match plan.output {
        Output::Construct(_) => "Construct",
        Output::Describe { .. } => "Describe",
        Output::Rows(_) | Output::Boolean | Output::Evidence => {
            tree.add(&plan.root, "", "")?;
            return Ok(tree.rows);
        }
    };
    let mut row = vec![form.to_owned(), String::new(), String::new()];
    row.extend(outcome.map(|outcome| format!("gave {}", rows(outcome.rows))));
    tree.rows.push(row);
    tree.add(&plan.root, "└─ ", "   ")?;
    Ok(tree.rows)
}

struct Tree<'a> {
    plan: &'a QueryPlan,
    outcome: Option<&'a Outcome>,
    class_names: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Tree<'_> {
    /// `branch` goes before the node's own line, and `margin` before those of its children.
    fn add(&mut self, node: &Node, branch: &str, margin: &str) -> Result<()> {
        let title = spelling::operator(self.plan, node)?;
        let mut row = vec![
            format!("{branch}{title}"),
            self.classes(node)?,
            estimate(node),
        ];
        row.extend(self.outcome.map(|outcome| actual(node, outcome)));
        self.rows.push(row);
        let children: Vec<&Node> = node.children().collect();
        for (place, child) in children.iter().enumerate() {
            let (fork, line) = match place + 1 == children.len() {
                true => ("└─ ", "   "),
                false => ("├─ ", "│  "),
            };
            let role = if place < node.inputs.len() {
                ""
            } else {
                "EXISTS: "
            };
            self.add(
                child,
                &format!("{margin}{fork}{role}"),
                &format!("{margin}{line}"),
            )?;
        }
        Ok(())
    }

    fn classes(&self, node: &Node) -> Result<String> {
        Ok(match &node.operator {
            Operator::Path(_) | Operator::Records(_) | Operator::CountMatches { .. } => {
                let plan = &node.operator.paths()[0].compiled().plan;
                let ends = plan.typed_ends().into_iter().flatten();
                let described = ends.map(|ends| wendb_typing::describe(&self.class_names, ends));
                described.collect::<Vec<_>>().join(" -> ")
            }
            // Those of a bare path have a section of their own.
            Operator::Search(search) if !self.plan.query.is_bare_path => {
                search.plan.describe_ends()?.unwrap_or_default()
            }
            _ => String::new(),
        })
    }
}

fn estimate(node: &Node) -> String {
    match &node.operator {
        Operator::Search(search) if search.size.is_none() => String::new(),
        _ if node.estimate >= 1e12 => format!("about {:.0e} rows", node.estimate),
        _ => format!("about {}", rows(node.estimate.ceil() as u64)),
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

fn actual(node: &Node, outcome: &Outcome) -> String {
    let mut text = format!("gave {}", rows(given(node, outcome)));
    let work = &outcome.work[node.number];
    if !work.time().is_zero() {
        text += &format!(" in {:.2?}", work.time());
    }
    if work.edges.get() > 0 {
        text += &format!(" from {} edges", work.edges.get());
    }
    if work.spilled.get() > 0 {
        text += &format!(", spilled {} to disk", size(work.spilled.get()));
    }
    text
}

/// A join is no stage itself. Nor is a walk that left the work to its join, or what is computed as
/// the rows leave.
fn given(node: &Node, outcome: &Outcome) -> u64 {
    let work = &outcome.work[node.number];
    match (&node.operator, node.inputs.last()) {
        (Operator::Join | Operator::Walk | Operator::Compute(_), Some(last))
            if work.taken.get() == 0 =>
        {
            given(last, outcome)
        }
        _ => work.given.get(),
    }
}
