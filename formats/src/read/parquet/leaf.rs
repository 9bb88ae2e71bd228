//! What the values of a column that is not nested stand for.

use std::ops::RangeInclusive;

use arrow_schema::{DataType, TimeUnit as ArrowUnit};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::data_type::Decimal;
use parquet::record::Field;
use parquet::schema::types::ColumnDescriptor;

use super::hints::Hint;
use crate::read::TableValue;
use crate::read::property::Kind;
use crate::read::table_value::{DAY, SECOND};

/// The days, counted from 1970, of the years -9999 to 9999. A time outside them was most likely
/// written in the wrong unit.
const PLAUSIBLE_DAYS: RangeInclusive<i128> = -4_371_587..=2_932_896;

/// The Julian day that was 1970-01-01.
const JULIAN_1970: i128 = 2_440_588;

/// In nanoseconds, as every `unit` here is.
const MILLISECOND: i128 = 1_000_000;
const MICROSECOND: i128 = 1_000;

pub enum Leaf {
    /// Its fields say what they are.
    Plain(Kind),
    /// Arrow's Booleans of one byte each.
    Truth,
    /// Bytes without an annotation, as which older programs write their text too.
    Unmarked {
        is_text: bool,
    },
    Bytes,
    Uuid,
    Time {
        unit: i128,
        is_utc: bool,
    },
    /// One that has a zone is counted in UTC.
    Timestamp {
        unit: i128,
        zone: Option<TimeZone>,
    },
    /// The timestamps of Impala, Hive and Spark, which are read as their twelve bytes.
    Int96 {
        zone: TimeZone,
    },
    Duration {
        unit: i128,
    },
    /// Months, days and milliseconds, which are read as their twelve bytes.
    Interval {
        has_months: bool,
    },
    Period {
        frequency: String,
    },
}

