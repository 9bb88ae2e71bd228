//! Matrix Market. The entry in row 3 and column 7 is an edge from `3` to `7`, with its value as the
//! property `weight`. A symmetric matrix lists only one of the two directions, and gets both.

use super::sink::{Attributes, Sink};
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// What the entry across the diagonal is.
#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Same,
    Negated,
    /// With its imaginary part negated.
    Conjugate,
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
    /// In a dense matrix, the row and the column of the next value.
    next: [u64; 2],
}

fn negated(number: &str) -> String {
    match number.strip_prefix('-') {
        Some(positive) => positive.to_owned(),
        None => format!("-{}", number.trim_start_matches('+')),
    }
}

impl Matrix {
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
        let (rows, columns, promised) =
            match (layout, &sizes.collect::<Option<Vec<_>>>()?[..], symmetry) {
                ("coordinate", &[rows, columns, entries], _) => (rows, columns, entries),
                ("array", &[rows, columns], Symmetry::General) => (rows, columns, rows * columns),
                ("array", &[rows, columns], Symmetry::Negated) => {
                    (rows, columns, rows * rows.saturating_sub(1) / 2)
                }
                ("array", &[rows, columns], _) => (rows, columns, rows * (rows + 1) / 2),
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
            next: [1 + u64::from(symmetry == Symmetry::Negated), 1],
        })
    }

    /// The place of the next value of a dense matrix. A symmetric one has only its lower triangle.
    fn next_place(&mut self) -> [u64; 2] {
        let [row, column] = self.next;
        self.next = match self.symmetry {
            _ if row < self.rows => [row + 1, column],
            Symmetry::General => [1, column + 1],
            Symmetry::Negated => [column + 2, column + 1],
            _ => [column + 1, column + 1],
        };
        [row, column]
    }

    fn add(&mut self, line: &str, sink: &mut Sink) -> Result<()> {
        self.found += 1;
        let fields: Vec<&str> = line.split_whitespace().collect();
        let place = |field: usize, most: u64| {
            fields
                .get(field)?
                .parse()
                .ok()
                .filter(|it| (1..=most).contains(it))
        };
        let (place, values) = match self.is_dense {
            true => (Some(self.next_place()), &fields[..]),
            false => (
                place(0, self.rows)
                    .zip(place(1, self.columns))
                    .map(Into::into),
                fields.get(2..).unwrap_or(&[]),
            ),
        };
        let is_number = |value: &&str| value.parse::<f64>().is_ok();
        let Some([row, column]) =
            place.filter(|_| values.len() == self.values.len() && values.iter().all(is_number))
        else {
            let (rows, columns) = (self.rows, self.columns);
            let error = Error::input(format_args!(
                "this is not an entry of the {rows} by {columns} matrix that the first lines describe"
            ));
            return Err(error.help("correct it, or pass `--skip-bad` to leave such rows out"));
        };
        if self.is_dense && values.iter().all(|value| value.parse() == Ok(0.0)) {
            return Ok(());
        }
        let attributes = |is_mirrored: bool| {
            let mut attributes = Attributes::default();
            for (place, (&(name, kind), &value)) in self.values.iter().zip(values).enumerate() {
                let is_negated = self.symmetry == Symmetry::Negated
                    || (self.symmetry == Symmetry::Conjugate && place == 1);
                let value = if is_mirrored && is_negated {
                    negated(value)
                } else {
                    value.to_owned()
                };
                attributes.push_text(name, &value, kind)?;
            }
            Ok::<_, Error>(attributes)
        };
        let (source, target) = match self.rows == self.columns {
            true => (row.to_string(), column.to_string()),
            false => (format!("row:{row}"), format!("column:{column}")),
        };
        sink.edge([&source, &target], attributes(false)?, true, false)?;
        match self.symmetry != Symmetry::General && row != column {
            true => sink.edge([&target, &source], attributes(true)?, true, false),
            false => Ok(()),
        }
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
