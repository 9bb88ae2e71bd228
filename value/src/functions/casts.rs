//! Casts such as `xsd:integer("42")`, as in section 17.5 of SPARQL 1.1.
//!
//! A string is read as a lexical form of the target. Any other value is converted, so
//! `xsd:integer(2.5)` is 2 while `xsd:integer("2.5")` has no value.

use oxsdatatypes::{Date, DayTimeDuration, Duration, GYear, GYearMonth, Time, YearMonthDuration};

use super::CastType;
use crate::encoding::{Datatype, Parts};
use crate::numeric::{Numeric, NumericType};
use crate::scalar::{Scalar, read_boolean};
use crate::temporal::{Moment, MomentType, duration_of};
use crate::{Semantics, Sort, Term};

pub fn cast(value: &Scalar, target: CastType, semantics: Semantics) -> Option<Scalar<'static>> {
    let datatype = target.local_name();
    if let (CastType::STRING, Some(Parts::Name(text) | Parts::String(text))) =
        (target, value.as_term())
    {
        return Some(Term::string(text).into());
    }
    if let Some(number) = Numeric::of(value, semantics) {
        return from_number(number, datatype);
    }
    let term = value.as_term()?;
    if term.sort() == Sort::Boolean {
        let truth = read_boolean(term.text())?;
        return match target {
            CastType::STRING => Some(Term::string(truth.to_string()).into()),
            _ => from_number(i64::from(truth).into(), datatype),
        };
    }
    if let Some(moment) = Moment::of(term, semantics).filter(|_| target != CastType::STRING) {
        return from_moment(moment, datatype);
    }
    match term {
        Parts::String(text) => from_text(text, datatype),
        Parts::Name(text) if semantics.reads_names() => from_text(text, datatype),
        Parts::Typed { text, .. } if target == CastType::STRING => Some(Term::string(text).into()),
        _ => duration_literal(duration_of(term)?, datatype),
    }
}

fn literal<'a>(text: &'a str, datatype: &'a str) -> Parts<'a> {
    Parts::Typed {
        text,
        datatype: Datatype::Xsd(datatype),
    }
}

fn from_text(text: &str, datatype: &str) -> Option<Scalar<'static>> {
    let term = literal(text.trim_ascii(), datatype);
    match term.sort() {
        Sort::Boolean => read_boolean(term.text()).map(Scalar::from),
        Sort::Integer | Sort::Decimal => {
            from_number(Numeric::of(&term.into(), Semantics::Strict)?, datatype)
        }
        _ => match Moment::of(term, Semantics::Strict) {
            Some(moment) => from_moment(moment, datatype),
            None => duration_literal(duration_of(term)?, datatype),
        },
    }
}

fn from_number(number: Numeric, datatype: &str) -> Option<Scalar<'static>> {
    let target = match datatype {
        "string" => return Some(Term::string(number.plain_text()).into()),
        "boolean" => return Some(number.is_true().into()),
        "decimal" => NumericType::Decimal,
        "float" => NumericType::Float,
        "double" => NumericType::Double,
        "integer" => NumericType::Integer,
        // A datatype such as `xsd:byte` takes the integers of its range.
        _ => {
            let digits = number.convert(NumericType::Integer)?.to_string();
            NumericType::of_literal(literal(&digits, datatype))?;
            return Some(Scalar::typed(digits, datatype));
        }
    };
    number.convert(target).map(Scalar::from)
}

fn from_moment(moment: Moment, datatype: &str) -> Option<Scalar<'static>> {
    use MomentType as Type;
    let instant = moment.instant;
    let text = match (moment.moment_type, datatype) {
        (Type::DateTime | Type::Date, "dateTime") => instant.to_string(),
        (Type::DateTime | Type::Date, "date") => Date::try_from(instant).ok()?.to_string(),
        (Type::DateTime | Type::Time, "time") => Time::from(instant).to_string(),
        (Type::DateTime | Type::Date | Type::YearMonth, "gYearMonth") => {
            GYearMonth::try_from(instant).ok()?.to_string()
        }
        (Type::DateTime | Type::Date | Type::Year, "gYear") => {
            GYear::try_from(instant).ok()?.to_string()
        }
        _ => return None,
    };
    Some(Scalar::typed(text, datatype))
}

/// `duration` as a literal of `datatype`, if that is a datatype of durations and can hold it.
pub fn duration_literal(duration: Duration, datatype: &str) -> Option<Scalar<'static>> {
    let text = match datatype {
        "duration" => duration.to_string(),
        "dayTimeDuration" => DayTimeDuration::try_from(duration).ok()?.to_string(),
        "yearMonthDuration" => YearMonthDuration::try_from(duration).ok()?.to_string(),
        _ => return None,
    };
    Some(Scalar::typed(text, datatype))
}
