//! OBO's flat format. Each stanza is a node, and each of its lines an edge:
//!
//! ```text
//! [Term]                           X:2 type Term
//! id: X:2
//! name: two                        X:2 name "two"
//! is_a: X:1 ! one                  X:2 is_a X:1
//! relationship: part_of X:3        X:2 part_of X:3
//! synonym: "deux" EXACT []         X:2 synonym "deux" {| scope "EXACT" |}
//! ```
//!
//! What a line says beside its value, such as `{source="…"}`, becomes a record.

use wendb_value::Term;
use wendb_value::encoding::Parts;
use wendb_value::xsd::XSD;

use super::attributes::Attributes;
use super::sink::Sink;
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// The tags whose value is another stanza's id.
const REFERRING_TAGS: &str = "is_a union_of disjoint_from equivalent_to replaced_by consider instance_of \
    inverse_of transitive_over disjoint_over domain range subset";

/// The text before the first of `stops` that is not escaped or in quotes, and the rest from there.
fn split_before<'a>(text: &'a str, stops: &[char]) -> (&'a str, &'a str) {
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (at, c) in text.char_indices() {
        match c {
            _ if std::mem::take(&mut is_escaped) => {}
            '\\' => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if !is_quoted && stops.contains(&c) => return (text[..at].trim(), &text[at..]),
            _ => {}
        }
    }
    (text.trim(), "")
}

/// The first word or quoted text, and the rest.
fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = split_before(text, &[' ', '\t']);
    (word, rest.trim_start())
}

/// `written` without its quotation marks and its escapes.
fn plain(written: &str) -> String {
    let inside = written
        .strip_prefix('"')
        .and_then(|it| it.strip_suffix('"'));
    let mut letters = inside.unwrap_or(written).chars();
    let mut text = String::new();
    while let Some(letter) = letters.next() {
        text.push(match if letter == '\\' { letters.next() } else { None } {
            None => letter,
            Some('n') => '\n',
            Some('t') => '\t',
            Some('W') => ' ',
            Some(other) => other,
        });
    }
    text
}

/// A line's value without its comment, and what it has in braces at its end.
fn value_and_qualifiers(text: &str) -> Result<(&str, Attributes)> {
    // A `!` inside a word is no comment, whatever the standard says: names have those.
    let mut end = 0;
    while let (_, comment) = split_before(&text[end..], &['!'])
        && !comment.is_empty()
    {
        end = text.len() - comment.len();
        if text[..end].ends_with([' ', '\t']) {
            return value_and_qualifiers(text[..end].trim_end());
        }
        end += 1;
    }
    let mut qualifiers = Attributes::default();
    // A name such as `2-{amino}phenol` has braces of its own, so only the last pair counts.
    let mut braces = split_before(text, &['{']).1;
    while let (_, later) = split_before(braces.get(1..).unwrap_or(""), &['{'])
        && !later.is_empty()
    {
        braces = later;
    }
    let value = text[..text.len() - braces.len()].trim();
    let inside = braces
        .strip_prefix('{')
        .and_then(|it| it.trim_end().strip_suffix('}'));
    let Some(mut inside) = inside.filter(|inside| inside.contains('=')) else {
        return Ok((text.trim(), qualifiers));
    };
    while !inside.is_empty() {
        let (qualifier, rest) = split_before(inside, &[',']);
        let (name, value) = qualifier.split_once('=').unwrap_or((qualifier, "true"));
        qualifiers.push_text(name.trim(), &plain(value.trim()), Kind::Text)?;
        inside = rest.get(1..).unwrap_or("");
    }
    Ok((value, qualifiers))
}

/// An edge from the node of a stanza.
struct StanzaEdge {
    label: String,
    /// An encoded term.
    target: Vec<u8>,
}

