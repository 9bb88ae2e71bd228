//! Writing node-link JSON. Several values of one attribute are an array, and so is a list. The
//! [exact terms](super::plain) of `born` are under `born@term`, which tells the two apart.

use std::borrow::Cow;
use std::io::Write;

use json_event_parser::{JsonEvent, WriterJsonSerializer};
use wendb_value::compound::Compound;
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
fn plain(value: Parts) -> (JsonEvent<'static>, bool) {
    let of = PlainType::of(value);
    let written = Cow::<str>::Owned(of.text(value).into_owned());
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

/// Appends `value` as JSON has it, and says whether reading that gives the same term.
fn push_value(events: &mut Vec<JsonEvent>, value: Parts) -> bool {
    let Some(list) = Compound::list(value) else {
        let (event, is_exact) = plain(value);
        events.push(event);
        return is_exact;
    };
    events.push(JsonEvent::StartArray);
    for item in list.items() {
        match item {
            Some(item) => _ = item.with_term(|item| push_value(events, item)),
            None => events.push(JsonEvent::Null),
        }
    }
    events.push(JsonEvent::EndArray);
    false
}

/// Appends the attribute `name`, which has one or more `values`.
fn push_attribute(events: &mut Vec<JsonEvent>, name: &str, values: &[Parts]) {
    let is_array = values.len() > 1;
    let entry = |key: String, inside: Vec<JsonEvent<'static>>| {
        let mut entry = vec![JsonEvent::ObjectKey(key.into())];
        entry.extend(is_array.then_some(JsonEvent::StartArray));
        entry.extend(inside);
        entry.extend(is_array.then_some(JsonEvent::EndArray));
        entry
    };
    let mut written = Vec::new();
    let mut are_exact = true;
    for &value in values {
        are_exact &= push_value(&mut written, value);
    }
    let mut entries = vec![entry(name.to_owned(), written)];
    if !are_exact {
        let terms = values
            .iter()
            .map(|&value| JsonEvent::String(exact_term(value).into()));
        entries.push(entry(format!("{name}{EXACT_SUFFIX}"), terms.collect()));
    }
    // A reader that has seen the term of a list need not keep its items, which may be very many.
    if values.iter().any(|&value| Compound::list(value).is_some()) {
        entries.reverse();
    }
    events.extend(entries.into_iter().flatten());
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
            events.extend([JsonEvent::ObjectKey((*key).into()), value.clone()]);
        }
        for same in values.chunk_by(|a, b| a.0 == b.0) {
            let name = plain_name(same[0].0, reserved);
            let terms = same
                .iter()
                .map(|it| Parts::decode(it.1))
                .collect::<Result<Vec<_>>>()?;
            push_attribute(&mut events, &name, &terms);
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
