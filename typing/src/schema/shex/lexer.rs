//! The tokens of ShExC.

use std::sync::LazyLock;

use regex::Regex;
use wendb_query::SyntaxError;
use wendb_value::Span;

use crate::schema::Bounds;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Iri(String),
    /// A prefix and a local name.
    Prefixed(String, String),
    Blank(String),
    /// With its language, if it has one.
    String(String, Option<String>),
    /// With its datatype's local name.
    Number(String, &'static str),
    Language(String),
    /// As written, and its flags.
    Pattern(String, String),
    Counter(Bounds),
    Word(String),
    Sign(&'static str),
    End,
}

const SIGNS: [&str; 22] = [
    "^^", "//", "{", "}", "(", ")", "[", "]", ";", "|", "@", "^", ".", "*", "+", "?", "~", "-",
    "=", "$", "&", "%",
];

/// Each kind of token that is not a sign, by the name of its group. The first that matches counts.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let base = r"A-Za-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
    let chars = format!(r"{base}_\-0-9\x{{B7}}\x{{300}}-\x{{36F}}\x{{203F}}\x{{2040}}");
    let code = r"\\u[[:xdigit:]]{4}|\\U[[:xdigit:]]{8}";
    let escaped = r"%[[:xdigit:]]{2}|\\[_~.\-!$&'()*+,;=/?#@%]";
    let (escape, language) = (
        format!(r#"\\[tbnrf"'\\]|{code}"#),
        "[a-zA-Z]+(?:-[a-zA-Z0-9]+)*",
    );
    let prefix = format!("(?:[{base}](?:[{chars}.]*[{chars}])?)?");
    let strings = ["\"", "'"].map(|mark| format!(r"{mark}{{3}}(?:{mark}{{0,2}}(?:[^{mark}\\]|{escape}))*{mark}{{3}}|{mark}(?:[^{mark}\\\n\r]|{escape})*{mark}")).join("|");
    let kinds = [
        format!(r#"<(?<iri>(?:[^\x00-\x20<>"{{}}|^`\\]|{code})*)>"#),
        format!(
            "(?<prefixed>{prefix}:(?:(?:[{base}_:0-9]|{escaped})(?:(?:[{chars}.:]|{escaped})*(?:[{chars}:]|{escaped}))?)?)"
        ),
        format!("(?<blank>_:[{base}_0-9](?:[{chars}.]*[{chars}])?)"),
        format!("(?<string>{strings})(?:@(?<tag>{language}))?"),
        r"(?<number>[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+))"
            .into(),
        format!("(?<reference>@){prefix}:|@(?<language>{language})"),
        format!(
            r"/(?<pattern>(?:[^/\\\n\r]|\\[nrt\\|.?*+(){{}}$\-\[\]^/dDsSwWpP]|{code})+)/(?<flags>[smix]*)"
        ),
        r"\{(?<least>[0-9]+)(?<comma>,(?<most>[0-9]+|\*)?)?\}".into(),
        "(?<word>[A-Za-z]+)".into(),
    ];
    Regex::new(&format!("^(?:{})", kinds.join("|"))).expect("it is well formed")
});

fn skip(mut text: &str) -> &str {
    loop {
        text = wendb_query::lexical::skip(text);
        match text
            .strip_prefix("/*")
            .and_then(|comment| comment.split_once("*/"))
        {
            Some((_, rest)) => text = rest,
            None => return text,
        }
    }
}

/// `None` for a code that is no character.
fn unescaped(text: &str) -> Option<String> {
    let mut out = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('\\') {
        let digits = match after.as_bytes()[0] {
            b'u' => 4,
            b'U' => 8,
            _ => 0,
        };
        out.push_str(before);
        out.push(match after.as_bytes()[0] {
            _ if digits > 0 => char::from_u32(u32::from_str_radix(&after[1..=digits], 16).ok()?)?,
            b't' => '\t',
            b'b' => '\u{8}',
            b'n' => '\n',
            b'r' => '\r',
            b'f' => '\u{c}',
            other => other.into(),
        });
        rest = &after[1 + digits..];
    }
    Some(out + rest)
}

/// The next token of `text` and its length.
fn token(text: &str) -> Option<(Token, usize)> {
    let Some(found) = TOKEN
        .captures(text)
        .filter(|found| found.name("reference").is_none())
    else {
        return SIGNS
            .into_iter()
            .find(|sign| text.starts_with(sign))
            .map(|sign| (Token::Sign(sign), sign.len()));
    };
    let group = |name| found.name(name).map(|group| group.as_str());
    let token = if let Some(iri) = group("iri") {
        Token::Iri(unescaped(iri)?)
    } else if let Some((prefix, local)) = group("prefixed").and_then(|name| name.split_once(':')) {
        Token::Prefixed(prefix.into(), local.replace('\\', ""))
    } else if let Some(string) = group("string") {
        let marks =
            if string.len() >= 6 && ["\"\"\"", "\'\'\'"].contains(&string.get(..3).unwrap_or("")) {
                3
            } else {
                1
            };
        Token::String(
            unescaped(&string[marks..string.len() - marks])?,
            group("tag").map(str::to_ascii_lowercase),
        )
    } else if let Some(number) = group("number") {
        Token::Number(
            number.into(),
            if number.contains(['e', 'E']) {
                "double"
            } else if number.contains('.') {
                "decimal"
            } else {
                "integer"
            },
        )
    } else if let Some(least) = group("least") {
        let most = match (group("comma"), group("most")) {
            (None, _) => least.parse().ok()?,
            (_, None | Some("*")) => Bounds::MANY,
            (_, Some(most)) => most.parse().ok()?,
        };
        Token::Counter(
            Some(Bounds::new(least.parse().ok()?, most))
                .filter(|bounds| bounds.min <= bounds.max)?,
        )
    } else if let Some(pattern) = group("pattern") {
        Token::Pattern(pattern.into(), group("flags")?.into())
    } else if let Some(language) = group("language") {
        Token::Language(language.to_ascii_lowercase())
    } else {
        group("blank")
            .map(|label| Token::Blank(label.into()))
            .or(group("word").map(|word| Token::Word(word.into())))?
    };
    Some((token, found[0].len()))
}

/// The tokens of `text`, which end with [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<(Token, Span)>, SyntaxError> {
    let mut rest = skip(text);
    let mut tokens = Vec::new();
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let span = |length: usize| Span {
            start,
            end: start + length,
        };
        let Some((token, length)) = token(rest) else {
            if rest.starts_with(',') {
                let error = SyntaxError::new(span(1), "ShExC has no `,`, though early drafts did");
                return Err(error.help("write `;` between triple constraints"));
            }
            let what = match rest.as_bytes()[0] {
                b'<' => "an IRI",
                b'"' | b'\'' => "a string",
                b'/' => "a pattern",
                b'{' => "a cardinality",
                _ => "anything",
            };
            let error = SyntaxError::new(
                span(rest.chars().next().map_or(0, char::len_utf8)),
                format!("this is not {what} that ShExC can read"),
            );
            return Err(
                error.help("look for a mark that is not closed, or for an escape or a character that is not allowed")
            );
        };
        if token == Token::Sign("%") {
            return Err(
                SyntaxError::new(span(1), "semantic actions are not supported")
                    .help("take the action out"),
            );
        }
        tokens.push((token, span(length)));
        rest = skip(&rest[length..]);
    }
    tokens.push((
        Token::End,
        Span {
            start: text.trim_end().len(),
            end: text.trim_end().len(),
        },
    ));
    Ok(tokens)
}
