//! The magnitudes by which the store sorts numbers, times and Booleans. They are part of the format.
//!
//! `7`, `"07"^^xsd:int` and `7.0e0` have one magnitude: the scale of numbers, and the bits of the
//! nearest double. Terms that the two languages compare differently have scales of their own, such
//! as the name `7`, which is a number only in the native language.

use crate::encoding::{Datatype, Parts};
use crate::numeric::NumericType;
use crate::temporal::{Moment, MomentType, average_seconds, seconds_on_time_line};
use crate::value::Value;
use crate::{Semantics, Sort};

/// Begins the key of a magnitude, and no term. So magnitudes sort after everything else.
const MAGNITUDE: u8 = 0xFE;

/// Where a term such as a number or a date stands among those that it can be compared with.
///
/// It may be rounded, so that different values have one magnitude. But a greater value must never
/// have a lesser one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Magnitude {
    /// Which kind of value it is.
    pub scale: u8,
    /// Its place among the values of that kind.
    pub amount: u64,
}

impl Magnitude {
    /// The key of the terms that have this magnitude.
    pub fn key(self) -> [u8; 10] {
        let mut key = [MAGNITUDE; 10];
        key[1] = self.scale;
        key[2..].copy_from_slice(&self.amount.to_be_bytes());
        key
    }
}

/// The scales, by their stored numbers.
#[allow(missing_docs)]
pub mod scale {
    pub const BOOLEAN: u8 = 0;
    pub const BOOLEAN_NAME: u8 = 1;
    /// Integers, decimals and doubles.
    pub const NUMBER: u8 = 2;
    /// SPARQL rounds these, and what it compares them with, to 32 bits.
    pub const FLOAT: u8 = 3;
    /// Not valid for their datatype, as in `"300"^^xsd:byte`, or too long to compute with.
    pub const ODD_NUMBER: u8 = 4;
    pub const NUMBER_NAME: u8 = 5;
    pub const DATE_TIME: u8 = 6;
    pub const DATE: u8 = 7;
    /// A date that claims to be a `dateTime`, or the other way round.
    pub const ODD_DATE: u8 = 8;
    pub const DATE_NAME: u8 = 9;
    pub const TIME: u8 = 10;
    pub const YEAR: u8 = 11;
    pub const YEAR_MONTH: u8 = 12;
    pub const MONTH: u8 = 13;
    pub const MONTH_DAY: u8 = 14;
    pub const DAY: u8 = 15;
    pub const DURATION: u8 = 16;

    /// The scales whose values the native language compares with those on `scale`. Their amounts
    /// are in one unit, and families sort as `ORDER BY` does.
    pub fn family(scale: u8) -> std::ops::RangeInclusive<u8> {
        match scale {
            BOOLEAN..=BOOLEAN_NAME => BOOLEAN..=BOOLEAN_NAME,
            NUMBER..=NUMBER_NAME => NUMBER..=NUMBER_NAME,
            DATE_TIME..=DATE_NAME => DATE_TIME..=DATE_NAME,
            _ => scale..=scale,
        }
    }

    /// The scales of names.
    pub const OF_NAMES: [u8; 3] = [BOOLEAN_NAME, NUMBER_NAME, DATE_NAME];
}

/// An integer or a decimal of up to this many characters is exact in every computation.
const EXACT_DIGITS: usize = 28;
/// Times are counted in microseconds. The library counts in units of this many to one of those.
const UNITS_PER_MICROSECOND: i128 = 1_000_000_000_000;

/// The magnitude of an encoded term, as the store wants it.
pub fn measure(bytes: &[u8]) -> Option<Magnitude> {
    if !crate::encoding::may_have_value(bytes) {
        return None;
    }
    magnitude_of(Parts::decode(bytes).ok()?)
}

/// `None` for a term that equals only itself in the native language, and for a compound.
pub fn magnitude_of(term: Parts) -> Option<Magnitude> {
    plain_integer(term).or_else(|| by_value(term))
}

/// A line and an amount on it, such that two terms on one line compare exactly as their amounts do
/// in the native language. Only numbers and times that are not rounded have them.
pub fn exact_place(term: Parts) -> Option<(u8, u64)> {
    /// Two numbers of so many digits never round to one double.
    const DIGITS_OF_DOUBLE: usize = 15;
    const DIGITS_OF_MICROSECONDS: usize = 6;
    let Magnitude { scale, amount } = magnitude_of(term)?;
    let text = term.text().trim();
    let (is_exact, has_zone) = match scale {
        scale::NUMBER | scale::NUMBER_NAME => {
            let is_in_range = text == "0" || number_of_amount(amount).is_normal();
            (is_in_range && text.len() <= DIGITS_OF_DOUBLE, false)
        }
        scale::DATE_TIME | scale::DATE | scale::DATE_NAME | scale::TIME => {
            let fraction = text.split_once('.').map_or("", |(_, after)| after);
            let digits = fraction.bytes().take_while(u8::is_ascii_digit).count();
            let is_in_range = amount != 0 && amount != u64::MAX;
            // A time with a zone and one without may be neither earlier nor later.
            let has_zone = matches!(
                text.as_bytes(),
                [.., b'Z'] | [.., b'+' | b'-', _, _, b':', _, _]
            );
            (is_in_range && digits <= DIGITS_OF_MICROSECONDS, has_zone)
        }
        _ => return None,
    };
    is_exact.then_some((2 * scale + u8::from(has_zone), amount))
}

