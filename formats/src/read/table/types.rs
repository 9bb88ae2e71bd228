//! Deciding the type of each column of a text, by its first values.
//!
//! A column is of a kind if its values are, nulls apart. So the title `1984` among other titles is
//! text, and `2004, NA, 1998` are numbers. Where two spellings fit, as with `04/03/1980`, the other
//! columns or the last load may settle it. If not, the column is text, and the report says why.

use super::profile::shape;
use crate::read::plan::ColumnPlan;
use crate::read::property::{Kind, SPELLINGS, Spelling, USUAL_NULLS, without_zero_fraction};

/// What databases write for no value. These stand for none even in a column of text.
const SURE_NULLS: [&str; 2] = ["NULL", "\\N"];

/// What a column's values seem to be.
#[derive(Clone)]
pub struct Guess {
    pub kind: Kind,
    pub spelling: Spelling,
    pub nulls: Vec<String>,
    /// Whether all are whole numbers, if perhaps written as `2.0`.
    pub is_whole: bool,
    /// The spellings that fit equally well, if that has left it text.
    pub rivals: Vec<Spelling>,
    /// Why the kind is a close call, if it is one.
    pub doubt: Option<String>,
    /// A value that may stand for none, and is kept as text.
    pub possible_null: Option<&'static str>,
}

/// One column of a sample.
pub struct Evidence<'a> {
    /// Its fields that are not empty.
    pub values: Vec<&'a str>,
    /// What the user has said of it.
    pub given: &'a ColumnPlan,
    /// How it was read the last time.
    pub past: Option<&'a ColumnPlan>,
}

/// What is known of the table as a whole.
pub struct Setting<'a> {
    pub nulls: Option<&'a [String]>,
    /// The words that stood for no value the last time.
    pub past_nulls: &'a [String],
    pub has_header: bool,
    /// Spreadsheets write that delimiter where the comma is the decimal sign.
    pub has_semicolons: bool,
}

impl Guess {
    /// For a column whose kind is stored with it.
    pub fn of_stored(kind: Kind, values: &[&str], nulls: &[String]) -> Guess {
        Guess {
            kind,
            spelling: Spelling::default(),
            nulls: nulls.to_vec(),
            is_whole: kind == Kind::Double && are_whole(values),
            rivals: Vec::new(),
            doubt: None,
            possible_null: None,
        }
    }

    fn of(kind: Kind) -> Guess {
        Guess::of_stored(kind, &[], &[])
    }

    pub fn spelled(spelling: Spelling) -> Guess {
        Guess {
            spelling,
            ..Guess::of(spelling.kind())
        }
    }

    fn doubting(self, doubt: String) -> Guess {
        Guess {
            doubt: Some(doubt),
            ..self
        }
    }

    /// Whether `field` stands for no value.
    pub fn is_null(&self, field: &str) -> bool {
        let is_typed = matches!(self.kind, Kind::Number | Kind::Boolean | Kind::Date);
        self.nulls.iter().any(|null| null == field) || (is_typed && USUAL_NULLS.contains(&field))
    }
}

fn are_whole(values: &[&str]) -> bool {
    let is_whole = |it: &&str| it.parse::<i128>().is_ok() || without_zero_fraction(it).is_some();
    !values.is_empty() && values.iter().all(is_whole)
}

/// Whether `text` is a value in this spelling. A number that begins as `+4670…` does is a telephone's.
fn fits(spelling: Spelling, text: &str) -> bool {
    let is_telephone = text.len() > 7 && text.starts_with('+') && !text.contains(['.', ',']);
    !is_telephone && spelling.literal(spelling.kind(), text).is_some()
}

/// The spellings that fit the most of `values`, but for any that gives the same as one before it.
fn best_spellings(values: &[&str]) -> Vec<Spelling> {
    let with_digits = Vec::from_iter(values.iter().filter(|it| it.contains(char::is_numeric)));
    let counted = SPELLINGS.map(|(_, spelling)| {
        (
            spelling,
            with_digits.iter().filter(|it| fits(spelling, it)).count(),
        )
    });
    let most = counted
        .iter()
        .map(|&(_, count)| count)
        .max()
        .unwrap_or(0)
        .max(1);
    let mut best: Vec<Spelling> = Vec::new();
    for (spelling, _) in counted.into_iter().filter(|&(_, count)| count == most) {
        let read = |spelling: Spelling, text| spelling.literal(spelling.kind(), text);
        let gives_the_same = |&other: &Spelling| {
            values
                .iter()
                .all(|it| read(other, it) == read(spelling, it))
        };
        if !best.iter().any(gives_the_same) {
            best.push(spelling);
        }
    }
    best
}

