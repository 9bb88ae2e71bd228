//! Looking at each table of a load in turn, and keeping the plans that come of it.

use std::path::{Path, PathBuf};

use super::briefing::Briefing;
use super::dialect::delimiter_name;
use super::layout::{Layout, System, dialect_plan};
use super::overview::{Overview, open_table};
use super::shared_header::SharedHeader;
use super::survey::{Konect, Survey};
use super::{headings, lines, memory, plain};
use crate::read::FileReport;
use crate::read::input::can_be_read_again;
use crate::read::plan::{ColumnPlan, LoadPlan, TablePlan};
use crate::read::property::layout_of;
use crate::read::source::Source;
use crate::{Error, Result};

pub struct Planner<'a> {
    pub briefing: Briefing<'a>,
    pub overview: Overview,
    /// How each table is read, for `--write-plan`.
    pub written: LoadPlan,
    /// All files of the load, and those that have been looked at.
    files: Vec<PathBuf>,
    seen: Vec<PathBuf>,
}

/// A table that is ready to be read. Without a layout, no row of it could be split.
pub struct Planned {
    pub table: Survey,
    pub layout: Option<Layout>,
}

impl<'a> Planner<'a> {
    pub fn new(briefing: Briefing<'a>) -> Self {
        Planner {
            briefing,
            overview: Overview::default(),
            written: LoadPlan::default(),
            files: Vec::new(),
            seen: Vec::new(),
        }
    }

    /// Takes a first look at all of `files`.
    pub fn begin(&mut self, files: &[PathBuf]) -> Result<()> {
        self.files = files.to_vec();
        self.briefing.is_alone = files.len() == 1;
        self.overview = Overview::of(files, &self.briefing)?;
        Ok(())
    }

    /// Decides how to read `source`, and takes what comes before its rows off it. `new_scope` gives
    /// a scope for blank nodes.
    pub fn plan(
        &mut self,
        source: &mut Source,
        new_scope: impl FnOnce() -> u64,
        report: &mut FileReport,
    ) -> Result<Planned> {
        self.seen.push(source.path().to_owned());
        let shared = match &*source {
            Source::Text(text) => self.overview.header_for(text).cloned(),
            Source::Frame(_) => None,
        };
        let surveyed = match &shared {
            Some(header) => Survey::under(source, header, &self.briefing),
            None => Survey::of(source, &self.briefing),
        };
        let mut table = surveyed.inspect_err(|question| {
            let name = self.briefing.name_of(source.path(), false);
            self.write_question(
                TablePlan {
                    name,
                    ..TablePlan::default()
                },
                source.path(),
                question,
            );
        })?;
        if table.has_terms {
            table.blank_scope = new_scope();
        }
        match &shared {
            Some(header) => {
                report.description = format!("under the header in {}", header.path.display())
            }
            None => describe(source, &table, report),
        }
        let layout = self
            .lay_out(&mut table, shared, report)
            .inspect_err(|question| {
                self.write_question(open_plan(&table), &table.path, question);
            })?;
        if let Some(layout) = &layout {
            layout.describe(&table, report);
            let comments = [format!("{}: {}", table.path.display(), report.description)];
            let comments = comments.into_iter().chain(report.notes.clone()).collect();
            self.write(
                TablePlan {
                    comments,
                    ..layout.plan(&table)
                },
                &table.path,
            );
            if layout.system == System::Plain
                && table.header.is_some()
                && self.briefing.is_named(&table.path)
            {
                self.briefing.present.remember(memory::summary(
                    layout,
                    &table,
                    self.briefing.is_alone,
                ));
            }
        }
        table.skip_header(source);
        Ok(Planned { table, layout })
    }

    fn lay_out(
        &mut self,
        table: &mut Survey,
        shared: Option<SharedHeader>,
        report: &mut FileReport,
    ) -> Result<Option<Layout>> {
        let mut layout = match shared
            .map(|header| Ok(header.layout))
            .or_else(|| layout_of(table))
        {
            Some(layout) => layout.map_err(|error| table.located(error))?,
            None if !table.has_rows() => return Ok(None),
            None => {
                table.follow_its_nodes(&self.briefing)?;
                plain::layout(
                    table,
                    self.overview.take_structure(table, &self.briefing)?,
                    report,
                )
            }
        };
        // Edges may refer to the id `aa,11` by one column that holds `aa11`. If those of this load
        // have a column for each part instead, the parts are kept apart, since `a,a11` is another id.
        if self.overview.splits_keys || layout.splits_keys() {
            layout.key_separator = ":";
        }
        table.settle_spellings(&self.briefing)?;
        layout.settle(table, report)?;
        if layout.is_named_by_line() && !table.has_own_prefix() {
            layout.prefix = lines::prefix(table, &self.files);
        }
        if let Some(doubt) = table.doubt_about_past(&layout, self.briefing.meter.options.merge) {
            report.close_call(doubt);
        }
        let plan = self.briefing.meter.options.plan.as_ref();
        if let Some(part) =
            plan.and_then(|it| it.part_for(&table.path, &table.name, self.briefing.is_alone))
            && self.briefing.is_named(&table.path)
            && Path::new(&part.name) != table.path
            && headings::stem(&part.name) != headings::stem(&table.name)
        {
            report.close_call(format_args!(
                "it was read as the plan's table `{}`, which is its only one",
                part.name
            ));
        }
        Ok(Some(layout))
    }

