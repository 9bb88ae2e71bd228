//! GEXF, Gephi's format. An `<attribute>` declares an attribute of nodes or of edges, and an
//! `<attvalue>` gives a value. A node inside another gets a `parent` edge to it.

use foldhash::HashMap;

use super::sink::{Attributes, ENTRY_BYTES, Sink};
use crate::Result;
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};

#[derive(Clone)]
struct Declared {
    title: String,
    kind: Kind,
    is_list: bool,
}

impl Declared {
    fn push(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        if !self.is_list {
            return attributes.push_text(&self.title, text, self.kind);
        }
        // A list is `[a, b]` since version 1.3, and `a|b` before it.
        let bracketed = text.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        let mut items = bracketed.map_or(text.split('|'), |inside| inside.split(','));
        items.try_for_each(|item| {
            attributes.push_text(
                &self.title,
                item.trim().trim_matches(['"', '\'']),
                self.kind,
            )
        })
    }
}

/// The attributes of nodes, or those of edges.
#[derive(Default)]
struct Class {
    by_id: HashMap<String, Declared>,
    defaults: Vec<(Declared, String)>,
}

/// A node, or an edge with its direction, whose end is yet to come.
struct Open {
    ends: [String; 2],
    is_directed: Option<bool>,
    attributes: Attributes,
}

struct Gexf<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    is_directed: bool,
    /// For nodes, and for edges.
    classes: [Class; 2],
    is_declaring_for_edges: bool,
    last_declared: Option<Declared>,
    /// The text of the `<default>` that is open.
    default: Option<String>,
    open: Vec<Open>,
}

impl Loader<'_> {
    pub(crate) fn gexf(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let mut sink = self.sink("GEXF", report)?;
        let mut reader = Gexf {
            sink: &mut sink,
            is_directed: false,
            classes: Default::default(),
            is_declaring_for_edges: false,
            last_declared: None,
            default: None,
            open: Vec::new(),
        };
        read_elements(text, report, |event| reader.take(event))?;
        sink.finish(report);
        Ok(())
    }
}

/// The values that the tag itself has, among `names`.
fn own_attributes(element: &Element, names: &[(&str, Kind)]) -> Result<Attributes> {
    let mut attributes = Attributes::default();
    for &(name, kind) in names
        .iter()
        .chain(&[("start", Kind::Inferred), ("end", Kind::Inferred)])
    {
        attributes.push_text(name, element.attribute(name).unwrap_or(""), kind)?;
    }
    Ok(attributes)
}

impl Gexf<'_, '_, '_> {
    fn take(&mut self, event: XmlEvent) -> Result<()> {
        match (event, &mut self.default) {
            (XmlEvent::Start(element), _) => self.start(&element)?,
            (XmlEvent::Text(text), Some(default)) => {
                self.sink.reserve(text.len())?;
                *default += text;
            }
            (XmlEvent::End("default"), _) => {
                let class = &mut self.classes[usize::from(self.is_declaring_for_edges)];
                class
                    .defaults
                    .extend(self.last_declared.take().zip(self.default.take()));
            }
            (XmlEvent::End("node" | "edge"), _) => self.end()?,
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        match (element.name, self.open.last_mut()) {
            ("graph", _) => {
                self.is_directed = element.attribute("defaultedgetype") == Some("directed")
            }
            ("attributes", _) => {
                self.is_declaring_for_edges = element.attribute("class") == Some("edge")
            }
            ("attribute", _) => self.declare(element)?,
            ("default", _) => self.default = Some(String::new()),
            ("node", outer) => {
                let mut attributes = own_attributes(element, &[("label", Kind::Text)])?;
                let parent = element
                    .attribute("pid")
                    .or(outer.map(|outer| &outer.ends[0][..]));
                if let Some(parent) = parent.filter(|parent| !parent.is_empty()) {
                    attributes.push("parent", parent.into())?;
                }
                let ends = [element.required("id")?.to_owned(), String::new()];
                self.open.push(Open {
                    ends,
                    is_directed: None,
                    attributes,
                });
            }
            ("edge", _) => {
                let names = [
                    ("id", Kind::Text),
                    ("label", Kind::Text),
                    ("kind", Kind::Text),
                    ("weight", Kind::Double),
                ];
                self.open.push(Open {
                    ends: [
                        element.required("source")?.to_owned(),
                        element.required("target")?.to_owned(),
                    ],
                    is_directed: Some(
                        element
                            .attribute("type")
                            .map_or(self.is_directed, |it| it == "directed"),
                    ),
                    attributes: own_attributes(element, &names)?,
                });
            }
            ("parent", Some(node)) => node
                .attributes
                .push("parent", element.required("for")?.into())?,
            ("attvalue", Some(open)) => {
                let id = element
                    .attribute("id")
                    .map_or_else(|| element.required("for"), Ok)?;
                let value = element.required("value")?;
                match self.classes[usize::from(open.is_directed.is_some())]
                    .by_id
                    .get(id)
                {
                    Some(declared) => declared.push(&mut open.attributes, value)?,
                    None => open.attributes.push_text(id, value, Kind::Inferred)?,
                }
                if element
                    .attribute("start")
                    .or(element.attribute("timestamp"))
                    .is_some()
                {
                    self.sink
                        .note("the times at which values hold were left out");
                }
            }
            ("color" | "position" | "size" | "shape" | "thickness", Some(_)) => {
                self.sink
                    .note("its colours, positions and sizes were left out");
            }
            ("spell", _) => self.sink.note("its spells were left out"),
            _ => {}
        }
        Ok(())
    }

    fn declare(&mut self, element: &Element) -> Result<()> {
        let id = element.required("id")?;
        let kind = element.attribute("type").unwrap_or("string");
        let single = kind.trim_start_matches("list");
        let declared = Declared {
            title: element.attribute("title").unwrap_or(id).to_owned(),
            kind: Kind::named(single).unwrap_or(if single.starts_with("big") {
                Kind::Inferred
            } else {
                Kind::Text
            }),
            is_list: single != kind,
        };
        self.sink
            .reserve(id.len() + declared.title.len() + 2 * ENTRY_BYTES)?;
        self.last_declared = Some(declared.clone());
        self.classes[usize::from(self.is_declaring_for_edges)]
            .by_id
            .insert(id.to_owned(), declared);
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some(Open {
            ends,
            is_directed,
            mut attributes,
        }) = self.open.pop()
        else {
            return Ok(());
        };
        for (declared, text) in &self.classes[usize::from(is_directed.is_some())].defaults {
            if !attributes.has(&declared.title) {
                declared.push(&mut attributes, text)?;
            }
        }
        match is_directed {
            None => self.sink.node(&ends[0], &attributes),
            Some(is_directed) => {
                self.sink
                    .edge([&ends[0], &ends[1]], attributes, is_directed, false)
            }
        }
    }
}