/// `guess` if few enough of `values` are `strays`, which do not fit it. Otherwise the column is text.
fn despite_strays(guess: Guess, values: &[&str], strays: &[&str]) -> Guess {
    let has_digits = |text: &&str| text.contains(char::is_numeric);
    let fitting = values.len() - strays.len();
    // Among whole numbers, `007` or `12a` shows that all are codes. `#DIV/0!` and `about 5` do not.
    let are_codes = guess.kind == Kind::Number
        && strays
            .iter()
            .any(|it| has_digits(it) && !it.contains(['#', ' ']))
        && values
            .iter()
            .filter(|it| it.parse::<i128>().is_ok())
            .count()
            >= fitting;
    let are_rare = 10 * strays.len() <= values.len() && !are_codes;
    let are_one_word = strays.iter().all(|it| *it == strays[0] && !has_digits(it));
    if are_rare || (are_one_word && fitting > strays.len()) {
        return guess;
    }
    match strays.iter().find(|stray| !stray.starts_with(['0', '+'])) {
        Some(stray) if fitting >= strays.len() => Guess::of(Kind::Text).doubting(format!(
            "was read as text, since `{stray}` in it is not {}; its `type` in a plan says otherwise",
            guess.kind
        )),
        _ => Guess::of(Kind::Text),
    }
}

/// Whether `text` is like `$12`, `5 %` or `31/01/24`, which no spelling reads.
fn is_nearly_a_value(text: &str) -> bool {
    let bare = text.trim_matches(['$', '€', '£', '¥', '%', ' ', '\u{a0}']);
    let is_short_date = matches!(&shape(text)[..], "9/9/9" | "9-9-9" | "9.9.9") && text.len() == 8;
    is_short_date || (bare != text && SPELLINGS.iter().any(|&(_, spelling)| fits(spelling, bare)))
}

/// Whether `example` may as well be a list or a telephone's number, as `1,2` and `555 123 456` may.
fn may_be_no_number(spelling: Spelling, example: &str, setting: &Setting) -> bool {
    match spelling {
        Spelling::DecimalComma => !setting.has_semicolons,
        Spelling::Grouped => !example.contains([',', '.']),
        _ => false,
    }
}

/// The type of a column with these `values`, none of which is null. Of two spellings that fit, one
/// among those that are `known` from elsewhere wins.
fn guess(values: &[&str], known: &[Spelling], setting: &Setting) -> Guess {
    let best = best_spellings(values);
    let example = |spelling: Spelling| {
        let is_telling = |it: &&&str| fits(spelling, it) && it.parse::<i128>().is_err();
        values.iter().find(is_telling).copied().unwrap_or_default()
    };
    let guess = match best[..] {
        [] if values.is_empty() => return Guess::of(Kind::Inferred),
        [] if values.iter().all(|it| is_nearly_a_value(it)) => {
            return Guess::of(Kind::Text).doubting(format!(
                "was read as text, since `{}` is not a plain number, or a date with its century",
                values[0]
            ));
        }
        [] => Guess::of(Kind::Boolean),
        [only] if may_be_no_number(only, example(only), setting) && !known.contains(&only) => {
            Guess::spelled(only).doubting(format!(
                "has `{}`, which was taken for one number; its `type` in a plan says otherwise",
                example(only)
            ))
        }
        [only] => Guess::spelled(only),
        _ if let Some(&same) = known.iter().find(|it| best.contains(it)) => Guess::spelled(same),
        [first, ..] if first.is_usual() && !setting.has_semicolons => Guess::spelled(first),
        [first, second, ..] => {
            let doubt = format!(
                "has `{}`, which may be written as {} or as {}",
                example(second),
                first.example(),
                second.example()
            );
            let likely = [Spelling::DecimalPoint, Spelling::DecimalComma];
            match likely
                .into_iter()
                .find(|it| best.contains(it) && setting.has_semicolons)
            {
                Some(likely) => Guess::spelled(likely).doubting(format!(
                    "{doubt}, and was read as {}; its `format` in a plan says which",
                    likely.example()
                )),
                None => Guess {
                    rivals: best,
                    ..Guess::of(Kind::Text)
                }
                .doubting(format!(
                    "{doubt}, so it was read as text; its `format` in a plan says which"
                )),
            }
        }
    };
    let is_stray = |text: &&str| match guess.kind {
        Kind::Boolean => Kind::Boolean.literal(text).is_none(),
        Kind::Text => false,
        _ => !fits(guess.spelling, text),
    };
    let strays = Vec::from_iter(values.iter().copied().filter(is_stray));
    despite_strays(guess, values, &strays)
}

