//! How a statement is typed and run, as data and as a report for people.

mod operators;
mod spelling;
mod tree;

use std::fmt::{self, Display, Formatter, Write};
use std::time::Duration;

use wendb_query::syntax::PathStatement;
use wendb_value::spelling::visible;

pub use self::operators::{OperatorWork, PlannedOperator};
use crate::execute::Outcome;
use crate::optimise::{Node, Operator, QueryPlan};
use crate::traverse::plan::Plan;
use crate::traverse::{self, Limits, with_room_for};
use crate::{Diagnostic, Result};

/// A column is padded to at most this many characters, so that one long cell does not push all
/// the others off the screen.
const WIDEST_COLUMN: usize = 60;

/// How a statement is typed and run. It displays as a report for people, whose wording may change.
#[derive(Clone, Debug)]
pub struct Explanation {
    operators: Vec<PlannedOperator>,
    sections: Vec<ReportSection>,
    why_empty: Option<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

/// One part of an [`Explanation`]'s report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReportSection {
    /// Such as `pruned` or `plan`. The project's `docs/plans.md` lists them.
    pub title: &'static str,
    /// At least one.
    pub lines: Vec<String>,
}

/// What is to be explained.
pub(crate) struct Subject<'a> {
    pub plan: &'a QueryPlan,
    pub analysis: Option<&'a Analysis<'a>>,
    pub why_empty: Option<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

/// A run of the plan.
pub(crate) struct Analysis<'a> {
    pub outcome: Outcome,
    /// From the text to the last row.
    pub time: Duration,
    pub limits: &'a Limits,
}

impl Explanation {
    pub(crate) fn new(subject: Subject) -> Result<Self> {
        let outcome = subject.analysis.map(|analysis| &analysis.outcome);
        let parts = subject.plan.parts;
        let operators = with_room_for(parts, || operators::list(subject.plan, outcome))?;
        Ok(Explanation {
            sections: with_room_for(parts, || subject.report(&operators))?,
            operators,
            why_empty: subject.why_empty,
            warnings: subject.warnings,
        })
    }

    /// The plan's operators, from the top. Each comes before those whose rows it takes.
    pub fn operators(&self) -> &[PlannedOperator] {
        &self.operators
    }

    /// The parts of the report, in the order in which it displays them.
    pub fn sections(&self) -> &[ReportSection] {
        &self.sections
    }

    /// If the types show the answer to be empty, the reason.
    pub fn why_empty(&self) -> Option<&Diagnostic> {
        self.why_empty.as_ref()
    }

