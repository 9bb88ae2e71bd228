//! Writing node-link JSON. Several values of one attribute are a list, and the
//! [exact terms](super::plain) of `born` are under `born@term`.

use std::io::Write;

use json_event_parser::{JsonEvent, WriterJsonSerializer};
use wendb_value::encoding::{Datatype, Parts};

use super::plain::{EXACT_SUFFIX, GraphWriter, Inventory, MARK, PlainType, exact_term, plain_name};
use super::{Graph, Record};
use crate::{Error, Result};

struct NodeLink<W> {
    out: W,
    is_in_edges: bool,
    /// Whether the list that is open has an item.
    has_item: bool,
}

fn text(text: &str) -> JsonEvent<'_> {
    JsonEvent::String(text.into())
}

/// `value` as JSON has it, and whether reading that gives the same term.
fn plain(value: Parts) -> (JsonEvent, bool) {
    let of = PlainType::of(value);
    let written = of.text(value);
    match of {
        PlainType::Text => (JsonEvent::String(written), of.holds_exactly(value)),
        PlainType::Boolean => (JsonEvent::Boolean(written == "true"), true),
        PlainType::Integer => (JsonEvent::Number(written), of.holds_exactly(value)),
        PlainType::Double => {
            // A number is read as a decimal unless it has an exponent.
            let datatype = Datatype::Xsd(if written.contains('e') {
                "double"
            } else {
                "decimal"
            });
            let is_exact = value
                == Parts::Typed {
                    text: &written,
                    datatype,
                };
            (JsonEvent::Number(written), is_exact)
        }
    }
}

fn push_entry<'a>(events: &mut Vec<JsonEvent<'a>>, key: String, values: Vec<JsonEvent<'a>>) {
    let is_list = values.len() > 1;
    events.push(JsonEvent::ObjectKey(key.into()));
    events.extend(is_list.then_some(JsonEvent::StartArray));
    events.extend(values);
    events.extend(is_list.then_some(JsonEvent::EndArray));
}

impl<W: Write> NodeLink<W> {
    /// Writes an object with its `own` keys, and with `values`, whose names give way to `reserved`.
    fn object(
        &mut self,
        own: &[(&str, JsonEvent)],
        values: &[(&str, &[u8])],
        reserved: &[&str],
    ) -> Result<()> {
        let mut events = vec![JsonEvent::StartObject];
        for (key, value) in own {
            push_entry(&mut events, (*key).to_owned(), vec![value.clone()]);
        }
        for same in values.chunk_by(|a, b| a.0 == b.0) {
            let name = plain_name(same[0].0, reserved);
            let terms = same
                .iter()
                .map(|it| Parts::decode(it.1))
                .collect::<Result<Vec<_>>>()?;
            let (written, are_exact): (Vec<_>, Vec<bool>) =
                terms.iter().map(|&term| plain(term)).unzip();
            push_entry(&mut events, name.to_string(), written);
            if are_exact.contains(&false) {
                let exact = terms
                    .iter()
                    .map(|&term| JsonEvent::String(exact_term(term).into()));
                push_entry(
                    &mut events,
                    format!("{name}{EXACT_SUFFIX}"),
                    exact.collect(),
                );
            }
        }
        events.push(JsonEvent::EndObject);
        let separator = if std::mem::replace(&mut self.has_item, true) {
            ",\n"
        } else {
            "\n"
        };
        self.out
            .write_all(separator.as_bytes())
            .map_err(Error::output)?;
        let mut serializer = WriterJsonSerializer::new(&mut self.out);
        events
            .into_iter()
            .try_for_each(|event| serializer.serialize_event(event))
            .map_err(Error::output)
    }

    fn begin_edges(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_in_edges, true) {
            self.has_item = false;
            write!(self.out, "\n], \"edges\": [").map_err(Error::output)?;
        }
        Ok(())
    }
}

impl<W: Write> GraphWriter for NodeLink<W> {
    fn node(&mut self, id: &str, values: &[(&str, Vec<u8>)]) -> Result<()> {
        let values: Vec<_> = values
            .iter()
            .map(|(name, value)| (*name, &value[..]))
            .collect();
        self.object(&[("id", text(id))], &values, &["id"])
    }

    fn edge(
        &mut self,
        [source, target]: [&str; 2],
        label: &str,
        record: Option<&Record>,
    ) -> Result<()> {
        self.begin_edges()?;
        let mut own = vec![
            ("source", text(source)),
            ("target", text(target)),
            ("label", text(label)),
        ];
        own.extend(
            record
                .is_some_and(Vec::is_empty)
                .then_some(("@record", JsonEvent::Boolean(true))),
        );
        let values: Vec<_> = record
            .into_iter()
            .flatten()
            .map(|(name, value)| (&name[..], &value[..]))
            .collect();
        self.object(
            &own,
            &values,
            &["source", "target", "label", "key", "@record"],
        )
    }
}

pub fn write(graph: &dyn Graph, inventory: &Inventory, mut out: impl Write) -> Result<()> {
    write!(
        out,
        r#"{{"directed": true, "multigraph": true, "graph": {{"{MARK}": 1}}, "nodes": ["#
    )
    .map_err(Error::output)?;
    let mut writer = NodeLink {
        out,
        is_in_edges: false,
        has_item: false,
    };
    inventory.write(graph, &mut writer)?;
    writer.begin_edges()?;
    writeln!(writer.out, "\n]}}").map_err(Error::output)
}
