//! What the values of an Arrow column stand for, where its type does not say all.

use arrow_array::cast::AsArray;
use arrow_array::types::{IntervalMonthDayNanoType, IntervalYearMonthType};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, IntervalUnit};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use wendb::{TableColumn, TermKind};

use super::fields::{bytes_of, lists_of};

/// For a column of lists, it is about their items.
pub enum Meaning {
    AsTyped,
    /// Booleans of one byte each.
    Truth,
    Uuid,
    /// Bytes, which are text if all of the column's are UTF-8, as in Parquet.
    Bytes {
        is_text: bool,
    },
    Interval {
        has_months: bool,
    },
    Period {
        frequency: String,
    },
    /// Timestamps that have a zone, which is `None` if its name is unknown.
    Zoned(Option<TimeZone>),
}

/// The field of the items, if `of` is a type of lists.
fn item_of(of: &DataType) -> Option<&Field> {
    match of {
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::ListView(item)
        | DataType::LargeListView(item) => Some(item),
        _ => None,
    }
}

/// The type of the values that `field` has, whether in a dictionary or not.
fn value_type(field: &Field) -> &DataType {
    let mut of = field.data_type();
    while let DataType::Dictionary(_, values) = of {
        of = values;
    }
    of
}

/// The field of one value of the column `field`: that of its items, or else itself.
pub fn single(field: &Field) -> &Field {
    item_of(value_type(field)).unwrap_or(field)
}

/// Whether values of this type are read.
pub fn is_read(of: &DataType) -> bool {
    match of {
        DataType::Union(..) | DataType::RunEndEncoded(..) => false,
        DataType::Dictionary(_, values) => is_read(values),
        DataType::Struct(members) => members.iter().all(|member| is_read(member.data_type())),
        DataType::Map(entries, _) => is_read(entries.data_type()),
        _ => item_of(of).is_none_or(|item| is_read(item.data_type())),
    }
}

impl Meaning {
    /// What `field` itself says. `is_text` and `has_months` need a [look](Self::look_at) at the values.
    pub fn of(field: &Field) -> Meaning {
        match (value_type(field), field.extension_type_name()) {
            (DataType::Int8, Some("arrow.bool8")) => Meaning::Truth,
            (DataType::FixedSizeBinary(16), Some("arrow.uuid")) => Meaning::Uuid,
            (DataType::Int64, Some("pandas.period")) => {
                // Its settings are `{"freq": "M"}`.
                let settings = field.extension_type_metadata().unwrap_or_default();
                let frequency = settings.split('"').nth(3).unwrap_or_default().into();
                Meaning::Period { frequency }
            }
            (DataType::Timestamp(_, Some(name)), _) if !name.is_empty() => {
                Meaning::Zoned(DateTimeParser::new().parse_time_zone(&**name).ok())
            }
            (DataType::Interval(_), _) => Meaning::Interval { has_months: false },
            (of, _) if of.is_binary() => Meaning::Bytes { is_text: true },
            _ => Meaning::AsTyped,
        }
    }

    /// Whether all values of its column must be looked at before one is read.
    pub fn needs_look(&self) -> bool {
        matches!(self, Meaning::Bytes { .. } | Meaning::Interval { .. })
    }

    pub fn look_at(&mut self, array: &ArrayRef) {
        if let Some(dictionary) = array.as_any_dictionary_opt() {
            return self.look_at(dictionary.values());
        }
        if let Some(lists) = lists_of(array) {
            return lists.flatten().for_each(|items| self.look_at(&items));
        }
        match self {
            Meaning::Bytes { is_text } => {
                *is_text &= bytes_of(array)
                    .flatten()
                    .all(|bytes| str::from_utf8(bytes).is_ok());
            }
            Meaning::Interval { has_months } => *has_months |= any_has_months(array),
            _ => {}
        }
    }

    /// The column for `field`. A list is several values, and whatever nests more than that is text.
    pub fn column(&self, field: &Field) -> TableColumn {
        let name = field.name();
        let of_kind = |kind| TableColumn::new(name, kind);
        let column = match (self, value_type(single(field))) {
            (Meaning::Truth, _) | (_, DataType::Boolean) => of_kind(TermKind::Boolean),
            (Meaning::Period { .. }, _) => of_kind(TermKind::String),
            (Meaning::Bytes { is_text: false }, _) => of_kind(TermKind::String).with_note(format!(
                "`{name}` holds bytes, which are written in hexadecimal"
            )),
            (Meaning::Zoned(None), DataType::Timestamp(_, Some(zone))) => {
                of_kind(TermKind::DateTime).with_note(format!(
                    "the zone `{zone}` of `{name}` is unknown, so its times are in UTC"
                ))
            }
            (Meaning::Interval { has_months: true }, _) => TableColumn::of_intervals(name),
            (_, DataType::Duration(_) | DataType::Interval(_)) => TableColumn::of_durations(name),
            (_, DataType::Date32 | DataType::Date64) => of_kind(TermKind::Date),
            (_, DataType::Timestamp(..)) => of_kind(TermKind::DateTime),
            (_, DataType::Time32(_) | DataType::Time64(_)) => of_kind(TermKind::Time),
            (_, of) if of.is_integer() => of_kind(TermKind::Integer),
            (_, of) if of.is_floating() => of_kind(TermKind::Double),
            (_, of) if of.is_numeric() => of_kind(TermKind::Decimal),
            _ => of_kind(TermKind::String),
        };
        match item_of(value_type(field)) {
            Some(_) => column.of_lists(),
            None => column,
        }
    }
}

fn any_has_months(intervals: &dyn Array) -> bool {
    match intervals.data_type() {
        DataType::Interval(IntervalUnit::YearMonth) => {
            let months = intervals.as_primitive::<IntervalYearMonthType>();
            months.iter().flatten().any(|months| months != 0)
        }
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            let intervals = intervals.as_primitive::<IntervalMonthDayNanoType>();
            intervals.iter().flatten().any(|it| it.months != 0)
        }
        _ => false,
    }
}
