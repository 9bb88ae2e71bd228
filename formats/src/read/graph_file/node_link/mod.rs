//! Graphs in JSON. The plain form is that of NetworkX and D3:
//!
//! ```text
//! {"directed": true, "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
//! ```
//!
//! `items.rs` cuts any JSON into items, `survey.rs` decides from some of them how the file is laid
//! out, and `dialect.rs` knows what other programs call the parts of an item.

mod dialect;
mod items;
mod survey;

use json_event_parser::JsonEvent;
use wendb_value::encoding::Parts;

use self::dialect::Dialect;
use self::items::{Found, Item, Items, Role, Step};
use self::survey::{Layout, Reference, Survey, take_id, truth};
use super::attributes::{Attributes, ENTRY_BYTES, NamedValue};
use super::audit::GRAPH_ATTRIBUTES;
use super::sink::{Directedness, PendingEdge, Sink};
use crate::read::document::{located, python_events, read_python_events};
use crate::read::terms::encode_term;
use crate::read::text::Text;
use crate::read::{FileReport, Loader, ReadOptions};
use crate::write::plain::{EXACT_SUFFIX, MARK};
use crate::{Error, Result};

pub fn is_node_link(text: &Text, options: &ReadOptions) -> bool {
    Survey::of(text, options, 0, Survey::is_a_graph).is_a_graph()
}

/// A note for JSON that is about to be read as a tree, if it may be meant as a graph.
pub fn note_on_tree(text: &Text, options: &ReadOptions) -> Option<String> {
    let may_be_meant =
        options.format.is_none() && Survey::of(text, options, 0, Survey::has_edges).has_edges();
    let note = "it was read as a tree, but has items that look like edges; `--input-format node-link` reads them so";
    may_be_meant.then(|| note.into())
}

/// An edge with an end that is the place of a node which is yet to come.
struct Waiting {
    edge: PendingEdge,
    ends: Places,
    directedness: Directedness,
}

/// Which ends of an edge are places in the list of nodes.
#[derive(Clone, Copy, PartialEq)]
enum Places {
    Neither,
    Source,
    Both,
}

struct NodeLinkReader {
    layout: Layout,
    items: Items,
    blank_scope: u64,
    /// The name of the node at each place, if edges refer to places.
    names: Option<Vec<String>>,
    waiting: Vec<Waiting>,
    has_nodes: bool,
    /// How many edges there have been.
    edges: u64,
}

impl Loader<'_> {
    pub(crate) fn node_link(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let budget = self.host.budget();
        let layout = Survey::of(text, self.options, budget, Survey::is_complete).layout();
        let mut reader = NodeLinkReader {
            items: Items::new(layout.dialect == Dialect::GraphSon),
            blank_scope: self.host.next_blank_scope(),
            names: layout.has_places.then(Vec::new),
            waiting: Vec::new(),
            has_nodes: false,
            edges: 0,
            layout,
        };
        let mut sink = self.sink(reader.layout.dialect.description(), report)?;
        if reader.layout.lists_nodes {
            sink.audit.expect_nodes();
        }
        reader
            .read(text, &mut sink)
            .map_err(|error| located(error, report, None))?;
        sink.finish(report);
        Ok(())
    }
}

impl NodeLinkReader {
    fn read(&mut self, text: &mut Text, sink: &mut Sink) -> Result<()> {
        match &self.layout.reference {
            Reference::Id => {}
            Reference::Attribute(name) => sink.note(&format!(
                "its edges refer to nodes by their `{name}`, so that names them"
            )),
            Reference::Place => {
                sink.note("its edges refer to nodes by their place in the list, from 0")
            }
        }
        if self.layout.is_lines {
            let mut places = 0..;
            sink.read_lines(text, |sink, line| {
                self.items.begin_line(places.next().unwrap_or(0));
                python_events(line)?
                    .iter()
                    .try_for_each(|event| self.take(event, sink))
            })?;
        } else {
            read_python_events(text, |event| self.take(&event, sink))?;
        }
        let waiting = std::mem::take(&mut self.waiting);
        waiting
            .into_iter()
            .try_for_each(|edge| self.add(edge, sink))
    }

    fn take(&mut self, event: &JsonEvent, sink: &mut Sink) -> Result<()> {
        match self.items.take(event)? {
            None => Ok(()),
            Some(Found::Setting { name, text }) => self.setting(&name, &text, sink),
            Some(Found::OutEdge(edge)) => self.edge(edge, sink),
            Some(Found::Item(item)) if self.layout.lists.contains(&item.list) => {
                self.item(item, sink)
            }
            Some(Found::Item(item)) => {
                sink.audit
                    .tally("the items of its other lists were left out", item.list.key);
                Ok(())
            }
        }
    }

    fn setting(&mut self, name: &str, text: &str, sink: &mut Sink) -> Result<()> {
        let inside_wrapper = |wrapper: &String| name.strip_prefix(wrapper)?.strip_prefix('.');
        let key = self.layout.wrapper.as_ref().and_then(inside_wrapper);
        match key.unwrap_or(name) {
            "directed"
                if key.is_none()
                    && self.layout.wrapper.is_none()
                    && truth(text) == Some(!self.layout.is_directed) =>
            {
                let error =
                    Error::input("`directed` comes too late to be known for the edges of a pipe");
                return Err(error.help("save the text in a file, and load that"));
            }
            "directed"
            | "multigraph"
            | "@type"
            | "options.type"
            | "options.multi"
            | "options.allowSelfLoops" => {}
            _ if name.strip_prefix("graph.") == Some(MARK) => {
                sink.exported = Some(self.blank_scope)
            }
            _ => sink.audit.tally(GRAPH_ATTRIBUTES, name),
        }
        Ok(())
    }

