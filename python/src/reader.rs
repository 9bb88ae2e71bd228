//! What a database and a snapshot can both do. `wendb._database` derives its classes from this one,
//! so that `query` reaches the library with no Python code on the way.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use wendb::{Cancel, Database, ExportFormat, Language, LoadOptions, Snapshot, ValidationOptions};

use crate::connection::{Call, Connection, Slot};
use crate::errors::{OrRaise, plain, warn};
use crate::handle::Handle;
use crate::loading;
use crate::reports::{self, Report, dict};
use crate::request::Request;
use crate::rows::{Rows, Written};
use crate::schemas::{Mapping, Schema};

#[pyclass(frozen, subclass, module = "wendb._wendb")]
pub struct Reader {
    pub connection: Arc<Connection>,
    /// The version that it reads. Without one, it reads the latest.
    pub fixed: Option<Arc<Slot<Snapshot>>>,
}

/// A file that cannot be written once the export is cancelled.
struct Cancellable<'a>(std::fs::File, &'a Cancel);

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match self.1.is_cancelled() {
            true => Err(std::io::Error::other("it was cancelled")),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

impl Reader {
    /// The version to read during `call`.
    fn version(&self, py: Python, call: &Call) -> PyResult<Snapshot> {
        match &self.fixed {
            Some(fixed) => fixed.get(py),
            None => py.detach(|| call.db.refresh()).or_raise(py, None),
        }
    }

    pub fn rows(&self, py: Python, request: Request) -> PyResult<Rows> {
        let call = self.connection.call(py)?;
        let fixed = self.fixed.as_ref().map(|fixed| fixed.get(py)).transpose()?;
        Rows::run(
            py,
            &self.connection,
            || fixed.unwrap_or_else(|| call.db.snapshot()),
            request,
        )
    }
}

#[pymethods]
impl Reader {
    /// One that reads what `source` does, which is a `Handle` or another `Reader`.
    #[new]
    fn new(source: &Bound<PyAny>) -> PyResult<Reader> {
        if let Ok(handle) = source.cast::<Handle>() {
            return Ok(Reader {
                connection: handle.get().0.clone(),
                fixed: None,
            });
        }
        let other = source.cast::<Reader>()?.get();
        Ok(Reader {
            connection: other.connection.clone(),
            fixed: other.fixed.clone(),
        })
    }

    /// Runs a statement. A keyword gives the value of a `$parameter`, or is one of the options
    /// `terms`, `limit`, `timeout` (in seconds), `typed` and `through` (a `Mapping`).
    #[pyo3(signature = (statement, /, **keywords))]
    fn query(
        &self,
        py: Python,
        statement: &str,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Rows> {
        self.rows(py, Request::new(statement, Language::Native, keywords)?)
    }

    /// `query` for SPARQL 1.1. A keyword may give a value to any variable.
    #[pyo3(signature = (statement, /, **keywords))]
    fn sparql(
        &self,
        py: Python,
        statement: &str,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Rows> {
        self.rows(py, Request::new(statement, Language::Sparql, keywords)?)
    }

    /// Runs a statement of Cypher. One that writes is a transaction of its own. The values of its
    /// `$parameters` come from the dict and from the keywords, which are as for `query`.
    #[pyo3(signature = (statement, /, parameters=None, **keywords))]
    fn cypher(
        &self,
        py: Python,
        statement: &str,
        parameters: Option<&Bound<PyAny>>,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Rows> {
        let request = Request::cypher(statement, parameters, keywords)?;
        if self.fixed.is_some() || !wendb::text::is_update_in(statement, Language::Cypher) {
            return self.rows(py, request);
        }
        let write = |db: &Database, cancel: &Cancel| {
            let options = request.options.clone().cancel_with(cancel);
            Written::read(db.cypher_with(statement, &options)?, request.is_exact)
        };
        let written = self
            .connection
            .call(py)?
            .writing(py)?
            .run(py, write, || Ok(()))?;
        Rows::after_writing(py, &self.connection, request, written)
    }

    /// The number of rows that `query` would give. This is much faster than reading them.
    #[pyo3(signature = (statement, /, **keywords))]
    fn count(
        &self,
        py: Python,
        statement: &str,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<u64> {
        let request = Request::new(statement, Language::Native, keywords)?;
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let counted = call.interruptible(py, |cancel| {
            let options = request.options.clone().cancel_with(cancel);
            request
                .bound(&self.connection)?
                .count_with(&snapshot, &options)
        })?;
        Ok(counted.or_raise(py, Some(statement))?.rows)
    }

    fn _snapshot(&self, py: Python) -> PyResult<Reader> {
        let call = self.connection.call(py)?;
        let fixed = Some(self.connection.keep(self.version(py, &call)?));
        Ok(Reader {
            connection: self.connection.clone(),
            fixed,
        })
    }

    fn _check<'py>(
        &self,
        py: Python<'py>,
        statement: &str,
        keywords: &Bound<PyDict>,
    ) -> Report<'py> {
        let request = Request::new(statement, Language::Native, Some(keywords))?;
        let text = request.spelled_out(py)?;
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let check = call.interruptible(py, |cancel| {
            snapshot.check_with(&text, &[], &request.options.cancel_with(cancel))
        })?;
        reports::check(py, &check.or_raise(py, Some(&text))?, &text)
    }

    fn _explain(&self, py: Python, statement: &str, keywords: &Bound<PyDict>) -> PyResult<String> {
        let request = Request::new(statement, Language::Native, Some(keywords))?;
        let text = request.spelled_out(py)?;
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let explain = if request.is_analyzed {
            Snapshot::analyze
        } else {
            Snapshot::explain
        };
        let plan = call.interruptible(py, |cancel| {
            explain(&snapshot, &text, &request.options.cancel_with(cancel))
        })?;
        let plan = plan.or_raise(py, Some(&text))?;
        warn(py, "Warning", plan.warnings(), Some(&text))?;
        Ok(plan.to_string())
    }

    fn _stats<'py>(&self, py: Python<'py>) -> Report<'py> {
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        reports::stats(py, &py.detach(|| snapshot.stats()).or_raise(py, None)?)
    }

    fn _schema(&self, py: Python, is_inferred: bool) -> PyResult<Option<Schema>> {
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let schema = py.detach(|| {
            if is_inferred {
                snapshot.inferred_schema().map(Some)
            } else {
                snapshot.schema()
            }
        });
        Ok(schema.or_raise(py, None)?.map(Schema))
    }

    fn _validate<'py>(
        &self,
        py: Python<'py>,
        schema: &Schema,
        node: Option<Bound<PyAny>>,
        of: Option<&str>,
        single_type: bool,
    ) -> Report<'py> {
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let mut options = ValidationOptions::new().single_type(single_type);
        if let Some(node) = node {
            options = options.node(&crate::values::term(&node)?.to_string(), of);
        }
        let validation = call.interruptible(py, |cancel| {
            snapshot.validate_with(&schema.0, &options.cancel_with(cancel))
        })?;
        let validation = validation.or_raise(py, None)?;
        warn(py, "Warning", &validation.warnings(), None)?;
        reports::validation(py, &validation)
    }

    fn _export<'py>(&self, py: Python<'py>, path: PathBuf, format: &str) -> Report<'py> {
        let format = match format {
            "tsv" => ExportFormat::Tsv,
            "nt" => ExportFormat::NTriples,
            "ttl" => ExportFormat::Turtle,
            "graphml" => ExportFormat::GraphMl,
            "json" | "node-link" => ExportFormat::NodeLink,
            "parquet" => ExportFormat::Parquet,
            _ => {
                return Err(plain(
                    py,
                    "InputError",
                    "the format is tsv, nt, ttl, graphml, node-link or parquet",
                ));
            }
        };
        let call = self.connection.call(py)?;
        let snapshot = self.version(py, &call)?;
        let file = std::fs::File::create(path)?;
        let done = call.interruptible(py, |cancel| {
            snapshot.export(format, Cancellable(file, cancel))
        })?;
        // To the library, a cancelled export is a file that cannot be written.
        if done.is_err() {
            self.connection.check_open(py)?;
        }
        let done = done.or_raise(py, None)?;
        dict!(py, edges: done.edges, nodes_left_out: done.nodes_left_out, records_left_out: done.records_left_out)
    }

    fn _bench(
        &self,
        py: Python,
        statement: &str,
        runs: u32,
        keywords: &Bound<PyDict>,
    ) -> PyResult<String> {
        let request = Request::new(statement, Language::Native, Some(keywords))?;
        let text = request.spelled_out(py)?;
        let call = self.connection.call(py)?;
        let measured = call.interruptible(py, |cancel| {
            wendb_shell::measure_as_json(
                &call.db,
                &self.connection.options,
                &text,
                runs,
                &request.options.cancel_with(cancel),
            )
        })?;
        measured.or_else(|error| match error {
            Some(error) => Err(error).or_raise(py, Some(&text)),
            None => Err(plain(
                py,
                "Error",
                "two runs gave different numbers of rows, which is a fault in wendb",
            )),
        })
    }

    fn _load<'py>(
        &self,
        form: &str,
        source: &Bound<'py, PyAny>,
        keywords: &Bound<PyDict>,
        progress: &Bound<PyAny>,
    ) -> Report<'py> {
        let py = source.py();
        let connection = &self.connection;
        loading::load(
            connection,
            form,
            source,
            keywords,
            progress,
            |load, tick| {
                let writing = connection.call(py)?.writing(py)?;
                writing.run(py, |db, cancel| load.run(db, cancel), tick)
            },
        )
    }

    fn _keys(&self, py: Python) -> PyResult<Vec<(String, String)>> {
        let call = self.connection.call(py)?;
        let keys = self.version(py, &call)?.keys().into_iter();
        Ok(keys.map(|key| (key.owner, key.property)).collect())
    }

    fn _add_key(&self, py: Python, owner: &str, property: &str) -> PyResult<()> {
        let writing = self.connection.call(py)?.writing(py)?;
        let warnings = writing.run(py, |db, _| db.add_key(owner, property), || Ok(()))?;
        warn(py, "Warning", &warnings.or_raise(py, None)?, None)
    }

    fn _drop_key(&self, py: Python, owner: &str, property: &str) -> PyResult<bool> {
        let writing = self.connection.call(py)?.writing(py)?;
        let dropped = writing.run(py, |db, _| db.drop_key(owner, property), || Ok(()))?;
        dropped.or_raise(py, None)
    }

    /// Stores `schema`, or with `None` removes the one that is stored.
    fn _set_schema(
        &self,
        py: Python,
        schema: Option<&Schema>,
        on_violation: &Bound<PyAny>,
    ) -> PyResult<()> {
        let action = loading::on_violation(on_violation)?;
        let set = |db: &Database, _: &Cancel| match schema {
            Some(schema) => db.set_schema(&schema.0, action),
            None => db.drop_schema().map(|_| Vec::new()),
        };
        let writing = self.connection.call(py)?.writing(py)?;
        let warnings = writing.run(py, set, || Ok(()))?;
        warn(py, "Warning", &warnings.or_raise(py, None)?, None)
    }

    /// Writes the target of `mapping` for `source` into this database, and returns its edges.
    fn _apply(&self, py: Python, mapping: &Mapping, source: &Reader) -> PyResult<u64> {
        let reading = source.connection.call(py)?;
        // Closing either database stops it.
        let call = self.connection.call_with(py, reading.cancel.clone())?;
        let source = source.version(py, &reading)?;
        let apply = |db: &Database, cancel: &Cancel| {
            let options = LoadOptions::new().cancel_with(cancel);
            mapping.0.apply(&source, db, &options)
        };
        let applied = call.writing(py)?.run(py, apply, || Ok(()))?;
        let applied = applied.or_raise(py, Some(mapping.0.text()))?;
        warn(py, "Warning", &applied.warnings, Some(mapping.0.text()))?;
        Ok(applied.edges)
    }
}