    /// Looks at the files whose turn has not come, so that a load which has failed still has
    /// a whole plan.
    pub fn look_at_the_rest(&mut self) {
        for path in &self.files.clone() {
            if !self.seen.contains(path)
                && can_be_read_again(path)
                && let Some(mut source) = open_table(path, self.briefing.meter.options)
            {
                // A question is in the plan, and the load has its error.
                _ = self.plan(&mut source, || 0, &mut FileReport::new(path));
            }
        }
    }

    /// The parts of one table share a plan. Another table with that name goes by its path.
    fn write(&mut self, mut plan: TablePlan, path: &Path) {
        if let Some(namesake) = self.written.table(&plan.name) {
            if namesake.is_like(&plan) {
                return;
            }
            plan.name = path.to_string_lossy().into_owned();
        }
        self.written.tables.push(plan);
    }

    fn write_question(&mut self, mut plan: TablePlan, path: &Path, question: &Error) {
        let asked = question.diagnostic();
        plan.comments = vec![format!("{}: QUESTION: {}", path.display(), asked.message())];
        plan.comments.extend(
            asked
                .details()
                .iter()
                .cloned()
                .chain(asked.help().map(str::to_owned)),
        );
        self.write(plan, path);
    }

    /// The names in the user's plan that no table has had, in this load or an earlier one.
    pub fn unused_plans(&self) -> Vec<&str> {
        let Some(plan) = &self.briefing.meter.options.plan else {
            return Vec::new();
        };
        let is_used = |part: &TablePlan| {
            self.seen.iter().any(|path| {
                let names = [false, true].map(|is_konect| self.briefing.name_of(path, is_konect));
                let mut found = names
                    .iter()
                    .filter_map(|name| plan.part_for(path, name, self.briefing.is_alone));
                found.any(|found| found.name == part.name)
            })
        };
        plan.tables
            .iter()
            .filter(|part| !is_used(part) && self.briefing.past.table(&part.name).is_none())
            .map(|part| &part.name[..])
            .collect()
    }
}

/// The plan of a table whose columns are yet to be given their roles.
fn open_plan(table: &Survey) -> TablePlan {
    let column = |place| ColumnPlan {
        heading: table.name_of_column(place),
        ..ColumnPlan::default()
    };
    TablePlan {
        columns: (0..table.columns.len()).map(column).collect(),
        ..dialect_plan(table)
    }
}

/// Says what kind of table it is, and what was decided about its first rows.
fn describe(source: &Source, table: &Survey, report: &mut FileReport) {
    let sample = &table.sample;
    report.description = match source {
        Source::Frame(frame) => frame.description.into(),
        _ if sample.rows.is_empty() => "empty".into(),
        _ if table.has_terms => "tab-separated terms".into(),
        _ if table.konect.is_some() => "KONECT".into(),
        _ => format!("{}-separated", delimiter_name(sample.dialect.delimiter)),
    };
    if table.header.is_some_and(|header| header > 0) {
        let title = sample.rows[0].fields.join(" ");
        report
            .notes
            .push(format!("the title `{title}` was skipped"));
    }
    // Headings such as `user_id` leave no doubt, and a row of four words is no edge.
    let could_be_an_edge =
        table.headings.len() <= 3 && !table.headings.iter().any(|it| headings::without_id(it).1);
    if table.header.is_some()
        && sample.header.is_none()
        && table.given.header.is_none()
        && could_be_an_edge
    {
        report.close_call(format_args!(
            "the first row, `{}`, is unlike the others and was taken for a header; `--no-header` makes it data",
            table.headings.join(" ")
        ));
    }
    report.notes.extend(match table.konect {
        Some(Konect::Undirected) => Some(format!(
            "it is undirected, and each edge is stored as it is written; follow `{0}|^{0}`",
            table.name
        )),
        Some(Konect::Bipartite) => {
            Some("it is bipartite, so its nodes are `left:1`, `right:1` and so on".into())
        }
        _ => None,
    });
}
