//! GraphML. A `<key>` declares an attribute, and `<data>` gives a value to the element that holds
//! it. Nested graphs are merged.

mod drawing;
mod keys;

use self::drawing::Drawing;
use self::keys::{Key, Keys, push_types};
use super::attributes::{Attributes, ENTRY_BYTES};
use super::audit::GRAPH_ATTRIBUTES;
use super::sink::{Directedness, PendingEdge, Sink};
use super::tags::{own_attributes, tally_others};
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::property::Kind;
use crate::read::terms::encode_term;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::write::plain::NAMESPACE;
use crate::{Error, ErrorKind, Result};

/// An element whose end is yet to come.
enum GraphMlElement {
    /// With its place among the keys.
    Key(usize),
    /// With what its edges are unless they say otherwise.
    Graph(Directedness),
    Node {
        id: String,
        attributes: Attributes,
    },
    Edge {
        edge: PendingEdge,
        directedness: Directedness,
        /// Which of `id` and `label` it has from its own tag, and not yet from `<data>`.
        from_tag: Vec<&'static str>,
    },
    Port,
}

/// A `<data>` or a `<default>` that is open.
struct OpenValue {
    /// The place of its key.
    key: usize,
    text: String,
    /// The term, if wendb exported the file and the text does not say all.
    exact: Option<String>,
    /// Set once it has had an element inside it.
    drawing: Option<Drawing>,
}

struct GraphMlReader<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    blank_scope: u64,
    keys: Keys,
    /// The outermost is first.
    open: Vec<GraphMlElement>,
    value: Option<OpenValue>,
}

impl Loader<'_> {
    pub(crate) fn graphml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let blank_scope = self.host.next_blank_scope();
        let mut sink = self.sink("GraphML", report)?;
        sink.audit.expect_nodes();
        let mut reader = GraphMlReader {
            sink: &mut sink,
            blank_scope,
            keys: Keys::default(),
            open: Vec::new(),
            value: None,
        };
        read_elements(text, report, |event| reader.take(event))?;
        for note in reader.keys.notes() {
            sink.note(&note);
        }
        sink.finish(report);
        Ok(())
    }
}

impl GraphMlElement {
    fn attributes(&mut self) -> Option<&mut Attributes> {
        match self {
            GraphMlElement::Node { attributes, .. } => Some(attributes),
            GraphMlElement::Edge { edge, .. } => Some(&mut edge.attributes),
            _ => None,
        }
    }

    /// What a key for it says in `for`.
    fn domain(&self) -> &'static str {
        match self {
            GraphMlElement::Node { .. } => "node",
            GraphMlElement::Edge { .. } => "edge",
            GraphMlElement::Port => "port",
            _ => "graph",
        }
    }

    /// Drops the value that an edge's own tag gave `name`, since a `<data>` takes its place. A second
    /// `<data>` is another value: APOC writes the type and then a property `label` under one key.
    fn make_way_for(&mut self, name: &str) {
        if let GraphMlElement::Edge { edge, from_tag, .. } = self
            && let Some(place) = from_tag.iter().position(|it| *it == name)
        {
            from_tag.remove(place);
            edge.attributes.take(name);
        }
    }
}

