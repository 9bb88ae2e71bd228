//! Dates, times and durations.
//!
//! They are stored with XML Schema's datatypes, so the other languages compare them too. Three kinds
//! have no such datatype, and keep Cypher's text under one of our own:
//!
//! | Value | Datatype |
//! |---|---|
//! | A time in a named zone, as in `2020-06-01T12:00+02:00[Europe/Vienna]` | `urn:wendb:time` |
//! | A time whose offset has seconds, or more than 14 hours | `urn:wendb:time` |
//! | A duration whose parts differ in sign, as in `P1M-1D` | `urn:wendb:duration` |
//!
//! A zone that is not given is UTC, and years go from -9999 to 9999.

mod between;
mod build;
mod duration;
mod text;

use jiff::civil::{self, Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, Timestamp};

pub use self::between::Unit;
pub use self::duration::Duration;
use super::call::wrong_types;
use super::datum::{integer, string};
use super::{Datum, Function, fault};
use crate::scalar::Scalar;
use crate::{Error, Result};

/// The datatype of a time that XML Schema cannot hold.
pub const TIME_DATATYPE: &str = "urn:wendb:time";

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// The day on which a time without a date is taken to be.
const EPOCH: Date = Date::constant(1970, 1, 1);

/// The five types, in the order in which `ORDER BY` has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TimeKind {
    DateTime,
    LocalDateTime,
    Date,
    Time,
    LocalTime,
}

impl TimeKind {
    fn has_date(self) -> bool {
        !matches!(self, TimeKind::Time | TimeKind::LocalTime)
    }

    fn has_clock(self) -> bool {
        self != TimeKind::Date
    }

    fn has_zone(self) -> bool {
        matches!(self, TimeKind::DateTime | TimeKind::Time)
    }
}

/// A date, a time of day or both. One with a time of day may have a zone.
#[derive(Clone, Debug)]
pub struct Time {
    date: Option<Date>,
    clock: Option<civil::Time>,
    zone: Option<Zone>,
}

#[derive(Clone, Debug)]
struct Zone {
    /// What is in force at the time.
    offset: Offset,
    /// The zone's own rules, if it has a name.
    rules: Option<TimeZone>,
}

/// What orders the times of one kind. Those of one instant in different zones are not equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank<'a> {
    pub nanoseconds: i128,
    pub offset: i32,
    pub zone: &'a str,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    fault::ARGUMENT_VALUE.error(format_args!("there is no such time: {cause}"))
}

impl Zone {
    const UTC: Zone = Zone::fixed(Offset::UTC);

    const fn fixed(offset: Offset) -> Zone {
        Zone {
            offset,
            rules: None,
        }
    }

    fn name(&self) -> Option<&str> {
        self.rules.as_ref()?.iana_name()
    }
}

impl Time {
    /// The present, in UTC.
    pub fn now() -> Time {
        let now = Offset::UTC.to_datetime(Timestamp::now());
        Time {
            date: Some(now.date()),
            clock: Some(now.time()),
            zone: Some(Zone::UTC),
        }
    }

    /// The time in `zone` that is so many `nanoseconds` after 1970 began in UTC.
    fn at(nanoseconds: i128, mut zone: Zone) -> Result<Time> {
        let instant = Timestamp::from_nanosecond(nanoseconds).map_err(invalid)?;
        if let Some(rules) = &zone.rules {
            zone.offset = rules.to_offset(instant);
        }
        let local = zone.offset.to_datetime(instant);
        Ok(Time {
            date: Some(local.date()),
            clock: Some(local.time()),
            zone: Some(zone),
        })
    }

    /// The time at which the clocks of `zone` show `local`. If they show that twice, it keeps the
    /// zone's offset if it can.
    fn shown(local: DateTime, zone: Option<Zone>) -> Result<Time> {
        let time = Time {
            date: Some(local.date()),
            clock: Some(local.time()),
            zone,
        };
        let Some(
            zone @ Zone {
                rules: Some(rules),
                offset,
            },
        ) = &time.zone
        else {
            return Ok(time);
        };
        if offset
            .to_timestamp(local)
            .is_ok_and(|instant| rules.to_offset(instant) == *offset)
        {
            return Ok(time);
        }
        let instant = rules
            .to_ambiguous_timestamp(local)
            .compatible()
            .map_err(invalid)?;
        Time::at(instant.as_nanosecond(), zone.clone())
    }

