//! GEXF, Gephi's format. An `<attribute>` declares an attribute of nodes or of edges, and an
//! `<attvalue>` gives a value. A node inside another gets a `parent` edge to it.

use foldhash::HashMap;

use super::sink::{Attributes, Directedness, ENTRY_BYTES, PendingEdge, Sink};
use crate::Result;
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};

/// The declaration of an attribute.
#[derive(Clone)]
struct Declared {
    title: String,
    kind: Kind,
    is_list: bool,
}

impl Declared {
    /// Adds `text` as the value or the values of this attribute.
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

/// The attributes that are declared for nodes, or those for edges.
#[derive(Default)]
struct Declarations {
    by_id: HashMap<String, Declared>,
    /// Those that have a default, each with its text.
    defaults: Vec<(Declared, String)>,
}

impl Declarations {
    /// Adds the defaults that `attributes` lack.
    fn add_defaults(&self, attributes: &mut Attributes) -> Result<()> {
        for (declared, text) in &self.defaults {
            if !attributes.has(&declared.title) {
                declared.push(attributes, text)?;
            }
        }
        Ok(())
    }
}

/// An element whose end is yet to come.
enum GexfElement {
    Node { id: String, attributes: Attributes },
    Edge(PendingEdge, Directedness),
}

struct GexfReader<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    /// What edges are unless they say otherwise.
    directedness: Directedness,
    for_nodes: Declarations,
    for_edges: Declarations,
    is_declaring_for_edges: bool,
    /// The attribute that a `<default>` would belong to.
    last_declared: Option<Declared>,
    /// The text of the `<default>` that is open.
    default: Option<String>,
    /// The outermost is first.
    open: Vec<GexfElement>,
}

impl Loader<'_> {
    pub(crate) fn gexf(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let mut sink = self.sink("GEXF", report)?;
        let mut reader = GexfReader {
            sink: &mut sink,
            directedness: Directedness::Undirected,
            for_nodes: Declarations::default(),
            for_edges: Declarations::default(),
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

/// The values that the tag itself has under `names`, and under `start` and `end`.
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

impl GexfReader<'_, '_, '_> {
    fn take(&mut self, event: XmlEvent) -> Result<()> {
        match (event, &mut self.default) {
            (XmlEvent::Start(element), _) => self.start(&element)?,
            (XmlEvent::Text(text), Some(default)) => {
                self.sink.reserve(text.len())?;
                *default += text;
            }
            (XmlEvent::End("default"), _) => {
                let default = self.last_declared.take().zip(self.default.take());
                self.declarations().defaults.extend(default);
            }
            (XmlEvent::End("node" | "edge"), _) => self.end()?,
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        match element.name {
            "graph" => {
                let is_directed = element.attribute("defaultedgetype") == Some("directed");
                self.directedness = Directedness::directed_if(is_directed);
            }
            "attributes" => {
                self.is_declaring_for_edges = element.attribute("class") == Some("edge")
            }
            "attribute" => self.declare(element)?,
            "default" => self.default = Some(String::new()),
            "node" => self.start_node(element)?,
            "edge" => self.start_edge(element)?,
            "attvalue" => self.add_value(element)?,
            "parent" => {
                if let Some(
                    GexfElement::Node { attributes, .. }
                    | GexfElement::Edge(PendingEdge { attributes, .. }, _),
                ) = self.open.last_mut()
                {
                    attributes.push("parent", element.required("for")?.into())?;
                }
            }
            "color" | "position" | "size" | "shape" | "thickness" if !self.open.is_empty() => {
                self.sink
                    .note("its colours, positions and sizes were left out");
            }
            "spell" => self.sink.note("its spells were left out"),
            _ => {}
        }
        Ok(())
    }

    fn start_node(&mut self, element: &Element) -> Result<()> {
        let mut attributes = own_attributes(element, &[("label", Kind::Text)])?;
        let outer = self.open.last().map(|outer| match outer {
            GexfElement::Node { id, .. } => id.as_str(),
            GexfElement::Edge(edge, _) => edge.source.as_str(),
        });
        let parent = element.attribute("pid").or(outer);
        if let Some(parent) = parent.filter(|parent| !parent.is_empty()) {
            attributes.push("parent", parent.into())?;
        }
        let id = element.required("id")?.to_owned();
        self.open.push(GexfElement::Node { id, attributes });
        Ok(())
    }

    fn start_edge(&mut self, element: &Element) -> Result<()> {
        let names = [
            ("id", Kind::Text),
            ("label", Kind::Text),
            ("kind", Kind::Text),
            ("weight", Kind::Double),
        ];
        let edge = PendingEdge {
            source: element.required("source")?.to_owned(),
            target: element.required("target")?.to_owned(),
            attributes: own_attributes(element, &names)?,
        };
        let directedness = match element.attribute("type") {
            Some(own) => Directedness::directed_if(own == "directed"),
            None => self.directedness,
        };
        self.open.push(GexfElement::Edge(edge, directedness));
        Ok(())
    }

    /// Gives the value in an `<attvalue>` to the node or edge that is open.
    fn add_value(&mut self, element: &Element) -> Result<()> {
        let (declarations, attributes) = match self.open.last_mut() {
            Some(GexfElement::Node { attributes, .. }) => (&self.for_nodes, attributes),
            Some(GexfElement::Edge(edge, _)) => (&self.for_edges, &mut edge.attributes),
            None => return Ok(()),
        };
        let id = element
            .attribute("id")
            .map_or_else(|| element.required("for"), Ok)?;
        let value = element.required("value")?;
        match declarations.by_id.get(id) {
            Some(declared) => declared.push(attributes, value)?,
            None => attributes.push_text(id, value, Kind::Inferred)?,
        }
        if element.attribute("start").is_some() || element.attribute("timestamp").is_some() {
            self.sink
                .note("the times at which values hold were left out");
        }
        Ok(())
    }

    /// Those that the `<attributes>` which is open adds to.
    fn declarations(&mut self) -> &mut Declarations {
        match self.is_declaring_for_edges {
            true => &mut self.for_edges,
            false => &mut self.for_nodes,
        }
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
        self.declarations().by_id.insert(id.to_owned(), declared);
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(GexfElement::Node { id, mut attributes }) => {
                self.for_nodes.add_defaults(&mut attributes)?;
                self.sink.node(&id, &attributes)
            }
            Some(GexfElement::Edge(mut edge, directedness)) => {
                self.for_edges.add_defaults(&mut edge.attributes)?;
                self.sink
                    .edge(&edge.source, &edge.target, directedness, edge.attributes)
            }
            None => Ok(()),
        }
    }
}
