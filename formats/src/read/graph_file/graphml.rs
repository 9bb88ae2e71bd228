//! GraphML. A `<key>` declares an attribute with its type and default, and `<data>` gives a value.
//! Nested graphs are merged.

use foldhash::HashMap;

use super::sink::{Attributes, Directedness, ENTRY_BYTES, PendingEdge, Sink};
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::property::Kind;
use crate::read::terms::encode_term;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::write::plain::NAMESPACE;
use crate::{Error, ErrorKind, Result};

/// The declaration of an attribute.
#[derive(Clone)]
struct Key {
    name: String,
    kind: Kind,
    /// `node`, `edge`, `graph` or `all`.
    domain: String,
}

impl Key {
    /// The key of an attribute that has no declaration.
    fn undeclared(name: &str) -> Key {
        Key {
            name: name.to_owned(),
            kind: Kind::Text,
            domain: "all".into(),
        }
    }

    /// Whether `text` under this key gives the types of a node, as TinkerPop and Neo4j write them.
    fn holds_types(&self, text: &str) -> bool {
        self.name == "labelV" || (self.name == "labels" && text.starts_with(':'))
    }

    /// Adds `text` as a value of this attribute.
    fn push(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        let text = match (self.kind, text.trim()) {
            (Kind::Boolean, "1") => "true",
            (Kind::Boolean, "0") => "false",
            _ => text,
        };
        attributes.push_text(&self.name, text, self.kind)
    }

    /// [`push`](Self::push) for a node, whose types become `type` edges.
    fn push_for_node(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        if !self.holds_types(text) {
            return self.push(attributes, text);
        }
        let mut types = text.split(':').filter(|name| !name.is_empty());
        types.try_for_each(|name| attributes.push("type", name.into()))
    }
}

/// An element whose end is yet to come.
enum GraphMlElement {
    /// With what its edges are unless they say otherwise.
    Graph(Directedness),
    Node {
        id: String,
        attributes: Attributes,
    },
    Edge(PendingEdge, Directedness),
}

/// A `<data>` or a `<default>` that is open.
struct OpenValue {
    key: Key,
    text: String,
    /// The term, if wendb exported the file and the text does not say all.
    exact: Option<String>,
    /// How many elements are open inside it.
    depth: usize,
    /// Whether it has had elements inside it, which is how the editor yEd describes a drawing.
    is_drawing: bool,
}

struct GraphMlReader<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    blank_scope: u64,
    /// Each key, under its `id`.
    keys: HashMap<String, Key>,
    /// The key that a `<default>` would belong to.
    last_key: Option<Key>,
    /// The keys that have a default, each with its text.
    defaults: Vec<(Key, String)>,
    /// The outermost is first.
    open: Vec<GraphMlElement>,
    value: Option<OpenValue>,
}

impl Loader<'_> {
    pub(crate) fn graphml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let blank_scope = self.host.next_blank_scope();
        let mut sink = self.sink("GraphML", report)?;
        let mut reader = GraphMlReader {
            sink: &mut sink,
            blank_scope,
            keys: HashMap::default(),
            last_key: None,
            defaults: Vec::new(),
            open: Vec::new(),
            value: None,
        };
        read_elements(text, report, |event| reader.take(event))?;
        sink.finish(report);
        Ok(())
    }
}

