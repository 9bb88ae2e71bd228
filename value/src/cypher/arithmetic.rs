//! The arithmetic operators and the functions on numbers.
//!
//! Integers have 64 bits, and a result that does not fit is an error. An integer with a float gives
//! a float. `+` also joins strings and lists, and moves a time by a duration.

use rust_decimal::{Decimal, RoundingStrategy};

use super::call::{Outcome, wrong_types};
use super::collections::list_of;
use super::conversions::text_of;
use super::datum::{float, integer, string};
use super::{Datum, Function, fault};
use crate::functions::Watch;
use crate::scalar::Scalar;
use crate::{Error, Result};

/// `value`, if it has no more than 64 bits.
pub(super) fn checked(value: Option<i128>) -> Result<Scalar<'static>> {
    match value.filter(|&value| i64::try_from(value).is_ok()) {
        Some(value) => Ok(integer(value)),
        None => Err(overflow()),
    }
}

pub(super) fn overflow() -> Error {
    let error = fault::OVERFLOW.error("the result does not fit in 64 bits");
    error.help("compute with floats, as in `toFloat(x)`")
}

pub(super) fn binary(function: Function, left: &Scalar, right: &Scalar, watch: Watch) -> Outcome {
    use Datum::{Duration, Integer, List, String, Time};
    use Function::{Add, Divide, Multiply, Power, Subtract};
    let sides = [Datum::of(left), Datum::of(right)];
    Ok(Some(match (function, &sides) {
        (_, [Integer(left), Integer(right)]) if function != Power => {
            on_integers(function, *left, *right)?
        }
        (_, [left, right]) if let Some((left, right)) = left.as_float().zip(right.as_float()) => {
            float(match function {
                Add => left + right,
                Subtract => left - right,
                Multiply => left * right,
                Divide => left / right,
                Power => left.powf(right),
                _ => left % right,
            })
        }
        (Add, [List(left), List(right)]) => list_of(left.items().chain(right.items()), watch)?,
        (Add, [List(list), _]) => list_of(list.items().chain([Some(right.clone())]), watch)?,
        (Add, [_, List(list)]) => {
            list_of([Some(left.clone())].into_iter().chain(list.items()), watch)?
        }
        (Add, [String(_), _] | [_, String(_)])
            if let Some((left, right)) = text_of(&sides[0]).zip(text_of(&sides[1])) =>
        {
            watch(left.len() + right.len())?;
            string([left, right].concat())
        }
        (Add, [Time(time), Duration(by)] | [Duration(by), Time(time)]) => time.plus(*by)?.into(),
        (Subtract, [Time(time), Duration(by)]) => time.plus(by.negated())?.into(),
        (Add, [Duration(left), Duration(right)]) => left.plus(*right)?.into(),
        (Subtract, [Duration(left), Duration(right)]) => left.plus(right.negated())?.into(),
        (Multiply, [Duration(duration), factor] | [factor, Duration(duration)])
            if let Some(factor) = factor.as_float() =>
        {
            duration.times(factor, 1.0)?.into()
        }
        (Divide, [Duration(duration), divisor]) if let Some(divisor) = divisor.as_float() => {
            duration.times(1.0, divisor)?.into()
        }
        (Subtract, [Time(_), Time(_)]) => {
            return Err(wrong_types(function, &sides).help("use `duration.between(from, to)`"));
        }
        _ => return Err(wrong_types(function, &sides)),
    }))
}

fn on_integers(function: Function, left: i128, right: i128) -> Result<Scalar<'static>> {
    checked(match function {
        Function::Add => left.checked_add(right),
        Function::Subtract => left.checked_sub(right),
        Function::Multiply => left.checked_mul(right),
        _ if right == 0 => {
            let error = fault::DIVISION_BY_ZERO.error("an integer is divided by zero");
            return Err(error.help("`nullIf(x, 0)` as the divisor gives null instead"));
        }
        Function::Divide => left.checked_div(right),
        _ => left.checked_rem(right),
    })
}

/// A function of one number, or `atan2` or `round`. `None` if it does not take such `arguments`.
pub(super) fn on_numbers(function: Function, arguments: &[Datum]) -> Outcome {
    use Function::*;
    Ok(Some(match (function, arguments) {
        (Negate, [Datum::Integer(value)]) => checked(value.checked_neg())?,
        (Negate, [Datum::Duration(duration)]) => duration.negated().into(),
        (Abs, [Datum::Integer(value)]) => checked(value.checked_abs())?,
        (Plus, [Datum::Integer(value)]) => integer(*value),
        (Pi, []) => float(std::f64::consts::PI),
        (E, []) => float(std::f64::consts::E),
        (_, [first, others @ ..]) if let Some(value) = first.as_float() => match (function, others)
        {
            (Sign, []) => integer(i8::from(value > 0.0) - i8::from(value < 0.0)),
            (IsNaN, []) => value.is_nan().into(),
            (Atan2, [other]) if let Some(other) = other.as_float() => float(value.atan2(other)),
            (Round, [Datum::Integer(digits)]) => rounded(value, *digits, "HALF_UP")?,
            (Round, [Datum::Integer(digits), Datum::String(mode)]) => {
                rounded(value, *digits, mode)?
            }
            (_, []) => float(on_float(function, value)),
            _ => return Err(wrong_types(function, arguments)),
        },
        _ => return Err(wrong_types(function, arguments)),
    }))
}

