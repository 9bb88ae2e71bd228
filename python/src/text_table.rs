//! A table whose values Python has written out. It is for pandas without pyarrow, which then has no
//! Arrow stream.

use pyo3::prelude::*;
use wendb::{TableColumn, TableFields, TablePart, TermKind};

#[pyclass(frozen, module = "wendb._wendb")]
pub struct TextTable {
    pub columns: Vec<TableColumn>,
    texts: std::sync::Arc<Vec<Texts>>,
}

/// A column whose values Python has written out. `of` is `wendb._frames.Written.kind`.
pub fn written_column(name: &str, of: &str) -> TableColumn {
    let single = of.strip_suffix("[]");
    let of_kind = |kind| TableColumn::new(name, kind);
    let column = match single.unwrap_or(of) {
        "integer" => of_kind(TermKind::Integer),
        "double" => of_kind(TermKind::Double),
        "number" => of_kind(TermKind::Other),
        "boolean" => of_kind(TermKind::Boolean),
        "date" => of_kind(TermKind::DateTime),
        "time" => of_kind(TermKind::Time),
        "duration" => TableColumn::of_durations(name),
        _ => of_kind(TermKind::String),
    };
    match single {
        Some(_) => column.of_lists(),
        None => column,
    }
}

/// A `wendb._frames.Written`.
#[derive(FromPyObject)]
struct Written {
    kind: String,
    texts: Texts,
}

#[derive(FromPyObject)]
enum Texts {
    Singles(Vec<String>),
    Lists(Vec<Vec<String>>),
}

#[pymethods]
impl TextTable {
    #[new]
    fn new(names: Vec<String>, columns: Vec<Written>) -> TextTable {
        let described = names
            .iter()
            .zip(&columns)
            .map(|(name, column)| written_column(name, &column.kind))
            .collect();
        TextTable {
            columns: described,
            texts: Vec::from_iter(columns.into_iter().map(|column| column.texts)).into(),
        }
    }
}

struct Whole(std::sync::Arc<Vec<Texts>>);

impl TablePart for Whole {
    fn rows(&self) -> usize {
        match self.0.first() {
            Some(Texts::Singles(texts)) => texts.len(),
            Some(Texts::Lists(lists)) => lists.len(),
            None => 0,
        }
    }

    fn write_column(&self, column: usize, fields: &mut TableFields) {
        match &self.0[column] {
            Texts::Singles(texts) => texts.iter().for_each(|text| fields.push(text)),
            Texts::Lists(lists) => lists.iter().for_each(|list| fields.push_list(list)),
        }
    }
}

impl TextTable {
    pub fn as_part(&self) -> Box<dyn TablePart> {
        Box::new(Whole(self.texts.clone()))
    }
}
