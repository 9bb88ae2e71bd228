//! Node-link JSON, as NetworkX and D3 have it:
//!
//! ```text
//! {"directed": true, "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
//! ```
//!
//! The edges may be called `edges`, and their ends `from` and `to`. A node without an `id` is named
//! by its place in the list. An object inside an attribute gives attributes such as `address.city`.

use json_event_parser::{JsonEvent, SliceJsonParser};
use wendb_value::encoding::Parts;

use super::sink::{Attributes, DEPTH, Directedness, NamedValue, Sink, too_deep};
use crate::read::document::{located, read_events};
use crate::read::input::can_be_read_again;
use crate::read::property::Kind;
use crate::read::terms::encode_term;
use crate::read::text::Text;
use crate::read::{FileReport, Loader, ReadOptions};
use crate::write::plain::{EXACT_SUFFIX, MARK};
use crate::{Error, Result};

/// Where in the file an event is. Its length is 1 in the outermost object, 2 in the list of nodes or
/// of edges, and 3 in one of those.
#[derive(Default)]
struct JsonPath {
    /// For each open container, the key that it is at if it is an object.
    keys: Vec<Option<String>>,
}

impl JsonPath {
    fn follow(&mut self, event: &JsonEvent) {
        match event {
            JsonEvent::StartObject | JsonEvent::StartArray => self.keys.push(None),
            JsonEvent::EndObject | JsonEvent::EndArray => _ = self.keys.pop(),
            JsonEvent::ObjectKey(key) if let Some(last) = self.keys.last_mut() => {
                *last = Some(key.to_string());
            }
            _ => {}
        }
    }

    /// The key of the outermost object.
    fn section(&self) -> &str {
        self.keys.first().and_then(Option::as_deref).unwrap_or("")
    }

    fn is_in_edges(&self) -> bool {
        ["links", "edges"].contains(&self.section())
    }

    /// The name of the attribute, inside a node or an edge.
    fn attribute(&self) -> String {
        Vec::from_iter(self.keys.iter().skip(2).flatten().map(String::as_str)).join(".")
    }
}

/// What the outermost object has.
#[derive(Default)]
struct TopLevel {
    path: JsonPath,
    has_nodes: bool,
    has_edges: bool,
    /// Whether some edge has a `target` or a `to`.
    has_ends: bool,
    is_directed: Option<bool>,
}

impl TopLevel {
    fn follow(&mut self, event: &JsonEvent) {
        self.path.follow(event);
        let path = &self.path;
        match (path.keys.len(), event) {
            (2, JsonEvent::StartArray) => {
                self.has_nodes |= path.section() == "nodes";
                self.has_edges |= path.is_in_edges();
            }
            (3, JsonEvent::ObjectKey(key)) => {
                self.has_ends |= path.is_in_edges() && (key == "target" || key == "to")
            }
            (1, &JsonEvent::Boolean(truth)) if path.section() == "directed" => {
                self.is_directed = Some(truth)
            }
            _ => {}
        }
    }

    /// Looks at the start of `text`. If that may be a graph but does not show enough, by `is_enough`,
    /// the file is opened again and read to its end.
    fn of(text: &Text, options: &ReadOptions, is_enough: impl Fn(&TopLevel) -> bool) -> TopLevel {
        let mut top = TopLevel::default();
        let mut parser = SliceJsonParser::new(text.peek().text.as_bytes());
        while let Some(event) = parser
            .parse_next()
            .ok()
            .filter(|event| *event != JsonEvent::Eof)
        {
            top.follow(&event);
        }
        let may_be_a_graph = top.has_nodes || top.has_edges;
        if may_be_a_graph
            && !text.is_all_read()
            && !is_enough(&top)
            && can_be_read_again(&text.path)
        {
            top = TopLevel::default();
            // A mistake is reported when the file is loaded.
            _ = Text::open(&text.path, options.encoding.as_deref()).and_then(|mut again| {
                read_events(&mut again, |event| {
                    top.follow(&event);
                    Ok(())
                })
            });
        }
        top
    }

    fn is_a_graph(&self) -> bool {
        let says_direction = self.is_directed.is_some() && (self.has_nodes || self.has_ends);
        says_direction || (self.has_nodes && self.has_ends)
    }
}

pub fn is_node_link(text: &Text, options: &ReadOptions) -> bool {
    TopLevel::of(text, options, TopLevel::is_a_graph).is_a_graph()
}

struct NodeLinkReader<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    blank_scope: u64,
    path: JsonPath,
    is_directed: bool,
    /// The attributes of the node or edge that is open.
    attributes: Attributes,
    /// How many nodes there have been, and how many edges.
    nodes: u64,
    edges: u64,
}

