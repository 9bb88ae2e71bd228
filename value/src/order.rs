//! The one order that `ORDER BY`, `MIN` and `MAX` put all terms in.

use oxsdatatypes::Decimal;

use crate::encoding::Parts;
use crate::number::Number;
use crate::numeric::{Numeric, NumericType};
use crate::order_bytes::push_compound;
use crate::scalar::Scalar;
use crate::temporal::{MomentType, average_seconds, seconds_on_time_line};
use crate::value::Value;
use crate::{Semantics, Sort};

/// A term's place in the order. Where `<` holds of two terms, their keys agree with it. Terms of
/// one value, such as `1` and `1.0`, have one key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum SortKey {
    Blank(Box<str>),
    Name(Box<str>),
    Boolean(bool),
    Number(Number),
    Moment(MomentType, Decimal),
    Duration(Decimal),
    /// The text, and then the stored form unless it is a plain string.
    Literal(Box<str>, Box<[u8]>),
    /// A compound, or in Cypher any value, by its [bytes](crate::order_bytes).
    Bytes(Box<[u8]>),
}

impl SortKey {
    /// The key of a value, which may be computed.
    pub fn of(value: &Scalar, semantics: Semantics) -> SortKey {
        match semantics {
            Semantics::Cypher => SortKey::in_cypher(Some(value)),
            _ => value.with_term(|term| SortKey::of_term(term, semantics)),
        }
    }

    /// Cypher has a key even for no value, which comes last there.
    pub fn in_cypher(value: Option<&Scalar>) -> SortKey {
        let mut bytes = Vec::with_capacity(32);
        crate::cypher::compare::push_key(value, &mut bytes);
        SortKey::Bytes(bytes.into())
    }

    /// If `semantics` reads names, one such as `42` sorts among the numbers.
    pub fn of_term(term: Parts, semantics: Semantics) -> SortKey {
        match value_in_order(term, semantics) {
            Value::Number(number) => SortKey::Number(number),
            Value::Boolean(truth) => SortKey::Boolean(truth),
            Value::Moment(moment) => {
                SortKey::Moment(moment.moment_type, seconds_on_time_line(moment.instant))
            }
            Value::Duration(duration) => SortKey::Duration(average_seconds(duration)),
            Value::Compound(compound) => {
                let mut bytes = Vec::new();
                push_compound(compound, semantics, &mut bytes);
                SortKey::Bytes(bytes.into())
            }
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
            SortKey::Bytes(bytes) => bytes.len(),
            _ => 0,
        };
        size_of::<SortKey>() + outside
    }
}

/// The value by which `term` sorts, which is the one that `<` goes by under `semantics`.
///
/// Leniently, a number counts as it is written. Strictly, `"0.1"^^xsd:float` is the
/// nearest float, 0.10000000149…, and so comes after the double 0.100000001.
pub fn value_in_order(term: Parts, semantics: Semantics) -> Value {
    match term {
        Parts::Name(_) if !semantics.reads_names() => Value::Term(term),
        _ if semantics.heeds_datatypes()
            && let Some(number) = rounded_number(term) =>
        {
            Value::Number(number)
        }
        _ => Value::of(term),
    }
}

/// For a float or a double that is not NaN, the number that its bits hold.
///
/// That is given by the fewest digits that tell it from every other double. A decimal that lies
/// between those and the exact value rounds to the same double, so `<` holds of neither.
fn rounded_number(term: Parts) -> Option<Number> {
    if term.sort() != Sort::Decimal {
        return None;
    }
    let own = NumericType::of_literal(term).filter(|&own| own >= NumericType::Float)?;
    let rounded = Numeric::Double(own.read(term.text())?.to_f64());
    Number::parse(&rounded.to_string())
}
