//! Reading a schema in each of its languages, storing it, and writing it as ShExC.

use std::fmt::Write;
use std::sync::Arc;

use wendb_query::algebra::Name;
use wendb_typing::{Content, Language, dtd, is_wildcard, shex};
use wendb_value::iri::{iri_of, name_of};
use wendb_value::prefixes::Prefixes;

use super::foreign::named_if_foreign;
use super::{Inner, Schema};
use crate::catalog::names::Scope;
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
        let model = wendb_typing::parse_schema(text);
        let model = model.map_err(|error| named_if_foreign(error.into(), text))?;
        Ok(Schema::new(model, text, &[]))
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

    /// Parses a DTD that takes in no other file.
    pub fn parse_dtd(text: &str) -> Result<Schema> {
        let cause = "is an external entity, and only a DTD that is read from a file can have one";
        Self::of_dtd(text, Box::new(move |_| Err(cause.to_owned())))
    }

    pub(crate) fn of_dtd(text: &str, open: dtd::OpenModule) -> Result<Schema> {
        let parsed = dtd::parse(text, open);
        let (model, modules) = parsed.map_err(|error| named_if_foreign(error.into(), text))?;
        let modules: Vec<&str> = modules.iter().map(|module| &module.text[..]).collect();
        Ok(Schema::new(model, text, &modules))
    }

    pub(crate) fn of_shex(files: &[&str], base: Option<&str>) -> Result<Schema, shex::Located> {
        shex::parse(files, base, |iri| name_of(iri).into_owned())
            .map(|model| Schema::new(model, files[0], &files[1..]))
    }

    /// A line that names its language, then its text. A schema that can have several files has for
    /// each a line with its length and then its text, in ShEx after a line with its base.
    pub(crate) fn encode(&self) -> String {
        let files = [&self.0.text].into_iter().chain(&self.0.imports);
        let files: String = files
            .map(|text| format!("{}\n{text}", text.len()))
            .collect();
        let base = self.model().base.as_deref().unwrap_or("");
        match self.model().language {
            Language::Own => format!("schema\n{}", self.text()),
            Language::Dtd if self.0.imports.is_empty() => format!("dtd\n{}", self.text()),
            Language::Dtd => format!("dtd with modules\n{files}"),
            Language::Shex => format!("shex\n{base}\n{files}"),
        }
    }

    pub(crate) fn decode(note: &str) -> Option<Schema> {
        match note.split_once('\n')? {
            ("schema", text) => Schema::parse(text).ok(),
            ("dtd", text) => Schema::parse_dtd(text).ok(),
            ("dtd with modules", rest) => {
                let files = decode_files(rest)?;
                let module = |&text: &&str| dtd::Module {
                    name: "a stored module".to_owned(),
                    text: text.to_owned(),
                };
                // The same text asks for its modules in the same order.
                let mut modules = Vec::from_iter(files[1..].iter().map(module)).into_iter();
                let open = move |_: &_| modules.next().ok_or("was not stored".to_owned());
                Self::of_dtd(files[0], Box::new(open)).ok()
            }
            ("shex", rest) => {
                let (base, rest) = rest.split_once('\n')?;
                let base = Some(base).filter(|base| !base.is_empty());
                Self::of_shex(&decode_files(rest)?, base).ok()
            }
            _ => None,
        }
    }

    /// The schema as ShExC. ShEx cannot close a node's incoming edges, order its children or type a
    /// wildcard, so it allows more.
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
                let label = &model.labels[label as usize];
                let end = other.map_or(".".into(), |other| {
                    format!("@{}", iri(&model.types[other].name))
                });
                (!is_wildcard(label)).then(|| format!("{} {end}", iri(label)))
            };
            let body = match (of.value, &of.sides[0]) {
                (Some(kind), _) => format!("LITERAL  # {}", kind.name()),
                (None, None) => "{ }".into(),
                (None, Some(side)) => {
                    // ShEx has no wildcard, so a shape that had one is left open.
                    let mut labels = side.edges().into_iter().map(|edge| edge.0 as usize);
                    let is_open = labels.any(|label| is_wildcard(&model.labels[label]));
                    let closed = if is_open { "" } else { "CLOSED " };
                    match triple_expression(side, &edge, " ;\n  ") {
                        Some(body) => format!("{closed}{{\n  {body}\n}}"),
                        None => format!("{closed}{{ }}"),
                    }
                }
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

/// The texts that [`Schema::encode`] wrote with their lengths. There is at least one.
fn decode_files(mut rest: &str) -> Option<Vec<&str>> {
    let mut files = Vec::new();
    while files.is_empty() || !rest.is_empty() {
        let (length, after) = rest.split_once('\n')?;
        let (text, after) = after.split_at_checked(length.parse().ok()?)?;
        files.push(text);
        rest = after;
    }
    Some(files)
}

/// `None` for no edges, which ShExC cannot write inside an expression.
fn triple_expression(
    content: &Content,
    edge: &impl Fn(u32, Option<usize>) -> Option<String>,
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
        Content::Edge { label, other, .. } => edge(*label, *other),
        Content::All(parts) => joined(parts, separator),
        Content::One(parts) => {
            let written: Vec<String> = parts.iter().filter_map(within).collect();
            match written.len() {
                0 => None,
                all if all == parts.len() => Some(written.join(" | ")),
                _ => Some(format!("({})?", written.join(" | "))),
            }
        }
        Content::Repeat(part, times) => {
            within(part).map(|text| format!("{text} {times}").trim_end().to_owned())
        }
    }
}
