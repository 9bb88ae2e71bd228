//! GraphML. A `<key>` declares an attribute with its type and default, and `<data>` gives a value.
//! Nested graphs are merged.

use foldhash::HashMap;

use super::sink::{Attributes, ENTRY_BYTES, Sink};
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::property::Kind;
use crate::read::terms::encode_term;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::write::plain::NAMESPACE;
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
struct Key {
    name: String,
    kind: Kind,
    /// `node`, `edge`, `graph` or `all`.
    domain: String,
}

/// An element whose end is yet to come.
enum Open {
    Graph {
        is_directed: bool,
    },
    Node {
        id: String,
        attributes: Attributes,
    },
    Edge {
        ends: [String; 2],
        attributes: Attributes,
        is_directed: bool,
        has_record: bool,
    },
}

/// A `<data>` or a `<default>` that is open.
struct Value {
    key: Key,
    text: String,
    /// The term, if wendb exported the file and the text does not say all.
    exact: Option<String>,
    /// How many elements are open inside it, and whether it has had any. yEd's are drawings.
    depth: usize,
    is_drawing: bool,
}

struct GraphMl<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    blank_scope: u64,
    keys: HashMap<String, Key>,
    last_key: Option<Key>,
    defaults: Vec<(Key, String)>,
    open: Vec<Open>,
    value: Option<Value>,
}

impl Loader<'_> {
    pub(crate) fn graphml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let blank_scope = self.host.next_blank_scope();
        let mut sink = self.sink("GraphML", report)?;
        let mut reader = GraphMl {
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

/// Adds `text` as the attribute `name`. Neo4j and TinkerPop keep a node's types in two of those.
fn push_value(
    attributes: &mut Attributes,
    key: &Key,
    text: &str,
    may_be_types: bool,
) -> Result<()> {
    let is_types = key.name == "labelV" || (key.name == "labels" && text.starts_with(':'));
    if may_be_types && is_types {
        let mut types = text.split(':').filter(|name| !name.is_empty());
        return types.try_for_each(|name| attributes.push("type", name.into()));
    }
    let text = match (key.kind, text.trim()) {
        (Kind::Boolean, "1") => "true",
        (Kind::Boolean, "0") => "false",
        _ => text,
    };
    attributes.push_text(&key.name, text, key.kind)
}

impl GraphMl<'_, '_, '_> {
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

    /// Those of the node or edge that is open.
    fn attributes(&mut self) -> Option<&mut Attributes> {
        match self.open.last_mut()? {
            Open::Graph { .. } => None,
            Open::Node { attributes, .. } | Open::Edge { attributes, .. } => Some(attributes),
        }
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        let value = |key| Value {
            key,
            text: String::new(),
            exact: element.attribute("wendb:term").map(str::to_owned),
            depth: 0,
            is_drawing: false,
        };
        let plain_key = |name: &str| Key {
            name: name.to_owned(),
            kind: Kind::Text,
            domain: "all".into(),
        };
        let mut attributes = Attributes::default();
        match element.name {
            "graphml" if element.attribute("xmlns:wendb") == Some(NAMESPACE) => {
                self.sink.exported = Some(self.blank_scope);
            }
            "key" => {
                let id = element.required("id")?;
                let kind = element
                    .attribute("attr.type")
                    .filter(|_| element.attribute("attr.list").is_none());
                let key = Key {
                    name: element.attribute("attr.name").unwrap_or(id).to_owned(),
                    kind: kind.and_then(Kind::named).unwrap_or(Kind::Text),
                    domain: element.attribute("for").unwrap_or("all").to_owned(),
                };
                self.sink
                    .reserve(id.len() + key.name.len() + 2 * ENTRY_BYTES)?;
                self.last_key = Some(key.clone());
                self.keys.insert(id.to_owned(), key);
            }
            "default" => self.value = self.last_key.take().map(value),
            "data" => {
                let id = element.required("key")?;
                self.value = Some(value(
                    self.keys.get(id).cloned().unwrap_or_else(|| plain_key(id)),
                ));
            }
            "graph" => {
                let is_directed = element.attribute("edgedefault") != Some("undirected");
                if !self.open.is_empty() {
                    self.sink
                        .note("its nested graphs were merged into the one graph");
                }
                self.open.push(Open::Graph { is_directed });
            }
            "node" => {
                push_value(
                    &mut attributes,
                    &plain_key("labels"),
                    element.attribute("labels").unwrap_or(""),
                    true,
                )?;
                self.open.push(Open::Node {
                    id: element.required("id")?.to_owned(),
                    attributes,
                });
            }
            "edge" => {
                let by_default = self.open.iter().rev().find_map(|open| match open {
                    Open::Graph { is_directed } => Some(*is_directed),
                    _ => None,
                });
                for name in ["id", "label"] {
                    attributes.push_text(
                        name,
                        element.attribute(name).unwrap_or(""),
                        Kind::Text,
                    )?;
                }
                self.open.push(Open::Edge {
                    ends: [
                        element.required("source")?.to_owned(),
                        element.required("target")?.to_owned(),
                    ],
                    attributes,
                    is_directed: match element.attribute("directed") {
                        Some(own) => own == "true" || own == "1",
                        None => by_default.unwrap_or(true),
                    },
                    has_record: element.attribute("wendb:record").is_some(),
                });
            }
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

    fn end_value(&mut self) -> Result<()> {
        let Some(Value {
            key,
            text,
            exact,
            is_drawing,
            ..
        }) = self.value.take()
        else {
            return Ok(());
        };
        let exported = self.sink.exported;
        let may_be_types =
            exported.is_none() && matches!(self.open.last(), Some(Open::Node { .. }));
        let is_default = self.open.is_empty();
        match (self.attributes(), exact.zip(exported)) {
            _ if is_drawing => self
                .sink
                .note("of its drawings, only the captions were kept"),
            (Some(attributes), Some((term, scope))) => {
                attributes.push(&key.name, encode_term(&term, scope)?)?
            }
            (Some(attributes), None) => {
                // The value in `<data>` takes the place of one in the tag itself.
                if ["id", "label"].contains(&&key.name[..]) && !may_be_types && exported.is_none() {
                    attributes.take(&key.name);
                }
                push_value(attributes, &key, &text, may_be_types)?;
            }
            (None, _) if is_default => {
                self.sink.reserve(text.len() + ENTRY_BYTES)?;
                self.defaults.push((key, text));
            }
            (None, _) => self
                .sink
                .note("the attributes of the graph as a whole were left out"),
        }
        Ok(())
    }

    fn add_defaults(&self, attributes: &mut Attributes, domain: &str) -> Result<()> {
        for (key, text) in &self.defaults {
            if [domain, "all"].contains(&&key.domain[..]) && !attributes.has(&key.name) {
                push_value(attributes, key, text, false)?;
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(Open::Node { id, mut attributes }) => {
                self.add_defaults(&mut attributes, "node")?;
                self.sink.node(&id, &attributes)
            }
            Some(Open::Edge {
                ends,
                mut attributes,
                is_directed,
                has_record,
            }) => {
                self.add_defaults(&mut attributes, "edge")?;
                self.sink
                    .edge([&ends[0], &ends[1]], attributes, is_directed, has_record)
            }
            _ => Ok(()),
        }
    }
}
