//! Numbers and dates as people write them in different places, turned into the one way that XML
//! Schema has: `5.200,5` into `5200.5`, and `23/11/1975 2:05 PM` into `1975-11-23T14:05:00`.

use super::values::Kind;

/// How a column spells its numbers or dates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spelling {
    #[default]
    DecimalPoint,
    /// With commas or blanks between the thousands.
    Grouped,
    /// With a decimal comma, and perhaps full stops or blanks between the thousands.
    DecimalComma,
    /// The year comes first, or the month is a word, so that there is no doubt.
    YearFirst,
    DayFirst,
    MonthFirst,
}

/// A plan names each by an example.
pub const SPELLINGS: [(&str, Spelling); 6] = [
    ("1234.5", Spelling::DecimalPoint),
    ("1,234.5", Spelling::Grouped),
    ("1.234,5", Spelling::DecimalComma),
    ("2024-12-31", Spelling::YearFirst),
    ("31/12/2024", Spelling::DayFirst),
    ("12/31/2024", Spelling::MonthFirst),
];

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

impl Spelling {
    pub fn example(self) -> &'static str {
        SPELLINGS[self as usize].0
    }

    /// The kind of the values that are spelled so.
    pub fn kind(self) -> Kind {
        match self {
            Spelling::DecimalPoint | Spelling::Grouped | Spelling::DecimalComma => Kind::Number,
            Spelling::YearFirst | Spelling::DayFirst | Spelling::MonthFirst => Kind::Date,
        }
    }

    /// Whether it needs no word in a plan or a report.
    pub fn is_usual(self) -> bool {
        matches!(self, Spelling::DecimalPoint | Spelling::YearFirst)
    }

    /// The stored form of `text`, if it is a value of this `kind` in this spelling.
    #[inline]
    pub fn literal(self, kind: Kind, text: &str) -> Option<Vec<u8>> {
        match (kind, self) {
            (Kind::Number | Kind::Integer | Kind::Double, Spelling::Grouped) => {
                kind.literal(&plain_number(text, '.', ',')?)
            }
            (Kind::Number | Kind::Integer | Kind::Double, Spelling::DecimalComma) => {
                kind.literal(&plain_number(text, ',', '.')?)
            }
            (Kind::Date, _) => kind
                .literal(text)
                .or_else(|| kind.literal(&self.iso_date(text)?)),
            _ => kind.literal(text),
        }
    }

    fn iso_date(self, text: &str) -> Option<String> {
        // A time begins with the word that has the first colon.
        let before_time = text
            .find(':')
            .and_then(|colon| text[..colon].rfind([' ', 'T']));
        let (day, time) =
            before_time.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])));
        let mut parts = day
            .split(['/', '-', '.', ' ', ','])
            .filter(|part| !part.is_empty());
        let [first, second, third] = [parts.next()?, parts.next()?, parts.next()?];
        let [year, month, day] = match self {
            _ if parts.next().is_some() => return None,
            _ if first.len() == 4 && !day.contains([' ', ',']) && month_called(first).is_none() => {
                [first, second, third]
            }
            _ if month_called(first).is_some() => [third, first, second],
            _ if month_called(second).is_some() => [third, second, first],
            _ if day.contains(',') => return None,
            Spelling::DayFirst => [third, second, first],
            // Nobody who puts the month first writes full stops.
            Spelling::MonthFirst if !day.contains('.') => [third, first, second],
            _ => return None,
        };
        let month = month_called(month).or_else(|| short_number(month))?;
        let date = format!("{year}-{month:02}-{:02}", short_number(day)?);
        match time {
            _ if year.len() != 4 => None,
            None => Some(date),
            Some(time) => Some(format!("{date}T{}", iso_time(time)?)),
        }
    }
}

/// A number of one or two digits.
fn short_number(text: &str) -> Option<usize> {
    text.parse()
        .ok()
        .filter(|_| text.len() <= 2 && !text.starts_with('+'))
}

