//! GEXF, Gephi's format. An `<attribute>` declares an attribute of nodes or of edges, and an
//! `<attvalue>` gives a value. A node inside another gets a `parent` edge to it.

mod declarations;

use foldhash::HashMap;

use self::declarations::{Declarations, Declared, list_items};
use super::attributes::{Attributes, ENTRY_BYTES};
use super::audit::GRAPH_ATTRIBUTES;
use super::sink::{Directedness, Sink};
use super::tags::{own_attributes, tally_others};
use crate::Result;
use crate::read::document::{Element, XmlEvent, read_elements};
use crate::read::input::can_be_read_again;
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader, ReadOptions};

/// What a tag can say of when its node, edge or value holds.
const TIMES: [&str; 6] = [
    "start",
    "end",
    "startopen",
    "endopen",
    "timestamp",
    "intervals",
];

/// The values of an edge that hold only for a time. The nth value of each attribute goes to the nth
/// record, and has its time beside it, as in `{| Weight 7; Weight.start 2003 |}`.
#[derive(Default)]
struct Timeline {
    records: Vec<Attributes>,
    /// How many values each attribute has had, under its title.
    counts: HashMap<String, usize>,
    bytes: usize,
}

impl Timeline {
    fn push(&mut self, declared: &Declared, element: &Element) -> Result<()> {
        let mut value = Attributes::default();
        declared.push(&mut value, element.required("value")?)?;
        for name in TIMES {
            if let Some(time) = element.attribute(name) {
                value.push_text(&format!("{}.{name}", declared.title), time, Kind::Inferred)?;
            }
        }
        self.bytes += value.bytes();
        Attributes::check_size(self.bytes)?;
        let count = self.counts.entry(declared.title.clone()).or_default();
        if *count == self.records.len() {
            self.records.push(Attributes::default());
        }
        *count += 1;
        self.records[*count - 1].append(value)
    }
}

enum Owner {
    Node {
        id: String,
    },
    Edge {
        source: String,
        target: String,
        directedness: Directedness,
    },
}

/// A node or an edge whose end is yet to come.
struct Open {
    owner: Owner,
    attributes: Attributes,
    timeline: Timeline,
}

impl Open {
    fn has(&self, title: &str) -> bool {
        self.attributes.mentions(title) || self.timeline.counts.contains_key(title)
    }

    fn add_defaults(&mut self, declarations: &Declarations) -> Result<()> {
        for (declared, text) in &declarations.defaults {
            if !self.has(&declared.title) {
                declared.push(&mut self.attributes, text)?;
            }
        }
        Ok(())
    }
}

struct GexfReader<'s, 'l, 'a> {
    sink: &'s mut Sink<'l, 'a>,
    /// What edges are unless they say otherwise.
    directedness: Directedness,
    /// Whether some edge has a `weight` in its tag. The others then have GEXF's default, which Gephi
    /// does not write. A graph without weights gets none.
    is_weighted: bool,
    /// How many edges have got no weight.
    unweighted: u64,
    for_nodes: Declarations,
    for_edges: Declarations,
    is_declaring_for_edges: bool,
    /// The attribute that a `<default>` would belong to.
    last_declared: Option<Declared>,
    /// The text of the `<default>` that is open.
    default: Option<String>,
    /// The outermost is first.
    open: Vec<Open>,
}

