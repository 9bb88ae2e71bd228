//! What the first values of a column are like: the evidence for every decision about a table.

use std::hash::BuildHasher;

use foldhash::HashMap;
use wendb_value::number::Number;

/// Words that stand for a missing value, and so say nothing of their column.
const PLACEHOLDERS: [&str; 9] = [
    "NA", "N/A", "NaN", "nan", "null", "NULL", "None", "\\N", "-",
];

/// What a value looks like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Look {
    Word,
    Integer,
    Decimal,
    /// A date, a time of day, or both.
    Moment,
    Boolean,
    /// A string in quotes, in a table of terms.
    Literal,
    #[default]
    Missing,
}

impl Look {
    pub fn of(text: &str) -> Look {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is = |word: &str| text.eq_ignore_ascii_case(word);
        if text.is_empty() || PLACEHOLDERS.contains(&text) {
            Look::Missing
        } else if !unsigned.is_empty() && unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
            Look::Integer
        } else if unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            Look::of_digits_and_signs(text)
        } else if is("true") || is("false") {
            Look::Boolean
        } else if text.starts_with('"') && (text.ends_with(['"', '>']) || text.contains("\"@")) {
            Look::Literal
        } else {
            Look::Word
        }
    }

    /// The look of a `text` that begins as a number does, but is no integer.
    fn of_digits_and_signs(text: &str) -> Look {
        let shape = shape(text);
        let has_decimal_comma = shape == "9,9";
        let is_date = (shape.starts_with("9-9-9") || shape.starts_with("9/9/9")) && text.len() >= 8;
        let is_time = shape == "9:9" || shape == "9:9:9";
        if Number::parse(text).is_some() || text.parse::<f64>().is_ok() || has_decimal_comma {
            Look::Decimal
        } else if is_date || is_time {
            Look::Moment
        } else {
            Look::Word
        }
    }

    /// The look of a column with these `values`, of which none is missing.
    fn of_column(values: &[&str]) -> Look {
        let looks = || values.iter().map(|value| Look::of(value));
        // Integers and decimals count as one kind, so that a mix of them is not taken for words.
        let as_number = |look| {
            if look == Look::Integer {
                Look::Decimal
            } else {
                look
            }
        };
        match prevailing(looks().map(as_number)) {
            _ if values.is_empty() => Look::Missing,
            Some(Look::Decimal) if looks().all(|look| look != Look::Decimal) => Look::Integer,
            look => look.unwrap_or(Look::Word),
        }
    }

    /// Whether such a value measures something, and hardly ever names a node.
    pub fn is_measure(self) -> bool {
        !matches!(self, Look::Word | Look::Integer)
    }
}

/// `text` with each run of capitals as `A`, of small letters as `a` and of digits as `9`. So
/// `Person:17` and `Tag:3` are both `Aa:9`.
pub fn shape(text: &str) -> String {
    let class = |c: char| match c {
        _ if c.is_ascii_digit() => '9',
        _ if c.is_uppercase() => 'A',
        _ if c.is_alphabetic() => 'a',
        other => other,
    };
    let mut classes: Vec<char> = text.chars().take(64).map(class).collect();
    classes.dedup();
    classes.into_iter().collect()
}

/// A number that stands for `text` when columns are compared.
pub fn fingerprint(text: &str) -> u64 {
    foldhash::quality::FixedState::default().hash_one(text)
}

/// Whether `text` is written as labels are: `knows`, `livesIn`, `ACTED_IN`, `/film/genre`, or an IRI
/// that ends so.
fn reads_as_label(text: &str) -> bool {
    let local = text.trim_end_matches('>').rsplit(['/', '#', ':']).next();
    let local = local.unwrap_or(text).trim_start_matches(['_', '<', '@']);
    let is_shouted = local.len() > 3 && !local.contains(char::is_lowercase);
    !local.contains(|c: char| c.is_ascii_digit())
        && (is_shouted || !local.starts_with(char::is_uppercase))
}

