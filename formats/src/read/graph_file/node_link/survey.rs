//! A first look at JSON: whether it is a graph, where its lists are, and how its edges refer to
//! nodes. It makes a [`Layout`], which the reader then follows.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};
use json_event_parser::JsonEvent;
use wendb_value::encoding::Parts;

use super::super::attributes::Attributes;
use super::super::audit::HASH_BYTES;
use super::dialect::{Dialect, has_key, take_name};
use super::items::{Found, Item, Items, LISTS, List, Role, Step};
use crate::read::ReadOptions;
use crate::read::document::{python_events, read_python_events, visit_python_events};
use crate::read::input::can_be_read_again;
use crate::read::text::Text;
use crate::{Error, Result};

/// So many items of each list are looked at closely.
const SAMPLED_ITEMS: u64 = 1000;

/// So many lists are looked at, and so many attributes that might identify a node.
const SURVEYED: usize = 16;

const DIALECTS: [Dialect; 3] = [Dialect::Apoc, Dialect::GraphSon, Dialect::Cytoscape];

/// What the `source` and the `target` of an edge hold.
#[derive(Clone, PartialEq, Eq)]
pub enum Reference {
    /// A node's `id`. A node without one is named by its place.
    Id,
    /// Another of its attributes, such as `name`, which then names it.
    Attribute(String),
    /// Its place in the list, from 0, although it has an `id`. Early D3 and NetworkX write that.
    Place,
}

pub struct Layout {
    pub is_lines: bool,
    pub dialect: Dialect,
    /// The object that holds the graph, unless that is the outermost.
    pub wrapper: Option<String>,
    /// The lists that are read.
    pub lists: Vec<List>,
    pub reference: Reference,
    pub is_directed: bool,
    /// Whether an edge may say `"undirected": true`, as in graphology.
    pub is_mixed: bool,
    /// Whether the file is meant to list every node, as a bare list of edges is not.
    pub lists_nodes: bool,
    /// Whether some edges refer to a node by its place.
    pub has_places: bool,
}

/// What has been seen of one list.
struct Sample {
    list: List,
    items: u64,
    /// Of the sampled items, how many have both ends, and what those are.
    edges: u64,
    ends: Vec<String>,
    /// Whether it is an array in which some item has a `target` or a `to`.
    has_targets: bool,
    /// The dialects that could have written every sampled item, and those that some item shows.
    allowed: Vec<Dialect>,
    shown: Vec<Dialect>,
}

impl Sample {
    fn add(&mut self, mut item: Item) {
        let attributes = &mut item.attributes;
        self.items += 1;
        self.has_targets = self.has_targets
            || matches!(item.step, Step::Place(_))
                && (has_key(attributes, "target") || has_key(attributes, "to"));
        if self.items > SAMPLED_ITEMS {
            return;
        }
        self.allowed.retain(|dialect| dialect.allows(attributes));
        let shown = |it: &Dialect| self.shown.contains(it) || it.is_shown_by(attributes);
        self.shown = self.allowed.iter().copied().filter(shown).collect();
        // Any array of pairs would pass for edges.
        let may_be_an_edge =
            self.list.role == Role::Edge || (self.list.role == Role::Either && !attributes.has(""));
        if may_be_an_edge && let Some(ends) = Dialect::Plain.take_ends(attributes) {
            self.edges += 1;
            self.ends
                .extend(ends.into_iter().filter(|end| end.len() < 1000));
        }
    }

    fn is_all_edges(&self) -> bool {
        self.edges == self.items.min(SAMPLED_ITEMS)
    }
}

#[derive(Default)]
pub struct Survey {
    items: Items,
    is_lines: bool,
    samples: Vec<Sample>,
    /// Whether the outermost object has an array `nodes`, even an empty one.
    has_nodes: bool,
    /// What `directed` says, under the key of the object that has it. The outermost has none.
    directed: HashMap<Option<String>, bool>,
    /// What graphology's `options.type` says.
    graph_type: Option<String>,
    /// The hashes of the values that nodes have, under the name of their attribute.
    node_values: Vec<(String, HashSet<u64>)>,
    /// How many more bytes those may take.
    room: usize,
}

