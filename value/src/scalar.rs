//! The value of an expression.
//!
//! An expression that has no value, which SPARQL calls an error, is `None` wherever a [`Scalar`] is
//! optional. It fails a filter and leaves a `BIND`'s variable unbound.

use std::borrow::Cow;

use crate::compound::Compound;
use crate::encoding::{Datatype, Parts};
use crate::number::Number;
use crate::numeric::{Numeric, NumericType};
use crate::value::Value;
use crate::xsd::XSD;
use crate::{Semantics, Sort, Term};

/// A term. Computed numbers and Booleans are only spelled out when they leave the expression.
#[derive(Clone, Debug)]
pub enum Scalar<'a> {
    /// A stored term, or a constant of the statement.
    Borrowed(Parts<'a>),
    /// A term that was computed.
    Owned(Term),
    /// A number that was computed.
    Number(Numeric),
    /// A truth that was computed.
    Boolean(bool),
}

impl<'a> From<Parts<'a>> for Scalar<'a> {
    fn from(term: Parts<'a>) -> Self {
        Scalar::Borrowed(term)
    }
}

impl From<Term> for Scalar<'_> {
    fn from(term: Term) -> Self {
        Scalar::Owned(term)
    }
}

impl From<Numeric> for Scalar<'_> {
    fn from(number: Numeric) -> Self {
        Scalar::Number(number)
    }
}

impl From<bool> for Scalar<'_> {
    fn from(truth: bool) -> Self {
        Scalar::Boolean(truth)
    }
}

/// The value of a lexical form of `xsd:boolean`.
pub fn read_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

impl Scalar<'_> {
    /// A literal whose datatype is in the XML Schema namespace.
    pub fn typed(text: impl ToString, datatype: &str) -> Scalar<'static> {
        Scalar::Owned(Term::typed(text.to_string(), format!("{XSD}{datatype}")))
    }

    /// `term`, or no value for [`Term::Unbound`].
    pub fn unless_unbound(term: Term) -> Option<Scalar<'static>> {
        (term != Term::Unbound).then_some(Scalar::Owned(term))
    }

    /// The list, map or relationship that it is.
    pub fn as_compound(&self) -> Option<Compound<'_>> {
        Compound::of(self.as_term()?)
    }

    /// The term, unless it is a computed number, which has no text yet.
    #[inline]
    pub fn as_term(&self) -> Option<Parts<'_>> {
        match self {
            Scalar::Borrowed(term) => Some(*term),
            Scalar::Owned(term) => Some(term.parts()),
            Scalar::Number(_) => None,
            Scalar::Boolean(truth) => Some(Parts::Typed {
                text: if *truth { "true" } else { "false" },
                datatype: Datatype::Xsd("boolean"),
            }),
        }
    }

    /// Calls `read` with the term, spelling it out if it is a computed number.
    pub fn with_term<T>(&self, read: impl FnOnce(Parts) -> T) -> T {
        match (self, self.as_term()) {
            (Scalar::Number(number), _) => read(Parts::Typed {
                text: &number.to_string(),
                datatype: Datatype::Xsd(number.numeric_type().datatype()),
            }),
            (_, term) => read(term.expect("only a computed number has no text")),
        }
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Scalar::Borrowed(term) => Scalar::Owned(Term::from_parts(term)),
            Scalar::Owned(term) => Scalar::Owned(term),
            Scalar::Number(number) => Scalar::Number(number),
            Scalar::Boolean(truth) => Scalar::Boolean(truth),
        }
    }

    /// The term, spelled out.
    pub fn into_term(self) -> Term {
        match self {
            Scalar::Owned(term) => term,
            other => other.with_term(Term::from_parts),
        }
    }

    /// The name, the blank node's label or the literal's lexical form.
    pub fn text(&self) -> Cow<'_, str> {
        match self.as_term() {
            Some(term) => term.text().into(),
            None => self.with_term(|term| term.text().to_owned()).into(),
        }
    }

    /// SPARQL's effective Boolean value: zero, NaN and the empty string are false.
    pub fn truth(&self, semantics: Semantics) -> Option<bool> {
        let term = match self {
            Scalar::Boolean(truth) => return Some(*truth),
            Scalar::Number(number) => return Some(number.is_true()),
            _ => self.as_term()?,
        };
        match term.sort() {
            Sort::Name if !semantics.reads_names() => return None,
            Sort::Integer | Sort::Decimal
                if semantics.heeds_datatypes() && NumericType::of_literal(term).is_none() =>
            {
                return Some(false);
            }
            _ => {}
        }
        match (Value::of(term), term.sort()) {
            (Value::Boolean(truth), _) => Some(truth),
            (Value::Number(number), _) => Some(Some(number) != Number::parse("0")),
            (_, Sort::String) => Some(!term.text().is_empty()),
            // A number or a Boolean that is misspelled.
            (_, Sort::Integer | Sort::Decimal | Sort::Boolean) => Some(false),
            _ => None,
        }
    }
}
