//! Matrix Market. The entry in row 3 and column 7 is an edge from `3` to `7`, with its value as the
//! property `weight`. A symmetric matrix lists only one of the two directions, and gets both.

use roaring::RoaringBitmap;

use super::attributes::Attributes;
use super::sink::{Directedness, Sink};
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// Rows and columns without an entry become nodes while they outnumber the entries by at most this.
/// Three lines could otherwise ask for four billion nodes.
const SPARE_NODES: u64 = 1_000_000;

/// At most what a node without edges takes until the end of the load.
const LONE_NODE_BYTES: usize = 512;

/// What the entry across the diagonal is.
#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Same,
    Negated,
    /// With its imaginary part negated.
    Conjugate,
}

impl Symmetry {
    /// Where the values of `column` begin in a dense matrix. A symmetric one lists only its lower
    /// triangle.
    fn top_of(self, column: u64) -> Position {
        let row = match self {
            Symmetry::General => 1,
            Symmetry::Same | Symmetry::Conjugate => column,
            Symmetry::Negated => column + 1,
        };
        Position { row, column }
    }
}

/// Where an entry is. Both numbers count from one.
#[derive(Clone, Copy)]
struct Position {
    row: u64,
    column: u64,
}

struct Matrix {
    /// Whether every value is listed, column by column, and not only those that are not zero.
    is_dense: bool,
    /// The properties that an entry has.
    values: &'static [(&'static str, Kind)],
    symmetry: Symmetry,
    rows: u64,
    columns: u64,
    /// How many entries the file says that it has, and how many have come.
    promised: u64,
    found: u64,
    /// In a dense matrix, where the next value is.
    next: Position,
    /// The rows and the columns that have an entry.
    used_rows: RoaringBitmap,
    used_columns: RoaringBitmap,
}

fn negated(number: &str) -> String {
    match number.strip_prefix('-') {
        Some(positive) => positive.to_owned(),
        None => format!("-{}", number.trim_start_matches('+')),
    }
}

impl Matrix {
    /// The matrix that a file's first lines describe: a `banner` such as
    /// `%%MatrixMarket matrix coordinate real general`, and its `sizes`.
    fn of(banner: &str, sizes: &str) -> Option<Matrix> {
        let banner = banner.to_ascii_lowercase();
        let ["%%matrixmarket", "matrix", layout, field, symmetry] =
            Vec::from_iter(banner.split_whitespace())[..]
        else {
            return None;
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" => Symmetry::Same,
            "skew-symmetric" => Symmetry::Negated,
            "hermitian" => Symmetry::Conjugate,
            _ => return None,
        };
        let sizes = sizes
            .split_whitespace()
            .map(|size| size.parse::<u32>().ok().map(u64::from));
        let sizes = sizes.collect::<Option<Vec<_>>>()?;
        let [rows, columns, ref entries @ ..] = sizes[..] else {
            return None;
        };
        let promised = match (layout, entries, symmetry) {
            ("coordinate", &[entries], _) => entries,
            ("array", [], Symmetry::General) => rows * columns,
            // Only the lower triangle is listed, and a skew-symmetric matrix has no diagonal.
            ("array", [], Symmetry::Negated) => rows * rows.saturating_sub(1) / 2,
            ("array", [], _) => rows * (rows + 1) / 2,
            _ => return None,
        };
        Some(Matrix {
            is_dense: layout == "array",
            values: match field {
                "pattern" => &[],
                "integer" | "unsigned-integer" => &[("weight", Kind::Integer)],
                "real" | "double" => &[("weight", Kind::Double)],
                "complex" => &[("weight", Kind::Double), ("imaginary", Kind::Double)],
                _ => return None,
            },
            symmetry,
            rows,
            columns,
            promised,
            found: 0,
            next: symmetry.top_of(1),
            used_rows: RoaringBitmap::new(),
            used_columns: RoaringBitmap::new(),
        })
    }

    /// Where the next value of a dense matrix is.
    fn next_position(&mut self) -> Position {
        let position = self.next;
        if position.row < self.rows {
            self.next.row += 1;
        } else {
            self.next = self.symmetry.top_of(position.column + 1);
        }
        position
    }

    /// The position with which the `fields` of a line begin, if it is in the matrix.
    fn stated_position(&self, fields: &[&str]) -> Option<Position> {
        let number =
            |field: &str, most: u64| field.parse().ok().filter(|it| (1..=most).contains(it));
        Some(Position {
            row: number(fields.first()?, self.rows)?,
            column: number(fields.get(1)?, self.columns)?,
        })
    }

