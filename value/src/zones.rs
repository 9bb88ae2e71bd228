//! Where the values lie that compare with a constant, by their [magnitudes](crate::magnitude).
//!
//! A magnitude is rounded, so it cannot settle every comparison. For `?x < 7`, a lesser amount on
//! the scale of numbers surely passes and a greater one surely fails. A term with the amount of 7
//! could be `6.99999999999999999999`, and has to be read.

use std::ops::RangeInclusive;

use smallvec::{SmallVec, smallvec};

use crate::Semantics;
use crate::magnitude::{Magnitude, amount_of_number, number_of_amount, scale};

/// Fourteen hours in microseconds. A time that has no zone is neither before nor after one that has
/// a zone and is this close to it.
const WIDEST_TIME_ZONE: u64 = 14 * 3600 * 1_000_000;

/// How the terms on one scale stand to a constant.
pub struct Zone {
    /// The scale that it is about.
    pub scale: u8,
    /// No term below these amounts is equal or greater, and none above them is equal or less.
    pub near: RangeInclusive<u64>,
    /// Every term below these amounts is less, and every one above them is greater.
    pub unsettled: RangeInclusive<u64>,
}

const EVERYTHING: RangeInclusive<u64> = 0..=u64::MAX;

/// A zone for each scale whose terms can compare with a constant of this magnitude. `None` if
/// magnitudes do not tell.
pub fn zones(constant: Magnitude, semantics: Semantics) -> Option<SmallVec<[Zone; 4]>> {
    match semantics {
        Semantics::Lenient => {
            let family = scale::family(constant.scale);
            Some(family.map(|scale| exact(scale, constant.amount)).collect())
        }
        Semantics::Strict => strict_zones(constant),
        Semantics::Cypher => cypher_zones(constant),
    }
}

fn strict_zones(constant: Magnitude) -> Option<SmallVec<[Zone; 4]>> {
    let amount = constant.amount;
    let odd_numbers = Zone {
        scale: scale::ODD_NUMBER,
        near: EVERYTHING,
        unsettled: EVERYTHING,
    };
    let floats = rounded(scale::FLOAT, amount);
    Some(match constant.scale {
        scale::NUMBER => smallvec![exact(scale::NUMBER, amount), floats, odd_numbers],
        scale::FLOAT => smallvec![rounded(scale::NUMBER, amount), floats, odd_numbers],
        scale::ODD_NUMBER | scale::ODD_DATE => return None,
        // A name equals itself, and is neither less nor greater than anything.
        name if scale::OF_NAMES.contains(&name) => smallvec![Zone {
            unsettled: EVERYTHING,
            ..exact(name, amount)
        }],
        other => smallvec![exact(other, amount)],
    })
}

fn cypher_zones(constant: Magnitude) -> Option<SmallVec<[Zone; 4]>> {
    let mut zones = strict_zones(constant)?;
    for zone in &mut zones {
        match zone.scale {
            // The zone of a date is left out, which moves it by up to that much.
            scale::DATE => zone.near = zone.unsettled.clone(),
            // A local time is neither before nor after one that has a zone.
            scale::DATE_TIME | scale::TIME => zone.unsettled = EVERYTHING,
            _ => {}
        }
    }
    Some(zones)
}

/// For terms that are compared with the constant as they are.
fn exact(scale: u8, amount: u64) -> Zone {
    let unsettled = match scale {
        scale::BOOLEAN..=scale::NUMBER_NAME => amount..=amount,
        // Of a month and thirty days, neither is less.
        scale::DURATION => EVERYTHING,
        _ => amount.saturating_sub(WIDEST_TIME_ZONE)..=amount.saturating_add(WIDEST_TIME_ZONE),
    };
    Zone {
        scale,
        near: amount..=amount,
        unsettled,
    }
}

/// For numbers that are compared with the constant after one or both are rounded to 32 bits. One
/// step to either side allows for that, and another for the amounts having been rounded before.
fn rounded(scale: u8, amount: u64) -> Zone {
    let float = number_of_amount(amount) as f32;
    let low = amount_of_number(float.next_down().next_down().into());
    let high = amount_of_number(float.next_up().next_up().into());
    Zone {
        scale,
        near: low..=high,
        unsettled: low..=high,
    }
}
