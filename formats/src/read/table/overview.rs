//! A first look at all the tables of a load, before any is read. How one is read can depend on the
//! others: on a header in another file, or on whose keys its columns hold.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::outline::Outline;
use super::relations::{self, Plan};
use super::shared_header::SharedHeader;
use super::survey::Survey;
use crate::read::input::can_be_read_again;
use crate::read::meter::Meter;
use crate::read::property::Layout;
use crate::read::source::Source;
use crate::read::text::Text;
use crate::read::{Format, ReadOptions, detect, graph_file, terms};
use crate::{Error, Result};

#[derive(Default)]
pub struct Overview {
    headers: Vec<SharedHeader>,
    plans: HashMap<PathBuf, Plan>,
    is_alone: bool,
    /// Whether edges refer to an id of several columns by as many columns.
    pub splits_ids: bool,
    /// The values of `--id` and `--link` that no table has had a column for.
    unused: Vec<String>,
}

/// The file at `path`, if it is a table whose columns have to be worked out. A file that cannot be
/// opened is reported when its turn comes.
fn open_table(path: &Path, options: &ReadOptions) -> Option<Source> {
    let source = Source::open(path, options, Default::default()).ok()?;
    let is_table = match &source {
        Source::Frame(frame) => !frame.is_export,
        Source::Text(text) => {
            detect::format(text, options).ok()? == Format::Table
                && terms::export_header(text).is_none()
                && !graph_file::has_python_dicts(text, options)
        }
    };
    is_table.then_some(source)
}

impl Overview {
    /// The keys of tables take at most `budget` bytes.
    pub fn of(files: &[PathBuf], budget: usize, meter: &Meter) -> Result<Overview> {
        let options = meter.options;
        let links = options.links.iter().map(|link| &link.column);
        let mut overview = Overview {
            is_alone: files.len() == 1,
            unused: options.ids.iter().chain(links).cloned().collect(),
            ..Overview::default()
        };
        let mut plain = Vec::new();
        for path in files
            .iter()
            .filter(|path| files.len() > 1 && can_be_read_again(path))
        {
            meter.check_cancelled()?;
            let Some(mut source) = open_table(path, options) else {
                continue;
            };
            if let Source::Text(text) = &source
                && let Some(header) = overview.headers.iter_mut().find(|it| it.has_part(path))
            {
                header.learn_ids(text);
            }
            let table = Survey::of(&mut source, options).ok();
            match table
                .as_ref()
                .map(|table| (table, Layout::of(table, options)))
            {
                Some((table, Some(Ok(layout)))) => {
                    overview.splits_ids |= layout.splits_ids();
                    let has_rows = !table.body().is_empty();
                    overview.headers.push(SharedHeader::new(
                        path,
                        layout,
                        table.sample.dialect,
                        has_rows,
                    ));
                }
                Some((table, None)) if table.has_rows() => {
                    plain.push((path, Outline::of(table, options, false)))
                }
                _ => {}
            }
        }
        let is_served = |path: &Path| {
            !overview.headers.is_empty()
                && matches!(open_table(path, options), Some(Source::Text(text)) if overview.header_for(&text).is_some())
        };
        plain.retain(|(path, _)| !is_served(path));
        let outlines: Vec<Outline> = plain.into_iter().map(|(_, outline)| outline).collect();
        overview.add_plans(&outlines, budget, meter)?;
        Ok(overview)
    }

    fn add_plans(&mut self, tables: &[Outline], budget: usize, meter: &Meter) -> Result<()> {
        self.unused
            .retain(|given| !tables.iter().any(|table| table.has_column(given)));
        self.plans.extend(relations::plan(tables, budget, meter)?);
        Ok(())
    }

    /// The header in another file that the rows of `text` stand under.
    pub fn header_for(&self, text: &Text) -> Option<&SharedHeader> {
        let serving = self.headers.iter().filter(|header| header.serves(text));
        serving.max_by_key(|header| header.family.len())
    }

    /// The plan for `table`. One that had no first look, such as a pipe, is judged by itself.
    pub fn take_plan(&mut self, table: &Survey, budget: usize, meter: &Meter) -> Result<Plan> {
        if !self.plans.contains_key(&table.path) {
            let outline = Outline::of(table, meter.options, self.is_alone);
            let only_this = self.add_plans(&[outline], budget, meter);
            only_this.map_err(|error| match error.diagnostic().file() {
                Some(_) => error,
                None => table.located(error),
            })?;
        }
        Ok(self
            .plans
            .remove(&table.path)
            .expect("it has just been planned"))
    }

    /// Fails if `--id` or `--link` named a column that no table had.
    pub fn finish(&self) -> Result<()> {
        let Some(given) = self.unused.first() else {
            return Ok(());
        };
        let error = Error::input(format_args!(
            "no plain table of this load has a column `{given}`"
        ));
        Err(error.help("give `--id` and `--link` a heading, or a column's number counted from 1"))
    }
}
