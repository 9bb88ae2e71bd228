//! Durations.

use std::fmt::{self, Display, Formatter};

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{DAY, SECOND, no_field};
use crate::compound::Compound;
use crate::cypher::datum::integer;
use crate::cypher::{Datum, fault, spell};
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::{Error, Result, Term};

/// The datatype of a duration that XML Schema cannot hold.
const DURATION_DATATYPE: &str = "urn:wendb:duration";

/// The seconds in an average month of the Gregorian calendar.
const MONTH_SECONDS: i128 = 2_629_746;

/// A month has no fixed number of days, and a day, where clocks change, no fixed number of hours.
/// So the three parts are kept apart, and `P1D` is not `PT24H`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Duration {
    pub(super) months: i64,
    pub(super) days: i64,
    pub(super) nanoseconds: i128,
}

/// The parts of a duration, which may still have fractions.
#[derive(Default)]
struct Amounts {
    months: Decimal,
    days: Decimal,
    nanoseconds: Decimal,
}

fn too_long() -> Error {
    fault::OVERFLOW.error("the duration is too long")
}

fn exact(number: f64) -> Option<Decimal> {
    number.to_string().parse().ok()
}

impl Amounts {
    /// `None` if there is no such unit, or the sum is too large.
    fn add(&mut self, unit: &str, amount: Decimal) -> Option<()> {
        let (part, size) = match unit {
            "years" => (&mut self.months, 12),
            "quarters" => (&mut self.months, 3),
            "months" => (&mut self.months, 1),
            "weeks" => (&mut self.days, 7),
            "days" => (&mut self.days, 1),
            "hours" => (&mut self.nanoseconds, 3600 * SECOND),
            "minutes" => (&mut self.nanoseconds, 60 * SECOND),
            "seconds" => (&mut self.nanoseconds, SECOND),
            "milliseconds" => (&mut self.nanoseconds, 1_000_000),
            "microseconds" => (&mut self.nanoseconds, 1_000),
            "nanoseconds" => (&mut self.nanoseconds, 1),
            _ => return None,
        };
        *part = part.checked_add(amount.checked_mul(size.into())?)?;
        Some(())
    }

    /// A fraction of a month goes to the days, and one of a day to the seconds.
    fn whole(self) -> Option<Duration> {
        let of_month = self.months.fract() * Decimal::from(MONTH_SECONDS) / Decimal::from(86_400);
        let days = self.days.checked_add(of_month)?;
        let of_day = (days.fract() * Decimal::from(DAY)).round();
        let duration = Duration {
            months: self.months.to_i64()?,
            days: days.to_i64()?,
            nanoseconds: self.nanoseconds.trunc().checked_add(of_day)?.to_i128()?,
        };
        duration.within_bounds()
    }

    /// Reads what follows the `P` of `P1Y2M3W4DT5H6M7.5S`.
    fn read_units(&mut self, mut text: &str) -> Option<()> {
        let mut units = [
            ('Y', "years"),
            ('M', "months"),
            ('W', "weeks"),
            ('D', "days"),
        ]
        .iter();
        while !text.is_empty() {
            if let Some(rest) = text.strip_prefix('T') {
                text = rest;
                units = [('H', "hours"), ('M', "minutes"), ('S', "seconds")].iter();
            }
            let (amount, rest) = text.split_at(text.find(|c: char| c.is_ascii_uppercase())?);
            let (_, unit) = units.find(|unit| rest.starts_with(unit.0))?;
            self.add(unit, amount.replace(',', ".").parse().ok()?)?;
            text = &rest[1..];
        }
        Some(())
    }

    /// Reads what follows the `P` of `P0001-02-03T04:05:06.5`.
    fn read_as_time(&mut self, text: &str) -> Option<()> {
        let mut amounts = text.split(['-', 'T', ':']);
        for unit in ["years", "months", "days", "hours", "minutes", "seconds"] {
            self.add(unit, amounts.next()?.parse().ok()?)?;
        }
        amounts.next().is_none().then_some(())
    }
}

impl Duration {
    fn within_bounds(self) -> Option<Duration> {
        let most = i128::from(i64::MAX);
        let parts = [
            self.months.into(),
            self.days.into(),
            self.nanoseconds / SECOND,
        ];
        parts.iter().all(|part| part.abs() < most).then_some(self)
    }

    fn read(text: &str) -> Option<Duration> {
        let text = text.trim().to_ascii_uppercase();
        let parts = text
            .strip_prefix(['-', '+'])
            .unwrap_or(&text)
            .strip_prefix('P');
        let parts = parts.filter(|parts| !parts.is_empty())?;
        let mut amounts = Amounts::default();
        match parts.contains(':') {
            true => amounts.read_as_time(parts)?,
            false => amounts.read_units(parts)?,
        }
        let duration = amounts.whole()?;
        Some(if text.starts_with('-') {
            duration.negated()
        } else {
            duration
        })
    }

    pub(super) fn parse(text: &str) -> Result<Duration> {
        Duration::read(text).ok_or_else(|| {
            let text = spell::value(Parts::String(text));
            let error = fault::ARGUMENT_VALUE.error(format_args!("{text} is not a duration"));
            error.help("write one like 'P1Y2M3DT4H5M6S'")
        })
    }