fn hash(text: &str) -> u64 {
    FixedState::default().hash_one(text)
}

impl Survey {
    /// Looks at the start of `text`. If that may be a graph but does not show enough, by `is_enough`,
    /// the file is opened again and read until it has. A mistake is reported when it is loaded.
    pub fn of(
        text: &Text,
        options: &ReadOptions,
        room: usize,
        is_enough: fn(&Survey) -> bool,
    ) -> Survey {
        let new = || Survey {
            room,
            ..Survey::default()
        };
        let mut survey = new();
        if has_lines(text) {
            survey.is_lines = true;
            _ = survey.follow_lines(text.ready_lines());
            return survey;
        }
        _ = visit_python_events(&text.peek().text, |event| survey.follow(&event));
        if survey.may_be_a_graph()
            && !text.is_all_read()
            && !is_enough(&survey)
            && can_be_read_again(&text.path)
        {
            survey = new();
            _ = Text::open(&text.path, options.encoding.as_deref()).and_then(|mut again| {
                read_python_events(&mut again, |event| {
                    survey.follow(&event)?;
                    match event == JsonEvent::EndObject && is_enough(&survey) {
                        true => Err(Error::input("enough has been seen")),
                        false => Ok(()),
                    }
                })
            });
        }
        survey
    }

    fn follow_lines(&mut self, lines: &str) -> Result<()> {
        let lines = lines
            .split(['\n', '\r'])
            .filter(|line| !line.trim().is_empty());
        for (line, place) in lines.zip(0..SAMPLED_ITEMS) {
            self.items.begin_line(place);
            // A bad line may be skipped, so it does not decide.
            for event in python_events(line).unwrap_or_default() {
                self.follow(&event)?;
            }
        }
        Ok(())
    }

    fn follow(&mut self, event: &JsonEvent) -> Result<()> {
        match self.items.take(event)? {
            Some(Found::Item(item)) => self.add_item(item),
            Some(Found::Setting { name, text }) => self.add_setting(&name, text),
            _ => self.has_nodes = self.has_nodes || self.items.is_in_nodes(),
        }
        Ok(())
    }

    fn add_setting(&mut self, name: &str, text: String) {
        let (wrapper, key) = name
            .split_once('.')
            .map_or((None, name), |it| (Some(it.0), it.1));
        if let ("directed", Some(truth)) = (key, truth(&text))
            && (wrapper.is_none() || self.directed.len() < SURVEYED)
        {
            self.directed.insert(wrapper.map(str::to_owned), truth);
        } else if name == "options.type" {
            self.graph_type = Some(text);
        }
    }

    fn add_item(&mut self, item: Item) {
        if item.list.role == Role::Node && self.room > 0 {
            self.add_node_values(&item);
        }
        let is_new = self.samples.iter().all(|it| it.list != item.list);
        if is_new && (self.samples.len() < SURVEYED || item.list.wrapper.is_none()) {
            self.samples.push(Sample {
                list: item.list.clone(),
                items: 0,
                edges: 0,
                ends: Vec::new(),
                has_targets: false,
                allowed: DIALECTS.into(),
                shown: Vec::new(),
            });
        }
        if let Some(sample) = self.samples.iter_mut().find(|it| it.list == item.list) {
            sample.add(item);
        }
    }

    fn add_node_values(&mut self, node: &Item) {
        let mut attributes = node.attributes.clone();
        if let Some(id) = take_id(&mut attributes, &node.step) {
            self.add_node_value("id", &id);
        }
        for value in &attributes.list {
            if let Ok(parts) = Parts::decode(&value.value) {
                self.add_node_value(&value.name, parts.text());
            }
        }
    }

    fn add_node_value(&mut self, name: &str, text: &str) {
        let is_new = self.node_values.iter().all(|it| it.0 != name);
        if is_new && (self.node_values.len() < SURVEYED || name == "id") {
            self.node_values.push((name.to_owned(), HashSet::default()));
        }
        if let Some((_, values)) = self.node_values.iter_mut().find(|it| it.0 == name)
            && values.insert(hash(text))
        {
            self.room = self.room.saturating_sub(HASH_BYTES);
        }
    }

