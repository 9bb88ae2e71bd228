//! A graph for the formats that know no terms: GraphML, node-link JSON and Parquet.
//!
//! Other programs should find plain names, numbers and text there, and wendb should get the same
//! graph back. So a node is written as its *id*, which for nearly all is its name. A value is
//! written as the number, Boolean or text that it is, and where that does not say all, as for a date
//! or `"Wien"@de`, its exact term stands beside it.

use std::borrow::Cow;

use foldhash::HashMap;
use roaring::RoaringBitmap;
use wendb_value::compound::Compound;
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::iri::{NAMES, name_of, wrap};
use wendb_value::speller::{push_portable, unprefixed};
use wendb_value::spelling::{push_quoted_name, push_string};

use super::{Edge, Graph, Record};
use crate::Result;

/// The key by which a file says that wendb exported it, and in XML the namespace that does.
pub const MARK: &str = "wendb";
pub const NAMESPACE: &str = "urn:wendb:export";

/// The key by which a Parquet file says what label all its edges have.
#[cfg(feature = "parquet")]
pub const LABEL_MARK: &str = "wendb.label";

/// After an attribute's name, this names its exact terms.
pub const EXACT_SUFFIX: &str = "@term";

/// Whether XML can hold `c`.
pub fn is_printable(c: char) -> bool {
    (!c.is_control() || "\t\n\r".contains(c)) && !['\u{fffe}', '\u{ffff}'].contains(&c)
}

/// `name`, or if that could be mistaken or is one of `reserved`, its form in wendb's namespace.
pub fn plain_name<'a>(name: &'a str, reserved: &[&str]) -> Cow<'a, str> {
    let is_plain = !name.is_empty()
        && !name.starts_with("_:")
        && !name.starts_with(NAMES)
        && !name.ends_with(EXACT_SUFFIX)
        && name.chars().all(is_printable)
        && !reserved.contains(&name);
    if is_plain {
        name.into()
    } else {
        wrap(name).into()
    }
}

pub fn id_of(node: Parts) -> Cow<str> {
    match node {
        Parts::Blank(label) => format!("_:{label}").into(),
        other => plain_name(other.text(), &[]),
    }
}

/// The node that has this id, as it is written in a statement.
pub fn term_of_id(id: &str) -> String {
    if id.starts_with("_:") {
        id.to_owned()
    } else {
        unprefixed(&name_of(id))
    }
}

/// Appends `value` so that it means itself in any database. A list is the typed literal that RDF has
/// for it, which a load takes as one string however many items it has.
pub fn push_exact_term(out: &mut String, value: Parts) {
    let Some(compound) = Compound::of(value) else {
        return push_portable(out, value);
    };
    push_string(out, compound.text);
    out.push_str("^^");
    push_quoted_name(out, compound.shape.iri());
}

pub fn exact_term(value: Parts) -> String {
    let mut term = String::new();
    push_exact_term(&mut term, value);
    term
}

/// The narrowest type that holds some values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PlainType {
    Boolean,
    Integer,
    Double,
    Text,
}

impl PlainType {
    pub fn of(value: Parts) -> PlainType {
        let Parts::Typed {
            text,
            datatype: Datatype::Xsd(datatype),
        } = value
        else {
            return PlainType::Text;
        };
        let is_whole = ["integer", "int", "long", "short", "byte"].contains(&datatype);
        match datatype {
            "boolean" if text.parse::<bool>().is_ok() => PlainType::Boolean,
            _ if is_whole && text.parse::<i64>().is_ok() => PlainType::Integer,
            "decimal" | "double" | "float" if text.parse::<f64>().is_ok_and(f64::is_finite) => {
                PlainType::Double
            }
            _ => PlainType::Text,
        }
    }

    fn and(self, other: PlainType) -> PlainType {
        match (self, other) {
            _ if self == other => self,
            (PlainType::Integer, PlainType::Double) | (PlainType::Double, PlainType::Integer) => {
                PlainType::Double
            }
            _ => PlainType::Text,
        }
    }

    /// The text of `value` in a column of this type.
    pub fn text(self, value: Parts) -> Cow<str> {
        let text = value.text();
        match self {
            PlainType::Integer => text
                .parse::<i64>()
                .map_or(text.into(), |it| it.to_string().into()),
            PlainType::Double => text
                .parse::<f64>()
                .map_or(text.into(), |it| format!("{it:?}").into()),
            _ if text.chars().all(is_printable) => text.into(),
            _ => text.replace(|c| !is_printable(c), "\u{fffd}").into(),
        }
    }

