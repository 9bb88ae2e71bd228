//! Columns of decimals. Arrow holds one as whole numbers that share a *scale*, the number of digits
//! after the point: at the scale 2, the decimals 1.5 and 0.25 are 150 and 25.

use std::str::FromStr;

use arrow_array::types::{Decimal128Type, Decimal256Type, DecimalType};
use arrow_array::{ArrayRef, PrimitiveArray};

use super::column::Column;

/// The precision of a column that needs no more. The type of a product has the digits of both its
/// factors, so readers refuse to multiply columns that claim all 38.
pub const USUAL_DIGITS: u8 = 18;

/// The digits of an integer or a decimal: `-007.50` has the `whole` part 7 and the `fraction` 50.
struct Digits<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
}

impl Digits<'_> {
    /// `None` if `text` is no such number.
    fn of(text: &str) -> Option<Digits<'_>> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let mut all = whole.bytes().chain(fraction.bytes()).peekable();
        (all.peek().is_some() && all.all(|byte| byte.is_ascii_digit())).then(|| Digits {
            is_negative: text.starts_with('-'),
            whole: whole.trim_start_matches('0'),
            fraction,
        })
    }

    /// The whole number that stands for it at `scale`, which is at least its fraction's length.
    fn scaled<N: FromStr>(&self, scale: usize) -> Option<N> {
        let Digits {
            whole, fraction, ..
        } = self;
        let sign = if self.is_negative { "-" } else { "" };
        format!("{sign}0{whole}{fraction:0<scale$}").parse().ok()
    }
}

/// What a float does to an integer or a decimal, from the least harm to the most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum FloatLoss {
    /// The float prints as the same number, as that of 0.1 does.
    #[default]
    Nothing,
    /// It changes digits after the point, as with ten thirds to 28 digits.
    Fraction,
    /// It changes digits before the point, as with 9007199254740993.
    Whole,
}

impl FloatLoss {
    #[inline]
    pub fn of(text: &str) -> FloatLoss {
        match text.len() <= f64::DIGITS as usize {
            true => FloatLoss::Nothing,
            false => FloatLoss::of_long(text).unwrap_or_default(),
        }
    }

    fn of_long(text: &str) -> Option<FloatLoss> {
        let digits = Digits::of(text)?;
        if digits.whole.len() > f64::DIGITS as usize
            && format!("{:.0}", digits.whole.parse::<f64>().ok()?) != digits.whole
        {
            return Some(FloatLoss::Whole);
        }
        let printed = text.parse::<f64>().ok()?.to_string();
        let is_kept = Digits::of(&printed)?.fraction == digits.fraction.trim_end_matches('0');
        (!is_kept).then_some(FloatLoss::Fraction)
    }
}

impl Column {
    /// Its integers and decimals at the scale of the longest fraction. `None` if one then has more
    /// than `most_digits`.
    pub(super) fn decimals(&self, most_digits: u8) -> Option<Vec<ArrayRef>> {
        let mut longest_whole = 0;
        let mut scale = 0;
        for text in self.texts() {
            let digits = Digits::of(text)?;
            longest_whole = longest_whole.max(digits.whole.len());
            scale = scale.max(digits.fraction.len());
        }
        let needed = u8::try_from(longest_whole + scale).ok()?;
        match needed {
            _ if needed > most_digits => None,
            ..=Decimal128Type::MAX_PRECISION => {
                self.decimals_of::<Decimal128Type>(needed.max(USUAL_DIGITS), scale)
            }
            _ => self.decimals_of::<Decimal256Type>(needed, scale),
        }
    }

    fn decimals_of<T: DecimalType<Native: FromStr>>(
        &self,
        digits: u8,
        scale: usize,
    ) -> Option<Vec<ArrayRef>> {
        let of = T::TYPE_CONSTRUCTOR(digits, i8::try_from(scale).ok()?);
        self.parsed(
            |text| Digits::of(text)?.scaled::<T::Native>(scale),
            |values: PrimitiveArray<T>| values.with_data_type(of.clone()),
        )
    }
}
