//! Cutting a text into tokens. Any text can be cut, so an unfinished one can be coloured and
//! completed. A mistake is a token too, which the parser reports when it gets there.

use wendb_value::cypher::fault::{self, Fault};
use wendb_value::{Error, Span};

/// The signs of two characters. `<-` and `->` are not among them, since `a<-1` compares.
const DOUBLE_SIGNS: [&str; 9] = ["..", "<=", ">=", "<>", "!=", "=~", "+=", "||", "::"];

/// A piece of a statement.
#[derive(Clone, Debug)]
pub struct Token {
    /// What it is.
    pub kind: TokenKind,
    /// Where it stands.
    pub span: Span,
}

/// The kinds of [`Token`].
#[derive(Clone, Debug)]
pub enum TokenKind {
    /// A keyword or a name.
    Word,
    /// A name in backticks, without them.
    Quoted(String),
    /// A string, without its marks and escapes.
    String(String),
    /// Digits, with no sign.
    Integer(u128),
    /// A number with a point or an exponent.
    Float(f64),
    /// The name after a `$`.
    Parameter(String),
    /// An operator or a bracket.
    Sign,
    /// `// …` or `/* … */`
    Comment,
    /// A string, a name or a comment that the text ends in.
    Unfinished,
    /// Something that is none of these.
    Invalid(Error),
}

impl Token {
    /// The name that it is in `text`, which may be a keyword too.
    pub fn name<'a>(&'a self, text: &'a str) -> Option<&'a str> {
        match &self.kind {
            TokenKind::Word => Some(&text[self.span.start..self.span.end]),
            TokenKind::Quoted(name) => Some(name),
            _ => None,
        }
    }

    /// Whether it is this sign, or this keyword in any letter case.
    pub fn is(&self, text: &str, wanted: &str) -> bool {
        matches!(self.kind, TokenKind::Word | TokenKind::Sign)
            && text[self.span.start..self.span.end].eq_ignore_ascii_case(wanted)
    }
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word_length(text: &str) -> usize {
    text.find(|c| !is_word_char(c)).unwrap_or(text.len())
}

fn invalid(fault: Fault, message: &str) -> TokenKind {
    TokenKind::Invalid(fault.error(message))
}

/// The tokens of `text`, in order.
pub fn tokens(text: &str) -> impl Iterator<Item = Token> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = text[end..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
        let start = text.len() - rest.len();
        let (kind, length) = next_token(rest)?;
        end = start + length;
        Some(Token {
            kind,
            span: Span { start, end },
        })
    })
}

/// The tokens that are no comments.
pub fn significant_tokens(text: &str) -> impl Iterator<Item = Token> {
    tokens(text).filter(|token| !matches!(token.kind, TokenKind::Comment))
}

/// The first token of `rest`, and its length.
fn next_token(rest: &str) -> Option<(TokenKind, usize)> {
    let first = rest.chars().next()?;
    Some(match rest.as_bytes() {
        [b'/', b'/', ..] => (
            TokenKind::Comment,
            rest.find(['\n', '\r']).unwrap_or(rest.len()),
        ),
        [b'/', b'*', ..] => match rest[2..].find("*/") {
            Some(end) => (TokenKind::Comment, end + 4),
            None => (TokenKind::Unfinished, rest.len()),
        },
        [b'\'' | b'"' | b'`', ..] => quoted(rest, first),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(rest),
        [b'$', b'`', ..] => match quoted(&rest[1..], '`') {
            (TokenKind::Quoted(name), length) => (TokenKind::Parameter(name), 1 + length),
            (other, length) => (other, 1 + length),
        },
        [b'$', ..] if let length @ 1.. = word_length(&rest[1..]) => (
            TokenKind::Parameter(rest[1..=length].to_owned()),
            1 + length,
        ),
        _ if is_word_char(first) => (TokenKind::Word, word_length(rest)),
        _ if DOUBLE_SIGNS.iter().any(|sign| rest.starts_with(sign)) => (TokenKind::Sign, 2),
        _ if first.is_ascii_punctuation() => (TokenKind::Sign, 1),
        _ => {
            let error =
                fault::INVALID_UNICODE_CHARACTER.error("this character has no meaning here");
            let help = "a word processor may have changed it; write a plain `-`, `'` or `\"`";
            (TokenKind::Invalid(error.help(help)), first.len_utf8())
        }
    })
}

