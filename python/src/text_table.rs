//! A table whose values Python has written out. It is for pandas without pyarrow, which then has no
//! Arrow stream.

use pyo3::prelude::*;
use wendb::{TableColumn, TableFields, TablePart, TermKind};

#[pyclass(frozen, module = "wendb._wendb")]
pub struct TextTable {
    pub columns: Vec<TableColumn>,
    texts: std::sync::Arc<Vec<Vec<String>>>,
}

#[pymethods]
impl TextTable {
    /// Each of `columns` has the letter by which NumPy knows its kind, and its texts.
    #[new]
    fn new(names: Vec<String>, columns: Vec<(char, Vec<String>)>) -> TextTable {
        let kind = |letter| match letter {
            'i' | 'u' => TermKind::Integer,
            'f' => TermKind::Double,
            'b' => TermKind::Boolean,
            'M' => TermKind::DateTime,
            _ => TermKind::String,
        };
        let (letters, texts): (Vec<char>, Vec<_>) = columns.into_iter().unzip();
        let columns = names
            .iter()
            .zip(letters)
            .map(|(name, letter)| TableColumn::new(name, kind(letter)));
        TextTable {
            columns: columns.collect(),
            texts: texts.into(),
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
