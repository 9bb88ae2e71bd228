//! Keywords, variables, names and literals, and the `PREFIX` and `BASE` lines that they depend on.
//!
//! A native name stays as it was written, because what it means depends on the graph. A term of
//! SPARQL means one thing, so it leaves here as a whole IRI in angle brackets or a typed literal.
//! The exception is a prefix that the text does not declare, which the database may remember.

use oxiri::Iri;
use wendb_value::Span;
use wendb_value::spelling::is_keyword;
use wendb_value::xsd::RDF;

use super::Parser;
use crate::algebra::{Constant, Leaf, Name, Path, Suffix};
use crate::limits;
use crate::syntax::characters::{is_label_start, is_name_part, is_name_start, is_variable_part};
use crate::syntax::parse::lexical::{
    Parsed, delimited, expected, invalid, is_variable_char, keyword, over_limit, sign, skip, word,
};
use crate::syntax::statement::Variable;
use crate::syntax::words::CLAUSE_WORDS;

/// The next character, which SPARQL lets one write as `\u00E9` anywhere, and the input after it.
fn next_char(input: &str) -> Option<(char, &str)> {
    let digits = match input.as_bytes() {
        [b'\\', b'u', ..] => 4,
        [b'\\', b'U', ..] => 8,
        _ => {
            let mut chars = input.chars();
            return Some((chars.next()?, chars.as_str()));
        }
    };
    let hex = input
        .get(2..2 + digits)
        .filter(|hex| !hex.starts_with('+'))?;
    let c = char::from_u32(u32::from_str_radix(hex, 16).ok()?)?;
    Some((c, &input[2 + digits..]))
}

/// The longest run of characters that `fit`, given whether each is the first. It never ends in a
/// full stop, which would end the triple instead.
fn take_run(mut input: &str, fits: impl Fn(char, bool) -> bool) -> (&str, String) {
    let mut text = String::new();
    let mut accepted = (input, 0);
    while let Some((c, rest)) = next_char(input).filter(|&(c, _)| fits(c, text.is_empty())) {
        text.push(c);
        input = rest;
        if c != '.' {
            accepted = (rest, text.len());
        }
    }
    text.truncate(accepted.1);
    (accepted.0, text)
}

/// A prefix and its colon, at the very start of `input`.
fn prefix(input: &str) -> Option<(&str, String)> {
    let fits = |c, is_first: bool| is_name_start(c) || (!is_first && is_name_part(c));
    let (rest, prefix) = take_run(input, fits);
    Some((rest.strip_prefix(':')?, prefix))
}

/// What follows a prefix's colon, without the backslashes of its escapes.
fn local_name(mut input: &str) -> (&str, String) {
    let mut local = String::new();
    let mut accepted = (input, 0);
    loop {
        let mut may_be_last = true;
        match (input.as_bytes(), next_char(input)) {
            ([b'%', high, low, ..], _) if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                local.push_str(&input[..3]);
                input = &input[3..];
            }
            ([b'\\', escaped, ..], _) if b"_~.-!$&'()*+,;=/?#@%".contains(escaped) => {
                local.push(char::from(*escaped));
                input = &input[2..];
            }
            (_, Some((c, rest)))
                if c == ':' || is_label_start(c) || (!local.is_empty() && is_name_part(c)) =>
            {
                local.push(c);
                input = rest;
                may_be_last = c != '.';
            }
            _ => break,
        }
        if may_be_last {
            accepted = (input, local.len());
        }
    }
    local.truncate(accepted.1);
    (accepted.0, local)
}

/// An IRI in angle brackets as SPARQL writes it, at the very start of `input`.
pub(super) fn bracketed_iri(input: &str) -> Option<(&str, String)> {
    let mut rest = input.strip_prefix('<')?;
    let mut iri = String::new();
    loop {
        if let Some(after) = rest.strip_prefix('>') {
            return Some((after, iri));
        }
        if rest.starts_with(|c: char| c <= ' ' || "<\"{}|^`".contains(c)) {
            return None;
        }
        let (c, after) = next_char(rest).filter(|&(c, _)| c != '\\')?;
        iri.push(c);
        rest = after;
    }
}

