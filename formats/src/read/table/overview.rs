//! A first look at all the tables of a load, before any is read. How one is read can depend on the
//! others: on a header in another file, or on whose keys its columns hold.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::briefing::Briefing;
use super::outline::Outline;
use super::relations::{Structure, relate};
use super::shared_header::SharedHeader;
use super::survey::Survey;
use crate::read::input::can_be_read_again;
use crate::read::property::layout_of;
use crate::read::source::Source;
use crate::read::text::Text;
use crate::read::{Format, ReadOptions, detect, graph_file, terms};
use crate::{Error, Result};

#[derive(Default)]
pub struct Overview {
    headers: Vec<SharedHeader>,
    structures: HashMap<PathBuf, Result<Structure>>,
    /// Whether edges refer to an id of several columns by as many columns.
    pub splits_keys: bool,
    /// The values of `--id` and `--link` that no table has had a column for.
    unused: Vec<String>,
}

/// The file at `path`, if it is a table whose columns have to be worked out. A file that cannot be
/// opened is reported when its turn comes.
pub fn open_table(path: &Path, options: &ReadOptions) -> Option<Source> {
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
    pub fn of(files: &[PathBuf], briefing: &Briefing) -> Result<Overview> {
        let options = briefing.meter.options;
        let links = options.links.iter().map(|link| &link.column);
        let mut overview = Overview {
            unused: options.ids.iter().chain(links).cloned().collect(),
            ..Overview::default()
        };
        let mut plain = Vec::new();
        for path in files
            .iter()
            .filter(|path| files.len() > 1 && can_be_read_again(path))
        {
            briefing.meter.check_cancelled()?;
            let Some(mut source) = open_table(path, options) else {
                continue;
            };
            if let Source::Text(text) = &source
                && let Some(header) = overview.headers.iter_mut().find(|it| it.has_part(path))
            {
                header.learn_ids(text);
            }
            let Ok(mut table) = Survey::of(&mut source, briefing) else {
                continue;
            };
            match layout_of(&table) {
                Some(Ok(layout)) => {
                    overview.splits_keys |= layout.splits_keys();
                    let has_rows = !table.body().is_empty();
                    overview.headers.push(SharedHeader::new(
                        path,
                        layout,
                        table.sample.dialect,
                        has_rows,
                    ));
                }
                None if table.has_rows() => {
                    table.follow_its_nodes(briefing)?;
                    plain.push(Outline::of(&table, briefing)?);
                }
                _ => {}
            }
        }
        let is_served = |path: &Path| {
            !overview.headers.is_empty()
                && matches!(open_table(path, options), Some(Source::Text(text)) if overview.header_for(&text).is_some())
        };
        plain.retain(|table| !is_served(&table.path));
        overview.relate(&plain, briefing)?;
        Ok(overview)
    }

    fn relate(&mut self, tables: &[Outline], briefing: &Briefing) -> Result<()> {
        self.unused
            .retain(|given| !tables.iter().any(|table| table.has_column(given)));
        let paths = tables.iter().map(|table| table.path.clone());
        self.structures.extend(paths.zip(relate(tables, briefing)?));
        Ok(())
    }

    /// The header in another file that the rows of `text` stand under.
    pub fn header_for(&self, text: &Text) -> Option<&SharedHeader> {
        let serving = self.headers.iter().filter(|header| header.serves(text));
        serving.max_by_key(|header| header.family.len())
    }

    /// The structure of `table`. One that had no first look, such as a pipe, is judged by itself.
    pub fn take_structure(&mut self, table: &Survey, briefing: &Briefing) -> Result<Structure> {
        if !self.structures.contains_key(&table.path) {
            self.relate(&[Outline::of(table, briefing)?], briefing)?;
        }
        self.structures
            .remove(&table.path)
            .expect("it has just been related")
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