impl Loader<'_> {
    pub(crate) fn gexf(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let is_weighted = is_weighted(text, self.options);
        let mut sink = self.sink("GEXF", report)?;
        sink.audit.expect_nodes();
        let mut reader = GexfReader {
            sink: &mut sink,
            directedness: Directedness::Undirected,
            is_weighted,
            unweighted: 0,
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

/// Whether an `<edge>` in `xml` has a `weight`. This is far quicker than parsing.
fn has_weight(xml: &str) -> bool {
    let mut edges = xml.split('<').filter(|tag| tag.starts_with("edge"));
    edges.any(|tag| {
        tag.match_indices("weight").any(|(at, word)| {
            tag[..at].ends_with(char::is_whitespace)
                && tag[..at].matches('"').count().is_multiple_of(2)
                && tag[at + word.len()..].trim_start().starts_with('=')
        })
    })
}

/// Looks for a weight at the start of `text`, and then in the rest unless that is a pipe.
fn is_weighted(text: &Text, options: &ReadOptions) -> bool {
    if has_weight(&text.peek().text) {
        return true;
    }
    if text.is_all_read() || !can_be_read_again(&text.path) {
        return false;
    }
    // A mistake is reported when the file is loaded.
    let Ok(mut again) = Text::open(&text.path, options.encoding.as_deref()) else {
        return false;
    };
    let whole_tags = |xml: &str| xml.rfind('<').unwrap_or(0);
    std::iter::from_fn(|| again.next_chunk(whole_tags).ok()?).any(|chunk| has_weight(&chunk.text))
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
                let text = self.default.take().filter(|text| !text.is_empty());
                let default = self.last_declared.take().zip(text);
                self.declarations().defaults.extend(default);
            }
            (XmlEvent::End("node" | "edge"), _) => self.end()?,
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, element: &Element) -> Result<()> {
        let audit = &mut self.sink.audit;
        match element.name {
            "graph" => {
                let is_directed = element.attribute("defaultedgetype") == Some("directed");
                self.directedness = Directedness::directed_if(is_directed);
                for name in TIMES.iter().filter(|it| element.attribute(it).is_some()) {
                    audit.tally(GRAPH_ATTRIBUTES, name);
                }
            }
            "attributes" => {
                self.is_declaring_for_edges = element.attribute("class") == Some("edge")
            }
            "attribute" => self.declare(element)?,
            "default" => self.default = Some(String::new()),
            "node" => self.start_node(element)?,
            "edge" => self.start_edge(element)?,
            "attvalue" => self.add_value(element)?,
            "parent" if let Some(open) = self.open.last_mut() => {
                let parent = element.required("for")?;
                audit.refer_to(parent);
                open.attributes.push("parent", parent.into())?;
            }
            name @ ("color" | "position" | "size" | "shape" | "thickness") => {
                audit.tally("its colours, positions and sizes were left out", name);
            }
            "spell" | "slice" => {
                let time = TIMES.iter().find_map(|name| element.attribute(name));
                audit.tally("its spells were left out", time.unwrap_or("spell"));
            }
            name @ ("description" | "keywords") => audit.tally(GRAPH_ATTRIBUTES, name),
            "gexf" | "meta" | "creator" | "options" | "nodes" | "edges" | "attvalues"
            | "parents" | "spells" | "slices" => {}
            other => audit.tally("other elements were left out", other),
        }
        Ok(())
    }

    /// The values that the tag has under `names`, and its times. It may also have the `used` names.
    fn tag_attributes(
        &mut self,
        element: &Element,
        names: &[(&str, Kind)],
        used: &[&str],
    ) -> Result<Attributes> {
        let names = [names, &TIMES.map(|name| (name, Kind::Inferred))].concat();
        let mut attributes = own_attributes(element, &names)?;
        // As in `<[2004, 2005]>`.
        if let Some(list) = element.attribute("timestamps") {
            let inside = list.strip_prefix('<').and_then(|it| it.strip_suffix('>'));
            for time in list_items(inside.filter(|it| *it != "empty").unwrap_or(list)) {
                attributes.push_text("timestamp", &time, Kind::Inferred)?;
            }
        }
        let mut known = Vec::from_iter(names.iter().map(|it| it.0));
        known.extend(used.iter().chain(&["timestamps"]));
        tally_others(element, &known, &mut self.sink.audit);
        Ok(attributes)
    }

    fn start_node(&mut self, element: &Element) -> Result<()> {
        let mut attributes =
            self.tag_attributes(element, &[("label", Kind::Text)], &["id", "pid"])?;
        let outer = self.open.last().map(|outer| match &outer.owner {
            Owner::Node { id } => id.as_str(),
            Owner::Edge { source, .. } => source.as_str(),
        });
        let parent = element.attribute("pid").or(outer);
        if let Some(parent) = parent.filter(|parent| !parent.is_empty()) {
            self.sink.audit.refer_to(parent);
            attributes.push("parent", parent.into())?;
        }
        let id = element.required("id")?.to_owned();
        self.open.push(Open {
            owner: Owner::Node { id },
            attributes,
            timeline: Timeline::default(),
        });
        Ok(())
    }

    fn start_edge(&mut self, element: &Element) -> Result<()> {
        let names = [
            ("id", Kind::Text),
            ("label", Kind::Text),
            ("kind", Kind::Text),
            ("weight", Kind::Double),
        ];
        let attributes = self.tag_attributes(element, &names, &["source", "target", "type"])?;
        if attributes.has("weight")
            && !std::mem::replace(&mut self.is_weighted, true)
            && self.unweighted > 0
        {
            self.sink.note(&format!(
                "its first weight comes late in a pipe, so the edges before it ({}) did not get the default of 1; load it from a file",
                self.unweighted
            ));
        }
        let owner = Owner::Edge {
            source: element.required("source")?.to_owned(),
            target: element.required("target")?.to_owned(),
            directedness: match element.attribute("type") {
                Some(own) => Directedness::directed_if(own == "directed"),
                None => self.directedness,
            },
        };
        self.open.push(Open {
            owner,
            attributes,
            timeline: Timeline::default(),
        });
        Ok(())
    }

    /// Gives the value in an `<attvalue>` to the node or edge that is open.
    fn add_value(&mut self, element: &Element) -> Result<()> {
        let id = element
            .attribute("id")
            .map_or_else(|| element.required("for"), Ok)?;
        let Some(open) = self.open.last_mut() else {
            self.sink.audit.tally(GRAPH_ATTRIBUTES, id);
            return Ok(());
        };
        let is_of_edge = matches!(open.owner, Owner::Edge { .. });
        let declarations = if is_of_edge {
            &self.for_edges
        } else {
            &self.for_nodes
        };
        let declared = match declarations.by_id.get(id) {
            Some(declared) => declared,
            None => &Declared::undeclared(id),
        };
        // A declared weight takes the place of the one in the tag.
        if is_of_edge && declared.title == "weight" {
            open.attributes.take("weight");
        }
        if TIMES.iter().any(|name| element.attribute(name).is_some()) {
            if is_of_edge {
                return open.timeline.push(declared, element);
            }
            let what = "the times at which the values of nodes hold were left out";
            self.sink.audit.tally(what, &declared.title);
        }
        declared.push(&mut open.attributes, element.required("value")?)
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
        let declared = Declared::of(element)?;
        self.sink
            .reserve(id.len() + declared.title.len() + 2 * ENTRY_BYTES)?;
        self.last_declared = Some(declared.clone());
        self.declarations().by_id.insert(id.to_owned(), declared);
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some(mut open) = self.open.pop() else {
            return Ok(());
        };
        match open.owner {
            Owner::Node { .. } => open.add_defaults(&self.for_nodes)?,
            Owner::Edge { .. } => {
                open.add_defaults(&self.for_edges)?;
                self.add_default_weight(&mut open)?;
            }
        }
        let Open {
            owner,
            attributes,
            timeline,
        } = open;
        match owner {
            Owner::Node { id } => self.sink.node(&id, &attributes),
            Owner::Edge {
                source,
                target,
                directedness,
            } if timeline.records.is_empty() => {
                self.sink.edge(&source, &target, directedness, attributes)
            }
            Owner::Edge {
                source,
                target,
                directedness,
            } => {
                if timeline.records.len() > 1 {
                    let what = "edges whose values change in time got a record for each value";
                    self.sink.audit.tally(what, &format!("{source} {target}"));
                }
                timeline.records.into_iter().try_for_each(|values| {
                    let mut record = attributes.clone();
                    record.append(values)?;
                    self.sink.edge(&source, &target, directedness, record)
                })
            }
        }
    }

    fn add_default_weight(&mut self, edge: &mut Open) -> Result<()> {
        // Gephi calls a weight that changes in time `Weight`.
        if edge.has("weight") || edge.timeline.counts.contains_key("Weight") {
            return Ok(());
        }
        if !self.is_weighted {
            self.unweighted += 1;
            return Ok(());
        }
        self.sink
            .note("edges without a weight got GEXF's default of 1");
        edge.attributes.push_text("weight", "1.0", Kind::Double)
    }
}
