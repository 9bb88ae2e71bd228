//! Writing rows and reports.

mod chart;
mod csv;
mod cut;
mod json;
mod markdown;
mod standard;
mod table;

use std::io::{IsTerminal, Write};
use std::time::Duration;

use clap::ValueEnum;
use wendb::{Language, Rows};

pub use self::chart::chart;
pub use self::json::{compact, write_json};
pub use self::table::Table;
use crate::failure::Outcome;

/// Output is written in pieces of about this size, which is what a pipe holds.
const PIECE_BYTES: usize = 60 << 10;

/// A table's columns are sized by this many rows, so that a huge answer still streams.
const MEASURED_ROWS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Aligned columns
    Table,
    /// A header, then terms as they are written in a statement; for SPARQL, the standard's TSV
    Tsv,
    /// Plain values, for a spreadsheet; for SPARQL, the standard's CSV
    Csv,
    /// SPARQL Query Results XML
    #[value(alias = "srx")]
    Xml,
    /// SPARQL 1.1 Query Results JSON; except for SPARQL, a list is an array
    #[value(alias = "srj")]
    Json,
    /// One of its bindings on each line
    #[value(aliases = ["ndjson", "json-lines", "jsonlines"])]
    Jsonl,
    /// A table for GitHub and the like
    #[value(alias = "md")]
    Markdown,
    /// For FILT, FULL, PATHS, CONSTRUCT and DESCRIBE: the distinct edges, as `wendb export` writes
    /// TSV
    Edges,
    /// The same as N-Triples
    #[value(aliases = ["ntriples", "n-triples"])]
    Nt,
    /// The same as Turtle
    #[value(alias = "turtle")]
    Ttl,
    /// A drawing of them for Graphviz
    Dot,
    /// A drawing for Mermaid
    #[value(alias = "mmd")]
    Mermaid,
    /// A web page that draws them
    Html,
}

impl Format {
    pub fn for_stdout() -> Format {
        if std::io::stdout().is_terminal() {
            Format::Table
        } else {
            Format::Tsv
        }
    }
}

/// How to show rows: how much of a table, where, and with which names.
#[derive(Clone, Copy, Default)]
pub struct Fit {
    pub rows: Option<usize>,
    pub width: Option<usize>,
    pub terminal: bool,
    /// Whether a plain name is written as its IRI.
    pub absolute_iris: bool,
}

impl Fit {
    /// Everything.
    pub fn for_stdout() -> Fit {
        Fit {
            terminal: std::io::stdout().is_terminal(),
            ..Fit::default()
        }
    }
}

/// What [`write_rows`] wrote.
pub struct Written {
    /// `None` for a graph.
    pub rows: Option<u64>,
    /// Whether a table left rows out.
    pub cut: bool,
}

pub fn write_rows(
    rows: &mut Rows,
    format: Format,
    language: Language,
    fit: Fit,
    out: &mut dyn Write,
) -> Outcome<Written> {
    let mut cut = false;
    if fit.absolute_iris {
        rows.make_iris_absolute()?;
    }
    if matches!(format, Format::Table | Format::Markdown) {
        rows.spell_numbers_bare();
    }
    let is_standard = language == Language::Sparql && !rows.is_boolean();
    let lists = match is_standard {
        true => json::Lists::Literals,
        false => json::Lists::Nested,
    };
    let count = match format {
        Format::Xml => standard::write_xml(rows, out)?,
        Format::Csv if is_standard => standard::write_csv(rows, fit.terminal, out)?,
        Format::Tsv if is_standard => standard::write_tsv(rows, out)?,
        Format::Json => json::write_rows(rows, lists, out)?,
        Format::Jsonl => json::write_lines(rows, lists, out)?,
        _ if rows.columns().is_empty() => {
            let holds = rows.next().transpose()?.is_some();
            writeln!(out, "{holds}")?;
            holds.into()
        }
        Format::Tsv => {
            // Edges are written so that they load again.
            let mark = if rows.is_graph() && rows.columns().len() == 3 {
                "?"
            } else {
                ""
            };
            if rows.is_graph() {
                rows.spell_in_full();
            }
            let header: Vec<_> = rows
                .columns()
                .iter()
                .map(|column| format!("{mark}{}", heading(column)))
                .collect();
            stream(rows, header.join("\t") + "\n", out, |rows, piece| {
                Ok(rows.push_line(piece)?)
            })?
        }
        Format::Csv => csv::write_rows(rows, fit.terminal, out)?,
        Format::Markdown => markdown::write_rows(rows, out)?,
        _ => {
            let header = Vec::from_iter(rows.columns().iter().map(|column| heading(column)));
            let (mut table, mut line, mut count) = (Table::new(&header), String::new(), 0);
            let shown = fit.rows.unwrap_or(usize::MAX);
            while count < shown.min(MEASURED_ROWS) && rows.push_line(&mut line)? {
                table.push(std::mem::take(&mut line).trim_end_matches('\n').split('\t'));
                count += 1;
            }
            let layout = table.layout(fit.width);
            let more = stream(rows, layout.start(&table), out, |rows, piece| {
                line.clear();
                let found = rows.push_line(&mut line)?;
                cut = found && count == shown;
                if found && !cut {
                    layout.push_row(piece, line.trim_end_matches('\n').split('\t'));
                    count += 1;
                }
                Ok(found && !cut)
            });
            out.write_all(layout.end(cut).as_bytes())?;
            more?;
            count as u64
        }
    };
    out.flush()?;
    Ok(Written {
        rows: Some(count),
        cut,
    })
}

/// A column's name on one line. In Cypher it may be the text of any expression.
fn heading(column: &str) -> String {
    wendb::text::visible(&column.replace(['\t', '\n', '\r'], " "))
}

/// Writes `piece`, then what `push` appends for each row until it returns false. Returns the number
/// of rows. Output is flushed whenever the search falls behind, so rows appear as they are found.
fn stream(
    rows: &mut Rows,
    mut piece: String,
    out: &mut dyn Write,
    mut push: impl FnMut(&mut Rows, &mut String) -> Outcome<bool>,
) -> Outcome<u64> {
    let mut count = 0;
    loop {
        let more = push(rows, &mut piece);
        if !matches!(more, Ok(true)) || piece.len() >= PIECE_BYTES || !rows.is_ready() {
            if piece.len() >= PIECE_BYTES {
                widen_pipe();
            }
            out.write_all(piece.as_bytes())?;
            out.flush()?;
            piece.clear();
        }
        if !more? {
            return Ok(count);
        }
        count += 1;
    }
}

/// With its usual 64 KiB, a pipe makes its two ends take turns, which costs a third of the time of
/// a long answer. Where the output is no pipe, or may not grow, it stays as it is.
fn widen_pipe() {
    #[cfg(target_os = "linux")]
    {
        static WIDENED: std::sync::Once = std::sync::Once::new();
        WIDENED.call_once(|| _ = rustix::pipe::fcntl_setpipe_size(std::io::stdout(), 1 << 20));
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// Such as `1 row` or `2,000 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number == 1 { "" } else { "s" }
    )
}

/// A time to three figures or so.
pub fn elapsed(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds >= 1.0 => format!("{seconds:.2} s"),
        seconds if seconds >= 0.01 => format!("{:.0} ms", seconds * 1e3),
        seconds => format!("{:.2} ms", seconds * 1e3),
    }
}