impl GraphMlReader<'_, '_, '_> {
    fn take(&mut self, event: XmlEvent) -> Result<()> {
        let Some(value) = &mut self.value else {
            return match event {
                XmlEvent::Start(element) => self.start(&element),
                XmlEvent::End("key" | "graph" | "node" | "edge" | "port") => self.end(),
                _ => Ok(()),
            };
        };
        match (event, &mut value.drawing) {
            (XmlEvent::Start(element), drawing) => {
                drawing.get_or_insert_default().start(&element)?
            }
            (XmlEvent::Text(text), Some(drawing)) => drawing.text(text)?,
            (XmlEvent::Text(text), None) => value.text += text,
            (XmlEvent::End(_), Some(drawing)) if drawing.depth > 0 => drawing.end(),
            (XmlEvent::End(_), _) => return self.end_value(),
        }
        if value.text.len() > wendb_value::MAX_TERM_BYTES {
            let message = format!(
                "a value is longer than {} bytes",
                wendb_value::MAX_TERM_BYTES
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        let value = |key| OpenValue {
            key,
            text: String::new(),
            exact: element.attribute("wendb:term").map(str::to_owned),
            drawing: None,
        };
        match element.name {
            "graphml" if element.attribute("xmlns:wendb") == Some(NAMESPACE) => {
                self.sink.exported = Some(self.blank_scope);
            }
            "graphml" => {}
            "key" => {
                let bytes: usize = element.attributes.iter().map(|it| it.value.len()).sum();
                self.sink.reserve(2 * bytes + 6 * ENTRY_BYTES)?;
                self.open
                    .push(GraphMlElement::Key(self.keys.declare(element)?));
            }
            "default" if let Some(&GraphMlElement::Key(key)) = self.open.last() => {
                self.value = Some(value(key));
            }
            "data" => self.value = Some(value(self.key(element.required("key")?)?)),
            "graph" => self.start_graph(element),
            "node" => self.start_node(element)?,
            "edge" => self.start_edge(element)?,
            "port" => {
                let name = element.attribute("name").unwrap_or("port");
                self.sink.audit.tally("its ports were left out", name);
                self.open.push(GraphMlElement::Port);
            }
            "hyperedge" => {
                let error = Error::input("this is a hyperedge, and an edge here has two ends");
                return Err(error.help(
                    "make it a node with an edge to each end, or pass `--input-format xml`",
                ));
            }
            other => self.sink.audit.tally("other elements were left out", other),
        }
        Ok(())
    }

    /// The place of the key `id` for the element that is open.
    fn key(&mut self, id: &str) -> Result<usize> {
        let domain = self.open.last().map_or("graphml", GraphMlElement::domain);
        if let Some(place) = self.keys.find(id, domain) {
            return Ok(place);
        }
        self.sink.reserve(2 * id.len() + 6 * ENTRY_BYTES)?;
        Ok(self.keys.add(id, Key::undeclared(id)))
    }

    fn start_graph(&mut self, element: &Element) {
        if !self.open.is_empty() {
            let id = element.attribute("id").unwrap_or("graph");
            self.sink
                .audit
                .tally("its nested graphs were merged into the one graph", id);
        }
        let is_directed = element.attribute("edgedefault") != Some("undirected");
        let directedness = Directedness::directed_if(is_directed);
        self.open.push(GraphMlElement::Graph(directedness));
    }

    fn start_node(&mut self, element: &Element) -> Result<()> {
        let mut attributes = Attributes::default();
        match element.attribute("labels") {
            Some(labels) if labels.starts_with(':') => push_types(&mut attributes, labels)?,
            Some(labels) => attributes.push_text("labels", labels, Kind::Text)?,
            None => {}
        }
        tally_others(element, &["id", "labels"], &mut self.sink.audit);
        let id = element.required("id")?.to_owned();
        self.open.push(GraphMlElement::Node { id, attributes });
        Ok(())
    }

    fn start_edge(&mut self, element: &Element) -> Result<()> {
        let mut attributes = own_attributes(element, &[("id", Kind::Text), ("label", Kind::Text)])?;
        attributes.needs_record = element.attribute("wendb:record").is_some();
        let from_tag = ["id", "label"]
            .into_iter()
            .filter(|it| attributes.has(it))
            .collect();
        let known = ["id", "label", "source", "target", "directed"];
        tally_others(element, &known, &mut self.sink.audit);
        let edge = PendingEdge {
            source: element.required("source")?.to_owned(),
            target: element.required("target")?.to_owned(),
            attributes,
        };
        let of_graph = self.open.iter().rev().find_map(|open| match open {
            GraphMlElement::Graph(directedness) => Some(*directedness),
            _ => None,
        });
        let directedness = match element.attribute("directed") {
            Some(own) => Directedness::directed_if(own == "true" || own == "1"),
            None => of_graph.unwrap_or(Directedness::Directed),
        };
        self.open.push(GraphMlElement::Edge {
            edge,
            directedness,
            from_tag,
        });
        Ok(())
    }

    fn end_value(&mut self) -> Result<()> {
        let Some(value) = self.value.take() else {
            return Ok(());
        };
        if let Some(drawing) = value.drawing {
            return self.add_captions(value.key, &drawing);
        }
        match self.open.last() {
            Some(GraphMlElement::Node { .. } | GraphMlElement::Edge { .. }) => {
                self.add_value(&value)?
            }
            _ if value.text.is_empty() => {}
            Some(GraphMlElement::Key(_)) => {
                self.sink.reserve(value.text.len() + ENTRY_BYTES)?;
                self.keys.set_default(value.key, value.text);
            }
            Some(GraphMlElement::Port) => {}
            _ => self
                .sink
                .audit
                .tally(GRAPH_ATTRIBUTES, &self.keys[value.key].name),
        }
        Ok(())
    }

    /// Gives `value` to the node or the edge that is open.
    fn add_value(&mut self, value: &OpenValue) -> Result<()> {
        let text = &value.text;
        let exported = self.sink.exported;
        let is_measure = exported.is_none() && self.keys.is_measure(value.key, text);
        let key = &self.keys[value.key];
        let Some(owner) = self.open.last_mut() else {
            return Ok(());
        };
        owner.make_way_for(&key.name);
        let holds_types = owner.domain() == "node" && key.holds_types(text);
        let Some(attributes) = owner.attributes() else {
            return Ok(());
        };
        match (exported, &value.exact) {
            (Some(scope), Some(term)) => attributes.push(&key.name, encode_term(term, scope)?),
            (None, _) if holds_types => push_types(attributes, text),
            _ if is_measure => attributes.push_text(&key.name, text, Kind::Inferred),
            _ => key.push(attributes, text),
        }
    }

    /// The first caption of a node or an edge is its `label`, and any other is a `caption`.
    fn add_captions(&mut self, key: usize, drawing: &Drawing) -> Result<()> {
        let what = "of its drawings, only the captions were kept";
        self.sink.audit.tally(what, &self.keys[key].name);
        let Some(attributes) = self.open.last_mut().and_then(GraphMlElement::attributes) else {
            return Ok(());
        };
        let captions = drawing.captions.iter().map(|caption| caption.trim());
        for caption in captions.filter(|caption| !caption.is_empty()) {
            match attributes.text("label") {
                None => attributes.push_text("label", caption, Kind::Text)?,
                Some(label) if label == caption => {}
                Some(_) => attributes.push_text("caption", caption, Kind::Text)?,
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(GraphMlElement::Node { id, mut attributes }) => {
                self.keys.add_defaults(&mut attributes, "node")?;
                self.sink.node(&id, &attributes)
            }
            Some(GraphMlElement::Edge {
                mut edge,
                directedness,
                ..
            }) => {
                self.keys.add_defaults(&mut edge.attributes, "edge")?;
                self.sink
                    .edge(&edge.source, &edge.target, directedness, edge.attributes)
            }
            _ => Ok(()),
        }
    }
}