    fn item(&mut self, item: Item, sink: &mut Sink) -> Result<()> {
        let Item {
            list,
            step,
            mut attributes,
            ..
        } = item;
        if let Some(blank_scope) = sink.exported {
            take_exact_terms(&mut attributes, blank_scope)?;
        }
        let dialect = self.layout.dialect;
        dialect.open(&mut attributes);
        match list.role {
            Role::Node => self.node(attributes, &step, sink),
            Role::Edge => self.edge(attributes, sink),
            Role::Neighbour => self.neighbour(attributes, &step, sink),
            Role::Either if dialect.is_an_edge(&attributes) => self.edge(attributes, sink),
            Role::Either if attributes.has("id") => self.node(attributes, &step, sink),
            Role::Either => {
                let error = Error::input(format_args!(
                    "{} has neither an `id` nor both ends of an edge",
                    described(&step)
                ));
                Err(error.help(self.tree_remedy()))
            }
        }
    }

    fn tree_remedy(&self) -> &'static str {
        match self.layout.is_lines {
            true => {
                "add it, pass `--skip-bad` to leave such lines out, or `--input-format jsonl` for the file's tree"
            }
            false => "add it, or pass `--input-format json` for the file's tree",
        }
    }

    fn node(&mut self, mut attributes: Attributes, step: &Step, sink: &mut Sink) -> Result<()> {
        let name = match &self.layout.reference {
            Reference::Attribute(name) => attributes.text(name).map(str::to_owned),
            _ => None,
        };
        let name = name
            .or_else(|| take_id(&mut attributes, step))
            .unwrap_or_else(|| text_of(step));
        self.layout
            .dialect
            .finish_node(&mut attributes, &mut sink.audit);
        sink.node(&name, &attributes)?;
        self.has_nodes = true;
        if let (Some(names), &Step::Place(place)) = (&mut self.names, step) {
            // A `null` among the nodes keeps its place.
            while (names.len() as u64) < place {
                sink.reserve(ENTRY_BYTES)?;
                names.push(names.len().to_string());
            }
            sink.reserve(name.len() + ENTRY_BYTES)?;
            names.push(name);
        }
        Ok(())
    }

    fn edge(&mut self, mut attributes: Attributes, sink: &mut Sink) -> Result<()> {
        self.edges += 1;
        let dialect = self.layout.dialect;
        let ends = dialect
            .take_ends(&mut attributes)
            .ok_or_else(|| self.lacks_an_end())?;
        dialect.finish_edge(&mut attributes, &ends, &mut sink.audit);
        attributes.needs_record = sink.exported.is_some() && attributes.take("@record").is_some();
        let is_marked = self.layout.is_mixed && attributes.text("undirected") == Some("true");
        let [source, target] = ends;
        let waiting = Waiting {
            edge: PendingEdge {
                source,
                target,
                attributes,
            },
            ends: if self.layout.reference == Reference::Place {
                Places::Both
            } else {
                Places::Neither
            },
            directedness: Directedness::directed_if(self.layout.is_directed && !is_marked),
        };
        self.add_or_keep(waiting, sink)
    }

    /// An undirected edge is among the neighbours of both its nodes, so each entry is one direction.
    fn neighbour(
        &mut self,
        mut attributes: Attributes,
        step: &Step,
        sink: &mut Sink,
    ) -> Result<()> {
        self.edges += 1;
        if self.names.is_none() {
            let error =
                Error::input("`adjacency` comes too late to be known for the nodes of a pipe");
            return Err(error.help("save the text in a file, and load that"));
        }
        let target = take_id(&mut attributes, step).ok_or_else(|| self.lacks_an_end())?;
        let waiting = Waiting {
            edge: PendingEdge {
                source: text_of(step),
                target,
                attributes,
            },
            ends: Places::Source,
            directedness: Directedness::Directed,
        };
        self.add_or_keep(waiting, sink)
    }

    fn lacks_an_end(&self) -> Error {
        let message = format!(
            "edge number {} lacks its `source` or its `target`",
            self.edges
        );
        Error::input(message).help(self.tree_remedy())
    }

    fn add_or_keep(&mut self, waiting: Waiting, sink: &mut Sink) -> Result<()> {
        if waiting.ends == Places::Neither || self.has_nodes {
            return self.add(waiting, sink);
        }
        sink.reserve(waiting.edge.attributes.bytes() + 4 * ENTRY_BYTES)?;
        self.waiting.push(waiting);
        Ok(())
    }

    fn add(&self, waiting: Waiting, sink: &mut Sink) -> Result<()> {
        let Waiting {
            edge,
            ends,
            directedness,
        } = waiting;
        let named = |end: &str, is_a_place: bool| {
            let place: usize = end.parse().ok().filter(|_| is_a_place)?;
            self.names.as_ref()?.get(place)
        };
        let source = named(&edge.source, ends != Places::Neither).unwrap_or(&edge.source);
        let target = named(&edge.target, ends == Places::Both).unwrap_or(&edge.target);
        sink.edge(source, target, directedness, edge.attributes)
    }
}

fn text_of(step: &Step) -> String {
    match step {
        Step::Key(key) => key.clone(),
        Step::Place(place) => place.to_string(),
    }
}

fn described(step: &Step) -> String {
    match step {
        Step::Key(key) => format!("the item `{key}`"),
        Step::Place(place) => format!("item number {}", place + 1),
    }
}

/// In an export, puts the values under `weight@term` in the place of those under `weight`.
fn take_exact_terms(attributes: &mut Attributes, blank_scope: u64) -> Result<()> {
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
