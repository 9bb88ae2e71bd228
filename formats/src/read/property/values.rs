//! The types of property columns, and the literals that they give.

use std::fmt::{self, Display, Formatter};

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Double, Duration, Time};
use wendb_value::encoding::{Datatype, Parts};

use crate::Error;
use crate::read::terms::encode_term;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// An integer, a decimal or a double, as it is spelled: `-3`, `2.50`, `.5` or `1e-05`.
    Number,
    Integer,
    Double,
    Boolean,
    /// A date, with or without a time.
    Date,
    Time,
    Duration,
    /// A duration without months, as data frames have them.
    DayTimeDuration,
    /// Whatever each value looks like: a number, a date, a Boolean or else text.
    Inferred,
    /// Any term, written as in a statement.
    Term {
        blank_scope: u64,
    },
}

impl Kind {
    /// By its name in lower case, in neo4j-admin's or Neptune's headers.
    pub fn named(name: &str) -> Option<Kind> {
        Some(match name {
            "" | "string" | "char" | "point" | "vector" => Kind::Text,
            "int" | "integer" | "long" | "short" | "byte" => Kind::Integer,
            "float" | "double" => Kind::Double,
            "bool" | "boolean" => Kind::Boolean,
            "date" | "datetime" | "localdatetime" => Kind::Date,
            "time" | "localtime" => Kind::Time,
            "duration" => Kind::Duration,
            _ => return None,
        })
    }

    /// The error for a `text` under `heading` that is not of this kind.
    pub fn misfit(self, heading: &str, text: &str) -> Error {
        Error::input(format_args!("`{text}` under `{heading}` is not {self}"))
            .help("correct it, or make the column's type `string`")
    }

    /// The stored form of the literal for `text`, if that is of this kind.
    pub fn literal(self, text: &str) -> Option<Vec<u8>> {
        let typed = |text: &str, datatype| {
            Parts::Typed {
                text,
                datatype: Datatype::Xsd(datatype),
            }
            .encode()
        };
        match self {
            Kind::Term { blank_scope } => encode_term(text, blank_scope).ok(),
            Kind::Text => Some(Parts::String(text).encode()),
            Kind::Integer => text
                .parse::<i128>()
                .ok()
                .map(|number| typed(&number.to_string(), "integer")),
            Kind::Double => text.parse::<Double>().ok().map(|number| {
                if number.is_finite() {
                    typed(text, "double")
                } else {
                    typed(&number.to_string(), "double")
                }
            }),
            Kind::Boolean => ["true", "false"]
                .into_iter()
                .find(|word| text.eq_ignore_ascii_case(word))
                .map(|word| typed(word, "boolean")),
            Kind::Date if text.parse::<Date>().is_ok() => Some(typed(text, "date")),
            Kind::Date => {
                let (date, time) = text.split_once(['T', ' '])?;
                Some(format!("{date}T{}", xsd_time(time)))
                    .filter(|text| text.parse::<DateTime>().is_ok())
                    .map(|text| typed(&text, "dateTime"))
            }
            Kind::Time => Some(xsd_time(text))
                .filter(|text| text.parse::<Time>().is_ok())
                .map(|text| typed(&text, "time")),
            Kind::Duration => text
                .parse::<Duration>()
                .ok()
                .map(|_| typed(text, "duration")),
            Kind::DayTimeDuration => text
                .parse::<DayTimeDuration>()
                .ok()
                .map(|_| typed(text, "dayTimeDuration")),
            Kind::Number => number_datatype(text).map(|datatype| typed(text, datatype)),
            Kind::Inferred => match text.starts_with(|c: char| c.is_ascii_digit()) {
                true => [Kind::Number, Kind::Date, Kind::Text],
                false => [Kind::Number, Kind::Boolean, Kind::Text],
            }
            .into_iter()
            .find_map(|kind| kind.literal(text)),
        }
    }
}

/// The datatype of XML Schema whose number `text` spells, unless a leading zero marks it as a code.
pub fn number_datatype(text: &str) -> Option<&'static str> {
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let digits = unsigned(text);
    if matches!(digits.as_bytes(), [] | [b'0', b'0'..=b'9', ..]) {
        return None;
    }
    if is_digits(digits) {
        return Some("integer");
    }
    let (mantissa, power) = match digits.split_once(['e', 'E']) {
        Some((mantissa, power)) => (mantissa, Some(unsigned(power))),
        None => (digits, None),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if !is_digits(whole) || !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    match power {
        None => Some("decimal"),
        Some(power) => (!power.is_empty() && is_digits(power)).then_some("double"),
    }
}

/// An ISO 8601 time as XML Schema wants it: with seconds, a colon in the offset, and no zone name.
fn xsd_time(text: &str) -> String {
    let text = text.split('[').next().unwrap_or(text);
    let (clock, zone) = text.split_at(text.find(['Z', '+', '-']).unwrap_or(text.len()));
    let seconds = if clock.len() == "12:00".len() {
        ":00"
    } else {
        ""
    };
    match zone.split_at_checked(3) {
        Some((hours, "")) => format!("{clock}{seconds}{hours}:00"),
        Some((hours, minutes)) if !minutes.starts_with(':') => {
            format!("{clock}{seconds}{hours}:{minutes}")
        }
        _ => format!("{clock}{seconds}{zone}"),
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Kind::Text | Kind::Inferred => "text",
            Kind::Term { .. } => "one term",
            Kind::Integer => "a whole number",
            Kind::Number | Kind::Double => "a number",
            Kind::Boolean => "true or false",
            Kind::Date => "a date such as 2024-01-31 or 2024-01-31T12:00:00Z",
            Kind::Time => "a time such as 12:00:00",
            Kind::Duration | Kind::DayTimeDuration => "a duration such as P1DT2H",
        })
    }
}
