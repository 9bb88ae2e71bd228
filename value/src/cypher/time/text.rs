//! Times as text. Reading takes the forms of ISO 8601: `2015-07-21`, `20150721`, `2015-W30-2`,
//! `2015-202`, `21:40:32.142`, `2140+0100` and so on.

use std::fmt::{self, Display, Formatter, Write};

use jiff::civil::{self, Date, ISOWeekDate, Weekday};
use jiff::tz::{Offset, TimeZone};

use super::{TIME_DATATYPE, Time, TimeKind, Zone, invalid};
use crate::cypher::{fault, spell};
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::{Result, Term};

/// What is left of a text.
struct Rest<'a>(&'a str);

impl Rest<'_> {
    fn take(&mut self, sign: char) -> bool {
        self.0
            .strip_prefix(sign)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn digits_ahead(&self) -> usize {
        self.0.bytes().take_while(u8::is_ascii_digit).count()
    }

    fn number<T: std::str::FromStr>(&mut self, digits: usize) -> Option<T> {
        let number;
        (number, self.0) = self
            .0
            .split_at_checked(digits)
            .filter(|_| self.digits_ahead() >= digits)?;
        number.parse().ok()
    }

    /// A number that may be left out. The `separator` before it may be too.
    fn optional(&mut self, separator: char, digits: usize, default: i8) -> Option<i8> {
        match self.take(separator) || self.digits_ahead() > 0 {
            true => self.number(digits),
            false => Some(default),
        }
    }

    fn date(&mut self) -> Option<Date> {
        let sign = if self.take('-') { -1 } else { 1 };
        self.take('+');
        let year = sign * self.number::<i16>(4)?;
        let has_dash = self.take('-');
        if self.take('W') {
            let week = self.number(2)?;
            let day = Weekday::from_monday_one_offset(self.optional('-', 1, 1)?).ok()?;
            return Some(ISOWeekDate::new(year, week, day).ok()?.date());
        }
        let first = Date::new(year, 1, 1).ok()?;
        match self.digits_ahead() {
            0 if !has_dash => Some(first),
            3 => first.with().day_of_year(self.number(3)?).build().ok(),
            _ => Date::new(year, self.number(2)?, self.optional('-', 2, 1)?).ok(),
        }
    }

    fn clock(&mut self) -> Option<civil::Time> {
        let hour = self.number(2)?;
        let minute = self.optional(':', 2, 0)?;
        let second = self.optional(':', 2, 0)?;
        let mut nanosecond = 0;
        if self.take('.') || self.take(',') {
            let digits = self.digits_ahead().min(9);
            nanosecond = self.number::<i32>(digits)? * 10i32.pow(9 - digits as u32);
            self.0 = &self.0[self.digits_ahead()..];
        }
        civil::Time::new(hour, minute, second, nanosecond).ok()
    }

    fn offset(&mut self) -> Option<Offset> {
        if self.take('Z') {
            return Some(Offset::UTC);
        }
        let sign = if self.take('-') {
            -1
        } else {
            self.take('+').then_some(1)?
        };
        let hours = self.number::<i32>(2).filter(|&hours| hours <= 18)?;
        let mut sixtieths = || Some(i32::from(self.optional(':', 2, 0)?)).filter(|&it| it < 60);
        Offset::from_seconds(sign * (3600 * hours + 60 * sixtieths()? + sixtieths()?)).ok()
    }
}

impl Zone {
    /// `+01:00` or `Europe/Vienna`. The offset of a named one is yet to be worked out.
    pub(super) fn parse(text: &str) -> Result<Zone> {
        let mut rest = Rest(text);
        if let Some(offset) = rest.offset().filter(|_| rest.0.is_empty()) {
            return Ok(Zone::fixed(offset));
        }
        let rules = TimeZone::get(&text.replace(' ', "_")).map_err(|_| {
            let zone = spell::value(Parts::String(text));
            let error = fault::ARGUMENT_VALUE.error(format_args!("there is no time zone {zone}"));
            error.help("write one as '+01:00' or 'Europe/Vienna'")
        })?;
        // No zone has this offset, so none is preferred where the clocks are set back.
        Ok(Zone {
            offset: Offset::MAX,
            rules: Some(rules),
        })
    }
}

impl Time {
    /// The parts that `text` has, in which a zone has no name.
    fn read(text: &str, has_date: bool) -> Option<Time> {
        let mut rest = Rest(text);
        let date = if has_date { Some(rest.date()?) } else { None };
        let has_clock = rest.take('T') || rest.take(' ') || !has_date;
        let clock = if has_clock { Some(rest.clock()?) } else { None };
        let zone = if rest.0.is_empty() {
            None
        } else {
            Some(Zone::fixed(rest.offset()?))
        };
        rest.0.is_empty().then_some(Time { date, clock, zone })
    }

