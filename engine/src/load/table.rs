//! Loading delimited text.

use super::dialect::{Sample, delimiter_name};
use super::edge_list::{self, EdgeList};
use super::records::Records;
use super::text::Text;
use super::{FileReport, Loader};
use crate::Result;

impl Loader<'_> {
    pub(super) fn table(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let sample = Sample::of(text, self.options, edge_list::is_header)?;
        let (delimiter, first_line) = (sample.delimiter, sample.rows.first().map(|row| text.peek().line_at(row.start)));
        if first_line.is_none() {
            // Either there is nothing but comments, or no row can be split; reading on tells which.
            report.description = "empty".into();
            return self.in_parallel(
                text,
                |text| Records::whole(text, delimiter),
                |chunk, _| {
                    let mut records = Records::new(&chunk.text, delimiter);
                    while let Some(row) = records.advance() {
                        let error = row.map_or_else(
                            |malformed| malformed.error(),
                            |()| crate::Error::input("no row was found near the start of the file"),
                        );
                        if !records.is_hashed() {
                            return Err((chunk.line_at(records.start), error));
                        }
                    }
                    Ok(())
                },
            );
        }
        report.description = format!("{}-separated", delimiter_name(delimiter));
        let (list, skipped) =
            EdgeList::of(&sample, self.options, report).map_err(|error| error.in_file(&text.path, first_line))?;
        text.take(skipped);
        self.in_parallel(
            text,
            |text| Records::whole(text, delimiter),
            |chunk, edges| {
                let mut records = Records::new(&chunk.text, delimiter);
                while let Some(row) = records.advance() {
                    // `#rust tagged post1` is an edge, but `#exported today` is a comment.
                    if !(records.is_hashed() && (row.is_err() || records.fields.len() != list.width)) {
                        let added =
                            row.map_err(|malformed| malformed.error()).and_then(|()| list.add(&records.fields, edges));
                        added.map_err(|error| (chunk.line_at(records.start), error))?;
                    }
                }
                Ok(())
            },
        )
    }
}
