//! One column, which is gathered as text and then given the type of all its values.

use std::convert::identity;
use std::sync::Arc;

use arrow_array::builder::{LargeStringBuilder, StringViewBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowTimestampType, TimestampMicrosecondType, TimestampNanosecondType};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, PrimitiveArray,
};
use arrow_schema::DataType;
use jiff::civil::Date;
use jiff::tz::Offset;
use wendb::TermKind;

use super::Layout;
use super::decimals::FloatLoss;
use crate::values::{boolean, date, moment};

const fn bit(kind: TermKind) -> u32 {
    1 << kind as u32
}

/// The text of one column of the batch in hand.
pub enum Texts {
    /// What every reader of Arrow can work with.
    Plain(LargeStringBuilder),
    /// What Polars holds, and so takes without a copy.
    Views(StringViewBuilder),
}

impl Texts {
    pub fn new(as_views: bool, rows: usize) -> Texts {
        match as_views {
            true => Texts::Views(StringViewBuilder::with_capacity(rows)),
            false => Texts::Plain(LargeStringBuilder::with_capacity(rows, 16 * rows)),
        }
    }

    #[inline]
    fn push(&mut self, text: Option<&str>) {
        match self {
            Texts::Plain(builder) => builder.append_option(text),
            Texts::Views(builder) => builder.append_option(text),
        }
    }

    fn finish(self) -> ArrayRef {
        match self {
            Texts::Plain(mut builder) => Arc::new(builder.finish()),
            Texts::Views(mut builder) => Arc::new(builder.finish()),
        }
    }
}

pub fn texts_of(array: &ArrayRef) -> Box<dyn Iterator<Item = Option<&str>> + '_> {
    match array.as_string_view_opt() {
        Some(views) => Box::new(views.iter()),
        None => Box::new(array.as_string::<i64>().iter()),
    }
}

#[derive(Clone, Default)]
pub struct Column {
    /// There is at least one.
    pub batches: Vec<ArrayRef>,
    /// A [`bit`] for each kind among its values.
    kinds: u32,
    /// The most that a float would do to one of its integers and decimals.
    loss: FloatLoss,
}

/// A column that has its type.
pub struct Typed {
    pub batches: Vec<ArrayRef>,
    /// Whether a decimal in it has lost digits by becoming a float.
    pub is_rounded: bool,
}

impl Typed {
    fn exact(batches: Vec<ArrayRef>) -> Typed {
        Typed {
            batches,
            is_rounded: false,
        }
    }

    pub fn data_type(&self) -> DataType {
        self.batches[0].data_type().clone()
    }
}

/// Times are counted from here by the calendar, since `jiff::Timestamp` ends before 9999-12-31.
const EPOCH: Date = Date::constant(1970, 1, 1);

const NANOSECONDS_IN_A_SECOND: i128 = 1_000_000_000;

impl Column {
    /// Adds a value to `texts`, which is this column's batch in hand.
    #[inline]
    pub fn push(&mut self, texts: &mut Texts, kind: TermKind, text: &str) {
        texts.push((kind != TermKind::Unbound).then_some(text));
        self.kinds |= bit(kind);
        if matches!(kind, TermKind::Integer | TermKind::Decimal) {
            self.loss = self.loss.max(FloatLoss::of(text));
        }
    }

    pub fn end_batch(&mut self, texts: Texts) {
        self.batches.push(texts.finish());
    }