/// A number as SPARQL writes it, at the very start of `input`: its text and its datatype.
pub(super) fn number(input: &str) -> Option<(&str, &'static str)> {
    fn after_digits(text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_ascii_digit())
    }
    fn after_exponent(text: &str) -> Option<&str> {
        let power = text.strip_prefix(['e', 'E'])?;
        let power = power.strip_prefix(['+', '-']).unwrap_or(power);
        Some(after_digits(power)).filter(|rest| rest.len() < power.len())
    }
    let unsigned = input.strip_prefix(['+', '-']).unwrap_or(input);
    let after_whole = after_digits(unsigned);
    let after_fraction = after_whole.strip_prefix('.').map(after_digits);
    let has_whole = after_whole.len() < unsigned.len();
    let has_fraction = after_fraction.is_some_and(|rest| rest.len() + 1 < after_whole.len());
    let after_mantissa = after_fraction.unwrap_or(after_whole);
    let (rest, datatype) = match after_exponent(after_mantissa) {
        _ if !has_whole && !has_fraction => return None,
        Some(rest) => (rest, "double"),
        None if has_fraction => (after_mantissa, "decimal"),
        None => (after_whole, "integer"),
    };
    Some((&input[..input.len() - rest.len()], datatype))
}

/// Whether a bare word is meant as a name, as it would be in the native language.
fn looks_like_name(word: &str) -> bool {
    let is_clause = CLAUSE_WORDS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word));
    word.starts_with(char::is_alphabetic) && !is_clause && !is_keyword(word)
}

fn is_absolute(iri: &str) -> bool {
    let is_scheme_char = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
    iri.starts_with(|c: char| c.is_ascii_alphabetic())
        && iri.trim_start_matches(is_scheme_char).starts_with(':')
}

/// A term of RDF's own vocabulary, such as `rdf:first`, that the text at `span` stands for.
pub(super) fn rdf(local: &str, span: Span) -> Name {
    Name::exact(format!("{RDF}{local}"), span)
}

