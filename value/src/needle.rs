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
    /// None.
    Unchanged,
    /// `LCASE`
    Lower,
    /// `UCASE`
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
    let wanted: Vec<char> = text.chars().collect();
    let mut source = String::new();
    for (place, &letter) in wanted.iter().enumerate() {
        // One character can become several, as `ß` becomes `SS`. The text may then begin with the
        // last of those, or end with the first.
        let gives_it = |(_, result): &&Change| {
            result.chars().eq([letter])
                || (place == 0 && result.ends_with(letter))
                || (place + 1 == wanted.len() && result.starts_with(letter))
                || (wanted.len() == 1 && result.contains(letter))
        };
        let originals = changes.iter().filter(gives_it).map(|change| change.0);
        let choices: String = originals.chain([letter]).collect();
        source += &format!("[{}]", regex::escape(&choices));
    }
    // If the text can hold two or more of those, any term with that character is tested. This is
    // the last resort, since so short an alternative makes the whole search many times slower.
    for (original, result) in changes.iter().filter(|change| change.1.chars().count() > 1) {
        let result: Vec<char> = result.chars().collect();
        let is_in_text = |pair: &[char]| wanted.windows(2).any(|own| own == pair);
        if result.windows(2).any(is_in_text) {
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

/// A compiled needle.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_needle_finds_every_part_of_a_term_whose_case_is_changed() {
        for term in ["aİb", "Maßb", "aﬃx", "aΐb", "ΟΔΟΣ a", "3\u{212A}m"] {
            for (case, changed) in [
                (Case::Lower, term.to_lowercase()),
                (Case::Upper, term.to_uppercase()),
            ] {
                let letters: Vec<char> = changed.chars().collect();
                for part in (1..=letters.len()).flat_map(|length| letters.windows(length)) {
                    let needle = Needle::new(&for_text(&String::from_iter(part), case)).unwrap();
                    assert!(needle.0.is_match(term.as_bytes()), "{part:?} in {term}");
                }
            }
        }
    }
}
