//! A table whose values Python has written out. It is for pandas without pyarrow, which then has no
//! Arrow stream.

use pyo3::prelude::*;
use wendb::{TableColumn, TableFields, TablePart, TermKind};

#[pyclass(frozen, module = "wendb._wendb")]
pub struct TextTable {
    pub columns: Vec<TableColumn>,
    texts: std::sync::Arc<Vec<Vec<String>>>,
}

/// A column whose values Python has written out. `of` is `wendb._frames.Written.kind`.
pub fn written_column(name: &str, of: &str) -> TableColumn {
    let single = of.strip_suffix("[]");
    let kind = match single.unwrap_or(of) {
        "integer" => TermKind::Integer,
        "double" => TermKind::Double,
        "number" => TermKind::Other,
        "boolean" => TermKind::Boolean,
        "date" => TermKind::DateTime,
        "time" => TermKind::Time,
        _ => TermKind::String,
    };
    let column = TableColumn::new(name, kind);
    match single {
        Some(_) => column.of_lists(),
        None => column,
    }
}

/// A `wendb._frames.Written`.
#[derive(FromPyObject)]
struct Written {
    kind: String,
    texts: Vec<String>,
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

struct Whole(std::sync::Arc<Vec<Vec<String>>>);

impl TablePart for Whole {
    fn rows(&self) -> usize {
        self.0.first().map_or(0, Vec::len)
    }

    fn write_column(&self, column: usize, fields: &mut TableFields) {
        self.0[column].iter().for_each(|text| fields.push(text));
    }
}

impl TextTable {
    pub fn as_part(&self) -> Box<dyn TablePart> {
        Box::new(Whole(self.texts.clone()))
    }
}
