//! Making a time from fields, as in `date({year: 1984, week: 10})`, or from another time.
//!
//! The fields `date`, `time` and `datetime` give a *base*, whose parts the other fields replace.

use std::collections::BTreeMap;

use jiff::ToSpan;
use jiff::civil::{self, Date, ISOWeekDate, Weekday};

use super::{EPOCH, SECOND, Time, TimeKind, Zone, day_of_quarter, first_of_quarter, invalid};
use crate::Result;
use crate::compound::Compound;
use crate::cypher::{Datum, spell};

/// The fields that are yet to be used, by their names in lower case.
#[derive(Default)]
struct Fields {
    numbers: BTreeMap<String, i128>,
    date_base: Option<Time>,
    clock_base: Option<Time>,
    zone: Option<Zone>,
}

impl Fields {
    fn of(map: Compound) -> Result<Fields> {
        let mut fields = Fields::default();
        for entry in map.entries() {
            let key = entry.key.to_ascii_lowercase();
            match (&key[..], entry.value.as_ref().map(Datum::of)) {
                ("date", Some(Datum::Time(time))) => fields.date_base = Some(time),
                ("time", Some(Datum::Time(time))) => fields.clock_base = Some(time),
                ("datetime", Some(Datum::Time(time))) => {
                    fields.date_base = Some(time.clone());
                    fields.clock_base = Some(time);
                }
                ("timezone", Some(Datum::String(zone))) => fields.zone = Some(Zone::parse(zone)?),
                (_, Some(Datum::Integer(number))) => _ = fields.numbers.insert(key, number),
                (_, value) => {
                    let noun = value.map_or("null", |value| value.noun());
                    return Err(invalid(format_args!(
                        "its `{}` is {noun}",
                        spell::name(&entry.key)
                    )));
                }
            }
        }
        Ok(fields)
    }

    fn has(&self, names: &[&str]) -> bool {
        names.iter().any(|&name| self.numbers.contains_key(name))
    }

    fn take<T: TryFrom<i128>>(&mut self, name: &str, default: Option<T>) -> Result<T> {
        match self.numbers.remove(name) {
            Some(number) => {
                T::try_from(number).map_err(|_| invalid(format_args!("its `{name}` is {number}")))
            }
            None => default.ok_or_else(|| invalid(format_args!("it needs a `{name}`"))),
        }
    }

    fn date(&mut self) -> Result<Date> {
        let base = self.date_base.as_ref().map(|base| {
            base.date
                .ok_or_else(|| invalid("a time of day has no date"))
        });
        let base = base.transpose()?;
        if self.has(&["week", "dayofweek"]) {
            let base = base.map(Date::iso_week_date);
            let year = self.take("year", base.map(ISOWeekDate::year))?;
            let week = self.take("week", base.map(ISOWeekDate::week))?;
            let day = base.map_or(1, |base| base.weekday().to_monday_one_offset());
            let day = Weekday::from_monday_one_offset(self.take("dayofweek", Some(day))?)
                .map_err(invalid)?;
            return Ok(ISOWeekDate::new(year, week, day).map_err(invalid)?.date());
        }

        let year = self.take("year", base.map(Date::year))?;
        let first = Date::new(year, 1, 1).map_err(invalid)?;
        if self.has(&["ordinalday"]) {
            return first
                .with()
                .day_of_year(self.take("ordinalday", None)?)
                .build()
                .map_err(invalid);
        }
        if self.has(&["quarter", "dayofquarter"]) {
            let quarter: i8 = self.take("quarter", base.map(|base| (base.month() + 2) / 3))?;
            let day: i16 = self.take("dayofquarter", Some(base.map_or(1, day_of_quarter)))?;
            let start =
                Date::new(year, quarter.saturating_mul(3).saturating_sub(2), 1).map_err(invalid)?;
            let date = start.saturating_add((i32::from(day) - 1).days());
            return match first_of_quarter(date) == start {
                true => Ok(date),
                false => Err(invalid(format_args!("the quarter has no day {day}"))),
            };
        }

        let default_month = base.map(Date::month).or((!self.has(&["day"])).then_some(1));
        let month = Date::new(year, self.take("month", default_month)?, 1).map_err(invalid)?;
        let day = base.map_or(1, Date::day).min(month.days_in_month());
        Date::new(year, month.month(), self.take("day", Some(day))?).map_err(invalid)
    }

    /// The fraction of a second is added to `kept_fraction`, if any of it is given.
    fn clock(&mut self, kept_fraction: i32) -> Result<civil::Time> {
        let base = self
            .clock_base
            .as_ref()
            .and_then(|base| base.clock)
            .unwrap_or_default();
        let mut fraction = base.subsec_nanosecond();
        let units = [
            ("millisecond", 1_000_000),
            ("microsecond", 1_000),
            ("nanosecond", 1),
        ];
        if self.has(&units.map(|unit| unit.0)) {
            fraction = kept_fraction;
            for (name, size) in units {
                fraction =
                    fraction.saturating_add(self.take::<i32>(name, Some(0))?.saturating_mul(size));
            }
        }
        let hour = self.take("hour", Some(base.hour()))?;
        let minute = self.take("minute", Some(base.minute()))?;
        civil::Time::new(
            hour,
            minute,
            self.take("second", Some(base.second()))?,
            fraction,
        )
        .map_err(invalid)
    }

