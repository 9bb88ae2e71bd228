//! The grammar of statements, in both languages.
//!
//! The two share everything from triples upward. They differ in their words ([`terms`]) and their
//! paths: SPARQL's are in [`property_path`], and the native ones in [`super::path`].

mod annotation;
mod expression;
mod group;
mod named_path;
mod property_path;
mod selection;
mod terms;
mod triples;
mod update;

use std::collections::{HashMap, HashSet};

use nom::Parser as _;
use nom::branch::alt;
use oxiri::Iri;
use wendb_value::Span;

use super::error::{Failure, Problem, SyntaxError};
use super::lexical::{Parsed, Source, expected, invalid, keyword, sign, skip};
use crate::algebra::{Constant, Evidence, Path, TermPattern, Variables};
use crate::limits;
use crate::syntax::statement::{Body, Operation, Prologue, Query};
use crate::syntax::tokens::{TokenKind, tokens};
use crate::syntax::{Language, PathStatement};

/// How to read a statement.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect<'a> {
    /// The language that it is written in.
    pub language: Language,
    /// What its relative IRIs are resolved against, until a `BASE` says otherwise.
    pub base: Option<&'a str>,
    /// In Cypher, the values of its parameters.
    pub parameters: Option<&'a crate::cypher::Parameters>,
}

impl From<Language> for Dialect<'_> {
    fn from(language: Language) -> Self {
        Dialect {
            language,
            ..Dialect::default()
        }
    }
}

/// The state of reading one statement.
struct Parser {
    source: Source,
    language: Language,
    prologue: Prologue,
    /// The prologue's prefixes, for looking up.
    namespaces: HashMap<String, String>,
    undeclared: HashSet<String>,
    base: Option<Iri<String>>,
    /// The bytes that prefixes and the base have added to the text so far.
    expanded_bytes: usize,
    /// The height of the tallest expression in the `EXISTS` that is being read.
    tallest: usize,
}

/// Parses one statement that reads, which may end in `;`.
pub fn query(text: &str, dialect: Dialect) -> Result<Query, SyntaxError> {
    let mut parser = Parser::new(text, Source::new(text).with_parameters(), dialect)?;
    explained(text, parser.query(text))
}

/// Parses the operations of a statement that writes.
pub fn update(text: &str, dialect: Dialect) -> Result<Vec<Operation>, SyntaxError> {
    let mut parser = Parser::new(text, Source::new(text), dialect)?;
    explained(text, parser.update(text))
}

/// Parses one node in the native language, after any `PREFIX` and `BASE` lines. Returns the
/// prefixes too.
pub fn parse_node(text: &str) -> Result<(Vec<(String, String)>, Constant), SyntaxError> {
    let mut parser = Parser::new(text, Source::new(text), Dialect::default())?;
    let parsed = parser.prologue(text).and_then(|(rest, ())| {
        let (rest, node) = parser.constant(rest, "a node")?;
        finish(rest, node, "only one node")
    });
    Ok((parser.prologue.prefixes, explained(text, parsed)?))
}

fn explained<T>(text: &str, parsed: Parsed<T>) -> Result<T, SyntaxError> {
    match parsed {
        Ok((_, value)) => Ok(value),
        Err(_) if let Some(keyword) = crate::cypher::telling_keyword(text) => {
            let error = SyntaxError::new(keyword, "this is Cypher");
            Err(error.help("run it with `--language cypher`, after `.language cypher` in the shell, or with `db.cypher`"))
        }
        Err(error) => Err(Failure::of(error).explain(text)),
    }
}

/// A parser that only needs to know the shape of `text`, and so can do with any base.
fn skimming(text: &str, language: Language) -> Parser {
    let mut parser = Parser::without_base(Source::new(text).with_parameters(), language);
    parser.base = Iri::parse("file:///".to_owned()).ok();
    parser
}

/// Whether `text` writes, and so is for [`parse_update`](crate::parse_update).
pub fn is_update(text: &str, language: Language) -> bool {
    if language == Language::Cypher {
        return crate::cypher::Statement::parse(text).is_ok_and(|statement| statement.writes());
    }
    let mut parser = skimming(text, language);
    let declared = parser.prologue(text);
    declared.is_ok_and(|(rest, ())| parser.begins_update(rest))
}

/// How much of a statement a text holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Completeness {
    /// Only blanks and comments.
    Blank,
    /// Only `PREFIX` and `BASE` lines.
    Prefixes,
    /// A beginning that more text could finish.
    Unfinished,
    /// A whole statement that a clause such as `LIMIT` could yet follow.
    Extensible,
    /// A whole statement, or a mistake that no more text can mend.
    Finished,
}

