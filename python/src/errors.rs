//! The library's errors and warnings as those of `wendb._errors`.

use pyo3::prelude::*;
use wendb::{Diagnostic, ErrorKind};

fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("wendb._errors")?.getattr(name)
}

/// An instance of the class `name` for `diagnostic`, which may point into `text`.
fn instance<'py>(
    py: Python<'py>,
    name: &str,
    diagnostic: &Diagnostic,
    text: Option<&str>,
) -> PyResult<Bound<'py, PyAny>> {
    let made = class(py, name)?.call1((wendb_shell::rendered(diagnostic, text),))?;
    made.setattr("message", diagnostic.message())?;
    made.setattr("help", diagnostic.help())?;
    made.setattr("file", diagnostic.file())?;
    made.setattr("line", diagnostic.line())?;
    // Python counts characters, where a span counts bytes.
    let place = |offset: usize| Some(text?.get(..offset)?.chars().count());
    made.setattr(
        "span",
        diagnostic
            .span()
            .and_then(|span| place(span.start).zip(place(span.end))),
    )?;
    Ok(made)
}

/// The exception for `error`, which may point into `text`.
pub fn exception(py: Python, error: &wendb::Error, text: Option<&str>) -> PyErr {
    let name = match error.kind() {
        // Only a signal's handler and `close` cancel.
        ErrorKind::Cancelled => {
            return crate::interrupt::take_pending().unwrap_or_else(|| closed(py));
        }
        ErrorKind::Input => "InputError",
        ErrorKind::NoDatabase => "NoDatabaseError",
        ErrorKind::ReadOnly => "ReadOnlyError",
        ErrorKind::Io => "IoError",
        ErrorKind::Corrupt => "CorruptError",
        ErrorKind::Locked => "LockedError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Violation => "ViolationError",
        ErrorKind::Undecided => "UndecidedError",
        ErrorKind::Timeout => "QueryTimeoutError",
        _ => "Error",
    };
    instance(py, name, error.diagnostic(), text).map_or_else(|failure| failure, PyErr::from_value)
}

/// An exception of the class `name` with only a message.
pub fn plain(py: Python, name: &str, message: &str) -> PyErr {
    let made = class(py, name).and_then(|class| class.call1((message,)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn closed(py: Python) -> PyErr {
    plain(py, "ClosedError", "the database is closed")
}

/// Issues each of `warnings` at the first caller outside the package.
pub fn warn<'a>(
    py: Python,
    name: &str,
    warnings: impl IntoIterator<Item = &'a Diagnostic>,
    text: Option<&str>,
) -> PyResult<()> {
    for warning in warnings {
        class(py, "issue")?.call1((instance(py, name, warning, text)?,))?;
    }
    Ok(())
}

pub trait OrRaise<T> {
    /// The value, or the exception for an error that may point into `text`.
    fn or_raise(self, py: Python, text: Option<&str>) -> PyResult<T>;
}

impl<T> OrRaise<T> for wendb::Result<T> {
    fn or_raise(self, py: Python, text: Option<&str>) -> PyResult<T> {
        self.map_err(|error| exception(py, &error, text))
    }
}
