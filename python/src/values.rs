//! Python's values as terms, and terms as Python's values.

use std::hash::BuildHasher;
use std::sync::Mutex;

use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use wendb::{Record, Term, TermKind};

use crate::errors::plain;

/// How deep lists and maps may lie within each other, as [`Term::list`] says.
const MOST_DEPTH: usize = 32;

/// The module `wendb._terms`, which knows the rarer kinds of value.
fn terms<'py>(py: Python<'py>) -> PyResult<&'py Bound<'py, PyModule>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    Ok(MODULE
        .get_or_try_init(py, || py.import("wendb._terms").map(Bound::unbind))?
        .bind(py))
}

/// What a value is given as. The items of a list are read by the same rule as the list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Node,
    Parameter,
    Property,
    Cypher,
}

/// A node, or a value in a record. A `str` is a name, and any other value a literal.
pub fn term(value: &Bound<PyAny>) -> PyResult<Term> {
    Role::Node.term(value, 0)
}

/// The same for a parameter, which may also be a `dict`.
pub fn parameter(value: &Bound<PyAny>) -> PyResult<Term> {
    Role::Parameter.term(value, 0)
}

/// The value that a property is set to. A `str` is a string, also in a list.
pub fn property(value: &Bound<PyAny>) -> PyResult<Term> {
    Role::Property.term(value, 0)
}

/// A parameter of Cypher. A `str` is a string, and a missing value is null.
pub fn cypher(value: &Bound<PyAny>) -> PyResult<Term> {
    match is_missing(value)? {
        true => Ok(Term::Unbound),
        false => Role::Cypher.term(value, 0),
    }
}

impl Role {
    fn text(self, text: impl Into<String>) -> Term {
        match self {
            Role::Node | Role::Parameter => Term::name(text),
            Role::Property | Role::Cypher => Term::string(text),
        }
    }

    /// `value` lies within `depth` lists and maps.
    fn term(self, value: &Bound<PyAny>, depth: usize) -> PyResult<Term> {
        if let Ok(text) = value.cast_exact::<PyString>() {
            return Ok(self.text(text.to_str()?));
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
        if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            return self.list(value, depth);
        }
        if let Ok(entries) = value.cast::<PyDict>() {
            return self.map(entries, depth);
        }
        let parts = terms(value.py())?.call_method1("parts_or_items", (value,))?;
        if parts.is_instance_of::<PyList>() {
            return self.list(&parts, depth);
        }
        let (kind, text, suffix): (String, String, String) = parts.extract()?;
        Ok(match &kind[..] {
            "name" => self.text(text),
            "blank" => Term::Blank(text),
            "language" => Term::in_language(text, &suffix),
            _ => Term::typed(text, suffix),
        })
    }

    /// An item of a list, or a value in a map, that lies at `depth`. A missing one is a null.
    fn item(self, value: &Bound<PyAny>, depth: usize) -> PyResult<Term> {
        match is_missing(value)? {
            true => Ok(Term::Unbound),
            false => self.term(value, depth + 1),
        }
    }

    fn list(self, items: &Bound<PyAny>, depth: usize) -> PyResult<Term> {
        check_depth(items.py(), depth)?;
        let items = items.try_iter()?.map(|item| self.item(&item?, depth));
        Ok(Term::list(items.collect::<PyResult<Vec<_>>>()?))
    }

    fn map(self, given: &Bound<PyDict>, depth: usize) -> PyResult<Term> {
        if matches!(self, Role::Node | Role::Property) {
            return Err(PyTypeError::new_err(
                "a dict is a map, which cannot be stored; store each of its values as a property",
            ));
        }
        check_depth(given.py(), depth)?;
        let mut entries = Vec::new();
        // Converting a value runs Python code, which could change the dict itself.
        for (key, value) in given.copy()? {
            let Ok(key) = key.cast::<PyString>() else {
                let message = format!("the key of a map is a str, which {} is not", key.repr()?);
                return Err(PyTypeError::new_err(message));
            };
            entries.push((key.to_str()?.to_owned(), self.item(&value, depth)?));
        }
        Ok(Term::map(entries))
    }
}

/// Fails if no list or map may lie within `depth` others. That also ends a list that holds itself.
fn check_depth(py: Python, depth: usize) -> PyResult<()> {
    if depth < MOST_DEPTH {
        return Ok(());
    }
    let message = format!("lists and maps may lie at most {MOST_DEPTH} deep within each other");
    Err(plain(py, "LimitError", &message))
}

/// Whether `value` stands for no value, as `None` and pandas' `NaT` do. A NaN is a number here.
fn is_missing(value: &Bound<PyAny>) -> PyResult<bool> {
    let is_common = value.is_exact_instance_of::<PyString>()
        || value.is_exact_instance_of::<PyInt>()
        || value.is_exact_instance_of::<PyFloat>();
    match is_common {
        true => Ok(false),
        false if value.is_none() => Ok(true),
        false => terms(value.py())?
            .call_method1("is_missing", (value,))?
            .extract(),
    }
}