    /// Names in the statement that match nothing, with near spellings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for section in &self.sections {
            // The title stands in the margin of the first line.
            let mut title = section.title;
            for line in &section.lines {
                writeln!(f, "{:<10} {line}", std::mem::take(&mut title))?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Report(Vec<ReportSection>);

impl Report {
    /// Adds a section, unless it has no lines.
    fn section(&mut self, title: &'static str, lines: impl IntoIterator<Item = impl Display>) {
        let lines: Vec<String> = lines.into_iter().map(|line| line.to_string()).collect();
        if !lines.is_empty() {
            self.0.push(ReportSection { title, lines });
        }
    }
}

impl Subject<'_> {
    fn report(&self, operators: &[PlannedOperator]) -> Result<Vec<ReportSection>> {
        let plan = self.plan;
        let outcome = self.analysis.map(|analysis| &analysis.outcome);
        let mut report = Report::default();
        match PathStatement::of(&plan.query) {
            Some(statement) => report.section("statement", [statement]),
            None => report.section("statement", plan.text.trim().lines().map(visible)),
        }
        self.add_types(&mut report)?;
        if !plan.applied_rules.is_empty() {
            report.section("rules", [plan.applied_rules.join(", ")]);
        }
        report.section("plan", aligned(&tree::table(operators)));
        if let Some(path) = self.bare_path() {
            report.section("search", [path.strategy()]);
            let counters = outcome.map(|outcome| &outcome.counters[..]);
            let counters = counters.filter(|counters| !counters.is_empty());
            if !path.is_refuted() {
                report.section("steps", aligned(&path.steps(counters)));
            }
        }
        if let Some(analysis) = self.analysis {
            self.add_analysis(analysis, &mut report)?;
        }
        Ok(report.0)
    }

    /// The path that is the whole statement, if one is. It is reported step by step.
    fn bare_path(&self) -> Option<&Plan> {
        let search = self.plan.search().filter(|_| self.plan.query.is_bare_path);
        search.map(|search| &search.plan)
    }

    fn add_types(&self, report: &mut Report) -> Result<()> {
        let plan = self.plan;
        if let Some(reason) = &self.why_empty {
            report.section("empty", [reason.message()]);
            return Ok(());
        }
        let ends = self.bare_path().map(Plan::describe_ends).transpose()?;
        if !plan.is_typed || ends == Some(None) {
            report.section("types", ["not used"]);
            return Ok(());
        }
        report.section("types", ends.flatten());
        let mut pruned = Vec::new();
        for &span in &plan.refuted {
            let text = wendb_typing::quote(&plan.text, span);
            pruned.push(format!("{text} can have no match, and is not run"));
        }
        for node in plan.root.with_descendants() {
            if let Operator::Search(search) = &node.operator {
                pruned.extend(search.plan.pruned(&plan.text)?);
            }
            for path in node.operator.paths() {
                pruned.extend(path.compiled().plan.pruned(&plan.text)?);
            }
        }
        if pruned.is_empty() && plan.query.is_bare_path {
            pruned.push("nothing".to_owned());
        }
        report.section("pruned", pruned);
        Ok(())
    }

    fn add_analysis(&self, analysis: &Analysis, report: &mut Report) -> Result<()> {
        let plan = self.plan;
        let outcome = &analysis.outcome;
        let control = traverse::control(&plan.graph, analysis.limits);
        if outcome.rows == 0 && analysis.limits.rows != Some(0) {
            let place = match plan.search() {
                Some(search) => search.plan.death(&control)?,
                None => self.last_to_see_a_row(outcome)?,
            };
            report.section("died out", place);
        }
        if let Some(walk) = &plan.walk
            && let Some(edges) = traverse::if_it_fits(walk.edges(&control))?.flatten()
        {
            let line = format!(
                "A_O reads {} edges, and the naive walk {}",
                edges.adaptive, edges.naive
            );
            report.section("walk", [line]);
        }
        if outcome.spilled_values > 0 {
            let size = tree::size(outcome.spilled_values);
            report.section("values", [format!("spilled {size} to disk")]);
        }
        let edges = outcome.edges_read();
        let line = format!(
            "{} rows, {edges} edges read, {:.2?}",
            outcome.rows, analysis.time
        );
        report.section("ran", [line]);
        Ok(())
    }

    /// The operator that took rows and gave none, among those that every row must pass.
    fn last_to_see_a_row(&self, outcome: &Outcome) -> Result<Option<String>> {
        let mut pending: Vec<&Node> = vec![&self.plan.root];
        let mut found = None;
        while let Some(node) = pending.pop() {
            let work = &outcome.work[node.number];
            let is_refuted = matches!(node.operator, Operator::Empty);
            if work.taken.get() > 0 && work.given.get() == 0 && !is_refuted {
                found = Some(node);
            }
            match node.operator {
                Operator::Union => {}
                Operator::LeftJoin(_) | Operator::Minus { .. } => pending.push(&node.inputs[0]),
                _ => pending.extend(&node.inputs),
            }
        }
        let title = found
            .map(|node| spelling::operator(self.plan, node))
            .transpose()?;
        Ok(
            title
                .map(|title| format!("at `{title}`, which none of the rows before it could match")),
        )
    }
}

/// The rows of `table`, with their cells in columns. A column that has only empty cells goes.
fn aligned(table: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        let lengths = table.iter().map(|cells| cells[column].chars().count());
        lengths.max().unwrap_or(0).min(WIDEST_COLUMN)
    };
    let widths: Vec<usize> = (0..table.first().map_or(0, Vec::len)).map(width).collect();
    let line = |cells: &Vec<String>| {
        let mut line = String::new();
        for (cell, &width) in cells.iter().zip(&widths).filter(|pair| *pair.1 > 0) {
            let _ = write!(line, "{cell:width$}  ");
        }
        line.trim_end().to_owned()
    };
    table.iter().map(line).collect()
}
