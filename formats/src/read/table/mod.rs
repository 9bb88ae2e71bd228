//! Loading tables: delimited text, and [frames](Frame), which need no dialect and have a header.
//!
//! Looking at a table gives its [`Layout`], and [`rows`] follows that and guesses nothing. Each step
//! of the looking decides only what the user's [plan](super::plan) and the [`memory`] leave open.
//!
//! | Step | Module | Decides |
//! |---|---|---|
//! | 1 | [`dialect`] | The delimiter |
//! | 2 | [`survey`], [`first_row`], [`types`] | The header, and the type and a [`profile`] of each column |
//! | 3 | [`reading`], [`scores`] | Whether rows are edges or nodes, and by which columns; or it asks a [`question`] |
//! | 4 | [`relations`], [`links`] | With other tables, which columns hold their keys |
//! | 5 | [`naming`], [`kinship`] | Whether a key needs its table's name before it |
//!
//! A header of a property-graph system, such as `:START_ID,:END_ID`, takes the place of steps 3 to 5.

mod briefing;
mod dialect;
mod fields;
mod first_row;
pub mod headings;
mod keys;
mod kinship;
mod layout;
mod lines;
mod links;
mod memory;
mod naming;
mod outline;
mod overview;
mod plain;
mod planner;
mod profile;
mod question;
mod reading;
mod recognition;
pub mod records;
mod relations;
mod remarks;
mod rescan;
pub mod row;
mod rows;
mod scores;
pub mod shared_header;
mod survey;
mod types;

pub use self::briefing::{Briefing, StoredGraph};
use self::fields::ColumnReader;
pub use self::layout::{ColumnLayout, Layout, System};
use self::planner::Planned;
pub use self::planner::Planner;
use self::records::{Dialect, Records};
use self::remarks::{Remark, Remarks};
use self::row::Row;
use self::rows::RowReader;
pub use self::survey::Survey;
use super::plan::{Role, Rows};
use super::source::Source;
use super::{Edges, FileReport, Frame, Loader, graph_file, terms};
use crate::{Error, Result};

/// What the rows of one file should be like.
struct RowShape<'a> {
    dialect: Dialect,
    width: usize,
    /// The header as it is written, which files that were joined repeat.
    header: &'a [String],
    /// Whether a row that begins with `#` and a word is data, even if it is short.
    is_data: &'a (dyn Fn(&Records) -> bool + Sync),
}

impl RowShape<'_> {
    /// `#rust tagged post1` is an edge, but `#exported today` is a comment.
    #[inline]
    fn is_comment(&self, row: &Records) -> bool {
        row.is_hashed()
            && row.fields.len() != self.width
            && row.width != self.width
            && !(self.is_data)(row)
    }

    #[inline]
    fn is_header(&self, row: &Records) -> bool {
        let fields = row
            .fields
            .iter()
            .map(|field| field.trim_start_matches('\u{feff}'));
        row.fields.len() == self.header.len() && fields.rev().eq(self.header.iter().rev())
    }
}