/// The record of `properties`, without the missing ones. `None` if that leaves none.
pub fn record(properties: Option<&Bound<PyDict>>) -> PyResult<Option<Record>> {
    let mut record = Record::new();
    for (name, value) in properties.into_iter().flatten() {
        if !is_missing(&value)? {
            // A `str` by itself is a name, which equals its string in a record. In a list it would not.
            let value = match term(&value)? {
                list if list.kind() == TermKind::List => property(&value)?,
                single => single,
            };
            record = record.with(name.str()?.to_str()?, value);
        }
    }
    Ok(Some(record).filter(|record| !record.is_empty()))
}

/// The properties that a call sets. A missing value is unbound, which removes its property.
pub fn properties(given: &Bound<PyDict>) -> PyResult<Record> {
    let mut record = Record::new();
    // Converting a value runs Python code, which could change the dict itself.
    for (name, value) in given.copy()? {
        let value = match is_missing(&value)? {
            true => Term::Unbound,
            false => property(&value)?,
        };
        record = record.with(name.str()?.to_str()?, value);
    }
    Ok(record)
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
        TermKind::List => list(py, text),
        TermKind::Map | TermKind::Node | TermKind::Relationship | TermKind::Path => {
            nested(py, kind, text, plain_value)
        }
        _ => Ok(PyString::new(py, text).into_any()),
    }
}

/// The list that has this `text`.
fn list<'py>(py: Python<'py>, text: &str) -> PyResult<Bound<'py, PyAny>> {
    let mut items = Vec::with_capacity(text.len() / 8);
    let is_list = Term::visit_items(text, |kind, text| {
        items.push(match kind {
            TermKind::Name => shared_name(py, text).into_any(),
            _ => value(py, kind, text)?,
        });
        PyResult::Ok(())
    })?;
    match is_list {
        true => Ok(PyList::new(py, items)?.into_any()),
        false => Ok(PyString::new(py, text).into_any()),
    }
}

/// `name`, as the same object as before if it has come up lately. The nodes of many paths are
/// mostly the same few, and Python's collector of garbage visits every item of every list.
fn shared_name<'py>(py: Python<'py>, name: &str) -> Bound<'py, PyString> {
    const PLACES: usize = 1 << 12;
    const MOST_BYTES: usize = 128;
    static RECENT: Mutex<[Option<Py<PyString>>; PLACES]> = Mutex::new([const { None }; PLACES]);
    let Some(mut recent) = RECENT.try_lock().ok().filter(|_| name.len() <= MOST_BYTES) else {
        return PyString::new(py, name);
    };
    let hash = foldhash::fast::FixedState::default().hash_one(name);
    let place = &mut recent[hash as usize % PLACES];
    place.take_if(|known| known.bind(py) != name);
    place
        .get_or_insert_with(|| PyString::new(py, name).unbind())
        .bind(py)
        .clone()
}

/// [`value`] of a whole term.
pub fn plain_value<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    value(py, term.kind(), &bare_text(term))
}

/// The list, map, node, relationship or path that has this `text`, with each term in it as `convert` makes it.
fn nested<'py>(
    py: Python<'py>,
    kind: TermKind,
    text: &str,
    convert: fn(Python<'py>, &Term) -> PyResult<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    if let Some(items) = Term::items_of(kind, text) {
        let items = items.iter().map(|item| convert(py, item));
        return Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any());
    }
    let Some(entries) = Term::entries_of(kind, text) else {
        return Ok(PyString::new(py, text).into_any());
    };
    let dict = PyDict::new(py);
    for (key, value) in &entries {
        dict.set_item(key, convert(py, value)?)?;
    }
    match kind {
        TermKind::Relationship => {
            let identity = entries.iter().filter(|(key, _)| key != "properties");
            let identity = Vec::from_iter(identity.map(|(_, value)| value.to_string()));
            terms(py)?.call_method1("relationship", (dict, identity.join(" "), text))
        }
        TermKind::Node => terms(py)?.call_method("Node", (), Some(&dict)),
        TermKind::Path => terms(py)?.call_method1("path", (dict, text)),
        _ => Ok(dict.into_any()),
    }
}

/// `term` so that nothing of it is lost: a name as a `str`, and else a `Literal` or a `Blank`. A list
/// or a map holds such values.
pub fn exact<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    match term {
        _ if let kind @ (TermKind::List
        | TermKind::Map
        | TermKind::Node
        | TermKind::Relationship
        | TermKind::Path) = term.kind() =>
        {
            nested(py, kind, term.text(), exact)
        }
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
