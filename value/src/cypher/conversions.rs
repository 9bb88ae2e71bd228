//! From one type to another.

use std::borrow::Cow;

use super::arithmetic::checked;
use super::call::{Outcome, wrong_types};
use super::collections::replace_within;
use super::datum::{float, integer, string};
use super::{Datum, Function};
use crate::Result;
use crate::compound::Shape;
use crate::encoding::Parts;
use crate::scalar::Scalar;

/// What `toString` makes of `datum`, if it takes it.
pub(super) fn text_of<'a>(datum: &Datum<'a>) -> Option<Cow<'a, str>> {
    Some(match *datum {
        Datum::String(text) => text.into(),
        Datum::Other(term) => term.text().into(),
        Datum::Boolean(truth) => truth.to_string().into(),
        Datum::Integer(value) => value.to_string().into(),
        Datum::Float(f64::INFINITY) => "Infinity".into(),
        Datum::Float(f64::NEG_INFINITY) => "-Infinity".into(),
        Datum::Float(value) => format!("{value:?}").into(),
        Datum::Time(ref time) => time.to_string().into(),
        Datum::Duration(duration) => duration.to_string().into(),
        _ => return None,
    })
}

/// `toString`, `toInteger`, `toFloat` or `toBoolean`. A string that spells no such value gives null.
pub(super) fn convert(function: Function, datum: Datum) -> Outcome {
    use Function::{ToBoolean, ToFloat, ToInteger, ToString};
    Ok(match (function, &datum) {
        (ToString, _) if let Some(text) = text_of(&datum) => Some(string(text)),
        (ToInteger, &Datum::Integer(value)) => Some(integer(value)),
        (ToInteger, &Datum::Boolean(truth)) => Some(integer(truth)),
        (ToInteger, Datum::Float(value)) if value.is_nan() => None,
        (ToInteger, &Datum::Float(value)) => Some(checked(Some(value as i128))?),
        (ToInteger, Datum::String(text)) => {
            let fraction = || text.trim().parse::<f64>().ok().filter(|it| it.is_finite());
            let whole = text
                .trim()
                .parse()
                .ok()
                .or_else(|| Some(fraction()? as i128));
            whole.map(|whole| checked(Some(whole))).transpose()?
        }
        (ToFloat, Datum::String(text)) => {
            let is_spelled_out = text.contains("Infinity") || text.contains("NaN");
            text.trim()
                .parse()
                .ok()
                .filter(|it: &f64| it.is_finite() || is_spelled_out)
                .map(float)
        }
        (ToFloat, _) if let Some(value) = datum.as_float() => Some(float(value)),
        (ToBoolean, &Datum::Boolean(truth)) => Some(truth.into()),
        (ToBoolean, &Datum::Integer(value)) => Some((value != 0).into()),
        (ToBoolean, Datum::String(text)) => text
            .trim()
            .to_ascii_lowercase()
            .parse::<bool>()
            .ok()
            .map(Scalar::from),
        _ => return Err(wrong_types(function, &[datum])),
    })
}

/// A stored value or a parameter as Cypher takes it, also within a list.
///
/// A name, a string with a language and a literal of an unknown datatype are all their text. A node
/// that a row has shown is that node again.
pub fn plain(value: &Scalar) -> Result<Scalar<'static>> {
    replace_within(value, &mut |value| {
        Ok(match value.as_term() {
            Some(Parts::Name(text) | Parts::Tagged { text, .. }) => Some(string(text)),
            _ if let Some(whole) = value.as_compound() => match whole.shape {
                Shape::Node => super::entry(whole, "id").map(Scalar::into_owned),
                _ => None,
            },
            _ => match Datum::of(value) {
                Datum::Other(term) | Datum::Node(term) => Some(string(term.text())),
                _ => None,
            },
        })
    })
}

/// `value` with each number and time in its one spelling, so that a stored `1.50` and a computed
/// `1.5` fall into one group.
pub(super) fn canonical(value: &Scalar) -> Result<Scalar<'static>> {
    replace_within(value, &mut |value| {
        Ok(match Datum::of(value) {
            Datum::Boolean(truth) => Some(truth.into()),
            Datum::Integer(value) => Some(integer(value)),
            Datum::Float(value) => Some(float(value + 0.0)),
            Datum::Time(time) => Some(time.into()),
            Datum::Duration(duration) => Some(duration.into()),
            _ => None,
        })
    })
}