impl GraphMlReader<'_, '_, '_> {
    fn take(&mut self, event: XmlEvent) -> Result<()> {
        let Some(value) = &mut self.value else {
            return match event {
                XmlEvent::Start(element) => self.start(&element),
                XmlEvent::End("graph" | "node" | "edge") => self.end(),
                _ => Ok(()),
            };
        };
        match event {
            XmlEvent::Start(_) => {
                value.depth += 1;
                value.is_drawing = true;
            }
            XmlEvent::Text(text) => value.text += text,
            XmlEvent::End(_) if value.depth == 0 => return self.end_value(),
            XmlEvent::End(name) => {
                value.depth -= 1;
                let text = std::mem::take(&mut value.text);
                // Of a drawing, the caption is kept.
                if let ("NodeLabel" | "EdgeLabel", Some(attributes)) = (name, self.attributes())
                    && !attributes.has("label")
                {
                    attributes.push_text("label", text.trim(), Kind::Text)?;
                }
                return Ok(());
            }
        }
        match value.text.len() > wendb_value::MAX_TERM_BYTES {
            true => Err(Error::new(
                ErrorKind::Limit,
                format_args!(
                    "a value is longer than {} bytes",
                    wendb_value::MAX_TERM_BYTES
                ),
            )),
            false => Ok(()),
        }
    }

    /// The attributes of the node or edge that is open.
    fn attributes(&mut self) -> Option<&mut Attributes> {
        match self.open.last_mut()? {
            GraphMlElement::Graph(_) => None,
            GraphMlElement::Node { attributes, .. } => Some(attributes),
            GraphMlElement::Edge(edge, _) => Some(&mut edge.attributes),
        }
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        let value = |key| OpenValue {
            key,
            text: String::new(),
            exact: element.attribute("wendb:term").map(str::to_owned),
            depth: 0,
            is_drawing: false,
        };
        match element.name {
            "graphml" if element.attribute("xmlns:wendb") == Some(NAMESPACE) => {
                self.sink.exported = Some(self.blank_scope);
            }
            "key" => self.declare(element)?,
            "default" => self.value = self.last_key.take().map(value),
            "data" => {
                let id = element.required("key")?;
                let key = self.keys.get(id).cloned();
                self.value = Some(value(key.unwrap_or_else(|| Key::undeclared(id))));
            }
            "graph" => self.start_graph(element),
            "node" => self.start_node(element)?,
            "edge" => self.start_edge(element)?,
            "hyperedge" => {
                let error = Error::input("this is a hyperedge, and an edge here has two ends");
                return Err(error.help(
                    "make it a node with an edge to each end, or pass `--input-format xml`",
                ));
            }
            _ => {}
        }
        Ok(())
    }

    fn declare(&mut self, element: &Element) -> Result<()> {
        let id = element.required("id")?;
        let is_list = element.attribute("attr.list").is_some();
        let kind = element.attribute("attr.type").filter(|_| !is_list);
        let key = Key {
            name: element.attribute("attr.name").unwrap_or(id).to_owned(),
            kind: kind.and_then(Kind::named).unwrap_or(Kind::Text),
            domain: element.attribute("for").unwrap_or("all").to_owned(),
        };
        self.sink
            .reserve(id.len() + key.name.len() + 2 * ENTRY_BYTES)?;
        self.last_key = Some(key.clone());
        self.keys.insert(id.to_owned(), key);
        Ok(())
    }

    fn start_graph(&mut self, element: &Element) {
        if !self.open.is_empty() {
            self.sink
                .note("its nested graphs were merged into the one graph");
        }
        let is_directed = element.attribute("edgedefault") != Some("undirected");
        self.open
            .push(GraphMlElement::Graph(Directedness::directed_if(
                is_directed,
            )));
    }

    fn start_node(&mut self, element: &Element) -> Result<()> {
        let mut attributes = Attributes::default();
        if let Some(labels) = element.attribute("labels") {
            Key::undeclared("labels").push_for_node(&mut attributes, labels)?;
        }
        let id = element.required("id")?.to_owned();
        self.open.push(GraphMlElement::Node { id, attributes });
        Ok(())
    }

    fn start_edge(&mut self, element: &Element) -> Result<()> {
        let mut attributes = Attributes::default();
        attributes.needs_record = element.attribute("wendb:record").is_some();
        for name in ["id", "label"] {
            attributes.push_text(name, element.attribute(name).unwrap_or(""), Kind::Text)?;
        }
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
        self.open.push(GraphMlElement::Edge(edge, directedness));
        Ok(())
    }

    fn end_value(&mut self) -> Result<()> {
        let Some(value) = self.value.take() else {
            return Ok(());
        };
        let OpenValue { key, text, .. } = &value;
        let exported = self.sink.exported;
        let is_of_node = matches!(self.open.last(), Some(GraphMlElement::Node { .. }));
        if value.is_drawing {
            self.sink
                .note("of its drawings, only the captions were kept");
        } else if let Some(attributes) = self.attributes() {
            match (exported, &value.exact) {
                (Some(scope), Some(term)) => {
                    attributes.push(&key.name, encode_term(term, scope)?)?
                }
                (Some(_), None) => key.push(attributes, text)?,
                (None, _) if is_of_node => key.push_for_node(attributes, text)?,
                (None, _) => {
                    // The value in `<data>` takes the place of one in the edge's own tag.
                    if ["id", "label"].contains(&&key.name[..]) {
                        attributes.take(&key.name);
                    }
                    key.push(attributes, text)?;
                }
            }
        } else if self.open.is_empty() {
            // Outside any graph, it is a key's default.
            self.sink.reserve(text.len() + ENTRY_BYTES)?;
            self.defaults.push((value.key, value.text));
        } else {
            self.sink
                .note("the attributes of the graph as a whole were left out");
        }
        Ok(())
    }

    /// Adds the defaults for this `domain`, which is `node` or `edge`, that `attributes` lack.
    fn add_defaults(&self, attributes: &mut Attributes, domain: &str) -> Result<()> {
        for (key, text) in &self.defaults {
            if [domain, "all"].contains(&&key.domain[..]) && !attributes.has(&key.name) {
                key.push(attributes, text)?;
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(GraphMlElement::Node { id, mut attributes }) => {
                self.add_defaults(&mut attributes, "node")?;
                self.sink.node(&id, &attributes)
            }
            Some(GraphMlElement::Edge(mut edge, directedness)) => {
                self.add_defaults(&mut edge.attributes, "edge")?;
                self.sink
                    .edge(&edge.source, &edge.target, directedness, edge.attributes)
            }
            _ => Ok(()),
        }
    }
}