    /// The text of each value, without the nulls.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.batches.iter().flat_map(texts_of).flatten()
    }

    /// Its batches with each text converted by `parse`, and then `finished`. `None` if a text cannot be.
    pub fn parsed<T, A: FromIterator<Option<T>> + Array + 'static>(
        &self,
        parse: impl Fn(&str) -> Option<T>,
        finished: impl Fn(A) -> A,
    ) -> Option<Vec<ArrayRef>> {
        let batch = |texts| {
            let values =
                texts_of(texts).map(|text| text.map_or(Some(None), |text| parse(text).map(Some)));
            Some(Arc::new(finished(values.collect::<Option<A>>()?)) as ArrayRef)
        };
        self.batches.iter().map(batch).collect()
    }

    /// Its times in a unit of so many nanoseconds. `None` if one is too fine or too far for that unit.
    fn timestamps<T: ArrowTimestampType>(&self, unit: i128) -> Option<Vec<ArrayRef>> {
        let have_offsets = moment(self.texts().next()?)?.1.is_some();
        let parse = |text: &str| {
            let (at, offset) =
                moment(text).filter(|(_, offset)| offset.is_some() == have_offsets)?;
            let ahead = i128::from(offset.map_or(0, Offset::seconds)) * NANOSECONDS_IN_A_SECOND;
            let nanoseconds = at.duration_since(EPOCH.into()).as_nanos() - ahead;
            // pandas takes the least number for a missing time.
            i64::try_from(nanoseconds / unit)
                .ok()
                .filter(|&units| nanoseconds % unit == 0 && units != i64::MIN)
        };
        self.parsed(parse, |values: PrimitiveArray<T>| {
            values.with_timezone_opt(have_offsets.then_some("UTC"))
        })
    }

    /// Its numbers, which are not all integers: as decimals if they can be, or else as floats.
    fn numbers(&self, layout: Layout) -> Option<Typed> {
        if self.kinds & bit(TermKind::Double) == 0
            && layout.decimal_digits > 0
            && let Some(decimals) = self.decimals(layout.decimal_digits)
        {
            return Some(Typed::exact(decimals));
        }
        let is_rounded = match self.loss {
            FloatLoss::Nothing => false,
            FloatLoss::Fraction if layout.may_round => true,
            FloatLoss::Fraction | FloatLoss::Whole => return None,
        };
        Some(Typed {
            batches: self.parsed::<f64, Float64Array>(|it| it.parse().ok(), identity)?,
            is_rounded,
        })
    }

    /// Its values, which are all of the one `kind`.
    fn of_kind(&self, kind: TermKind, layout: Layout) -> Option<Typed> {
        let days =
            |text: &str| i32::try_from(date(text)?.duration_since(EPOCH).as_hours() / 24).ok();
        let batches = match kind {
            TermKind::Integer => self.parsed::<i64, Int64Array>(|it| it.parse().ok(), identity),
            TermKind::Boolean => self.parsed(boolean, identity::<BooleanArray>),
            TermKind::Date => self.parsed(days, identity::<Date32Array>),
            TermKind::DateTime => self
                .timestamps::<TimestampMicrosecondType>(1000)
                .or_else(|| self.timestamps::<TimestampNanosecondType>(1)),
            TermKind::List => return self.lists(layout),
            TermKind::Map | TermKind::Node | TermKind::Relationship | TermKind::Path => {
                return self.structs(kind, layout);
            }
            _ => None,
        };
        batches.map(Typed::exact)
    }

    pub fn into_typed(self, layout: Layout) -> Typed {
        const NUMBERS: u32 =
            bit(TermKind::Integer) | bit(TermKind::Decimal) | bit(TermKind::Double);
        const WITH_OWN_TYPE: [TermKind; 9] = [
            TermKind::Integer,
            TermKind::Boolean,
            TermKind::Date,
            TermKind::DateTime,
            TermKind::List,
            TermKind::Map,
            TermKind::Node,
            TermKind::Relationship,
            TermKind::Path,
        ];
        let kinds = self.kinds & !bit(TermKind::Unbound);
        let typed = match WITH_OWN_TYPE.into_iter().find(|&kind| kinds == bit(kind)) {
            Some(kind) => self.of_kind(kind, layout),
            None if kinds != 0 && kinds & !NUMBERS == 0 => self.numbers(layout),
            None => None,
        };
        typed.unwrap_or(Typed::exact(self.batches))
    }
}
