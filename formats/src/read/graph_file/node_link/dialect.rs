//! Where each program that writes a graph as JSON puts ids, ends, labels and properties.

use wendb_value::encoding::Parts;

use super::super::attributes::Attributes;
use super::super::audit::Audit;
use super::super::sink::DEPTH;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Dialect {
    /// NetworkX, D3, graphology and the like: `{"source": "a", "target": "b", "weight": 2}`.
    #[default]
    Plain,
    /// `{"data": {"source": "a", "target": "b"}}`
    Cytoscape,
    /// Neo4j's APOC: `{"type": "relationship", "label": "KNOWS", "start": {"id": "0"}, "end": …}`.
    Apoc,
    /// TinkerPop's: `{"id": 1, "label": "person", "outE": {"knows": [{"inV": 2}]}}`.
    GraphSon,
}

/// The names for the two ends of an edge, the most usual first.
const ENDS: [[&str; 2]; 5] = [
    ["source", "target"],
    ["from", "to"],
    ["outV", "inV"],
    ["_outV", "_inV"],
    ["src", "dst"],
];

/// Removes the attribute `name`, and returns it as a node's name. NetworkX writes a tuple as a list,
/// and D3 puts a whole node in the place of its id.
pub fn take_name(attributes: &mut Attributes, name: &str) -> Option<String> {
    let parts: Vec<String> = std::iter::from_fn(|| attributes.take(name))
        .take(DEPTH)
        .collect();
    match &parts[..] {
        [] => attributes.take(&format!("{name}.id")),
        [only] => Some(only.clone()),
        several => Some(format!("({})", several.join(", "))),
    }
}

/// The outermost keys of an item, each as often as it has values.
fn outer_keys(attributes: &Attributes) -> impl Iterator<Item = &str> {
    let names = attributes.list.iter().map(|it| it.name.as_str());
    names.map(|name| name.split_once('.').map_or(name, |(outer, _)| outer))
}

