//! Python's values as terms, and terms as Python's values.

use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyString};
use wendb::{Record, Term, TermKind};

/// The module `wendb._terms`, which knows the rarer kinds of value.
fn terms<'py>(py: Python<'py>) -> PyResult<&'py Bound<'py, PyModule>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    Ok(MODULE
        .get_or_try_init(py, || py.import("wendb._terms").map(Bound::unbind))?
        .bind(py))
}

/// A `str` is a name, and any other value a literal.
pub fn term(value: &Bound<PyAny>) -> PyResult<Term> {
    if let Ok(name) = value.cast_exact::<PyString>() {
        return Ok(Term::name(name.to_str()?));
    }
    if let Some(number) = value
        .cast_exact::<PyInt>()
        .ok()
        .and_then(|it| it.extract::<i64>().ok())
    {
        return Ok(number.into());
    }
    if let Ok(number) = value.cast_exact::<PyFloat>() {
        return Ok(number.value().into());
    }
    let parts = terms(value.py())?.call_method1("parts", (value,))?;
    let (kind, text, suffix): (String, String, String) = parts.extract()?;
    Ok(match &kind[..] {
        "name" => Term::Name(text),
        "blank" => Term::Blank(text),
        "language" => Term::in_language(text, &suffix),
        _ => Term::typed(text, suffix),
    })
}

/// Whether `value` stands for no value, as `None` and pandas' `NaT` do. A NaN is a number here.
fn is_missing(value: &Bound<PyAny>) -> PyResult<bool> {
    let is_common = value.is_exact_instance_of::<PyString>()
        || value.is_exact_instance_of::<PyInt>()
        || value.is_exact_instance_of::<PyFloat>();
    match is_common {
        true => Ok(false),
        false => terms(value.py())?
            .call_method1("is_missing", (value,))?
            .extract(),
    }
}

/// The record of `properties`, without the missing ones. `None` if that leaves none.
pub fn record(properties: Option<&Bound<PyDict>>) -> PyResult<Option<Record>> {
    let mut record = Record::new();
    for (name, value) in properties.into_iter().flatten() {
        if !value.is_none() && !is_missing(&value)? {
            record = record.with(name.str()?.to_str()?, term(&value)?);
        }
    }
    Ok(Some(record).filter(|record| !record.is_empty()))
}

pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// A date that Python can hold. Its time zone is dropped.
pub fn date(text: &str) -> Option<Date> {
    let date: Date = text.get(.."2024-01-31".len())?.parse().ok()?;
    (date.year() > 0).then_some(date)
}

/// A date and time that Python can hold, with its offset if it has one.
pub fn moment(text: &str) -> Option<(DateTime, Option<Offset>)> {
    let pieces = Pieces::parse(text).ok()?;
    let moment = pieces.date().to_datetime(pieces.time()?);
    (moment.year() > 0).then_some((moment, pieces.to_numeric_offset()))
}

/// The value of a term of this `kind`. One whose `text` is not valid for that stays text.
#[inline]
pub fn value<'py>(py: Python<'py>, kind: TermKind, text: &str) -> PyResult<Bound<'py, PyAny>> {
    match kind {
        TermKind::Unbound => Ok(py.None().into_bound(py)),
        TermKind::Integer if let Ok(number) = text.parse::<i64>() => number.into_bound_py_any(py),
        TermKind::Double if let Ok(number) = text.parse::<f64>() => number.into_bound_py_any(py),
        TermKind::Boolean if let Some(truth) = boolean(text) => {
            Ok(PyBool::new(py, truth).to_owned().into_any())
        }
        TermKind::Integer => terms(py)?.call_method1("long_integer", (text,)),
        TermKind::Decimal => terms(py)?.call_method1("decimal", (text,)),
        TermKind::Date if let Some(date) = date(text) => {
            terms(py)?.call_method1("date", (date.year(), date.month(), date.day()))
        }
        TermKind::DateTime if let Some((at, offset)) = moment(text) => {
            let fields = (
                at.year(),
                at.month(),
                at.day(),
                at.hour(),
                at.minute(),
                at.second(),
                at.subsec_nanosecond() / 1000,
            );
            let finer_text = (at.nanosecond() != 0).then_some(text);
            terms(py)?.call_method1("moment", (fields, offset.map(Offset::seconds), finer_text))
        }
        _ => Ok(PyString::new(py, text).into_any()),
    }
}

/// `term` so that nothing of it is lost: a name as a `str`, and else a `Literal` or a `Blank`.
pub fn exact<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    match term {
        Term::Literal(literal) => terms(py)?.call_method1(
            "Literal",
            (literal.text(), literal.language(), literal.datatype()),
        ),
        Term::Blank(label) => terms(py)?.call_method1("Blank", (label,)),
        other => value(py, other.kind(), other.text()),
    }
}

/// The text of `term` as rows give it, with `_:` before a blank node's label.
pub fn bare_text(term: &Term) -> std::borrow::Cow<'_, str> {
    match term {
        Term::Blank(label) => format!("_:{label}").into(),
        other => other.text().into(),
    }
}
