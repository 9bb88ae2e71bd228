//! Reading a schema in each of its languages, storing it, and writing it as ShExC.

use std::fmt::Write;
use std::sync::Arc;

use wendb_query::syntax::tree::Name;
use wendb_typing::{Content, Language, dtd, shex};

use super::{Inner, Schema};
use crate::catalog::names::Scope;
use crate::term::iri::{iri_of, name_of};
use crate::term::prefixes::Prefixes;
use crate::{Error, Result};

impl Schema {
    fn new(model: wendb_typing::Schema, text: &str, imports: &[&str]) -> Schema {
        Schema(Arc::new(Inner {
            model,
            text: text.to_owned(),
            imports: imports.iter().map(|&text| text.to_owned()).collect(),
            links: None,
        }))
    }

    /// Parses the `.schema` language.
    pub fn parse(text: &str) -> Result<Schema> {
        Ok(Schema::new(wendb_typing::parse_schema(text)?, text, &[]))
    }

    /// Parses ShExC that imports nothing.
    pub fn parse_shex(text: &str) -> Result<Schema> {
        if let Some(&(_, span)) = shex::imports(text)?.first() {
            return Err(Error::input("only a schema in a file can import another")
                .at(span)
                .help("use `Schema::read`"));
        }
        Self::of_shex(&[text], None).map_err(|(_, error)| error.into())
    }

    /// Parses a DTD.
    pub fn parse_dtd(text: &str) -> Result<Schema> {
        Ok(Schema::new(dtd::parse(text)?, text, &[]))
    }

    pub(crate) fn of_shex(files: &[&str], base: Option<&str>) -> Result<Schema, shex::Located> {
        shex::parse(files, base, |iri| name_of(iri).into_owned())
            .map(|model| Schema::new(model, files[0], &files[1..]))
    }

    /// A line that names its language, then its text. For ShEx that is a line with its base and,
    /// for each file, a line with its length and then its text.
    pub(crate) fn encode(&self) -> String {
        match self.model().language {
            Language::Own => format!("schema\n{}", self.text()),
            Language::Dtd => format!("dtd\n{}", self.text()),
            Language::Shex => [&self.0.text].into_iter().chain(&self.0.imports).fold(
                format!("shex\n{}\n", self.model().base.as_deref().unwrap_or("")),
                |all, text| format!("{all}{}\n{text}", text.len()),
            ),
        }
    }

    pub(crate) fn decode(note: &str) -> Option<Schema> {
        match note.split_once('\n')? {
            ("schema", text) => Schema::parse(text).ok(),
            ("dtd", text) => Schema::parse_dtd(text).ok(),
            ("shex", rest) => {
                let (base, mut rest) = rest.split_once('\n')?;
                let mut files = Vec::new();
                while files.is_empty() || !rest.is_empty() {
                    let (length, after) = rest.split_once('\n')?;
                    let (text, after) = after.split_at_checked(length.parse().ok()?)?;
                    files.push(text);
                    rest = after;
                }
                Self::of_shex(&files, Some(base).filter(|base| !base.is_empty())).ok()
            }
            _ => None,
        }
    }

    /// The schema as ShExC. ShEx cannot close a node's incoming edges or order its children, so it
    /// allows more.
    pub fn to_shex(&self) -> String {
        if self.model().language == Language::Shex {
            return self.text().to_owned();
        }
        let model = self.model().plain();
        let mut out = String::new();
        let scope = Scope {
            declared: &model.prefixes,
            remembered: &Prefixes::default(),
        };
        let iri = |name: &Name| {
            let is_simple = |text: &str| {
                !text.is_empty()
                    && text
                        .bytes()
                        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
            };
            let is_declared = |prefix: &str| {
                model.prefixes.iter().any(|(known, _)| known == prefix)
                    && !prefix.starts_with(|c: char| !c.is_ascii_alphabetic())
            };
            match name.text.split_once(':') {
                Some((prefix, local))
                    if !name.quoted
                        && is_declared(prefix)
                        && is_simple(local)
                        && (prefix.is_empty() || is_simple(prefix)) =>
                {
                    name.text.clone()
                }
                _ if is_simple(&name.text) => format!("<{}>", name.text),
                _ => format!(
                    "<{}>",
                    iri_of(&scope.expand(name).unwrap_or_else(|| name.text.clone()))
                ),
            }
        };
        for (prefix, namespace) in model
            .prefixes
            .iter()
            .filter(|(prefix, _)| !prefix.starts_with(|c: char| !c.is_ascii_alphabetic()))
        {
            let _ = writeln!(out, "PREFIX {prefix}: <{}>", iri_of(namespace));
        }
        for of in &model.types {
            let edge = |label: u32, other: Option<usize>| {
                format!(
                    "{} {}",
                    iri(&model.labels[label as usize]),
                    other.map_or(".".into(), |other| format!(
                        "@{}",
                        iri(&model.types[other].name)
                    ))
                )
            };
            let body = match (of.value, &of.sides[0]) {
                (Some(kind), _) => format!("LITERAL  # {}", kind.name()),
                (None, None) => "{ }".into(),
                (None, Some(side)) => triple_expression(side, &edge, " ;\n  ")
                    .map_or("CLOSED { }".into(), |body| {
                        format!("CLOSED {{\n  {body}\n}}")
                    }),
            };
            let _ = writeln!(
                out,
                "{}{} {body}",
                if out.is_empty() { "" } else { "\n" },
                iri(&of.name)
            );
        }
        out
    }
}

/// `None` for no edges, which ShExC cannot write inside an expression.
fn triple_expression(
    content: &Content,
    edge: &impl Fn(u32, Option<usize>) -> String,
    separator: &str,
) -> Option<String> {
    let within = |part: &Content| {
        triple_expression(part, edge, " ; ").map(|text| {
            if matches!(part, Content::Edge { .. })
                || (matches!(part, Content::Repeat(..)) && !matches!(content, Content::Repeat(..)))
            {
                text
            } else {
                format!("({text})")
            }
        })
    };
    let joined = |parts: &[Content], separator| {
        Some(
            parts
                .iter()
                .filter_map(within)
                .collect::<Vec<_>>()
                .join(separator),
        )
        .filter(|text| !text.is_empty())
    };
    match content {
        Content::Edge { label, other, .. } => Some(edge(*label, *other)),
        Content::All(parts) => joined(parts, separator),
        Content::One(parts) if parts.iter().any(|part| part.edges().is_empty()) => {
            joined(parts, " | ").map(|text| format!("({text})?"))
        }
        Content::One(parts) => joined(parts, " | "),
        Content::Repeat(part, times) => {
            within(part).map(|text| format!("{text} {times}").trim_end().to_owned())
        }
    }
}