impl Loader<'_> {
    pub(crate) fn node_link(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let top = TopLevel::of(text, self.options, |top| top.is_directed.is_some());
        let blank_scope = self.host.next_blank_scope();
        let mut sink = self.sink("node-link JSON", report)?;
        let mut reader = NodeLinkReader {
            sink: &mut sink,
            blank_scope,
            path: JsonPath::default(),
            is_directed: top.is_directed.unwrap_or(true),
            attributes: Attributes::default(),
            nodes: 0,
            edges: 0,
        };
        read_events(text, |event| reader.take(&event))
            .map_err(|error| located(error, report, None))?;
        sink.finish(report);
        Ok(())
    }
}

/// Removes the attribute `name`, and returns it as a node's name. NetworkX writes a tuple as a list.
fn take_name(attributes: &mut Attributes, name: &str) -> Option<String> {
    let parts: Vec<String> = std::iter::from_fn(|| attributes.take(name))
        .take(DEPTH)
        .collect();
    match &parts[..] {
        [] => attributes.take(&format!("{name}.id")),
        [only] => Some(only.clone()),
        several => Some(format!("({})", several.join(", "))),
    }
}

impl NodeLinkReader<'_, '_, '_> {
    fn take(&mut self, event: &JsonEvent) -> Result<()> {
        self.path.follow(event);
        let depth = self.path.keys.len();
        if depth > DEPTH {
            return Err(too_deep());
        }
        let is_in_list = self.path.section() == "nodes" || self.path.is_in_edges();
        let (text, kind) = match event {
            JsonEvent::String(text) => (&text[..], Kind::Text),
            JsonEvent::Number(text) => (&text[..], Kind::Inferred),
            JsonEvent::Boolean(truth) => (if *truth { "true" } else { "false" }, Kind::Boolean),
            JsonEvent::EndObject | JsonEvent::EndArray if depth == 2 && is_in_list => {
                return self.end_item();
            }
            _ => return Ok(()),
        };
        match self.path.section() {
            // As in `"nodes": ["a", "b"]`.
            "nodes" if depth == 2 => self
                .attributes
                .push_text("id", text, kind)
                .and_then(|()| self.end_item())?,
            _ if is_in_list && depth > 3 && self.has_exact_term() => {}
            _ if is_in_list => self
                .attributes
                .push_text(&self.path.attribute(), text, kind)?,
            "directed" if (text == "true") != self.is_directed => {
                let error =
                    Error::input("`directed` comes too late to be known for the edges of a pipe");
                return Err(error.help("save the text in a file, and load that"));
            }
            "directed" | "multigraph" => {}
            "graph" if matches!(self.path.keys.get(1), Some(Some(key)) if key == MARK) => {
                self.sink.exported = Some(self.blank_scope);
            }
            _ => self
                .sink
                .note("the attributes of the graph as a whole were left out"),
        }
        Ok(())
    }

    /// Whether an export has already given the exact term of the attribute in hand, as it does for a
    /// list. Its items would then only take room.
    fn has_exact_term(&self) -> bool {
        self.sink.exported.is_some() && self.attributes.has(&(self.path.attribute() + EXACT_SUFFIX))
    }

    /// In an export, puts the values under `weight@term` in the place of those under `weight`.
    fn take_exact_terms(&self, attributes: &mut Attributes) -> Result<()> {
        let Some(blank_scope) = self.sink.exported else {
            return Ok(());
        };
        let is_exact = |it: &mut NamedValue| it.name.ends_with(EXACT_SUFFIX);
        let mut exact: Vec<_> = attributes.list.extract_if(.., is_exact).collect();
        for NamedValue { name, value } in &mut exact {
            name.truncate(name.len() - EXACT_SUFFIX.len());
            *value = encode_term(Parts::decode(value)?.text(), blank_scope)?;
        }
        let names: foldhash::HashSet<&str> = exact.iter().map(|it| it.name.as_str()).collect();
        attributes
            .list
            .retain(|it| !names.contains(it.name.as_str()));
        attributes.list.extend(exact);
        Ok(())
    }

    /// Adds the node or the edge that has just ended.
    fn end_item(&mut self) -> Result<()> {
        let mut attributes = std::mem::take(&mut self.attributes);
        self.take_exact_terms(&mut attributes)?;
        if !self.path.is_in_edges() {
            let id = take_name(&mut attributes, "id").unwrap_or_else(|| self.nodes.to_string());
            self.nodes += 1;
            return self.sink.node(&id, &attributes);
        }
        self.edges += 1;
        let names = if attributes.has("from") && !attributes.has("source") {
            ["from", "to"]
        } else {
            ["source", "target"]
        };
        let [Some(source), Some(target)] = names.map(|name| take_name(&mut attributes, name))
        else {
            let error = Error::input(format_args!(
                "edge number {} lacks its `source` or its `target`",
                self.edges
            ));
            return Err(error.help("add it, or pass `--input-format json` for the file's tree"));
        };
        attributes.needs_record =
            self.sink.exported.is_some() && attributes.take("@record").is_some();
        let directedness = Directedness::directed_if(self.is_directed);
        self.sink.edge(&source, &target, directedness, attributes)
    }
}