    /// The duration that a literal is, if it is one.
    pub(in crate::cypher) fn of_literal(text: &str, datatype: Datatype) -> Option<Duration> {
        match datatype {
            Datatype::Xsd("duration" | "dayTimeDuration" | "yearMonthDuration")
            | Datatype::Other(DURATION_DATATYPE) => Duration::read(text),
            _ => None,
        }
    }

    pub(super) fn from_fields(map: Compound) -> Result<Duration> {
        let mut amounts = Amounts::default();
        for entry in map.entries() {
            let amount = match entry.value.as_ref().map(Datum::of) {
                Some(Datum::Integer(amount)) => Decimal::try_from_i128_with_scale(amount, 0).ok(),
                Some(Datum::Float(amount)) => exact(amount),
                _ => None,
            };
            if amount
                .and_then(|amount| amounts.add(&entry.key.to_ascii_lowercase(), amount))
                .is_none()
            {
                let message = format!("a duration cannot have this `{}`", spell::name(&entry.key));
                let help = "give numbers of years, months, weeks, days, hours, minutes or seconds";
                return Err(fault::ARGUMENT_VALUE.error(message).help(help));
            }
        }
        amounts.whole().ok_or_else(too_long)
    }

    pub(in crate::cypher) fn negated(self) -> Duration {
        Duration {
            months: -self.months,
            days: -self.days,
            nanoseconds: -self.nanoseconds,
        }
    }

    pub(in crate::cypher) fn plus(self, other: Duration) -> Result<Duration> {
        let sum = Duration {
            months: self.months.saturating_add(other.months),
            days: self.days.saturating_add(other.days),
            nanoseconds: self.nanoseconds + other.nanoseconds,
        };
        sum.within_bounds().ok_or_else(too_long)
    }

    pub(in crate::cypher) fn times(self, factor: f64, divisor: f64) -> Result<Duration> {
        if divisor == 0.0 {
            return Err(fault::DIVISION_BY_ZERO.error("a duration is divided by zero"));
        }
        let scaled = |part: i128| {
            Decimal::from(part)
                .checked_mul(exact(factor)?)?
                .checked_div(exact(divisor)?)
        };
        let whole = || {
            Amounts {
                months: scaled(self.months.into())?,
                days: scaled(self.days.into())?,
                nanoseconds: scaled(self.nanoseconds)?,
            }
            .whole()
        };
        whole().ok_or_else(too_long)
    }

    /// What orders durations: their average length, and then their parts.
    pub(in crate::cypher) fn rank(self) -> [i128; 3] {
        let (months, days) = (i128::from(self.months), i128::from(self.days));
        [
            months * MONTH_SECONDS * SECOND + days * DAY + self.nanoseconds,
            months,
            days,
        ]
    }

    /// `duration.days` and the like.
    pub(in crate::cypher) fn field(self, name: &str) -> Result<Scalar<'static>> {
        let (months, days) = (i128::from(self.months), i128::from(self.days));
        let seconds = self.nanoseconds.div_euclid(SECOND);
        let fraction = self.nanoseconds.rem_euclid(SECOND);
        Ok(integer(match &name.to_ascii_lowercase()[..] {
            "years" => months / 12,
            "quarters" => months / 3,
            "months" => months,
            "weeks" => days / 7,
            "days" => days,
            "hours" => seconds / 3600,
            "minutes" => seconds / 60,
            "seconds" => seconds,
            "milliseconds" => self.nanoseconds.div_euclid(1_000_000),
            "microseconds" => self.nanoseconds.div_euclid(1_000),
            "nanoseconds" => self.nanoseconds,
            "quartersofyear" => months % 12 / 3,
            "monthsofquarter" => months % 3,
            "monthsofyear" => months % 12,
            "daysofweek" => days % 7,
            "minutesofhour" => seconds / 60 % 60,
            "secondsofminute" => seconds % 60,
            "millisecondsofsecond" => fraction / 1_000_000,
            "microsecondsofsecond" => fraction / 1_000,
            "nanosecondsofsecond" => fraction,
            _ => return Err(no_field(&self, name)),
        }))
    }
}

impl Display for Duration {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if *self == Duration::default() {
            return out.write_str("PT0S");
        }
        let part = |out: &mut Formatter, amount: Decimal, unit: char| match amount.is_zero() {
            true => Ok(()),
            false => write!(out, "{}{unit}", amount.normalize()),
        };
        out.write_str("P")?;
        part(out, (self.months / 12).into(), 'Y')?;
        part(out, (self.months % 12).into(), 'M')?;
        part(out, self.days.into(), 'D')?;
        out.write_str(if self.nanoseconds == 0 { "" } else { "T" })?;
        let minutes = self.nanoseconds / (60 * SECOND);
        part(out, (minutes / 60).into(), 'H')?;
        part(out, (minutes % 60).into(), 'M')?;
        part(
            out,
            Decimal::from_i128_with_scale(self.nanoseconds % (60 * SECOND), 9),
            'S',
        )
    }
}

impl From<Duration> for Scalar<'_> {
    fn from(duration: Duration) -> Self {
        let parts = [
            duration.months.into(),
            duration.days.into(),
            duration.nanoseconds,
        ];
        if parts.iter().all(|&part| part >= 0) {
            Scalar::typed(duration, "duration")
        } else if parts.iter().all(|&part| part <= 0) {
            Scalar::typed(format_args!("-{}", duration.negated()), "duration")
        } else {
            Term::typed(duration.to_string(), DURATION_DATATYPE).into()
        }
    }
}