fn number(rest: &str) -> (TokenKind, usize) {
    let bytes = rest.as_bytes();
    let digits_from = |place: usize| bytes.get(place).is_some_and(u8::is_ascii_digit);
    let mut length = word_length(rest);
    let radix = match rest.get(..2) {
        Some("0x" | "0X") => 16,
        Some("0o") => 8,
        _ => 10,
    };
    if radix == 10 && bytes.get(length) == Some(&b'.') && digits_from(length + 1) {
        length += 1 + word_length(&rest[length + 1..]);
    }
    let has_exponent = radix == 10 && rest[..length].ends_with(['e', 'E']);
    if has_exponent && rest[length..].starts_with(['-', '+']) && digits_from(length + 1) {
        length += 1 + word_length(&rest[length + 1..]);
    }

    let digits = rest[if radix == 10 { 0 } else { 2 }..length].replace('_', "");
    let is_whole = !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix));
    let kind = match digits.parse::<f64>() {
        _ if is_whole => {
            TokenKind::Integer(u128::from_str_radix(&digits, radix).unwrap_or(u128::MAX))
        }
        Ok(float) if radix == 10 && float.is_finite() => TokenKind::Float(float),
        Ok(_) if radix == 10 => invalid(
            fault::FLOAT_OVERFLOW,
            "this number is too large for a float",
        ),
        _ => invalid(fault::INVALID_NUMBER, "this is not a number"),
    };
    (kind, length)
}

/// A string, or in backticks a name, where only a doubled backtick and `\u` are escapes.
fn quoted(rest: &str, mark: char) -> (TokenKind, usize) {
    let mut units = Vec::new();
    let mut is_valid = true;
    let mut left = &rest[1..];
    while let Some(c) = left.chars().next() {
        left = &left[c.len_utf8()..];
        let mut meant = c;
        if c == '`' && mark == '`' && left.starts_with('`') {
            left = &left[1..];
        } else if c == mark {
            let kind = match String::from_utf16(&units).ok().filter(|_| is_valid) {
                Some(name) if mark == '`' => TokenKind::Quoted(name),
                Some(text) => TokenKind::String(text),
                None => invalid(
                    fault::INVALID_UNICODE_LITERAL,
                    "a `\\u` here is not followed by the four digits of a character",
                ),
            };
            return (kind, rest.len() - left.len());
        } else if c == '\\'
            && let Some(after) = left.strip_prefix('u')
        {
            let digits = after
                .get(..4)
                .filter(|digits| digits.chars().all(|c| c.is_ascii_hexdigit()));
            is_valid &= digits.is_some();
            units.extend(digits.and_then(|digits| u16::from_str_radix(digits, 16).ok()));
            left = &after[digits.map_or(0, str::len)..];
            continue;
        } else if c == '\\'
            && mark != '`'
            && let Some(escaped) = left.chars().next().and_then(escape)
        {
            meant = escaped;
            left = &left[1..];
        }
        units.extend_from_slice(meant.encode_utf16(&mut [0; 2]));
    }
    (TokenKind::Unfinished, rest.len())
}

/// What `\` and `sign` stand for. Before any other sign it stands for itself, as in `'\d+'`.
fn escape(sign: char) -> Option<char> {
    Some(match sign {
        '\\' | '\'' | '"' => sign,
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\u{8}',
        'f' => '\u{c}',
        _ => return None,
    })
}

/// The statements of a script, which has `;` between them.
pub fn statements(script: &str) -> Vec<Span> {
    let mut found = Vec::new();
    let mut open: Option<Span> = None;
    for token in significant_tokens(script) {
        match token.is(script, ";") {
            true => found.extend(open.take()),
            false => open = Some(open.unwrap_or(token.span).to(token.span)),
        }
    }
    found.extend(open);
    found
}

/// The words that a shell colours and completes.
pub const KEYWORDS: [&str; 48] = [
    "ALL",
    "AND",
    "AS",
    "ASC",
    "BY",
    "CALL",
    "CASE",
    "COLLECT",
    "CONSTRAINT",
    "CONTAINS",
    "COUNT",
    "CREATE",
    "DELETE",
    "DESC",
    "DETACH",
    "DISTINCT",
    "ELSE",
    "END",
    "ENDS",
    "EXISTS",
    "FOR",
    "FOREACH",
    "IN",
    "INDEX",
    "IS",
    "LIMIT",
    "MATCH",
    "MERGE",
    "NOT",
    "NULL",
    "ON",
    "OPTIONAL",
    "OR",
    "ORDER",
    "REMOVE",
    "REQUIRE",
    "RETURN",
    "SET",
    "SHORTEST",
    "SKIP",
    "STARTS",
    "THEN",
    "UNION",
    "UNIQUE",
    "UNWIND",
    "WHEN",
    "WHERE",
    "WITH",
];

/// The tokens that a shell colours, by the kinds that the other languages have.
pub fn classified(
    text: &str,
) -> impl Iterator<Item = (std::ops::Range<usize>, crate::syntax::tokens::TokenKind)> {
    use crate::syntax::tokens::TokenKind as Class;
    tokens(text).filter_map(|token| {
        let class = match token.kind {
            TokenKind::Word if KEYWORDS.iter().any(|word| token.is(text, word)) => Class::Keyword,
            TokenKind::String(_) | TokenKind::Integer(_) | TokenKind::Float(_) => Class::Literal,
            TokenKind::Parameter(_) => Class::Variable,
            TokenKind::Sign => Class::Sign,
            TokenKind::Comment => Class::Comment,
            _ => return None,
        };
        Some((token.span.start..token.span.end, class))
    })
}
