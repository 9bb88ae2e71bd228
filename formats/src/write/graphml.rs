//! Writing GraphML. A value's [exact term](super::plain) is in the attribute `wendb:term`.

use std::io::Write;

use wendb_value::encoding::Parts;
use wendb_value::spelling::push_quoted_name;

use super::plain::{
    Attributes, GraphWriter, Inventory, NAMESPACE, PlainType, exact_term, plain_name,
};
use super::xml::{escaped, is_forbidden};
use super::{Graph, Record};
use crate::{Error, Result};

/// The exact term of `value`, with an escape for each character that XML cannot hold.
fn term_attribute(value: Parts) -> Result<String> {
    let mut term = String::new();
    match value {
        // A bare name can have no escapes.
        Parts::Name(name) if name.contains(is_forbidden) => push_quoted_name(&mut term, name),
        _ => term = exact_term(value),
    }
    // A term has escapes for the other such characters already.
    if !matches!(value, Parts::Blank(_)) {
        term = term.replace('\u{fffe}', "\\uFFFE");
        term = term.replace('\u{ffff}', "\\uFFFF");
    }
    Ok(format!(" wendb:term=\"{}\"", escaped(&term)?))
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
        false => term_attribute(value)?,
    };
    Ok(format!(
        "<data key=\"{key}{place}\"{exact}>{}</data>",
        escaped(&of.text(value))?
    ))
}

impl<W: Write> GraphWriter for GraphMl<'_, W> {
    fn node(&mut self, id: &str, values: &[(&str, Vec<u8>)]) -> Result<()> {
        let values = values
            .iter()
            .map(|(name, value)| data(&self.inventory.of_nodes, 'n', name, value));
        let values = values.collect::<Result<String>>()?;
        writeln!(
            self.out,
            "    <node id=\"{}\">{values}</node>",
            escaped(id)?
        )
        .map_err(Error::output)
    }

    fn edge(&mut self, ends: [&str; 2], label: &str, record: Option<&Record>) -> Result<()> {
        let [source, target] = [escaped(ends[0])?, escaped(ends[1])?];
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
        let label = escaped(label)?;
        writeln!(
            self.out,
            "    <edge source=\"{source}\" target=\"{target}\"{mark}><data key=\"label\">{label}</data>{values}</edge>"
        )
        .map_err(Error::output)
    }
}

/// All that stands before the first node.
fn head(inventory: &Inventory) -> Result<String> {
    let mut head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\" xmlns:wendb=\"{NAMESPACE}\">\n"
    );
    head += "  <key id=\"label\" for=\"edge\" attr.name=\"label\" attr.type=\"string\"/>\n";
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
                escaped(&plain_name(&attribute.name, reserved))?,
            );
            head += &format!(
                "  <key id=\"{key}{place}\" for=\"{domain}\" attr.name=\"{name}\" attr.type=\"{of}\"/>\n"
            );
        }
    }
    Ok(head + "  <graph edgedefault=\"directed\">")
}

pub fn write(graph: &dyn Graph, inventory: &Inventory, mut out: impl Write) -> Result<()> {
    writeln!(out, "{}", head(inventory)?).map_err(Error::output)?;
    inventory.write(
        graph,
        &mut GraphMl {
            out: &mut out,
            inventory,
        },
    )?;
    writeln!(out, "  </graph>\n</graphml>").map_err(Error::output)
}
