//! The duration from one time to another.

use jiff::civil::{Date, DateTime};

use super::{DAY, Duration, EPOCH, Time};
use crate::Result;

/// The one part of a duration that `duration.inMonths` or the like gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Unit {
    Months,
    Days,
    Seconds,
}

/// Without a `unit`, it counts whole months, then whole days, and then the time that is left.
pub(super) fn between(from: &Time, to: &Time, unit: Option<Unit>) -> Result<Duration> {
    let has_dates = from.date.is_some() && to.date.is_some();
    let counts = |own: Unit| unit.is_none_or(|unit| unit == own);
    let mut start = completed(from, to)?;
    let mut end = completed(to, from)?;
    if let Some(zone) = start.zone.clone() {
        end = Time::at(end.nanoseconds(), zone)?;
    }

    let mut whole = Duration::default();
    if has_dates && counts(Unit::Months) {
        whole.months = months(start.local(), end.local());
        start = start.plus(whole)?;
    }
    if has_dates && counts(Unit::Days) {
        whole.days = (end.local().duration_since(start.local()).as_nanos() / DAY) as i64;
        start = start.plus(Duration { months: 0, ..whole })?;
    }
    if counts(Unit::Seconds) {
        whole.nanoseconds = end.nanoseconds() - start.nanoseconds();
    }
    Ok(whole)
}

/// `time`, with the date and the zone of `other` where it has none.
fn completed(time: &Time, other: &Time) -> Result<Time> {
    let date = time.date.or(other.date).unwrap_or(EPOCH);
    let local = date.to_datetime(time.clock.unwrap_or_default());
    Time::shown(local, time.zone.clone().or_else(|| other.zone.clone()))
}

/// A month is whole once the same day and time have come again.
fn months(from: DateTime, to: DateTime) -> i64 {
    let number = |date: Date| 12 * i64::from(date.year()) + i64::from(date.month());
    let months = number(to.date()) - number(from.date());
    let within_month = (to.day(), to.time()).cmp(&(from.day(), from.time()));
    match (months.signum(), within_month as i64) {
        (1, -1) => months - 1,
        (-1, 1) => months + 1,
        _ => months,
    }
}