    /// Which type it has.
    pub fn kind(&self) -> TimeKind {
        match (self.date, self.clock, &self.zone) {
            (_, None, _) => TimeKind::Date,
            (Some(_), _, Some(_)) => TimeKind::DateTime,
            (Some(_), _, None) => TimeKind::LocalDateTime,
            (None, _, Some(_)) => TimeKind::Time,
            (None, _, None) => TimeKind::LocalTime,
        }
    }

    /// Only those of its parts that `kind` has. It must have them.
    fn cut_to(self, kind: TimeKind) -> Time {
        let zone = self.zone.filter(|_| kind.has_zone());
        Time {
            date: self.date.filter(|_| kind.has_date()),
            clock: self.clock.filter(|_| kind.has_clock()),
            zone: zone.map(|zone| {
                if kind.has_date() {
                    zone
                } else {
                    Zone::fixed(zone.offset)
                }
            }),
        }
    }

    fn local(&self) -> DateTime {
        self.date
            .unwrap_or(EPOCH)
            .to_datetime(self.clock.unwrap_or_default())
    }

    fn offset(&self) -> i32 {
        self.zone.as_ref().map_or(0, |zone| zone.offset.seconds())
    }

    /// Since 1970 began in UTC.
    fn nanoseconds(&self) -> i128 {
        let local = self.local().duration_since(EPOCH.into()).as_nanos();
        local - i128::from(self.offset()) * SECOND
    }

    pub(super) fn rank(&self) -> Rank<'_> {
        Rank {
            nanoseconds: self.nanoseconds(),
            offset: self.offset(),
            zone: self.zone.as_ref().and_then(Zone::name).unwrap_or(""),
        }
    }

    /// Months and days move the calendar, and the rest is time that passes. A date moves by whole
    /// days only, and a time of day goes round.
    pub(super) fn plus(&self, by: Duration) -> Result<Time> {
        let mut local = self.local();
        let mut nanoseconds = by.nanoseconds;
        match self.kind() {
            TimeKind::Time | TimeKind::LocalTime => nanoseconds %= DAY,
            kind => {
                let months = Span::new().try_months(by.months).map_err(invalid)?;
                let days = Span::new().try_days(by.days).map_err(invalid)?;
                local = local
                    .checked_add(months)
                    .and_then(|it| it.checked_add(days))
                    .map_err(invalid)?;
                nanoseconds -= if kind == TimeKind::Date {
                    nanoseconds % DAY
                } else {
                    0
                };
            }
        }
        let moved = match &self.zone {
            Some(zone @ Zone { rules: Some(_), .. }) => {
                let start = Time::shown(local, Some(zone.clone()))?;
                Time::at(start.nanoseconds() + nanoseconds, zone.clone())?
            }
            zone => {
                let passing = SignedDuration::from_nanos_i128(nanoseconds);
                Time::shown(local.checked_add(passing).map_err(invalid)?, zone.clone())?
            }
        };
        Ok(moved.cut_to(self.kind()))
    }

    /// `time.year` and the like.
    pub(super) fn field(&self, name: &str) -> Result<Scalar<'static>> {
        let key = name.to_ascii_lowercase();
        let of_date = self.date.and_then(|date| {
            let week = date.iso_week_date();
            Some(integer(match &key[..] {
                "year" => date.year(),
                "quarter" => (i16::from(date.month()) + 2) / 3,
                "month" => date.month().into(),
                "week" => week.week().into(),
                "weekyear" => week.year(),
                "day" => date.day().into(),
                "ordinalday" => date.day_of_year(),
                "weekday" | "dayofweek" => date.weekday().to_monday_one_offset().into(),
                "dayofquarter" | "quarterday" => day_of_quarter(date),
                _ => return None,
            }))
        });
        let of_clock = self.clock.and_then(|clock| {
            Some(integer(match &key[..] {
                "hour" => clock.hour().into(),
                "minute" => clock.minute().into(),
                "second" => clock.second().into(),
                "millisecond" => clock.subsec_nanosecond() / 1_000_000,
                "microsecond" => clock.subsec_nanosecond() / 1_000,
                "nanosecond" => clock.subsec_nanosecond(),
                _ => return None,
            }))
        });
        let of_zone = self.zone.as_ref().and_then(|zone| {
            Some(match &key[..] {
                "timezone" if let Some(name) = zone.name() => string(name),
                "timezone" | "offset" => string(text::offset_text(zone.offset)),
                "offsetminutes" => integer(self.offset() / 60),
                "offsetseconds" => integer(self.offset()),
                "epochseconds" if self.date.is_some() => {
                    integer(self.nanoseconds().div_euclid(SECOND))
                }
                "epochmillis" if self.date.is_some() => {
                    integer(self.nanoseconds().div_euclid(1_000_000))
                }
                _ => return None,
            })
        });
        of_date
            .or(of_clock)
            .or(of_zone)
            .ok_or_else(|| no_field(self, name))
    }
}