/// The commonest case, without reading the digits several times.
fn plain_integer(term: Parts) -> Option<Magnitude> {
    let (scale, text) = match term {
        Parts::Name(text) => (scale::NUMBER_NAME, text),
        Parts::Typed {
            text,
            datatype: Datatype::Xsd("integer"),
        } => (scale::NUMBER, text),
        _ => return None,
    };
    let is_plain = matches!(text.as_bytes(), [b'1'..=b'9', ..]);
    let value: u64 = text.parse().ok().filter(|_| is_plain)?;
    let amount = amount_of_number(value as f64);
    Some(Magnitude { scale, amount })
}

fn by_value(term: Parts) -> Option<Magnitude> {
    let is_name = term.sort() == Sort::Name;
    let (scale, amount) = match Value::of(term) {
        Value::Term(_) | Value::Compound(_) => return None,
        Value::Boolean(truth) if is_name => (scale::BOOLEAN_NAME, truth.into()),
        Value::Boolean(truth) => (scale::BOOLEAN, truth.into()),
        Value::Number(_) => {
            let nearest = term.text().trim().parse().ok()?;
            (scale_of_number(term), amount_of_number(nearest))
        }
        Value::Moment(moment) => {
            let seconds = seconds_on_time_line(moment.instant);
            (scale_of_moment(term), amount_of_time(seconds))
        }
        Value::Duration(duration) => (scale::DURATION, amount_of_time(average_seconds(duration))),
    };
    Some(Magnitude { scale, amount })
}

fn scale_of_number(term: Parts) -> u8 {
    match NumericType::of_literal(term) {
        None if term.sort() == Sort::Name => scale::NUMBER_NAME,
        Some(NumericType::Float) => scale::FLOAT,
        Some(NumericType::Double) => scale::NUMBER,
        Some(_) if term.text().len() <= EXACT_DIGITS => scale::NUMBER,
        _ => scale::ODD_NUMBER,
    }
}

fn scale_of_moment(term: Parts) -> u8 {
    match Moment::of(term, Semantics::Strict).map(|moment| moment.moment_type) {
        None if term.sort() == Sort::Name => scale::DATE_NAME,
        None => scale::ODD_DATE,
        Some(MomentType::DateTime) => scale::DATE_TIME,
        Some(MomentType::Date) => scale::DATE,
        Some(MomentType::Time) => scale::TIME,
        Some(MomentType::Year) => scale::YEAR,
        Some(MomentType::YearMonth) => scale::YEAR_MONTH,
        Some(MomentType::Month) => scale::MONTH,
        Some(MomentType::MonthDay) => scale::MONTH_DAY,
        Some(MomentType::Day) => scale::DAY,
    }
}

const SIGN: u64 = 1 << 63;

/// The bits of `number`, changed so that they sort as numbers do. Both zeros get one amount.
pub fn amount_of_number(number: f64) -> u64 {
    let bits = (number + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

/// Undoes [`amount_of_number`].
pub fn number_of_amount(amount: u64) -> f64 {
    f64::from_bits(if amount & SIGN == 0 {
        !amount
    } else {
        amount ^ SIGN
    })
}

/// Whole microseconds, up to 292,000 years either way.
fn amount_of_time(seconds: oxsdatatypes::Decimal) -> u64 {
    let microseconds = i128::from_be_bytes(seconds.to_be_bytes()).div_euclid(UNITS_PER_MICROSECOND);
    let clamped = microseconds.clamp(i64::MIN.into(), i64::MAX.into());
    (clamped as i64).cast_unsigned() ^ SIGN
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Term;
    use crate::xsd::XSD;

    fn of(text: &str, datatype: &str) -> Option<(u8, u64)> {
        let term = match datatype {
            "" => Term::name(text),
            _ => Term::typed(text, format!("{XSD}{datatype}")),
        };
        let magnitude = measure(&term.parts().encode());
        assert_eq!(magnitude, by_value(term.parts()), "{term}");
        magnitude.map(|magnitude| (magnitude.scale, magnitude.amount))
    }

    /// Stored databases are sorted by these, so none may ever change.
    #[test]
    fn magnitudes_are_those_of_format_2() {
        let seven = 0xC01C_0000_0000_0000;
        assert_eq!(of("7", "integer"), Some((2, seven)));
        assert_eq!(of(" 07 ", "int"), Some((2, seven)));
        assert_eq!(of("0.7e1", "double"), Some((2, seven)));
        assert_eq!(of("7", "float"), Some((3, seven)));
        assert_eq!(of("7.0", "integer"), Some((4, seven)));
        assert_eq!(of("7", ""), Some((5, seven)));
        assert_eq!(of("-7.0", ""), Some((5, 0x3FE3_FFFF_FFFF_FFFF)));
        assert_eq!(of("-0", "integer"), Some((2, SIGN)));
        assert_eq!(of("true", ""), Some((1, 1)));
        assert_eq!(of("0", "boolean"), Some((0, 0)));
        assert_eq!(of("PT1S", "duration"), Some((16, SIGN + 1_000_000)));
        let second_day = SIGN + 86_400_000_000;
        assert_eq!(
            of("0001-01-02T00:00:00Z", "dateTime"),
            Some((6, second_day))
        );
        assert_eq!(of("0001-01-02", "date"), Some((7, second_day)));
        assert_eq!(of("0001-01-02", "dateTime"), Some((8, second_day)));
        assert_eq!(of("0001-01-02", ""), Some((9, second_day)));
        assert_eq!(of("0001", "gYear"), Some((11, SIGN + 364 * 86_400_000_000)));
        for (text, datatype) in [("007", ""), ("7up", ""), ("NaN", "double"), ("7", "string")] {
            assert_eq!(of(text, datatype), None);
        }
    }
}
