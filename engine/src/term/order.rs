//! The one order that `ORDER BY`, `MIN` and `MAX` put all terms in.

use oxsdatatypes::Decimal;
use wendb_query::Language;

use super::encoding::Parts;
use super::scalar::Scalar;
use super::temporal::{MomentType, average_seconds, seconds_on_time_line};
use super::value::{Number, Value};

/// A term's place in the order. Where `<` holds of two terms, their keys agree with it. Terms of
/// one value, such as `1` and `1.0`, have one key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SortKey {
    Blank(Box<str>),
    Name(Box<str>),
    Boolean(bool),
    Number(Number),
    Moment(MomentType, Decimal),
    Duration(Decimal),
    /// The text, and then the stored form unless it is a plain string.
    Literal(Box<str>, Box<[u8]>),
}

impl SortKey {
    pub fn of(value: &Scalar, language: Language) -> SortKey {
        value.with_term(|term| SortKey::of_term(term, language))
    }

    /// In the native language, a name such as `42` sorts among the numbers.
    pub fn of_term(term: Parts, language: Language) -> SortKey {
        let value = match (term, language) {
            (Parts::Name(_), Language::Sparql) => Value::Term(term),
            _ => Value::of(term),
        };
        match value {
            Value::Number(number) => SortKey::Number(number),
            Value::Boolean(truth) => SortKey::Boolean(truth),
            Value::Moment(moment) => {
                SortKey::Moment(moment.moment_type, seconds_on_time_line(moment.instant))
            }
            Value::Duration(duration) => SortKey::Duration(average_seconds(duration)),
            Value::Term(Parts::Blank(label)) => SortKey::Blank(label.into()),
            Value::Term(Parts::Name(name)) => SortKey::Name(name.into()),
            Value::Term(Parts::String(text)) => SortKey::Literal(text.into(), Box::default()),
            Value::Term(term) => SortKey::Literal(term.text().into(), term.encode().into()),
        }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let outside = match self {
            SortKey::Blank(text) | SortKey::Name(text) => text.len(),
            SortKey::Literal(text, stored) => text.len() + stored.len(),
            _ => 0,
        };
        size_of::<SortKey>() + outside
    }
}