fn on_float(function: Function, value: f64) -> f64 {
    match function {
        Function::Negate => -value,
        Function::Abs => value.abs(),
        Function::Ceil => value.ceil(),
        Function::Floor => value.floor(),
        // A half goes up: -2.5 becomes -2.
        Function::Round if value - value.floor() == 0.5 => value.ceil(),
        Function::Round => value.round(),
        Function::Sqrt => value.sqrt(),
        Function::Exp => value.exp(),
        Function::Log => value.ln(),
        Function::Log10 => value.log10(),
        Function::Sin => value.sin(),
        Function::Cos => value.cos(),
        Function::Tan => value.tan(),
        Function::Cot => 1.0 / value.tan(),
        Function::Asin => value.asin(),
        Function::Acos => value.acos(),
        Function::Atan => value.atan(),
        Function::Haversin => (1.0 - value.cos()) / 2.0,
        Function::Degrees => value.to_degrees(),
        Function::Radians => value.to_radians(),
        _ => value,
    }
}

/// It rounds the digits that `value` is written with, so 2.675 goes up, though its bits are less.
fn rounded(value: f64, digits: i128, mode: &str) -> Result<Scalar<'static>> {
    let strategy = match mode {
        "UP" => RoundingStrategy::AwayFromZero,
        "DOWN" => RoundingStrategy::ToZero,
        "CEILING" => RoundingStrategy::ToPositiveInfinity,
        "FLOOR" => RoundingStrategy::ToNegativeInfinity,
        "HALF_UP" => RoundingStrategy::MidpointAwayFromZero,
        "HALF_DOWN" => RoundingStrategy::MidpointTowardZero,
        "HALF_EVEN" => RoundingStrategy::MidpointNearestEven,
        _ => {
            return Err(fault::ARGUMENT_VALUE.error("this is no way of rounding").help(
                "the ways are 'UP', 'DOWN', 'CEILING', 'FLOOR', 'HALF_UP', 'HALF_DOWN' and 'HALF_EVEN'",
            ));
        }
    };
    let digits = u32::try_from(digits)
        .map_err(|_| fault::OUT_OF_RANGE.error("`round` takes no negative number of digits"))?;
    let exact = value.to_string().parse::<Decimal>().ok();
    let rounded = exact.map(|exact| exact.round_dp_with_strategy(digits, strategy).to_string());
    Ok(float(
        rounded.and_then(|text| text.parse().ok()).unwrap_or(value),
    ))
}

/// The aggregates that need all their values at once, which they get as a list.
pub(super) fn statistic(function: Function, arguments: &[Datum]) -> Outcome {
    let [Datum::List(list), others @ ..] = arguments else {
        return Err(wrong_types(function, arguments));
    };
    let mut values = Vec::new();
    for item in list.items().flatten() {
        let datum = Datum::of(&item);
        let number = datum
            .as_float()
            .ok_or_else(|| wrong_types(function, &[datum]))?;
        values.push((number, item));
    }

    let [percentile] = others else {
        let count = values.len() as f64;
        let mean = values.iter().map(|value| value.0).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value.0 - mean).powi(2)).sum();
        let freedom = count - f64::from(function == Function::StDev);
        return Ok(Some(float(if count > 1.0 {
            (squares / freedom).sqrt()
        } else {
            0.0
        })));
    };
    let Some(share) = percentile
        .as_float()
        .filter(|share| (0.0..=1.0).contains(share))
    else {
        return Err(fault::OUT_OF_RANGE.error("a percentile is a number from 0.0 to 1.0"));
    };
    if values.is_empty() {
        return Ok(None);
    }

    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    if function == Function::PercentileDisc {
        let rank = (share * values.len() as f64).ceil() as usize;
        return Ok(Some(
            values.swap_remove(rank.saturating_sub(1)).1.into_owned(),
        ));
    }
    let place = share * (values.len() - 1) as f64;
    let below = values[place.floor() as usize].0;
    let above = values[place.ceil() as usize].0;
    Ok(Some(float(below + (above - below) * place.fract())))
}
