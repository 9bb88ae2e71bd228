//! GraphML's `<key>`, which declares an attribute with its type and its default.

use foldhash::HashMap;
use json_event_parser::JsonEvent;

use super::super::attributes::Attributes;
use crate::Result;
use crate::read::document::{Element, json_events};
use crate::read::property::Kind;

/// OSMnx declares every attribute as a string. These are the measures that it reads back as numbers.
const OSMNX_MEASURES: [&str; 13] = [
    "x",
    "y",
    "lat",
    "lon",
    "elevation",
    "elevation_res",
    "street_count",
    "length",
    "grade",
    "grade_abs",
    "bearing",
    "speed_kph",
    "travel_time",
];

/// Names under which digits are not a quantity.
const IDENTIFIERS: [&str; 5] = ["id", "osmid", "name", "label", "ref"];

/// A note names at most this many attributes.
const LISTED_KEYS: usize = 10;

pub struct Key {
    pub name: String,
    kind: Kind,
    /// Whether a value is a JSON array, as APOC writes it.
    is_list: bool,
    /// `node`, `edge`, `graph` or `all`.
    domain: String,
    /// Whether some of its values are spelled as numbers, and whether some are not.
    has_numbers: bool,
    has_others: bool,
}

/// Whether `text` is a number, and not a code such as `007`.
fn is_number(text: &str) -> bool {
    let is_code = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    !is_code && text.parse().is_ok_and(f64::is_finite)
}

/// The items of `text`, if that is a JSON array of plain values.
fn list_items(text: &str) -> Option<Vec<String>> {
    let events = json_events(text).ok()?;
    let [JsonEvent::StartArray, items @ .., JsonEvent::EndArray] = &events[..] else {
        return None;
    };
    let items = items.iter().filter(|item| **item != JsonEvent::Null);
    let text_of = |item: &JsonEvent| match item {
        JsonEvent::String(text) | JsonEvent::Number(text) => Some(text.to_string()),
        JsonEvent::Boolean(truth) => Some(truth.to_string()),
        _ => None,
    };
    items.map(text_of).collect()
}

/// Adds a `type` for each name in `text`, which is as in `:Shop:Open`.
pub fn push_types(attributes: &mut Attributes, text: &str) -> Result<()> {
    let mut types = text.split(':').filter(|name| !name.is_empty());
    types.try_for_each(|name| attributes.push("type", name.into()))
}

impl Key {
    /// The key of an attribute that has no declaration.
    pub fn undeclared(name: &str) -> Key {
        Key {
            name: name.to_owned(),
            kind: Kind::Text,
            is_list: false,
            domain: "all".into(),
            has_numbers: false,
            has_others: false,
        }
    }

    /// Whether `text` under this key gives the types of a node, as TinkerPop and Neo4j write them.
    pub fn holds_types(&self, text: &str) -> bool {
        self.name == "labelV" || (self.name == "labels" && text.starts_with(':'))
    }

    /// Adds `text` as the value or the values of this attribute.
    pub fn push(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        match self.is_list.then(|| list_items(text)).flatten() {
            Some(items) => items
                .iter()
                .try_for_each(|item| self.push_one(attributes, item)),
            None => self.push_one(attributes, text),
        }
    }

    fn push_one(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        let text = match (self.kind, text.trim()) {
            (Kind::Boolean, "1") => "true",
            (Kind::Boolean, "0") => "false",
            _ => text,
        };
        attributes.push_text(&self.name, text, self.kind)
    }
}

/// A key is referred to by its place in the order of declaration.
#[derive(Default)]
pub struct Keys {
    list: Vec<Key>,
    /// The places of the keys with each `id`. APOC gives a key of nodes and one of edges the same.
    by_id: HashMap<String, HashMap<String, usize>>,
    /// The keys that have a default, each with its text.
    defaults: Vec<(usize, String)>,
    /// Whether any is declared as something other than text. If none is, the writer had no types.
    has_types: bool,
}

impl std::ops::Index<usize> for Keys {
    type Output = Key;

    fn index(&self, place: usize) -> &Key {
        &self.list[place]
    }
}

impl Keys {
    pub fn declare(&mut self, element: &Element) -> Result<usize> {
        let id = element.required("id")?;
        let item_type = element.attribute("attr.list");
        let kind = item_type.or(element.attribute("attr.type"));
        let key = Key {
            kind: kind.and_then(Kind::named).unwrap_or(Kind::Text),
            is_list: item_type.is_some(),
            domain: element.attribute("for").unwrap_or("all").to_owned(),
            ..Key::undeclared(element.attribute("attr.name").unwrap_or(id))
        };
        self.has_types |= key.is_list || !matches!(key.kind, Kind::Text);
        Ok(self.add(id, key))
    }

    pub fn add(&mut self, id: &str, key: Key) -> usize {
        let by_domain = self.by_id.entry(id.to_owned()).or_default();
        by_domain.insert(key.domain.clone(), self.list.len());
        self.list.push(key);
        self.list.len() - 1
    }

    /// The key `id` for this `domain`, or else for another.
    pub fn find(&self, id: &str, domain: &str) -> Option<usize> {
        let by_domain = self.by_id.get(id)?;
        let mut domains = [domain, "all", "node", "edge"].into_iter();
        let found = domains.find_map(|domain| by_domain.get(domain));
        found.or_else(|| by_domain.values().max()).copied()
    }

    pub fn set_default(&mut self, place: usize, text: String) {
        self.defaults.push((place, text));
    }

    /// Adds the defaults for this `domain`, which is `node` or `edge`, that `attributes` lack.
    pub fn add_defaults(&self, attributes: &mut Attributes, domain: &str) -> Result<()> {
        for (place, text) in &self.defaults {
            let key = &self.list[*place];
            if [domain, "all"].contains(&&key.domain[..]) && !attributes.mentions(&key.name) {
                key.push(attributes, text)?;
            }
        }
        Ok(())
    }

    /// Looks at the value `text` of a key. Says whether it is a number in spite of its declaration.
    pub fn is_measure(&mut self, place: usize, text: &str) -> bool {
        let key = &mut self.list[place];
        if self.has_types || text.is_empty() {
            return false;
        }
        let is_number = is_number(text);
        key.has_numbers |= is_number;
        key.has_others |= !is_number;
        is_number && OSMNX_MEASURES.contains(&&key.name[..])
    }

    /// What the report says of numbers in a file that declares only text.
    pub fn notes(&self) -> Vec<String> {
        let names = |is_meant: fn(&Key) -> bool| {
            let keys = self
                .list
                .iter()
                .filter(|key| key.has_numbers && is_meant(key));
            let names = keys.take(LISTED_KEYS).map(|key| format!("`{}`", key.name));
            Some(Vec::from_iter(names).join(", ")).filter(|names| !names.is_empty())
        };
        let measures = names(|key| OSMNX_MEASURES.contains(&&key.name[..]));
        let others = names(|key| {
            let name = &&key.name[..];
            !key.has_others && !OSMNX_MEASURES.contains(name) && !IDENTIFIERS.contains(name)
        });
        let mut notes = Vec::new();
        notes.extend(measures.map(|names| {
            format!("it declares only text, as OSMnx does, but the numbers under {names} were read as numbers")
        }));
        notes.extend(others.map(|names| {
            format!("the numbers under {names} are declared as text; to compute with them, write `attr.type=\"double\"` in the `<key>`")
        }));
        notes
    }
}