/// The edge that `tag: value` gives. What else it says goes to `record`.
fn edge(tag: &str, value: &str, record: &mut Attributes) -> Result<StanzaEdge> {
    let (first, rest) = first_word(value);
    let (second, after) = first_word(rest);
    let text = |written| Parts::String(&plain(written)).encode();
    let node = |written| plain(written).into_bytes();
    let target = match tag {
        "relationship" | "property_value" if second.is_empty() => {
            let error = Error::input(format_args!("`{tag}` needs a relation and then a value"));
            return Err(
                error.help("complete the line, or pass `--skip-bad` to leave such lines out")
            );
        }
        "property_value" if second.starts_with('"') || !after.is_empty() => {
            let datatype = plain(after);
            let datatype = match datatype.strip_prefix("xsd:") {
                Some(local) => format!("{XSD}{local}"),
                None if datatype.contains("://") && !datatype.contains(' ') => datatype,
                None => {
                    record.push_text("datatype", &datatype, Kind::Text)?;
                    format!("{XSD}string")
                }
            };
            Term::typed(plain(second), datatype).checked()?.encode()
        }
        "relationship" | "property_value" => node(second),
        "intersection_of" if second.is_empty() => node(first),
        "intersection_of" => {
            record.push("relation", node(first))?;
            node(second)
        }
        "def" | "synonym" if first.starts_with('"') => {
            let (words, references) = split_before(rest, &['[']);
            let (scope, kind) = first_word(words);
            let references = references.trim_matches(['[', ']']);
            for (name, value) in [("scope", scope), ("kind", kind), ("xrefs", references)] {
                record.push_text(name, value, Kind::Text)?;
            }
            text(first)
        }
        "xref" => {
            record.push_text("description", &plain(rest), Kind::Text)?;
            text(first)
        }
        _ if REFERRING_TAGS.split(' ').any(|known| known == tag) => node(first),
        "creation_date" => Kind::Date.literal(value).unwrap_or_else(|| text(value)),
        _ if tag.starts_with("is_") => Kind::Boolean.literal(value).unwrap_or_else(|| text(value)),
        _ => text(value),
    };
    let label = match tag {
        "relationship" | "property_value" => plain(first),
        _ => tag.to_owned(),
    };
    Ok(StanzaEdge { label, target })
}

/// The stanza that is being read: its kind, such as `Term`, and its id once that has come.
#[derive(Default)]
struct Stanza {
    kind: Option<String>,
    id: Option<String>,
}

impl Stanza {
    fn add(&mut self, sink: &mut Sink, line: &str) -> Result<()> {
        if line.starts_with('!') {
            return Ok(());
        }
        if let Some((kind, _)) = line.strip_prefix('[').and_then(|it| it.split_once(']')) {
            *self = Stanza {
                kind: Some(kind.to_owned()),
                id: None,
            };
            return Ok(());
        }
        let Some((tag, rest)) = line.split_once(':') else {
            let error = Error::input("expected a tag, a colon and a value");
            return Err(
                error.help("correct the line, or pass `--skip-bad` to leave such lines out")
            );
        };
        let (value, mut record) = value_and_qualifiers(rest)?;
        match (&self.kind, &self.id) {
            (None, _) => sink
                .audit
                .tally("the lines before its first stanza were left out", tag),
            _ if value.is_empty() => sink.audit.tally("tags without a value were left out", tag),
            (Some(kind), None) if tag == "id" => {
                let id = plain(value);
                sink.labelled_edge(id.as_bytes(), "type", kind.as_bytes(), &record)?;
                sink.audit.list(&id);
                self.id = Some(id);
            }
            (_, None) => {
                return Err(
                    Error::input("a stanza must begin with its `id`").help("move that line up")
                );
            }
            (_, Some(id)) => {
                let StanzaEdge { label, target } = edge(tag.trim(), value, &mut record)?;
                // Subsets are declared in the header, and a property's value may be any IRI.
                if let Ok(Parts::Name(term)) = Parts::decode(&target)
                    && !["subset", "property_value"].contains(&tag.trim())
                {
                    sink.audit.refer_to(term);
                }
                sink.labelled_edge(id.as_bytes(), &label, &target, &record)?;
            }
        }
        Ok(())
    }
}

impl Loader<'_> {
    pub(crate) fn obo(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let mut sink = self.sink("OBO", report)?;
        sink.merge_repeats();
        sink.audit.expect_nodes();
        let mut stanza = Stanza::default();
        sink.read_lines(text, |sink, line| stanza.add(sink, line))?;
        sink.finish(report);
        Ok(())
    }
}