pub fn has_key(attributes: &Attributes, key: &str) -> bool {
    let mut rests = attributes
        .list
        .iter()
        .filter_map(|it| it.name.strip_prefix(key));
    rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Whether `item` is as `["a", "b", 2.5]`, whose values have no name.
fn is_a_tuple(item: &Attributes) -> bool {
    item.list.len() > 1 && item.list.iter().all(|it| it.name.is_empty())
}

/// Takes `prefix` off the names that have it.
fn unwrap(attributes: &mut Attributes, prefix: &str) {
    for value in attributes
        .list
        .iter_mut()
        .filter(|it| it.name.starts_with(prefix))
    {
        value.name.drain(..prefix.len());
    }
}

impl Dialect {
    pub fn description(self) -> &'static str {
        match self {
            Dialect::Plain => "node-link JSON",
            Dialect::Cytoscape => "Cytoscape's JSON",
            Dialect::Apoc => "APOC's JSON",
            Dialect::GraphSon => "GraphSON",
        }
    }

    /// Whether this dialect could have written `item`.
    pub fn allows(self, item: &Attributes) -> bool {
        let has_only = |keys: &[&str]| outer_keys(item).all(|key| keys.contains(&key));
        match (self, item.text("type")) {
            (Dialect::Plain, _) => true,
            (Dialect::Cytoscape, _) => has_key(item, "data"),
            (Dialect::Apoc, Some("node")) => {
                item.has("id") && has_only(&["type", "id", "labels", "properties"])
            }
            (Dialect::Apoc, Some("relationship")) => ["label", "start", "end"]
                .iter()
                .all(|key| has_key(item, key)),
            (Dialect::Apoc, _) => false,
            (Dialect::GraphSon, _) => {
                matches!(item.text("@type"), Some("g:Vertex" | "g:Edge"))
                    || (has_key(item, "id") && item.has("label"))
            }
        }
    }

    /// Whether `item`, which this dialect allows, has what hardly any other JSON has.
    pub fn is_shown_by(self, item: &Attributes) -> bool {
        match self {
            Dialect::Plain => false,
            Dialect::Cytoscape => item.has("data.source") && item.has("data.target"),
            Dialect::Apoc => item.has("labels") || item.has("label"),
            Dialect::GraphSon => {
                let in_names = |part| item.list.iter().any(|it| it.name.contains(part));
                item.text("@type") == Some("g:Edge")
                    || (has_key(item, "outV") && has_key(item, "inV") && item.has("inVLabel"))
                    || (has_key(item, "outE") && in_names(".inV"))
                    || (has_key(item, "inE") && in_names(".outV"))
            }
        }
    }

    /// Brings to the top of `item` what this dialect wraps its ids and ends in.
    pub fn open(self, item: &mut Attributes) {
        if self == Dialect::Cytoscape {
            unwrap(item, "data.");
        }
    }

    /// The names under which `item` has the two ends of an edge.
    fn end_names(self, item: &Attributes) -> Option<[&'static str; 2]> {
        let known = match self {
            Dialect::Apoc => &[["start", "end"]][..],
            _ => &ENDS,
        };
        known
            .iter()
            .copied()
            .find(|ends| ends.iter().all(|end| has_key(item, end)))
    }

    /// For an item of a list that has both nodes and edges.
    pub fn is_an_edge(self, item: &Attributes) -> bool {
        is_a_tuple(item) || self.end_names(item).is_some()
    }

    /// Removes the source and the target, if `item` has both.
    pub fn take_ends(self, item: &mut Attributes) -> Option<[String; 2]> {
        if is_a_tuple(item) {
            let ends = [item.take("")?, item.take("")?];
            item.list.iter_mut().for_each(|it| it.name = "value".into());
            return Some(ends);
        }
        let [source, target] = self.end_names(item)?;
        Some([take_name(item, source)?, take_name(item, target)?])
    }

    /// Makes attributes of the labels and the properties of a node, whose id has been taken.
    pub fn finish_node(self, node: &mut Attributes, audit: &mut Audit) {
        let types = match self {
            Dialect::Plain | Dialect::Cytoscape => return,
            Dialect::Apoc => "labels",
            Dialect::GraphSon => "label",
        };
        node.take("type");
        for value in node.list.iter_mut().filter(|it| it.name == types) {
            value.name = "type".into();
            // A type is a node, and so a name.
            if let Ok(text) = Parts::decode(&value.value) {
                value.value = text.text().into();
            }
        }
        if self == Dialect::GraphSon {
            node.list
                .retain_mut(|it| vertex_property(&mut it.name, audit));
        }
        unwrap(node, "properties.");
    }

    /// The same for an edge, whose `ends` have been taken. Its label comes first.
    pub fn finish_edge(self, edge: &mut Attributes, ends: &[String; 2], audit: &mut Audit) {
        if matches!(self, Dialect::Plain | Dialect::Cytoscape) {
            return;
        }
        edge.take("type");
        if edge.has("properties.id")
            && let Some(id) = edge.take("id")
        {
            audit.tally(
                "the ids of edges that have a property `id` were left out",
                &id,
            );
        }
        // An edge repeats what the file says of its nodes, if it lists those.
        let count = edge.list.len();
        let repeats = ["start.", "end.", "inVLabel", "outVLabel"];
        edge.list
            .retain(|it| !repeats.iter().any(|start| it.name.starts_with(start)));
        if edge.list.len() < count
            && let Some(end) = ends.iter().find(|end| audit.lacks(end))
        {
            audit.tally(
                "what edges say of nodes that are not listed before them was left out",
                end,
            );
        }
        if self == Dialect::GraphSon {
            unwrap_edge_properties(edge);
        }
        edge.list.sort_by_key(|it| it.name != "label");
        unwrap(edge, "properties.");
    }
}

/// In GraphSON, a vertex has `"name": [{"id": 0, "value": "Ida"}]`. Turns `properties.name.value`
/// into `properties.name`, and says whether the attribute is to be kept.
fn vertex_property(name: &mut String, audit: &mut Audit) -> bool {
    let Some(inside) = name.strip_prefix("properties.") else {
        return true;
    };
    if let Some((property, about)) = inside.split_once(".properties.") {
        audit.tally(
            "the properties of properties were left out",
            &format!("{property}.{about}"),
        );
        return false;
    }
    if let Some(property) = inside.strip_suffix(".value") {
        *name = format!("properties.{property}");
    } else if inside.contains(".value.") {
        *name = name.replacen(".value.", ".", 1);
    } else if inside.ends_with(".label") {
        // It repeats the property's name.
        return false;
    } else if inside.ends_with(".id") || inside.contains(".id.") {
        audit.tally("the ids of properties were left out", inside);
        return false;
    }
    true
}

/// An edge that is listed by itself may have `"km": {"key": "km", "value": 3}` for `"km": 3`.
fn unwrap_edge_properties(edge: &mut Attributes) {
    let keys = edge.list.extract_if(.., |it| {
        let property = it
            .name
            .strip_prefix("properties.")
            .and_then(|it| it.strip_suffix(".key"));
        let text = Parts::decode(&it.value).map(|it| it.text());
        property.is_some() && property == text.ok()
    });
    let wrapped: foldhash::HashSet<String> = keys.map(|it| it.name).collect();
    for value in &mut edge.list {
        if let Some(property) = value.name.strip_suffix(".value")
            && wrapped.contains(&format!("{property}.key"))
        {
            value.name.truncate(property.len());
        }
    }
}
