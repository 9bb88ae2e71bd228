//! The values of typed columns, and the text that each has as a literal or as a node's name.
//!
//! The readers of Parquet and of data frames only map their library's types onto [`TableValue`].

mod period;

use std::fmt::{self, Debug, Display, LowerExp, Write};
use std::ops::RangeInclusive;

use oxsdatatypes::{DayTimeDuration, Decimal, Duration};

/// In nanoseconds.
pub const SECOND: i64 = 1_000_000_000;
pub const DAY: i64 = 86_400 * SECOND;

/// The days, counted from 1970, of the years -262143 to 262142. Arrow's calendar has no others.
const CALENDAR_DAYS: RangeInclusive<i64> = -96_465_292..=95_026_236;

/// XML Schema has offsets from UTC of whole minutes, up to this many.
const LARGEST_OFFSET: u32 = 14 * 60;

/// One value for [`TableFields::push_value`](super::TableFields::push_value).
///
/// A date, time or duration that is out of range is passed on as its number, which the load reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TableValue<'a> {
    /// A missing value.
    Null,
    /// True or false.
    Boolean(bool),
    /// A whole number.
    Integer(i128),
    /// A number with the fewest digits that tell it from any other `f32`.
    Float(f32),
    /// A number with the fewest digits that tell it from any other `f64`.
    Double(f64),
    /// A number with a fixed point: 1.50 has the digits 150 and the scale 2.
    Decimal {
        /// The number without its point.
        digits: i128,
        /// How many digits follow the point. If it is negative, so many zeros follow the digits.
        scale: i8,
    },
    /// A day.
    Date {
        /// Since 1970-01-01.
        days: i64,
    },
    /// A time of day.
    Time {
        /// Since midnight.
        nanoseconds: i128,
        /// Whether it is in UTC. Otherwise it has no zone.
        is_utc: bool,
    },
    /// A date with a time.
    Timestamp {
        /// Since the start of 1970.
        nanoseconds: i128,
        /// Whether it is in UTC. Otherwise it has no zone.
        is_utc: bool,
    },
    /// A date with a time, which is written as the clocks of some place show it. It is written in
    /// UTC if XML Schema has no such offset, as for Vienna's 1:05:21 before 1893.
    ZonedTimestamp {
        /// Since the start of 1970 in UTC.
        nanoseconds: i128,
        /// How far those clocks are ahead of UTC.
        offset_seconds: i32,
    },
    /// A length of time.
    Duration {
        /// How long it is.
        nanoseconds: i128,
    },
    /// A length of time with months, which have no fixed length. Its parts must not differ in sign.
    Interval {
        /// How many months it has.
        months: i64,
        /// How long the rest is.
        nanoseconds: i128,
    },
    /// A period of pandas, which is written as pandas prints it: `2020-01` or `2020Q1`.
    Period {
        /// Its number, which is 0 around the start of 1970.
        ordinal: i64,
        /// The name that pandas has for its length, such as `M` or `Q-DEC`.
        frequency: &'a str,
    },
    /// Text, of which the empty one is a missing value.
    Text(&'a str),
    /// Bytes, which are written in hexadecimal.
    Bytes(&'a [u8]),
    /// A UUID, which is written in hexadecimal with dashes.
    Uuid([u8; 16]),
}

/// How floats and times are written.
///
/// | Value | `DataFrame` | `Parquet` |
/// |---|---|---|
/// | A whole float | `7` | `7.0` |
/// | Floats without an exponent | From 1e-5 to under 1e17 | From 1e-4 to under 1e16 |
/// | Infinity | `inf` | `INF` |
/// | Half a second | `.500`: 3, 6 or 9 digits | `.5` |
///
/// Data frames make floats of whole numbers that have a gap among them, and the node `7` must not
/// become `7.0` for that. Neither notation may change: a name or a literal that is loaded again
/// must be the term that databases already hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Notation {
    #[default]
    DataFrame,
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Parquet,
}

