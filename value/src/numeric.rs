//! Numbers to compute with.
//!
//! As in XPath, an operation first promotes its operands to the wider of their types, in the order
//! integer, decimal, float, double: `1 + 0.5` is a decimal, and `1 + 5e-1` a double. Integers have
//! 38 digits and decimals 28. A result that does not fit is no value, and never a wrong one.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use rust_decimal::Decimal;
use rust_decimal::prelude::{FromPrimitive, ToPrimitive};

use crate::Semantics;
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::spelling::{BareLiteral, bare_literal};
use crate::xsd::integer_range;

/// A number, with its type.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Numeric {
    Integer(i128),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
}

/// The types of number, from the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum NumericType {
    Integer,
    Decimal,
    Float,
    Double,
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn is_integer(text: &str) -> bool {
    let digits = unsigned(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_decimal(text: &str) -> bool {
    let digits = unsigned(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut all = whole.bytes().chain(fraction.bytes()).peekable();
    all.peek().is_some() && all.all(|byte| byte.is_ascii_digit())
}

fn is_floating(text: &str) -> bool {
    match text.split_once(['e', 'E']) {
        Some((mantissa, power)) => is_decimal(mantissa) && is_integer(power),
        None => is_decimal(text) || unsigned(text) == "INF" || text == "NaN",
    }
}

impl NumericType {
    /// The type of `term`, if it is a literal that is a valid number of its datatype.
    pub fn of_literal(term: Parts) -> Option<NumericType> {
        let Parts::Typed {
            text,
            datatype: Datatype::Xsd(datatype),
        } = term
        else {
            return None;
        };
        let text = text.trim_ascii();
        match datatype {
            "decimal" => is_decimal(text).then_some(NumericType::Decimal),
            "float" => is_floating(text).then_some(NumericType::Float),
            "double" => is_floating(text).then_some(NumericType::Double),
            _ => {
                let range = integer_range(datatype).filter(|_| is_integer(text))?;
                let beyond = if text.starts_with('-') {
                    i128::MIN
                } else {
                    i128::MAX
                };
                let value = text.parse().unwrap_or(beyond);
                range.contains(&value).then_some(NumericType::Integer)
            }
        }
    }

    /// The type of a name that is spelled as a plain number: `42` or `-4.50`, but not `007` or
    /// `1e5`.
    pub fn of_name(name: &str) -> Option<NumericType> {
        if matches!(unsigned(name).as_bytes(), [b'0', b'0'..=b'9', ..]) {
            return None;
        }
        match bare_literal(name)? {
            BareLiteral::Integer => Some(NumericType::Integer),
            BareLiteral::Decimal => Some(NumericType::Decimal),
            BareLiteral::Double | BareLiteral::Boolean => None,
        }
    }

    /// Its datatype, in the XML Schema namespace.
    pub fn datatype(self) -> &'static str {
        match self {
            NumericType::Integer => "integer",
            NumericType::Decimal => "decimal",
            NumericType::Float => "float",
            NumericType::Double => "double",
        }
    }

    /// Reads a lexical form that is known to be valid for this type.
    pub fn read(self, text: &str) -> Option<Numeric> {
        let text = text.trim_ascii();
        match self {
            NumericType::Integer => text.parse().ok().map(Numeric::Integer),
            NumericType::Decimal => text.parse().ok().map(Numeric::Decimal),
            NumericType::Float => text.parse().ok().map(Numeric::Float),
            NumericType::Double => text.parse().ok().map(Numeric::Double),
        }
    }
}

impl From<i64> for Numeric {
    fn from(value: i64) -> Numeric {
        Numeric::Integer(value.into())
    }
}

impl Numeric {
    /// The number that `value` is. If `semantics` reads names, one such as `42` is one too.
    pub fn of(value: &Scalar, semantics: Semantics) -> Option<Numeric> {
        if let Scalar::Number(number) = value {
            return Some(*number);
        }
        let term = value.as_term()?;
        let numeric_type = match term {
            Parts::Name(name) if semantics.reads_names() => NumericType::of_name(name),
            _ => NumericType::of_literal(term),
        };
        numeric_type?.read(term.text())
    }

    /// Its type.
    pub fn numeric_type(self) -> NumericType {
        match self {
            Numeric::Integer(_) => NumericType::Integer,
            Numeric::Decimal(_) => NumericType::Decimal,
            Numeric::Float(_) => NumericType::Float,
            Numeric::Double(_) => NumericType::Double,
        }
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        match self {
            Numeric::Integer(value) => value as f64,
            // Going through the digits rounds once, and so gives 0.1 the double that `1e-1` has.
            Numeric::Decimal(value) => value.to_string().parse().unwrap_or(f64::NAN),
            Numeric::Float(value) => value.into(),
            Numeric::Double(value) => value,
        }
    }

    /// The same number in another type. An integer loses the fraction.
    pub fn convert(self, target: NumericType) -> Option<Numeric> {
        Some(match (self, target) {
            _ if self.numeric_type() == target => self,
            (_, NumericType::Double) => Numeric::Double(self.to_f64()),
            (_, NumericType::Float) => Numeric::Float(self.to_f64() as f32),
            (Numeric::Decimal(value), _) => Numeric::Integer(value.trunc().to_i128()?),
            (Numeric::Integer(value), _) => Numeric::Decimal(Decimal::from_i128(value)?),
            (Numeric::Float(value), NumericType::Decimal) => {
                Numeric::Decimal(Decimal::from_f32(value)?)
            }
            (_, NumericType::Decimal) => Numeric::Decimal(Decimal::from_f64(self.to_f64())?),
            (_, NumericType::Integer) => Numeric::Integer(self.to_f64().trunc().to_i128()?),
        })
    }

    /// Promotes both numbers to one type, and applies the operation for that type.
    fn combine(
        self,
        other: Numeric,
        on_integers: fn(i128, i128) -> Option<i128>,
        on_decimals: fn(Decimal, Decimal) -> Option<Decimal>,
        on_doubles: fn(f64, f64) -> f64,
    ) -> Option<Numeric> {
        let wider = self.numeric_type().max(other.numeric_type());
        match (self.convert(wider)?, other.convert(wider)?) {
            (Numeric::Integer(left), Numeric::Integer(right)) => {
                on_integers(left, right).map(Numeric::Integer)
            }
            (Numeric::Decimal(left), Numeric::Decimal(right)) => {
                on_decimals(left, right).map(Numeric::Decimal)
            }
            (left, right) => {
                Numeric::Double(on_doubles(left.to_f64(), right.to_f64())).convert(wider)
            }
        }
    }

    /// `a + b`
    pub fn checked_add(self, other: Numeric) -> Option<Numeric> {
        self.combine(other, i128::checked_add, Decimal::checked_add, |a, b| a + b)
    }

    /// `a - b`
    pub fn subtract(self, other: Numeric) -> Option<Numeric> {
        self.combine(other, i128::checked_sub, Decimal::checked_sub, |a, b| a - b)
    }

    /// `a * b`
    pub fn multiply(self, other: Numeric) -> Option<Numeric> {
        self.combine(other, i128::checked_mul, Decimal::checked_mul, |a, b| a * b)
    }

    /// The quotient of two integers is a decimal. Only floats and doubles can be divided by zero.
    pub fn divide(self, other: Numeric) -> Option<Numeric> {
        let dividend = self.convert(self.numeric_type().max(NumericType::Decimal))?;
        dividend.combine(other, i128::checked_div, Decimal::checked_div, |a, b| a / b)
    }

    /// `a % b`, which has the sign of `a`.
    pub fn remainder(self, other: Numeric) -> Option<Numeric> {
        self.combine(other, i128::checked_rem, Decimal::checked_rem, |a, b| a % b)
    }

    /// Applies the operation for the number's type, which the result keeps.
    fn map(
        self,
        on_integer: fn(i128) -> Option<i128>,
        on_decimal: fn(Decimal) -> Option<Decimal>,
        on_double: fn(f64) -> f64,
    ) -> Option<Numeric> {
        match self {
            Numeric::Integer(value) => on_integer(value).map(Numeric::Integer),
            Numeric::Decimal(value) => on_decimal(value).map(Numeric::Decimal),
            _ => Numeric::Double(on_double(self.to_f64())).convert(self.numeric_type()),
        }
    }

    /// `-a`
    pub fn negated(self) -> Option<Numeric> {
        self.map(i128::checked_neg, |value| Some(-value), |value| -value)
    }

    /// The number without its sign.
    pub fn abs(self) -> Option<Numeric> {
        self.map(i128::checked_abs, |value| Some(value.abs()), f64::abs)
    }

    /// The least whole number that is not below it.
    pub fn ceil(self) -> Option<Numeric> {
        self.map(Some, |value| Some(value.ceil()), f64::ceil)
    }

    /// The greatest whole number that is not above it.
    pub fn floor(self) -> Option<Numeric> {
        self.map(Some, |value| Some(value.floor()), f64::floor)
    }

    /// A half goes up: 2.5 becomes 3, and -2.5 becomes -2.
    pub fn round(self) -> Option<Numeric> {
        let on_decimal = |value: Decimal| Some(value.checked_add(Decimal::new(5, 1))?.floor());
        let on_double = |value: f64| {
            if value - value.floor() == 0.5 {
                value.ceil()
            } else {
                value.round()
            }
        };
        self.map(Some, on_decimal, on_double)
    }

    /// Whether it is neither zero nor NaN.
    pub fn is_true(self) -> bool {
        match self {
            Numeric::Integer(value) => value != 0,
            Numeric::Decimal(value) => !value.is_zero(),
            _ => self.to_f64().abs() > 0.0,
        }
    }

    /// The order after promotion; `None` if either is NaN, or if an integer is too long for a
    /// decimal.
    pub fn order(self, other: Numeric) -> Option<Ordering> {
        let wider = self.numeric_type().max(other.numeric_type());
        match (self.convert(wider)?, other.convert(wider)?) {
            (Numeric::Integer(left), Numeric::Integer(right)) => Some(left.cmp(&right)),
            (Numeric::Decimal(left), Numeric::Decimal(right)) => Some(left.cmp(&right)),
            (left, right) => left.to_f64().partial_cmp(&right.to_f64()),
        }
    }

    /// The text that a cast to a string gives. It has no needless fraction or exponent: `3`,
    /// `0.25`.
    pub fn plain_text(self) -> String {
        let size = self.to_f64().abs();
        let is_moderate = size == 0.0 || (1e-6..1e6).contains(&size);
        match self {
            Numeric::Decimal(value) => value.normalize().to_string(),
            Numeric::Float(value) if is_moderate => value.to_string(),
            Numeric::Double(value) if is_moderate => value.to_string(),
            _ => self.to_string(),
        }
    }
}

/// XML Schema's canonical form, in which the type shows: `3`, `3.0` and `3.0E0`.
impl Display for Numeric {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let scientific = match *self {
            Numeric::Integer(value) => return value.fmt(f),
            Numeric::Decimal(value) => {
                let value = value.normalize();
                let fraction = if value.scale() == 0 { ".0" } else { "" };
                return write!(f, "{value}{fraction}");
            }
            Numeric::Float(value) => format!("{value:E}"),
            Numeric::Double(value) => format!("{value:E}"),
        };
        match scientific.split_once('E') {
            Some((mantissa, power)) if !mantissa.contains('.') => write!(f, "{mantissa}.0E{power}"),
            _ => f.write_str(&scientific.replace("inf", "INF")),
        }
    }
}