    /// Whether it is worth reading on to find out.
    fn may_be_a_graph(&self) -> bool {
        let is_promising = |sample: &Sample| match sample.list.role {
            Role::Node | Role::Neighbour => true,
            Role::Edge => sample.has_targets || sample.edges > 0 || !sample.shown.is_empty(),
            Role::Either => {
                sample.list.key == "elements" && sample.allowed.contains(&Dialect::Cytoscape)
            }
        };
        self.has_nodes || self.samples.iter().any(is_promising)
    }

    /// Whether the outermost object has two of `nodes`, edges with targets, and `directed`.
    fn is_node_link(&self) -> bool {
        let has_targets = self.samples.iter().any(|it| {
            it.list.wrapper.is_none() && ["links", "edges"].contains(&it.list.key) && it.has_targets
        });
        let signs = [
            self.has_nodes,
            has_targets,
            self.directed.contains_key(&None),
        ];
        signs.into_iter().filter(|&sign| sign).count() > 1
    }

    /// The list that shows a dialect other than the plain one, and that dialect.
    fn dump(&self) -> Option<(&Sample, Dialect)> {
        let of_sample = |sample: &Sample| {
            let dialect = *sample.shown.first()?;
            let mut beside = self
                .samples
                .iter()
                .filter(|it| it.list.wrapper == sample.list.wrapper);
            beside
                .all(|it| it.allowed.contains(&dialect))
                .then_some(dialect)
        };
        self.samples
            .iter()
            .find_map(|sample| Some((sample, of_sample(sample)?)))
    }

    /// Whether the file cannot be mistaken for anything but a graph.
    pub fn is_a_graph(&self) -> bool {
        let is_sure = |(sample, dialect): (&Sample, Dialect)| {
            let List { wrapper, key, .. } = &sample.list;
            match (dialect, wrapper.as_deref()) {
                // Many a list of other things has its items under `data`.
                (Dialect::Cytoscape, None) => *key == "elements" || self.has_nodes,
                (Dialect::Cytoscape, Some(wrapper)) => wrapper == "elements",
                (_, wrapper) => matches!(wrapper, None | Some("@value")),
            }
        };
        self.is_node_link() || self.dump().is_some_and(is_sure)
    }

    /// The list in which the edges are, if there seems to be one.
    fn edge_list(&self) -> Option<&List> {
        let plain = || self.samples.iter().find(|it| it.is_all_edges());
        Some(&self.dump().map(|it| it.0).or_else(plain)?.list)
    }

    pub fn has_edges(&self) -> bool {
        self.edge_list().is_some()
    }

    /// Whether the rest of the file could not change its [`layout`](Self::layout).
    pub fn is_complete(&self) -> bool {
        let has_all_nodes = self.has_nodes && !self.items.is_in_nodes();
        let has_sample = self.samples.iter().any(|it| it.edges == SAMPLED_ITEMS);
        let says_direction = self.directed.contains_key(&None) || self.graph_type.is_some();
        let has_neighbours = self
            .samples
            .iter()
            .any(|it| it.list.role == Role::Neighbour);
        let knows_ends = self.items.is_export || has_neighbours || (has_all_nodes && has_sample);
        // Cytoscape's JSON may say `directed` anywhere, and the other dumps never do.
        let is_a_dump = self
            .dump()
            .is_some_and(|it| it.1 != Dialect::Cytoscape || says_direction);
        (says_direction && knows_ends) || is_a_dump
    }