impl Notation {
    /// Appends the text of `value` to `out`.
    #[inline]
    pub fn write(self, value: TableValue, out: &mut String) -> fmt::Result {
        match value {
            TableValue::Null => Ok(()),
            TableValue::Text(text) => out.write_str(text),
            TableValue::Boolean(truth) => write!(out, "{truth}"),
            // Most integers fit 64 bits, which are quicker to write.
            TableValue::Integer(number) => match i64::try_from(number) {
                Ok(small) => write!(out, "{small}"),
                Err(_) => write!(out, "{number}"),
            },
            TableValue::Float(number) => self.write_float(number, out),
            TableValue::Double(number) => self.write_float(number, out),
            TableValue::Decimal { digits, scale } => write_decimal(digits, scale, out),
            TableValue::Date { days } if CALENDAR_DAYS.contains(&days) => {
                Self::write_date(days, out)
            }
            TableValue::Date { days } => write!(out, "{days}"),
            TableValue::Time {
                nanoseconds,
                is_utc,
            } => match i64::try_from(nanoseconds) {
                Ok(time @ 0..DAY) => {
                    self.write_time(time, out)?;
                    out.write_str(if is_utc { "Z" } else { "" })
                }
                _ => write!(out, "{nanoseconds}"),
            },
            TableValue::Timestamp {
                nanoseconds,
                is_utc,
            } => match i64::try_from(nanoseconds.div_euclid(DAY.into())) {
                Ok(days) if CALENDAR_DAYS.contains(&days) => {
                    Self::write_date(days, out)?;
                    out.push('T');
                    let nanoseconds = nanoseconds.rem_euclid(DAY.into());
                    self.write(
                        TableValue::Time {
                            nanoseconds,
                            is_utc,
                        },
                        out,
                    )
                }
                _ => write!(out, "{nanoseconds}"),
            },
            TableValue::Duration { nanoseconds } => match Decimal::new(nanoseconds, 9) {
                Ok(seconds) => write!(out, "{}", DayTimeDuration::new(seconds)),
                Err(_) => write!(out, "{nanoseconds}"),
            },
            TableValue::ZonedTimestamp {
                nanoseconds,
                offset_seconds,
            } => self.write_zoned(nanoseconds, offset_seconds, out),
            TableValue::Interval {
                months: 0,
                nanoseconds,
            } => self.write(TableValue::Duration { nanoseconds }, out),
            TableValue::Interval {
                months,
                nanoseconds,
            } => match Decimal::new(nanoseconds, 9).map(|seconds| Duration::new(months, seconds)) {
                Ok(Ok(duration)) => write!(out, "{duration}"),
                _ => write!(out, "{months} months and {nanoseconds} ns"),
            },
            TableValue::Period { ordinal, frequency } => period::write(ordinal, frequency, out),
            TableValue::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(out, "{byte:02x}")),
            TableValue::Uuid(bytes) => bytes.iter().enumerate().try_for_each(|(place, byte)| {
                let begins_group = [4, 6, 8, 10].contains(&place);
                write!(out, "{}{byte:02x}", if begins_group { "-" } else { "" })
            }),
        }
    }

    fn write_zoned(self, nanoseconds: i128, offset_seconds: i32, out: &mut String) -> fmt::Result {
        let minutes = offset_seconds.unsigned_abs() / 60;
        if offset_seconds % 60 != 0 || !(1..=LARGEST_OFFSET).contains(&minutes) {
            return self.write(
                TableValue::Timestamp {
                    nanoseconds,
                    is_utc: true,
                },
                out,
            );
        }
        let local = TableValue::Timestamp {
            nanoseconds: nanoseconds
                .saturating_add(i128::from(offset_seconds) * i128::from(SECOND)),
            is_utc: false,
        };
        self.write(local, out)?;
        let sign = if offset_seconds < 0 { '-' } else { '+' };
        write!(out, "{sign}{:02}:{:02}", minutes / 60, minutes % 60)
    }

    fn write_float<F>(self, number: F, out: &mut String) -> fmt::Result
    where
        F: Copy + Debug + Display + LowerExp + Into<f64>,
    {
        let wide: f64 = number.into();
        let needs_exponent = wide != 0.0 && !(1e-5..1e17).contains(&wide.abs());
        match self {
            Notation::DataFrame if needs_exponent => write!(out, "{number:e}"),
            Notation::DataFrame => write!(out, "{number}"),
            Notation::Parquet if wide == f64::INFINITY => out.write_str("INF"),
            Notation::Parquet if wide == f64::NEG_INFINITY => out.write_str("-INF"),
            Notation::Parquet => write!(out, "{number:?}"),
        }
    }

    /// Writes the date that is so many `days` after 1970-01-01, by Howard Hinnant's `civil_from_days`.
    /// `jiff` ends at the year 9999, and is not in every build.
    fn write_date(days: i64, out: &mut String) -> fmt::Result {
        /// The calendar repeats after an era of 400 years, which has this many days.
        const ERA: i64 = 146_097;
        // Years are counted from 0000-03-01 here, so that a leap day is the last of its year.
        let days = days + 719_468;
        let day_of_era = days.rem_euclid(ERA);
        let leap_days = day_of_era / 1460 - day_of_era / 36_524 + day_of_era / (ERA - 1);
        let year_of_era = (day_of_era - leap_days) / 365;
        let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
        // From March on, five months have 153 days.
        let months_after_march = (5 * day_of_year + 2) / 153;
        let day = day_of_year - (153 * months_after_march + 2) / 5 + 1;
        let month = (months_after_march + 2) % 12 + 1;
        let year = 400 * days.div_euclid(ERA) + year_of_era + i64::from(month <= 2);
        let width = if year < 0 { "-0001" } else { "0001" }.len();
        write!(out, "{year:0width$}-{month:02}-{day:02}")
    }

    /// Writes the time that is so many `nanoseconds` after midnight.
    fn write_time(self, nanoseconds: i64, out: &mut String) -> fmt::Result {
        let seconds = nanoseconds / SECOND;
        let minutes = seconds / 60;
        write!(
            out,
            "{:02}:{:02}:{:02}",
            minutes / 60,
            minutes % 60,
            seconds % 60
        )?;
        let fraction = nanoseconds % SECOND;
        if fraction != 0 {
            write!(out, ".{fraction:09}")?;
            let needless_zeros = match self {
                Notation::DataFrame => "000",
                Notation::Parquet => "0",
            };
            out.truncate(out.trim_end_matches(needless_zeros).len());
        }
        Ok(())
    }
}

