//! Writing a generated graph as TSV.

use std::io::{BufWriter, Write};

use foldhash::HashSet;
use wendb_query::syntax::spelling;
use wendb_typing::ValueKind;

use super::Schema;
use crate::catalog::names::Scope;
use crate::term::prefixes::Prefixes;
use crate::{Error, ErrorKind, Result};

/// The graph is built in memory, at some tens of bytes an edge.
const MAX_EDGES: u64 = 1_000_000_000;

pub fn write(schema: &Schema, edges: u64, seed: u64, out: impl Write) -> Result<u64> {
    if edges > MAX_EDGES {
        return Err(Error::new(
            ErrorKind::Limit,
            format_args!("at most {MAX_EDGES} edges can be generated"),
        ));
    }
    if schema.model().language != wendb_typing::Language::Own {
        return Err(
            Error::input("a graph cannot be generated for ShEx or a DTD")
                .help("write the schema in the `.schema` language"),
        );
    }
    let model = schema.bound(None)?;
    let graph = wendb_typing::generate(&model, edges, seed).ok_or_else(|| {
        Error::input("no conforming graph with an edge was found")
            .help("`wendb schema --check` tells whether the schema is empty")
    })?;

    // A node is its type's name and a number. If the name ends in a digit, a mark comes between
    // them, so that two types never make one node.
    let mut taken = HashSet::default();
    let stems = model.types.iter().map(|of| {
        let mut stem: String = of
            .name
            .text
            .to_lowercase()
            .chars()
            .filter(|c| c.is_alphanumeric())
            .collect();
        if !stem.starts_with(char::is_alphabetic) {
            stem.insert(0, 'n');
        }
        while stem.ends_with(|c: char| c.is_ascii_digit()) || !taken.insert(stem.clone()) {
            stem.push('_');
        }
        stem
    });
    let stems: Vec<String> = stems.collect();
    let write_node = |out: &mut BufWriter<_>, node: u32| {
        let of = graph.nodes[graph.nodes.partition_point(|(nodes, _)| nodes.end <= node)].1;
        let number = node
            - graph.nodes[graph.nodes.partition_point(|&(_, other)| other < of)]
                .0
                .start;
        match model.types[of].value {
            None => write!(out, "{}{number}", stems[of]),
            Some(ValueKind::String | ValueKind::Literal) => {
                write!(out, "\"{} {number}\"", stems[of])
            }
            Some(ValueKind::Integer) => write!(out, "{node}"),
            Some(ValueKind::Decimal) => write!(out, "{node}.5"),
            Some(ValueKind::Boolean) => write!(out, "{}", number == 0),
            Some(ValueKind::Date) => {
                write!(
                    out,
                    "\"{}-{:02}-{:02}\"^^xsd:date",
                    1970 + node / 336,
                    node / 28 % 12 + 1,
                    node % 28 + 1
                )
            }
        }
    };

    let scope = Scope {
        declared: &model.prefixes,
        remembered: &Prefixes::default(),
    };
    let labels: Vec<String> = model
        .labels
        .iter()
        .map(|name| scope.expand(name).unwrap_or_else(|| name.text.clone()))
        .collect();
    // A plain edge list can hold only names. A header of variables says that fields are terms.
    let terms = model.types.iter().any(|of| of.value.is_some())
        || labels.iter().any(|label| {
            label.is_empty()
                || label
                    .contains(|c: char| c == '"' || c.is_whitespace() || spelling::is_invisible(c))
        });
    let mut out = BufWriter::new(out);
    let mut write_all = || {
        writeln!(
            out,
            "{}",
            if terms {
                "?source\t?label\t?target"
            } else {
                "source\tlabel\ttarget"
            }
        )?;
        for (label, edges) in labels.iter().zip(&graph.edges) {
            let label = format!(
                "\t{}\t",
                if terms {
                    crate::term::spelling::unprefixed(label)
                } else {
                    label.clone()
                }
            );
            for &(source, target) in edges {
                write_node(&mut out, source)?;
                out.write_all(label.as_bytes())?;
                write_node(&mut out, target)?;
                out.write_all(b"\n")?;
            }
        }
        out.flush()
    };
    write_all().map_err(Error::output)?;
    Ok(graph.edges.iter().map(|edges| edges.len() as u64).sum())
}
