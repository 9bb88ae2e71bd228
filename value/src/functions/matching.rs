//! `REGEX` and `REPLACE`. Matching takes linear time, so there are no back-references.

use std::borrow::Cow;

use regex::{Captures, Regex, RegexBuilder};

use super::Function;
use super::strings::{Text, check_length};
use crate::scalar::Scalar;
use crate::{Error, MAX_TERM_BYTES, Result, Semantics, Term};

/// A compiled regular expression.
#[derive(Clone, Debug)]
pub struct Matcher {
    regex: Regex,
    /// The flag `q`: neither the pattern nor the replacement has special characters.
    is_verbatim: bool,
}

/// Which argument holds the flags.
fn flags_place(function: Function) -> usize {
    if function == Function::Regex { 2 } else { 3 }
}

/// XPath's flag `x` takes out blanks, but not between `[` and `]`.
fn without_blanks(pattern: &str) -> String {
    let mut kept = String::new();
    let mut class_depth = 0usize;
    let mut is_escaped = false;
    for c in pattern.chars() {
        match c {
            ' ' | '\t' | '\n' | '\r' if class_depth == 0 => continue,
            '[' if !is_escaped => class_depth += 1,
            ']' if !is_escaped => class_depth = class_depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        kept.push(c);
    }
    kept
}

impl Matcher {
    fn new(pattern: &str, flags: &str, semantics: Semantics) -> Result<Matcher> {
        let refused = |cause: &str| {
            Error::input(format_args!("this is not a regular expression: {cause}")).help(
                "the flags are i, m, s, x and q; there are no back-references or look-arounds",
            )
        };
        if let Some(flag) = flags.chars().find(|&flag| !"imsxq".contains(flag)) {
            return Err(refused(&format!("`{flag}` is not a flag")));
        }
        let is_verbatim = flags.contains('q');
        let is_spaced = flags.contains('x');
        let is_strict = semantics.checks_arguments();
        let pattern = match (is_verbatim, is_spaced && is_strict) {
            (true, _) => regex::escape(pattern),
            (false, true) => without_blanks(pattern),
            (false, false) => pattern.to_owned(),
        };
        let built = RegexBuilder::new(&pattern)
            .case_insensitive(flags.contains('i'))
            .multi_line(flags.contains('m'))
            .dot_matches_new_line(flags.contains('s'))
            .ignore_whitespace(is_spaced && !is_strict)
            .build();
        let regex = built.map_err(|error| {
            let report = error.to_string();
            let cause = report.lines().last().unwrap_or("");
            refused(cause.trim_start_matches("error: "))
        })?;
        Ok(Matcher { regex, is_verbatim })
    }

    /// The matcher of a call, if it has one and its pattern and flags are both constants.
    pub fn of_constants(
        function: Function,
        constants: &[Option<&Term>],
        semantics: Semantics,
    ) -> Result<Option<Matcher>> {
        if !matches!(function, Function::Regex | Function::Replace) {
            return Ok(None);
        }
        let flags = match constants.get(flags_place(function)) {
            None => Some(""),
            Some(flags) => flags.map(Term::text),
        };
        match (constants.get(1), flags) {
            (Some(Some(pattern)), Some(flags)) => {
                Matcher::new(pattern.text(), flags, semantics).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn replace(
        &self,
        string: Text,
        with: &str,
        semantics: Semantics,
    ) -> Result<Option<Scalar<'static>>> {
        let is_strict = semantics.checks_arguments();
        let is_verbatim = is_strict && self.is_verbatim;
        if is_strict && (self.regex.is_match("") || !(is_verbatim || is_replacement(with))) {
            return Ok(None);
        }
        let mut replaced = String::new();
        let mut copied = 0;
        for found in self.regex.captures_iter(string.text) {
            let whole = found.get_match();
            replaced.push_str(&string.text[copied..whole.start()]);
            if is_verbatim {
                replaced.push_str(with);
            } else {
                push_replacement(&mut replaced, with, &found, is_strict);
            }
            check_length(replaced.len())?;
            copied = whole.end();
        }
        replaced.push_str(&string.text[copied..]);
        check_length(replaced.len())?;
        Ok(Some(string.with_text(replaced)))
    }
}

/// Whether XPath accepts `with`: each `$` has a digit after it, and each `\` a `$` or another `\`.
fn is_replacement(with: &str) -> bool {
    let mut chars = with.chars();
    while let Some(c) = chars.next() {
        let fits = match c {
            '$' => chars.next().is_some_and(|next| next.is_ascii_digit()),
            '\\' => matches!(chars.next(), Some('$' | '\\')),
            _ => true,
        };
        if !fits {
            return false;
        }
    }
    true
}

/// In a replacement `$1` is a group, and `\` takes the next character as it is. With
/// `long_numbers`, `$12` is the twelfth group if there are so many.
fn push_replacement(out: &mut String, with: &str, found: &Captures, long_numbers: bool) {
    let digit = |c: Option<&char>| Some(c?.to_digit(10)? as usize);
    let mut chars = with.chars().peekable();
    while let Some(c) = chars.next().filter(|_| out.len() <= MAX_TERM_BYTES) {
        match (c, digit(chars.peek())) {
            ('\\', _) => out.extend(chars.next()),
            ('$', Some(mut group)) => {
                chars.next();
                while let Some(longer) = digit(chars.peek()).map(|next| group * 10 + next)
                    && long_numbers
                    && longer < found.len()
                {
                    group = longer;
                    chars.next();
                }
                out.extend(found.get(group).map(|group| group.as_str()));
            }
            _ => out.push(c),
        }
    }
}

/// `compiled` is the call's matcher, if that is the same for all solutions.
pub fn apply(
    function: Function,
    arguments: &[Scalar],
    compiled: Option<&Matcher>,
    semantics: Semantics,
) -> Result<Option<Scalar<'static>>> {
    let string = Text::of(&arguments[0], semantics);
    let Some((string, matcher)) = string.zip(matcher(function, arguments, compiled, semantics))
    else {
        return Ok(None);
    };
    if function == Function::Regex {
        return Ok(Some(matcher.regex.is_match(string.text).into()));
    }
    match Text::plain(&arguments[2], semantics) {
        Some(with) => matcher.replace(string, with, semantics),
        None => Ok(None),
    }
}

/// `None` if the pattern and the flags among `arguments` are not valid.
fn matcher<'m>(
    function: Function,
    arguments: &[Scalar],
    compiled: Option<&'m Matcher>,
    semantics: Semantics,
) -> Option<Cow<'m, Matcher>> {
    // Leniently, any constant counts as its text, as in `REGEX(?code, 42)`.
    if let Some(compiled) = compiled.filter(|_| !semantics.checks_arguments()) {
        return Some(Cow::Borrowed(compiled));
    }
    let pattern = Text::plain(&arguments[1], semantics)?;
    let flags = match arguments.get(flags_place(function)) {
        None => "".into(),
        Some(flags) if !semantics.checks_arguments() => flags.text(),
        Some(flags) => Text::plain(flags, semantics)?.into(),
    };
    Some(match compiled {
        Some(compiled) => Cow::Borrowed(compiled),
        None => Cow::Owned(Matcher::new(pattern, &flags, semantics).ok()?),
    })
}
