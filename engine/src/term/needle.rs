//! Searching many stored terms at once for some text.
//!
//! To test `CONTAINS(LCASE(?n), "tigris")` term by term is to decode and copy each one. A *needle*
//! is a regular expression that the stored bytes of every passing term contain, here
//! `[tT][iI][gG][rR][iI][sS]`. It runs over a whole page of terms, and only the terms that it finds
//! are tested.

use std::sync::LazyLock;

use regex::bytes::Regex;

/// A function that is applied to a term before it is searched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Unchanged,
    Lower,
    Upper,
}

/// A character that a change of case changes, and what it becomes.
type Change = (char, String);

/// No character beyond this has a case.
const LAST_CASED: char = '\u{1FFFF}';

static TO_LOWER: LazyLock<Vec<Change>> = LazyLock::new(|| {
    let mut all = changes(char::to_lowercase);
    // At the end of a word.
    all.push(('Σ', "ς".to_owned()));
    all
});
static TO_UPPER: LazyLock<Vec<Change>> = LazyLock::new(|| changes(char::to_uppercase));

fn changes<I: Iterator<Item = char>>(convert: fn(char) -> I) -> Vec<Change> {
    let changed = ('A'..=LAST_CASED).filter(|&original| convert(original).ne([original]));
    changed
        .map(|original| (original, convert(original).collect()))
        .collect()
}

/// The source of a needle for the terms that contain `text` after a change of `case`.
pub fn for_text(text: &str, case: Case) -> String {
    let changes: &[Change] = match case {
        Case::Unchanged => return regex::escape(text),
        Case::Lower => &TO_LOWER,
        Case::Upper => &TO_UPPER,
    };
    let mut source = String::new();
    for wanted in text.chars() {
        let becomes_it = |change: &&Change| change.1.chars().eq([wanted]);
        let originals = changes.iter().filter(becomes_it).map(|change| change.0);
        let choices: String = originals.chain([wanted]).collect();
        source += &format!("[{}]", regex::escape(&choices));
    }
    // One character can become several, as `ß` becomes `SS`. Any term that has it is then tested.
    for (original, result) in changes {
        if result.chars().count() > 1 && result.chars().any(|part| text.contains(part)) {
            source += &format!("|{original}");
        }
    }
    source
}

/// The source of a needle for the terms that `REGEX` accepts. `None` if `pattern` depends on what
/// stands around a match, other than by a `^` at its beginning or a `$` at its end.
pub fn for_pattern(pattern: &str, flags: &str) -> Option<String> {
    let inner = match flags.contains('q') {
        true => regex::escape(pattern),
        false => {
            let inner = pattern.strip_prefix('^').unwrap_or(pattern);
            inner.strip_suffix('$').unwrap_or(inner).to_owned()
        }
    };
    let without_negations = inner.replace("[^", "[");
    let looks_around = ["^", "$", r"\[^", r"\b", r"\B", r"\A", r"\z", r"\<", r"\>"]
        .iter()
        .any(|sign| without_negations.contains(sign) || (sign.len() > 1 && inner.contains(sign)));
    if looks_around || flags.contains('x') || Regex::new(&inner).is_err() {
        return None;
    }
    let kept: String = flags.chars().filter(|flag| "is".contains(*flag)).collect();
    Some(format!("(?{kept}:{inner})"))
}

pub struct Needle(Regex);

impl Needle {
    /// `None` if `source` is too large to compile, or would find every term.
    pub fn new(source: &str) -> Option<Needle> {
        let regex = Regex::new(source).ok()?;
        (!regex.is_match(b"")).then_some(Needle(regex))
    }

    /// Calls `found` with the number of each term that contains it. Term `i` is
    /// `bytes[offsets[i]..offsets[i + 1]]`.
    pub fn search(&self, offsets: &[u32], bytes: &[u8], mut found: impl FnMut(usize)) {
        let offset = |term: usize| offsets[term] as usize;
        let terms = offsets.len() - 1;
        let all = &bytes[..offset(terms)];
        let mut next = 0;
        while next + 1 < terms {
            let Some(hit) = self.0.find_at(all, offset(next)) else {
                return;
            };
            next = offsets.partition_point(|&start| start as usize <= hit.start()) - 1;
            // A pattern such as `a.*b` can run on through the page, and would do so for each term.
            if hit.end() > offset(next + 1) {
                break;
            }
            found(next);
            next += 1;
        }
        for term in next..terms {
            if self.0.is_match(&all[offset(term)..offset(term + 1)]) {
                found(term);
            }
        }
    }
}