/// Tells a shell whether to read another line.
pub fn completeness(text: &str, language: Language) -> Completeness {
    if language == Language::Cypher {
        return crate::cypher::completeness(text);
    }
    if skip(text).is_empty() {
        return Completeness::Blank;
    }
    let declared = skimming(text, language).prologue(text);
    if declared.is_ok_and(|(rest, ())| skip(rest).is_empty()) {
        return Completeness::Prefixes;
    }
    let mut parser = skimming(text, language);
    let takes_clauses = if is_update(text, language) {
        parser.update(text).map(|_| false)
    } else {
        let parsed = parser.query(text);
        parsed.map(|(_, query)| matches!(query.body, Body::Selection(_)))
    };
    match takes_clauses.map_err(Failure::of) {
        Err(Failure {
            at: "",
            problem: Problem::Expected(_),
        }) => Completeness::Unfinished,
        Ok(true) if !ends_in_semicolon(text) => Completeness::Extensible,
        _ => Completeness::Finished,
    }
}

fn ends_in_semicolon(text: &str) -> bool {
    let significant = tokens(text).filter(|(_, kind)| *kind != TokenKind::Comment);
    significant
        .last()
        .is_some_and(|(span, _)| &text[span] == ";")
}

/// Requires the end of the text, after a `;` if there is one.
fn finish<'a, T>(input: &'a str, value: T, what: &'static str) -> Parsed<'a, T> {
    let rest = sign(input, ";").unwrap_or(input);
    if skip(rest).is_empty() {
        Ok(("", value))
    } else {
        expected(rest, what)
    }
}

impl Parser {
    fn without_base(source: Source, language: Language) -> Parser {
        Parser {
            source,
            language,
            prologue: Prologue::default(),
            namespaces: HashMap::new(),
            undeclared: HashSet::new(),
            base: None,
            expanded_bytes: 0,
            tallest: 0,
        }
    }

    fn new(text: &str, source: Source, dialect: Dialect) -> Result<Parser, SyntaxError> {
        if dialect.language == Language::Cypher {
            let error = SyntaxError::new(Span::default(), "Cypher cannot be used here");
            return Err(error
                .help("it needs a database, and no mapping; use the native language or SPARQL"));
        }
        if text.len() > limits::STATEMENT_BYTES {
            let most = limits::STATEMENT_BYTES;
            let message = format!("the statement is longer than {most} bytes");
            let help = "send it in smaller parts, or load many edges from a file";
            return Err(SyntaxError::limit(Span::default(), message).help(help));
        }
        let mut parser = Parser::without_base(source, dialect.language);
        if let Some(base) = dialect.base {
            let iri = Iri::parse(base.to_owned()).map_err(|cause| {
                let message = format!("the base {base:?} is not an absolute IRI: {cause}");
                SyntaxError::new(Span::default(), message)
            })?;
            parser.set_base(iri);
        }
        Ok(parser)
    }

    fn is_sparql(&self) -> bool {
        self.language == Language::Sparql
    }

    fn span(&self, before: &str, after: &str) -> Span {
        self.source.span(before, after)
    }

