//! Writing a generated graph as TSV.

use std::io::Write;
use std::ops::Range;

use foldhash::HashSet;
use wendb_typing::{Generated, GeneratedNode, ValueKind};
use wendb_value::prefixes::Prefixes;
use wendb_value::spelling;

use super::Schema;
use crate::catalog::names::Scope;
use crate::{Error, ErrorKind, Result};

/// Far more than a database can hold.
const MAX_EDGES: u64 = 1_000_000_000_000;

/// Lines are written in pieces of about this size.
const PIECE_BYTES: usize = 60 << 10;

pub fn write(schema: &Schema, edges: u64, seed: u64, out: impl Write) -> Result<u64> {
    if edges > MAX_EDGES {
        return Err(Error::new(
            ErrorKind::Limit,
            format_args!("at most {MAX_EDGES} edges can be generated"),
        ));
    }
    write_graph(schema, out, |model| {
        wendb_typing::generate(model, edges, seed)
    })
}

/// Writes the graph that `make` gives, and returns the number of its edges.
pub fn write_graph(
    schema: &Schema,
    mut out: impl Write,
    make: impl FnOnce(&wendb_typing::Schema) -> Option<Generated>,
) -> Result<u64> {
    if schema.model().language != wendb_typing::Language::Own {
        return Err(
            Error::input("a graph cannot be generated for ShEx or a DTD")
                .help("write the schema in the `.schema` language"),
        );
    }
    let model = schema.bound(None)?;
    let graph = make(&model).ok_or_else(|| {
        Error::input("no conforming graph with an edge was found")
            .help("`wendb schema --check` tells whether the schema is empty")
    })?;

    let names = NodeNames::new(&model, &graph);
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
    let mut piece = Vec::from(match terms {
        true => "?source\t?label\t?target\n",
        false => "source\tlabel\ttarget\n",
    });
    let mut write_all = || {
        for (number, label) in labels.iter().enumerate() {
            let label = match terms {
                true => format!("\t{}\t", wendb_value::speller::unprefixed(label)),
                false => format!("\t{label}\t"),
            };
            graph.for_each_edge(number, |[source, target]| {
                names.push(&mut piece, source)?;
                piece.extend_from_slice(label.as_bytes());
                names.push(&mut piece, target)?;
                piece.push(b'\n');
                if piece.len() >= PIECE_BYTES {
                    out.write_all(&piece)?;
                    piece.clear();
                }
                std::io::Result::Ok(())
            })?;
        }
        out.write_all(&piece)?;
        out.flush()
    };
    write_all().map_err(Error::output)?;
    Ok(graph.edge_count())
}

/// Spells the nodes of a generated graph.
struct NodeNames {
    /// The types that have nodes, in order.
    types: Vec<TypeNames>,
    /// How many nodes the original has.
    size: u64,
}

struct TypeNames {
    /// Its nodes in the original.
    nodes: Range<u32>,
    stem: String,
    value: Option<ValueKind>,
}

/// By type, what the names of its nodes begin with.
fn stems(model: &wendb_typing::Schema) -> Vec<String> {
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
    stems.collect()
}

impl NodeNames {
    fn new(model: &wendb_typing::Schema, graph: &Generated) -> NodeNames {
        let stems = stems(model);
        let of_type = |runs: &[(Range<u32>, usize)]| TypeNames {
            nodes: runs[0].0.start..runs[runs.len() - 1].0.end,
            stem: stems[runs[0].1].clone(),
            value: model.types[runs[0].1].value,
        };
        NodeNames {
            types: graph
                .nodes
                .chunk_by(|a, b| a.1 == b.1)
                .map(of_type)
                .collect(),
            size: graph.nodes.last().map_or(0, |(nodes, _)| nodes.end.into()),
        }
    }

    fn push(
        &self,
        out: &mut Vec<u8>,
        GeneratedNode { original, copy }: GeneratedNode,
    ) -> std::io::Result<()> {
        let of = &self.types[self.types.partition_point(|of| of.nodes.end <= original)];
        // Names are numbered within their type, and values within the graph.
        let number = copy * of.nodes.len() as u64 + u64::from(original - of.nodes.start);
        let node = copy * self.size + u64::from(original);
        let date = || {
            let [year, month, day] = [1970 + node / 336, node / 28 % 12 + 1, node % 28 + 1];
            format!("\"{year}-{month:02}-{day:02}\"^^xsd:date")
        };
        match of.value {
            None => {
                out.extend_from_slice(of.stem.as_bytes());
                out.write_all(itoa::Buffer::new().format(number).as_bytes())
            }
            Some(ValueKind::String | ValueKind::Literal) => write!(out, "\"{} {number}\"", of.stem),
            Some(ValueKind::Integer) => write!(out, "{node}"),
            Some(ValueKind::Decimal) => write!(out, "{node}.5"),
            Some(ValueKind::Boolean) => write!(out, "{}", original == of.nodes.start),
            Some(ValueKind::Date) => write!(out, "{}", date()),
            Some(ValueKind::StringList) => write!(out, "LIST(\"{} {number}\")", of.stem),
            Some(ValueKind::IntegerList) => write!(out, "LIST({node})"),
            Some(ValueKind::DecimalList) => write!(out, "LIST({node}.5)"),
            Some(ValueKind::BooleanList) => {
                let digits =
                    (0..=node.max(1).ilog2()).map(|bit| (node >> bit & 1 == 1).to_string());
                write!(out, "LIST({})", Vec::from_iter(digits).join(", "))
            }
            Some(ValueKind::DateList) => write!(out, "LIST({})", date()),
            Some(ValueKind::NameList) => write!(out, "LIST({}{number})", of.stem),
            Some(ValueKind::List) => write!(out, "LIST({node}, \"{}\")", of.stem),
            // Only their number of nulls tells two of these apart.
            Some(ValueKind::EmptyList) => {
                write!(out, "LIST({})", vec!["UNDEF"; number as usize].join(", "))
            }
        }
    }
}
