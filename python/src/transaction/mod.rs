//! A transaction, as `wendb._transaction` calls it.

mod records;
mod worker;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use wendb::{Element, Language, Record, Term, TermKind};

pub use self::records::Records;
use self::worker::{EDITS_AT_ONCE, Edit, Worker};
use crate::errors::{OrRaise, plain, warn};
use crate::reader::Reader;
use crate::reports::{self, Report};
use crate::request::Request;
use crate::rows::{Rows, Written};
use crate::{loading, values};

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Writer(Worker);

/// A node that can have edges. This is checked here, since an [`Edit`] that fails ends the transaction.
fn as_source(py: Python, node: Term) -> PyResult<Term> {
    let Term::Literal(_) = node else {
        return Ok(node);
    };
    let message =
        format!("the literal {node} cannot be the source of an edge; pass a name as a str");
    Err(plain(py, "InputError", &message))
}

/// Fails for a term that cannot be stored, for the same reason.
fn check<'a>(py: Python, terms: impl IntoIterator<Item = &'a Term>) -> PyResult<()> {
    let mut given = terms.into_iter().filter(|term| **term != Term::Unbound);
    given
        .try_for_each(|term| term.checked().map(drop))
        .or_raise(py, None)
}

fn values_of(record: &Record) -> impl Iterator<Item = &Term> {
    record.iter().map(|(_, value)| value)
}

fn element(given: &Bound<PyAny>) -> PyResult<Element> {
    values::term(given).map(Element::from)
}

/// Up to [`EDITS_AT_ONCE`] more of `rows`.
fn next_rows(rows: &mut Bound<PyIterator>) -> PyResult<Vec<Record>> {
    let as_properties = |row: PyResult<Bound<PyAny>>| {
        let row = row?;
        match row.cast::<PyDict>() {
            Ok(row) => values::properties(row),
            Err(_) => values::properties(row.py().get_type::<PyDict>().call1((row,))?.cast()?),
        }
    };
    rows.take(EDITS_AT_ONCE).map(as_properties).collect()
}

#[pymethods]
impl Writer {
    #[new]
    fn new(py: Python, reader: &Reader, on_violation: &Bound<PyAny>) -> PyResult<Writer> {
        let action = loading::on_violation(on_violation)?;
        let worker = Worker::start(py, &reader.connection)?;
        worker.within(py, move |transaction| {
            transaction.on_violation(action);
            Ok(())
        })?;
        Ok(Writer(worker))
    }

    fn edge(
        &self,
        is_present: bool,
        source: &Bound<PyAny>,
        label: String,
        target: &Bound<PyAny>,
        properties: &Bound<PyDict>,
    ) -> PyResult<()> {
        let py = source.py();
        let source = as_source(py, values::term(source)?)?;
        let target = values::term(target)?;
        let record = values::record(Some(properties))?;
        check(
            py,
            [&source, &target]
                .into_iter()
                .chain(record.iter().flat_map(values_of)),
        )?;
        if is_present {
            return self.0.push(py, Edit::Insert(source, label, target, record));
        }
        // With `at=NaT`, one record is meant. To take that for the edge would remove all the others too.
        let means_a_record = properties.iter().any(|(_, value)| !value.is_none());
        let record = record.or_else(|| means_a_record.then(Record::new));
        self.0.push(py, Edit::Remove(source, label, target, record))
    }

    fn node(&self, is_present: bool, node: &Bound<PyAny>) -> PyResult<()> {
        let edit = if is_present {
            Edit::AddNode
        } else {
            Edit::RemoveNode
        };
        let term = values::term(node)?;
        check(node.py(), [&term])?;
        self.0.push(node.py(), edit(term))
    }

    fn set(&self, target: &Bound<PyAny>, properties: &Bound<PyDict>) -> PyResult<()> {
        let py = target.py();
        let properties = values::properties(properties)?;
        let is_node = |(_, value): (&str, &Term)| matches!(value, Term::Name(_) | Term::Blank(_));
        match element(target)? {
            Element::Node(node) if !properties.iter().any(is_node) => {
                check(py, values_of(&properties).chain([&node]))?;
                let edit = Edit::SetOnNode(as_source(py, node)?, properties);
                self.0.push(py, edit)
            }
            // These may well fail, and the caller should hear of it while it can still go on.
            element => self.0.within(py, move |it| it.set(element, &properties)),
        }
    }