    /// If the base has a zone and the fields another, the time is that of the same instant there.
    fn build(mut self, kind: TimeKind, kept_fraction: i32, today: Date) -> Result<Time> {
        let date = if kind.has_date() { self.date()? } else { today };
        let clock = if kind.has_clock() {
            self.clock(kept_fraction)?
        } else {
            Default::default()
        };
        if let Some(name) = self.numbers.keys().next() {
            return Err(invalid(format_args!(
                "`{}` does not go with its other fields",
                spell::name(name)
            )));
        }

        let local = date.to_datetime(clock);
        let own_zone = self.clock_base.and_then(|base| base.cut_to(kind).zone);
        let time = match (own_zone, self.zone) {
            (Some(own), Some(wanted)) => {
                Time::at(Time::shown(local, Some(own))?.nanoseconds(), wanted)?
            }
            (own, wanted) => Time::shown(local, own.or(wanted).or(Some(Zone::UTC)))?,
        };
        Ok(time.cut_to(kind))
    }
}

pub(super) fn from_fields(map: Compound, kind: TimeKind, now: &Time) -> Result<Time> {
    let mut fields = Fields::of(map)?;
    let has_base = fields.date_base.is_some() || fields.clock_base.is_some();
    let nanoseconds = if fields.has(&["epochmillis"]) {
        i128::from(fields.take::<i64>("epochmillis", None)?) * 1_000_000
    } else if fields.has(&["epochseconds"]) {
        i128::from(fields.take::<i64>("epochseconds", None)?) * SECOND
    } else if fields.numbers.is_empty() && !has_base && fields.zone.is_some() {
        now.nanoseconds()
    } else {
        return fields.build(kind, 0, now.local().date());
    };
    let fraction = i128::from(fields.take::<u32>("nanosecond", Some(0))?);
    Ok(Time::at(nanoseconds + fraction, fields.zone.unwrap_or(Zone::UTC))?.cut_to(kind))
}

/// The parts of `time` that `kind` has. A time of day that it lacks is midnight.
pub(super) fn converted(time: &Time, kind: TimeKind) -> Result<Time> {
    let base = Some(time.clone());
    Fields {
        date_base: base.clone(),
        clock_base: base,
        ..Fields::default()
    }
    .build(kind, 0, EPOCH)
}

/// The beginning of the `unit` that `time` lies in, changed by the fields of `map`.
pub(super) fn truncated(
    time: &Time,
    unit: &str,
    map: Option<Compound>,
    kind: TimeKind,
    now: &Time,
) -> Result<Time> {
    let clock = time.clock.unwrap_or_default();
    let since_midnight = clock.duration_since(civil::Time::midnight()).as_nanos();
    let unit = unit.to_ascii_lowercase();
    let size = match &unit[..] {
        "hour" => 3600 * SECOND,
        "minute" => 60 * SECOND,
        "second" => SECOND,
        "millisecond" => 1_000_000,
        "microsecond" => 1_000,
        _ => super::DAY,
    };
    let clock = civil::Time::midnight()
        + jiff::SignedDuration::from_nanos_i128(since_midnight / size * size);
    let date = match size == super::DAY {
        true => first_day(time.local().date(), &unit)?,
        false => time.local().date(),
    };

    let mut fields = map.map_or_else(|| Ok(Fields::default()), Fields::of)?;
    // Here a zone is no other view of the same instant. It takes the place of the time's own.
    let zone = time.zone.clone().filter(|_| fields.zone.is_none());
    let base = Time {
        date: time.date.and(Some(date)),
        clock: Some(clock),
        zone,
    };
    fields.date_base = Some(base.clone());
    fields.clock_base = Some(base);
    fields.build(kind, clock.subsec_nanosecond(), now.local().date())
}

fn first_day(date: Date, unit: &str) -> Result<Date> {
    let of_years = |years: i16| Date::new(date.year() - date.year().rem_euclid(years), 1, 1);
    let week = date.iso_week_date();
    let monday =
        |number| ISOWeekDate::new(week.year(), number, Weekday::Monday).map(ISOWeekDate::date);
    let first = match unit {
        "millennium" => of_years(1000),
        "century" => of_years(100),
        "decade" => of_years(10),
        "year" => of_years(1),
        "weekyear" => monday(1),
        "quarter" => Ok(first_of_quarter(date)),
        "month" => Ok(date.first_of_month()),
        "week" => monday(week.week()),
        "day" => Ok(date),
        _ => {
            let error = invalid(format_args!("`{}` is no unit of time", spell::name(unit)));
            return Err(error.help("write one such as 'year', 'month', 'week', 'day' or 'hour'"));
        }
    };
    first.map_err(invalid)
}