    /// Runs `inner` one level deeper, so that no input can exhaust the stack.
    fn nested<'a, T>(
        &mut self,
        input: &'a str,
        inner: impl FnOnce(&mut Parser) -> Parsed<'a, T>,
    ) -> Parsed<'a, T> {
        self.source.descend(input)?;
        let result = limits::with_stack(|| inner(self));
        self.source.ascend();
        result
    }

    fn query<'a>(&mut self, input: &'a str) -> Parsed<'a, Query> {
        let (input, ()) = self.prologue(input)?;
        if self.begins_update(input) && !skip(input).is_empty() {
            return invalid(
                input,
                "this statement writes, and only one that reads can stand here",
                "an update can be run or checked, but has no rows and no plan; a name spelled \
                 like a keyword goes in <angle brackets>",
            );
        }
        let after_count = keyword(input, "count").filter(|_| !self.is_sparql());
        let (rest, body) = self.body(after_count.unwrap_or(input))?;
        let query = Query {
            prologue: self.prologue.clone(),
            count: after_count.is_some(),
            body,
        };
        Ok((rest, query))
    }

    fn body<'a>(&mut self, input: &'a str) -> Parsed<'a, Body> {
        let may_describe = self.keyword(input, "describe").is_some();
        if !self.begins_with_any(input, &["select", "ask", "construct"]) {
            if self.is_sparql() && !may_describe {
                return expected(
                    input,
                    "`SELECT`, `ASK`, `CONSTRUCT`, `DESCRIBE` or an update (a bare path is for the \
                     native language)",
                );
            }
            // In the native language `describe` may also be a node or a label, and that comes
            // first.
            match self.path_statement(input) {
                _ if self.is_sparql() => {}
                Err(_) if may_describe => {}
                parsed => {
                    let (rest, statement) = parsed?;
                    let (_, statement) = self.with_base_applied(input, statement)?;
                    return Ok((rest, Body::Path(Box::new(statement))));
                }
            }
        }
        self.source.in_pattern.set(true);
        let (rest, selection) = self.selection(input)?;
        finish(
            rest,
            Body::Selection(Box::new(selection)),
            "`GROUP BY`, `HAVING`, `ORDER BY`, `LIMIT`, `OFFSET` or the end of the statement",
        )
    }

    /// A path with or without its two ends, after `PATHS`, `PATHS BY cost`, `FILT` or `FULL` if
    /// there is one.
    fn path_statement<'a>(&self, input: &'a str) -> Parsed<'a, PathStatement> {
        let evidence = [Evidence::Paths, Evidence::Filt, Evidence::Full]
            .into_iter()
            .find(|kind| keyword(input, kind.keyword()).is_some());
        let after_evidence = evidence.and_then(|kind| keyword(input, kind.keyword()));
        let input = after_evidence.unwrap_or(input);
        // `by` may also be a node or a label, and that comes first.
        let plain = self.path_and_ends(input, evidence);
        let after_by = keyword(input, "by").filter(|_| evidence == Some(Evidence::Paths));
        let Some(after_by) = after_by.filter(|_| plain.is_err()) else {
            return plain;
        };
        let what = "the property to add up, as in `PATHS BY dist a route+ ?x`";
        let (rest, cost) = self.source.label(after_by, what)?;
        let (rest, mut statement) = self.path_and_ends(rest, evidence)?;
        statement.cost = Some(cost);
        Ok((rest, statement))
    }

    fn path_and_ends<'a>(
        &self,
        input: &'a str,
        evidence: Option<Evidence>,
    ) -> Parsed<'a, PathStatement> {
        if skip(input).is_empty() {
            return expected(input, "a statement, such as `alice knows+ ?x`");
        }
        let statement = |ends, path| PathStatement {
            prefixes: Vec::new(),
            count: false,
            evidence,
            cost: None,
            ends,
            path,
        };
        let three_parts = |input| {
            let mut variables = Variables::default();
            let (rest, source) = match self.source.name_before_path(input) {
                Some((rest, name)) => (rest, TermPattern::Constant(name)),
                None => self.path_end(input, &mut variables, "a node or a `?variable`")?,
            };
            let (rest, path) = self.source.path(rest, None)?;
            let (rest, target) = self.path_end(rest, &mut variables, triples::TARGET)?;
            if sign(rest, "{|").is_some() {
                return invalid(
                    rest,
                    "only a pattern in braces can bind the properties of an edge",
                    "write `SELECT * { ?a route ?b {| dist ?d |} }`",
                );
            }
            let whole = statement(Some((source, target)), path);
            finish(rest, whole, "the end of the statement")
        };
        let path_alone = |input| {
            let (rest, path): (_, Path) = self.source.path(input, None)?;
            let whole = statement(None, path);
            finish(rest, whole, "an operator or the end of the statement")
        };
        alt((three_parts, path_alone)).parse(input)
    }

    fn path_end<'a>(
        &self,
        input: &'a str,
        variables: &mut Variables,
        what: &'static str,
    ) -> Parsed<'a, TermPattern> {
        if let Some((rest, variable)) = self.try_variable(input) {
            return Ok((rest, TermPattern::Variable(variables.named(&variable.name))));
        }
        let (rest, constant) = self.source.constant(input, what)?;
        Ok((rest, TermPattern::Constant(constant)))
    }

    fn with_base_applied<'a>(
        &mut self,
        input: &'a str,
        mut statement: PathStatement,
    ) -> Parsed<'a, PathStatement> {
        self.apply_base_to_path(input, &mut statement.path)?;
        if let Some(cost) = statement.cost.as_mut().filter(|cost| cost.quoted) {
            self.apply_base(input, &mut cost.text)?;
        }
        if let Some((source, target)) = &mut statement.ends {
            for end in [source, target] {
                if let TermPattern::Constant(constant) = end {
                    self.apply_base_to_constant(input, constant)?;
                }
            }
        }
        Ok((input, statement))
    }
}
