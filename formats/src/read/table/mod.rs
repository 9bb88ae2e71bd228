//! Loading tables: delimited text, and [frames](Frame), which need no dialect and have a header.
//!
//! | Step | Module | Decides |
//! |---|---|---|
//! | 1 | [`dialect`] | The delimiter |
//! | 2 | [`survey`], [`first_row`] | The header, and a [`profile`] of each column |
//! | 3 | [`reading`], [`scores`] | Whether rows are edges or nodes, and by which columns; or it asks a [`question`] |
//! | 4 | [`relations`] | With other tables, which columns hold their keys |
//!
//! A header of a property-graph system, such as `:START_ID,:END_ID`, says all that itself.

mod dialect;
mod edge_list;
mod first_row;
pub mod headings;
mod keys;
mod outline;
mod overview;
mod profile;
mod question;
mod reading;
pub mod records;
mod relations;
mod remarks;
pub mod row;
mod scores;
pub mod shared_header;
mod survey;

use self::dialect::delimiter_name;
use self::edge_list::EdgeList;
pub use self::overview::Overview;
use self::reading::{EdgeColumns, Reading};
use self::records::{Dialect, Records};
pub use self::relations::Plan;
use self::remarks::{Remark, Remarks};
use self::row::Row;
use self::survey::Konect;
pub use self::survey::Survey;
use super::property::Layout;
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
            if let Some(header) = self.overview.header_for(text).cloned() {
                report.description = format!("under the header in {}", header.path.display());
                return self.properties(source, header.dialect, &[], header.layout, report);
            }
        }
        let table = Survey::of(source, self.options)?;
        let dialect = table.sample.dialect;
        let header = table.written_header();
        describe(source, &table, self.options.header.is_some(), report);
        if let Some(layout) = Layout::of(&table, self.options) {
            let layout = layout.map_err(|error| table.located(error))?;
            table.skip_header(source);
            return self.properties(source, dialect, header, layout, report);
        }
        if !table.has_rows() {
            // Either there is no row of data, or none can be split; reading on tells which.
            table.skip_header(source);
            let shape = RowShape {
                dialect,
                width: 0,
                header,
                is_data: &|_| false,
            };
            return self.rows(source, &shape, report, |_, _, _| {
                Err(Error::input("no row was found near the start of the file"))
            });
        }
        let budget = self.host.budget();
        let plan = self.overview.take_plan(&table, budget, self.meter)?;
        table.skip_header(source);
        if let Source::Text(text) = source
            && dialect.delimiter == b'\t'
            && terms::are_triples(header)
            && !matches!(plan.reading, Reading::Edges(it) if it.label.is_none())
        {
            report.notes.clear();
            return self.terms(text, header, report);
        }
        report.notes.extend_from_slice(&plan.notes);
        let blank_scope = if table.has_terms {
            self.host.next_blank_scope()
        } else {
            0
        };
        match plan.reading {
            Reading::Edges(columns) => {
                self.edge_list(source, &table, columns, &plan, blank_scope, report)
            }
            Reading::Nodes(key) => {
                let layout = Layout::of_nodes(&table, key, &plan, blank_scope, self.options);
                self.properties(source, dialect, header, layout, report)
            }
        }
    }

    /// Reads rows that are edges, whose ends and label are in `columns`.
    fn edge_list(
        &mut self,
        source: &mut Source,
        table: &Survey,
        columns: EdgeColumns,
        plan: &Plan,
        blank_scope: u64,
        report: &mut FileReport,
    ) -> Result<()> {
        let header = table.written_header();
        if table.stored.is_none() {
            report.description += if header.is_empty() {
                ", no header"
            } else {
                ", with a header"
            };
        }
        let list = EdgeList::new(table, columns, plan, blank_scope, self.options, report);
        let has_hashtags = table
            .body()
            .iter()
            .any(|row| row.is_hashed && row.written_width == list.width);
        let shape = RowShape {
            dialect: table.sample.dialect,
            width: list.width,
            header,
            is_data: &|row| has_hashtags && list.fits(&row.fields),
        };
        self.rows(source, &shape, report, |row, _, edges| {
            list.add(row.fields, edges)
        })?;
        list.records.describe(report);
        Ok(())
    }

    /// Reads rows that are the nodes or the edges that `layout` describes.
    fn properties(
        &mut self,
        source: &mut Source,
        dialect: Dialect,
        header: &[String],
        mut layout: Layout,
        report: &mut FileReport,
    ) -> Result<()> {
        layout.fit_to(source.path(), self.overview.splits_ids);
        layout.describe(report);
        let reader = layout.record_reader();
        let shape = RowShape {
            dialect,
            width: layout.width(),
            header,
            is_data: &|_| false,
        };
        self.rows(source, &shape, report, |row, line, edges| {
            layout.add(row, line, &reader, edges)
        })?;
        reader.describe(report);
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

/// Says what kind of table it is, and what was decided about its first rows.
fn describe(source: &Source, table: &Survey, is_header_given: bool, report: &mut FileReport) {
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
    if table.header.is_some() && sample.header.is_none() && !is_header_given && could_be_an_edge {
        report.notes.push(format!(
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
