//! The functions on strings. They count in characters.

use super::call::{Outcome, wrong_types};
use super::collections::list_of;
use super::datum::{integer, string};
use super::{Datum, Function, fault};
use crate::Result;
use crate::functions::Watch;

pub(super) fn apply(function: Function, text: &str, all: &[Datum], watch: Watch) -> Outcome {
    use Datum::{Integer, String as Text};
    use Function::*;
    let characters = |skipped: usize, taken: usize| {
        string(String::from_iter(text.chars().skip(skipped).take(taken)))
    };
    Ok(Some(match (function, &all[1..]) {
        (Size, []) => integer(text.chars().count() as u64),
        (IsEmpty, []) => text.is_empty().into(),
        (Reverse, []) => string(String::from_iter(text.chars().rev())),
        (ToUpper, []) => string(text.to_uppercase()),
        (ToLower, []) => string(text.to_lowercase()),
        (Trim, []) => string(text.trim()),
        (LTrim, []) => string(text.trim_start()),
        (RTrim, []) => string(text.trim_end()),
        (Trim, [Text(signs)]) => string(text.trim_matches(|c| signs.contains(c))),
        (LTrim, [Text(signs)]) => string(text.trim_start_matches(|c| signs.contains(c))),
        (RTrim, [Text(signs)]) => string(text.trim_end_matches(|c| signs.contains(c))),
        (Left, [Integer(length)]) => characters(0, count(*length)?),
        (Right, [Integer(length)]) => characters(
            text.chars().count().saturating_sub(count(*length)?),
            usize::MAX,
        ),
        (Substring, [Integer(start)]) => characters(count(*start)?, usize::MAX),
        (Substring, [Integer(start), Integer(length)]) => {
            characters(count(*start)?, count(*length)?)
        }
        (Replace, [Text(old), Text(new)]) => {
            watch(text.len() + text.matches(old).count().saturating_mul(new.len()))?;
            string(text.replace(old, new))
        }
        (Split, [Text("")]) => list_of(text.chars().map(|c| Some(string(c))), watch)?,
        (Split, [Text(separator)]) => {
            list_of(text.split(separator).map(|part| Some(string(part))), watch)?
        }
        _ => return Err(wrong_types(function, all)),
    }))
}

fn count(characters: i128) -> Result<usize> {
    if characters < 0 {
        return Err(fault::OUT_OF_RANGE.error("a place or a length in a string cannot be negative"));
    }
    Ok(characters.try_into().unwrap_or(usize::MAX))
}
