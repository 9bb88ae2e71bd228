//! A term by its type in Cypher.

use super::time::{Duration, Time, TimeKind};
use crate::Term;
use crate::compound::{Compound, Shape};
use crate::encoding::{Datatype, Parts};
use crate::numeric::{Numeric, NumericType};
use crate::scalar::{Scalar, read_boolean};

/// What a term is in Cypher.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Datum<'a> {
    Boolean(bool),
    /// It may be stored with more than 64 bits, though no sum or product can have so many.
    Integer(i128),
    Float(f64),
    String(&'a str),
    Node(Parts<'a>),
    List(Compound<'a>),
    Map(Compound<'a>),
    Relationship(Compound<'a>),
    Path(Compound<'a>),
    Time(Time),
    Duration(Duration),
    /// A literal of a datatype that Cypher lacks, or one that is not valid for its own.
    Other(Parts<'a>),
}

/// The types of Cypher, in the order in which `ORDER BY` has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Type {
    Map,
    Node,
    Relationship,
    List,
    Path,
    Time,
    Duration,
    String,
    Boolean,
    Integer,
    Float,
}

impl Type {
    /// What a message calls a value of it.
    pub fn noun(self) -> &'static str {
        match self {
            Type::Map => "a map",
            Type::Node => "a node",
            Type::Relationship => "a relationship",
            Type::List => "a list",
            Type::Path => "a path",
            Type::Time => "a date or a time",
            Type::Duration => "a duration",
            Type::String => "a string",
            Type::Boolean => "a Boolean",
            Type::Integer => "an integer",
            Type::Float => "a float",
        }
    }
}

impl<'a> Datum<'a> {
    /// What `value` is.
    #[inline]
    pub fn of(value: &'a Scalar) -> Datum<'a> {
        match value {
            Scalar::Number(Numeric::Integer(integer)) => Datum::Integer(*integer),
            Scalar::Number(number) => Datum::Float(number.to_f64()),
            Scalar::Boolean(truth) => Datum::Boolean(*truth),
            Scalar::Borrowed(term) => Datum::of_term(*term),
            Scalar::Owned(term) => Datum::of_term(term.parts()),
        }
    }

    /// What `term` is.
    pub fn of_term(term: Parts<'a>) -> Datum<'a> {
        match term {
            Parts::Name(_) | Parts::Blank(_) => Datum::Node(term),
            Parts::String(text) | Parts::Tagged { text, .. } => Datum::String(text),
            Parts::Typed { .. } if let Some(compound) = Compound::of(term) => {
                match compound.shape {
                    Shape::List => Datum::List(compound),
                    Shape::Map => Datum::Map(compound),
                    Shape::Relationship => Datum::Relationship(compound),
                    Shape::Path => Datum::Path(compound),
                    Shape::Node => Datum::Other(term),
                }
            }
            Parts::Typed { text, datatype } => {
                Datum::of_literal(term, text.trim_ascii(), datatype).unwrap_or(Datum::Other(term))
            }
        }
    }

    fn of_literal(term: Parts, text: &str, datatype: Datatype) -> Option<Datum<'a>> {
        match NumericType::of_literal(term) {
            Some(NumericType::Integer) => text.parse().ok().map(Datum::Integer),
            Some(NumericType::Float) => Some(Datum::Float(text.parse::<f32>().ok()?.into())),
            Some(_) => text.parse().ok().map(Datum::Float),
            None if datatype == Datatype::Xsd("boolean") => read_boolean(text).map(Datum::Boolean),
            None => Time::of_literal(text, datatype)
                .map(Datum::Time)
                .or_else(|| Duration::of_literal(text, datatype).map(Datum::Duration)),
        }
    }

    /// Its type. A literal that has none of Cypher's is shown as a string.
    pub fn own_type(&self) -> Type {
        match self {
            Datum::Boolean(_) => Type::Boolean,
            Datum::Integer(_) => Type::Integer,
            Datum::Float(_) => Type::Float,
            Datum::String(_) | Datum::Other(_) => Type::String,
            Datum::Node(_) => Type::Node,
            Datum::List(_) => Type::List,
            Datum::Map(_) => Type::Map,
            Datum::Relationship(_) => Type::Relationship,
            Datum::Path(_) => Type::Path,
            Datum::Time(_) => Type::Time,
            Datum::Duration(_) => Type::Duration,
        }
    }

    /// What a message calls it, such as "a string".
    pub fn noun(&self) -> &'static str {
        match self {
            Datum::Time(time) if time.kind() == TimeKind::Date => "a date",
            other => other.own_type().noun(),
        }
    }

    /// The nearest float, if it is a number.
    pub fn as_float(&self) -> Option<f64> {
        match *self {
            Datum::Integer(integer) => Some(integer as f64),
            Datum::Float(float) => Some(float),
            _ => None,
        }
    }
}

pub(super) fn integer(value: impl Into<i128>) -> Scalar<'static> {
    Numeric::Integer(value.into()).into()
}

pub(super) fn float(value: f64) -> Scalar<'static> {
    Numeric::Double(value).into()
}

pub(super) fn string(text: impl Into<String>) -> Scalar<'static> {
    Term::string(text).into()
}
