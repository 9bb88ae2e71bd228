//! The types of property columns, and the literals that they give.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use jiff::tz::TimeZone;
use oxsdatatypes::{Date, DateTime, DayTimeDuration, Double, Duration, Time};
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::spelling::{BareLiteral, bare_literal};

use crate::read::terms::encode_term;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Text,
    Integer,
    Double,
    Boolean,
    /// A date, with or without a time.
    Date,
    Time,
    Duration,
    /// A duration without months, as data frames have them.
    DayTimeDuration,
    /// For a column that has no type: a plain number, a date or a Boolean is one, and all else
    /// text.
    AsWritten,
    /// The same for a property of edges, which also takes numbers and Booleans as programs and
    /// spreadsheets print them: `1e-05`, `+1`, `.5` and `TRUE`.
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

    /// The [`literal`](Self::literal) for `text`, or an error that names its column. A time that
    /// has no offset gets that of `zone`.
    pub fn literal_under(
        self,
        heading: &str,
        text: &str,
        zone: Option<&TimeZone>,
    ) -> Result<Vec<u8>> {
        let zoned = match self {
            Kind::Date | Kind::Time => with_offset(text, zone),
            _ => text.into(),
        };
        self.literal(&zoned).ok_or_else(|| {
            Error::input(format_args!("`{text}` under `{heading}` is not {self}"))
                .help("correct it, or make the column's type `string`")
        })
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
            Kind::AsWritten => match bare_literal(text) {
                _ if matches!(
                    text.trim_start_matches('-').as_bytes(),
                    [b'0', b'0'..=b'9', ..]
                ) =>
                {
                    Kind::Text.literal(text)
                }
                Some(BareLiteral::Integer) => Some(typed(text, "integer")),
                Some(BareLiteral::Decimal) => Some(typed(text, "decimal")),
                Some(BareLiteral::Boolean) => Some(typed(text, "boolean")),
                _ => Kind::Date
                    .literal(text)
                    .or_else(|| Kind::Text.literal(text)),
            },
            Kind::Inferred => match number_datatype(text) {
                Some(datatype) => Some(typed(text, datatype)),
                None if text.starts_with(|c: char| c.is_ascii_digit()) => Kind::Date.literal(text),
                None => Kind::Boolean.literal(text),
            }
            .or_else(|| Kind::Text.literal(text)),
        }
    }
}

/// The datatype of XML Schema whose number `text` spells, unless a leading zero marks it as a code.
fn number_datatype(text: &str) -> Option<&'static str> {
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

/// The zone called `name`, such as `Europe/Stockholm` or `+02:00`.
pub fn time_zone(name: &str) -> Option<TimeZone> {
    let name = if name == "Z" { "UTC" } else { name };
    jiff::fmt::temporal::DateTimeParser::new()
        .parse_time_zone(name)
        .ok()
}

/// A time, with a date or without, and with the offset of the zone that it names in brackets or
/// else of `zone`. It stays as it is if it has an offset, or is no time.
fn with_offset<'a>(text: &'a str, zone: Option<&TimeZone>) -> Cow<'a, str> {
    let bracketed = text.strip_suffix(']').and_then(|text| text.split_once('['));
    let (local, named) = bracketed.map_or((text, None), |(local, name)| (local, time_zone(name)));
    let clock = local
        .split_once(['T', ' '])
        .map_or(local, |(_, clock)| clock);
    let is_local = clock.contains(':') && !clock.contains(['Z', '+', '-']);
    let Some(zone) = named.as_ref().or(zone).filter(|_| is_local) else {
        return text.into();
    };
    // A time without a date has no season, so it takes the offset of a fixed day.
    let moment = local
        .parse()
        .unwrap_or(jiff::civil::datetime(2000, 1, 1, 12, 0, 0, 0));
    match zone.to_zoned_datetime(moment) {
        Ok(zoned) => {
            let seconds = zoned.offset().seconds();
            let (sign, minutes) = (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 60);
            format!("{local}{sign}{:02}:{:02}", minutes / 60, minutes % 60).into()
        }
        Err(_) => text.into(),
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
            Kind::Text | Kind::AsWritten | Kind::Inferred => "text",
            Kind::Term { .. } => "one term",
            Kind::Integer => "a whole number",
            Kind::Double => "a number",
            Kind::Boolean => "true or false",
            Kind::Date => "a date such as 2024-01-31 or 2024-01-31T12:00:00Z",
            Kind::Time => "a time such as 12:00:00",
            Kind::Duration | Kind::DayTimeDuration => "a duration such as P1DT2H",
        })
    }
}