impl Loader<'_> {
    pub(super) fn table(&mut self, source: &mut Source, report: &mut FileReport) -> Result<()> {
        if let Source::Text(text) = source {
            if let Some(header) = terms::export_header(text) {
                text.take(header.join("\t").len());
                return self.terms(text, &header, report);
            }
            if graph_file::has_python_dicts(text, self.options) {
                return self.networkx_edges(text, report);
            }
        }
        let mut planning = FileReport::new(source.path());
        let new_scope = || self.host.next_blank_scope();
        let Planned { table, layout } = self.planner.plan(source, new_scope, &mut planning)?;
        let header = table.written_header();
        let mut shape = RowShape {
            dialect: table.sample.dialect,
            width: 0,
            header,
            is_data: &|_| false,
        };
        let is_of_triples =
            |it: &Layout| it.rows == Rows::Nodes || it.with(Role::Label).next().is_some();
        if let Source::Text(text) = source
            && shape.dialect.delimiter == b'\t'
            && terms::are_triples(header)
            && layout.as_ref().is_some_and(is_of_triples)
        {
            return self.terms(text, header, report);
        }
        *report = planning;
        let Some(layout) = layout else {
            // Either there is no row of data, or none can be split; reading on tells which.
            return self.rows(source, &shape, report, |_, _, _| {
                Err(Error::input("no row was found near the start of the file"))
            });
        };
        let columns = Vec::from_iter(layout.columns.iter().map(ColumnReader::new));
        let reader = RowReader::new(&layout, &columns);
        let has_hashtags = table
            .body()
            .iter()
            .any(|row| row.is_hashed && row.written_width == columns.len());
        let is_data = |row: &Records| has_hashtags && reader.can_be_an_edge(row.fields.len());
        (shape.width, shape.is_data) = (columns.len(), &is_data);
        self.rows(source, &shape, report, |row, line, edges| {
            reader.add(row, line, edges)
        })?;
        reader.describe(report);
        if layout.is_named_by_line() && self.options.merge {
            let (last, stored) = (reader.last_line.into_inner(), self.planner.briefing.stored);
            lines::replace_after(last, &layout, stored, &mut self.edges[0])?;
        }
        columns.iter().for_each(|column| column.describe(report));
        Ok(())
    }

    /// Gives `add` each row of data, with a way to learn its line.
    fn rows(
        &mut self,
        source: &mut Source,
        shape: &RowShape,
        report: &mut FileReport,
        add: impl Fn(Row, &mut dyn FnMut() -> u64, &mut Edges) -> Result<()> + Sync,
    ) -> Result<()> {
        let text = match source {
            Source::Text(text) => text,
            Source::Frame(frame) => {
                return self.typed_rows(frame, |row, line, edges| add(row, &mut || line, edges));
            }
        };
        let remarks = Remarks::new();
        let whole = |text: &str| Records::whole(text, shape.dialect);
        self.in_parallel(text, whole, |chunk, edges| {
            let mut records = Records::new(&chunk.text, shape.dialect);
            let mut lines = chunk.line_counter();
            while let Some(row) = records.advance() {
                let mut line = || lines(records.start);
                if shape.is_comment(&records) || (row.is_err() && records.is_hashed()) {
                    remarks.add(Remark::Comment, 1, line());
                    continue;
                }
                if shape.is_header(&records) && row.is_ok() {
                    remarks.add(Remark::RepeatedHeader, 1, line());
                    continue;
                }
                let row = row.map_err(|malformed| malformed.error());
                match row.and_then(|()| add(records.row(), &mut line, edges)) {
                    Err(error) => edges.refuse(line(), error)?,
                    Ok(()) if records.width < shape.width => {
                        remarks.add(Remark::ShortRow, 1, line())
                    }
                    Ok(()) if records.spans_lines => remarks.add(Remark::SpansLines, 1, line()),
                    Ok(()) => {}
                }
            }
            if let Some((count, first)) = records.comments {
                remarks.add(Remark::Comment, count, chunk.line_at(first));
            }
            if let Some((count, first)) = records.trimmed {
                remarks.add(Remark::Trimmed, count, chunk.line_at(first));
            }
            Ok(())
        })?;
        remarks.describe(report);
        Ok(())
    }

    /// Gives `add` each row of `frame` and its line, on all threads.
    pub(super) fn typed_rows(
        &mut self,
        frame: &mut Frame,
        add: impl Fn(Row, u64, &mut Edges) -> Result<()> + Sync,
    ) -> Result<()> {
        let path = frame.path.clone();
        let next = || frame.next_part();
        self.share_out(&path, self.edges.len(), next, |part, edges| {
            part.for_each_row(|row, line| {
                add(row, line, edges).or_else(|error| edges.refuse(line, error))
            })
        })
    }
}
