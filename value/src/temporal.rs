//! Dates, times and durations, by value.

use std::cmp::Ordering;

use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Decimal, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth,
    Time, TimezoneOffset, YearMonthDuration,
};

use crate::Semantics;
use crate::encoding::{Datatype, Parts};

/// The seconds in an average month of the Gregorian calendar.
const MONTH_SECONDS: i64 = 2_629_746;

/// The datatypes whose values lie on the time line. Two values compare if their datatype is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MomentType {
    DateTime,
    Date,
    Time,
    Year,
    YearMonth,
    Month,
    MonthDay,
    Day,
}

impl MomentType {
    /// The one that has this local name in the XML Schema namespace.
    pub fn named(datatype: &str) -> Option<MomentType> {
        Some(match datatype {
            "dateTime" | "dateTimeStamp" => MomentType::DateTime,
            "date" => MomentType::Date,
            "time" => MomentType::Time,
            "gYear" => MomentType::Year,
            "gYearMonth" => MomentType::YearMonth,
            "gMonth" => MomentType::Month,
            "gMonthDay" => MomentType::MonthDay,
            "gDay" => MomentType::Day,
            _ => return None,
        })
    }
}

/// A value of one of those datatypes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    pub moment_type: MomentType,
    /// Its place on the time line. Fields that the datatype lacks, such as a year's month, are
    /// filled in the same way for all of its values.
    pub instant: DateTime,
}

impl Moment {
    /// The value of `term`. If `semantics` reads names, one such as `2020-01-31` has one too.
    pub fn of(term: Parts, semantics: Semantics) -> Option<Moment> {
        match term {
            Parts::Name(name) if semantics.reads_names() => {
                Moment::read(name, "dateTime").or_else(|| Moment::read(name, "date"))
            }
            Parts::Typed {
                text,
                datatype: Datatype::Xsd(datatype),
            } => Moment::read(text.trim(), datatype),
            _ => None,
        }
    }

    /// Reads a lexical form of a datatype in the XML Schema namespace.
    pub fn read(text: &str, datatype: &str) -> Option<Moment> {
        let moment_type = MomentType::named(datatype)?;
        // The library keeps all of these as a timestamp, and gives it out only as bytes.
        let timestamp = match moment_type {
            MomentType::DateTime => text.parse().map(DateTime::to_be_bytes),
            MomentType::Date => text.parse().map(Date::to_be_bytes),
            MomentType::Time => text.parse().map(Time::to_be_bytes),
            MomentType::Year => text.parse().map(GYear::to_be_bytes),
            MomentType::YearMonth => text.parse().map(GYearMonth::to_be_bytes),
            MomentType::Month => text.parse().map(GMonth::to_be_bytes),
            MomentType::MonthDay => text.parse().map(GMonthDay::to_be_bytes),
            MomentType::Day => text.parse().map(GDay::to_be_bytes),
        };
        Some(Moment {
            moment_type,
            instant: DateTime::from_be_bytes(timestamp.ok()?),
        })
    }

    /// Whether it names one day of one year, with or without a time.
    pub fn has_date(self) -> bool {
        matches!(self.moment_type, MomentType::DateTime | MomentType::Date)
    }

    /// `None` for two datatypes, and where the answer depends on a time zone that one of them
    /// lacks.
    pub fn order(self, other: Moment) -> Option<Ordering> {
        let order = self.instant.partial_cmp(&other.instant);
        order.filter(|_| self.moment_type == other.moment_type)
    }
}

/// A number that sorts instants. One without a time zone is taken to be in UTC.
pub fn seconds_on_time_line(instant: DateTime) -> Decimal {
    let origin = DateTime::from_be_bytes([0; 18]);
    let since_origin = instant
        .adjust(Some(TimezoneOffset::UTC))
        .and_then(|instant| instant.checked_sub(origin));
    since_origin.map_or(Decimal::MAX, DayTimeDuration::as_seconds)
}

/// The value of a literal of one of the three datatypes of durations.
pub fn duration_of(term: Parts) -> Option<Duration> {
    let Parts::Typed {
        text,
        datatype: Datatype::Xsd(datatype),
    } = term
    else {
        return None;
    };
    let text = text.trim();
    match datatype {
        "duration" => text.parse().ok(),
        "dayTimeDuration" => text.parse::<DayTimeDuration>().ok().map(Duration::from),
        "yearMonthDuration" => text.parse::<YearMonthDuration>().ok().map(Duration::from),
        _ => None,
    }
}

/// A number that sorts durations, even `P1M` and `P30D`, of which neither is less than the other.
pub fn average_seconds(duration: Duration) -> Decimal {
    let months = i128::from(duration.years()) * 12 + i128::from(duration.months());
    let hours = i128::from(duration.days()) * 24 + i128::from(duration.hours());
    let minutes = hours * 60 + i128::from(duration.minutes());
    let whole = months * i128::from(MONTH_SECONDS) + minutes * 60;
    let beyond = if whole < 0 {
        Decimal::MIN
    } else {
        Decimal::MAX
    };
    Decimal::try_from(whole)
        .ok()
        .and_then(|whole| whole.checked_add(duration.seconds()))
        .unwrap_or(beyond)
}