/// A time that no calendar or clock has. It holds what that lies outside of.
pub struct OutOfRange(pub &'static str);

impl Leaf {
    /// What the schema and the writer's `hint` say. `is_text` and `has_months` need a look at the values.
    pub fn of(column: &ColumnDescriptor, hint: &Hint) -> Leaf {
        use ConvertedType as Converted;
        let zone = || hint.zone().unwrap_or(TimeZone::UTC);
        let utc_time = |unit| Leaf::Time { unit, is_utc: true };
        let instant = |unit| Leaf::Timestamp {
            unit,
            zone: Some(zone()),
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Time(of)), _) => Leaf::Time {
                unit: length_of(&of.unit),
                is_utc: of.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Timestamp(of)), _) => Leaf::Timestamp {
                unit: length_of(&of.unit),
                zone: of.is_adjusted_to_u_t_c.then(zone),
            },
            (Some(LogicalType::Float16), _) => Leaf::Plain(Kind::Double),
            (Some(LogicalType::Uuid), _) => Leaf::Uuid,
            (_, Converted::TIME_MILLIS) => utc_time(MILLISECOND),
            (_, Converted::TIME_MICROS) => utc_time(MICROSECOND),
            (_, Converted::TIMESTAMP_MILLIS) => instant(MILLISECOND),
            (_, Converted::TIMESTAMP_MICROS) => instant(MICROSECOND),
            (_, Converted::DATE) => Leaf::Plain(Kind::Date),
            (_, Converted::DECIMAL) => Leaf::Plain(Kind::Inferred),
            (_, Converted::INTERVAL) => Leaf::Interval { has_months: false },
            (_, Converted::UTF8 | Converted::ENUM | Converted::JSON) => Leaf::Plain(Kind::Text),
            (logical, _) => match column.physical_type() {
                Physical::BOOLEAN => Leaf::Plain(Kind::Boolean),
                Physical::INT32 | Physical::INT64 => Leaf::of_integers(hint),
                Physical::INT96 => Leaf::Int96 { zone: zone() },
                Physical::FLOAT | Physical::DOUBLE => Leaf::Plain(Kind::Double),
                _ if hint.extension == "arrow.uuid" => Leaf::Uuid,
                _ if logical.is_none() => Leaf::Unmarked { is_text: true },
                _ => Leaf::Bytes,
            },
        }
    }

    /// Parquet has no type for what Arrow writes as integers here.
    fn of_integers(hint: &Hint) -> Leaf {
        match hint.of {
            DataType::Duration(unit) => Leaf::Duration {
                unit: match unit {
                    ArrowUnit::Second => SECOND.into(),
                    ArrowUnit::Millisecond => MILLISECOND,
                    ArrowUnit::Microsecond => MICROSECOND,
                    ArrowUnit::Nanosecond => 1,
                },
            },
            _ if hint.extension == "arrow.bool8" => Leaf::Truth,
            _ if let Some(frequency) = hint.frequency() => Leaf::Period { frequency },
            _ => Leaf::Plain(Kind::Integer),
        }
    }

    pub fn kind(&self) -> Kind {
        match *self {
            Leaf::Plain(kind) => kind,
            Leaf::Truth => Kind::Boolean,
            Leaf::Unmarked { .. } | Leaf::Bytes | Leaf::Uuid | Leaf::Period { .. } => Kind::Text,
            Leaf::Time { .. } => Kind::Time,
            Leaf::Timestamp { .. } | Leaf::Int96 { .. } => Kind::Date,
            Leaf::Interval { has_months: true } => Kind::Duration,
            Leaf::Interval { .. } | Leaf::Duration { .. } => Kind::DayTimeDuration,
        }
    }

    /// Whether the library's own text for its fields is true to them.
    pub fn is_known_to_library(&self) -> bool {
        match self {
            Leaf::Plain(_) | Leaf::Unmarked { .. } | Leaf::Bytes => true,
            Leaf::Time { unit, .. } => *unit > 1,
            Leaf::Timestamp { unit, zone } => *unit > 1 && zone.is_some(),
            _ => false,
        }
    }

    /// The value of `field`, unless no [`TableValue`] is like it. Parquet has nulls, so NaN is one.
    pub fn value<'a>(&'a self, field: &'a Field) -> Result<Option<TableValue<'a>>, OutOfRange> {
        Ok(Some(match *field {
            Field::Null => TableValue::Null,
            Field::Str(ref text) => TableValue::Text(text),
            Field::Bytes(ref bytes) => self.of_bytes(bytes.data())?,
            Field::Bool(truth) => TableValue::Boolean(truth),
            Field::Byte(count) => self.of_count(count.into())?,
            Field::Short(count) => self.of_count(count.into())?,
            Field::Int(count) | Field::TimeMillis(count) => self.of_count(count.into())?,
            Field::Long(count)
            | Field::TimeMicros(count)
            | Field::TimestampMillis(count)
            | Field::TimestampMicros(count) => self.of_count(count)?,
            Field::UByte(number) => TableValue::Integer(number.into()),
            Field::UShort(number) => TableValue::Integer(number.into()),
            Field::UInt(number) => TableValue::Integer(number.into()),
            Field::ULong(number) => TableValue::Integer(number.into()),
            Field::Float(number) => TableValue::Float(number),
            Field::Double(number) => TableValue::Double(number),
            Field::Decimal(ref number) => return Ok(decimal(number)),
            Field::Date(days) => {
                check_day(days.into())?;
                TableValue::Date { days: days.into() }
            }
            Field::Float16(_)
            | Field::Group(_)
            | Field::ListInternal(_)
            | Field::MapInternal(_) => {
                return Ok(None);
            }
        }))
    }

    fn of_count(&self, count: i64) -> Result<TableValue<'_>, OutOfRange> {
        let wide = i128::from(count);
        Ok(match self {
            Leaf::Truth => TableValue::Boolean(count != 0),
            Leaf::Time { unit, .. } if !(0..=DAY.into()).contains(&(wide * unit)) => {
                return Err(OutOfRange("the 24 hours of a day"));
            }
            // Some programs write midnight as 24:00.
            &Leaf::Time { unit, is_utc } => TableValue::Time {
                nanoseconds: wide * unit % i128::from(DAY),
                is_utc,
            },
            Leaf::Timestamp { unit, zone } => timestamp(wide * unit, zone.as_ref())?,
            Leaf::Duration { unit } => TableValue::Duration {
                nanoseconds: wide * unit,
            },
            Leaf::Period { frequency } => TableValue::Period {
                ordinal: count,
                frequency,
            },
            _ => TableValue::Integer(wide),
        })
    }

    fn of_bytes<'a>(&self, bytes: &'a [u8]) -> Result<TableValue<'a>, OutOfRange> {
        Ok(match (self, bytes.as_chunks::<4>().0) {
            (Leaf::Unmarked { is_text: true }, _) if let Ok(text) = str::from_utf8(bytes) => {
                TableValue::Text(text)
            }
            (Leaf::Uuid, _) if let Ok(uuid) = bytes.try_into() => TableValue::Uuid(uuid),
            // The nanoseconds since midnight take two words, and the Julian day takes one.
            (Leaf::Int96 { zone }, &[low, high, day]) => {
                let time = (i128::from(i32::from_le_bytes(high)) << 32)
                    + i128::from(u32::from_le_bytes(low));
                let days = i128::from(i32::from_le_bytes(day)) - JULIAN_1970;
                timestamp(days * i128::from(DAY) + time, Some(zone))?
            }
            (Leaf::Interval { .. }, &[months, days, milliseconds]) => TableValue::Interval {
                months: u32::from_le_bytes(months).into(),
                nanoseconds: i128::from(u32::from_le_bytes(days)) * i128::from(DAY)
                    + i128::from(u32::from_le_bytes(milliseconds)) * MILLISECOND,
            },
            _ => TableValue::Bytes(bytes),
        })
    }
}

