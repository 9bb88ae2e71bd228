//! Drawing a schema.

use std::collections::BTreeMap;
use std::fmt::Write;

use wendb_typing::Normalised;
use wendb_value::spelling::visible;

use super::Schema;

/// The languages that a schema can be drawn in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiagramFormat {
    /// Graphviz's DOT.
    Dot,
    /// A Mermaid flowchart.
    Mermaid,
}

impl DiagramFormat {
    /// A quoted string in which `lines` are only text. Both languages read character references.
    pub(crate) fn string(self, lines: &[String]) -> String {
        let (reference, separator) = if self == DiagramFormat::Dot {
            ("&#", "\\n")
        } else {
            ("#", "<br>")
        };
        let escape = |line: &String| {
            let plain = |c: char| {
                c.is_alphanumeric()
                    || " :-./?+,()=".contains(c)
                    || (self == DiagramFormat::Dot && "_<>*".contains(c))
            };
            let escape = |c: char| match c {
                _ if plain(c) => c.to_string(),
                '\\' if self == DiagramFormat::Dot => "\\\\".to_owned(),
                _ => format!("{reference}{};", u32::from(c)),
            };
            visible(line).chars().map(escape).collect::<String>()
        };
        format!(
            "\"{}\"",
            lines.iter().map(escape).collect::<Vec<_>>().join(separator)
        )
    }
}

pub fn draw(schema: &Schema, format: DiagramFormat) -> String {
    let model = &schema.model().plain();
    let links = schema.0.links.clone().unwrap_or_else(|| {
        let normalised = Normalised::new(model);
        (0..model.labels.len() as u32)
            .flat_map(|label| {
                normalised
                    .named_links(label)
                    .into_iter()
                    .map(move |(from, to)| (from, label, to))
            })
            .collect()
    });
    let mut arrows = BTreeMap::<_, Vec<String>>::new();
    links.into_iter().for_each(|(from, label, to)| {
        arrows
            .entry((from, to))
            .or_default()
            .push(model.labels[label as usize].to_string())
    });

    let mut out = String::from(if format == DiagramFormat::Dot {
        "digraph schema {\n  rankdir=LR;\n"
    } else {
        "flowchart LR\n"
    });
    for (number, of) in model.types.iter().enumerate() {
        let name = format.string(std::slice::from_ref(&of.name.text));
        let _ = match (format, of.value) {
            (DiagramFormat::Dot, None) => writeln!(out, "  t{number} [label={name}, shape=box];"),
            (DiagramFormat::Dot, Some(_)) => writeln!(out, "  t{number} [label={name}];"),
            (DiagramFormat::Mermaid, None) => writeln!(out, "  t{number}[{name}]"),
            (DiagramFormat::Mermaid, Some(_)) => writeln!(out, "  t{number}([{name}])"),
        };
    }
    for ((from, to), labels) in arrows {
        let _ = match format {
            DiagramFormat::Dot => writeln!(
                out,
                "  t{from} -> t{to} [label={}];",
                format.string(&labels)
            ),
            DiagramFormat::Mermaid => {
                writeln!(out, "  t{from} -->|{}| t{to}", format.string(&labels))
            }
        };
    }
    out + if format == DiagramFormat::Dot {
        "}\n"
    } else {
        ""
    }
}
