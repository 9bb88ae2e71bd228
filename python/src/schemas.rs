//! Schemas and mappings, which need no database.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use wendb::Language;

use crate::errors::{OrRaise, plain};
use crate::reports::{self, Report};
use crate::request::Request;

/// Types that say which edges their nodes may and must have.
///
/// `language` is "schema" for wendb's own, "shex" or "dtd".
#[pyclass(frozen, module = "wendb")]
pub struct Schema(pub wendb::Schema);

/// What `read` gives for the file at `path`, with an error underlined in that file's text.
fn from_file<T: Send>(
    py: Python,
    path: PathBuf,
    read: impl FnOnce(&PathBuf) -> wendb::Result<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| read(&path));
    let text = outcome
        .as_ref()
        .err()
        .and_then(|_| wendb::text::read(&path).ok());
    outcome.or_raise(py, text.as_deref())
}

#[pymethods]
impl Schema {
    #[new]
    #[pyo3(signature = (text, language="schema"))]
    fn new(py: Python, text: &str, language: &str) -> PyResult<Schema> {
        let parse = match language {
            "schema" => wendb::Schema::parse,
            "shex" => wendb::Schema::parse_shex,
            "dtd" => wendb::Schema::parse_dtd,
            _ => {
                return Err(plain(
                    py,
                    "InputError",
                    "the language is \"schema\", \"shex\" or \"dtd\"",
                ));
            }
        };
        py.detach(|| parse(text))
            .or_raise(py, Some(text))
            .map(Schema)
    }

    /// Reads a `.schema`, `.shex` or `.dtd` file, with the files that it takes in.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Schema> {
        from_file(py, path, |path| wendb::Schema::read(path)).map(Schema)
    }

    /// The names of its types.
    #[getter]
    fn types(&self) -> Vec<&str> {
        self.0.type_names()
    }

    /// Types a statement by this schema alone, with no data.
    #[pyo3(signature = (statement, /, **keywords))]
    fn check<'py>(
        &self,
        py: Python<'py>,
        statement: &str,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let request = Request::new(statement, Language::Native, keywords)?;
        let text = request.spelled_out(py)?;
        let check = py.detach(|| self.0.check_with(&text, &[], &request.options));
        let fields: Report = reports::check(py, &check.or_raise(py, Some(&text))?, &text);
        py.import("wendb._reports")?
            .call_method("Check", (), Some(&fields?))
    }

    /// The schema as ShExC.
    fn to_shex(&self) -> String {
        self.0.to_shex()
    }

    fn __str__(&self) -> &str {
        self.0.text()
    }

    fn __repr__(&self) -> &str {
        self.0.text()
    }
}

/// Rules that say which paths a target graph has for the paths of a source graph.
#[pyclass(frozen, module = "wendb")]
pub struct Mapping(pub wendb::Mapping);

#[pymethods]
impl Mapping {
    #[new]
    fn new(py: Python, text: &str) -> PyResult<Mapping> {
        py.detach(|| wendb::Mapping::parse(text))
            .or_raise(py, Some(text))
            .map(Mapping)
    }

    /// Reads a `.map` file.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Mapping> {
        from_file(py, path, |path| wendb::Mapping::read(path)).map(Mapping)
    }

    /// "full", "semifull" or "general".
    #[getter]
    fn kind(&self) -> String {
        self.0.class().to_string()
    }

    /// The statement over the source that answers `statement` over the target.
    fn rewrite(&self, py: Python, statement: &str) -> PyResult<String> {
        py.detach(|| self.0.rewrite(statement))
            .or_raise(py, Some(statement))
    }

    /// The mapping that does this one and then `then`.
    fn compose(&self, py: Python, then: &Mapping) -> PyResult<Mapping> {
        py.detach(|| self.0.compose(&then.0))
            .or_raise(py, Some(then.0.text()))
            .map(Mapping)
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}