fn no_field(value: &dyn std::fmt::Display, name: &str) -> Error {
    let name = super::spell::name(name);
    fault::ARGUMENT_VALUE.error(format_args!("'{value}' has no field `{name}`"))
}

fn first_of_quarter(date: Date) -> Date {
    Date::constant(date.year(), (date.month() - 1) / 3 * 3 + 1, 1)
}

fn day_of_quarter(date: Date) -> i16 {
    date.day_of_year() - first_of_quarter(date).day_of_year() + 1
}

/// A function that makes a time or a duration.
pub(super) fn apply(function: Function, arguments: &[Datum]) -> Result<Scalar<'static>> {
    use Datum::{Integer, Map, String};
    let since_epoch =
        |nanoseconds: Option<i128>| Time::at(nanoseconds.unwrap_or(i128::MAX), Zone::UTC);
    Ok(match (function, arguments) {
        (Function::Time(kind), [Datum::Time(now)]) => now.clone().cut_to(kind).into(),
        (Function::Time(kind), [String(text), _]) => Time::parse(text, kind)?.into(),
        (Function::Time(kind), [Datum::Time(other), _]) => build::converted(other, kind)?.into(),
        (Function::Time(kind), [Map(fields), Datum::Time(now)]) => {
            build::from_fields(*fields, kind, now)?.into()
        }
        (Function::Truncate(kind), [String(unit), Datum::Time(time), Datum::Time(now)]) => {
            build::truncated(time, unit, None, kind, now)?.into()
        }
        (
            Function::Truncate(kind),
            [
                String(unit),
                Datum::Time(time),
                Map(fields),
                Datum::Time(now),
            ],
        ) => build::truncated(time, unit, Some(*fields), kind, now)?.into(),
        (Function::FromEpoch, [Integer(seconds), Integer(nanoseconds)]) => since_epoch(
            seconds
                .checked_mul(SECOND)
                .and_then(|it| it.checked_add(*nanoseconds)),
        )?
        .into(),
        (Function::FromEpochMillis, [Integer(count)]) => {
            since_epoch(count.checked_mul(1_000_000))?.into()
        }
        (Function::Duration, [String(text)]) => Duration::parse(text)?.into(),
        (Function::Duration, [Map(fields)]) => Duration::from_fields(*fields)?.into(),
        (Function::Duration, [Datum::Duration(duration)]) => (*duration).into(),
        (Function::Between(unit), [Datum::Time(from), Datum::Time(to)]) => {
            between::between(from, to, unit)?.into()
        }
        // The statement's own time is no argument that the user gave.
        (Function::Time(_) | Function::Truncate(_), [given @ .., _]) => {
            return Err(wrong_types(function, given));
        }
        _ => return Err(wrong_types(function, arguments)),
    })
}