    fn delete(&self, target: &Bound<PyAny>) -> PyResult<()> {
        match element(target)? {
            Element::Node(list) if list.kind() == TermKind::List => {
                let message = "`delete` takes one node or relationship; call it for each of these";
                Err(plain(target.py(), "InputError", message))
            }
            Element::Node(_) => self.node(false, target),
            relationship => self.0.within(target.py(), |it| it.delete(relationship)),
        }
    }

    fn records(
        &self,
        source: &Bound<PyAny>,
        label: String,
        target: &Bound<PyAny>,
    ) -> PyResult<Records> {
        let py = source.py();
        let (source, target) = (values::term(source)?, values::term(target)?);
        let connection = self.0.connection.clone();
        self.0.within(py, move |transaction| {
            let all = transaction.records(source, &label, target)?;
            Ok(Records::keep(connection, all))
        })
    }

    fn find<'py>(
        &self,
        owner: String,
        property: String,
        value: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = value.py();
        let value = values::property(value)?;
        let found = self
            .0
            .within(py, move |it| it.find(&owner, &property, value))?;
        let convert = |found| match found {
            Element::Node(node) => values::exact(py, &node),
            Element::Relationship(relationship) => values::plain_value(py, &(*relationship).into()),
        };
        found.map(convert).transpose()
    }

    /// Gives the node of each of `rows`.
    fn upsert<'py>(
        &self,
        node_type: &str,
        rows: &Bound<'py, PyAny>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let py = rows.py();
        let mut rows = rows.try_iter()?;
        let mut nodes = Vec::new();
        loop {
            let batch = next_rows(&mut rows)?;
            let is_last = batch.len() < EDITS_AT_ONCE;
            let node_type = node_type.to_owned();
            let written = self.0.within(py, move |transaction| {
                let mut written = Vec::with_capacity(batch.len());
                for row in &batch {
                    written.push(transaction.upsert(&node_type, row));
                    if written.last().is_some_and(Result::is_err) {
                        break;
                    }
                }
                Ok(written)
            })?;
            for node in written {
                let node = node.or_raise(py, None).inspect_err(|error| {
                    _ = error.value(py).setattr("row", nodes.len());
                })?;
                nodes.push(values::exact(py, &node)?);
            }
            if is_last {
                return Ok(nodes);
            }
        }
    }

    fn execute(&self, py: Python, update: &str, keywords: &Bound<PyDict>) -> PyResult<()> {
        let request = Request::new(update, Language::Native, Some(keywords))?;
        let text = request.spelled_out(py)?;
        let theirs = text.clone();
        let warnings = self.0.with_ticks(
            py,
            move |transaction, cancel| {
                transaction.execute_with(&theirs, &request.options.cancel_with(cancel))
            },
            || Ok(()),
        )?;
        let warnings = warnings.or_raise(py, Some(&text))?;
        warn(py, "Warning", &warnings, Some(&text))
    }

    fn cypher(
        &self,
        py: Python,
        statement: &str,
        parameters: Option<&Bound<PyAny>>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Rows> {
        let request = Request::cypher(statement, parameters, Some(keywords))?;
        if !wendb::text::is_update_in(statement, Language::Cypher) {
            return self.snapshot(py)?.rows(py, request);
        }
        let Request {
            text,
            options,
            is_exact,
            ..
        } = request.clone();
        let written = self.0.with_ticks(
            py,
            move |transaction, cancel| {
                Written::read(
                    transaction.cypher_with(&text, &options.cancel_with(cancel))?,
                    is_exact,
                )
            },
            || Ok(()),
        )?;
        Rows::after_writing(py, &self.0.connection, request, written)
    }

    fn load<'py>(
        &self,
        form: &str,
        source: &Bound<'py, PyAny>,
        keywords: &Bound<PyDict>,
        progress: &Bound<PyAny>,
    ) -> Report<'py> {
        let connection = &self.0.connection;
        loading::load(
            connection,
            form,
            source,
            keywords,
            progress,
            |load, tick| {
                self.0
                    .with_ticks(source.py(), |it, cancel| load.run_in(it, cancel), tick)
            },
        )
    }

    fn snapshot(&self, py: Python) -> PyResult<Reader> {
        let connection = self.0.connection.clone();
        let snapshot = self
            .0
            .within(py, move |it| Ok(connection.keep(it.snapshot()?)))?;
        Ok(Reader {
            connection: self.0.connection.clone(),
            fixed: Some(snapshot),
        })
    }

    fn commit<'py>(&self, py: Python<'py>) -> Report<'py> {
        let done = self.0.commit(py)?;
        warn(py, "Warning", &done.warnings, None)?;
        reports::committed(py, &done)
    }

    fn end(&self, py: Python) -> PyResult<()> {
        self.0.end(py)
    }
}