fn length_of(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => MILLISECOND,
        TimeUnit::MICROS => MICROSECOND,
        TimeUnit::NANOS => 1,
    }
}

fn check_day(days: i128) -> Result<(), OutOfRange> {
    match PLAUSIBLE_DAYS.contains(&days) {
        true => Ok(()),
        false => Err(OutOfRange("the years -9999 to 9999")),
    }
}

fn timestamp(
    nanoseconds: i128,
    zone: Option<&TimeZone>,
) -> Result<TableValue<'static>, OutOfRange> {
    let Some(zone) = zone else {
        check_day(nanoseconds.div_euclid(DAY.into()))?;
        return Ok(TableValue::Timestamp {
            nanoseconds,
            is_utc: false,
        });
    };
    // The library's instants end a day before the year 9999 does.
    let nearest = if nanoseconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    let seconds = nanoseconds.div_euclid(SECOND.into()).try_into();
    let instant = Timestamp::from_second(seconds.unwrap_or(i64::MAX)).unwrap_or(nearest);
    let offset_seconds = zone.to_offset(instant).seconds();
    // The last moment of 9999, which stands for "no end", may be that of the zone or of UTC.
    let local = nanoseconds + i128::from(offset_seconds) * i128::from(SECOND);
    check_day(local.min(nanoseconds).div_euclid(DAY.into()))?;
    Ok(TableValue::ZonedTimestamp {
        nanoseconds,
        offset_seconds,
    })
}

/// `number` as a value, unless it has more than 128 bits.
fn decimal(number: &Decimal) -> Option<TableValue<'static>> {
    // Its digits are a signed integer, with the highest byte first.
    let (&highest, lower) = number.data().split_first()?;
    let append = |digits: i128, &byte: &u8| Some(digits.checked_mul(256)? + i128::from(byte));
    Some(TableValue::Decimal {
        digits: lower
            .iter()
            .try_fold(highest.cast_signed().into(), append)?,
        scale: number.scale().try_into().ok()?,
    })
}
