//! Cuts JSON into the items of its lists of nodes and edges, each with flat attributes. An object
//! inside an item gives attributes such as `address.city`, and an array gives several values.

use json_event_parser::JsonEvent;

use super::super::attributes::Attributes;
use super::super::sink::{DEPTH, too_deep};
use crate::Result;
use crate::read::document::non_finite;
use crate::read::property::Kind;
use crate::write::plain::{EXACT_SUFFIX, MARK};

/// What the items of a list are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Node,
    Edge,
    /// Each says itself which it is, as on the lines of a dump.
    Either,
    /// NetworkX's `adjacency` has for each node a list of the nodes that its edges lead to.
    Neighbour,
}

/// The keys under which a list may stand. Of two with one role, the first is preferred.
pub const LISTS: [(&str, Role); 9] = [
    ("nodes", Role::Node),
    ("vertices", Role::Node),
    ("links", Role::Edge),
    ("edges", Role::Edge),
    ("rels", Role::Edge),
    ("relationships", Role::Edge),
    ("adjacency", Role::Neighbour),
    ("elements", Role::Either),
    // The outermost array, or the lines of the file.
    ("", Role::Either),
];

/// Where a list is.
#[derive(Clone, PartialEq, Eq)]
pub struct List {
    /// The key of an object around it, such as Cytoscape's `elements`.
    pub wrapper: Option<String>,
    pub key: &'static str,
    pub role: Role,
}

/// Where an open container is at.
#[derive(Clone)]
pub enum Step {
    Key(String),
    /// Counted from 0.
    Place(u64),
}

pub struct Item {
    pub list: List,
    /// Where it is in its list. For a neighbour, where its node is.
    pub step: Step,
    pub attributes: Attributes,
    /// How many containers are open around it.
    depth: usize,
}

pub enum Found {
    Item(Item),
    /// One of the edges that GraphSON has inside a vertex, with its `outV` and its `label` added.
    OutEdge(Attributes),
    /// A value outside every list, as `options.type` is.
    Setting {
        name: String,
        text: String,
    },
}

#[derive(Default)]
pub struct Items {
    /// The outermost is first.
    path: Vec<Step>,
    item: Option<Item>,
    out_edge: Option<Attributes>,
    /// Whether a value may be wrapped, as in `{"@type": "g:Double", "@value": 1}`.
    is_graphson: bool,
    /// The `@type` of the next `@value`.
    stated_type: String,
    /// Whether wendb wrote the file.
    pub is_export: bool,
}

fn keys(path: &[Step]) -> impl Iterator<Item = &str> {
    path.iter().filter_map(|step| match step {
        Step::Key(key) => Some(key.as_str()),
        Step::Place(_) => None,
    })
}

/// The list that `path` leads straight to an item of, and where that item is.
fn list_at(path: &[Step]) -> Option<(List, &Step)> {
    let in_object = |path: &[Step]| match path {
        [Step::Key(key), inside @ ..] => {
            let &(key, role) = LISTS.iter().find(|it| it.0 == key && !key.is_empty())?;
            let is_an_item = match role {
                Role::Node | Role::Edge => inside.len() == 1,
                Role::Either => matches!(inside, [Step::Place(_)]),
                Role::Neighbour => matches!(inside, [Step::Place(_), Step::Place(_)]),
            };
            is_an_item.then_some((key, role))
        }
        _ => None,
    };
    let list = |wrapper, (key, role)| List { wrapper, key, role };
    match path {
        [step @ Step::Place(_)] => Some((list(None, ("", Role::Either)), step)),
        [_, step, ..] if let Some(found) = in_object(path) => Some((list(None, found), step)),
        [Step::Key(wrapper), _, step, ..] => {
            let found = in_object(&path[1..])?;
            Some((list(Some(wrapper.clone()), found), step))
        }
        _ => None,
    }
}

impl Items {
    pub fn new(is_graphson: bool) -> Items {
        Items {
            is_graphson,
            ..Items::default()
        }
    }

    /// Says that a line begins, which is the item at `place`.
    pub fn begin_line(&mut self, place: u64) {
        self.path = vec![Step::Place(place)];
        self.item = None;
        self.out_edge = None;
    }

    /// Whether the events are now inside an array under `nodes` in the outermost object.
    pub fn is_in_nodes(&self) -> bool {
        matches!(&self.path[..], [Step::Key(key), Step::Place(_), ..] if key == "nodes")
    }

