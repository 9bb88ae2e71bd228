//! Writing GraphML. A value's [exact term](super::plain) is in the attribute `wendb:term`.

use std::io::Write;

use wendb_storage::Record;

use super::plain::{
    Attributes, GraphWriter, Inventory, NAMESPACE, PlainType, exact_term, plain_name,
};
use crate::catalog::graph::Graph;
use crate::term::encoding::Parts;
use crate::{Error, Result};

/// `text` for an attribute or an element. A parser would change a blank that is not a space.
fn escaped(text: &str) -> String {
    let markup = quick_xml::escape::escape(text);
    markup
        .replace('\t', "&#9;")
        .replace('\n', "&#10;")
        .replace('\r', "&#13;")
}

struct GraphMl<'i, W> {
    out: W,
    inventory: &'i Inventory,
}

/// The `<data>` for one value. The keys of nodes begin with `n`, and those of edges with `e`.
fn data(attributes: &Attributes, key: char, name: &str, value: &[u8]) -> Result<String> {
    let place = attributes.place(name);
    let (of, value) = (attributes.list[place].of, Parts::decode(value)?);
    let exact = match of.holds_exactly(value) {
        true => String::new(),
        false => format!(" wendb:term=\"{}\"", escaped(&exact_term(value))),
    };
    Ok(format!(
        "<data key=\"{key}{place}\"{exact}>{}</data>",
        escaped(&of.text(value))
    ))
}

impl<W: Write> GraphWriter for GraphMl<'_, W> {
    fn node(&mut self, id: &str, values: &[(&str, Vec<u8>)]) -> Result<()> {
        let values = values
            .iter()
            .map(|(name, value)| data(&self.inventory.of_nodes, 'n', name, value));
        let values = values.collect::<Result<String>>()?;
        writeln!(self.out, "    <node id=\"{}\">{values}</node>", escaped(id))
            .map_err(Error::output)
    }

    fn edge(&mut self, ends: [&str; 2], label: &str, record: Option<&Record>) -> Result<()> {
        let [source, target] = ends.map(escaped);
        let mark = if record.is_some_and(Vec::is_empty) {
            " wendb:record=\"empty\""
        } else {
            ""
        };
        let values = record
            .into_iter()
            .flatten()
            .map(|(name, value)| data(&self.inventory.of_edges, 'e', name, value));
        let values = values.collect::<Result<String>>()?;
        let label = escaped(label);
        writeln!(
            self.out,
            "    <edge source=\"{source}\" target=\"{target}\"{mark}><data key=\"label\">{label}</data>{values}</edge>"
        )
        .map_err(Error::output)
    }
}

fn write_head(inventory: &Inventory, out: &mut impl Write) -> std::io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
    writeln!(
        out,
        "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\" xmlns:wendb=\"{NAMESPACE}\">"
    )?;
    writeln!(
        out,
        "  <key id=\"label\" for=\"edge\" attr.name=\"label\" attr.type=\"string\"/>"
    )?;
    for (domain, attributes, reserved) in [
        ("node", &inventory.of_nodes, &[][..]),
        ("edge", &inventory.of_edges, &["label"]),
    ] {
        for (place, attribute) in attributes.list.iter().enumerate() {
            let of = match attribute.of {
                PlainType::Boolean => "boolean",
                PlainType::Integer => "long",
                PlainType::Double => "double",
                PlainType::Text => "string",
            };
            let (key, name) = (
                &domain[..1],
                escaped(&plain_name(&attribute.name, reserved)),
            );
            writeln!(
                out,
                "  <key id=\"{key}{place}\" for=\"{domain}\" attr.name=\"{name}\" attr.type=\"{of}\"/>"
            )?;
        }
    }
    writeln!(out, "  <graph edgedefault=\"directed\">")
}

pub fn write(graph: &Graph, inventory: &Inventory, mut out: impl Write) -> Result<()> {
    write_head(inventory, &mut out).map_err(Error::output)?;
    inventory.write(
        graph,
        &mut GraphMl {
            out: &mut out,
            inventory,
        },
    )?;
    writeln!(out, "  </graph>\n</graphml>").map_err(Error::output)
}
