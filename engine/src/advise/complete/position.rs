//! What can stand at the end of an unfinished statement.
//!
//! The brackets that are still open tell a pattern from an expression or a template. In a pattern,
//! a stand-in is put at the end and the brackets are closed. Whether that parses tells if a label
//! or a node can stand there, and the types of the stand-in `_` tell which labels.

use std::ops::Range;

use wendb_query::algebra::Query;
use wendb_query::syntax::function_words;
use wendb_query::syntax::tokens::TokenKind;
use wendb_query::{Language, parse_query};

/// How many of the open braces are tried as the start of a pattern.
const TRIED_BRACES: usize = 8;

/// The part of a statement that its end lies in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Region {
    /// A statement that is one path, or the first word of any.
    BarePath,
    /// Between a pattern's braces.
    Pattern,
    /// Between the braces of `CONSTRUCT`, `INSERT` or `DELETE`.
    Template,
    /// Among `SELECT`, `GROUP BY` and the like, outside their parentheses.
    Clauses,
    Expression,
    /// Between `{|` and `|}`.
    Record,
}

/// A bracket that is still open.
struct Bracket {
    /// Its place in the text.
    start: usize,
    /// What would close it.
    closer: &'static str,
    /// The region around it.
    outside: Region,
    /// Whether it is that of `ALONG(`.
    is_along: bool,
}

/// The text before the word that is being completed.
pub struct Position {
    /// With `?` in place of each variable's `$`: a parameter, too, may be any node.
    text: String,
    /// Where its `PREFIX` and `BASE` lines end.
    prologue_end: usize,
    /// The outermost first.
    open: Vec<Bracket>,
    pub region: Region,
    /// The last token, in lower case. Empty at the start of the statement.
    pub previous: String,
    /// The names in the step that the last `{|` is about, and maybe a few more.
    pub step: Vec<String>,
    /// Whether the last token is the `BY` of `PATHS` or `PATH`.
    pub is_cost: bool,
    /// Whether it is between `PATH ?p` and the brace, where the mode stands.
    pub is_mode: bool,
    /// Whether the last tokens are `ALONG(?p,`.
    pub is_along: bool,
}

/// A whole statement with a stand-in for the word.
pub struct Filled {
    pub query: Query,
    /// Where the stand-in is in its text.
    pub offset: usize,
}

impl Position {
    /// The position after `text`, which has these `tokens`.
    pub fn after(text: &str, tokens: &[(Range<usize>, TokenKind)]) -> Position {
        let mut position = Position {
            text: text.to_owned(),
            prologue_end: 0,
            open: Vec::new(),
            region: Region::BarePath,
            previous: String::new(),
            step: Vec::new(),
            is_cost: false,
            is_mode: false,
            is_along: false,
        };
        let mut tokens = tokens
            .iter()
            .filter(|(_, kind)| *kind != TokenKind::Comment);
        while let Some((span, kind)) = tokens.next() {
            let token = text[span.clone()].to_ascii_lowercase();
            if position.previous.is_empty() && matches!(token.as_str(), "prefix" | "base") {
                // A declaration ends with its IRI.
                let iri = tokens.find(|(span, _)| text[span.clone()].starts_with('<'));
                position.prologue_end = iri.map_or(text.len(), |(span, _)| span.end);
                continue;
            }
            if *kind == TokenKind::Variable {
                position.text.replace_range(span.start..span.start + 1, "?");
            }
            position.is_cost = (position.previous == "paths" || position.is_mode) && token == "by";
            position.is_along = token == "," && position.open.last().is_some_and(|it| it.is_along);
            position.is_mode = match kind {
                TokenKind::Variable => {
                    position.previous == "path" && position.region == Region::Pattern
                }
                TokenKind::Sign => false,
                _ => position.is_mode,
            };
            if position.is_cost || position.is_along {
                position.step.clear();
            } else {
                position.note_step(&text[span.clone()], *kind, &text[span.end..]);
            }
            position.read(&token, *kind, span.start);
            position.previous = token;
        }
        position
    }