/// How much the values of a column are worded as labels are. The greater is the more so.
#[derive(PartialEq, PartialOrd)]
pub struct LabelWording {
    reads_as_labels: bool,
    /// Whether it has words such as `worksWith`, and repeats its values. This only breaks a tie.
    repeats_camel_case: bool,
}

/// One column of a sample.
#[derive(Clone, Default)]
pub struct Profile {
    /// What nearly all its values look like. Mixed ones are words.
    pub look: Look,
    /// How many rows the sample has.
    pub rows: usize,
    /// How many of those have a value here.
    pub filled: usize,
    /// How often each value occurs, by its [`fingerprint`].
    pub counts: HashMap<u64, u32>,
    /// The [`shape`] of nearly all its values, if they have one.
    pub shape: Option<String>,
    /// The greatest of its integers.
    pub greatest: Option<i64>,
    /// Whether most of its values [read as labels](reads_as_label).
    pub reads_as_labels: bool,
    /// Whether some are written as `worksWith` is, which few names are.
    pub has_camel_case: bool,
}

/// The one of `items` that makes up nine tenths of them or more, if there is one.
fn prevailing<T: std::hash::Hash + Eq>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = HashMap::<T, usize>::default();
    items.for_each(|item| *counts.entry(item).or_default() += 1);
    let all: usize = counts.values().sum();
    let mut counts = counts.into_iter();
    counts
        .find(|&(_, count)| 10 * count >= 9 * all)
        .map(|(item, _)| item)
}

impl Profile {
    pub fn of<'a>(fields: impl ExactSizeIterator<Item = &'a str>) -> Profile {
        /// Looks and shapes are judged by this many values, from all over the sample.
        const JUDGED: usize = 500;
        let rows = fields.len();
        let values: Vec<&str> = fields.filter(|field| !field.is_empty()).collect();
        let mut counts = HashMap::default();
        for value in &values {
            *counts.entry(fingerprint(value)).or_default() += 1;
        }
        let judged = values.iter().copied().step_by(1 + values.len() / JUDGED);
        let judged: Vec<&str> = judged.filter(|it| Look::of(it) != Look::Missing).collect();
        let as_labels = judged.iter().filter(|value| reads_as_label(value)).count();
        Profile {
            look: Look::of_column(&judged),
            rows,
            filled: values.len(),
            counts,
            shape: prevailing(judged.iter().map(|value| shape(value))),
            greatest: values.iter().filter_map(|value| value.parse().ok()).max(),
            has_camel_case: judged.iter().any(|value| shape(value).starts_with("aAa")),
            reads_as_labels: 2 * as_labels >= judged.len(),
        }
    }

    pub fn label_wording(&self) -> LabelWording {
        let repeats = self.rows >= 10 && 2 * self.distinct() <= self.rows;
        LabelWording {
            reads_as_labels: self.reads_as_labels,
            repeats_camel_case: self.has_camel_case && repeats,
        }
    }

    /// How many different values it has.
    pub fn distinct(&self) -> usize {
        self.counts.len()
    }

    /// Whether every row has a value here, and no two the same.
    pub fn is_unique(&self) -> bool {
        self.distinct() == self.rows
    }

    /// How many values are in both columns.
    pub fn shared_with(&self, other: &Profile) -> usize {
        let shared = self
            .counts
            .keys()
            .filter(|it| other.counts.contains_key(it));
        shared.count()
    }

    /// Whether the two seem to draw their values from one set, as the two ends of edges often do.
    pub fn overlaps(&self, other: &Profile) -> bool {
        let shared = self.shared_with(other);
        let least = self.distinct().min(other.distinct());
        // Ratings from 1 to 5 are among ids from 1 to 900 by chance. So the greatest integers of the
        // two must also be within a quarter of each other.
        let have_like_ranges = match (self.look, self.greatest, other.greatest) {
            (Look::Integer, Some(own), Some(others)) => {
                own.abs_diff(others) <= 1 + own.max(others).unsigned_abs() / 4
            }
            _ => true,
        };
        shared >= 2 && (4 * shared >= least || shared >= 50) && have_like_ranges
    }
}