    /// What `date(text)` and the like give.
    pub(super) fn parse(text: &str, kind: TimeKind) -> Result<Time> {
        let named = text
            .trim()
            .strip_suffix(']')
            .and_then(|text| text.split_once('['));
        let fits = |time: &Time| {
            (kind.has_clock() || time.clock.is_none())
                && (kind.has_zone() || (time.zone.is_none() && named.is_none()))
        };
        let read = Time::read(named.map_or(text.trim(), |parts| parts.0), kind.has_date());
        let Some(time) = read.filter(fits) else {
            let example = match kind {
                TimeKind::DateTime => "2020-01-31T09:30:00+01:00",
                TimeKind::LocalDateTime => "2020-01-31T09:30:00",
                TimeKind::Date => "2020-01-31",
                TimeKind::Time => "09:30:00+01:00",
                TimeKind::LocalTime => "09:30:00",
            };
            let error = invalid(spell::value(Parts::String(text)));
            return Err(error.help(format_args!("write it like '{example}'")));
        };

        let mut zone = time.zone.clone().unwrap_or(Zone::UTC);
        if let Some((_, name)) = named {
            let ruled = Zone::parse(name)?;
            zone = Zone {
                offset: time.zone.as_ref().unwrap_or(&ruled).offset,
                ..ruled
            };
        }
        let whole = Time::shown(time.local(), Some(zone))?;
        if time.zone.is_some() && whole.offset() != time.offset() {
            return Err(invalid("its zone has another offset then"));
        }
        Ok(whole.cut_to(kind))
    }

    /// The time that a literal is, if it is one.
    pub(in crate::cypher) fn of_literal(text: &str, datatype: Datatype) -> Option<Time> {
        match datatype {
            Datatype::Xsd("date") => {
                let time = Time::read(text, true).filter(|time| time.clock.is_none());
                Some(time?.cut_to(TimeKind::Date)).filter(|_| text.len() >= "2020-01-31".len())
            }
            Datatype::Xsd("dateTime" | "dateTimeStamp") => {
                Time::read(text, true).filter(|time| time.clock.is_some())
            }
            Datatype::Xsd("time") => Time::read(text, false),
            Datatype::Other(TIME_DATATYPE) if text.contains('T') => {
                Time::parse(text, TimeKind::DateTime).ok()
            }
            Datatype::Other(TIME_DATATYPE) => Time::read(text, false),
            _ => None,
        }
    }

    fn write(&self, out: &mut dyn Write, needs_seconds: bool) -> fmt::Result {
        if let Some(date) = self.date {
            let sign = if date.year() < 0 { "-" } else { "" };
            write!(
                out,
                "{sign}{:04}-{:02}-{:02}",
                date.year().abs(),
                date.month(),
                date.day()
            )?;
        }
        let Some(clock) = self.clock else {
            return Ok(());
        };
        let separator = if self.date.is_some() { "T" } else { "" };
        write!(out, "{separator}{:02}:{:02}", clock.hour(), clock.minute())?;
        let fraction = clock.subsec_nanosecond();
        if needs_seconds || clock.second() != 0 || fraction != 0 {
            write!(out, ":{:02}", clock.second())?;
        }
        if fraction != 0 {
            write!(out, ".{}", format!("{fraction:09}").trim_end_matches("000"))?;
        }
        let Some(zone) = &self.zone else {
            return Ok(());
        };
        out.write_str(&offset_text(zone.offset))?;
        zone.name().map_or(Ok(()), |name| write!(out, "[{name}]"))
    }
}

pub(super) fn offset_text(offset: Offset) -> String {
    let sign = if offset.is_negative() { '-' } else { '+' };
    match offset.seconds().abs() {
        0 => "Z".to_owned(),
        all if all % 60 == 0 => format!("{sign}{:02}:{:02}", all / 3600, all / 60 % 60),
        all => format!(
            "{sign}{:02}:{:02}:{:02}",
            all / 3600,
            all / 60 % 60,
            all % 60
        ),
    }
}

impl Display for Time {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, false)
    }
}

impl From<Time> for Scalar<'_> {
    fn from(time: Time) -> Self {
        let is_named = time.zone.as_ref().is_some_and(|zone| zone.rules.is_some());
        if is_named || time.offset() % 60 != 0 || time.offset().abs() > 14 * 3600 {
            return Term::typed(time.to_string(), TIME_DATATYPE).into();
        }
        let mut text = String::new();
        _ = time.write(&mut text, true);
        Scalar::typed(
            text,
            match time.kind() {
                TimeKind::DateTime | TimeKind::LocalDateTime => "dateTime",
                TimeKind::Date => "date",
                TimeKind::Time | TimeKind::LocalTime => "time",
            },
        )
    }
}
