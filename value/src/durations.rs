//! Adding up durations, for `SUM`, `AVG` and the cost of a path.

use oxsdatatypes::{Decimal, Duration};

use crate::encoding::{Datatype, Parts};
use crate::numeric::{Numeric, NumericType};
use crate::scalar::Scalar;
use crate::temporal::duration_of;

/// The datatypes of durations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DurationType {
    DayTime,
    YearMonth,
    /// `xsd:duration`, which may have both parts.
    Any,
}

/// A sum of durations.
///
/// A month has no fixed number of seconds, so the two are added up apart. Unlike in one duration,
/// their signs may differ for a while, so that the order of adding does not matter.
#[derive(Clone, Copy, Debug)]
pub struct DurationSum {
    months: i64,
    seconds: Decimal,
    /// The one that all the durations have, or else `xsd:duration`.
    datatype: DurationType,
}

impl DurationSum {
    /// The sum of one duration, if `term` is one.
    pub fn of(term: Parts) -> Option<DurationSum> {
        let datatype = match term {
            Parts::Typed { datatype, .. } => match datatype {
                Datatype::Xsd("dayTimeDuration") => DurationType::DayTime,
                Datatype::Xsd("yearMonthDuration") => DurationType::YearMonth,
                _ => DurationType::Any,
            },
            _ => return None,
        };
        // The library gives out all the months and all the seconds only as bytes.
        let bytes = duration_of(term)?.to_be_bytes();
        Some(DurationSum::of_parts(&bytes, datatype))
    }

    /// `bytes` begin with eight for the months and sixteen for the seconds.
    fn of_parts(bytes: &[u8; 24], datatype: DurationType) -> DurationSum {
        DurationSum {
            months: i64::from_be_bytes(std::array::from_fn(|place| bytes[place])),
            seconds: Decimal::from_be_bytes(std::array::from_fn(|place| bytes[8 + place])),
            datatype,
        }
    }

    /// `None` if the sum is too large.
    pub fn checked_add(self, other: DurationSum) -> Option<DurationSum> {
        Some(DurationSum {
            months: self.months.checked_add(other.months)?,
            seconds: self.seconds.checked_add(other.seconds)?,
            datatype: match self.datatype == other.datatype {
                true => self.datatype,
                false => DurationType::Any,
            },
        })
    }

    /// The mean of `count` durations with this sum. As in XPath, a mean of months is rounded to
    /// whole ones. Beside seconds that would mislead, so there is then none unless it is whole.
    pub fn mean(self, count: u64) -> Option<DurationSum> {
        let months = i128::from(self.months);
        let divisor = i128::from(count);
        if months.checked_rem(divisor)? != 0 && self.seconds != Decimal::default() {
            return None;
        }
        let rounded_months = (2 * months + divisor).div_euclid(2 * divisor);
        // A decimal is a whole number of tiny units.
        let units = i128::from_be_bytes(self.seconds.to_be_bytes()) / divisor;
        Some(DurationSum {
            months: rounded_months.try_into().ok()?,
            seconds: Decimal::from_be_bytes(units.to_be_bytes()),
            ..self
        })
    }

    /// So many seconds, as an `xsd:dayTimeDuration`. `None` if they are too many.
    pub fn of_seconds(seconds: Numeric) -> Option<DurationSum> {
        let text = seconds.convert(NumericType::Decimal)?.plain_text();
        Some(DurationSum {
            months: 0,
            seconds: text.parse().ok()?,
            datatype: DurationType::DayTime,
        })
    }

    /// Its length in seconds, unless it has months.
    pub fn seconds(self) -> Option<Numeric> {
        let seconds = (self.months == 0).then_some(self.seconds)?;
        NumericType::Decimal.read(&seconds.to_string())
    }

    /// `None` if the months and the seconds have opposite signs, which no literal can say.
    pub fn literal(self) -> Option<Scalar<'static>> {
        let datatype = match self.datatype {
            DurationType::DayTime => "dayTimeDuration",
            DurationType::YearMonth => "yearMonthDuration",
            DurationType::Any => "duration",
        };
        crate::functions::duration_literal(Duration::new(self.months, self.seconds).ok()?, datatype)
    }

    /// Its form in a scratch file.
    pub fn to_bytes(self) -> [u8; 25] {
        let mut bytes = [self.datatype as u8; 25];
        bytes[..8].copy_from_slice(&self.months.to_be_bytes());
        bytes[8..24].copy_from_slice(&self.seconds.to_be_bytes());
        bytes
    }

    /// Undoes [`to_bytes`](Self::to_bytes).
    pub fn from_bytes([parts @ .., datatype]: [u8; 25]) -> DurationSum {
        use DurationType::{Any, DayTime, YearMonth};
        DurationSum::of_parts(&parts, [DayTime, YearMonth, Any][usize::from(datatype)])
    }
}
