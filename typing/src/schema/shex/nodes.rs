//! Node constraints.

use regex::RegexBuilder;
use wendb_query::SyntaxError;
use wendb_value::Comparison::{self, Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
use wendb_value::Term;
use wendb_value::number::Number;
use wendb_value::xsd::XSD;

use super::lexer::Token;
use super::{Parsed, Parser, resolved};
use crate::schema::constraint::{Aspect, Constraint, Facet, Kind, Member, Pattern, kind_of};
use crate::schema::{Rule, ValueKind};

const KINDS: [(&str, Kind); 4] = [
    ("iri", Kind::Iri),
    ("bnode", Kind::Blank),
    ("nonliteral", Kind::NonLiteral),
    ("literal", Kind::Literal),
];
const LENGTHS: [(&str, Comparison); 3] = [
    ("length", Equal),
    ("minlength", GreaterOrEqual),
    ("maxlength", LessOrEqual),
];
const BOUNDS: [(&str, Comparison); 4] = [
    ("mininclusive", GreaterOrEqual),
    ("minexclusive", Greater),
    ("maxinclusive", LessOrEqual),
    ("maxexclusive", Less),
];

/// An XPath pattern in the syntax of the `regex` crate, where classes have more operators.
fn translated(pattern: &str) -> String {
    let mut out = String::new();
    let mut chars = pattern.chars().peekable();
    let mut in_class = 0u32;
    while let Some(c) = chars.next() {
        match c {
            '\\' if chars.next_if_eq(&'/').is_some() => out.push('/'),
            '\\' => out.extend([c].into_iter().chain(chars.next())),
            '-' if in_class > 0 && chars.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' | '#' => out.extend(['\\', c]),
            _ => {
                in_class = (in_class + u32::from(c == '[')).saturating_sub(u32::from(c == ']'));
                out.push(c);
            }
        }
    }
    out
}

impl Parser<'_> {
    fn take_one<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        words
            .iter()
            .find(|(word, _)| self.take(word))
            .map(|&(_, meaning)| meaning)
    }

    /// Whether a constraint that may stand beside a shape comes next.
    pub(super) fn begins_node_kind(&self) -> bool {
        matches!(self.peek(), Token::Pattern(..))
            || KINDS[..3].iter().any(|(word, _)| self.is(word))
            || LENGTHS.iter().any(|(word, _)| self.is(word))
    }

    pub(super) fn constraint(&mut self) -> Parsed<Rule> {
        let start = self.at;
        let mut takes_numbers = !self.begins_node_kind();
        let mut facets = Vec::new();
        let head = if let Some(kind) = self.take_one(&KINDS) {
            Some(Facet::Kind(kind))
        } else if self.is_iri() {
            let datatype = self.iri("")?;
            takes_numbers = matches!(kind_of(&datatype), ValueKind::Integer | ValueKind::Decimal);
            Some(Facet::Datatype(datatype))
        } else if self.take("[") {
            let mut members = Vec::new();
            while !self.take("]") {
                self.member(&mut members)?;
            }
            Some(Facet::Values(members))
        } else {
            None
        };
        facets.extend(head.map(|head| (head, self.written(start))));
        let mut keywords = Vec::new();
        loop {
            let start = self.at;
            let keyword = if let Token::Word(word) = self.peek() {
                word.to_ascii_lowercase()
            } else {
                String::new()
            };
            let Some(facet) = self.facet()? else { break };
            if keywords.contains(&keyword) {
                return Err(
                    SyntaxError::new(self.span(start), "this facet is given twice")
                        .help("keep one"),
                );
            }
            if matches!(
                facet,
                Facet::Bound(..) | Facet::TotalDigits(_) | Facet::FractionDigits(_)
            ) && !takes_numbers
            {
                return Err(
                    SyntaxError::new(self.span(start), "this facet is for numbers")
                        .help("put it after `LITERAL` or a numeric datatype"),
                );
            }
            keywords.push(keyword);
            facets.push((facet, self.written(start)));
        }
        if facets.is_empty() {
            self.expected("a shape, `@` and a label, a constraint on the node, or `.`")
        } else {
            Ok(Rule::Node(Constraint(facets).into()))
        }
    }

    fn number<T>(&mut self, read: fn(&str) -> Option<T>, what: &str) -> Parsed<T> {
        let number = if let Token::Number(text, _) = self.peek() {
            read(text)
        } else {
            None
        };
        number
            .map_or_else(|| self.expected(what), Ok)
            .inspect(|_| self.at += 1)
    }

    fn facet(&mut self) -> Parsed<Option<Facet>> {
        let count = |this: &mut Self| this.number(|text| text.parse().ok(), "a whole number");
        Ok(Some(if let Some(comparison) = self.take_one(&LENGTHS) {
            Facet::Length(comparison, count(self)?)
        } else if let Some(comparison) = self.take_one(&BOUNDS) {
            Facet::Bound(comparison, self.number(Number::parse, "a number")?)
        } else if self.take("totaldigits") {
            Facet::TotalDigits(count(self)?)
        } else if self.take("fractiondigits") {
            Facet::FractionDigits(count(self)?)
        } else if let (Token::Pattern(pattern, flags), span) = self.tokens[self.at].clone() {
            self.at += 1;
            let mut builder = RegexBuilder::new(&translated(&pattern));
            builder
                .case_insensitive(flags.contains('i'))
                .multi_line(flags.contains('m'))
                .dot_matches_new_line(flags.contains('s'))
                .ignore_whitespace(flags.contains('x'));
            Facet::Pattern(builder.build().map_err(|error| {
                SyntaxError::new(span, "this is not a regular expression").help(
                    error
                        .to_string()
                        .lines()
                        .last()
                        .unwrap_or("")
                        .trim_start_matches("error: "),
                )
            })?)
        } else {
            return Ok(None);
        }))
    }

    pub(super) fn literal(&mut self) -> Parsed<Term> {
        let token = self.peek().clone();
        let literal = match &token {
            Token::String(text, Some(language)) => Term::in_language(text, language),
            Token::String(text, None) => Term::string(text),
            Token::Number(text, datatype) => Term::typed(text, format!("{XSD}{datatype}")),
            Token::Word(word) if word == "true" || word == "false" => {
                Term::typed(word, format!("{XSD}boolean"))
            }
            _ => return self.expected("an IRI or a literal"),
        };
        self.at += 1;
        match token {
            Token::String(text, None) if self.take("^^") => {
                Ok(Term::typed(text, self.iri("a datatype")?))
            }
            _ => Ok(literal),
        }
    }

    /// An IRI, a literal or a language, which may be a stem. A literal comes whole too.
    fn pattern(&mut self) -> Parsed<(Pattern, Option<Member>)> {
        let (aspect, text, literal) = if let Token::Language(language) = self.peek().clone() {
            self.at += 1;
            (Aspect::Language, language, None)
        } else if self.is_iri() {
            (Aspect::Iri, (self.whole.name_of)(&self.iri("")?), None)
        } else {
            let literal = self.literal()?;
            (
                Aspect::Text,
                literal.text().to_owned(),
                Some(Member::Literal(literal)),
            )
        };
        Ok((
            Pattern {
                aspect,
                text,
                is_stem: self.take("~"),
            },
            literal,
        ))
    }

    /// `pattern`, and the same resolved against the file if it is a relative IRI.
    fn spellings(&self, pattern: Pattern) -> impl Iterator<Item = Pattern> + use<> {
        let full = resolved(self.whole.schema.base.as_deref(), &pattern.text)
            .filter(|full| pattern.aspect == Aspect::Iri && *full != pattern.text);
        full.map(|text| Pattern {
            text,
            ..pattern.clone()
        })
        .into_iter()
        .chain([pattern])
    }

    fn member(&mut self, members: &mut Vec<Member>) -> Parsed<()> {
        let base = if self.take(".") {
            None
        } else if self.take("@") {
            self.require("~", "`~`")?;
            Some(Pattern {
                aspect: Aspect::Language,
                text: String::new(),
                is_stem: true,
            })
        } else {
            match self.pattern()? {
                (Pattern { is_stem: false, .. }, Some(literal)) => {
                    members.push(literal);
                    return Ok(());
                }
                (pattern, _) => Some(pattern),
            }
        };
        let mut excluded: Vec<Pattern> = Vec::new();
        while base.as_ref().is_none_or(|base| base.is_stem) && self.take("-") {
            let start = self.at;
            let (pattern, _) = self.pattern()?;
            if base
                .iter()
                .chain(&excluded)
                .any(|other| other.aspect != pattern.aspect)
            {
                return Err(SyntaxError::new(
                    self.span(start),
                    "this exclusion is of another kind than what it is taken from",
                )
                .help(
                    "exclude IRIs from IRIs, literals from literals and languages from languages",
                ));
            }
            excluded.extend(self.spellings(pattern));
        }
        match base {
            Some(base) => members.extend(
                self.spellings(base)
                    .map(|base| Member::Range(Some(base), excluded.clone())),
            ),
            None if excluded.is_empty() => return self.expected("`-` and what to exclude"),
            None => members.push(Member::Range(None, excluded)),
        }
        Ok(())
    }
}