    /// Keeps [`step`](Self::step) up to date with `token`, which `rest` follows.
    fn note_step(&mut self, token: &str, kind: TokenKind, rest: &str) {
        match token {
            _ if self.region == Region::Record => {}
            "{" if rest.starts_with('|') => {}
            "{" | "." | ";" | "/" | "[" | "&" => self.step.clear(),
            _ if kind == TokenKind::Name => self.step.push(token.to_owned()),
            _ => {}
        }
    }

    fn read(&mut self, token: &str, kind: TokenKind, start: usize) {
        let previous = self.previous.as_str();
        let (closer, inside) = match token {
            "{" if matches!(previous, "construct" | "insert" | "delete" | "data") => {
                ("}", Region::Template)
            }
            "|" if previous == "{" => {
                self.region = Region::Record;
                return;
            }
            // In a bare path, braces hold a counter.
            "{" if self.region == Region::BarePath => ("}", Region::BarePath),
            "{" => ("}", Region::Pattern),
            "(" if previous == "bind" && self.region == Region::Pattern => {
                (" AS ?_bound)", Region::Expression)
            }
            "(" if self.begins_expression() => (")", Region::Expression),
            "(" => (")", self.region),
            "[" => ("]", self.region),
            ")" | "]" | "}" => {
                self.region = self
                    .open
                    .pop()
                    .map_or(self.region, |bracket| bracket.outside);
                return;
            }
            "select" | "ask" | "construct" | "describe" | "insert" | "delete" | "clear"
            | "drop"
                if kind == TokenKind::Keyword =>
            {
                self.region = Region::Clauses;
                return;
            }
            _ => return,
        };
        self.open.push(Bracket {
            start,
            closer,
            outside: self.region,
            is_along: previous == "along",
        });
        self.region = inside;
    }

    /// Whether a `(` here would hold an expression, as opposed to a path or a list.
    fn begins_expression(&self) -> bool {
        let is_function = || {
            function_words(wendb_query::Language::Native)
                .any(|word| word.eq_ignore_ascii_case(&self.previous))
        };
        match self.region {
            Region::Clauses | Region::Expression => true,
            Region::Pattern => matches!(&*self.previous, "filter" | "unwind") || is_function(),
            Region::BarePath | Region::Template | Region::Record => false,
        }
    }

    /// The first statement that parses with one of `fillings` in the word's place. Each is a
    /// stand-in, and what its triple then still lacks.
    pub fn filled(&self, fillings: &[(&str, &str)]) -> Option<Filled> {
        if self.region == Region::BarePath {
            return fillings
                .iter()
                .find_map(|&filling| self.close(None, filling));
        }
        // What surrounds a pattern may be unfinished in ways that no bracket shows, such as a
        // `SELECT` that lacks its `GROUP BY`. So the pattern is tried by itself, the widest first.
        let braces = (0..self.open.len()).filter(|&place| self.open[place].closer == "}");
        let mut attempts = braces
            .take(TRIED_BRACES)
            .flat_map(|brace| fillings.iter().map(move |&filling| (brace, filling)));
        attempts.find_map(|(brace, filling)| self.close(Some(brace), filling))
    }

    /// Parses the text with its brackets closed: all of it, or an `ASK` of the open `brace`.
    fn close(&self, brace: Option<usize>, (stand_in, lacking): (&str, &str)) -> Option<Filled> {
        let mut text = match brace {
            Some(brace) => [
                &self.text[..self.prologue_end],
                " ASK ",
                &self.text[self.open[brace].start..],
            ]
            .concat(),
            None => self.text.clone(),
        };
        let offset = text.len();
        text.push_str(stand_in);
        // A triple ends after the brackets of its path, and before the innermost brace.
        let mut lacking = Some(lacking);
        for bracket in self.open[brace.unwrap_or(0)..].iter().rev() {
            if bracket.closer == "}" {
                text.extend(lacking.take());
            }
            text.push_str(bracket.closer);
        }
        text.extend(lacking);
        let query = parse_query(&text, Language::Native).ok()?;
        Some(Filled { query, offset })
    }

    /// The text's `PREFIX` lines.
    pub fn prefixes(&self) -> Vec<(String, String)> {
        let statement = [&self.text[..self.prologue_end], " ASK {}"].concat();
        parse_query(&statement, Language::Native)
            .map(|query| query.context.prefixes)
            .unwrap_or_default()
    }
}