    /// Takes the next event, and returns what that completes.
    pub fn take(&mut self, event: &JsonEvent) -> Result<Option<Found>> {
        let mut setting = None;
        match event {
            JsonEvent::StartObject => return self.open(Step::Key(String::new())).map(|()| None),
            JsonEvent::StartArray => return self.open(Step::Place(0)).map(|()| None),
            JsonEvent::ObjectKey(key) => {
                if let Some(Step::Key(last)) = self.path.last_mut() {
                    (**key).clone_into(last);
                }
                return Ok(None);
            }
            JsonEvent::EndObject | JsonEvent::EndArray => _ = self.path.pop(),
            JsonEvent::String(text) => setting = self.value(text, Kind::Text)?,
            JsonEvent::Number(text) => {
                setting = match non_finite(text) {
                    Some(word) => self.value(word, Kind::Double)?,
                    None => self.value(text, Kind::Inferred)?,
                }
            }
            JsonEvent::Boolean(truth) => setting = self.value(&truth.to_string(), Kind::Boolean)?,
            JsonEvent::Null | JsonEvent::Eof => {}
        }
        if let Some(Step::Place(place)) = self.path.last_mut() {
            *place += 1;
        }
        Ok(setting.or_else(|| self.ended()))
    }

    fn open(&mut self, step: Step) -> Result<()> {
        self.begin_item();
        if let Some(label) = self.out_edge_label()
            && let Some(vertex) = &self.item
        {
            let mut edge = Attributes::default();
            edge.push_text("label", label, Kind::Text)?;
            let source = vertex.attributes.text("id").unwrap_or("");
            edge.push_text("outV", source, Kind::Text)?;
            self.out_edge = Some(edge);
        }
        self.path.push(step);
        match self.path.len() > DEPTH {
            true => Err(too_deep()),
            false => Ok(()),
        }
    }

    fn begin_item(&mut self) {
        if self.item.is_none() {
            self.item = list_at(&self.path).map(|(list, step)| Item {
                list,
                step: step.clone(),
                attributes: Attributes::default(),
                depth: self.path.len(),
            });
        }
    }

    /// The label, if the path leads straight to an edge in `"outE": {"knows": [{"inV": 2}]}`.
    fn out_edge_label(&self) -> Option<&str> {
        let vertex = self.item.as_ref().filter(|_| self.is_graphson)?;
        match &self.path[vertex.depth..] {
            [Step::Key(key), Step::Key(label), Step::Place(_)] if key == "outE" => Some(label),
            _ => None,
        }
    }

    /// The item or the edge in a vertex that the last value was the whole of.
    fn ended(&mut self) -> Option<Found> {
        if self.out_edge_label().is_some() {
            return self.out_edge.take().map(Found::OutEdge);
        }
        let depth = self.path.len();
        self.item
            .take_if(|item| item.depth == depth)
            .map(Found::Item)
    }

    /// Gives a value to the item that is open. Outside any, it is a setting.
    fn value(&mut self, text: &str, mut kind: Kind) -> Result<Option<Found>> {
        self.begin_item();
        let Some(item) = &mut self.item else {
            self.is_export |= keys(&self.path).eq(["graph", MARK]);
            let name = Vec::from_iter(keys(&self.path)).join(".");
            let text = text.to_owned();
            return Ok(Some(Found::Setting { name, text }));
        };
        let mut names = Vec::from_iter(keys(&self.path[item.depth..]));
        if self.is_graphson {
            match names[..] {
                // Each edge is also under the `outE` of its source.
                ["inE", ..] => return Ok(None),
                [.., "@type"] => {
                    text.clone_into(&mut self.stated_type);
                    return Ok(None);
                }
                [.., "@value"] => kind = stated_kind(&self.stated_type).unwrap_or(kind),
                _ => {}
            }
            self.stated_type.clear();
            names.retain(|name| *name != "@value");
        }
        if let Some(edge) = &mut self.out_edge {
            let name = names.get(2..).unwrap_or(&[]).join(".");
            return edge.push_text(&name, text, kind).map(|()| None);
        }
        let name = names.join(".");
        // An export gives the exact term of a list before its items, which would only take room.
        let is_in_array = self.path.len() > item.depth + 1;
        if !(self.is_export && is_in_array && item.attributes.has(&(name.clone() + EXACT_SUFFIX))) {
            item.attributes.push_text(&name, text, kind)?;
        }
        Ok(None)
    }
}

/// The kind for one of GraphSON's types, where JSON's own does not tell.
fn stated_kind(name: &str) -> Option<Kind> {
    match name.split_once(':')?.1 {
        "Double" | "Float" => Some(Kind::Double),
        "LocalDate" | "LocalDateTime" | "OffsetDateTime" | "DateTime" | "Instant" => {
            Some(Kind::Date)
        }
        "LocalTime" | "OffsetTime" => Some(Kind::Time),
        "Duration" | "Period" => Some(Kind::Duration),
        _ => None,
    }
}
