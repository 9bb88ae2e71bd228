//! One heading of neo4j-admin's or Neptune's: `name:type(argument){options}`, or `~role`.

use super::values::Kind;
use super::zone::Zone;
use super::{Property, PropertyColumn};
use crate::{Error, Result};

/// What those systems make of a column.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Id,
    Source,
    Target,
    Label,
    Ignored,
    Property,
}

pub struct Heading<'a> {
    pub text: &'a str,
    pub role: Role,
    pub name: String,
    kind: String,
    pub argument: &'a str,
    options: &'a str,
}

/// `row` with the headings joined again that a comma in their options has split, as in
/// `id:ID{label:Person, id-type:int}`.
pub fn with_whole_options(row: &[String]) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for (place, field) in row.iter().enumerate() {
        let is_closed_later = || {
            row[place..]
                .iter()
                .take(8)
                .any(|later| later.ends_with('}'))
        };
        match headings.last_mut() {
            Some(open) if open.contains('{') && !open.ends_with('}') && is_closed_later() => {
                open.extend([",", field]);
            }
            _ => headings.push(field.clone()),
        }
    }
    headings
}

/// `text` without the type of `:START_ID:int`, which has no meaning.
fn without_type_of_end(text: &str) -> &str {
    let upper = text.to_ascii_uppercase();
    let end = [":START_ID", ":END_ID"]
        .iter()
        .find_map(|mark| Some(upper.find(mark)? + mark.len()));
    match end.map(|end| (end, &text[end..])) {
        Some((end, rest)) if rest.starts_with(':') => &text[..end],
        Some((end, rest)) if rest.starts_with('(') => {
            rest.find("):").map_or(text, |close| &text[..=end + close])
        }
        _ => text,
    }
}

impl<'a> Heading<'a> {
    pub fn of(whole: &'a str) -> Heading<'a> {
        let (text, options) = whole
            .strip_suffix('}')
            .and_then(|text| text.rsplit_once('{'))
            .unwrap_or((whole, ""));
        let text = without_type_of_end(text);
        let list = text.strip_suffix("[]");
        let open = list
            .unwrap_or(text)
            .strip_suffix(')')
            .and_then(|text| text.rsplit_once('('));
        let (typed, argument) = open.unwrap_or((list.unwrap_or(text), ""));
        let (name, kind, argument) = match typed
            .rsplit_once(':')
            .filter(|(name, _)| !name.ends_with('\\'))
        {
            Some((name, kind)) => (
                name,
                kind.trim().to_ascii_lowercase() + list.map_or("", |_| "[]"),
                argument,
            ),
            None => (text, String::new(), ""),
        };
        let role = match (name.to_ascii_lowercase().as_str(), kind.as_str()) {
            ("~id", _) | (_, "id") => Role::Id,
            ("~from", _) | (_, "start_id") => Role::Source,
            ("~to", _) | (_, "end_id") => Role::Target,
            ("~label", _) | (_, "label" | "type") => Role::Label,
            (_, "ignore") => Role::Ignored,
            _ => Role::Property,
        };
        Heading {
            text: whole,
            role,
            name: name.trim().replace("\\:", ":"),
            kind,
            argument,
            options,
        }
    }

    /// The value of an option, such as `Person` for `label` in `{label:Person}`.
    pub fn option(&self, name: &str) -> Option<&'a str> {
        let bare = |text: &'a str| text.trim().trim_matches(['\'', '"']);
        let mut options = self
            .options
            .split(',')
            .filter_map(|option| option.split_once(':'));
        options
            .find(|option| bare(option.0).eq_ignore_ascii_case(name))
            .map(|option| bare(option.1))
    }

    /// The zone of the times that name none.
    pub fn zone(&self) -> Result<Option<Zone>> {
        let known = |name: &str| {
            Zone::named(name).ok_or_else(|| {
                Error::input(format_args!(
                    "`{name}` in the heading `{}` is not a time zone",
                    self.text
                ))
                .help("write one such as Europe/Stockholm or +02:00")
            })
        };
        self.option("timezone")
            .filter(|_| !self.kind.starts_with("local"))
            .map(known)
            .transpose()
    }

    fn unknown_type(&self) -> Error {
        Error::input(format_args!("the heading `{}` is not a name with a known type", self.text))
            .help("write `name:type` with string, int, long, float, double, boolean, date or datetime, or `\\:` for a colon")
    }

    pub fn property(&self, column: usize) -> Result<Property> {
        let kind = Kind::named(self.kind.trim_end_matches("[]")).filter(|_| !self.name.is_empty());
        Ok(Property {
            several: self.kind.ends_with("[]"),
            zone: self.zone()?,
            ..Property::new(column, &self.name, kind.ok_or_else(|| self.unknown_type())?)
        })
    }

    /// As in Neo4j, a column of ids that has a name is a property too.
    pub fn id_as_property(&self, column: usize) -> Option<Result<Property>> {
        let kind = self
            .option("id-type")
            .unwrap_or("string")
            .to_ascii_lowercase();
        let kind = Kind::named(&kind).ok_or_else(|| self.unknown_type());
        let is_named = !self.name.is_empty() && !self.name.starts_with('~');
        is_named.then(|| Ok(Property::new(column, &self.name, kind?)))
    }
}

impl PropertyColumn {
    /// A column that has the type in its heading, as `km:int` has, or else the type `otherwise`.
    /// A record has one value for each name, so a list is kept as its text.
    pub fn under(column: usize, text: &str, otherwise: Kind) -> PropertyColumn {
        let heading = Heading::of(text);
        let zone = heading.zone().ok().flatten();
        let single = heading.kind.trim_end_matches("[]");
        let (name, kind) = match Kind::named(single) {
            Some(_) if heading.kind.ends_with("[]") => (heading.name, Kind::Text),
            Some(kind) if !single.is_empty() => (heading.name, kind),
            _ if heading.role == Role::Id => {
                let name = heading.name.trim_start_matches('~');
                (if name.is_empty() { "id" } else { name }.into(), Kind::Text)
            }
            _ => (text.replace("\\:", ":"), otherwise),
        };
        PropertyColumn {
            column,
            heading: text.to_owned(),
            name,
            kind,
            zone,
            is_strict: false,
        }
    }
}