    /// The properties of an entry with these `values`, each negated if `symmetry` says so.
    fn attributes(&self, values: &[&str], symmetry: Symmetry) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        for (&(name, kind), &value) in self.values.iter().zip(values) {
            match (symmetry, name) {
                (Symmetry::Negated, _) | (Symmetry::Conjugate, "imaginary") => {
                    attributes.push_text(name, &negated(value), kind)?
                }
                _ => attributes.push_text(name, value, kind)?,
            }
        }
        Ok(attributes)
    }

    /// Adds the entry on this `line`, and the one across the diagonal if the matrix is symmetric.
    fn add(&mut self, line: &str, sink: &mut Sink) -> Result<()> {
        self.found += 1;
        let fields: Vec<&str> = line.split_whitespace().collect();
        let (position, values) = match self.is_dense {
            true => (Some(self.next_position()), &fields[..]),
            false => (
                self.stated_position(&fields),
                fields.get(2..).unwrap_or(&[]),
            ),
        };
        let is_number = |value: &&str| value.parse::<f64>().is_ok();
        let has_its_values = values.len() == self.values.len() && values.iter().all(is_number);
        let Some(Position { row, column }) = position.filter(|_| has_its_values) else {
            let error = Error::input(format_args!(
                "this is not an entry of the {} by {} matrix that the first lines describe",
                self.rows, self.columns
            ));
            return Err(error.help("correct it, or pass `--skip-bad` to leave such rows out"));
        };
        if self.is_dense && values.iter().all(|value| value.parse() == Ok(0.0)) {
            return Ok(());
        }
        // The sizes were read as `u32`.
        self.used_rows.insert(row as u32);
        self.used_columns.insert(column as u32);
        let source = self.name("row", row);
        let target = self.name("column", column);
        let as_written = self.attributes(values, Symmetry::Same)?;
        sink.edge(&source, &target, Directedness::Directed, as_written)?;
        if self.symmetry != Symmetry::General && row != column {
            let mirrored = self.attributes(values, self.symmetry)?;
            sink.edge(&target, &source, Directedness::Directed, mirrored)?;
        }
        Ok(())
    }

    /// The node for the `row` or the `column` with this `number`. In a square matrix they are one.
    fn name(&self, side: &str, number: u64) -> String {
        match self.rows == self.columns {
            true => number.to_string(),
            false => format!("{side}:{number}"),
        }
    }

    /// Adds the rows and the columns that have no entry, as nodes without edges.
    fn add_lone_nodes(&self, sink: &mut Sink) -> Result<()> {
        if self.rows == self.columns {
            let used = &self.used_rows | &self.used_columns;
            return self.add_unused("row", self.rows, &used, sink);
        }
        self.add_unused("row", self.rows, &self.used_rows, sink)?;
        self.add_unused("column", self.columns, &self.used_columns, sink)
    }

    fn add_unused(
        &self,
        side: &str,
        size: u64,
        used: &RoaringBitmap,
        sink: &mut Sink,
    ) -> Result<()> {
        let mut unused = (1..=size)
            .filter(|&number| !used.contains(number as u32))
            .map(|number| self.name(side, number));
        let count = size.saturating_sub(used.len());
        if count <= self.found + SPARE_NODES
            && sink.reserve(count as usize * LONE_NODE_BYTES).is_ok()
        {
            return unused.try_for_each(|name| sink.node(&name, &Attributes::default()));
        }
        let example = unused.next().unwrap_or_default();
        sink.note(&format!(
            "{side}s without an entry were left out ({count}, such as `{example}`)"
        ));
        Ok(())
    }
}

impl Loader<'_> {
    pub(crate) fn matrix_market(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let ready = text.ready_lines();
        let mut lines = ready.split_inclusive(['\n', '\r']);
        let banner = lines.find(|line| !line.trim().is_empty()).unwrap_or("");
        let sizes = lines
            .find(|line| !line.trim().is_empty() && !line.starts_with('%'))
            .unwrap_or("");
        let Some(mut matrix) = Matrix::of(banner, sizes) else {
            let error =
                Error::input("this does not begin as a matrix in Matrix Market's format does");
            let help = "begin with a line such as `%%MatrixMarket matrix coordinate real general`, and then its rows, columns and entries";
            return Err(error.help(help).in_file(&text.path, Some(1)));
        };
        let body: usize = lines.map(str::len).sum();
        text.take(ready.len() - body);

        let mut sink = self.sink("Matrix Market", report)?;
        sink.merge_repeats();
        sink.read_lines(text, |sink, line| {
            if line.starts_with('%') {
                Ok(())
            } else {
                matrix.add(line, sink)
            }
        })?;
        if matrix.found != matrix.promised {
            let error = Error::input(format_args!(
                "it has {} entries, and says that it has {}",
                matrix.found, matrix.promised
            ));
            return Err(error
                .help("copy it again, whole, or correct that number")
                .in_file(&text.path, None));
        }
        matrix.add_lone_nodes(&mut sink)?;
        if matrix.rows != matrix.columns {
            sink.note("it is not square, so its nodes are `row:1`, `column:1` and so on");
        }
        if matrix.symmetry != Symmetry::General {
            report.description += ", symmetric, with each entry in both directions";
        }
        sink.finish(report);
        Ok(())
    }
}
