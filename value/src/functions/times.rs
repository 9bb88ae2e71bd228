//! The functions on dates and times.
//!
//! SPARQL 1.1 defines them on `xsd:dateTime`, and lets an engine extend them. Here they take every
//! datatype that has the field, and `+` and `-` work on dates and durations as they do in XPath.

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration};

use super::Function;
use crate::encoding::{Datatype, Parts};
use crate::numeric::{Numeric, NumericType};
use crate::scalar::Scalar;
use crate::temporal::{Moment, MomentType, duration_of, seconds_on_time_line};
use crate::{Semantics, Term};

pub fn field(function: Function, term: Parts, semantics: Semantics) -> Option<Scalar<'static>> {
    use MomentType as Type;
    let moment = Moment::of(term, semantics)?;
    let instant = moment.instant;
    let has_time = matches!(moment.moment_type, Type::DateTime | Type::Time);
    let number = match (function, moment.moment_type) {
        (Function::Year, Type::DateTime | Type::Date | Type::YearMonth | Type::Year) => {
            instant.year()
        }
        (Function::Month, Type::Time | Type::Year | Type::Day) => return None,
        (Function::Month, _) => instant.month().into(),
        (Function::Day, Type::DateTime | Type::Date | Type::MonthDay | Type::Day) => {
            instant.day().into()
        }
        (Function::Hours, _) if has_time => instant.hour().into(),
        (Function::Minutes, _) if has_time => instant.minute().into(),
        (Function::Seconds, _) if has_time => {
            let seconds = NumericType::Decimal.read(&instant.second().to_string());
            return seconds.map(Scalar::from);
        }
        (Function::Timezone, _) => {
            return Some(Scalar::typed(instant.timezone()?, "dayTimeDuration"));
        }
        (Function::Tz, _) => {
            let zone = instant.timezone_offset().map(|zone| zone.to_string());
            return Some(Term::string(zone.unwrap_or_default()).into());
        }
        _ => return None,
    };
    Some(Numeric::from(number).into())
}

fn epoch() -> Option<DateTime> {
    "1970-01-01T00:00:00Z".parse().ok()
}

/// The time from the start of 1970 to `term`, in units of which a second has `per_second`. It is
/// an integer if it can be. A time without a zone is taken to be in UTC.
pub fn since_epoch(term: Parts, per_second: i64, semantics: Semantics) -> Option<Scalar<'static>> {
    let moment = Moment::of(term, semantics).filter(|moment| moment.has_date())?;
    let seconds =
        seconds_on_time_line(moment.instant).checked_sub(seconds_on_time_line(epoch()?))?;
    let units = seconds.checked_mul(per_second)?.to_string();
    let number = NumericType::Integer
        .read(&units)
        .or_else(|| NumericType::Decimal.read(&units));
    number.map(Scalar::from)
}

/// Undoes [`since_epoch`], and gives a `dateTime` in UTC.
pub fn after_epoch(units: Numeric, per_second: i64) -> Option<Scalar<'static>> {
    let seconds = units
        .convert(NumericType::Decimal)?
        .divide(per_second.into())?;
    let Numeric::Decimal(seconds) = seconds else {
        return None;
    };
    // The library's times have this many digits after the point.
    let seconds: oxsdatatypes::Decimal = seconds.round_dp(18).to_string().parse().ok()?;
    let instant = epoch()?.checked_add_day_time_duration(DayTimeDuration::new(seconds))?;
    Some(Scalar::typed(instant, "dateTime"))
}

/// The difference of two moments, a moment moved by a duration, or the sum of two durations.
pub fn arithmetic(
    function: Function,
    left: Parts,
    right: Parts,
    semantics: Semantics,
) -> Option<Scalar<'static>> {
    let moment = Moment::of(left, semantics);
    let Some(duration) = duration_of(right) else {
        return match function {
            Function::Subtract => difference(moment?, Moment::of(right, semantics)?),
            Function::Add => moved(Moment::of(right, semantics)?, duration_of(left)?),
            _ => None,
        };
    };
    let added = match function {
        Function::Add => duration,
        Function::Subtract => duration.checked_neg()?,
        _ => return None,
    };
    if let Some(moment) = moment {
        return moved(moment, added);
    }
    let sum = duration_of(left)?.checked_add(added)?;
    let datatype = match [left, right].map(datatype_of) {
        [Some(first), Some(second)] if first == second => first,
        _ => "duration",
    };
    super::casts::duration_literal(sum, datatype)
}

fn datatype_of(term: Parts<'_>) -> Option<&str> {
    match term {
        Parts::Typed {
            datatype: Datatype::Xsd(local),
            ..
        } => Some(local),
        _ => None,
    }
}

fn difference(later: Moment, earlier: Moment) -> Option<Scalar<'static>> {
    let are_times = [later, earlier].map(|moment| moment.moment_type) == [MomentType::Time; 2];
    if !(are_times || later.has_date() && earlier.has_date()) {
        return None;
    }
    let between = later.instant.checked_sub(earlier.instant)?;
    Some(Scalar::typed(between, "dayTimeDuration"))
}

fn moved(moment: Moment, duration: Duration) -> Option<Scalar<'static>> {
    let instant = moment.instant.checked_add_duration(duration)?;
    match moment.moment_type {
        MomentType::DateTime => Some(Scalar::typed(instant, "dateTime")),
        MomentType::Date => Some(Scalar::typed(Date::try_from(instant).ok()?, "date")),
        _ => None,
    }
}