    /// Whether [that text](Self::text), read as this type, is `value` again.
    pub fn holds_exactly(self, value: Parts) -> bool {
        let is_of_type = match (self, value) {
            (PlainType::Text, Parts::String(text)) => !text.is_empty(),
            (
                _,
                Parts::Typed {
                    datatype: Datatype::Xsd(datatype),
                    ..
                },
            ) => {
                matches!(
                    (self, datatype),
                    (PlainType::Boolean, "boolean")
                        | (PlainType::Integer, "integer")
                        | (PlainType::Double, "double")
                )
            }
            _ => false,
        };
        is_of_type && self.text(value) == value.text()
    }
}

/// An attribute of nodes, or a property of edges.
pub struct Attribute {
    pub name: String,
    pub of: PlainType,
    /// Whether its values are all of that one type, and [held exactly](PlainType::holds_exactly).
    pub is_exact: bool,
}

#[derive(Default)]
pub struct Attributes {
    pub list: Vec<Attribute>,
    places: HashMap<String, usize>,
}

impl Attributes {
    fn note(&mut self, name: &str, value: Parts) {
        let of = PlainType::of(value);
        if !self.places.contains_key(name) {
            self.places.insert(name.to_owned(), self.list.len());
            self.list.push(Attribute {
                name: name.to_owned(),
                of,
                is_exact: true,
            });
        }
        let attribute = &mut self.list[self.places[name]];
        attribute.is_exact &= attribute.of == of && of.holds_exactly(value);
        attribute.of = attribute.of.and(of);
    }

    pub fn place(&self, name: &str) -> usize {
        self.places[name]
    }
}

fn leads_to_literal(edge: Edge) -> bool {
    !matches!(edge.target.1, Parts::Name(_) | Parts::Blank(_))
}

/// What these formats must know before their first node, from a pass over the whole graph.
#[derive(Default)]
pub struct Inventory {
    /// The labels that lead to literals.
    pub of_nodes: Attributes,
    pub of_edges: Attributes,
    pub has_empty_record: bool,
    /// The records of edges to literals, which an attribute of a node cannot have.
    pub records_on_values: u64,
    nodes: RoaringBitmap,
}

/// Writes nodes with their attributes, and then the edges between them.
pub trait GraphWriter {
    /// `values` are a label and an encoded literal each, with those of one label together.
    fn node(&mut self, id: &str, values: &[(&str, Vec<u8>)]) -> Result<()>;
    fn edge(&mut self, ends: [&str; 2], label: &str, record: Option<&Record>) -> Result<()>;
}

impl Inventory {
    pub fn of(graph: &dyn Graph) -> Result<Inventory> {
        let labels = graph.labels();
        let mut inventory = Inventory {
            nodes: graph.lone_nodes()?,
            ..Inventory::default()
        };
        graph.for_each_edge(None, &mut |edge| {
            let records = graph.records(edge)?;
            inventory.nodes.insert(edge.source.0);
            if leads_to_literal(edge) {
                let name = labels[edge.label as usize].name;
                inventory.of_nodes.note(name, edge.target.1);
                inventory.records_on_values += records.len() as u64;
            } else {
                inventory.nodes.insert(edge.target.0);
            }
            inventory.has_empty_record |= records.iter().any(Vec::is_empty);
            for (name, value) in records.iter().flatten() {
                inventory.of_edges.note(name, Parts::decode(value)?);
            }
            Ok(())
        })?;
        Ok(inventory)
    }

    pub fn write(&self, graph: &dyn Graph, writer: &mut dyn GraphWriter) -> Result<()> {
        let labels = graph.labels();
        let name = |label: u32| labels[label as usize].name;
        let mut node = |node: u32, values: &[(&str, Vec<u8>)]| {
            writer.node(&id_of(Parts::decode(&graph.encoded_term(node)?)?), values)
        };
        // The edges come in order of source, so a node is written once a later one's have begun.
        let mut unwritten = self.nodes.iter().peekable();
        let mut values = Vec::new();
        graph.for_each_edge(None, &mut |edge| {
            while let Some(earlier) = unwritten.next_if(|&node| node < edge.source.0) {
                node(earlier, &std::mem::take(&mut values))?;
            }
            if leads_to_literal(edge) {
                values.push((name(edge.label), edge.target.1.encode()));
            }
            Ok(())
        })?;
        unwritten.try_for_each(|last| node(last, &std::mem::take(&mut values)))?;

        graph.for_each_edge(None, &mut |edge| {
            if leads_to_literal(edge) {
                return Ok(());
            }
            let source = id_of(edge.source.1);
            let target = id_of(edge.target.1);
            let label = plain_name(name(edge.label), &[]);
            let records = graph.records(edge)?;
            let mut write = |record| writer.edge([&source, &target], &label, record);
            match &records[..] {
                [] => write(None),
                records => records.iter().map(Some).try_for_each(write),
            }
        })
    }
}