impl Parser {
    /// The input after `word`, if that comes next in any letter case.
    pub(super) fn keyword<'a>(&self, input: &'a str, word: &str) -> Option<&'a str> {
        if !self.is_sparql() {
            return keyword(input, word);
        }
        let start = skip(input);
        let (head, rest) = start.split_at_checked(word.len())?;
        let is_word = head.eq_ignore_ascii_case(word) && !rest.starts_with(is_variable_part);
        (is_word && prefix(start).is_none()).then_some(rest)
    }

    pub(super) fn begins_with_any(&self, input: &str, words: &[&str]) -> bool {
        words.iter().any(|word| self.keyword(input, word).is_some())
    }

    /// Reads `word`, or fails saying `what` should have stood here.
    pub(super) fn require_keyword<'a>(
        &self,
        input: &'a str,
        word: &str,
        what: &'static str,
    ) -> Parsed<'a, ()> {
        match self.keyword(input, word) {
            Some(rest) => Ok((rest, ())),
            None => expected(input, what),
        }
    }

    /// The variable that comes next, if one does.
    pub(super) fn try_variable<'a>(&self, input: &'a str) -> Option<(&'a str, Variable)> {
        let (rest, name) = if self.is_sparql() {
            let fits = |c, is_first: bool| is_label_start(c) || (!is_first && is_variable_part(c));
            take_run(skip(input).strip_prefix(['?', '$'])?, fits)
        } else {
            let start = sign(input, "?")?;
            let rest = start.trim_start_matches(is_variable_char);
            (rest, start[..start.len() - rest.len()].to_owned())
        };
        let span = self.span(input, rest);
        (!name.is_empty()).then_some((rest, Variable { name, span }))
    }

    pub(super) fn variable<'a>(&self, input: &'a str) -> Parsed<'a, Variable> {
        match self.try_variable(input) {
            Some(found) => Ok(found),
            None if !self.is_sparql() && sign(input, "$").is_some() => invalid(
                input,
                "`$` marks a parameter, and a variable is needed here",
                "write it with `?`, or choose `--language sparql`",
            ),
            None => expected(input, "a `?variable`"),
        }
    }

    /// The label of a blank node as SPARQL writes it, with its `_:`.
    pub(super) fn try_blank_label<'a>(&self, input: &'a str) -> Option<(&'a str, Variable)> {
        let fits = |c, is_first: bool| is_label_start(c) || (!is_first && is_name_part(c));
        let (rest, label) = take_run(sign(input, "_:")?, fits);
        let blank = Variable {
            name: format!("_:{label}"),
            span: self.span(input, rest),
        };
        (!label.is_empty()).then_some((rest, blank))
    }

    /// Counts text that is not in the statement, and yet is kept for it.
    pub(super) fn count_expansion<'a>(&mut self, input: &'a str, bytes: usize) -> Parsed<'a, ()> {
        self.expanded_bytes += bytes;
        if self.expanded_bytes > limits::EXPANDED_BYTES {
            let what = "bytes once its prefixes, lists and base are written out";
            return over_limit(input, limits::EXPANDED_BYTES, what);
        }
        Ok((input, ()))
    }

    pub(super) fn set_base(&mut self, base: Iri<String>) {
        self.prologue.base = Some(base.as_str().to_owned());
        self.base = Some(base);
    }

    /// Resolves `iri`, which stands at `input`. Where there is no base, it is a plain name.
    pub(super) fn apply_base<'a>(&mut self, input: &'a str, iri: &mut String) -> Parsed<'a, ()> {
        let Some(base) = self.base.as_ref().filter(|_| !is_absolute(iri)) else {
            return Ok((input, ()));
        };
        let Ok(resolved) = base.resolve(iri) else {
            return invalid(
                input,
                "a name in angle brackets here is not a relative IRI, and a base is set",
                "write a space as `%20`, or leave the base out to use plain names",
            );
        };
        *iri = resolved.into_inner();
        self.count_expansion(input, iri.len())
    }

    pub(super) fn apply_base_to_path<'a>(
        &mut self,
        input: &'a str,
        path: &mut Path,
    ) -> Parsed<'a, ()> {
        let mut outcome = Ok((input, ()));
        if self.base.is_some() {
            path.for_each_leaf(&mut |leaf| match leaf {
                Leaf::Name(name) if name.quoted && outcome.is_ok() => {
                    outcome = self.apply_base(input, &mut name.text);
                }
                _ => {}
            });
        }
        outcome
    }

    pub(super) fn apply_base_to_constant<'a>(
        &mut self,
        input: &'a str,
        constant: &mut Constant,
    ) -> Parsed<'a, ()> {
        match constant {
            Constant::Name(name)
            | Constant::Literal {
                suffix: Suffix::Datatype(name),
                ..
            } if name.quoted => self.apply_base(input, &mut name.text),
            _ => {
                for item in constant.items_mut() {
                    self.apply_base_to_constant(input, item)?;
                }
                Ok((input, ()))
            }
        }
    }

    /// An IRI in angle brackets, resolved against the base.
    fn full_iri<'a>(&mut self, input: &'a str, what: &'static str) -> Parsed<'a, String> {
        let start = skip(input);
        let (rest, mut iri) = match bracketed_iri(start) {
            _ if !start.starts_with('<') => return expected(start, what),
            _ if !self.is_sparql() => delimited(start, ">")?,
            Some(found) => found,
            None => {
                return invalid(
                    start,
                    "this IRI is not closed, or has a character that SPARQL does not allow in one",
                    "end it with `>`, and write a space as `\\u0020`",
                );
            }
        };
        self.apply_base(start, &mut iri)?;
        Ok((rest, iri))
    }

    /// Reads the `PREFIX` and `BASE` lines that come next.
    pub(super) fn prologue<'a>(&mut self, mut input: &'a str) -> Parsed<'a, ()> {
        loop {
            if let Some(after) = self.keyword(input, "base") {
                let (rest, iri) = self.full_iri(after, "an IRI in angle brackets")?;
                let Ok(base) = Iri::parse(iri) else {
                    return invalid(
                        after,
                        "this base is not an absolute IRI",
                        "write one such as `<http://example.org/>`",
                    );
                };
                self.set_base(base);
                input = rest;
            } else if let Some(after) = self.keyword(input, "prefix") {
                let Some((rest, prefix)) = self.declared_prefix(after) else {
                    return expected(after, "a prefix and its colon, as in `PREFIX foaf: <…>`");
                };
                let (rest, namespace) = self.full_iri(rest, "a namespace in angle brackets")?;
                self.namespaces.insert(prefix.clone(), namespace.clone());
                self.prologue.prefixes.push((prefix, namespace));
                input = rest;
            } else {
                return Ok((input, ()));
            }
        }
    }

    fn declared_prefix<'a>(&self, input: &'a str) -> Option<(&'a str, String)> {
        if self.is_sparql() {
            return prefix(skip(input));
        }
        let (rest, word) = word(input).ok()?;
        let prefix = word.strip_suffix(':')?;
        (!prefix.contains(':')).then(|| (rest, prefix.to_owned()))
    }

    /// Whether one of SPARQL's IRIs comes next, in angle brackets or with a prefix.
    pub(super) fn begins_iri(&self, input: &str) -> bool {
        sign(input, "<").is_some() || prefix(skip(input)).is_some()
    }

    /// One of SPARQL's IRIs.
    pub(super) fn iri<'a>(&mut self, input: &'a str, what: &'static str) -> Parsed<'a, Name> {
        let Some((rest, prefix)) = prefix(skip(input)) else {
            if word(input).is_ok_and(|(_, word)| looks_like_name(word)) {
                return invalid(
                    input,
                    "expected an IRI, found a bare word",
                    "SPARQL writes a name in <angle brackets> or with a prefix",
                );
            }
            let (rest, iri) = self.full_iri(input, what)?;
            return Ok((rest, Name::exact(iri, self.span(input, rest))));
        };
        let (rest, local) = local_name(rest);
        let span = self.span(input, rest);
        if let Some(namespace) = self.namespaces.get(&prefix) {
            let iri = format!("{namespace}{local}");
            self.count_expansion(input, iri.len())?;
            return Ok((rest, Name::exact(iri, span)));
        }
        let name = Name::bare(format!("{prefix}:{local}"), span);
        if self.undeclared.insert(prefix) {
            self.prologue.undeclared.push(name.clone());
        }
        Ok((rest, name))
    }

    /// The label of one edge.
    pub(super) fn label<'a>(&mut self, input: &'a str, what: &'static str) -> Parsed<'a, Name> {
        if !self.is_sparql() {
            let (rest, mut label) = self.source.label(input, what)?;
            if label.quoted {
                self.apply_base(input, &mut label.text)?;
            }
            return Ok((rest, label));
        }
        // This is the one keyword that has a letter case.
        match self.keyword(input, "a") {
            Some(rest) if sign(input, "a").is_some() => {
                Ok((rest, rdf("type", self.span(input, rest))))
            }
            _ => self.iri(input, what),
        }
    }

    /// The number that comes next, as a literal whatever names the graph has.
    pub(super) fn try_number<'a>(&self, input: &'a str) -> Option<(&'a str, Constant)> {
        let start = skip(input);
        let (text, datatype) = number(start)?;
        let rest = &start[text.len()..];
        Some((
            rest,
            Constant::typed(text, datatype, self.span(start, rest)),
        ))
    }

    /// A name or a literal.
    pub(super) fn constant<'a>(
        &mut self,
        input: &'a str,
        what: &'static str,
    ) -> Parsed<'a, Constant> {
        // In the native language `42` is a word, which may be a name. `+42` and `4e+1` are not.
        let word_end = word(input).map_or(usize::MAX, |(rest, _)| rest.len());
        let number = self.try_number(input);
        if let Some(found) = number.filter(|(rest, _)| self.is_sparql() || rest.len() < word_end) {
            return Ok(found);
        }
        if !self.is_sparql() {
            let (rest, mut constant) = self.source.constant(input, what)?;
            self.apply_base_to_constant(input, &mut constant)?;
            return Ok((rest, constant));
        }
        for truth in ["true", "false"] {
            if let Some(rest) = self.keyword(input, truth) {
                let span = self.span(input, rest);
                return Ok((rest, Constant::typed(truth, "boolean", span)));
            }
        }
        if skip(input).starts_with(['"', '\'']) {
            return self.literal(input);
        }
        let (rest, name) = self.iri(input, what)?;
        Ok((rest, Constant::Name(name)))
    }

    /// Text in quotation marks.
    pub(super) fn string<'a>(&self, input: &'a str) -> Parsed<'a, String> {
        let start = skip(input);
        let marks = ["\"\"\"", "'''", "\"", "'"];
        let Some(mark) = marks.into_iter().find(|mark| start.starts_with(mark)) else {
            return expected(start, "a string in quotation marks");
        };
        let (rest, text) = delimited(start, mark)?;
        let mut unchecked = start;
        while let Some(at) = unchecked[..unchecked.len() - rest.len()].find('\\') {
            if self.is_sparql() && unchecked[at + 1..].starts_with(['<', '>']) {
                let help = "angle brackets need no backslash in a string";
                return invalid(&unchecked[at..], "unknown escape", help);
            }
            unchecked = &unchecked[at + 2..];
        }
        Ok((rest, text))
    }

    /// One of SPARQL's literals in quotation marks.
    fn literal<'a>(&mut self, input: &'a str) -> Parsed<'a, Constant> {
        let (mut rest, text) = self.string(input)?;
        let mut suffix = Suffix::None;
        if let Some(start) = sign(rest, "@") {
            rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '-');
            let tag = &start[..start.len() - rest.len()];
            let primary = tag.split('-').next().unwrap_or(tag);
            if tag.split('-').any(str::is_empty) || primary.contains(|c: char| c.is_ascii_digit()) {
                return expected(start, "a language, as in `@fr`");
            }
            suffix = Suffix::Language(tag.to_ascii_lowercase());
        } else if let Some(start) = sign(rest, "^^") {
            let (after, datatype) = self.iri(start, "a datatype, as in `^^xsd:int`")?;
            rest = after;
            suffix = Suffix::Datatype(datatype);
        }
        let span = self.span(input, rest);
        Ok((rest, Constant::Literal { text, suffix, span }))
    }
}
