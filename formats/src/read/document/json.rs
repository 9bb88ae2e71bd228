//! JSON and JSON Lines. A key is a label, and each item of its array has an edge of its own.

use std::cell::Cell;

use json_event_parser::{
    JsonEvent, JsonParseError, JsonSyntaxError, ReaderJsonParser, SliceJsonParser,
};
use wendb_value::encoding::{Datatype, Parts};

use super::python_json::Replacer;
use super::{DocumentBytes, Tree, located, own_error};
use crate::read::text::{Text, whole_lines};
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// The label of a value that has no key: a line, or an item of an array that is not a key's.
const ITEM: &str = "item";

/// An object or an array that is open.
struct Container {
    /// The label of its next value.
    label: String,
    is_array: bool,
    /// Whether it has a node of its own.
    is_node: bool,
}

pub fn syntax_error(error: &JsonSyntaxError) -> Error {
    Error::input(format_args!(
        "column {}: {}",
        error.location().start.column + 1,
        error.message()
    ))
    .help("correct the JSON there")
}

/// All the events of one `line`.
pub fn events(line: &str) -> Result<Vec<JsonEvent<'_>>> {
    let mut parser = SliceJsonParser::new(line.as_bytes());
    std::iter::from_fn(|| {
        Some(parser.parse_next()).filter(|event| !matches!(event, Ok(JsonEvent::Eof)))
    })
    .collect::<Result<_, _>>()
    .map_err(|error| syntax_error(&error))
}

/// Whether `text` has a whole value on its first line, and more after it.
pub fn is_lines(text: &str) -> bool {
    text.trim()
        .split_once(['\n', '\r'])
        .is_some_and(|(first, _)| events(first).is_ok())
}

/// Gives `visit` each event of the JSON in `text`, which first goes through any `replacer`.
pub fn read_events(
    text: &mut Text,
    replacer: Option<Replacer>,
    mut visit: impl FnMut(JsonEvent) -> Result<()>,
) -> Result<()> {
    let path = text.path.clone();
    let taken = Cell::new(0);
    let mut bytes = DocumentBytes::new(text, &taken);
    bytes.replacer = replacer;
    let mut parser = ReaderJsonParser::new(bytes);
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::Eof) => return Ok(()),
            Ok(event) => visit(event)?,
            Err(JsonParseError::Io(error)) => return Err(own_error(&error)),
            Err(JsonParseError::Syntax(error)) => {
                let line = error.location().start.line + 1;
                return Err(syntax_error(&error).in_file(&path, Some(line)));
            }
        }
        taken.set(0);
    }
}

impl Tree<'_, '_> {
    /// The outermost container of a file, with none in `open`, is its root.
    fn event(&mut self, event: JsonEvent, open: &mut Vec<Container>) -> Result<()> {
        let (label, in_array) = open.last().map_or((ITEM, false), |outer| {
            (outer.label.as_str(), outer.is_array)
        });
        let typed = |text, datatype| Parts::Typed {
            text,
            datatype: Datatype::Xsd(datatype),
        };
        match event {
            JsonEvent::StartObject | JsonEvent::StartArray => {
                let is_array = event == JsonEvent::StartArray;
                let is_node = !open.is_empty() && (in_array || !is_array);
                if is_node {
                    self.open(label)?;
                }
                open.push(Container {
                    label: if is_node { ITEM } else { label }.to_owned(),
                    is_array,
                    is_node,
                });
            }
            JsonEvent::EndObject | JsonEvent::EndArray => {
                if open.pop().is_some_and(|ended| ended.is_node) {
                    self.close()?;
                }
            }
            JsonEvent::ObjectKey(key) => open
                .last_mut()
                .into_iter()
                .for_each(|object| (*key).clone_into(&mut object.label)),
            JsonEvent::String(text) => self.literal(label, Parts::String(&text))?,
            JsonEvent::Number(text) => {
                let datatype = match () {
                    () if text.contains(['e', 'E']) => "double",
                    () if text.contains('.') => "decimal",
                    () => "integer",
                };
                self.literal(label, typed(&text, datatype))?
            }
            JsonEvent::Boolean(truth) => self.literal(
                label,
                typed(if truth { "true" } else { "false" }, "boolean"),
            )?,
            JsonEvent::Null | JsonEvent::Eof => {}
        }
        Ok(())
    }
}

impl Loader<'_> {
    pub(crate) fn json(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "JSON".into();
        let mut tree = self.tree(report)?;
        let mut open = Vec::new();
        let read = read_events(text, None, |event| tree.event(event, &mut open));
        read.and_then(|()| tree.close())
            .map_err(|error| located(error, report, None))
    }

    pub(crate) fn json_lines(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "JSON Lines".into();
        let mut tree = self.tree(report)?;
        let mut open = vec![Container {
            label: ITEM.into(),
            is_array: true,
            is_node: false,
        }];
        while let Some(chunk) = text.next_chunk(whole_lines)? {
            for (line, number) in chunk.lines().filter(|(line, _)| !line.trim().is_empty()) {
                // A line is parsed whole before any of it is added, so that a bad one can be
                // skipped.
                let added = match events(line) {
                    Ok(events) => events
                        .into_iter()
                        .try_for_each(|event| tree.event(event, &mut open)),
                    Err(error) => tree.edges.refuse(number, error).map_err(|(_, error)| error),
                };
                added.map_err(|error| located(error, report, Some(number)))?;
            }
        }
        tree.close().map_err(|error| located(error, report, None))
    }
}