    pub fn layout(&self) -> Layout {
        let is_plain = self.items.is_export
            || (self.is_node_link() && self.samples.iter().any(|it| it.has_targets));
        let dialect = self
            .dump()
            .filter(|_| !is_plain)
            .map(|it| it.1)
            .unwrap_or_default();
        let wrapper = self
            .edge_list()
            .filter(|_| !is_plain)
            .and_then(|list| list.wrapper.clone());
        let directed = self.directed.get(&wrapper).or(self.directed.get(&None));
        let lists = self.lists(&wrapper);
        let reference = match dialect == Dialect::Plain && !self.items.is_export {
            true => self.reference(&lists),
            false => Reference::Id,
        };
        let samples = || self.samples.iter().filter(|it| lists.contains(&it.list));
        Layout {
            is_lines: self.is_lines,
            is_mixed: self.graph_type.is_some() || reference == Reference::Attribute("key".into()),
            lists_nodes: dialect != Dialect::Plain
                || self.has_nodes
                || !samples().all(Sample::is_all_edges),
            has_places: reference == Reference::Place
                || samples().any(|it| it.list.role == Role::Neighbour),
            reference,
            is_directed: directed
                .copied()
                .unwrap_or(self.graph_type.as_deref() != Some("undirected")),
            dialect,
            wrapper,
            lists,
        }
    }

    /// The lists to read. A file with `links` may have something else under `relationships`.
    fn lists(&self, wrapper: &Option<String>) -> Vec<List> {
        let list = |(key, role)| List {
            wrapper: wrapper.clone(),
            key,
            role,
        };
        let has = |keys: &[&str]| {
            let mut lists = self.samples.iter().map(|it| &it.list);
            lists.any(|it| it.wrapper == *wrapper && keys.contains(&it.key))
        };
        let is_read = |(key, _): &(&str, Role)| match *key {
            "vertices" => !has(&["nodes"]),
            "rels" | "relationships" | "adjacency" => !has(&["links", "edges"]),
            "elements" => !has(&["nodes", "links", "edges"]),
            _ => true,
        };
        LISTS.into_iter().filter(is_read).map(list).collect()
    }

    /// What most of the sampled ends are found among.
    fn reference(&self, lists: &[List]) -> Reference {
        let samples = || self.samples.iter().filter(|it| lists.contains(&it.list));
        let ends = Vec::from_iter(samples().flat_map(|it| &it.ends));
        let nodes: u64 = samples()
            .filter(|it| it.list.role == Role::Node)
            .map(|it| it.items)
            .sum();
        let values_of = |name: &str| {
            self.node_values
                .iter()
                .find(|it| it.0 == name)
                .map(|it| &it.1)
        };
        let found_in = |values: &HashSet<u64>| {
            ends.iter()
                .filter(|end| values.contains(&hash(end)))
                .count()
        };
        let fits = |values: &HashSet<u64>| {
            2 * found_in(values) > ends.len() && 2 * values.len() as u64 > nodes
        };
        let ids = values_of("id");
        // Without room, an id may have been passed over.
        if ids.is_some_and(|ids| self.room == 0 || 2 * found_in(ids) >= ends.len()) {
            return Reference::Id;
        }
        if values_of("key").is_some_and(|keys| self.graph_type.is_some() || fits(keys)) {
            return Reference::Attribute("key".into());
        }
        if ends
            .iter()
            .all(|end| end.parse().is_ok_and(|place: u64| place < nodes))
        {
            return if ids.is_some() {
                Reference::Place
            } else {
                Reference::Id
            };
        }
        // Of two that fit as well, the first in a node wins.
        let fitting = self.node_values.iter().rev().filter(|it| fits(&it.1));
        match fitting.max_by_key(|it| found_in(&it.1)) {
            Some((name, _)) => Reference::Attribute(name.clone()),
            None => Reference::Id,
        }
    }
}

/// What a flag such as `directed` says.
pub fn truth(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// Whether `text` has an item on each line. A dump of one item has only one.
fn has_lines(text: &Text) -> bool {
    let start = text.peek().text.trim();
    let has_several = start
        .split_once(['\n', '\r'])
        .is_some_and(|(first, _)| python_events(first).is_ok());
    has_several || start.starts_with(r#"{"type":"node","id":"#)
}

/// Removes the id of a node that is at `step` in its list. A node may be no more than its id, as in
/// `"nodes": ["a"]`, or stand under it, as in `"nodes": {"a": {}}`.
pub fn take_id(node: &mut Attributes, step: &Step) -> Option<String> {
    take_name(node, "id").or_else(|| match step {
        Step::Key(key) => Some(key.clone()),
        Step::Place(_) => take_name(node, ""),
    })
}
