//! The type of a column, and how it turns a field into a value.

use wendb_value::encoding::Parts;

use super::spelling::Spelling;
use super::values::Kind;
use super::zone::{Zone, with_offset};
use crate::Result;

/// What programs write for no value. Among numbers, dates or Booleans, each can mean nothing else.
pub const USUAL_NULLS: [&str; 15] = [
    "NULL", "\\N", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "null", "Null", "None",
    "nil", "-",
];

#[derive(Clone)]
pub struct ColumnType {
    pub kind: Kind,
    pub spelling: Spelling,
    /// What stands for no value. In a column that is not text, so do the [`USUAL_NULLS`].
    pub nulls: Vec<String>,
    /// The zone of the times that name none.
    pub zone: Option<Zone>,
    /// Whether a value that is not of `kind` makes a bad row. Otherwise it is kept as text.
    pub is_strict: bool,
}

/// What a field has become. Values are encoded.
pub enum Cell {
    Null,
    Value(Vec<u8>),
    /// It was written as only a column that is known to be of its kind may have it, as `1` for true.
    Respelled(Vec<u8>),
    /// It is not of the column's kind, and is kept as text.
    Misfit(Vec<u8>),
}

impl ColumnType {
    pub fn of(kind: Kind) -> ColumnType {
        ColumnType {
            kind,
            spelling: Spelling::default(),
            nulls: Vec::new(),
            zone: None,
            is_strict: false,
        }
    }

    #[inline]
    fn is_null(&self, text: &str) -> bool {
        self.nulls.iter().any(|null| null == text)
    }

    /// The value in a field that holds `text`, under this `heading`.
    #[inline]
    pub fn cell(&self, heading: &str, text: &str) -> Result<Cell> {
        if self.is_null(text) {
            return Ok(Cell::Null);
        }
        let literal = match self.kind {
            Kind::Date | Kind::Time => self
                .spelling
                .literal(self.kind, &with_offset(text, self.zone.as_ref())?),
            _ => self.spelling.literal(self.kind, text),
        };
        literal.map_or_else(
            || self.odd_cell(heading, text),
            |value| Ok(Cell::Value(value)),
        )
    }

    #[cold]
    fn odd_cell(&self, heading: &str, text: &str) -> Result<Cell> {
        if USUAL_NULLS.contains(&text) && !matches!(self.kind, Kind::Term { .. }) {
            return Ok(Cell::Null);
        }
        if let Some(value) = respelled(self.kind, text) {
            return Ok(Cell::Respelled(value));
        }
        if !self.is_strict {
            return Ok(Cell::Misfit(Parts::String(text).encode()));
        }
        Err(self.kind.misfit(heading, text))
    }

    /// The key in a field that holds `text`, unless that is a null. Among integers, `2.0` is the key `2`.
    #[inline]
    pub fn key<'a>(&self, text: &'a str) -> Option<&'a str> {
        match self.kind {
            _ if self.is_null(text) => None,
            Kind::Integer if USUAL_NULLS.contains(&text) => None,
            Kind::Integer => Some(without_zero_fraction(text).unwrap_or(text)),
            _ => Some(text),
        }
    }
}

/// `2` for `2.0`, as programs write integers that have a gap among them.
pub fn without_zero_fraction(text: &str) -> Option<&str> {
    let (whole, fraction) = text.split_once('.')?;
    (fraction == "0" && whole.parse::<i128>().is_ok()).then_some(whole)
}

/// The value of a `text` that would be taken for something else if its `kind` were not known.
fn respelled(kind: Kind, text: &str) -> Option<Vec<u8>> {
    let is_among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match kind {
        Kind::Boolean if is_among(&["1", "t", "y", "yes"]) => kind.literal("true"),
        Kind::Boolean if is_among(&["0", "f", "n", "no"]) => kind.literal("false"),
        Kind::Integer => kind.literal(without_zero_fraction(text)?),
        Kind::Number if is_among(&["inf", "+inf", "-inf", "infinity", "-infinity"]) => {
            Kind::Double.literal(text)
        }
        // As in `20150721` and `20150721T214032`.
        Kind::Date if text.get(..8).is_some_and(is_digits) => {
            let date = format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..8]);
            match text[8..].strip_prefix('T') {
                Some(time) => kind.literal(&format!("{date}T{}", with_colons(time))),
                None => kind.literal(&(date + &text[8..])),
            }
        }
        Kind::Time if text.get(1..2) == Some(":") => kind.literal(&format!("0{text}")),
        Kind::Time => kind.literal(&with_colons(text)),
        _ => None,
    }
}

/// `21:40:32.1` for `214032.1`.
fn with_colons(time: &str) -> String {
    match time
        .get(..6)
        .filter(|clock| clock.bytes().all(|byte| byte.is_ascii_digit()))
    {
        Some(clock) => format!("{}:{}:{}", &clock[..2], &clock[2..4], &time[4..]),
        None => time.to_owned(),
    }
}