/// The number of a month by its English name, which may be cut to three letters or more.
fn month_called(name: &str) -> Option<usize> {
    let begins = |month: &&str| {
        month
            .get(..name.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(name))
    };
    MONTHS
        .iter()
        .position(begins)
        .filter(|_| name.len() >= 3)
        .map(|place| place + 1)
}

/// `14:05:09Z` for `2:05:09 PM UTC`.
fn iso_time(text: &str) -> Option<String> {
    let mut words = text.split_whitespace();
    let (hour, rest) = words.next()?.split_once(':')?;
    let mut hour = short_number(hour)?;
    let mut zone = "";
    for word in words {
        match &word.to_ascii_uppercase()[..] {
            "AM" if hour <= 12 => hour %= 12,
            "PM" if hour <= 12 => hour = hour % 12 + 12,
            "UTC" | "GMT" | "Z" if zone.is_empty() => zone = "Z",
            _ if word.starts_with(['+', '-']) => zone = word,
            "UTC" => {}
            _ => return None,
        }
    }
    Some(format!("{hour:02}:{rest}{zone}"))
}

/// `text` with a full stop for its decimal `point`, and without the marks between its thousands.
fn plain_number(text: &str, point: char, thousands: char) -> Option<String> {
    let (whole, fraction) = match text.split_once(point) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (text, None),
    };
    let groups = Vec::from_iter(whole.split([thousands, ' ', '\u{a0}', '\u{202f}', '\'', '’']));
    let first_digits = groups[0].trim_start_matches(['-', '+']).len();
    let is_grouped = (1..=3).contains(&first_digits) && groups[1..].iter().all(|it| it.len() == 3);
    (groups.len() == 1 || is_grouped).then(|| match fraction {
        Some(fraction) => format!("{}.{fraction}", groups.concat()),
        None => groups.concat(),
    })
}

#[cfg(test)]
mod tests {
    use wendb_value::encoding::Parts;

    use super::Spelling::*;

    #[test]
    fn each_spelling_gives_the_text_of_a_clean_file() {
        for (spelling, text, clean) in [
            (DecimalComma, "-5200,5", Some("-5200.5")),
            (DecimalComma, "1.234.567,25", Some("1234567.25")),
            (DecimalComma, "1\u{a0}234", Some("1234")),
            (DecimalComma, "1,5E-05", Some("1.5E-05")),
            (DecimalComma, "1.5", None),
            (DecimalComma, "0.123", None),
            (DecimalComma, "1,2,3", None),
            (Grouped, "12,345.60", Some("12345.60")),
            (Grouped, "1234,567", None),
            (YearFirst, "2024/1/31", Some("2024-01-31")),
            (
                YearFirst,
                "2024-01-31 12:00:00.5 UTC",
                Some("2024-01-31T12:00:00.5Z"),
            ),
            (
                YearFirst,
                "2024-01-31 9:00:00 +0100",
                Some("2024-01-31T09:00:00+01:00"),
            ),
            (YearFirst, "31-JAN-2024", Some("2024-01-31")),
            (YearFirst, "June 3, 2024", Some("2024-06-03")),
            (YearFirst, "31/01/2024", None),
            (YearFirst, "2024-01-31 12:00 CET", None),
            (DayFirst, "4.3.1980", Some("1980-03-04")),
            (DayFirst, "23/11/1975 14:05", Some("1975-11-23T14:05:00")),
            (DayFirst, "30/02/1975", None),
            (DayFirst, "23/11/75", None),
            (
                MonthFirst,
                "3/4/1980 12:05:09 AM",
                Some("1980-03-04T00:05:09"),
            ),
            (MonthFirst, "3.4.1980", None),
        ] {
            let literal = spelling.literal(spelling.kind(), text);
            let found = literal
                .as_deref()
                .map(|it| Parts::decode(it).unwrap().text());
            assert_eq!(found, clean, "{text}");
        }
    }
}