fn write_decimal(digits: i128, scale: i8, out: &mut String) -> fmt::Result {
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        let zeros = if digits == 0 { 0 } else { places };
        return write!(out, "{digits}{:0<zeros$}", "");
    }
    let sign = if digits < 0 { "-" } else { "" };
    // One digit at least stands before the point.
    write!(out, "{sign}{:01$}", digits.unsigned_abs(), places + 1)?;
    out.insert(out.len() - places, '.');
    Ok(())
}

#[cfg(test)]
mod tests {
    use oxsdatatypes::Date;

    use super::TableValue as Value;
    use super::*;

    fn text(notation: Notation, value: TableValue) -> String {
        let mut text = String::new();
        notation.write(value, &mut text).unwrap();
        text
    }

    fn timestamp(nanoseconds: i128) -> TableValue<'static> {
        Value::Timestamp {
            nanoseconds,
            is_utc: true,
        }
    }

    #[test]
    fn the_notations_differ_in_floats_and_times() {
        for (value, in_frame, in_parquet) in [
            (Value::Double(7.0), "7", "7.0"),
            (Value::Double(-0.0), "-0", "-0.0"),
            (Value::Double(2e-5), "0.00002", "2e-5"),
            (Value::Double(1e16), "10000000000000000", "1e16"),
            (Value::Float(f32::NEG_INFINITY), "-inf", "-INF"),
            (
                timestamp(-500_000_000),
                "1969-12-31T23:59:59.500Z",
                "1969-12-31T23:59:59.5Z",
            ),
            (
                timestamp(10_000),
                "1970-01-01T00:00:00.000010Z",
                "1970-01-01T00:00:00.00001Z",
            ),
        ] {
            assert_eq!(text(Notation::DataFrame, value), in_frame);
            assert_eq!(text(Notation::Parquet, value), in_parquet);
        }
    }

    #[test]
    fn other_values_have_one_text() {
        let decimal = |digits, scale| Value::Decimal { digits, scale };
        let time = |nanoseconds| Value::Time {
            nanoseconds,
            is_utc: false,
        };
        let day = |days| Value::Date { days };
        let zoned = |offset_seconds| Value::ZonedTimestamp {
            nanoseconds: 0,
            offset_seconds,
        };
        let interval = |months, nanoseconds| Value::Interval {
            months,
            nanoseconds,
        };
        let period = |ordinal, frequency| Value::Period { ordinal, frequency };
        for (value, expected) in [
            (day(-720_000), "-0002-09-16"),
            (zoned(-12_600), "1969-12-31T20:30:00-03:30"),
            (zoned(0), "1970-01-01T00:00:00Z"),
            (zoned(3921), "1970-01-01T00:00:00Z"),
            (interval(14, DAY.into()), "P1Y2M1D"),
            (interval(0, 0), "PT0S"),
            (period(600, "M"), "2020-01"),
            (period(-1, "Q-DEC"), "1969Q4"),
            (Value::Integer(u64::MAX.into()), "18446744073709551615"),
            (Value::Float(0.1), "0.1"),
            (Value::Double(1.5e300), "1.5e300"),
            (Value::Double(f64::NAN), "NaN"),
            (decimal(-5, 3), "-0.005"),
            (decimal(150, 2), "1.50"),
            (decimal(12, 0), "12"),
            (decimal(12, -2), "1200"),
            (decimal(0, -2), "0"),
            (time(36_000_000_000_000), "10:00:00"),
            (time(-1), "-1"),
            (day(*CALENDAR_DAYS.start()), "-262143-01-01"),
            (day(*CALENDAR_DAYS.end()), "262142-12-31"),
            (day(100_000_000), "100000000"),
            (timestamp(i128::MIN), &i128::MIN.to_string()),
            (Value::Bytes(b"\x00\xff"), "00ff"),
            (
                Value::Uuid([0xab; 16]),
                "abababab-abab-abab-abab-abababababab",
            ),
        ] {
            assert_eq!(text(Notation::DataFrame, value), expected);
            assert_eq!(text(Notation::Parquet, value), expected);
        }
    }

    #[test]
    fn dates_are_those_of_xml_schema() {
        let first: Date = "1970-01-01".parse().unwrap();
        for days in (-800_000..3_000_000).step_by(97).chain(0..1500) {
            let date = text(Notation::DataFrame, Value::Date { days });
            let since = date.parse::<Date>().unwrap().checked_sub(first);
            assert_eq!(since, Some(DayTimeDuration::new(days * 86_400)), "{date}");
        }
    }
}