impl Evidence<'_> {
    fn nulls<'a>(&'a self, setting: &Setting<'a>) -> Option<&'a [String]> {
        self.given.nulls.as_deref().or(setting.nulls)
    }

    fn guess(&self, known: &[Spelling], setting: &Setting) -> Guess {
        let given_nulls = self.nulls(setting).unwrap_or(setting.past_nulls);
        let is_value =
            |it: &&str| !USUAL_NULLS.contains(it) && !given_nulls.iter().any(|null| null == it);
        let values = Vec::from_iter(self.values.iter().copied().filter(is_value));
        let past = self.past.and_then(|past| past.spelling);
        let known = Vec::from_iter(known.iter().copied().chain(past));
        let guess = match (self.given.kind, self.given.spelling) {
            (None, Some(spelling)) => Guess::spelled(spelling),
            (Some(Kind::Text), _) => Guess::of(Kind::Text),
            _ => guess(&values, &known, setting),
        };
        let is_open = self.given.kind.is_none() && self.given.spelling.is_none();
        let guess = match self.past.and_then(|past| past.kind).filter(|_| is_open) {
            Some(kind @ (Kind::Text | Kind::Number | Kind::Boolean | Kind::Date)) if kind != guess.kind => Guess {
                spelling: past.unwrap_or_default(),
                doubt: (!values.is_empty()).then(|| {
                    format!("was read as {kind}, as it was the last time; its `type` in a plan says otherwise")
                }),
                ..Guess::of(kind)
            },
            _ => guess,
        };
        Guess {
            is_whole: are_whole(&values),
            ..guess
        }
    }

    /// Whether `NA` is like its other values, as Namibia's code is among those of countries.
    fn has_short_codes(&self) -> bool {
        let is_code = |it: &&str| it.len() <= 3 && !it.contains(char::is_lowercase);
        self.values.iter().all(is_code) && self.values.iter().any(|it| *it != "NA")
    }
}

/// The type of each of `columns`, and the table's own words for no value.
pub fn decide(columns: &[Evidence], setting: &Setting) -> (Vec<Guess>, Vec<String>) {
    let mut guesses = Vec::from_iter(columns.iter().map(|column| column.guess(&[], setting)));
    // One program has written the table, so a column that leaves no doubt settles the others.
    let sure = guesses
        .iter()
        .filter(|it| it.doubt.is_none() && !it.spelling.is_usual());
    let known = Vec::from_iter(sure.map(|guess| guess.spelling));
    if !known.is_empty() {
        guesses = columns
            .iter()
            .map(|column| column.guess(&known, setting))
            .collect();
    }
    let nulls = setting
        .nulls
        .map_or_else(|| own_nulls(columns, &guesses, setting), <[_]>::to_vec);
    for (column, guess) in columns.iter().zip(&mut guesses) {
        if let Some(given) = column.nulls(setting) {
            guess.nulls = given.to_vec();
            continue;
        }
        let is_text = matches!(guess.kind, Kind::Text | Kind::Inferred);
        let is_a_code = |null: &str| null == "NA" && is_text && column.has_short_codes();
        guess.nulls = nulls
            .iter()
            .filter(|null| !is_a_code(null))
            .cloned()
            .collect();
        let is_doubtful = |null: &&String| {
            column.values.contains(&&null[..])
                && !SURE_NULLS.contains(&&null[..])
                && !setting.past_nulls.contains(null)
        };
        if let Some(null) = guess
            .nulls
            .iter()
            .find(is_doubtful)
            .filter(|_| guess.kind == Kind::Text)
        {
            guess.doubt.get_or_insert(format!(
                "has `{null}`, which was taken for no value as in the other columns; `null = []` in a plan keeps it"
            ));
        }
        guess.possible_null = USUAL_NULLS.into_iter().find(|word| {
            let is_surely_a_code = is_a_code(word) && !nulls.iter().any(|null| null == word);
            is_text && column.values.contains(word) && !guess.is_null(word) && !is_surely_a_code
        });
    }
    (guesses, nulls)
}

/// The words that a table has for no value: the sure ones, and those among its numbers and dates.
fn own_nulls(columns: &[Evidence], guesses: &[Guess], setting: &Setting) -> Vec<String> {
    let is_null = |word: &&str| {
        let mut holders = columns
            .iter()
            .zip(guesses)
            .filter(|(it, _)| it.values.contains(word));
        // A row is about its first field, so a word there names something.
        let is_a_name = columns
            .first()
            .is_some_and(|first| first.values.contains(word))
            && guesses[0].kind == Kind::Text;
        match SURE_NULLS.contains(word) {
            _ if is_a_name && *word != "NA" => false,
            true => setting.has_header || holders.next().is_some(),
            false => holders.any(|(_, guess)| guess.is_null(word)),
        }
    };
    let is_new = |word: &&str| !setting.past_nulls.iter().any(|null| null == word);
    let new = USUAL_NULLS.into_iter().filter(is_null).filter(is_new);
    setting
        .past_nulls
        .iter()
        .cloned()
        .chain(new.map(str::to_owned))
        .collect()
}
