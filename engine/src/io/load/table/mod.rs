//! Loading delimited text.

pub mod dialect;
pub mod edge_list;
pub mod headings;
pub mod records;

use self::dialect::{Sample, delimiter_name};
use self::edge_list::EdgeList;
use self::records::Records;
use super::property::{self, Layout, SharedHeader};
use super::text::Text;
use super::{Edges, FileReport, Loader};
use crate::{Error, Result};

impl Loader<'_> {
    pub(super) fn table(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let plain = self.options.columns.is_some() || self.options.header == Some(false);
        let is_header =
            |row: &[String]| headings::is_header(row) || (!plain && property::is_header(row));
        let sample = Sample::of(text, self.options, is_header)?;
        let delimiter = sample.delimiter;
        let Some(first) = sample.rows.get(sample.header.unwrap_or(0)) else {
            // Either there is nothing but comments, or no row can be split; reading on tells which.
            report.description = "empty".into();
            return self.rows(text, delimiter, 0, |_, _| {
                Err(Error::input("no row was found near the start of the file"))
            });
        };
        let path = text.path.clone();
        let line = text.peek().line_at(first.start);
        let located = |error: Error| error.in_file(&path, Some(line));
        report.description = format!("{}-separated", delimiter_name(delimiter));
        if sample.header.is_some_and(|header| header > 0) && self.options.header != Some(false) {
            report.notes.push(format!(
                "the title `{}` was skipped",
                sample.rows[0].fields.join(" ")
            ));
        }
        let own = Layout::of(&first.fields, &path, delimiter, self.options)
            .filter(|_| !plain && sample.header.is_some());
        if let Some(layout) = own.transpose().map_err(located)? {
            layout.describe(report);
            if sample.rows.len() == sample.header.unwrap_or(0) + 1 {
                self.headers
                    .extend(SharedHeader::new(&path, &layout, delimiter));
            }
            text.take(first.end);
            return self.properties(text, delimiter, &layout, report);
        }
        let (list, skipped) = EdgeList::of(&sample, self.options, report).map_err(located)?;
        text.take(skipped);
        self.rows(text, delimiter, list.width, |row, edges| {
            list.add(&row.fields, edges)
        })?;
        list.records.describe(report);
        Ok(())
    }

    /// Reads a table whose header is in another file, and says whether `text` is one.
    pub(super) fn table_under_header(
        &mut self,
        text: &mut Text,
        report: &mut FileReport,
    ) -> Result<bool> {
        let serving = self
            .headers
            .iter()
            .filter(|header| header.serves(&text.path));
        let Some(header) = serving.max_by_key(|header| header.family.len()).cloned() else {
            return Ok(false);
        };
        let mut first = Records::new(&text.peek().text, header.delimiter);
        first.advance();
        if property::is_header(
            &first
                .fields
                .iter()
                .map(|field| field.to_string())
                .collect::<Vec<_>>(),
        ) {
            return Ok(false);
        }
        report.description = format!("under the header in {}", header.path.display());
        header.layout.describe(report);
        self.properties(text, header.delimiter, &header.layout, report)
            .map(|()| true)
    }

    fn properties(
        &mut self,
        text: &mut Text,
        delimiter: u8,
        layout: &Layout,
        report: &mut FileReport,
    ) -> Result<()> {
        let reader = layout.record_reader();
        self.rows(text, delimiter, layout.width(), |row, edges| {
            layout.add(row, &reader, edges)
        })?;
        reader.describe(report);
        Ok(())
    }

    /// Gives `add` each row of a table that is `width` wide.
    fn rows(
        &mut self,
        text: &mut Text,
        delimiter: u8,
        width: usize,
        add: impl Fn(&Records, &mut Edges) -> Result<()> + Sync,
    ) -> Result<()> {
        self.in_parallel(
            text,
            |text| Records::whole(text, delimiter),
            |chunk, edges| {
                let mut records = Records::new(&chunk.text, delimiter);
                let mut lines = chunk.line_counter();
                while let Some(row) = records.advance() {
                    // `#rust tagged post1` is an edge, but `#exported today` is a comment.
                    if !(records.is_hashed()
                        && (row.is_err()
                            || (records.fields.len() != width && records.width != width)))
                    {
                        let added = row
                            .map_err(|malformed| malformed.error())
                            .and_then(|()| add(&records, edges));
                        added.or_else(|error| edges.refuse(lines(records.start), error))?;
                    }
                }
                Ok(())
            },
        )
    }
}
